//! `auto` for runs that people make: the next batch and the best points, as functions of the rows so far
//! and the seed. Nothing is kept from one batch to the next.
//!
//! A row need not be one that was asked for, nor even a solution. Results may ignore their seeds, so no
//! two rows are taken to share their noise.

mod unmodelled;

use self::unmodelled::Unmodelled;
use super::inside::draw_near;
use super::modelled::{DesignSize, Opening, Plan, Planner, Purpose, Site, Start, Task};
use super::setting::Setting;
use crate::calls::ObservedPoint;
use crate::problem::Facts;
use crate::random::{RandomKey, Rng};
use crate::sampler::{Confirming, Rows, Sampler};
use crate::space::Space;
use crate::surrogate::{PlannedSample, can_model};

/// Without a budget, the design is that of a search with so many rows for each variable and one more.
const NOMINAL_ROWS: u64 = 10;
/// Two rows cannot tell a slope from noise.
const FEWEST_ROWS: usize = 3;
/// Candidates are drawn anew after so many points of a batch.
const POINTS_PER_ROUND: usize = 16;
/// Only so many of the latest open points steer the next away from them, as the work grows with the cube.
const MOST_AWAITED: usize = 64;
/// One point in so many of a batch is a leader of a front. With one objective only the first is.
const POINTS_PER_LEADER: usize = 2;
/// Open points are not asked for again, unless they are more than one in so many of the whole space.
const ROOM_TO_DIFFER: f64 = 4.0;
/// Uniform points that are tried for one that is new.
const DRAWS: usize = 1_000;

/// All that has been asked and told.
pub struct Experience<'a> {
    /// Each once. Earlier data come first.
    pub points: &'a [ObservedPoint],
    /// How many of them are earlier data.
    pub earlier: usize,
    /// The point of each row that has searched, in the order asked, and of those that are still open.
    pub asked: Vec<&'a [f64]>,
    pub open: Vec<&'a [f64]>,
}

/// What a study has settled before any row.
pub struct StudyPlan<'a> {
    /// Feasible.
    pub start: &'a [f64],
    pub is_start_given: bool,
    /// The rows of the search, if there is a budget.
    pub search: Option<u64>,
    /// Those that will confirm each point of the answer.
    pub confirming: u64,
    /// The most points of a front.
    pub front_size: usize,
    pub key: RandomKey,
}

pub struct Batches<'a> {
    task: Task<'a>,
    start: &'a [f64],
    key: RandomKey,
    /// The rows that it takes to estimate the goal at a point once.
    runs_per_point: usize,
    sites: Vec<Site>,
    /// Less the points that earlier data cover.
    design: Vec<Vec<f64>>,
    /// None until enough rows have values, and where no model serves.
    planner: Option<Planner<'a>>,
    /// Whether enough rows have values to choose by.
    is_informed: bool,
    experience: Experience<'a>,
}

impl<'a> Batches<'a> {
    /// The `sampler` only turns rows into losses.
    pub fn new(
        facts: &'a Facts,
        study: &StudyPlan<'a>,
        experience: Experience<'a>,
        sampler: &mut Sampler<'_>,
    ) -> Self {
        let &StudyPlan { start, key, .. } = study;
        let mut setting = Setting::new(facts, false, study.is_start_given, key.rng());
        setting.front.iter_mut().for_each(|wanted| wanted.size = study.front_size);
        let (task, space) = (Task::of(&setting), setting.space);
        let length = if task.noisy { setting.batch_length_within(study.search) } else { 1 };
        sampler.budget.set_batch_length(length);
        let mut sites_of = |points: &[ObservedPoint]| -> Vec<Site> {
            points.iter().filter_map(|point| site_of(point, task, sampler)).collect()
        };
        let mut sites = sites_of(&experience.points[..experience.earlier]);
        let nominal = NOMINAL_ROWS * (space.dimension() as u64 + 1);
        let allowance = study.search.map_or(nominal, |rows| rows / length);
        let size = DesignSize::of(&setting, allowance).points as usize;
        let has_model = can_model(space) && (space.has_numbers() || space.line().is_none());
        let mut design = match has_model {
            true => Opening::new(task, start, Start::Any, &sites, size, key.child(0)).design,
            false => vec![start.to_vec()],
        };
        if !sites.is_empty() && (!study.is_start_given || sites.iter().any(|site| site.x == start))
        {
            design.remove(0);
        }
        sites.extend(sites_of(&experience.points[experience.earlier..]));
        let valued = sites.iter().filter(|site| site.has_values()).count();
        let is_informed = valued >= size.div_ceil(2).min(space.dimension() + 1).max(FEWEST_ROWS);
        let plan = Plan {
            rows: usize::MAX,
            exploring_until: usize::MAX,
            measuring_from: usize::MAX,
            lag: 0,
            confirmation: Confirming { observations: study.confirming, batch_length: length },
            key: key.child(1),
        };
        let planner =
            (has_model && is_informed).then(|| Planner::settled(task, plan, start, &sites));
        let runs_per_point = length as usize;
        Self { task, start, key, runs_per_point, sites, design, planner, is_informed, experience }
    }

    /// A point with fewer than half as many rows tells nothing of the goal.
    pub fn runs_per_point(&self) -> usize {
        self.runs_per_point
    }

    /// The best solution that has been run, or with several objectives the front of them. It is empty if
    /// none has values.
    pub fn best(&self) -> Vec<Vec<f64>> {
        let planner = self.planner.as_ref().filter(|_| self.task.noisy);
        let modelled = planner.map(|planner| planner.best_rows(&self.sites));
        let modelled = modelled.filter(|best| !best.is_empty());
        modelled.unwrap_or_else(|| Unmodelled::of(self.task, &self.sites).best())
    }

    /// The point of each of so many more rows. There are fewer only if there is no noise, and no new point.
    pub fn next(mut self, count: usize) -> Vec<Vec<f64>> {
        let (space, each) = (self.task.space, self.runs_per_point);
        let mut rows = self.rest_of_latest_point();
        let first = self.experience.asked.len().div_ceil(each);
        let mut open: Vec<Vec<f64>> = self.experience.open.iter().map(|x| x.to_vec()).collect();
        open.dedup();
        let mut awaited: Vec<Site> = open.iter().map(|x| Site::new(x.clone(), 1, None)).collect();
        self.planner
            .iter_mut()
            .for_each(|own| own.plan.key = self.key.child(2).child(first as u64));
        let crowd = (open.len() + count / each) as f64;
        let must_differ = space.size().is_none_or(|size| size > ROOM_TO_DIFFER * crowd);
        for (place, number) in (first..).enumerate() {
            if rows.len() >= count {
                break;
            }
            let is_new = |x: &Vec<f64>| match self.task.noisy {
                true => !must_differ || !open.contains(x),
                false => !open.contains(x) && self.sites.iter().all(|site| site.x != *x),
            };
            let is_wanted = |x: &[f64]| for_people(space, x).is_some_and(|x| is_new(&x));
            let recent = &awaited[awaited.len().saturating_sub(MOST_AWAITED)..];
            let mut rng = self.key.child(3).child(number as u64).rng();
            let designed = self.design.get(number).filter(|x| is_wanted(x)).cloned();
            let chosen = designed.or_else(|| match &mut self.planner {
                Some(planner) => by_model(planner, (&self.sites, recent), place, &is_wanted),
                None => Unmodelled::of(self.task, &self.sites).next(
                    &awaited,
                    self.is_informed,
                    &is_wanted,
                    &mut rng,
                ),
            });
            let Some(x) = chosen.or_else(|| self.uniform_point(&is_wanted, &mut rng)) else {
                break;
            };
            let rounded = for_people(space, &x).unwrap_or_else(|| self.start.to_vec());
            rows.extend(std::iter::repeat_n(rounded.clone(), each));
            open.push(rounded);
            awaited.push(Site::new(x, 1, None));
        }
        rows.truncate(count);
        rows
    }

    /// The rows that it lacks, where the last batch has ended among them.
    fn rest_of_latest_point(&self) -> Vec<Vec<f64>> {
        let (asked, each) = (&self.experience.asked, self.runs_per_point);
        let latest = asked.iter().rev().take_while(|x| Some(*x) == asked.last()).count();
        let lacking = asked.last().into_iter().cycle().take((each - latest % each) % each);
        lacking.map(|x| x.to_vec()).collect()
    }

    /// With noise, any will do if none is found that is wanted.
    fn uniform_point(&self, is_wanted: &dyn Fn(&[f64]) -> bool, rng: &mut Rng) -> Option<Vec<f64>> {
        let mut x = self.start.to_vec();
        let is_found = (0..DRAWS).any(|_| {
            draw_near(self.task.space, self.start, &mut x, rng);
            is_wanted(&x)
        });
        (is_found || self.task.noisy).then_some(x)
    }
}

/// The point at this `place` in a batch. Only a point that has been run can be an answer, so every batch
/// has what the models like best.
fn by_model(
    planner: &mut Planner<'_>,
    (sites, awaited): (&[Site], &[Site]),
    place: usize,
    is_wanted: &dyn Fn(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let Task { space, front, .. } = planner.task;
    if place == 0 || front.is_some() && place.is_multiple_of(POINTS_PER_LEADER) {
        let remoteness = |x: &Vec<f64>| {
            let distances = sites.iter().chain(awaited).map(|site| space.distance(&site.x, x));
            distances.fold(f64::MAX, f64::min)
        };
        let leaders = planner.leaders().into_iter().filter(|x| is_wanted(x));
        if let Some(x) = leaders.max_by(|a, b| remoteness(a).total_cmp(&remoteness(b))) {
            return Some(x);
        }
    }
    if place % POINTS_PER_ROUND == POINTS_PER_ROUND - 1 {
        planner.renew_candidates();
    }
    let sample = PlannedSample { size: 1.0, scenarios: None };
    planner.next(sites, awaited, sample, Purpose::Learning, is_wanted)
}

/// None if its rows are too few to estimate the goal. It has no values if any was infeasible, or most failed.
fn site_of(point: &ObservedPoint, task: Task<'_>, sampler: &mut Sampler<'_>) -> Option<Site> {
    let runs = Rows::of(point.calls.iter().map(|(_, outcome)| outcome));
    let runs = runs.filter(|runs| !runs.failed().are_most()).unwrap_or_default();
    let worked = runs.columns().objective.len() as u64;
    let mut site = Site::new(point.x.clone(), 1, None);
    if worked > 0 && 2 * worked < sampler.budget.batch_length {
        return None;
    } else if let Some(taken) = sampler.in_batches(&point.x, &runs).value() {
        site.fill(sampler.on_scale(taken.row.objective), &taken.row.slacks);
        site.add_details(taken, task.front);
    }
    Some(site)
}

/// The solution at `x`, with no more digits than a spreadsheet keeps, if the constraints allow that. None
/// if there is none, as about a row that broke them.
fn for_people(space: &Space, x: &[f64]) -> Option<Vec<f64>> {
    [space.rounded(x), x.to_vec()].into_iter().find(|x| space.contains(x))
}
