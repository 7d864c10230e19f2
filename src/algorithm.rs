//! The algorithms. Each takes one step at a time; the runner owns the loop and the records.

mod auto;
mod command;
mod forecast;
mod mcmc;
mod search;
mod select;
mod stretch;
mod uniform;

use serde::{Deserialize, Serialize};

pub use auto::{
    Batches, Experience, FEWEST_ROUNDS, REVISION as AUTO_REVISION, StudyPlan,
    TOUR_REVISION as AUTO_TOUR_REVISION,
};
pub use forecast::{Forecast, Horizon, Work};
pub use select::{MOST_ROUNDS as SELECT_ROUNDS, Ranked, Ranking};
pub use stretch::{ChainPosition, Stretch, StretchEnd};

use crate::diagnostics::Result;
use crate::input::{Files, Key, Shape, Table};
use crate::problem::{Facts, ObjectiveRange};
use crate::random::{Choice, Rng, chooser};
use crate::sampler::{Sample, Sampler};
use crate::space::{Move, Proposal};
use crate::stats::Moments;
use crate::theory::TheoremCheck;

/// A kind of algorithm: its name in a spec, its keys, and how to set it up for a problem.
pub struct AlgorithmKind {
    pub name: &'static str,
    pub method: Method,
    pub keys: &'static [&'static [Key]],
    pub read: fn(&mut Table, &mut Context<'_>) -> Result<Box<dyn Algorithm>>,
}

/// What the runner and the reports need to know of an algorithm's kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Annealing,
    RandomSearch,
    Mcmc,
    UniformSampling,
    Auto,
    Select,
    /// A user's program. It may recommend a point that it has never observed.
    Command,
}

/// Every kind that a spec can name.
pub const ALGORITHM_KINDS: [AlgorithmKind; 7] = [
    search::ANNEALING,
    search::RANDOM_SEARCH,
    mcmc::KIND,
    uniform::KIND,
    auto::KIND,
    select::KIND,
    command::KIND,
];

/// What a kind may consult while it reads its keys.
pub struct Context<'a> {
    pub facts: &'a Facts,
    pub horizon: Horizon,
    pub has_baseline: bool,
    pub files: &'a mut Files,
    /// What whoever reads the results should know.
    pub warnings: Vec<String>,
}

/// An algorithm set up for one problem.
pub trait Algorithm: Send + Sync {
    /// The search of one replication, from a feasible `start`.
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a>;

    /// The work of one replication. This is also where a schedule that goes wrong later is found.
    fn forecast(&self, facts: &Facts, horizon: Horizon) -> Result<Forecast>;

    fn conditions(&self, _facts: &Facts) -> Vec<TheoremCheck> {
        Vec::new()
    }

    /// The seed of a start that every replication shares.
    fn shared_start(&self) -> Option<u64> {
        None
    }

    /// The iterations after which it ends by itself, if it does.
    fn length(&self) -> Option<u64> {
        None
    }

    /// Whether it can meet constraints on outputs, and go by statistics other than the mean.
    fn heeds_outputs(&self) -> bool {
        false
    }

    /// If not, it finds out for itself whether the start gives values.
    fn needs_feasible_start(&self) -> bool {
        true
    }
}

/// A point that an earlier search has observed.
#[derive(Clone)]
pub struct Known {
    pub x: Vec<f64>,
    pub losses: Moments,
    /// For each constraint on outputs.
    pub slacks: Vec<Moments>,
    /// Equal for points that were observed on the same seeds.
    pub scenarios: u64,
    /// Kept only if the goal needs them.
    pub runs: crate::sampler::Rows,
}

/// One replication under way.
pub trait Search {
    /// Takes iteration `k`, counted from 1, unless the sampler's budget cannot pay for it.
    fn step(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Step>;

    /// Takes iterations from `first` on, until one needs the runner's attention. Each search has
    /// its own copy, which calls its `step` directly.
    fn steps(
        &mut self,
        first: u64,
        limit: StretchEnd,
        sampler: &mut Sampler<'_>,
    ) -> Result<Stretch> {
        stretch::take(
            self,
            first,
            limit,
            sampler,
            #[inline(always)]
            |search, k, sampler| search.step(k, sampler),
        )
    }

    /// Before the first step, offers what an earlier search has found, best first.
    fn recall(&mut self, _history: &[Known], _sampler: &mut Sampler<'_>) {}

    /// Then does what comes before any observation, which may change the recommendation.
    fn prepare(&mut self, _sampler: &mut Sampler<'_>) -> Result<()> {
        Ok(())
    }

    /// After it has stopped, prepares to spend what the sampler has been granted since.
    fn go_on(&mut self, _sampler: &mut Sampler<'_>) -> Result<()> {
        Ok(())
    }

    fn recommendation(&self) -> &[f64];

    /// With several objectives, the points that it recommends. If there are none, the one above stands in.
    fn front(&self) -> &[Vec<f64>] {
        &[]
    }

    /// The point that the search is at.
    fn current(&self) -> &[f64] {
        self.recommendation()
    }

    fn status(&self) -> &Status;

    /// The move that the last iteration judged by its differences, if it did. The status then has
    /// no estimates, and the recommendation is the current point, changed by that move or not at all.
    fn last_move(&self) -> Option<JudgedMove> {
        None
    }

    /// How many scaled observations were below zero, and raised to it.
    fn clipped(&self) -> u64 {
        0
    }

    fn proposals(&self) -> Proposals {
        Proposals::default()
    }

    /// Where every point stands, if it compares them all.
    fn ranking(&self) -> Option<Ranking> {
        None
    }
}

/// How many points a search has proposed, and how many of them the constraints refused.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Proposals {
    pub all: u64,
    pub refused: u64,
}

impl Proposals {
    /// Returns whether the proposal stands.
    #[inline]
    fn count(&mut self, proposal: Proposal) -> bool {
        self.all += u64::from(proposal != Proposal::Void);
        self.refused += u64::from(proposal == Proposal::Refused);
        proposal == Proposal::Made
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// The recommendation is the same as before.
    Kept,
    /// The recommendation may be another.
    Changed,
    /// The iteration was not started.
    Stopped(Stop),
}

impl Step {
    fn of(changed: bool) -> Self {
        if changed { Self::Changed } else { Self::Kept }
    }
}

/// Why a replication ended. Journals hold the position in this list, so add only at its end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    #[default]
    Iterations,
    Budget,
    Temperature,
    Stall,
    Finished,
    NoMove,
    TimeLimit,
}

impl Stop {
    pub fn name(self) -> &'static str {
        match self {
            Self::Iterations => "iterations",
            Self::Budget => "budget",
            Self::Temperature => "temperature",
            Self::Stall => "stall",
            Self::Finished => "finished",
            Self::NoMove => "no-move",
            Self::TimeLimit => "time-limit",
        }
    }
}

/// The last iteration, for tables. Estimates are losses.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Status {
    pub sample_size: u64,
    pub temperature: Option<f64>,
    /// Of the point that was current when the iteration began.
    pub current_estimate: Option<f64>,
    pub candidate_estimate: Option<f64>,
    pub accepted: Option<bool>,
}

/// A move, and the scenarios on which its differences were taken.
#[derive(Debug, Clone, Copy)]
pub struct JudgedMove {
    pub change: Move,
    pub sample: Sample,
}

/// An algorithm's own random draws in one replication.
pub struct Draws {
    pub proposal: Rng,
    pub acceptance: Rng,
}

impl Draws {
    pub fn new(seed: u64, replication: u64) -> Self {
        let [proposal, acceptance] =
            [Choice::Proposal, Choice::Acceptance].map(|choice| chooser(seed, replication, choice));
        Self { proposal, acceptance }
    }
}

/// A kind that lists this key has it read for it.
const START: Key = Key::new(
    "start",
    Shape::Any,
    "The first solution, as text or a list of values. Default: uniform on the space.",
);
const CRN: Key =
    Key::new("crn", Shape::Flag, "Whether solutions are compared on the same scenarios.")
        .or("true");
const EPSILON: Key =
    Key::number("epsilon", "The imprecision in value, as a fraction of `range`.").required();
const ALPHA: Key =
    Key::number("alpha", "The share of the space that may be better by more than that.").required();
const RANGE: Key = Key::new(
    "range",
    Shape::List(&Shape::Number),
    "The lowest and highest value of the objective, as in [0, 100].",
);

/// The range of the objective, from the table or else from the problem.
fn read_range(table: &mut Table, facts: &Facts) -> Result<ObjectiveRange> {
    let node = match facts.range {
        Some(ObjectiveRange { low, high }) => table.or("range", &format!("[{low}, {high}]"))?,
        None => table.need("range")?,
    };
    if let [low, high] = node.list()? {
        let low = low.number()?;
        let high = high.number()?;
        if (high - low).is_normal() && low < high {
            return Ok(ObjectiveRange { low, high });
        }
    }
    Err(node.must_be("[low, high], with low below high"))
}

#[cfg(test)]
mod tests;
