//! Splits a CSV file into cells, whatever its delimiter and decimal mark.

mod delimiter;
mod lines;
mod marks;
mod remarks;

use std::sync::Arc;

use self::delimiter::{commonest_delimiter, declared_delimiter, delimiter};
use self::lines::{CsvLine, Fields, csv_lines};
pub use self::marks::{Marks, is_infinity};
pub use self::remarks::RemarkColumn;
use crate::diagnostics::{Error, Result, Source, limits};
use crate::wording::{number, phrase};

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Empty,
    /// A marker such as `NA` or `-`.
    Missing,
    /// `inf` or `∞`.
    Infinite,
    Number(f64),
    Text(Box<str>),
}

impl Cell {
    pub fn is_text(&self) -> bool {
        matches!(self, Self::Text(_))
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(_))
    }

    /// Whether one of `words` is among its own, in any letter case.
    pub fn says(&self, words: &[&str]) -> bool {
        let text = self.plain().to_lowercase();
        text.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Empty | Self::Missing | Self::Infinite)
    }

    pub fn plain(&self) -> String {
        match self {
            Self::Number(value) => number::exact(*value),
            Self::Text(text) => text.to_string(),
            _ => String::new(),
        }
    }

    /// Whether this looks like a number gone wrong, such as `1.6x`, rather than a name.
    fn is_botched(&self) -> bool {
        let Self::Text(text) = self else { return false };
        let letters = text.chars().filter(|c| c.is_alphabetic()).count();
        let digits = text.chars().filter(char::is_ascii_digit).count();
        let digits = digits + text.chars().filter(|c| ('０'..='９').contains(c)).count();
        let starts_as_number = text.starts_with(|c: char| !c.is_alphabetic() && c != '#');
        digits > 0 && (letters <= 3 && starts_as_number || letters == 1 && text.contains('.'))
    }
}

#[derive(Debug, Clone)]
pub struct Row {
    pub line: usize,
    /// Without the empty cells at the end.
    pub cells: Vec<Cell>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&Cell::Empty)
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(Cell::is_number)
    }

    /// A title may hold one number, such as a year.
    pub fn may_be_a_title(&self) -> bool {
        self.cells.iter().filter(|cell| cell.is_number()).nth(1).is_none()
    }

    fn trim_end(&mut self) {
        while self.cells.last() == Some(&Cell::Empty) {
            self.cells.pop();
        }
    }
}

/// The rows of a file that hold anything.
#[derive(Debug)]
pub struct Grid {
    pub source: Arc<Source>,
    pub delimiter: u8,
    pub rows: Vec<Row>,
}

/// Whether the cells count up by one from 0 or 1, as an index does.
pub fn is_index<'a>(cells: impl IntoIterator<Item = &'a Cell>) -> bool {
    let mut cells = cells.into_iter().peekable();
    let first = if cells.peek() == Some(&&Cell::Number(0.0)) { 0 } else { 1 };
    cells.zip(first..).all(|(cell, count)| *cell == Cell::Number(f64::from(count)))
}

/// Whether a label is one that spreadsheets and pandas give to a row that sums up the others.
pub fn is_summary_word(label: &str) -> bool {
    const WORDS: [&str; 7] = ["total", "totals", "grand total", "sum", "all", "mean", "average"];
    WORDS.iter().any(|word| label.eq_ignore_ascii_case(word))
}

pub fn width_of(rows: &[Row]) -> usize {
    rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
}

impl Grid {
    pub fn read(source: &Arc<Source>) -> Result<Self> {
        Self::split(source, delimiter(&source.text))
    }

    /// As `read`, for a table whose last line may be short, or hold a remark with other separators.
    pub fn read_by_majority(source: &Arc<Source>) -> Result<Self> {
        Self::split(source, commonest_delimiter(&source.text))
    }

    /// What `read` gives, if that is another table than the one of `read_by_majority`.
    pub fn read_if_split_otherwise(source: &Arc<Source>) -> Option<Self> {
        let differs = delimiter(&source.text) != commonest_delimiter(&source.text);
        differs.then(|| Self::read(source).ok()).flatten()
    }

    pub fn split(source: &Arc<Source>, delimiter: u8) -> Result<Self> {
        let mut marks = Marks::default();
        let grid = Self::of_cells(source, delimiter, |text, line| marks.cell(text, line))?;
        marks.check(source, delimiter).map(|()| grid)
    }

    /// As `split`, but every cell that holds anything is text.
    pub fn texts(source: &Arc<Source>, delimiter: u8) -> Result<Self> {
        Self::of_cells(source, delimiter, |text, _| {
            if text.is_empty() { Cell::Empty } else { Cell::Text(text.into()) }
        })
    }

    /// `cell` gets a field's text and its line.
    fn of_cells(
        source: &Arc<Source>,
        delimiter: u8,
        mut cell: impl FnMut(&str, usize) -> Cell,
    ) -> Result<Self> {
        let mut grid = Self { source: Arc::clone(source), delimiter, rows: Vec::new() };
        let mut cells = 0;
        let mut fields = Fields::new(delimiter);
        for CsvLine { number: line, text } in csv_lines(&source.text) {
            if declared_delimiter(&text).is_some() || text.trim().is_empty() {
                continue;
            }
            let mut row = Row { line, cells: Vec::new() };
            for field in fields.of(&text) {
                cells += 1;
                if cells > limits::CSV_CELLS || grid.rows.len() >= limits::CSV_ROWS {
                    let cells = limits::CSV_CELLS;
                    let rows = limits::CSV_ROWS;
                    let error = grid.error(&row, "the table is too large");
                    return Err(error.help(format!("the limit is {cells} cells and {rows} rows")));
                }
                row.cells.push(cell(field.trim(), line));
            }
            row.trim_end();
            if !row.cells.is_empty() {
                grid.rows.push(row);
            }
        }
        let indent = |row: &Row| row.cells.iter().take_while(|cell| **cell == Cell::Empty).count();
        let margin = grid.rows.iter().map(indent).min().ok_or_else(|| {
            source.line(1).error("the file is empty").help("fill it with the table's numbers")
        })?;
        grid.drop_columns(margin);
        Ok(grid)
    }

    pub fn error(&self, row: &Row, message: impl Into<String>) -> Error {
        self.source.line(row.line).error(message)
    }

    pub fn width(&self) -> usize {
        width_of(&self.rows)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &Cell> {
        self.rows.iter().map(move |row| row.cell(column))
    }

    pub fn drop_columns(&mut self, count: usize) {
        for row in &mut self.rows {
            row.cells.drain(..count.min(row.cells.len()));
        }
    }

    /// Removes the title and header rows from the top, and returns the last of them.
    pub fn take_heading(&mut self) -> Option<Row> {
        let count = self.heading_rows();
        self.rows.drain(..count).next_back()
    }

    /// How many rows at the top are titles and the header.
    pub fn heading_rows(&self) -> usize {
        let Some((last, above)) = self.rows.split_last() else { return 0 };
        let labels = last.cells.iter().rposition(Cell::is_text).map_or(0, |at| at + 1);
        let is_heading = |row: &&Row| {
            let has_number = row.has_number();
            let text_among_numbers = row.cells.iter().skip(labels).any(Cell::is_text);
            let botched = row.cells.iter().skip(labels).any(Cell::is_botched);
            let words = row.cells.iter().filter(|cell| cell.is_text()).count();
            let misplaced =
                text_among_numbers && (labels == 0 || row.cells.len() != last.cells.len());
            let short = row.cells.len() < last.cells.len().min(labels + 1);
            let titled = text_among_numbers || short && !has_number;
            (!has_number && titled || misplaced && row.cell(0).is_text())
                && !(botched && words == 1)
        };
        let count = above.iter().take_while(is_heading).count();
        // Under a header, a row that is short, lacks a number or starts a cell with a digit is data gone wrong.
        let is_spoilt = |pair: &[Row]| {
            let is_figure =
                |cell: &Cell| cell.is_text() && cell.plain().starts_with(char::is_numeric);
            let header = &pair[0].cells;
            let row = &pair[1].cells;
            let width = last.cells.len();
            let has_gap = |at: usize| {
                last.cell(at).is_number()
                    && pair[0].cell(at).is_text()
                    && pair[1].cell(at).is_blank()
            };
            let lacks_a_number = pair[1].cell(0).is_text() && (labels..width).any(has_gap);
            header.len() >= width
                && (row.len() < width || lacks_a_number || row.iter().skip(labels).any(is_figure))
        };
        above[..count].windows(2).position(is_spoilt).map_or(count, |at| at + 1)
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        let found = match row.cell(column) {
            Cell::Number(value) => return Ok(*value),
            Cell::Text(text) => format!("`{}` is not a number", phrase::clipped(text, 40)),
            _ => "a number is missing".into(),
        };
        Err(self
            .error(row, found)
            .help("write a plain number, without units or thousands separators"))
    }
}
