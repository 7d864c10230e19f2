//! Reads a CSV file with a header and a record on each line, as named columns of one type each.

use std::sync::Arc;

use serde_json::{Value, json};

use super::grid::{Cell, Grid, Marks, Row, is_index};
use crate::diagnostics::{Result, Source};
use crate::wording::phrase::{clipped, counted};

/// The heading, in any letter case, of the column that labels the records.
const LABELS: &str = "name";
/// Of those that split the most lines as they do the header, the first is taken.
pub(super) const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// Beyond this a float cannot hold every whole number.
const LARGEST_WHOLE: f64 = 9e15;

pub struct Records {
    pub header_line: usize,
    /// The line of each record.
    pub lines: Vec<usize>,
    pub labels: Option<Vec<String>>,
    pub fields: Vec<Field>,
}

/// A column. Its values are all integers, all floats, all flags or all texts.
pub struct Field {
    pub heading: String,
    pub values: Vec<Value>,
}

pub fn read_records(source: &Arc<Source>) -> Result<Records> {
    let HeadedGrid { mut grid, header } = split(source)?;
    let header = grid.rows.drain(..=header).next_back();
    let header = header.unwrap_or(Row { line: 1, cells: Vec::new() });
    let mut headings: Vec<String> = header.cells.iter().map(Cell::plain).collect();
    if grid.rows.is_empty() {
        return Err(grid
            .error(&header, "there is a header, and nothing under it")
            .help("add a line for each design"));
    }
    name_the_index(&mut grid, &mut headings);
    drop_empty_columns(&mut grid, &mut headings);
    check_shape(&grid, &header, &headings)?;
    let mut marks = Marks::default();
    let mut records = Records {
        header_line: header.line,
        lines: grid.rows.iter().map(|row| row.line).collect(),
        labels: None,
        fields: Vec::new(),
    };
    for (column, heading) in headings.into_iter().enumerate() {
        if heading.eq_ignore_ascii_case(LABELS) && records.labels.is_none() {
            records.labels = Some(grid.column(column).map(Cell::plain).collect());
        } else {
            let values = typed(&grid, column, &heading, &mut marks)?;
            records.fields.push(Field { heading, values });
        }
    }
    marks.check(source, grid.delimiter)?;
    Ok(records)
}

pub(super) fn is_number(cell: &Cell) -> bool {
    Marks::default().cell(&cell.plain(), 0).is_number()
}

pub(super) struct HeadedGrid {
    /// With all cells as text.
    pub grid: Grid,
    /// Which of its rows is the header.
    pub header: usize,
}

pub(super) fn split(source: &Arc<Source>) -> Result<HeadedGrid> {
    let mut best = None;
    let mut most_fitting = 0;
    for delimiter in DELIMITERS.into_iter().chain([b' ']) {
        if delimiter == b' ' && best.is_some() {
            break;
        }
        let grid = without_remarks(Grid::texts(source, delimiter)?);
        let Some(header) = find_header(&grid) else { continue };
        let width = grid.rows[header].cells.len();
        let below = &grid.rows[header + 1..];
        let fitting = below.iter().filter(|row| row.cells.len() >= width).count();
        // Spaces may as well stand within names, so they part only a plain table with numbers.
        let is_plain = |row: &Row| {
            let numbers = row.cells.iter().filter(|cell| is_number(cell)).count();
            row.cells.len() == width && numbers >= if width > 2 { 1 } else { width }
        };
        let is_credible = delimiter != b' ' || !below.is_empty() && below.iter().all(is_plain);
        if is_credible && (best.is_none() || fitting > most_fitting) {
            best = Some(HeadedGrid { grid, header });
            most_fitting = fitting;
        }
    }
    best.map_or_else(|| single_column(source), Ok)
}

/// Also drops lines of nothing but delimiters that another split has left whole.
pub(super) fn without_remarks(mut grid: Grid) -> Grid {
    grid.rows.retain(|row| {
        let first = row.cell(0).plain();
        let is_remark =
            first.starts_with("# ") || first == "#" && !row.cells.iter().any(is_label_heading);
        !is_remark && (row.cells.len() > 1 || !first.trim_matches([',', ';', ' ']).is_empty())
    });
    grid
}

fn is_label_heading(cell: &Cell) -> bool {
    cell.plain().eq_ignore_ascii_case(LABELS)
}

/// Among the lines of words at the top: the one that heads the labels, or else the first of the
/// widest. Those before it are titles.
fn find_header(grid: &Grid) -> Option<usize> {
    let is_title = |row: &Row| row.cells.len() < grid.rows[grid.rows.len() - 1].cells.len();
    let has_numbers = |row: &Row| row.cells.iter().any(is_number);
    let top =
        grid.rows.iter().enumerate().take_while(|(_, row)| !has_numbers(row) || is_title(row));
    let candidates: Vec<(usize, &Row)> =
        top.filter(|(_, row)| row.cells.len() > 1 && !has_numbers(row)).collect();
    let labelled = candidates.iter().find(|(_, row)| row.cells.iter().any(is_label_heading));
    let widest = || candidates.iter().rev().max_by_key(|(_, row)| row.cells.len());
    labelled.or_else(widest).map(|(at, _)| *at)
}

/// The header is `name`, or the last line above the first number, or else the first line.
fn single_column(source: &Arc<Source>) -> Result<HeadedGrid> {
    let grid = without_remarks(Grid::texts(source, b'\t')?);
    let labels = grid.column(0).position(is_label_heading);
    let above_numbers = grid.column(0).position(is_number).map(|first| first.saturating_sub(1));
    let header = labels.or(above_numbers).unwrap_or(0);
    let is_header = |row: &Row| {
        row.cells.len() == 1
            && !is_number(row.cell(0))
            && !row.cell(0).plain().contains([',', ';', '|'])
    };
    if grid.rows.get(header).is_some_and(is_header) {
        return Ok(HeadedGrid { grid, header });
    }
    let line = grid.rows.get(header).map_or(1, |row| row.line);
    Err(source
        .line(line)
        .error("there is no header that names the columns")
        .help("begin the file with a line such as name,servers,buffer"))
}

/// pandas and R save their row labels under an empty heading. A count is dropped, and words label.
fn name_the_index(grid: &mut Grid, headings: &mut Vec<String>) {
    if !matches!(&headings[0][..], "" | "Unnamed: 0") {
        return;
    }
    let cells: Vec<Cell> =
        grid.column(0).map(|cell| Marks::default().cell(&cell.plain(), 0)).collect();
    let has_labels = headings.iter().any(|heading| heading.eq_ignore_ascii_case(LABELS));
    if is_index(&cells) || has_labels && cells.iter().all(Cell::is_number) {
        headings.remove(0);
        grid.drop_columns(1);
    } else if !has_labels {
        headings[0] = LABELS.into();
    }
}

fn drop_empty_columns(grid: &mut Grid, headings: &mut Vec<String>) {
    let is_filled = |at: usize| grid.column(at).any(|cell| *cell != Cell::Empty);
    let filled: Vec<bool> = (0..headings.len()).map(is_filled).collect();
    let keeps = || filled.iter().copied().chain(std::iter::repeat(true));
    for row in &mut grid.rows {
        let mut keeps = keeps();
        row.cells.retain(|_| keeps.next() == Some(true));
    }
    let mut keeps = keeps();
    headings.retain(|_| keeps.next() == Some(true));
}

fn check_shape(grid: &Grid, header: &Row, headings: &[String]) -> Result<()> {
    if let Some(at) = headings.iter().position(String::is_empty) {
        return Err(grid
            .error(header, format!("column {} has no heading", at + 1))
            .help("name it, or remove it"));
    }
    for row in &grid.rows {
        let has_open_quote = || {
            grid.source
                .text
                .lines()
                .nth(row.line - 1)
                .is_some_and(|line| line.matches('"').count() % 2 == 1)
        };
        if row.cells.len() != headings.len() && has_open_quote() {
            return Err(grid
                .error(row, "a quoted cell runs over the end of this line")
                .help("close the quote, or keep the cell on one line"));
        }
        if row.cells.len() > headings.len() {
            let cells = counted(row.cells.len() as u64, "cell");
            let width = headings.len();
            return Err(grid
                .error(row, format!("this line has {cells}, and the header {width}"))
                .help("name every column, and put quotes around a cell that holds the separator"));
        }
        if ["total", "totals", "sum"].contains(&&*row.cell(0).plain().to_lowercase())
            && row.line == grid.rows[grid.rows.len() - 1].line
        {
            return Err(grid
                .error(row, "this row looks like a total, not a design")
                .help("remove it, or rename it"));
        }
        if let Some(at) = (0..headings.len()).find(|&at| *row.cell(at) == Cell::Empty) {
            return Err(grid.error(row, format!("this line has no value for `{}`", clipped(&headings[at], 60)))
                .help("fill it in; every line is a design and every column a variable, so remove any that hold remarks"));
        }
    }
    Ok(())
}

/// Digits that a number would not keep as they are, such as `007`.
fn is_code(text: &str) -> bool {
    const KEPT_DIGITS: usize = 15;
    text.bytes().all(|byte| byte.is_ascii_digit())
        && (text.len() > KEPT_DIGITS || text.len() > 1 && text.starts_with('0'))
}

/// A column that is at least half numbers must be all numbers, so that a slip cannot turn it to text.
fn typed(grid: &Grid, column: usize, heading: &str, marks: &mut Marks) -> Result<Vec<Value>> {
    let texts: Vec<String> = grid.column(column).map(Cell::plain).collect();
    if texts.iter().any(|text| is_code(text))
        || 2 * grid.column(column).filter(|cell| is_number(cell)).count() < texts.len()
    {
        let flag = |text: &String| text.to_lowercase().parse().ok().map(Value::Bool);
        let flags: Option<Vec<Value>> = texts.iter().map(flag).collect();
        return Ok(flags.unwrap_or_else(|| texts.into_iter().map(Value::String).collect()));
    }
    let number = |(row, text): (&Row, &String)| match marks.cell(text, row.line) {
        Cell::Number(value) => Ok(value),
        _ => {
            let text = clipped(text, 40);
            let heading = clipped(heading, 60);
            Err(grid.error(row, format!("`{text}` is not a number, as other values of `{heading}` are"))
                .help("write a plain number, without units or thousands separators; or make the whole column words"))
        }
    };
    let numbers: Vec<f64> = grid.rows.iter().zip(&texts).map(number).collect::<Result<_>>()?;
    let are_whole = numbers.iter().all(|x| x.fract() == 0.0 && x.abs() < LARGEST_WHOLE);
    Ok(numbers.into_iter().map(|x| if are_whole { json!(x as i64) } else { json!(x) }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Value> {
        let records = read_records(&Source::new("designs.csv", text))?;
        let fields = records.fields.into_iter().map(|field| json!([field.heading, field.values]));
        Ok(json!([records.labels, fields.collect::<Vec<_>>()]))
    }

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        let expected = json!([
            ["Plan 1", "1.10"],
            [["n", [3, 4]], ["rate", [1.5, 2.0]], ["rule", ["none", "a b"]]]
        ]);
        for text in [
            "name,n,rate,rule\nPlan 1,3,1.5,none\n1.10,4,2,a b",
            "Designs, as of March\n\nName;n;rate;rule;\nPlan 1;3;1,5;none;\n;;;;\n1.10;4,0;2;a b;\n",
            "sep=|\nn|name|rate|rule\n3|Plan 1|1.5|none\n4|1.10|2|a b\n# checked",
            "Designs\t2026\nname\tn\trate\trule\nPlan 1\t3\t1,5\tnone\n1.10\t4\t2\ta b",
            "name,,n,notes,rate,rule\nPlan 1,,3,,1.5,none\n1.10,,4,,2,a b",
            ",name,n,rate,rule\n0,Plan 1,3,1.5,none\n1,1.10,4.0,2.0,a b",
            "\"\",\"n\",\"rate\",\"rule\"\n\"Plan 1\",3,1.5,\"none\"\n\"1.10\",4,2,\"a b\"",
            "name n rate rule\n\"Plan 1\"  3 1.5 none\n1.10 4 2 \"a b\"",
        ] {
            assert_eq!(read(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn one_column_codes_remarks_and_flags() {
        assert_eq!(read("Rates\nrate\n1,5\n2").unwrap(), json!([null, [["rate", [1.5, 2.0]]]]));
        assert_eq!(
            read("name\nPlan A\nPlan B\n# Plan C").unwrap(),
            json!([["Plan A", "Plan B"], []])
        );
        assert_eq!(
            read("rule\nin turn\nat random").unwrap(),
            json!([null, [["rule", ["in turn", "at random"]]]])
        );
        assert_eq!(
            read("code,n\n007,1\n# 8,2\n12,3").unwrap(),
            json!([null, [["code", ["007", "12"]], ["n", [1, 3]]]])
        );
        assert_eq!(read("name\nBig one\nSmall").unwrap(), json!([["Big one", "Small"], []]));
        assert_eq!(
            read("on,n\nTRUE,1\nFalse,2").unwrap(),
            json!([null, [["on", [true, false]], ["n", [1, 2]]]])
        );
    }

    #[test]
    fn what_could_be_misread_is_refused_at_its_line() {
        for (text, line, words) in [
            ("A,1\nB,2", 1, "no header"),
            ("name,n\nA,1\nB,2x\nC,3", 3, "`2x` is not a number"),
            ("name,n\nA,1\nB,NA", 3, "`NA` is not a number"),
            ("name,n,m\nA,1,1\nB,,2", 3, "no value for `n`"),
            ("name,n\nA,1\nB,1,5", 3, "3 cells"),
            ("name,n\nA,1\nB,2\nTotal,3", 4, "a total"),
            ("name;n\nA;1.500\nB;2", 2, "ambiguous"),
            ("name,n\nunit,hours\nA,1\nB,2", 2, "`hours` is not a number"),
            ("name,n\n\"A,1\nB,2", 2, "runs over the end"),
            ("name,n\n", 1, "nothing under it"),
        ] {
            let error = read(text).unwrap_err().to_string();
            assert!(
                error.contains(words) && error.contains(&format!("designs.csv:{line}:")),
                "{text}: {error}"
            );
        }
    }
}
