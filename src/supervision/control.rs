//! What a run shares with whoever watches it: a stop flag, progress and passing notices.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use std::time::Instant;

use crate::diagnostics::{Error, Result};
use crate::stats::Moments;

#[derive(Debug, Default)]
pub(crate) struct Control {
    stopped: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
    notices: Mutex<Vec<String>>,
    calls: Mutex<CallTally>,
    search: Mutex<SearchState>,
}

/// How far the replications of a run have got.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ticks {
    pub done: u64,
    pub total: u64,
}

/// How far the one search of `optimize` has got.
#[derive(Debug, Clone, Default)]
pub(crate) struct SearchState {
    /// The observations that it has used, and that it will have used at its end.
    pub taken: u64,
    pub planned: Option<u64>,
    pub deadline: Option<Instant>,
    pub confirming: bool,
    /// What the algorithm recommends, and the same with its estimate if there is one.
    pub leader: Option<Vec<f64>>,
    pub incumbent: Option<BestSoFar>,
}

/// The best point so far.
#[derive(Debug, Clone)]
pub(crate) struct BestSoFar {
    pub x: Vec<f64>,
    /// A count of 0 means that the mean is exact.
    pub value: Moments,
    /// How many of those values stand in for failed calls.
    pub stand_ins: u64,
    /// Whether its means break a constraint on outputs.
    pub seems_infeasible: bool,
}

/// The calls that this process has made to external simulators.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CallTally {
    /// Those that it found stored.
    pub stored: u64,
    pub done: u64,
    pub under_way: u64,
    /// Failures that were stored before it began count too.
    pub failed: u64,
    /// The time that the calls took, in all and at most.
    pub seconds: f64,
    pub longest: f64,
}

impl CallTally {
    pub fn add(&mut self, calls: u64, seconds_each: f64, failed: bool) {
        self.done += calls;
        self.failed += u64::from(failed);
        self.seconds += calls as f64 * seconds_each;
        self.longest = self.longest.max(seconds_each);
    }

    pub fn mean_seconds(&self) -> Option<f64> {
        (self.done > 0).then(|| self.seconds / self.done as f64)
    }
}

impl Control {
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.is_stopped() { Err(Error::Interrupted) } else { Ok(()) }
    }

    pub fn expect_work(&self, ticks: u64) {
        self.total.store(ticks, Relaxed);
    }

    pub fn advance(&self, ticks: u64) {
        self.done.fetch_add(ticks, Relaxed);
    }

    pub fn progress(&self) -> Ticks {
        Ticks { done: self.done.load(Relaxed), total: self.total.load(Relaxed) }
    }

    pub fn calls(&self) -> CallTally {
        *lock(&self.calls)
    }

    pub fn update_calls(&self, update: impl FnOnce(&mut CallTally)) {
        update(&mut lock(&self.calls));
    }

    pub fn search(&self) -> SearchState {
        lock(&self.search).clone()
    }

    pub fn update_search(&self, update: impl FnOnce(&mut SearchState)) {
        update(&mut lock(&self.search));
    }

    pub fn notify(&self, notice: String) {
        lock(&self.notices).push(notice);
    }

    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.notices))
    }
}

/// Locks a mutex whose data stays valid even if a holder panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
