//! Whole rows of observations: the objective, and any outputs and slacks beside it.

use super::{PointSample, Reading, Sample, Sampler};
use crate::calls::{FailedCalls, Outcome};
use crate::diagnostics::{Error, Result, limits};
use crate::goal::{Column, Goal, Row};
use crate::stats::Moments;
use crate::wording::number::grouped;

/// The most rows that are held at once.
const HELD: u64 = 1 << 14;

/// The observations of one point, in the problem's own sense.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    /// The values of each column. It has no outputs or slacks if no call worked.
    columns: Row<Vec<f64>>,
    /// The positions of the calls that failed, and of those among them that nothing stands in for.
    failed: Vec<usize>,
    skipped: Vec<usize>,
    /// How many of those are only gaps, where nobody has made the call.
    absent: usize,
}

impl Rows {
    /// None if any call found the point infeasible.
    pub fn of<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Option<Self> {
        Self::with_absent(outcomes.into_iter().map(Some))
    }

    /// The same, where some scenarios have no call.
    pub fn with_absent<'a>(outcomes: impl Iterator<Item = Option<&'a Outcome>>) -> Option<Self> {
        let mut rows = Self::default();
        for (at, outcome) in outcomes.enumerate() {
            match outcome {
                Some(Outcome::Outputs(row)) => {
                    rows.columns.absorb(row, |all, &value| all.push(value))
                }
                Some(Outcome::Infeasible) => return None,
                _ => {
                    let stand_in = outcome.and_then(|own| own.reading().value());
                    rows.failed.push(at);
                    rows.skipped.extend(stand_in.is_none().then_some(at));
                    rows.columns.objective.extend(stand_in);
                    rows.absent += usize::from(outcome.is_none());
                }
            }
        }
        Some(rows)
    }

    pub fn columns(&self) -> &Row<Vec<f64>> {
        &self.columns
    }

    fn len(&self) -> usize {
        self.columns.objective.len() + self.skipped.len()
    }

    /// A column's value in each scenario. None where a failed call gave it none.
    pub fn column(&self, column: Column) -> impl Iterator<Item = Option<f64>> {
        let gaps = if column == Column::Objective { &self.skipped } else { &self.failed };
        self.with_gaps(gaps, self.columns.get(column).map_or(&[], Vec::as_slice))
    }

    /// The `values` of the calls that worked, by scenario.
    pub fn by_scenario(&self, values: &[f64]) -> impl Iterator<Item = Option<f64>> {
        self.with_gaps(&self.failed, values)
    }

    fn with_gaps(&self, gaps: &[usize], values: &[f64]) -> impl Iterator<Item = Option<f64>> {
        let mut values = values.iter().copied();
        (0..self.len()).map(move |at| gaps.binary_search(&at).err().and_then(|_| values.next()))
    }

    pub fn failed(&self) -> FailedCalls {
        let [failures, calls] =
            [self.failed.len(), self.len()].map(|all| (all - self.absent) as u64);
        FailedCalls { failures, calls }
    }

    pub fn append(&mut self, later: &Self) {
        let before = self.len();
        self.absent += later.absent;
        self.failed.extend(later.failed.iter().map(|at| before + at));
        self.skipped.extend(later.skipped.iter().map(|at| before + at));
        self.columns.absorb(&later.columns, |all, more| all.extend(more));
    }

    pub(super) fn moments(&self) -> Row<Moments> {
        self.columns.map(|values| Moments::of(values))
    }
}

impl Sample {
    /// In parts whose rows can be held. The statistics of a `goal` need all at once.
    pub fn parts(self, goal: &Goal) -> Result<impl Iterator<Item = Self> + use<>> {
        let most = limits::held_runs(goal.shape().width());
        if goal.needs_runs() && self.size > most {
            let [size, most] = [self.size, most].map(|count| grouped(count as f64));
            return Err(Error::input(format!(
                "a sample of {size} is too large to take statistics of"
            ))
            .help(format!(
                "the limit for this problem is {most}; ask for fewer, as with `evaluation_samples`"
            )));
        }
        Ok(self.chunks(if goal.needs_runs() { most } else { HELD }))
    }
}

impl Sampler<'_> {
    /// None if `x` is infeasible. In steady state, the sample is one path from an empty system.
    pub fn rows(&mut self, x: &[f64], sample: Sample) -> Result<Option<Rows>> {
        if let Some(ledger) = self.simulator_ledger {
            let ticket = self.request(ledger, x, sample, false)?;
            return Ok(Rows::of(&self.collect(ledger, &ticket)?));
        }
        let mut columns = Row::<Vec<f64>>::default();
        if let Some(path) = &self.problem.definition.path {
            self.charge(sample.size)?;
            columns.objective = self.follow_path(&**path, x, sample, &mut 0.0)?;
        } else if self.problem.goal().is_plain() {
            let reading = self.each(x, sample, |values| columns.objective.extend(values))?;
            let Reading::Value(()) = reading else { return Ok(None) };
        } else {
            for part in sample.chunks(self.chunk) {
                self.charge(part.size)?;
                let Some(more) = self.observe_rows(x, part)? else { return Ok(None) };
                columns.absorb(&more, |all, more| all.extend(more));
            }
        }
        Ok(Some(Rows { columns, ..Rows::default() }))
    }

    /// The rows of several points. With `parallel`, a simulator's calls for them run side by side.
    pub fn rows_of_each(&mut self, wanted: &[PointSample<'_>]) -> Result<Vec<Option<Rows>>> {
        let Some(ledger) = self.simulator_ledger.filter(|_| self.budget.parallel > 1) else {
            return wanted.iter().map(|&PointSample { x, sample }| self.rows(x, sample)).collect();
        };
        let mut tickets = Vec::new();
        for &PointSample { x, sample } in wanted {
            tickets.push(self.request(ledger, x, sample, true)?);
            self.budget.under_way += sample.size;
        }
        self.budget.under_way -= wanted.iter().map(|wanted| wanted.sample.size).sum::<u64>();
        tickets.iter().map(|ticket| Ok(Rows::of(&self.collect(ledger, ticket)?))).collect()
    }

    /// The moments of each column, for a problem in this process. None if `x` is infeasible.
    #[cold]
    pub(super) fn row_moments(
        &mut self,
        x: &[f64],
        sample: Sample,
    ) -> Result<Option<Row<Moments>>> {
        // Without constraints, an objective has the same bits as that of a plain goal.
        let most = if self.problem.goal().constraints.is_empty() { self.chunk } else { HELD };
        let mut moments = Row::<Moments>::default();
        for part in sample.chunks(most) {
            let Some(rows) = self.rows(x, part)? else { return Ok(None) };
            moments.absorb(&rows.columns, |all, values| all.merge(Moments::of(values)));
        }
        Ok(Some(moments))
    }

    /// Observes a chunk that has been charged, for a goal in this process that is not plain.
    #[cold]
    pub(super) fn observe_rows(
        &mut self,
        x: &[f64],
        part: Sample,
    ) -> Result<Option<Row<Vec<f64>>>> {
        let columns = self.problem.observe_rows(x, &self.batch(part.first), part.size as usize)?;
        let row = columns.as_ref().map(|columns| |at: usize| columns.map(|column| column[at]));
        self.record(x, part, row)?;
        self.budget.refund(if columns.is_none() { part.size - 1 } else { 0 });
        Ok(columns)
    }
}
