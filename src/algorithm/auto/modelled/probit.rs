//! Models a bound on a `prob` by the probit of the chance of a good scenario.
//!
//! The chance itself is often a cliff between 0 and 1, which a Gaussian process takes for noise. Its
//! probit is a slope. Each fit takes one damped Newton step of the Laplace approximation (Rasmussen
//! and Williams, 2006, section 3.4), in which a sample stands for a normal one that tells as much.

use std::f64::consts::{SQRT_2, TAU};

use crate::goal::ChanceSlacks;
use crate::surrogate::Datum;
use crate::theory::bisect;

/// Probits beyond this count as this, since their chances are 0 or 1 for any budget.
const LARGEST_PROBIT: f64 = 8.0;
/// Halvings that find a probit to the last bits.
const PROBIT_BISECTIONS: usize = 60;

fn density(z: f64) -> f64 {
    libm::exp(-z * z / 2.0) / TAU.sqrt()
}

fn chance_at(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

/// statrs has this, but may use the platform's maths library, whose last bits vary.
fn probit_of(chance: f64) -> f64 {
    bisect(-LARGEST_PROBIT, LARGEST_PROBIT, PROBIT_BISECTIONS, |z| chance_at(z) < chance)
}

/// The Fisher information of one observation about its probit.
fn information(z: f64) -> f64 {
    density(z) * density(z) / (chance_at(z) * chance_at(-z))
}

/// The derivatives of the logarithm of the chance, at some probit.
struct LogChanceDerivatives {
    slope: f64,
    /// The negative curvature.
    bend: f64,
}

fn log_chance_derivatives(z: f64) -> LogChanceDerivatives {
    let near = z.clamp(-LARGEST_PROBIT, LARGEST_PROBIT);
    let slope = density(near) / chance_at(near);
    // Far on the wrong side, the logarithm is a parabola.
    let beyond = (-LARGEST_PROBIT - z).max(0.0);
    LogChanceDerivatives { slope: slope + beyond, bend: slope * (slope + near) }
}

#[derive(Debug, Clone, Copy)]
pub struct Probit {
    /// The slack in a good scenario, and in a bad one.
    good: f64,
    bad: f64,
    /// The probit at which the mean slack is 0.
    boundary: f64,
}

impl Probit {
    /// None if no chance has a slack, or every chance has.
    pub fn of(ChanceSlacks { good, bad }: ChanceSlacks) -> Option<Self> {
        let boundary = || probit_of(-bad / (good - bad));
        (good > 0.0 && bad < 0.0).then(|| Self { good, bad, boundary: boundary() })
    }

    /// The standard deviation of a normal observation that tells as much as one on the boundary.
    pub fn noise(&self) -> f64 {
        1.0 / information(self.boundary).sqrt()
    }

    /// The largest slack, at the rate at which slacks turn into probits on the boundary.
    pub fn largest_slack(&self) -> f64 {
        self.good / (self.good - self.bad) / density(self.boundary)
    }

    /// Turns a mean slack into a distance from the boundary in probits, as are the memo's levels.
    pub fn convert(&self, datum: &mut Datum) {
        let share = ((datum.value - self.bad) / (self.good - self.bad)).clamp(0.0, 1.0);
        let z = match datum.memo.level {
            Some(level) => self.boundary + level,
            // Half a scenario of each kind keeps the first guess finite.
            None => probit_of((share * datum.size + 0.5) / (datum.size + 1.0)),
        };
        let good = log_chance_derivatives(z);
        let bad = log_chance_derivatives(-z);
        // No sample counts for less than one on the boundary. Those that the model explains well
        // would otherwise be forgotten, and the next fit would swing back.
        let on_boundary = information(self.boundary);
        let bend = (share * good.bend + (1.0 - share) * bad.bend).max(on_boundary);
        let slope = share * good.slope - (1.0 - share) * bad.slope;
        datum.value = z + slope / bend - self.boundary;
        datum.size *= bend / on_boundary;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Space, Variable};
    use crate::surrogate::{Frame, Memo};

    /// The slacks of `prob(..) <= 0.05`.
    const ONE_IN_TWENTY: ChanceSlacks = ChanceSlacks { good: 0.05, bad: -0.95 };

    #[test]
    fn the_boundary_and_its_noise_match_the_normal_tables() {
        let probit = Probit::of(ONE_IN_TWENTY).unwrap();
        assert!((probit.boundary - 1.644_853_627).abs() < 1e-8);
        assert!((probit.noise() - 0.0475_f64.sqrt() / 0.103_135_640).abs() < 1e-7);
        assert!(Probit::of(ChanceSlacks { good: 0.0, bad: -1.0 }).is_none());
        assert!(Probit::of(ChanceSlacks { good: 1.0, bad: 0.0 }).is_none());
    }

    #[test]
    fn steps_lead_from_any_level_to_the_probit_of_the_share() {
        let space = Space::new(vec![Variable::real("x", 0.0, 1.0)]).unwrap();
        let point = Frame::whole(&space).point(&space, &[0.5]);
        let probit = Probit::of(ONE_IN_TWENTY).unwrap();
        for first in [None, Some(-1e3), Some(0.0), Some(1e3)] {
            let mut memo = Memo::default();
            memo.level = first;
            for _ in 0..60 {
                // Four in five scenarios are good.
                let mut datum =
                    Datum { point: point.clone(), value: -0.15, size: 20.0, scenarios: None, memo };
                probit.convert(&mut datum);
                memo.level = Some(f64::midpoint(datum.value, memo.level.unwrap_or(datum.value)));
            }
            let exact = 0.841_621_234 - 1.644_853_627;
            assert!((memo.level.unwrap() - exact).abs() < 1e-6, "{first:?}: {memo:?}");
        }
    }
}
