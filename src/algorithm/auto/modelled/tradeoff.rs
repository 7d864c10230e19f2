//! Plans for several objectives. It has a model of each, and reads the front off those models, so that
//! no point is listed for its luck. The next sample goes where it may improve that list most.

mod acquisition;
mod leaders;

use self::acquisition::FrontAcquisition;
use self::leaders::Leaders;
use super::candidates::{CandidateSource, STEP_DEVIATIONS, log_uniform_in};
use super::fit::{TUNING_STEPS, is_tuning_due, rows_between_fits};
use super::models::{FitRequest, SurrogateModels};
use super::plan::{Plan, Task};
use super::round::Round;
use super::site::Site;
use super::window::{Memos, Window};
use crate::algorithm::auto::front::WantedFront;
use crate::surrogate::{Frame, PlannedSample};

/// Candidates for a sample, beside the leaders. One in four lies anywhere, and the others near a leader.
const CANDIDATES: usize = 100;
/// The rounds in which the leaders are improved after each fit, and after the last.
const ROUNDS: usize = 2;
const CLOSING_ROUNDS: usize = 24;

pub struct Tradeoff {
    /// The latest that was due, and the candidates that go with it.
    fit: FrontFit,
    round: Option<Round<FrontAcquisition>>,
    /// By that fit. It is never empty.
    pub front: Vec<Vec<f64>>,
}

impl Tradeoff {
    /// Makes each fit that is due. The first is to the `first` rows, of which one has values.
    pub fn caught_up(
        earlier: Option<Self>,
        task: Task<'_>,
        plan: Plan,
        rows: &[Site],
        first: usize,
    ) -> Option<Self> {
        let wanted = task.front?;
        let after = |rows: &[Site], earlier: Option<&FrontFit>| {
            let fit = FrontFit::new(task, wanted, plan, rows, earlier, false);
            Self { front: fit.front(task, wanted, rows), fit, round: None }
        };
        let mut latest = earlier.or_else(|| Some(after(rows.get(..first)?, None)))?;
        while let Some(rows) = rows.get(..latest.fit.next_due(plan)) {
            latest = after(rows, Some(&latest.fit));
        }
        Some(latest)
    }

    /// To the same `rows`, and as thoroughly as a closing fit.
    pub fn fit_again(&mut self, task: Task<'_>, plan: Plan, rows: &[Site]) {
        let Some(wanted) = task.front else { return };
        self.fit = FrontFit::new(task, wanted, plan, rows, Some(&self.fit), true);
        self.forget_candidates();
    }

    pub fn forget_candidates(&mut self) {
        self.round = None;
    }

    pub fn leaders(&self) -> &[Vec<f64>] {
        &self.fit.leaders.points
    }

    pub fn models(&self) -> &SurrogateModels {
        &self.fit.models
    }

    /// The list, of one or more `sites`.
    pub fn front_among(&self, sites: &[&Site], task: Task<'_>) -> Vec<Vec<f64>> {
        let points = sites.iter().map(|site| site.x.clone()).collect();
        task.front.map(|wanted| self.fit.front_among(points, wanted, task)).unwrap_or_default()
    }

    pub fn has_rare_events(&self) -> bool {
        self.fit.models.has_rare_events
    }

    /// The most telling point of those at which a `sample` is new. If the plan `is_ending` and the list can
    /// only have points that were observed, it is a leader that was not.
    pub fn next(
        &mut self,
        (task, plan): (Task<'_>, Plan),
        [rows, awaited]: [&[Site]; 2],
        sample: PlannedSample,
        is_ending: bool,
        is_new: impl Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let (fit, wanted) = (&self.fit, task.front?);
        let sites = || rows.iter().chain(awaited);
        if is_ending && needs_observed_points(task, rows) {
            let distance = |x: &[f64]| {
                sites().map(|site| task.space.distance(&site.x, x)).fold(f64::MAX, f64::min)
            };
            let distances = fit.leaders.points.iter().map(|x| (distance(x), x));
            let furthest = distances.max_by(|(a, _), (b, _)| a.total_cmp(b));
            if let Some((_, x)) = furthest.filter(|(distance, _)| *distance > 0.0) {
                return Some(x.clone());
            }
        }
        let since: Vec<&Site> = rows[fit.rows..].iter().chain(awaited).collect();
        let round = self.round.take().and_then(|round| round.following(&since, sample));
        let round = round.unwrap_or_else(|| fit.round(task, wanted, plan, &since, sample));
        self.round.insert(round).best(is_new)
    }

    /// The list, by a closing fit to all `rows`.
    pub fn answer(&self, task: Task<'_>, plan: Plan, rows: &[Site]) -> Option<Vec<Vec<f64>>> {
        let wanted = task.front?;
        Some(
            FrontFit::new(task, wanted, plan, rows, Some(&self.fit), true)
                .front(task, wanted, rows),
        )
    }
}

/// Whether only points that have given values may be listed: where those values are exact, or where some
/// points give none.
fn needs_observed_points(task: Task<'_>, rows: &[Site]) -> bool {
    !task.noisy || !rows.iter().all(Site::has_values)
}

/// What a search believes after some rows. Each is made from the one before, and the rows.
struct FrontFit {
    rows: usize,
    tuned_at: usize,
    memos: Memos,
    models: SurrogateModels,
    leaders: Leaders,
}

impl FrontFit {
    /// At least one of the `rows` has values.
    fn new(
        task: Task<'_>,
        wanted: WantedFront,
        plan: Plan,
        rows: &[Site],
        earlier: Option<&Self>,
        is_closing: bool,
    ) -> Self {
        let mut memos = earlier.map(|earlier| earlier.memos.clone()).unwrap_or_default();
        memos.grow(rows.len(), task.responses());
        if let Some(Self { models, rows: seen, .. }) = earlier {
            models.note_expected_levels(rows, *seen, &mut memos, task.space);
        }
        let is_fresh = |earlier: &&Self| {
            !is_closing && !is_tuning_due(plan, &earlier.models, rows.len() - earlier.tuned_at)
        };
        let tuned_at = earlier.filter(is_fresh).map_or(rows.len(), |earlier| earlier.tuned_at);
        // A front may run all through the space, so no trust region would hold it.
        let frame = Frame::whole(task.space);
        let centre = earlier.map_or(&rows[0].x, |earlier| &earlier.leaders.points[0]);
        let request = FitRequest {
            window: Window::around(&frame, rows, rows.len(), task.space),
            incumbent: frame.point(task.space, centre),
            frame,
            constraints: task.constraints,
            confirmation: plan.confirmation,
            measured: usize::MAX..usize::MAX,
        };
        let steps = if tuned_at == rows.len() { TUNING_STEPS } else { 0 };
        let models =
            SurrogateModels::fit(request, &mut memos, earlier.map(|own| &own.models), steps);
        let known = earlier.map_or(&[][..], |earlier| &earlier.leaders.points);
        let tried = models.sites.iter().map(|&at| rows[at].x.clone());
        let mut leaders = Leaders::among(known, tried.collect(), wanted, &models, task.space);
        let rng = &mut plan.key.child(rows.len() as u64).rng();
        for _ in 0..if is_closing { CLOSING_ROUNDS } else { ROUNDS } {
            leaders = leaders.improved(wanted, &models, task.space, rng);
        }
        Self { rows: rows.len(), tuned_at, memos, models, leaders }
    }

    /// How many rows the next fit has.
    fn next_due(&self, plan: Plan) -> usize {
        self.rows + rows_between_fits(plan, &self.models)
    }

    /// The candidates for the samples until the next fit.
    fn round(
        &self,
        task: Task<'_>,
        wanted: WantedFront,
        plan: Plan,
        since: &[&Site],
        sample: PlannedSample,
    ) -> Round<FrontAcquisition> {
        let Self { models, leaders, .. } = self;
        let rng = &mut plan.key.child(self.rows as u64).child(sample.scenarios.unwrap_or(0)).rng();
        let mut candidates = leaders.points.clone();
        for (count, centre) in leaders.points.iter().cycle().take(CANDIDATES).enumerate() {
            let source = CandidateSource { space: task.space, frame: &models.frame, centre };
            let length = log_uniform_in(STEP_DEVIATIONS, rng);
            let x = if 4 * count < CANDIDATES {
                source.anywhere(rng)
            } else {
                source.near(centre, length, rng)
            };
            candidates.extend((!candidates.contains(&x)).then_some(x));
        }
        Round::among(
            candidates,
            &models.frame,
            task.space,
            since,
            sample,
            |points, samples, count| {
                FrontAcquisition::new(models, wanted, leaders, points, samples, count)
            },
        )
    }

    /// The list. It is never empty.
    fn front(&self, task: Task<'_>, wanted: WantedFront, rows: &[Site]) -> Vec<Vec<f64>> {
        if !task.noisy {
            return by_own_samples(task, wanted, rows);
        } else if !needs_observed_points(task, rows) {
            return self.leaders.distinct(&self.models, task.space);
        }
        let proven = rows.iter().filter(|site| site.has_values()).map(|site| site.x.clone());
        self.front_among(proven.collect(), wanted, task)
    }

    fn front_among(
        &self,
        points: Vec<Vec<f64>>,
        wanted: WantedFront,
        task: Task<'_>,
    ) -> Vec<Vec<f64>> {
        Leaders::among(&[], points, wanted, &self.models, task.space)
            .distinct(&self.models, task.space)
    }
}

/// The list by what each row has shown, without a model.
pub fn by_own_samples(task: Task<'_>, wanted: WantedFront, rows: &[Site]) -> Vec<Vec<f64>> {
    let standing = |site: &Site| Some((site.x.clone(), site.standing(task.constraints)?));
    let (points, standings): (Vec<_>, Vec<_>) = rows.iter().filter_map(standing).unzip();
    let mut front: Vec<Vec<f64>> = Vec::new();
    for at in wanted.list(&standings, 0).places {
        front.extend((!front.contains(&points[at])).then(|| points[at].clone()));
    }
    front
}
