//! Keeps the points that a search makes up inside the constraints on variables.

use super::cube::numeric;
use crate::random::{Rng, below};
use crate::space::{Region, Space, nudge};

/// Uniform draws that may break the constraints before one is moved inside them.
const UNIFORM_REDRAWS: usize = 100;
/// A pull moves a point this share of the way to its anchor. After the most pulls it is as good as
/// there.
const PULL: f64 = 0.3;
const MOST_PULLS: usize = 30;
/// One neighbor in this many has two changes.
const DOUBLE_ONE_IN: u64 = 3;

/// Changes `x` a little, on the way from a feasible point. It keeps to equalities, and may break the other
/// constraints.
pub fn neighbor(space: &Space, from: &[f64], x: &mut [f64], rng: &mut Rng) {
    // Some gains need two changes at once, as do constraints that one change always breaks.
    let is_double = space.variables().len() > 1 && below(rng, DOUBLE_ONE_IN) == 0;
    for _ in 0..1 + u64::from(is_double) {
        nudge(space, x, rng);
    }
    space.settle_move(from, x, rng);
    if space.region().is_some_and(Region::has_equalities) {
        space.repair(Some(from), x);
    }
}

/// A uniform point. Where constraints that are not linear leave little room, it is drawn towards a
/// feasible `anchor`.
pub fn draw_near(space: &Space, anchor: &[f64], x: &mut [f64], rng: &mut Rng) {
    for _ in 0..UNIFORM_REDRAWS {
        space.draw(rng, x);
        if space.allows(x) {
            return;
        }
    }
    if space.region().is_some() {
        space.draw_inside(rng, x);
    }
    pull_in(space, anchor, x);
}

/// Moves `x` onto the linear constraints. If it breaks others, it is rounded to the bounds, and then
/// moved towards a feasible `anchor`. Returns whether it had to do the last.
pub fn pull_in(space: &Space, anchor: &[f64], x: &mut [f64]) -> bool {
    if space.repair(Some(anchor), x) || round_to_bounds(space, anchor, x) {
        return false;
    }
    for _ in 1..MOST_PULLS {
        for (at, variable) in space.slots() {
            let domain = &variable.domain;
            let span = at..at + variable.width();
            if domain.is_numeric() {
                let from = domain.fraction_of(x[at]);
                let to = domain.fraction_of(anchor[at]);
                x[at] = domain.at_fraction((1.0 - PULL) * from + PULL * to);
            } else {
                x[span.clone()].copy_from_slice(&anchor[span]);
            }
        }
        if space.repair(Some(anchor), x) {
            return true;
        }
    }
    x.copy_from_slice(anchor);
    true
}

/// A limit on how many variables are in use is met only with the others exactly on their bound, and
/// no pull gets there. So if the `anchor` has numbers on a bound, this puts as many of those of `x`
/// on it: the nearest. It leaves `x` alone unless that makes it feasible.
fn round_to_bounds(space: &Space, anchor: &[f64], x: &mut [f64]) -> bool {
    [0, 1].into_iter().any(|side| {
        let count =
            numeric(space).filter(|(at, domain)| anchor[*at] == domain.ends()[side]).count();
        if count == 0 {
            return false;
        }
        let distances =
            numeric(space).map(|(at, d)| ((d.fraction_of(x[at]) - side as f64).abs(), at, d));
        let mut nearest: Vec<_> = distances.collect();
        nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut rounded = x.to_vec();
        nearest[..count].iter().for_each(|(_, at, domain)| rounded[*at] = domain.ends()[side]);
        let held: Vec<usize> = nearest[..count].iter().map(|(_, at, _)| *at).collect();
        space.repair_holding(&held, None, &mut rounded) && {
            x.copy_from_slice(&rounded);
            true
        }
    })
}

/// The point at `share` of the way from a feasible `from` to `to`, or beyond either.
pub fn between(space: &Space, from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    let mut x = if share < 0.5 { from } else { to }.to_vec();
    // Each integer makes up for the rounding of those before it, so that they change in turn.
    let mut carried = 0.0;
    for (at, domain) in numeric(space) {
        let [from, to] = [from, to].map(|x| domain.fraction_of(x[at]));
        let steps = domain.resolution(from).filter(|_| from != to);
        let wanted =
            (from + share * (to - from) + steps.map_or(0.0, |n| carried / n)).clamp(0.0, 1.0);
        x[at] = domain.at_fraction(wanted);
        carried = steps.map_or(carried, |n| (wanted - domain.fraction_of(x[at])) * n);
    }
    pull_in(space, from, &mut x);
    x
}
