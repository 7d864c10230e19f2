//! The best solution in words.

use super::{Rate, Results};
use crate::calls::FailedCalls;
use crate::claims::{Baseline, Estimate};
use crate::spec::Job;
use crate::stats::Interval;
use crate::wording::number;
use crate::wording::phrase::counted;

pub struct AnswerInWords {
    /// To be said before all else, if it is not shown to meet its constraints.
    pub caveat: Option<String>,
    pub solution: String,
    pub value: String,
    /// A line for each output and each constraint, and for the baseline and the gain over it.
    pub details: Vec<String>,
    pub origin: String,
    /// How it compares with the baseline, and whether it meets its constraints, if there are any.
    pub conclusion: Option<String>,
}

impl Results {
    pub fn answer_in_words(&self, problem: usize) -> Option<AnswerInWords> {
        self.answer_in_lines(problem, usize::MAX)
    }

    /// With at most `most` lines for outputs, and as many for constraints.
    pub fn answer_in_lines(&self, problem: usize, most: usize) -> Option<AnswerInWords> {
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
            let Rate { share, interval } = Rate::of(failures, calls);
            let [rate, low, high] = [share, interval.low, interval.high]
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
            details.extend(assessment.lines(most));
            details.extend(
                baseline.iter().flat_map(|baseline| self.baseline_in_words(problem, baseline)),
            );
        }
        let solution = self.spaces[problem].describe(&answer.x);
        Some(AnswerInWords {
            caveat: self.caveat(problem),
            solution,
            value,
            details,
            origin,
            conclusion: self.conclusion(problem),
        })
    }

    fn conclusion(&self, problem: usize) -> Option<String> {
        let answer = self.answer(problem)?;
        let super::Details { assessment, baseline } = answer.details.as_ref()?;
        let is_baseline = self.design().problems[problem].baseline.as_ref() == Some(&answer.x);
        let comparison = baseline.as_ref().map(|baseline| match is_baseline {
            true => "is the baseline, as nothing better was found".into(),
            false => compared(baseline),
        });
        let meets = match assessment.constraints.len() {
            _ if assessment.shortfall().is_some() => None,
            0 => None,
            1 => Some("meets its constraint".to_owned()),
            count => Some(format!("meets its {count} constraints")),
        };
        let clauses: Vec<String> = meets.into_iter().chain(comparison).collect();
        let unfair = baseline
            .as_ref()
            .filter(|_| !is_baseline)
            .and_then(|baseline| baseline.assessment.shortfall());
        let unfair = unfair.map(|text| format!(" The baseline {text}.")).unwrap_or_default();
        (!clauses.is_empty()).then(|| format!("The answer {}.{unfair}", clauses.join(", and ")))
    }

    /// Why the best solution of a `run` has one value here and another in the tables.
    pub fn why_values_differ(&self, problem: usize) -> Option<String> {
        let answer = self
            .answer(problem)
            .filter(|answer| answer.value.count > 0 && self.design().job == Job::Run)?;
        let end = self.cells[answer.cell as usize]
            .finals
            .iter()
            .find(|end| end.replication == answer.replication)?;
        let earlier = end.value;
        let error = end.value_se.filter(|_| end.value != answer.value.mean)?;
        let luck = if answer.finalists > 1 {
            ", and a solution that leads on them tends to have been lucky"
        } else {
            ""
        };
        Some(format!(
            "In its replication this solution has the value {}, with a standard error of {}. That is the mean of {}{luck}. Its value here comes from {} others, and is the one to quote.",
            number::short(earlier),
            number::significant(error, 2),
            counted(self.design().evaluation_samples, "held-out observation"),
            number::grouped(answer.value.count as f64)
        ))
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
        let point = x.map(|x| self.spaces[problem].quote(x)).unwrap_or_default();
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

/// Completes "the answer ...".
fn compared(Baseline { assessment, gain }: &Baseline) -> String {
    let by = |gain: &Estimate| {
        let share = gain.mean / assessment.value.mean.abs();
        // A share of a value that may well be zero says nothing.
        let is_signed =
            assessment.value.interval.is_some_and(|Interval { low, high }| low > 0.0 || high < 0.0);
        let share = (is_signed && share < 1.0)
            .then(|| format!(", or {}%", number::significant(100.0 * share, 2)));
        format!("{}{}", gain.briefly(), share.unwrap_or_default())
    };
    match gain.interval {
        Some(Interval { low, .. }) if low > 0.0 => format!("beats the baseline by {}", by(gain)),
        Some(Interval { low, high }) if high < 0.0 => {
            format!(
                "is worse than the baseline by {}",
                by(&Estimate {
                    mean: -gain.mean,
                    interval: Some(Interval::new(-high, -low)),
                    ..*gain
                })
            )
        }
        _ if gain.is_exact => "is no better than the baseline".into(),
        _ => format!(
            "is not shown to beat the baseline: its gain of {} is not clear of zero",
            gain.briefly()
        ),
    }
}

fn remark_on(gain: &Estimate) -> &'static str {
    match gain.interval {
        Some(Interval { low, .. }) if low > 0.0 => "",
        Some(Interval { high, .. }) if high < 0.0 => "; the baseline has the better value",
        _ if gain.is_exact => "",
        _ => ", which is not clear of zero",
    }
}
