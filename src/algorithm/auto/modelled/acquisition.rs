//! Chooses samples by the knowledge gradient: how much better the answer is expected to be after
//! one (Frazier, Powell and Dayanik, 2009).
//!
//! Each candidate is compared with the leader alone, which has a closed form.

use super::models::SurrogateModels;
use crate::numeric::exp::decay;
use crate::numeric::simd::vectorized;
use crate::surrogate::{JointPosterior, PlannedSample, Point, Prediction};

/// A sample is valued as if it were taken this often. One alone seldom changes the answer under
/// heavy noise, and looking no further would neglect all but the closest rivals.
pub const LOOKAHEAD_REPEATS: f64 = 3.0;
/// The weight of the gains over all rivals, beside that over the closest. It favours samples that
/// tell about a whole region, as the exact knowledge gradient does.
pub const BREADTH: f64 = 0.3;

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
pub fn tail(z: f64) -> f64 {
    // It makes the logistic distribution function close to the normal one.
    const SLOPE: f64 = 1.702;
    let odds = decay(SLOPE * z.abs());
    if z > 0.0 { odds / (1.0 + odds) } else { 1.0 / (1.0 + odds) }
}

/// Says at which candidate a sample is worth most.
pub trait Valuation {
    /// Takes a sample at a point as under way.
    fn expect(&mut self, point: usize);

    /// The most valuable of the candidates that `is_open` allows.
    fn best(&self, is_open: impl Fn(usize) -> bool) -> Option<usize>;
}

pub struct Acquisition {
    loss: JointPosterior,
    /// For each candidate: how far its loss looks from the leader's, its chance of meeting every
    /// constraint, and its chance of giving a value.
    gaps: Vec<f64>,
    feasibility: Vec<f64>,
    success: Vec<f64>,
}

impl Acquisition {
    /// The first `count` points are the candidates, and the very first is the leader.
    pub fn new(
        models: &SurrogateModels,
        points: &[Point],
        planned: &[PlannedSample],
        count: usize,
    ) -> Self {
        let loss = models.loss.posterior(points, planned);
        let mut feasibility = vec![1.0; count];
        for constraint in &models.constraints {
            let predictions = constraint.model.predict(&points[..count]);
            for (chance, Prediction { mean, sd }) in feasibility.iter_mut().zip(predictions) {
                *chance *= tail((constraint.needed(0.0) - mean) / sd);
            }
        }
        let gaps = loss.means[..count].iter().map(|mean| (mean - loss.means[0]).abs()).collect();
        Self { loss, gaps, feasibility, success: models.success(&points[..count]) }
    }

    /// What a sample may gain by changing the order of the leader and another candidate.
    fn gain(&self, sample: usize, gains: &mut [f64]) -> f64 {
        self.loss.shifts(sample, LOOKAHEAD_REPEATS, gains);
        let leader = gains[0];
        vectorized(
            #[inline(always)]
            || {
                for ((gain, gap), chance) in gains.iter_mut().zip(&self.gaps).zip(&self.feasibility)
                {
                    *gain = chance * expected_gain(*gap, (*gain - leader).abs());
                }
            },
        );
        gains.iter().copied().fold(0.0, f64::max) + BREADTH * gains.iter().sum::<f64>()
    }
}

impl Valuation for Acquisition {
    fn expect(&mut self, point: usize) {
        self.loss.expect(point);
    }

    fn best(&self, is_open: impl Fn(usize) -> bool) -> Option<usize> {
        let mut gains = vec![0.0; self.gaps.len()];
        let open = (0..self.gaps.len()).filter(|&at| self.success[at] > 0.0 && is_open(at));
        let values = open.map(|at| (at, self.success[at] * self.gain(at, &mut gains)));
        values.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(at, _)| at)
    }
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
            let goal = FitGoal::of(Focus::Least);
            let loss = Surrogate::fit(&frame, &mut data, goal, None, 10);
            let models = SurrogateModels {
                further: Vec::new(),
                frame: frame.clone(),
                loss,
                constraints: Vec::new(),
                sites: Vec::new(),
                has_rare_events: false,
                scatters: None,
            };
            let planned = [PlannedSample { size: 1.0, scenarios: None }; 4];
            Acquisition::new(&models, &points, &planned, 4).best(|_| true)
        };
        assert_eq!(best([30, 30, 4, 2]), Some(2));
        assert_eq!(best([30, 4, 30, 2]), Some(1));
        assert_eq!(best([4, 30, 30, 2]), Some(0));
    }
}
