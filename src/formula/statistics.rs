//! Formulas of statistics: splits one into the statistics that it takes, and what it makes of them.

use std::collections::BTreeSet;

use super::program::Formula;
use super::step::{Binary, Step, Unary};
use crate::stats::Statistic;

/// A formula that is no plain mean.
pub struct Combination {
    /// It reads a solution's numbers, and after those the value of each of its `statistics`.
    pub formula: Formula,
    /// Each with what it is taken of.
    pub statistics: Vec<(Statistic, Formula)>,
    pub is_linear: bool,
    /// Whether it squares anything of its statistics but an `sd`, or takes the size of it.
    pub is_distance: bool,
}

/// Why a formula has no value over all runs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Misuse {
    /// A statistic of a statistic.
    Nested,
    /// A single run's value meets a statistic, other than as a term of a sum.
    Bare,
}

/// What a step stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Scope {
    /// The same in every run.
    Fixed,
    OneRun,
    AllRuns,
    /// A sum of both. It is averaged, and so can only be added further, or scaled.
    Mixed,
}

impl Formula {
    /// Whether it calls `mean`, `sd`, `quantile` or `cvar`, or names a measure.
    pub fn has_statistics(&self) -> bool {
        self.steps.iter().any(|step| step.is_statistic())
    }

    /// Whether anything in it may differ between runs, or is taken over them.
    pub fn depends_on_runs(&self) -> bool {
        self.is_random() || self.names_outputs()
    }

    /// The statistic that a step takes, and the step that it is taken of.
    fn statistic_at(&self, at: usize) -> Option<(Statistic, usize)> {
        let share = |p: usize| self.steps[p].constant();
        match self.steps[at] {
            Step::Unary(Unary::Chance, _) => Some((Statistic::Mean, at)),
            Step::Unary(Unary::Mean, a) => Some((Statistic::Mean, a)),
            Step::Unary(Unary::Sd, a) => Some((Statistic::Sd, a)),
            Step::Binary(Binary::Quantile, a, p) => Some((Statistic::Quantile(share(p)?), a)),
            Step::Binary(Binary::Cvar, a, p) => Some((Statistic::Cvar(share(p)?), a)),
            _ => None,
        }
    }

    /// Whether a step is linear in all its operands but those that are fixed.
    fn is_linear_at(&self, at: usize, scopes: &[Scope]) -> bool {
        let is_fixed = |operand: usize| scopes[operand] == Scope::Fixed;
        match self.steps[at] {
            Step::Unary(Unary::Negate | Unary::Measure, _) => true,
            Step::Binary(Binary::Add | Binary::Subtract, ..) => true,
            Step::Binary(Binary::Multiply, a, b) => is_fixed(a) || is_fixed(b),
            Step::Binary(Binary::Divide, _, other) | Step::If(other, ..) => is_fixed(other),
            _ => false,
        }
    }

    fn scopes(&self) -> Result<Vec<Scope>, Misuse> {
        let mut scopes: Vec<Scope> = Vec::with_capacity(self.steps.len());
        for (at, step) in self.steps.iter().enumerate() {
            let has = |scope: Scope| step.operands().any(|operand| scopes[operand] == scope);
            let is_over_runs = has(Scope::AllRuns) || has(Scope::Mixed);
            let is_per_run = has(Scope::OneRun) || has(Scope::Mixed);
            scopes.push(match step {
                Step::Unary(Unary::Output | Unary::Drawn, _) => Scope::OneRun,
                Step::Unary(Unary::Measure, _) if is_per_run => Scope::AllRuns,
                Step::Draw(..) if is_over_runs => return Err(Misuse::Bare),
                Step::Draw(..) => Scope::OneRun,
                _ if self.statistic_at(at).is_some() && is_over_runs => return Err(Misuse::Nested),
                _ if self.statistic_at(at).is_some() => Scope::AllRuns,
                _ if !is_over_runs => [Scope::Fixed, Scope::OneRun][usize::from(is_per_run)],
                _ if !is_per_run => Scope::AllRuns,
                _ if self.is_linear_at(at, &scopes) => Scope::Mixed,
                _ => return Err(Misuse::Bare),
            });
        }
        Ok(scopes)
    }

    /// Whether it is a sum of squares and sizes, or a positive multiple of one.
    pub fn is_never_negative(&self) -> bool {
        let mut known: Vec<bool> = Vec::new();
        for step in &self.steps {
            known.push(match *step {
                Step::Binary(Binary::Multiply, a, b) if a == b => true,
                Step::Binary(Binary::Add | Binary::Multiply | Binary::Divide, a, b) => {
                    known[a] && known[b]
                }
                Step::Unary(Unary::Abs | Unary::Sqrt, _) => true,
                other => other.constant().is_some_and(|value| value >= 0.0),
            });
        }
        known.last() == Some(&true)
    }

    /// As a combination of statistics, even if it is only the mean of its value in each run. A solution
    /// has `dimension` numbers.
    pub fn combination(&self, dimension: usize) -> Result<Combination, Misuse> {
        let scopes = self.scopes()?;
        let mut outer = self.steps.clone();
        let mut statistics = Vec::new();
        let (mut is_linear, mut is_distance) = (true, false);
        let mut pending = BTreeSet::from([self.steps.len() - 1]);
        while let Some(at) = pending.pop_last() {
            let averaged = (scopes[at] == Scope::OneRun).then_some((Statistic::Mean, at));
            if let Some((statistic, of)) = self.statistic_at(at).or(averaged) {
                outer[at] = Step::Input(dimension + statistics.len());
                statistics.push((statistic, Self::extract(&self.steps, of, self.tables.clone())));
            } else if scopes[at] != Scope::Fixed {
                is_linear &= self.is_linear_at(at, &scopes);
                is_distance |= match self.steps[at] {
                    Step::Binary(Binary::Multiply, a, b) => {
                        a == b && !matches!(self.steps[a], Step::Unary(Unary::Sd, _))
                    }
                    step => matches!(step, Step::Unary(Unary::Abs, _)),
                };
                pending.extend(self.steps[at].operands());
            }
        }
        let formula = Self::extract(&outer, outer.len() - 1, self.tables.clone());
        Ok(Combination { formula, statistics, is_linear, is_distance })
    }

    /// Whether it divides by something whose sign differs between two sets of inputs.
    pub fn divisor_changes_sign(&self, inputs: [&[f64]; 2]) -> bool {
        let [a, b] = inputs.map(|inputs| self.step_values(inputs));
        self.steps.iter().any(|step| match *step {
            Step::Binary(Binary::Divide, _, divisor) => a[divisor].signum() != b[divisor].signum(),
            _ => false,
        })
    }

    /// None if the mean of its value in each run is all that it asks for.
    pub fn beyond_the_mean(&self, dimension: usize) -> Result<Option<Combination>, Misuse> {
        if !self.has_statistics() && !self.bends_chance() {
            return Ok(None);
        }
        let found = self.combination(dimension)?;
        let is_mean = |(statistic, _): &(Statistic, Formula)| *statistic == Statistic::Mean;
        Ok((!found.is_linear || !found.statistics.iter().all(is_mean)).then_some(found))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::{Compiler, Symbol};

    fn split(text: &str) -> Result<Option<Combination>, Misuse> {
        let mut compiler = Compiler::default();
        compiler.allows_statistics = true;
        for (slot, name) in ["x", "cost", "mean"].into_iter().enumerate() {
            compiler.define(name, Symbol::Input(slot));
        }
        ["cost", "mean"].into_iter().for_each(|name| compiler.mark_output(name));
        compiler.bind_measure("average", "cost").unwrap();
        compiler.compile(text).unwrap().beyond_the_mean(1)
    }

    #[test]
    fn a_sum_of_means_is_a_mean() {
        for text in
            ["cost^2", "mean(mean)", "x * mean(cost) - mean / 2", "average + prob(cost > 1)"]
        {
            assert!(split(text).unwrap().is_none(), "{text}");
        }
    }

    #[test]
    fn a_term_that_is_only_added_is_averaged() {
        let found = split("2 * (cost^2 + quantile(mean, 0.9)) + x").unwrap().unwrap();
        let statistics: Vec<Statistic> = found.statistics.iter().map(|each| each.0).collect();
        assert_eq!(statistics, [Statistic::Quantile(0.9), Statistic::Mean]);
        assert_eq!(found.statistics[1].1.value(&[0.0, 3.0, 0.0], 1.0), 9.0);
        assert_eq!(found.formula.value(&[1.0, 10.0, 100.0], 1.0), 221.0);
        assert!(found.is_linear);
        for text in ["average / mean(mean)", "prob(cost > 1) / prob(cost > 0)", "max(average, 0)"] {
            assert!(!split(text).unwrap().unwrap().is_linear, "{text}");
        }
    }

    #[test]
    fn any_other_output_outside_a_statistic_is_refused() {
        for text in [
            "cost / mean(mean)",
            "(cost + sd(cost))^2",
            "prob(cost > average)",
            "cost * prob(cost > 1)",
        ] {
            assert_eq!(split(text).err(), Some(Misuse::Bare), "{text}");
        }
        assert_eq!(split("sd(cost - mean(cost))").err(), Some(Misuse::Nested));
    }
}
