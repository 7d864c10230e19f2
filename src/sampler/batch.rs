//! Asking ahead: an algorithm asks for samples while there is room, and takes their losses in the
//! order asked. What it asks thus depends on `parallel`, and never on which call returned first.
//!
//! Here a steady-state path counts as one observation, and losses are scaled to a size that can be
//! squared. A point without noise is paid for once. With `parallel` so is any sample, as the store
//! would answer a second request for it and leave a worker idle.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};

use super::recorded::values_of;
use super::{Reading, Sample, Sampler};
use crate::calls::{Ledger, Ticket};
use crate::error::{Error, Result};
use crate::problem::Noise;
use crate::random::Key;
use crate::stats::Moments;

/// The most samples remembered at once.
const REMEMBERED: usize = 1 << 19;
/// How many samples, for each observation of the lag, may wait to be taken. Known points are free,
/// and would otherwise be asked for without end.
const QUEUE_PER_LAG: usize = 8;

pub(super) struct Batches {
    parallel: u64,
    /// The length of a path, or 1.
    unit: u64,
    /// The observations that the algorithm plans to have spent at its end.
    planned: u64,
    pending: VecDeque<Pending>,
    pub under_way: u64,
    /// A power of two near the first loss that was not zero, so that dividing by it is exact.
    scale: Option<f64>,
    /// The losses of samples that are paid for once, by a hash. None while one is under way.
    known: HashMap<u64, Option<Reading<Moments>>>,
    /// Without noise, the least loss and its point.
    best: Option<(f64, Vec<f64>)>,
}

impl Default for Batches {
    fn default() -> Self {
        Self {
            parallel: 1,
            unit: 1,
            planned: u64::MAX,
            pending: VecDeque::new(),
            under_way: 0,
            scale: None,
            known: HashMap::new(),
            best: None,
        }
    }
}

/// A sample that has been asked for and not yet taken.
struct Pending {
    /// 0 for a sample that is known.
    size: u64,
    answer: Answer,
    /// Its key in `known`, if it has one.
    code: Option<u64>,
    /// Kept only without noise.
    x: Option<Box<[f64]>>,
}

enum Answer {
    Ready(Reading<Moments>),
    Called(Box<Ticket>),
    /// The same as an earlier sample, which is still pending.
    Earlier,
}

impl Sampler<'_> {
    pub fn set_parallel(&mut self, parallel: u64) {
        self.batches.parallel = parallel;
    }

    /// How many observations the search should keep under way.
    pub fn parallel(&self) -> u64 {
        self.batches.parallel
    }

    pub fn set_path_length(&mut self, length: u64) {
        self.batches.unit = length;
    }

    /// Makes `left` count down from `more` observations, or from what remains if that is less.
    pub fn plan(&mut self, more: u64) {
        self.batches.planned = self.spent.saturating_add(more);
    }

    /// As `spent`, in paths.
    pub fn used(&self) -> u64 {
        self.in_paths(self.spent)
    }

    /// The observations whose losses have been taken, in paths. It may wrap while reused calls are
    /// under way, so only a change in it has meaning.
    pub fn settled(&self) -> u64 {
        self.used().wrapping_sub(self.batches.under_way)
    }

    /// What remains of the plan, in paths.
    pub fn left(&self) -> u64 {
        self.in_paths(self.allowed.min(self.batches.planned).saturating_sub(self.spent))
    }

    #[inline]
    fn in_paths(&self, observations: u64) -> u64 {
        // A division is slow enough to show in a search on a cheap formula.
        if self.batches.unit > 1 { observations / self.batches.unit } else { observations }
    }

    /// The most observations, up to `count`, that `parallel` workers share evenly.
    pub fn whole_rounds(&self, count: u64) -> u64 {
        count - count % self.parallel()
    }

    /// A share of what is left.
    pub fn share(&self, share: f64) -> u64 {
        (self.left() as f64 * share) as u64
    }

    /// Without noise, the best point that has been taken.
    pub fn best(&self) -> Option<&[f64]> {
        self.batches.best.as_ref().map(|(_, x)| &x[..])
    }

    /// Whether to ask for another sample before taking one. With calls of 0.5 to 1.5 times the mean
    /// length, a lag of 1.25 `parallel` keeps 16 workers 90% busy, and a lag of `parallel` under 80%.
    #[inline]
    pub fn has_room(&self) -> bool {
        let Batches { parallel, pending, under_way, .. } = &self.batches;
        let Some(oldest) = pending.front() else { return true };
        if *parallel == 1 {
            return false;
        }
        let lag = (5 * parallel).div_ceil(4);
        under_way - oldest.size + 1 < lag && pending.len() < QUEUE_PER_LAG * lag as usize
    }

    pub fn under_way(&self) -> u64 {
        self.batches.under_way
    }

    pub fn is_awaiting(&self) -> bool {
        !self.batches.pending.is_empty()
    }

    /// Asks for the losses of `x` on `sample`, and charges for them.
    #[inline]
    pub fn ask(&mut self, x: &[f64], sample: Sample) -> Result<()> {
        let noise_free = self.problem.facts.noise == Noise::None;
        let code = match noise_free {
            true => Some(hash(x, Sample::default())),
            false => (self.parallel() > 1).then(|| hash(x, sample)),
        };
        let pending = match code.and_then(|code| self.batches.look_up(code)) {
            Some(answer) => Pending { size: 0, answer, code, x: None },
            None => {
                let answer = match self.simulator_ledger {
                    Some(ledger) => Answer::Called(Box::new(self.request(
                        ledger,
                        x,
                        sample,
                        self.parallel() > 1,
                    )?)),
                    None => Answer::Ready(self.simulate(x, sample)?),
                };
                let x = noise_free.then(|| x.into());
                Pending { size: sample.size, answer, code, x }
            }
        };
        self.batches.under_way += pending.size;
        self.batches.pending.push_back(pending);
        Ok(())
    }

    fn simulate(&mut self, x: &[f64], sample: Sample) -> Result<Reading<Moments>> {
        let unit = self.batches.unit;
        if unit == 1 {
            return self.moments(x, sample);
        }
        let mut paths = Moments::default();
        for path in sample.first..sample.first + sample.size {
            let mean = self.mean(x, Sample { first: path * unit, size: unit })?;
            paths.merge(mean.value().map(Moments::single).unwrap_or_default());
        }
        Ok(Reading::Value(paths))
    }

    /// The losses of the oldest sample that has not been taken. It waits for them.
    #[inline]
    pub fn take(&mut self) -> Result<Reading<Moments>> {
        let Some(Pending { size, answer, code, x }) = self.batches.pending.pop_front() else {
            return Err(Error::Failed(
                "an algorithm took more than it asked for; this is a bug".into(),
            ));
        };
        self.batches.under_way -= size;
        let losses = match (answer, self.ledger) {
            (Answer::Ready(losses), _) => losses,
            (Answer::Called(ticket), Some(ledger)) => self.losses_of(ledger, &ticket)?,
            _ => code.and_then(|code| *self.batches.known.get(&code)?).unwrap_or(Reading::Failed),
        };
        if let Some(code) = code.filter(|_| size > 0) {
            self.batches.known.insert(code, Some(losses));
        }
        if self.problem.facts.noise != Noise::None {
            return Ok(losses.map(|losses| self.batches.scaled(losses)));
        }
        if let Some((losses, x)) = losses.value().zip(x) {
            self.batches.consider(x.into(), losses.mean);
        }
        Ok(losses)
    }

    #[cold]
    fn losses_of(&mut self, ledger: &Ledger<'_>, ticket: &Ticket) -> Result<Reading<Moments>> {
        let moments = values_of(&self.collect(ledger, ticket)?).map(|values| Moments::of(&values));
        Ok(moments.map(|moments| Moments { mean: self.sign * moments.mean, ..moments }))
    }

    /// Notes the exact loss of a point without noise, which an earlier search has observed.
    pub fn remember(&mut self, x: &[f64], losses: Moments) {
        self.batches.known.insert(hash(x, Sample::default()), Some(Reading::Value(losses)));
        self.batches.consider(x.to_vec(), losses.mean);
    }
}

impl Batches {
    /// The answer to a sample that has been asked for before. A new one is noted as under way.
    fn look_up(&mut self, code: u64) -> Option<Answer> {
        if self.known.len() >= REMEMBERED {
            self.known
                .retain(|code, _| self.pending.iter().any(|sample| sample.code == Some(*code)));
        }
        match self.known.entry(code) {
            Entry::Occupied(entry) => Some(entry.get().map_or(Answer::Earlier, Answer::Ready)),
            Entry::Vacant(entry) => {
                entry.insert(None);
                None
            }
        }
    }

    fn consider(&mut self, x: Vec<f64>, loss: f64) {
        if self.best.as_ref().is_none_or(|(least, _)| loss < *least) {
            self.best = Some((loss, x));
        }
    }

    fn scaled(&mut self, Moments { count, mean, root }: Moments) -> Moments {
        if self.scale.is_none() && mean.is_normal() {
            self.scale = Some(f64::from_bits(mean.to_bits() & (0x7FF << 52)));
        }
        let scaled = |value: f64| self.scale.map_or(value, |scale| value / scale);
        Moments { count, mean: scaled(mean), root: scaled(root) }
    }
}

fn hash(x: &[f64], sample: Sample) -> u64 {
    x.iter()
        .fold(Key::of(sample.first, sample.size), |key, value| {
            key.child(value.to_bits().rotate_left(20))
        })
        .word(0)
}
