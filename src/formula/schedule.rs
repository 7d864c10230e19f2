//! A setting that is a number or a formula in the iteration `k`.

use super::{Compiler, Formula};
use crate::diagnostics::{Error, Place, Result, limits};
use crate::wording::number;

/// The values that a schedule may take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Valid {
    /// Rounded down, and then at least 1.
    Count,
    NonNegative,
    Positive,
}

#[derive(Debug, Clone)]
pub struct Schedule {
    key: String,
    place: Place,
    formula: Formula,
    valid: Valid,
    /// The values from k = 1 for as long as they are valid. Every replication needs the same ones.
    table: Vec<f64>,
    constant: Option<f64>,
}

/// The iterations whose values are worked out in advance.
const TABLE_LENGTH: u64 = 5_000;

impl Schedule {
    /// Compiles `text`, the value of `key` at `place`, and checks it at k = 1.
    pub fn new(key: &str, text: &str, place: &Place, valid: Valid) -> Result<Self> {
        let formula =
            Compiler::with_iteration().compile(text).map_err(|e| e.locate(key, text, place))?;
        if formula.is_random() {
            return Err(place
                .error(format!("`{key}` draws a random number"))
                .help("a schedule is a number or a formula in k"));
        }
        let key = key.to_owned();
        let place = place.clone();
        let mut schedule = Self { key, place, formula, valid, table: Vec::new(), constant: None };
        let first = schedule.compute(1)?;
        if schedule.formula.constant().is_some() {
            schedule.constant = Some(first);
        } else {
            schedule.table = (1..=TABLE_LENGTH).map_while(|k| schedule.compute(k).ok()).collect();
        }
        Ok(schedule)
    }

    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn is_constant(&self) -> bool {
        self.constant.is_some()
    }

    /// The value in iteration `k`, counted from 1.
    #[inline]
    pub fn at(&self, k: u64) -> Result<f64> {
        match self.constant.or_else(|| self.table.get((k - 1) as usize).copied()) {
            Some(value) => Ok(value),
            None => self.compute(k),
        }
    }

    #[inline]
    pub fn count(&self, k: u64) -> Result<u64> {
        self.at(k).map(|value| value as i64 as u64)
    }

    /// The value before any rounding or checking.
    pub fn raw(&self, k: u64) -> f64 {
        self.formula.value(&[], k as f64)
    }

    fn compute(&self, k: u64) -> Result<f64> {
        let raw = self.raw(k);
        // 0.29 * 100 is 29 to a user, but a hair under it in floats.
        let count = (raw * (1.0 + 4.0 * f64::EPSILON)).floor();
        match self.valid {
            Valid::Count if (1.0..=limits::SAMPLE_SIZE as f64).contains(&count) => Ok(count),
            Valid::NonNegative if raw >= 0.0 && raw.is_finite() => Ok(raw.abs()),
            Valid::Positive if raw > 0.0 && raw.is_finite() => Ok(raw),
            _ => Err(self.invalid(k, raw)),
        }
    }

    #[cold]
    fn invalid(&self, k: u64, raw: f64) -> Error {
        let allowed = match self.valid {
            Valid::Count => format!(
                "a count is rounded down and must then be from 1 to the limit of {:e}",
                limits::SAMPLE_SIZE
            ),
            Valid::NonNegative => "it must be a finite number, 0 or more".into(),
            Valid::Positive => "it must be a finite number above 0".into(),
        };
        let value = number::significant(raw, 6);
        self.place
            .error(format!("`{}` gives {value} at k = {k}", self.key))
            .help(format!("{allowed}, at every k from 1; max(...) and min(...) can bound it"))
    }
}
