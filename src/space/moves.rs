//! Symmetric random moves: each is as likely from `x` to `z` as from `z` to `x`.

use super::{Domain, Ladder, Move, Reorder, Space};
use crate::random::{Rng, below, normal, other_than, unit};

/// The standard deviation of a nudge is log-uniform: at most this share of a range, and at most
/// this far under that in its logarithm, which is a factor of 33.
const LONGEST_NUDGE: f64 = 0.5;
const NUDGE_LOG_SPAN: f64 = 3.5;
/// Beyond this standard deviation, in ranges, a reflected step is uniform anyway, and a larger one
/// could overflow.
const WIDEST_GAUSSIAN: f64 = 1e3;

/// Gives a variable another value, if it has one: any other number or choice, or a nearby order.
fn change(domain: &Domain, x: &mut [f64], rng: &mut Rng) {
    match domain.ladder() {
        Some(Ladder { count: 1, .. }) => {}
        Some(_) if domain.is_log() => _ = domain.draw(rng, x),
        Some(Ladder { first, count }) => {
            x[0] = first + other_than(rng, count, (x[0] - first) as u64) as f64
        }
        None if domain.is_permutation() => Reorder::any(rng).draw(x.len(), rng).apply(x),
        None => _ = domain.draw(rng, x),
    }
}

/// Changes one variable of `x`, chosen uniformly.
pub fn change_one_variable(space: &Space, x: &mut [f64], rng: &mut Rng) {
    let chosen = below(rng, space.variables().len() as u64) as usize;
    if let Some((at, variable)) = space.slots().nth(chosen) {
        change(&variable.domain, &mut x[at..at + variable.width()], rng);
    }
}

/// Changes one variable of `x`, chosen in proportion to its numbers. A number takes a step of
/// random scale, and a permutation may also have a few items moved together (Or-opt).
pub fn nudge(space: &Space, x: &mut [f64], rng: &mut Rng) {
    let chosen = below(rng, x.len() as u64) as usize;
    let Some((at, variable)) = space.slots().take_while(|&(at, _)| at <= chosen).last() else {
        return;
    };
    let domain = &variable.domain;
    let x = &mut x[at..at + variable.width()];
    if domain.is_numeric() {
        let fraction = domain.fraction_of(x[0]);
        let sd = LONGEST_NUDGE * libm::exp(-NUDGE_LOG_SPAN * unit(rng));
        let step = sd * normal(rng);
        let one_rung = domain.resolution(fraction).map_or(0.0, f64::recip);
        let step = step.abs().max(one_rung).copysign(step);
        x[0] = domain.at_fraction(reflect(fraction + step, 1.0));
    } else if domain.is_permutation() {
        Move::of_any_kind(x.len(), rng).apply(x);
    } else {
        change(domain, x, rng);
    }
}

/// What becomes of a step that leaves a variable's range.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boundary {
    Reflect,
    Reject,
}

/// Adds normal noise to every real and integer variable of `x`, with `sd` a fraction of each
/// range. Each of `m` choices and permutations changes with probability 1 / (m + 1).
/// Returns false if the step is rejected at a boundary.
pub fn gaussian_step(
    space: &Space,
    sd: f64,
    boundary: Boundary,
    x: &mut [f64],
    rng: &mut Rng,
) -> bool {
    let sd = sd.min(WIDEST_GAUSSIAN);
    let others = space.variables().iter().filter(|v| !v.domain.is_numeric()).count() as u64;
    let mut inside = true;
    let mut moved = false;
    for (at, variable) in space.slots() {
        let domain = &variable.domain;
        match domain.ladder() {
            _ if matches!(domain, Domain::Real { .. }) || domain.is_log() => {
                let target = fraction_within(domain, x[at], rng) + sd * normal(rng);
                inside &= (0.0..=1.0).contains(&target);
                x[at] = domain.at_fraction(reflect(target, 1.0));
                moved = true;
            }
            Some(ladder) if domain.is_numeric() => {
                // Rounding at random keeps a step possible however small the sd.
                let step = (sd * (ladder.count - 1) as f64 * normal(rng) + unit(rng)).floor();
                inside &= shift(&mut x[at], step, ladder);
                moved |= step != 0.0;
            }
            _ if below(rng, others + 1) == 0 => {
                change(domain, &mut x[at..at + variable.width()], rng);
                moved = true;
            }
            _ => {}
        }
    }
    if !moved {
        let numeric = space.variables().len() as u64 - others;
        let mut slots = space.slots().filter(|(_, variable)| variable.domain.is_numeric());
        if let Some((at, variable)) = slots.nth(below(rng, numeric.max(1)) as usize)
            && let Some(ladder) = variable.domain.ladder()
        {
            inside &= shift(&mut x[at], if below(rng, 2) == 0 { -1.0 } else { 1.0 }, ladder);
        }
    }
    inside || boundary == Boundary::Reflect
}

/// Setting out from anywhere on its rung keeps the step of a log integer symmetric.
#[inline]
fn fraction_within(domain: &Domain, value: f64, rng: &mut Rng) -> f64 {
    let fraction = domain.fraction_of(value);
    match domain {
        Domain::Real { .. } => fraction,
        _ => fraction + domain.resolution(fraction).map_or(0.0, |rungs| (unit(rng) - 0.5) / rungs),
    }
}

/// Moves an integer, reflecting halfway past its ends. Returns whether it stayed in range.
fn shift(value: &mut f64, step: f64, Ladder { first, count }: Ladder) -> bool {
    let count = count as f64;
    let target = *value - first + step + 0.5;
    *value = first + reflect(target, count).floor().min(count - 1.0);
    (0.0..count).contains(&target)
}

/// Reflects `value` into `0..=length`.
fn reflect(value: f64, length: f64) -> f64 {
    let wrapped = value.abs() % (2.0 * length);
    if wrapped > length { 2.0 * length - wrapped } else { wrapped }
}
