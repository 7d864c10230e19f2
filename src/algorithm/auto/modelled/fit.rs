//! All that a search believes after some rows: its models, their trust region and the incumbent.
//! Each fit is made from the one before it and the rows, and is not changed afterwards.

use super::incumbent::Incumbent;
use super::lagrangian::Lagrangian;
use super::models::{FitRequest, SurrogateModels};
use super::plan::{Plan, Task};
use super::site::Site;
use super::trust_region;
use super::window::{Memos, Window};
use crate::surrogate::Frame;

/// At the widest spacing, hyperparameters and the trust region are renewed when the rows have grown by
/// this share of those that are modelled. In between they would hardly change. Fits come twice as often.
const TUNING_GROWTH: f64 = 0.12;
/// A plan with fewer rows than this has time to spare for fits, and each sample counts for more in it.
const ROWS_FOR_WIDEST_SPACING: f64 = 150.0;
/// Hyperparameters take so many steps from where they were.
pub const TUNING_STEPS: usize = 3;
/// A model holds at least so many rows, and twice as many as a trust region must, with one more for
/// every nine pairs of variables. With fewer, each new sample would push out one that told more.
const SMALLEST_WINDOW: usize = 32;
/// A search has closed in once this many times the fewest sites of a trust region are near the best.
const SETTLED_MULTIPLE: usize = 4;

pub struct Fit {
    /// How many rows it has seen, and how many the last tuning had.
    pub rows: usize,
    tuned_at: usize,
    memos: Memos,
    pub models: SurrogateModels,
    pub incumbent: Incumbent,
}

impl Fit {
    /// At least one of the `rows` has values.
    pub fn first(task: Task<'_>, plan: Plan, frame: Frame, start: &[f64], rows: &[Site]) -> Self {
        let mut memos = Memos::default();
        memos.grow(rows.len(), task.responses());
        let incumbent = Incumbent::new(start, frame.numbers, task.space);
        let models =
            SurrogateModels::fit(request(task, plan, frame, start, rows), &mut memos, None, 0);
        let rng = &mut plan.key.child(rows.len() as u64).rng();
        let incumbent = incumbent.updated(task, plan, &models, rows, rng);
        Self { rows: rows.len(), tuned_at: rows.len(), memos, models, incumbent }
    }

    pub fn lagrangian(&self) -> Lagrangian<'_> {
        self.models.lagrangian(&self.incumbent.descent.multipliers)
    }

    /// Whether few of the `rows` are as good as the incumbent but for noise. More places then tell
    /// more than larger samples. Where constraints bind, it is the slacks' precision that counts.
    pub fn is_closing_in(&self, task: Task<'_>, rows: &[Site]) -> bool {
        let Self { models, incumbent, memos, .. } = self;
        let near = || trust_region::count_near(models, incumbent, &rows[..self.rows], memos, task);
        task.constraints.is_empty()
            && near() < SETTLED_MULTIPLE * trust_region::fewest_sites(task.space.dimension())
    }

    /// How many rows the next fit has.
    pub fn next_due(&self, plan: Plan) -> usize {
        self.rows + rows_between_fits(plan, &self.models)
    }

    pub fn next(&self, task: Task<'_>, plan: Plan, rows: &[Site]) -> Self {
        let tunes = is_tuning_due(plan, &self.models, rows.len() - self.tuned_at);
        // Measurements all lie at one place, and would draw the trust region in about it.
        let is_measuring = rows.len() > plan.measuring_from && self.lagrangian().is_bound();
        self.after(task, plan, rows, tunes, tunes && !is_measuring)
    }

    /// To the same `rows`, in the next trust region.
    pub fn again(&self, task: Task<'_>, plan: Plan, rows: &[Site]) -> Self {
        self.after(task, plan, rows, true, true)
    }

    /// Finds the best numbers for another choice, as if all `rows` were new.
    pub fn find_rival(&mut self, task: Task<'_>, plan: Plan, rows: &[Site]) {
        let rng = &mut plan.key.child(rows.len() as u64).rng();
        self.incumbent.renew_rival(task, &self.models, rows, 0, plan, rng);
    }

    /// It is tuned in any case, and keeps the trust region.
    pub fn closing(&self, task: Task<'_>, plan: Plan, rows: &[Site]) -> Self {
        let mut fit = self.after(task, plan, rows, true, false);
        // The last digits count now, and each descent goes on from the one before.
        let rng = &mut plan.key.child(u64::MAX).rng();
        for _ in 0..2 {
            fit.incumbent = fit.incumbent.updated(task, plan, &fit.models, rows, rng);
        }
        fit
    }

    fn after(&self, task: Task<'_>, plan: Plan, rows: &[Site], tunes: bool, moves: bool) -> Self {
        let mut memos = self.memos.clone();
        memos.grow(rows.len(), task.responses());
        self.models.note_expected_levels(rows, self.rows, &mut memos, task.space);
        let frame = match moves {
            true => trust_region::update(&self.models, &self.incumbent, rows, &memos, task),
            false => self.models.frame.clone(),
        };
        let steps = if tunes { TUNING_STEPS } else { 0 };
        let request = request(task, plan, frame, &self.incumbent.x, rows);
        let models = SurrogateModels::fit(request, &mut memos, Some(&self.models), steps);
        let rng = &mut plan.key.child(rows.len() as u64).rng();
        let mut incumbent = self.incumbent.updated(task, plan, &models, rows, rng);
        incumbent.renew_rival(task, &models, rows, self.rows, plan, rng);
        let tuned_at = if tunes { rows.len() } else { self.tuned_at };
        Self { rows: rows.len(), tuned_at, memos, models, incumbent }
    }
}

/// The spacing grows with the square of a plan's rows, as the work of a fit roughly does.
fn rows_between_tunings(plan: Plan, models: &SurrogateModels) -> f64 {
    let share = (plan.rows as f64 / ROWS_FOR_WIDEST_SPACING).min(1.0);
    share * share * TUNING_GROWTH * models.sites.len() as f64
}

pub fn rows_between_fits(plan: Plan, models: &SurrogateModels) -> usize {
    1 + (rows_between_tunings(plan, models) / 2.0) as usize
}

pub fn is_tuning_due(plan: Plan, models: &SurrogateModels, rows_since: usize) -> bool {
    rows_since as f64 >= rows_between_tunings(plan, models)
}

/// What a fit to the `rows` in and around `frame` is asked for, with the incumbent at `centre`.
fn request<'a>(
    task: Task<'a>,
    plan: Plan,
    frame: Frame,
    centre: &[f64],
    rows: &'a [Site],
) -> FitRequest<'a> {
    let variables = task.space.dimension();
    let fewest = (2 * trust_region::fewest_sites(variables) + variables * variables / 18)
        .max(SMALLEST_WINDOW);
    FitRequest {
        window: Window::around(&frame, rows, fewest, task.space),
        incumbent: frame.point(task.space, centre),
        frame,
        constraints: task.constraints,
        confirmation: plan.confirmation,
        measured: plan.measuring_from..plan.rows,
    }
}
