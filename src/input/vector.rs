//! Reads a list of numbers from a CSV file of one row or one column.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::ReadingLog;
use super::grid::{Cell, Grid, Row, is_index, is_summary_word};
use crate::diagnostics::{Result, Source};

/// A heading with one of these words is that of the rates.
const RATE_WORDS: &[&str] = &["rate", "rates", "mu"];
const YEARS: RangeInclusive<f64> = 1900.0..=2100.0;

#[derive(Debug, PartialEq)]
pub struct NumberOnLine {
    pub value: f64,
    pub line: usize,
}

pub fn read_vector(source: &Arc<Source>, log: &mut ReadingLog) -> Result<Vec<NumberOnLine>> {
    let numbers = read_without_remarks(source, log)?;
    if let Some(NumberOnLine { value, line }) = leading_year(&numbers) {
        log.warn(
            source,
            &format!(
                "{value} on line {line} is taken for a rate; if that line is a title, remove it"
            ),
        );
    }
    if let [_, .., NumberOnLine { line, .. }] = &numbers[..] {
        let text = source.text.lines().nth(line - 1).unwrap_or_default();
        let mut words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        if let Some(word) = words.next().filter(|word| is_summary_word(word)) {
            log.warn(source, &format!(
                "the row `{word}` on line {line} is taken for a rate; if it sums up the others, remove it"
            ));
        }
    }
    Ok(numbers)
}

/// A title such as `Rates, 2024` has the shape of a name and its rate. Only the size tells.
fn leading_year(numbers: &[NumberOnLine]) -> Option<&NumberOnLine> {
    let (first, rest) = numbers.split_first()?;
    let is_year = YEARS.contains(&first.value) && first.value.fract() == 0.0;
    let is_apart =
        |other: &NumberOnLine| other.line > first.line && other.value < first.value / 2.0;
    (is_year && !rest.is_empty() && rest.iter().all(is_apart)).then_some(first)
}

fn read_without_remarks(source: &Arc<Source>, log: &mut ReadingLog) -> Result<Vec<NumberOnLine>> {
    let as_it_is = Grid::read(source).and_then(read_list);
    let Ok(mut grid) = Grid::read_by_majority(source) else { return as_it_is };
    if as_it_is.is_err() && has_figure_for_header(&grid) {
        return as_it_is;
    }
    let remarks = grid.drop_remarks(|heading| heading.says(RATE_WORDS));
    // Beside a bare count, the words are more likely values gone wrong.
    let is_bare_count = grid.width() == 1
        && is_index(grid.column(0).filter(|cell| cell.is_number()))
        && !grid.column(0).any(|cell| cell.says(RATE_WORDS));
    if remarks.is_empty() || is_bare_count {
        return as_it_is;
    }
    let are_headed = remarks.iter().all(|column| column.heading.is_some());
    let numbers = match (as_it_is, read_list(grid)) {
        // Words in the first rows alone make them look like titles. One without a header may be that.
        (Ok(fewer), Ok(more)) if more.len() > fewer.len() + usize::from(!are_headed) => more,
        (Ok(fewer), Ok(more)) if more.len() > fewer.len() => {
            let line = more[0].line;
            log.warn(source, &format!(
                "line {line} is taken for a title; if it holds a rate and a remark, put a header such as name,rate,remarks above it"
            ));
            return Ok(fewer);
        }
        (Ok(numbers), Ok(same)) if numbers == same => numbers,
        // The rows down to a spoilt one may all have passed for titles.
        (Ok(_), Err(error)) if are_headed => return Err(error),
        (Ok(numbers), _) => return Ok(numbers),
        (Err(_), without_remarks) => without_remarks?,
    };
    remarks.iter().for_each(|column| log.note(source, &column.note()));
    Ok(numbers)
}

/// Whether the row above the numbers is rather a first one that is spoilt, as by a unit.
fn has_figure_for_header(grid: &Grid) -> bool {
    let body = grid.rows.iter().position(Row::has_number).unwrap_or(0);
    let [.., above, first] = &grid.rows[..=body] else { return false };
    above
        .cells
        .iter()
        .zip(&first.cells)
        .any(|(cell, below)| below.is_number() && cell.may_be_a_number())
}

fn number_at(grid: &Grid, row: &Row, column: usize) -> Result<NumberOnLine> {
    Ok(NumberOnLine { value: grid.number(row, column)?, line: row.line })
}

fn read_list(mut grid: Grid) -> Result<Vec<NumberOnLine>> {
    let mut header = grid.take_heading();
    if has_decimal_commas(&grid, header.as_ref())? {
        grid = Grid::split(&grid.source, b'\t')?;
        header = grid.take_heading();
    }
    if let [_, .., last] = &grid.rows[..]
        && last.cell(0).says(&["total", "sum"])
    {
        return Err(grid
            .error(last, "this row looks like a total, not a value")
            .help("remove it, or rename it"));
    }
    if let Some(at) =
        header.as_ref().map(|header| named_column(&grid, header)).transpose()?.flatten()
    {
        return grid.rows.iter().map(|row| number_at(&grid, row, at)).collect();
    }
    // Above an index, pandas writes an empty corner and then numbers the columns.
    if grid.rows.len() > 1
        && grid.rows[0].cell(0) == &Cell::Empty
        && is_index(&grid.rows[0].cells[1..])
    {
        header = Some(grid.rows.remove(0));
    }
    if header.as_ref().is_some_and(|row| row.cell(0) == &Cell::Empty) && grid.width() > 1 {
        grid.drop_columns(1);
    }
    while grid.width() > 1
        && (grid.column(0).all(Cell::is_text) || grid.rows.len() > 1 && is_index(grid.column(0)))
    {
        grid.drop_columns(1);
    }
    if grid.rows.len() == 2 && grid.width() > 1 && is_index(&grid.rows[0].cells) {
        let index = grid.rows.remove(0);
        grid.number(&grid.rows[0], index.cells.len().saturating_sub(1))?;
    }
    match &grid.rows[..] {
        [row] => (0..row.cells.len().max(1)).map(|at| number_at(&grid, row, at)).collect(),
        rows => match rows.iter().find(|row| row.cells.len() > 1) {
            None => rows.iter().map(|row| number_at(&grid, row, 0)).collect(),
            Some(row) => {
                Err(grid.error(row, "it is not clear which column holds the values").help(
                    "keep one row or one column of numbers; beside it may stand names, or an index \
                 that counts up from 0 or 1",
                ))
            }
        },
    }
}

/// The one column that a header calls the rates, if there is one.
fn named_column(grid: &Grid, header: &Row) -> Result<Option<usize>> {
    let names_rates = |&at: &usize| header.cell(at).says(RATE_WORDS);
    let named: Vec<usize> = (0..header.cells.len()).filter(names_rates).collect();
    let counts_up = |at: usize| grid.rows.len() > 1 && is_index(grid.column(at));
    match named[..] {
        [] if grid.width() == 1
            && counts_up(0)
            && header.cell(0).says(&["state", "index", "id"]) =>
        {
            Err(grid
                .error(header, "this column numbers the states, and there are no rates")
                .help("add them"))
        }
        [at] if header.cells.len() >= grid.width().max(2) && grid.rows.len() > 1 => {
            match at == 0 && counts_up(0) {
                // A title with a comma in it looks just like this.
                true => Err(grid
                    .error(header, "it is not clear which column holds the values")
                    .help("keep only that column")),
                false => Ok(Some(at)),
            }
        }
        _ => Ok(None),
    }
}

/// Whether lines such as `1,65` are single numbers, not pairs.
fn has_decimal_commas(grid: &Grid, header: Option<&Row>) -> Result<bool> {
    let is_decimal = |line: &str| {
        let mut parts = line.trim().split(',');
        parts.clone().count() <= 2 && parts.all(|part| part.parse::<u64>().is_ok())
    };
    let mut lines = grid.source.text.lines().skip(grid.rows[0].line - 1);
    let all_decimal = lines.all(|line| line.trim().is_empty() || is_decimal(line));
    let named_columns = header.map(|row| row.cells.len());
    if grid.delimiter != b',' || grid.width() != 2 || !all_decimal || named_columns == Some(2) {
        return Ok(false);
    }
    let paired = grid.rows.iter().all(|row| row.cells.len() == 2);
    if paired && (grid.rows.len() == 1 || is_index(grid.column(0))) {
        let message = "this is ambiguous: the comma may separate two columns or mark decimals";
        let cure = "write the numbers with a decimal point, as in 1.5 or 1,5.0";
        return Err(grid.error(&grid.rows[0], message).help(cure));
    }
    Ok(true)
}
