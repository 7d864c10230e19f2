//! The loop that steps a search, under `run` and under `optimize`.

use crate::algorithm::{ChainPosition, Search, Step, Stop, StretchEnd};
use crate::diagnostics::Result;
use crate::results::Moment;
use crate::sampler::Sampler;

/// A search that observes nothing for this many iterations is stuck.
const IDLE_ITERATIONS: u64 = 1_000_000;

/// Records or shows how a search goes.
pub trait Follower {
    /// How far the search may go from iteration `k` on before it must be looked at.
    fn stretch_end(&self, k: u64) -> StretchEnd;

    /// Catches up with iterations that kept the recommendation.
    fn pass(&mut self, _iteration: u64, _standing: ChainPosition) {}

    fn look(
        &mut self,
        search: &dyn Search,
        now: Moment,
        changed: bool,
        sampler: &mut Sampler<'_>,
    ) -> Result<()>;
}

/// How many iterations a search has taken, and may take.
pub struct Iterations {
    pub done: u64,
    pub last: u64,
    /// More than this many in a row that observe nothing end the search.
    pub most_idle: u64,
}

impl Iterations {
    pub fn up_to(last: Option<u64>) -> Self {
        Self { done: 0, last: last.unwrap_or(u64::MAX), most_idle: IDLE_ITERATIONS }
    }

    #[inline]
    pub fn run(
        &mut self,
        search: &mut dyn Search,
        sampler: &mut Sampler<'_>,
        follower: &mut impl Follower,
    ) -> Result<Stop> {
        let Self { ref mut done, last, most_idle } = *self;
        let mut last_spending = Moment { iteration: *done, observations: sampler.budget.spent() };
        while *done < last {
            sampler.control.check()?;
            let end = follower.stretch_end(*done + 1);
            let end = StretchEnd { iteration: end.iteration.min(last), ..end };
            let stretch = search.steps(*done + 1, end, sampler)?;
            if let Some(standing) = stretch.quiet {
                *done = stretch.iteration - 1;
                last_spending = Moment { iteration: *done, observations: standing.observations };
                follower.pass(*done, standing);
            }
            if let Step::Stopped(stop) = stretch.last {
                return Ok(stop);
            }
            *done = stretch.iteration;
            let now = Moment { iteration: *done, observations: sampler.budget.spent() };
            follower.look(search, now, stretch.last == Step::Changed, sampler)?;
            if now.observations != last_spending.observations {
                last_spending = now;
            } else if *done - last_spending.iteration > most_idle {
                return Ok(Stop::NoMove);
            }
        }
        Ok(Stop::Iterations)
    }
}
