//! The covariance of a Gaussian process, as a sum of parts with an amplitude each.
//!
//! The *signal* is the mean response: polynomial terms, a Matérn 5/2 part for rough features and a
//! squared exponential part for smooth ones (Rasmussen and Williams, 2006, chapter 4). The *noise*
//! has parts that are independent between samples, and parts that samples on the same scenarios
//! share (Pearce, Poloczek and Branke, 2022).

use super::frame::{Frame, Group, GroupPlace, Point};
use super::matrix::{Matrix, dot, padded};
use crate::numeric::exp::decay;
use crate::numeric::simd::vectorized;

/// The prior variance of the level. Values are standardized, so this leaves it nearly free.
const LEVEL_VARIANCE: f64 = 4.0;
/// Added to a variance, as a share of it, so that equal points keep a matrix positive definite.
pub const JITTER: f64 = 1e-12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    Polynomial(Group),
    Rough,
    Smooth,
    /// Independent noise: the same everywhere, like that of the neighbours, or growing with height.
    /// The last also lets the model pass over steep walls that it cannot follow.
    EvenNoise,
    LocalNoise,
    HeightNoise,
    /// Shared noise: a scenario shifts the response, tilts it, curves it, or bends it in any way.
    Shift,
    Tilt,
    Curve,
    Bend,
}

impl Part {
    pub const NOISE: [Self; 3] = [Self::EvenNoise, Self::LocalNoise, Self::HeightNoise];
    pub const SHARED: [Self; 4] = [Self::Shift, Self::Tilt, Self::Curve, Self::Bend];
}

/// The logarithms of what is fitted: the amplitude of each part, a length for each variable, and
/// last how many times longer the smooth part's lengths are.
#[derive(Debug, Clone)]
pub struct Hyperparameters {
    pub parts: Vec<Part>,
    pub logs: Vec<f64>,
}

/// What decides the noise of a sample.
#[derive(Debug, Clone, Copy, Default)]
pub struct Exposure {
    /// The usual size of a sample, over its own.
    pub size_ratio: f64,
    /// How far the response there is from the values of interest.
    pub height: f64,
    /// The neighbours' standard deviation, over that of all samples.
    pub local: f64,
    /// A variance that it has whatever the amplitudes are.
    pub least: f64,
    /// Equal for samples on the same scenarios. None if no other sample shares its own.
    pub scenarios: Option<u64>,
}

/// Points, with each coordinate and each term as a row.
pub struct Cloud {
    pub points: Vec<Point>,
    pub coordinates: Matrix,
    pub terms: Matrix,
}

impl Cloud {
    /// Of at least one point.
    pub fn of(points: Vec<Point>) -> Self {
        let matrix = |part: fn(&Point) -> &[f64]| {
            Matrix::from_columns(&points.iter().map(part).collect::<Vec<_>>())
        };
        let coordinates = matrix(|point| &point.coordinates);
        let terms = matrix(|point| &point.terms);
        Self { points, coordinates, terms }
    }

    /// Writes the weighted squared distance from `point` to each of its points.
    pub fn distances(&self, point: &Point, weights: &[f64], distances: &mut [f64]) {
        distances.fill(0.0);
        vectorized(
            #[inline(always)]
            || {
                for (k, (own, weight)) in point.coordinates.iter().zip(weights).enumerate() {
                    for (sum, other) in distances.iter_mut().zip(self.coordinates.row(k)) {
                        *sum += weight * (own - other) * (own - other);
                    }
                }
            },
        );
    }

    /// The products of the terms of `points` with its own, each term with a weight.
    pub fn products(&self, points: &[Point], weights: &[f64]) -> Matrix {
        let mut matrix = Matrix::zeros(points.len(), self.points.len());
        let mut weighted = vec![0.0; weights.len()];
        for (i, point) in points.iter().enumerate() {
            for ((out, term), weight) in weighted.iter_mut().zip(&point.terms).zip(weights) {
                *out = term * weight;
            }
            self.terms.add_rows(&weighted, matrix.row_mut(i));
        }
        matrix
    }
}

/// Matérn's correlation with smoothness 5/2, at a squared distance in lengths.
#[inline(always)]
pub fn matern(squared: f64) -> f64 {
    let s = (5.0 * squared).sqrt();
    (1.0 + s + squared * (5.0 / 3.0)) * decay(s)
}

/// The slope of `matern` in the squared distance, times -2.
#[inline(always)]
pub fn matern_slope(squared: f64) -> f64 {
    let s = (5.0 * squared).sqrt();
    (5.0 / 3.0) * (1.0 + s) * decay(s)
}

/// The square of a part's amplitude.
struct PartVariance {
    part: Part,
    variance: f64,
}

/// The covariance function under some hyperparameters.
pub struct Kernel {
    variances: Vec<PartVariance>,
    /// The variances of the two radial parts, which are needed most often.
    rough: f64,
    smooth: f64,
    /// The variance of each polynomial term.
    pub term_weights: Vec<f64>,
    /// One over the squared length, for each coordinate.
    pub weights: Vec<f64>,
    /// What the smooth part multiplies a squared distance by.
    pub stretch: f64,
}

impl Kernel {
    pub fn new(Hyperparameters { parts, logs }: &Hyperparameters, frame: &Frame) -> Self {
        let variance =
            |(&part, log): (&Part, &f64)| PartVariance { part, variance: libm::exp(2.0 * log) };
        let variances = parts.iter().zip(logs).map(variance).collect();
        let weight = |&owner: &usize| libm::exp(-2.0 * logs[parts.len() + owner]);
        let mut kernel = Self {
            variances,
            rough: 0.0,
            smooth: 0.0,
            term_weights: Vec::new(),
            weights: frame.owners.iter().map(weight).collect(),
            stretch: libm::exp(-2.0 * logs[logs.len() - 1]),
        };
        kernel.rough = kernel.variance(Part::Rough);
        kernel.smooth = kernel.variance(Part::Smooth);
        for GroupPlace { group, range } in &frame.groups {
            let variance = kernel.variance(Part::Polynomial(*group));
            kernel.term_weights.resize(range.end, variance);
        }
        kernel
    }

    /// 0 for a part that it lacks.
    pub fn variance(&self, part: Part) -> f64 {
        self.variances.iter().find(|own| own.part == part).map_or(0.0, |own| own.variance)
    }

    /// Turns squared distances into the covariances of all but the polynomial parts of the signal.
    pub fn radial(&self, distances: &mut [f64]) {
        let rough = self.rough;
        let smooth = self.smooth;
        let rate = self.stretch / 2.0;
        vectorized(
            #[inline(always)]
            || {
                for value in distances {
                    *value =
                        LEVEL_VARIANCE + rough * matern(*value) + smooth * decay(rate * *value);
                }
            },
        );
    }

    /// The covariance of the signal, with a row for each of `points`.
    pub fn signal(&self, points: &[Point], cloud: &Cloud) -> Matrix {
        let mut matrix = cloud.products(points, &self.term_weights);
        let mut radial = matrix.row(0).to_vec();
        for (i, point) in points.iter().enumerate() {
            cloud.distances(point, &self.weights, &mut radial);
            self.radial(&mut radial);
            matrix.row_mut(i).iter_mut().zip(&radial).for_each(|(sum, more)| *sum += more);
        }
        matrix
    }

    /// The variance of the signal at a point.
    pub fn signal_at(&self, point: &Point) -> f64 {
        let terms = point.terms.iter().zip(&self.term_weights);
        let polynomial: f64 = terms.map(|(term, weight)| weight * term * term).sum();
        LEVEL_VARIANCE + self.rough + self.smooth + polynomial
    }

    /// The variance of a sample's independent noise.
    pub fn independent(&self, exposure: &Exposure) -> f64 {
        let parts =
            Part::NOISE.iter().map(|&part| self.variance(part) * noise_shape(part, exposure));
        exposure.least + parts.sum::<f64>()
    }

    /// The variance of a sample's shared noise.
    pub fn shared_at(&self, sample: Exposed<'_>) -> f64 {
        let variance = |&part: &Part| self.variance(part) * shared_shape(part, sample, sample);
        Part::SHARED.iter().map(variance).sum()
    }

    /// Adds the shared noise between `rows` and the samples at the points of `cloud`. Returns
    /// whether there was any. It does for a whole row what `shared_shape` does for a pair.
    pub fn add_shared(
        &self,
        rows: &[Exposed<'_>],
        cloud: &Cloud,
        columns: &[Exposure],
        sum: &mut Matrix,
    ) -> bool {
        let [shift, tilt, curve, bend] = Part::SHARED.map(|part| self.variance(part));
        let locals: Vec<f64> = columns.iter().map(|column| column.local).collect();
        let mut bends = vec![0.0; padded(columns.len())];
        let mut any = false;
        for (i, Exposed { point, exposure }) in rows.iter().enumerate() {
            let shares = |column: &Exposure| column.scenarios == exposure.scenarios;
            if exposure.scenarios.is_none() || !columns.iter().any(shares) {
                continue;
            }
            any = true;
            cloud.distances(point, &self.weights, &mut bends);
            let own_bend = bend * exposure.local;
            let count = point.coordinates.len() as f64;
            vectorized(
                #[inline(always)]
                || {
                    for (value, local) in bends.iter_mut().zip(&locals) {
                        *value = shift + own_bend * local * matern(*value);
                    }
                    for (k, own) in point.coordinates.iter().enumerate() {
                        let slope = tilt * own / count;
                        let curvature = curve * own * own / count;
                        for (value, other) in bends.iter_mut().zip(cloud.coordinates.row(k)) {
                            *value += other * (slope + curvature * other);
                        }
                    }
                },
            );
            for ((sum, value), column) in sum.row_mut(i).iter_mut().zip(&bends).zip(columns) {
                *sum += if shares(column) { exposure.size_ratio * value } else { 0.0 };
            }
        }
        any
    }

    /// Turns the covariance of the signal among the samples of `cloud` into that of their values.
    pub fn add_noise(&self, cloud: &Cloud, exposures: &[Exposure], sum: &mut Matrix) {
        self.add_shared(&exposed(&cloud.points, exposures), cloud, exposures, sum);
        for (i, exposure) in exposures.iter().enumerate() {
            sum[(i, i)] += JITTER * sum[(i, i)] + self.independent(exposure);
        }
    }
}

/// A sample's point, with its exposure to noise.
#[derive(Clone, Copy)]
pub struct Exposed<'a> {
    pub point: &'a Point,
    pub exposure: &'a Exposure,
}

pub fn exposed<'a>(points: &'a [Point], exposures: &'a [Exposure]) -> Vec<Exposed<'a>> {
    points.iter().zip(exposures).map(|(point, exposure)| Exposed { point, exposure }).collect()
}

/// The (row, column) of each entry of a covariance whose two samples have the same scenarios.
pub fn sharing_pairs(exposures: &[Exposure]) -> Vec<(usize, usize)> {
    let labelled = exposures.iter().enumerate().filter(|(_, row)| row.scenarios.is_some());
    let pairs = labelled.flat_map(|(i, row)| {
        let shares = move |j: &usize| exposures[*j].scenarios == row.scenarios;
        (0..exposures.len()).filter(shares).map(move |j| (i, j))
    });
    pairs.collect()
}

/// The variance of an independent part with an amplitude of 1.
pub fn noise_shape(part: Part, exposure: &Exposure) -> f64 {
    let factor = match part {
        Part::LocalNoise => exposure.local,
        Part::HeightNoise => exposure.height,
        _ => 1.0,
    };
    exposure.size_ratio * factor * factor
}

/// The covariance of a shared part with an amplitude of 1. A bend's also falls with distance.
#[inline(always)]
pub fn shared_shape(part: Part, a: Exposed<'_>, b: Exposed<'_>) -> f64 {
    let factor = match part {
        Part::Tilt => {
            dot(&a.point.coordinates, &b.point.coordinates) / a.point.coordinates.len() as f64
        }
        Part::Curve => {
            let pairs = a.point.coordinates.iter().zip(&b.point.coordinates);
            pairs.map(|(a, b)| a * a * b * b).sum::<f64>() / a.point.coordinates.len() as f64
        }
        Part::Bend => a.exposure.local * b.exposure.local,
        _ => 1.0,
    };
    a.exposure.size_ratio * factor
}
