//! Sums up the replications of one algorithm on one problem.

use rayon::prelude::*;

use super::series::Totals;
use super::{Journal, Moment, Notes, Record};
use crate::algorithm::Stop;
use crate::claims::Front;
use crate::diagnostics::Result;
use crate::spec::{Design, ProblemInfo};
use crate::stats::{self, Interval, Moments};

/// The most values held at once. A median needs every replication's, so a large run is read
/// several times, for a stretch of checkpoints each.
const HELD_VALUES: usize = 25_000_000;

/// How the values of the replications are spread.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    pub moments: Moments,
    pub median: f64,
    pub successes: Option<u64>,
}

/// A share of trials, with Wilson's interval.
#[derive(Debug, Clone, Copy)]
pub struct Rate {
    pub share: f64,
    pub interval: Interval,
}

impl Rate {
    pub fn of(count: u64, trials: u64) -> Self {
        Self { share: count as f64 / trials as f64, interval: stats::wilson(count, trials) }
    }
}

impl Spread {
    /// `values` come in order of replication, and are left in another.
    fn of(values: &mut [f64], problem: &ProblemInfo) -> Self {
        let wins = |&&value: &&f64| problem.success(value) == Some(true);
        let successes = problem.target().map(|_| values.iter().filter(wins).count() as u64);
        Self { moments: Moments::of(values), successes, median: stats::median(values) }
    }

    pub fn interval(&self) -> Option<Interval> {
        stats::t_interval(&self.moments)
    }

    pub fn rate(&self) -> Option<Rate> {
        Some(Rate::of(self.successes?, self.moments.count))
    }
}

/// One checkpoint. Counts are means over replications.
#[derive(Debug, Clone, Copy)]
pub struct CheckpointRow {
    pub checkpoint: u64,
    pub iteration: f64,
    pub observations: f64,
    pub sample_size: f64,
    pub temperature: Option<f64>,
    pub values: Spread,
}

/// How one replication ended.
#[derive(Debug, Clone)]
pub struct Final {
    pub replication: u64,
    pub x: Vec<f64>,
    pub value: f64,
    pub value_se: Option<f64>,
    pub first_success: Option<Moment>,
    pub end: Moment,
    pub stop: Stop,
    pub notes: Notes,
    pub front: Option<Box<Front>>,
}

impl From<Record> for Final {
    fn from(
        Record { replication, x, value, value_se, first_success, end, stop, notes, front, .. }: Record,
    ) -> Self {
        Self {
            replication,
            x,
            value,
            value_se,
            first_success,
            end,
            stop,
            notes,
            front: front.map(Box::new),
        }
    }
}

/// Everything is empty while no replication has finished.
#[derive(Debug, Default)]
pub struct CellResults {
    pub rows: Vec<CheckpointRow>,
    pub finals: Vec<Final>,
    /// Of the final values.
    pub values: Option<Spread>,
    /// The mean that a replication spent.
    pub observations: f64,
    pub clipped: u64,
}

impl CellResults {
    pub(super) fn gather(journal: &Journal, design: &Design, cell: usize) -> Result<Self> {
        let problem = design.problem_of(cell);
        let count = journal.finished(cell);
        let mut results = Self::default();
        if count == 0 {
            return Ok(results);
        }
        let points = problem.checkpoints.len();
        let mut totals = [(); 3].map(|()| Totals::new(points));
        let mut temperatures = Vec::new();
        let mut spreads = Vec::new();
        let mut held = vec![0.0; (HELD_VALUES / count).clamp(1, points) * count];
        while spreads.len() < points {
            held.truncate((points - spreads.len()) * count);
            let mut column = 0;
            journal.each(design, cell, |record| {
                let series = &record.series;
                let mut slots = held.iter_mut().skip(column).step_by(count);
                for value in series.value.iter().skip(spreads.len()) {
                    let Some(slot) = slots.next() else { break };
                    *slot = value;
                }
                column += 1;
                if spreads.is_empty() {
                    let counts = [&series.iteration, &series.observations, &series.sample_size];
                    totals.iter_mut().zip(counts).for_each(|(total, counts)| total.add(counts));
                    temperatures.extend(series.temperature.iter().take(points));
                    results.clipped = results.clipped.saturating_add(record.clipped);
                    results.finals.push(record.into());
                }
            })?;
            spreads
                .par_extend(held.par_chunks_mut(count).map(|values| Spread::of(values, problem)));
        }
        let [iterations, observations, sizes] = totals.map(|total| total.means(count));
        let row = |(at, (checkpoint, values))| CheckpointRow {
            checkpoint,
            iteration: iterations[at],
            observations: observations[at],
            sample_size: sizes[at],
            temperature: temperatures.get(at).copied().filter(|t: &f64| !t.is_nan()),
            values,
        };
        results.rows = problem.checkpoints.iter().zip(spreads).enumerate().map(row).collect();
        let mut values: Vec<f64> = results.finals.iter().map(|end| end.value).collect();
        results.values = Some(Spread::of(&mut values, problem));
        let spent: u128 = results.finals.iter().map(|last| u128::from(last.end.observations)).sum();
        results.observations = spent as f64 / count as f64;
        Ok(results)
    }
}
