//! Ranking and selection: the fully sequential indifference-zone procedure of Kim and Nelson (2001).
//!
//! Every design that is still in contention is observed on the same scenarios, a round at a time,
//! and one drops out once it trails another by more than their `region` allows.

mod procedure;
mod ranking;
mod region;
mod rounds;
#[cfg(test)]
mod tests;

pub use ranking::{Ranked, Ranking};

use self::procedure::Procedure;
use super::{
    Algorithm, AlgorithmKind, CRN, Context, Draws, Forecast, Horizon, Method, Search, Work,
};
use crate::diagnostics::{Result, limits};
use crate::input::{Key, Table};
use crate::problem::{Facts, Noise};
use crate::wording::number::grouped;

pub const KIND: AlgorithmKind = AlgorithmKind {
    name: "select",
    method: Method::Select,
    keys: &[&[
        Key::number(
            "indifference",
            "The least lead that is worth finding, in the objective's units.",
        )
        .required(),
        Key::number("confidence", "The chance of picking a design that has such a lead.")
            .or("0.95"),
        Key::count("first_stage", "The batches of each design from which variances are estimated.")
            .or("20"),
        Key::count(
            "batch",
            "How many observations are averaged to one. Default: 1, but more for a yes-or-no objective.",
        ),
        CRN,
    ]],
    read,
};

/// The most batches that `first_stage` may ask for.
const LONGEST_FIRST_STAGE: u64 = 1_000;
/// No run has more: the first stage twice, and then rounds that grow by 2% up to the longest run.
pub const MOST_ROUNDS: u64 = 4_000;
/// The largest space that is listed in order to find its feasible points.
const MOST_LISTED_POINTS: f64 = 1e6;

struct Select {
    designs: Vec<Vec<f64>>,
    indifference: f64,
    confidence: f64,
    first_stage: u64,
    batch: Option<u64>,
    crn: bool,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    let facts = context.facts;
    let place = &table.need("kind")?.place;
    if facts.noise == Noise::Path || facts.drifts {
        return Err(place
            .error("`select` needs independent observations from one distribution, which a steady-state path or an objective in `k` does not give")
            .help("use kind = \"auto\""));
    }
    let designs = facts.space.feasible_points(MOST_LISTED_POINTS, limits::SELECTED_AMONG).ok_or_else(|| {
        let most = grouped(limits::SELECTED_AMONG as f64);
        let fault = match facts.space.size() {
            Some(size) => format!("this space has {}", grouped(size.min(f64::MAX))),
            None => "a real variable has no end of them".into(),
        };
        place.error(format!("`select` compares at most {most} points, and {fault}"))
            .help("list the designs in `alternatives`, give each number a `step` or a narrower range, or use kind = \"auto\"")
    })?;
    if designs.is_empty() {
        return Err(place
            .error("no feasible point: the constraints rule out every design")
            .help("loosen a constraint"));
    }
    let is_confidence = |chance: f64| (0.5..1.0).contains(&chance);
    Ok(Box::new(Select {
        designs,
        indifference: table
            .need("indifference")?
            .number_where("a number above 0", |x| x.is_normal() && x > 0.0)?,
        confidence: table
            .need("confidence")?
            .number_where("at least 0.5 and below 1, as in 0.95", is_confidence)?,
        first_stage: table.need("first_stage")?.count(2..=LONGEST_FIRST_STAGE)?,
        batch: table.get("batch").map(|node| node.count(1..=limits::SAMPLE_SIZE)).transpose()?,
        crn: table.need("crn")?.flag()?,
    }))
}

impl Algorithm for Select {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], _: Draws) -> Box<dyn Search + 'a> {
        Box::new(Procedure::new(self, facts, start))
    }

    /// How long it takes depends on the noise, so only a budget bounds it.
    fn forecast(&self, facts: &Facts, horizon: Horizon) -> Result<Forecast> {
        let budget = horizon.budget.map_or(f64::INFINITY, |budget| budget as f64);
        let work = |each: f64| Work {
            iterations: f64::NAN,
            observations: (self.designs.len() as f64 * each).min(budget),
        };
        if facts.noise == Noise::None {
            return Ok(Forecast::certain(work(1.0)));
        }
        let first_stage = self.first_stage as f64 * self.batch.unwrap_or(1) as f64;
        Ok(Forecast { cheap: work(first_stage), expensive: work(f64::INFINITY) })
    }

    fn length(&self) -> Option<u64> {
        Some(MOST_ROUNDS)
    }

    fn needs_feasible_start(&self) -> bool {
        false
    }
}
