//! Reads named columns of numbers from a CSV file that may have gaps, and other columns too.

use std::sync::Arc;

use super::grid::{Cell, Grid, Marks, Row};
use super::records::{DELIMITERS, HeadedGrid, split, without_remarks};
use crate::diagnostics::{Error, Result, Source};
use crate::wording::phrase::{clipped, counted};

pub struct Columns {
    pub headings: Vec<String>,
    header_line: usize,
    /// Without the header, and with all cells as text.
    grid: Grid,
    marks: Marks,
}

/// The split whose first line with a `wanted` heading has the most cells.
fn split_at_heading(source: &Arc<Source>, wanted: &[&str]) -> Result<Option<HeadedGrid>> {
    let is_wanted =
        |cell: &Cell| wanted.iter().any(|name| name.to_lowercase() == cell.plain().to_lowercase());
    let mut best: Option<HeadedGrid> = None;
    for delimiter in DELIMITERS {
        let grid = without_remarks(Grid::texts(source, delimiter)?);
        let first = grid.rows.iter().position(|row| row.cells.iter().any(is_wanted));
        let width = |grid: &Grid, at: usize| grid.rows[at].cells.len();
        // A title may be the name of the data too.
        let is_title =
            |at: usize| grid.rows.get(at + 1).is_some_and(|next| next.cells.iter().any(is_wanted));
        let header = first.map(|first| first + usize::from(is_title(first)));
        if let Some(header) = header
            && best
                .as_ref()
                .is_none_or(|best| width(&grid, header) > width(&best.grid, best.header))
        {
            best = Some(HeadedGrid { grid, header });
        }
    }
    Ok(best)
}

impl Columns {
    /// The header is the first line that has one of the `wanted` headings, if any has.
    pub fn read(source: &Arc<Source>, wanted: &[&str]) -> Result<Self> {
        let HeadedGrid { mut grid, header } = match split_at_heading(source, wanted)? {
            Some(found) => found,
            None => split(source)?,
        };
        let header =
            grid.rows.drain(..=header).next_back().unwrap_or(Row { line: 1, cells: Vec::new() });
        let headings: Vec<String> = header.cells.iter().map(Cell::plain).collect();
        if let Some(row) = grid.rows.iter().find(|row| row.cells.len() > headings.len()) {
            let cells = counted(row.cells.len() as u64, "cell");
            return Err(grid
                .error(row, format!("this line has {cells}, and the header {}", headings.len()))
                .help("name every column, and put quotes around a cell that holds the separator"));
        }
        Ok(Self { headings, header_line: header.line, grid, marks: Marks::default() })
    }

    pub fn rows(&self) -> usize {
        self.grid.rows.len()
    }

    /// Takes lines of empty cells for rows, if that makes up the `wanted` number of rows. With one column,
    /// such a line is blank.
    pub fn count_blank_lines(&mut self, wanted: usize) {
        let is_blank = |text: &str| {
            text.trim_matches([',', ';', '"', ' ', '\t', '\r']).is_empty()
                && (self.headings.len() == 1 || text.contains([',', ';', '\t']))
        };
        let lines = (1..).zip(self.grid.source.text.lines()).skip(self.header_line);
        let blanks = lines
            .filter(|(_, text)| is_blank(text))
            .map(|(line, _)| Row { line, cells: Vec::new() });
        let mut rows: Vec<Row> = self.grid.rows.iter().cloned().chain(blanks).collect();
        rows.sort_by_key(|row| row.line);
        if self.rows() < wanted
            && rows.get(wanted..).is_some_and(|rest| rest.iter().all(|row| row.cells.is_empty()))
        {
            rows.truncate(wanted);
            self.grid.rows = rows;
        }
    }

    pub fn error_at_header(&self, message: impl Into<String>) -> Error {
        self.grid.source.line(self.header_line).error(message)
    }

    pub fn error_at(&self, row: usize, message: impl Into<String>) -> Error {
        self.grid.error(&self.grid.rows[row], message)
    }

    /// The column with this heading, or else the one that has it in another letter case.
    pub fn find(&self, heading: &str) -> Result<Option<usize>> {
        let all = |test: &dyn Fn(&String) -> bool| -> Vec<usize> {
            (0..self.headings.len()).filter(|&at| test(&self.headings[at])).collect()
        };
        let exact = Some(all(&|own| own == heading)).filter(|found| !found.is_empty());
        match exact.unwrap_or_else(|| all(&|own| own.to_lowercase() == heading.to_lowercase()))[..]
        {
            [_, _, ..] => Err(self
                .error_at_header(format!("two columns are headed `{}`", clipped(heading, 80)))
                .help("rename or remove one of them")),
            ref found => Ok(found.first().copied()),
        }
    }

    pub fn texts(&self, column: usize) -> Vec<String> {
        self.grid.column(column).map(Cell::plain).collect()
    }

    /// None for a cell that is empty, or holds a marker such as `NA`.
    pub fn numbers(&mut self, column: usize) -> Result<Vec<Option<f64>>> {
        let Self { grid, marks, headings, .. } = self;
        let number = |row: &Row| {
            let text = row.cell(column).plain();
            match marks.cell(&text, row.line) {
                Cell::Number(value) => Ok(Some(value)),
                Cell::Empty | Cell::Missing => Ok(None),
                _ => Err(grid
                    .error(row, format!("`{}` under `{}` is not a finite number", clipped(&text, 40), clipped(&headings[column], 60)))
                    .help("write a plain number, without a unit or thousands separators; or leave the cell empty")),
            }
        };
        let numbers = grid.rows.iter().map(number).collect::<Result<_>>()?;
        Ok(numbers)
    }

    /// Refuses a file whose numbers so far leave it open what their points and commas mean.
    pub fn check_marks(&self) -> Result<()> {
        self.marks.check(&self.grid.source, self.grid.delimiter)
    }
}
