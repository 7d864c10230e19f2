//! A space that is a list of designs. A solution holds one number, the position of a row.
//!
//! Searches see one choice among the rows' labels. Simulators and formulas see the columns, each
//! of which looks its value up by that position.

use serde_json::Value;

use super::{Domain, Space, Variable};
use crate::diagnostics::{Error, Result, nearest};
use crate::wording::phrase::clipped;

/// The name of the choice among rows.
pub const ROW_LABEL: &str = "name";

impl Variable {
    pub(crate) fn is_column(&self) -> bool {
        matches!(self.domain, Domain::Column { .. })
    }

    /// Whether a column has `word` in this row.
    fn has_in_row(&self, row: usize, word: &str) -> bool {
        let Domain::Column { values } = &self.domain else { return false };
        match &values[row] {
            Value::String(text) => text == word,
            Value::Bool(flag) => word.eq_ignore_ascii_case(&flag.to_string()),
            number => number.as_f64() == word.trim_matches(['[', ']']).parse().ok(),
        }
    }
}

impl Space {
    /// The label of each row, if the space is a list of designs.
    pub(crate) fn row_labels(&self) -> Option<&[String]> {
        match &self.declared[..] {
            [Variable { domain: Domain::Choice { values, .. }, .. }, second, ..]
                if second.is_column() =>
            {
                Some(values)
            }
            _ => None,
        }
    }

    pub(crate) fn label_of(&self, x: &[f64]) -> Option<&str> {
        Some(&self.row_labels()?[x[0] as usize])
    }

    /// The declared variables that a simulator gets: all but the label of a row.
    pub(crate) fn passed_on(&self) -> &[Variable] {
        &self.declared[usize::from(self.row_labels().is_some())..]
    }

    /// Whether the columns, if there are any, all follow a choice with as many values as they have.
    pub(super) fn has_sound_columns(&self) -> bool {
        let Some(labels) = self.row_labels() else {
            return !self.declared.iter().any(Variable::is_column);
        };
        self.passed_on().iter().all(|variable| match &variable.domain {
            Domain::Column { values } => values.len() == labels.len(),
            _ => false,
        })
    }

    /// The rows that have these `words`, one for each column.
    pub(crate) fn rows_with(&self, words: &[String]) -> impl Iterator<Item = usize> {
        let columns = self.passed_on();
        let rows = self.row_labels().filter(|_| words.len() == columns.len()).map_or(0, <[_]>::len);
        (0..rows).filter(move |&row| {
            columns.iter().zip(words).all(|(column, word)| column.has_in_row(row, word))
        })
    }

    /// Whether the values in a row name no other, and so can stand for it in files.
    pub(super) fn is_known_by_values(&self, x: &[f64]) -> bool {
        let words: Vec<String> = self.passed_on().iter().map(|column| column.text(x)).collect();
        self.read_row(&words).is_ok_and(|found| found == x)
    }

    /// The row with this label, with these values, or with both.
    pub(crate) fn read_row(&self, words: &[String]) -> Result<Vec<f64>> {
        let labels = self.row_labels().unwrap_or_default();
        let labelled = |text: &str| labels.iter().position(|label| label == text);
        let with_both = || {
            let (label, values) = words.split_first()?;
            labelled(label).filter(|row| self.rows_with(values).any(|other| other == *row))
        };
        let given = words.join(" ");
        let row = labelled(&given).or_else(|| self.rows_with(words).next()).or_else(with_both);
        row.map(|row| vec![row as f64]).ok_or_else(|| {
            let labels: Vec<&str> = labels.iter().map(String::as_str).collect();
            let example = nearest(&given, &labels).or(labels.first().copied()).unwrap_or_default();
            Error::input(format!("`{}` is none of the alternatives", clipped(&given, 200)))
                .help(format!("give a row's name, as in \"{example}\", or all its values in order"))
        })
    }
}
