//! Solutions as text and JSON.

use serde_json::{Map, Value, json};

use super::{Domain, Space, Variable};
use crate::wording::{number, phrase};

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        _ => value
            .as_f64()
            .filter(|_| value.is_f64())
            .map_or_else(|| value.to_string(), number::exact),
    }
}

impl Variable {
    /// The value as files hold it.
    pub(crate) fn text(&self, x: &[f64]) -> String {
        match &self.domain {
            Domain::Choice { values, .. } => values[x[0] as usize].clone(),
            Domain::Fixed { value } => plain(value),
            Domain::Column { values } => plain(&values[x[0] as usize]),
            // Only a person runs a value between two steps, and would not know it by its rounding errors.
            Domain::Stepped(stepped) if x[0].fract() != 0.0 => {
                number::significant(stepped.value(x[0]), 14)
            }
            domain => {
                let words = x.iter().map(|&held| number::exact(domain.number(held)));
                words.collect::<Vec<_>>().join(" ")
            }
        }
    }

    /// Whether its values are a user's words, and not numbers of our writing.
    pub(crate) fn holds_words(&self) -> bool {
        match &self.domain {
            Domain::Column { values } => values[0].is_string(),
            domain => {
                matches!(domain, Domain::Choice { .. } | Domain::Fixed { value: Value::String(_) })
            }
        }
    }

    /// Whether any of its values is a text, though it may look like a number.
    pub(crate) fn has_texts(&self) -> bool {
        match &self.domain {
            Domain::Choice { literals, numbers: None, .. } if literals.is_empty() => true,
            Domain::Choice { literals: values, .. } | Domain::Column { values } => {
                values.iter().any(Value::is_string)
            }
            domain => matches!(domain, Domain::Fixed { value: Value::String(_) }),
        }
    }

    /// The value in a list of values: a text that is not one plain word is quoted as in JSON.
    fn word(&self, x: &[f64]) -> String {
        let text = self.text(x);
        let plain = !text.is_empty() && !text.contains(|c| is_gap(c) || c == '"' || c == '\'');
        if self.holds_words() && !plain { Value::from(text).to_string() } else { text }
    }

    /// As `text`, with a real cut to a millionth of its range or size.
    pub(crate) fn short_text(&self, x: &[f64]) -> String {
        self.rounded_text(x, 6)
    }

    /// As `text`, with a real cut to so many digits of its range or size.
    pub(crate) fn rounded_text(&self, x: &[f64], digits: usize) -> String {
        let Domain::Real { min, max, .. } = self.domain else { return self.text(x) };
        let digits = digits + libm::log10(x[0].abs() / (max - min)).ceil() as usize;
        number::significant(x[0], digits.min(17))
    }

    pub(super) fn short_word(&self, x: &[f64]) -> String {
        if self.holds_words() { self.word(x) } else { self.short_text(x) }
    }

    pub(crate) fn json(&self, x: &[f64]) -> Value {
        match &self.domain {
            Domain::Real { .. } => json!(x[0]),
            Domain::Integer { .. } => json!(x[0] as i64),
            Domain::Stepped(stepped) if stepped.whole => json!(stepped.value(x[0]) as i64),
            Domain::Stepped(stepped) => json!(stepped.value(x[0])),
            Domain::Choice { values, numbers, .. } => {
                let text = &values[x[0] as usize];
                numbers.as_ref().and_then(|_| text.parse().ok()).unwrap_or_else(|| json!(text))
            }
            Domain::Permutation { .. } => x.iter().map(|&item| item as i64).collect(),
            Domain::Fixed { value } => value.clone(),
            Domain::Column { values } => values[x[0] as usize].clone(),
        }
    }

    /// As `json`, but a choice among flags or mixed values keeps the type that the spec gave it.
    pub(crate) fn literal(&self, x: &[f64]) -> Value {
        match &self.domain {
            Domain::Choice { literals, .. } if !literals.is_empty() => {
                literals[x[0] as usize].clone()
            }
            _ => self.json(x),
        }
    }

    /// What the variable may be, in words.
    pub(crate) fn allowed(&self) -> String {
        match &self.domain {
            Domain::Real { min, max, .. } => {
                format!("a number from {} to {}", number::exact(*min), number::exact(*max))
            }
            Domain::Integer { min, max, .. } => format!("a whole number from {min} to {max}"),
            Domain::Stepped(stepped) => {
                let [min, max] = [0, stepped.count - 1].map(|index| self.text(&[index as f64]));
                format!(
                    "a number from {min} to {max} in steps of {}",
                    number::exact(stepped.spacing())
                )
            }
            Domain::Choice { values, .. } => {
                format!("one of {}", phrase::clipped(&values.join(", "), 200))
            }
            Domain::Permutation { size } => format!("the numbers 1 to {size}, each once"),
            Domain::Fixed { .. } => format!("its fixed value, {}", self.word(&[])),
            Domain::Column { .. } => "as in a row of the alternatives".into(),
        }
    }
}

pub(super) fn is_gap(c: char) -> bool {
    c.is_whitespace() || c == ','
}

impl Space {
    /// The values in declared order, as files and the command line have them. The label of a row
    /// comes first only where the values would name another.
    pub(crate) fn format(&self, x: &[f64]) -> String {
        let skips_label = self.row_labels().is_some() && self.is_known_by_values(x);
        let elements = self.elements().skip(usize::from(skips_label));
        let words = elements.map(|(variable, slots)| variable.word(&x[slots]));
        words.collect::<Vec<_>>().join(" ")
    }

    /// `name = value` for each parameter, for people.
    pub(crate) fn describe(&self, x: &[f64]) -> String {
        let parts = self.parameters().map(|parameter| {
            format!("{} = {}", parameter.name(), parameter.joined(x, Variable::short_word))
        });
        let values = parts.collect::<Vec<_>>().join(", ");
        match self.label_of(x) {
            Some(label) => format!("{label} ({values})"),
            None => values,
        }
    }

    /// As `describe`, cut to a length that suits a message.
    pub(crate) fn quote(&self, x: &[f64]) -> String {
        crate::wording::phrase::clipped(&self.describe(x), 400)
    }

    /// The label of a row of `alternatives`, or else as `describe`.
    pub(crate) fn name_of(&self, x: &[f64]) -> String {
        self.label_of(x).map_or_else(|| self.describe(x), str::to_owned)
    }

    pub(crate) fn json(&self, x: &[f64]) -> Map<String, Value> {
        self.parameters().map(|p| (p.name().to_owned(), p.json(x, Variable::json))).collect()
    }

    /// As a Python function gets them.
    pub(crate) fn keywords(&self, x: &[f64]) -> Map<String, Value> {
        self.parameters().map(|p| (p.name().to_owned(), p.json(x, Variable::literal))).collect()
    }

    /// `x`, with the value of each stepped variable in place of its number of steps.
    pub(crate) fn numbers(&self, x: &[f64]) -> Vec<f64> {
        let numbers = self.elements().flat_map(|(variable, slots)| {
            x[slots].iter().map(|&held| variable.domain.number(held))
        });
        numbers.collect()
    }
}
