//! Fits the hyperparameters: the mode of the marginal likelihood times a log-normal prior.
//!
//! Steps are Newton's, with the average information in place of the Hessian (Gilmour, Thompson and
//! Cullis, 1995) and Levenberg's damping. A few suffice from the last fit.

use super::frame::{Frame, Group, GroupPlace};
use super::kernel::{
    Cloud, Exposed, Exposure, Hyperparameters, Kernel, Part, exposed, matern, matern_slope,
    noise_shape, shared_shape, sharing_pairs,
};
use super::matrix::{Cholesky, Matrix, dot};
use super::prior::{Prior, priors};
use crate::numeric::exp::decay;
use crate::numeric::simd::vectorized;

/// No logarithm moves further in a step, since the curvature holds only nearby.
const LONGEST_STEP: f64 = 1.5;
/// The damping of the first step, and its factor after one that fails or succeeds.
const FIRST_DAMPING: f64 = 0.2;
const DAMPING_FACTOR: f64 = 4.0;
/// A smaller gain in the log likelihood is not worth another step.
const SMALL_GAIN: f64 = 0.1;
/// Logarithms stay within this of their prior means, so that no variance swamps the jitter.
const LOWEST: f64 = -13.0;
const HIGHEST: f64 = 7.0;

/// The covariance of the values under some hyperparameters, solved.
pub struct SolvedCovariance {
    pub kernel: Kernel,
    pub factor: Cholesky,
    /// The inverse of the covariance, times the values.
    pub weights: Vec<f64>,
    /// The posterior mean of the signal at each sample.
    pub fitted: Vec<f64>,
    /// The negative logarithm of likelihood and prior, less a constant.
    pub loss: f64,
}

/// The slope of the loss in each logarithm, and its approximate curvature.
pub struct Derivatives {
    pub gradient: Vec<f64>,
    information: Matrix,
}

/// The marginal likelihood of some standardized values, as a function of the hyperparameters.
pub struct Likelihood<'a> {
    pub frame: &'a Frame,
    pub cloud: &'a Cloud,
    pub exposures: &'a [Exposure],
    pub values: &'a [f64],
}

/// What the derivative D of the covariance K in one logarithm gives.
struct DerivativeTerms {
    /// The trace of the inverse of K, times D.
    trace: f64,
    /// D times the weights.
    times_weights: Vec<f64>,
}

impl Likelihood<'_> {
    pub fn solve(&self, hyper: &Hyperparameters) -> SolvedCovariance {
        let kernel = Kernel::new(hyper, self.frame);
        let signal = kernel.signal(&self.cloud.points, self.cloud);
        let mut covariance = signal.clone();
        kernel.add_noise(self.cloud, self.exposures, &mut covariance);
        let factor = Cholesky::of(covariance);
        let weights = factor.solve(self.values);
        let squared_error = |(prior, log): (&Prior, &f64)| {
            let errors = (log - prior.mean) / prior.sd;
            errors * errors
        };
        let priors = priors(&hyper.parts, self.frame.spans.len());
        let prior_penalty: f64 = priors.iter().zip(&hyper.logs).map(squared_error).sum();
        let loss =
            (dot(&weights, self.values) + prior_penalty) / 2.0 + factor.half_log_determinant();
        SolvedCovariance { kernel, factor, fitted: signal.weighted_rows(&weights), weights, loss }
    }

    /// Improves `hyper` by up to `steps` steps.
    pub fn maximize(&self, hyper: &mut Hyperparameters, steps: usize) -> SolvedCovariance {
        let priors = priors(&hyper.parts, self.frame.spans.len());
        let mut best = self.solve(hyper);
        let mut damping = FIRST_DAMPING;
        let mut known = None;
        for _ in 0..steps {
            let derivatives = known.get_or_insert_with(|| self.derivatives(hyper, &best));
            let mut damped = derivatives.information.clone();
            (0..priors.len()).for_each(|i| damped[(i, i)] += damping);
            let step = Cholesky::of(damped).solve(&derivatives.gradient);
            let mut tried = hyper.clone();
            for ((log, step), prior) in tried.logs.iter_mut().zip(step).zip(&priors) {
                let moved = *log - step.clamp(-LONGEST_STEP, LONGEST_STEP);
                *log = moved.clamp(prior.mean + LOWEST, prior.mean + HIGHEST);
            }
            let solved = self.solve(&tried);
            let gain = best.loss - solved.loss;
            if gain > 0.0 {
                *hyper = tried;
                best = solved;
                known = None;
                damping /= DAMPING_FACTOR.sqrt();
                if gain < SMALL_GAIN {
                    break;
                }
            } else {
                damping = DAMPING_FACTOR * damping.max(FIRST_DAMPING);
            }
        }
        best
    }

    pub fn derivatives(&self, hyper: &Hyperparameters, solved: &SolvedCovariance) -> Derivatives {
        let inverse = solved.factor.inverse();
        let effects = self.effects(&hyper.parts, solved, &inverse);
        let priors = priors(&hyper.parts, self.frame.spans.len());
        let mut information = Matrix::zeros(effects.len(), effects.len());
        let mut gradient = Vec::new();
        for (i, (effect, prior)) in effects.iter().zip(priors).enumerate() {
            let precision = 1.0 / (prior.sd * prior.sd);
            let fit = dot(&solved.weights, &effect.times_weights);
            gradient.push((effect.trace - fit) / 2.0 + precision * (hyper.logs[i] - prior.mean));
            let pulled = inverse.weighted_rows(&effect.times_weights[..self.values.len()]);
            for (j, other) in effects.iter().enumerate().skip(i) {
                information[(i, j)] = dot(&pulled, &other.times_weights) / 2.0;
            }
            information[(i, i)] += precision;
        }
        Derivatives { gradient, information }
    }

    /// In the order of the logarithms.
    fn effects(
        &self,
        parts: &[Part],
        solved: &SolvedCovariance,
        inverse: &Matrix,
    ) -> Vec<DerivativeTerms> {
        let kernel = &solved.kernel;
        let samples = exposed(&self.cloud.points, self.exposures);
        let pairs = sharing_pairs(self.exposures);
        let radial = self.radial_parts(kernel, &samples, &pairs);
        let dense = |matrix: &Matrix| DerivativeTerms {
            trace: dot(&inverse.values, &matrix.values),
            times_weights: matrix.weighted_rows(&solved.weights),
        };
        let sparse = |entries: &mut dyn Iterator<Item = ((usize, usize), f64)>| {
            let mut effect =
                DerivativeTerms { trace: 0.0, times_weights: vec![0.0; samples.len()] };
            for ((i, j), value) in entries {
                effect.trace += inverse[(i, j)] * value;
                effect.times_weights[i] += solved.weights[j] * value;
            }
            effect
        };
        let of_part = |&part: &Part| {
            let effect = match part {
                Part::Polynomial(group) => dense(&self.polynomial(group)),
                Part::Rough => dense(&radial.rough),
                Part::Smooth => dense(&radial.smooth),
                Part::EvenNoise | Part::LocalNoise | Part::HeightNoise => {
                    let diagonal = self.exposures.iter().enumerate();
                    sparse(&mut diagonal.map(|(i, own)| ((i, i), noise_shape(part, own))))
                }
                Part::Shift | Part::Tilt | Part::Curve | Part::Bend => {
                    sparse(&mut pairs.iter().map(|&(i, j)| {
                        let falloff = if part == Part::Bend { radial.rough[(i, j)] } else { 1.0 };
                        ((i, j), falloff * shared_shape(part, samples[i], samples[j]))
                    }))
                }
            };
            let factor = 2.0 * kernel.variance(part);
            let times_weights = effect.times_weights.iter().map(|value| factor * value).collect();
            DerivativeTerms { trace: factor * effect.trace, times_weights }
        };
        let mut effects: Vec<DerivativeTerms> = parts.iter().map(of_part).collect();
        let mut scratch = radial.by_distance.clone();
        for variable in 0..self.frame.spans.len() {
            self.by_length(variable, kernel, &radial.by_distance, &mut scratch);
            effects.push(dense(&scratch));
        }
        effects.push(dense(&radial.by_stretch));
        effects
    }

    fn polynomial(&self, group: Group) -> Matrix {
        let count = self.values.len();
        let mut matrix = Matrix::zeros(count, count);
        for GroupPlace { range, .. } in self.frame.groups.iter().filter(|own| own.group == group) {
            for (i, point) in self.cloud.points.iter().enumerate() {
                let terms = &point.terms[range.clone()];
                self.cloud.terms.add_rows_from(range.start, terms, matrix.row_mut(i));
            }
        }
        matrix
    }

    fn radial_parts(
        &self,
        kernel: &Kernel,
        samples: &[Exposed<'_>],
        pairs: &[(usize, usize)],
    ) -> RadialParts {
        let zeros = || Matrix::zeros(samples.len(), samples.len());
        let mut distances = zeros();
        for (i, point) in self.cloud.points.iter().enumerate() {
            self.cloud.distances(point, &kernel.weights, distances.row_mut(i));
        }
        let mut parts = RadialParts {
            rough: zeros(),
            smooth: zeros(),
            by_distance: zeros(),
            by_stretch: zeros(),
        };
        let [rough, smooth, bend] =
            [Part::Rough, Part::Smooth, Part::Bend].map(|part| kernel.variance(part));
        let stretch = kernel.stretch;
        vectorized(
            #[inline(always)]
            || {
                let correlations = parts.rough.values.iter_mut().zip(&mut parts.smooth.values);
                let slopes = parts.by_distance.values.iter_mut().zip(&mut parts.by_stretch.values);
                for ((&squared, (as_rough, as_smooth)), (by_distance, by_stretch)) in
                    distances.values.iter().zip(correlations).zip(slopes)
                {
                    *as_rough = matern(squared);
                    *as_smooth = decay(stretch / 2.0 * squared);
                    *by_distance = rough * matern_slope(squared) + smooth * stretch * *as_smooth;
                    *by_stretch = smooth * stretch * *as_smooth * squared;
                }
            },
        );
        for &(i, j) in pairs {
            let variance = bend * shared_shape(Part::Bend, samples[i], samples[j]);
            parts.by_distance[(i, j)] += variance * matern_slope(distances[(i, j)]);
        }
        parts
    }

    /// Writes the derivative of the covariance in the logarithm of one variable's length.
    fn by_length(&self, variable: usize, kernel: &Kernel, by_distance: &Matrix, out: &mut Matrix) {
        out.values.fill(0.0);
        for k in (0..kernel.weights.len()).filter(|&k| self.frame.owners[k] == variable) {
            let coordinates = self.cloud.coordinates.row(k);
            let weight = kernel.weights[k];
            vectorized(
                #[inline(always)]
                || {
                    for (i, own) in coordinates.iter().enumerate().take(by_distance.rows()) {
                        let others = coordinates.iter().zip(by_distance.row(i));
                        for (sum, (other, slope)) in out.row_mut(i).iter_mut().zip(others) {
                            *sum += slope * weight * (own - other) * (own - other);
                        }
                    }
                },
            );
        }
    }
}

/// Between all pairs of samples.
struct RadialParts {
    /// The two correlations.
    rough: Matrix,
    smooth: Matrix,
    /// The slope of the covariance in the squared distance, times -2.
    by_distance: Matrix,
    /// Its slope in the logarithm of the smooth part's relative length.
    by_stretch: Matrix,
}
