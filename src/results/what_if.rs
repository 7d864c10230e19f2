//! The results of `what-if`, whose cases are a design's problems: as they are stored, and `what-if.csv`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::Results;
use super::output::WHAT_IF;
use super::sheet::Sheet;
use crate::claims::{Line, LineKind, PlanOutcome};
use crate::diagnostics::Result;
use crate::disk::remove;
use crate::spec::Design;

const COLUMNS: [&str; 10] = [
    "case",
    "plan",
    "measure",
    "mean",
    "low",
    "high",
    "difference",
    "difference_low",
    "difference_high",
    "verdict",
];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    pub name: String,
    pub x: Vec<f64>,
    /// The flags that ask for it, each with its value.
    pub flags: Vec<(String, String)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct WhatIf {
    pub plans: Vec<Plan>,
    /// For each case, how each plan does.
    pub cases: Vec<Vec<PlanOutcome>>,
}

/// A row of the file. Without a line, the plan has no values in that case.
struct Entry<'a> {
    case: &'a str,
    plan: &'a str,
    outcome: &'a PlanOutcome,
    line: Option<&'a Line>,
}

impl PlanOutcome {
    /// Why it has no lines.
    pub fn fault(&self) -> &'static str {
        if self.failures > 0 { "failed" } else { "infeasible" }
    }
}

impl Entry<'_> {
    fn measure(&self) -> String {
        let Some(Line { kind, value, .. }) = self.line else { return "value".into() };
        let is_objectives =
            |own: &Line| own.kind == LineKind::Objective && own.value.name == value.name;
        match kind {
            LineKind::Output if self.outcome.lines.iter().any(is_objectives) => {
                format!("output.{}", value.name)
            }
            LineKind::Measure if self.outcome.lines.iter().any(is_objectives) => {
                format!("measure.{}", value.name)
            }
            _ => value.name.clone(),
        }
    }

    fn verdict(&self) -> Option<&'static str> {
        match self.line.map(|line| line.kind) {
            Some(LineKind::Constraint(verdict)) => Some(verdict.name()),
            Some(_) => None,
            None => Some(self.outcome.fault()),
        }
    }

    fn numbers(&self) -> [Option<f64>; 6] {
        let estimates =
            [self.line.map(|line| line.value.estimate), self.line.and_then(|line| line.difference)];
        let [[a, b, c], [d, e, f]] = estimates.map(|own| {
            let ends = own.and_then(|own| own.interval);
            [own.map(|own| own.mean), ends.map(|ends| ends.low), ends.map(|ends| ends.high)]
        });
        [a, b, c, d, e, f]
    }
}

impl WhatIf {
    /// Whether it has the shape that its design calls for.
    pub(super) fn fits(&self, design: &Design) -> bool {
        let lengths =
            || self.cases.iter().flatten().map(|own| own.lines.len()).filter(|&length| length > 0);
        self.cases.len() == design.problems.len()
            && !self.plans.is_empty()
            && self.cases.iter().all(|outcomes| outcomes.len() == self.plans.len())
            && lengths().min() == lengths().max()
            && self
                .plans
                .iter()
                .all(|plan| crate::space::within(&design.problems[0].variables, &plan.x))
    }

    fn entries<'a>(&'a self, design: &'a Design) -> impl Iterator<Item = Entry<'a>> {
        let cases = design.problems.iter().zip(&self.cases);
        let outcomes = cases.flat_map(|(case, outcomes)| {
            self.plans.iter().zip(outcomes).map(move |own| (case, own))
        });
        outcomes.flat_map(|(case, (plan, outcome))| {
            let lines =
                outcome.lines.iter().map(Some).chain(outcome.lines.is_empty().then_some(None));
            lines.map(move |line| Entry { case: &case.label, plan: &plan.name, outcome, line })
        })
    }
}

impl Results {
    pub fn what_if(&self) -> Option<&WhatIf> {
        self.closing.as_ref()?.what_if.as_ref()
    }

    /// The plans, and the rows of the file.
    pub(super) fn what_if_json(&self) -> Option<Value> {
        let found = self.what_if()?;
        let plan = |Plan { name, x, .. }: &Plan| json!({ "name": name, "x": self.spaces[0].json(x), "solution": self.spaces[0].format(x) });
        let row = |entry: Entry<'_>| -> Map<String, Value> {
            let names = [json!(entry.case), json!(entry.plan), json!(entry.measure())];
            let values = names
                .into_iter()
                .chain(entry.numbers().map(Value::from))
                .chain([json!(entry.verdict())]);
            COLUMNS.map(String::from).into_iter().zip(values).collect()
        };
        Some(json!({
            "samples": self.design().evaluation_samples,
            "plans": found.plans.iter().map(plan).collect::<Value>(),
            "rows": found.entries(self.design()).map(row).collect::<Value>(),
        }))
    }
}

pub(super) fn write(results: &Results) -> Result<()> {
    let path = results.folder.join(WHAT_IF);
    let Some(found) = results.what_if() else { return remove(&path) };
    Sheet::write(&path, |sheet| {
        sheet.fields(COLUMNS).end();
        for entry in found.entries(results.design()) {
            sheet.text(entry.case).text(entry.plan).text(&entry.measure());
            sheet.floats(entry.numbers()).plain(entry.verdict()).end();
        }
        Ok(())
    })
}
