//! What is optimized: the [`Problem`] trait, and the kinds of problem that a spec can name.

mod alternatives;
mod constraints;
pub mod custom;
mod definition;
mod differences;
mod draws;
mod fit;
mod formula;
mod goal;
mod guess;
mod instance;
mod labels;
mod manual;
mod mm1;
mod objectives;
mod outputs;
pub mod peaks;
mod simulator;
mod solution;
mod stored;
mod tsp;
mod variables;

pub use definition::{
    Definition, ObjectiveRange, ObservationCost, Observer, PathProblem, Picture, Source,
    TourProblem,
};
pub use instance::{Facts, Instance, Noise};
pub use manual::{CALL_HEADING, MANUAL, SEED_HEADING, VALUE_HEADING};
pub use simulator::{OnFailure, PYTHON, Simulator};
pub use solution::{parse_solution, read_solution};
pub use stored::read_stored;

pub use crate::goal::Sense;

use crate::diagnostics::{Error, Result};
use crate::input::{Files, Key, Table};
use crate::random::Batch;
use crate::space::{Move, Space};

/// A noisy objective. Implement it to optimize a simulation written in Rust.
///
/// A solution `x` holds one float for each real or integer variable, the position (from 0) of the
/// value of each choice, and `size` floats (from 1) for each permutation.
pub trait Problem: Send + Sync {
    /// The solutions. Every `x` that the other methods get lies in it.
    fn space(&self) -> &Space;

    /// Fills `out` with observations of `x`: one for each scenario of `batch`, and all finite.
    /// With [`outputs`](Self::outputs), it holds that many for the first output, then as many for
    /// the second, and so on.
    ///
    /// # Errors
    /// [`Fault::Infeasible`] rules out `x`, and [`Fault::Error`] ends the run.
    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault>;

    /// The names of several values that one observation gives. The first is the objective, unless
    /// the spec has an `objective`. Its `constraints` may name them too.
    fn outputs(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether low or high values are better. The default is low.
    fn sense(&self) -> Sense {
        Sense::Min
    }

    /// The exact expected value, if it is known for every solution. Algorithms never see it.
    /// It is that of the first output, so a spec with an `objective` does without.
    fn exact(&self, _x: &[f64]) -> Option<f64> {
        None
    }

    /// A shortcut for a space that is one permutation, without constraints or outputs. Fills `out`
    /// with the observations of what `change` makes of `x`, less those of `x` on the same scenarios,
    /// and returns true. It need look only at what the move changes.
    ///
    /// Return false for a move that has no shortcut or leads to an infeasible solution, and both
    /// solutions are observed. The budget is charged the same either way.
    ///
    /// ```
    /// # use sa_exp::{Batch, Move};
    /// // For an objective that adds up each item times its place, with noise that cancels.
    /// fn difference(x: &[f64], change: &Move, _: &Batch<'_>, out: &mut [f64]) -> bool {
    ///     let &Move::Swap { first, last } = change else { return false };
    ///     out.fill((x[first] - x[last]) * (last - first) as f64);
    ///     true
    /// }
    /// ```
    fn difference(&self, _x: &[f64], _change: &Move, _batch: &Batch<'_>, _out: &mut [f64]) -> bool {
        false
    }
}

/// Why a solution gave no observations.
#[derive(Debug)]
#[non_exhaustive]
pub enum Fault {
    /// The solution is not allowed, in any scenario.
    Infeasible,
    /// The simulation broke.
    Error(Error),
}

impl Fault {
    /// A broken simulation, with the reason to show to the user.
    pub fn failed(reason: impl std::fmt::Display) -> Self {
        Self::Error(Error::Failed(reason.to_string()))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// A kind of problem: its name in a spec, its keys, and how to build it from them.
pub struct ProblemKind {
    pub name: &'static str,
    pub keys: &'static [&'static [Key]],
    pub read: fn(&mut Table, &mut Files) -> Result<Definition>,
}

pub const PROBLEM_KINDS: [ProblemKind; 7] = [
    mm1::KIND,
    tsp::KIND,
    peaks::KIND,
    formula::KIND,
    simulator::COMMAND,
    simulator::PYTHON,
    MANUAL,
];
