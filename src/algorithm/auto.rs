//! The default algorithm. It chooses known methods by the shape of the space and the noise that it
//! measures, and runs them as stages, each of which hands its best points to the next.
//!
//! No choice depends on the objective's level, scale or sense. With `parallel`, every stage asks
//! ahead of its results, and sizes its work in rounds of that many observations.

mod anneal;
mod batches;
mod cancelling;
mod cooling;
mod cube;
mod design;
mod front;
mod generation;
mod inside;
mod margin;
mod modelled;
mod normal;
mod penalty;
mod phase;
mod population;
mod race;
mod run;
mod sampling;
mod scale;
mod setting;
mod shortlist;
mod survey;
#[cfg(test)]
mod tests;
mod tournament;

use self::anneal::Anneal;
pub use self::batches::{Batches, Experience, StudyPlan};
use self::front::Evolution;
pub use self::run::FEWEST_ROUNDS;
use self::run::Run;
use self::setting::Setting;
use self::survey::Survey;
use super::{
    Algorithm, AlgorithmKind, CRN, Context, Draws, Forecast, Horizon, Method, START, Search, Work,
};
use crate::diagnostics::Result;
use crate::input::Table;
use crate::problem::{Facts, Noise};
use crate::sampler::Sampler;
use crate::space::Domain;

pub const KIND: AlgorithmKind =
    AlgorithmKind { name: "auto", method: Method::Auto, keys: &[&[CRN, START]], read };

/// The most points that are all raced against each other.
const MOST_RACED_POINTS: u64 = 4_096;
/// The largest space that is listed in order to count its feasible points.
const MOST_COUNTED_POINTS: f64 = 100_000.0;

/// A step of this share of the ranges is near a point, and yet tells two points apart.
const USUAL_REACH: f64 = 0.05;

/// Rises whenever `auto` would ask other questions, since a stored search can then not be replayed.
pub const REVISION: u32 = 5;
/// That on tours, which is counted apart so that a change there leaves the stored searches of slow
/// simulators valid. The two never share a number.
pub const TOUR_REVISION: u32 = 4;

struct Auto {
    crn: bool,
    /// Whether the start is a user's, and not a random one.
    has_start: bool,
    /// Every feasible point, if there are few enough to race.
    points: Option<Vec<Vec<f64>>>,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    if context.horizon.budget.is_none() {
        let error = table.place.error("`auto`, the default algorithm, needs a `budget`");
        return Err(error.help(
            "set the observations per replication at the top of the spec, as in budget = 2000; only `sa-exp optimize` can go by a `time_limit` instead",
        ));
    }
    if context.horizon.iterations.is_some() {
        context
            .warnings
            .push("it plans for the whole `budget`, so `iterations` may cut it off early".into());
    }
    let points =
        context.facts.space.feasible_points(MOST_COUNTED_POINTS, MOST_RACED_POINTS as usize);
    let has_start = context.has_baseline || table.get("start").is_some();
    Ok(Box::new(Auto { crn: table.need("crn")?.flag()?, has_start, points }))
}

impl Algorithm for Auto {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        let setting = Setting::new(facts, self.crn, self.has_start, draws.proposal);
        Box::new(Run::new(self.points.as_deref(), setting, facts.noise == Noise::Path, start))
    }

    fn forecast(&self, _: &Facts, horizon: Horizon) -> Result<Forecast> {
        let observations = horizon.budget.unwrap_or(0) as f64;
        Ok(Forecast::certain(Work { iterations: f64::NAN, observations }))
    }

    fn heeds_outputs(&self) -> bool {
        true
    }

    fn needs_feasible_start(&self) -> bool {
        false
    }
}

/// A search without a model, from `start`, about which the `known` points have been observed.
fn direct_search(
    start: &[f64],
    known: &[&[f64]],
    setting: &Setting<'_>,
    sampler: &mut Sampler<'_>,
) -> Box<dyn Stage> {
    if let Some(wanted) = setting.front {
        Box::new(Evolution::new(start, known, wanted, setting))
    } else if setting.space.all(Domain::is_numeric) {
        Box::new(Survey::new(start, known, setting, sampler))
    } else {
        Box::new(Anneal::new(start, setting, sampler))
    }
}

/// A method, with its share of the budget.
trait Stage {
    /// Does a little work. Returns false, with nothing under way, once it has ended.
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool>;

    /// A point that has given a value, if any has.
    fn recommendation(&self) -> &[f64];

    /// With several objectives, the list.
    fn front(&self) -> &[Vec<f64>] {
        &[]
    }

    /// What follows once it has ended.
    fn next(&self, _: &mut Setting<'_>, _: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        None
    }

    /// The points that it has observed, if it keeps them.
    fn observed(&self) -> Vec<&[f64]> {
        Vec::new()
    }

    /// The standard deviation of single losses all over the space, if it has sampled that.
    fn spread(&self) -> Option<f64> {
        None
    }

    /// How long its steps have become, as a share of the ranges.
    fn reach(&self) -> f64 {
        USUAL_REACH
    }

    /// Plans for what the sampler now has left, after it had ended.
    fn extend(&mut self, _: &Setting<'_>, _: &Sampler<'_>) {}
}
