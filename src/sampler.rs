//! The metered source of observations: it charges them to a [`Budget`], and hands out scenarios.
//!
//! The papers' algorithms observe a sample and wait for it. `auto` and `select` ask ahead, through
//! [`Requests`] of their own, and `auto` anneals a permutation along a [`MovePath`].

mod budget;
mod differences;
mod evidence;
mod paired;
mod path;
mod recorded;
mod requests;
mod rows;

pub use self::budget::{Budget, Confirming, Cutoff, Load};
pub use self::evidence::{Evidence, ObservedColumn};
pub use self::path::MovePath;
pub use self::requests::{Requests, Taken};
pub use self::rows::Rows;
pub use crate::calls::Reading;
use crate::calls::{FailedCalls, Ledger, Role};
use crate::diagnostics::Result;
use crate::goal::Row;
use crate::problem::{Instance, Noise, TourProblem};
use crate::random::variates::BLOCK;
use crate::random::{Batch, Stream};
use crate::stats::{self, Moments};
use crate::supervision::Control;

/// The bits of a float that hold its exponent. They alone give the power of two under its size.
const EXPONENT_BITS: u64 = 0x7FF << 52;
/// The most observations asked of a problem at once, so memory does not grow with a sample.
const CHUNK: usize = 256;
/// The most observations of a path between two checks of the stop flag.
const PATH_CHUNK: u64 = 1 << 20;

/// Where the cost of an observation times the dimension is over this, a chunk is only one block of
/// variates, so that an interrupt is noticed promptly.
const HEAVY_WORK: u64 = 10_000;

/// The places of two solutions that are compared, in an array with something for each.
pub const CURRENT: usize = 0;
pub const CANDIDATE: usize = 1;

/// A run of consecutive scenarios.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sample {
    pub first: u64,
    pub size: u64,
}

impl Sample {
    /// In parts of at most `most` scenarios.
    #[inline(always)]
    fn chunks(self, most: u64) -> impl Iterator<Item = Self> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let part = Self { first: rest.first, size: rest.size.min(most) };
            rest = Self { first: rest.first + part.size, size: rest.size - part.size };
            (part.size > 0).then_some(part)
        })
    }
}

/// A solution, and the scenarios to observe it on.
#[derive(Clone, Copy)]
pub struct PointSample<'a> {
    pub x: &'a [f64],
    pub sample: Sample,
}

/// The way to one problem's observations, which a replication's search and its judge share.
pub struct Channel<'a> {
    pub problem: &'a Instance,
    pub control: &'a Control,
    /// An external simulator needs one. Any other problem has one if its observations are listed.
    pub ledger: Option<Ledger<'a>>,
}

impl Channel<'_> {
    /// For what a problem in this process gives beside the budget, which is no observation.
    pub fn unlisted(&self) -> Self {
        Self { ledger: None, ..*self }
    }
}

/// Means are losses, of which less is better whatever the problem's sense. They leave out calls
/// that failed and were skipped. An infeasible solution is charged one observation, unless the
/// search has several under way.
pub struct Sampler<'a> {
    pub budget: Budget<'a>,
    problem: &'a Instance,
    /// A tour problem is in one of these two fields, by whether it has noise.
    noise_free_tour: Option<&'a dyn TourProblem>,
    noisy_tour: Option<&'a dyn TourProblem>,
    /// Long work that observes nothing must check it for a stop.
    pub control: &'a Control,
    ledger: Option<&'a Ledger<'a>>,
    /// The same, if its observations are an external simulator's.
    simulator_ledger: Option<&'a Ledger<'a>>,
    /// Whether an observation is one number from this process, which nothing lists.
    is_plain: bool,
    stream: Stream,
    role: Role,
    /// Turns a value into a loss.
    sign: f64,
    /// Among the calls to a simulator that it has collected.
    pub failed: FailedCalls,
    /// A power of two near the first loss that was not zero, so that dividing by it is exact.
    scale: Option<f64>,
    /// The first scenario that nothing has used.
    unused: u64,
    iteration: u64,
    /// The most observations that are asked of the problem at once.
    chunk: u64,
    buffers: Box<Buffers>,
}

/// Room for a chunk of observations of two solutions. One that is observed alone uses `CURRENT`.
#[repr(align(64))]
struct Buffers {
    chunks: [[f64; CHUNK]; 2],
}

impl<'a> Sampler<'a> {
    pub fn new(channel: &'a Channel<'a>, stream: Stream, role: Role, budget: Budget<'a>) -> Self {
        let problem = channel.problem;
        let work = problem.definition.cost.amount * problem.facts.space.dimension() as u64;
        let tour = problem.definition.tour.as_deref();
        Self {
            problem,
            noise_free_tour: tour.filter(|_| problem.definition.noise_free),
            noisy_tour: tour.filter(|_| !problem.definition.noise_free),
            control: channel.control,
            ledger: channel.ledger.as_ref(),
            simulator_ledger: channel.ledger.as_ref().filter(|_| problem.simulator().is_some()),
            is_plain: channel.ledger.is_none()
                && problem.goal().is_plain()
                && problem.definition.path.is_none(),
            stream,
            role,
            sign: problem.facts.sense.sign(),
            budget,
            failed: FailedCalls::default(),
            scale: None,
            unused: 0,
            iteration: 1,
            chunk: if work > HEAVY_WORK { BLOCK } else { CHUNK } as u64,
            buffers: Box::new(Buffers { chunks: [[0.0; CHUNK]; 2] }),
        }
    }

    /// Goes on with scenarios that are new to every algorithm, even one with a fixed sample.
    pub fn restart(&mut self, stream: Stream) {
        self.stream = stream;
        self.scale = None;
    }

    pub fn set_iteration(&mut self, k: u64) {
        self.iteration = k;
    }

    /// Scenarios that nothing has used yet.
    #[inline]
    pub fn fresh(&mut self, size: u64) -> Sample {
        // Variates come in blocks, and a sample that starts with one wastes the fewest.
        if size >= BLOCK as u64 / 4 {
            self.unused = self.unused.next_multiple_of(BLOCK as u64);
        }
        Sample { first: self.reserve(size), size }
    }

    /// The first of `count` scenarios that nothing has used.
    #[inline]
    pub fn reserve(&mut self, count: u64) -> u64 {
        self.unused += count;
        self.unused - count
    }

    /// Makes later scenarios from `fresh` and `reserve` lie beyond `sample`.
    pub fn mark_used(&mut self, sample: Sample) {
        self.unused = self.unused.max(sample.first + sample.size);
    }

    /// Insists that a solution which has given observations before is not infeasible now.
    #[inline]
    pub fn still_feasible<T>(&self, x: &[f64], reading: Reading<T>) -> Result<Option<T>> {
        match reading {
            Reading::Infeasible => Err(self.problem.turned_infeasible(x)),
            reading => Ok(reading.value()),
        }
    }

    #[inline(always)]
    fn charge(&mut self, count: u64) -> Result<()> {
        self.control.check()?;
        self.budget.charge(count)
    }

    /// Noisy `losses`, scaled to a size that can be squared. Every loss of a search has one scale.
    #[inline]
    pub fn on_scale(&mut self, losses @ Moments { count, mean, root }: Moments) -> Moments {
        // The losses of a front are compared with its limits.
        if self.problem.facts.noise == Noise::None || self.problem.facts.objectives.is_some() {
            return losses;
        }
        if self.scale.is_none() && mean.is_normal() {
            self.scale = Some(f64::from_bits(mean.to_bits() & EXPONENT_BITS));
        }
        self.scale.map_or(losses, |scale| Moments { count, mean: mean / scale, root: root / scale })
    }

    #[inline]
    fn batch(&self, first: u64) -> Batch<'_> {
        Batch { stream: &self.stream, first, iteration: self.iteration }
    }

    /// Observes a problem in this process. Returns whether `x` is feasible.
    #[inline(always)]
    fn fill(&mut self, buffer: usize, x: &[f64], part: Sample) -> Result<bool> {
        let Sample { first, size: count } = part;
        debug_assert!(self.problem.facts.space.contains(x), "{x:?} is outside the space");
        self.charge(count)?;
        if !self.problem.goal().is_plain() {
            let columns = self.observe_rows(x, part)?;
            let values = &mut self.buffers.chunks[buffer][..count as usize];
            return Ok(columns.map(|columns| values.copy_from_slice(&columns.objective)).is_some());
        }
        let batch = Batch { stream: &self.stream, first, iteration: self.iteration };
        let values = &mut self.buffers.chunks[buffer][..count as usize];
        let feasible = self.problem.observe(x, &batch, values)?;
        if !feasible {
            self.budget.refund(count - 1);
        }
        if self.ledger.is_some() {
            let row = |at: usize| Row::plain(self.buffers.chunks[buffer][at]);
            self.record(x, part, feasible.then_some(row))?;
        }
        Ok(feasible)
    }

    /// Passes the observations of `x` to `take` a chunk at a time, as values in the problem's own
    /// sense.
    #[inline(always)]
    pub fn each(
        &mut self,
        x: &[f64],
        sample: Sample,
        mut take: impl FnMut(&[f64]),
    ) -> Result<Reading<()>> {
        if let Some(ledger) = self.simulator_ledger {
            return self.call_each(ledger, x, sample, &mut take);
        }
        for part in sample.chunks(self.chunk) {
            if !self.fill(CURRENT, x, part)? {
                return Ok(Reading::Infeasible);
            }
            take(&self.buffers.chunks[CURRENT][..part.size as usize]);
        }
        Ok(Reading::Value(()))
    }

    /// The mean loss. In steady state, the sample is one path from an empty system.
    #[inline(always)]
    pub fn mean(&mut self, x: &[f64], sample: Sample) -> Result<Reading<f64>> {
        if sample.size != 1 || !self.is_plain {
            return self.continue_mean(x, sample, &mut 0.0);
        }
        debug_assert!(self.problem.facts.space.contains(x), "{x:?} is outside the space");
        self.charge(1)?;
        let batch = Batch { stream: &self.stream, first: sample.first, iteration: self.iteration };
        let only = &mut self.buffers.chunks[CURRENT][..1];
        Ok(match self.problem.observe(x, &batch, only)? {
            true => Reading::Value(self.sign * only[0]),
            false => Reading::Infeasible,
        })
    }

    /// The mean loss. In steady state, the sample continues the path whose `state` is given.
    pub fn continue_mean(
        &mut self,
        x: &[f64],
        sample: Sample,
        state: &mut f64,
    ) -> Result<Reading<f64>> {
        let Some(path) = &self.problem.definition.path else {
            let mut mean = RunningMean::default();
            let reading = self.each(
                x,
                sample,
                #[inline(always)]
                |values| mean.add(stats::mean(values), values.len() as u64),
            )?;
            return Ok(reading.map(|()| self.sign * mean.value));
        };
        let mut sum = 0.0;
        for part in sample.chunks(PATH_CHUNK) {
            self.charge(part.size)?;
            sum += match self.ledger {
                None => path.extend(x, &self.batch(part.first), part.size, state),
                Some(_) => self.follow_path(&**path, x, part, state)?.iter().sum(),
            };
        }
        Ok(Reading::Value(self.sign * sum / sample.size as i64 as f64))
    }

    /// The mean and spread of the loss, for independent observations.
    fn moments(&mut self, x: &[f64], sample: Sample) -> Result<Reading<Moments>> {
        let mut moments = Moments::default();
        let reading = self.each(
            x,
            sample,
            #[inline(always)]
            |values| moments.merge(Moments::of(values)),
        )?;
        Ok(reading.map(|()| Moments { mean: self.sign * moments.mean, ..moments }))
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

#[cfg(test)]
mod tests;
