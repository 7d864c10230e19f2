//! What a fresh sample says of a solution: each output's mean, and each constraint's verdict.
//!
//! The names of these fields are the stored format.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Doubts, Estimate};
use crate::goal::Column;
use crate::problem::{Instance, Noise};
use crate::sampler::{Evidence, ObservedColumn};
use crate::wording::phrase;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Met,
    Unsure,
    Violated,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NamedEstimate {
    pub name: String,
    pub estimate: Estimate,
}

/// How a solution stands against one constraint on outputs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Standing {
    pub text: String,
    pub slack: Estimate,
    pub verdict: Verdict,
    /// Whether the mean meets it, whatever the interval.
    pub holds: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Assessment {
    pub value: Estimate,
    pub outputs: Vec<NamedEstimate>,
    pub constraints: Vec<Standing>,
    /// The calls that worked.
    pub samples: u64,
    pub failures: u64,
    /// Of its intervals. A confirmation stores them as a warning.
    #[serde(skip)]
    pub doubts: Doubts,
}

/// The baseline, on the scenarios that confirm the answer.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Baseline {
    pub assessment: Assessment,
    /// Paired, and positive when the answer is better.
    pub gain: Estimate,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["met", "unsure", "violated"][self as usize]
    }
}

impl Assessment {
    /// An `exact` value takes the place of the objective's mean.
    pub fn new(problem: &Instance, x: &[f64], evidence: &Evidence, exact: Option<f64>) -> Self {
        let mut doubts = Doubts::default();
        let goal = problem.goal();
        let mut estimate = |at: Column| {
            let Some(column) = evidence.row.get(at).filter(|column| column.moments.count > 0)
            else {
                return Estimate::of(&ObservedColumn::default());
            };
            let is_certain = evidence.failed.failures == 0 && goal.is_certain(at);
            if problem.facts.noise == Noise::None || is_certain {
                return Estimate::exact(column.moments.mean);
            }
            let ends = goal.formula(at).and_then(|column| column.ends.as_ref());
            let ends = ends.map(|ends| ends.formulas.each_ref().map(|end| end.value(x, 1.0)));
            ends.and_then(|ends| Estimate::of_two_values(column, ends)).unwrap_or_else(|| {
                let jump = goal.formula(at).map_or(0.0, |column| column.formula.chance_jump(x));
                doubts.examine(problem, at, column, column.moments.count);
                Estimate::allowing_for(jump, column)
            })
        };
        let value = exact.map_or_else(|| estimate(Column::Objective), Estimate::exact);
        let named = |(at, name): (usize, &String)| NamedEstimate {
            name: name.clone(),
            estimate: estimate(Column::Output(at)),
        };
        let outputs = goal.outputs.iter().enumerate().map(named).collect();
        let constraints = goal.constraints.iter().enumerate().map(|(at, constraint)| {
            let slack = estimate(Column::Slack(at));
            let verdict = match slack
                .interval
                .map(|interval| interval.ends().map(|end| constraint.is_met_by(end)))
            {
                Some([true, _]) => Verdict::Met,
                Some([_, false]) => Verdict::Violated,
                _ => Verdict::Unsure,
            };
            Standing {
                text: constraint.text.clone(),
                slack,
                verdict,
                holds: constraint.is_met_by(slack.mean),
            }
        });
        Self {
            value,
            outputs,
            constraints: constraints.collect(),
            samples: evidence.failed.calls - evidence.failed.failures,
            failures: evidence.failed.failures,
            doubts,
        }
    }

    /// Whether the means meet the constraints, if there are any.
    pub fn is_feasible(&self) -> Option<bool> {
        (!self.constraints.is_empty()).then(|| self.constraints.iter().all(|c| c.holds))
    }

    /// Completes "this solution ...", unless it is shown to meet every constraint.
    pub fn shortfall(&self) -> Option<String> {
        let with = |verdict| {
            let texts = self
                .constraints
                .iter()
                .filter(|c| c.verdict == verdict)
                .map(|c| format!("`{}`", c.text));
            Some(phrase::clipped(&texts.collect::<Vec<_>>().join(", "), 400))
                .filter(|list| !list.is_empty())
        };
        let parts = [
            with(Verdict::Violated).map(|list| format!("violates {list}")),
            with(Verdict::Unsure).map(|list| format!("is not shown to meet {list}")),
        ];
        Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", and "))
            .filter(|text| !text.is_empty())
    }

    /// A line for each output and each constraint, up to the `most` of either.
    pub fn lines(&self, most: usize) -> Vec<String> {
        let outputs = self.outputs.iter().map(|NamedEstimate { name, estimate }| {
            let prefix = if name == "value" { "output " } else { "" };
            format!("{prefix}{name}: {}", estimate.in_words())
        });
        let constraints =
            self.constraints.iter().map(|Standing { text, slack, verdict, .. }| {
                format!("{text}: {}, with a slack of {}", verdict.name(), slack.in_words())
            });
        let left_out =
            self.outputs.len().saturating_sub(most) + self.constraints.len().saturating_sub(most);
        let rest = (left_out > 0)
            .then(|| format!("and {left_out} more, in the report and in summary.json"));
        outputs.take(most).chain(constraints.take(most)).chain(rest).collect()
    }
}

/// The keys `outputs` and `constraints`, which are empty without an assessment.
pub fn details_json(assessment: Option<&Assessment>) -> Map<String, Value> {
    let outputs = assessment.iter().flat_map(|assessment| &assessment.outputs);
    let outputs = outputs.map(|NamedEstimate { name, estimate }| {
        (name.clone(), Value::from(estimate.json(["mean", "low", "high"])))
    });
    let constraints =
        assessment.iter().flat_map(|assessment| &assessment.constraints).map(|standing| {
            let mut entry = Map::from_iter([("text".to_owned(), json!(standing.text))]);
            entry.extend(standing.slack.json(["slack", "low", "high"]));
            entry.insert("verdict".into(), json!(standing.verdict));
            Value::from(entry)
        });
    Map::from_iter([
        ("outputs".to_owned(), outputs.collect()),
        ("constraints".to_owned(), constraints.collect()),
    ])
}
