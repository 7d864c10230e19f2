//! The two forms that a proposal takes: a whole point, or a move that is judged by its differences.

use super::SearchLoop;
use super::chain::{ChainState, Fate, Proposer};
use crate::diagnostics::Result;
use crate::random::unit;
use crate::sampler::Sampler;
use crate::space::{self, Move, Proposal, Reorder};

/// When this many proposals in a row have been seen before, nearly all have, and one is let through.
const MOST_REPEATED_PROPOSALS: usize = 1_000;

pub struct ByPoints;

impl Proposer for ByPoints {
    #[inline(always)]
    fn attempt<const STEADY: bool>(
        &mut self,
        chain: &mut ChainState<'_>,
        k: u64,
        sampler: &mut Sampler<'_>,
    ) -> Result<Fate> {
        if !propose_point::<STEADY>(chain, k)? {
            chain.note_estimates(None);
            return Ok(Fate::Rejected);
        }
        if !STEADY && let Some(memory) = &mut chain.memory {
            memory.consider(&chain.candidate);
        }
        if chain.estimator.cost(chain.memory.as_ref().filter(|_| !STEADY))
            > sampler.budget.remaining()
        {
            return Ok(Fate::OverBudget);
        }
        chain.judge_candidate::<STEADY>(sampler)
    }
}

/// Returns false for a void proposal.
#[inline(always)]
fn propose_point<const STEADY: bool>(chain: &mut ChainState<'_>, k: u64) -> Result<bool> {
    let SearchLoop { neighborhood, revisit, .. } = chain.settings;
    let rng = &mut chain.draws.proposal;
    for _ in 0..MOST_REPEATED_PROPOSALS {
        let proposal =
            neighborhood.propose(chain.space, k, &chain.current, &mut chain.candidate, rng)?;
        if !chain.proposals.count(proposal) {
            return Ok(false);
        }
        let Some((proposed, chance)) = chain.proposed.as_mut().zip(revisit.filter(|_| !STEADY))
        else {
            break;
        };
        let known = proposed.len();
        if proposed.insert(&chain.candidate) == known || unit(rng) < chance {
            break;
        }
    }
    Ok(true)
}

pub struct ByMoves {
    kind: Reorder,
    latest: Move,
    /// Whether the problem gave the latest move's differences.
    has_differences: bool,
}

impl ByMoves {
    pub fn new(kind: Reorder) -> Self {
        Self { kind, latest: Move::Swap { first: 0, last: 1 }, has_differences: false }
    }

    #[cold]
    fn attempt_whole(&self, chain: &mut ChainState<'_>, sampler: &mut Sampler<'_>) -> Result<Fate> {
        space::copy(&chain.current, &mut chain.candidate);
        self.latest.apply(&mut chain.candidate);
        chain.judge_candidate::<false>(sampler)
    }
}

impl Proposer for ByMoves {
    #[inline(always)]
    fn attempt<const STEADY: bool>(
        &mut self,
        chain: &mut ChainState<'_>,
        _: u64,
        sampler: &mut Sampler<'_>,
    ) -> Result<Fate> {
        self.latest = self.kind.draw(chain.current.len(), &mut chain.draws.proposal);
        if chain.space.roads().is_some_and(|roads| !roads.allows_move(&chain.current, &self.latest))
        {
            chain.proposals.count(Proposal::Refused);
            chain.note_estimates(None);
            self.has_differences = false;
            return Ok(Fate::Rejected);
        }
        chain.proposals.count(Proposal::Made);
        if chain.estimator.cost(None) > sampler.budget.remaining() {
            return Ok(Fate::OverBudget);
        }
        let rise = match !STEADY && chain.estimator.is_untested() {
            true => chain.estimator.test_move(&chain.current, &self.latest, sampler)?,
            false => sampler.rise(
                &chain.current,
                &self.latest,
                chain.estimator.sample(),
                chain.ceiling(),
            )?,
        };
        self.has_differences = rise.is_some();
        let Some(rise) = rise else { return self.attempt_whole(chain, sampler) };
        if !chain.accepts(rise) {
            return Ok(Fate::Rejected);
        }
        self.latest.apply(&mut chain.current);
        Ok(Fate::Accepted)
    }

    fn last_move(&self) -> Option<Move> {
        self.has_differences.then_some(self.latest)
    }
}
