//! The calls that are wanted, and which of them a free worker takes next.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use super::log::CallKey;
use super::{Asker, Outcome, Store};

/// The calls of one request that no worker has taken yet.
pub struct PendingCalls {
    pub id: u64,
    pub asker: Asker,
    /// How many of the asker's calls may be under way.
    pub parallel: usize,
    pub ends_at_refusal: bool,
    pub calls: VecDeque<CallKey>,
}

/// Calls at one point, which a worker makes in one go.
pub struct Assignment {
    pub job: u64,
    pub asker: Asker,
    pub calls: Vec<CallKey>,
}

#[derive(Default)]
pub struct CallQueue {
    pub jobs: VecDeque<PendingCalls>,
    under_way: HashSet<CallKey>,
    by_asker: HashMap<Asker, usize>,
    pub busy_workers: usize,
}

impl CallQueue {
    pub fn calls_under_way(&self) -> usize {
        self.under_way.len()
    }

    pub fn withdraw(&mut self, id: u64) {
        self.jobs.retain(|job| job.id != id);
    }

    /// The first calls, of any job or of `only` one, that are neither stored nor under way.
    /// `batch` gives the most that a problem takes in one go.
    pub fn assign(
        &mut self,
        only: Option<u64>,
        store: &Store,
        batch: impl Fn(u32) -> usize,
    ) -> Option<Assignment> {
        let mut assignment = None;
        for job in self.jobs.iter_mut().filter(|job| only.is_none_or(|id| job.id == id)) {
            while let Some(outcome) = job.calls.front().and_then(|&key| store.get(key)) {
                let refused = job.ends_at_refusal && *outcome == Outcome::Infeasible;
                job.calls.drain(..if refused { job.calls.len() } else { 1 });
            }
            let Some(first) = job.calls.front() else { continue };
            let taken = self.by_asker.get(&job.asker).copied().unwrap_or(0);
            let most = batch(first.problem).min(job.parallel.saturating_sub(taken));
            let is_new =
                |key: &&CallKey| !self.under_way.contains(*key) && store.get(**key).is_none();
            let count = job.calls.iter().take(most).take_while(is_new).count();
            if count > 0 {
                let calls: Vec<CallKey> = job.calls.drain(..count).collect();
                self.under_way.extend(&calls);
                self.by_asker.insert(job.asker, taken + count);
                self.busy_workers += 1;
                assignment = Some(Assignment { job: job.id, asker: job.asker, calls });
                break;
            }
        }
        self.jobs.retain(|job| !job.calls.is_empty());
        assignment
    }

    /// Frees the worker. A call that has no answer stays under way, so that it is not offered again.
    pub fn complete(&mut self, assignment: &Assignment, store: &Store) {
        for key in assignment.calls.iter().filter(|&&key| store.get(key).is_some()) {
            self.under_way.remove(key);
        }
        let left = self.by_asker.remove(&assignment.asker).unwrap_or(0) - assignment.calls.len();
        self.by_asker.extend((left > 0).then_some((assignment.asker, left)));
        self.busy_workers -= 1;
        if assignment.calls.iter().any(|&key| store.get(key) == Some(&Outcome::Infeasible)) {
            self.jobs.retain(|job| !(job.id == assignment.job && job.ends_at_refusal));
        }
    }
}
