//! Writes a CSV file, with exact numbers and with users' text kept as text.

use std::io::{self, Write};
use std::path::Path;

use super::Results;
use crate::diagnostics::Result;
use crate::disk::write_with;
use crate::space::Variable;
use crate::stats::Interval;
use crate::wording::number;

/// A CSV file under way. It keeps the first error, so that rows can be written as one expression.
pub struct Sheet<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    outcome: csv::Result<()>,
}

impl Sheet<'_> {
    pub fn write(path: &Path, fill: impl FnOnce(&mut Sheet<'_>) -> Result<()>) -> Result<()> {
        write_with(path, false, |out| {
            let mut sheet = Sheet { writer: csv::Writer::from_writer(out), outcome: Ok(()) };
            fill(&mut sheet).map_err(io::Error::other)?;
            sheet.outcome?;
            sheet.writer.flush()
        })
    }

    pub fn text_of(fill: impl FnOnce(&mut Sheet<'_>)) -> String {
        let mut bytes = Vec::new();
        fill(&mut Sheet { writer: csv::Writer::from_writer(&mut bytes), outcome: Ok(()) });
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub fn field(&mut self, text: &str) -> &mut Self {
        if self.outcome.is_ok() {
            self.outcome = self.writer.write_field(text);
        }
        self
    }

    pub fn fields<'t>(&mut self, texts: impl IntoIterator<Item = &'t str>) -> &mut Self {
        texts.into_iter().fold(self, Self::field)
    }

    /// A user's text. An apostrophe keeps a spreadsheet from running it as a formula.
    pub fn text(&mut self, text: &str) -> &mut Self {
        let numbers = || text.split(' ').all(|word| word.parse::<f64>().is_ok_and(f64::is_finite));
        let risky =
            text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
        if risky && !numbers() { self.field(&format!("'{text}")) } else { self.field(text) }
    }

    /// The value of a variable, whose numbers are `x`.
    pub fn variable(&mut self, variable: &Variable, x: &[f64]) -> &mut Self {
        let text = variable.text(x);
        if variable.holds_words() { self.text(&text) } else { self.field(&text) }
    }

    pub fn plain(&mut self, value: Option<impl ToString>) -> &mut Self {
        self.field(&value.map_or_else(String::new, |value| value.to_string()))
    }

    pub fn counts<const N: usize>(&mut self, counts: [u64; N]) -> &mut Self {
        counts.into_iter().fold(self, |sheet, count| sheet.plain(Some(count)))
    }

    pub fn floats<const N: usize>(&mut self, values: [impl Into<Option<f64>>; N]) -> &mut Self {
        values.into_iter().fold(self, |sheet, value| {
            sheet.plain(value.into().filter(|value| !value.is_nan()).map(number::exact))
        })
    }

    pub fn interval(&mut self, interval: Option<Interval>) -> &mut Self {
        self.floats([interval.map(|ends| ends.low), interval.map(|ends| ends.high)])
    }

    pub fn cell(&mut self, results: &Results, cell: usize) -> &mut Self {
        let problem = results.design().problem_of(cell);
        let algorithm = results.design().algorithm_of(cell);
        self.text(&problem.label).text(&algorithm.label)
    }

    pub fn end(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = self.writer.write_record(None::<&str>);
        }
    }
}
