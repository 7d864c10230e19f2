//! Finds the point that the models like best, without observing anything.
//!
//! CMA-ES runs on the posterior means, with a penalty for each constraint, and then choices and
//! integers are changed one at a time. Its distribution is kept between runs: it is the shape of
//! the valley.

use super::candidates::{place, position_of};
use super::models::{Merit, SurrogateModels};
use crate::algorithm::auto::cube::equalities;
use crate::algorithm::auto::normal::SearchDistribution;
use crate::algorithm::auto::setting::Setting;
use crate::space::Domain;
use crate::surrogate::Point;

/// A descent has so many generations, and so many more for each number. That is few, but each
/// goes on from the last.
const GENERATIONS: usize = 15;
const GENERATIONS_PER_NUMBER: usize = 3;
/// The first and the widest standard deviation, as shares of the trust region.
const FIRST_STEP: f64 = 0.05;
const WIDEST_STEP: f64 = 0.3;
/// At the start, no variable's steps are shorter than this share of the first, so that it can
/// leave a bound.
const SHORTEST_SHARE: f64 = 0.03;
/// Steps under this share of the trust region gain nothing.
const CONVERGED: f64 = 1e-5;
/// An integer's standard deviation is at least this many of its steps.
const INTEGER_STEPS: f64 = 0.25;
/// A penalty's weight is multiplied or divided by this in a generation, within these bounds, until
/// about half of the members meet the constraint.
const WEIGHT_FACTOR: f64 = 1.2;
const LEAST_DESCENT_WEIGHT: f64 = 1e-2;
const LARGEST_DESCENT_WEIGHT: f64 = 1e4;
/// Draws that may break the constraints on variables before one is moved inside them.
const DESCENT_REDRAWS: usize = 5;
/// The most passes over the choices and integers.
const DESCENT_SWEEPS: usize = 3;

pub struct Descent {
    /// Over the trust region as a unit cube.
    pub distribution: SearchDistribution,
    /// For each constraint.
    weights: Vec<f64>,
}

/// Rates points by the posterior means, and remembers the best.
struct PosteriorRater<'a> {
    models: &'a SurrogateModels,
    /// The mean that each constraint needs, taken as the same everywhere.
    needs: Vec<f64>,
    /// How far each fell short at the last point.
    shortfalls: Vec<f64>,
    point: Point,
    scratch: Vec<f64>,
    best: Vec<f64>,
    merit: Merit,
}

impl<'a> PosteriorRater<'a> {
    fn new(models: &'a SurrogateModels, start: &[f64], setting: &Setting<'_>) -> Self {
        let point = models.frame.point(setting.space, start);
        let sd = |constraint: &super::models::ModelledConstraint| {
            constraint.model.predict(std::slice::from_ref(&point))[0].sd
        };
        let mut rater = Self {
            models,
            needs: models
                .constraints
                .iter()
                .map(|constraint| constraint.needed(sd(constraint)))
                .collect(),
            shortfalls: vec![0.0; models.constraints.len()],
            point,
            scratch: Vec::new(),
            best: start.to_vec(),
            merit: Merit { shortfall: f64::INFINITY, loss: f64::INFINITY },
        };
        rater.rate(start, setting);
        rater
    }

    /// Returns the mean loss.
    fn rate(&mut self, x: &[f64], setting: &Setting<'_>) -> f64 {
        self.models.frame.encode(setting.space, x, &mut self.point);
        for ((shortfall, need), constraint) in
            self.shortfalls.iter_mut().zip(&self.needs).zip(&self.models.constraints)
        {
            *shortfall = (need - constraint.model.mean(&self.point, &mut self.scratch)).max(0.0);
        }
        let merit = Merit {
            shortfall: self.shortfalls.iter().map(|shortfall| shortfall * shortfall).sum(),
            loss: self.models.loss.mean(&self.point, &mut self.scratch),
        };
        if merit < self.merit {
            self.merit = merit;
            self.best.copy_from_slice(x);
        }
        merit.loss
    }

    /// Tries every other value of each choice, and the next two of each integer.
    fn sweep(&mut self, setting: &Setting<'_>) {
        for (at, variable) in setting.space.slots() {
            let Some(ladder) = variable.domain.ladder() else { continue };
            let from = self.best.clone();

            let values: Vec<f64> = match variable.domain {
                Domain::Choice { .. } => (0..ladder.count).map(|value| value as f64).collect(),
                _ => vec![(from[at] - 1.0).max(ladder.first), (from[at] + 1.0).min(ladder.last())],
            };
            for value in values.into_iter().filter(|&value| value != from[at]) {
                let mut x = from.clone();
                x[at] = value;
                if setting.space.repair(Some(&from), &mut x) {
                    self.rate(&x, setting);
                }
            }
        }
    }
}

impl Descent {
    pub fn new(numbers: usize, setting: &Setting<'_>) -> Self {
        let distribution =
            SearchDistribution::new(vec![0.5; numbers], FIRST_STEP, equalities(setting.space));
        Self { distribution, weights: Vec::new() }
    }

    /// The best point that is found from a feasible `start`.
    pub fn run(
        &mut self,
        models: &SurrogateModels,
        start: &[f64],
        setting: &mut Setting<'_>,
    ) -> Vec<f64> {
        let mut rater = PosteriorRater::new(models, start, setting);
        self.evolve(&mut rater, setting);
        for _ in 0..DESCENT_SWEEPS {
            let before = rater.merit;
            rater.sweep(setting);
            if rater.merit == before {
                break;
            }
        }
        rater.best
    }

    /// The best numbers for the choices of `start`.
    pub fn on_numbers(
        models: &SurrogateModels,
        start: &[f64],
        setting: &mut Setting<'_>,
    ) -> Vec<f64> {
        let mut rater = PosteriorRater::new(models, start, setting);
        Self::new(models.frame.numbers, setting).evolve(&mut rater, setting);
        rater.best
    }

    fn evolve(&mut self, rater: &mut PosteriorRater<'_>, setting: &mut Setting<'_>) {
        let frame = &rater.models.frame;
        let start = rater.best.clone();
        if frame.numbers == 0 {
            return;
        }
        let floor = |&at: &usize| {
            let domain = &setting.space.variables()[at].domain;
            let steps = domain.resolution(domain.fraction_of(start[at]));
            steps.map_or(0.0, |steps| INTEGER_STEPS / (steps * frame.spans[at].width()))
        };
        let floors: Vec<f64> = frame.owners[..frame.numbers].iter().map(floor).collect();
        let first: Vec<f64> = floors.iter().map(|f| f.max(SHORTEST_SHARE * FIRST_STEP)).collect();
        self.distribution.restart(position_of(frame, setting.space, &start), FIRST_STEP);
        self.distribution.settle(&first, WIDEST_STEP);
        self.weights.resize(rater.needs.len(), 1.0);
        for _ in 0..GENERATIONS + GENERATIONS_PER_NUMBER * frame.numbers {
            self.breed(rater, &start, setting);
            self.distribution.settle(&floors, WIDEST_STEP);
            if (0..floors.len()).all(|i| self.distribution.sd(i) < CONVERGED) {
                break;
            }
        }
    }

    /// One generation.
    fn breed(&mut self, rater: &mut PosteriorRater<'_>, start: &[f64], setting: &mut Setting<'_>) {
        let frame = &rater.models.frame;
        let size = SearchDistribution::usual_size(frame.numbers);
        let mut members: Vec<(f64, Vec<f64>)> = Vec::with_capacity(size);
        let mut violations = vec![0; self.weights.len()];
        let mut x = start.to_vec();
        for _ in 0..size {
            let mut position = vec![0.0; frame.numbers];
            let draws = if setting.space.region().is_some() { 1 } else { DESCENT_REDRAWS };
            let is_allowed = (0..draws).any(|_| {
                self.distribution.draw(&mut setting.rng, &mut position);
                x.copy_from_slice(start);
                place(frame, setting.space, &mut position, &mut x);
                setting.space.allows(&x)
            });
            if !is_allowed {
                setting.pull_in(&rater.best, &mut x);
                position = position_of(frame, setting.space, &x);
            }
            let mut loss = rater.rate(&x, setting);
            for ((shortfall, weight), count) in
                rater.shortfalls.iter().zip(&self.weights).zip(&mut violations)
            {
                loss += weight * shortfall;
                *count += usize::from(*shortfall > 0.0);
            }
            members.push((loss, position));
        }
        members.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let elite: Vec<&[f64]> = members[..size / 2].iter().map(|(_, at)| &at[..]).collect();
        self.distribution.update(&elite);
        for (weight, count) in self.weights.iter_mut().zip(violations) {
            let factor = if 2 * count > size { WEIGHT_FACTOR } else { 1.0 / WEIGHT_FACTOR };
            *weight = (*weight * factor).clamp(LEAST_DESCENT_WEIGHT, LARGEST_DESCENT_WEIGHT);
        }
    }
}
