//! Finds the rare outcomes that a solution's own sample may have missed, in other observations.
//!
//! Where observations cost nothing, those are a further look at the solution itself. A simulator has
//! only its stored calls. They are at other points, whose values have another level and other noise,
//! so each is measured from its own point's median, and against the noise at such a level.

use crate::calls::ObservedPoint;
use crate::goal::{Column, Row};
use crate::sampler::Rows;
use crate::space::Space;
use crate::stats::median;
use crate::stats::rare::{RareOutcomes, Usual, is_rare};

/// Usual noise is measured on this many neighbors.
const NEIGHBORS: usize = 12;
/// Noise that seems up to this many times that at the solution may be just the same.
const SAME_NOISE: f64 = 2.0;

/// The rare outcomes that one solution may have.
#[derive(Default)]
pub struct Witnesses {
    pub rare: Row<RareOutcomes>,
    /// The objective in each scenario of a further look, if there was one.
    pub further: Vec<f64>,
}

/// How far an outcome lies from its point's median.
struct Deviation {
    size: f64,
    /// How far that median lies from the solution's.
    level: f64,
}

impl Witnesses {
    pub fn of_look(rows: &Rows) -> Self {
        Self {
            rare: rows.columns().map(|values| RareOutcomes::of(values)),
            further: rows.columns().objective.clone(),
        }
    }

    /// There are none unless `x` is among the `points`.
    pub fn of_stored(points: &[ObservedPoint], x: &[f64]) -> Self {
        let at_x = || points.iter().filter(|point| point.x == x);
        let Some(row) = at_x().flat_map(|own| &own.calls).find_map(|(_, outcome)| outcome.row())
        else {
            return Self::default();
        };
        let rare = row.map_columns(|column| {
            let own: Vec<f64> = at_x().flat_map(|own| own.values(column)).collect();
            pooled(points, column, Usual::of(&own))
        });
        Self { rare, further: Vec::new() }
    }
}

/// Up to `count` that lie on both sides of the place `at`.
fn around<T>(all: &[T], at: usize, count: usize) -> &[T] {
    let first = at.saturating_sub(count / 2).min(all.len().saturating_sub(count));
    &all[first..all.len().min(first + count)]
}

fn pooled(points: &[ObservedPoint], column: Column, own: Usual) -> RareOutcomes {
    // With each point's usual spread, if it has values enough to show that.
    let mut deviations: Vec<(Deviation, Option<f64>)> = Vec::new();
    for mut values in points.iter().map(|point| point.values(column)).filter(|all| all.len() > 1) {
        let spread = (values.len() > NEIGHBORS).then(|| Usual::of(&values).spread);
        values.sort_by(f64::total_cmp);
        // Of two middle values, the one that is more like the solution's is the usual one.
        let [lower, upper] = [(values.len() - 1) / 2, values.len() / 2];
        let level = |at: usize| (values[at] - own.median).abs();
        let middle = if level(lower) <= level(upper) { lower } else { upper };
        let level = level(middle);
        let usual = values.remove(middle);
        deviations
            .extend(values.iter().map(|value| (Deviation { size: value - usual, level }, spread)));
    }
    deviations.sort_by(|(a, _), (b, _)| a.level.total_cmp(&b.level));
    let at_the_solution = |(at, (deviation, spread)): (usize, &(Deviation, Option<f64>))| {
        let spread = spread.unwrap_or_else(|| {
            let neighbors = around(&deviations, at, NEIGHBORS).iter();
            let spread =
                median(&mut neighbors.map(|(each, _)| each.size.abs()).collect::<Vec<_>>());
            // Beyond the levels at which it is known, noise may grow as fast as the level does.
            let is_outermost = deviations.len() - at <= NEIGHBORS / 2;
            if is_outermost { spread.max(deviation.level) } else { spread }
        });
        let scale = if spread > SAME_NOISE * own.spread { own.spread / spread } else { 1.0 };
        (scale * deviation.size, is_rare(deviation.size, spread.max(own.spread)))
    };
    RareOutcomes::among(deviations.iter().enumerate().map(at_the_solution))
}

/// The points whose only value of the objective or a slack is far from those at about the same
/// distance from `x`, most suspect first. Only a second call can tell a rare outcome from a cliff.
pub fn suspects<'a>(points: &'a [ObservedPoint], x: &[f64], space: &Space) -> Vec<&'a [f64]> {
    let mut by_distance: Vec<(f64, &ObservedPoint)> =
        points.iter().map(|point| (space.distance(&point.x, x), point)).collect();
    by_distance.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let Some(row) =
        points.iter().flat_map(|point| &point.calls).find_map(|(_, outcome)| outcome.row())
    else {
        return Vec::new();
    };
    let mut suspects: Vec<(f64, &[f64])> = Vec::new();
    for column in row.columns().filter(|column| !matches!(column, Column::Output(_))) {
        // One value of each point, so that a point that was called often does not pass for no noise.
        let first =
            |&(_, point): &(f64, &'a ObservedPoint)| Some((*point.values(column).first()?, point));
        let (values, owners): (Vec<f64>, Vec<_>) = by_distance.iter().filter_map(first).unzip();
        // Among many points, some would stand out from a few neighbors by chance.
        let count = (values.len() / 8).clamp(NEIGHBORS, 4 * NEIGHBORS);
        for (at, point) in owners.iter().enumerate().filter(|(_, point)| point.calls.len() == 1) {
            let mut neighbors = around(&values, at, count).to_vec();
            let deviation = values[at] - median(&mut neighbors);
            // Neighbors often share a scenario and a value, so their spread is that of the middle half.
            neighbors.sort_by(f64::total_cmp);
            let quarter = neighbors.len() / 4;
            let spread = neighbors[neighbors.len() - 1 - quarter] - neighbors[quarter];
            if is_rare(deviation, spread) {
                suspects.push((deviation.abs() / spread, &point.x));
            }
        }
    }
    suspects.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let mut distinct: Vec<&[f64]> = Vec::new();
    for (_, x) in suspects {
        if !distinct.contains(&x) {
            distinct.push(x);
        }
    }
    distinct
}
