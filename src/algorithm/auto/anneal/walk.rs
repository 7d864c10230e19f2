//! How annealing compares and moves where the problem gives the differences of moves.
//!
//! The schedule, the blocks of scenarios and the charges are those of whole points. But a
//! candidate is a move, its answer comes at once, and work on a whole point is done only as often as
//! the moves in between pay for it.

use super::Anneal;
use super::trial::{NeighborNoise, covered, next_sample};
use crate::algorithm::auto::setting::Setting;
use crate::diagnostics::Result;
use crate::random::variates::exponential;
use crate::sampler::{MovePath, RunningMean, Sampler};
use crate::space::{Move, Proposal};
use crate::tour::TourMoves;

/// For each item, this many proposals come between two challenges to the best point, and without
/// noise this many between two copies of a new best point.
const PROPOSALS_PER_CHALLENGE: f64 = 4.0;
const PROPOSALS_PER_COPY: f64 = 0.125;
/// Standard errors under its threshold at which a move is accepted without a larger sample.
const SURE: f64 = 3.0;
/// A move of long arcs may be far noisier than most, which takes so many scenarios to show.
const FEWEST_FOR_SURE: u64 = 4;

pub struct Walk {
    /// None on a permutation that is no tour.
    tour_moves: Option<TourMoves>,
    /// The scenarios of the block on which the current point has been paid for.
    paid: u64,
    /// Without noise, by how much the current point's loss exceeds the best one's.
    excess: f64,
    /// The proposals since the last work on a whole point.
    credit: u64,
}

enum Candidate<'a> {
    Move(&'a Move),
    /// Where a move onto a missing arc has led, with a few more.
    Repaired(&'a [f64]),
    Best,
}

impl Walk {
    /// Spends the credit, if it has reached so many proposals.
    fn has_earned(&mut self, proposals: f64) -> bool {
        let has_earned = self.credit as f64 >= proposals;
        if has_earned {
            self.credit = 0;
        }
        has_earned
    }
}

impl Anneal {
    pub(super) fn begin_walk(&self, setting: &mut Setting<'_>) -> Walk {
        setting.path.set_origin(&self.current);
        let tour_moves =
            setting.route.map(|route| TourMoves::new(route, setting.neighbors, &self.current));
        Walk { tour_moves, paid: covered(&self.means), excess: 0.0, credit: 0 }
    }

    /// Proposes as many moves as there are items, since the recommendation is copied and judged after
    /// each step. Returns false once annealing has ended.
    pub(super) fn sweep(
        &mut self,
        walk: &mut Walk,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<bool> {
        self.progress = self.progress(sampler).min(1.0);
        if self.progress == 1.0 || sampler.budget.left() == 0 {
            return Ok(false);
        }
        let depth = self.depth(self.progress, setting);
        let block_length = self.block_length(depth);
        for _ in 0..self.current.len() {
            if self.allowance_left(sampler) == 0 {
                break;
            }
            if setting.noisy && self.is_block_over(block_length, sampler) {
                self.renew_on_walk(walk, depth, setting, sampler)?;
            }
            self.propose_move(walk, depth, setting, sampler)?;
        }
        if !setting.noisy {
            // This also clears the rounding that has gathered in the sum of rises.
            walk.excess = setting.requests.offer_as_best(sampler, &self.current)?;
        }
        Ok(true)
    }

    #[inline]
    fn allowance_left(&self, sampler: &Sampler<'_>) -> u64 {
        sampler.budget.left_before(self.began + self.allowance)
    }

    #[inline]
    fn propose_move(
        &mut self,
        walk: &mut Walk,
        depth: usize,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        self.proposals += 1;
        walk.credit += 1;
        let size = self.current.len();
        let roads = setting.space.roads();
        let rng = &mut setting.rng;
        let change = match &walk.tour_moves {
            Some(moves) => moves.propose(self.proposals, &self.current, roads, rng),
            None => Some(Move::of_any_kind(size, rng)),
        };
        let Some(change) = &change else { return Ok(()) };
        let mut repaired = None;
        if let Some((roads, moves)) = roads.zip(walk.tour_moves.as_ref())
            && !roads.allows_move(&self.current, change)
        {
            repaired = moves.follow_up(roads, &self.current, change, rng);
            if repaired.is_none() {
                return Ok(());
            }
        }
        let candidate = repaired.as_deref().map_or(Candidate::Move(change), Candidate::Repaired);
        let threshold = self.cooling.temperature * f64::from(exponential(rand::Rng::next_u32(rng)));
        setting.proposals.count(Proposal::Made);
        let rise = self.judge(candidate, threshold, depth, walk, setting, sampler)?;
        let Some(RunningMean { value: rise, count }) = rise else { return Ok(()) };
        self.cooling.cool(rise, self.progress);
        if rise > threshold {
            return Ok(());
        }
        let leaves_best = !setting.noisy && walk.excess < 0.0 && rise > 0.0;
        if leaves_best && walk.has_earned(PROPOSALS_PER_COPY * size as f64) {
            walk.excess = setting.requests.offer_as_best(sampler, &self.current)?;
        }
        walk.excess += rise;
        walk.paid = count;
        if let Some((repaired, moves)) = repaired.zip(walk.tour_moves.as_mut()) {
            moves.jump_to(&repaired);
            setting.path.set_origin(&repaired);
            self.current = repaired;
            return Ok(());
        }
        setting.path.move_origin(&self.current, change);
        match &mut walk.tour_moves {
            Some(moves) => moves.make(change, &mut self.current),
            None => change.apply(&mut self.current),
        }
        Ok(())
    }

    /// A candidate's mean rise, on samples that double until it is settled on which side of
    /// `threshold` it lies. None if it is infeasible, or the budget allows no look at it.
    #[inline(always)]
    fn judge(
        &mut self,
        candidate: Candidate<'_>,
        threshold: f64,
        depth: usize,
        walk: &mut Walk,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<RunningMean>> {
        let mut rise = RunningMean::default();
        let spent = sampler.budget.spent();
        let mut own_noise = NeighborNoise::default();
        for level in 0..=depth {
            let sample = next_sample(self.block, rise.count);
            let is_paid = rise.count < walk.paid;
            // A larger sample must not take what is kept for the race.
            let left =
                if level == 0 { sampler.budget.left() } else { self.allowance_left(sampler) };
            if left < sample.size * (2 - u64::from(is_paid)) {
                break;
            }
            if !is_paid {
                MovePath::pay_for(sampler, &self.current, sample)?;
                walk.paid = rise.count + sample.size;
            }
            let (path, origin) = (&mut setting.path, &self.current);
            let newest = match candidate {
                Candidate::Move(change) => path.rise_by_move(sampler, origin, change, sample),
                Candidate::Repaired(tour) => path.rise_to(sampler, origin, tour, sample),
                Candidate::Best => path.rise_to(sampler, origin, self.best_so_far(), sample),
            };
            let Some(newest) = newest? else { return Ok(None) };
            let before = rise.value;
            rise.add(newest, sample.size);
            // The best point differs in much, and its noise is not that of a neighbor.
            if level > 0 && !matches!(candidate, Candidate::Best) {
                self.noise.measure(rise.value - before, rise.count);
                own_noise.measure(rise.value - before, rise.count);
            }
            let is_audited = level == 0 && self.noise.wants_audit(self.proposals);
            if level == depth
                || !is_audited && self.is_settled(&candidate, rise, &own_noise, threshold)
            {
                break;
            }
        }
        setting.note_request(rise.count, sampler.budget.spent() > spent);
        Ok((rise.count > 0).then_some(rise))
    }

    /// Nearly all moves are bad, so one goes on only while it looks good. And a chain that took bad
    /// ones by chance would stay warm whatever its temperature, so one ends early only if it is sure.
    #[inline(always)]
    fn is_settled(
        &self,
        candidate: &Candidate<'_>,
        rise: RunningMean,
        own_noise: &NeighborNoise,
        threshold: f64,
    ) -> bool {
        let margin = threshold - rise.value;
        match candidate {
            Candidate::Move(_) | Candidate::Repaired(_) => {
                margin < 0.0 || is_sure(margin, rise.count, &self.noise, own_noise)
            }
            Candidate::Best => self.noise.is_clear(margin, rise.count),
        }
    }

    /// As `renew`.
    fn renew_on_walk(
        &mut self,
        walk: &mut Walk,
        depth: usize,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        self.change_block(depth);
        walk.paid = 0;
        if walk.has_earned(PROPOSALS_PER_CHALLENGE * self.current.len() as f64)
            && self.best_so_far() != self.current
            && let Some(rise) = self.judge(Candidate::Best, 0.0, depth, walk, setting, sampler)?
        {
            self.end_challenge(rise.value);
        }
        self.begin_block(sampler);
        Ok(())
    }
}

/// Whether a `margin` on `count` scenarios is beyond both the `usual` noise of moves and its `own`.
#[inline]
fn is_sure(margin: f64, count: u64, usual: &NeighborNoise, own: &NeighborNoise) -> bool {
    count >= FEWEST_FOR_SURE && margin >= SURE * usual.error(count).max(own.error(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_is_sure_only_on_a_few_scenarios_and_by_its_own_noise_too() {
        let [quiet, loud] = [1.0, 50.0].map(|change| {
            let mut noise = NeighborNoise::default();
            noise.measure(change, 4);
            noise
        });
        assert!(is_sure(3.0, 4, &quiet, &quiet) && !is_sure(2.9, 4, &quiet, &quiet));
        assert!(!is_sure(100.0, 2, &quiet, &quiet));
        assert!(!is_sure(100.0, 4, &quiet, &loud) && !is_sure(100.0, 4, &loud, &quiet));
    }
}
