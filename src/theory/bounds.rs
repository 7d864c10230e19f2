//! Finite-time guarantees (Lecchini-Visintini, Lygeros and Maciejowski, 2008 and 2010).
//!
//! The objective lies in [0, 1] and is maximized. A point is an approximate domain optimizer if at
//! most a share `alpha` of the domain beats it by more than `epsilon`. Counts that can be
//! astronomic are natural logarithms. Numbers of theorems are those of the 2010 paper.

use std::f64::consts::{LN_2, PI};

use libm::{exp, expm1, lgamma, log, log1p};

use super::bisect;

/// The logarithm of the best delta is sought within this of 0, by so many bisections.
const LN_DELTA_BOUND: f64 = 60.0;
const DELTA_BISECTIONS: usize = 100;

/// What is asked of the target distribution. `share` is the logarithm of alpha.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub epsilon: f64,
    pub share: f64,
    pub sigma: f64,
}

/// ln((1 + delta) / delta).
fn spread(delta: f64) -> f64 {
    log1p(1.0 / delta)
}

impl Goal {
    pub fn new(epsilon: f64, alpha: f64, sigma: f64) -> Self {
        Self { epsilon, share: log(alpha), sigma }
    }

    /// Proposition 5: the goal whose optimizers are within 2 epsilon of the best value, given a
    /// Lipschitz constant times the radius of a ball that holds the domain.
    pub fn in_value(self, dimension: f64, reach: f64) -> Self {
        Self { share: (dimension * (log(self.epsilon) - log(reach))).min(0.0), ..self }
    }

    /// ln(sigma / (1 - sigma)) + ln(1 / alpha).
    fn demand(self) -> f64 {
        log(self.sigma) - log1p(-self.sigma) - self.share
    }

    /// Corollary 3: the J that gives the confidence, before rounding up.
    pub fn j(self, delta: f64) -> f64 {
        let factor = (1.0 + self.epsilon + delta) / self.epsilon;
        (factor * (self.demand() + 2.0 * spread(delta))).max(1.0)
    }

    /// Proposition 6: the delta that makes J least. It is proved for sigma above 0.5.
    pub fn best_delta(self) -> f64 {
        exp(bisect(-LN_DELTA_BOUND, LN_DELTA_BOUND, DELTA_BISECTIONS, |ln_delta| {
            let delta = exp(ln_delta);
            let pull = (1.0 + self.epsilon + delta) / (delta * (1.0 + delta));
            spread(delta) + self.demand() / 2.0 < pull
        }))
    }

    /// Theorem 2: the confidence that the target distribution with this J and delta gives.
    pub fn confidence(self, j: f64, delta: f64) -> f64 {
        let ratio = (1.0 + delta) / (self.epsilon + delta);
        let outside = log((ratio - exp(self.share)).max(0.0)) - self.share;
        let ln_odds_against = outside + spread(delta) - j * log1p(self.epsilon / (1.0 + delta));
        1.0 / (1.0 + exp(ln_odds_against))
    }
}

/// Theorem 1: the radius of a ball whose volume is a share `alpha` of the domain's.
pub fn ball_radius(alpha: f64, volume: f64, dimension: f64) -> f64 {
    exp((lgamma(dimension / 2.0 + 1.0) + log(alpha) + log(volume)) / dimension) / PI.sqrt()
}

/// Theorem 7: the distance from the target after `steps`, where the target's density is at most
/// `m` times the proposal's.
pub fn distance_after(steps: f64, m: f64) -> f64 {
    exp(steps * log1p(-1.0 / m))
}

/// The logarithm of the steps that bring that distance down to `distance`. With `1 / beta` for
/// `m`, this is Proposition 8.
pub fn ln_steps_to(distance: f64, m: f64) -> f64 {
    log((log(distance) / log1p(-1.0 / m)).ceil().max(1.0))
}

/// Proposition 9: the same for any objective.
pub fn ln_steps_for_any(distance: f64, j: f64, delta: f64) -> f64 {
    j * spread(delta) + log(-log(distance))
}

/// How much uniform sampling has to observe.
pub struct UniformSizes {
    /// The logarithm of the number of points.
    pub ln_points: f64,
    /// The observations of each point.
    pub samples: f64,
}

/// Equations 17 and 19: the sizes with which uniform sampling has the confidence `rho`.
pub fn uniform_sizes(goal: Goal, rho: f64, in_value: bool) -> UniformSizes {
    let risk = LN_2 - log1p(-rho);
    let ln_points = match in_value {
        true => log(risk) - goal.share,
        false => log((risk / -log1p(-exp(goal.share))).ceil().max(1.0)),
    };
    let samples = (LN_2 + risk + ln_points) / (2.0 * goal.epsilon * goal.epsilon);
    UniformSizes { ln_points, samples: samples.ceil() }
}

/// The logarithms of all the steps and all the samples that a growing J takes.
pub struct ScheduleTotals {
    pub ln_steps: f64,
    pub ln_samples: f64,
}

/// Section VI: the totals until J_k = floor(ln k) + 1 has passed `j`.
pub fn ln_logarithmic_totals(j: f64) -> ScheduleTotals {
    let rest = -expm1(-j);
    ScheduleTotals { ln_steps: j + log(rest), ln_samples: j + log(j - rest / expm1(1.0)) }
}

/// The same for J_k = floor(k^a).
pub fn ln_algebraic_totals(j: f64, a: f64) -> ScheduleTotals {
    // So many of the largest terms are added one by one, and any others as an integral.
    const TERMS: f64 = 100_000.0;
    let p = 1.0 / a;
    let ln_top = log(j + 1.0) / a;
    let share = |i: f64| libm::pow(i / (j + 1.0), p);
    let rest = (j - TERMS).max(0.0);
    let summed: f64 = (0..(j - rest) as u32).map(|i| share(j - f64::from(i))).sum();
    let integral = if rest > 0.0 { (rest + 0.5) * share(rest + 0.5) / (p + 1.0) } else { 0.0 };
    ScheduleTotals {
        ln_steps: ln_top + log(-expm1(-ln_top)),
        ln_samples: ln_top + log(j - summed - integral),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn best_delta_and_j_match_the_table() {
        for (epsilon, alpha, sigma, delta, j) in [
            (0.01, 0.01, 0.99, 0.152278, 1539.77),
            (0.1, 0.01, 0.99, 0.165748, 165.83),
            (0.05, 0.001, 0.95, 0.149842, 334.22),
        ] {
            let goal = Goal::new(epsilon, alpha, sigma);
            assert!((goal.best_delta() - delta).abs() < 5e-7);
            assert!((goal.j(delta) - j).abs() < 5e-3);
            assert!(goal.confidence(j, delta) >= sigma && goal.confidence(j / 2.0, delta) < sigma);
        }
    }

    #[test]
    fn totals_agree_with_counting() {
        let count = |level: fn(f64) -> f64, j: f64| {
            let levels = (1..).map(|k| level(f64::from(k))).take_while(|&level| level <= j);
            levels.fold((0.0, 0.0), |(steps, samples), level| (steps + 1.0, samples + level))
        };
        for ((steps, samples), totals) in [
            (count(|k| log(k).floor() + 1.0, 12.0), ln_logarithmic_totals(12.0)),
            (count(|k| k.sqrt().floor(), 300.0), ln_algebraic_totals(300.0, 0.5)),
            (count(|k| k, 250_000.0), ln_algebraic_totals(250_000.0, 1.0)),
        ] {
            assert!((totals.ln_steps - log(steps)).abs() < 1e-4);
            assert!((totals.ln_samples - log(samples)).abs() < 1e-4);
        }
    }

    #[test]
    fn small_cases_by_hand() {
        assert!((ball_radius(0.5, 2.0 * PI, 2.0) - 1.0).abs() < 1e-12);
        assert!((ball_radius(0.1, 1.0, 1.0) - 0.05).abs() < 1e-12);
        assert!((exp(ln_steps_to(0.001, 2.0)) - 10.0).abs() < 1e-9);
        let UniformSizes { ln_points, samples } =
            uniform_sizes(Goal::new(0.1, 0.1, 0.99), 0.99, false);
        assert_eq!((exp(ln_points).round(), samples), (51.0, 497.0));
    }
}
