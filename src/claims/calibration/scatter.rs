//! How one set of data could differ from the model's means. All numbers are over their data point's scale.

use super::DataNoise;
use crate::goal::{FitData, Row};
use crate::random::{Rng, normal};
use crate::stats::mean;
use crate::surrogate::{add_scaled, dot};

/// So many runs of the answer are used at most.
const MOST_RUNS: usize = 1000;
/// Runs at nearby points make them up to so many, and so many more for each parameter.
const WANTED_RUNS: usize = 40;
const WANTED_PER_PARAMETER: usize = 8;
/// So many sets of errors are drawn where the runs do not show them.
const DRAWN_SETS: usize = 400;
/// Data are never taken to be more exact than this share of their size.
const LEAST_ERROR: f64 = 1e-6;

pub struct Scatter {
    /// Those of the answer's runs.
    pub means: Vec<f64>,
    /// The data less those.
    pub residuals: Vec<f64>,
    /// Differences from the means that data could have had.
    pub examples: Vec<Vec<f64>>,
    /// How many independent ones those are worth.
    pub freedom: usize,
    /// The answer's runs.
    pub runs: usize,
    pub noise: DataNoise,
    /// About what the noise of one set of data adds to the sum of squares.
    pub usual_square: f64,
    parameters: usize,
    /// For each data point, whether its scale is its `sd`.
    has_sd: Vec<bool>,
}

pub fn square(vector: &[f64]) -> f64 {
    vector.iter().map(|part| part * part).sum()
}

/// A `vector`, less its parts along some `directions` that are unit vectors at right angles.
pub fn apart_from(directions: &[Vec<f64>], vector: &[f64]) -> Vec<f64> {
    let mut rest = vector.to_vec();
    directions.iter().for_each(|unit| add_scaled(&mut rest, -dot(unit, vector), unit));
    rest
}

impl Scatter {
    /// From the answer's `runs`, in a fit of so many `parameters`.
    pub fn of(data: &FitData, runs: &Row<Vec<f64>>, parameters: usize) -> Self {
        let count = runs.outputs[0].len().min(MOST_RUNS);
        let means: Vec<f64> =
            data.points().map(|point| mean(&runs.outputs[point.output]) / point.scale).collect();
        let residuals = data
            .points()
            .zip(&means)
            .map(|(point, mean)| point.value / point.scale - mean)
            .collect();
        // A run is nearer to a mean that it is a part of.
        let stretch = (count as f64 / (count as f64 - 1.0).max(1.0)).sqrt();
        let example = |run: usize| {
            data.points()
                .zip(&means)
                .map(|(point, mean)| {
                    stretch * (runs.outputs[point.output][run] / point.scale - mean)
                })
                .collect()
        };
        let mut examples: Vec<Vec<f64>> = (0..count).map(example).collect();
        let noise = match examples.iter().any(|each| square(each) > 0.0) {
            true => DataNoise::Runs,
            false if data.series.iter().all(|series| series.has_sd) => DataNoise::Stated,
            false => DataNoise::Residuals,
        };
        examples.retain(|_| noise == DataNoise::Runs);
        let has_sd = data
            .series
            .iter()
            .flat_map(|series| series.points.iter().map(|_| series.has_sd))
            .collect();
        let mut scatter = Self {
            means,
            residuals,
            examples,
            freedom: count,
            runs: count,
            noise,
            usual_square: 0.0,
            parameters,
            has_sd,
        };
        scatter.usual_square = (0..scatter.means.len())
            .map(|at| scatter.covariance(at, at) + scatter.further_variance(at))
            .sum();
        scatter
    }

    /// The variance of each residual of a model without noise, if nothing else tells it.
    fn residual_variance(&self) -> f64 {
        let count = self.residuals.len();
        let seen = square(&self.residuals) / count.saturating_sub(self.parameters).max(1) as f64;
        seen.max(LEAST_ERROR * LEAST_ERROR * square(&self.means) / count as f64)
    }

    /// Between two data points, over the examples.
    fn covariance(&self, a: usize, b: usize) -> f64 {
        self.examples.iter().map(|each| each[a] * each[b]).sum::<f64>()
            / self.examples.len().max(1) as f64
    }

    /// The variance that a data point has beyond that of the examples, independently of all others.
    ///
    /// Noise that it shares with its neighbour does not count towards its `sd`.
    fn further_variance(&self, at: usize) -> f64 {
        if !self.has_sd[at] {
            return if self.noise == DataNoise::Residuals { self.residual_variance() } else { 0.0 };
        }
        let neighbour = at.checked_sub(1).or((self.has_sd.len() > 1).then_some(1));
        let shared = neighbour.map(|other| {
            let covariance = self.covariance(at, other);
            covariance * covariance / self.covariance(other, other)
        });
        (1.0 - self.covariance(at, at) + shared.filter(|part| part.is_finite()).unwrap_or(0.0))
            .max(0.0)
    }

    /// Adds runs from `nearby` points, the nearest first, and any error of the data that runs do not have.
    pub fn complete(&mut self, mut nearby: Vec<Vec<f64>>) {
        let wanted = WANTED_RUNS + WANTED_PER_PARAMETER * self.parameters;
        nearby.truncate(if self.noise == DataNoise::Runs {
            wanted.saturating_sub(self.runs)
        } else {
            0
        });
        self.examples.extend(nearby);
        self.freedom = match self.noise {
            DataNoise::Runs => self.examples.len() - 1,
            DataNoise::Stated => DRAWN_SETS,
            DataNoise::Residuals => self.residuals.len(),
        };
        let further: Vec<f64> =
            (0..self.means.len()).map(|at| self.further_variance(at).sqrt()).collect();
        if self.noise == DataNoise::Runs && square(&further) == 0.0 {
            return;
        }
        let mut rng = Rng::new(1);
        let drawn = |set: usize| {
            let own = self.examples.get(set % self.examples.len().max(1));
            further
                .iter()
                .enumerate()
                .map(|(at, sd)| own.map_or(0.0, |own| own[at]) + sd * normal(&mut rng))
                .collect()
        };
        self.examples = (0..DRAWN_SETS.max(self.examples.len())).map(drawn).collect();
    }

    /// Whether there are more data than parameters.
    pub fn has_spare_data(&self) -> bool {
        self.residuals.len() > self.parameters
    }
}
