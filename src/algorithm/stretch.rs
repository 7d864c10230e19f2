//! Takes iterations in a row for as long as the runner has nothing to note, since going back to it
//! would cost as much as a cheap iteration does.

use super::{Search, Step};
use crate::diagnostics::Result;
use crate::sampler::Sampler;

/// A stretch ends with the iteration that reaches either of these.
#[derive(Debug, Clone, Copy)]
pub struct StretchEnd {
    pub iteration: u64,
    pub observations: u64,
}

/// Iterations that kept the recommendation and spent observations, and one more.
pub struct Stretch {
    /// Where the search stood before the last iteration, unless that was the only one.
    pub quiet: Option<ChainPosition>,
    pub last: Step,
    /// The number of the last iteration.
    pub iteration: u64,
}

#[derive(Debug, Clone, Copy)]
pub struct ChainPosition {
    pub observations: u64,
    pub sample_size: u64,
    pub temperature: Option<f64>,
}

/// `step` is the search's own, or does the same.
#[inline(always)]
pub fn take<S: Search + ?Sized>(
    search: &mut S,
    first: u64,
    limit: StretchEnd,
    sampler: &mut Sampler<'_>,
    step: impl Fn(&mut S, u64, &mut Sampler<'_>) -> Result<Step>,
) -> Result<Stretch> {
    let mut standing =
        ChainPosition { observations: sampler.budget.spent(), sample_size: 0, temperature: None };
    let mut k = first;
    loop {
        sampler.set_iteration(k);
        let step = step(search, k, sampler)?;
        let observations = sampler.budget.spent();
        let is_quiet = matches!(step, Step::Kept)
            && k < limit.iteration
            && standing.observations < observations
            && observations < limit.observations;
        if !is_quiet {
            return Ok(Stretch {
                quiet: (k > first).then_some(standing),
                last: step,
                iteration: k,
            });
        }
        let status = search.status();
        standing = ChainPosition {
            observations,
            sample_size: status.sample_size,
            temperature: status.temperature,
        };
        k += 1;
    }
}
