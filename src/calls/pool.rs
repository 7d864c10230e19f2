//! The one pool of workers, which all replications share. It makes each call once, and stores
//! the outcome.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::attempts::{Called, Caller};
use super::log::CallKey;
use super::queue::{Assignment, CallQueue, PendingCalls};
use super::{Outcome, Repeat, Store};
use crate::diagnostics::{Error, Result};
use crate::problem::Instance;
use crate::process::TICK;
use crate::supervision::{Control, lock};
use crate::wording::phrase::counted;

/// Half of the second within which a stored call reaches the disk.
const SYNC_INTERVAL: Duration = Duration::from_millis(500);
/// A `jsonl` request holds seeds for about this many seconds of work: enough to hide the cost of a
/// request, and little to lose.
const BATCH_SECONDS: f64 = 0.05;
/// Even the quickest simulator gets no more seeds at once, so that other workers have some.
const LARGEST_BATCH: usize = 256;
/// When a failure stops the run, the calls under way get at least this long to finish.
const LAST_CALLS: Duration = Duration::from_secs(10);
/// Or this many times the longest call so far, if that is more.
const LAST_CALLS_PER_LONGEST: f64 = 2.0;

/// Short, since the end of a run waits for the timekeeper to wake.
const TIMEKEEPER_PAUSE: Duration = Duration::from_millis(5);
/// The pauses of the timekeeper, about a second in all, that such a wait may last without a word.
const SILENT_PAUSES: u32 = 200;

pub struct Pool<'a> {
    pub(super) problems: &'a [Instance],
    pub(super) control: &'a Control,
    workers: usize,
    state: Mutex<PoolState>,
    /// Wakes a worker when there may be a call to make.
    wanted: Condvar,
    /// Wakes everyone who waits for a call.
    returned: Condvar,
}

pub(super) struct PoolState {
    pub store: Store,
    queue: CallQueue,
    jobs: u64,
    /// For each problem, the seeds in a request.
    batch: Vec<usize>,
    halt: Option<PoolHalt>,
    closed: bool,
}

/// Why no further call starts.
struct PoolHalt {
    error: Error,
    /// When the calls under way are given up.
    deadline: Instant,
}

type Locked<'a> = MutexGuard<'a, PoolState>;

impl<'a> Pool<'a> {
    /// Runs `work` with the pool, and then ends the simulators.
    pub fn with<T>(
        problems: &'a [Instance],
        store: Store,
        workers: usize,
        control: &'a Control,
        work: impl FnOnce(&Pool<'a>) -> Result<T>,
    ) -> Result<T> {
        control.update_calls(|calls| {
            calls.stored = store.len();
            calls.failed = store.failures();
        });
        let state = PoolState {
            store,
            queue: CallQueue::default(),
            jobs: 0,
            batch: vec![1; problems.len()],
            halt: None,
            closed: false,
        };
        let wanted = Condvar::new();
        let returned = Condvar::new();
        let pool = Self { problems, control, workers, state: Mutex::new(state), wanted, returned };
        let simulators = || problems.iter().filter_map(Instance::simulator);
        let outcome = std::thread::scope(|scope| {
            let _closer = Closer { pool: &pool };
            scope.spawn(|| pool.keep_time());
            let threads = if simulators().count() > 0 { workers } else { 0 };
            for _ in 0..threads {
                let worker =
                    std::thread::Builder::new().spawn_scoped(scope, || pool.keep_working());
                worker.map_err(|cause| {
                    Error::Failed(format!("cannot start a worker: {cause}"))
                        .help("use fewer --threads")
                })?;
            }
            work(&pool).inspect_err(|_| control.stop())
        });
        let halt = pool.lock().halt.take();
        let outcome = halt.map_or(outcome, |halt| Err(halt.error));
        let failed = !matches!(outcome, Ok(_) | Err(Error::Interrupted));
        let marked = if failed { pool.lock().store.give_up() } else { Ok(()) };
        let synced = pool.sync().and(marked);
        // A failure raises the stop flag too, and is no reason to hurry.
        simulators().for_each(|simulator| simulator.backend.close(control, failed));
        outcome.and_then(|value| synced.map(|()| value))
    }

    pub fn sync(&self) -> Result<()> {
        let file = self.lock().store.file.clone();
        file.map_or(Ok(()), |file| file.sync())
    }

    pub(super) fn lock(&self) -> Locked<'_> {
        lock(&self.state)
    }

    /// Queues a job, and returns its number. Unless told to `wake` a worker, it leaves the first
    /// calls to the thread that waits for them, as a handover costs more than a quick simulator does.
    pub(super) fn submit(&self, state: &mut PoolState, job: PendingCalls, wake: bool) -> u64 {
        state.jobs += 1;
        state.queue.jobs.push_back(PendingCalls { id: state.jobs, ..job });
        if wake {
            self.wanted.notify_one();
        }
        state.jobs
    }

    /// Waits until `is_done`, and meanwhile makes the job's calls whenever a worker's place is free.
    pub(super) fn wait(&self, job: u64, mut is_done: impl FnMut(&Store) -> bool) -> Result<()> {
        let mut state = self.lock();
        loop {
            self.control.check()?;
            if is_done(&state.store) {
                state.queue.withdraw(job);
                return Ok(());
            }
            let is_idle = state.queue.busy_workers == 0 && state.halt.is_none();
            let own = self.assign(&mut state, Some(job));
            state = match own.or_else(|| is_idle.then(|| self.assign(&mut state, None))?) {
                Some(assignment) => self.carry_out(state, &assignment),
                // Every call that is wanted has been offered, and the backend has left some open.
                None if is_idle => {
                    let open = counted(state.queue.calls_under_way() as u64, "call");
                    let error =
                        Error::Failed(format!("the simulator left {open} without an answer"));
                    return self.control.check().and(Err(error.help("--resume asks again")));
                }
                None => {
                    let woken = self.returned.wait_timeout(state, TICK);
                    woken.unwrap_or_else(PoisonError::into_inner).0
                }
            };
        }
    }

    fn keep_working(&self) {
        let mut state = self.lock();
        while !state.closed {
            state = match self.assign(&mut state, None) {
                Some(assignment) => self.carry_out(state, &assignment),
                None => self.wanted.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    /// Syncs the store, and ends the calls that outlast a halt.
    fn keep_time(&self) {
        let file = self.lock().store.file.clone();
        let mut pauses_since_halt = 0;
        while !self.lock().closed {
            std::thread::sleep(TIMEKEEPER_PAUSE);
            let synced = file.as_ref().map_or(Ok(()), |file| file.sync_every(SYNC_INTERVAL));
            let mut state = self.lock();
            if let Err(error) = synced {
                self.halt(&mut state, error);
            }
            let is_over =
                |halt: &PoolHalt| state.queue.busy_workers == 0 || Instant::now() > halt.deadline;
            if state.halt.as_ref().is_some_and(is_over) {
                self.control.stop();
            } else if let Some(PoolHalt { deadline, .. }) = &state.halt {
                pauses_since_halt += 1;
                if pauses_since_halt == SILENT_PAUSES {
                    self.control.notify(format!(
                        "the run has failed; waiting up to {:.0} s for the calls under way, unless you press Ctrl-C",
                        deadline.saturating_duration_since(Instant::now()).as_secs_f64()
                    ));
                }
            }
        }
    }

    fn assign(&self, state: &mut PoolState, only: Option<u64>) -> Option<Assignment> {
        let PoolState { queue, store, batch, halt, .. } = state;
        if halt.is_some() || queue.busy_workers >= self.workers || self.control.is_stopped() {
            return None;
        }
        let assignment = queue.assign(only, store, |problem| batch[problem as usize])?;
        self.publish(state);
        Some(assignment)
    }

    /// Tells the watcher how many calls are under way, and a worker if there may be more to make.
    fn publish(&self, state: &PoolState) {
        self.control.update_calls(|calls| calls.under_way = state.queue.calls_under_way() as u64);
        if !state.queue.jobs.is_empty() && state.queue.busy_workers < self.workers {
            self.wanted.notify_one();
        }
    }

    fn carry_out<'s>(&'s self, state: Locked<'s>, assignment: &Assignment) -> Locked<'s> {
        let x = state.store.x(assignment.calls[0].problem, assignment.calls[0].point).to_vec();
        drop(state);
        let problem = &self.problems[assignment.calls[0].problem as usize];
        let caller = problem.simulator().map(|simulator| Caller {
            problem,
            simulator,
            x: &x,
            control: self.control,
        });
        let made = caller.map_or(Ok(()), |caller| self.call(&caller, &assignment.calls));
        let mut state = self.lock();
        let PoolState { queue, store, .. } = &mut *state;
        queue.complete(assignment, store);
        if let Err(error) = made {
            self.halt(&mut state, error);
        }
        self.publish(&state);
        self.returned.notify_all();
        state
    }

    /// Makes the calls and stores them. Several that fail together are made again one by one, so
    /// that no result depends on how they were batched.
    fn call(&self, caller: &Caller<'_>, calls: &[CallKey]) -> Result<()> {
        let seeds: Vec<u32> = calls.iter().map(|key| key.seed).collect();
        let began = Instant::now();
        match caller.call(&seeds)? {
            Called::Answered(outcomes) => self.keep(caller, calls, outcomes, began.elapsed()),
            Called::FailedTogether => calls.chunks(1).try_for_each(|call| self.call(caller, call)),
            Called::Open => Ok(()),
        }
    }

    fn keep(
        &self,
        caller: &Caller<'_>,
        calls: &[CallKey],
        outcomes: Vec<Outcome>,
        took: Duration,
    ) -> Result<()> {
        let failure = outcomes[0].failure().cloned();
        let first = calls[0];
        let mut state = self.lock();
        if outcomes[0].row().is_some() && first.repeat == Repeat::NONE {
            state.store.note_recent(first);
        }
        for (&key, outcome) in calls.iter().zip(outcomes) {
            state.store.insert(key, outcome)?;
        }
        let seconds = took.as_secs_f64() / calls.len() as f64;
        if caller.simulator.backend.takes_batches()
            && caller.problem.facts.space.drawn().is_empty()
            && failure.is_none()
        {
            state.batch[first.problem as usize] =
                ((BATCH_SECONDS / seconds) as usize).clamp(1, LARGEST_BATCH);
        }
        self.control
            .update_calls(|tally| tally.add(calls.len() as u64, seconds, failure.is_some()));
        match failure.zip(state.store.hopeless(first.problem, caller.problem.is_deterministic())) {
            Some((last, count)) => Err(caller
.describe_failure(first.seed, &last.what, &last.stderr)
                .about(&format!(
                    "all {} so far have failed. The last",
                    counted(count as u64, "call")
                ))
                .help("fix the simulator; or, if it works at other points, begin again with narrower ranges or a `start` where it does")),
            None => Ok(()),
        }
    }

    /// Starts no further call. Those under way are worth keeping, so they may finish.
    fn halt(&self, state: &mut PoolState, error: Error) {
        if state.halt.is_some() || matches!(error, Error::Interrupted) {
            return;
        }
        let longest = self.control.calls().longest;
        let patience = LAST_CALLS.max(Duration::from_secs_f64(LAST_CALLS_PER_LONGEST * longest));
        state.halt = Some(PoolHalt { error, deadline: Instant::now() + patience });
    }
}

/// Lets the workers end, also when the work has panicked.
struct Closer<'p, 'a> {
    pool: &'p Pool<'a>,
}

impl Drop for Closer<'_, '_> {
    fn drop(&mut self) {
        self.pool.lock().closed = true;
        self.pool.wanted.notify_all();
    }
}
