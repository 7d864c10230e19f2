//! How annealing compares and moves by whole points.
//!
//! With `parallel`, many candidates are under way. Each is compared with the point that is current
//! when its observations are taken.

use super::trial::{MeasuredRise, Trial, add_level, covered, next_sample};
use super::{Anneal, Footing};
use crate::algorithm::auto::cancelling::disagree;
use crate::algorithm::auto::inside::{draw_near, neighbor};
use crate::algorithm::auto::setting::Setting;
use crate::diagnostics::Result;
use crate::random::unit;
use crate::sampler::{Reading, Sample, Sampler};
use crate::space::{self, Proposal};
use crate::tour::{Route, TourMoves};

/// Fewer samples do not show a penalty the spread of the slacks.
const SAMPLES_PER_ADAPTATION: u64 = 8;
/// With `parallel`, each level of a trial takes 1.25 rounds, and so may the current point's. A new
/// block outdates the trials under way, so one lasts at least this many rounds for each level.
const ROUNDS_PER_LEVEL: u64 = 4;

pub enum Awaited {
    Candidate(Trial),
    Current { version: u64 },
}

impl Anneal {
    /// Makes one proposal, or takes new scenarios. Returns false once annealing has ended.
    pub(super) fn step_by_points(
        &mut self,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<bool> {
        self.progress = self.progress(sampler).min(1.0);
        if self.progress == 1.0 && self.footing != Footing::Lost || sampler.budget.left() == 0 {
            return if setting.requests.is_awaiting() {
                self.take(setting, sampler).map(|()| true)
            } else {
                Ok(false)
            };
        }
        let depth = self.depth(self.progress, setting);
        let rounds =
            if sampler.budget.parallel > 1 { ROUNDS_PER_LEVEL * (depth as u64 + 1) } else { 0 };
        let is_over = self
            .is_block_over(self.block_length(depth).max(rounds * sampler.budget.parallel), sampler);
        let adapts = is_over
            && setting
                .penalty
                .as_ref()
                .is_some_and(|penalty| penalty.samples() >= SAMPLES_PER_ADAPTATION);
        let renews = adapts && setting.adapt_penalty(sampler) || is_over && setting.noisy;
        if renews {
            self.renew(depth, setting, sampler)?;
        } else {
            self.propose(depth, setting, sampler)?;
        }
        while !setting.requests.has_room(sampler)
            || setting.has_differences && setting.requests.is_awaiting()
        {
            self.take(setting, sampler)?;
        }
        if renews {
            self.begin_block(sampler);
        }
        Ok(true)
    }

    fn trial(&self, x: Vec<f64>, threshold: f64, depth: usize, is_best: bool) -> Trial {
        let audit = self.noise.wants_audit(self.proposals);
        Trial { x, threshold, depth, audit, is_best, block: self.block, ..Trial::default() }
    }

    fn draw_candidate(&mut self, setting: &mut Setting<'_>) {
        self.candidate.copy_from_slice(&self.current);
        let has_tour_moves = setting.neighbors.is_some() || setting.space.roads().is_some();
        if let Some(route) = setting.route.filter(|_| has_tour_moves) {
            return self.draw_tour(route, setting);
        }
        if self.footing == Footing::Lost {
            draw_near(setting.space, &self.current, &mut self.candidate, &mut setting.rng);
        }
        neighbor(setting.space, &self.current, &mut self.candidate, &mut setting.rng);
    }

    /// First the tour that the neighbors suggest, and then moves among them.
    fn draw_tour(&mut self, route: Route, setting: &mut Setting<'_>) {
        if let Some(neighbors) = setting.neighbors.filter(|_| self.proposals == 1) {
            return self.candidate.copy_from_slice(&neighbors.nearest_first);
        }
        let roads = setting.space.roads();
        let moves = TourMoves::new(route, setting.neighbors, &self.current);
        let Some(change) = moves.propose(self.proposals, &self.current, roads, &mut setting.rng)
        else {
            return;
        };
        match roads.filter(|roads| !roads.allows_move(&self.current, &change)) {
            None => change.apply(&mut self.candidate),
            Some(roads) => {
                if let Some(repaired) =
                    moves.follow_up(roads, &self.current, &change, &mut setting.rng)
                {
                    self.candidate = repaired;
                }
            }
        }
    }

    fn propose(
        &mut self,
        depth: usize,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        self.proposals += 1;
        self.draw_candidate(setting);
        let threshold = -self.cooling.temperature * libm::log(1.0 - unit(&mut setting.rng));
        if space::same(&self.candidate, &self.current)
            || !setting.proposals.count(Proposal::of(setting.space, &self.candidate))
        {
            return Ok(());
        }
        if self.means.is_empty() && self.footing != Footing::Lost {
            self.extend_current(setting, sampler)?;
        }
        self.extend_trial(
            self.trial(self.candidate.clone(), threshold, depth, false),
            setting,
            sampler,
        )
    }

    /// Asks for the current point's next level, unless it is under way. Returns whether it now is.
    fn extend_current(
        &mut self,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<bool> {
        let Sample { first, size } = next_sample(self.block, covered(&self.means));
        if !self.extending && size <= sampler.budget.left() {
            setting.ask(sampler, &self.current, first, size)?;
            self.awaited.push_back(Awaited::Current { version: self.version });
            self.extending = true;
        }
        Ok(self.extending)
    }

    /// Asks for a trial's next level, or ends it if that is too deep or too expensive.
    fn extend_trial(
        &mut self,
        trial: Trial,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let Sample { first, size } = next_sample(self.block, covered(&trial.means));
        let level = trial.means.len();
        let shared = level < self.means.len() + usize::from(self.extending);
        if level > trial.depth || sampler.budget.left() < size * (2 - u64::from(shared)) {
            return self.conclude(trial, setting, sampler);
        }
        setting.ask(sampler, &trial.x, first, size)?;
        self.awaited.push_back(Awaited::Candidate(trial));
        Ok(())
    }

    /// Takes the oldest observations under way.
    fn take(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
        let loss = setting.take(sampler)?.map(|losses| losses.mean);
        match (self.awaited.pop_front(), loss) {
            (Some(Awaited::Candidate(mut trial)), Reading::Value(loss)) => {
                add_level(&mut trial.means, loss);
                return self.compare(trial, setting, sampler);
            }
            (Some(Awaited::Current { version }), Reading::Value(loss))
                if version == self.version =>
            {
                add_level(&mut self.means, loss);
                self.extending = false;
                self.footing = Footing::Firm;
            }
            (Some(Awaited::Current { version }), _) if version == self.version => {
                if self.footing == Footing::Firm {
                    sampler.still_feasible(&self.current, loss)?;
                } else {
                    self.footing = Footing::Lost;
                }
                self.change_block(self.means.len());
            }
            // While nothing has given a value, the seed may be to blame.
            (_, Reading::Failed) if self.footing == Footing::Lost => self.change_block(0),
            _ => return Ok(()),
        }
        self.resume_parked(setting, sampler)
    }

    fn resume_parked(
        &mut self,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let parked = std::mem::take(&mut self.parked);
        parked.into_iter().try_for_each(|trial| self.compare(trial, setting, sampler))
    }

    /// Looks at a trial's newest level, and judges it no more finely than its threshold calls for.
    fn compare(
        &mut self,
        mut trial: Trial,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        if self.footing == Footing::Lost {
            self.footing = Footing::Firm;
            self.finalists = vec![trial.x.clone()];
            self.current = trial.x;
            return Ok(());
        }
        if trial.block != self.block {
            // One that looked good on the old scenarios starts again on the new ones.
            if self.earlier_loss.is_some_and(|loss| trial.means[0].value - loss <= trial.threshold)
            {
                let again = self.trial(trial.x, trial.threshold, trial.depth, trial.is_best);
                return self.extend_trial(again, setting, sampler);
            }
            return Ok(());
        }
        let level = trial.means.len() - 1;
        let theirs = trial.means[level];
        let Some(ours) = self.means.get(level) else {
            if self.extend_current(setting, sampler)? {
                self.parked.push(trial);
            }
            return Ok(());
        };
        let rise = theirs.value - ours.value;
        if let Some(MeasuredRise { value: before, version }) =
            trial.rise.replace(MeasuredRise { value: rise, version: self.version })
            && version == self.version
        {
            setting.noise_matters |= disagree(rise, before, ours.value);
            self.noise.measure(rise - before, theirs.count);
        }
        let clear = self.noise.is_clear(rise - trial.threshold, theirs.count);
        if clear && !(trial.audit && level == 0) {
            return self.conclude(trial, setting, sampler);
        }
        self.extend_trial(trial, setting, sampler)
    }

    fn conclude(
        &mut self,
        trial: Trial,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let Some(MeasuredRise { value: rise, .. }) = trial.rise else { return Ok(()) };
        if trial.is_best {
            self.end_challenge(rise);
            return Ok(());
        }
        self.cooling.cool(rise, self.progress);
        if rise > trial.threshold {
            return Ok(());
        }
        // The start should not stay the best until the first challenge, where that is far off: blocks
        // are long with `parallel`, and a walk seldom challenges.
        let is_far_off = sampler.budget.parallel > 1 || setting.has_differences;
        if is_far_off && setting.noisy && self.earlier_loss.is_none() && rise < 0.0 {
            self.finalists.truncate(1);
            self.finalists.push(trial.x.clone());
        }
        self.current = trial.x;
        self.means = trial.means;
        self.version += 1;
        self.extending = false;
        self.resume_parked(setting, sampler)
    }

    /// Takes new scenarios, so that the chain cannot fit itself to a few, and on them lets the
    /// current point challenge the best so far.
    fn renew(
        &mut self,
        depth: usize,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        self.change_block(depth);
        self.resume_parked(setting, sampler)?;
        if self.best_so_far() != self.current {
            let challenge = self.trial(self.best_so_far().to_vec(), 0.0, depth, true);
            self.extend_trial(challenge, setting, sampler)?;
        }
        Ok(())
    }
}
