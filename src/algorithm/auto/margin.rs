//! The one rule for constraints on outputs: how much slack a point needs to count as feasible.
//!
//! Fresh observations will confirm the answer, and call it `met` only if they show a slack of about
//! two of their own standard errors. So a search aims inside each limit: by those, and further by
//! what it does not know of the slack itself.

/// A slack must exceed this many standard errors of the confirmation, and beyond that `CONFIDENCE`
/// times the joint error of the search and the confirmation. A search that knew a slack exactly
/// would thus aim for 2.6, which is confirmed three times in four.
const CONFIRMING: f64 = 0.8;
const CONFIDENCE: f64 = 1.8;
/// A smaller confirmation is not worth the margin that it would need.
const SMALLEST_CONFIRMATION: u64 = 30;
/// A standard error counts as at most this share of the largest slack, so that a margin can be had.
const LARGEST_ERROR: f64 = 0.2;

#[derive(Debug, Clone, Copy, Default)]
pub struct Margin {
    /// The standard error with which the slack will be confirmed.
    pub error: f64,
}

impl Margin {
    /// `noise` is the standard deviation of one observation of the slack, and `largest` the largest
    /// slack that can be had.
    pub fn new(noise: f64, largest: f64, confirmation: u64) -> Self {
        let error = noise / (confirmation.max(SMALLEST_CONFIRMATION) as f64).sqrt();
        Self { error: error.min(LARGEST_ERROR * largest.max(0.0)) }
    }

    /// The least estimate of a slack that will do, if that has the standard error `doubt`.
    pub fn needed(self, doubt: f64) -> f64 {
        CONFIRMING * self.error + CONFIDENCE * libm::hypot(self.error, doubt)
    }
}
