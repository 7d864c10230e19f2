//! The points from which a direct search chooses a constrained answer: where it ended, and points from
//! there towards safer ones, since it may have settled on either side of the boundary.

use super::cube::numeric;
use super::inside::{between, pull_in};
use super::penalty::{Penalty, SampledPoint};
use crate::space::Space;

/// A list has at most one point for so many observations.
const OBSERVATIONS_PER_POINT: u64 = 8;
/// The boundary may lie at any distance, so points lie at these shares of the way from the end to the
/// safe centre. The likeliest come first, since a small budget cuts the list short.
const SHARES_TO_SAFETY: [f64; 6] = [0.5, 1.0, 0.2, 2.0, 0.06, -0.2];

/// `points`, the safest first. Each constraint counts in its own spread among them.
fn by_safety(mut points: Vec<&SampledPoint>) -> Vec<&SampledPoint> {
    let spread = |at: usize| {
        points.iter().map(|tried| tried.slacks[at].mean.abs()).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    let spreads: Vec<f64> =
        (0..points.first().map_or(0, |first| first.slacks.len())).map(spread).collect();
    let safety = |tried: &SampledPoint| {
        let scaled = tried.slacks.iter().zip(&spreads).map(|(slack, spread)| slack.mean / spread);
        scaled.fold(f64::INFINITY, f64::min)
    };
    points.sort_by(|a, b| safety(b).total_cmp(&safety(a)));
    points
}

/// The mean of the first quarter of `points`, with the choices of the very first.
fn centre_of(points: &[&SampledPoint], space: &Space) -> Option<Vec<f64>> {
    let first = &points[..points.len().div_ceil(4)];
    let mut x = points.first()?.x.clone();
    for (at, domain) in numeric(space) {
        let sum: f64 = first.iter().map(|tried| domain.fraction_of(tried.x[at])).sum();
        x[at] = domain.at_fraction(sum / first.len() as f64);
    }
    pull_in(space, &points[0].x, &mut x);
    Some(x)
}

/// Distinct points for a race of `allowance` observations, the most promising first.
pub fn shortlist(
    [recommended, end, start]: [&[f64]; 3],
    allowance: u64,
    penalty: &Penalty,
    space: &Space,
) -> Vec<Vec<f64>> {
    let safest = by_safety(penalty.tried.iter().collect());
    let centre = centre_of(&safest, space);
    let mut feasible = safest.clone();
    feasible.retain(|tried| tried.slacks.iter().all(|slack| slack.mean >= 0.0));
    // One lucky observation should not lead.
    let rank = |tried: &SampledPoint| (tried.losses.count < 2, tried.losses.mean);
    feasible.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
    // Each share is followed by a point that seemed feasible, ever further down their ranking.
    let pair = |(at, share): (usize, &f64)| {
        let safer = centre.as_ref().map(|centre| between(space, end, centre, *share));
        [safer, feasible.get((1 << at) - 1).map(|tried| tried.x.clone())]
    };
    let others = SHARES_TO_SAFETY.iter().enumerate().flat_map(pair).flatten();
    let known =
        [recommended, end, start].into_iter().chain(safest.first().map(|tried| &tried.x[..]));
    let mut points: Vec<Vec<f64>> = Vec::new();
    for x in known.map(<[f64]>::to_vec).chain(others) {
        if !points.contains(&x) {
            points.push(x);
        }
    }
    points.truncate((allowance / OBSERVATIONS_PER_POINT).max(2) as usize);
    points
}
