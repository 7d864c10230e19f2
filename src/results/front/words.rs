//! A front in words.

use super::{ConfirmedFront, is_within_limits};
use crate::claims::{AFTER_FAILURES, Assessment, FrontPoint, Origin, Verdict, unseen_in_words};
use crate::spec::Job;
use crate::wording::phrase::{counted, listed};

pub struct FrontInWords {
    /// How it compares with the baseline, and which points to pass over.
    pub conclusion: String,
    /// What its figures rest on.
    pub basis: String,
    /// What its sample could have missed.
    pub unseen: Option<String>,
}

/// "Point 3 beats", or "Points 1 to 4 and 7 beat", from places that count from 0. None without any.
fn points_that(places: &[usize], [one, several]: [&str; 2]) -> Option<String> {
    let stretch = |places: &[usize]| match places {
        [first, _, .., last] => vec![format!("{} to {}", first + 1, last + 1)],
        _ => places.iter().map(|at| (at + 1).to_string()).collect(),
    };
    let parts: Vec<String> = places.chunk_by(|a, b| a + 1 == *b).flat_map(stretch).collect();
    let numbers = listed(&parts, usize::MAX);
    match places {
        [] => None,
        [_] => Some(format!("Point {numbers} {one}")),
        _ => Some(format!("Points {numbers} {several}")),
    }
}

impl ConfirmedFront<'_> {
    fn places(&self, test: impl Fn(&FrontPoint) -> bool) -> Vec<usize> {
        (0..self.front.points.len()).filter(|&at| test(&self.front.points[at])).collect()
    }

    /// To be said before all else, if no point is confirmed within the limits.
    pub fn caveat(&self) -> Option<String> {
        let points = &self.front.points;
        let confirmed = self.places(FrontPoint::is_confirmed);
        let fault = if self.answer.is_provisional {
            return Some("the front is unconfirmed until fresh runs of it are in".into());
        } else if points.iter().all(|point| point.assessment.verdict() != Verdict::Met) {
            match self.problem.output_constraints() {
                [] => "works in most of its calls",
                _ => "is shown to meet the constraints",
            }
        } else if confirmed.is_empty() {
            "has an interval for every objective"
        } else if confirmed
            .iter()
            .all(|&at| !is_within_limits(self.objectives, &points[at].assessment))
        {
            "is confirmed within the limits of the objectives"
        } else {
            return None;
        };
        Some(format!("no point of the front {fault}"))
    }

    /// What else there is to say of a solution's own sample.
    pub fn remarks_on(&self, found: &Assessment) -> Vec<String> {
        let beyond =
            (!is_within_limits(self.objectives, found)).then(|| "beyond a limit".to_owned());
        beyond.into_iter().chain(found.failed().remark()).collect()
    }

    pub fn remarks_on_point(&self, point: &FrontPoint) -> Vec<String> {
        let remarks = [
            point.dominated_by.map(|at| format!("dominated by {}", at + 1)),
            (self.problem.baseline.as_ref() == Some(&point.x)).then(|| "the baseline".into()),
            point.beats_baseline.then(|| "beats the baseline".into()),
            point.loses_to_baseline.then(|| "dominated by the baseline".into()),
        ];
        remarks.into_iter().flatten().chain(self.remarks_on(&point.assessment)).collect()
    }

    fn against_the_baseline(&self) -> Vec<String> {
        let Some(baseline) = &self.front.baseline else { return Vec::new() };
        let winners = self.places(|point| point.beats_baseline);
        let has_tie = winners.iter().any(|&at| {
            let mut changes = self.front.points[at].from_baseline.iter();
            changes.any(|change| change.interval.is_some_and(|ends| ends.contains(0.0)))
        });
        let how = if has_tie { "on every count, but for exact ties" } else { "on every count" };
        let losers = points_that(&self.places(|point| point.loses_to_baseline), ["is", "are"]);
        let sentences = [
            Some(points_that(&winners, ["beats", "beat"]).map_or(
                "No point is shown to beat the baseline on every count.".into(),
                |subject| format!("{subject} the baseline {how}."),
            )),
            losers.map(|subject| format!("{subject} dominated by it.")),
            baseline.shortfall().map(|text| format!("The baseline {text}.")),
        ];
        sentences.into_iter().flatten().collect()
    }

    fn failures(&self) -> Option<String> {
        let points =
            points_that(&self.places(|point| point.assessment.failures > 0), ["has", "have"]);
        let baseline = self.front.baseline.iter().any(|own| own.failures > 0);
        let subject = match points {
            Some(points) if baseline => format!("{points} failed calls, as the baseline has"),
            Some(points) => format!("{points} failed calls"),
            None => baseline.then(|| "The baseline has failed calls".into())?,
        };
        Some(format!("{subject}. {AFTER_FAILURES}"))
    }

    pub fn in_words(&self) -> FrontInWords {
        let with = |verdict| self.places(|point| point.assessment.verdict() == verdict);
        let dominated =
            points_that(&self.places(|point| point.dominated_by.is_some()), ["is", "are"]);
        let has_constraints = !self.problem.output_constraints().is_empty();
        let all_meet = has_constraints && with(Verdict::Met).len() == self.front.points.len();
        let is_alone = self.places(FrontPoint::stands).len() == 1 && self.caveat().is_none();
        let own = [
            is_alone.then(|| "The search found no trade-off: one point stands.".into()),
            dominated.map(|subject| format!("{subject} dominated: another is shown to be no worse in any objective, and better in one.")),
            all_meet.then(|| "Every point meets the constraints.".into()),
            points_that(&with(Verdict::Violated), ["violates", "violate"]).map(|subject| format!("{subject} a constraint.")),
            points_that(&with(Verdict::Unsure), ["is", "are"]).filter(|_| has_constraints)
                .map(|subject| format!("{subject} not shown to meet the constraints.")),
        ];
        let earlier = (self.answer.origin == Origin::Earlier).then(|| {
            "The earlier front stands, as the raise was too small to confirm a new one; it takes half as much again.".to_owned()
        });
        let sentences = self
            .failures()
            .into_iter()
            .chain(earlier)
            .chain(self.against_the_baseline())
            .chain(own.into_iter().flatten());
        let samples = self.front.samples();
        FrontInWords {
            conclusion: sentences.collect::<Vec<_>>().join(" "),
            basis: self.basis(),
            unseen: (samples > 0 && !self.answer.is_provisional).then(|| unseen_in_words(samples)),
        }
    }

    fn basis(&self) -> String {
        let label = self.results.label(self.answer.cell as usize);
        let origin = match self.results.design().job {
            Job::Run => format!(
                "{label}, in replication {}, which had the largest hypervolume",
                self.answer.replication + 1
            ),
            _ => self.results.search_in_words(self.at),
        };
        let samples = self.front.samples();
        let is_uneven = self.front.points.iter().any(|point| point.assessment.samples != samples);
        let figures = match samples {
            _ if self.answer.is_provisional => {
                "The figures include the rows that the points were chosen by, so they may flatter."
                    .into()
            }
            0 => "The values are exact.".into(),
            1 if !is_uneven => {
                "Each point has one fresh observation, which gives no interval.".into()
            }
            _ => format!(
                "Estimates and 95% intervals of {}{} of each point, {}.",
                if is_uneven { "at least " } else { "" },
                counted(samples, "fresh observation"),
                match self.problem.is_manual {
                    true => "which played no part in choosing them",
                    false => "on scenarios that they share and the search never saw",
                }
            ),
        };
        format!("{figures} Found by {origin}.")
    }
}
