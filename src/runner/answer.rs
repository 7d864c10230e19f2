//! The closing choice of each problem's best solution, without the winner's curse: the finalists
//! meet on one fresh sample, and the winner's value comes from another.

use rayon::prelude::*;

use super::Access;
use super::judge::judge;
use crate::calls::{Asker, FailedCalls};
use crate::error::Result;
use crate::random::{Purpose, Stream};
use crate::results::{Answer, Closing, Journal};
use crate::sampler::Channel;
use crate::spec::Design;
use crate::stats::Moments;

/// The most solutions that are simulated again. Those with the best held-out values are taken.
pub const FINALISTS: usize = 100;
/// No run has this replication, so its scenarios are fresh.
const CLOSING: u64 = u64::MAX;

/// Only problems without exact values are simulated.
pub fn choose(design: &Design, journal: &Journal, access: Access<'_>) -> Result<Closing> {
    let mut closing =
        Closing { replications: design.replications, answers: Vec::new(), warnings: Vec::new() };
    for (at, info) in design.problems.iter().enumerate() {
        let mut finalists = finalists(design, journal, at)?;
        let asker = |part: usize| {
            let replications = design.replications;
            Some(Asker::Closing { problem: at as u32, replications, part: part as u32 })
        };
        if !info.has_exact && finalists.len() > 1 {
            meet(design, &mut finalists, |part| access.channel(at, asker(part), None))?;
            let loss = |finalist: &Answer| info.sense.sign() * finalist.value.mean;
            finalists.sort_by(|a, b| loss(a).total_cmp(&loss(b)));
        }
        let count = finalists.len() as u64;
        let Some(mut winner) = finalists.into_iter().next() else { continue };
        winner.finalists = count;
        if !info.has_exact {
            let channel = access.channel(at, asker(FINALISTS), None);
            let stream = Stream::new(design.seed, CLOSING, Purpose::Evaluation);
            let x = winner.x.clone();
            let observe = || judge(&channel, stream, &x, design.evaluation_samples);
            let warning = confirm(&mut winner, &channel, Some(stream.simulator_seed(0)), observe)?;
            closing.warnings.extend(warning.map(|text| format!("{}: {text}", info.label)));
        }
        closing.answers.push(winner);
    }
    Ok(closing)
}

/// Makes the calls for a shard's own finalists, which `merge` then finds in the store. So the merge
/// is never more work than a shard, however many there are.
pub fn prepare(design: &Design, journal: &Journal, access: Access<'_>) -> Result<()> {
    for (at, info) in design.problems.iter().enumerate() {
        if info.is_external()
            && !info.has_exact
            && design.replications * design.algorithms.len() as u64 > 1
        {
            meet(design, &mut finalists(design, journal, at)?, |_| access.channel(at, None, None))?;
        }
    }
    Ok(())
}

/// Gives all finalists values from one fresh sample.
fn meet<'a>(
    design: &Design,
    finalists: &mut [Answer],
    channel: impl Fn(usize) -> Channel<'a> + Sync,
) -> Result<()> {
    let stream = Stream::new(design.seed, CLOSING, Purpose::Search);
    finalists.par_iter_mut().enumerate().try_for_each(|(part, finalist)| {
        finalist.value = judge(&channel(part), stream, &finalist.x, design.evaluation_samples)?;
        Ok(())
    })
}

/// Gives an answer the value and the failures of what `observe` finds, and returns any warning.
/// The call on `repeated_seed` is made twice, to see that the simulator obeys its seed.
pub fn confirm(
    answer: &mut Answer,
    channel: &Channel<'_>,
    repeated_seed: Option<u32>,
    observe: impl FnOnce() -> Result<Moments>,
) -> Result<Option<&'static str>> {
    let (before, external) = (channel.calls(), channel.problem.simulator().is_some());
    let (value, repeat_differs) =
        match channel.ledger.as_ref().zip(repeated_seed).filter(|_| external) {
            Some((ledger, seed)) => ledger.with_repeat(&answer.x, seed, observe)?,
            None => (observe()?, false),
        };
    let after = channel.calls();
    answer.value = value;
    answer.failed = FailedCalls {
        failures: after.failures - before.failures,
        calls: after.calls - before.calls,
    };
    Ok(noise_warning(external, !repeat_differs, &value))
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
                        failed: FailedCalls::default(),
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
    } else if sample.count < 2 {
        None
    } else if sample.root == 0.0 && !external {
        Some(
            "every observation of the best solution was the same, so its interval has no width. If a \
             rare event could change the value, raise `evaluation_samples`",
        )
    } else if sample.root == 0.0 {
        Some(
            "the simulator gave one value for every seed at the best solution. If it should be noisy, it \
             ignores its seed or the noise is rare, and the intervals are too narrow. If it has no \
             noise, set deterministic = true",
        )
    } else {
        None
    }
}
