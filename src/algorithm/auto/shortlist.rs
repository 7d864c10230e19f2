//! The points from which a constrained answer is chosen: where the search ended, and points from
//! there towards safer ones, since the search may have settled on either side of the boundary.

use super::penalty::{Penalty, Tried};
use super::cube::numeric;
use super::setting::Setting;

/// The latest points, whose slacks show the way to safety near the search's end.
const RECENT: usize = 120;

/// The point at `share` of the way from `from` to `to`, or beyond either.
pub fn between(from: &[f64], to: &[f64], share: f64, setting: &Setting<'_>) -> Vec<f64> {
    let mut x = if share < 0.5 { from } else { to }.to_vec();
    for (count, (at, domain)) in numeric(setting.space).enumerate() {
        let [from, to] = [from, to].map(|x| domain.fraction_of(x[at]));
        // Integers are rounded at different points, by the golden ratio, so that they change in turn.
        let stagger = domain
            .resolution(from)
            .map_or(0.0, |rungs| 0.9 * ((0.618 * count as f64).fract() - 0.5) / rungs);
        x[at] = domain.at_fraction((from + share * (to - from) + stagger).clamp(0.0, 1.0));
    }
    setting.pull_in(from, &mut x);
    x
}

/// `points`, the safest first. Each constraint counts in its own spread among them.
fn by_safety<'a>(points: impl Iterator<Item = &'a Tried>) -> Vec<&'a Tried> {
    let mut points: Vec<&Tried> = points.collect();
    let spread = |at: usize| {
        points.iter().map(|tried| tried.slacks[at].mean.abs()).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    let spreads: Vec<f64> =
        (0..points.first().map_or(0, |first| first.slacks.len())).map(spread).collect();
    let safety = |tried: &Tried| {
        tried
            .slacks
            .iter()
            .zip(&spreads)
            .map(|(slack, spread)| slack.mean / spread)
            .fold(f64::INFINITY, f64::min)
    };
    points.sort_by(|a, b| safety(b).total_cmp(&safety(a)));
    points
}

/// The mean of the safest quarter of `points`, with the choices of the very safest.
fn safe_centre<'a>(
    points: impl Iterator<Item = &'a Tried>,
    setting: &Setting<'_>,
) -> Option<Vec<f64>> {
    let points = by_safety(points);
    let (safest, mut x) = (&points[..points.len().div_ceil(4)], points.first()?.x.clone());
    for (at, domain) in numeric(setting.space) {
        let sum: f64 = safest.iter().map(|tried| domain.fraction_of(tried.x[at])).sum();
        x[at] = domain.at_fraction(sum / safest.len() as f64);
    }
    setting.pull_in(&points[0].x, &mut x);
    Some(x)
}

/// Whether every constraint has lately had room to spare, so that none shapes the answer.
pub fn is_unbound(penalty: &Penalty, confirmation: u64) -> bool {
    let recent = || penalty.tried.iter().rev().take(RECENT);
    let has_room = |(at, gauge): (usize, &super::penalty::Gauge)| {
        recent().all(|tried| {
            tried.slacks[at].mean > gauge.noise() + gauge.margin(2.0, gauge.noise(), confirmation)
        })
    };
    penalty.tried.len() >= RECENT / 4 && penalty.gauges.iter().enumerate().all(has_room)
}

/// At most `size` distinct points, the most promising first. `ends` are the search's own answers.
pub fn shortlist(
    ends: &[&[f64]],
    start: &[f64],
    size: usize,
    penalty: &Penalty,
    setting: &Setting<'_>,
) -> Vec<Vec<f64>> {
    let end = ends[ends.len() - 1];
    let near = safe_centre(penalty.tried.iter().rev().take(RECENT), setting);
    let far = safe_centre(penalty.surveyed.iter().chain(&penalty.tried), setting);
    let towards =
        |anchor: &Option<Vec<f64>>, share| Some(between(end, anchor.as_ref()?, share, setting));
    let mut feasible: Vec<&Tried> =
        penalty.tried.iter().filter(|tried| tried.slacks.iter().all(|s| s.mean >= 0.0)).collect();
    // One lucky observation should not lead, so those that were seen more often come first.
    feasible.sort_by(|a, b| {
        (b.losses.count.min(4))
            .cmp(&a.losses.count.min(4))
            .then(a.losses.mean.total_cmp(&b.losses.mean))
    });
    let seen = |rank: usize| feasible.get(rank).map(|tried| tried.x.clone());
    let safest = by_safety(penalty.surveyed.iter().chain(&penalty.tried))
        .first()
        .map(|tried| tried.x.clone());
    let others = [
        towards(&near, 1.0),
        towards(&far, 0.25),
        Some(start.to_vec()),
        seen(0),
        towards(&far, 1.0),
        towards(&near, -1.0),
        towards(&far, 0.06),
        safest,
        towards(&near, 3.0),
        towards(&far, 0.5),
        towards(&far, -0.12),
        seen(1),
        seen(3),
        seen(7),
    ];
    let mut points: Vec<Vec<f64>> = Vec::new();
    for x in ends.iter().map(|x| x.to_vec()).chain(others.into_iter().flatten()) {
        if points.len() < size && !points.contains(&x) {
            points.push(x);
        }
    }
    points
}
