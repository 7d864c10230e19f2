//! How many observations a search has spent, and how many more it may: in all, and at a time.

use crate::diagnostics::{Error, Result};

/// Unless its size is given, the confirmation takes one observation for so many of the search's.
const SPENT_PER_CONFIRMING: u64 = 5;

/// How far a search has got, just after a request.
#[derive(Debug, Clone, Copy)]
pub struct Load {
    pub spent: u64,
    /// With those that were not charged in the end, so that it never falls.
    pub asked: u64,
    /// The observations of that request.
    pub newest: u64,
    /// Those that have been asked for and not yet taken, the newest included.
    pub under_way: u64,
}

/// Is told of every request, and says whether to end the search there.
pub type Cutoff<'a> = Box<dyn FnMut(Load) -> bool + 'a>;

/// The sample that will confirm the answer.
#[derive(Debug, Clone, Copy)]
pub struct Confirming {
    pub observations: u64,
    /// That of the search.
    pub batch_length: u64,
}

#[derive(Default)]
pub struct Budget<'a> {
    /// `u64::MAX` without one.
    limit: u64,
    /// The limit, or 0 after a cutoff: an iteration that has begun may end, but none begins.
    allowed: u64,
    spent: u64,
    /// The observations that were asked for and not charged in the end.
    refunded: u64,
    /// Those that have been asked for and not yet taken.
    pub(super) under_way: u64,
    cutoff: Option<Cutoff<'a>>,
    /// The observations that had been asked for when it ended the search.
    pub cut: Option<u64>,
    /// What the algorithm plans to have spent at its end.
    planned: u64,
    /// Plans count a *batch* of so many observations as one: a steady-state path, or the runs that it
    /// takes to estimate a figure once. Otherwise it is 1.
    pub batch_length: u64,
    /// How many observations the search should keep under way.
    pub parallel: u64,
    /// The observations that will confirm the answer, if that is settled.
    pub confirming: Option<u64>,
    /// The points of a front that can each have so many, if that is settled.
    pub front_size: Option<usize>,
}

impl<'a> Budget<'a> {
    pub fn new(limit: Option<u64>, parallel: Option<u64>) -> Self {
        let mut budget = Self {
            planned: u64::MAX,
            batch_length: 1,
            parallel: parallel.unwrap_or(1),
            ..Self::default()
        };
        budget.renew(limit, None);
        budget
    }

    /// Lets the search spend `more`, or without end, until `cutoff` says otherwise.
    pub fn renew(&mut self, more: Option<u64>, cutoff: Option<Cutoff<'a>>) {
        self.limit = more.map_or(u64::MAX, |more| self.spent + more);
        self.allowed = self.limit;
        self.cutoff = cutoff;
        self.cut = None;
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub fn remaining(&self) -> u64 {
        self.allowed.saturating_sub(self.spent)
    }

    pub fn is_limited(&self) -> bool {
        self.limit != u64::MAX
    }

    pub fn under_way(&self) -> u64 {
        self.under_way * self.batch_length
    }

    /// The most observations that a search has under way. With calls of 0.5 to 1.5 times the mean
    /// length, a lag of 1.25 `parallel` keeps 16 workers 90% busy, and a lag of `parallel` under 80%.
    #[inline]
    pub fn lag(&self) -> u64 {
        if self.parallel == 1 { 1 } else { (5 * self.parallel).div_ceil(4) }
    }

    /// How many observations are likely to confirm the answer.
    pub fn confirmation(&self) -> Confirming {
        let usual = self.limit.min(self.planned) / SPENT_PER_CONFIRMING;
        Confirming {
            observations: self.confirming.unwrap_or(usual),
            batch_length: self.batch_length,
        }
    }

    /// For batches of independent runs. Those of one run side by side, so fewer batches are under way.
    pub fn set_batch_length(&mut self, length: u64) {
        if length != self.batch_length {
            self.parallel = (self.parallel * self.batch_length).div_ceil(length);
            self.batch_length = length;
        }
    }

    /// Makes `left` count down from `more` observations, or from what remains if that is less.
    pub fn plan(&mut self, more: u64) {
        self.planned = self.spent.saturating_add(more);
    }

    /// As `spent`, in batches.
    pub fn used(&self) -> u64 {
        self.in_batches(self.spent)
    }

    /// The observations that have been taken, in batches. It may wrap while reused calls are under
    /// way, so only a change in it has meaning.
    pub fn settled(&self) -> u64 {
        self.used().wrapping_sub(self.under_way)
    }

    /// What remains of the plan, in batches.
    pub fn left(&self) -> u64 {
        self.in_batches(self.allowed.min(self.planned).saturating_sub(self.spent))
    }

    /// As `left`, but only until `used` reaches `end`.
    pub fn left_before(&self, end: u64) -> u64 {
        end.saturating_sub(self.used()).min(self.left())
    }

    /// What `used` will be at the end of the plan.
    pub fn whole(&self) -> u64 {
        self.used() + self.left()
    }

    /// A share of what is left.
    pub fn share(&self, share: f64) -> u64 {
        (self.left() as f64 * share) as u64
    }

    /// The most observations, up to `count`, that `parallel` workers share evenly.
    pub fn whole_rounds(&self, count: u64) -> u64 {
        count - count % self.parallel
    }

    #[inline]
    fn in_batches(&self, observations: u64) -> u64 {
        // A division is slow enough to show in a search on a cheap formula.
        if self.batch_length > 1 { observations / self.batch_length } else { observations }
    }

    #[inline(always)]
    pub(super) fn charge(&mut self, count: u64) -> Result<()> {
        if count > self.limit - self.spent {
            return Err(overspent());
        }
        self.spent += count;
        if self.cutoff.is_some() {
            self.consult_cutoff(count);
        }
        Ok(())
    }

    pub(super) fn refund(&mut self, count: u64) {
        self.spent -= count;
        self.refunded += count;
    }

    #[cold]
    fn consult_cutoff(&mut self, newest: u64) {
        let (spent, under_way) = (self.spent, self.under_way() + newest);
        let load = Load { spent, asked: spent + self.refunded, newest, under_way };
        if self.cutoff.take_if(|is_due| is_due(load)).is_some() {
            self.allowed = 0;
            self.cut = Some(load.asked);
        }
    }
}

#[cold]
fn overspent() -> Error {
    Error::Failed("an algorithm asked for more than its budget; this is a bug".into())
}
