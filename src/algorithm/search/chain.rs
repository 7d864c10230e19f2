//! One replication of the search loop: its state, its iteration, and the rule that accepts.

use super::SearchLoop;
use super::estimate::Estimator;
use super::memory::Memory;
use crate::algorithm::{
    Draws, JudgedMove, Proposals, Search, Status, Step, Stop, Stretch, StretchEnd, stretch,
};
use crate::diagnostics::Result;
use crate::numeric::exp::exp;
use crate::problem::Facts;
use crate::random::{Choice, chooser, unit};
use crate::sampler::{CANDIDATE, CURRENT, Sampler};
use crate::space::{Move, PointIndex, Space};
use crate::stats::{Moments, anova_p};

/// A rise of this many temperatures has a chance under the spacing of the uniform draw.
const HOPELESS: f64 = 37.0;
/// The share by which the series of e^x must exceed a bound, so that rounding cannot decide.
const SERIES_MARGIN: f64 = 1e-9;

/// What became of a proposal.
pub enum Fate {
    Rejected,
    Accepted,
    /// The budget cannot pay for the comparison.
    OverBudget,
}

/// The loop is compiled once for each, so that neither pays for what the other needs.
pub trait Proposer {
    /// Proposes a candidate in iteration `k`, and moves the chain there if it is accepted. A `STEADY`
    /// chain has no memory and makes no tests.
    fn attempt<const STEADY: bool>(
        &mut self,
        chain: &mut ChainState<'_>,
        k: u64,
        sampler: &mut Sampler<'_>,
    ) -> Result<Fate>;

    fn last_move(&self) -> Option<Move> {
        None
    }
}

pub struct SearchChain<'a, P> {
    proposer: P,
    state: ChainState<'a>,
}

pub struct ChainState<'a> {
    pub settings: &'a SearchLoop,
    pub space: &'a Space,
    pub draws: Draws,
    pub current: Vec<f64>,
    pub candidate: Vec<f64>,
    pub memory: Option<Memory>,
    /// The points that have been proposed, with `revisit`.
    pub proposed: Option<PointIndex>,
    pub estimator: Estimator<'a>,
    pub proposals: Proposals,
    /// Iterations for which the sample and the temperature are still held.
    held: u64,
    temperature: f64,
    /// Whether the next iteration needs nothing but new scenarios and remembers nothing, and whether
    /// that holds after the first.
    is_steady: bool,
    will_be_steady: bool,
    /// The current point's latest estimates, for the stall test.
    recent: Vec<Moments>,
    stalled: bool,
    status: Status,
}

impl<'a, P> SearchChain<'a, P> {
    pub fn new(
        settings: &'a SearchLoop,
        proposer: P,
        facts: &'a Facts,
        start: &[f64],
        draws: Draws,
    ) -> Self {
        let space = &facts.space;
        let state = ChainState {
            settings,
            space,
            draws,
            current: start.to_vec(),
            candidate: start.to_vec(),
            memory: settings.remembers().then(|| Memory::new(space, start, settings.recommend)),
            proposed: settings.revisit.map(|_| PointIndex::new(space)),
            estimator: Estimator::new(settings),
            proposals: Proposals::default(),
            held: 0,
            temperature: 0.0,
            is_steady: false,
            will_be_steady: settings.has_constant_settings()
                && !settings.needs_whole_points()
                && settings.proposal_seed.is_none(),
            recent: Vec::new(),
            stalled: false,
            status: Status::default(),
        };
        Self { proposer, state }
    }
}

impl ChainState<'_> {
    /// Sets the temperature, the sample and the proposals' stream of iteration `k`, unless the
    /// search stops before it.
    #[inline(always)]
    fn begin_iteration(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Option<Stop>> {
        let settings = self.settings;
        if self.stalled {
            return Ok(Some(Stop::Stall));
        }
        if self.held == 0 {
            self.temperature = settings.temperature_at(k)?;
            if self.temperature < settings.floor {
                return Ok(Some(Stop::Temperature));
            }
            self.estimator.draw_sample(k, sampler)?;
            self.held = settings.hold;
        }
        self.held -= 1;
        if let Some(seed) = settings.proposal_seed {
            self.draws.proposal = chooser(seed, k, Choice::Proposal);
        }
        Ok(None)
    }

    #[inline(always)]
    fn end_iteration(&mut self, k: u64, accepted: bool) -> Result<Step> {
        self.estimator.end_iteration(k);
        self.status.sample_size = self.estimator.size();
        self.status.temperature = Some(self.temperature);
        self.is_steady = self.will_be_steady;
        let degree = |x: &[f64]| self.settings.neighborhood.degree(self.space, k, x);
        Ok(Step::of(match &mut self.memory {
            Some(memory) => memory.end_iteration(accepted, degree)?,
            None => accepted,
        }))
    }

    /// No rise from this on is accepted, and none takes a draw to reject.
    #[inline(always)]
    pub fn ceiling(&self) -> f64 {
        HOPELESS * self.temperature
    }

    /// The Metropolis rule: a rise in loss passes with the chance e^(-rise / T).
    #[inline(always)]
    pub fn accepts(&mut self, rise: f64) -> bool {
        if rise >= self.ceiling() {
            return false;
        }
        rise <= 0.0 || is_under_decay(unit(&mut self.draws.acceptance), rise / self.temperature)
    }

    /// Observes `current` and `candidate` whole, and moves to the candidate if it is accepted.
    #[inline(always)]
    pub fn judge_candidate<const STEADY: bool>(
        &mut self,
        sampler: &mut Sampler<'_>,
    ) -> Result<Fate> {
        let current = &self.current;
        let candidate = &self.candidate;
        let pair = match STEADY {
            true => self.estimator.observe_means(current, candidate, sampler)?,
            false => self.estimator.observe(current, candidate, self.memory.as_mut(), sampler)?,
        };
        self.note_estimates(pair);
        let Some([current, candidate]) = pair else { return Ok(Fate::Rejected) };
        let accepted = self.accepts(candidate.mean - current.mean);
        if !STEADY && let Some(stall) = self.settings.stall {
            self.watch_for_stall(stall, if accepted { candidate } else { current });
        }
        if !accepted {
            return Ok(Fate::Rejected);
        }
        std::mem::swap(&mut self.current, &mut self.candidate);
        Ok(Fate::Accepted)
    }

    #[inline(always)]
    pub fn note_estimates(&mut self, pair: Option<[Moments; 2]>) {
        self.status.current_estimate = pair.map(|pair| pair[CURRENT].mean);
        self.status.candidate_estimate = pair.map(|pair| pair[CANDIDATE].mean);
    }

    fn watch_for_stall(&mut self, stall: super::Stall, estimate: Moments) {
        if self.recent.len() == stall.window {
            self.recent.remove(0);
        }
        self.recent.push(estimate);
        self.stalled = self.recent.len() == stall.window && anova_p(&self.recent) >= stall.p_value;
    }
}

/// Whether `chance` is under e^-x, for x of 0 or more. A few terms of the series of e^x mostly
/// show that it is not, with a margin far beyond rounding.
#[inline(always)]
fn is_under_decay(chance: f64, x: f64) -> bool {
    let growth_at_least = (1.0 + x) + x * x * (0.5 + x * (1.0 / 6.0));
    chance * growth_at_least < 1.0 + SERIES_MARGIN && chance < exp(-x)
}

impl<P: Proposer> SearchChain<'_, P> {
    /// Iteration `k`. It is compiled a second time for a `STEADY` chain, whose cheap iterations
    /// would otherwise look up settings that never change.
    #[inline(always)]
    fn iterate<const STEADY: bool>(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        let state = &mut self.state;
        if STEADY {
            state.estimator.draw_same_size(sampler);
        } else if let Some(stop) = state.begin_iteration(k, sampler)? {
            return Ok(Step::Stopped(stop));
        }
        let accepted = match self.proposer.attempt::<STEADY>(state, k, sampler)? {
            Fate::OverBudget => return Ok(Step::Stopped(Stop::Budget)),
            Fate::Accepted => true,
            Fate::Rejected => false,
        };
        state.status.accepted = Some(accepted);
        if STEADY {
            return Ok(Step::of(accepted));
        }
        state.end_iteration(k, accepted)
    }

    #[inline(never)]
    fn stretch<const STEADY: bool>(
        &mut self,
        first: u64,
        limit: StretchEnd,
        sampler: &mut Sampler<'_>,
    ) -> Result<Stretch> {
        stretch::take(
            self,
            first,
            limit,
            sampler,
            #[inline(always)]
            |chain, k, sampler| chain.iterate::<STEADY>(k, sampler),
        )
    }
}

impl<P: Proposer> Search for SearchChain<'_, P> {
    #[inline(always)]
    fn step(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        self.iterate::<false>(k, sampler)
    }

    fn steps(
        &mut self,
        first: u64,
        limit: StretchEnd,
        sampler: &mut Sampler<'_>,
    ) -> Result<Stretch> {
        match self.state.is_steady {
            true => self.stretch::<true>(first, limit, sampler),
            false => self.stretch::<false>(first, limit, sampler),
        }
    }

    fn recommendation(&self) -> &[f64] {
        self.state.memory.as_ref().map_or(&self.state.current, Memory::leader)
    }

    fn current(&self) -> &[f64] {
        &self.state.current
    }

    fn status(&self) -> &Status {
        &self.state.status
    }

    fn last_move(&self) -> Option<JudgedMove> {
        let sample = self.state.estimator.sample();
        self.proposer.last_move().map(|change| JudgedMove { change, sample })
    }

    fn proposals(&self) -> Proposals {
        self.state.proposals
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_decides_as_the_exponential_does() {
        for x in (0..3_700).map(|i| f64::from(i) / 100.0).chain([1e-300, 1e-9, 1e-4]) {
            let edge = exp(-x);
            assert!(is_under_decay(edge.next_down(), x) && !is_under_decay(edge, x), "{x}");
        }
    }
}
