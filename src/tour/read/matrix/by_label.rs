//! The layout of a matrix whose rows and columns have the same labels, in any order and with other
//! columns among them.

use std::collections::{HashMap, HashSet};

use super::square::Square;
use crate::diagnostics::{Error, Result, limits};
use crate::input::grid::{Cell, Grid, RemarkColumn, Row, is_index, width_of};
use crate::wording::phrase::clipped;

/// The header is looked for under at most so many titles.
const MOST_TITLES: usize = 20;
/// The labels of the rows are looked for in so many columns at each side.
const OUTER_COLUMNS: usize = 3;
/// A column that counts the rows may have one of these headings.
const COUNT_HEADINGS: [&str; 5] = ["", "#", "id", "no", "index"];
/// Stands in for the row or column that a triangle without its diagonal lacks.
static NO_ROW: Row = Row { line: 1, cells: Vec::new() };
const NO_COLUMN: usize = usize::MAX;

/// A guess at where the labels are.
struct Labelling<'a> {
    grid: &'a Grid,
    header: &'a Row,
    rows: &'a [Row],
    /// The column that labels the rows.
    side: usize,
    /// 1 if the header lacks its corner, as R writes it.
    indent: usize,
    /// The column of each label in the header.
    columns: HashMap<String, usize>,
}

/// None if no row of the table repeats the labels of a column.
pub fn find(grid: &Grid) -> Option<Result<Square<'_>>> {
    if grid.rows.len() > limits::MATRIX_CITIES + MOST_TITLES {
        return None;
    }
    let titles = grid.rows.iter().take(MOST_TITLES).take_while(|row| row.may_be_a_title()).count();
    let width = grid.width();
    let sides = (0..width).filter(|&side| side < OUTER_COLUMNS || side + OUTER_COLUMNS >= width);
    let guesses = (0..=titles.min(grid.rows.len() - 1))
        .flat_map(|header| sides.clone().map(move |side| Labelling::new(grid, header, side)));
    // Among equals, the last is taken.
    let best = guesses.rev().filter(Labelling::is_credible).max_by_key(Labelling::matches)?;
    Some(best.square())
}

/// Labels match whatever their letter case and spacing. R writes dots for the spaces in a header.
fn spelling(cell: &Cell) -> String {
    let text = cell.plain().to_lowercase();
    let text = if cell.is_text() { text.replace('.', " ") } else { text };
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn quoted(cell: &Cell) -> String {
    format!("`{}`", clipped(&cell.plain(), 40))
}

impl<'a> Labelling<'a> {
    fn new(grid: &'a Grid, header: usize, side: usize) -> Self {
        let rows = &grid.rows[header + 1..];
        let header = &grid.rows[header];
        let first = spelling(header.cell(0));
        let begins_with_label = header.cell(0).is_text()
            && rows.iter().any(|row| spelling(row.cell(0)) == first)
            && !header.cells[1..].iter().any(|cell| spelling(cell) == first);
        let indent = usize::from(side == 0 && begins_with_label);
        let headings = header.cells.iter().zip(indent..).take(2 * limits::MATRIX_CITIES);
        let labels = headings.filter(|&(cell, column)| column != side && !cell.is_blank());
        let columns = labels.map(|(cell, column)| (spelling(cell), column)).collect();
        Self { grid, header, rows, side, indent, columns }
    }

    fn labels(&self) -> impl Iterator<Item = &'a Cell> {
        self.rows.iter().map(|row| row.cell(self.side))
    }

    fn heading(&self, column: usize) -> &'a Cell {
        column.checked_sub(self.indent).map_or(&Cell::Empty, |at| self.header.cell(at))
    }

    fn column_of(&self, row: &Row) -> Option<usize> {
        self.columns.get(&spelling(row.cell(self.side))).copied()
    }

    fn matches(&self) -> usize {
        self.rows.iter().filter_map(|row| self.column_of(row)).count()
    }

    /// The first row and column of any symmetric matrix agree, so numbers must show that they are labels.
    fn is_credible(&self) -> bool {
        let corner = self.heading(self.side);
        let is_most = |count: usize| 2 * count > self.rows.len();
        if is_most(self.labels().filter(|label| label.is_text()).count()) {
            return !corner.is_number() && self.matches() > 0;
        }
        let diagonal = || self.rows.iter().filter_map(|row| Some(row.cell(self.column_of(row)?)));
        let is_no_diagonal = !diagonal().any(|cell| cell == corner);
        let is_corner = match corner {
            Cell::Text(_) => is_no_diagonal,
            Cell::Empty => self.side == 0 && (is_no_diagonal || is_index(self.labels())),
            _ => false,
        };
        is_corner && self.rows.len() > 1 && is_most(self.matches())
    }

    fn square(&self) -> Result<Square<'a>> {
        self.check_labels()?;
        if let Some(triangle) = self.triangle_without_diagonal() {
            return Ok(triangle);
        }
        let column_of = |row: &Row| {
            self.column_of(row).ok_or_else(|| {
                let message = format!("the row {} has no column", quoted(row.cell(self.side)));
                self.grid.error(row, message).help(
                    "a cost matrix is square: spell the label as the header does, add the column, or remove the row",
                )
            })
        };
        let columns: Vec<usize> = self.rows.iter().map(column_of).collect::<Result<_>>()?;
        let used: HashSet<usize> = columns.iter().copied().chain([self.side]).collect();
        let others = (0..self.width()).filter(|column| !used.contains(column));
        let mut notes = Vec::new();
        for column in others {
            notes.extend(self.pass_over(column)?.as_ref().map(RemarkColumn::note));
        }
        if !columns.is_sorted() {
            notes.push("the columns are matched to the rows by their labels".into());
        }
        let labels = self.labels().map(Cell::plain).collect();
        let source = &self.grid.source;
        Ok(Square {
            source,
            rows: self.rows.iter().collect(),
            columns,
            labels,
            is_matched: true,
            notes,
        })
    }

    fn width(&self) -> usize {
        width_of(self.rows).max(self.indent + self.header.cells.len())
    }

    fn check_labels(&self) -> Result<()> {
        if self.width() > 2 * limits::MATRIX_CITIES {
            let error = self.grid.error(self.header, "the table has too many columns");
            return Err(error.help(format!("the limit is {} cities", limits::MATRIX_CITIES)));
        }
        let mut seen = HashSet::new();
        for row in self.rows {
            let label = row.cell(self.side);
            let message = match label {
                _ if label.is_blank() => "this row has no label".into(),
                _ if !seen.insert(spelling(label)) => format!("{} labels two rows", quoted(label)),
                _ => continue,
            };
            return Err(self.grid.error(row, message).help("give each city a label of its own"));
        }
        Ok(())
    }

    /// The first city lacks a row and the last a column, or the other way round.
    fn triangle_without_diagonal(&self) -> Option<Square<'a>> {
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        let mut columns: Vec<usize> = (0..self.width()).filter(|&at| at != self.side).collect();
        let mut labels: Vec<String> = self.labels().map(Cell::plain).collect();
        let last = rows.len() - 1;
        let found: Vec<Option<usize>> = rows.iter().map(|row| self.column_of(row)).collect();
        let expected: Vec<Option<usize>> = columns.iter().copied().map(Some).collect();
        if columns.len() != rows.len() {
            return None;
        } else if found[last].is_none() && found[..last] == expected[1..] {
            labels.insert(0, self.heading(columns[0]).plain());
            rows.insert(0, &NO_ROW);
            columns.push(NO_COLUMN);
        } else if found[0].is_none() && found[1..] == expected[..last] {
            labels.push(self.heading(columns[last]).plain());
            rows.push(&NO_ROW);
            columns.insert(0, NO_COLUMN);
        } else {
            return None;
        }
        let source = &self.grid.source;
        let square = Square { source, rows, columns, labels, is_matched: true, notes: Vec::new() };
        square.is_triangle().then_some(square)
    }

    /// A column that is no row's. None if there is nothing in it to tell of.
    fn pass_over(&self, place: usize) -> Result<Option<RemarkColumn>> {
        let heading = self.heading(place);
        let cells = || self.rows.iter().map(|row| row.cell(place));
        if *heading == Cell::Empty && cells().all(|cell| *cell == Cell::Empty) {
            return Ok(None);
        }
        let holds_words = cells().any(Cell::is_text) && !cells().any(Cell::may_be_a_number);
        let counts_rows = is_index(cells()) && COUNT_HEADINGS.contains(&&*spelling(heading));
        if !(heading.heads_remarks() || holds_words || counts_rows) {
            return Err(self.stray_column(place));
        }
        Ok(Some(RemarkColumn { place, heading: (!heading.is_blank()).then(|| heading.plain()) }))
    }

    fn stray_column(&self, place: usize) -> Error {
        let heading = self.heading(place);
        let filled = self.rows.iter().find(|row| *row.cell(place) != Cell::Empty);
        let is_repeated = self.columns.get(&spelling(heading)).is_some_and(|&last| last != place);
        let error = match filled {
            Some(row) if heading.is_blank() => self.grid.error(
                row,
                format!("this row has a value in column {}, which has no label", place + 1),
            ),
            _ if is_repeated => {
                self.grid.error(self.header, format!("{} labels two columns", quoted(heading)))
            }
            _ => self.grid.error(self.header, format!("the column {} has no row", quoted(heading))),
        };
        error.help("a cost matrix is square: give each city one row and one column, and head any other column `Remarks`")
    }
}
