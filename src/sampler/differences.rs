//! Differences between a solution and what a move makes of it, which some problems give without
//! building the candidate.
//!
//! They are charged as the whole observations are. Those are worked out only if something reads
//! them: a ledger that lists them, or whoever calls `reread`.

use super::{CURRENT, Reading, RunningMean, Sample, Sampler};
use crate::diagnostics::Result;
use crate::random::Batch;
use crate::space::Move;
use crate::stats::{self, Moments};

impl Sampler<'_> {
    /// The mean rise in loss from `x` to what `change` makes of it, which is charged as a sample of
    /// each. None, at no charge, if the problem leaves this move to whole observations.
    ///
    /// A rise that no scenario could bring under `ceiling` may be given as infinite.
    #[inline(always)]
    pub fn rise(
        &mut self,
        x: &[f64],
        change: &Move,
        sample: Sample,
        ceiling: f64,
    ) -> Result<Option<f64>> {
        let rise = match self.noisy_tour {
            Some(tour) if tour.least_difference(x, change) > ceiling => Some(f64::INFINITY),
            _ => self.mean_difference(x, change, sample)?,
        };
        if rise.is_some() {
            self.pay_for_both(x, change, sample)?;
        }
        Ok(rise)
    }

    /// As `rise`, with the spread of the differences.
    pub fn rises(&mut self, x: &[f64], change: &Move, sample: Sample) -> Result<Option<Moments>> {
        let mut rises = Moments::default();
        if !self.each_difference(x, change, sample, |values| rises.merge(Moments::of(values)))? {
            return Ok(None);
        }
        self.pay_for_both(x, change, sample)?;
        Ok(Some(Moments { mean: self.sign * rises.mean, ..rises }))
    }

    /// The mean loss of a feasible `x` on a sample that has been paid for.
    pub fn reread(&mut self, x: &[f64], sample: Sample) -> Result<f64> {
        self.unmetered_mean(x, sample)?.value().ok_or_else(|| self.problem.turned_infeasible(x))
    }

    pub(super) fn unmetered_mean(&mut self, x: &[f64], sample: Sample) -> Result<Reading<f64>> {
        let mut mean = RunningMean::default();
        for part in sample.chunks(self.chunk) {
            self.control.check()?;
            let batch =
                Batch { stream: &self.stream, first: part.first, iteration: self.iteration };
            let values = &mut self.buffers.chunks[CURRENT][..part.size as usize];
            if !self.problem.observe(x, &batch, values)? {
                return Ok(Reading::Infeasible);
            }
            mean.add(stats::mean(values), part.size);
        }
        Ok(Reading::Value(self.sign * mean.value))
    }

    /// Unmetered. Tours are minimized, so their differences are rises in loss.
    #[inline(always)]
    pub(super) fn mean_difference(
        &mut self,
        x: &[f64],
        change: &Move,
        sample: Sample,
    ) -> Result<Option<f64>> {
        if let Some(tour) = self.noise_free_tour {
            return Ok(Some(tour.exact_difference(x, change)));
        }
        self.sampled_difference(x, change, sample)
    }

    #[inline(never)]
    fn sampled_difference(
        &mut self,
        x: &[f64],
        change: &Move,
        sample: Sample,
    ) -> Result<Option<f64>> {
        let mut mean = RunningMean::default();
        let add = |values: &[f64]| mean.add(stats::mean(values), values.len() as u64);
        Ok(self.each_difference(x, change, sample, add)?.then_some(self.sign * mean.value))
    }

    /// Passes the differences to `take` a chunk at a time. Returns whether the problem gave them all.
    #[inline]
    fn each_difference(
        &mut self,
        x: &[f64],
        change: &Move,
        sample: Sample,
        mut take: impl FnMut(&[f64]),
    ) -> Result<bool> {
        for part in sample.chunks(self.chunk) {
            self.control.check()?;
            let batch =
                Batch { stream: &self.stream, first: part.first, iteration: self.iteration };
            let values = &mut self.buffers.chunks[CURRENT][..part.size as usize];
            if !self.problem.difference(x, change, &batch, values) {
                return Ok(false);
            }
            take(values);
        }
        Ok(true)
    }

    #[inline(always)]
    fn pay_for_both(&mut self, x: &[f64], change: &Move, sample: Sample) -> Result<()> {
        if self.ledger.is_none() {
            return self.charge(2 * sample.size);
        }
        self.list_both(x, change, sample)
    }

    #[cold]
    fn list_both(&mut self, x: &[f64], change: &Move, sample: Sample) -> Result<()> {
        self.list(&change.applied(x), sample)?;
        self.list(x, sample)
    }

    /// Observes a feasible `x` for the ledger's sake.
    #[cold]
    pub(super) fn list(&mut self, x: &[f64], sample: Sample) -> Result<()> {
        match self.each(x, sample, |_| ())? {
            Reading::Infeasible => Err(self.problem.turned_infeasible(x)),
            _ => Ok(()),
        }
    }
}
