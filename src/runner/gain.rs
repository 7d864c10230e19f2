//! The answer's gain over the baseline, from their differences scenario by scenario.

use crate::claims::Estimate;
use crate::sampler::{Evidence, ObservedColumn};
use crate::stats::{Level, ROUNDING, Skewness};

/// By how much rounding may have changed a difference between values such as these.
fn rounding(answer: &Evidence, baseline: Option<&Evidence>) -> f64 {
    let size = |side: &Evidence| side.moments().mean.abs() + side.moments().sd().unwrap_or(0.0);
    ROUNDING * size(answer).max(baseline.map_or(0.0, size))
}

/// Whether the noise has cancelled.
pub fn is_rounding(gains: &ObservedColumn, answer: &Evidence, baseline: Option<&Evidence>) -> bool {
    gains.moments.sd().is_some_and(|sd| sd <= rounding(answer, baseline))
}

pub fn paired_gain(gains: &ObservedColumn, answer: &Evidence, baseline: &Evidence) -> Estimate {
    let sides = [&answer.row.objective, &baseline.row.objective];
    if !is_rounding(gains, answer, Some(baseline)) {
        return Estimate::of_difference(gains, Level::USUAL);
    }
    // Two yes-or-no outcomes that have always agreed may yet differ in a rare scenario.
    let jump = sides.iter().filter_map(|side| side.jump()).fold(0.0, f64::max);
    let varies = sides.iter().any(|side| side.moments.root > 0.0);
    let gains = ObservedColumn { skewness: Skewness::default(), ..*gains };
    Estimate::allowing_for(jump, &gains, Level::USUAL).widened(if varies {
        rounding(answer, Some(baseline))
    } else {
        0.0
    })
}
