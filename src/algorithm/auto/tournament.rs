//! Successive halving among CMA-ES populations: each has a turn, their answers race, and the better
//! half goes on. When the last one has converged, a larger one starts afresh.

use super::Stage;
use super::cube::numeric;
use super::inside::pull_in;
use super::population::Population;
use super::race::Race;
use super::setting::Setting;
use crate::diagnostics::Result;
use crate::sampler::Sampler;

/// The most populations at once.
const MOST_POPULATIONS: u64 = 4;
/// The share of the budget kept for the last race.
const LAST_RACE_SHARE: f64 = 0.03;
/// The fewest rounds of `parallel` observations that make another population worth its place.
const ROUNDS_PER_PLACE: u64 = 40;
/// A place also takes so many observations for each entry of the covariance that is to be learnt,
/// and at least so many.
const OBSERVATIONS_PER_ENTRY: usize = 150;
const OBSERVATIONS_PER_PLACE: u64 = 600;
/// Steps up to this share of a range search near their seed, and those of this share anywhere.
pub const LOCAL_STEP: f64 = 0.1;
const WIDE_STEP: f64 = 0.3;
/// A turn of fewer generations learns nothing.
const SHORTEST_TURN: u64 = 4;
/// The shares of what is left for the turns of several populations, and for their race. Most is
/// kept for the winner.
const TURNS_SHARE: f64 = 0.25;
const RACE_SHARE: f64 = 0.2;
/// A lone population's race takes one part in this many of its turn: at least three observations
/// of each of two points, and at most this share of what is left.
const RACE_PART: u64 = 8;
const SHORTEST_RACE: u64 = 6;
const LONE_RACE_SHARE: f64 = 0.1;
/// The largest share of what is left that is kept back to refine the best population.
const REFINING_SHARE: f64 = 0.3;
/// Every second restart doubles the population, up to so many times, while the budget pays for
/// this many generations.
const MOST_DOUBLINGS: u32 = 6;
const RESTART_GENERATIONS: usize = 40;

#[derive(Default)]
pub struct Tournament {
    /// Best first.
    alive: Vec<Population>,
    /// The winner of the last race.
    incumbent: Vec<f64>,
    /// Whether that was the first population's answer, which is then trusted as it moves on.
    follows_first: bool,
    /// The population whose turn it is.
    turn: usize,
    /// What each turn may spend.
    turn_allowance: u64,
    /// What will have been used when the present turn ends.
    deadline: u64,
    race: Option<Race>,
    /// Whether any generation has run since the last race.
    moved: bool,
    restarts: u32,
    /// The population that found the incumbent, if it converged roughly and has yet to be refined.
    to_refine: Option<Population>,
    /// What is kept back for that.
    reserve: u64,
}

impl Tournament {
    /// How many populations the budget can take near enough to their optima to compare them.
    pub fn places(dimension: usize, sampler: &Sampler<'_>) -> usize {
        let each = ((OBSERVATIONS_PER_ENTRY * (dimension * dimension + 1)) as u64)
            .max(OBSERVATIONS_PER_PLACE);
        (sampler.budget.left() / each.max(ROUNDS_PER_PLACE * sampler.budget.parallel))
            .clamp(1, MOST_POPULATIONS) as usize
    }

    /// `seeds` are feasible, and the first is the best so far. If it is `established` by an
    /// earlier search, it stays the answer until a race is won against it.
    pub fn new(
        seeds: &[&[f64]],
        sigma: f64,
        established: bool,
        setting: &Setting<'_>,
        sampler: &Sampler<'_>,
    ) -> Self {
        let alive = seeds
            .iter()
            .map(|seed| Population::new(seed, sigma, 1, setting.space, sampler))
            .collect();
        let incumbent = seeds[0].to_vec();
        // A long first round with short steps soon improves on its seed. And with many workers,
        // a lone population should not stop for races, each of which takes a whole round.
        let trusted =
            if seeds.len() > 1 { sigma <= LOCAL_STEP } else { sampler.budget.parallel > 1 };
        let follows_first = !established && trusted;
        let mut tournament = Self { alive, incumbent, follows_first, ..Self::default() };
        tournament.begin_round(setting, sampler);
        tournament
    }

    fn begin_round(&mut self, setting: &Setting<'_>, sampler: &Sampler<'_>) {
        let room = sampler.budget.left().saturating_sub(self.reserve);
        if self.to_refine.is_some()
            && self.alive.first().is_none_or(|first| room < SHORTEST_TURN * first.generation_cost())
        {
            self.alive = self.to_refine.take().into_iter().collect();
            self.alive[0].refine();
            self.follows_first = true;
            self.reserve = 0;
        }
        let before_closing = match setting.noisy {
            true => sampler
                .budget
                .share(1.0 - LAST_RACE_SHARE)
                .min(sampler.budget.left().saturating_sub(sampler.budget.parallel.div_ceil(2))),
            false => sampler.budget.left(),
        };
        let rest = before_closing.saturating_sub(self.reserve);
        self.turn_allowance = match &self.alive[..] {
            [_] if self.follows_first => rest,
            // It races the incumbent each time that its spending has doubled.
            [only] => only.spent.max(only.generation_cost() * SHORTEST_TURN).min(rest),
            several => sampler.budget.share(TURNS_SHARE) / several.len() as u64,
        };
        self.turn = 0;
        self.deadline = sampler.budget.used() + self.turn_allowance;
        self.moved = false;
    }

    /// The recommendation comes first, and then each population's answer.
    fn begin_race(&mut self, setting: &Setting<'_>, sampler: &mut Sampler<'_>) {
        let ahead = sampler.budget.parallel > 1;
        let first = &self.alive[0];
        let answers = self.alive.iter().map(|population| &population.centre[..]);
        // A population that asks ahead has yet to try its last average.
        let averages: Vec<Vec<f64>> = self
            .alive
            .iter()
            .filter(|_| ahead)
            .filter_map(|p| p.untried_average(setting))
            .collect();
        let last_chance = sampler.budget.left() < self.turn_allowance / RACE_PART
            || ahead && sampler.budget.left() < 2 * sampler.budget.parallel;
        let best_member = last_chance.then_some(&first.best_member[..]);
        let mut points: Vec<Vec<f64>> = Vec::new();
        let incumbents = [self.recommendation(), &self.incumbent].into_iter();
        let challengers = answers.chain(averages.iter().map(Vec::as_slice)).chain(best_member);
        for x in incumbents.chain(challengers) {
            if !points.iter().any(|known| known == x) {
                points.push(x.to_vec());
            }
        }
        let is_noise_bound = first.sampling.is_noise_bound();
        let allowance = match self.alive.len() {
            // A short race knows less than the population's own average does.
            1 if setting.noisy && self.follows_first && is_noise_bound && !ahead => 0,
            _ if last_chance || !setting.noisy => sampler.budget.left(),
            1 => (self.turn_allowance / RACE_PART)
                .max(SHORTEST_RACE)
                .min(sampler.budget.share(LONE_RACE_SHARE)),
            _ => sampler.budget.share(RACE_SHARE),
        };
        let newest = points.iter().position(|x| Some(x) == averages.first()).unwrap_or(0);
        let to_beat = (self.follows_first && self.alive.len() == 1).then_some(newest);
        let allowance = allowance.next_multiple_of(sampler.budget.parallel);
        self.race = Some(Race::until_clear(points, to_beat, allowance, setting, sampler));
    }

    fn resolve(&mut self, race: &Race, setting: &mut Setting<'_>, sampler: &Sampler<'_>) {
        let ranking = race.ranking();
        for population in &mut self.alive {
            let average =
                population.untried_average(setting).filter(|_| sampler.budget.parallel > 1);
            let is_its = |x: &&[f64]| *x == population.centre || average.as_deref() == Some(x);
            if let Some(better) = ranking.iter().map(|&at| race.point(at)).find(is_its) {
                population.centre = better.to_vec();
            }
        }
        let rank = |population: &Population| {
            ranking.iter().position(|&at| race.point(at) == population.centre)
        };
        self.alive.sort_by_key(|population| rank(population).unwrap_or(usize::MAX));
        self.incumbent = race.recommendation().to_vec();
        let places = self.alive.len().div_ceil(2);
        let mut kept: Vec<Population> = Vec::new();
        for population in self.alive.drain(..) {
            let covers_it = |better: &Population| better.covers(&population, setting.space);
            if kept.len() < places && !kept.iter().any(covers_it) {
                kept.push(population);
            }
        }
        if kept[0].centre == self.incumbent {
            let done = kept[0].converged && !kept[0].is_refined();
            self.reserve =
                if done { kept[0].spent.min(sampler.budget.share(REFINING_SHARE)) } else { 0 };
            self.to_refine = done.then(|| kept.remove(0));
        }
        self.alive.extend(kept.into_iter().filter(|population| !population.converged));
        self.follows_first = self.alive.first().is_some_and(|first| first.centre == self.incumbent);
        if self.alive.is_empty() {
            self.restart(setting, sampler);
        }
        self.begin_round(setting, sampler);
    }

    /// A larger population sees more of a rugged landscape's trend (Auger and Hansen, 2005).
    fn restart(&mut self, setting: &mut Setting<'_>, sampler: &Sampler<'_>) {
        self.restarts += 1;
        let mut seed = self.incumbent.clone();
        let wide = self.restarts.is_multiple_of(2);
        if wide && !setting.may_refuse {
            let mut drawn = seed.clone();
            setting.space.draw(&mut setting.rng, &mut drawn);
            numeric(setting.space).for_each(|(at, _)| seed[at] = drawn[at]);
            pull_in(setting.space, &self.incumbent, &mut seed);
        }
        let affordable = sampler.budget.left() as usize
            / (RESTART_GENERATIONS * Population::size(seed.len(), sampler));
        let doublings = self.restarts.div_ceil(2).min(MOST_DOUBLINGS);
        let growth = affordable.clamp(1, 1 << doublings);
        let sigma = if wide { WIDE_STEP } else { LOCAL_STEP };
        self.alive.push(Population::new(&seed, sigma, growth, setting.space, sampler));
    }
}

impl Stage for Tournament {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if let Some(mut race) = self.race.take() {
            if race.step(setting, sampler)? {
                self.race = Some(race);
            } else {
                self.resolve(&race, setting, sampler);
            }
        } else if let Some(population) = self.alive.get_mut(self.turn) {
            if population.step(self.deadline, setting, sampler)? {
                self.moved = true;
            } else {
                self.turn += 1;
                self.deadline = sampler.budget.used() + self.turn_allowance;
            }
        } else if self.moved {
            self.begin_race(setting, sampler);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn extend(&mut self, setting: &Setting<'_>, sampler: &Sampler<'_>) {
        if self.race.is_none() && !setting.requests.is_awaiting() {
            self.begin_round(setting, sampler);
        }
    }

    fn reach(&self) -> f64 {
        let winner = self.alive.first().filter(|_| self.follows_first);
        winner.map_or(super::USUAL_REACH, Population::reach)
    }

    fn recommendation(&self) -> &[f64] {
        match &self.race {
            Some(race) => race.recommendation(),
            None if self.follows_first => &self.alive[0].centre,
            None => &self.incumbent,
        }
    }
}
