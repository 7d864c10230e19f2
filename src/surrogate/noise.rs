//! Heteroscedastic noise: its variance at a point is a kernel-weighted mean of the neighbours'
//! squared residuals.

use super::frame::Point;
use super::kernel::{Cloud, Exposure};
use super::matrix::{dot, padded};
use crate::numeric::simd::vectorized;

/// The squared distance, for each coordinate, at which a neighbour's weight has fallen to a 16th.
const SMOOTHING_REACH: f64 = 0.15;
/// The weight of the overall variance, which decides where there are no neighbours.
const OVERALL: f64 = 0.05;

pub struct NoiseMap {
    /// For each sample, its squared residual over the mean of those. 0 where it has none.
    squares: Vec<f64>,
    /// 1 for a sample that has a residual, and else 0.
    known: Vec<f64>,
}

impl NoiseMap {
    /// From each sample's residual, scaled to one size of sample.
    pub fn new(residuals: &[Option<f64>]) -> Self {
        let squares: Vec<f64> = residuals.iter().map(|r| r.map_or(0.0, |r| r * r)).collect();
        let mean = squares.iter().sum::<f64>() / residuals.iter().flatten().count() as f64;
        if !mean.is_normal() {
            return Self { squares: Vec::new(), known: Vec::new() };
        }
        let known = residuals.iter().map(|residual| f64::from(residual.is_some())).collect();
        Self { squares: squares.iter().map(|square| square / mean).collect(), known }
    }

    fn weights(point: &Point, cloud: &Cloud) -> Vec<f64> {
        let count = point.coordinates.len();
        let mut weights = vec![0.0; padded(cloud.points.len())];
        cloud.distances(point, &vec![1.0 / (SMOOTHING_REACH * count as f64); count], &mut weights);
        vectorized(
            #[inline(always)]
            || {
                for weight in &mut weights {
                    let square = (1.0 + *weight) * (1.0 + *weight);
                    *weight = 1.0 / (square * square);
                }
            },
        );
        weights
    }

    fn average(&self, weights: &[f64]) -> f64 {
        ((dot(weights, &self.squares) + OVERALL) / (dot(weights, &self.known) + OVERALL)).sqrt()
    }

    /// The standard deviation at a new point, over the overall one.
    pub fn at(&self, point: &Point, cloud: &Cloud) -> f64 {
        self.average(&Self::weights(point, cloud))
    }

    /// The same at a sample, without the residuals on its own scenarios. If those counted, a rare
    /// loss would lower its own weight, and the model would follow the median.
    pub fn at_sample(&self, at: usize, cloud: &Cloud, exposures: &[Exposure]) -> f64 {
        let mut weights = Self::weights(&cloud.points[at], cloud);
        weights[at] = 0.0;
        if let own @ Some(_) = exposures[at].scenarios {
            let sharing = weights.iter_mut().zip(exposures).filter(|(_, e)| e.scenarios == own);
            sharing.for_each(|(weight, _)| *weight = 0.0);
        }
        self.average(&weights)
    }
}
