//! Annealing for permutations, choices and mixed spaces.
//!
//! A candidate is observed on doubling samples until its fate is clear, so most are rejected after one.
//!
//! With `parallel`, many candidates are under way. Each is compared with the point that is current
//! when its observations are taken. Where the problem gives the differences of moves, `walk` takes
//! over once a point has given a value.

mod links;
mod partners;
#[cfg(test)]
mod tests;
mod tour_moves;
mod trial;
mod walk;

use std::collections::VecDeque;

use self::tour_moves::TourMoves;
use self::trial::{NeighborNoise, Trial, add_level, covered, next_sample};
use self::walk::Walk;
use super::Stage;
use super::cancelling::disagree;
use super::cooling::Cooling;
use super::cube::numeric;
use super::race::Race;
use super::setting::Setting;
use super::tournament::{LOCAL_STEP, Tournament};
use crate::error::Result;
use crate::random::{Rng, below, unit};
use crate::sampler::{Reading, RunningMean, Sample, Sampler};
use crate::space::{self, Neighbors, Proposal, Route, nudge};

/// Proposals that cost nothing still move the schedule on, at this fraction of an observation.
const FREE_PROPOSAL: f64 = 0.25;
/// Its share of the plan if numbers are tuned after it, and if a race follows it.
const SHARE_BEFORE_TUNING: f64 = 0.5;
const SHARE_BEFORE_RACE: f64 = 0.8;
/// A race observes whole points, so after a walk on more items than this its share is smaller in
/// proportion.
const RACED_IN_FULL: f64 = 50.0;
/// The latest best points that are kept for those.
const FINALISTS: usize = 16;
/// In the end a comparison may take as many observations as still pay for this many sweeps of all
/// moves, within these bounds.
const LAST_SWEEPS: f64 = 4.0;
const LAST_SAMPLES: [f64; 2] = [2.0, 4096.0];
/// A walk that has found new points for less than this share of its allowance is the last.
const LEAST_SPENT: f64 = 0.1;
/// One proposal in this many makes two changes.
const DOUBLE_ONE_IN: u64 = 3;
/// A block of scenarios lasts for this many of the deepest comparisons, and a run has at least so
/// many blocks, so that the chain cannot fit itself to one.
const COMPARISONS_PER_BLOCK: u64 = 8;
const FEWEST_BLOCKS: u64 = 8;
/// Fewer samples do not show a penalty the spread of the slacks.
const SAMPLES_PER_ADAPTATION: u64 = 8;
/// With `parallel`, each level of a trial takes 1.25 rounds, and so may the current point's. A new
/// block outdates the trials under way, so one lasts at least this many rounds for each level.
const ROUNDS_PER_LEVEL: u64 = 4;

enum Awaited {
    Candidate(Trial),
    Current { version: u64 },
}

/// What the start has given.
#[derive(PartialEq)]
enum Footing {
    Untried,
    /// No value, so the first candidate that gives one takes its place.
    Lost,
    Firm,
}

pub struct Anneal {
    current: Vec<f64>,
    candidate: Vec<f64>,
    /// The points that have been the best so far, the latest last.
    finalists: Vec<Vec<f64>>,
    /// The current point's mean loss over the first 1, 2, 4, ... scenarios of the block.
    means: Vec<RunningMean>,
    /// Rises whenever the current point or the block changes.
    version: u64,
    /// Whether the current point's next level is under way.
    extending: bool,
    footing: Footing,
    awaited: VecDeque<Awaited>,
    /// Trials that wait for that level.
    parked: Vec<Trial>,
    /// The current point's loss on the first scenario of the block before.
    earlier_loss: Option<f64>,
    block: u64,
    /// What had been spent, and proposed, when the block began.
    block_began: (u64, u64),
    began: u64,
    allowance: u64,
    /// The share of the allowance that had gone when the present step began.
    progress: f64,
    proposals: u64,
    cooling: Cooling,
    noise: NeighborNoise,
    walk: Option<Walk>,
}

impl Anneal {
    pub fn new(start: &[f64], setting: &Setting<'_>, sampler: &mut Sampler<'_>) -> Self {
        let share = match (numeric(setting.space).next(), setting.noisy) {
            (Some(_), _) => SHARE_BEFORE_TUNING,
            (None, true) if setting.has_differences => {
                1.0 - (1.0 - SHARE_BEFORE_RACE) * (RACED_IN_FULL / start.len() as f64).min(1.0)
            }
            (None, true) => SHARE_BEFORE_RACE,
            (None, false) => 1.0,
        };
        let allowance = sampler.share(share).max(1);
        Self {
            current: start.to_vec(),
            candidate: start.to_vec(),
            finalists: vec![start.to_vec()],
            means: Vec::new(),
            version: 0,
            extending: false,
            footing: Footing::Untried,
            awaited: VecDeque::new(),
            parked: Vec::new(),
            earlier_loss: None,
            block: sampler.reserve(sampler.left()),
            block_began: (sampler.used(), 0),
            began: sampler.used(),
            allowance,
            progress: 0.0,
            proposals: 0,
            cooling: match setting.joins_near_cities() {
                true => Cooling::for_tour(start.len(), allowance),
                false => Cooling::new(setting.space, allowance),
            },
            noise: NeighborNoise::default(),
            walk: None,
        }
    }

    fn progress(&self, sampler: &Sampler<'_>) -> f64 {
        ((sampler.used() - self.began) as f64).max(FREE_PROPOSAL * self.proposals as f64)
            / self.allowance as f64
    }

    /// The last level of doubling that a comparison may reach by now.
    fn depth(&self, progress: f64, setting: &Setting<'_>) -> usize {
        if setting.noisy {
            let last =
                (self.cooling.sweeps() / LAST_SWEEPS).clamp(LAST_SAMPLES[0], LAST_SAMPLES[1]);
            1 + (libm::log2(last) * progress) as usize
        } else {
            0
        }
    }

    fn trial(&self, x: Vec<f64>, threshold: f64, depth: usize, is_best: bool) -> Trial {
        let audit = self.noise.wants_audit(self.proposals);
        Trial {
            x,
            threshold,
            depth,
            audit,
            is_best,
            block: self.block,
            means: Vec::new(),
            rise: None,
        }
    }

    fn draw_candidate(&mut self, setting: &mut Setting<'_>) {
        self.candidate.copy_from_slice(&self.current);
        if let Some((route, neighbors)) = setting.route.zip(setting.neighbors) {
            return self.draw_tour(route, neighbors, &mut setting.rng);
        }
        if self.footing == Footing::Lost {
            setting.draw_near(&self.current, &mut self.candidate);
        }
        // Some gains need two changes at once, as do constraints that one change always breaks.
        let is_double =
            setting.space.variables().len() > 1 && below(&mut setting.rng, DOUBLE_ONE_IN) == 0;
        for _ in 0..1 + u64::from(is_double) {
            nudge(setting.space, &mut self.candidate, &mut setting.rng);
        }
        setting.space.settle_move(&self.current, &mut self.candidate, &mut setting.rng);
        if setting.has_equalities() {
            setting.space.repair(Some(&self.current), &mut self.candidate);
        }
    }

    /// First the tour that the neighbors suggest, and then moves among them.
    fn draw_tour(&mut self, route: Route, neighbors: &Neighbors, rng: &mut Rng) {
        if self.proposals == 1 {
            return self.candidate.copy_from_slice(&neighbors.nearest_first);
        }
        let moves = TourMoves::new(route, Some(neighbors), &self.current);
        if let Some(change) = moves.propose(self.proposals, &self.current, rng) {
            change.apply(&mut self.candidate);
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
        if !self.extending && size <= sampler.left() {
            setting.ask(sampler, &self.current, first, size)?;
            self.awaited.push_back(Awaited::Current { version: self.version });
            self.extending = true;
        }
        Ok(self.extending)
    }

    /// Asks for a trial's next level, or ends it if that is too deep or too dear.
    fn extend_trial(
        &mut self,
        trial: Trial,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let Sample { first, size } = next_sample(self.block, covered(&trial.means));
        let level = trial.means.len();
        let shared = level < self.means.len() + usize::from(self.extending);
        if level > trial.depth || sampler.left() < size * (2 - u64::from(shared)) {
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
        let (Some(ours), theirs) = (self.means.get(level), trial.means[level]) else {
            if self.extend_current(setting, sampler)? {
                self.parked.push(trial);
            }
            return Ok(());
        };
        let rise = theirs.value - ours.value;
        if let Some((before, version)) = trial.rise.replace((rise, self.version))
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
        let Some((rise, _)) = trial.rise else { return Ok(()) };
        if trial.is_best {
            self.end_challenge(rise);
            return Ok(());
        }
        self.cooling.cool(rise, self.progress);
        if rise > trial.threshold {
            return Ok(());
        }
        // Blocks are long with `parallel`, and the start should not stay the best for all of the first.
        if sampler.parallel() > 1 && setting.noisy && self.earlier_loss.is_none() && rise < 0.0 {
            self.finalists.truncate(1);
            self.finalists.push(trial.x.clone());
        }
        self.current = trial.x;
        self.means = trial.means;
        self.version += 1;
        self.extending = false;
        self.resume_parked(setting, sampler)
    }

    fn best_so_far(&self) -> &[f64] {
        self.finalists.last().unwrap_or(&self.current)
    }

    /// The current point becomes the best, unless the `rise` to the best one is negative.
    fn end_challenge(&mut self, rise: f64) {
        if rise >= 0.0 {
            self.finalists.retain(|known| *known != self.current);
            self.finalists.push(self.current.clone());
            self.finalists.drain(..self.finalists.len().saturating_sub(FINALISTS));
        }
    }

    /// In observations.
    fn block_length(&self, depth: usize) -> u64 {
        (COMPARISONS_PER_BLOCK << depth).min(self.allowance / FEWEST_BLOCKS)
    }

    fn is_block_over(&self, length: u64, sampler: &Sampler<'_>) -> bool {
        sampler.used().saturating_sub(self.block_began.0) > length
            && self.proposals > self.block_began.1
    }

    /// Moves past the scenarios that `depth` levels use.
    fn change_block(&mut self, depth: usize) {
        self.block += 1 << depth;
        self.earlier_loss = self.means.first().map(|mean| mean.value);
        self.means.clear();
        self.version += 1;
        self.extending = false;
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
        if self.recommendation() != self.current {
            let challenge = self.trial(self.recommendation().to_vec(), 0.0, depth, true);
            self.extend_trial(challenge, setting, sampler)?;
        }
        Ok(())
    }
}

impl Stage for Anneal {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if setting.has_differences && self.footing == Footing::Firm {
            let paid = covered(&self.means);
            let mut walk = self
                .walk
                .take()
                .unwrap_or_else(|| Walk::new(&self.current, paid, setting, sampler));
            let goes_on = self.sweep(&mut walk, setting, sampler);
            self.walk = Some(walk);
            return goes_on;
        }
        self.progress = self.progress(sampler).min(1.0);
        if self.progress == 1.0 && self.footing != Footing::Lost || sampler.left() == 0 {
            return if sampler.is_awaiting() {
                self.take(setting, sampler).map(|()| true)
            } else {
                Ok(false)
            };
        }
        let depth = self.depth(self.progress, setting);
        let rounds = if sampler.parallel() > 1 { ROUNDS_PER_LEVEL * (depth as u64 + 1) } else { 0 };
        let is_over =
            self.is_block_over(self.block_length(depth).max(rounds * sampler.parallel()), sampler);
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
        while !sampler.has_room() || setting.has_differences && sampler.is_awaiting() {
            self.take(setting, sampler)?;
        }
        if renews {
            self.block_began = (sampler.used(), self.proposals);
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        self.best_so_far()
    }

    fn next(&self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        // With `parallel` or on a walk, the last challenge may be long ago, and the chain has cooled since.
        let is_stale = sampler.parallel() > 1 || self.walk.is_some();
        let noisy_best = if is_stale { &self.current } else { self.recommendation() };
        let best = sampler.best().unwrap_or(noisy_best).to_vec();
        let others = [&self.current].into_iter().chain(self.finalists.iter().rev());
        let dimension = numeric(setting.space).count();
        // Finalists that differ only in their numbers are one seed.
        let discrete = |x: &[f64]| {
            let mut x = x.to_vec();
            numeric(setting.space).for_each(|(at, _)| x[at] = 0.0);
            x
        };
        let mut points = vec![best];
        for x in others {
            if !points.iter().any(|known| discrete(known) == discrete(x)) {
                points.push(x.clone());
            }
        }
        if dimension > 0 {
            let seeds: Vec<&[f64]> = points
                .iter()
                .take(Tournament::places(dimension, sampler))
                .map(Vec::as_slice)
                .collect();
            Some(Box::new(Tournament::new(&seeds, LOCAL_STEP, false, setting, sampler)))
        } else if setting.noisy {
            Some(Box::new(Race::open(points, setting, sampler)))
        } else {
            // Known points were free, so there is budget left for another round.
            let is_exhausted = self.walk.is_some()
                && ((sampler.used() - self.began) as f64) < LEAST_SPENT * self.allowance as f64;
            (sampler.left() > 0 && !is_exhausted)
                .then(|| Box::new(Self::new(&points[0], setting, sampler)) as Box<dyn Stage>)
        }
    }
}
