//! A problem as an experiment holds it: its definition, the facts that algorithms may know, and checked
//! access to its observations and exact values.

use super::definition::{Definition, ObjectiveRange, Observer, TourProblem};
use super::{Fault, Sense, Simulator};
use crate::backend::Folders;
use crate::diagnostics::{Error, Result};
use crate::goal::{Column, Figure, Goal, Objectives, OutputConstraint, Row};
use crate::random::Batch;
use crate::space::Space;
use crate::tour::{LazyNeighbors, Route};

/// How the observations of one solution vary.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Noise {
    None,
    Independent,
    /// They follow each other on one steady-state path, and so are correlated.
    Path,
}

/// All that an algorithm may know about a problem.
#[derive(Debug, Clone)]
pub struct Facts {
    pub space: Space,
    pub sense: Sense,
    pub noise: Noise,
    pub range: Option<ObjectiveRange>,
    /// Whether the problem may call a point of its space infeasible.
    pub may_refuse: bool,
    pub drifts: bool,
    /// Whether it gives the differences of moves without building the candidates.
    pub has_differences: bool,
    /// Only a tour has these.
    pub route: Option<Route>,
    pub neighbors: Option<LazyNeighbors>,
    pub outputs: Vec<String>,
    pub output_constraints: Vec<OutputConstraint>,
    /// The objective, if it is no mean.
    pub figure: Option<Figure>,
    /// None if there is one.
    pub objectives: Option<Objectives>,
    /// The runs that it takes to estimate every slack, and any further objective, once.
    pub batch_for_others: u64,
}

pub struct Instance {
    pub label: String,
    pub facts: Facts,
    pub definition: Definition,
    pub has_exact: bool,
    /// The solution in use today.
    pub baseline: Option<Vec<f64>>,
}

impl Instance {
    pub fn new(label: String, definition: Definition) -> Self {
        let space = definition.space.clone();
        let noise = match (&definition.path, definition.noise_free) {
            (Some(_), _) => Noise::Path,
            (None, true) => Noise::None,
            (None, false) => Noise::Independent,
        };
        let mut x = vec![0.0; space.dimension()];
        space.draw(&mut crate::random::Rng::new(0), &mut x);
        let has_exact = definition.knows_exact
            && matches!(&definition.observer, Observer::InProcess(problem) if problem.exact(&x).is_some());
        let Definition { range, may_refuse, drifts, .. } = definition;
        let other_figures = definition.goal.figures().filter(|(at, _)| *at != Column::Objective);
        let facts = Facts {
            space,
            sense: definition.goal.sense,
            noise,
            range,
            may_refuse,
            drifts,
            has_differences: false,
            route: definition.tour.as_ref().map(|tour| tour.route()),
            neighbors: definition.tour.clone().and_then(TourProblem::neighbors),
            outputs: definition.goal.outputs.clone(),
            output_constraints: definition.goal.constraints.clone(),
            figure: definition.goal.figure(Column::Objective).cloned(),
            objectives: definition.goal.objectives.clone(),
            batch_for_others: other_figures
                .map(|(_, figure)| figure.batch_length())
                .fold(1, u64::max),
        };
        Self { label, facts, definition, has_exact, baseline: None }
    }

    #[inline]
    pub fn goal(&self) -> &Goal {
        &self.definition.goal
    }

    #[inline]
    pub fn simulator(&self) -> Option<&Simulator> {
        match &self.definition.observer {
            Observer::Simulator(simulator) => Some(simulator),
            Observer::InProcess(_) => None,
        }
    }

    pub fn is_manual(&self) -> bool {
        self.simulator().is_some_and(|simulator| simulator.is_manual)
    }

    /// The `listed` points and any baseline, each once.
    pub fn with_baseline<'x>(&'x self, listed: &'x [Vec<f64>]) -> Vec<&'x [f64]> {
        let baseline = self.baseline.as_ref().filter(|x| !listed.contains(x));
        listed.iter().chain(baseline).map(Vec::as_slice).collect()
    }

    /// The private folders of its calls, if they have any.
    pub fn folders(&self) -> Option<&Folders> {
        self.simulator()?.host.as_ref()?.folders.as_ref()
    }

    /// Whether it is the spec that says that one observation is the exact value.
    pub fn is_deterministic(&self) -> bool {
        self.definition.noise_free && !self.has_exact
    }

    /// Fills `out` with observations made in this process. Returns false if `x` is infeasible.
    #[inline(always)]
    pub fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<bool> {
        let Observer::InProcess(problem) = &self.definition.observer else {
            return Err(past_the_store());
        };
        let is_finite = |out: &[f64]| out.iter().fold(true, |all, value| all & value.is_finite());
        match problem.observe(x, batch, out) {
            Ok(()) if self.definition.finite || is_finite(out) => Ok(true),
            Ok(()) => Err(self.not_finite("an observation", x, out)),
            Err(Fault::Infeasible) => Ok(false),
            Err(Fault::Error(error)) => Err(error),
        }
    }

    /// As `observe`, for a goal that is not plain: each column of `count` rows. None if `x` is infeasible.
    pub fn observe_rows(
        &self,
        x: &[f64],
        batch: &Batch<'_>,
        count: usize,
    ) -> Result<Option<Row<Vec<f64>>>> {
        let goal = self.goal();
        let (Some(formulas), Observer::InProcess(problem)) =
            (&goal.formulas, &self.definition.observer)
        else {
            return Err(past_the_store());
        };
        let space = &self.facts.space;
        let columns = if !space.drawn().is_empty() {
            let run = |at: usize| {
                let batch = Batch { first: batch.first + at as u64, ..*batch };
                (space.inputs(x, batch.seed(0)), batch)
            };
            let runs: Vec<_> = (0..count).map(run).collect();
            formulas.map(|column| {
                let mut out = vec![0.0; count];
                for (value, (inputs, batch)) in out.iter_mut().zip(&runs) {
                    column.formula.fill(inputs, batch, std::slice::from_mut(value));
                    *value = column.kept(*value);
                }
                out
            })
        } else if goal.are_drawn {
            formulas.map(|column| {
                let mut out = vec![0.0; count];
                column.formula.fill(x, batch, &mut out);
                out.iter_mut().for_each(|value| *value = column.kept(*value));
                out
            })
        } else {
            let mut values = vec![0.0; count * goal.outputs.len()];
            match problem.observe(x, batch, &mut values) {
                Ok(()) => {}
                Err(Fault::Infeasible) => return Ok(None),
                Err(Fault::Error(error)) => return Err(error),
            }
            let inputs_of = |scenario| x.iter().chain(values[scenario..].iter().step_by(count));
            let inputs: Vec<f64> = (0..count).flat_map(inputs_of).copied().collect();
            let scenarios = || inputs.chunks(x.len() + goal.outputs.len());
            formulas.map(|column| {
                scenarios().map(|inputs| column.kept(column.formula.value(inputs, 1.0))).collect()
            })
        };
        match goal.first_fault(&columns, Vec::as_slice) {
            Some((title, fault)) => Err(self.not_finite(&title, x, &[fault])),
            None => Ok(Some(columns)),
        }
    }

    /// The exact value, if the problem knows it.
    #[inline]
    pub fn exact(&self, x: &[f64]) -> Result<Option<f64>> {
        let Observer::InProcess(problem) = &self.definition.observer else { return Ok(None) };
        match problem.exact(x).filter(|_| self.definition.knows_exact) {
            Some(value) if !value.is_finite() => {
                Err(self.not_finite("the exact value", x, &[value]))
            }
            value => Ok(value),
        }
    }

    /// The exact value, for a problem that has them.
    #[inline]
    pub fn known_value(&self, x: &[f64]) -> Result<f64> {
        self.exact(x)?.ok_or_else(|| self.not_finite("the exact value", x, &[]))
    }

    #[cold]
    fn not_finite(&self, what: &str, x: &[f64], values: &[f64]) -> Error {
        let value = values.iter().find(|value| !value.is_finite()).unwrap_or(&f64::NAN);
        self.failure(format!("{what} is {value} at {}", self.facts.space.quote(x))).help(
            "look for a division by zero, an overflow, or a logarithm, root or distribution with a \
             negative argument; narrow the ranges or add a constraint to keep such points out",
        )
    }

    /// The error for a recommended solution that is infeasible when it is judged.
    #[cold]
    pub fn recommended_infeasible(&self, x: &[f64]) -> Error {
        let point = self.facts.space.quote(x);
        self.failure(format!("the recommended point, {point}, is infeasible"))
            .help(format!("an algorithm must recommend feasible points, and {SAME_FEASIBILITY}"))
    }

    /// The error for a solution that was feasible in one scenario but is not in another.
    #[cold]
    pub fn turned_infeasible(&self, x: &[f64]) -> Error {
        let point = self.facts.space.quote(x);
        self.failure(format!("{point} gave a value first, and `infeasible` later"))
            .help(SAME_FEASIBILITY)
    }

    fn failure(&self, what: String) -> Error {
        Error::Failed(format!("problem `{}`: {what}", self.label))
    }
}

const SAME_FEASIBILITY: &str =
    "feasibility must not depend on the seed; return a penalty for a bad scenario instead";

#[cold]
fn past_the_store() -> Error {
    Error::Failed("a simulator was called past the store; this is a bug".into())
}
