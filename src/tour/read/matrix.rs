//! Reads the costs between cities from a CSV file: a matrix, one triangle of it, or coordinates.
//!
//! Each layout is looked for on its own. A file that fits two of them, with different costs, is refused.

mod by_label;
mod coordinates;
mod in_order;
mod square;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::coordinates::CoordinateTable;
use self::in_order::InOrder;
use self::square::Square;
use crate::diagnostics::{Place, Result, Source, limits};
use crate::input::ReadingLog;
use crate::input::grid::{Grid, Row};
use crate::tour::Cities;

/// What a file of costs holds.
#[derive(Debug)]
pub enum Distances {
    Explicit {
        matrix: CostMatrix,
        /// Where to draw the cities, if the file says.
        map: Option<Vec<[f64; 2]>>,
    },
    Coordinates(Cities),
}

/// What the cells of a matrix mean that are empty, or hold a marker such as `-` or `NA`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blanks {
    /// A whole triangle of them mirrors the other, and any others are a mistake.
    AreUnfilled,
    AreMissingArcs,
}

/// A square matrix, row by row, whose diagonal is zero. A missing arc is infinite.
#[derive(Debug, Clone, PartialEq)]
pub struct CostMatrix {
    pub size: usize,
    pub values: Vec<f64>,
}

impl CostMatrix {
    /// Calls `entry` for each place off the diagonal.
    pub fn build(
        size: usize,
        place: &Place,
        mut entry: impl FnMut(usize, usize) -> Result<f64>,
    ) -> Result<Self> {
        Self::check_size(size, place)?;
        let cells = (0..size * size).map(|at| (at / size, at % size));
        let values = cells.map(|(i, j)| if i == j { Ok(0.0) } else { entry(i, j) });
        Ok(Self { size, values: values.collect::<Result<_>>()? })
    }

    fn check_size(size: usize, place: &Place) -> Result<()> {
        if (2..=limits::MATRIX_CITIES).contains(&size) {
            return Ok(());
        }
        Err(place.error(format!("the matrix has {size} rows")).help(format!(
            "it needs from 2 to the limit of {}; give more cities by their coordinates",
            limits::MATRIX_CITIES
        )))
    }
}

pub fn read_distances(
    source: &Arc<Source>,
    blanks: Blanks,
    log: &mut ReadingLog,
) -> Result<Distances> {
    let explicit = |matrix| Distances::Explicit { matrix, map: None };
    // A remark or a short row may mislead the look at the last line, and titles that at the majority.
    let other_split = Grid::read_if_split_otherwise(source);
    let mut grid = match Grid::read_by_majority(source) {
        Err(_) if other_split.is_some() => Grid::read(source)?,
        grid => grid?,
    };
    let by_label = by_label::find(&grid);
    let matched = by_label.as_ref().and_then(|found| found.as_ref().ok());
    let coordinates = CoordinateTable::find(&grid);
    if let Ok(in_order) = InOrder::find(other_split.as_ref().unwrap_or(&grid))
        && in_order.square.is_full()
        && !matched.is_some_and(Square::is_labelled_by_names)
    {
        refuse_other_readings(&in_order.square, matched, coordinates.as_ref())?;
        if matched.is_none() {
            in_order.check_labels()?;
            if coordinates.is_some() {
                log.warn(source, "this square table is read as a matrix of costs; if it holds coordinates, add a last column `Remarks` with a word in it, and list the cities in another order");
            }
        }
        return in_order.square.matrix(blanks, log).map(explicit);
    }
    if matched.is_none() {
        refuse_a_list_of_arcs(&grid)?;
    }
    match (by_label, coordinates) {
        (Some(Ok(square)), _) => return square.matrix(blanks, log).map(explicit),
        (_, Some(table)) if !table.is_a_matrix()? => {
            return table.cities(log).map(Distances::Coordinates);
        }
        (Some(Err(error)), _) => return Err(error),
        (None, _) => {}
    }
    for column in grid.drop_remarks(|_| false) {
        log.note(source, &column.note());
    }
    let in_order = InOrder::find(&grid)?;
    in_order.check_header(&grid)?;
    in_order.check_labels()?;
    in_order.square.matrix(blanks, log).map(explicit)
}

/// Refuses a full matrix, read `in_order`, that gives other costs when its labels are `matched` or
/// its columns are taken for `coordinates`.
fn refuse_other_readings(
    in_order: &Square<'_>,
    matched: Option<&Square<'_>>,
    coordinates: Option<&CoordinateTable<'_>>,
) -> Result<()> {
    match (matched, coordinates) {
        (Some(matched), _) if matched.is_full() && matched.columns != in_order.columns => {
            let message = "this table is ambiguous: its columns may be in the order of the rows, or in that of the labels above them";
            let error = in_order.source.line(in_order.rows[0].line).error(message);
            Err(error.help("if those are labels, write `city` in the corner; if costs, write 0 there"))
        }
        (None, Some(table)) if !in_order.has_even_diagonal() => Err(table.ambiguity("if they are costs, write 0 on the diagonal; if coordinates, add a last column `Remarks` with a word in it")),
        _ => Ok(()),
    }
}

/// Such a list does not say whether its arcs are one-way.
fn refuse_a_list_of_arcs(grid: &Grid) -> Result<()> {
    let has = |row: &Row, words: &[&str]| {
        row.cells.iter().any(|cell| words.contains(&&*cell.plain().to_lowercase()))
    };
    let mut top = grid.rows.iter().take_while(|row| !row.has_number());
    match top.find(|row| has(row, &["from", "source", "origin"]) && has(row, &["to", "target", "destination"])) {
        Some(header) => Err(grid.error(header, "this is a list of arcs, and costs are a matrix").help(
            "pivot it to a row and a column for each city; set `missing = \"blank\"` if that leaves cells empty where there is no road",
        )),
        None => Ok(()),
    }
}
