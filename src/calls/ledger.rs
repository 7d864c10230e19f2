//! One asker's requests for observations: it writes them down in order, and fetches their answers.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::log::CallKey;
use super::observed::{Observed, ObservedPoint, StoredEstimate};
use super::queue::PendingCalls;
use super::{Asker, Outcome, Pool, Repeat, Request, Role};
use crate::diagnostics::{Error, Result};

/// The one seed of a deterministic simulator, so that the store knows each point once.
pub const ONLY_SEED: u32 = 1;

pub struct Ledger<'a> {
    pub(super) pool: &'a Pool<'a>,
    /// None for calls that are stored, but are no observations of the results.
    listed_as: Option<Asker>,
    pub(super) problem: u32,
    /// How many of the search's calls may be under way, if the spec or the command says.
    parallel: Option<u64>,
    serial: Cell<u64>,
    pub on_mismatch: Cell<OnMismatch>,
    /// The values seen at each point, if they are wanted.
    observed: Option<RefCell<Observed>>,
    /// The observations that calls from another folder have answered.
    pub reused: Cell<u64>,
}

/// What happens when a search asks for other calls than are stored at that place.
#[derive(Clone, Copy, PartialEq)]
pub enum OnMismatch {
    Refuse,
    Warn,
    /// The stored ones lie beyond the point at which the search was cut.
    Replace,
}

/// A request whose calls may still be under way.
pub struct Ticket {
    job: u64,
    calls: Vec<CallKey>,
    ends_at_refusal: bool,
    /// The observations that are charged: all but the calls reused from another folder.
    pub cost: u64,
}

/// The answer to a request.
pub struct Receipt {
    /// They end early at a refusal, if the request does.
    pub outcomes: Vec<Outcome>,
    /// The observations that were charged and then dropped.
    pub refund: u64,
}

/// The job of a request that needs no call. Real jobs count from 1.
const NO_JOB: u64 = 0;
/// Stands for whoever makes calls that are not listed.
const UNLISTED: Asker = Asker::Closing { problem: u32::MAX, replications: 0, part: 0 };

impl<'a> Ledger<'a> {
    pub fn new(
        pool: &'a Pool<'a>,
        listed_as: Option<Asker>,
        problem: usize,
        parallel: Option<u64>,
    ) -> Self {
        Self {
            pool,
            listed_as,
            problem: problem as u32,
            parallel,
            serial: Cell::default(),
            on_mismatch: Cell::new(OnMismatch::Refuse),
            observed: None,
            reused: Cell::default(),
        }
    }

    /// Also keeps what [`Ledger::estimate`] and [`Ledger::observed_points`] need.
    pub fn with_estimates(self) -> Self {
        Self { observed: Some(RefCell::default()), ..self }
    }

    /// The values that calls at `x` have given to this asker.
    pub fn estimate(&self, x: &[f64]) -> Option<StoredEstimate> {
        let point = self.pool.lock().store.number_of(self.problem, x);
        self.observed.as_ref()?.borrow().estimate(point)
    }

    /// What those calls have given, each once.
    pub fn outcomes_at(&self, x: &[f64]) -> Vec<Outcome> {
        let point = self.pool.lock().store.number_of(self.problem, x);
        self.observed.as_ref().map(|observed| observed.borrow().outcomes(point)).unwrap_or_default()
    }

    /// Every point that it has observed.
    pub fn observed_points(&self) -> Vec<ObservedPoint> {
        let store = &self.pool.lock().store;
        let points = |observed: &RefCell<Observed>| {
            observed.borrow().points(|point| store.x(self.problem, point))
        };
        self.observed.as_ref().map(points).unwrap_or_default()
    }

    /// After the simulator has changed: forgets those values, and the calls from another folder.
    pub fn forget(&self) {
        self.observed.iter().for_each(|observed| drop(observed.take()));
        self.pool.lock().store.forget_reused();
    }

    fn next_serial(&self) -> u64 {
        self.serial.replace(self.serial.get() + 1)
    }

    /// Writes down observations that a problem made in this process.
    pub fn record(
        &self,
        x: &[f64],
        role: Role,
        seeds: Vec<u32>,
        outcomes: Vec<Outcome>,
    ) -> Result<()> {
        let Some(asker) = self.listed_as else { return Ok(()) };
        let store = &mut self.pool.lock().store;
        let problem = self.problem;
        let point = store.number_of(problem, x);
        seeds
            .iter()
            .zip(&outcomes)
            .for_each(|(&seed, outcome)| self.take_note(point, seed, outcome));
        let request = Request { problem, point, role, ends_at_refusal: true, seeds, outcomes };
        store.note(asker, self.next_serial(), request)
    }

    /// Asks for `x` on `seeds`. With `in_background`, the calls start before anyone waits for them.
    pub fn request(
        &self,
        x: &[f64],
        role: Role,
        seeds: &[u32],
        in_background: bool,
    ) -> Result<Ticket> {
        let problem = self.problem;
        let deterministic = self.pool.problems[problem as usize].is_deterministic();
        let mut state = self.pool.lock();
        let point = state.store.number_of(problem, x);
        let key = |&seed| CallKey {
            problem,
            point,
            seed: if deterministic { ONLY_SEED } else { seed },
            repeat: Repeat::NONE,
        };
        let calls: Vec<CallKey> = seeds.iter().map(key).collect();
        calls.iter().try_for_each(|&key| state.store.adopt(key))?;
        let charged = calls.iter().filter(|&&key| !state.store.is_reused(key));
        let seeds: Vec<u32> = charged.map(|key| key.seed).collect();
        let cost = seeds.len() as u64;
        self.reused.set(self.reused.get() + calls.len() as u64 - cost);
        // Calls that are under way together have been made by the time that one is refused.
        let parallel = self.parallel.filter(|_| role == Role::Search);
        let ends_at_refusal = parallel.is_none_or(|parallel| parallel == 1);
        if let Some(asker) = self.listed_as {
            let outcomes = Vec::new();
            let request = Request { problem, point, role, ends_at_refusal, seeds, outcomes };
            let serial = self.next_serial();
            if state.store.asked_otherwise(asker, serial, &request) {
                self.report_mismatch(state.store.mixes_revisions)?;
            }
            state.store.note(asker, serial, request)?;
        }
        let mut missing: Vec<CallKey> =
            calls.iter().copied().filter(|&key| state.store.get(key).is_none()).collect();
        missing.dedup();
        let refused = |&key: &CallKey| state.store.get(key) == Some(&Outcome::Infeasible);
        let job = if missing.is_empty() || ends_at_refusal && refused(&calls[0]) {
            NO_JOB
        } else {
            let job = self.job(missing.into(), parallel, ends_at_refusal);
            self.pool.submit(&mut state, job, in_background)
        };
        Ok(Ticket { job, calls, ends_at_refusal, cost })
    }

    fn report_mismatch(&self, is_expected: bool) -> Result<()> {
        let what = "the algorithm asks for other points than before";
        match self.on_mismatch.get() {
            OnMismatch::Replace => {}
            OnMismatch::Refuse if !is_expected => {
                return Err(Error::input(format!("{what}, so going on would spend the budget twice")).help(
                    "go on with the sa-exp that began it; an algorithm of your own must draw all its randomness from the `seed` in its first line. \
                     To keep the stored calls, start a new search with `optimize --reuse` and another --out",
                ));
            }
            _ => self
                .pool
                .control
                .notify(format!("{what}, so an unfinished replication makes its calls anew")),
        }
        Ok(())
    }

    pub(super) fn job(
        &self,
        calls: VecDeque<CallKey>,
        parallel: Option<u64>,
        ends_at_refusal: bool,
    ) -> PendingCalls {
        let parallel = parallel.map_or(usize::MAX, |parallel| parallel as usize);
        let asker = self.listed_as.unwrap_or(UNLISTED);
        PendingCalls { id: NO_JOB, asker, parallel, ends_at_refusal, calls }
    }

    pub fn collect(&self, ticket: &Ticket) -> Result<Receipt> {
        let mut receipt = Receipt { outcomes: Vec::new(), refund: ticket.cost };
        self.pool.wait(ticket.job, |store| {
            while let Some(&key) = ticket.calls.get(receipt.outcomes.len()) {
                let Some(outcome) = store.get(key) else { return false };
                receipt.outcomes.push(outcome.clone());
                receipt.refund -= u64::from(!store.is_reused(key));
                self.take_note(key.point, key.seed, outcome);
                if ticket.ends_at_refusal && *outcome == Outcome::Infeasible {
                    break;
                }
            }
            true
        })?;
        Ok(receipt)
    }

    fn take_note(&self, point: u32, seed: u32, outcome: &Outcome) {
        self.observed.iter().for_each(|observed| observed.borrow_mut().add(point, seed, outcome));
    }

    /// The role and the point of each request that is stored, until a new one replaces them.
    pub fn stored_requests(&self) -> Vec<(Role, Vec<f64>)> {
        let store = &self.pool.lock().store;
        let stored = self.listed_as.map_or(&[][..], |asker| store.requests_of(asker));
        stored
            .iter()
            .map(|request| (request.role, store.x(self.problem, request.point).to_vec()))
            .collect()
    }

    /// Makes the next stored request again, and so finishes its calls. Returns its observations.
    pub fn repeat_stored_request(&self) -> Result<u64> {
        let stored = {
            let store = &self.pool.lock().store;
            let request = self
                .listed_as
                .and_then(|asker| store.requests_of(asker).get(self.serial.get() as usize));
            request.map(|Request { point, role, seeds, outcomes, .. }| {
                (store.x(self.problem, *point).to_vec(), *role, seeds.clone(), outcomes.clone())
            })
        };
        let Some((x, role, seeds, outcomes)) = stored else { return Ok(0) };
        if !outcomes.is_empty() {
            let count = outcomes.len() as u64;
            return self.record(&x, role, seeds, outcomes).map(|()| count);
        }
        let ticket = self.request(&x, role, &seeds, false)?;
        Ok(ticket.cost - self.collect(&ticket)?.refund)
    }

    /// Takes back the stored requests beyond those made so far. Their calls stay stored.
    pub fn drop_later_requests(&self) -> Result<()> {
        let Some(asker) = self.listed_as else { return Ok(()) };
        self.pool.lock().store.keep_requests(asker, self.serial.get())
    }
}
