//! Observes two solutions side by side, for a paired comparison of their losses.

use super::{CANDIDATE, CURRENT, PointSample, RunningMean, Sampler};
use crate::diagnostics::Result;
use crate::stats::{self, Moments};

/// Two solutions observed side by side.
#[derive(Debug, Clone, Copy, Default)]
pub struct Paired {
    pub current: Moments,
    pub candidate: Moments,
    pub differences: Moments,
}

impl Sampler<'_> {
    /// Observes a feasible `current` and a `candidate` on samples of one size, and takes the
    /// candidate's loss less the current one's, scenario by scenario. Each side's own spread is
    /// worked out only with `spreads`. None if the candidate is infeasible, or no pair has values.
    pub fn paired(
        &mut self,
        current: PointSample<'_>,
        candidate: PointSample<'_>,
        spreads: bool,
    ) -> Result<Option<Paired>> {
        let sample = candidate.sample;
        let mut mean = RunningMean::default();
        let mut differences = Moments::default();
        let mut sides = [Moments::default(); 2];
        for (ours, theirs) in current.sample.chunks(self.chunk).zip(sample.chunks(self.chunk)) {
            let ours = PointSample { sample: ours, ..current };
            let count = match self.fill_pairs(ours, PointSample { sample: theirs, ..candidate })? {
                None => return Ok(None),
                Some(0) => continue,
                Some(count) => count,
            };
            let [ours, theirs] = self.buffers.chunks.each_mut().map(|buffer| &mut buffer[..count]);
            if spreads {
                sides[CURRENT].merge(Moments::of(ours));
                sides[CANDIDATE].merge(Moments::of(theirs));
            }
            theirs.iter_mut().zip(&*ours).for_each(|(theirs, ours)| *theirs -= ours);
            mean.add(stats::mean(ours), count as u64);
            differences.merge(Moments::of(theirs));
        }
        differences.mean *= self.sign;
        let current =
            Moments { count: sample.size, mean: self.sign * mean.value, root: sides[CURRENT].root };
        let candidate = Moments {
            mean: current.mean + differences.mean,
            root: sides[CANDIDATE].root,
            ..current
        };
        Ok((mean.count > 0).then_some(Paired { current, candidate, differences }))
    }

    /// Fills the two buffers, and returns how many pairs they hold. None for an infeasible candidate.
    #[inline]
    fn fill_pairs(
        &mut self,
        current: PointSample<'_>,
        candidate: PointSample<'_>,
    ) -> Result<Option<usize>> {
        if let Some(ledger) = self.simulator_ledger {
            return self.call_pairs(ledger, current, candidate);
        }
        if !self.fill(CANDIDATE, candidate.x, candidate.sample)? {
            return Ok(None);
        }
        if !self.fill(CURRENT, current.x, current.sample)? {
            return Err(self.problem.turned_infeasible(current.x));
        }
        Ok(Some(current.sample.size as usize))
    }
}
