//! Follows the slopes of the models to the least loss that meets the constraints, and finds their
//! multipliers on the way.
//!
//! It is sequential quadratic programming with one curvature for each number. Each step solves its
//! program through the dual, which has only a variable for each constraint (Svanberg, 1987).

use super::models::SurrogateModels;
use crate::surrogate::{Point, Surrogate};
use crate::theory::bisect;

const ITERATIONS: usize = 25;
/// Slopes are differences over this distance. The trust region runs from -1 to 1.
const DIFFERENCE: f64 = 1e-4;
/// A number's rate grows by this factor while its steps keep their direction, and else halves.
const SPEEDING: f64 = 1.4;
/// No step is longer, since the slopes hold only nearby.
const LONGEST_MOVE: f64 = 0.3;
/// A multiplier is sought between the reciprocal of this and this, where the last stands for a
/// constraint that one step cannot meet.
const LARGEST_MULTIPLIER: f64 = 1e4;
const DUAL_HALVINGS: usize = 30;

/// A model's mean at a point, and its slope in each number.
struct Tangent {
    mean: f64,
    slopes: Vec<f64>,
}

/// Moves each number of `point` by up to `reach`, so that each constraint's mean is at least what it
/// `needs`. Returns the multipliers.
pub fn descend(models: &SurrogateModels, needs: &[f64], reach: f64, point: &mut Point) -> Vec<f64> {
    let numbers = models.frame.numbers;
    let mut multipliers = vec![0.0; needs.len()];
    let mut rates = vec![LONGEST_MOVE; numbers];
    let origin = point.coordinates.clone();
    let mut last = vec![0.0; numbers];
    for _ in 0..ITERATIONS {
        let [loss, slacks @ ..] = &tangents(models, point)[..] else { break };
        let step = |multipliers: &[f64], i: usize| {
            let pulls =
                slacks.iter().zip(multipliers).map(|(slack, weight)| weight * slack.slopes[i]);
            let at = point.coordinates[i];
            let step = rates[i] * (pulls.sum::<f64>() - loss.slopes[i]);
            (at + step.clamp(-LONGEST_MOVE, LONGEST_MOVE))
                .clamp(origin[i] - reach, origin[i] + reach)
                .clamp(-1.0, 1.0)
                - at
        };
        // The dual is climbed in one multiplier at a time, and each iteration goes on from the last.
        for at in (0..needs.len()).cycle().take(needs.len() * needs.len().min(4)) {
            let falls_short = |multiplier: f64| {
                let mut tried = multipliers.clone();
                tried[at] = multiplier;
                let gain: f64 = (0..numbers).map(|i| slacks[at].slopes[i] * step(&tried, i)).sum();
                slacks[at].mean + gain < needs[at]
            };
            let limit = libm::log(LARGEST_MULTIPLIER);
            let least = || bisect(-limit, limit, DUAL_HALVINGS, |log| falls_short(libm::exp(log)));
            multipliers[at] = if falls_short(0.0) { libm::exp(least()) } else { 0.0 };
        }
        let steps: Vec<f64> = (0..numbers).map(|i| step(&multipliers, i)).collect();
        for (i, step) in steps.iter().enumerate() {
            rates[i] *= if step * last[i] < 0.0 {
                0.5
            } else if step * last[i] > 0.0 {
                SPEEDING
            } else {
                1.0
            };
            point.coordinates[i] += step;
        }
        last = steps;
    }
    multipliers
}

/// Of the loss, and then of each constraint.
fn tangents(models: &SurrogateModels, point: &Point) -> Vec<Tangent> {
    let all =
        || [&models.loss].into_iter().chain(models.constraints.iter().map(|each| &each.model));
    let mut moved = point.clone();
    let mut scratch = Vec::new();
    let mut means = |moved: &mut Point| -> Vec<f64> {
        models.frame.expand(&moved.coordinates, &mut moved.terms);
        all().map(|model: &Surrogate| model.mean(moved, &mut scratch)).collect()
    };
    let tangent = |mean| Tangent { mean, slopes: Vec::new() };
    let mut tangents: Vec<Tangent> = means(&mut moved).into_iter().map(tangent).collect();
    for i in 0..models.frame.numbers {
        moved.coordinates[i] += DIFFERENCE;
        for (tangent, mean) in tangents.iter_mut().zip(means(&mut moved)) {
            tangent.slopes.push((mean - tangent.mean) / DIFFERENCE);
        }
        moved.coordinates[i] = point.coordinates[i];
    }
    tangents
}
