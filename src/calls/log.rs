//! One file of calls, read into memory. It holds every call that its own requests need.

use std::path::Path;

use hashbrown::{HashMap, HashSet};

use super::{Asker, Book, Entry, Outcome, Repeat, Request, Role, Signature};
use crate::diagnostics::Result;
use crate::disk::frames::Frames;
use crate::space::{self, PointIndex};

/// Names a call. `point` is a number in the problem's [`PointIndex`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallKey {
    pub problem: u32,
    pub point: u32,
    pub seed: u32,
    pub repeat: Repeat,
}

pub struct Observation<'a> {
    pub role: Role,
    pub x: &'a [f64],
    /// Equal for equal solutions within one asker's observations.
    pub point: u32,
    pub seed: u32,
    /// None for a call that was under way when the file was read.
    pub outcome: Option<&'a Outcome>,
}

/// What one asker has asked for.
pub struct AskerSummary {
    pub asker: Asker,
    pub problem: usize,
    pub requests: usize,
}

#[derive(Clone, Copy)]
pub struct StoredCall<'a> {
    pub x: &'a [f64],
    pub seed: u32,
    pub outcome: &'a Outcome,
}

pub struct CallLog {
    /// For each problem.
    pub(super) points: Vec<PointIndex>,
    pub(super) calls: HashMap<CallKey, Outcome>,
    pub(super) requests: HashMap<Asker, Vec<Request>>,
    /// Failures that stopped a run, and have not been tried again.
    pub(super) given_up: HashSet<CallKey>,
    /// Empty unless people make the calls.
    pub book: Book,
}

impl CallLog {
    pub(super) fn empty(signatures: &[Signature]) -> Self {
        Self {
            points: signatures.iter().map(|each| PointIndex::of_any_points(&each.space)).collect(),
            calls: HashMap::new(),
            requests: HashMap::new(),
            given_up: HashSet::new(),
            book: Book::default(),
        }
    }

    pub fn read(path: &Path, fingerprint: &str, signatures: &[Signature]) -> Result<Self> {
        let mut log = Self::empty(signatures);
        let mut frames = Frames::open(path, fingerprint)?;
        while let Some(bytes) = frames.next()? {
            let entry = postcard::from_bytes(bytes).ok();
            entry
                .and_then(|entry| log.take_in(entry, signatures))
                .ok_or_else(|| frames.damage())?;
        }
        log.list_book();
        Ok(log)
    }

    /// None for an entry that no run could have written.
    fn take_in(&mut self, entry: Entry, signatures: &[Signature]) -> Option<()> {
        let mut number_of = |problem: u32, x: &[f64]| {
            let fits = space::within(signatures.get(problem as usize)?.space.variables(), x);
            fits.then(|| self.points[problem as usize].insert(x) as u32)
        };
        let reshape = |problem: u32, outcome: &mut Outcome| {
            outcome.reshape(signatures[problem as usize].shape)
        };
        match entry {
            Entry::Call { problem, x, seed, repeat, mut outcome } => {
                let key = CallKey { problem, point: number_of(problem, &x)?, seed, repeat };
                self.given_up.remove(&key);
                self.calls.insert(key, reshape(problem, &mut outcome).then_some(outcome)?);
            }
            Entry::Request { asker, serial, mut request } => {
                let point = number_of(request.problem, &request.point)?;
                request
                    .outcomes
                    .iter_mut()
                    .all(|each| reshape(request.problem, each))
                    .then_some(())?;
                let requests = self.requests.entry(asker).or_default();
                requests.truncate(serial as usize);
                requests.push(request.at(point));
            }
            Entry::GaveUp { problem } => {
                let failed = self.calls.iter().filter(|(_, outcome)| outcome.failure().is_some());
                self.given_up.extend(failed.map(|(key, _)| key).filter(|k| k.problem == problem));
            }
            Entry::Manual(addition) => self.book.add(addition, signatures.first()?)?,
        }
        Some(())
    }

    /// Makes a request of each row of the book. One that is open, or left out, has no outcome.
    fn list_book(&mut self) {
        let Self { book, points, requests, .. } = self;
        let mut list = |asker, role, x: &[f64], seed, outcome: Option<&Outcome>| {
            requests.entry(asker).or_default().push(Request {
                problem: 0,
                point: points[0].insert(x) as u32,
                role,
                seeds: vec![seed],
                ends_at_refusal: false,
                outcomes: Vec::from_iter(outcome.cloned()),
            });
        };
        for call in &book.calls {
            let (x, outcome) = call.run().unzip();
            list(
                Asker::ONE_SEARCH,
                call.role(),
                x.unwrap_or(&call.asked.x),
                call.asked.seed,
                outcome,
            );
        }
        for (x, seed, outcome) in book.earlier_runs() {
            list(Asker::Earlier, Role::Earlier, x, seed, Some(outcome));
        }
    }

    pub(super) fn x(&self, problem: u32, point: u32) -> &[f64] {
        self.points[problem as usize].point(point as usize)
    }

    /// Everyone who has asked.
    pub fn askers(&self) -> impl Iterator<Item = AskerSummary> {
        self.requests.iter().map(|(&asker, requests)| AskerSummary {
            asker,
            problem: requests.first().map_or(0, |first| first.problem as usize),
            requests: requests.len(),
        })
    }

    /// Passes an asker's observations to `take`, in the order asked.
    pub fn each_observation<'a>(&'a self, asker: Asker, mut take: impl FnMut(Observation<'a>)) {
        for request in self.requests.get(&asker).into_iter().flatten() {
            let Request { problem, point, role, .. } = *request;
            for (at, &seed) in request.seeds.iter().enumerate() {
                let key = CallKey { problem, point, seed, repeat: Repeat::NONE };
                let outcome = request.outcomes.get(at).or_else(|| self.calls.get(&key));
                take(Observation { role, x: self.x(problem, point), point, seed, outcome });
                if request.ends_at_refusal && outcome == Some(&Outcome::Infeasible) {
                    break;
                }
            }
        }
    }

    /// A problem's calls, in an order that their timing does not change.
    pub fn calls_of(&self, problem: usize) -> Vec<StoredCall<'_>> {
        let ours = self
            .calls
            .iter()
            .filter(|(key, _)| key.problem as usize == problem && key.repeat == Repeat::NONE);
        let mut calls: Vec<_> = ours
            .map(|(key, outcome)| StoredCall {
                x: self.x(key.problem, key.point),
                seed: key.seed,
                outcome,
            })
            .collect();
        calls.sort_by(|a, b| {
            a.x.partial_cmp(b.x).unwrap_or(std::cmp::Ordering::Equal).then(a.seed.cmp(&b.seed))
        });
        calls
    }
}
