//! Formulas whose mean is wanted: what they take from outputs, and from `prob`.

use super::program::Formula;
use super::step::{Binary, Step, Unary};

/// How a step depends on what varies from one observation to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Dependence {
    None,
    /// It is a + b times an output, a `prob` or a comparison, with a and b the same in every observation.
    Linear(usize),
    /// Any other, with or without a `prob` in it.
    Other {
        has_chance: bool,
    },
    /// A `prob` goes into a product, a ratio or a function, so that this is no mean.
    BentChance,
}

/// A formula that is linear in one output, `prob` or comparison, at that one's values 0 and 1.
#[derive(Debug, Clone)]
pub struct Ends {
    pub formulas: [Formula; 2],
    pub is_chance: bool,
}

impl Formula {
    /// Whether it names an output or a drawn input, or takes a statistic.
    pub fn names_outputs(&self) -> bool {
        let is_marked = |step: &Step| {
            matches!(step, Step::Unary(Unary::Output | Unary::Drawn | Unary::Chance, _))
        };
        self.steps.iter().any(is_marked) || self.has_statistics()
    }

    pub fn names_drawn_inputs(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Unary(Unary::Drawn, _)))
    }

    pub fn has_chance(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Unary(Unary::Chance, _)))
    }

    /// Whether it divides by an output outside any statistic, so that its mean is a mean of ratios.
    pub fn divides_by_output(&self) -> bool {
        // For each step, whether it varies with an output, and whether it holds such a ratio.
        let mut varies: Vec<bool> = Vec::with_capacity(self.steps.len());
        let mut has_ratio: Vec<bool> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            let any = |flags: &[bool]| step.operands().any(|at| flags[at]);
            let is_over_runs = step.is_statistic() || matches!(step, Step::Unary(Unary::Chance, _));
            let is_output = matches!(step, Step::Unary(Unary::Output, _));
            let ratio = match step {
                Step::Unary(Unary::Measure, a) => has_ratio[a],
                _ if is_over_runs => false,
                Step::Binary(op, ..) if op.compares() => false,
                Step::Binary(Binary::Divide, _, divisor) => varies[divisor] || any(&has_ratio),
                _ => any(&has_ratio),
            };
            has_ratio.push(ratio);
            varies.push(is_output || any(&varies) && !is_over_runs);
        }
        has_ratio[has_ratio.len() - 1]
    }

    /// Whether a `prob` goes into a product, a ratio or a function.
    pub(super) fn bends_chance(&self) -> bool {
        self.dependence() == Dependence::BentChance
    }

    pub fn ends(&self) -> Option<Ends> {
        let Dependence::Linear(marked) = self.dependence() else { return None };
        let formulas = [0.0, 1.0].map(|value: f64| {
            let mut steps = self.steps.clone();
            steps[marked] = Step::Constant(value.to_bits());
            Self::extract(&steps, steps.len() - 1, self.tables.clone())
        });
        Some(Ends { formulas, is_chance: self.is_chance(marked) })
    }

    /// By how much its value at `x` can change when all its `prob`s turn at once.
    pub fn chance_jump(&self, x: &[f64]) -> f64 {
        let mut inputs = x.to_vec();
        inputs.resize(self.inputs().map(|slot| slot + 1).fold(x.len(), usize::max), f64::NAN);
        let values = self.step_values(&inputs);
        let mut jumps = Vec::<f64>::new();
        for step in &self.steps {
            // Whatever scales a `prob` is the same in every observation, and so has its value here.
            jumps.push(match *step {
                Step::Unary(Unary::Chance, _) => 1.0,
                Step::Unary(Unary::Negate | Unary::Output | Unary::Mean | Unary::Measure, a) => {
                    jumps[a]
                }
                Step::Binary(Binary::Add | Binary::Subtract, a, b) => jumps[a] + jumps[b],
                Step::Binary(Binary::Multiply, a, b) if jumps[a] > 0.0 => {
                    jumps[a] * values[b].abs()
                }
                Step::Binary(Binary::Multiply, a, b) if jumps[b] > 0.0 => {
                    jumps[b] * values[a].abs()
                }
                Step::Binary(Binary::Divide, a, b) if jumps[a] > 0.0 => jumps[a] / values[b].abs(),
                Step::If(c, a, b) => jumps[if values[c] == 0.0 { b } else { a }],
                _ => 0.0,
            });
        }
        jumps[jumps.len() - 1]
    }

    fn is_chance(&self, step: usize) -> bool {
        matches!(self.steps[step], Step::Unary(Unary::Chance, _))
    }

    fn dependence(&self) -> Dependence {
        use Dependence::{BentChance, Linear, None, Other};
        let has_chance = |of: Dependence| match of {
            Linear(marked) => self.is_chance(marked),
            other => other == Other { has_chance: true },
        };
        let added = |a: Dependence, b: Dependence| match (a, b) {
            (BentChance, _) | (_, BentChance) => BentChance,
            (None, only) | (only, None) => only,
            _ if a == b => a,
            _ => Other { has_chance: has_chance(a) || has_chance(b) },
        };
        let bent = |of: Dependence| match of {
            None | BentChance => of,
            _ if has_chance(of) => BentChance,
            _ => Other { has_chance: false },
        };
        let mut found: Vec<Dependence> = Vec::with_capacity(self.steps.len());
        for (at, step) in self.steps.iter().enumerate() {
            found.push(match *step {
                Step::Unary(Unary::Output | Unary::Chance, a) if found[a] != BentChance => {
                    Linear(at)
                }
                Step::Unary(Unary::Negate | Unary::Mean | Unary::Measure, a) => found[a],
                Step::Unary(Unary::Drawn, _) => Other { has_chance: false },
                Step::Unary(_, a) => bent(found[a]),
                Step::Binary(Binary::Add | Binary::Subtract, a, b) => added(found[a], found[b]),
                Step::Binary(Binary::Multiply, a, b) if found[a] == None => found[b],
                Step::Binary(Binary::Multiply | Binary::Divide, a, b) if found[b] == None => {
                    found[a]
                }
                Step::Binary(op, a, b) => match bent(added(found[a], found[b])) {
                    Other { .. } if op.compares() => Linear(at),
                    other => other,
                },
                Step::If(c, a, b)
                    if added(found[a], found[b]) == None
                        && found[c] == Linear(c)
                        && !self.is_chance(c) =>
                {
                    found[c]
                }
                Step::If(c, a, b) if found[c] == None => added(found[a], found[b]),
                Step::If(c, a, b) => bent(added(found[c], added(found[a], found[b]))),
                Step::Draw(..) => Other { has_chance: false },
                Step::Constant(_) | Step::Iteration | Step::Input(_) | Step::Lookup(..) => None,
            });
        }
        found[found.len() - 1]
    }
}
