//! The points among which the next samples are chosen: near the incumbent at every scale, near
//! other good points, and anywhere in the trust region.

use std::ops::Range;

use crate::algorithm::auto::inside::pull_in;
use crate::algorithm::auto::normal::SearchDistribution;
use crate::random::{Rng, below, normal, unit};
use crate::space::{Ladder, Space};
use crate::surrogate::Frame;

/// A fifth lie anywhere, a fifth near other points, and a fifth along the valley, whose shape the
/// descent has learnt.
const CANDIDATES: usize = 80;
/// The range of the standard deviations of steps, as shares of the trust region.
pub const STEP_DEVIATIONS: Range<f64> = 0.01..0.35;
/// Steps about the end of a direct search are between these multiples of its own.
const REACHES: Range<f64> = 0.3..2.0;
/// The chance that a step also changes a choice.
const CHOICE_CHANCE: f64 = 0.25;
/// The design's middle point is off centre by a share of each range from this range. The exact
/// centre is a round number such as 0, where a formula like `sin(x) / x` has no value.
const OFF_CENTRE: Range<f64> = -0.01..0.01;

/// Where the numbers of `x` lie, with the trust region as a unit cube.
pub fn position_of(frame: &Frame, space: &Space, x: &[f64]) -> Vec<f64> {
    let share = |&at: &usize| {
        let span = frame.spans[at];
        (frame.along(at, space, x) - span.low) / span.width()
    };
    frame.owners[..frame.numbers].iter().map(share).collect()
}

/// The length there of each number's step at `x`, which is 0 for a real.
pub fn cells_at(frame: &Frame, space: &Space, x: &[f64]) -> Vec<f64> {
    let cell = |&at: &usize| {
        let domain = &space.variables()[at].domain;
        let steps = domain.resolution(domain.fraction_of(x[at]));
        steps.map_or(0.0, |steps| 1.0 / (steps * frame.spans[at].width()))
    };
    frame.owners[..frame.numbers].iter().map(cell).collect()
}

/// Clips a position to the cube and to the bounds, and gives `x` its numbers.
pub fn place(frame: &Frame, space: &Space, position: &mut [f64], x: &mut [f64]) {
    let mut along = vec![0.0; x.len()];
    for (share, &at) in position.iter_mut().zip(&frame.owners) {
        *share = if *share > 0.0 { share.min(1.0) } else { 0.0 };
        along[at] = frame.spans[at].low + *share * frame.spans[at].width();
    }
    let mut is_outside = false;
    for &at in &frame.owners[..frame.numbers] {
        let fraction = frame.axes.fraction(at, |k| along[k]);
        is_outside |= !frame.axes.is_own(at) && !(0.0..=1.0).contains(&fraction);
        x[at] = space.variables()[at].domain.at_fraction(fraction.clamp(0.0, 1.0));
    }
    // A corner of a box that has turned may lie beyond the bounds.
    if is_outside {
        position.copy_from_slice(&position_of(frame, space, x));
    }
    space.settle(x);
}

/// Gives one choice of `x` a random value. Variables that this wakes are drawn anew.
pub fn change_choice(frame: &Frame, space: &Space, x: &mut [f64], rng: &mut Rng) {
    let choices = &frame.owners[frame.numbers..];
    let from = x.to_vec();
    if choices.is_empty() {
        return;
    }
    let at = choices[below(rng, choices.len() as u64) as usize];
    if let Some(Ladder { count: count @ 2.., .. }) = space.variables()[at].domain.ladder() {
        x[at] = crate::random::other_than(rng, count, x[at] as u64) as f64;
    }
    space.settle_move(&from, x, rng);
}

fn uniform_in(range: Range<f64>, rng: &mut Rng) -> f64 {
    range.start + (range.end - range.start) * unit(rng)
}

pub fn log_uniform_in(range: Range<f64>, rng: &mut Rng) -> f64 {
    libm::exp(uniform_in(libm::log(range.start)..libm::log(range.end), rng))
}

pub struct CandidateSource<'a> {
    pub space: &'a Space,
    pub frame: &'a Frame,
    /// Feasible, as are all the points that it is given and that it gives.
    pub centre: &'a [f64],
}

impl CandidateSource<'_> {
    fn position_of(&self, x: &[f64]) -> Vec<f64> {
        position_of(self.frame, self.space, x)
    }

    /// `x` with the numbers of `position`, moved inside the constraints.
    fn finish(&self, mut x: Vec<f64>, mut position: Vec<f64>) -> Vec<f64> {
        place(self.frame, self.space, &mut position, &mut x);
        pull_in(self.space, self.centre, &mut x);
        x
    }

    pub fn near(&self, centre: &[f64], length: f64, rng: &mut Rng) -> Vec<f64> {
        let mut x = centre.to_vec();
        if self.frame.numbers == 0 {
            change_choice(self.frame, self.space, &mut x, rng);
        }
        if unit(rng) < CHOICE_CHANCE {
            change_choice(self.frame, self.space, &mut x, rng);
        }
        let mut position = self.position_of(&x);
        position.iter_mut().for_each(|value| *value += length * normal(rng));
        self.finish(x, position)
    }

    fn along(&self, valley: &SearchDistribution, length: f64, rng: &mut Rng) -> Vec<f64> {
        let mut position = self.position_of(self.centre);
        let mut drawn = position.clone();
        valley.draw(rng, &mut drawn);
        let scale = length / valley.widest();
        for ((value, drawn), mean) in position.iter_mut().zip(drawn).zip(&valley.mean) {
            *value += scale * (drawn - mean);
        }
        self.finish(self.centre.to_vec(), position)
    }

    /// A step of this `length` in a `direction` among the numbers. Integers are rounded at random.
    pub fn towards(&self, direction: &[f64], length: f64, rng: &mut Rng) -> Vec<f64> {
        let mut position = self.position_of(self.centre);
        let cells = cells_at(self.frame, self.space, self.centre);
        for ((value, way), cell) in position.iter_mut().zip(direction).zip(cells) {
            *value += length * way + (unit(rng) - 0.5) * cell;
        }
        self.finish(self.centre.to_vec(), position)
    }

    /// About the middle of the trust region.
    pub fn middle(&self, rng: &mut Rng) -> Vec<f64> {
        let position = (0..self.frame.numbers).map(|_| 0.5 + uniform_in(OFF_CENTRE, rng)).collect();
        self.finish(self.centre.to_vec(), position)
    }

    /// A step in all numbers, of about `reach`.
    pub fn within(&self, reach: f64, rng: &mut Rng) -> Vec<f64> {
        if self.frame.numbers == 0 {
            return self.near(self.centre, reach, rng);
        }
        let mut position = self.position_of(self.centre);
        let length = reach * log_uniform_in(REACHES, rng);
        position.iter_mut().for_each(|value| *value += length * normal(rng));
        self.finish(self.centre.to_vec(), position)
    }

    /// Most numbers go up or down by their `reaches`, which shows all their slopes at once.
    pub fn around(&self, reaches: &[f64], rng: &mut Rng) -> Vec<f64> {
        let mut x = self.centre.to_vec();
        if self.frame.numbers == 0 || unit(rng) < CHOICE_CHANCE {
            change_choice(self.frame, self.space, &mut x, rng);
        }
        let mut position = self.position_of(&x);
        let cells = cells_at(self.frame, self.space, &x);
        for ((value, reach), cell) in position.iter_mut().zip(reaches).zip(cells) {
            // An integer with a reach of under one step takes one now and then.
            *value += [-0.5, -0.5, 0.0, 0.5, 0.5][below(rng, 5) as usize] * reach
                + (unit(rng) - 0.5) * cell;
        }
        self.finish(x, position)
    }

    pub fn anywhere(&self, rng: &mut Rng) -> Vec<f64> {
        let mut x = self.centre.to_vec();
        self.space.draw(rng, &mut x);
        self.finish(x, (0..self.frame.numbers).map(|_| unit(rng)).collect())
    }

    /// Adds new points to `points`. `others` is not empty.
    pub fn propose(
        &self,
        others: &[&[f64]],
        valley: &SearchDistribution,
        points: &mut Vec<Vec<f64>>,
        rng: &mut Rng,
    ) {
        for count in 0..CANDIDATES {
            let length = log_uniform_in(STEP_DEVIATIONS, rng);
            let x = match count % 5 {
                0 => self.anywhere(rng),
                1 => self.near(others[below(rng, others.len() as u64) as usize], length, rng),
                2 if self.frame.numbers > 0 => self.along(valley, length, rng),
                _ => self.near(self.centre, length, rng),
            };
            if !points.contains(&x) {
                points.push(x);
            }
        }
    }
}
