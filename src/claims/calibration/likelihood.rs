//! How likely the data are as a run at given parameters: a synthetic likelihood (Wood, 2010).
//!
//! Least squares sees the data along the directions in which the parameters move the means. Along those,
//! one run scatters as the examples do, with their correlations. The directions in which the means only
//! bend tell nothing nearby, but rule out far places. The emulator's own doubt is added to all.

use super::DataNoise;
use super::emulator::{Emulator, combination};
use super::scatter::{Scatter, apart_from};
use crate::surrogate::{
    Cholesky, Matrix, Point, Prediction, add_scaled, basis_of, dot, eigenvectors,
};

/// The tails are never lighter than those of Student's distribution with this freedom. Runs are seldom
/// normal, and their scatter changes with the parameters.
const MOST_FREEDOM: f64 = 12.0;
/// The directions of bends are taken as independent, and so with this many times their variance.
const BEND_CAUTION: f64 = 2.0;
/// The emulator shows a slope that is this many times its own error.
const SHOWN: f64 = 2.0;

pub struct Likelihood<'a> {
    emulator: &'a Emulator<'a>,
    slopes: Projection,
    bends: Projection,
    freedom: f64,
}

/// The data and the model, along some directions that are unit vectors at right angles.
struct Projection {
    directions: Vec<Vec<f64>>,
    /// The data less the emulator's origin, and what one unit of each component adds to the means.
    data: Vec<f64>,
    axes: Vec<Vec<f64>>,
    covariance: Matrix,
}

/// A direction in the unit cube of the parameters, by the slopes at the answer.
pub struct Direction {
    pub axis: Vec<f64>,
    /// The standard error of a fit along it.
    pub error: f64,
    /// Whether the means are known to change along it at all.
    pub has_slope: bool,
}

fn along(directions: &[Vec<f64>], vector: &[f64]) -> Vec<f64> {
    directions.iter().map(|unit| dot(unit, vector)).collect()
}

fn add_square(matrix: &mut Matrix, weight: f64, vector: &[f64]) {
    vector
        .iter()
        .enumerate()
        .for_each(|(i, part)| add_scaled(matrix.row_mut(i), weight * part, vector));
}

impl Projection {
    /// With the examples' covariance, whose entry at each row and column has a `weight`.
    fn new(
        directions: Vec<Vec<f64>>,
        emulator: &Emulator<'_>,
        scatter: &Scatter,
        weight: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let (models, size) = (&emulator.models, directions.len());
        let mut covariance = Matrix::zeros(size, size);
        for example in &scatter.examples {
            add_square(
                &mut covariance,
                1.0 / scatter.examples.len() as f64,
                &along(&directions, example),
            );
        }
        (0..size).for_each(|i| (0..size).for_each(|j| covariance[(i, j)] *= weight(i, j)));
        let mut data = scatter.residuals.clone();
        add_scaled(&mut data, 1.0, &scatter.means);
        add_scaled(&mut data, -1.0, &models.outputs(&[]));
        let axes =
            (0..models.components.len()).map(|at| along(&directions, models.axis(at))).collect();
        Self { data: along(&directions, &data), axes, directions, covariance }
    }

    /// What the data miss the means by, and how that scatters, given the emulator's `components`.
    fn misses(&self, components: &[Prediction]) -> (Vec<f64>, Cholesky) {
        let (mut misses, mut covariance) = (self.data.clone(), self.covariance.clone());
        for (Prediction { mean, sd }, axis) in components.iter().zip(&self.axes) {
            misses.iter_mut().zip(axis).for_each(|(miss, part)| *miss -= mean * part);
            add_square(&mut covariance, sd * sd, axis);
        }
        (misses, Cholesky::of(covariance))
    }

    /// The logarithm of Student's density with this `freedom`, less a constant.
    fn level(&self, components: &[Prediction], freedom: f64) -> f64 {
        let (misses, factor) = self.misses(components);
        let square = dot(&misses, &factor.solve(&misses));
        -factor.half_log_determinant()
            - (freedom + misses.len() as f64) / 2.0 * libm::log1p(square / freedom)
    }
}

impl<'a> Likelihood<'a> {
    /// None if the examples are too few to show a covariance along the directions of the `slopes`.
    pub fn new(emulator: &'a Emulator<'a>, slopes: &[Vec<f64>], scatter: &Scatter) -> Option<Self> {
        let count = emulator.models.components.len();
        let rests = (0..count).map(|at| apart_from(slopes, emulator.models.axis(at))).collect();
        let bends = basis_of(rests, count.saturating_sub(slopes.len()));
        let spare = scatter.freedom.checked_sub(slopes.len()).filter(|&spare| spare > 0)? as f64;
        let inflation =
            if scatter.noise == DataNoise::Runs { scatter.freedom as f64 / spare } else { 1.0 };
        Some(Self {
            emulator,
            slopes: Projection::new(slopes.to_vec(), emulator, scatter, |_, _| inflation),
            bends: Projection::new(bends, emulator, scatter, |i, j| {
                BEND_CAUTION * f64::from(i == j)
            }),
            freedom: spare.min(MOST_FREEDOM),
        })
    }

    /// The answer, with its numbers at these `fractions`. None if that is no solution.
    fn solution(&self, fractions: &[f64]) -> Option<Vec<f64>> {
        let Emulator { space, frame, .. } = self.emulator;
        let mut x = self.emulator.points().next()?.to_vec();
        for (&slot, fraction) in frame.owners.iter().zip(fractions) {
            x[slot] = space.variables()[slot]
                .domain
                .at_fraction(Some(*fraction).filter(|own| (0.0..=1.0).contains(own))?);
        }
        space.settle(&mut x);
        space.allows(&x).then_some(x)
    }

    /// Its logarithm at each of some `places` in the unit cube.
    pub fn levels(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let Emulator { space, frame, models, .. } = self.emulator;
        let solutions: Vec<Option<Vec<f64>>> =
            places.iter().map(|place| self.solution(place)).collect();
        let points: Vec<Point> =
            solutions.iter().flatten().map(|x| frame.point(space, x)).collect();
        let mut predictions =
            if points.is_empty() { Vec::new() } else { models.predict(&points) }.into_iter();
        let level = |components: Vec<Prediction>| {
            self.slopes.level(&components, self.freedom)
                + self.bends.level(&components, self.freedom)
        };
        let levels = solutions
            .iter()
            .map(|solution| solution.as_ref().and_then(|_| predictions.next()).map(level));
        levels
            .map(|level| level.filter(|level| level.is_finite()).unwrap_or(f64::NEG_INFINITY))
            .collect()
    }

    /// Those whose errors are independent of each other.
    pub fn errors(&self) -> Vec<Direction> {
        let Emulator { space, frame, models, .. } = self.emulator;
        let answer: Vec<Point> =
            self.emulator.points().take(1).map(|x| frame.point(space, x)).collect();
        let Projection { directions, axes, .. } = &self.slopes;
        let (_, factor) = self.slopes.misses(&models.predict(&answer)[0]);
        let slopes: Vec<Vec<f64>> =
            self.emulator.slopes().iter().map(|slope| along(directions, slope)).collect();
        let information = slopes.iter().map(|slope| along(&slopes, &factor.solve(slope))).collect();
        let free_axes = self.emulator.free_axes();
        let direction = |(value, parts): (f64, Vec<f64>)| {
            let axis = combination(&parts, &free_axes);
            let standard_error = value.max(0.0).sqrt().recip();
            let changes = self.emulator.change_along(&axis, standard_error);
            let mut change = vec![0.0; directions.len()];
            changes
                .iter()
                .zip(axes)
                .for_each(|(each, axis)| add_scaled(&mut change, each.mean, axis));
            // The error of that change, in its own direction.
            let weights = factor.solve(&change);
            let error = changes
                .iter()
                .zip(axes)
                .fold(0.0, |sum, (each, axis)| libm::hypot(sum, each.sd * dot(&weights, axis)));
            let has_slope = dot(&weights, &change) > SHOWN * error;
            Direction { axis, error: standard_error, has_slope }
        };
        eigenvectors(information).into_iter().map(direction).collect()
    }
}
