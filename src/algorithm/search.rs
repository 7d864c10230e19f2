//! The one loop behind annealing and random search: propose, estimate both points, accept or not.

mod chain;
mod conditions;
mod estimate;
mod memory;
mod neighborhoods;
mod proposer;
mod read;
#[cfg(test)]
mod tests;

use self::chain::SearchChain;
use self::proposer::{ByMoves, ByPoints};
use super::{Algorithm, Draws, Forecast, Horizon, Search};
use crate::diagnostics::{Error, Result, limits};
use crate::formula::Schedule;
use crate::problem::{Facts, Noise};
use crate::space::{Neighborhood, Reorder};
use crate::stats::PairedTest;
use crate::theory::TheoremCheck;
use crate::wording::number;

pub use read::{ANNEALING, RANDOM_SEARCH};

/// The numbers that a search is reckoned to keep of a solution, beside the solution's own.
const NUMBERS_PER_STATE: usize = 8;

/// The settings of annealing or of random search.
struct SearchLoop {
    /// None for random search.
    temperature: Option<Schedule>,
    samples: Samples,
    sampling: Sampling,
    recommend: Recommend,
    neighborhood: Neighborhood,
    crn: bool,
    /// The iterations for which a sample and a temperature are kept.
    hold: u64,
    /// The search stops at a temperature under this.
    floor: f64,
    stall: Option<Stall>,
    /// Gives every replication one start and one stream of proposals.
    proposal_seed: Option<u64>,
    /// The chance that a point may be proposed again.
    revisit: Option<f64>,
}

/// How the sample size N_k is set.
enum Samples {
    Scheduled(Schedule),
    /// It grows by `step` after `every` iterations, and when the t-test cannot tell two points
    /// apart.
    Adaptive {
        initial: u64,
        step: u64,
        every: u64,
        test: PairedTest,
    },
}

/// Which scenarios an estimate averages.
#[derive(Clone, Copy, PartialEq)]
enum Sampling {
    /// Those of this iteration alone.
    Fresh,
    /// Those of every iteration in which the point was observed.
    Pooled,
    /// All that have been drawn so far, which a point catches up on when it is visited.
    Cumulative,
    /// The first sample, in every iteration.
    Fixed,
}

/// Which solution is the answer so far.
#[derive(Clone, Copy, PartialEq)]
enum Recommend {
    Current,
    MostVisited,
    BestAverage,
}

/// The search stops once an analysis of variance of its last `window` estimates gives at least
/// `p_value`.
#[derive(Clone, Copy)]
struct Stall {
    window: usize,
    p_value: f64,
}

impl SearchLoop {
    fn keeps_means(&self) -> bool {
        matches!(self.sampling, Sampling::Pooled | Sampling::Cumulative)
            || self.recommend == Recommend::BestAverage
    }

    fn remembers(&self) -> bool {
        self.keeps_means() || self.recommend == Recommend::MostVisited
    }

    /// Whether it keeps or tests anything of the points that it has seen.
    fn needs_whole_points(&self) -> bool {
        self.remembers() || self.revisit.is_some() || self.stall.is_some()
    }

    /// The kind of move that it proposes, if their differences are all that it needs and the problem
    /// gives them. Without common random numbers, the noise of what stays the same does not cancel.
    fn moves_on(&self, facts: &Facts) -> Option<Reorder> {
        let Neighborhood::Reorder(reorder) = self.neighborhood else { return None };
        let cancels = self.crn || facts.noise == Noise::None;
        (facts.has_differences && cancels && !self.needs_whole_points()).then_some(reorder)
    }

    /// Whether every iteration has the same temperature, and a new sample of the same size.
    fn has_constant_settings(&self) -> bool {
        self.temperature.as_ref().is_none_or(Schedule::is_constant)
            && matches!(&self.samples, Samples::Scheduled(size) if size.is_constant())
            && matches!(self.sampling, Sampling::Fresh | Sampling::Pooled)
            && self.hold == 1
    }

    #[inline]
    fn temperature_at(&self, k: u64) -> Result<f64> {
        self.temperature.as_ref().map_or(Ok(0.0), |temperature| temperature.at(k))
    }

    /// The observations of each iteration, if the t-test never decides (`expensive`) or always does.
    fn walk(&self, facts: &Facts, horizon: Horizon, expensive: bool) -> Result<super::Work> {
        let is_alike = self.has_constant_settings()
            && self.neighborhood.schedule().is_none_or(Schedule::is_constant);
        let horizon = if is_alike { Horizon { patience: 1, ..horizon } } else { horizon };
        let mut scenarios = 0.0;
        let states = facts.space.size().unwrap_or(f64::INFINITY);
        horizon.walk(|k, stride| {
            let held = k - (k - 1) % self.hold;
            if self.temperature_at(held)? < self.floor {
                return Ok(None);
            }
            self.neighborhood.schedule().map(|schedule| schedule.at(k)).transpose()?;
            let size = match self.samples {
                Samples::Scheduled(ref schedule) => schedule.at(held)?,
                Samples::Adaptive { initial, step, every, .. } => {
                    let rises = (held - 1) / every + u64::from(expensive) * (held - 1) / self.hold;
                    initial as f64 + step as f64 * rises as f64
                }
            };
            if self.sampling != Sampling::Cumulative {
                return Ok(Some(2.0 * size));
            }
            let added = size / self.hold as f64;
            scenarios += added * stride as f64;
            // On a finite space, no state is simulated on a scenario twice.
            Ok(Some(if expensive { (added + scenarios).min(states * added) } else { 2.0 * added }))
        })
    }
}

impl Algorithm for SearchLoop {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        match self.moves_on(facts) {
            Some(reorder) => {
                Box::new(SearchChain::new(self, ByMoves::new(reorder), facts, start, draws))
            }
            None => Box::new(SearchChain::new(self, ByPoints, facts, start, draws)),
        }
    }

    fn forecast(&self, facts: &Facts, horizon: Horizon) -> Result<Forecast> {
        let expensive = self.walk(facts, horizon, true)?;
        let varies = self.sampling == Sampling::Cumulative
            || matches!(self.samples, Samples::Adaptive { .. });
        let cheap =
            if varies { self.walk(facts, horizon, false).unwrap_or(expensive) } else { expensive };
        let states = expensive.iterations.min(facts.space.size().unwrap_or(f64::INFINITY));
        let numbers = states * (facts.space.dimension() + NUMBERS_PER_STATE) as f64;
        if (self.remembers() || self.revisit.is_some()) && numbers > limits::REMEMBERED_NUMBERS {
            let states = number::grouped(states);
            return Err(Error::input(format!("the search would have to remember {states} solutions")).help(
                "run fewer iterations, or use sampling = \"fresh\" and recommend = \"current\" without `revisit`",
            ));
        }
        Ok(Forecast { cheap, expensive })
    }

    fn conditions(&self, facts: &Facts) -> Vec<TheoremCheck> {
        conditions::of(self, facts)
    }

    fn shared_start(&self) -> Option<u64> {
        self.proposal_seed
    }
}
