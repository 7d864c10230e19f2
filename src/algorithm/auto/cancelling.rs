//! Tells whether small samples rank points as their means would. They do if common random numbers
//! cancel the noise, and no rare event lies hidden. An *audit* looks for such events: it observes
//! one point on many scenarios, and tests for rare outcomes.

use super::generation::Member;
use super::setting::Setting;
use crate::diagnostics::Result;
use crate::sampler::Sampler;
use crate::stats::Moments;
use crate::stats::rare::RareOutcomes;

/// Differences under this share of the losses are rounding.
const ROUNDING_SHARE: f64 = 1e-9;
/// An audit takes this share of the plan, since it improves nothing, and at most so many observations.
const AUDIT_SHARE: f64 = 0.03;
const LARGEST_AUDIT: u64 = 4_000;

/// Whether two estimates of one difference disagree about its sign, where losses are of `size`.
pub fn disagree(first: f64, second: f64, size: f64) -> bool {
    first * second <= 0.0 && (first - second).abs() > ROUNDING_SHARE * size.abs()
}

/// Whether the two halves of a generation's scenarios order any neighbours in its ranking differently.
pub fn has_reversal(members: &[Member]) -> bool {
    members.windows(2).any(|pair| {
        let [first, second] = [0, 1].map(|half| pair[1].halves[half] - pair[0].halves[half]);
        disagree(first, second, pair[0].halves[0].abs().max(pair[0].halves[1].abs()))
    })
}

/// The noise at one point.
pub struct Audit {
    /// A rare event strikes points that are close together alike, and so seems to cancel.
    pub has_rare_events: bool,
    pub sd: f64,
}

/// Observes `x` on single scenarios.
pub fn audit(x: &[f64], setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<Audit> {
    let plan = sampler.budget.whole();
    let mut wanted =
        sampler.budget.whole_rounds(((AUDIT_SHARE * plan as f64) as u64).min(LARGEST_AUDIT));
    let mut losses = Vec::new();
    loop {
        while wanted > 0 && sampler.budget.left() > 0 && setting.requests.has_room(sampler) {
            let scenario = sampler.reserve(1);
            setting.ask(sampler, x, scenario, 1)?;
            wanted -= 1;
        }
        if !setting.requests.is_awaiting() {
            let sd = Moments::of(&losses).sd().unwrap_or(0.0);
            let has_rare_events = RareOutcomes::of(&losses).shift_the_mean();
            return Ok(Audit { has_rare_events, sd });
        }
        losses
            .extend(setting.requests.take(sampler)?.value().map(|taken| taken.row.objective.mean));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_and_a_scaling_cancel_but_a_reversal_does_not() {
        let member = |halves| {
            let mut member = Member::new(Vec::new(), Vec::new());
            member.halves = halves;
            member
        };
        let after = |second| has_reversal(&[member([1.0, 5.0]), member(second)]);
        assert!(!after([1.5, 5.5]) && !after([2.0, 10.0]) && !after([1.0, 5.0]));
        assert!(after([1.5, 4.9]));
    }
}
