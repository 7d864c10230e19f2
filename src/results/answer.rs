//! The best solution in words.

use super::{Answer, Challenger, EarlierAnswer, Rate, Results};
use crate::calls::FailedCalls;
use crate::claims::{
    Baseline, Calibration, Estimate, Obstacle, Origin, Standing, level_of, unseen_in_words,
};
use crate::spec::Job;
use crate::stats::Interval;
use crate::wording::number;
use crate::wording::phrase::{clipped, counted};

pub struct AnswerInWords {
    /// To be said before all else, if it is not confirmed.
    pub caveat: Option<String>,
    pub solution: String,
    pub value: String,
    /// A line for each output and each constraint, and for the baseline and the gain over it.
    pub details: Vec<String>,
    pub origin: String,
    /// How it compares with the baseline, and whether it meets its constraints, if there are any.
    pub conclusion: Option<String>,
    /// What its sample could have missed.
    pub unseen: Option<String>,
    /// A line for the answer before each raise.
    pub earlier: Vec<String>,
    /// How intervals allow for those earlier looks.
    pub strictness: Option<String>,
}

impl Results {
    pub fn answer_in_words(&self, problem: usize) -> Option<AnswerInWords> {
        self.answer_in_lines(problem, usize::MAX)
    }

    /// With at most `most` lines for outputs, and as many for constraints.
    pub fn answer_in_lines(&self, problem: usize, most: usize) -> Option<AnswerInWords> {
        let answer = self.answer(problem)?;
        let mut value = match answer.value.count {
            count if answer.is_provisional => format!(
                "{} (from {} that it was chosen by, so it may flatter)",
                number::short(answer.value.mean),
                if count == 1 {
                    "the one row".into()
                } else {
                    format!("{}, with those", counted(count, "row"))
                }
            ),
            0 if answer.failed.failures > 0 => format!(
                "{} (from `on_failure`: the simulator fails at this point)",
                number::short(answer.value.mean)
            ),
            0 => format!("{} (exact)", number::significant(answer.value.mean, 8)),
            1 if answer.interval().is_none() => format!(
                "{} (one fresh observation, which gives no interval)",
                number::short(answer.value.mean)
            ),
            count if answer.interval().is_none() => format!(
                "{} (from {}, which give no interval)",
                number::short(answer.value.mean),
                counted(count, "fresh observation")
            ),
            count if !answer.estimate().has_width() => format!(
                "{} ({} {})",
                number::significant(answer.value.mean, 8),
                if answer.estimate().is_figure {
                    "with no width to its interval, from"
                } else {
                    "the same in each of"
                },
                counted(count, "fresh observation")
            ),
            count => format!(
                "{} ({} and 95% interval of {})",
                number::with_interval(answer.value.mean, answer.interval()),
                self.design().problems[problem].estimator(),
                counted(count, "fresh observation")
            ),
        };
        if self.tallies[problem].failures > 0 && answer.value.count > 0 && !answer.is_provisional {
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
            Job::Run if answer.origin == Origin::Baseline => "the spec's `baseline`".into(),
            Job::Run => format!("{label}, replication {}", answer.replication + 1),
            _ => self.search_in_words(problem),
        };
        let mut details = Vec::new();
        if let Some(super::Details { assessment, baseline }) = &answer.details {
            details.extend(answer.calibration.iter().flat_map(|found| found.lines(most)));
            if answer.value.count == 0 && self.design().problems[problem].is_sampled() {
                details.push(format!(
                    "means and 95% intervals of {}:",
                    counted(assessment.samples, "fresh observation")
                ));
            }
            details.extend(
                assessment.without_fitted(self.design().problems[problem].data()).lines(most),
            );
            details.extend(
                baseline.iter().flat_map(|baseline| self.baseline_in_words(problem, baseline)),
            );
        }
        let solution = self.spaces[problem].in_words(&answer.x);
        let info = &self.design().problems[problem];
        let unseen = match answer.samples() {
            _ if info.is_simulator() && !info.is_manual && !info.is_sampled() => Some(
                "These values hold for the seed 1, which a `deterministic` simulator always gets."
                    .into(),
            ),
            0 => None,
            samples => Some(unseen_in_words(samples)),
        };
        Some(AnswerInWords {
            caveat: self.caveat(problem),
            solution,
            value,
            details,
            origin,
            conclusion: self.conclusion(problem),
            unseen,
            earlier: answer.earlier.iter().map(|earlier| self.earlier_in_words(earlier)).collect(),
            strictness: strictness(answer),
        })
    }

    /// Of the one search of `optimize`, or of a study.
    pub(super) fn search_in_words(&self, problem: usize) -> String {
        let own = counted(self.observations_of(problem), "observation");
        match self.book().map_or(0, |book| book.earlier_runs().count() as u64) {
            0 => format!("{}, with {own} in all", self.label(0)),
            rows => format!(
                "{}, with {own} and {} of earlier data",
                self.label(0),
                counted(rows, "row")
            ),
        }
    }

    fn conclusion(&self, problem: usize) -> Option<String> {
        let answer = self.answer(problem).filter(|answer| !answer.is_provisional)?;
        let is_baseline = self.design().problems[problem].baseline.as_ref() == Some(&answer.x);
        let (advice, holder) = match answer.origin {
            _ if is_baseline => {
                (Some("Keep the baseline: nothing better was confirmed."), "the baseline")
            }
            Origin::Earlier => (
                Some("The earlier answer stands: nothing better was confirmed."),
                "the earlier answer",
            ),
            Origin::Start => {
                (Some("The answer is the start, as the search found nothing better."), "the start")
            }
            _ => (None, ""),
        };
        let meets = match answer.assessment().map_or(0, |found| found.constraints.len()) {
            _ if !answer.is_confirmed() => None,
            0 => None,
            1 => Some("meets its constraint".to_owned()),
            count => Some(format!("meets its {count} constraints")),
        };
        let baseline = answer.baseline().filter(|_| !is_baseline);
        let comparison = baseline
            .map(|Baseline { assessment, gain }| compared(gain, assessment.value, "the baseline"));
        let clauses: Vec<String> = meets.into_iter().chain(comparison).collect();
        let own = (!clauses.is_empty()).then(|| format!("The answer {}.", clauses.join(", and ")));
        let unfair = baseline.and_then(|baseline| match baseline.assessment.shortfall() {
            Some(text) => Some(format!("The baseline {text}.")),
            None if baseline.gain.is_clearly_positive() => None,
            None => Some("So keep the baseline, unless a larger sample shows a gain.".into()),
        });
        let improvement = answer.improvement.zip(answer.earlier.last()).map(|(gain, earlier)| {
            format!("The new answer {}.", compared(&gain, earlier.value, "the earlier answer"))
        });
        let challenger = answer.challenger.as_ref().map(|Challenger { x, assessment, gain }| {
            let point = clipped(&self.spaces[problem].in_words(x), 200);
            let comparison = compared(gain, answer.estimate(), holder);
            let link = if gain.is_clearly_positive() { ", but it" } else { ". It" };
            let shortfall =
                assessment.shortfall().map(|text| format!("{link} {text}")).unwrap_or_default();
            format!("The search's best point, {point}, {comparison}{shortfall}.")
        });
        let misfit = answer
            .calibration
            .as_ref()
            .and_then(|found| found.obstacle)
            .is_some_and(Obstacle::is_misfit);
        let misfit =
            misfit.then(|| "The model does not fit the data, at the best point found.".into());
        let sentences: Vec<String> =
            [misfit, advice.map(String::from), own, improvement, unfair, challenger]
                .into_iter()
                .flatten()
                .chain(answer.calibration.iter().flat_map(Calibration::remarks))
                .collect();
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }

    fn earlier_in_words(&self, earlier: &EarlierAnswer) -> String {
        let verdict =
            |Standing { text, verdict, .. }: &Standing| format!("; {text}: {}", verdict.name());
        format!(
            "after {}: {}; value {}{}",
            counted(earlier.observations, "observation"),
            clipped(&self.spaces[0].in_words(&earlier.x), 200),
            earlier.value.briefly(),
            clipped(&earlier.constraints.iter().map(verdict).collect::<String>(), 400)
        )
    }

    /// Why the best solution of a `run` has one value here and another in the tables.
    pub fn why_values_differ(&self, problem: usize) -> Option<String> {
        let answer = self.answer(problem).filter(|answer| {
            answer.value.count > 0
                && self.design().job == Job::Run
                && answer.origin == Origin::Search
        })?;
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
            "In its replication this solution has the value {}, with a standard error of {}. That is the {} of {}{luck}. Its value here comes from {} others, and is the one to quote.",
            number::short(earlier),
            number::significant(error, 2),
            self.design().problems[problem].estimator(),
            counted(self.design().evaluation_samples, "held-out observation"),
            number::grouped(answer.value.count as f64)
        ))
    }

    pub(super) fn caveat(&self, problem: usize) -> Option<String> {
        if let Some(front) = self.front(problem) {
            return front.caveat();
        }
        Some(format!("the best solution {}", self.answer(problem)?.shortfall()?))
    }

    fn baseline_in_words(
        &self,
        problem: usize,
        Baseline { assessment, gain }: &Baseline,
    ) -> [String; 3] {
        let x = self.design().problems[problem].baseline.as_deref();
        let point = x.map(|x| clipped(&self.spaces[problem].in_words(x), 400)).unwrap_or_default();
        let is_answer = self.answer(problem).is_some_and(|answer| x == Some(&answer.x));
        let remark = if is_answer { ", as the answer is the baseline" } else { remark_on(gain) };
        let failed = match assessment.failures {
            0 => String::new(),
            count => {
                let treatment = if self.design().is_manual() {
                    "left out"
                } else {
                    "treated as `on_failure` says"
                };
                format!("; {} there failed, {treatment}", counted(count, "call"))
            }
        };
        let shortfall = assessment.unmet().map(|text| format!("; it {text}")).unwrap_or_default();
        [
            format!("baseline: {point}"),
            format!("baseline's value: {}{failed}{shortfall}", assessment.value.in_words()),
            format!("gain over the baseline: {}{remark}", gain.in_words()),
        ]
    }
}

fn strictness(answer: &Answer) -> Option<String> {
    let has_verdicts = answer.baseline().is_some()
        || answer.assessment().is_some_and(|found| !found.constraints.is_empty());
    let look = answer.look.unwrap_or(answer.earlier.len() + 1);
    let why = match look == answer.earlier.len() + 1 {
        true => format!("This is look {look}"),
        false => "Not all confirming rows are in, or this is not the first look".into(),
    };
    (look > 1 && has_verdicts && answer.samples() > 0).then(|| format!(
        "{why}, so the intervals of slacks and gains are at {}%, cut to those of earlier looks.",
        number::significant(100.0 * (1.0 - 2.0 * level_of(look).tail), 4)
    ))
}

/// Completes "the answer ...", for one with this `gain` over a `rival` that has this `value`.
fn compared(gain: &Estimate, value: Estimate, rival: &str) -> String {
    let by = |gain: &Estimate| {
        let share = gain.mean / value.mean.abs();
        // A share of a value that may well be zero says nothing.
        let is_signed =
            value.interval.is_some_and(|Interval { low, high }| low > 0.0 || high < 0.0);
        let share = (is_signed && share < 1.0)
            .then(|| format!(", or {}%", number::significant(100.0 * share, 2)));
        format!("{}{}", gain.briefly(), share.unwrap_or_default())
    };
    match gain.negated() {
        _ if gain.is_clearly_positive() => format!("beats {rival} by {}", by(gain)),
        loss if loss.is_clearly_positive() => format!("is worse than {rival} by {}", by(&loss)),
        _ if gain.is_withheld() => format!(
            "is not shown to beat {rival}: its gain of {} has no interval",
            number::short(gain.mean)
        ),
        _ if gain.is_exact => format!("is no better than {rival}"),
        _ => format!(
            "is not shown to beat {rival}: its gain of {} is not clear of zero",
            gain.briefly()
        ),
    }
}

fn remark_on(gain: &Estimate) -> &'static str {
    match gain.interval {
        Some(Interval { low, .. }) if low > 0.0 => "",
        Some(Interval { high, .. }) if high < 0.0 => "; the baseline has the better value",
        _ if gain.is_exact || gain.is_withheld() => "",
        _ => ", which is not clear of zero",
    }
}
