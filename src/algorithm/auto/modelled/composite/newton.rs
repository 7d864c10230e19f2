//! The loss's shape about a point, and Gauss-Newton steps on the models.

use super::surface::Surface;
use crate::algorithm::auto::inside::pull_in;
use crate::algorithm::auto::modelled::candidates::{place, position_of};
use crate::surrogate::{dot, eigenvectors};

/// The step of differences: in a component, whose values spread by 1, and in a coordinate, which runs
/// from -1 to 1.
const STEP: f64 = 0.01;
const MOST_STEPS: usize = 8;
/// Levenberg's damping at first, as a share of the largest curvature; its factor after a step that fails;
/// and the most.
const FIRST_DAMPING: f64 = 1e-6;
const DAMPING_FACTOR: f64 = 8.0;
const MOST_DAMPING: f64 = 2.0;
/// A step under this, in every coordinate, ends a descent.
const CONVERGED: f64 = 1e-4;

/// The first and second derivatives of a function.
#[derive(Default)]
pub struct Curvature {
    pub slopes: Vec<f64>,
    pub matrix: Vec<Vec<f64>>,
}

impl Curvature {
    /// Of a function of so many `numbers`, at 0. The matrix is 0 off its diagonal, unless it `is_whole`.
    /// A derivative that is not finite counts as 0.
    fn of(numbers: usize, is_whole: bool, function: impl Fn(&[f64]) -> f64) -> Self {
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        let level = function(&vec![0.0; numbers]);
        let rises = |moved: &[usize]| {
            [-STEP, STEP].map(|step| {
                let mut point = vec![0.0; numbers];
                moved.iter().for_each(|&at| point[at] = step);
                function(&point) - level
            })
        };
        let alone: Vec<[f64; 2]> = (0..numbers).map(|at| rises(&[at])).collect();
        let bend = |[down, up]: [f64; 2]| (down + up) / (STEP * STEP);
        let mut matrix = vec![vec![0.0; numbers]; numbers];
        (0..numbers).for_each(|at| matrix[at][at] = finite(bend(alone[at])));
        for (i, j) in (0..numbers).filter(|_| is_whole).flat_map(|j| (0..j).map(move |i| (i, j))) {
            matrix[i][j] = finite((bend(rises(&[i, j])) - bend(alone[i]) - bend(alone[j])) / 2.0);
            matrix[j][i] = matrix[i][j];
        }
        Self {
            slopes: alone.iter().map(|[down, up]| finite((up - down) / (2.0 * STEP))).collect(),
            matrix,
        }
    }

    /// Of the loss at `x`, in the components.
    pub fn at(surface: &Surface<'_>, x: &[f64]) -> Self {
        let means = surface.models.means(&surface.point(x));
        Self::of(means.len(), true, |changes| surface.loss(x, &added(&means, changes)))
    }

    /// The second derivative along one change and another.
    pub fn product(&self, first: &[f64], second: &[f64]) -> f64 {
        self.matrix.iter().zip(first).map(|(row, part)| part * dot(row, second)).sum()
    }

    /// What independent errors of these sizes add to the function, on average.
    pub fn rise(&self, errors: impl Iterator<Item = f64>) -> f64 {
        errors
            .enumerate()
            .map(|(at, error)| self.matrix[at][at].max(0.0) * error * error / 2.0)
            .sum()
    }
}

fn added(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().enumerate().map(|(at, a)| a + b.get(at).unwrap_or(&0.0)).collect()
}

/// `x`, with its numbers moved by these `changes` of their coordinates, within the trust region.
fn moved(surface: &Surface<'_>, x: &[f64], changes: &[f64]) -> Vec<f64> {
    let (frame, space) = (&surface.frame, surface.task.space);
    let mut position = position_of(frame, space, x);
    position.iter_mut().zip(changes).for_each(|(share, change)| *share += change / 2.0);
    let mut moved = x.to_vec();
    place(frame, space, &mut position, &mut moved);
    moved
}

/// The points on a way down from `start`, which is the first. Each component's mean is off by its shift.
/// `curvature` is that of the loss in the components.
pub fn descend(
    surface: &Surface<'_>,
    curvature: &Curvature,
    start: &[f64],
    shifts: &[f64],
) -> Vec<Vec<f64>> {
    let Surface { frame, models, task, .. } = surface;
    let loss = |x: &[f64]| surface.loss(x, &added(&models.means(&surface.point(x)), shifts));
    let mut way = vec![start.to_vec()];
    let mut damping = FIRST_DAMPING;
    for _ in 0..MOST_STEPS {
        let x = &way[way.len() - 1];
        let point = surface.point(x);
        let (means, slopes) = (added(&models.means(&point), shifts), models.slopes(frame, &point));
        let mut shape = Curvature::of(frame.numbers, false, |changes| {
            let change = |at: usize| {
                slopes.iter().zip(changes).map(|(slope, change)| slope[at] * change).sum()
            };
            surface.loss(
                &moved(surface, x, changes),
                &added(&means, &(0..means.len()).map(change).collect::<Vec<_>>()),
            )
        });
        // The loss itself is slow to work out, so the rest comes from its curvature in the components.
        for (i, row) in shape.matrix.iter_mut().enumerate() {
            let own = row[i];
            row.iter_mut()
                .zip(&slopes)
                .for_each(|(entry, other)| *entry = curvature.product(&slopes[i], other));
            row[i] = row[i].max(own);
        }
        // A number on a side of the box stays there if the loss falls beyond it.
        let is_free =
            |&at: &usize| point.coordinates[at] * -shape.slopes[at].signum() < 1.0 - CONVERGED;
        let free: Vec<usize> = (0..frame.numbers).filter(is_free).collect();
        let axes = eigenvectors(
            free.iter().map(|&i| free.iter().map(|&j| shape.matrix[i][j]).collect()).collect(),
        );
        let gradient: Vec<f64> = free.iter().map(|&at| shape.slopes[at]).collect();
        let largest = axes
            .iter()
            .map(|(value, _)| value.abs())
            .fold(dot(&gradient, &gradient).sqrt(), f64::max);
        let level = surface.loss(x, &means);
        let lower = loop {
            let mut changes = vec![0.0; frame.numbers];
            for (value, axis) in &axes {
                let length = -dot(axis, &gradient) / (value.abs() + damping * largest);
                free.iter().zip(axis).for_each(|(&at, part)| changes[at] += length * part);
            }
            if damping > MOST_DAMPING || !changes.iter().any(|change| change.abs() > CONVERGED) {
                return way;
            }
            let mut next = moved(surface, x, &changes);
            pull_in(task.space, x, &mut next);
            if loss(&next) < level {
                break next;
            }
            damping *= DAMPING_FACTOR;
        };
        damping = (damping / DAMPING_FACTOR).max(FIRST_DAMPING);
        way.push(lower);
    }
    way
}
