//! What stands between the sampler and an external simulator: a store of every call, and one pool
//! of workers that makes the calls which the store lacks.
//!
//! ```text
//! sampler -> ledger (who asked, in what order) -> store (has it been observed?) -> pool -> backend
//! ```
//!
//! A search that is run again asks the same questions, so a resume is a replay against the store.

mod attempts;
mod book;
mod entry;
mod ledger;
mod log;
mod observed;
mod pool;
mod queue;
mod repeats;
mod store;

pub use book::{
    Addition, AskedCall, Book, BookedCall, EarlierRow, PlannedLook, RowName, Told, is_seed,
    non_seed,
};
use entry::Request;
pub use entry::{Asker, Entry, FailedCalls, Failure, Outcome, Repeat, Role};
pub use ledger::{Ledger, ONLY_SEED, OnMismatch, Ticket};
pub use log::{AskerSummary, CallLog, Observation, StoredCall};
pub use observed::ObservedPoint;
pub use pool::Pool;
pub use store::{Store, StoreFiles};

use crate::goal::RowShape;
use crate::space::Space;

/// What one problem's calls take and give.
pub struct Signature {
    pub space: Space,
    pub shape: RowShape,
}

/// What an observation, or a sample of them, gave.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reading<T> {
    Value(T),
    /// The problem refused the point.
    Infeasible,
    /// Every call failed and was skipped, which says little about the point.
    Failed,
}

impl<T> Reading<T> {
    #[inline]
    pub fn value(self) -> Option<T> {
        match self {
            Self::Value(value) => Some(value),
            _ => None,
        }
    }

    #[inline]
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Reading<U> {
        match self {
            Self::Value(value) => Reading::Value(change(value)),
            Self::Infeasible => Reading::Infeasible,
            Self::Failed => Reading::Failed,
        }
    }
}

#[cfg(test)]
mod tests;
