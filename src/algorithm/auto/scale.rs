//! Finds the scale of a problem from a start that beats every point of a design.
//!
//! Then the bounds may be far too wide, or the start may lie in a narrow valley. So ever shorter
//! steps are tried from it, each in both directions, until one does as well as the start itself.

use super::cube::numeric;
use super::inside::pull_in;
use crate::goal::Score;
use crate::random::{RandomKey, below};
use crate::space::Space;

/// Each step is this many times shorter than the last, and the first than the ranges.
const SHORTENING: f64 = 4.0;
/// The last of so many is at the limit of precision.
const MOST_STEPS: usize = 22;
/// Each length has a sample at the start, which shows the noise, and one in each direction.
const PROBES: usize = 3;

/// What the probes have found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    /// The shortest step that did worse than the start, as a share of the ranges. 1 if all did.
    pub step: f64,
    /// How many probes it took.
    pub probes: usize,
}

fn step_of(length: usize) -> f64 {
    libm::pow(SHORTENING, -(length as f64))
}

/// The probe with this `number`, from 0.
pub fn probe(space: &Space, start: &[f64], number: usize, key: RandomKey) -> Vec<f64> {
    let mut x = start.to_vec();
    let step = [0.0, 1.0, -1.0][number % PROBES] * step_of(1 + number / PROBES);
    let mut rng = key.child((number / PROBES) as u64).rng();
    for (at, domain) in numeric(space).filter(|_| step != 0.0) {
        let step = if below(&mut rng, 2) == 0 { step } else { -step };
        x[at] = domain.at_fraction((domain.fraction_of(start[at]) + step).clamp(0.0, 1.0));
    }
    pull_in(space, start, &mut x);
    x
}

/// From the `scores` of the first probes, which are None where one gave no value. None while more
/// are needed.
pub fn found(scores: &[Option<Score>]) -> Option<Scale> {
    let mut worst = None;
    for (length, probes) in scores.as_chunks::<PROBES>().0.iter().enumerate() {
        let [start, steps @ ..] = probes;
        worst = if *start > worst { *start } else { worst };
        let probes = PROBES * (length + 1);
        if steps.iter().any(|score| score.is_some() && *score <= worst) {
            return Some(Scale { step: step_of(length), probes });
        } else if length == MOST_STEPS {
            // The start is the best of its neighborhood at every scale, so only a far point can beat it.
            return Some(Scale { step: 1.0, probes });
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Variable;

    #[test]
    fn the_scale_is_the_distance_to_the_optimum_whatever_the_bounds() {
        for bound in [1e2, 1e6, 1e11] {
            let space = Space::new(vec![Variable::real("x", -bound, bound)]).unwrap();
            let score = |number| {
                let x = probe(&space, &[1.0], number, RandomKey::of(1, 0));
                Some(Score { violation: 0.0, loss: x[0] * x[0] })
            };
            let scores: Vec<_> = (0..80).map(score).collect();
            let Scale { step, probes } = found(&scores).unwrap();
            // From 1, a step does worse if it is longer than 2.
            assert!((2.0..=2.0 * SHORTENING).contains(&(step * 2.0 * bound)), "{bound}: {step}");
            assert_eq!(found(&scores[..probes - 1]), None);
        }
    }
}
