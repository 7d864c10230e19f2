//! What a condition requires: its linear comparisons, and how far a point is from meeting it.

use std::collections::BTreeMap;

use super::program::Formula;
use super::step::{Binary, Step, Unary};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Below,
    AtMost,
    Equal,
}

/// A weight times the number at a position of a point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Term {
    pub at: usize,
    pub weight: f64,
}

/// A weighted sum of inputs, in a relation to a bound.
#[derive(Debug, Clone, PartialEq)]
pub struct Linear {
    /// In the order of their inputs.
    pub terms: Vec<Term>,
    pub relation: Relation,
    pub bound: f64,
}

impl Formula {
    /// The comparisons that must all hold, each as `Some` if it is linear.
    pub fn requirements(&self) -> Vec<Option<Linear>> {
        let mut pending = vec![self.steps.len() - 1];
        let mut found = Vec::new();
        let mut visited = vec![false; self.steps.len()];
        while let Some(at) = pending.pop() {
            if visited[at] {
                continue;
            }
            visited[at] = true;
            match self.steps[at] {
                Step::Binary(Binary::Min, a, b) => pending.extend([b, a]),
                Step::Binary(Binary::Less, a, b) => found.push(self.linear(a, Relation::Below, b)),
                Step::Binary(Binary::LessOrEqual, a, b) => {
                    found.push(self.linear(a, Relation::AtMost, b))
                }
                Step::Binary(Binary::Equal, a, b) => found.push(self.linear(a, Relation::Equal, b)),
                Step::Binary(Binary::NotEqual | Binary::Max, ..) => found.push(None),
                // A part of a chain that names only fixed variables.
                Step::Constant(bits) if f64::from_bits(bits) == 1.0 => {}
                _ => return vec![None],
            }
        }
        found
    }

    /// Hands each step's weight down to its operands, the latest step first.
    fn linear(&self, left: usize, relation: Relation, right: usize) -> Option<Linear> {
        let constant = |at: usize| self.steps[at].constant();
        let mut weights = BTreeMap::from([(left, 1.0)]);
        let mut terms = Vec::new();
        let mut bound = 0.0;
        *weights.entry(right).or_default() -= 1.0;
        while let Some((at, weight)) = weights.pop_last() {
            let mut pass = |operand: usize, factor: f64| {
                *weights.entry(operand).or_default() += weight * factor
            };
            match self.steps[at] {
                Step::Constant(bits) => bound -= weight * f64::from_bits(bits),
                Step::Input(_) if weight == 0.0 => {}
                Step::Input(slot) => terms.push(Term { at: slot, weight }),
                Step::Unary(Unary::Negate, a) => pass(a, -1.0),
                Step::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                    pass(a, 1.0);
                    pass(b, if op == Binary::Add { 1.0 } else { -1.0 });
                }
                Step::Binary(Binary::Multiply, a, b) => match constant(a) {
                    Some(factor) => pass(b, factor),
                    None => pass(a, constant(b)?),
                },
                Step::Binary(Binary::Divide, a, b) => pass(a, 1.0 / constant(b)?),
                _ => return None,
            }
        }
        terms.sort_by_key(|term| term.at);
        let is_finite = bound.is_finite() && terms.iter().all(|term| term.weight.is_finite());
        is_finite.then_some(Linear { terms, relation, bound })
    }

    /// 0 where the condition holds, and otherwise the gaps between the sides that it compares.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let values = self.step_values(x);
        let mut gaps = Vec::<f64>::with_capacity(self.steps.len());
        for (step, value) in self.steps.iter().zip(&values) {
            gaps.push(match *step {
                _ if value.is_nan() => f64::INFINITY,
                _ if *value != 0.0 => 0.0,
                Step::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, a, b) => {
                    (values[a] - values[b]).abs().max(f64::MIN_POSITIVE)
                }
                Step::Binary(Binary::Min | Binary::Multiply, a, b) => gaps[a] + gaps[b],
                Step::Binary(Binary::Max | Binary::Add, a, b) => gaps[a].min(gaps[b]),
                _ => 1.0,
            });
        }
        gaps[gaps.len() - 1]
    }
}
