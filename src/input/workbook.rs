//! Turns a sheet of an Excel workbook into tab-separated text with a line for each row, so that every
//! reader of tables takes it, and a line's number is that of the row.

use std::io::Cursor;
use std::sync::Arc;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::ReadingLog;
use crate::diagnostics::{Error, Result, Source, limits, suggest};
use crate::wording::{number, phrase};

/// A workbook is a zip archive.
pub const ARCHIVE_MARK: &[u8] = b"PK\x03\x04";

/// The path and the sheet in `runs.xlsx#March`.
pub fn split_sheet(name: &str) -> (&str, Option<&str>) {
    const JOINT: &str = ".xlsx#";
    match name.to_ascii_lowercase().find(JOINT) {
        Some(at) => (&name[..at + JOINT.len() - 1], Some(&name[at + JOINT.len()..])),
        None => (name, None),
    }
}

/// The `wanted` sheet, or else the first visible one that holds anything.
pub fn read_sheet(
    name: &str,
    bytes: &[u8],
    wanted: Option<&str>,
    log: &mut ReadingLog,
) -> Result<Arc<Source>> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|cause| unreadable(name, &cause))?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| {
        sheet.typ == SheetType::WorkSheet
            && (wanted.is_some() || sheet.visible == SheetVisible::Visible)
    });
    let mut sheets: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = wanted {
        let found = sheets.iter().find(|sheet| sheet.to_lowercase() == wanted.to_lowercase());
        let found = found.ok_or_else(|| {
            Error::input(format!("{name} has no sheet `{}`", phrase::clipped(wanted, 80)))
                .help(suggest(wanted, &Vec::from_iter(sheets.iter().map(String::as_str))))
        })?;
        sheets = vec![found.clone()];
    }
    for (at, sheet) in sheets.iter().enumerate() {
        let title = format!("{name}#{sheet}");
        let rows = rows_of(&mut book, sheet, &title)?;
        if rows.is_empty() {
            continue;
        }
        let source = Source::new(title, as_text(&rows));
        let mut is_filled =
            |other: &&String| !rows_of(&mut book, other, name).is_ok_and(|rows| rows.is_empty());
        if let Some(other) = sheets[at + 1..].iter().find(&mut is_filled) {
            log.warn(&source, &format!("only this sheet is read, and not `{other}`; to choose one, add # and its name to the file's"));
        }
        return Ok(source);
    }
    Err(Error::input(format!("{name} holds no table"))
        .help("fill in a sheet, and save the workbook; a hidden sheet has to be named, as in runs.xlsx#March"))
}

fn unreadable(name: &str, cause: &XlsxError) -> Error {
    Error::input(format!("{name} is not an Excel workbook, or is damaged: {cause}"))
        .help("save it as .xlsx without a password, or as CSV")
}

/// Each row's fields, up to the last that holds anything. It reads a cell at a time, since one stray cell
/// in a far corner would make a whole range huge.
fn rows_of(book: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, title: &str) -> Result<Vec<Vec<String>>> {
    let unreadable = |cause: XlsxError| unreadable(title, &cause);
    let mut cells = book.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let mut rows: Vec<Vec<String>> = Vec::new();
    let (mut width, mut bytes) = (0, 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
        let [row, column] = [cell.pos.0, cell.pos.1].map(|at| at as usize);
        let place = || format!("row {}, column {} of {title}", row + 1, column + 1);
        if cell.value == DataRef::Empty && cell.formula.is_some() {
            return Err(Error::input(format!("the formula in {} has no stored value", place()))
                .help(
                    "open the workbook in a spreadsheet and save it, which works its formulas out",
                ));
        }
        let Some(field) = field_of(&cell.value) else { continue };
        (width, bytes) = (width.max(column + 1), bytes + field.len() as u64);
        let height = rows.len().max(row + 1);
        if height.saturating_mul(width) > limits::CSV_CELLS || bytes > 4 * limits::DATA_BYTES {
            return Err(Error::input(format!("the table is too large at {}", place()))
                .help(format!("the limit is {} cells; clear any stray ones", limits::CSV_CELLS)));
        }
        rows.resize_with(height, Vec::new);
        let length = rows[row].len().max(column + 1);
        rows[row].resize_with(length, String::new);
        rows[row][column] = field;
    }
    Ok(rows)
}

/// None for an empty cell. A number has all its digits, however it is shown.
fn field_of(value: &DataRef<'_>) -> Option<String> {
    let quoted = |text: &str| {
        let text = text.replace(char::is_control, " ").replace('"', "\"\"");
        (!text.trim().is_empty()).then(|| format!("\"{text}\""))
    };
    match value {
        DataRef::Empty => None,
        DataRef::Int(value) => Some(value.to_string()),
        DataRef::Float(value) => Some(number::exact(*value)),
        DataRef::Bool(flag) => Some(flag.to_string()),
        DataRef::Error(error) => Some(error.to_string()),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        // Excel makes a date of a mistyped 1.5, and the count of days must not pass for that number.
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let date = format!("{year}-{month:02}-{day:02}");
            let time = format!("{hour:02}:{minute:02}:{second:02}");
            Some(match moment.as_f64() {
                ..1.0 => time,
                days if days.fract() == 0.0 => date,
                _ => format!("{date}T{time}"),
            })
        }
    }
}

/// Every line has the full width, as in a CSV file that a spreadsheet saves.
fn as_text(rows: &[Vec<String>]) -> String {
    let width = rows.iter().map(Vec::len).max().unwrap_or(1);
    let line = |row: &Vec<String>| row.join("\t") + &"\t".repeat(width - row.len().max(1)) + "\n";
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use rust_xlsxwriter::{Format, Workbook};

    use super::*;

    fn read(book: &mut Workbook, wanted: Option<&str>) -> (Result<String>, Vec<String>) {
        let mut log = ReadingLog::default();
        let source = read_sheet("a.xlsx", &book.save_to_buffer().unwrap(), wanted, &mut log);
        (source.map(|source| source.text.clone()), log.warnings)
    }

    #[test]
    fn a_row_is_a_line_with_every_digit_and_a_date_is_no_number() {
        let mut book = Workbook::new();
        let [rounded, date] = ["0.0", "d-mmm"].map(|code| Format::new().set_num_format(code));
        let sheet = book.add_worksheet();
        sheet.write(1, 0, "a \"b\"\nc").unwrap().write(1, 2, true).unwrap();
        sheet.write_with_format(2, 0, 0.123_456_789, &rounded).unwrap();
        sheet.write_with_format(2, 1, 46_143, &date).unwrap();
        let expected = "\t\t\n\"a \"\"b\"\" c\"\t\ttrue\n0.123456789\t2026-05-01\t\n";
        assert_eq!(read(&mut book, None).0.unwrap(), expected);
    }

    #[test]
    fn the_first_sheet_with_a_table_is_read_unless_another_is_named() {
        let mut book = Workbook::new();
        book.add_worksheet();
        book.add_worksheet().set_hidden(true).write(0, 0, 1).unwrap();
        book.add_worksheet().set_name("March").unwrap().write(0, 0, 2).unwrap();
        book.add_worksheet().set_name("April").unwrap().write(0, 0, 3).unwrap();
        let (text, warnings) = read(&mut book, None);
        assert_eq!(text.unwrap(), "2\n");
        assert!(warnings[0].starts_with("a.xlsx#March: only this sheet is read, and not `April`"));
        let (text, warnings) = read(&mut book, Some("april"));
        assert!(text.unwrap() == "3\n" && warnings.is_empty());
        assert!(read(&mut book, Some("Aprl")).0.unwrap_err().to_string().contains("`April`"));
        assert_eq!(split_sheet("a#b/c.XLSX#May #2"), ("a#b/c.XLSX", Some("May #2")));
    }

    #[test]
    fn a_stray_cell_in_the_far_corner_is_refused_at_once() {
        let mut book = Workbook::new();
        book.add_worksheet().write(0, 0, 1).unwrap().write(1_000_000, 16_000, 1).unwrap();
        let error = read(&mut book, None).0.unwrap_err().to_string();
        assert!(error.contains("too large at row 1000001, column 16001"), "{error}");
    }
}
