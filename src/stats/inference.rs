//! Intervals, t-tests and the analysis of variance.

use std::cell::Cell;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::beta::checked_beta_reg;

use super::{Interval, Moments};

/// The 97.5% point of the normal distribution.
pub const Z_975: f64 = 1.959_963_984_540_054;

/// Rounds to 40 bits. statrs may use the platform's maths library, whose last bits vary.
fn settle(value: f64) -> f64 {
    f64::from_bits((value.to_bits() + (1 << 11)) & !((1 << 12) - 1))
}

/// How sure an interval is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Level {
    /// The chance that it misses on one given side.
    pub tail: f64,
}

impl Default for Level {
    fn default() -> Self {
        Self::USUAL
    }
}

impl Level {
    /// 95%.
    pub const USUAL: Self = Self { tail: 0.025 };

    /// The normal point with this tail above it.
    pub fn z(self) -> f64 {
        if self == Self::USUAL { Z_975 } else { settle(-Normal::standard().inverse_cdf(self.tail)) }
    }

    /// The same of Student's t.
    pub fn t(self, freedom: u64) -> f64 {
        let n = freedom as f64;
        let z = self.z();
        let z2 = z * z;
        match StudentsT::new(0.0, 1.0, n) {
            Ok(t) if freedom < 1000 => settle(t.inverse_cdf(1.0 - self.tail)),
            // statrs drifts as the freedom grows, while this expansion (Fisher, 1925) is good to 1e-11.
            _ => {
                let first = z * (z2 + 1.0) / 4.0;
                let second = z * ((5.0 * z2 + 16.0) * z2 + 3.0) / 96.0;
                let third = z * (((3.0 * z2 + 19.0) * z2 + 17.0) * z2 - 15.0) / 384.0;
                z + (first + (second + third / n) / n) / n
            }
        }
    }

    /// Student's interval of a mean, given two values or more.
    pub fn t_interval(self, sample: &Moments) -> Option<Interval> {
        thread_local! {
            /// A table asks for the same quantile in every row, and statrs finds it by iteration.
            static LAST: Cell<Quantile> =
                const { Cell::new(Quantile { level: Level::USUAL, count: 0, t: 0.0 }) };
        }
        let se = sample.se()?;
        if LAST.get().count != sample.count || LAST.get().level != self {
            LAST.set(Quantile { level: self, count: sample.count, t: self.t(sample.count - 1) });
        }
        let half = LAST.get().t * se;
        Some(Interval::new((sample.mean - half).max(f64::MIN), (sample.mean + half).min(f64::MAX)))
    }

    /// Wilson's interval of a rate.
    pub fn wilson(self, successes: u64, trials: u64) -> Interval {
        let s = successes as f64;
        let n = trials as f64;
        let z = self.z();
        let z2 = z * z;
        let centre = (s + z2 / 2.0) / (n + z2);
        let half = z * (s * (n - s) / n + z2 / 4.0).sqrt() / (n + z2);
        let low = if successes == 0 { 0.0 } else { centre - half };
        let high = if successes == trials { 1.0 } else { centre + half };
        Interval { low, high }
    }
}

/// A point of t for a sample of `count`.
#[derive(Clone, Copy)]
struct Quantile {
    level: Level,
    count: u64,
    t: f64,
}

/// At 95%.
pub fn t_interval(sample: &Moments) -> Option<Interval> {
    Level::USUAL.t_interval(sample)
}

/// At 95%.
pub fn wilson(successes: u64, trials: u64) -> Interval {
    Level::USUAL.wilson(successes, trials)
}

/// The size of the t statistic for "the mean is zero": 0 or infinite when there is no spread.
fn t_statistic(sample: &Moments) -> Option<f64> {
    let se = sample.se()?;
    Some(if sample.mean == 0.0 { 0.0 } else { sample.mean.abs() / se })
}

fn normal_p(z: f64) -> f64 {
    libm::erfc(z * std::f64::consts::FRAC_1_SQRT_2)
}

fn student_p(t: f64, freedom: u64) -> f64 {
    let n = freedom as f64;
    if freedom >= 100_000 {
        return normal_p(t);
    }
    settle(checked_beta_reg(n / 2.0, 0.5, n / (n + t * t)).unwrap_or(0.0))
}

/// The two-sided p-value for "the mean is zero", given two values or more. With no spread it is
/// 1 if the mean is zero, and otherwise 0.
pub fn t_p_value(sample: &Moments) -> Option<f64> {
    Some(student_p(t_statistic(sample)?, sample.count - 1))
}

/// A paired t-test at a fixed level, which seldom has to compute a p-value.
#[derive(Debug, Clone, Copy)]
pub struct PairedTest {
    level: f64,
    /// The critical value lies between these, for every sample from the smallest size up.
    bracket: Interval,
}

impl PairedTest {
    pub fn new(level: f64, smallest_sample: u64) -> Self {
        let critical = |p: &dyn Fn(f64) -> f64| {
            (0..100).fold(Interval::new(0.0, 1e15), |Interval { low, high }, _| {
                let middle = f64::midpoint(low, high);
                if p(middle) >= level {
                    Interval::new(middle, high)
                } else {
                    Interval::new(low, middle)
                }
            })
        };
        let widest = critical(&|t| student_p(t, smallest_sample - 1)).high;
        Self { level, bracket: Interval::new(critical(&normal_p).low, widest) }
    }

    /// Whether the p-value of these differences is at least the level.
    pub fn cannot_tell(&self, differences: &Moments) -> bool {
        let Some(t) = t_statistic(differences) else { return true };
        t <= self.bracket.low
            || (t <= self.bracket.high && student_p(t, differences.count - 1) >= self.level)
    }
}

/// The p-value of a one-way analysis of variance, for two groups or more of two values or more.
pub fn anova_p(groups: &[Moments]) -> f64 {
    let mut means = Moments::default();
    let mut within = 0.0;
    for group in groups {
        means.merge(Moments { root: 0.0, ..*group });
        within = libm::hypot(within, group.root);
    }
    if means.root == 0.0 {
        return 1.0;
    }
    let between_freedom = groups.len() as f64 - 1.0;
    let within_freedom = means.count as f64 - groups.len() as f64;
    let ratio = (means.root / within) * (means.root / within);
    if within_freedom >= 1e5 {
        let chi_square = ratio * within_freedom;
        let p = statrs::function::gamma::checked_gamma_ur(between_freedom / 2.0, chi_square / 2.0);
        return settle(p.unwrap_or(if chi_square > 1.0 { 0.0 } else { 1.0 }));
    }
    let p = checked_beta_reg(within_freedom / 2.0, between_freedom / 2.0, 1.0 / (1.0 + ratio));
    settle(p.unwrap_or(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    // The expected values come from SciPy.
    #[test]
    fn quantiles_and_p_values_match_scipy() {
        for (freedom, expected) in [
            (1, 12.70620473617),
            (2, 4.30265272975),
            (9, 2.26215716280),
            (99, 1.98421695159),
            (999, 1.96234146113),
            (1000, 1.96233908083),
            (50000, 1.96001143109),
            (10000000, 1.95996422177),
        ] {
            assert!((Level::USUAL.t(freedom) - expected).abs() < 1e-9, "{freedom}");
            assert!((student_p(expected, freedom) - 0.05).abs() < 1e-6, "{freedom}");
        }
        for freedom in [9, 5000] {
            assert!((student_p(Level { tail: 1e-4 }.t(freedom), freedom) - 2e-4).abs() < 1e-9);
        }
        let groups = [[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [5.0, 6.0, 9.0]].map(|g| Moments::of(&g));
        assert!((anova_p(&groups) - 0.047465045717).abs() < 1e-9);
        let Interval { low, high } = wilson(9, 100);
        assert!((low - 0.04807254000257).abs() < 1e-12 && (high - 0.16226212852716).abs() < 1e-12);
    }

    #[test]
    fn no_spread_gives_one_or_zero() {
        assert_eq!(t_p_value(&Moments::of(&[0.0; 5])), Some(1.0));
        assert_eq!(t_p_value(&Moments::of(&[2.0; 5])), Some(0.0));
        assert_eq!(anova_p(&[Moments::of(&[2.0; 5]); 3]), 1.0);
        assert_eq!(anova_p(&[Moments::of(&[2.0; 5]), Moments::of(&[3.0; 5])]), 0.0);
    }

    #[test]
    fn the_quick_test_agrees_with_the_p_value() {
        let test = PairedTest::new(0.2, 3);
        for count in [3, 4, 10, 300, 200_000] {
            for step in 0..400 {
                let root = ((count * (count - 1)) as f64).sqrt();
                let sample = Moments { count, mean: f64::from(step) / 100.0, root };
                assert_eq!(test.cannot_tell(&sample), t_p_value(&sample).unwrap() >= 0.2);
            }
        }
    }
}
