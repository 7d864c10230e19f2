//! Constraints on outputs, and the order that they give to exact observations.

use crate::formula::Ends;
use crate::stats::Z_975;

/// All that an algorithm may know of a constraint on outputs.
#[derive(Debug, Clone)]
pub struct OutputConstraint {
    pub text: String,
    pub strict: bool,
    /// Only a bound on a `prob` has these.
    pub chance: Option<ChanceSlacks>,
    /// What its statistics need for an interval, or 0 if it bounds a mean.
    pub fewest_runs: u64,
    /// The thinnest tail that it looks at, as a share of runs.
    pub tail: Option<f64>,
}

/// The two slacks that a bound on a `prob` can have in one scenario.
#[derive(Debug, Clone, Copy)]
pub struct ChanceSlacks {
    /// The greater.
    pub good: f64,
    pub bad: f64,
}

impl ChanceSlacks {
    /// None unless the slack depends on one `prob`, and on no variable.
    pub(super) fn of(ends: &Ends) -> Option<Self> {
        let is_constant = ends.formulas.iter().all(|end| end.inputs().next().is_none());
        if !ends.is_chance || !is_constant {
            return None;
        }
        let [a, b] = ends.formulas.each_ref().map(|end| end.value(&[], 1.0));
        Some(Self { good: a.max(b), bad: a.min(b) })
    }
}

impl OutputConstraint {
    pub fn is_met_by(&self, slack: f64) -> bool {
        slack > 0.0 || slack == 0.0 && !self.strict
    }

    /// The smallest sample that could show it to be met. With no bad scenario among n, Wilson's
    /// interval still allows a chance of z^2 / (n + z^2).
    pub fn fewest_observations(&self) -> u64 {
        /// With fewer, Student's interval is over 1.4 standard deviations wide.
        const FOR_A_MEAN: u64 = 10;
        match self.chance {
            Some(ChanceSlacks { good, bad }) if good > 0.0 => {
                (Z_975 * Z_975 * -bad / good).ceil() as u64
            }
            Some(_) => u64::MAX,
            None => FOR_A_MEAN.max(self.fewest_runs),
        }
    }
}

/// How good a point is by its means. Less is better, and the first field decides before the second.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Score {
    /// By how much the slacks fall short in all. It is 0 only if every constraint is met.
    pub violation: f64,
    pub loss: f64,
}

impl Score {
    /// A point that has no `slacks`, as no call worked there, comes last.
    #[inline]
    pub fn new(
        constraints: &[OutputConstraint],
        loss: f64,
        slacks: impl ExactSizeIterator<Item = f64>,
    ) -> Self {
        let unknown = if slacks.len() == constraints.len() { 0.0 } else { f64::INFINITY };
        let broken = constraints.iter().zip(slacks).filter(|(each, slack)| !each.is_met_by(*slack));
        let violation = broken.fold(unknown, |sum, (_, slack)| sum + f64::MIN_POSITIVE - slack);
        Self { violation, loss }
    }
}
