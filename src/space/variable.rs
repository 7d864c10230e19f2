//! A decision variable.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Domain;
use super::stepped::LARGEST_INTEGER;
use crate::diagnostics::{Error, Result, limits};
use crate::formula::Symbol;

/// A named decision variable.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    /// An element of a vector is named as in `agents[1]`.
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) domain: Domain,
    /// The vector that it is an element of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) vector: Option<String>,
    /// For people: that of an element, or those of a permutation's items.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) labels: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) unit: Option<String>,
}

/// Whether `text` can name a variable or an output.
pub fn is_name(text: &str) -> bool {
    !text.trim().is_empty()
        && !text.contains(char::is_control)
        && text.chars().count() <= limits::LABEL
}

fn has_repeats(values: &[String]) -> bool {
    values.iter().collect::<std::collections::HashSet<_>>().len() < values.len()
}

impl Variable {
    pub(crate) fn new(name: &str, domain: Domain) -> Self {
        Self { name: name.into(), domain, vector: None, labels: Vec::new(), unit: None }
    }

    /// A real number from `min` to `max`.
    pub fn real(name: &str, min: f64, max: f64) -> Self {
        Self::new(name, Domain::Real { min, max, log: false })
    }

    /// A positive real number from `min` to `max`, searched on a logarithmic scale.
    pub fn log_real(name: &str, min: f64, max: f64) -> Self {
        Self::new(name, Domain::Real { min, max, log: true })
    }

    /// A whole number from `min` to `max`, both included.
    pub fn integer(name: &str, min: i64, max: i64) -> Self {
        Self::new(name, Domain::Integer { min, max, log: false })
    }

    /// One of `values`. A solution holds its position, counted from 0.
    pub fn choice(name: &str, values: &[&str]) -> Self {
        let values = values.iter().map(|&value| value.to_owned()).collect();
        Self::new(name, Domain::Choice { values, numbers: None, literals: Vec::new() })
    }

    /// An order of the numbers 1 to `size`, which takes `size` places in a solution.
    pub fn permutation(name: &str, size: usize) -> Self {
        Self::new(name, Domain::Permutation { size })
    }

    /// How many numbers of a solution are this variable's.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        match self.domain {
            Domain::Permutation { size } => size,
            Domain::Fixed { .. } | Domain::Column { .. } => 0,
            _ => 1,
        }
    }

    /// What its name stands for in a formula, if its numbers start at `slot`.
    pub(super) fn symbol(&self, slot: usize) -> Symbol {
        match &self.domain {
            Domain::Real { .. } | Domain::Integer { .. } => Symbol::Input(slot),
            &Domain::Stepped(super::Stepped { first, step, divisor, .. }) => {
                Symbol::Stepped { slot, first, step, divisor }
            }
            Domain::Choice { numbers: Some(numbers), .. } => Symbol::Numbers(slot, numbers.clone()),
            Domain::Choice { values, .. } => Symbol::Texts(slot, values.clone()),
            Domain::Permutation { size } => {
                Symbol::Vector((slot..slot + size).map(Symbol::Input).collect())
            }
            Domain::Fixed { value: Value::Number(number) } => {
                Symbol::Constant(number.as_f64().unwrap_or(f64::NAN))
            }
            Domain::Fixed { .. } => Symbol::Text(self.text(&[])),
            Domain::Column { values } => match values.iter().map(Value::as_f64).collect() {
                Some(numbers) => Symbol::Numbers(slot, numbers),
                None => Symbol::Texts(
                    slot,
                    (0..values.len()).map(|row| self.text(&[row as f64])).collect(),
                ),
            },
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let fault = match &self.domain {
            _ if !is_name(&self.name) => {
                format!("a name is one line of text, of at most {} characters", limits::LABEL)
            }
            Domain::Real { min, max, .. } if !(min < max && (max - min).is_finite()) => {
                "`min` must be below `max`, and the range finite".into()
            }
            Domain::Integer { min, max, .. } if min > max => "`min` must not be above `max`".into(),
            Domain::Integer { min, max, .. }
                if min.unsigned_abs().max(max.unsigned_abs()) > LARGEST_INTEGER as u64 =>
            {
                format!("`min` and `max` must be within {LARGEST_INTEGER:e} of 0")
            }
            Domain::Stepped(stepped) if !stepped.is_sound() => {
                format!("`step` must cut the range into fewer than {LARGEST_INTEGER:e} parts")
            }
            domain if domain.is_log() && domain.number(domain.ends()[0]) <= 0.0 => {
                "a log scale needs `min` above 0".into()
            }
            Domain::Choice { values, .. } if values.is_empty() || has_repeats(values) => {
                "`values` needs at least one value, and none twice".into()
            }
            Domain::Permutation { size } if !(2..=limits::DIMENSION).contains(size) => {
                format!("`size` must be from 2 to the limit of {}", limits::DIMENSION)
            }
            _ => return Ok(()),
        };
        Err(Error::input(format!("variable `{}`: {fault}", self.name)))
    }
}
