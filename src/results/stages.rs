//! What the manifest stores of an `optimize`, so that a resume can replay its search.

use serde::{Deserialize, Serialize};

use super::{Answer, Results};
use crate::algorithm::Stop;
use crate::wording::number;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Optimization {
    #[serde(rename = "legs")]
    pub stages: Vec<Stage>,
    pub reuse: Option<Reuse>,
    /// The raises that were taken back, or refused and tried again.
    #[serde(default)]
    pub taken_back: u32,
    /// Whether any stage has found a change, so that the stored calls are of several simulators.
    #[serde(default)]
    pub has_mixed_calls: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub takeover: Option<Takeover>,
}

/// Where this revision of `auto` took over from another, whose search it cannot replay. It reads all
/// that came before, and begins a search of its own from that.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Takeover {
    /// The place of the stage in which it did.
    pub stage: usize,
    /// The stored requests before it, and their observations.
    pub requests: u64,
    pub observations: u64,
    /// Those of them that predate a change of the simulator, if one had been found.
    pub outdated: Option<u64>,
    /// The last confirmed answer, if there was one.
    pub answer: Option<Answer>,
    /// If the stage's search had ended, so that only its confirmation was left.
    pub is_searched: bool,
    /// What that had begun to observe.
    pub recommendation: Option<Vec<f64>>,
}

/// A stretch of the search under one budget. Raising a limit adds a stage.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stage {
    /// For all stages up to this one together.
    pub budget: Option<u64>,
    /// In seconds.
    pub time_limit: Option<f64>,
    /// The size of the confirmation, if the spec set it.
    pub evaluation_samples: Option<u64>,
    /// The revision of `auto`.
    pub revision: u32,
    /// The observations that the search had asked for, in all stages, when this one was cut short.
    pub cut: Option<u64>,
    /// The observations of all stages up to the end of this one. None until its search has ended.
    pub spent: Option<u64>,
    /// The observations that confirm its answer. None until the search has ended, and for good if
    /// a later stage took over before that.
    pub confirmation: Option<u64>,
    /// From 0, with the stages that were taken back. None in formats up to 4.
    #[serde(default)]
    pub number: Option<u32>,
    /// Until it has tested the simulator itself, that of a raise which it replaces.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<Change>,
    /// Whether its answer may be a row of a table, which has had no call.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reuses_table: bool,
    /// Of its plan. A later stage outdates them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// The finding of a stage that the simulator has changed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// The observations that predate it.
    pub outdated: u64,
    pub warning: String,
}

impl Stage {
    /// Whether it tests the simulator, and weighs its recommendation against other candidates. A
    /// stage of an older format did neither, and is replayed as it was.
    pub fn compares(&self) -> bool {
        self.number.is_some()
    }

    /// The part of a later budget that is gone. What a whole stage leaves unspent is not spent later,
    /// so that raising a budget buys just what it adds.
    pub fn committed(&self) -> u64 {
        let is_whole = self.cut.is_none() && self.confirmation.is_some();
        self.budget.filter(|_| is_whole).or(self.spent).or(self.budget).unwrap_or(0)
    }
}

/// Where calls came from that the search is not charged for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reuse {
    pub folder: String,
    pub calls: u64,
    /// That folder's answer, if it is a solution here.
    pub answer: Option<Vec<f64>>,
    /// Whether the `folder` is a table of earlier data instead.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_table: bool,
}

/// A limit with which a search can go on.
#[derive(Debug, Clone, Copy)]
pub enum Raise {
    Budget(u64),
    /// In seconds.
    TimeLimit(f64),
}

impl Raise {
    /// As the command line takes it.
    pub fn option(self) -> String {
        match self {
            Self::Budget(budget) => format!("--budget {budget}"),
            Self::TimeLimit(seconds) => format!("--set time_limit={}", number::exact(seconds)),
        }
    }
}

impl Results {
    /// Twice the limit that ended the search, if one did.
    pub fn raise(&self) -> Option<Raise> {
        let stage = self.manifest.stages().last()?;
        let is_spent = self.cells[0].finals.iter().any(|end| end.stop == Stop::Budget);
        let by_time =
            stage.cut.and(stage.time_limit).map(|seconds| Raise::TimeLimit(2.0 * seconds));
        by_time.or(stage.budget.filter(|_| is_spent).map(|budget| Raise::Budget(2 * budget)))
    }
}
