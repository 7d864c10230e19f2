//! Asking ahead: an algorithm asks for samples while there is room, and takes their losses in the
//! order asked. What it asks thus depends on `parallel`, and never on which call returned first.
//!
//! Here a steady-state path counts as one observation, and losses are scaled to a size that can be
//! squared. A point without noise is paid for once. With `parallel` so is any sample, as the store
//! would answer a second request for it and leave a worker idle.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};

use super::{Evidence, Reading, Rows, Sample, Sampler};
use crate::calls::{Ledger, Ticket};
use crate::diagnostics::error::{Error, Result};
use crate::goal::Score;
use crate::problem::Noise;
use crate::random::RandomKey;
use crate::stats::Moments;

/// The most samples remembered at once.
const REMEMBERED_SAMPLES: usize = 1 << 19;
/// How many samples, for each observation of the lag, may wait to be taken. Known points are free,
/// and would otherwise be asked for without end.
const QUEUE_PER_LAG: usize = 8;

/// Unless its size is given, the confirmation takes one observation for so many of the search's.
const SPENT_PER_CONFIRMING: u64 = 5;
/// The bits of a float that hold its exponent. They alone give the power of two under its size.
const EXPONENT_BITS: u64 = 0x7FF << 52;

/// The state of asking ahead: the plan, the samples under way, and those that are known.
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
    /// Their slacks, where outputs are constrained.
    known_slacks: HashMap<u64, Vec<Moments>>,
    /// Kept only without noise.
    best: Option<BestObserved>,
    taken: Taken,
    /// How many observations will confirm the answer.
    confirmation: Option<u64>,
}

/// The point that breaks the constraints on outputs least, and of those has the least loss.
struct BestObserved {
    score: Score,
    x: Vec<f64>,
}

/// More of the sample that was taken last, where outputs are constrained.
#[derive(Default)]
pub struct Taken {
    pub x: Box<[f64]>,
    /// Empty if no call worked.
    pub slacks: Vec<Moments>,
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
            known_slacks: HashMap::new(),
            best: None,
            taken: Taken::default(),
            confirmation: None,
        }
    }
}

/// A sample that has been asked for and not yet taken.
struct Pending {
    /// 0 for a sample that is known.
    size: u64,
    answer: PendingAnswer,
    /// Its key in `known`, if it has one.
    code: Option<u64>,
    /// Kept only without noise, or where outputs are constrained.
    x: Option<Box<[f64]>>,
}

/// Where the losses of a pending sample will come from.
enum PendingAnswer {
    /// They are known, or were observed in this process.
    Ready(Reading<Moments>),
    /// They were observed in this process, with the slacks of constraints on outputs.
    WithSlacks(Box<Reading<Evidence>>),
    /// An external simulator has been asked for them.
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
        self.batches.best.as_ref().map(|best| &best.x[..])
    }

    pub fn taken(&self) -> &Taken {
        &self.batches.taken
    }

    /// None where it will be about a fifth of what the search has spent.
    pub fn set_confirmation(&mut self, size: Option<u64>) {
        self.batches.confirmation = size;
    }

    /// How many observations are likely to confirm the answer.
    pub fn confirmation(&self) -> u64 {
        self.batches.confirmation.unwrap_or(self.spent / SPENT_PER_CONFIRMING)
    }

    #[inline]
    fn is_constrained(&self) -> bool {
        !self.problem.facts.output_constraints.is_empty()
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
            Some(answer) => {
                Pending { size: 0, answer, code, x: self.is_constrained().then(|| x.into()) }
            }
            None => {
                let answer = match self.simulator_ledger {
                    Some(ledger) => {
                        let in_background = self.parallel() > 1;
                        let ticket = self.request(ledger, x, sample, in_background)?;
                        PendingAnswer::Called(Box::new(ticket))
                    }
                    None if self.is_constrained() => {
                        PendingAnswer::WithSlacks(Box::new(self.evidence(x, sample)?))
                    }
                    None => PendingAnswer::Ready(self.simulate(x, sample)?),
                };
                let x = (noise_free || self.is_constrained()).then(|| x.into());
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
            (PendingAnswer::Ready(losses), _) => losses,
            (PendingAnswer::WithSlacks(evidence), _) => self.losses_of(*evidence),
            (PendingAnswer::Called(ticket), Some(ledger)) => {
                self.collect_losses(ledger, &ticket)?
            }
            _ => code.and_then(|code| *self.batches.known.get(&code)?).unwrap_or(Reading::Failed),
        };
        if let Some(code) = code.filter(|_| size > 0) {
            self.batches.known.insert(code, Some(losses));
        }
        if self.is_constrained() {
            self.batches.keep_taken(x.clone().unwrap_or_default(), code, size > 0);
        }
        if self.problem.facts.noise != Noise::None {
            return Ok(losses.map(|losses| self.batches.scaled(losses)));
        }
        if let Some((losses, x)) = losses.value().zip(x) {
            self.consider(x.into(), losses.mean);
        }
        Ok(losses)
    }

    #[cold]
    fn collect_losses(&mut self, ledger: &Ledger<'_>, ticket: &Ticket) -> Result<Reading<Moments>> {
        let rows = Rows::of(&self.collect(ledger, ticket)?);
        Ok(self.losses_of(rows.map_or(Reading::Infeasible, |rows| Reading::Value(rows.evidence()))))
    }

    /// Also keeps the slacks.
    #[cold]
    fn losses_of(&mut self, evidence: Reading<Evidence>) -> Reading<Moments> {
        self.batches.taken.slacks.clear();
        let Reading::Value(evidence) = evidence else { return Reading::Infeasible };
        self.batches.taken.slacks = evidence.slacks();
        match evidence.moments() {
            Moments { count: 0, .. } => Reading::Failed,
            values => Reading::Value(Moments { mean: self.sign * values.mean, ..values }),
        }
    }

    /// An earlier search's losses, scaled as `take` would give them.
    #[inline]
    pub fn on_scale(&mut self, losses: Moments) -> Moments {
        if self.problem.facts.noise == Noise::None { losses } else { self.batches.scaled(losses) }
    }

    /// Notes the exact loss and slacks of a point without noise, which an earlier search has observed.
    pub fn remember(&mut self, x: &[f64], losses: Moments, slacks: &[Moments]) {
        let code = hash(x, Sample::default());
        self.batches.known.insert(code, Some(Reading::Value(losses)));
        self.batches.taken.slacks = slacks.to_vec();
        self.batches.keep_taken(x.into(), Some(code), true);
        self.consider(x.to_vec(), losses.mean);
    }

    /// Without noise, takes `x` as the best point if it is, and returns by how much its loss exceeds
    /// the best one's. It has been paid for as a move.
    pub fn offer_as_best(&mut self, x: &[f64]) -> Result<f64> {
        let loss = self.reread(x, Sample { first: 0, size: 1 })?;
        if let Some(best) = self.batches.best.as_ref().filter(|best| best.score.loss <= loss) {
            return Ok(loss - best.score.loss);
        }
        self.remember(x, Moments::single(loss), &[]);
        Ok(0.0)
    }

    /// Takes the point that was taken last as the best, if it is.
    fn consider(&mut self, x: Vec<f64>, loss: f64) {
        let constraints = &self.problem.facts.output_constraints;
        let slacks = self.batches.taken.slacks.iter().map(|slack| slack.mean);
        let score = Score::new(constraints, loss, slacks);
        if self.batches.best.as_ref().is_none_or(|best| score < best.score) {
            self.batches.best = Some(BestObserved { score, x });
        }
    }
}

impl Batches {
    /// The answer to a sample that has been asked for before. A new one is noted as under way.
    fn look_up(&mut self, code: u64) -> Option<PendingAnswer> {
        if self.known.len() >= REMEMBERED_SAMPLES {
            self.known
                .retain(|code, _| self.pending.iter().any(|sample| sample.code == Some(*code)));
            self.known_slacks.retain(|code, _| self.known.contains_key(code));
        }
        match self.known.entry(code) {
            Entry::Occupied(entry) => {
                Some(entry.get().map_or(PendingAnswer::Earlier, PendingAnswer::Ready))
            }
            Entry::Vacant(entry) => {
                entry.insert(None);
                None
            }
        }
    }

    /// Completes `taken`: the slacks of a new sample are stored, and those of a known one fetched.
    #[cold]
    fn keep_taken(&mut self, x: Box<[f64]>, code: Option<u64>, is_new: bool) {
        self.taken.x = x;
        match code {
            Some(code) if is_new => drop(self.known_slacks.insert(code, self.taken.slacks.clone())),
            Some(code) => {
                self.taken.slacks = self.known_slacks.get(&code).cloned().unwrap_or_default()
            }
            None => {}
        }
    }

    fn scaled(&mut self, Moments { count, mean, root }: Moments) -> Moments {
        if self.scale.is_none() && mean.is_normal() {
            self.scale = Some(f64::from_bits(mean.to_bits() & EXPONENT_BITS));
        }
        let scaled = |value: f64| self.scale.map_or(value, |scale| value / scale);
        Moments { count, mean: scaled(mean), root: scaled(root) }
    }
}

fn hash(x: &[f64], sample: Sample) -> u64 {
    let mut key = RandomKey::of(sample.first, sample.size);
    for value in x {
        key = key.child(value.to_bits().rotate_left(20));
    }
    key.word(0)
}
