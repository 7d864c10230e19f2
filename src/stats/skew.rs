//! The skewness of a sample, and an interval of its mean that allows for it.
//!
//! Student's interval falls short on the side of a long tail, since a sample that misses the tail
//! has both a low mean and a small spread. Hall's cubic transformation (1992) corrects for that.

use super::moments::sum_of;
use super::{Interval, Level, Moments, ROUNDING};

/// A sample supports an interval if it has this many values for each unit of its squared skewness.
/// Cochran's rule asks 25 for the uncorrected one.
const VALUES_PER_SQUARE: f64 = 20.0;
/// A skewness within this many of its standard errors under normal noise is put down to chance.
const BY_CHANCE: f64 = 3.0;

/// The skewness of fewer values is mostly chance, and corrects nothing.
const FEWEST_FOR_SKEWNESS: u64 = 10;

/// The third central moment, over the cube of the root of the second.
#[derive(Debug, Clone, Copy, Default)]
pub struct Skewness(pub f64);

/// Whether rounding could explain all of the spread.
fn is_flat(sample: &Moments) -> bool {
    sample.sd().is_none_or(|sd| sd <= ROUNDING * sample.mean.abs())
}

impl Skewness {
    /// Of `values`, whose moments are `sample`.
    pub fn of(values: &[f64], sample: &Moments) -> Self {
        let inverse = sample.root.recip();
        if values.len() < 3 || !inverse.is_finite() {
            return Self(0.0);
        }
        let cube = |deviation: f64| deviation * deviation * deviation;
        Self(
            (values.len() as f64).sqrt()
                * sum_of(values, |value| cube((value - sample.mean) * inverse)),
        )
    }

    /// Of two samples together, whose moments are `whole` (Pébay, 2008).
    pub fn merged(parts: [(Self, Moments); 2], whole: &Moments) -> Self {
        if !whole.root.is_normal() {
            return Self(0.0);
        }
        let cubes = |(Self(skewness), part): (Self, Moments)| {
            let count = part.count as f64;
            let root = part.root / whole.root;
            let shift = (part.mean - whole.mean) / whole.root;
            skewness * root * root * root / count.sqrt()
                + shift * (3.0 * root * root + count * shift * shift)
        };
        Self(
            (whole.count as f64).sqrt()
                * parts.into_iter().filter(|(_, part)| part.count > 0).map(cubes).sum::<f64>(),
        )
    }

    /// The interval of the mean: Student's, lengthened to Hall's on the side of the tail.
    pub fn interval(self, sample: &Moments, level: Level) -> Option<Interval> {
        let student @ Interval { low, high } = level.t_interval(sample)?;
        let bend = self.0.abs() / (3.0 * (sample.count as f64).sqrt());
        if is_flat(sample) || sample.count < FEWEST_FOR_SKEWNESS || bend < 1e-9 || !bend.is_finite()
        {
            return Some(student);
        }
        let se = sample.se()?;
        let t = (high - sample.mean) / se;
        let reach = se * (1.0 - libm::cbrt(1.0 - 3.0 * bend * (t + bend / 2.0))) / bend;
        Some(if self.0 > 0.0 {
            Interval::new(low, (sample.mean + reach).clamp(high, f64::MAX))
        } else {
            Interval::new((sample.mean - reach).clamp(f64::MIN, low), high)
        })
    }

    /// The size of a sample that would support an interval, if one of `size` is too small. The
    /// skewness is that of `sample`.
    pub fn size_needed(self, sample: &Moments, size: u64) -> Option<u64> {
        let n = sample.count as f64;
        let by_chance = BY_CHANCE * (6.0 * (n - 2.0) / ((n + 1.0) * (n + 3.0))).sqrt();
        let needed = (VALUES_PER_SQUARE * self.0 * self.0).ceil() as u64;
        (!is_flat(sample) && self.0.abs() > by_chance && needed > size).then_some(needed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, normal, unit};
    use crate::testing::plausible;

    fn shape(values: &[f64]) -> (Skewness, Moments) {
        let moments = Moments::of(values);
        (Skewness::of(values, &moments), moments)
    }

    #[test]
    fn a_share_of_ones_has_the_known_skewness_at_every_scale_and_in_parts() {
        let exact = (1.0 - 2.0 * 0.2) / f64::sqrt(0.2 * 0.8);
        for scale in [1e-200, -1.0, 1e200] {
            let values = [0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0].map(|v| v * scale);
            let (whole, moments) = shape(&values);
            for cut in 0..10 {
                let merged =
                    Skewness::merged([shape(&values[..cut]), shape(&values[cut..])], &moments);
                assert!(
                    [whole, merged]
                        .iter()
                        .all(|Skewness(found)| (found - scale.signum() * exact).abs() < 1e-12)
                );
            }
        }
    }

    #[test]
    fn the_interval_covers_where_that_of_student_does_not() {
        const TRIALS: usize = 20_000;
        let mut rng = Rng::new(1);
        let mut covered = [0; 2];
        for _ in 0..TRIALS {
            let values: Vec<f64> = (0..20).map(|_| libm::log(unit(&mut rng))).collect();
            let (skewness, moments) = shape(&values);
            for (count, interval) in covered
                .iter_mut()
                .zip([skewness.interval(&moments, Level::USUAL), Level::USUAL.t_interval(&moments)])
            {
                *count += usize::from(interval.is_some_and(|interval| interval.contains(-1.0)));
            }
        }
        assert!(
            covered[0] * 100 >= TRIALS * 95 || plausible(covered[0], TRIALS, 0.95),
            "{covered:?}"
        );
        assert!(!plausible(covered[1], TRIALS, 0.95));
    }

    #[test]
    fn a_long_tail_is_doubted_and_normal_noise_seldom_is() {
        let mut rng = Rng::new(2);
        let mut doubts = |shape_of: fn(f64) -> f64| {
            let mut is_doubted = || {
                let values: Vec<f64> = (0..200).map(|_| shape_of(normal(&mut rng))).collect();
                let (skewness, moments) = shape(&values);
                skewness.size_needed(&moments, 200).is_some()
            };
            (0..1000).filter(|_| is_doubted()).count()
        };
        assert!(doubts(|z| libm::exp(2.0 * z)) >= 950);
        assert_eq!(doubts(|z| z), 0);
    }
}
