//! The listed observations of a search, summed up by point and by sample.

use crate::calls::Outcome;
use crate::goal::{Column, Goal};
use crate::random::RandomKey;
use crate::results::Results;
use crate::sampler::Rows;
use crate::stats::Moments;

pub struct Tried<'a> {
    /// In the order in which they were first asked for.
    pub points: Vec<TriedPoint<'a>>,
    /// In the order asked.
    pub samples: Vec<TriedSample>,
}

#[derive(Default)]
pub struct TriedPoint<'a> {
    pub x: &'a [f64],
    /// The number of its first observation.
    pub first: u64,
    pub calls: u64,
    pub failures: u64,
    pub is_infeasible: bool,
    /// The loss and then each slack, of the calls that worked.
    pub responses: Vec<Moments>,
}

/// Observations of one point that were asked for together.
pub struct TriedSample {
    pub point: usize,
    /// Equal for samples on the same seeds.
    pub scenarios: u64,
    pub responses: Vec<Moments>,
}

impl<'a> Tried<'a> {
    /// The `goal` is needed only if it has figures.
    pub fn of(results: &'a Results, goal: Option<&Goal>) -> Self {
        let problem = &results.design().problems[0];
        let empty = || vec![Moments::default(); 1 + problem.output_constraints().len()];
        let mut tried = Self { points: Vec::new(), samples: Vec::new() };
        let mut positions = std::collections::HashMap::new();
        let mut before = None;
        let mut outcomes: Vec<Vec<&Outcome>> = Vec::new();
        let outdated = results.manifest.outdated();
        results.observations.each(0, |listed| {
            if listed.number <= outdated {
                return;
            }
            let at = *positions.entry(listed.point).or_insert(tried.points.len());
            if at == tried.points.len() {
                tried.points.push(TriedPoint {
                    x: listed.x,
                    first: listed.number,
                    responses: empty(),
                    ..Default::default()
                });
            }
            let point = &mut tried.points[at];
            point.calls += 1;
            point.failures += u64::from(listed.outcome.failure().is_some());
            point.is_infeasible |= *listed.outcome == Outcome::Infeasible;
            let Outcome::Outputs(row) = listed.outcome else { return };
            if before.replace((at, listed.role)) != Some((at, listed.role)) {
                tried.samples.push(TriedSample { point: at, scenarios: 0, responses: empty() });
                outcomes.push(Vec::new());
            }
            let last = tried.samples.len() - 1;
            outcomes[last].extend(goal.map(|_| listed.outcome));
            let sample = &mut tried.samples[last];
            sample.scenarios =
                sample.scenarios.wrapping_add(RandomKey::of(0, listed.seed.into()).word(0));
            let values = [problem.sense.sign() * row.objective]
                .into_iter()
                .chain(row.slacks.iter().copied());
            for ((whole, part), value) in
                point.responses.iter_mut().zip(&mut sample.responses).zip(values)
            {
                whole.merge(Moments::single(value));
                part.merge(Moments::single(value));
            }
        });
        goal.inspect(|goal| tried.estimate_figures(goal, &outcomes));
        tried
    }

    /// Puts each figure's estimate in place of the mean of its column, given the `outcomes` of each
    /// sample. One on which a figure has no value is left out.
    fn estimate_figures(&mut self, goal: &Goal, outcomes: &[Vec<&Outcome>]) {
        let mut outcomes = outcomes.iter();
        self.samples.retain_mut(|TriedSample { point, responses, .. }| {
            let x = self.points[*point].x;
            let rows = Rows::of(outcomes.next().into_iter().flatten().copied()).unwrap_or_default();
            goal.figures().all(|(column, figure)| {
                let (at, sign) = if let Column::Slack(at) = column {
                    (1 + at, 1.0)
                } else {
                    (0, goal.sense.sign())
                };
                let found = figure
                    .on(x, rows.columns())
                    .and_then(|sampled| figure.for_search(goal.has_limit(column), x, &sampled));
                found
                    .map(|found| responses[at] = Moments { mean: sign * found.mean, ..found })
                    .is_some()
            })
        });
        self.points.iter_mut().for_each(|point| point.responses.fill(Moments::default()));
        for TriedSample { point, responses, .. } in &self.samples {
            self.points[*point]
                .responses
                .iter_mut()
                .zip(responses)
                .for_each(|(all, more)| all.merge(*more));
        }
    }

    /// The points at which a call worked.
    pub fn observed(&self) -> impl Iterator<Item = &TriedPoint<'a>> + Clone {
        self.points.iter().filter(|point| point.responses[0].count > 0)
    }
}
