//! Turns the trust region to lie along a slanted valley.
//!
//! A box along the variables can be no narrower than such a valley is long, so most of it is wall.
//! Jacobi's rotations take its axes towards those of the model's curvature, each by the least angle.

use super::models::SurrogateModels;
use crate::space::{Domain, Space};
use crate::surrogate::{Frame, Point, Span, turned};

/// Two axes turn if the curvature correlates them by more than this. Less may be the model's error.
const SLANTED: f64 = 0.5;
/// The step of the second differences. The trust region runs from -1 to 1.
const STEP: f64 = 0.25;

/// The loss's second derivatives at `centre` among some coordinates, in proportion, for whole ranges.
fn curvatures(models: &SurrogateModels, centre: &Point, among: &[usize]) -> Vec<Vec<f64>> {
    let SurrogateModels { frame, loss, .. } = models;
    let (mut point, mut scratch) = (centre.clone(), Vec::new());
    let level = loss.mean(centre, &mut scratch);
    let mut rise = |moved: &[usize]| {
        let rises = [STEP, -STEP].map(|step| {
            point.coordinates.clone_from(&centre.coordinates);
            moved.iter().for_each(|&i| point.coordinates[i] += step);
            frame.expand(&point.coordinates, &mut point.terms);
            loss.mean(&point, &mut scratch) - level
        });
        rises[0] + rises[1]
    };
    let alone: Vec<f64> = among.iter().map(|&i| rise(&[i])).collect();
    let width = |at: usize| frame.spans[frame.owners[among[at]]].width();
    let mut all = vec![vec![0.0; among.len()]; among.len()];
    for (i, j) in (0..among.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
        let both = match i == j {
            true => alone[i],
            false => (rise(&[among[i], among[j]]) - alone[i] - alone[j]) / 2.0,
        };
        all[i][j] = both / (width(i) * width(j));
        all[j][i] = all[i][j];
    }
    all
}

/// The frame of the `models`, with the axes of its real variables turned to suit the loss about
/// `centre`. Of a span that has turned, only the width means anything.
pub fn aligned(models: &SurrogateModels, centre: &[f64], rows: usize, space: &Space) -> Frame {
    let mut frame = models.frame.clone();
    let is_real =
        |&i: &usize| matches!(space.variables()[frame.owners[i]].domain, Domain::Real { .. });
    let reals: Vec<usize> = (0..frame.numbers).filter(is_real).collect();
    let shows_curvature = frame.has_products() && rows >= reals.len() * reals.len();
    // The steps along constraints, that on success too, know the bounds only in a box along the variables.
    if !shows_curvature || !models.constraints.is_empty() || space.has_conditions() {
        return frame;
    }
    let mut curvatures = curvatures(models, &frame.point(space, centre), &reals);
    let pairs = || (0..reals.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    for (i, j) in pairs().chain(pairs()) {
        let [first, second, both] = [curvatures[i][i], curvatures[j][j], curvatures[i][j]];
        if both.abs() <= SLANTED * (first * second).abs().sqrt() || first.max(second) <= 0.0 {
            continue;
        }
        let angle @ (sine, cosine) = libm::sincos(libm::atan(2.0 * both / (first - second)) / 2.0);
        for row in &mut curvatures {
            [row[i], row[j]] = turned([row[i], row[j]], angle);
        }
        let (earlier, later) = curvatures.split_at_mut(j);
        for (a, b) in earlier[i].iter_mut().zip(&mut later[0]) {
            [*a, *b] = turned([*a, *b], angle);
        }
        let [i, j] = [i, j].map(|real| frame.owners[reals[real]]);
        frame.axes.turn([i, j], angle, space.dimension());
        let [a, b] = [i, j].map(|at| frame.spans[at].width());
        frame.spans[i] = Span { low: 0.0, high: libm::hypot(cosine * a, sine * b) };
        frame.spans[j] = Span { low: 0.0, high: libm::hypot(cosine * b, sine * a) };
    }
    frame
}
