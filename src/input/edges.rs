//! Reads a weighted edge list from a CSV file.

use std::sync::Arc;

use super::ReadingLog;
use super::grid::{Cell, Grid, Row, is_index};
use crate::diagnostics::{Result, Source};

/// Sums and ratios of weights within these are far from overflow.
const EDGE_WEIGHTS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// An edge between two nodes, which are numbered from 0.
#[derive(Debug, PartialEq)]
pub struct ListedEdge {
    pub from: usize,
    pub to: usize,
    pub weight: f64,
    pub line: usize,
}

/// `node` gives the position of the node with a name, or says why there is none.
pub fn read_edges(
    source: &Arc<Source>,
    node: &dyn Fn(&str) -> Result<usize>,
    log: &mut ReadingLog,
) -> Result<Vec<ListedEdge>> {
    Grid::read(source).and_then(|grid| edges_of(grid, node)).or_else(|error| {
        let mut grid = Grid::read_by_majority(source)?;
        let remarks = grid.drop_headed_remarks();
        remarks.iter().for_each(|column| log.note(source, &column.note()));
        if remarks.is_empty() { Err(error) } else { edges_of(grid, node) }
    })
}

fn edges_of(mut grid: Grid, node: &dyn Fn(&str) -> Result<usize>) -> Result<Vec<ListedEdge>> {
    let is_heading = |row: &&Row| {
        let has_name = row.cells.iter().any(|cell| cell.is_text() || *cell == Cell::Empty);
        let known = |cell: &Cell| !cell.is_blank() && node(&cell.plain()).is_ok();
        let numbered = row.cell(0) == &Cell::Empty && is_index(&row.cells[1..]);
        numbered || has_name && !row.cells.iter().any(known)
    };
    let count = grid.rows[..grid.rows.len() - 1].iter().take_while(is_heading).count();
    let header = grid.rows.drain(..count).next_back();
    let named = |names: &[&str]| {
        let cells = &header.as_ref()?.cells;
        let at = cells.iter().position(|cell| names.contains(&&*cell.plain().to_lowercase()))?;
        // R leaves the row labels out of its header.
        Some(at + usize::from(cells.len() + 1 == grid.width() && is_index(grid.column(0))))
    };
    let indexed =
        grid.width() == 4 || header.as_ref().is_some_and(|row| row.cell(0) == &Cell::Empty);
    let first = usize::from(indexed && is_index(grid.column(0)));
    let [from, to] = match [named(&["from", "source"]), named(&["to", "target"])] {
        [Some(from), Some(to)] => [from, to],
        _ => [first, first + 1],
    };
    let weight = named(&["weight"]).unwrap_or(from.max(to) + 1);
    let weighted = grid.width() > weight;
    let read = |row: &Row| {
        if row.cells.len() <= from.max(to) || row.cells.len() > from.max(to).max(weight) + 1 {
            let cure = "write an edge on each line: from, to and an optional weight";
            return Err(grid.error(row, "this row is not an edge").help(cure));
        }
        let end =
            |at| node(&row.cell(at).plain()).map_err(|error| error.at(&grid.source.line(row.line)));
        let weight = if weighted { grid.number(row, weight)? } else { 1.0 };
        if !EDGE_WEIGHTS.contains(&weight) {
            let cure = "a weight is above 0; leave out the edges that do not exist";
            return Err(grid.error(row, format!("an edge cannot weigh {weight}")).help(cure));
        }
        Ok(ListedEdge { from: end(from)?, to: end(to)?, weight, line: row.line })
    };
    grid.rows.iter().map(read).collect()
}
