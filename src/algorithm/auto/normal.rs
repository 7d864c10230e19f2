//! The search distribution of CMA-ES, with the usual rates (Hansen, "The CMA Evolution Strategy:
//! A Tutorial", 2016), on a Cholesky factor (Krause, Arbonès and Igel, 2016).

use std::ops::Range;

use crate::random::{Rng, normal};

/// Beyond this dimension, only variances are learnt.
const CORRELATED: usize = 100;
/// Fewer members cannot be ranked under noise.
const FEWEST_MEMBERS: usize = 8;
/// At most this share of the covariance is replaced in a generation, so that it keeps its full rank.
const MOST_REPLACED: f64 = 0.9;
/// Floors that keep a step size, a variance and a pivot's share of that from underflow and rounding.
const LEAST_SIGMA: f64 = 1e-100;
const LEAST_VARIANCE: f64 = 1e-200;
const LEAST_COVARIANCE_PIVOT: f64 = 1e-14;

/// A lower triangle row by row, or only a diagonal.
#[derive(Clone)]
struct Triangle {
    full: bool,
    values: Vec<f64>,
}

impl Triangle {
    fn identity(size: usize) -> Self {
        let full = size <= CORRELATED;
        let row = |i: usize| (if full { 0 } else { i }..=i).map(move |j| f64::from(i == j));
        Self { full, values: (0..size).flat_map(row).collect() }
    }

    /// The columns that row `i` holds left of the diagonal.
    fn columns(&self, i: usize) -> Range<usize> {
        (if self.full { 0 } else { i })..i
    }

    fn at(&self, i: usize, j: usize) -> usize {
        if self.full { i * (i + 1) / 2 + j } else { i }
    }

    fn get(&self, i: usize, j: usize) -> f64 {
        self.values[self.at(i, j)]
    }

    /// Row `i` left of the diagonal, times `vector`.
    fn dot(&self, i: usize, vector: &[f64]) -> f64 {
        self.columns(i).map(|j| self.get(i, j) * vector[j]).sum()
    }
}

fn squared_length(vector: &[f64]) -> f64 {
    vector.iter().map(|z| z * z).sum()
}

/// The learning rates and thresholds. Every number in them is the default of Hansen's tutorial.
struct Rates {
    /// Of the better half of a generation, best first.
    weights: Vec<f64>,
    /// How many equal weights those amount to: the variance effective selection mass.
    mass: f64,
    /// The rate of the step size's evolution path, and the damping of the step size.
    sigma: f64,
    damping: f64,
    /// The rate of the covariance's evolution path.
    path: f64,
    /// The rates of the covariance's rank-one and rank-mu updates.
    rank_one: f64,
    rank_mu: f64,
    /// The mean length of a standard normal vector, and the multiple of that which stalls the path.
    expected_length: f64,
    stalling_length: f64,
}

impl Rates {
    /// For `n` dimensions. A diagonal covariance learns faster (Ros and Hansen, 2008).
    fn new(elite: usize, n: f64, is_diagonal: bool) -> Self {
        let mut weights: Vec<f64> =
            (1..=elite).map(|rank| libm::log((elite as f64 + 0.5) / rank as f64)).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mass = 1.0 / squared_length(&weights);
        let sigma = (mass + 2.0) / (n + mass + 5.0);
        let boost = if is_diagonal { (n + 2.0) / 3.0 } else { 1.0 };
        let rank_one = boost * 2.0 / ((n + 1.3) * (n + 1.3) + mass);
        let rank_mu = boost * 2.0 * (mass - 1.75 + 1.0 / mass) / ((n + 2.0) * (n + 2.0) + mass);
        Self {
            weights,
            mass,
            sigma,
            damping: 1.0 + sigma + 2.0 * (((mass - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0),
            path: (4.0 + mass / n) / (n + 4.0 + 2.0 * mass / n),
            rank_one,
            rank_mu: rank_mu.min(MOST_REPLACED - rank_one),
            expected_length: n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n)),
            stalling_length: 1.4 + 2.0 / (n + 1.0),
        }
    }
}

/// A multivariate normal distribution, whose covariance is `sigma` squared times `covariance`.
#[derive(Clone)]
pub struct SearchDistribution {
    pub mean: Vec<f64>,
    /// The step size.
    pub sigma: f64,
    covariance: Triangle,
    /// The Cholesky factor of `covariance`, as of the last `settle`.
    factor: Triangle,
    /// The evolution paths of the step size and of the covariance.
    sigma_path: Vec<f64>,
    shape_path: Vec<f64>,
    /// The dimensions that steps can take: all, less one for each equality.
    freedom: f64,
}

impl SearchDistribution {
    pub fn new(mean: Vec<f64>, sigma: f64, equalities: usize) -> Self {
        let covariance = Triangle::identity(mean.len());
        let zeros = vec![0.0; mean.len()];
        Self {
            freedom: mean.len().saturating_sub(equalities).max(1) as f64,
            mean,
            sigma,
            factor: covariance.clone(),
            covariance,
            sigma_path: zeros.clone(),
            shape_path: zeros,
        }
    }

    /// The members of a generation, by Hansen's default formula.
    pub fn usual_size(dimension: usize) -> usize {
        (4 + (3.0 * libm::log(dimension as f64)) as usize).max(FEWEST_MEMBERS)
    }

    /// Keeps its shape, and begins again at `mean` with this widest standard deviation.
    pub fn restart(&mut self, mean: Vec<f64>, widest: f64) {
        let largest = (0..mean.len()).map(|i| self.covariance.get(i, i)).fold(0.0, f64::max);
        self.covariance.values.iter_mut().for_each(|value| *value /= largest);
        self.sigma = widest;
        self.mean = mean;
        for path in [&mut self.sigma_path, &mut self.shape_path] {
            path.fill(0.0);
        }
    }

    pub fn widest(&self) -> f64 {
        (0..self.mean.len()).map(|i| self.sd(i)).fold(0.0, f64::max)
    }

    pub fn sd(&self, i: usize) -> f64 {
        self.sigma * self.covariance.get(i, i).sqrt()
    }

    pub fn draw(&self, rng: &mut Rng, out: &mut [f64]) {
        out.fill_with(|| normal(rng));
        for i in (0..out.len()).rev() {
            out[i] = self.mean[i]
                + self.sigma * (self.factor.dot(i, out) + self.factor.get(i, i) * out[i]);
        }
    }

    /// The step from the mean to `point`, in the coordinates in which draws are standard normal.
    fn whiten(&self, point: &[f64]) -> Vec<f64> {
        let mut z = Vec::with_capacity(point.len());
        for (i, (value, mean)) in point.iter().zip(&self.mean).enumerate() {
            let step = (value - mean) / self.sigma;
            z.push((step - self.factor.dot(i, &z)) / self.factor.get(i, i));
        }
        z
    }

    /// How far `point` is from the mean: about 1 for a typical draw.
    pub fn distance(&self, point: &[f64]) -> f64 {
        (squared_length(&self.whiten(point)) / point.len() as f64).sqrt()
    }

    /// Learns from the better half of a generation, best first.
    pub fn update(&mut self, elite: &[&[f64]]) {
        let size = self.mean.len();
        let n = self.freedom;
        let rates = Rates::new(elite.len(), n, !self.covariance.full);
        let Rates { ref weights, mass, rank_one, rank_mu, .. } = rates;
        // A point that was moved into the feasible region may be unlike any draw, so its step is
        // shortened to this `distance`.
        let farthest = 1.0 + 2.0 / n.sqrt();
        let step = |point: &&[f64]| {
            let shrink = (farthest / self.distance(point)).min(1.0) / self.sigma;
            point.iter().zip(&self.mean).map(|(value, mean)| (value - mean) * shrink).collect()
        };
        let steps: Vec<Vec<f64>> = elite.iter().map(step).collect();
        let average = |i: usize| {
            steps.iter().zip(weights).map(|(step, weight)| weight * step[i]).sum::<f64>()
        };
        let mean: Vec<f64> = (0..size).map(|i| self.mean[i] + self.sigma * average(i)).collect();
        let follow = |path: &mut f64, rate: f64, step: f64| {
            *path = (1.0 - rate) * *path + (rate * (2.0 - rate) * mass).sqrt() * step
        };
        for (i, z) in self.whiten(&mean).into_iter().enumerate() {
            follow(&mut self.sigma_path[i], rates.sigma, z);
        }
        let length = squared_length(&self.sigma_path).sqrt() / rates.expected_length;
        let steady = length < rates.stalling_length;
        for i in 0..size {
            follow(&mut self.shape_path[i], rates.path, if steady { average(i) } else { 0.0 });
            for j in self.covariance.columns(i).chain([i]) {
                let weighted = steps.iter().zip(weights);
                let spread: f64 = weighted.map(|(step, weight)| weight * step[i] * step[j]).sum();
                let at = self.covariance.at(i, j);
                let kept = (1.0 - rank_one - rank_mu) * self.covariance.values[at];
                self.covariance.values[at] =
                    kept + rank_one * self.shape_path[i] * self.shape_path[j] + rank_mu * spread;
            }
        }
        let log_change = rates.sigma / rates.damping * (length - 1.0);
        self.sigma *= libm::exp(log_change.min(1.0));
        self.mean = mean;
    }

    /// Keeps each standard deviation from its floor up to `ceiling`, and prepares for draws.
    pub fn settle(&mut self, floors: &[f64], ceiling: f64) {
        self.sigma = (self.sigma * (ceiling / self.widest()).min(1.0)).max(LEAST_SIGMA);
        for (i, floor) in floors.iter().enumerate() {
            let at = self.covariance.at(i, i);
            let least = floor.min(ceiling) / self.sigma;
            self.covariance.values[at] =
                self.covariance.values[at].max(least * least).max(LEAST_VARIANCE);
            for j in self.covariance.columns(i).chain([i]) {
                let product = |k: usize| self.factor.get(i, k) * self.factor.get(j, k);
                let known: f64 = self.factor.columns(j).map(product).sum();
                let rest = self.covariance.get(i, j) - known;
                let at = self.factor.at(i, j);
                self.factor.values[at] = match i == j {
                    true => rest.max(LEAST_COVARIANCE_PIVOT * self.covariance.get(i, i)).sqrt(),
                    false => rest / self.factor.get(j, j),
                };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_update_gives_what_the_tutorials_formulas_do() {
        let mut normal = SearchDistribution::new(vec![1.0, 2.0], 0.5, 0);
        normal.update(&[&[1.5, 2.25], &[0.75, 2.5], &[1.0, 1.5]]);
        let found = [&normal.mean[..], &normal.covariance.values, &[normal.sigma]].concat();
        let expected =
            [1.2473787213, 2.2623521859, 0.8862480216, 0.0851225523, 0.8785672228, 0.4532574227];
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() < 1e-9, "{found} and {expected}");
        }
    }

    #[test]
    fn it_learns_the_shape_of_a_narrow_slanted_valley() {
        let loss = |x: &[f64]| (x[0] + x[1]) * (x[0] + x[1]) + 1e4 * (x[0] - x[1]) * (x[0] - x[1]);
        let mut normal = SearchDistribution::new(vec![3.0, 1.0], 1.0, 0);
        let mut rng = Rng::new(1);
        for _ in 0..120 {
            let mut members = [[0.0; 2]; 8];
            members.iter_mut().for_each(|member| normal.draw(&mut rng, member));
            members.sort_by(|a, b| loss(a).total_cmp(&loss(b)));
            normal.update(&members[..4].iter().map(|member| &member[..]).collect::<Vec<_>>());
            normal.settle(&[0.0; 2], 10.0);
        }
        let shape = &normal.covariance;
        let correlation = shape.get(1, 0) / (shape.get(0, 0) * shape.get(1, 1)).sqrt();
        // The inverse of the curvature has the correlation 0.9998.
        assert!(loss(&normal.mean) < 1e-12 && correlation > 0.999, "{correlation}");
    }
}
