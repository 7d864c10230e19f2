//! Moves a point to a near one inside a region: by Hildreth's method (1957) for the reals, and by
//! rounding and single steps for the integers.

use super::walk::Chord;
use super::{Bounds, LinearRow, Region};
use crate::formula::Term;

/// The most passes over the rows in one projection.
const PROJECTION_SWEEPS: usize = 400;
/// The margin by which walls are avoided grows by this factor in each pass.
const CAUTION_GROWTH: f64 = 1.2;
/// The share of a row's magnitude to which an equality is met, and by which a wall is first avoided.
const PRECISION: f64 = 1e-13;
/// The same for the integers, before they are rounded.
const INTEGER_TOLERANCE: f64 = 1e-5;
/// Passes over the lines, on the way from a point inside to a target.
const APPROACHES: usize = 4;
/// A real step on that way stops at this share of its length, since rounding could take it across
/// a wall.
const SHORT_OF_WALL: f64 = 0.999;

/// A step of an integer must lessen the misses by more than this.
const LEAST_GAIN: f64 = 1e-12;

/// A step of 1 that gives the integer `at` this `value`, and lessens the rows' misses by `gain`.
struct UnitStep {
    at: usize,
    value: f64,
    gain: f64,
}

impl Region {
    /// Distances count in each slot's `scales`, and one of 0 stays. Returns whether it got inside.
    pub fn project(&self, x: &mut [f64], scales: &[f64]) -> bool {
        let mut local = self.gather(x);
        let is_inside = self.project_local(&mut local, &self.gather(scales));
        self.scatter(&local, x);
        is_inside
    }

    pub(super) fn project_local(&self, x: &mut [f64], scales: &[f64]) -> bool {
        if self.bounds.iter().all(|bounds| !bounds.whole) {
            return self.relax(x, scales, false);
        }
        self.relax(x, scales, true);
        self.round(x, scales);
        let of_real = |(scale, bounds): (&f64, &Bounds)| if bounds.whole { 0.0 } else { *scale };
        self.relax(x, &scales.iter().zip(&self.bounds).map(of_real).collect::<Vec<_>>(), false)
    }

    /// Treats every variable as real. Each row in turn pushes the point as far as it needs to, or
    /// takes back an earlier push that is no longer needed.
    fn relax(&self, x: &mut [f64], scales: &[f64], roughly: bool) -> bool {
        let holds = |row: &LinearRow, x: &[f64]| match roughly {
            true => row.miss(row.sum(x)) <= INTEGER_TOLERANCE * row.magnitude(x),
            false => row.holds(x, PRECISION),
        };
        let mut unclamped = x.to_vec();
        let mut pushes = vec![0.0; self.rows.len()];
        // Keeping ever further from the walls ends a slow convergence.
        let mut caution = PRECISION;
        for _ in 0..PROJECTION_SWEEPS {
            if self.rows.iter().all(|row| holds(row, x)) {
                return true;
            }
            caution *= CAUTION_GROWTH;
            for (row, push) in self.rows.iter().zip(&mut pushes) {
                let magnitude = row.magnitude(x);
                let margin = (caution * magnitude)
                    .min(self.room * row.unit / 2.0)
                    .max(PRECISION * magnitude);
                let margin = if row.is_equality() || row.whole { 0.0 } else { margin };
                let excess = row.sum(x) - row.bound + margin;
                let can_move = |&&Term { at, weight }: &&Term| match weight * excess > 0.0 {
                    true => x[at] > self.bounds[at].low,
                    false => x[at] < self.bounds[at].high,
                };
                let response =
                    |&Term { at, weight }: &Term| (weight * scales[at]) * (weight * scales[at]);
                let response: f64 = row.terms.iter().filter(can_move).map(response).sum();
                let wanted = if response > 0.0 { excess / response } else { 0.0 };
                let change = if row.is_equality() { wanted } else { wanted.max(-*push) };
                *push += change;
                for &Term { at, weight } in &row.terms {
                    unclamped[at] -= change * weight * scales[at] * scales[at];
                    x[at] = unclamped[at].clamp(self.bounds[at].low, self.bounds[at].high);
                }
            }
        }
        false
    }

    /// Rounds the integers, and then repairs their rows by the steps that cost the least distance.
    fn round(&self, x: &mut [f64], scales: &[f64]) {
        let target = x.to_vec();
        let wholes = x.iter_mut().zip(&self.bounds).filter(|(_, bounds)| bounds.whole);
        wholes.for_each(|(value, _)| *value = value.round());
        for _ in 0..2 * x.len() {
            // For each variable, how much a step down and a step up would lessen the misses.
            let mut gains = vec![[0.0; 2]; x.len()];
            for row in self.rows.iter().filter(|row| row.whole) {
                let sum = row.sum(x);
                for &Term { at, weight } in &row.terms {
                    for (gain, step) in gains[at].iter_mut().zip([-1.0, 1.0]) {
                        *gain += (row.miss(sum) - row.miss(sum + step * weight)) / row.unit;
                    }
                }
            }
            let steps = (0..x.len()).flat_map(|at| {
                let [down, up] = gains[at];
                [
                    UnitStep { at, value: x[at] - 1.0, gain: down },
                    UnitStep { at, value: x[at] + 1.0, gain: up },
                ]
            });
            let useful = steps.filter(|&UnitStep { at, value, gain }| {
                let Bounds { low, high, .. } = self.bounds[at];
                gain > LEAST_GAIN && scales[at] > 0.0 && (low..=high).contains(&value)
            });
            let price = |step: &UnitStep| (step.value - target[step.at]).abs() / step.gain;
            let Some(cheapest) = useful.min_by(|a, b| price(a).total_cmp(&price(b))) else {
                return;
            };
            x[cheapest.at] = cheapest.value;
        }
    }

    /// Where `project` fails: goes from a point `inside` towards `x`, a line at a time, and leaves
    /// in `x` where that ends.
    pub fn approach(&self, inside: &[f64], x: &mut [f64]) {
        let target = self.gather(x);
        let mut state = self.state_at(&self.gather(inside));
        let lines = || {
            let reals = self.real_lines.iter().chain(&self.axes).map(|line| (line, false));
            self.whole_lines.iter().map(|line| (line, true)).chain(reals)
        };
        for (line, whole) in (0..APPROACHES).flat_map(|_| lines()) {
            let mut along = 0.0;
            let mut squares = 0.0;
            for (at, rate) in line.rates().filter(|&(at, _)| at < target.len()) {
                let width = self.bounds[at].width().max(f64::MIN_POSITIVE);
                along += rate / width * (target[at] - state[at]) / width;
                squares += rate / width * rate / width;
            }
            let Chord { least, most } = self.chord(&state, line, whole);
            let length = match whole {
                true => (along / squares).round().clamp(least, most),
                false => SHORT_OF_WALL * (along / squares).clamp(least, most),
            };
            if length.is_finite() {
                line.rates().for_each(|(at, rate)| state[at] += length * rate);
            }
        }
        self.scatter(&state, x);
    }
}
