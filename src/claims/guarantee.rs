//! When the guarantee of `select` must be withdrawn. It assumes that the first stage has measured
//! each design's noise, and that the designs stay as they were.

use serde_json::{Map, Value};

use super::{Assessed, gain_of};
use crate::algorithm::{Ranked, Ranking};
use crate::problem::Instance;
use crate::sampler::ObservedColumn;
use crate::stats::rare::RareOutcomes;
use crate::stats::{Level, ROUNDING};
use crate::wording::number::{self, grouped};
use crate::wording::phrase::{clipped, counted};

/// A first stage can measure rare outcomes if it holds this many on average. The cure aims higher.
const FEWEST_EVENTS: f64 = 5.0;
const AMPLE_EVENTS: f64 = 20.0;
/// Rare outcomes may decide between designs if they add this share of `indifference` to a mean.
const DECISIVE_SHARE: f64 = 0.25;
/// The chance of withdrawing a sound guarantee as contradicted.
const FALSE_ALARM: f64 = 0.005;

/// What a selection was run with.
#[derive(Debug, Clone, Copy)]
pub struct Terms {
    indifference: f64,
    first_stage: u64,
    batch: u64,
}

impl Terms {
    /// Without a `ranking`, the batch follows from the `settings`, or from the `jump` between the two
    /// values of a yes-or-no objective.
    pub fn of(
        settings: &Map<String, Value>,
        ranking: Option<&Ranking>,
        jump: Option<f64>,
    ) -> Option<Self> {
        let indifference = settings.get("indifference")?.as_f64()?;
        let batch =
            ranking.map(|ranking| ranking.batch).or_else(|| settings.get("batch")?.as_u64());
        let batch =
            batch.or(jump.map(|jump| (jump / indifference).ceil() as u64)).unwrap_or(1).max(1);
        Some(Self {
            indifference,
            first_stage: settings.get("first_stage")?.as_f64()? as u64,
            batch,
        })
    }

    /// Why the guarantee fails, and the cure, if the first stage was too short for these outcomes.
    pub fn objection(&self, rare: &RareOutcomes) -> Option<String> {
        let size = self.first_stage.saturating_mul(self.batch);
        let jump = rare.furthest()?.abs();
        let is_unmeasured = rare.dominate() && rare.rate() * (size as f64) < FEWEST_EVENTS;
        (is_unmeasured && rare.rate() * jump >= DECISIVE_SHARE * self.indifference).then(|| format!(
            "about one outcome in {} lies far from the others, by up to {}, which a first stage of {} cannot measure; set `batch` to {} or more",
            grouped(rare.rate().recip()),
            number::significant(jump, 2),
            counted(size, "observation"),
            (AMPLE_EVENTS / (rare.rate() * self.first_stage as f64)).ceil()
        ))
    }

    /// The warning, if the pick's outcomes are too skewed for the first stage to count as normal.
    pub fn doubt(&self, outcomes: &ObservedColumn) -> Option<String> {
        let size = self.first_stage.saturating_mul(self.batch);
        let needed = outcomes.skewness.size_needed(&outcomes.moments, size)?;
        Some(format!(
            "the guarantee assumes roughly normal outcomes, and the pick's are skewed, so a close call may go wrong more often than it says; set `batch` to {} or more",
            needed.div_ceil(self.first_stage)
        ))
    }
}

/// The same, if the pick's confirmed value is clearly worse than a design's that it eliminated.
pub fn contradiction(problem: &Instance, ranking: &Ranking, pick: &Assessed) -> Option<String> {
    let level = Level { tail: FALSE_ALARM / ranking.designs.len() as f64 };
    let confirmed = pick.evidence.moments();
    let value = pick.assessment.value.mean;
    let own_error = if pick.exact.is_some() { 0.0 } else { confirmed.se()? };
    let is_better = |Ranked { values, .. }: &&Ranked| {
        let lead = gain_of(problem.facts.sense, values.mean, value) - ROUNDING * value.abs();
        let Some(sd) = values.sd().filter(|_| lead > 0.0) else { return false };
        let error =
            sd.max(ranking.designs[0].values.sd().unwrap_or(0.0)) / (values.count as f64).sqrt();
        let fewest =
            if pick.exact.is_some() { values.count } else { values.count.min(confirmed.count) };
        lead > level.t(fewest - 1) * libm::hypot(error, own_error)
    };
    let rival = ranking.designs.iter().skip(1).find(is_better)?;
    Some(format!(
        "the pick's value is {}, clearly worse than the {} of {} in the search; if the simulator has changed, start again, and otherwise raise `first_stage` or `batch`",
        number::short(value),
        number::short(rival.values.mean),
        clipped(&problem.facts.space.name_of(&rival.x), 100)
    ))
}
