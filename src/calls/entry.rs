//! What a file of calls holds. The order and types of these fields are the stored format.

use serde::{Deserialize, Serialize};

use super::Reading;
use crate::goal::Row;

#[derive(Debug, Serialize, Deserialize)]
pub enum Entry {
    /// Written when a simulator has answered, before the answer is used.
    Call {
        problem: u32,
        x: Vec<f64>,
        seed: u32,
        /// Whether it is the one deliberate repeat, which shows that the simulator obeys its seed.
        repeat: bool,
        outcome: Outcome,
    },
    /// Written when observations are asked for, whether or not they need a call.
    Request {
        asker: Asker,
        /// Counts the asker's requests from 0. One that comes again replaces all from there on.
        serial: u64,
        request: Request<Vec<f64>>,
    },
    /// The run stopped with nothing but failures, so a resume tries those calls again.
    GaveUp { problem: u32 },
}

/// In memory its point is a number in the problem's index, and in a file the solution itself.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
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
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Search,
    Judging,
}

/// How many of some observations were failed calls.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct FailedCalls {
    pub failures: u64,
    pub calls: u64,
}

impl FailedCalls {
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

    /// None unless the call worked.
    pub fn row(&self) -> Option<&Row> {
        if let Self::Outputs(row) = self { Some(row) } else { None }
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let Self::Failed(failure) = self { Some(failure) } else { None }
    }
}
