//! The store: every call of a results folder by point and seed, and the file that new ones go to.

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::log::{CallKey, CallLog};
use super::{Asker, Entry, Outcome, Repeat, Request, Role, Signature};
use crate::diagnostics::Result;
use crate::disk::Appender;

/// A run has only failures, and stops, once it has this many calls on this many seeds and points.
const HOPELESS_CALLS: usize = 20;
const HOPELESS_VARIETY: usize = 5;

/// Where a results folder keeps its calls.
#[derive(Default)]
pub struct StoreFiles {
    /// The file that this process writes.
    pub own: PathBuf,
    /// Those of other shards.
    pub others: Vec<PathBuf>,
    /// The calls that came from another folder.
    pub reused: Option<PathBuf>,
    pub fingerprint: String,
    pub mixes_revisions: bool,
}

/// A call from a file other than our own.
struct Foreign {
    outcome: Outcome,
    reused: bool,
}

/// The calls of a problem that has had nothing but failures.
#[derive(Default)]
struct Failures {
    calls: usize,
    seeds: HashSet<u32>,
    points: HashSet<u32>,
}

pub struct Store {
    /// None where nothing is kept.
    pub(super) file: Option<Arc<Appender>>,
    /// Whether another revision of `auto` may have made some of its requests.
    pub(super) mixes_revisions: bool,
    own: CallLog,
    foreign: HashMap<CallKey, Foreign>,
    /// For each problem. None once a call has not failed.
    only_failures: Vec<Option<Failures>>,
    /// For each problem, this process's latest calls that worked, at two different points.
    recent: Vec<[Option<CallKey>; 2]>,
}

impl Store {
    /// A store that ends with the process.
    pub fn in_memory(signatures: &[Signature]) -> Self {
        let only_failures = signatures.iter().map(|_| Some(Failures::default())).collect();
        Self {
            file: None,
            mixes_revisions: false,
            own: CallLog::empty(signatures),
            foreign: HashMap::new(),
            only_failures,
            recent: vec![[None; 2]; signatures.len()],
        }
    }

    pub fn open(files: &StoreFiles, signatures: &[Signature]) -> Result<Self> {
        let mut store = Self::in_memory(signatures);
        store.file = Some(Arc::new(Appender::open(files.own.clone(), &files.fingerprint)?));
        store.mixes_revisions = files.mixes_revisions;
        let read = |path| {
            let mut log = CallLog::read(path, &files.fingerprint, signatures)?;
            log.given_up.iter().for_each(|key| drop(log.calls.remove(key)));
            Result::Ok(log)
        };
        store.own = read(&files.own)?;
        for (key, outcome) in &store.own.calls {
            count(&mut store.only_failures, *key, outcome);
        }
        let others = files.others.iter().map(|path| (path, false));
        for (path, reused) in others.chain(files.reused.iter().map(|path| (path, true))) {
            let mut log = read(path)?;
            for (key, outcome) in std::mem::take(&mut log.calls) {
                let point = store.number_of(key.problem, log.x(key.problem, key.point));
                if !reused && outcome.failure().is_none() {
                    count(&mut store.only_failures, key, &outcome);
                }
                store
                    .foreign
                    .entry(CallKey { point, ..key })
                    .or_insert(Foreign { outcome, reused });
            }
        }
        Ok(store)
    }

    pub(super) fn number_of(&mut self, problem: u32, x: &[f64]) -> u32 {
        self.own.points[problem as usize].insert(x) as u32
    }

    pub(super) fn x(&self, problem: u32, point: u32) -> &[f64] {
        self.own.x(problem, point)
    }

    pub(super) fn get(&self, key: CallKey) -> Option<&Outcome> {
        self.own.calls.get(&key).or_else(|| Some(&self.foreign.get(&key)?.outcome))
    }

    pub(super) fn is_reused(&self, key: CallKey) -> bool {
        self.foreign.get(&key).is_some_and(|call| call.reused)
    }

    pub(super) fn forget_reused(&mut self) {
        self.foreign.retain(|_, call| !call.reused);
    }

    pub(super) fn len(&self) -> u64 {
        self.own.calls.len() as u64
    }

    pub(super) fn failures(&self) -> u64 {
        self.own.calls.values().filter(|outcome| outcome.failure().is_some()).count() as u64
    }

    /// The call that has tested the problem's seed, if any has.
    pub(super) fn seed_test(&self, problem: u32) -> Option<CallKey> {
        let keys = self.own.calls.keys().chain(self.foreign.keys());
        keys.filter(|key| key.repeat == Repeat::SEED_TEST && key.problem == problem).min().copied()
    }

    /// One that worked, at another point than `call`. An older one may predate an edit of the simulator.
    pub(super) fn recent_call_beside(&self, call: CallKey) -> Option<CallKey> {
        self.recent[call.problem as usize]
            .into_iter()
            .flatten()
            .find(|recent| recent.point != call.point)
    }

    pub(super) fn varies_at_a_point(&self, problem: u32) -> bool {
        let mut first = HashMap::new();
        let mut worked = self
            .own
            .calls
            .iter()
            .filter(|(key, outcome)| key.problem == problem && outcome.row().is_some());
        worked.any(|(key, outcome)| *first.entry(key.point).or_insert(outcome) != outcome)
    }

    /// Notes a call that this process has just made.
    pub(super) fn note_recent(&mut self, call: CallKey) {
        let [latest, other] = &mut self.recent[call.problem as usize];
        if let Some(before) = latest.replace(call).filter(|before| before.point != call.point) {
            *other = Some(before);
        }
    }

    fn write(&self, entry: &Entry) -> Result<()> {
        self.file.as_ref().map_or(Ok(()), |file| file.append(entry))
    }

    /// Writes a call to the file, and only then makes it known.
    pub(super) fn insert(&mut self, key: CallKey, outcome: Outcome) -> Result<()> {
        let CallKey { problem, seed, repeat, .. } = key;
        let x = self.x(problem, key.point).to_vec();
        self.write(&Entry::Call { problem, x, seed, repeat, outcome: outcome.clone() })?;
        count(&mut self.only_failures, key, &outcome);
        self.own.calls.insert(key, outcome);
        Ok(())
    }

    /// Copies another shard's call, so that our own file holds all that its requests need.
    pub(super) fn adopt(&mut self, key: CallKey) -> Result<()> {
        match self.foreign.get(&key) {
            Some(call) if !call.reused && !self.own.calls.contains_key(&key) => {
                self.insert(key, call.outcome.clone())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn requests_of(&self, asker: Asker) -> &[Request] {
        self.own.requests.get(&asker).map_or(&[], Vec::as_slice)
    }

    /// Whether a search asked for something else at this place before. After a run that gave up,
    /// its failed calls are made again, and it may well do so.
    pub(super) fn asked_otherwise(&self, asker: Asker, serial: u64, request: &Request) -> bool {
        let stored = self.own.requests.get(&asker).and_then(|all| all.get(serial as usize));
        self.own.given_up.is_empty()
            && request.role == Role::Search
            && stored.is_some_and(|stored| stored.role == Role::Search && stored != request)
    }

    /// Writes a request, unless this is a replay and the file has it.
    pub(super) fn note(&mut self, asker: Asker, serial: u64, request: Request) -> Result<()> {
        if let Some(stored) = self.own.requests.get(&asker) {
            if stored.get(serial as usize) == Some(&request) {
                return Ok(());
            }
            self.own.requests.remove(&asker);
        }
        let x = self.own.x(request.problem, request.point).to_vec();
        self.write(&Entry::Request { asker, serial, request: request.at(x) })
    }

    /// Ends an asker's stored requests after the first `count`, by writing the last of those again.
    pub fn keep_requests(&mut self, asker: Asker, count: u64) -> Result<()> {
        let mut stored = self.own.requests.remove(&asker).unwrap_or_default();
        let has_later = stored.len() as u64 > count;
        stored.truncate(count as usize);
        if let Some(last) = stored.last().filter(|_| has_later) {
            self.note(asker, count - 1, last.clone())?;
        }
        self.own.requests.insert(asker, stored);
        Ok(())
    }

    /// The number of calls, if all have failed and there are enough to give up.
    pub(super) fn hopeless(&self, problem: u32, deterministic: bool) -> Option<usize> {
        let failures = self.only_failures[problem as usize].as_ref()?;
        let varied = failures.points.len() >= HOPELESS_VARIETY
            && (deterministic || failures.seeds.len() >= HOPELESS_VARIETY);
        (failures.calls >= HOPELESS_CALLS && varied).then_some(failures.calls)
    }

    /// Marks the calls of each problem that has had only failures, to be tried again.
    pub(super) fn give_up(&self) -> Result<()> {
        for (failures, problem) in self.only_failures.iter().zip(0..) {
            if failures.as_ref().is_some_and(|failures| failures.calls > 0) {
                self.write(&Entry::GaveUp { problem })?;
            }
        }
        Ok(())
    }
}

fn count(only_failures: &mut [Option<Failures>], key: CallKey, outcome: &Outcome) {
    match &mut only_failures[key.problem as usize] {
        Some(failures) if outcome.failure().is_some() => {
            failures.calls += 1;
            failures.seeds.insert(key.seed);
            failures.points.insert(key.point);
        }
        slot => *slot = None,
    }
}
