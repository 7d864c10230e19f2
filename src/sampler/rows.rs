//! Whole rows of observations: the objective, and any outputs and slacks beside it.

use super::evidence::{Evidence, ObservedColumn};
use super::{PointSample, Reading, Sample, Sampler};
use crate::calls::{FailedCalls, Outcome};
use crate::diagnostics::Result;
use crate::goal::{Column, Row};
use crate::stats::Moments;

/// The most rows that are held at once.
const HELD: u64 = 1 << 14;

/// The observations of one point, in the problem's own sense.
#[derive(Default)]
pub struct Rows {
    /// The values of each column. It has no outputs or slacks if no call worked.
    columns: Row<Vec<f64>>,
    /// The positions of the calls that failed, and of those among them that nothing stands in for.
    failed: Vec<usize>,
    skipped: Vec<usize>,
}

impl Rows {
    /// None if any call found the point infeasible.
    pub fn of<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Option<Self> {
        let mut rows = Self::default();
        for (at, outcome) in outcomes.into_iter().enumerate() {
            match outcome {
                Outcome::Outputs(row) => rows.columns.absorb(row, |all, &value| all.push(value)),
                Outcome::Infeasible => return None,
                Outcome::Failed(failure) => {
                    rows.failed.push(at);
                    rows.skipped.extend(failure.stand_in.is_none().then_some(at));
                    rows.columns.objective.extend(failure.stand_in);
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
        let mut values = self.columns.get(column).into_iter().flatten().copied();
        (0..self.len()).map(move |at| gaps.binary_search(&at).err().and_then(|_| values.next()))
    }

    pub(super) fn moments(&self) -> Row<Moments> {
        self.columns.map(|values| Moments::of(values))
    }

    pub fn evidence(&self) -> Evidence {
        let failed = FailedCalls { failures: self.failed.len() as u64, calls: self.len() as u64 };
        Evidence { row: self.columns.map(|values| ObservedColumn::of(values)), failed }
    }
}

impl Sample {
    /// In parts whose rows can be held.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        self.chunks(HELD)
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

    pub fn evidence(&mut self, x: &[f64], sample: Sample) -> Result<Reading<Evidence>> {
        let mut evidence = Evidence::default();
        for part in sample.parts() {
            let Some(rows) = self.rows(x, part)? else { return Ok(Reading::Infeasible) };
            evidence.merge(rows.evidence());
        }
        Ok(Reading::Value(evidence))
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
