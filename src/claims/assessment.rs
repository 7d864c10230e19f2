//! What a fresh sample says of a solution: each output's mean, and each constraint's verdict.
//!
//! The names of these fields are the stored format.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::doubts::margins;
use super::{Doubts, Estimate, Witnesses};
use crate::calls::FailedCalls;
use crate::goal::{Column, OutputConstraint};
use crate::problem::{Instance, Noise};
use crate::sampler::{Evidence, ObservedColumn};
use crate::stats::Level;
use crate::wording::phrase;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Met,
    Unsure,
    Violated,
}

/// How a solution stands against all its constraints, in order of preference.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feasibility {
    Shown,
    ByTheMeans,
    Broken,
    /// Most of its calls fail.
    Failing,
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
    /// Whether it divides by an output.
    #[serde(default)]
    pub is_ratio: bool,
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

impl Standing {
    pub fn json(&self) -> Value {
        let mut entry = Map::from_iter([("text".to_owned(), json!(self.text))]);
        entry.extend(self.slack.json(["slack", "low", "high"]));
        entry.insert("verdict".into(), json!(self.verdict));
        entry.into()
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["met", "unsure", "violated"][self as usize]
    }
}

/// What an assessment allows for, beyond its own sample.
#[derive(Clone, Copy, Default)]
pub struct Caution<'a> {
    /// Of the slacks' intervals, and so of the verdicts.
    pub level: Level,
    pub witnesses: Option<&'a Witnesses>,
    /// Of a part of the same sample, at an earlier look.
    pub earlier: Option<&'a Assessment>,
}

/// One solution's sample, while its columns are estimated.
struct Assessor<'a> {
    problem: &'a Instance,
    x: &'a [f64],
    evidence: &'a Evidence,
    caution: Caution<'a>,
    doubts: Doubts,
}

impl Assessor<'_> {
    fn estimate(&mut self, at: Column, level: Level) -> Estimate {
        let goal = self.problem.goal();
        let Some(column) = self.evidence.row.get(at).filter(|column| column.moments.count > 0)
        else {
            return Estimate::of(&ObservedColumn::default(), level);
        };
        let is_certain = self.evidence.failed.failures == 0 && goal.is_certain(at);
        if self.problem.facts.noise == Noise::None || is_certain {
            return Estimate::exact(column.moments.mean);
        }
        let title = goal.title(at);
        let ends = goal.formula(at).and_then(|column| column.ends.as_ref());
        let ends = ends.map(|ends| ends.formulas.each_ref().map(|end| end.value(self.x, 1.0)));
        let of_two = ends.and_then(|ends| Estimate::of_two_values(column, ends, level));
        let plain = of_two.unwrap_or_else(|| {
            let jump = goal.formula(at).map_or(0.0, |column| column.formula.chance_jump(self.x));
            self.doubts.examine(&title, column);
            Estimate::allowing_for(jump, column, level)
        });
        let Some(rare) = self.caution.witnesses.and_then(|found| found.rare.get(at)) else {
            return plain;
        };
        let known = of_two.and(ends.as_ref()).map_or(&[][..], |ends| ends);
        self.doubts.allow_for(&title, plain, margins(rare, column, known, level), rare.furthest())
    }

    fn standing(&mut self, at: usize, constraint: &OutputConstraint) -> Standing {
        let FailedCalls { failures, calls } = self.evidence.failed;
        let size = calls - failures;
        let mut slack = self.estimate(Column::Slack(at), self.caution.level);
        let fewest = if slack.is_exact { 0 } else { constraint.fewest_observations() };
        if let Some(earlier) = self.caution.earlier.filter(|earlier| earlier.samples >= fewest) {
            slack = slack.within(earlier.constraints[at].slack);
        }
        // Wilson's interval is sound at any size, and Student's is not.
        let is_sound = size >= fewest || constraint.chance.is_some();
        let ends =
            slack.interval.map(|interval| interval.ends().map(|end| constraint.is_met_by(end)));
        let verdict = match ends {
            Some([true, _]) if is_sound && !self.evidence.failed.are_most() => Verdict::Met,
            Some([_, false]) if is_sound => Verdict::Violated,
            _ => Verdict::Unsure,
        };
        if verdict == Verdict::Unsure && size < fewest {
            self.doubts.note_unconfirmable(constraint);
        }
        let holds = constraint.is_met_by(slack.mean);
        let formula = self.problem.goal().formula(Column::Slack(at));
        let is_ratio = formula.is_some_and(|column| column.formula.divides_by_output());
        Standing { text: constraint.text.clone(), slack, verdict, holds, is_ratio }
    }
}

impl Assessment {
    /// By the sample alone. An `exact` value takes the place of the objective's mean.
    pub fn new(problem: &Instance, x: &[f64], evidence: &Evidence, exact: Option<f64>) -> Self {
        Self::with(Caution::default(), problem, x, evidence, exact)
    }

    pub fn with(
        caution: Caution<'_>,
        problem: &Instance,
        x: &[f64],
        evidence: &Evidence,
        exact: Option<f64>,
    ) -> Self {
        let goal = problem.goal();
        let mut assessor = Assessor { problem, x, evidence, caution, doubts: Doubts::default() };
        let value = exact
            .map_or_else(|| assessor.estimate(Column::Objective, Level::USUAL), Estimate::exact);
        let named = |(at, name): (usize, &String)| NamedEstimate {
            name: name.clone(),
            estimate: assessor.estimate(Column::Output(at), Level::USUAL),
        };
        let outputs = goal.outputs.iter().enumerate().map(named).collect();
        let constraints = goal.constraints.iter().enumerate();
        let constraints = constraints.map(|(at, each)| assessor.standing(at, each)).collect();
        let FailedCalls { failures, calls } = evidence.failed;
        Self {
            value,
            outputs,
            constraints,
            samples: calls - failures,
            failures,
            doubts: assessor.doubts,
        }
    }

    pub fn failed(&self) -> FailedCalls {
        FailedCalls { failures: self.failures, calls: self.samples + self.failures }
    }

    pub fn feasibility(&self) -> Feasibility {
        match &self.constraints {
            _ if self.value.mean.is_nan() || self.failed().are_most() => Feasibility::Failing,
            all if all.iter().all(|each| each.verdict == Verdict::Met) => Feasibility::Shown,
            all if all.iter().all(|each| each.holds) => Feasibility::ByTheMeans,
            _ => Feasibility::Broken,
        }
    }

    /// Whether the means meet the constraints, if there are any.
    pub fn is_feasible(&self) -> Option<bool> {
        (!self.constraints.is_empty()).then(|| self.constraints.iter().all(|c| c.holds))
    }

    /// Completes "this solution ...", unless it mostly works and is shown to meet every constraint.
    pub fn shortfall(&self) -> Option<String> {
        self.failed().shortfall().or_else(|| self.unmet())
    }

    /// As `shortfall`, by the constraints alone.
    pub fn unmet(&self) -> Option<String> {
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
            self.constraints.iter().map(|Standing { text, slack, verdict, is_ratio, .. }| {
                let remark = if *is_ratio { ", as a mean of ratios" } else { "" };
                format!("{text}: {}, with a slack of {}{remark}", verdict.name(), slack.in_words())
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
        assessment.iter().flat_map(|assessment| &assessment.constraints).map(Standing::json);
    Map::from_iter([
        ("outputs".to_owned(), outputs.collect()),
        ("constraints".to_owned(), constraints.collect()),
    ])
}
