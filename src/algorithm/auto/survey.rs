//! The first stage of a direct search on numbers: a Latin hypercube design, and a short race among
//! its best points. The best point of each basin then seeds a CMA-ES population.

use std::collections::VecDeque;

use super::Stage;
use super::design::Hypercube;
use super::population::Population;
use super::race::Race;
use super::scale;
use super::setting::Setting;
use super::tournament::Tournament;
use crate::diagnostics::Result;
use crate::goal::Score;
use crate::random::RandomKey;
use crate::sampler::{Reading, Sampler};
use crate::space::Space;
use crate::stats::Moments;

#[derive(Default)]
pub struct Survey {
    hypercube: Hypercube,
    size: u64,
    drawn: u64,
    scenario: u64,
    start: Vec<f64>,
    /// Oldest first.
    awaited: VecDeque<AwaitedPoint>,
    /// The feasible points, best first.
    seen: Vec<SurveyedPoint>,
    /// Whether calls have failed and none has given a value, for which the seed may be to blame.
    failing: bool,
    /// With noise, the start and the best points are raced, as one scenario can mislead.
    race: Option<Race>,
    /// If the start is known to be good, the share of the ranges at which to search about it.
    focus: Option<f64>,
    /// What the probes for that have given.
    probes: Vec<Option<Score>>,
}

/// A point whose one observation is under way.
struct AwaitedPoint {
    x: Vec<f64>,
    scenario: u64,
}

struct SurveyedPoint {
    x: Vec<f64>,
    loss: f64,
}

/// A budget for fewer generations than this goes to the survey alone.
const FEWEST_GENERATIONS: u64 = 3;
/// Otherwise it gets one part in so many, and so many more for each variable: in many dimensions no
/// affordable design fills the space, and the budget is better spent later.
const SURVEY_PARTS: u64 = 6;
const PARTS_PER_VARIABLE: u64 = 2;
/// The most points for each variable and in all, as finding basins compares every pair; and the
/// most numbers in them.
const MOST_PER_VARIABLE: u64 = 200;
const MOST_POINTS: u64 = 1_000;
const MOST_NUMBERS: u64 = 1_000_000;
/// So many of the best points are raced, on one more observation for every so many points.
const RACED_BEST_POINTS: usize = 8;
const POINTS_PER_RACE_OBSERVATION: u64 = 3;
/// A basin reaches this many spacings of the design, within these shares of the ranges.
const BASIN_SPACINGS: f64 = 1.5;
const SMALLEST_BASIN: f64 = 0.05;
const LARGEST_BASIN: f64 = 0.3;
/// A population's first steps are one spacing, within these shares of the ranges.
const SHORTEST_FIRST_STEP: f64 = 0.05;
const LONGEST_FIRST_STEP: f64 = 0.25;
/// Steps around an earlier search's best point are at least this share of a range, since an edit
/// may have moved the optimum.
const NARROWEST_FOCUS: f64 = 0.02;

/// The root mean square of the gaps between two points, as fractions of the ranges.
fn distance(space: &Space, a: &[f64], b: &[f64]) -> f64 {
    (squared_distance(space, a, b) / a.len() as f64).sqrt()
}

fn squared_distance(space: &Space, a: &[f64], b: &[f64]) -> f64 {
    let pairs = space.variables().iter().zip(a.iter().zip(b));
    let gaps = pairs.map(|(v, (&a, &b))| v.domain.fraction_of(a) - v.domain.fraction_of(b));
    gaps.map(|gap| gap * gap).sum()
}

impl Survey {
    pub fn new(
        start: &[f64],
        history: &[&[f64]],
        setting: &Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Self {
        let dimension = start.len() as u64;
        let generation = Population::size(start.len(), sampler);
        let most = (MOST_PER_VARIABLE * dimension).min(MOST_NUMBERS / dimension).min(MOST_POINTS);
        let size = match sampler.budget.left() {
            left if left < FEWEST_GENERATIONS * generation as u64 && history.is_empty() => left,
            left => (left / (SURVEY_PARTS + PARTS_PER_VARIABLE * dimension))
                .clamp(1, most)
                .next_multiple_of(sampler.budget.parallel),
        };
        let mut distances: Vec<f64> =
            history.iter().map(|x| distance(setting.space, x, start)).collect();
        distances.sort_by(f64::total_cmp);
        let focus = distances.get(generation).or(distances.last());
        Self {
            hypercube: Hypercube::new(size, start.len()),
            size: size.max(1),
            scenario: sampler.reserve(1),
            start: start.to_vec(),
            focus: focus.map(|focus| focus.max(NARROWEST_FOCUS)),
            ..Self::default()
        }
    }

    /// The design goes on, and is laid out anew for as long as no point gives a value.
    fn wants_more(&self) -> bool {
        let within_design = self.drawn == 0 || !self.drawn.is_multiple_of(self.size);
        self.race.is_none() && (within_design || self.seen.is_empty() && self.awaited.is_empty())
    }

    fn next_point(&mut self, setting: &mut Setting<'_>) -> Vec<f64> {
        self.drawn += 1;
        if self.drawn == 1 {
            self.start.clone()
        } else {
            self.hypercube.draw(setting.space, &self.start, &mut setting.rng)
        }
    }

    fn take_in(&mut self, x: Vec<f64>, scenario: u64, loss: Reading<f64>) {
        match loss {
            Reading::Value(loss) => {
                if self.failing {
                    self.failing = false;
                    self.scenario = scenario;
                }
                let rank = self.seen.partition_point(|known| known.loss <= loss);
                self.seen.insert(rank, SurveyedPoint { x, loss });
            }
            Reading::Failed => self.failing = self.seen.is_empty(),
            Reading::Infeasible => {}
        }
    }

    /// The penalty has changed with every point, so they are ranked again under its last form.
    fn settle_penalty(&mut self, setting: &mut Setting<'_>, sampler: &Sampler<'_>) {
        setting.adapt_penalty(sampler);
        let Some(penalty) = &setting.penalty else { return };
        for SurveyedPoint { x, loss } in &mut self.seen {
            let tried = penalty.tried.iter().find(|tried| tried.x == *x);
            *loss = tried.map_or(*loss, |tried| tried.losses.mean + penalty.of(&tried.slacks));
        }
        self.seen.sort_by(|a, b| a.loss.total_cmp(&b.loss));
    }

    /// Takes the next probe about a user's start that is the best point, and returns whether it did.
    fn probe(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let is_good =
            setting.has_start && self.seen.first().is_some_and(|best| best.x == self.start);
        if !is_good || self.focus.is_some() || sampler.budget.left() == 0 {
            return Ok(false);
        }
        let x = scale::probe(
            setting.space,
            &self.start,
            self.probes.len(),
            RandomKey::of(self.size, 0),
        );
        let scenario = if x == self.start { sampler.reserve(1) } else { self.scenario };
        self.scenario = scenario;
        setting.ask(sampler, &x, scenario, 1)?;
        let losses = setting.take(sampler)?.value();
        self.probes.push(losses.map(|losses| Score { violation: 0.0, loss: losses.mean }));
        self.focus = scale::found(&self.probes).map(|scale| scale.step);
        Ok(true)
    }

    fn begin_race(&self, setting: &Setting<'_>, sampler: &mut Sampler<'_>) -> Race {
        let mut points: Vec<Vec<f64>> =
            self.seen.iter().map(|point| point.x.clone()).take(RACED_BEST_POINTS).collect();
        if self.focus.is_some() {
            // More than one observation stands behind the start, so it is the one to beat.
            points.retain(|x| *x != self.start);
            points.insert(0, self.start.clone());
        } else if !points.contains(&self.start) {
            points.push(self.start.clone());
        }
        let allowance = sampler.budget.whole_rounds(self.size / POINTS_PER_RACE_OBSERVATION);
        Race::until_clear(points, Some(0), allowance, setting, sampler)
    }
}

impl Stage for Survey {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        while self.wants_more() && sampler.budget.left() > 0 && setting.requests.has_room(sampler) {
            let x = self.next_point(setting);
            let scenario = if self.failing { sampler.reserve(1) } else { self.scenario };
            setting.ask(sampler, &x, scenario, 1)?;
            self.awaited.push_back(AwaitedPoint { x, scenario });
        }
        if let Some(AwaitedPoint { x, scenario }) = self.awaited.pop_front() {
            self.take_in(x, scenario, setting.take(sampler)?.map(|losses| losses.mean));
            return Ok(true);
        }
        if self.race.is_none() && self.probe(setting, sampler)? {
            return Ok(true);
        } else if self.race.is_none() && !self.seen.is_empty() {
            self.settle_penalty(setting, sampler);
            self.race = Some(self.begin_race(setting, sampler));
        }
        self.race.as_mut().map_or(Ok(false), |race| race.step(setting, sampler))
    }

    fn recommendation(&self) -> &[f64] {
        let best = self.seen.first().filter(|_| self.focus.is_none());
        let leader = || best.map_or(&self.start[..], |point| &point.x);
        self.race.as_ref().map_or_else(leader, Race::recommendation)
    }

    fn spread(&self) -> Option<f64> {
        Moments::of(&self.seen.iter().map(|point| point.loss).collect::<Vec<_>>()).sd()
    }

    /// A point with no better one near it stands for a basin.
    fn next(&self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        self.race.as_ref()?;
        let dimension = self.start.len() as f64;
        let spacing = libm::pow(self.size as f64, -1.0 / dimension);
        let reach = (BASIN_SPACINGS * spacing).clamp(SMALLEST_BASIN, LARGEST_BASIN);
        let near = |a: &[f64], b: &[f64]| {
            squared_distance(setting.space, a, b) < reach * reach * dimension
        };
        let point = |at: usize| &self.seen[at].x[..];
        let is_basin = |&at: &usize| !(0..at).any(|better| near(point(better), point(at)));
        let others = (0..self.seen.len()).filter(is_basin).map(point);
        let others = others.filter(|x| !near(x, self.recommendation()));
        let seeds = [self.recommendation()]
            .into_iter()
            .chain(others)
            .take(Tournament::places(self.start.len(), sampler));
        let seeds: Vec<&[f64]> = seeds.collect();
        let focus = self.focus.filter(|_| seeds[0] == self.start);
        let sigma = spacing
            .clamp(SHORTEST_FIRST_STEP, LONGEST_FIRST_STEP)
            .min(focus.unwrap_or(f64::INFINITY));
        Some(Box::new(Tournament::new(&seeds, sigma, focus.is_some(), setting, sampler)))
    }
}
