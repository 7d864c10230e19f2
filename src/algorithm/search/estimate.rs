//! Estimates the current point and the candidate under each sampling scheme.

use super::memory::Memory;
use super::{Samples, Sampling, SearchLoop};
use crate::diagnostics::Result;
use crate::sampler::{CANDIDATE, CURRENT, PointSample, Sample, Sampler};
use crate::space::Move;
use crate::stats::Moments;

/// Estimates of the current point and of the candidate. Their spreads are there only for a stall test.
type Pair = [Moments; 2];

pub struct Estimator<'a> {
    settings: &'a SearchLoop,
    keeps_means: bool,
    crn: bool,
    /// The scenarios of the current point and of the candidate. With cumulative sampling, the newest.
    samples: [Sample; 2],
    /// Counts the samples drawn, so that a running mean takes in each of them only once.
    serial: u64,
    /// What adaptation has added to the initial size.
    added: u64,
    /// Whether the sample has yet to be put to the t-test.
    untested: bool,
}

impl<'a> Estimator<'a> {
    pub fn new(settings: &'a SearchLoop) -> Self {
        let keeps_means = settings.keeps_means();
        let samples = [Sample::default(); 2];
        Self {
            settings,
            keeps_means,
            crn: settings.crn,
            samples,
            serial: 0,
            added: 0,
            untested: false,
        }
    }

    pub fn size(&self) -> u64 {
        self.samples[CURRENT].size
    }

    /// The scenarios of the current point.
    pub fn sample(&self) -> Sample {
        self.samples[CURRENT]
    }

    /// With cumulative sampling, the scenarios so far.
    fn end(&self) -> u64 {
        self.samples[CURRENT].first + self.size()
    }

    #[inline]
    pub fn draw_sample(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<()> {
        let size = match self.settings.samples {
            Samples::Scheduled(ref schedule) => schedule.count(k)?,
            Samples::Adaptive { initial, .. } => {
                self.untested = true;
                initial.saturating_add(self.added).min(crate::diagnostics::limits::SAMPLE_SIZE)
            }
        };
        self.samples = match self.settings.sampling {
            Sampling::Fixed if self.serial > 0 => return Ok(()),
            Sampling::Cumulative => [Sample { first: self.end(), size }; 2],
            _ if self.crn => [sampler.fresh(size); 2],
            _ => [sampler.fresh(size), sampler.fresh(size)],
        };
        self.serial += 1;
        Ok(())
    }

    /// As `draw_sample`, for a search with constant settings and no memory that has drawn one before.
    #[inline(always)]
    pub fn draw_same_size(&mut self, sampler: &mut Sampler<'_>) {
        let size = self.size();
        let first = sampler.fresh(size).first;
        self.samples[CURRENT].first = first;
        self.samples[CANDIDATE].first = if self.crn { first } else { sampler.fresh(size).first };
    }

    #[inline(always)]
    pub fn end_iteration(&mut self, k: u64) {
        if let Samples::Adaptive { step, every, .. } = self.settings.samples
            && k.is_multiple_of(every)
        {
            self.added = self.added.saturating_add(step);
        }
    }

    /// The observations that the comparison takes.
    #[inline]
    pub fn cost(&self, memory: Option<&Memory>) -> u64 {
        match memory {
            Some(memory) if self.settings.sampling == Sampling::Cumulative => {
                memory.pair.iter().map(|&id| self.end() - memory.state(id).mean.count).sum()
            }
            _ => 2 * self.size(),
        }
    }

    /// None if the candidate is infeasible, or if all calls at either point failed.
    #[inline(always)]
    pub fn observe(
        &mut self,
        current: &[f64],
        candidate: &[f64],
        memory: Option<&mut Memory>,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<Pair>> {
        match memory.filter(|_| self.keeps_means) {
            None => self.observe_newest(current, candidate, sampler),
            Some(memory) => self.observe_and_remember(current, candidate, memory, sampler),
        }
    }

    #[inline(never)]
    fn observe_and_remember(
        &mut self,
        current: &[f64],
        candidate: &[f64],
        memory: &mut Memory,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<Pair>> {
        let cumulative = self.settings.sampling == Sampling::Cumulative;
        let mut pair = Pair::default();
        if cumulative {
            // The t-test needs the newest scenarios side by side, so those come separately.
            let end = if self.untested { self.samples[CURRENT].first } else { self.end() };
            if memory.catch_up(memory.pair[CANDIDATE], end, sampler)?.value().is_none() {
                return Ok(None);
            }
            let caught_up = memory.catch_up(memory.pair[CURRENT], end, sampler)?;
            if sampler.still_feasible(current, caught_up)?.is_none() {
                return Ok(None);
            }
        }
        if !cumulative || self.untested {
            let Some(newest) = self.observe_newest(current, candidate, sampler)? else {
                return Ok(None);
            };
            pair = newest;
            for (id, estimate) in memory.pair.into_iter().zip(pair) {
                memory.absorb(id, self.serial, estimate.mean, estimate.count);
            }
        }
        if cumulative || self.settings.sampling == Sampling::Pooled {
            for (estimate, id) in pair.iter_mut().zip(memory.pair) {
                estimate.mean = memory.state(id).mean.value;
            }
        }
        Ok(Some(pair))
    }

    pub fn is_untested(&self) -> bool {
        self.untested
    }

    /// As `Sampler::rise`, and puts the differences to the t-test.
    pub fn test_move(
        &mut self,
        current: &[f64],
        change: &Move,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<f64>> {
        let rises = sampler.rises(current, change, self.sample())?;
        Ok(rises.inspect(|rises| self.adapt(rises)).map(|rises| rises.mean))
    }

    /// Puts a sample that has not been tested to the t-test, and grows the next if that cannot tell.
    #[inline]
    fn adapt(&mut self, differences: &Moments) {
        let Samples::Adaptive { step, test, .. } = self.settings.samples else { return };
        if self.untested && test.cannot_tell(differences) {
            self.added = self.added.saturating_add(step);
        }
        self.untested = false;
    }

    /// The two means on the newest sample. The candidate comes first, so that an infeasible one costs
    /// least.
    #[inline(always)]
    pub fn observe_means(
        &self,
        current: &[f64],
        candidate: &[f64],
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<Pair>> {
        let [ours, theirs] = self.samples;
        let Some(candidate) = sampler.mean(candidate, theirs)?.value() else { return Ok(None) };
        let mean = sampler.mean(current, ours)?;
        let Some(mean) = sampler.still_feasible(current, mean)? else { return Ok(None) };
        Ok(Some([mean, candidate].map(|mean| Moments { count: ours.size, mean, root: 0.0 })))
    }

    #[inline(always)]
    fn observe_newest(
        &mut self,
        current: &[f64],
        candidate: &[f64],
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<Pair>> {
        let [ours, theirs] = self.samples;
        let spreads = self.settings.stall.is_some();
        if !(self.untested || spreads) {
            return self.observe_means(current, candidate, sampler);
        }
        let current = PointSample { x: current, sample: ours };
        let candidate = PointSample { x: candidate, sample: theirs };
        let Some(paired) = sampler.paired(current, candidate, spreads)? else {
            return Ok(None);
        };
        self.adapt(&paired.differences);
        Ok(Some([paired.current, paired.candidate]))
    }
}
