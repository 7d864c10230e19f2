//! The confirmation of a list of solutions, for several objectives.

use super::{Confirmation, disagreement};
use crate::calls::ObservedPoint;
use crate::claims::{Assessed, Doubts, Front};
use crate::diagnostics::Result;
use crate::goal::Objectives;
use crate::results::Answer;
use crate::stats::Moments;
use crate::wording::phrase::counted;

/// A smaller sample of a simulator seldom shows that its outcomes are skewed.
const SAMPLE_THAT_SHOWS_SKEW: u64 = 10;

impl Confirmation<'_> {
    /// Makes the `listed` points the `answer`, by all looks so far and by the rare outcomes among `stored`
    /// calls. Returns any warnings. The answer's value is their hypervolume.
    pub fn decide_front(
        &self,
        objectives: &Objectives,
        listed: &[Vec<f64>],
        stored: &[ObservedPoint],
        answer: &mut Answer,
    ) -> Result<Vec<String>> {
        let problem = self.channel.problem;
        let assessed = listed.iter().filter_map(|x| self.assess(x, stored).transpose());
        let assessed: Vec<Assessed> = assessed.collect::<Result<_>>()?;
        let baseline = problem.baseline.as_ref().map(|x| self.assess(x, stored)).transpose()?;
        let mut doubts = Doubts::default();
        assessed.iter().for_each(|own| doubts.merge(&own.assessment.doubts));
        let front = Front::of(problem, objectives, &self.looks, assessed, baseline.flatten());
        let mut warnings = Vec::from_iter(self.ignores_seed.then(|| disagreement(problem)));
        warnings.extend(doubts.warnings(front.samples(), self.size_key));
        if problem.simulator().is_some() && (2..SAMPLE_THAT_SHOWS_SKEW).contains(&front.samples()) {
            warnings.push(format!(
                "{} of each point cannot show a skew, and if the outcomes have one, well over 5% of the intervals miss; lower `front_size`, or raise {} to {SAMPLE_THAT_SHOWS_SKEW} or more",
                counted(front.samples(), "observation"),
                self.size_key
            ));
        }
        if let left_out @ 1.. = listed.len() - front.points.len() {
            warnings.push(format!(
                "the front leaves out {} that proved infeasible, or gave an objective no value",
                counted(left_out as u64, "recommended point")
            ));
        }
        if problem.baseline.is_some() && front.baseline.is_none() {
            warnings.push("the baseline is infeasible, or failed in every call, so the front is not compared with it".into());
        }
        answer.x.clone_from(front.points.first().map_or(&listed[0], |first| &first.x));
        answer.value = Moments {
            mean: front.hypervolume(objectives).unwrap_or(f64::NAN),
            ..Moments::default()
        };
        answer.front = Some(front);
        Ok(warnings)
    }
}
