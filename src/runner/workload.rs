//! The observations that a run has ahead of it.

use super::answer::MOST_RESIMULATED;
use crate::algorithm::Forecast;
use crate::spec::{CheckedSpec, ProblemInfo};
use crate::stats::Interval;

#[derive(Default)]
pub struct Workload {
    /// Of all searches, at least and at most.
    pub least: f64,
    pub most: f64,
    /// The most that judging solutions takes.
    pub judging: f64,
}

/// The fewest and the most observations of a replication's search.
pub fn observations(Forecast { cheap, expensive }: Forecast) -> Interval {
    Interval::new(
        cheap.observations.min(expensive.observations),
        cheap.observations.max(expensive.observations),
    )
}

impl Workload {
    pub fn of(experiment: &CheckedSpec, counts: impl Fn(&ProblemInfo) -> bool) -> Self {
        let design = &experiment.design;
        let mut total = Self::default();
        let replications = design.replications as f64;
        for (at, problem) in
            design.problems.iter().enumerate().filter(|(_, problem)| counts(problem))
        {
            for cell in design.cells_of(at) {
                let each = observations(experiment.cells[cell].forecast);
                total.least += each.low * replications;
                total.most += each.high * replications;
            }
            if problem.is_sampled() {
                let runs = replications * design.algorithms.len() as f64;
                let ends =
                    1 + usize::from(problem.checkpoints.iter().last() != Some(design.length()));
                let judged_in_each =
                    if problem.has_exact { 1 } else { problem.checkpoints.len() + ends };
                let solutions = match problem.objectives() {
                    Some(all) => runs * (judged_in_each * all.size) as f64,
                    None => runs * judged_in_each as f64 + runs.min(MOST_RESIMULATED as f64),
                };
                total.judging += solutions * design.evaluation_samples as f64;
                total.judging +=
                    (problem.confirmed_points() * design.closing_samples(problem)) as f64;
            }
        }
        total
    }
}
