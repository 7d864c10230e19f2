//! What a file of calls holds. The order and types of these fields are the stored format.

use serde::{Deserialize, Serialize};

use super::{Addition, Reading};
use crate::goal::{Row, RowShape};
use crate::wording::number::grouped;
use crate::wording::phrase::counted;

#[derive(Debug, Serialize, Deserialize)]
pub enum Entry {
    /// Written when a simulator has answered, before the answer is used.
    Call { problem: u32, x: Vec<f64>, seed: u32, repeat: Repeat, outcome: Outcome },
    /// Written when observations are asked for, whether or not they need a call.
    Request {
        asker: Asker,
        /// Counts the asker's requests from 0. One that comes again replaces all from there on.
        serial: u64,
        request: Request<Vec<f64>>,
    },
    /// The run stopped with nothing but failures, so a resume tries those calls again.
    GaveUp { problem: u32 },
    /// Written by `ask` or `tell`, for a folder's only problem.
    Manual(Addition),
}

/// Which test of the simulator made a call again, if any. Up to format 4 this was a flag, which has
/// the same bytes as 0 and 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Repeat(u32);

impl Repeat {
    pub const NONE: Self = Self(0);
    /// That it obeys its seed, or that a deterministic one has no noise.
    pub const SEED_TEST: Self = Self(1);

    /// That it has not changed before the stage with this number.
    pub fn for_stage(number: u32) -> Self {
        Self(number.saturating_add(2))
    }
}

/// In memory its point is a number in the problem's index, and in a file the solution itself.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Request<Point = u32> {
    pub problem: u32,
    pub point: Point,
    pub role: Role,
    pub seeds: Vec<u32>,
    /// Whether the observations after an infeasible one are dropped.
    pub ends_at_refusal: bool,
    /// Of a problem that runs in this process, and so makes no calls.
    pub outcomes: Vec<Outcome>,
}

impl<P> Request<P> {
    pub(super) fn at<Q>(self, point: Q) -> Request<Q> {
        let Self { problem, role, seeds, ends_at_refusal, outcomes, .. } = self;
        Request { problem, point, role, seeds, ends_at_refusal, outcomes }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    Outputs(Row),
    Infeasible,
    Failed(Box<Failure>),
}

/// A failed call that did not stop the run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    /// Completes "the simulator ...".
    pub what: String,
    pub stderr: String,
    /// What took the place of the objective. None if the call was skipped.
    pub stand_in: Option<f64>,
}

/// Whose requests form one sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Asker {
    Replication {
        cell: u32,
        replication: u64,
    },
    /// One finalist, or the winner, in the closing choice among this many replications.
    Closing {
        problem: u32,
        replications: u64,
        part: u32,
    },
    /// Nobody: the earlier data that a study was told.
    Earlier,
}

impl Asker {
    /// A search is stored as its folder's one replication.
    pub const ONE_SEARCH: Self = Self::Replication { cell: 0, replication: 0 };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Search,
    Judging,
    Earlier,
}

impl Role {
    pub fn name(self) -> &'static str {
        ["search", "judging", "earlier"][self as usize]
    }
}

/// How many of some observations were failed calls.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct FailedCalls {
    pub failures: u64,
    pub calls: u64,
}

impl FailedCalls {
    /// If so, a mean is mostly of `on_failure`, or of a few lucky scenarios.
    pub fn are_most(self) -> bool {
        2 * self.failures > self.calls
    }

    /// Completes "this solution ...", if most calls failed.
    pub fn shortfall(self) -> Option<String> {
        self.are_most().then(|| {
            format!(
                "failed in {} of its {}",
                grouped(self.failures as f64),
                counted(self.calls, "call")
            )
        })
    }

    /// For a table's cell. None if all worked.
    pub fn remark(self) -> Option<String> {
        let [failures, calls] = [grouped(self.failures as f64), counted(self.calls, "call")];
        (self.failures > 0).then(|| format!("{failures} of {calls} failed"))
    }

    pub fn add(&mut self, more: Self) {
        self.failures += more.failures;
        self.calls += more.calls;
    }
}

impl Outcome {
    /// The objective, in the problem's own sense.
    pub fn reading(&self) -> Reading<f64> {
        match self {
            Self::Outputs(row) => Reading::Value(row.objective),
            Self::Infeasible => Reading::Infeasible,
            Self::Failed(failure) => failure.stand_in.map_or(Reading::Failed, Reading::Value),
        }
    }

    /// A row is stored flat. Returns whether it has this `shape`.
    pub(super) fn reshape(&mut self, shape: RowShape) -> bool {
        if let Self::Outputs(row) = self { row.reshape(shape) } else { true }
    }

    /// None unless the call worked.
    pub fn row(&self) -> Option<&Row> {
        if let Self::Outputs(row) = self { Some(row) } else { None }
    }

    /// Whether two calls that should be equal gave clearly different objectives or slacks. Another
    /// output may be a running time, and a failure may be chance.
    pub fn contradicts(&self, other: &Self) -> bool {
        /// Sums in another order differ by less than this share.
        const SAME: f64 = 1e-9;
        let differ = |(a, b): (&f64, &f64)| (a - b).abs() > SAME * a.abs().max(b.abs());
        match (self, other) {
            (Self::Outputs(a), Self::Outputs(b)) => a.deciding().zip(b.deciding()).any(differ),
            (Self::Failed(_), _) | (_, Self::Failed(_)) => false,
            _ => self != other,
        }
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let Self::Failed(failure) = self { Some(failure) } else { None }
    }
}
