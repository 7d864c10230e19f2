//! Which of a solution's intervals its sample is too skewed to support.

use crate::goal::Column;
use crate::problem::Instance;
use crate::sampler::ObservedColumn;
use crate::wording::number::grouped;
use crate::wording::phrase::{self, counted};

#[derive(Debug, Clone, Default)]
pub struct Doubts {
    /// What the intervals are of.
    subjects: Vec<String>,
    /// Whether its value or its gain is among them.
    pub concern_the_objective: bool,
    size: u64,
    size_needed: u64,
}

impl Doubts {
    /// Notes a column of a problem's rows, if a sample of `size` is too small for its skewness.
    pub fn examine(&mut self, problem: &Instance, at: Column, column: &ObservedColumn, size: u64) {
        let is_doubted =
            !column.is_yes_or_no() && self.note(problem.goal().title(at), column, size);
        self.concern_the_objective |= is_doubted && at == Column::Objective;
    }

    pub fn examine_gain(&mut self, gains: &ObservedColumn, size: u64) {
        self.concern_the_objective |= self.note("the gain".into(), gains, size);
    }

    /// Returns whether the sample is too small.
    fn note(&mut self, subject: String, column: &ObservedColumn, size: u64) -> bool {
        let Some(needed) = column.skewness.size_needed(&column.moments, size) else { return false };
        self.size = size;
        self.size_needed = self.size_needed.max(needed);
        if !self.subjects.contains(&subject) {
            self.subjects.push(subject);
        }
        true
    }

    /// `key` sets the size of the sample.
    pub fn warning(&self, key: &str) -> Option<String> {
        (!self.subjects.is_empty()).then(|| format!(
            "{} are too few for outcomes this skewed, so the 95% interval may be too narrow for {}; raise {key} to {} or more",
            counted(self.size, "observation"),
            phrase::clipped(&self.subjects.join(", and "), 400),
            grouped(self.size_needed as f64)
        ))
    }
}
