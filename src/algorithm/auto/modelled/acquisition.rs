//! Chooses samples by the knowledge gradient: how much better the answer is expected to be after
//! one (Frazier, Powell and Dayanik, 2009).
//!
//! Each candidate is compared with the leader alone, which has a closed form. A sample may show it
//! to be better than the leader, or, if it is better already, show it to meet a constraint.

use super::archive::Response;
use super::models::SurrogateModels;
use crate::numeric::exp::decay;
use crate::numeric::simd::vectorized;
use crate::surrogate::{JointPosterior, PlannedSample, Point};

/// A sample is valued as if it were taken this often. One alone seldom changes the answer under
/// heavy noise, and looking no further would neglect all but the closest rivals.
const LOOKAHEAD_REPEATS: f64 = 3.0;
/// The weight of the gains over all rivals, beside that over the closest. It favours samples that
/// tell about a whole region, as the exact knowledge gradient does.
const BREADTH: f64 = 0.3;
/// Candidates with a smaller chance of giving a value are not sampled.
const LEAST_SUCCESS: f64 = 0.3;

/// The mean of max(`shift` Z - `gap`, 0) for a standard normal Z, to within 4%.
#[inline(always)]
pub fn expected_gain(gap: f64, shift: f64) -> f64 {
    // The standard normal density at 0.
    const DENSITY: f64 = 0.398_942_280_401_432_7;
    // The exact ratio to the density is 1 - u times Mills's ratio; this is a fit to that.
    const FIT_LINEAR: f64 = 1.09;
    const FIT_SQUARE: f64 = 0.82;
    // Further out nothing is gained, and the square might overflow.
    const FARTHEST_CROSSING: f64 = 1e6;
    let u = gap / (shift + f64::MIN_POSITIVE.sqrt());
    let u = if u < FARTHEST_CROSSING { u } else { FARTHEST_CROSSING };
    shift * DENSITY * decay(u * u / 2.0) / (1.0 + u * (FIT_LINEAR + FIT_SQUARE * u))
}

/// The chance that a standard normal variate exceeds `z`, by the logistic approximation.
fn tail(z: f64) -> f64 {
    // It makes the logistic distribution function close to the normal one.
    const SLOPE: f64 = 1.702;
    let odds = decay(SLOPE * z.abs());
    if z > 0.0 { odds / (1.0 + odds) } else { 1.0 / (1.0 + odds) }
}

/// The posterior of one constraint at the candidates.
struct ConstraintPosterior {
    posterior: JointPosterior,
    /// By how much each candidate's mean is under what is needed.
    shortfalls: Vec<f64>,
    /// Each candidate's chance of meeting it.
    chances: Vec<f64>,
}

pub struct Acquisition {
    loss: JointPosterior,
    constraints: Vec<ConstraintPosterior>,
    /// For each candidate, its chance of meeting every constraint, and of giving a value.
    feasibility: Vec<f64>,
    success: Vec<f64>,
}

impl Acquisition {
    /// The first point is the leader.
    pub fn new(models: &SurrogateModels, points: &[Point], planned: &[PlannedSample]) -> Self {
        let mut acquisition = Self {
            loss: models.loss.posterior(points, planned),
            constraints: Vec::new(),
            feasibility: vec![1.0; points.len()],
            success: vec![1.0; points.len()],
        };
        for constraint in &models.constraints {
            let once = planned.iter().map(|&sample| PlannedSample { size: 1.0, ..sample });
            let posterior = match constraint.response {
                Response::Success => constraint.model.posterior(points, &once.collect::<Vec<_>>()),
                Response::Mean(_) => constraint.model.posterior(points, planned),
            };
            let posteriors = || posterior.means.iter().zip(&posterior.sds);
            let shortfalls: Vec<f64> =
                posteriors().map(|(mean, &sd)| constraint.needed(sd) - mean).collect();
            let chances: Vec<f64> =
                posteriors().map(|(mean, sd)| tail((constraint.needed(0.0) - mean) / sd)).collect();
            acquisition.feasibility.iter_mut().zip(&chances).for_each(|(all, own)| *all *= own);
            if constraint.response == Response::Success {
                let chance = |mean: &f64| constraint.model.units.restore(*mean).clamp(0.0, 1.0);
                let best = posterior.means.iter().map(chance).fold(f64::MIN_POSITIVE, f64::max);
                acquisition.success =
                    posterior.means.iter().map(|mean| chance(mean) / best).collect();
            }
            acquisition.constraints.push(ConstraintPosterior { posterior, shortfalls, chances });
        }
        acquisition
    }

    /// Takes a sample at a candidate as under way.
    pub fn expect(&mut self, candidate: usize) {
        self.loss.expect(candidate);
        self.constraints.iter_mut().for_each(|constraint| constraint.posterior.expect(candidate));
    }

    /// The most valuable of the candidates that `is_open` allows.
    pub fn best(&self, is_open: impl Fn(usize) -> bool) -> Option<usize> {
        let count = self.success.len();
        let mut scratch = vec![0.0; count];
        let is_broken = |constraint: &&ConstraintPosterior| {
            constraint.shortfalls[0] > 0.0 && constraint.chances[0] < 0.5
        };
        let broken = self.constraints.iter().filter(is_broken);
        let most_broken = broken.max_by(|a, b| a.shortfalls[0].total_cmp(&b.shortfalls[0]));
        // Until the leader is likely to be feasible, the constraint that it misses most is the
        // goal.
        let (posterior, sign) =
            most_broken.map_or((&self.loss, 1.0), |constraint| (&constraint.posterior, -1.0));
        let gaps: Vec<f64> =
            posterior.means.iter().map(|mean| sign * (mean - posterior.means[0])).collect();
        let weights = if most_broken.is_some() { &self.success } else { &self.feasibility };
        let open = (0..count).filter(|&at| is_open(at) && self.success[at] >= LEAST_SUCCESS);
        let values = open.map(|at| {
            let mut value = gain_by_reordering(posterior, at, &gaps, weights, &mut scratch);
            if most_broken.is_none() {
                value += self.gain_by_feasibility(at, &gaps, &mut scratch);
            }
            (at, value * self.success[at])
        });
        values.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(at, _)| at)
    }

    /// What a sample may gain by showing that a better candidate meets a constraint.
    fn gain_by_feasibility(&self, sample: usize, gaps: &[f64], shifts: &mut [f64]) -> f64 {
        let mut most: f64 = 0.0;
        for constraint in &self.constraints {
            constraint.posterior.shifts(sample, LOOKAHEAD_REPEATS, shifts);
            for at in
                (0..gaps.len()).filter(|&at| gaps[at] < 0.0 && constraint.shortfalls[at] > 0.0)
            {
                let other_constraints = self.feasibility[at] / constraint.chances[at];
                let chance =
                    tail(constraint.shortfalls[at] / (shifts[at].abs() + f64::MIN_POSITIVE));
                most = most.max(-gaps[at] * chance * other_constraints);
            }
        }
        most
    }
}

/// What a sample may gain by changing the order of the leader and another candidate.
fn gain_by_reordering(
    posterior: &JointPosterior,
    sample: usize,
    gaps: &[f64],
    weights: &[f64],
    gains: &mut [f64],
) -> f64 {
    posterior.shifts(sample, LOOKAHEAD_REPEATS, gains);
    let leader = gains[0];
    vectorized(
        #[inline(always)]
        || {
            for ((gain, gap), weight) in gains.iter_mut().zip(gaps).zip(weights) {
                *gain = weight * expected_gain(gap.abs(), (*gain - leader).abs());
            }
        },
    );
    let mut most = 0.0;
    let mut sum = 0.0;
    for gain in gains {
        most = gain.max(most);
        sum += *gain;
    }
    most + BREADTH * sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Space, Variable};
    use crate::surrogate::{Datum, FitGoal, Focus, Frame, Memo, Surrogate};

    #[test]
    fn the_gain_and_the_tail_are_close_to_the_normals() {
        for u in (0..=30).map(|tenths| f64::from(tenths) / 10.0) {
            let exact_tail = libm::erfc(u / 2.0_f64.sqrt()) / 2.0;
            let exact = libm::exp(-u * u / 2.0) / std::f64::consts::TAU.sqrt() - u * exact_tail;
            assert!((expected_gain(3.0 * u, 3.0) / (3.0 * exact) - 1.0).abs() < 0.04, "{u}");
            assert!(
                (tail(u) - exact_tail).abs() < 0.01 && (tail(-u) + exact_tail - 1.0).abs() < 0.01
            );
        }
        assert!(expected_gain(1.0, 0.0) == 0.0 && expected_gain(0.0, 0.0) == 0.0);
    }

    #[test]
    fn the_sample_goes_to_the_close_rival_that_is_least_known() {
        let space = Space::new(vec![Variable::choice("c", &["a", "b", "c", "d"])]).unwrap();
        let frame = Frame::whole(&space);
        let points: Vec<Point> = (0..4).map(|at| frame.point(&space, &[f64::from(at)])).collect();
        let best = |counts: [usize; 4]| {
            let mut data = Vec::new();
            for (at, mean) in [0.0, 0.3, 0.3, 9.0].into_iter().enumerate() {
                data.extend((0..counts[at]).map(|k| Datum {
                    point: points[at].clone(),
                    value: mean + [-1.0, 1.0][k % 2],
                    size: 1.0,
                    scenarios: None,
                    memo: Memo::default(),
                }));
            }
            let goal = FitGoal { focus: Focus::Least, least_noise: 0.0 };
            let loss = Surrogate::fit(&frame, &mut data, goal, None, 10);
            let models = SurrogateModels {
                frame: frame.clone(),
                loss,
                constraints: Vec::new(),
                sites: Vec::new(),
                has_rare_events: false,
            };
            let planned = [PlannedSample { size: 1.0, scenarios: None }; 4];
            Acquisition::new(&models, &points, &planned).best(|_| true)
        };
        assert_eq!(best([30, 30, 4, 2]), Some(2));
        assert_eq!(best([30, 4, 30, 2]), Some(1));
        assert_eq!(best([4, 30, 30, 2]), Some(0));
    }
}
