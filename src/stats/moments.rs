//! Means and spreads that hold for values from 1e-300 to 1e300, in a fixed order of operations.

use crate::numeric::interval::Interval;
use crate::numeric::simd::vectorized;

const SUM_LANES: usize = 8;

/// Folds `values` into eight interleaved accumulators, which lets the loop vectorize.
#[inline(always)]
fn fold_lanes(values: &[f64], start: f64, fold: impl Fn(f64, f64) -> f64) -> [f64; SUM_LANES] {
    let mut lanes = [start; SUM_LANES];
    let (blocks, rest) = values.as_chunks::<SUM_LANES>();
    for block in blocks {
        for lane in 0..SUM_LANES {
            lanes[lane] = fold(lanes[lane], block[lane]);
        }
    }
    for (lane, &value) in lanes.iter_mut().zip(rest) {
        *lane = fold(*lane, value);
    }
    lanes
}

#[inline(always)]
pub(super) fn sum_of(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let [a, b, c, d, e, f, g, h] = fold_lanes(values, 0.0, |sum, value| sum + term(value));
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The mean of at least one value. Equal values give exactly that value.
#[inline(always)]
pub fn mean(values: &[f64]) -> f64 {
    if let [only] = values { *only } else { mean_of_several(values) }
}

fn mean_of_several(values: &[f64]) -> f64 {
    let first = values[0];
    let n = values.len() as f64;
    let mean = first
        + vectorized(
            #[inline(always)]
            || sum_of(values, |value| value - first),
        ) / n;
    if mean.is_finite() { mean } else { values.iter().map(|value| value / n).sum() }
}

/// The least and the greatest of at least one value.
pub fn range(values: &[f64]) -> Interval {
    let least =
        fold_lanes(values, values[0], |least, value| if value < least { value } else { least });
    let most = fold_lanes(values, values[0], |most, value| if value > most { value } else { most });
    Interval::new(
        least.into_iter().fold(values[0], f64::min),
        most.into_iter().fold(values[0], f64::max),
    )
}

/// The median of at least one value. Reorders `values`.
pub fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 {
        return upper;
    }
    f64::midpoint(below.iter().copied().fold(f64::NEG_INFINITY, f64::max), upper)
}

/// A sample's size, mean and spread.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Moments {
    pub count: u64,
    pub mean: f64,
    /// The root of the sum of squared deviations. The sum itself would overflow at 1e154.
    pub root: f64,
}

impl Moments {
    pub fn of(values: &[f64]) -> Self {
        if values.len() < 2 {
            return values.first().map_or(Self::default(), |&mean| Self::single(mean));
        }
        let mean = mean(values);
        let squares = vectorized(
            #[inline(always)]
            || sum_of(values, |value| (value - mean) * (value - mean)),
        );
        let root = if (1e-280..1e300).contains(&squares) {
            squares.sqrt()
        } else {
            let scale = values.iter().fold(0.0, |scale, value| (value - mean).abs().max(scale));
            let term = |value: f64| ((value - mean) / scale) * ((value - mean) / scale);
            if scale == 0.0 { 0.0 } else { scale * sum_of(values, term).sqrt() }
        };
        Self { count: values.len() as u64, mean, root }
    }

    pub fn single(value: f64) -> Self {
        Self { count: 1, mean: value, root: 0.0 }
    }

    /// Takes in a further sample (Chan, Golub and LeVeque).
    pub fn merge(&mut self, other: Self) {
        if self.count == 0 || other.count == 0 {
            *self = if self.count == 0 { other } else { *self };
            return;
        }
        let share = other.count as f64 / (self.count + other.count) as f64;
        let gap = other.mean - self.mean;
        let between = gap * (self.count as f64 * share).sqrt();
        let squares = self.root * self.root + other.root * other.root + between * between;
        self.root = if (1e-280..1e300).contains(&squares) {
            squares.sqrt()
        } else {
            libm::hypot(libm::hypot(self.root, other.root), between)
        };
        self.mean += gap * share;
        self.count += other.count;
    }

    /// The sample standard deviation, given two values or more.
    pub fn sd(&self) -> Option<f64> {
        (self.count > 1).then(|| self.root / ((self.count - 1) as f64).sqrt())
    }

    /// The standard error of the mean, given two values or more.
    pub fn se(&self) -> Option<f64> {
        self.sd().map(|sd| sd / (self.count as f64).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_hold_at_every_scale_and_in_parts() {
        for scale in [1e-300, 1.0, 1e300] {
            let values = [2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0, 5.0].map(|v| v * scale);
            let mut parts = Moments::of(&values[..4]);
            parts.merge(Moments::of(&values[4..]));
            for moments in [Moments::of(&values), parts] {
                assert!((moments.mean / scale - 5.0).abs() < 1e-14);
                assert!((moments.sd().unwrap() / scale - 2.0).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn equal_values_have_no_spread() {
        assert_eq!(Moments::of(&[0.1; 77]), Moments { count: 77, mean: 0.1, root: 0.0 });
        assert_eq!(mean(&[-1e308, 1e308]), 0.0);
    }

    #[test]
    fn medians_of_odd_and_even_counts() {
        assert_eq!(median(&mut [3.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(&mut [4.0, 1.0, 3.0, 2.0]), 2.5);
    }
}
