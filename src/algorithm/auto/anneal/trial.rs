//! A comparison of two neighbors on doubling samples, and the noise that decides when it may end.

use crate::sampler::{RunningMean, Sample};

/// Standard errors between a candidate and its threshold at which its fate is clear.
const CLEAR_FATE_ERRORS: f64 = 1.5;
/// So many first trials measure the noise, and then every so many.
const FIRST_AUDITS: u64 = 8;
const PROPOSALS_PER_AUDIT: u64 = 32;
/// The noise is that of the last one part in this many of its measurements, and of at least so
/// many. A shorter memory would forget a rare loss, and trials would then go by the median.
const REMEMBERED_PART: u64 = 4;
const SHORTEST_MEMORY: u64 = 30;

/// A candidate that is being compared with the current point.
#[derive(Default)]
pub struct Trial {
    pub x: Vec<f64>,
    /// The rise in loss up to which it is accepted.
    pub threshold: f64,
    /// The last level of doubling that it may reach.
    pub depth: usize,
    /// Whether it takes a second level even if its fate is clear, to measure the noise.
    pub audit: bool,
    /// Whether it is the best point so far, which the current one challenges.
    pub is_best: bool,
    pub block: u64,
    pub means: Vec<RunningMean>,
    /// At the last level.
    pub rise: Option<MeasuredRise>,
}

#[derive(Clone, Copy)]
pub struct MeasuredRise {
    pub value: f64,
    /// That of the current point which it is measured from.
    pub version: u64,
}

/// The scenarios of a `block` that double a sample of which so many are `done`.
#[inline]
pub fn next_sample(block: u64, done: u64) -> Sample {
    Sample { first: block + done, size: done.max(1) }
}

/// The scenarios that the last of `means` covers.
pub fn covered(means: &[RunningMean]) -> u64 {
    means.last().map_or(0, |mean| mean.count)
}

pub fn add_level(means: &mut Vec<RunningMean>, loss: f64) {
    let mut mean = means.last().copied().unwrap_or_default();
    mean.add(loss, mean.count.max(1));
    means.push(mean);
}

/// The noise of the difference between neighbors on one scenario.
#[derive(Default)]
pub struct NeighborNoise {
    variance: f64,
    measurements: u64,
}

impl NeighborNoise {
    /// Whether the trial of this proposal should measure it.
    pub fn wants_audit(&self, proposal: u64) -> bool {
        self.measurements < FIRST_AUDITS || proposal.is_multiple_of(PROPOSALS_PER_AUDIT)
    }

    /// Learns from the `change` in a mean difference when its sample doubled to `size`.
    pub fn measure(&mut self, change: f64, size: u64) {
        self.measurements += 1;
        let memory = (self.measurements / REMEMBERED_PART).max(SHORTEST_MEMORY);
        self.variance +=
            (change * change * size as f64 - self.variance) / self.measurements.min(memory) as f64;
    }

    /// Whether a mean difference on `size` scenarios is clearly not 0.
    pub fn is_clear(&self, difference: f64, size: u64) -> bool {
        difference.abs() >= CLEAR_FATE_ERRORS * self.error(size)
    }

    /// The standard error of a mean difference on `size` scenarios.
    pub fn error(&self, size: u64) -> f64 {
        (self.variance / size as f64).sqrt()
    }
}
