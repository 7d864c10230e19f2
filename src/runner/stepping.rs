//! The loop that steps a search, under `run` and under `optimize`.

use crate::algorithm::{ChainPosition, Search, Step, Stop, StretchEnd};
use crate::diagnostics::error::Result;
use crate::results::Moment;
use crate::sampler::Sampler;

/// A search that observes nothing for this many iterations is stuck.
pub const IDLE_ITERATIONS: u64 = 1_000_000;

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

/// Takes the iterations after those that are `done`, up to the `last`, and counts them there.
/// More than `most_idle` in a row that observe nothing end the search.
#[inline]
pub fn step_until_stopped(
    search: &mut dyn Search,
    sampler: &mut Sampler<'_>,
    follower: &mut impl Follower,
    done: &mut u64,
    last: Option<u64>,
    most_idle: u64,
) -> Result<Stop> {
    let last = last.unwrap_or(u64::MAX);
    let mut last_spending = Moment { iteration: *done, observations: sampler.budget.spent() };
    while *done < last {
        sampler.check()?;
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
