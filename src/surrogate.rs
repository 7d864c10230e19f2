//! A Gaussian process model of one output's mean, from noisy samples at some solutions.
//!
//! It knows nothing of searches, so a report can fit it to stored observations as `auto` does.
//! Values are standardized and rounded on the way in, so their level and scale change nothing.

mod axes;
mod eigen;
mod frame;
mod inspection;
mod kernel;
mod likelihood;
mod matrix;
mod noise;
mod outputs;
mod posterior;
mod prior;
pub mod selection;
#[cfg(test)]
mod tests;
mod traits;
mod units;

pub use eigen::{basis_of, eigenvectors};
pub use frame::{Frame, MOST_COORDINATES, Point, Span, can_model, coordinates_in};
pub use matrix::{Cholesky, Matrix, add_scaled, dot};
pub use outputs::{OutputModels, OutputSample};
pub use posterior::JointPosterior;
pub use units::Units;

use self::frame::Group;
use self::kernel::{Cloud, Exposed, Exposure, Hyperparameters, JITTER, Part, exposed};
use self::likelihood::{Likelihood, SolvedCovariance};
use self::matrix::padded;
use self::noise::NoiseMap;
use self::traits::Traits;
use self::units::on_grid;

/// A loss is expected to rise towards the edges of the box by this much. Otherwise a model that
/// knows little sends a search into the corners, where it knows least.
const BOWL: f64 = 0.3;
/// The most by which new units change the logarithm of an amplitude, so that one huge value cannot
/// throw the fit out of the prior's range.
const LARGEST_RESCALING: f64 = 5.0;
/// With outliers on both sides, a datum's variance grows by this share of its squared residual, as
/// under Student's distribution with two degrees of freedom.
const OWN_RESIDUAL: f64 = 1.0 / 3.0;

/// The mean of some observations at one point.
#[derive(Debug, Clone)]
pub struct Datum {
    pub point: Point,
    pub value: f64,
    pub size: f64,
    /// Equal for data on the same scenarios. None without common random numbers.
    pub scenarios: Option<u64>,
    pub memo: Memo,
}

/// What earlier fits have made of a datum. The next fit takes its noise from that.
#[derive(Debug, Clone, Copy, Default)]
pub struct Memo {
    /// The signal at its point.
    pub level: Option<f64>,
    /// The size of its noise, scaled to one observation.
    residual: Option<f64>,
}

/// Which values are of interest, and so have to be modelled well.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Focus {
    Least,
    Zero,
    /// No value counts for less than another, however far out it lies.
    All,
}

/// What is asked of a model, and known of the noise beforehand.
#[derive(Debug, Clone, Copy)]
pub struct FitGoal {
    pub focus: Focus,
    /// The standard deviation of an observation is nowhere under this, whatever the data show.
    pub least_noise: f64,
    /// The largest scatter within a sample. A rare loss may be behind it, which must count in full.
    pub largest_event: f64,
    /// Whether it is known to have outliers on both sides.
    pub has_outliers: bool,
}

impl FitGoal {
    /// Where nothing is known of the noise.
    pub const fn of(focus: Focus) -> Self {
        Self { focus, least_noise: 0.0, largest_event: 0.0, has_outliers: false }
    }
}

/// A sample that may be taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PlannedSample {
    pub size: f64,
    pub scenarios: Option<u64>,
}

/// The posterior of the signal at a point, in standardized units.
#[derive(Debug, Clone, Copy)]
pub struct Prediction {
    pub mean: f64,
    pub sd: f64,
}

/// Standard deviations of the noise of one observation, in standardized units.
#[derive(Debug, Clone, Copy)]
pub struct NoiseLevel {
    pub whole: f64,
    /// Without the shift that common random numbers cancel.
    pub uncancelled: f64,
}

/// A fitted Gaussian process. Its means and standard deviations are in standardized `units`.
pub struct Surrogate {
    pub units: Units,
    pub traits: Traits,
    spans: Vec<Span>,
    hyper: Hyperparameters,
    cloud: Cloud,
    exposures: Vec<Exposure>,
    noise_map: NoiseMap,
    solved: SolvedCovariance,
    /// The standardized value that heights are measured from, if they count.
    floor: Option<f64>,
    least_noise: f64,
    /// The prior mean's coefficient of the first polynomial term.
    bowl: f64,
    /// The posterior mean's coefficient of each polynomial term.
    coefficients: Vec<f64>,
}

impl Surrogate {
    /// Fits at least one datum, whose points are in `frame`, and updates their memos. The
    /// hyperparameters take up to `steps` steps from those of an `earlier` fit.
    pub fn fit(
        frame: &Frame,
        data: &mut [Datum],
        goal: FitGoal,
        earlier: Option<&Self>,
        steps: usize,
    ) -> Self {
        let (traits, warp) = Traits::of(data, goal, earlier);
        let units = Units::of(data, goal.focus, warp);
        let FitGoal { focus, least_noise, .. } = goal;
        let mut hyper = match earlier {
            Some(earlier) => earlier.carried_over(frame, units),
            None => {
                Hyperparameters::expected(frame, focus, data.iter().any(|d| d.scenarios.is_some()))
            }
        };
        let cloud = Cloud::of(data.iter().map(|datum| datum.point.clone()).collect());
        let levels: Vec<f64> =
            data.iter().map(|d| units.standardize(d.memo.level.unwrap_or(d.value))).collect();
        let floor = match focus {
            Focus::Least => Some(levels.iter().copied().fold(f64::INFINITY, f64::min)),
            Focus::Zero => Some(units.standardize(0.0)),
            Focus::All => None,
        };
        let residual = |datum: &Datum| Some(on_grid(datum.memo.residual? / units.scale));
        let noise_map = NoiseMap::new(&data.iter().map(residual).collect::<Vec<_>>());
        let least_noise = on_grid(least_noise / units.scale);
        let own_variance = |datum: &Datum, level: f64| {
            let miss = units.standardize(datum.value) - level;
            if traits.has_outliers { OWN_RESIDUAL * miss * miss } else { 0.0 }
        };
        let exposure = |(datum, level): (&Datum, &f64)| Exposure {
            size_ratio: units.size / datum.size,
            height: floor.map_or(0.0, |floor| (level - floor).abs()),
            local: 1.0,
            least: least_noise * least_noise / datum.size + own_variance(datum, *level),
            scenarios: datum.scenarios,
        };
        let mut exposures: Vec<Exposure> = data.iter().zip(&levels).map(exposure).collect();
        for at in 0..data.len() {
            exposures[at].local = noise_map.at_sample(at, &cloud, &exposures);
        }
        let has_bowl = focus == Focus::Least && frame.groups[0].group == Group::Bowl;
        let bowl = if has_bowl { BOWL } else { 0.0 };
        let beyond_prior = |d: &Datum| units.standardize(d.value) - bowl * d.point.terms[0];
        let values: Vec<f64> = data.iter().map(beyond_prior).collect();
        let likelihood =
            Likelihood { frame, cloud: &cloud, exposures: &exposures, values: &values };
        let solved = likelihood.maximize(&mut hyper, steps);
        let coefficient = |(at, variance): (usize, &f64)| {
            variance * dot(cloud.terms.row(at), &solved.weights) + if at == 0 { bowl } else { 0.0 }
        };
        let coefficients = solved.kernel.term_weights.iter().enumerate().map(coefficient).collect();
        let spans = frame.spans.clone();
        let mut model = Self {
            units,
            traits,
            spans,
            hyper,
            cloud,
            exposures,
            noise_map,
            solved,
            floor,
            least_noise,
            bowl,
            coefficients,
        };
        model.note_levels(data, &levels);
        if steps > 0 {
            model.note_residuals(data, &values);
            model.traits.has_outliers |= focus == Focus::Least && model.has_outliers(data);
        }
        model
    }

    /// Its hyperparameters, so that they mean the same in another frame and other units.
    fn carried_over(&self, frame: &Frame, units: Units) -> Hyperparameters {
        let mut hyper = self.hyper.clone();
        let rescaling = on_grid(libm::log(self.units.scale / units.scale))
            .clamp(-LARGEST_RESCALING, LARGEST_RESCALING);
        let resizing = libm::log(self.units.size / units.size) / 2.0;
        let is_same_box = self.spans == frame.spans;
        let (amplitudes, lengths) = hyper.logs.split_at_mut(hyper.parts.len());
        for (log, part) in amplitudes.iter_mut().zip(&hyper.parts) {
            *log += match part {
                // A polynomial's size goes with the box, as the spread of the values does.
                Part::Polynomial(_) if !is_same_box => 0.0,
                Part::Polynomial(_) | Part::Rough | Part::Smooth => rescaling,
                Part::HeightNoise => resizing,
                _ => rescaling + resizing,
            };
        }
        for ((log, old), new) in lengths.iter_mut().zip(&self.spans).zip(&frame.spans) {
            *log += libm::log(old.width() / new.width());
        }
        hyper
    }

    /// A level and the noise that it implies feed each other, so it moves only halfway.
    fn note_levels(&self, data: &mut [Datum], before: &[f64]) {
        for (at, datum) in data.iter_mut().enumerate() {
            let level = f64::midpoint(before[at], self.fitted(at));
            datum.memo.level = Some(self.units.restore(on_grid(level)));
        }
    }

    /// The root of the expected square of each datum's noise.
    fn note_residuals(&self, data: &mut [Datum], values: &[f64]) {
        let precisions = self.solved.factor.inverse_diagonal();
        for (at, datum) in data.iter_mut().enumerate() {
            let noise = self.solved.kernel.independent(&self.exposures[at]);
            let doubt = (noise - noise * noise * precisions[at]).max(0.0);
            let residual = values[at] - self.solved.fitted[at];
            let root = ((residual * residual + doubt) * datum.size).sqrt();
            datum.memo.residual = Some(self.units.scale * root);
        }
    }

    /// The standardized posterior mean at one of its data.
    pub fn fitted(&self, datum: usize) -> f64 {
        self.solved.fitted[datum] + self.bowl * self.cloud.points[datum].terms[0]
    }

    /// The standardized posterior mean. `scratch` saves an allocation.
    pub fn mean(&self, point: &Point, scratch: &mut Vec<f64>) -> f64 {
        let SolvedCovariance { kernel, weights, .. } = &self.solved;
        scratch.resize(padded(weights.len()), 0.0);
        self.cloud.distances(point, &kernel.weights, scratch);
        kernel.radial(scratch);
        dot(scratch, weights) + dot(&point.terms, &self.coefficients)
    }

    /// The posterior mean in the output's own units, as a memo holds it.
    pub fn level(&self, point: &Point) -> f64 {
        self.units.restore(on_grid(self.mean(point, &mut Vec::new())))
    }

    /// At one point or more.
    pub fn predict(&self, points: &[Point]) -> Vec<Prediction> {
        let cloud = Cloud::of(points.to_vec());
        let with_data = self.solved.kernel.signal(&self.cloud.points, &cloud);
        let means = with_data.weighted_rows(&self.solved.weights);
        self.predictions(points, &means, &self.solved.factor.whiten(with_data).column_squares())
    }

    fn predictions(&self, points: &[Point], means: &[f64], explained: &[f64]) -> Vec<Prediction> {
        let prediction = |(at, point): (usize, &Point)| {
            let prior = self.solved.kernel.signal_at(point);
            let sd = (prior - explained[at]).max(JITTER * prior).sqrt();
            Prediction { mean: means[at] + self.bowl * point.terms[0], sd }
        };
        points.iter().enumerate().map(prediction).collect()
    }

    fn exposure(&self, point: &Point, mean: f64, sample: PlannedSample) -> Exposure {
        Exposure {
            size_ratio: self.units.size / sample.size,
            height: self.floor.map_or(0.0, |floor| (mean - floor).abs()),
            local: self.noise_map.at(point, &self.cloud),
            least: self.least_noise * self.least_noise / sample.size,
            scenarios: sample.scenarios,
        }
    }

    pub fn noise(&self, point: &Point) -> NoiseLevel {
        let kernel = &self.solved.kernel;
        let mean = self.mean(point, &mut Vec::new());
        let exposure = self.exposure(point, mean, PlannedSample { size: 1.0, scenarios: None });
        let sample = Exposed { point, exposure: &exposure };
        let whole = kernel.independent(&exposure) + kernel.shared_at(sample);
        let shift = kernel.variance(Part::Shift) * exposure.size_ratio;
        NoiseLevel { whole: whole.sqrt(), uncancelled: (whole - shift).max(0.0).sqrt() }
    }

    /// How far the response strays from a quadratic, in standard deviations of a usual sample's noise.
    pub fn departure(&self) -> f64 {
        let kernel = &self.solved.kernel;
        let heights = self.exposures.iter().map(|exposure| exposure.height * exposure.height);
        let by_height =
            kernel.variance(Part::HeightNoise) * heights.sum::<f64>() / self.exposures.len() as f64;
        let sum = |parts: &[Part]| parts.iter().map(|&part| kernel.variance(part)).sum::<f64>();
        let higher = Part::Polynomial(Group::Higher);
        let beyond = sum(&[Part::Rough, Part::Smooth, higher]) + by_height;
        (beyond / sum(&[Part::EvenNoise, Part::LocalNoise])).sqrt()
    }

    /// For a sample at each of at least one point.
    pub fn posterior(&self, points: &[Point], planned: &[PlannedSample]) -> JointPosterior {
        let SolvedCovariance { kernel, factor, weights, .. } = &self.solved;
        let cloud = Cloud::of(points.to_vec());
        let mut with_data = kernel.signal(&self.cloud.points, &cloud);
        let of_signal = factor.whiten(with_data.clone());
        let means = with_data.weighted_rows(weights);
        let predictions = self.predictions(points, &means, &of_signal.column_squares());
        let exposures: Vec<Exposure> = (0..points.len())
            .map(|at| self.exposure(&points[at], predictions[at].mean, planned[at]))
            .collect();
        let data = exposed(&self.cloud.points, &self.exposures);
        let prior = kernel.signal(points, &cloud);
        let floors = (0..points.len()).map(|at| JITTER * prior[(at, at)]).collect();
        let mut with_signal = prior.clone();
        let mut among_samples = if kernel.add_shared(&data, &cloud, &exposures, &mut with_data) {
            let of_samples = factor.whiten(with_data);
            let mut among = prior;
            with_signal.subtract_product(&of_samples, &of_signal);
            among.subtract_product(&of_samples, &of_samples);
            among
        } else {
            with_signal.subtract_product(&of_signal, &of_signal);
            with_signal.clone()
        };
        kernel.add_noise(&cloud, &exposures, &mut among_samples);
        JointPosterior {
            means: predictions.iter().map(|prediction| prediction.mean).collect(),
            with_signal,
            among_samples,
            noises: exposures.iter().map(|exposure| kernel.independent(exposure)).collect(),
            floors,
        }
    }
}
