//! What a run shares with whoever watches it: a stop flag, progress and passing notices.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

#[derive(Debug, Default)]
pub(crate) struct Control {
    stopped: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
    notices: Mutex<Vec<String>>,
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

    /// Ticks done, and ticks in all.
    pub fn progress(&self) -> (u64, u64) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }

    pub fn notify(&self, notice: String) {
        lock(&self.notices).push(notice);
    }

    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.notices))
    }
}

/// Locks a mutex whose data stays valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
