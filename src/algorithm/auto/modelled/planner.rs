//! Chooses the next sample, and the answer, as a function of a plan, the rows so far and the samples
//! under way. It observes nothing, so it can go on from any history.
//!
//! Each fit starts from the one before, on a schedule that the rows decide, and every random draw is
//! addressed by the seed and a count of rows. What a planner keeps between calls only saves time.

mod settled;

use super::cloud::Cloud;
use super::composite::Composite;
use super::fit::Fit;
use super::opening::{Opening, Progress};
use super::plan::{Plan, Task};
use super::round::Round;
use super::site::Site;
use super::tradeoff::{Tradeoff, by_own_samples};
use crate::algorithm::auto::inside::draw_near;
use crate::surrogate::{Frame, PlannedSample};

/// Uniform points that are tried when nothing else is new.
const FALLBACK_DRAWS: usize = 100;

/// What a sample is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// To teach most.
    Learning,
    /// To observe the incumbent, unless that would be a repeat.
    Incumbent,
    /// The same, by a closing fit to all rows, so that the best point can be the answer.
    Last,
}

pub struct Planner<'a> {
    pub task: Task<'a>,
    pub plan: Plan,
    opening: Opening,
    /// The latest fit that was due, and the candidates that go with it.
    fit: Option<Fit>,
    round: Option<Round>,
    cloud: Option<Cloud>,
    /// In place of those, for an objective that is a distance.
    composite: Composite<'a>,
    /// And for several objectives.
    tradeoff: Option<Tradeoff>,
}

impl<'a> Planner<'a> {
    pub fn new(task: Task<'a>, plan: Plan, opening: Opening) -> Self {
        Self {
            task,
            plan,
            opening,
            fit: None,
            round: None,
            cloud: None,
            composite: Composite::default(),
            tradeoff: None,
        }
    }

    fn opening(&self, rows: &[Site], asked: usize) -> Progress {
        self.opening.progress(self.task, rows, asked, self.plan.lag)
    }

    /// Makes each fit that is due. The first needs `fewest` rows, and one with values.
    fn catch_up(&mut self, rows: &[Site], fewest: usize, frame: Frame) {
        let Self { task, plan, .. } = *self;
        let first = rows.iter().position(Site::has_values).map(|at| fewest.max(at + 1));
        if let Some(first) = first.filter(|_| task.distance.is_some()) {
            return self.composite.catch_up(task, plan, rows, first, frame);
        } else if let Some(first) = first.filter(|_| task.front.is_some()) {
            return self.tradeoff =
                Tradeoff::caught_up(self.tradeoff.take(), task, plan, rows, first);
        }
        if let Some(rows) = first.and_then(|first| rows.get(..first)).filter(|_| self.fit.is_none())
        {
            self.fit = Some(Fit::first(task, plan, frame, &self.opening.start, rows));
        }
        while let Some(fit) = &self.fit
            && let Some(rows) = rows.get(..fit.next_due(plan))
        {
            self.fit = Some(fit.next(task, plan, rows));
            (self.round, self.cloud) = (None, None);
        }
    }

    /// The fit that the last choice rested on.
    pub fn fit(&self) -> Option<&Fit> {
        self.fit.as_ref()
    }

    /// The answer by that fit.
    pub fn answer_so_far(&self) -> Option<&[f64]> {
        self.fit.as_ref().map(|fit| &fit.incumbent.answer[..]).or(self.composite.incumbent())
    }

    /// With several objectives, the list by that fit.
    pub fn front_so_far(&self) -> Option<&[Vec<f64>]> {
        self.tradeoff.as_ref().map(|tradeoff| &tradeoff.front[..])
    }

    pub fn has_rare_events(&self) -> bool {
        self.fit.as_ref().is_some_and(|fit| fit.models.has_rare_events)
            || self.tradeoff.as_ref().is_some_and(Tradeoff::has_rare_events)
    }

    /// The point for a `sample`. None if no point that `is_wanted` is left that it would tell anything new of.
    pub fn next(
        &mut self,
        rows: &[Site],
        awaited: &[Site],
        sample: PlannedSample,
        purpose: Purpose,
        is_wanted: &dyn Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let Self { task, plan, .. } = *self;
        let asked = rows.len() + awaited.len();
        match self.opening(rows, asked) {
            Progress::Next(x) => return Some(x),
            Progress::Done { rows: fewest, frame, .. } => self.catch_up(rows, fewest, frame),
        }
        let is_new = |x: &[f64]| {
            !task.is_repeat(x, sample.scenarios, rows.iter().chain(awaited)) && is_wanted(x)
        };
        let last = (purpose == Purpose::Last).then(|| self.composite.closing(plan, rows)).flatten();
        if let Some(x) = last
            .filter(|x| is_new(x))
            .or_else(|| self.composite.next(plan, rows, awaited, sample, is_new))
            .or_else(|| {
                self.tradeoff.as_mut()?.next(
                    (task, plan),
                    [rows, awaited],
                    sample,
                    purpose == Purpose::Last,
                    is_new,
                )
            })
        {
            return Some(x);
        }
        if let Some(fit) = &self.fit {
            let since: Vec<&Site> = rows[fit.rows..].iter().chain(awaited).collect();
            let wanted = match purpose {
                Purpose::Last => Some(fit.closing(task, plan, rows).incumbent.x),
                Purpose::Incumbent => Some(fit.incumbent.x.clone()),
                Purpose::Learning => {
                    fit.incumbent.untried_rival().filter(|x| since.iter().all(|site| site.x != *x))
                }
            };
            if let Some(x) = wanted.filter(|x| is_new(x)) {
                return Some(x);
            }
            if fit.lagrangian().is_bound() {
                let cloud = self.cloud.take().filter(|cloud| cloud.size == sample.size);
                let cloud =
                    self.cloud.insert(cloud.unwrap_or_else(|| Cloud::new(task, fit, sample)));
                let key = plan.key.child(fit.rows as u64);
                if let Some(x) = cloud.point(task, fit, since.len() as u64, key, is_new) {
                    return Some(x);
                }
            }
            let round = self.round.take().and_then(|round| round.following(&since, sample));
            let round = round.unwrap_or_else(|| Round::new(task, plan, fit, rows, &since, sample));
            if let Some(x) = self.round.insert(round).best(is_new) {
                return Some(x);
            }
        }
        let mut rng = plan.key.child(asked as u64).rng();
        let mut x = self.opening.start.clone();
        let mut is_found = || {
            draw_near(task.space, &self.opening.start, &mut x, &mut rng);
            is_new(&x)
        };
        (0..FALLBACK_DRAWS).any(|_| is_found()).then_some(x)
    }

    /// The best of the `rows`, by a closing fit. None if none has values.
    pub fn answer(&mut self, rows: &[Site]) -> Option<Vec<f64>> {
        let Self { task, plan, .. } = *self;
        let start = self.opening.start.clone();
        let (fewest, frame, has_good_start) = match self.opening(rows, rows.len()) {
            Progress::Done { rows: fewest, frame, has_good_start } => {
                (fewest, frame, has_good_start)
            }
            Progress::Next(_) => return self.best_row(rows),
        };
        self.catch_up(rows, fewest, frame);
        if task.distance.is_some() {
            return self.composite.answer(plan, rows);
        }
        let Fit { models, incumbent, .. } = self.fit.as_ref()?.closing(task, plan, rows);
        let best =
            &models.best_site(models.held(rows), &incumbent.descent.multipliers, task.space).x;
        let stands = has_good_start && !models.is_clearly_better(best, &start, rows, task.space);
        Some(if stands { start } else { best.clone() })
    }

    /// With several objectives, the list by a closing fit. It is empty if no row has values.
    pub fn front(&mut self, rows: &[Site]) -> Option<Vec<Vec<f64>>> {
        let Self { task, plan, .. } = *self;
        let wanted = task.front?;
        if let Progress::Done { rows: fewest, frame, .. } = self.opening(rows, rows.len()) {
            self.catch_up(rows, fewest, frame);
        }
        let modelled =
            self.tradeoff.as_ref().and_then(|tradeoff| tradeoff.answer(task, plan, rows));
        Some(modelled.unwrap_or_else(|| by_own_samples(task, wanted, rows)))
    }

    /// By their own samples, for a budget that ends before the opening does.
    fn best_row(&self, rows: &[Site]) -> Option<Vec<f64>> {
        let scored =
            rows.iter().filter_map(|site| Some((site.score(self.task.constraints)?, site)));
        let best = scored.reduce(|best, other| if other.0 < best.0 { other } else { best });
        best.map(|(_, site)| site.x.clone())
    }
}
