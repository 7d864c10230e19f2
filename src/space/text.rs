//! Solutions as text and JSON.

use serde_json::{Map, Value, json};

use super::{Domain, Space, Variable};
use crate::error::{Error, Result};
use crate::number;

impl Variable {
    /// The value as a simulator receives it in an argument.
    pub(crate) fn text(&self, x: &[f64]) -> String {
        match &self.domain {
            Domain::Choice { values, .. } => values[x[0] as usize].clone(),
            _ => x.iter().map(|&value| number::exact(value)).collect::<Vec<_>>().join(" "),
        }
    }

    /// The value in a list of values: a choice that is not one plain word is quoted as in JSON.
    fn word(&self, x: &[f64]) -> String {
        let text = self.text(x);
        let plain = !text.is_empty() && !text.contains(|c| is_gap(c) || c == '"' || c == '\'');
        match self.domain {
            Domain::Choice { .. } if !plain => Value::from(text).to_string(),
            _ => text,
        }
    }

    fn json(&self, x: &[f64]) -> Value {
        match &self.domain {
            Domain::Real { .. } => json!(x[0]),
            Domain::Integer { .. } => json!(x[0] as i64),
            Domain::Choice { values, numbers } => {
                let text = &values[x[0] as usize];
                numbers.as_ref().and_then(|_| text.parse().ok()).unwrap_or_else(|| json!(text))
            }
            Domain::Permutation { .. } => x.iter().map(|&item| item as i64).collect(),
        }
    }

    /// What the variable may be, in words.
    pub(crate) fn allowed(&self) -> String {
        match &self.domain {
            Domain::Real { min, max, .. } => {
                format!("a number from {} to {}", number::exact(*min), number::exact(*max))
            }
            Domain::Integer { min, max } => format!("a whole number from {min} to {max}"),
            Domain::Choice { values, .. } => {
                format!("one of {}", number::clipped(&values.join(", "), 200))
            }
            Domain::Permutation { size } => format!("the numbers 1 to {size}, each once"),
        }
    }

    /// The number that stands for `word` in a solution, or NaN.
    fn read(&self, word: &str) -> f64 {
        let number = word.parse::<f64>().unwrap_or(f64::NAN) + 0.0;
        let Domain::Choice { values, numbers } = &self.domain else { return number };
        let position = match numbers {
            Some(numbers) => numbers.iter().position(|&known| known == number),
            None => values.iter().position(|known| known == word),
        };
        position.map_or(f64::NAN, |position| position as f64)
    }
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || c == ','
}

/// Splits at spaces and commas, keeping quoted values whole.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut rest = text.trim_start_matches(is_gap);
    while !rest.is_empty() {
        let mut quoted = serde_json::Deserializer::from_str(rest).into_iter::<String>();
        let length = if let Some(Ok(word)) = quoted.next() {
            words.push(word);
            quoted.byte_offset()
        } else {
            let length = rest.find(is_gap).unwrap_or(rest.len());
            words.push(rest[..length].to_owned());
            length
        };
        rest = rest[length..].trim_start_matches(is_gap);
    }
    words
}

impl Space {
    pub(crate) fn parts<'a>(
        &'a self,
        x: &'a [f64],
    ) -> impl Iterator<Item = (&'a Variable, &'a [f64])> {
        self.slots().map(|(at, variable)| (variable, &x[at..at + variable.width()]))
    }

    /// The values in declared order, as files and the command line have them.
    pub(crate) fn format(&self, x: &[f64]) -> String {
        self.parts(x).map(|(variable, x)| variable.word(x)).collect::<Vec<_>>().join(" ")
    }

    /// `name = value` for each variable, with reals cut to a millionth of their range or size.
    pub(crate) fn describe(&self, x: &[f64]) -> String {
        let part = |(variable, x): (&Variable, &[f64])| match variable.domain {
            Domain::Real { min, max, .. } => {
                let digits = 6 + libm::log10(x[0].abs() / (max - min)).ceil() as usize;
                format!("{} = {}", variable.name, number::significant(x[0], digits.min(17)))
            }
            _ => format!("{} = {}", variable.name, variable.word(x)),
        };
        self.parts(x).map(part).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn json(&self, x: &[f64]) -> Map<String, Value> {
        self.parts(x).map(|(variable, x)| (variable.name.clone(), variable.json(x))).collect()
    }

    /// Reads what [`Space::format`] or [`Space::describe`] writes, also with the apostrophe that
    /// guards a CSV cell.
    pub(crate) fn parse(&self, text: &str) -> Result<Vec<f64>> {
        let mut words = words(text.strip_prefix('\'').unwrap_or(text));
        if words.len() == self.dimension + 2 * self.variables.len() {
            for (at, variable) in self.slots() {
                if words[at] == variable.name && words[at + 1] == "=" {
                    words.drain(at..at + 2);
                }
            }
        }
        self.parse_words(&words)
    }

    pub(crate) fn parse_words(&self, words: &[String]) -> Result<Vec<f64>> {
        let x = self.parse_unconstrained(words)?;
        if !self.allows(&x) {
            return Err(Error::input(format!("{} breaks the constraints", self.describe(&x)))
                .help("give a solution that meets every one of the problem's `constraints`"));
        }
        Ok(x)
    }

    pub(crate) fn parse_unconstrained(&self, words: &[String]) -> Result<Vec<f64>> {
        if words.len() != self.dimension {
            let each = self.variables.iter().map(|v| format!("{} ({})", v.name, v.allowed()));
            let (needed, given) = (number::counted(self.dimension as u64, "value"), words.len());
            let order = number::clipped(&each.collect::<Vec<_>>().join(", "), 600);
            return Err(Error::input(format!("a solution has {needed}, not {given}"))
                .help(format!("give, separated by spaces: {order}")));
        }
        let mut x = Vec::with_capacity(self.dimension);
        for (at, variable) in self.slots() {
            let words = &words[at..at + variable.width()];
            x.extend(words.iter().map(|word| variable.read(word)));
            if !variable.domain.contains(&x[at..]) {
                let given = number::clipped(&words.join(" "), 80);
                return Err(Error::input(format!(
                    "`{given}` is not a value of `{}`",
                    variable.name
                ))
                .help(format!("it must be {}", variable.allowed())));
            }
        }
        Ok(x)
    }
}
