//! Model-based search: Bayesian optimization in a trust region.
//!
//! A `Planner` chooses each point from the rows so far. This stage sizes the samples, has them
//! observed, and keeps the rows.

mod acquisition;
mod candidates;
mod cloud;
mod composite;
mod descent;
mod fit;
mod incumbent;
mod lagrangian;
mod merit;
mod models;
mod newton;
mod opening;
mod pace;
mod plan;
mod planner;
mod probit;
mod round;
mod site;
#[cfg(test)]
mod tests;
mod tradeoff;
mod trust_region;
mod valley;
mod window;

pub use self::opening::{Opening, Start};
use self::pace::Pace;
pub use self::pace::{DesignSize, planned_samples};
pub use self::plan::{Plan, Task};
pub use self::planner::{Planner, Purpose};
pub use self::site::Site;
pub use self::tradeoff::by_own_samples;
use super::Stage;
use super::setting::Setting;
use crate::algorithm::Known;
use crate::diagnostics::Result;
use crate::random::RandomKey;
use crate::sampler::Sampler;
use crate::space::Proposal;
use crate::surrogate::PlannedSample;

/// The share of a plan that measures, over the root of four more than the number of variables.
const MEASURING_SHARE: f64 = 0.7;

pub struct Modelled<'a> {
    task: Task<'a>,
    planner: Planner<'a>,
    pace: Pace,
    rows: Vec<Site>,
    /// Oldest first.
    awaited: Vec<Site>,
    recommended: Vec<f64>,
    front: Vec<Vec<f64>>,
}

/// For a `pace` that begins after the `known` rows.
fn plan_of(
    task: Task<'_>,
    pace: &Pace,
    known: usize,
    key: RandomKey,
    sampler: &Sampler<'_>,
) -> Plan {
    let rows = known + pace.planned as usize;
    // The more variables there are, the more the other samples are worth.
    let share = MEASURING_SHARE / (task.space.dimension() as f64 + 4.0).sqrt();
    Plan {
        rows,
        exploring_until: known + pace.planned.div_ceil(2) as usize,
        measuring_from: rows - (share * pace.planned as f64) as usize,
        lag: (sampler.budget.lag() / pace.design_sample).saturating_sub(1) as usize,
        confirmation: sampler.budget.confirmation(),
        key,
    }
}

impl<'a> Modelled<'a> {
    /// Spends all that is left of the plan. `start` is feasible.
    pub fn new(
        start: &[f64],
        kind: Start,
        history: &[Known],
        setting: &mut Setting<'a>,
        sampler: &mut Sampler<'_>,
    ) -> Self {
        let task @ Task { distance, front, noisy, .. } = Task::of(setting);
        let recalled = |Known { x, losses, slacks, scenarios, runs }: &Known| {
            let mut site = Site::new(x.clone(), losses.count, noisy.then_some(*scenarios));
            site.fill(sampler.on_scale(*losses), slacks);
            if distance.is_some() || front.is_some() {
                match sampler.in_batches(x, runs).value() {
                    Some(taken) => site.add_details(taken, front),
                    None => site.responses.clear(),
                }
            }
            site
        };
        // Of too many rows, a model keeps the last apart, and those should be the best.
        let rows: Vec<Site> = history.iter().rev().map(recalled).collect();
        let size = DesignSize::of(setting, sampler.budget.left()).points as usize;
        let key = RandomKey::of(rand::Rng::next_u64(&mut setting.rng), 0);
        let opening = Opening::new(task, start, kind, &rows, size, key.child(0));
        let pace = Pace::new(opening.covered, setting, sampler);
        let planner = Planner::new(task, plan_of(task, &pace, rows.len(), key, sampler), opening);
        Self {
            task,
            planner,
            pace,
            rows,
            awaited: Vec::new(),
            recommended: start.to_vec(),
            front: Vec::new(),
        }
    }

    /// Returns whether it asked for a sample.
    fn ask(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let Self { task, rows, awaited, pace, .. } = self;
        let fit = self.planner.fit();
        let measures = task.noisy
            && rows.len() + awaited.len() >= self.planner.plan.measuring_from
            && fit.is_some_and(|fit| fit.lagrangian().is_bound());
        // Rare events and chances are measured by trying many scenarios, not by sharing a few. And
        // while nothing has given a value, the seed may be to blame.
        if measures
            || task.constraints.iter().any(|bound| bound.chance.is_some())
            || self.planner.has_rare_events()
            || !rows.is_empty() && !rows.iter().any(Site::has_values)
        {
            pace.change_scenarios(sampler);
        }
        let opens_block =
            pace.renew(|| fit.is_some_and(|fit| fit.is_closing_in(*task, rows)), sampler);
        let shares = setting.crn && task.noisy && task.distance.is_none();
        if task.distance.is_some() {
            pace.change_scenarios(sampler);
        }
        // A block's samples are compared with the incumbent, which may also have to be an observed point.
        let purpose = match opens_block && (shares || task.may_refuse || !task.noisy) {
            _ if pace.is_ending(task.front, sampler) => Purpose::Last,
            true if task.distance.is_none() => Purpose::Incumbent,
            false if measures => Purpose::Incumbent,
            _ => Purpose::Learning,
        };
        let size = pace.block().size;
        let sample =
            PlannedSample { size: size as f64, scenarios: shares.then_some(pace.block().first) };
        let Some(x) = self.planner.next(rows, awaited, sample, purpose, &|_| true) else {
            pace.end_block();
            return Ok(false);
        };
        if shares && task.is_repeat(&x, sample.scenarios, rows.iter().chain(&*awaited)) {
            pace.change_scenarios(sampler);
        }
        pace.count_sample();
        setting.proposals.count(Proposal::Made);
        setting.ask(sampler, &x, pace.block().first, size)?;
        awaited.push(Site::new(x, size, shares.then_some(pace.block().first)));
        if let Some(answer) = self.planner.answer_so_far() {
            answer.clone_into(&mut self.recommended);
        }
        if let Some(front) = self.planner.front_so_far().filter(|front| **front != self.front) {
            self.front = front.to_vec();
        }
        Ok(true)
    }

    /// Takes the oldest sample under way.
    fn take(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
        let mut site = self.awaited.remove(0);
        let taken = setting.requests.take(sampler)?.value();
        // Stand-ins alone give no slacks. Every model must have the same sites, so that is a failure.
        if let Some(taken) =
            taken.filter(|taken| taken.row.slacks.len() == setting.constraints.len())
        {
            if !self.rows.iter().any(Site::has_values) {
                self.recommended.clone_from(&site.x);
                self.front.extend(self.task.front.map(|_| site.x.clone()));
            }
            site.fill(taken.row.objective, &taken.row.slacks);
            site.add_details(taken, self.task.front);
        }
        self.rows.push(site);
        Ok(())
    }

    fn conclude(&mut self) {
        if let Some(front) = self.planner.front(&self.rows) {
            self.front = front;
        } else if let Some(answer) = self.planner.answer(&self.rows) {
            self.recommended = answer;
        }
    }
}

impl Stage for Modelled<'_> {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        while self.pace.left(sampler) > 0
            && setting.requests.has_room(sampler)
            && self.ask(setting, sampler)?
        {}
        if self.awaited.is_empty() {
            if !self.task.noisy && self.task.front.is_some() {
                self.conclude();
            }
            return Ok(self.pace.left(sampler) > 0 && self.task.noisy);
        }
        self.take(setting, sampler)?;
        if self.awaited.is_empty() && self.pace.left(sampler) == 0 {
            self.conclude();
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        &self.recommended
    }

    fn front(&self) -> &[Vec<f64>] {
        &self.front
    }

    fn observed(&self) -> Vec<&[f64]> {
        self.rows.iter().map(|site| &site.x[..]).collect()
    }

    fn extend(&mut self, setting: &Setting<'_>, sampler: &Sampler<'_>) {
        self.pace = Pace::without_design(setting, sampler);
        (self.task.front, self.planner.task.front) = (setting.front, setting.front);
        let Plan { key, lag, .. } = self.planner.plan;
        self.planner.plan =
            Plan { lag, ..plan_of(self.task, &self.pace, self.rows.len(), key, sampler) };
    }
}
