//! The values of the parameters under which the data are a plausible run.
//!
//! With every value in a range equally likely beforehand, they are sampled by differential evolution
//! (ter Braak, 2006).

use super::emulator::Emulator;
use super::likelihood::{Direction, Likelihood};
use super::scatter::Scatter;
use crate::random::{Rng, below, normal, other_than, unit};
use crate::stats::median;

/// So many walkers take so many steps, and so many more for each parameter. The first half are not kept.
const WALKERS: usize = 128;
const STEPS: usize = 100;
const STEPS_PER_PARAMETER: usize = 4;
/// The data do not pin down a direction along which its standard error is over this share of the ranges.
const FLAT: f64 = 0.3;
/// A parameter is a part of such a direction if it has this share of it, or a share of so many times the
/// standard error that it would have otherwise.
const PART: f64 = 0.3;
const PART_ERRORS: f64 = 6.0;

pub struct Posterior {
    /// For each number, its draws as fractions of its range.
    pub fractions: Vec<Vec<f64>>,
    /// The numbers in each direction that the data do not pin down.
    pub flat: Vec<Vec<usize>>,
}

#[derive(Clone)]
struct Walker {
    fractions: Vec<f64>,
    /// The logarithm of its likelihood.
    level: f64,
}

fn walkers_at(places: Vec<Vec<f64>>, likelihood: &Likelihood<'_>) -> Vec<Walker> {
    let levels = likelihood.levels(&places);
    places.into_iter().zip(levels).map(|(fractions, level)| Walker { fractions, level }).collect()
}

impl Posterior {
    /// None if there are too few examples, or constraints leave the walkers no room.
    pub fn sample(
        emulator: &Emulator<'_>,
        directions: &[Vec<f64>],
        scatter: &Scatter,
    ) -> Option<Self> {
        let likelihood = Likelihood::new(emulator, directions, scatter)?;
        let errors = likelihood.errors();
        let rng = &mut Rng::new(2);
        let mut walkers = walkers_at(starts(emulator, &errors, rng), &likelihood);
        let numbers = emulator.frame.numbers;
        let steps = STEPS + STEPS_PER_PARAMETER * numbers;
        let mut fractions = vec![Vec::new(); numbers];
        let mut moves = 0;
        for step in 0..steps {
            if step % (steps / 6) == 0 && step < steps / 2 {
                replace_strays(&mut walkers, rng)?;
            }
            let moved =
                (0..2).map(|half| advance(&mut walkers, half, &likelihood, rng)).sum::<usize>();
            for walker in walkers.iter().filter(|_| step >= steps / 2) {
                fractions.iter_mut().zip(&walker.fractions).for_each(|(all, own)| all.push(*own));
            }
            moves += moved;
        }
        let flat = flat_sets(&errors);
        (moves > WALKERS).then_some(Self { fractions, flat })
    }
}

/// The parameters in each direction that the data do not pin down.
fn flat_sets(directions: &[Direction]) -> Vec<Vec<usize>> {
    let (flat, pinned): (Vec<_>, Vec<_>) =
        directions.iter().partition(|each| each.error > FLAT || !each.has_slope);
    let least_part = |at: usize| {
        let error =
            pinned.iter().fold(0.0, |sum, each| libm::hypot(sum, each.error * each.axis[at]));
        (PART_ERRORS * error).min(PART)
    };
    let parts = |each: &&Direction| {
        (0..each.axis.len()).filter(|&at| each.axis[at].abs() > least_part(at)).collect()
    };
    flat.iter().map(parts).collect()
}

/// About the answer, as far as its standard `errors` reach; and at points that were observed, which may
/// lie along a curved valley or in another.
fn starts(emulator: &Emulator<'_>, errors: &[Direction], rng: &mut Rng) -> Vec<Vec<f64>> {
    let Emulator { space, frame, .. } = emulator;
    let numbers = || {
        frame.owners[..frame.numbers].iter().map(|&slot| (slot, &space.variables()[slot].domain))
    };
    let points: Vec<&[f64]> = emulator.points().collect();
    let start = |walker: usize| {
        let is_observed = walker.is_multiple_of(4);
        let mut x =
            points[if is_observed { below(rng, points.len() as u64) as usize } else { 0 }].to_vec();
        let mut place: Vec<f64> =
            numbers().map(|(slot, domain)| domain.fraction_of(x[slot])).collect();
        for Direction { error, axis, .. } in errors.iter().filter(|_| !is_observed) {
            let length = error.min(FLAT) * normal(rng);
            place.iter_mut().zip(axis).for_each(|(fraction, part)| *fraction += length * part);
        }
        place
            .iter_mut()
            .for_each(|fraction| *fraction = 1.0 - (1.0 - fraction.abs()).abs().min(1.0));
        if !space.is_unconstrained() {
            numbers()
                .zip(&place)
                .for_each(|((slot, domain), fraction)| x[slot] = domain.at_fraction(*fraction));
            space.repair(Some(points[0]), &mut x);
            place = numbers().map(|(slot, domain)| domain.fraction_of(x[slot])).collect();
        }
        place
    };
    (0..WALKERS).map(start).collect()
}

/// Walkers that are far less likely than the others would take too long to find their way in. None if
/// hardly any is at a solution.
fn replace_strays(walkers: &mut [Walker], rng: &mut Rng) -> Option<()> {
    let numbers = walkers[0].fractions.len();
    let mut levels: Vec<f64> =
        walkers.iter().map(|walker| walker.level).filter(|level| level.is_finite()).collect();
    levels.get(numbers + 1)?;
    let lowest = median(&mut levels) - 8.0 - numbers as f64;
    let kept: Vec<Walker> =
        walkers.iter().filter(|walker| walker.level >= lowest).cloned().collect();
    for stray in walkers.iter_mut().filter(|walker| walker.level < lowest) {
        stray.clone_from(&kept[below(rng, kept.len() as u64) as usize]);
    }
    Some(())
}

/// Each walker of one `half` tries a step along the difference of two in the other. Returns how many move.
fn advance(
    walkers: &mut [Walker],
    half: usize,
    likelihood: &Likelihood<'_>,
    rng: &mut Rng,
) -> usize {
    let (first, second) = walkers.split_at_mut(WALKERS / 2);
    let (own, others) = if half == 0 { (first, second) } else { (second, first) };
    let proposal = |walker: &Walker| {
        let from = below(rng, others.len() as u64);
        let [from, to] = [from, other_than(rng, others.len() as u64, from)]
            .map(|at| &others[at as usize].fractions);
        // About the best length for a normal target, and often less, for one that is curved.
        let length = 2.0 * unit(rng) * unit(rng).sqrt() * 2.38 / (2.0 * from.len() as f64).sqrt();
        walker
            .fractions
            .iter()
            .zip(from.iter().zip(to))
            .map(|(own, (from, to))| own + length * (to - from))
            .collect()
    };
    let proposals = walkers_at(own.iter().map(proposal).collect(), likelihood);
    let mut moves = 0;
    for (walker, proposal) in own.iter_mut().zip(proposals) {
        if libm::log(unit(rng)) < proposal.level - walker.level {
            *walker = proposal;
            moves += 1;
        }
    }
    moves
}
