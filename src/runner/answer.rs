//! The closing choice of each problem's best solution, without the winner's curse: the finalists
//! meet on one fresh sample, and the winner's value comes from another.

use rayon::prelude::*;

use super::evaluate;
use crate::control::Control;
use crate::error::Result;
use crate::problem::Instance;
use crate::random::{Purpose, Stream};
use crate::results::{Answer, Closing, Journal};
use crate::spec::Design;
use crate::stats::Moments;

/// Gives the problems, which a merge has to build again from the stored spec.
pub type Problems<'a> = dyn Fn() -> Result<&'a [Instance]> + 'a;

/// The most solutions that are simulated again. Those with the best held-out values are taken.
pub const FINALISTS: usize = 100;
/// No run has this replication, so its scenarios are fresh.
const CLOSING: u64 = u64::MAX;

pub fn choose(
    design: &Design,
    journal: &Journal,
    problems: &Problems<'_>,
    control: &Control,
) -> Result<Closing> {
    let mut closing =
        Closing { replications: design.replications, answers: Vec::new(), warnings: Vec::new() };
    for (at, info) in design.problems.iter().enumerate() {
        let mut finalists = finalists(design, journal, at)?;
        if !info.has_exact {
            let problem = &problems()?[at];
            let observe = |x: &[f64], purpose, samples| {
                let value = evaluate(
                    problem,
                    Stream::new(design.seed, CLOSING, purpose),
                    x,
                    samples,
                    control,
                )?;
                value.ok_or_else(|| problem.turned_infeasible(x))
            };
            if finalists.len() > 1 {
                finalists.par_iter_mut().try_for_each(|finalist| {
                    observe(&finalist.x, Purpose::Search, design.evaluation_samples)
                        .map(|value| finalist.value = value)
                })?;
                finalists.sort_by(|a, b| {
                    (info.sense.sign() * a.value.mean)
                        .total_cmp(&(info.sense.sign() * b.value.mean))
                });
            }
            if let Some(winner) = finalists.first_mut() {
                winner.value = observe(&winner.x, Purpose::Evaluation, design.evaluation_samples)?;
                let repeat =
                    || observe(&winner.x, Purpose::Evaluation, design.evaluation_samples.min(4));
                let external = problem.model.external;
                let warning =
                    noise_warning(external, !external || repeat()? == repeat()?, &winner.value);
                closing.warnings.extend(warning.map(|text| format!("{}: {text}", info.label)));
            }
        }
        let count = finalists.len() as u64;
        closing.answers.extend(
            finalists.into_iter().next().map(|winner| Answer { finalists: count, ..winner }),
        );
    }
    Ok(closing)
}

/// The best distinct final solutions, best first. Of equals, the earlier algorithm and replication comes first.
fn finalists(design: &Design, journal: &Journal, problem: usize) -> Result<Vec<Answer>> {
    let sign = design.problems[problem].sense.sign();
    let mut best: Vec<Answer> = Vec::new();
    for cell in design.cells_of(problem) {
        journal.each(design, cell, |record| {
            let rank = best.partition_point(|known| sign * known.value.mean <= sign * record.value);
            if rank < FINALISTS && !best[..rank].iter().any(|known| known.x == record.x) {
                best.retain(|known| known.x != record.x);
                let value = Moments { mean: record.value, ..Moments::default() };
                best.insert(
                    rank,
                    Answer {
                        cell: record.cell,
                        replication: record.replication,
                        x: record.x,
                        value,
                        finalists: 0,
                    },
                );
                best.truncate(FINALISTS);
            }
        })?;
    }
    Ok(best)
}

fn noise_warning(external: bool, repeatable: bool, sample: &Moments) -> Option<&'static str> {
    if !repeatable {
        Some(
            "the simulator ignores its seed: the same point and seed gave different values. Results cannot be \
             reproduced, and common random numbers do nothing; draw all randomness from the seed",
        )
    } else if sample.root == 0.0 && !external {
        Some(
            "every observation of the best solution was the same, so its interval has no width. If a \
             rare event could change the value, raise `evaluation_samples`",
        )
    } else if sample.root == 0.0 {
        Some(
            "the simulator gave one value for every seed at the best solution. If it should be noisy, it \
             ignores its seed or the noise is rare, and the intervals are too narrow",
        )
    } else {
        None
    }
}
