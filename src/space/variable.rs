//! A decision variable and its domain.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::limits;
use crate::random::{Rng, below, unit};

/// A named decision variable.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) domain: Domain,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Domain {
    Real {
        min: f64,
        max: f64,
        log: bool,
    },
    Integer {
        min: i64,
        max: i64,
    },
    /// The values as text, and as numbers too if every one is a number.
    Choice {
        values: Vec<String>,
        numbers: Option<Vec<f64>>,
    },
    Permutation {
        size: usize,
    },
}

/// Integers are held in floats, which count exactly up to about 9e15.
const LARGEST_INTEGER: u64 = 1_000_000_000_000_000;

impl Variable {
    /// A real number from `min` to `max`.
    pub fn real(name: &str, min: f64, max: f64) -> Self {
        Self { name: name.into(), domain: Domain::Real { min, max, log: false } }
    }

    /// A positive real number from `min` to `max`, searched on a logarithmic scale.
    pub fn log_real(name: &str, min: f64, max: f64) -> Self {
        Self { name: name.into(), domain: Domain::Real { min, max, log: true } }
    }

    /// A whole number from `min` to `max`, both included.
    pub fn integer(name: &str, min: i64, max: i64) -> Self {
        Self { name: name.into(), domain: Domain::Integer { min, max } }
    }

    /// One of `values`. A solution holds its position, counted from 0.
    pub fn choice(name: &str, values: &[&str]) -> Self {
        let values = values.iter().map(|&value| value.to_owned()).collect();
        Self { name: name.into(), domain: Domain::Choice { values, numbers: None } }
    }

    /// An order of the numbers 1 to `size`, which takes `size` places in a solution.
    pub fn permutation(name: &str, size: usize) -> Self {
        Self { name: name.into(), domain: Domain::Permutation { size } }
    }

    /// How many numbers of a solution are this variable's.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        match self.domain {
            Domain::Permutation { size } => size,
            _ => 1,
        }
    }

    pub(crate) fn is_identifier(name: &str) -> bool {
        name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let fault = match &self.domain {
            _ if !Self::is_identifier(&self.name) => {
                "a name is letters, digits and `_`, and does not start with a digit".to_owned()
            }
            Domain::Real { min, max, .. } if !(min < max && (max - min).is_finite()) => {
                "`min` must be below `max`, and the range finite".into()
            }
            Domain::Real { min, log: true, .. } if *min <= 0.0 => {
                "a log scale needs `min` above 0".into()
            }
            Domain::Integer { min, max } if min > max => "`min` must not be above `max`".into(),
            Domain::Integer { min, max }
                if min.unsigned_abs().max(max.unsigned_abs()) > LARGEST_INTEGER =>
            {
                format!("`min` and `max` must be within {LARGEST_INTEGER:e} of 0")
            }
            Domain::Choice { values, .. }
                if values.is_empty()
                    || values.iter().collect::<std::collections::HashSet<_>>().len()
                        < values.len() =>
            {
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

impl Domain {
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Real { .. } | Self::Integer { .. })
    }

    pub fn is_permutation(&self) -> bool {
        matches!(self, Self::Permutation { .. })
    }

    /// The first value and the number of values of an integer or a choice.
    #[inline]
    pub fn ladder(&self) -> Option<(f64, u64)> {
        match self {
            Self::Integer { min, max } => Some((*min as f64, (max - min + 1) as u64)),
            Self::Choice { values, .. } => Some((0.0, values.len() as u64)),
            _ => None,
        }
    }

    pub fn size(&self) -> Option<f64> {
        match self {
            Self::Permutation { size } => Some((1..=*size).map(|i| i as f64).product()),
            _ => self.ladder().map(|(_, count)| count as f64),
        }
    }

    /// Where a real `value` lies in its range, from 0 to 1, on the variable's scale.
    pub fn fraction_of(&self, value: f64) -> f64 {
        match *self {
            Self::Real { min, max, log: true } => {
                (libm::log(value) - libm::log(min)) / (libm::log(max) - libm::log(min))
            }
            Self::Real { min, max, .. } => (value - min) / (max - min),
            _ => self.ladder().map_or(0.5, |(first, n)| (value - first + 0.5) / n as f64),
        }
    }

    /// The value at `fraction` of the range. Each integer or choice owns an equal part of it.
    #[inline]
    pub fn at_fraction(&self, fraction: f64) -> f64 {
        match *self {
            Self::Real { min, max, log: true } => {
                let (low, high) = (libm::log(min), libm::log(max));
                libm::exp(low + fraction * (high - low)).clamp(min, max)
            }
            Self::Real { min, max, .. } => (min + fraction * (max - min)).clamp(min, max),
            _ => self.ladder().map_or(f64::NAN, |(first, n)| {
                first + ((fraction * n as f64) as u64).min(n - 1) as f64
            }),
        }
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng, out: &mut [f64]) {
        if self.is_permutation() {
            for i in 0..out.len() {
                let j = below(rng, i as u64 + 1) as usize;
                out[i] = out[j];
                out[j] = (i as i64 + 1) as f64;
            }
        } else if let Some((first, count)) = self.ladder() {
            out[0] = first + below(rng, count) as f64;
        } else {
            out[0] = self.at_fraction(unit(rng));
        }
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        let on_ladder = |value: f64, (first, count): (f64, u64)| {
            value.fract() == 0.0 && value >= first && value - first < count as f64
        };
        match *self {
            Self::Real { min, max, .. } => (min..=max).contains(&x[0]),
            Self::Permutation { size } => {
                let mut seen = vec![false; size];
                x.iter().all(|&item| {
                    on_ladder(item, (1.0, size as u64))
                        && !std::mem::replace(&mut seen[item as usize - 1], true)
                })
            }
            _ => self.ladder().is_some_and(|ladder| on_ladder(x[0], ladder)),
        }
    }
}
