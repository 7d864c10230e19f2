//! Plans for an objective that is a distance from targets, such as the sum of squares of a fit.
//!
//! A model of such a loss would have to learn a narrow valley from one number a sample. This one models
//! every statistic in the loss, and works the loss out from those models (Astudillo and Frazier, 2019).
//! What counts is then the level of each statistic, so every sample has scenarios of its own.

mod belief;
mod choice;
mod guard;
mod newton;
mod surface;

use self::belief::Belief;
use self::choice::Choice;
use super::plan::{Plan, Task};
use super::site::Site;
use crate::surrogate::{Frame, PlannedSample};

#[derive(Default)]
pub struct Composite<'a> {
    /// The latest that was due, and the candidates that go with it.
    belief: Option<Belief<'a>>,
    choice: Option<Choice>,
}

impl<'a> Composite<'a> {
    pub fn incumbent(&self) -> Option<&[f64]> {
        self.belief.as_ref().map(|belief| &belief.answer[..])
    }

    /// The point that the models like best, which need not have been observed.
    pub fn leader(&self) -> Option<&[f64]> {
        self.belief.as_ref().map(|belief| &belief.incumbent[..])
    }

    pub fn frame(&self) -> Option<&Frame> {
        self.belief.as_ref().map(|belief| &belief.surface.frame)
    }

    /// To the same `rows`, in the next trust region.
    pub fn fit_again(&mut self, plan: Plan, rows: &[Site]) {
        self.belief = self.belief.take().and_then(|belief| belief.next(plan, rows));
        self.forget_candidates();
    }

    pub fn forget_candidates(&mut self) {
        self.choice = None;
    }

    /// Makes each fit that is due. The first is in this `frame`, to the `first` rows, of which one has values.
    pub fn catch_up(
        &mut self,
        task: Task<'a>,
        plan: Plan,
        rows: &[Site],
        first: usize,
        frame: Frame,
    ) {
        if let Some(rows) = rows.get(..first).filter(|_| self.belief.is_none()) {
            self.belief = Belief::new(task, plan, frame, rows, None);
        }
        while let Some(belief) = &self.belief
            && let Some(rows) = rows.get(..belief.next_due())
        {
            (self.belief, self.choice) = (belief.next(plan, rows), None);
        }
    }

    /// The best point by a fit to all `rows`, which need not have been observed.
    pub fn closing(&self, plan: Plan, rows: &[Site]) -> Option<Vec<f64>> {
        Some(self.belief.as_ref()?.closing(plan, rows)?.incumbent)
    }

    /// The best of the `rows`, by that fit.
    pub fn answer(&self, plan: Plan, rows: &[Site]) -> Option<Vec<f64>> {
        Some(self.belief.as_ref()?.closing(plan, rows)?.answer)
    }

    /// The most telling point of those at which a `sample` is new.
    pub fn next(
        &mut self,
        plan: Plan,
        rows: &[Site],
        awaited: &[Site],
        sample: PlannedSample,
        is_new: impl Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let belief = self.belief.as_ref()?;
        let since: Vec<&Site> = rows[belief.rows..].iter().chain(awaited).collect();
        let choice = self.choice.take().and_then(|choice| choice.following(&since, sample));
        let choice = choice.unwrap_or_else(|| Choice::new(belief, plan, rows, &since, sample));
        self.choice.insert(choice).best(belief, plan, belief.rows + since.len(), is_new)
    }
}
