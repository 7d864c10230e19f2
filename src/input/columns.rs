//! Reads named columns of numbers from a CSV file that may have gaps, and other columns too.

use std::collections::HashSet;
use std::sync::Arc;

use super::grid::{Cell, Grid, Marks, Row};
use super::records::{DELIMITERS, HeadedGrid, is_number, split, without_remarks};
use crate::diagnostics::{Error, Result, Source};
use crate::wording::phrase::{clipped, counted};

pub struct Columns {
    pub headings: Vec<String>,
    header_line: usize,
    /// Without the header, and with all cells as text.
    grid: Grid,
    marks: Marks,
}

/// The split whose line of `wanted` headings has the most cells.
fn split_at_heading(source: &Arc<Source>, wanted: &[&str]) -> Result<Option<HeadedGrid>> {
    let wanted: HashSet<String> = wanted.iter().map(|name| name.to_lowercase()).collect();
    let is_wanted = |cell: &Cell| wanted.contains(&cell.plain().to_lowercase());
    let mut best: Option<HeadedGrid> = None;
    for delimiter in DELIMITERS {
        let grid = without_remarks(Grid::texts(source, delimiter)?);
        let first = grid.rows.iter().position(|row| row.cells.iter().any(is_wanted));
        let width = |grid: &Grid, at: usize| grid.rows[at].cells.len();
        // A title may be the name of the data too, so the header is the fullest line above the numbers.
        let header = first.and_then(|first| {
            let is_worded =
                |at: &usize| *at == first || !grid.rows[*at].cells.iter().any(is_number);
            let names = |at: usize| grid.rows[at].cells.iter().filter(|own| is_wanted(own)).count();
            (first..grid.rows.len())
                .take_while(is_worded)
                .max_by_key(|&at| (names(at), width(&grid, at)))
        });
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
    /// The header is a line with `wanted` headings, if any has one.
    pub fn read(source: &Arc<Source>, wanted: &[&str]) -> Result<Self> {
        let HeadedGrid { mut grid, header } = match split_at_heading(source, wanted)? {
            Some(found) => found,
            None => split(source)?,
        };
        let header =
            grid.rows.drain(..=header).next_back().unwrap_or(Row { line: 1, cells: Vec::new() });
        let mut headings: Vec<String> = header.cells.iter().map(Cell::plain).collect();
        // A spreadsheet saves a column of remarks without a heading so.
        let line = source.text.lines().nth(header.line - 1).unwrap_or_default();
        let unnamed = line.bytes().rev().take_while(|&byte| byte == grid.delimiter).count();
        headings
            .resize(grid.width().clamp(headings.len(), headings.len() + unnamed), String::new());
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

    /// Quotes a cell and its heading, before its `fault`.
    pub fn error_in(&self, row: usize, column: usize, fault: &str) -> Error {
        let [text, heading] =
            [clipped(self.text(row, column), 40), clipped(&self.headings[column], 60)];
        self.error_at(row, format!("`{text}` under `{heading}` {fault}"))
    }

    /// As in "line 7 of runs.csv".
    pub fn name_of(&self, row: usize) -> String {
        format!("line {} of {}", self.grid.rows[row].line, self.grid.source.file_name())
    }

    /// As it does where several files were joined.
    pub fn repeats_header(&self, row: usize) -> bool {
        self.headings.iter().enumerate().all(|(column, heading)| self.text(row, column) == heading)
    }

    /// The only column that is headed as in `NAME (hours)`.
    pub fn find_with_unit(&self, name: &str) -> Option<usize> {
        let mut found = (0..self.headings.len()).filter(|&at| self.unit_in(at, name).is_some());
        found.next().filter(|_| found.next().is_none())
    }

    /// The `hours`, if this `column` is headed so.
    pub fn unit_in(&self, column: usize, name: &str) -> Option<&str> {
        let (stem, unit) = self.headings[column].strip_suffix(')')?.split_once('(')?;
        (stem.trim_end().to_lowercase() == name.to_lowercase()).then_some(unit)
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

    pub fn text(&self, row: usize, column: usize) -> &str {
        if let Cell::Text(text) = self.grid.rows[row].cell(column) { text } else { "" }
    }

    /// For a cell that should hold a number.
    pub fn cell(&mut self, row: usize, column: usize) -> Cell {
        let row = &self.grid.rows[row];
        self.marks.cell(&row.cell(column).plain(), row.line)
    }

    /// None for a cell that is empty, or holds a marker such as `NA`.
    pub fn numbers(&mut self, column: usize) -> Result<Vec<Option<f64>>> {
        let rows = 0..self.rows();
        let number = |row: usize| {
            match self.cell(row, column) {
            Cell::Number(value) => Ok(Some(value)),
            Cell::Empty | Cell::Missing => Ok(None),
            _ => Err(self.error_in(row, column, "is not a finite number")
                .help("write a plain number, without a unit or thousands separators; or leave the cell empty")),
        }
        };
        rows.map(number).collect()
    }

    /// Refuses a file whose numbers so far leave it open what their points and commas mean.
    pub fn check_marks(&self) -> Result<()> {
        self.marks.check(&self.grid.source, self.grid.delimiter)
    }
}
