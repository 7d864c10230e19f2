//! Several objectives, whose answer is a *front*: a list of solutions, each better than any other in
//! some objective.

use serde::{Deserialize, Serialize};

use super::{Column, Sense};
use crate::stats::pareto::hypervolume;
use crate::wording::number;
use crate::wording::phrase::{clipped, listed, with_unit};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Objective {
    pub text: String,
    pub sense: Sense,
    /// A solution beyond it is of no interest.
    pub limit: Option<f64>,
    /// That of the output that it is.
    pub unit: Option<String>,
    /// Whether it is the mean of its value in each run.
    pub is_mean: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Objectives {
    pub each: Vec<Objective>,
    /// The most solutions in a front.
    pub size: usize,
}

impl Objective {
    pub fn is_beyond_limit(&self, value: f64) -> bool {
        self.limit.is_some_and(|limit| self.sense.sign() * (value - limit) > 0.0)
    }

    /// As algorithms and `summary.json` have it.
    pub fn json(&self) -> serde_json::Value {
        serde_json::json!({ "text": self.text, "sense": self.sense, "limit": self.limit })
    }

    /// With its unit, as a heading.
    pub fn heading(&self) -> String {
        with_unit(&clipped(self.text.trim(), 100), self.unit.as_deref())
    }
}

impl Objectives {
    /// The first is the row's objective, and the others are its first arguments.
    pub fn columns(&self) -> impl Iterator<Item = (Column, &Objective)> {
        [Column::Objective].into_iter().chain((0..).map(Column::Argument)).zip(&self.each)
    }

    /// Each limit as a loss.
    pub fn limits(&self) -> impl Iterator<Item = Option<f64>> {
        self.each.iter().map(|own| own.limit.map(|limit| own.sense.sign() * limit))
    }

    pub fn losses(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        self.each.iter().zip(values).map(|(own, value)| own.sense.sign() * value).collect()
    }

    /// Of solutions with these `losses`. None unless every objective has a limit.
    pub fn hypervolume(&self, losses: &[Vec<f64>]) -> Option<f64> {
        Some(hypervolume(losses, &self.limits().collect::<Option<Vec<_>>>()?))
    }

    /// As in "minimize cost (up to 1500) and maximize service".
    pub fn in_words(&self) -> String {
        let clause = |Objective { text, sense, limit, .. }: &Objective| {
            let reach = if *sense == Sense::Min { "up to" } else { "down to" };
            let limit = limit.map(|limit| format!(" ({reach} {})", number::exact(limit)));
            format!("{} {}{}", sense.verb(), clipped(text, 100), limit.unwrap_or_default())
        };
        let clauses: Vec<String> = self.each.iter().map(clause).collect();
        listed(&clauses, usize::MAX)
    }
}
