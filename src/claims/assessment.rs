//! What a fresh sample says of a solution: each output's mean, each measure, and each constraint's verdict.
//!
//! The names of these fields are the stored format.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Doubts, Estimate};
use crate::calls::FailedCalls;
use crate::goal::FitData;
use crate::wording::phrase;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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
    /// Whether it is a part of a whole, and so reads best as a percentage.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_share: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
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
    /// What it bounds, unless that is written as the mean of single runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub side: Option<NamedEstimate>,
    /// Whether it is written with `mean`, `sd`, `quantile`, `cvar` or a measure.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_statistics: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Assessment {
    pub value: Estimate,
    /// Empty unless there are several. The first is the `value`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub objectives: Vec<Estimate>,
    pub outputs: Vec<NamedEstimate>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub measures: Vec<NamedEstimate>,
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
        if let Some(side) = self.side.as_ref().filter(|_| self.has_statistics) {
            entry.extend(side.estimate.json(["side", "side_low", "side_high"]));
        }
        entry.into()
    }
}

impl NamedEstimate {
    pub fn new(name: &str, estimate: Estimate) -> Self {
        Self { name: name.into(), estimate, is_share: false, unit: None }
    }

    pub fn in_words(&self) -> String {
        let words =
            if self.is_share { self.estimate.in_percent() } else { self.estimate.in_words() };
        let (number, remark) = words.split_at(words.find(" (").unwrap_or(words.len()));
        match self.unit.as_ref().filter(|_| !self.estimate.mean.is_nan()) {
            Some(unit) => format!("{number} {unit}{remark}"),
            None => words,
        }
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["met", "unsure", "violated"][self as usize]
    }
}

impl Assessment {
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

    /// The worst of any constraint. It is not `met` where most calls fail.
    pub fn verdict(&self) -> Verdict {
        let least = if self.failed().are_most() { Verdict::Unsure } else { Verdict::Met };
        self.constraints.iter().map(|standing| standing.verdict).fold(least, Verdict::max)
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

    /// For a sample that its solution was chosen by: the bare estimates, and no verdict.
    pub fn without_claims(mut self) -> Self {
        let sides = self.constraints.iter_mut().flat_map(|standing| {
            standing.verdict = Verdict::Unsure;
            let side = standing.side.as_mut().map(|side| &mut side.estimate);
            [&mut standing.slack].into_iter().chain(side)
        });
        let named = self.outputs.iter_mut().chain(&mut self.measures).map(|own| &mut own.estimate);
        for estimate in sides.chain(named).chain(&mut self.objectives).chain([&mut self.value]) {
            (estimate.interval, estimate.is_exact) = (None, false);
        }
        self
    }

    /// Without the outputs that `data` are fitted to, which are shown beside those.
    pub fn without_fitted(&self, data: Option<&FitData>) -> Self {
        let fitted: HashSet<usize> =
            data.into_iter().flat_map(FitData::points).map(|point| point.output).collect();
        let others = self.outputs.iter().enumerate().filter(|(at, _)| !fitted.contains(at));
        Self { outputs: others.map(|(_, output)| output.clone()).collect(), ..self.clone() }
    }

    /// The measures, and any other figures that constraints bound.
    pub fn figures(&self) -> Vec<&NamedEstimate> {
        let mut all: Vec<&NamedEstimate> = self.measures.iter().collect();
        for side in self.constraints.iter().filter_map(|standing| standing.side.as_ref()) {
            all.extend(
                all.iter().all(|known| known.name != side.name.trim_matches('`')).then_some(side),
            );
        }
        all
    }

    /// A line for each output, figure and constraint, up to the `most` of each.
    pub fn lines(&self, most: usize) -> Vec<String> {
        let figures = self.figures();
        let named = self.outputs.iter().take(most).chain(figures.iter().copied().take(most));
        let named = named.map(|each| {
            let prefix = if each.name == "value" { "output " } else { "" };
            format!("{prefix}{}: {}", each.name, each.in_words())
        });
        let constraints =
            self.constraints.iter().map(|Standing { text, slack, verdict, is_ratio, .. }| {
                let remark = if *is_ratio { ", as a mean of ratios" } else { "" };
                format!("{text}: {}, with a slack of {}{remark}", verdict.name(), slack.in_words())
            });
        let counts = [self.outputs.len(), figures.len(), self.constraints.len()];
        let left_out: usize = counts.iter().map(|count| count.saturating_sub(most)).sum();
        let rest = (left_out > 0)
            .then(|| format!("and {left_out} more, in the report and in summary.json"));
        named.chain(constraints.take(most)).chain(rest).collect()
    }
}

/// The keys `outputs` and `constraints`, which are empty without an assessment, and any `measures`.
pub fn details_json(assessment: Option<&Assessment>) -> Map<String, Value> {
    let entry = |NamedEstimate { name, estimate, .. }: &NamedEstimate| {
        (name.clone(), Value::from(estimate.json(["mean", "low", "high"])))
    };
    let outputs = assessment.iter().flat_map(|assessment| &assessment.outputs).map(entry);
    let constraints =
        assessment.iter().flat_map(|assessment| &assessment.constraints).map(Standing::json);
    let mut details = Map::from_iter([
        ("outputs".to_owned(), outputs.collect()),
        ("constraints".to_owned(), constraints.collect()),
    ]);
    if let Some(Assessment { measures, .. }) = assessment.filter(|found| !found.measures.is_empty())
    {
        details.insert("measures".into(), measures.iter().map(entry).collect());
    }
    details
}
