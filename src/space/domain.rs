//! The values that one variable can take.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Stepped;
use crate::random::{Rng, below, unit};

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
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        log: bool,
    },
    /// A solution holds the number of steps.
    Stepped(Stepped),
    /// The values as text, and as numbers too if every one is a number.
    Choice {
        values: Vec<String>,
        numbers: Option<Vec<f64>>,
        /// The values with the types that the spec gave them. Stored results lack them.
        #[serde(skip)]
        literals: Vec<Value>,
    },
    Permutation {
        size: usize,
    },
    /// It has no place in a solution, so no search knows of it.
    Fixed {
        value: Value,
    },
    /// A column of `alternatives`. It has no place of its own, and reads that of the row.
    Column {
        values: Vec<Value>,
    },
}

/// The numbers that a solution may hold for an integer, a stepped variable or a choice: `count`
/// consecutive whole numbers, its *rungs*, from `first` on.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ladder {
    pub first: f64,
    pub count: u64,
}

impl Ladder {
    #[inline]
    pub fn last(self) -> f64 {
        self.first + (self.count - 1) as f64
    }

    fn has_rung(self, value: f64) -> bool {
        value.fract() == 0.0 && value >= self.first && value - self.first < self.count as f64
    }
}

/// A ladder on a logarithmic scale, on which each rung owns the stretch up to the next.
struct LogLadder {
    /// The lowest rung's value, in steps.
    lowest: f64,
    /// The logarithm of the ratio between the two ends.
    span: f64,
}

impl LogLadder {
    #[cold]
    fn new(lowest: f64, count: u64) -> Self {
        Self { lowest, span: libm::log1p(count as f64 / lowest) }
    }

    fn fraction_at(&self, rungs: f64) -> f64 {
        libm::log1p(rungs / self.lowest) / self.span
    }
}

impl Domain {
    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Real { .. } | Self::Integer { .. } | Self::Stepped(_))
    }

    #[inline]
    pub fn is_log(&self) -> bool {
        match self {
            Self::Real { log, .. }
            | Self::Integer { log, .. }
            | Self::Stepped(Stepped { log, .. }) => *log,
            _ => false,
        }
    }

    /// Whether it has only one value.
    pub fn is_single(&self) -> bool {
        matches!(self, Self::Fixed { .. }) || self.ladder().is_some_and(|ladder| ladder.count == 1)
    }

    /// The value of a numeric variable whose place in a solution holds `held`.
    pub fn number(&self, held: f64) -> f64 {
        if let Self::Stepped(stepped) = self { stepped.value(held) } else { held }
    }

    /// The distance between neighboring values of a ladder.
    pub fn spacing(&self) -> f64 {
        if let Self::Stepped(stepped) = self { stepped.spacing() } else { 1.0 }
    }

    #[inline]
    fn log_ladder(&self) -> Option<LogLadder> {
        let Ladder { first, count } = self.ladder().filter(|_| self.is_log())?;
        Some(LogLadder::new(self.number(first) / self.spacing(), count))
    }

    /// How many steps like the one at `fraction` of the range would span it. None for a real.
    pub fn resolution(&self, fraction: f64) -> Option<f64> {
        let Ladder { first, count } = self.ladder()?;
        Some(self.log_ladder().map_or(count as f64, |log| {
            let rung = self.at_fraction(fraction) - first;
            log.span / libm::log1p(1.0 / (log.lowest + rung))
        }))
    }

    pub fn is_permutation(&self) -> bool {
        matches!(self, Self::Permutation { .. })
    }

    /// None unless it is an integer, a stepped variable or a choice.
    #[inline]
    pub fn ladder(&self) -> Option<Ladder> {
        match self {
            Self::Integer { min, max, .. } => {
                Some(Ladder { first: *min as f64, count: (max - min + 1) as u64 })
            }
            Self::Stepped(stepped) => Some(Ladder { first: 0.0, count: stepped.count }),
            Self::Choice { values, .. } => Some(Ladder { first: 0.0, count: values.len() as u64 }),
            _ => None,
        }
    }

    /// The lowest and highest number that a solution may hold for it, if it takes one number.
    pub fn ends(&self) -> [f64; 2] {
        match *self {
            Self::Real { min, max, .. } => [min, max],
            _ => self.ladder().map_or([0.0; 2], |ladder| [ladder.first, ladder.last()]),
        }
    }

    pub fn size(&self) -> Option<f64> {
        match self {
            Self::Permutation { size } => Some((1..=*size).map(|i| i as f64).product()),
            _ => self.ladder().map(|ladder| ladder.count as f64),
        }
    }

    /// Where a real `value` lies in its range, from 0 to 1, on the variable's scale.
    #[inline]
    pub fn fraction_of(&self, value: f64) -> f64 {
        match *self {
            Self::Real { min, max, log: true } => {
                (libm::log(value) - libm::log(min)) / (libm::log(max) - libm::log(min))
            }
            Self::Real { min, max, .. } => (value - min) / (max - min),
            _ => self.ladder().map_or(0.5, |Ladder { first, count }| match self.log_ladder() {
                Some(log) => f64::midpoint(
                    log.fraction_at(value - first),
                    log.fraction_at(value - first + 1.0),
                ),
                None => (value - first + 0.5) / count as f64,
            }),
        }
    }

    /// The value at `fraction` of the range. On a linear scale, each rung of a ladder owns an equal part.
    #[inline]
    pub fn at_fraction(&self, fraction: f64) -> f64 {
        match *self {
            Self::Real { min, max, log: true } => {
                let low = libm::log(min);
                let high = libm::log(max);
                libm::exp(low + fraction * (high - low)).clamp(min, max)
            }
            Self::Real { min, max, .. } => along(min, max, fraction),
            _ => self.ladder().map_or(f64::NAN, |Ladder { first, count }| {
                let rung = match self.log_ladder() {
                    Some(log) => log.lowest * libm::expm1(fraction * log.span),
                    None => fraction * count as f64,
                };
                first + (rung as u64).min(count - 1) as f64
            }),
        }
    }

    /// Writes a uniform value to the start of `out`, and returns how many numbers that takes.
    #[inline(always)]
    pub fn draw(&self, rng: &mut Rng, out: &mut [f64]) -> usize {
        let Self::Real { min, max, log: false } = *self else { return self.draw_any(rng, out) };
        out[0] = along(min, max, unit(rng));
        1
    }

    fn draw_any(&self, rng: &mut Rng, out: &mut [f64]) -> usize {
        if let Self::Permutation { size } = *self {
            for i in 0..size {
                let j = below(rng, i as u64 + 1) as usize;
                out[i] = out[j];
                out[j] = (i as i64 + 1) as f64;
            }
            return size;
        } else if let Some(Ladder { first, count }) = self.ladder().filter(|_| !self.is_log()) {
            out[0] = first + below(rng, count) as f64;
        } else {
            out[0] = self.at_fraction(unit(rng));
        }
        1
    }

    /// Writes its lowest or first value.
    pub fn reset(&self, out: &mut [f64]) {
        match *self {
            Self::Real { min, .. } => out[0] = min,
            Self::Permutation { .. } => {
                out.iter_mut().zip(1..).for_each(|(item, i)| *item = f64::from(i))
            }
            _ => out.fill(self.ladder().map_or(0.0, |ladder| ladder.first)),
        }
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        match *self {
            Self::Fixed { .. } | Self::Column { .. } => true,
            Self::Real { min, max, .. } => (min..=max).contains(&x[0]),
            Self::Permutation { size } => {
                let mut seen = vec![false; size];
                let items = Ladder { first: 1.0, count: size as u64 };
                for &item in x {
                    if !items.has_rung(item) || seen[item as usize - 1] {
                        return false;
                    }
                    seen[item as usize - 1] = true;
                }
                true
            }
            _ => self.ladder().is_some_and(|ladder| ladder.has_rung(x[0])),
        }
    }
}

/// The point at `fraction` of the way from `min` to `max`.
#[inline(always)]
fn along(min: f64, max: f64, fraction: f64) -> f64 {
    (min + fraction * (max - min)).clamp(min, max)
}
