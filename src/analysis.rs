//! What the stored observations of one search say about its answer: which variables matter, and
//! where calls failed. Nothing here observes anything.

mod binding;
mod effects;
mod failures;
mod response;
mod tried;

pub use binding::{Binding, Level};
pub use effects::{Effect, Effects, Hazard, Leeway, PRINTED_DIGITS, VariableChange};
pub use failures::{Divide, FailureSplit, failure_splits};
pub use response::{Fit, Responses, Unmodelled};
pub use tried::{Tried, TriedPoint};

use crate::stats::Interval;

/// An estimated difference from the answer.
#[derive(Debug, Clone, Copy, Default)]
pub struct Change {
    pub mean: f64,
    /// Half the width of its band.
    pub margin: f64,
}

impl Change {
    pub fn low(self) -> f64 {
        self.mean - self.margin
    }

    pub fn high(self) -> f64 {
        self.mean + self.margin
    }

    pub fn interval(self) -> Interval {
        Interval::new(self.low(), self.high())
    }
}
