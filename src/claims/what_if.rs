//! What a fresh sample says of several plans in one case: each quantity, and its paired difference from
//! the first plan's.
//!
//! The names of these fields are the stored format.

use serde::{Deserialize, Serialize};

use super::{Assessed, Assessment, Compared, Doubts, Estimate, NamedEstimate, Quantity, Verdict};
use crate::calls::FailedCalls;
use crate::goal::{Column, Goal};
use crate::problem::Instance;
use crate::stats::Level;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LineKind {
    Objective,
    Output,
    Measure,
    /// The line is of its slack.
    Constraint(Verdict),
}

/// One quantity of one plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Line {
    pub kind: LineKind,
    pub value: NamedEstimate,
    /// None if the first plan has no values in this case.
    pub difference: Option<Estimate>,
}

/// How a plan does in one case.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct PlanOutcome {
    /// Empty if it is infeasible there, or no call worked.
    pub lines: Vec<Line>,
    /// The calls that worked.
    pub samples: u64,
    pub failures: u64,
}

/// Each quantity of the `goal`, with what an assessment has `found` of it.
fn quantities<'a>(
    goal: &'a Goal,
    found: &Assessment,
) -> Vec<(LineKind, Quantity<'a>, NamedEstimate)> {
    let objective = |(at, column): (usize, Column)| {
        let named = match found.objectives.get(at) {
            Some(own) => NamedEstimate::new(&format!("objective_{}", at + 1), *own),
            None => NamedEstimate::new("value", found.value),
        };
        (LineKind::Objective, Quantity::of(goal, column), named)
    };
    let outputs = found.outputs.iter().zip((0..).map(Column::Output));
    let outputs = outputs.map(|(own, at)| (LineKind::Output, Quantity::Mean(at), own.clone()));
    let measures = found.measures.iter().zip(&goal.measures);
    let measures = measures
        .map(|(own, measure)| (LineKind::Measure, Quantity::Figure(&measure.figure), own.clone()));
    let slacks = found.constraints.iter().zip((0..).map(Column::Slack)).map(|(own, at)| {
        (
            LineKind::Constraint(own.verdict),
            Quantity::of(goal, at),
            NamedEstimate::new(&own.text, own.slack),
        )
    });
    goal.objective_columns()
        .enumerate()
        .map(objective)
        .chain(outputs)
        .chain(measures)
        .chain(slacks)
        .collect()
}

impl PlanOutcome {
    pub fn failed(&self) -> FailedCalls {
        FailedCalls { failures: self.failures, calls: self.samples + self.failures }
    }

    /// Of a plan and the `first`, which were observed on the same scenarios.
    pub fn of(
        problem: &Instance,
        own: &Assessed,
        first: Option<&Assessed>,
        doubts: &mut Doubts,
    ) -> Self {
        let Assessment { samples, failures, .. } = own.assessment;
        let has_values = |side: &&Assessed| side.assessment.samples > 0 || side.exact.is_some();
        if !has_values(&own) {
            return Self { lines: Vec::new(), samples, failures };
        }
        doubts.merge(&own.assessment.doubts);
        let first = first
            .filter(has_values)
            .map(|first| (first, quantities(problem.goal(), &first.assessment)));
        let line =
            |(at, (kind, quantity, value)): (usize, (LineKind, Quantity<'_>, NamedEstimate))| {
                let difference = first.as_ref().map(|(first, theirs)| {
                    let sides = [(own, value.estimate), (*first, theirs[at].2.estimate)];
                    let sides = sides.map(|(Assessed { x, evidence, witnesses, .. }, estimate)| {
                        Compared { x, evidence, witnesses, estimate }
                    });
                    quantity.difference(problem, sides, Level::USUAL)
                });
                Line { kind, value, difference }
            };
        Self {
            lines: quantities(problem.goal(), &own.assessment)
                .into_iter()
                .enumerate()
                .map(line)
                .collect(),
            samples,
            failures,
        }
    }
}
