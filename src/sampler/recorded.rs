//! Observations that pass through a ledger: an external simulator's, and those that are listed.

use super::{CANDIDATE, CURRENT, PointSample, Reading, Sample, Sampler};
use crate::calls::{FailedCalls, Ledger, Outcome, Ticket};
use crate::diagnostics::Result;
use crate::goal::Row;
use crate::problem::PathProblem;

/// The most observations in one request, which is plenty for any number of workers.
const REQUEST: u64 = 1 << 16;

impl Sampler<'_> {
    fn seeds(&self, Sample { first, size }: Sample) -> Vec<u32> {
        (first..first + size).map(|scenario| self.stream.simulator_seed(scenario)).collect()
    }

    pub(super) fn request(
        &mut self,
        ledger: &Ledger<'_>,
        x: &[f64],
        sample: Sample,
        in_background: bool,
    ) -> Result<Ticket> {
        debug_assert!(self.problem.facts.space.contains(x), "{x:?} is outside the space");
        self.charge(sample.size)?;
        let ticket = ledger.request(x, self.role, &self.seeds(sample), in_background)?;
        self.budget.refund(sample.size - ticket.cost);
        Ok(ticket)
    }

    pub(super) fn collect(&mut self, ledger: &Ledger<'_>, ticket: &Ticket) -> Result<Vec<Outcome>> {
        let receipt = ledger.collect(ticket)?;
        self.budget.refund(receipt.refund);
        let failures = receipt.outcomes.iter().filter_map(Outcome::failure).count() as u64;
        self.failed.add(FailedCalls { failures, calls: receipt.outcomes.len() as u64 });
        Ok(receipt.outcomes)
    }

    fn call(
        &mut self,
        ledger: &Ledger<'_>,
        x: &[f64],
        sample: Sample,
    ) -> Result<Vec<Reading<f64>>> {
        let ticket = self.request(ledger, x, sample, false)?;
        Ok(self.collect(ledger, &ticket)?.iter().map(Outcome::reading).collect())
    }

    /// As `each`.
    #[cold]
    pub(super) fn call_each(
        &mut self,
        ledger: &Ledger<'_>,
        x: &[f64],
        sample: Sample,
        take: &mut dyn FnMut(&[f64]),
    ) -> Result<Reading<()>> {
        let mut values = Vec::new();
        for request in sample.chunks(REQUEST) {
            let part = self.call(ledger, x, request)?;
            if part.contains(&Reading::Infeasible) {
                return Ok(Reading::Infeasible);
            }
            values.extend(part.into_iter().filter_map(Reading::value));
        }
        values.chunks(self.chunk as usize).for_each(take);
        Ok(if values.is_empty() { Reading::Failed } else { Reading::Value(()) })
    }

    /// As `fill_pairs`. A scenario on which either call failed is left out.
    #[cold]
    pub(super) fn call_pairs(
        &mut self,
        ledger: &Ledger<'_>,
        current: PointSample<'_>,
        candidate: PointSample<'_>,
    ) -> Result<Option<usize>> {
        let theirs = self.call(ledger, candidate.x, candidate.sample)?;
        if theirs.contains(&Reading::Infeasible) {
            return Ok(None);
        }
        let mut count = 0;
        let ours = self.call(ledger, current.x, current.sample)?;
        for (ours, theirs) in ours.into_iter().zip(theirs) {
            if let Some((ours, theirs)) = self.still_feasible(current.x, ours)?.zip(theirs.value())
            {
                self.buffers.chunks[CURRENT][count] = ours;
                self.buffers.chunks[CANDIDATE][count] = theirs;
                count += 1;
            }
        }
        Ok(Some(count))
    }

    /// Lists what a problem in this process gave: a `row` for each place in the sample, or None
    /// for an infeasible point.
    #[cold]
    pub(super) fn record(
        &self,
        x: &[f64],
        sample: Sample,
        row: Option<impl Fn(usize) -> Row>,
    ) -> Result<()> {
        let Some(ledger) = self.ledger else { return Ok(()) };
        let outcomes = match row {
            Some(row) => (0..sample.size as usize).map(row).map(Outcome::Outputs).collect(),
            None => vec![Outcome::Infeasible],
        };
        let seeds = self.seeds(Sample { size: outcomes.len() as u64, ..sample });
        ledger.record(x, self.role, seeds, outcomes)
    }

    /// Extends a path one observation at a time, so that each can be listed.
    #[cold]
    pub(super) fn follow_path(
        &self,
        path: &dyn PathProblem,
        x: &[f64],
        Sample { first, size }: Sample,
        state: &mut f64,
    ) -> Result<Vec<f64>> {
        let step = |scenario| path.extend(x, &self.batch(scenario), 1, state);
        let values: Vec<f64> = (first..first + size).map(step).collect();
        self.record(x, Sample { first, size }, Some(|at: usize| Row::plain(values[at])))?;
        Ok(values)
    }
}
