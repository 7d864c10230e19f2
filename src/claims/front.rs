//! What a fresh sample says of a list of solutions with several objectives: which are dominated, what
//! each step along the list changes, and which beat the baseline.
//!
//! The names of these fields are the stored format.

use serde::{Deserialize, Serialize};

use super::{Assessed, Assessment, Estimate, Feasibility, Looks, Verdict};
use crate::goal::{Objective, Objectives, Sense};
use crate::problem::Instance;
use crate::stats::Interval;
use crate::stats::pareto::dominates;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Front {
    /// By the first objective, best first.
    pub points: Vec<FrontPoint>,
    /// None without one, or if it gave no value.
    pub baseline: Option<Assessment>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FrontPoint {
    pub x: Vec<f64>,
    pub assessment: Assessment,
    /// The place of a point that is shown to dominate it.
    pub dominated_by: Option<usize>,
    /// From the last point before it, where neither is dominated or ruled out.
    pub step: Option<FrontStep>,
    /// Each objective, less the baseline's.
    pub from_baseline: Vec<Estimate>,
    pub beats_baseline: bool,
    pub loses_to_baseline: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FrontStep {
    pub from: usize,
    /// In each objective.
    pub changes: Vec<Estimate>,
}

impl FrontStep {
    /// With two objectives, what the first loses for each unit that the second gains. Its interval has
    /// every ratio that theirs allow. None unless both changes are clear.
    pub fn rate(&self, objectives: &Objectives) -> Option<Estimate> {
        let ([cost, gain], [first, second]) = (&self.changes[..], &objectives.each[..]) else {
            return None;
        };
        let [cost, gain] = [(cost, first.sense == Sense::Min), (gain, second.sense == Sense::Max)]
            .map(|(change, is_positive)| if is_positive { *change } else { change.negated() });
        let (costs, gains) =
            cost.interval.zip(gain.interval).filter(|(a, b)| a.low > 0.0 && b.low > 0.0)?;
        let interval = Interval::new(costs.low / gains.high, costs.high / gains.low);
        Some(Estimate {
            is_exact: cost.is_exact && gain.is_exact,
            ..Estimate::of_figure(cost.mean / gain.mean, Some(interval))
        })
    }
}

impl FrontPoint {
    /// Whether it belongs on the curve.
    pub fn stands(&self) -> bool {
        self.dominated_by.is_none() && self.assessment.verdict() != Verdict::Violated
    }

    /// Whether it is shown to meet the constraints, and each objective has an interval.
    pub fn is_confirmed(&self) -> bool {
        self.assessment.feasibility() == Feasibility::Shown
            && self.assessment.objectives.iter().all(|own| own.interval.is_some())
    }
}

fn losses(objectives: &Objectives, assessment: &Assessment) -> Vec<f64> {
    objectives.losses(assessment.objectives.iter().map(|own| own.mean))
}

/// Whether these `changes` show that nothing gets worse, and something better. A tie counts only where
/// it is exact, or was the same in every run.
fn show_a_gain(objectives: &Objectives, changes: &[Estimate]) -> bool {
    let worst_case = |(change, own): (&Estimate, &Objective)| {
        change
            .interval
            .map(|ends| ends.ends().map(|end| own.sense.sign() * end))
            .map(|[a, b]| a.max(b))
    };
    let worst: Option<Vec<f64>> = changes.iter().zip(&objectives.each).map(worst_case).collect();
    worst.is_some_and(|worst| dominates(&worst, &vec![0.0; worst.len()]))
}

impl Front {
    /// Of the points that are `listed`, as far as they have a value of every objective.
    pub fn of(
        problem: &Instance,
        objectives: &Objectives,
        looks: &Looks,
        mut listed: Vec<Assessed>,
        baseline: Option<Assessed>,
    ) -> Self {
        let losses = |side: &Assessed| losses(objectives, &side.assessment);
        let has_values = |side: &Assessed| losses(side).iter().all(|loss| loss.is_finite());
        listed.retain(has_values);
        listed
            .sort_by(|a, b| losses(a).partial_cmp(&losses(b)).unwrap_or(std::cmp::Ordering::Equal));
        let baseline = baseline.filter(has_values);
        let changes =
            |ours: &Assessed, theirs: &Assessed| looks.changes(problem, objectives, ours, theirs);
        // Only a solution that is shown to meet the constraints can put another out.
        let beats = |ours: &Assessed, theirs: &Assessed| {
            ours.assessment.feasibility() == Feasibility::Shown
                && dominates(&losses(ours), &losses(theirs))
                && show_a_gain(objectives, &changes(ours, theirs))
        };
        let mut points: Vec<FrontPoint> = Vec::new();
        for own in &listed {
            let mut point = FrontPoint {
                x: own.x.clone(),
                assessment: own.assessment.clone(),
                dominated_by: listed.iter().position(|other| beats(other, own)),
                step: None,
                from_baseline: baseline
                    .iter()
                    .flat_map(|baseline| changes(own, baseline))
                    .collect(),
                beats_baseline: baseline.iter().any(|baseline| beats(own, baseline)),
                loses_to_baseline: baseline.iter().any(|baseline| beats(baseline, own)),
            };
            let from = points.iter().rposition(FrontPoint::stands).filter(|_| point.stands());
            point.step = from.map(|from| FrontStep { from, changes: changes(own, &listed[from]) });
            points.push(point);
        }
        Self { points, baseline: baseline.map(|baseline| baseline.assessment) }
    }

    /// Of points that no fresh sample has seen, and so with nothing shown of any.
    pub fn unconfirmed(objectives: &Objectives, listed: Vec<(Vec<f64>, Assessment)>) -> Self {
        let point = |(x, assessment)| FrontPoint {
            x,
            assessment,
            dominated_by: None,
            step: None,
            from_baseline: Vec::new(),
            beats_baseline: false,
            loses_to_baseline: false,
        };
        let mut points: Vec<FrontPoint> = listed.into_iter().map(point).collect();
        let first_loss = |point: &FrontPoint| losses(objectives, &point.assessment)[0];
        points.sort_by(|a, b| first_loss(a).total_cmp(&first_loss(b)));
        Self { points, baseline: None }
    }

    /// Of the points whose estimates meet the constraints. None unless every objective has a limit.
    pub fn hypervolume(&self, objectives: &Objectives) -> Option<f64> {
        hypervolume(objectives, self.points.iter().map(|point| &point.assessment))
    }

    /// The fewest observations behind a point's figures, or 0 where all are exact.
    pub fn samples(&self) -> u64 {
        let is_sampled = |found: &&Assessment| {
            let slacks = found.constraints.iter().map(|standing| &standing.slack);
            found.objectives.iter().chain(slacks).any(|own| !own.is_exact)
        };
        let sampled = self.points.iter().map(|point| &point.assessment).filter(is_sampled);
        sampled.map(|found| found.samples).min().unwrap_or(0)
    }
}

/// As `Front::hypervolume`.
pub fn hypervolume<'a>(
    objectives: &Objectives,
    points: impl Iterator<Item = &'a Assessment>,
) -> Option<f64> {
    let feasible = points.filter(|found| found.feasibility() < Feasibility::Broken);
    let all = feasible.map(|found| losses(objectives, found));
    objectives
        .hypervolume(&all.filter(|own| own.iter().all(|loss| loss.is_finite())).collect::<Vec<_>>())
}
