//! Notices values that a plain Gaussian process would be misled by: steep ones, and outliers.

use super::matrix::padded;
use super::units::Warp;
use super::{Datum, FitGoal, Surrogate};
use crate::stats::rare::has_outliers_on_both_sides;

/// So many data show the noise about one of them.
const NEIGHBORS: usize = 9;

/// What a response has shown itself to be like. Each fit passes that on to the next.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Traits {
    /// Its values span so much that it needs a `Warp`.
    pub is_steep: bool,
    /// Its noise has far outliers on both sides, which cancel in the mean, and so count for little.
    pub has_outliers: bool,
}

impl Traits {
    /// Those of the `earlier` fit, with any that the `data` show at sight, and the warp that they call for.
    pub(super) fn of(
        data: &[Datum],
        goal: FitGoal,
        earlier: Option<&Surrogate>,
    ) -> (Self, Option<Warp>) {
        let known = earlier.map(|model| model.traits).unwrap_or_default();
        let noise = earlier.filter(|_| !known.has_outliers).map_or(0.0, Surrogate::best_noise);
        let warp = Warp::of(data, goal.focus, noise.max(goal.largest_event));
        let has_outliers = known.has_outliers || goal.has_outliers;
        let is_steep =
            known.is_steep || has_outliers || warp.is_some_and(|warp| warp.is_needed(data));
        (Self { is_steep, has_outliers }, warp.filter(|_| is_steep))
    }
}

impl Surrogate {
    /// The standard deviation of an observation at the datum of most interest, in the output's units.
    fn best_noise(&self) -> f64 {
        let heights = self.exposures.iter().map(|exposure| exposure.height).zip(&self.cloud.points);
        let best = heights.min_by(|(a, _), (b, _)| a.total_cmp(b));
        best.map_or(0.0, |(_, point)| self.units.scale * self.noise(point).whole)
    }

    /// By what the other data predict of each.
    pub(super) fn has_outliers(&self, data: &[Datum]) -> bool {
        let values: Vec<f64> = data.iter().map(|d| self.units.standardize(d.value)).collect();
        let predicted =
            values.iter().zip(self.held_out_errors()).map(|(value, error)| value - error);
        let near = |at: usize| {
            let mut distances = vec![0.0; padded(data.len())];
            self.cloud.distances(&data[at].point, &self.solved.kernel.weights, &mut distances);
            let mut nearest: Vec<usize> = (0..data.len()).collect();
            nearest.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            nearest.truncate(NEIGHBORS);
            nearest
        };
        has_outliers_on_both_sides(&values, &predicted.collect::<Vec<_>>(), near)
    }
}
