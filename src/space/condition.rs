//! `when`: a variable that is searched only where a condition holds. Elsewhere it is *idle*, and has
//! its lowest or first value, so that points which mean the same are the same.

use std::ops::Range;

use super::{Space, Variable, same};
use crate::formula::Formula;
use crate::random::Rng;

/// A condition as the spec gives it.
pub struct When {
    /// Of the variables that it governs.
    pub slots: Range<usize>,
    pub text: String,
    pub formula: Formula,
}

#[derive(Debug, Clone)]
pub struct Condition {
    text: String,
    formula: Formula,
    governed: Vec<GovernedVariable>,
}

/// A searched variable that is idle where a condition does not hold.
#[derive(Debug, Clone)]
struct GovernedVariable {
    first_slot: usize,
    variable: Variable,
}

impl Condition {
    fn holds(&self, x: &[f64]) -> bool {
        self.formula.value(x, 1.0).abs() > 0.0
    }

    fn parts(&self) -> impl Iterator<Item = (Range<usize>, &Variable)> {
        self.governed.iter().map(|GovernedVariable { first_slot, variable }| {
            (*first_slot..first_slot + variable.width(), variable)
        })
    }

    fn governs_input_of(&self, formula: &Formula) -> bool {
        formula.inputs().any(|input| self.parts().any(|(slots, _)| slots.contains(&input)))
    }
}

/// Random points, counted by whether one condition's variables were idle and the constraints met.
#[derive(Clone, Default)]
struct IdleCounts {
    idle: usize,
    feasible_idle: usize,
    feasible_active: usize,
}

impl Space {
    /// Searches the variables in each range of slots only where its formula holds. The error is the
    /// position of a condition that, directly or not, depends on its own variable.
    pub(crate) fn set_conditions(&mut self, given: Vec<When>) -> Result<(), usize> {
        let condition = |When { slots, text, formula }| {
            let governed = self.slots().filter(|(at, _)| slots.contains(at));
            let governed = governed.map(|(first_slot, variable)| GovernedVariable {
                first_slot,
                variable: variable.clone(),
            });
            Condition { text, formula, governed: governed.collect() }
        };
        let mut pending: Vec<Condition> = given.into_iter().map(condition).collect();
        // Of each pending condition, among those given.
        let mut positions: Vec<usize> = (0..pending.len()).collect();
        while !pending.is_empty() {
            let waits_for = |at: usize| {
                pending.iter().position(|other| other.governs_input_of(&pending[at].formula))
            };
            // Going back from any of them ends at one that is ready, or else within a circle.
            let mut at = 0;
            for _ in 0..pending.len() {
                let Some(earlier) = waits_for(at) else { break };
                at = earlier;
            }
            if waits_for(at).is_some() {
                return Err(positions[at]);
            }
            positions.remove(at);
            self.conditions.push(pending.remove(at));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn has_conditions(&self) -> bool {
        !self.conditions.is_empty()
    }

    /// The `when` of the variable at `slot`.
    pub(super) fn condition_on(&self, slot: usize) -> Option<&str> {
        let governs =
            |condition: &&Condition| condition.governed.iter().any(|own| own.first_slot == slot);
        self.conditions.iter().find(governs).map(|condition| condition.text.as_str())
    }

    /// Gives the idle variables their lowest or first values.
    #[inline]
    pub(crate) fn settle(&self, x: &mut [f64]) {
        for condition in &self.conditions {
            if !condition.holds(x) {
                for (slots, variable) in condition.parts() {
                    variable.domain.reset(&mut x[slots]);
                }
            }
        }
    }

    /// As `settle`, after a move from `from`. A variable that the move has woken is drawn anew, as if
    /// it had wandered while idle, which keeps a symmetric move symmetric.
    #[inline]
    pub(crate) fn settle_move(&self, from: &[f64], x: &mut [f64], rng: &mut Rng) {
        for condition in &self.conditions {
            let holds = condition.holds(x);
            let held = condition.holds(from);
            for (slots, variable) in condition.parts() {
                if !holds {
                    variable.domain.reset(&mut x[slots]);
                } else if !held {
                    variable.domain.draw(rng, &mut x[slots]);
                }
            }
        }
    }

    pub(super) fn is_settled(&self, x: &[f64]) -> bool {
        !self.has_conditions() || {
            let mut settled = x.to_vec();
            self.settle(&mut settled);
            same(x, &settled)
        }
    }

    /// A variable that the constraints seem to refuse wherever it is idle, but not elsewhere.
    pub(crate) fn never_idle(&self) -> Option<&Variable> {
        /// The random points that are tried.
        const CONDITION_PROBES: usize = 500;
        /// Fewer refusals could be chance.
        const ENOUGH: usize = 30;
        let is_read = |condition: &&Condition| {
            self.constraints.iter().any(|each| condition.governs_input_of(&each.formula))
        };
        let suspects: Vec<&Condition> = self.conditions.iter().filter(is_read).collect();
        if suspects.is_empty() {
            return None;
        }
        let mut rng = Rng::new(0);
        let mut x = vec![0.0; self.dimension];
        let mut counts = vec![IdleCounts::default(); suspects.len()];
        for _ in 0..CONDITION_PROBES {
            self.draw(&mut rng, &mut x);
            let is_feasible = self.repair(None, &mut x);
            for (condition, counts) in suspects.iter().zip(&mut counts) {
                if condition.holds(&x) {
                    counts.feasible_active += usize::from(is_feasible);
                } else {
                    counts.idle += 1;
                    counts.feasible_idle += usize::from(is_feasible);
                }
            }
        }
        let found = counts.iter().position(|counts| {
            counts.idle >= ENOUGH && counts.feasible_idle == 0 && counts.feasible_active >= ENOUGH
        })?;
        suspects[found].parts().next().map(|(_, variable)| variable)
    }

    /// The slots of the variables that are idle at `x`.
    pub(crate) fn idle_slots<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = usize> + 'a {
        let idle = self.conditions.iter().filter(|condition| !condition.holds(x));
        idle.flat_map(|condition| condition.parts().flat_map(|(slots, _)| slots))
    }
}
