//! Which candidate becomes the answer. What a user already has stands until something is shown to be
//! better: first the baseline, and then an earlier confirmed answer.

use serde::{Deserialize, Serialize};

use super::{Assessed, Estimate, Feasibility, gain_of};
use crate::calls::ObservedPoint;
use crate::goal::Column;
use crate::problem::Instance;
use crate::sampler::Rows;
use crate::stats::{Moments, Z_975, median};

/// Where an answer comes from. These names are the stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    #[default]
    Search,
    Start,
    Baseline,
    /// The confirmation before a raise.
    Earlier,
}

#[derive(Clone, Copy)]
pub struct Candidates<T> {
    /// What the search recommends.
    pub found: T,
    pub start: Option<T>,
    pub baseline: Option<T>,
    pub earlier: Option<T>,
    /// Whether `found` has a guarantee, which puts the burden of proof on the baseline.
    pub is_guaranteed: bool,
}

impl<'a> Candidates<&'a [f64]> {
    /// Each point once, and `found` first.
    pub fn points(&self) -> Vec<&'a [f64]> {
        let mut points = vec![self.found];
        for x in [self.start, self.earlier, self.baseline].into_iter().flatten() {
            points.extend((!points.contains(&x)).then_some(x));
        }
        points
    }
}

impl<'a> Candidates<&'a Assessed> {
    /// `gain` gives that of one over another.
    pub fn winner(
        &self,
        gain: impl Fn(&Assessed, &Assessed) -> Estimate,
    ) -> (&'a Assessed, Origin) {
        let feasibility = |side: &Assessed| side.assessment.feasibility();
        let beats = |ours: &Assessed, theirs: &Assessed, is_better: fn(&Estimate) -> bool| {
            let is_level =
                feasibility(ours) == feasibility(theirs) && feasibility(ours) < Feasibility::Broken;
            feasibility(ours) < feasibility(theirs) || is_level && is_better(&gain(ours, theirs))
        };
        // An infeasible solution is nothing to keep.
        let displaces = |ours: &Assessed, theirs: &Assessed| {
            ours.x == theirs.x
                || beats(ours, theirs, Estimate::is_clearly_positive)
                || feasibility(theirs) >= Feasibility::Broken
                    && feasibility(ours) <= feasibility(theirs)
        };
        let passes_baseline = |ours: &Assessed| {
            self.baseline.is_none_or(|baseline| match self.is_guaranteed {
                true => !beats(baseline, ours, Estimate::is_clearly_positive),
                false => displaces(ours, baseline),
            })
        };
        let (contender, origin) =
            match self.start.filter(|start| beats(start, self.found, |gain| gain.mean > 0.0)) {
                Some(start) => (start, Origin::Start),
                None => (self.found, Origin::Search),
            };
        let earlier = self.earlier.filter(|earlier| passes_baseline(earlier));
        if passes_baseline(contender) && earlier.is_none_or(|earlier| displaces(contender, earlier))
        {
            return (contender, origin);
        }
        let earlier =
            earlier.filter(|earlier| self.baseline.is_none_or(|baseline| baseline.x != earlier.x));
        let baseline = self.baseline.map(|baseline| (baseline, Origin::Baseline));
        earlier
            .map(|earlier| (earlier, Origin::Earlier))
            .or(baseline)
            .unwrap_or((contender, origin))
    }
}

/// Whether the `start` is worth confirming: the search's observations show it to be neither clearly
/// infeasible, nor clearly worse than the point nearest to the one that was `found`.
pub fn may_beat(
    problem: &Instance,
    points: &[ObservedPoint],
    start: &[f64],
    found: &[f64],
) -> bool {
    let Some(own) = points.iter().find(|point| point.x == start) else { return true };
    let moments = |point: &ObservedPoint, column| match problem.goal().figure(column) {
        None => Moments::of(&point.values(column)),
        Some(figure) => Rows::of(point.calls.iter().map(|(_, outcome)| outcome))
            .and_then(|rows| {
                figure.for_search(
                    problem.goal().has_limit(column),
                    &point.x,
                    &figure.on(&point.x, rows.columns())?,
                )
            })
            .unwrap_or_default(),
    };
    // The variance of a point's mean, by the usual noise of all points.
    let variance = |column: Column, count: u64| {
        let mut spreads: Vec<f64> =
            points.iter().filter_map(|point| moments(point, column).sd()).collect();
        let noise = if spreads.is_empty() { 0.0 } else { median(&mut spreads) };
        noise * noise / count as f64
    };
    let may_hold = |at: usize| {
        let slack = moments(own, Column::Slack(at));
        slack.count > 0
            && slack.mean + Z_975 * variance(Column::Slack(at), slack.count).sqrt() >= 0.0
    };
    let ours = moments(own, Column::Objective);
    let distance = |point: &ObservedPoint| problem.facts.space.distance(&point.x, found);
    let others = points
        .iter()
        .filter(|point| point.x != start && moments(point, Column::Objective).count > 0);
    let may_gain =
        others.min_by(|a, b| distance(a).total_cmp(&distance(b))).is_none_or(|nearest| {
            let theirs = moments(nearest, Column::Objective);
            let error = (variance(Column::Objective, ours.count)
                + variance(Column::Objective, theirs.count))
            .sqrt();
            gain_of(problem.facts.sense, ours.mean, theirs.mean) + Z_975 * error > 0.0
        });
    ours.count > 0 && may_gain && (0..problem.facts.output_constraints.len()).all(may_hold)
}
