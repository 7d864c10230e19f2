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
/// A point's nearest neighbors are sought among about so many.
const MOST_COMPARED: usize = 2_000;

/// The rare outcomes that one solution may have.
#[derive(Default)]
pub struct Witnesses {
    pub rare: Row<RareOutcomes>,
    /// The values in each scenario of a further look, if there was one.
    pub further: Row<Vec<f64>>,
}

/// How far an outcome lies from its point's median.
struct Deviation<'a> {
    x: &'a [f64],
    size: f64,
    /// How far that median lies from the solution's.
    level: f64,
    /// The point's usual spread, if it has values enough to show that.
    spread: Option<f64>,
}

impl Witnesses {
    pub fn of_look(rows: &Rows) -> Self {
        Self {
            rare: rows.columns().map(|values| RareOutcomes::of(values)),
            further: rows.columns().clone(),
        }
    }

    /// Those of one column.
    pub(super) fn of_column(&self, column: Column) -> (Option<&RareOutcomes>, &[f64]) {
        (self.rare.get(column), self.further.get(column).map_or(&[], Vec::as_slice))
    }

    /// There are none unless `x` is among the `points`.
    pub fn of_stored(points: &[ObservedPoint], x: &[f64], space: &Space) -> Self {
        let at_x = || points.iter().filter(|point| point.x == x);
        let Some(row) = at_x().flat_map(|own| &own.calls).find_map(|(_, outcome)| outcome.row())
        else {
            return Self::default();
        };
        let rare = row.map_columns(|column| {
            let own: Vec<f64> = at_x().flat_map(|own| own.values(column)).collect();
            pooled(points, column, Usual::of(&own), space)
        });
        Self { rare, further: Row::default() }
    }
}

/// Up to `count` that lie on both sides of the place `at`.
fn around<T>(all: &[T], at: usize, count: usize) -> &[T] {
    let first = at.saturating_sub(count / 2).min(all.len().saturating_sub(count));
    &all[first..all.len().min(first + count)]
}

/// Those of all points that have several values, in order of their level.
fn deviations(points: &[ObservedPoint], column: Column, own: Usual) -> Vec<Deviation<'_>> {
    let mut deviations = Vec::new();
    for point in points {
        let mut values = point.values(column);
        if values.len() < 2 {
            continue;
        }
        let spread = (values.len() > NEIGHBORS).then(|| Usual::of(&values).spread);
        values.sort_by(f64::total_cmp);
        // Of two middle values, the one that is more like the solution's is the usual one.
        let [lower, upper] = [(values.len() - 1) / 2, values.len() / 2];
        let level = |at: usize| (values[at] - own.median).abs();
        let middle = if level(lower) <= level(upper) { lower } else { upper };
        let level = level(middle);
        let usual = values.remove(middle);
        let deviation = |value: &f64| Deviation { x: &point.x, size: value - usual, level, spread };
        deviations.extend(values.iter().map(deviation));
    }
    deviations.sort_by(|a, b| a.level.total_cmp(&b.level));
    deviations
}

/// The usual spread at the level of the deviation `at`.
fn spread_at(deviations: &[Deviation<'_>], at: usize) -> f64 {
    let neighbors = around(deviations, at, NEIGHBORS).iter();
    median(&mut neighbors.map(|each| each.size.abs()).collect::<Vec<_>>())
}

/// The usual spread at the level of the points nearest to `x`.
fn spread_near(deviations: &[Deviation<'_>], x: &[f64], space: &Space) -> f64 {
    let compared = deviations.iter().enumerate().step_by(deviations.len().div_ceil(MOST_COMPARED));
    let mut nearest: Vec<(f64, usize)> =
        compared.map(|(at, each)| (space.distance(each.x, x), at)).collect();
    nearest.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    nearest.truncate(NEIGHBORS);
    nearest.sort_by_key(|&(_, at)| at);
    spread_at(deviations, nearest[nearest.len() / 2].1)
}

fn pooled(points: &[ObservedPoint], column: Column, own: Usual, space: &Space) -> RareOutcomes {
    let deviations = deviations(points, column, own);
    let at_the_solution = |(at, deviation): (usize, &Deviation<'_>)| {
        let stands_out = |spread: f64| is_rare(deviation.size, spread.max(own.spread));
        let spread = deviation.spread.unwrap_or_else(|| {
            let mut spread = spread_at(&deviations, at);
            // Beyond the levels at which it is known, noise may grow as fast as the level does.
            if deviations.len() - at <= NEIGHBORS / 2 {
                spread = spread.max(deviation.level);
            }
            // In loud noise, the median of a few values may be like the solution's by chance.
            if stands_out(spread) {
                spread = spread.max(spread_near(&deviations, deviation.x, space));
            }
            spread
        });
        let scale = if spread > SAME_NOISE * own.spread { own.spread / spread } else { 1.0 };
        (scale * deviation.size, stands_out(spread))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::Outcome;
    use crate::space::Variable;

    /// Up to 49 the values are about 2, and from there they are 60 or 160.
    fn rare_rate(odd: usize) -> f64 {
        let point = |at: usize| {
            let values = match at {
                0 => [1.0, 2.0, 3.0].repeat(10),
                _ if at == odd => vec![2.0, 160.0],
                1..50 => vec![2.0, 3.0 + at as f64 / 100.0],
                _ => vec![60.0, 160.0],
            };
            let calls = (0..).zip(values.into_iter().map(Row::plain).map(Outcome::Outputs));
            ObservedPoint::new(&[at as f64], calls.collect())
        };
        let points: Vec<ObservedPoint> = (0..100).map(point).collect();
        let space = Space::new(vec![Variable::integer("a", 0, 99)]).unwrap();
        Witnesses::of_stored(&points, &[0.0], &space).rare.objective.rate()
    }

    #[test]
    fn the_same_two_values_show_a_rare_outcome_only_among_quiet_neighbors() {
        assert!(rare_rate(25) > 0.0);
        assert_eq!(rare_rate(75), 0.0);
    }
}
