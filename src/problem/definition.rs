//! What each kind of problem builds: a source of observations, and what is known of it in advance.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Problem, Simulator};
use crate::goal::Goal;
use crate::random::Batch;
use crate::space::{Move, Space};
use crate::tour::{LazyNeighbors, Route};

/// A problem whose sample is one path of correlated observations.
pub trait PathProblem: Send + Sync {
    /// Continues a path from `state`, which is 0 at its start, by `length` observations. Returns their sum.
    fn extend(&self, x: &[f64], batch: &Batch<'_>, length: u64, state: &mut f64) -> f64;
}

/// A problem whose value is a sum over the arcs of a route.
pub trait TourProblem: Send + Sync {
    fn route(&self) -> Route;

    /// None where they would give away the exact costs of a noisy problem.
    fn neighbors(self: Arc<Self>) -> Option<LazyNeighbors>;

    /// What `change` adds to the exact value of `x`.
    fn exact_difference(&self, x: &[f64], change: &Move) -> f64;

    /// No scenario gives a difference under this, as the noise of each arc is bounded.
    fn least_difference(&self, x: &[f64], change: &Move) -> f64;
}

/// What the report can draw the final solutions on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Picture {
    Variables,
    /// The exact value of each state.
    Curve {
        values: Vec<f64>,
    },
    Peaks,
    Tour {
        cities: Vec<[f64; 2]>,
        closed: bool,
    },
}

/// Where observations come from.
pub enum Observer {
    InProcess(Arc<dyn Problem>),
    /// Only the pool of workers calls it.
    Simulator(Simulator),
}

/// What kind of thing gives a problem's observations, which decides how freely they are taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    /// Our own code or a formula. It is so cheap that it may be observed beyond the budget.
    BuiltIn,
    /// A user's code in this process, which may be as slow as any.
    Rust,
    /// A backend, whose calls are stored.
    Simulator,
}

/// The work that one observation takes, such as 100 customers.
#[derive(Debug, Clone, Copy)]
pub struct ObservationCost {
    /// In the plural.
    pub unit: &'static str,
    pub amount: u64,
}

/// The lowest and the highest value of an objective.
#[derive(Debug, Clone, Copy)]
pub struct ObjectiveRange {
    pub low: f64,
    pub high: f64,
}

/// A problem, with what its kind knows beyond the [`Problem`] trait.
pub struct Definition {
    pub observer: Observer,
    pub source: Source,
    pub space: Space,
    pub goal: Goal,
    /// Whether the observer's exact values, if it has any, are those of the objective.
    pub knows_exact: bool,
    pub path: Option<Arc<dyn PathProblem>>,
    pub tour: Option<Arc<dyn TourProblem>>,
    pub noise_free: bool,
    /// Whether observations are finite by construction, and need no check.
    pub finite: bool,
    /// Whether it may call a point of its space infeasible.
    pub may_refuse: bool,
    /// Whether the distribution of observations changes with the iteration.
    pub drifts: bool,
    pub cost: ObservationCost,
    /// What the value measures.
    pub quantity: &'static str,
    pub range: Option<ObjectiveRange>,
    pub optimum: Option<f64>,
    pub tolerance: f64,
    pub picture: Picture,
    pub warnings: Vec<String>,
}

impl Definition {
    pub fn built_in(problem: Arc<dyn Problem>) -> Self {
        Self { source: Source::BuiltIn, ..Self::new(problem) }
    }

    pub fn new(problem: Arc<dyn Problem>) -> Self {
        let (space, goal) = (problem.space().clone(), Goal::plain(problem.sense()));
        Self { source: Source::Rust, ..Self::of(Observer::InProcess(problem), space, goal) }
    }

    /// For a simulator. The others start from this.
    pub fn of(observer: Observer, space: Space, goal: Goal) -> Self {
        Self {
            source: Source::Simulator,
            observer,
            space,
            goal,
            knows_exact: true,
            path: None,
            tour: None,
            noise_free: false,
            finite: false,
            may_refuse: false,
            drifts: false,
            cost: ObservationCost { unit: "observations", amount: 1 },
            quantity: "objective value",
            range: None,
            optimum: None,
            tolerance: 1e-9,
            picture: Picture::Variables,
            warnings: Vec::new(),
        }
    }
}
