//! What the unit tests share: statistical checks, running a spec in memory, and mangling input.

pub mod backend;

use crate::random::{Rng, below};
use crate::results::Record;
use crate::supervision::Control;
use crate::{runner, spec};

/// Standard errors that a seeded estimate may be off. A right one is, once in 16,000 checks.
pub const SIGMAS: f64 = 4.0;

pub fn near(estimate: f64, exact: f64, se: f64) -> bool {
    (estimate - exact).abs() <= SIGMAS * se
}

/// Whether `hits` of `trials` is what `chance` would give.
pub fn plausible(hits: usize, trials: usize, chance: f64) -> bool {
    near(hits as f64 / trials as f64, chance, (chance * (1.0 - chance) / trials as f64).sqrt())
}

/// Whether independent counts fit weights that are in proportion to their chances.
pub fn fits(counts: &[usize], weights: &[f64]) -> bool {
    let trials = counts.iter().sum();
    let total = weights.iter().sum::<f64>();
    counts.iter().zip(weights).all(|(&count, weight)| plausible(count, trials, weight / total))
}

/// Every replication of the first algorithm, with its trace.
pub fn records(text: &str) -> Vec<Record> {
    use rayon::prelude::*;
    let experiment = spec::for_test(text).unwrap_or_else(|error| panic!("{error}"));
    let replicate = |replication| record(&experiment, replication, true);
    (0..experiment.design.replications).into_par_iter().map(replicate).collect()
}

/// One replication of the first algorithm.
pub fn record(experiment: &spec::CheckedSpec, replication: u64, trace: bool) -> Record {
    let control = Control::default();
    let access = runner::Access::direct(&experiment.problems, &control);
    runner::replicate(experiment, 0, replication, trace, access).unwrap()
}

/// Whole costs from 1 to 1,000, as a spec writes them.
pub fn matrix(size: usize, symmetric: bool, rng: &mut Rng) -> String {
    let costs: Vec<u64> = (0..size * size).map(|_| 1 + below(rng, 1_000)).collect();
    let cost = |i: usize, j: usize| {
        costs[if symmetric { i.min(j) * size + i.max(j) } else { i * size + j }]
    };
    let rows: Vec<Vec<u64>> = (0..size).map(|i| (0..size).map(|j| cost(i, j)).collect()).collect();
    format!("{rows:?}")
}

pub fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[below(rng, items.len() as u64) as usize]
}

/// `sample` after a few random cuts, overwritten bytes and inserted `tokens`.
pub fn mangled(rng: &mut Rng, sample: &[u8], tokens: &[&str]) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..=below(rng, 5) {
        let at = below(rng, bytes.len() as u64 + 1) as usize;
        let end = bytes.len().min(at + below(rng, 6) as usize);
        match below(rng, 6) {
            0 => drop(bytes.splice(at..end, [below(rng, 256) as u8])),
            1 => drop(bytes.drain(at..end)),
            2 if below(rng, 4) == 0 => bytes.truncate(at),
            _ => drop(bytes.splice(at..at.max(end.saturating_sub(3)), pick(rng, tokens).bytes())),
        }
    }
    bytes
}
