//! The metered source of observations: it counts them, holds the budget and hands out scenarios.

use crate::control::Control;
use crate::error::{Error, Result};
use crate::problem::Instance;
use crate::random::variates::BLOCK;
use crate::random::{Batch, Stream};
use crate::stats::{self, Moments};

/// The most observations asked of a problem at once, so memory does not grow with a sample.
const CHUNK: usize = 256;
/// The most observations of a path between two looks at the stop flag.
const PATH_CHUNK: u64 = 1 << 20;

/// A run of consecutive scenarios.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sample {
    pub first: u64,
    pub size: u64,
}

/// Two solutions observed side by side.
#[derive(Debug, Clone, Copy, Default)]
pub struct Paired {
    pub current: Moments,
    pub candidate: Moments,
    pub differences: Moments,
}

/// Means are losses, of which less is better whatever the problem's sense. None stands for an
/// infeasible solution, which is charged one observation.
pub struct Sampler<'a> {
    problem: &'a Instance,
    control: &'a Control,
    stream: Stream,
    sign: f64,
    budget: u64,
    spent: u64,
    unused: u64,
    iteration: u64,
    chunk: u64,
    buffers: Box<Buffers>,
}

#[repr(align(64))]
struct Buffers([[f64; CHUNK]; 2]);

impl<'a> Sampler<'a> {
    pub fn new(
        problem: &'a Instance,
        stream: Stream,
        budget: Option<u64>,
        control: &'a Control,
    ) -> Self {
        // Where one observation is much work, smaller chunks keep an interrupt prompt.
        let work = problem.model.cost.1 * problem.facts.space.dimension() as u64;
        Self {
            problem,
            control,
            stream,
            sign: problem.facts.sense.sign(),
            budget: budget.unwrap_or(u64::MAX),
            spent: 0,
            unused: 0,
            iteration: 1,
            chunk: if work > 10_000 { BLOCK } else { CHUNK } as u64,
            buffers: Box::new(Buffers([[0.0; CHUNK]; 2])),
        }
    }

    pub fn set_iteration(&mut self, k: u64) {
        self.iteration = k;
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub fn remaining(&self) -> u64 {
        self.budget - self.spent
    }

    /// Fails once the run has been asked to stop, for long work that observes nothing.
    pub fn check(&self) -> Result<()> {
        self.control.check()
    }

    /// Scenarios that nothing has used yet.
    #[inline]
    pub fn fresh(&mut self, size: u64) -> Sample {
        // Variates come in blocks, and a sample that starts with one wastes the fewest.
        let first = if size >= BLOCK as u64 / 4 {
            self.unused.next_multiple_of(BLOCK as u64)
        } else {
            self.unused
        };
        self.unused = first + size;
        Sample { first, size }
    }

    /// Insists that a solution which has given observations before still does.
    #[inline]
    pub fn still_feasible<T>(&self, x: &[f64], observed: Option<T>) -> Result<T> {
        observed.ok_or_else(|| self.problem.turned_infeasible(x))
    }

    #[inline]
    fn charge(&mut self, count: u64) -> Result<()> {
        self.control.check()?;
        if count > self.remaining() {
            return Err(Error::Failed(
                "an algorithm asked for more than its budget; this is a bug".into(),
            ));
        }
        self.spent += count;
        Ok(())
    }

    #[inline]
    fn fill(&mut self, buffer: usize, x: &[f64], first: u64, count: u64) -> Result<bool> {
        debug_assert!(self.problem.facts.space.contains(x), "{x:?} is outside the space");
        self.charge(count)?;
        let batch =
            Batch { stream: &self.stream, first, iteration: self.iteration, control: self.control };
        let feasible =
            self.problem.observe(x, &batch, &mut self.buffers.0[buffer][..count as usize])?;
        if !feasible {
            self.spent -= count - 1;
        }
        Ok(feasible)
    }

    /// Passes the observations of `x` to `take` a chunk at a time, as values in the problem's own
    /// sense. Returns whether `x` is feasible.
    #[inline]
    pub fn each(
        &mut self,
        x: &[f64],
        sample: Sample,
        mut take: impl FnMut(&[f64]),
    ) -> Result<bool> {
        let mut done = 0;
        while done < sample.size {
            let count = self.chunk.min(sample.size - done);
            if !self.fill(0, x, sample.first + done, count)? {
                return Ok(false);
            }
            take(&self.buffers.0[0][..count as usize]);
            done += count;
        }
        Ok(true)
    }

    /// The mean loss. In steady state, the sample is one path from an empty system.
    #[inline]
    pub fn mean(&mut self, x: &[f64], sample: Sample) -> Result<Option<f64>> {
        self.continue_mean(x, sample, &mut 0.0)
    }

    /// The mean loss. In steady state, the sample continues the path whose `state` is given.
    #[inline]
    pub fn continue_mean(
        &mut self,
        x: &[f64],
        sample: Sample,
        state: &mut f64,
    ) -> Result<Option<f64>> {
        let Some(path) = &self.problem.model.path else {
            let mut mean = RunningMean::default();
            let feasible =
                self.each(x, sample, |values| mean.add(stats::mean(values), values.len() as u64))?;
            return Ok(feasible.then_some(self.sign * mean.value));
        };
        let (mut done, mut sum) = (0, 0.0);
        while done < sample.size {
            let count = PATH_CHUNK.min(sample.size - done);
            self.charge(count)?;
            let first = sample.first + done;
            let batch = Batch {
                stream: &self.stream,
                first,
                iteration: self.iteration,
                control: self.control,
            };
            sum += path.extend(x, &batch, count, state);
            done += count;
        }
        Ok(Some(self.sign * sum / sample.size as i64 as f64))
    }

    /// The mean and spread of the loss, for independent observations.
    pub fn moments(&mut self, x: &[f64], sample: Sample) -> Result<Option<Moments>> {
        let mut moments = Moments::default();
        let feasible = self.each(x, sample, |values| moments.merge(Moments::of(values)))?;
        Ok(feasible.then_some(Moments { mean: self.sign * moments.mean, ..moments }))
    }

    /// Observes a feasible `current` and a `candidate` on samples of one size, and takes the
    /// candidate's loss less the current one's, scenario by scenario. Each side's own spread is
    /// worked out only with `spreads`.
    pub fn paired(
        &mut self,
        (current, current_sample): (&[f64], Sample),
        (candidate, sample): (&[f64], Sample),
        spreads: bool,
    ) -> Result<Option<Paired>> {
        let (mut mean, mut differences) = (RunningMean::default(), Moments::default());
        let mut sides = [Moments::default(); 2];
        while mean.count < sample.size {
            let count = self.chunk.min(sample.size - mean.count);
            if !self.fill(1, candidate, sample.first + mean.count, count)? {
                return Ok(None);
            }
            if !self.fill(0, current, current_sample.first + mean.count, count)? {
                return Err(self.problem.turned_infeasible(current));
            }
            let [ours, theirs] =
                self.buffers.0.each_mut().map(|buffer| &mut buffer[..count as usize]);
            if spreads {
                sides[0].merge(Moments::of(ours));
                sides[1].merge(Moments::of(theirs));
            }
            theirs.iter_mut().zip(&*ours).for_each(|(theirs, ours)| *theirs -= ours);
            mean.add(stats::mean(ours), count);
            differences.merge(Moments::of(theirs));
        }
        differences.mean *= self.sign;
        let current =
            Moments { count: sample.size, mean: self.sign * mean.value, root: sides[0].root };
        let candidate =
            Moments { mean: current.mean + differences.mean, root: sides[1].root, ..current };
        Ok(Some(Paired { current, candidate, differences }))
    }
}

/// A mean of means, weighted by their sample sizes.
#[derive(Debug, Clone, Copy, Default)]
pub struct RunningMean {
    pub value: f64,
    pub count: u64,
}

impl RunningMean {
    #[inline]
    pub fn add(&mut self, mean: f64, count: u64) {
        self.count += count;
        if self.count == count {
            self.value = mean;
        } else {
            // Halving first keeps the difference of two huge means finite.
            let share = count as i64 as f64 / self.count as i64 as f64;
            self.value = 2.0 * (0.5 * self.value + (0.5 * mean - 0.5 * self.value) * share);
        }
    }
}
