//! Where calls failed: for each variable, the one split that best sets the failures apart.

use super::{Tried, TriedPoint};
use crate::calls::FailedCalls;
use crate::space::{Space, Variable};

/// A split is clear from this G statistic. It is the best of many, so the usual 3.84 would not do.
const CLEAR_SPLIT_G: f64 = 20.0;

/// The side on which failures are more common. Values are as a solution holds them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Divide {
    AtLeast(f64),
    AtMost(f64),
    Equal(f64),
}

pub struct FailureSplit<'a> {
    pub slot: usize,
    pub variable: &'a Variable,
    pub divide: Divide,
    pub inside: FailedCalls,
    pub outside: FailedCalls,
    strength: f64,
}

impl FailureSplit<'_> {
    pub fn is_clear(&self) -> bool {
        self.strength >= CLEAR_SPLIT_G
    }
}

/// Calls at one point are no independent evidence, so a point counts for at most this many.
const WEIGHT: u64 = 5;

#[derive(Clone, Copy, Default)]
struct SplitSide {
    calls: FailedCalls,
    weight: f64,
    failed_weight: f64,
}

impl SplitSide {
    fn add(mut self, point: &&TriedPoint<'_>) -> Self {
        let weight = point.calls.min(WEIGHT) as f64;
        self.calls.add(FailedCalls { failures: point.failures, calls: point.calls });
        self.weight += weight;
        self.failed_weight += weight * point.failures as f64 / point.calls as f64;
        self
    }

    fn without(self, part: Self) -> Self {
        let calls = FailedCalls {
            failures: self.calls.failures - part.calls.failures,
            calls: self.calls.calls - part.calls.calls,
        };
        Self {
            calls,
            weight: self.weight - part.weight,
            failed_weight: self.failed_weight - part.failed_weight,
        }
    }

    fn rate(self) -> f64 {
        self.failed_weight / self.weight
    }

    fn log_likelihood(self) -> f64 {
        let term =
            |count: f64| if count > 1e-9 { count * libm::log(count / self.weight) } else { 0.0 };
        term(self.failed_weight) + term(self.weight - self.failed_weight)
    }
}

/// Clearest first. A permutation has none.
pub fn failure_splits<'a>(space: &'a Space, tried: &Tried<'_>) -> Vec<FailureSplit<'a>> {
    let mut points: Vec<&TriedPoint<'_>> =
        tried.points.iter().filter(|point| !point.is_infeasible).collect();
    let all = points.iter().fold(SplitSide::default(), SplitSide::add);
    let mut splits = Vec::new();
    for (slot, variable) in space.slots().filter(|(_, variable)| !variable.domain.is_permutation())
    {
        points.sort_by(|a, b| a.x[slot].total_cmp(&b.x[slot]));
        let mut below = SplitSide::default();
        let mut sides = Vec::new();
        for equal in points.chunk_by(|a, b| a.x[slot] == b.x[slot]) {
            let value = equal[0].x[slot];
            if variable.domain.is_numeric() {
                sides.push((Divide::AtLeast(value), all.without(below)));
                below = equal.iter().fold(below, SplitSide::add);
                sides.push((Divide::AtMost(value), below));
            } else {
                sides.push((
                    Divide::Equal(value),
                    equal.iter().fold(SplitSide::default(), SplitSide::add),
                ));
            }
        }
        let split = |(divide, inside): (Divide, SplitSide)| {
            let outside = all.without(inside);
            let strength =
                2.0 * (inside.log_likelihood() + outside.log_likelihood() - all.log_likelihood());
            (outside.calls.calls > 0 && inside.rate() > outside.rate()).then_some(FailureSplit {
                slot,
                variable,
                divide,
                inside: inside.calls,
                outside: outside.calls,
                strength,
            })
        };
        splits.extend(
            sides.into_iter().filter_map(split).max_by(|a, b| a.strength.total_cmp(&b.strength)),
        );
    }
    splits.sort_by(|a, b| b.strength.total_cmp(&a.strength));
    splits
}
