//! Turns the trust region to lie along a slanted valley.
//!
//! A box along the variables can be no narrower than such a valley is long, so most of it is wall.

use super::models::SurrogateModels;
use crate::space::{Domain, Space};
use crate::surrogate::{Frame, Point};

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
    frame.align(curvatures(models, &frame.point(space, centre), &reals), &reals);
    frame
}
