//! A model of many outputs at once: a Gaussian process for each of their principal components
//! (Higdon, Gattiker, Williams and Rightley, 2008).
//!
//! Outputs such as a curve over time move together. So a few components hold nearly all their signal and
//! little of their noise, and the work grows only linearly with the number of outputs.

use super::eigen::principal_components;
use super::matrix::{Matrix, dot};
use super::{Datum, FitGoal, Focus, Frame, Memo, Point, Prediction, Surrogate};
use crate::space::Space;
use crate::stats::Moments;

/// There are so many components for each coordinate, and so many more. The first follow the slopes, and
/// the others the bends.
const COMPONENTS_PER_COORDINATE: usize = 2;
const SPARE_COMPONENTS: usize = 4;
/// Beyond this many, there is only one for each coordinate.
const MANY_COMPONENTS: usize = 20;
/// An output counts as having at least this share of its spread as noise.
const LEAST_NOISE: f64 = 0.01;
/// Hyperparameters take so many steps in a component's first fit.
const FIRST_STEPS: usize = 10;

/// The means of all outputs on one sample.
pub struct OutputSample<'a> {
    pub point: Point,
    pub size: f64,
    pub values: &'a [f64],
}

pub struct OutputModels {
    /// The mean of each output over the samples.
    origin: Vec<f64>,
    /// For each component, what one unit of it adds to each output.
    axes: Matrix,
    pub components: Vec<Surrogate>,
    /// For each component, its value in each sample.
    scores: Vec<Vec<f64>>,
    /// The standard deviation of each output in one run, about its model.
    pub noises: Vec<f64>,
}

impl OutputModels {
    /// Of at least one sample. The hyperparameters take up to `steps` steps from the `earlier` ones.
    pub fn fit(
        frame: &Frame,
        samples: &[OutputSample<'_>],
        earlier: Option<&Self>,
        steps: usize,
    ) -> Self {
        let width = samples[0].values.len();
        let column = |at: usize| {
            Moments::of(&samples.iter().map(|sample| sample.values[at]).collect::<Vec<_>>())
        };
        let columns: Vec<Moments> = (0..width).map(column).collect();
        let origin: Vec<f64> = columns.iter().map(|column| column.mean).collect();
        // Over their noise, the outputs that tell most weigh most.
        let scale = |at: usize| {
            let spread = columns[at].sd().unwrap_or(0.0);
            let noise =
                earlier.map_or(spread, |earlier| earlier.noises[at].max(LEAST_NOISE * spread));
            if noise.is_normal() { noise } else { 1.0 }
        };
        let scales: Vec<f64> = (0..width).map(scale).collect();
        let scaled = |sample: &OutputSample<'_>| -> Vec<f64> {
            sample
                .values
                .iter()
                .zip(&origin)
                .zip(&scales)
                .map(|((value, mean), scale)| (value - mean) / scale)
                .collect()
        };
        let rows: Vec<Vec<f64>> = samples.iter().map(scaled).collect();
        let coordinates = frame.owners.len();
        let most = (COMPONENTS_PER_COORDINATE * coordinates + SPARE_COMPONENTS)
            .min(MANY_COMPONENTS.max(coordinates + SPARE_COMPONENTS));
        let mut axes = Vec::new();
        let mut components = Vec::new();
        let mut all_scores = Vec::new();
        for (at, unit) in principal_components(&rows, most).iter().enumerate() {
            let scores: Vec<f64> = rows.iter().map(|row| dot(row, unit)).collect();
            let spread =
                Moments::of(&scores).sd().filter(|spread| spread.is_normal()).unwrap_or(1.0);
            let datum = |(sample, score): (&OutputSample<'_>, &f64)| Datum {
                point: sample.point.clone(),
                value: score / spread,
                size: sample.size,
                scenarios: None,
                memo: Memo::default(),
            };
            let mut data: Vec<Datum> = samples.iter().zip(&scores).map(datum).collect();
            let earlier = earlier.and_then(|earlier| earlier.components.get(at));
            let steps = if earlier.is_some() { steps } else { FIRST_STEPS };
            // The first fit shows where the noise is large, and the second allows for that.
            let goal = FitGoal::of(Focus::All);
            let first = Surrogate::fit(frame, &mut data, goal, earlier, steps);
            let model = Surrogate::fit(frame, &mut data, goal, Some(&first), steps);
            all_scores
                .push(data.iter().map(|datum| model.units.standardize(datum.value)).collect());
            components.push(model);
            axes.push(
                unit.iter()
                    .zip(&scales)
                    .map(|(part, scale)| part * scale * spread)
                    .collect::<Vec<_>>(),
            );
        }
        axes.push(vec![0.0; width]);
        let mut models = Self {
            origin,
            axes: Matrix::from_rows(&axes),
            components,
            scores: all_scores,
            noises: Vec::new(),
        };
        models.noises = models.residual_noises(samples);
        models
    }

    fn residual_noises(&self, samples: &[OutputSample<'_>]) -> Vec<f64> {
        let mut squares = vec![0.0; self.origin.len()];
        for (at, sample) in samples.iter().enumerate() {
            let fitted: Vec<f64> = self.components.iter().map(|model| model.fitted(at)).collect();
            for ((sum, mean), value) in
                squares.iter_mut().zip(self.outputs(&fitted)).zip(sample.values)
            {
                *sum += sample.size * (value - mean) * (value - mean);
            }
        }
        squares.iter().map(|sum| (sum / samples.len() as f64).sqrt()).collect()
    }

    /// The posterior mean of each component.
    pub fn means(&self, point: &Point) -> Vec<f64> {
        let mut scratch = Vec::new();
        self.components.iter().map(|model| model.mean(point, &mut scratch)).collect()
    }

    /// For each of at least one point, the posterior of each component.
    pub fn predict(&self, points: &[Point]) -> Vec<Vec<Prediction>> {
        let each: Vec<Vec<Prediction>> =
            self.components.iter().map(|model| model.predict(points)).collect();
        (0..points.len()).map(|at| each.iter().map(|all| all[at]).collect()).collect()
    }

    /// The outputs that these values of the components make.
    pub fn outputs(&self, components: &[f64]) -> Vec<f64> {
        let sums = self.axes.weighted_rows(components);
        self.origin.iter().zip(sums).map(|(mean, sum)| mean + sum).collect()
    }

    /// What these changes of the components add to each output.
    pub fn changes(&self, components: &[f64]) -> Vec<f64> {
        self.axes.weighted_rows(components)[..self.origin.len()].to_vec()
    }

    /// For each sample, the outputs that its noise is best measured from. Empty if no output varies.
    ///
    /// A model lies too close to its own data, and what the other data predict lies too far. The geometric
    /// mean of the two misses is the studentized residual, whose variance is that of the noise.
    pub fn levels(&self) -> Vec<Vec<f64>> {
        let of_component = |(model, scores): (&Surrogate, &Vec<f64>)| -> Vec<f64> {
            let level = |(at, held_out): (usize, f64)| {
                scores[at]
                    - (held_out * (scores[at] - model.fitted(at))).abs().sqrt().copysign(held_out)
            };
            model.held_out_errors().into_iter().enumerate().map(level).collect()
        };
        let each: Vec<Vec<f64>> =
            self.components.iter().zip(&self.scores).map(of_component).collect();
        let outputs =
            |at: usize| self.outputs(&each.iter().map(|levels| levels[at]).collect::<Vec<_>>());
        (0..each.first().map_or(0, Vec::len)).map(outputs).collect()
    }

    /// What one unit of a component adds to each output.
    pub fn axis(&self, component: usize) -> &[f64] {
        &self.axes.row(component)[..self.origin.len()]
    }

    /// As `slopes`, over the whole range of each number.
    pub fn slopes_over_ranges(&self, frame: &Frame, point: &Point) -> Vec<Vec<f64>> {
        let slopes = Matrix::from_rows(&self.slopes(frame, point));
        (0..frame.numbers)
            .map(|number| {
                slopes.weighted_rows(&frame.rates(number))[..self.components.len()].to_vec()
            })
            .collect()
    }

    /// `frame`, with new axes that lie along the valley about `x`. The loss has a `product` for each two
    /// changes of the components. A variable near a bound keeps its own axis, so that it can reach that.
    pub fn aligned(
        &self,
        frame: &Frame,
        space: &Space,
        x: &[f64],
        product: impl Fn(&[f64], &[f64]) -> f64,
    ) -> Frame {
        const NEAR_A_BOUND: f64 = 0.02;
        let slopes = self.slopes_over_ranges(frame, &frame.point(space, x));
        let may_turn = |&number: &usize| {
            let slot = frame.owners[number];
            let domain = &space.variables()[slot].domain;
            domain.size().is_none()
                && (NEAR_A_BOUND..1.0 - NEAR_A_BOUND).contains(&domain.fraction_of(x[slot]))
        };
        let reals: Vec<usize> =
            (0..frame.numbers).filter(may_turn).filter(|_| !space.has_conditions()).collect();
        let mut aligned = Frame::whole(space);
        aligned.align(
            reals
                .iter()
                .map(|&i| reals.iter().map(|&j| product(&slopes[i], &slopes[j])).collect())
                .collect(),
            &reals,
        );
        aligned.spans.clone_from(&frame.spans);
        aligned
    }

    /// The slope of each component along each number's coordinate, at a `point` of the `frame`.
    pub fn slopes(&self, frame: &Frame, point: &Point) -> Vec<Vec<f64>> {
        const STEP: f64 = 1e-3;
        let slope = |number: usize| {
            let [down, up] =
                [-STEP, STEP].map(|step| self.means(&frame.moved(point, number, step)));
            up.iter().zip(down).map(|(up, down)| (up - down) / (2.0 * STEP)).collect()
        };
        (0..frame.numbers).map(slope).collect()
    }
}
