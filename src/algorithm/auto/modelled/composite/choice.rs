//! Chooses the samples of a composite search between two fits.
//!
//! A sample is worth what it is expected to take off the loss by moving the best point: its knowledge
//! gradient, which has a closed form where the loss is quadratic. Early on, some go instead where the
//! loss could be least, lest a better valley be missed.

use std::ops::Range;

use super::belief::Belief;
use super::guard::shortfalls;
use super::newton::{Curvature, descend};
use super::surface::Surface;
use crate::algorithm::auto::modelled::candidates::{CandidateSource, log_uniform_in};
use crate::algorithm::auto::modelled::plan::Plan;
use crate::algorithm::auto::modelled::site::Site;
use crate::random::{below, normal, unit};
use crate::surrogate::{JointPosterior, PlannedSample, Point, dot, eigenvectors};

/// The step of the differences that give the slopes' covariances.
const STEP: f64 = 0.02;
/// Twice so many candidates are fits to targets that are shaken: by so many times the models' doubt, or
/// the noise of one observation.
const SHAKEN_PAIRS: usize = 4;
const SHAKING_DOUBTS: f64 = 3.0;
const SHAKING_NOISES: f64 = 1.5;
/// So many are random steps, with standard deviations from this range, as shares of the trust region.
const RANDOM_CANDIDATES: usize = 48;
const STEP_DEVIATIONS: Range<f64> = 0.01..0.6;
/// A hopeful loss has each component within so many standard deviations of its mean. So many sweeps
/// over them find it.
const HOPEFUL_DEVIATIONS: f64 = 2.0;
const SWEEPS: usize = 3;

pub struct Choice {
    /// The incumbent is the first.
    candidates: Vec<Vec<f64>>,
    is_allowed: Vec<bool>,
    sample: PlannedSample,
    /// For each component: at the candidates, then a step from the incumbent along each number, and
    /// then at any other samples under way.
    posteriors: Vec<JointPosterior>,
    /// For each number, the slope of each component.
    slopes: Vec<Vec<f64>>,
    /// How many samples since the fit it counts as under way.
    counted: usize,
}

/// The incumbent first.
fn candidates(belief: &Belief<'_>, plan: Plan, rows: &[Site]) -> Vec<Vec<f64>> {
    let Belief {
        surface: surface @ Surface { task, frame, models, .. },
        incumbent,
        ranking,
        curvature,
        ..
    } = belief;
    let rng = &mut plan.key.child(belief.rows as u64).child(1).rng();
    let centre = belief.surface.point(incumbent);
    let mut candidates = vec![incumbent.clone()];
    // Fits to shaken targets lie along the valley, however it curves.
    let doubts = models.predict(std::slice::from_ref(&centre)).remove(0);
    let by_doubt: Vec<f64> = doubts.iter().map(|each| SHAKING_DOUBTS * each.sd).collect();
    let by_noise: Vec<f64> =
        models.components.iter().map(|model| SHAKING_NOISES * model.noise(&centre).whole).collect();
    for sizes in [&by_doubt, &by_noise].repeat(SHAKEN_PAIRS) {
        let shifts: Vec<f64> = sizes.iter().map(|size| size * normal(rng)).collect();
        candidates.extend(descend(surface, curvature, incumbent, &shifts).pop());
    }
    let source = CandidateSource { space: task.space, frame, centre: incumbent };
    for count in 0..RANDOM_CANDIDATES {
        let length = log_uniform_in(STEP_DEVIATIONS, rng);
        let (good, _) = ranking[below(rng, ranking.len().div_ceil(3) as u64) as usize];
        candidates.push(match count % 4 {
            0 if belief.rows < plan.exploring_until => source.anywhere(rng),
            1 if belief.rows < plan.exploring_until => source.near(&rows[good].x, length, rng),
            _ => source.near(incumbent, length, rng),
        });
    }
    candidates
}

impl Choice {
    pub fn new(
        belief: &Belief<'_>,
        plan: Plan,
        rows: &[Site],
        since: &[&Site],
        sample: PlannedSample,
    ) -> Self {
        let Belief { surface: Surface { frame, models, .. }, incumbent, .. } = belief;
        let centre = belief.surface.point(incumbent);
        let candidates = candidates(belief, plan, rows);
        let mut points: Vec<Point> = candidates.iter().map(|x| belief.surface.point(x)).collect();
        let is_allowed = shortfalls(&belief.guards, &points, false)
            .iter()
            .enumerate()
            .map(|(at, short)| at == 0 || *short == 0.0)
            .collect();
        points.extend((0..frame.numbers).map(|number| frame.moved(&centre, number, STEP)));
        let mut samples = vec![sample; points.len()];
        let mut place = |site: &&Site| {
            candidates.iter().position(|x| *x == site.x).unwrap_or_else(|| {
                points.push(belief.surface.point(&site.x));
                samples.push(PlannedSample { size: site.size as f64, scenarios: None });
                points.len() - 1
            })
        };
        let places: Vec<usize> = since.iter().map(&mut place).collect();
        let mut posteriors: Vec<JointPosterior> =
            models.components.iter().map(|model| model.posterior(&points, &samples)).collect();
        posteriors
            .iter_mut()
            .for_each(|posterior| places.iter().for_each(|&at| posterior.expect(at)));
        Self {
            candidates,
            is_allowed,
            sample,
            posteriors,
            slopes: models.slopes(frame, &centre),
            counted: since.len(),
        }
    }

    /// What `new` would give, if it takes only counting more of its own candidates as under way.
    pub fn following(mut self, since: &[&Site], sample: PlannedSample) -> Option<Self> {
        for site in since.get(self.counted..).filter(|_| sample == self.sample)? {
            let at = self
                .candidates
                .iter()
                .position(|x| *x == site.x)
                .filter(|_| site.size as f64 == sample.size)?;
            self.posteriors.iter_mut().for_each(|posterior| posterior.expect(at));
        }
        Some(Self { counted: since.len(), ..self })
    }

    /// For the sample with this `number`, the best candidate of those that are new.
    pub fn best(
        &self,
        belief: &Belief<'_>,
        plan: Plan,
        number: usize,
        is_new: impl Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let rng = &mut plan.key.child(number as u64).child(2).rng();
        let is_hopeful = unit(rng) > number as f64 / plan.exploring_until as f64;
        let values = if is_hopeful { self.hopes(belief) } else { self.gains(belief) };
        let open = (0..self.candidates.len())
            .rev()
            .filter(|&at| self.is_allowed[at] && is_new(&self.candidates[at]));
        open.max_by(|&a, &b| values[a].total_cmp(&values[b])).map(|at| self.candidates[at].clone())
    }

    /// For each candidate, the least that its loss may be, negated.
    fn hopes(&self, belief: &Belief<'_>) -> Vec<f64> {
        let Curvature { slopes, matrix } = &belief.curvature;
        let hope = |(at, x): (usize, &Vec<f64>)| {
            // From the incumbent's components, about which the loss is taken as quadratic.
            let means: Vec<f64> =
                self.posteriors.iter().map(|each| each.means[at] - each.means[0]).collect();
            let mut best = means.clone();
            for k in (0..SWEEPS).flat_map(|_| 0..means.len()) {
                let step =
                    (slopes[k] + dot(&matrix[k], &best)) / matrix[k][k].max(f64::MIN_POSITIVE);
                let reach = HOPEFUL_DEVIATIONS * self.posteriors[k].sd(at);
                best[k] = (best[k] - step).max(means[k] - reach).min(means[k] + reach);
            }
            best.iter_mut().zip(&self.posteriors).for_each(|(value, each)| *value += each.means[0]);
            -belief.surface.loss(x, &best)
        };
        self.candidates.iter().enumerate().map(hope).collect()
    }

    /// The knowledge gradient of each candidate. A sample changes each component's level and slopes at the
    /// incumbent, and so the loss's slope there. The gain is the square of that over the loss's curvature.
    fn gains(&self, belief: &Belief<'_>) -> Vec<f64> {
        let curvature = &belief.curvature;
        let products = |rows: &[Vec<f64>], with: &[f64]| -> Vec<f64> {
            rows.iter().map(|row| dot(row, with)).collect()
        };
        // For each number, how a rise in each component changes the loss's slope along it.
        let pulls: Vec<Vec<f64>> =
            self.slopes.iter().map(|slopes| products(&curvature.matrix, slopes)).collect();
        let axes = eigenvectors(pulls.iter().map(|pull| products(&self.slopes, pull)).collect());
        // Along a flat valley, the gain is bounded by the length of the trust region.
        let least_curvature =
            curvature.rise(self.posteriors.iter().map(|each| each.sd(0))) + f64::MIN_POSITIVE;
        let count = self.candidates.len();
        let mut shifts = vec![0.0; count + pulls.len()];
        let mut gain = |at: usize, component: usize| {
            let posterior = &self.posteriors[component];
            posterior.shifts(at, 1.0, &mut shifts);
            // Slopes count as far as the targets are missed, or may be.
            let miss = libm::hypot(
                curvature.slopes[component],
                curvature.matrix[component][component] * posterior.sd(0),
            );
            let by_slope: Vec<f64> =
                shifts[count..].iter().map(|shift| miss * (shift - shifts[0]) / STEP).collect();
            let by_level: Vec<f64> = pulls.iter().map(|pull| pull[component] * shifts[0]).collect();
            let along = |(value, axis): &(f64, Vec<f64>)| {
                let [level, slope] = [dot(axis, &by_level), dot(axis, &by_slope)];
                (level * level + slope * slope) / (value.abs() + least_curvature)
            };
            axes.iter().map(along).sum::<f64>()
        };
        (0..count)
            .map(|at| (0..self.posteriors.len()).map(|component| gain(at, component)).sum())
            .collect()
    }
}
