//! Annealing for permutations, choices and mixed spaces.
//!
//! A candidate is observed on doubling samples until its fate is clear, so most are rejected after one.
//!
//! `points` compares whole points. Where the problem gives the differences of moves, `walk` takes over
//! once a point has given a value.

mod points;
#[cfg(test)]
mod tests;
mod trial;
mod walk;

use std::collections::VecDeque;

use self::points::Awaited;
use self::trial::{NeighborNoise, Trial};
use self::walk::Walk;
use super::Stage;
use super::cooling::Cooling;
use super::cube::numeric;
use super::race::Race;
use super::setting::Setting;
use super::tournament::{LOCAL_STEP, Tournament};
use crate::diagnostics::Result;
use crate::sampler::{RunningMean, Sampler};

/// Proposals that cost nothing still move the schedule on, at this fraction of an observation.
const FREE_PROPOSAL: f64 = 0.25;
/// Its share of the plan if numbers are tuned after it, and if a race follows it.
const SHARE_BEFORE_TUNING: f64 = 0.5;
const SHARE_BEFORE_RACE: f64 = 0.8;
/// A race observes whole points, so after a walk on more items than this its share is smaller in
/// proportion, down to so many observations.
const RACED_IN_FULL: f64 = 50.0;
const SMALLEST_RACE: f64 = 100.0;
/// The latest best points that are kept for those.
const KEPT_BEST_POINTS: usize = 16;
/// In the end a comparison may take as many observations as still pay for this many sweeps of all
/// moves, within these bounds.
const LAST_SWEEPS: f64 = 4.0;
const SMALLEST_LAST_SAMPLE: f64 = 2.0;
const LARGEST_LAST_SAMPLE: f64 = 4096.0;
/// Small samples melt a tour that was built of near neighbors. A budget that could not end with more
/// doublings than these would not make up for that, and takes so many from the start.
const DEPTH_FOR_POLISHING: usize = 5;
/// A walk that has found new points for less than this share of its allowance is the last.
const LEAST_SPENT: f64 = 0.1;
/// A block of scenarios lasts for this many of the deepest comparisons, and a run has at least so
/// many blocks, so that the chain cannot fit itself to one.
const COMPARISONS_PER_BLOCK: u64 = 8;
const FEWEST_BLOCKS: u64 = 8;

/// What the start has given.
#[derive(PartialEq, Default)]
enum Footing {
    #[default]
    Untried,
    /// No value, so the first candidate that gives one takes its place.
    Lost,
    Firm,
}

/// What had been spent, and proposed, when a block of scenarios began.
#[derive(Default)]
struct BlockBeginning {
    used: u64,
    proposals: u64,
}

#[derive(Default)]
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
    block_began: BlockBeginning,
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
                let raced = (1.0 - SHARE_BEFORE_RACE) * RACED_IN_FULL / start.len() as f64;
                (1.0 - raced.max(SMALLEST_RACE / sampler.budget.left() as f64))
                    .max(SHARE_BEFORE_RACE)
            }
            (None, true) => SHARE_BEFORE_RACE,
            (None, false) => 1.0,
        };
        let allowance = sampler.budget.share(share).max(1);
        Self {
            current: start.to_vec(),
            candidate: start.to_vec(),
            finalists: vec![start.to_vec()],
            block: sampler.reserve(sampler.budget.left()),
            block_began: BlockBeginning { used: sampler.budget.used(), proposals: 0 },
            began: sampler.budget.used(),
            allowance,
            cooling: match setting.joins_near_cities() {
                true => Cooling::for_tour(start.len(), allowance),
                false => Cooling::new(setting.space, allowance),
            },
            ..Self::default()
        }
    }

    fn progress(&self, sampler: &Sampler<'_>) -> f64 {
        ((sampler.budget.used() - self.began) as f64).max(FREE_PROPOSAL * self.proposals as f64)
            / self.allowance as f64
    }

    /// The last level of doubling that a comparison may reach by now.
    fn depth(&self, progress: f64, setting: &Setting<'_>) -> usize {
        if setting.noisy {
            let last = (self.cooling.sweeps() / LAST_SWEEPS)
                .clamp(SMALLEST_LAST_SAMPLE, LARGEST_LAST_SAMPLE);
            let is_good_already = setting.has_differences && setting.neighbors.is_some();
            if is_good_already && last < f64::from(1 << DEPTH_FOR_POLISHING) {
                return DEPTH_FOR_POLISHING;
            }
            1 + (libm::log2(last) * progress) as usize
        } else {
            0
        }
    }

    fn best_so_far(&self) -> &[f64] {
        self.finalists.last().unwrap_or(&self.current)
    }

    /// The current point becomes the best, unless the `rise` to the best one is negative.
    fn end_challenge(&mut self, rise: f64) {
        if rise >= 0.0 {
            self.finalists.retain(|known| *known != self.current);
            self.finalists.push(self.current.clone());
            self.finalists.drain(..self.finalists.len().saturating_sub(KEPT_BEST_POINTS));
        }
    }

    /// In observations.
    fn block_length(&self, depth: usize) -> u64 {
        (COMPARISONS_PER_BLOCK << depth).min(self.allowance / FEWEST_BLOCKS)
    }

    fn is_block_over(&self, length: u64, sampler: &Sampler<'_>) -> bool {
        sampler.budget.used().saturating_sub(self.block_began.used) > length
            && self.proposals > self.block_began.proposals
    }

    fn begin_block(&mut self, sampler: &Sampler<'_>) {
        self.block_began =
            BlockBeginning { used: sampler.budget.used(), proposals: self.proposals };
    }

    /// Moves past the scenarios that `depth` levels use.
    fn change_block(&mut self, depth: usize) {
        self.block += 1 << depth;
        self.earlier_loss = self.means.first().map(|mean| mean.value);
        self.means.clear();
        self.version += 1;
        self.extending = false;
    }
}

impl Stage for Anneal {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if setting.has_differences && self.footing == Footing::Firm {
            let mut walk = self.walk.take().unwrap_or_else(|| self.begin_walk(setting));
            let goes_on = self.sweep(&mut walk, setting, sampler);
            self.walk = Some(walk);
            return goes_on;
        }
        self.step_by_points(setting, sampler)
    }

    fn recommendation(&self) -> &[f64] {
        self.best_so_far()
    }

    fn next(&self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        // With `parallel` or on a walk, the last challenge may be long ago, and the chain has cooled since.
        let is_stale = sampler.budget.parallel > 1 || self.walk.is_some();
        let noisy_best = if is_stale { &self.current } else { self.recommendation() };
        let best = setting.requests.best().unwrap_or(noisy_best).to_vec();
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
                && ((sampler.budget.used() - self.began) as f64)
                    < LEAST_SPENT * self.allowance as f64;
            (sampler.budget.left() > 0 && !is_exhausted)
                .then(|| Box::new(Self::new(&points[0], setting, sampler)) as Box<dyn Stage>)
        }
    }
}
