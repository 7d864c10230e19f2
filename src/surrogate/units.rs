//! Standardizes a model's values, so that their level and scale change nothing.
//!
//! Values that span orders of magnitude, as a penalty's or a steep wall's do, would leave a model
//! blind to the differences that matter. A `Warp` puts those far from the best on a log scale.

use super::{Datum, Focus};
use crate::stats::Moments;

/// Standardized values are rounded to one part in this many, which is about the jitter. That wipes
/// out the rounding errors that a shift or a scaling of the output brings.
const ROUNDING_GRID: f64 = (1 << 20) as f64;
/// A warp is linear for this many times the spread of the best values, or of their noise.
const LINEAR_SPREADS: f64 = 3.0;
/// A distance counts as at most this many times that, so a penalty's size does not matter.
const FARTHEST: f64 = 1e5;
/// No smooth function has a gap of this factor between the heights of its samples.
const LEAP: f64 = 50.0;

/// Linear within `reach` of `centre`, and logarithmic beyond.
#[derive(Debug, Clone, Copy)]
pub struct Warp {
    centre: f64,
    reach: f64,
}

/// How many `sorted` values lie under a plateau that holds most of them, and is a leap above the
/// others. All, if there is none. A penalty that covers most of a space makes one.
fn under_plateau(sorted: &[f64]) -> usize {
    let is_edge = |&at: &usize| {
        let [under, over] = [sorted[at - 1] - sorted[0], sorted[sorted.len() - 1] - sorted[at]];
        under > 0.0 && sorted[at] - sorted[at - 1] > LEAP * under.max(over)
    };
    (2..=3 * sorted.len() / 8).find(is_edge).unwrap_or(sorted.len())
}

impl Warp {
    /// `noise` is a difference that must keep its size, for the sake of the mean. None if the best
    /// values are all alike.
    pub(super) fn of(data: &[Datum], focus: Focus, noise: f64) -> Option<Self> {
        let rank = |d: &Datum| if focus == Focus::Zero { d.value.abs() } else { d.value };
        let mut sorted: Vec<f64> = data.iter().map(rank).collect();
        sorted.sort_by(f64::total_cmp);
        sorted.truncate(under_plateau(&sorted));
        let centre = if focus == Focus::Zero { 0.0 } else { sorted[sorted.len() / 8] };
        let spread = sorted[3 * sorted.len() / 8] - centre;
        let reach = LINEAR_SPREADS * spread.max(noise);
        (reach.is_normal() && focus != Focus::All).then_some(Self { centre, reach })
    }

    /// Whether the `data` leap from one distance to a far greater one, as they do at a penalty, or go
    /// on so far that the best would be rounded to one value.
    pub(super) fn is_needed(self, data: &[Datum]) -> bool {
        let distance = |datum: &Datum| ((datum.value - self.centre).abs() / self.reach).max(1.0);
        let mut distances: Vec<f64> = data.iter().map(distance).collect();
        distances.sort_by(f64::total_cmp);
        distances.windows(2).any(|pair| pair[1] > (LEAP * pair[0]).min(FARTHEST))
    }

    fn apply(self, value: f64) -> f64 {
        let distance = value / self.reach - self.centre / self.reach;
        let size = distance.abs().min(FARTHEST);
        if size > 1.0 { (1.0 + libm::log(size)).copysign(distance) } else { distance }
    }

    fn undo(self, warped: f64) -> f64 {
        let size = warped.abs();
        let size = if size > 1.0 { libm::exp(size - 1.0).min(FARTHEST) } else { size };
        self.centre + self.reach * size.copysign(warped)
    }
}

/// How values are standardized, and the size of sample that the noise's amplitudes refer to.
#[derive(Debug, Clone, Copy)]
pub struct Units {
    warp: Option<Warp>,
    /// The mean and the standard deviation of the values, after the warp.
    origin: f64,
    spread: f64,
    /// A standardized unit in the output's own, near the values of interest.
    pub scale: f64,
    pub(super) size: f64,
}

pub fn on_grid(value: f64) -> f64 {
    (value * ROUNDING_GRID).round() / ROUNDING_GRID
}

impl Units {
    pub(super) fn of(data: &[Datum], focus: Focus, warp: Option<Warp>) -> Self {
        let warped = |datum: &Datum| warp.map_or(datum.value, |warp| warp.apply(datum.value));
        let values = Moments::of(&data.iter().map(warped).collect::<Vec<_>>());
        // Equal values have no scale of their own, except in their distance from zero.
        let distance = (focus == Focus::Zero).then_some(values.mean.abs());
        let spread = values.sd().into_iter().chain(distance).find(|spread| spread.is_normal());
        let spread = spread.unwrap_or(1.0);
        let scale = spread * warp.map_or(1.0, |warp| warp.reach);
        let size = data.iter().map(|datum| datum.size).sum::<f64>() / data.len() as f64;
        Self { warp, origin: values.mean, spread, scale, size }
    }

    pub fn standardize(&self, value: f64) -> f64 {
        let warped = self.warp.map_or(value, |warp| warp.apply(value));
        on_grid(warped / self.spread - self.origin / self.spread)
    }

    pub fn restore(&self, standardized: f64) -> f64 {
        let warped = self.origin + self.spread * standardized;
        self.warp.map_or(warped, |warp| warp.undo(warped))
    }
}
