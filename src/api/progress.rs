//! Does work while a second thread tells the caller of its progress, and passes on a request to stop.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::RunOptions;
use crate::diagnostics::{Error, Result, limits};
use crate::space::Space;
use crate::supervision::{Control, Ticks, with_ticks};

const UPDATE_INTERVAL: Duration = Duration::from_millis(100);

/// How far a run or a search has got.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the work that is done, from 0 to 1. None while the whole is not known, as
    /// under a time limit alone.
    pub share: Option<f64>,
    /// For `optimize`: the solution that leads so far. Nothing has confirmed it.
    pub leader: Option<Vec<f64>>,
}

impl Progress {
    pub(super) fn of_run(control: &Control) -> Self {
        let Ticks { done, total } = control.progress();
        Self { share: share(done, total), leader: None }
    }

    pub(super) fn of_search(control: &Control, space: &Space) -> Self {
        let search = control.search();
        Self {
            share: search.planned.and_then(|planned| share(search.taken, planned)),
            leader: search.leader.map(|x| space.numbers(&x)),
        }
    }
}

fn share(done: u64, total: u64) -> Option<f64> {
    (total > 0).then(|| (done as f64 / total as f64).min(1.0))
}

/// Stops the work when the watcher ends, even by a panic in the caller's callback.
struct StopOnDrop<'a>(&'a Control);

impl StopOnDrop<'_> {
    fn control(&self) -> &Control {
        self.0
    }
}

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// The work stays on this thread, which may be the only one of the caller's pool.
pub(super) fn watch<T: Send>(
    options: RunOptions<'_>,
    measure: impl Fn(&Control) -> Progress + Sync,
    work: impl FnOnce(&Control) -> Result<T> + Send,
) -> Result<T> {
    let RunOptions { threads, mut on_progress, cancel, .. } = options;
    let pool = threads.map(thread_pool).transpose()?;
    let is_cancelled = || cancel.is_some_and(|flag| flag.load(Relaxed));
    if is_cancelled() {
        return Err(Error::Interrupted);
    }
    let control = Control::default();
    let watched = StopOnDrop(&control);
    let callbacks = &mut on_progress;
    let measure = &measure;
    let tick = move || {
        let control = watched.control();
        callbacks.iter_mut().for_each(|callback| callback(&measure(control)));
        if is_cancelled() {
            control.stop();
        }
    };
    let outcome = with_ticks(UPDATE_INTERVAL, tick, || match &pool {
        Some(pool) => pool.install(|| work(&control)),
        None => work(&control),
    });
    if let Some(mut callback) = on_progress {
        let last = measure(&control);
        callback(&Progress { share: if outcome.is_ok() { Some(1.0) } else { last.share }, ..last });
    }
    outcome
}

fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    if !(1..=limits::THREADS).contains(&threads) {
        let cure = format!("it must be from 1 to {}", limits::THREADS);
        return Err(Error::input(format!("`threads` cannot be {threads}")).help(cure));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| Error::Failed(format!("cannot start {threads} threads: {cause}")))
}
