//! Asking ahead: an algorithm asks for samples while there is room, and takes their results in the
//! order asked. What it asks thus depends on `parallel`, and never on which call returned first.
//!
//! Here a batch counts as one observation. A point without noise is paid for once. With
//! `parallel` so is any sample, as the store would answer a second request for it and leave a worker idle.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::{Reading, Rows, Sample, Sampler};
use crate::calls::Ticket;
use crate::diagnostics::{Error, Result};
use crate::goal::{Column, Row, SampledFigure, Score};
use crate::problem::Noise;
use crate::random::RandomKey;
use crate::stats::Moments;

/// The most samples remembered at once.
const REMEMBERED_SAMPLES: usize = 1 << 19;
/// How many samples, for each observation of the lag, may wait to be taken. Known points are free,
/// and would otherwise be asked for without end.
const QUEUE_PER_LAG: usize = 8;

/// The samples that one search has under way, and those that it knows.
#[derive(Default)]
pub struct Requests {
    pending: VecDeque<Pending>,
    /// What the samples that are paid for once have given, by a hash. `Failed` while one is under way.
    known: HashMap<u64, Reading<Taken>>,
    /// Kept only without noise.
    best: Option<(Score, Box<[f64]>)>,
}

/// All that a sample has shown.
#[derive(Clone)]
pub struct Taken {
    /// Its objective is the loss, on the sampler's scale. It has no outputs or slacks if no call worked.
    pub row: Row<Moments>,
    /// The estimate of each of the objective's terms, if it is a figure.
    pub terms: Vec<f64>,
    /// Kept only without noise, or where the goal is more than a mean.
    pub x: Box<[f64]>,
}

impl Taken {
    fn of(row: Row<Moments>) -> Self {
        Self { row, terms: Vec::new(), x: Box::default() }
    }
}

/// A sample that has been asked for and not yet taken.
struct Pending {
    /// 0 for a sample that is known.
    size: u64,
    answer: Answer,
    /// Its key in `known`, if it has one.
    code: Option<u64>,
    x: Box<[f64]>,
}

enum Answer {
    /// Of a plain goal in this process, which needs no allocation.
    Losses(Reading<Moments>),
    Observed(Box<Reading<Taken>>),
    Called(Box<Ticket>),
    /// The same as that of an earlier sample.
    Known,
}

impl Requests {
    /// Whether to ask for another sample before taking one.
    #[inline]
    pub fn has_room(&self, Sampler { budget, .. }: &Sampler<'_>) -> bool {
        let Some(oldest) = self.pending.front() else { return true };
        if budget.parallel == 1 {
            return false;
        }
        let lag = budget.lag();
        budget.under_way - oldest.size + 1 < lag
            && self.pending.len() < QUEUE_PER_LAG * lag as usize
    }

    pub fn is_awaiting(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Without noise, the point that breaks the constraints least, and of those has the least loss.
    pub fn best(&self) -> Option<&[f64]> {
        self.best.as_ref().map(|(_, x)| &x[..])
    }

    /// Asks for `x` on `sample`, and charges for it.
    #[inline]
    pub fn ask(&mut self, sampler: &mut Sampler<'_>, x: &[f64], sample: Sample) -> Result<()> {
        let facts = &sampler.problem.facts;
        let is_parallel = sampler.budget.parallel > 1;
        let code = match facts.noise {
            Noise::None => Some(hash(x, Sample::default())),
            _ => is_parallel.then(|| hash(x, sample)),
        };
        let (size, answer) = match sampler.simulator_ledger {
            _ if code.is_some_and(|code| self.note_as_known(code)) => (0, Answer::Known),
            Some(ledger) => {
                let ticket = sampler.request(ledger, x, sampler.runs_of(sample), is_parallel)?;
                (sample.size, Answer::Called(Box::new(ticket)))
            }
            None => (sample.size, observe(sampler, x, sample)?),
        };
        let keeps_x = facts.noise == Noise::None
            || !facts.output_constraints.is_empty()
            || facts.figure.is_some()
            || facts.objectives.is_some();
        let x = if keeps_x { x.into() } else { Box::default() };
        sampler.budget.under_way += size;
        self.pending.push_back(Pending { size, answer, code, x });
        Ok(())
    }

    /// Waits for the oldest sample that has not been taken.
    #[inline(always)]
    pub fn take(&mut self, sampler: &mut Sampler<'_>) -> Result<Reading<Taken>> {
        let Some(Pending { size, answer, code, x }) = self.pending.pop_front() else {
            return Err(Error::Failed(
                "an algorithm took more than it asked for; this is a bug".into(),
            ));
        };
        sampler.budget.under_way -= size;
        let reading = match (answer, sampler.ledger) {
            (Answer::Losses(losses), _) => losses.map(Row::plain).map(Taken::of),
            (Answer::Observed(reading), _) => *reading,
            (Answer::Called(ticket), Some(ledger)) => {
                let rows = Rows::of(&sampler.collect(ledger, &ticket)?);
                rows.map_or(Reading::Infeasible, |rows| sampler.in_batches(&x, &rows))
            }
            _ => code.and_then(|code| self.known.get(&code)).cloned().unwrap_or(Reading::Failed),
        };
        if let Some(code) = code.filter(|_| size > 0) {
            self.known.insert(code, reading.clone());
        }
        Ok(reading.map(|Taken { mut row, terms, .. }| {
            row.objective = sampler.on_scale(row.objective);
            if sampler.problem.facts.noise == Noise::None {
                self.consider(sampler, &x, &row);
            }
            Taken { row, terms, x }
        }))
    }

    /// Notes the exact `row` of a point without noise, which has been paid for in another way.
    pub fn remember(&mut self, sampler: &Sampler<'_>, x: &[f64], row: Row<Moments>) {
        self.consider(sampler, x, &row);
        self.known.insert(hash(x, Sample::default()), Reading::Value(Taken::of(row)));
    }

    /// Without noise, takes `x` as the best point if it is, and returns by how much its loss exceeds
    /// the best one's. It has been paid for as a move.
    pub fn offer_as_best(&mut self, sampler: &mut Sampler<'_>, x: &[f64]) -> Result<f64> {
        let loss = sampler.reread(x, Sample { first: 0, size: 1 })?;
        if let Some((best, _)) = self.best.as_ref().filter(|(best, _)| best.loss <= loss) {
            return Ok(loss - best.loss);
        }
        self.remember(sampler, x, Row::plain(Moments::single(loss)));
        Ok(0.0)
    }

    fn consider(&mut self, sampler: &Sampler<'_>, x: &[f64], row: &Row<Moments>) {
        let slacks = row.slacks.iter().map(|slack| slack.mean);
        let score = Score::new(&sampler.problem.goal().constraints, row.objective.mean, slacks);
        if self.best.as_ref().is_none_or(|(best, _)| score < *best) {
            self.best = Some((score, x.into()));
        }
    }

    /// Returns whether the sample has been asked for before.
    fn note_as_known(&mut self, code: u64) -> bool {
        if self.known.len() >= REMEMBERED_SAMPLES {
            self.known.retain(|code, _| self.pending.iter().any(|each| each.code == Some(*code)));
        }
        self.known.try_insert(code, Reading::Failed).is_err()
    }
}

/// Of a problem in this process.
#[inline(always)]
fn observe(sampler: &mut Sampler<'_>, x: &[f64], sample: Sample) -> Result<Answer> {
    let length = sampler.budget.batch_length;
    if sampler.problem.goal().has_figures() {
        let rows = sampler.rows(x, sampler.runs_of(sample))?;
        let reading = rows.map_or(Reading::Infeasible, |rows| sampler.in_batches(x, &rows));
        return Ok(Answer::Observed(Box::new(reading)));
    } else if !sampler.problem.goal().is_plain() {
        let row = sampler.row_moments(x, sample)?;
        return Ok(Answer::Observed(Box::new(as_losses(row, sampler.sign))));
    } else if length == 1 {
        return sampler.moments(x, sample).map(Answer::Losses);
    }
    let mut paths = Moments::default();
    for path in sample.first..sample.first + sample.size {
        let mean = sampler.mean(x, Sample { first: path * length, size: length })?;
        paths.merge(mean.value().map(Moments::single).unwrap_or_default());
    }
    Ok(Answer::Losses(Reading::Value(paths)))
}

impl Sampler<'_> {
    /// The scenarios of a `sample` of batches.
    fn runs_of(&self, Sample { first, size }: Sample) -> Sample {
        let length = self.budget.batch_length;
        Sample { first: first * length, size: size * length }
    }

    /// What the `rows` at `x` show, as if each batch of them were one observation. A sample on which a
    /// figure has no value counts as failed.
    pub fn in_batches(&self, x: &[f64], rows: &Rows) -> Reading<Taken> {
        let mut row = rows.moments();
        let mut terms = Vec::new();
        for (at, figure) in self.problem.goal().figures() {
            let Some(column) = row.get_mut(at) else { continue };
            let sampled = figure.on(x, rows.columns());
            let Some(unbiased) = sampled.as_ref().and_then(|sampled| {
                figure.for_search(self.problem.goal().has_limit(at), x, sampled)
            }) else {
                return Reading::Failed;
            };
            *column = unbiased;
            terms.extend(
                sampled
                    .filter(|_| at == Column::Objective)
                    .iter()
                    .flat_map(SampledFigure::unbiased_terms),
            );
        }
        let length = self.budget.batch_length;
        if length > 1 {
            row = row.map(|runs| {
                let count = runs.count.div_ceil(length);
                let freedom = count.saturating_sub(1) as f64;
                let root = runs.sd().unwrap_or(0.0) * (freedom / length as f64).sqrt();
                Moments { count, root, ..*runs }
            });
        }
        as_losses(Some(row), self.sign).map(|taken| Taken { terms, ..taken })
    }
}

/// `values` is None for an infeasible point.
fn as_losses(values: Option<Row<Moments>>, sign: f64) -> Reading<Taken> {
    let Some(mut row) = values else { return Reading::Infeasible };
    row.objective.mean *= sign;
    if row.objective.count == 0 { Reading::Failed } else { Reading::Value(Taken::of(row)) }
}

fn hash(x: &[f64], sample: Sample) -> u64 {
    let mut key = RandomKey::of(sample.first, sample.size);
    for value in x {
        key = key.child(value.to_bits().rotate_left(20));
    }
    key.word(0)
}
