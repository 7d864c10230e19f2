//! The best solution in words.

use super::{Baseline, Estimate, Results};
use crate::calls::FailedCalls;
use crate::number::{self, counted};
use crate::spec::Job;
use crate::stats;

pub struct AnswerInWords {
    /// To be said before all else, if it is not shown to meet its constraints.
    pub caveat: Option<String>,
    pub solution: String,
    pub value: String,
    /// A line for each output and each constraint, and for the baseline and the gain over it.
    pub details: Vec<String>,
    pub origin: String,
}

impl Results {
    pub fn answer_in_words(&self, problem: usize) -> Option<AnswerInWords> {
        let answer = self.answer(problem)?;
        let mut value = match answer.value.count {
            0 if answer.failed.failures > 0 => format!(
                "{} (from `on_failure`: the simulator fails at this point)",
                number::short(answer.value.mean)
            ),
            0 => format!("{} (exact)", number::significant(answer.value.mean, 8)),
            1 if answer.interval().is_none() => format!(
                "{} (one fresh observation, which gives no interval)",
                number::short(answer.value.mean)
            ),
            count => format!(
                "{} (mean and 95% interval of {})",
                number::with_interval(answer.value.mean, answer.interval()),
                counted(count, "fresh observation")
            ),
        };
        if self.tallies[problem].failures > 0 && answer.value.count > 0 {
            let FailedCalls { failures, calls } = answer.failed;
            let (low, high) = stats::wilson(failures, calls);
            let [rate, low, high] = [failures as f64 / calls as f64, low, high]
                .map(|share| number::significant(100.0 * share, 2));
            value += &format!(
                "; {failures} of {} there failed, a rate of {rate}% [{low}, {high}]",
                counted(calls, "fresh call")
            );
        }
        let label = self.label(answer.cell as usize);
        let origin = match self.design().job {
            Job::Run => format!("{label}, replication {}", answer.replication + 1),
            Job::Optimize => format!(
                "{label}, with {} in all",
                counted(self.observations_of(problem), "observation")
            ),
        };
        let mut details = Vec::new();
        if let Some(super::Details { assessment, baseline }) = &answer.details {
            if answer.value.count == 0 && self.design().problems[problem].is_sampled() {
                details.push(format!(
                    "means and 95% intervals of {}:",
                    counted(assessment.samples, "fresh observation")
                ));
            }
            details.extend(assessment.lines());
            details.extend(
                baseline.iter().flat_map(|baseline| self.baseline_in_words(problem, baseline)),
            );
        }
        let solution = self.spaces[problem].describe(&answer.x);
        Some(AnswerInWords { caveat: self.caveat(problem), solution, value, details, origin })
    }

    pub(super) fn caveat(&self, problem: usize) -> Option<String> {
        Some(format!("the best solution {}", self.answer(problem)?.assessment()?.shortfall()?))
    }

    fn baseline_in_words(
        &self,
        problem: usize,
        Baseline { assessment, gain }: &Baseline,
    ) -> [String; 3] {
        let x = self.design().problems[problem].baseline.as_deref();
        let point =
            x.map(|x| number::clipped(&self.spaces[problem].describe(x), 400)).unwrap_or_default();
        let is_answer = self.answer(problem).is_some_and(|answer| x == Some(&answer.x));
        let remark = if is_answer { ", as the answer is the baseline" } else { remark_on(gain) };
        let failed = match assessment.failures {
            0 => String::new(),
            count => {
                format!("; {} there failed, treated as `on_failure` says", counted(count, "call"))
            }
        };
        let shortfall =
            assessment.shortfall().map(|text| format!("; it {text}")).unwrap_or_default();
        [
            format!("baseline: {point}"),
            format!("baseline's value: {}{failed}{shortfall}", assessment.value.in_words()),
            format!("gain over the baseline: {}{remark}", gain.in_words()),
        ]
    }
}

fn remark_on(gain: &Estimate) -> &'static str {
    match gain.interval {
        Some((low, _)) if low > 0.0 => "",
        Some((_, high)) if high < 0.0 => "; the baseline has the better value",
        _ if gain.is_exact => "",
        _ => ", which is not clear of zero",
    }
}
