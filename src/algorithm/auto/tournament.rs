//! Successive halving among populations: each has a turn, their answers race, and the better half
//! goes on. When the last one has converged, a larger one starts afresh.

use super::Stage;
use super::lab::Lab;
use super::population::{Population, numeric};
use super::race::Race;
use crate::error::Result;
use crate::sampler::Sampler;

/// The most populations at once.
const PLACES: u64 = 4;
/// The share of the budget kept for the last race.
const CLOSING: f64 = 0.03;

pub struct Tournament {
    /// Best first.
    alive: Vec<Population>,
    /// The winner of the last race.
    champion: Vec<f64>,
    /// Whether that was the first population's answer, which is then trusted as it moves on.
    follows: bool,
    turn: usize,
    /// What each turn may spend, and when the present one ends.
    stint: u64,
    deadline: u64,
    race: Option<Race>,
    /// Whether any generation has run since the last race.
    moved: bool,
    restarts: u32,
    /// The population that found the champion, if it converged roughly and has yet to be refined.
    resting: Option<Population>,
    /// What is kept back for that.
    reserve: u64,
}

impl Tournament {
    /// How many populations the budget can take near enough to their optima to compare them.
    pub fn places(dimension: usize, lab: &Lab<'_>) -> usize {
        (lab.left() / (150 * (dimension * dimension + 1) as u64).max(600)).clamp(1, PLACES) as usize
    }

    /// `seeds` are feasible, and the first is the best so far.
    pub fn new(seeds: &[&[f64]], sigma: f64, lab: &Lab<'_>) -> Self {
        let alive = seeds.iter().map(|seed| Population::new(seed, sigma, 1, lab.space)).collect();
        let champion = seeds[0].to_vec();
        let mut tournament = Self {
            alive,
            champion,
            // A long first round with short steps soon improves on its seed.
            follows: seeds.len() > 1 && sigma <= 0.1,
            turn: 0,
            stint: 0,
            deadline: 0,
            race: None,
            moved: false,
            restarts: 0,
            resting: None,
            reserve: 0,
        };
        tournament.begin_round(lab);
        tournament
    }

    fn begin_round(&mut self, lab: &Lab<'_>) {
        let room = lab.left().saturating_sub(self.reserve);
        if self.resting.is_some()
            && self.alive.first().is_none_or(|first| room < 4 * first.generation_cost())
        {
            self.alive = self.resting.take().into_iter().collect();
            self.alive[0].refine();
            (self.follows, self.reserve) = (true, 0);
        }
        let rest =
            lab.share(if lab.noisy { 1.0 - CLOSING } else { 1.0 }).saturating_sub(self.reserve);
        self.stint = match &self.alive[..] {
            [_] if self.follows => rest,
            // It races the champion each time that its spending has doubled.
            [only] => only.spent.max(only.generation_cost() * 4).min(rest),
            several => lab.share(0.25) / several.len() as u64,
        };
        (self.turn, self.deadline, self.moved) = (0, lab.spent() + self.stint, false);
    }

    /// The recommendation comes first, as the favourite, and then each population's answer.
    fn begin_race(&mut self, lab: &mut Lab<'_>) {
        let answers = self.alive.iter().map(|population| &population.centre[..]);
        let mut points: Vec<Vec<f64>> = Vec::new();
        let last_chance = lab.left() < self.stint / 8;
        let outsider = last_chance.then_some(&self.alive[0].favourite[..]);
        for x in [self.recommendation(), &self.champion].into_iter().chain(answers).chain(outsider)
        {
            if !points.iter().any(|known| known == x) {
                points.push(x.to_vec());
            }
        }
        let allowance = match self.alive.len() {
            // A short race knows less than the population's own average does.
            1 if lab.noisy && self.follows && self.alive[0].is_noise_bound() => 0,
            _ if last_chance || !lab.noisy => lab.left(),
            1 => (self.stint / 8).max(6).min(lab.share(0.1)),
            _ => lab.share(0.2),
        };
        self.race = Some(Race::duel(points, self.follows && self.alive.len() == 1, allowance, lab));
    }

    fn resolve(&mut self, race: &Race, lab: &mut Lab<'_>) {
        let ranking = race.ranking();
        let rank = |population: &Population| {
            ranking.iter().position(|&at| race.point(at) == population.centre)
        };
        self.alive.sort_by_key(|population| rank(population).unwrap_or(usize::MAX));
        self.champion = race.recommendation().to_vec();
        let places = self.alive.len().div_ceil(2);
        let mut kept: Vec<Population> = Vec::new();
        for population in self.alive.drain(..) {
            if kept.len() < places
                && !kept.iter().any(|better| better.covers(&population, lab.space))
            {
                kept.push(population);
            }
        }
        if kept[0].centre == self.champion {
            let done = kept[0].converged && !kept[0].is_refined();
            self.reserve = if done { kept[0].spent.min(lab.share(0.3)) } else { 0 };
            self.resting = done.then(|| kept.remove(0));
        }
        self.alive.extend(kept.into_iter().filter(|population| !population.converged));
        self.follows = self.alive.first().is_some_and(|first| first.centre == self.champion);
        if self.alive.is_empty() {
            self.restart(lab);
        }
        self.begin_round(lab);
    }

    /// A larger population sees more of a rugged landscape's trend (Auger and Hansen, 2005).
    fn restart(&mut self, lab: &mut Lab<'_>) {
        self.restarts += 1;
        let mut seed = self.champion.clone();
        let wide = self.restarts.is_multiple_of(2);
        if wide && !lab.may_refuse {
            let mut drawn = seed.clone();
            lab.space.draw(&mut lab.rng, &mut drawn);
            numeric(lab.space).for_each(|(at, _)| seed[at] = drawn[at]);
            lab.pull_in(&self.champion, &mut seed);
        }
        let affordable = lab.left() as usize / (40 * Population::size(seed.len()));
        self.alive.push(Population::new(
            &seed,
            if wide { 0.3 } else { 0.1 },
            affordable.clamp(1, 1 << self.restarts.div_ceil(2).min(6)),
            lab.space,
        ));
    }
}

impl Stage for Tournament {
    fn step(&mut self, lab: &mut Lab<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if let Some(mut race) = self.race.take() {
            if race.step(lab, sampler)? {
                self.race = Some(race);
            } else {
                self.resolve(&race, lab);
            }
        } else if let Some(population) = self.alive.get_mut(self.turn) {
            if population.step(
                self.deadline.saturating_sub(lab.spent()).min(lab.left()),
                lab,
                sampler,
            )? {
                self.moved = true;
            } else {
                (self.turn, self.deadline) = (self.turn + 1, lab.spent() + self.stint);
            }
        } else if self.moved {
            self.begin_race(lab);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        match &self.race {
            Some(race) => race.recommendation(),
            None if self.follows => &self.alive[0].centre,
            None => &self.champion,
        }
    }
}
