//! The one rule for constraints on outputs: how much slack a point needs to count as feasible.
//!
//! Fresh observations will confirm the answer, and call it `met` only if they show a slack of about
//! two of their own standard errors. So a search aims inside each limit: by those, and further by
//! what it does not know of the slack itself.

use crate::sampler::Confirming;

/// A slack must exceed this many standard errors of the confirmation, and beyond that `CONFIDENCE`
/// times the joint error of the search and the confirmation. A search that knew a slack exactly
/// would thus aim for 2.6, which is confirmed three times in four.
const CONFIRMING: f64 = 0.8;
const CONFIDENCE: f64 = 1.8;
/// A smaller confirmation is not worth the margin that it would need.
const SMALLEST_CONFIRMATION: u64 = 30;
/// A standard error counts as at most this share of the largest slack, so that a margin can be had.
const LARGEST_ERROR: f64 = 0.2;
/// On the side that matters, the interval of a tail reaches further than that of a mean: by about this
/// share, over the root of the number of runs in it.
const TAIL_REACH: f64 = 2.5;

#[derive(Debug, Clone, Copy, Default)]
pub struct Margin {
    /// The standard error with which the slack will be confirmed.
    pub error: f64,
}

impl Margin {
    /// `noise` is the standard deviation of one batch's slack, and `largest` the largest slack that can
    /// be had. The constraint may be about a `tail`.
    pub fn new(noise: f64, largest: f64, tail: Option<f64>, confirmation: Confirming) -> Self {
        let runs = confirmation.observations.max(SMALLEST_CONFIRMATION) as f64;
        let reach = tail.map_or(1.0, |tail| 1.0 + TAIL_REACH / (tail * runs).max(1.0).sqrt());
        let error = reach * noise / (runs / confirmation.batch_length as f64).sqrt();
        Self { error: error.min(LARGEST_ERROR * largest.max(0.0)) }
    }

    /// The least estimate of a slack that will do, if that has the standard error `doubt`.
    pub fn needed(self, doubt: f64) -> f64 {
        CONFIRMING * self.error + CONFIDENCE * libm::hypot(self.error, doubt)
    }
}
