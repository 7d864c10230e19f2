//! One solution's gain over another, from their differences scenario by scenario.

use super::doubts::margins;
use super::{Doubts, Estimate, Witnesses};
use crate::goal::{Column, Sense};
use crate::sampler::ObservedColumn;
use crate::stats::rare::{Margins, RareOutcomes};
use crate::stats::{Level, ROUNDING, Skewness};

const SUBJECT: &str = "the gain";

/// One column of two solutions on the same scenarios.
pub(super) struct Pair {
    pub column: Column,
    pub ours: ObservedColumn,
    pub theirs: ObservedColumn,
    /// By how much ours is better, in each scenario where both have a value.
    pub gains: ObservedColumn,
}

/// By how much a value is better than another.
pub fn gain_of(sense: Sense, ours: f64, theirs: f64) -> f64 {
    sense.sign() * (theirs - ours) + 0.0
}

impl Pair {
    /// How large a gain may be by rounding errors alone.
    pub fn rounding(&self) -> f64 {
        let size =
            |side: &ObservedColumn| side.moments.mean.abs() + side.moments.sd().unwrap_or(0.0);
        ROUNDING * size(&self.ours).max(size(&self.theirs))
    }

    /// `witnesses` are ours and theirs.
    pub fn gain(
        &self,
        sense: Sense,
        level: Level,
        witnesses: [&Witnesses; 2],
        doubts: &mut Doubts,
    ) -> Estimate {
        let sides = [&self.ours, &self.theirs];
        let rounding = self.rounding();
        let has_cancelled = self.gains.moments.sd().is_some_and(|sd| sd <= rounding);
        let plain = if has_cancelled {
            // Two yes-or-no outcomes that have always agreed may yet differ in a rare scenario.
            let jump = sides.iter().filter_map(|side| side.jump()).fold(0.0, f64::max);
            let varies = sides.iter().any(|side| side.moments.root > 0.0);
            let gains = ObservedColumn { skewness: Skewness::default(), ..self.gains };
            Estimate::allowing_for(jump, &gains, level).widened(if varies { rounding } else { 0.0 })
        } else {
            doubts.examine(SUBJECT, &self.gains);
            Estimate::of_difference(&self.gains, level)
        };
        let Margins { below, above } = self.margins(sense, level, witnesses);
        let [below, above] =
            [below, above].map(|margin| if margin > rounding { margin } else { 0.0 });
        doubts.allow_for(SUBJECT, plain, Margins { below, above }, None)
    }

    /// Unless a further look has shown the pairs, a rare outcome may strike either side alone.
    fn margins(&self, sense: Sense, level: Level, witnesses: [&Witnesses; 2]) -> Margins {
        let [(ours, our_runs), (theirs, their_runs)] =
            witnesses.map(|own| own.of_column(self.column));
        let pairs = our_runs.iter().zip(their_runs);
        let further: Vec<f64> =
            pairs.map(|(&ours, &theirs)| gain_of(sense, ours, theirs)).collect();
        if !further.is_empty() {
            return margins(&RareOutcomes::of(&further), &self.gains, &[], level);
        }
        let [ours, theirs] = [(ours, &self.ours), (theirs, &self.theirs)].map(|(rare, column)| {
            rare.map(|rare| margins(rare, column, &[], level)).unwrap_or_default()
        });
        // Of our value less theirs.
        let [below, above] = [ours.below.max(theirs.above), ours.above.max(theirs.below)];
        match sense {
            Sense::Max => Margins { below, above },
            Sense::Min => Margins { below: above, above: below },
        }
    }
}
