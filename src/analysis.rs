//! What the stored observations of one search say about its answer: which variables matter, and
//! where calls failed. Nothing here observes anything.

mod effects;
mod failures;
mod response;
mod selection;
mod tried;

pub use effects::{Effect, Effects, Hazard, Leeway, VariableChange};
pub use failures::{Divide, FailureSplit, failure_splits};
pub use response::{Fit, Responses, Unmodelled};
pub use tried::{Tried, TriedPoint};

use crate::stats::{Interval, Z_975};

/// An estimated difference from the answer.
#[derive(Debug, Clone, Copy, Default)]
pub struct Change {
    pub mean: f64,
    pub se: f64,
}

impl Change {
    /// At 95%.
    pub fn low(self) -> f64 {
        self.mean - Z_975 * self.se
    }

    pub fn interval(self) -> Interval {
        Interval::new(self.low(), self.high())
    }

    pub fn high(self) -> f64 {
        self.mean + Z_975 * self.se
    }
}
