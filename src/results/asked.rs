//! `asked.csv` and `asked.xlsx`: the rows that people are to run, with empty cells for their results.

use std::fs;
use std::path::Path;

use rust_xlsxwriter::{Format, Workbook, XlsxError};
use serde_json::Value;

use super::output::{JOURNAL, write_file};
use super::sheet::Sheet;
use crate::calls::{AskedCall, Book};
use crate::diagnostics::{Error, Result};
use crate::disk::{remove, write_with};
use crate::input::sha256;
use crate::problem::{CALL_HEADING, Instance, SEED_HEADING, VALUE_HEADING};
use crate::wording::number;

const ASKED: [&str; 2] = ["asked.csv", "asked.xlsx"];
/// Has the hash of each, as it was written.
const HASHES: &str = "asked-hashes.txt";

pub struct AskedTable {
    pub headings: Vec<String>,
    /// Without the cells for results. Each value has the type that the spec gave it.
    pub rows: Vec<Vec<Value>>,
}

/// A permutation is its items, with spaces.
fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(text_of).collect::<Vec<_>>().join(" "),
        _ => value.as_f64().map_or_else(|| value.to_string(), number::exact),
    }
}

impl AskedTable {
    /// Of the calls with these `numbers`.
    pub fn of(problem: &Instance, book: &Book, numbers: &[usize]) -> Self {
        let (space, outputs) = (&problem.facts.space, &problem.facts.outputs);
        let mut headings = vec![CALL_HEADING.to_owned()];
        headings.extend(space.in_scenario(1).declared().iter().map(|own| own.name.clone()));
        headings.push(SEED_HEADING.into());
        headings.extend(
            outputs.iter().cloned().chain(outputs.is_empty().then(|| VALUE_HEADING.into())),
        );
        let row = |&number: &usize| {
            let AskedCall { x, seed, .. } = &book.calls[number - 1].asked;
            let space = space.in_scenario(*seed);
            let values = space.elements().map(|(variable, slots)| variable.literal(&x[slots]));
            [number.into()].into_iter().chain(values).chain([(*seed).into()]).collect()
        };
        Self { headings, rows: numbers.iter().map(row).collect() }
    }

    /// People fill these files in where they are. Any that is not as it was written gets another name,
    /// which the remarks tell of.
    pub fn keep_filled_in(folder: &Path) -> Result<Vec<String>> {
        let hashes = fs::read_to_string(folder.join(JOURNAL).join(HASHES)).unwrap_or_default();
        let mut remarks = Vec::new();
        for path in ASKED.map(|name| folder.join(name)) {
            if !path.exists() || fs::read(&path).is_ok_and(|bytes| hashes.contains(&sha256(&bytes)))
            {
                continue;
            }
            let extension = path.extension().unwrap_or_default().to_string_lossy();
            let mut names = (1..).map(|count| folder.join(format!("filled-{count}.{extension}")));
            let kept = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
            fs::rename(&path, &kept).map_err(|cause| {
                Error::io("rename", &path, cause).help("close it in any program that has it open")
            })?;
            remarks.push(format!(
                "{} had been edited, and is kept as {}.",
                path.display(),
                kept.display()
            ));
        }
        Ok(remarks)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let [csv, workbook] = ASKED.map(|name| folder.join(name));
        let text = self.csv();
        // A sheet has only so many columns.
        let bytes = self.workbook().ok();
        let hashes =
            [text.as_bytes()].into_iter().chain(bytes.as_deref()).map(|own| sha256(own) + "\n");
        write_file(&folder.join(JOURNAL).join(HASHES), &hashes.collect::<String>())?;
        write_file(&csv, &text)?;
        match bytes {
            Some(bytes) => write_with(&workbook, false, |out| out.write_all(&bytes)),
            None => remove(&workbook),
        }
    }

    pub fn csv(&self) -> String {
        Sheet::text_of(|sheet| {
            self.headings.iter().fold(&mut *sheet, |sheet, name| sheet.text(name)).end();
            for row in &self.rows {
                row.iter().fold(&mut *sheet, |sheet, value| sheet.text(&text_of(value)));
                sheet.fields(self.headings[row.len()..].iter().map(|_| "")).end();
            }
        })
    }

    fn workbook(&self) -> Result<Vec<u8>, XlsxError> {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet.write_row_with_format(0, 0, &self.headings, &Format::new().set_bold())?;
        for (values, row) in self.rows.iter().zip(1..) {
            for (value, column) in values.iter().zip(0..) {
                match value.as_f64() {
                    Some(number) => sheet.write_number(row, column, number)?,
                    None => sheet.write_string(row, column, text_of(value))?,
                };
            }
        }
        sheet.set_freeze_panes(1, 0)?.autofit();
        book.save_to_buffer()
    }
}
