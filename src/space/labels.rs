//! Solutions in a user's own `labels` and `unit`, for people to read.

use super::parse::words_of;
use super::{Parameter, Space, Variable};
use crate::wording::phrase::with_unit;

impl Variable {
    /// Its name, with the label of an element in place of its number.
    pub(crate) fn title(&self) -> String {
        match (&self.vector, &self.labels[..]) {
            (Some(vector), [label]) if label.parse::<u64>().is_ok() => {
                format!("{vector}[\"{label}\"]")
            }
            (Some(vector), [label]) => format!("{vector}[{label}]"),
            _ => self.name.clone(),
        }
    }

    /// As `title`, with its unit.
    pub(crate) fn heading(&self) -> String {
        with_unit(&self.title(), self.unit.as_deref())
    }

    /// As `rounded_text`, with the labels of a permutation's items.
    pub(crate) fn labelled_text(&self, x: &[f64], digits: usize) -> String {
        if !self.domain.is_permutation() || self.labels.len() != x.len() {
            return self.rounded_text(x, digits);
        }
        x.iter().map(|&item| &self.labels[item as usize - 1][..]).collect::<Vec<_>>().join(", ")
    }
}

impl Parameter<'_> {
    fn labels(&self) -> Option<Vec<&str>> {
        let labels =
            self.variables.iter().map(|element| element.labels.first().map(String::as_str));
        labels.collect::<Option<_>>().filter(|_| self.is_vector())
    }

    /// For a column of its values.
    pub fn heading(&self) -> String {
        let labels = self.labels().map(|labels| format!(": {}", labels.join(", ")));
        let name = format!("{}{}", self.name(), labels.unwrap_or_default());
        with_unit(&name, self.variables[0].unit.as_deref())
    }

    pub fn in_words(&self, x: &[f64]) -> String {
        let value = |variable: &Variable, x: &[f64]| match variable.labels.len() {
            2.. => variable.labelled_text(x, 0),
            _ => variable.short_word(x),
        };
        let values = match (self.labels(), self.variables[0].unit.as_deref()) {
            (None, None) => self.joined(x, value),
            (None, Some(unit)) => format!("{} {unit}", self.joined(x, value)),
            (Some(labels), unit) => {
                let each = self.elements().zip(labels);
                let each = each.map(|((variable, slots), label)| {
                    format!("{label} {}", value(variable, &x[slots]))
                });
                with_unit(&each.collect::<Vec<_>>().join(", "), unit)
            }
        };
        format!("{} = {values}", self.name())
    }

    /// The values in such a text.
    fn labelled_words(&self, text: &str) -> Option<Vec<String>> {
        let first = &self.variables[0];
        let mut text = text.strip_prefix(self.name())?.strip_prefix(" = ")?;
        if let Some(unit) = &first.unit {
            text = text
                .strip_suffix(&format!(" ({unit})"))
                .or(text.strip_suffix(&format!(" {unit}")))?;
        }
        let item =
            |label: &str| Some((first.labels.iter().position(|own| own == label)? + 1).to_string());
        let mut rest = text;
        let value = |label: &str| {
            let after = rest.strip_prefix(label)?.strip_prefix(' ')?;
            let (value, others) = after.split_once(", ").unwrap_or((after, ""));
            rest = others;
            words_of(value).pop()
        };
        match self.labels() {
            Some(labels) => {
                let values: Option<_> = labels.into_iter().map(value).collect();
                values.filter(|_| rest.is_empty())
            }
            None if first.labels.is_empty() => Some(words_of(text)),
            None => text.split(", ").map(item).collect(),
        }
    }
}

impl Space {
    /// As `describe`, with any labels and units.
    pub(crate) fn in_words(&self, x: &[f64]) -> String {
        if self
            .declared
            .iter()
            .all(|variable| variable.labels.is_empty() && variable.unit.is_none())
        {
            return self.describe(x);
        }
        let parts: Vec<String> = self.parameters().map(|parameter| parameter.in_words(x)).collect();
        parts.join("; ")
    }

    /// The values in such a text.
    pub(super) fn labelled_words(&self, text: &str) -> Option<Vec<String>> {
        let mut parts = text.trim().split("; ");
        let each = self.parameters().map(|parameter| parameter.labelled_words(parts.next()?));
        let words = each.collect::<Option<Vec<_>>>()?.concat();
        let needed: usize = self.passed_on().iter().map(Variable::words).sum();
        Some(words).filter(|words| {
            words.len() == needed && parts.next().is_none() && self.row_labels().is_none()
        })
    }
}
