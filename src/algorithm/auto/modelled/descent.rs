//! Finds the point that the models like best, without observing anything.
//!
//! Where constraints on outputs bind, it follows their slopes. Otherwise CMA-ES runs on the posterior
//! means, and its distribution is kept between runs: it is the shape of the valley. Last, choices and
//! integers are changed one at a time.

use super::candidates::{cells_at, place, position_of};
use super::merit::Merit;
use super::models::{ModelledConstraint, SurrogateModels};
use super::newton;
use crate::algorithm::auto::cube::equalities;
use crate::algorithm::auto::inside::pull_in;
use crate::algorithm::auto::normal::SearchDistribution;
use crate::random::Rng;
use crate::space::{Domain, Space};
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
/// Draws that may break the constraints on variables before one is moved inside them.
const DESCENT_REDRAWS: usize = 5;
/// It aims so many standard errors of the confirmation further inside than it must, since its steps
/// approach a curved boundary from outside.
const SPARE_ERRORS: f64 = 0.05;

#[derive(Clone)]
pub struct Descent {
    /// Over the trust region as a unit cube.
    pub distribution: SearchDistribution,
    /// For each constraint, where the last descent ended.
    pub multipliers: Vec<f64>,
}

/// Rates points by the posterior means, and remembers the best.
struct PosteriorRater<'a> {
    models: &'a SurrogateModels,
    space: &'a Space,
    /// The mean that each constraint needs, taken as the same everywhere.
    needs: Vec<f64>,
    multipliers: Vec<f64>,
    point: Point,
    scratch: Vec<f64>,
    best: Vec<f64>,
    merit: Merit,
}

/// What the posterior means say of a point.
#[derive(Clone, Copy)]
struct Rating {
    merit: Merit,
    /// The loss, less what each slack is worth.
    lagrangian: f64,
    /// The loss, and twice what each shortfall is worth, which makes the best point feasible.
    penalized: f64,
}

impl<'a> PosteriorRater<'a> {
    fn new(models: &'a SurrogateModels, start: &[f64], doubts: &[f64], space: &'a Space) -> Self {
        let need = |(constraint, doubt): (&ModelledConstraint, &f64)| {
            constraint.needed(*doubt) + SPARE_ERRORS * constraint.margin.error
        };
        let mut rater = Self {
            models,
            space,
            needs: models.constraints.iter().zip(doubts).map(need).collect(),
            multipliers: vec![0.0; doubts.len()],
            point: Point::default(),
            scratch: Vec::new(),
            best: start.to_vec(),
            merit: Merit { shortfall: f64::INFINITY, loss: f64::INFINITY },
        };
        rater.rate(start);
        rater
    }

    fn rate(&mut self, x: &[f64]) -> Rating {
        self.models.frame.encode(self.space, x, &mut self.point);
        let loss = self.models.loss.mean(&self.point, &mut self.scratch);
        let mut rating =
            Rating { merit: Merit { shortfall: 0.0, loss }, lagrangian: loss, penalized: loss };
        for (at, constraint) in self.models.constraints.iter().enumerate() {
            let short = self.needs[at] - constraint.model.mean(&self.point, &mut self.scratch);
            rating.merit.shortfall += short.max(0.0) * short.max(0.0);
            rating.lagrangian += self.multipliers[at] * short;
            rating.penalized += (2.0 * self.multipliers[at]).max(1.0) * short.max(0.0);
        }
        if rating.merit < self.merit {
            self.merit = rating.merit;
            self.best.copy_from_slice(x);
        }
        rating
    }

    /// Goes from `start` along the constraints, by their slopes. It knows nothing of constraints on
    /// variables, and so also returns whether its end met those without being moved.
    fn follow_constraints(&mut self, start: &[f64], reach: f64) -> (Vec<f64>, bool) {
        let frame = &self.models.frame;
        let mut point = frame.point(self.space, start);
        self.multipliers = newton::descend(self.models, &self.needs, reach, &mut point);
        let mut position: Vec<f64> =
            point.coordinates[..frame.numbers].iter().map(|u| (u + 1.0) / 2.0).collect();
        let mut x = start.to_vec();
        place(frame, self.space, &mut position, &mut x);
        let is_allowed = self.space.allows(&x);
        pull_in(self.space, start, &mut x);
        (x, is_allowed)
    }

    /// Whether a variable may take this `value`, on a walk that moves each number from `origin` by at
    /// most `reach` or one unit. It never leads out of the trust region, where the models only guess.
    fn may_take(&self, at: usize, value: f64, origin: &[f64], reach: f64) -> bool {
        let (domain, span) = (&self.space.variables()[at].domain, self.models.frame.spans[at]);
        if !domain.is_numeric() {
            return true;
        }
        let [from, to] = [origin[at], value].map(|value| domain.fraction_of(value));
        let is_near =
            (value - origin[at]).abs() <= 1.0 || (to - from).abs() <= reach * span.width() / 2.0;
        is_near && (span.low.min(from)..=span.high.max(from)).contains(&to)
    }

    /// The points of such a walk that differ from `from` in one choice, or in one step of an integer.
    fn neighbors(&self, from: &[f64], origin: &[f64], reach: f64) -> Vec<Vec<f64>> {
        let mut neighbors = Vec::new();
        for (at, variable) in self.space.slots() {
            let Some(ladder) = variable.domain.ladder() else { continue };
            let values: Vec<f64> = match variable.domain {
                Domain::Choice { .. } => (0..ladder.count).map(|value| value as f64).collect(),
                _ => vec![(from[at] - 1.0).max(ladder.first), (from[at] + 1.0).min(ladder.last())],
            };
            let is_open =
                |&value: &f64| value != from[at] && self.may_take(at, value, origin, reach);
            for value in values.into_iter().filter(is_open) {
                let mut x = from.to_vec();
                x[at] = value;
                neighbors.extend(self.space.repair(Some(from), &mut x).then_some(x));
            }
        }
        neighbors
    }

    /// Adds units until `x` meets the constraints, and removes them while it does. Of the steps that
    /// help, each is the one that does least harm to the Lagrangian.
    fn step_by_units(&mut self, mut x: Vec<f64>, reach: f64) -> Vec<f64> {
        let origin = x.clone();
        let mut merit = self.rate(&x).merit;
        for _ in 0..2 * x.len() {
            let rated = self.neighbors(&x, &origin, reach).into_iter().map(|x| (self.rate(&x), x));
            let better = rated.filter(|(rating, _)| rating.merit < merit);
            let Some((rating, next)) =
                better.min_by(|(a, _), (b, _)| a.lagrangian.total_cmp(&b.lagrangian))
            else {
                break;
            };
            (merit, x) = (rating.merit, next);
        }
        x
    }
}

impl Descent {
    pub fn new(numbers: usize, space: &Space) -> Self {
        let distribution =
            SearchDistribution::new(vec![0.5; numbers], FIRST_STEP, equalities(space));
        Self { distribution, multipliers: Vec::new() }
    }

    /// The best point that is found from a feasible `start`, where the constraints have these `doubts`.
    pub fn run(
        &mut self,
        models: &SurrogateModels,
        start: &[f64],
        doubts: &[f64],
        space: &Space,
        rng: &mut Rng,
    ) -> Vec<f64> {
        let mut rater = PosteriorRater::new(models, start, doubts, space);
        let mut is_found = false;
        if !models.constraints.is_empty() {
            let (end, is_allowed) = rater.follow_constraints(start, f64::INFINITY);
            rater.step_by_units(end, f64::INFINITY);
            is_found = is_allowed && models.lagrangian(&rater.multipliers).is_bound();
        }
        self.multipliers.clone_from(&rater.multipliers);
        if !is_found {
            self.evolve(&mut rater, rng);
        }
        rater.step_by_units(rater.best.clone(), f64::INFINITY);
        rater.best
    }

    /// As `run`, where each number moves by about `reach` half widths of the trust region at most.
    pub fn within(
        models: &SurrogateModels,
        start: &[f64],
        doubts: &[f64],
        reach: f64,
        space: &Space,
    ) -> Vec<f64> {
        let mut rater = PosteriorRater::new(models, start, doubts, space);
        let (end, _) = rater.follow_constraints(start, reach);
        rater.step_by_units(end, reach)
    }

    /// The best numbers for the choices of `start`.
    pub fn on_numbers(
        models: &SurrogateModels,
        start: &[f64],
        space: &Space,
        rng: &mut Rng,
    ) -> Vec<f64> {
        let mut rater = PosteriorRater::new(models, start, &models.doubts_at(start, space), space);
        Self::new(models.frame.numbers, space).evolve(&mut rater, rng);
        rater.best
    }

    fn evolve(&mut self, rater: &mut PosteriorRater<'_>, rng: &mut Rng) {
        let (frame, space) = (&rater.models.frame, rater.space);
        let start = rater.best.clone();
        if frame.numbers == 0 {
            return;
        }
        let floors: Vec<f64> =
            cells_at(frame, space, &start).iter().map(|cell| INTEGER_STEPS * cell).collect();
        let first: Vec<f64> = floors.iter().map(|f| f.max(SHORTEST_SHARE * FIRST_STEP)).collect();
        self.distribution.restart(position_of(frame, space, &start), FIRST_STEP);
        self.distribution.settle(&first, WIDEST_STEP);
        for _ in 0..GENERATIONS + GENERATIONS_PER_NUMBER * frame.numbers {
            self.breed(rater, &start, rng);
            self.distribution.settle(&floors, WIDEST_STEP);
            if (0..floors.len()).all(|i| self.distribution.sd(i) < CONVERGED) {
                break;
            }
        }
    }

    /// One generation.
    fn breed(&mut self, rater: &mut PosteriorRater<'_>, start: &[f64], rng: &mut Rng) {
        let (frame, space) = (&rater.models.frame, rater.space);
        let size = SearchDistribution::usual_size(frame.numbers);
        let mut members: Vec<(f64, Vec<f64>)> = Vec::with_capacity(size);
        let mut x = start.to_vec();
        for _ in 0..size {
            let mut position = vec![0.0; frame.numbers];
            let draws = if space.region().is_some() { 1 } else { DESCENT_REDRAWS };
            let is_allowed = (0..draws).any(|_| {
                self.distribution.draw(rng, &mut position);
                x.copy_from_slice(start);
                place(frame, space, &mut position, &mut x);
                space.allows(&x)
            });
            if !is_allowed {
                pull_in(space, &rater.best, &mut x);
                position = position_of(frame, space, &x);
            }
            members.push((rater.rate(&x).penalized, position));
        }
        members.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let elite: Vec<&[f64]> = members[..size / 2].iter().map(|(_, at)| &at[..]).collect();
        self.distribution.update(&elite);
    }
}
