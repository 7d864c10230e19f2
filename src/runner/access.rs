//! Opens the way to a run's problems: through the pool of workers, where there is a store.

use crate::calls::{Asker, Ledger, Pool, Store};
use crate::diagnostics::Result;
use crate::problem::Instance;
use crate::sampler::Channel;
use crate::supervision::Control;

#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub problems: &'a [Instance],
    pub control: &'a Control,
    pool: Option<&'a Pool<'a>>,
}

impl<'a> Access<'a> {
    /// To problems that all run in this process.
    pub fn direct(problems: &'a [Instance], control: &'a Control) -> Self {
        Self { problems, control, pool: None }
    }

    /// Runs `work`, with a worker for each thread of the current rayon pool, up to `most_workers`.
    pub fn with<T>(
        problems: &[Instance],
        store: Option<Store>,
        most_workers: usize,
        control: &Control,
        work: impl FnOnce(Access<'_>) -> Result<T>,
    ) -> Result<T> {
        let Some(store) = store else { return work(Access::direct(problems, control)) };
        let workers = rayon::current_num_threads().min(most_workers);
        Pool::with(problems, store, workers, control, |pool| {
            work(Access { problems, control, pool: Some(pool) })
        })
    }

    /// A channel whose calls to an external simulator are stored, and listed if there is an `asker`.
    pub fn channel(
        self,
        problem: usize,
        asker: Option<Asker>,
        parallel: Option<u64>,
    ) -> Channel<'a> {
        let has_calls = self.problems[problem].simulator().is_some();
        let ledger = self.ledger(problem, asker, parallel).filter(|_| has_calls);
        Channel { problem: &self.problems[problem], control: self.control, ledger }
    }

    pub fn ledger(
        self,
        problem: usize,
        asker: Option<Asker>,
        parallel: Option<u64>,
    ) -> Option<Ledger<'a>> {
        self.pool.map(|pool| Ledger::new(pool, asker, problem, parallel))
    }

    /// Waits until every call so far is on the disk.
    pub fn sync(self) -> Result<()> {
        self.pool.map_or(Ok(()), Pool::sync)
    }
}
