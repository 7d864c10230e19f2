//! One replication of `auto`: it plans for the budget, and hands over from stage to stage.

use super::front::Halving;
use super::modelled::{Modelled, Start, planned_samples};
use super::phase::Phase;
use super::race::Race;
use super::setting::Setting;
use super::shortlist::shortlist;
use super::{Stage, cancelling, direct_search};
use crate::algorithm::{Known, Proposals, Search, Status, Step, Stop};
use crate::diagnostics::Result;
use crate::goal::Row;
use crate::random::below;
use crate::sampler::Sampler;
use crate::space::{self, Domain};

/// The attempts in a row that cost nothing, after which nothing new is likely to be found: so many
/// for each observation of the budget, within these bounds.
const PATIENCE_PER_OBSERVATION: u64 = 2;
const LEAST_PATIENCE: u64 = 5_000;
const MOST_PATIENCE: u64 = 200_000;
/// A budget pays for this many steady-state paths, so longer budgets have less bias from the empty start.
const PATHS: u64 = 400;
/// Without a budget, paths are as long as this one would make them.
const NOMINAL_BUDGET: u64 = 1_000_000;
/// Without a budget, the first plan has this many observations for each variable and one more, and
/// at least `FEWEST_ROUNDS`. Each later plan doubles what has been spent.
const FIRST_PLAN: u64 = 50;
/// A search needs so many rounds of `parallel` observations to learn from.
pub const FEWEST_ROUNDS: u64 = 6;
/// The share of a plan that follows a direct search: for a model, or to choose a feasible answer.
const SECOND_SHARE: f64 = 0.4;
/// From this budget on, populations have samples large enough to average out all but rare events,
/// and a model's arithmetic would cost more than cheap observations do.
const HUGE_BUDGET: u64 = 250_000;
/// If single losses all over the space spread by less than this many times the noise at one point,
/// the signal is too faint for ranks.
const FAINT: f64 = 1.2;

pub struct Run<'a> {
    /// Every feasible point, if there are few enough to race.
    points: Option<&'a [Vec<f64>]>,
    setting: Setting<'a>,
    has_paths: bool,
    phase: Phase,
    /// None until the first plan is made.
    stage: Option<Box<dyn Stage + 'a>>,
    /// The observations that the present plan keeps for its next phase.
    reserved: u64,
    start: Vec<f64>,
    /// What had been spent when the present plan was made.
    planned_at: u64,
    /// What an earlier search has observed, best first.
    history: Vec<Known>,
    recommended: Vec<f64>,
    front: Vec<Vec<f64>>,
    status: Status,
}

impl<'a> Run<'a> {
    pub fn new(
        points: Option<&'a [Vec<f64>]>,
        setting: Setting<'a>,
        has_paths: bool,
        start: &[f64],
    ) -> Self {
        Self {
            points,
            setting,
            has_paths,
            phase: Phase::Direct,
            stage: None,
            reserved: 0,
            start: start.to_vec(),
            planned_at: 0,
            history: Vec::new(),
            recommended: start.to_vec(),
            front: Vec::new(),
            status: Status::default(),
        }
    }

    /// Plans for the budget, or without one for a stretch, and has the stages go on from where they are.
    fn plan(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let variables = self.setting.space.dimension();
        if self.stage.is_none() && self.setting.noisy {
            self.size_batches(sampler);
        }
        let budget = &mut sampler.budget;
        if let Some((wanted, size)) = self.setting.front.as_mut().zip(budget.front_size) {
            wanted.size = size;
        }
        let first = (FIRST_PLAN * (variables as u64 + 1)).max(FEWEST_ROUNDS * budget.parallel);
        let stretch = budget.spent().max(first * budget.batch_length);
        budget.plan(if budget.is_limited() { u64::MAX } else { stretch });
        self.planned_at = budget.spent();
        self.setting.idle = 0;
        let known = &self.history;
        let points = self.points.map(|points| points.len() as u64);
        let has_chosen = self.phase == Phase::Choice;
        self.phase = match self.phase {
            _ if self.stage.is_none() => Phase::first(&self.setting, budget.left(), points, known),
            Phase::Model if !self.setting.noisy => {
                Phase::first(&self.setting, budget.whole(), None, known)
            }
            Phase::Choice => Phase::DirectBeforeChoice { has_chosen },
            phase => phase,
        };
        self.reserved = match self.phase {
            Phase::ModelBeforeDirect => {
                let for_model = planned_samples(variables).saturating_sub(budget.used());
                budget.left().saturating_sub(for_model)
            }
            Phase::Survey | Phase::DirectBeforeModel | Phase::DirectBeforeChoice { .. } => {
                budget.share(SECOND_SHARE)
            }
            Phase::Race | Phase::Model | Phase::Direct | Phase::Choice => 0,
        };
        if self.reserved > 0 {
            budget.plan((budget.left() - self.reserved) * budget.batch_length);
        }
        self.go_on_searching(has_chosen, sampler)
    }

    /// Settles how many observations count as one, and takes the history in such batches.
    fn size_batches(&mut self, sampler: &mut Sampler<'_>) {
        let budget = &mut sampler.budget;
        let whole = if budget.is_limited() { budget.remaining() } else { NOMINAL_BUDGET };
        if self.has_paths {
            budget.batch_length = (whole / PATHS).max(1);
        } else if self.setting.batch_length > 1 {
            let length = self.setting.batch_length_within(Some(whole));
            budget.set_batch_length(length);
            self.history.retain_mut(|known| {
                let row = sampler.in_batches(&known.x, &known.runs).value().map(|taken| taken.row);
                let row = row.filter(|_| 2 * known.losses.count >= length);
                row.map(|row| (known.losses, known.slacks) = (row.objective, row.slacks.into()))
                    .is_some()
            });
        }
    }

    /// A stage that has ended in a choice among a few points, as annealing always has, begins again
    /// from the best.
    fn go_on_searching(&mut self, has_chosen: bool, sampler: &mut Sampler<'_>) -> Result<()> {
        let has_population =
            self.setting.space.all(Domain::is_numeric) && self.setting.front.is_none();
        let has_annealed = self.phase.is_direct() && !has_population;
        match &mut self.stage {
            None => self.stage = Some(self.first_stage(sampler)),
            Some(stage) if has_chosen || has_annealed => {
                drain(&mut self.setting, sampler)?;
                *stage =
                    direct_search(&self.recommended, &stage.observed(), &self.setting, sampler);
            }
            Some(stage) => stage.extend(&self.setting, sampler),
        }
        Ok(())
    }

    fn first_stage(&mut self, sampler: &mut Sampler<'_>) -> Box<dyn Stage + 'a> {
        if self.phase.is_direct() {
            let known: Vec<&[f64]> = self.history.iter().map(|known| &known.x[..]).collect();
            return direct_search(&self.recommended, &known, &self.setting, sampler);
        } else if self.phase != Phase::Race {
            return self.model(None, sampler);
        }
        let mut points = self.points.unwrap_or_default().to_vec();
        // A Fisher-Yates shuffle. The present recommendation then goes first.
        for i in 1..points.len() {
            points.swap(i, below(&mut self.setting.rng, i as u64 + 1) as usize);
        }
        points.sort_by_key(|x| *x != self.recommended);
        match self.setting.front {
            Some(wanted) => Box::new(Halving::open(points, wanted)),
            None => Box::new(Race::open(points, &self.setting, sampler)),
        }
    }

    /// Of the whole space, or about the end of a direct search whose steps have this `reach`.
    fn model(&mut self, reach: Option<f64>, sampler: &mut Sampler<'_>) -> Box<dyn Stage + 'a> {
        let is_given = self.setting.has_start
            && self.setting.front.is_none()
            && self.history.is_empty()
            && self.recommended == self.start;
        let kind = reach.map_or(if is_given { Start::Given } else { Start::Any }, Start::Reached);
        Box::new(Modelled::new(&self.recommended, kind, &self.history, &mut self.setting, sampler))
    }

    /// Adds what was reserved to the plan.
    fn release(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let allowance = sampler.budget.left() + std::mem::take(&mut self.reserved);
        sampler.budget.plan(allowance * sampler.budget.batch_length);
        self.setting.idle = 0;
        drain(&mut self.setting, sampler)
    }

    /// Spends what was reserved: on the next phase, or on this one if that is not needed.
    fn hand_over(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        self.release(sampler)?;
        let Self { stage: Some(stage), setting, recommended, .. } = self else { return Ok(()) };
        let (phase, next): (_, Box<dyn Stage + 'a>) = match (self.phase, &setting.penalty) {
            (Phase::ModelBeforeDirect, _) => {
                (Phase::Direct, direct_search(recommended, &stage.observed(), setting, sampler))
            }
            (Phase::DirectBeforeChoice { .. }, Some(penalty)) if penalty.binds() => {
                let ends = [recommended, stage.recommendation(), &self.start];
                let points = shortlist(ends, sampler.budget.left(), penalty, setting.space);
                (Phase::Choice, Box::new(Race::open(points, setting, sampler)))
            }
            (Phase::DirectBeforeChoice { .. }, _) => {
                self.phase = Phase::DirectBeforeChoice { has_chosen: false };
                return self.go_on_searching(false, sampler);
            }
            _ => {
                let is_rare = cancelling::audit(recommended, setting, sampler)?.has_rare_events;
                let is_noisy = setting.noise_matters && sampler.budget.whole() < HUGE_BUDGET;
                if !(is_rare || is_noisy) || sampler.budget.left() == 0 {
                    return self.go_on_searching(false, sampler);
                }
                // Rare events may have led the search anywhere, so the model then looks at the whole space.
                let reach = (!is_rare).then(|| stage.reach());
                (Phase::Model, self.model(reach, sampler))
            }
        };
        (self.phase, self.stage) = (phase, Some(next));
        Ok(())
    }

    /// Returns false when no stage has anything left to do.
    fn advance(&mut self, sampler: &mut Sampler<'_>) -> Result<bool> {
        let settled = sampler.budget.settled();
        // Known points cost nothing, and are no iteration.
        while sampler.budget.settled() == settled {
            sampler.control.check()?;
            let Some(stage) = &mut self.stage else { return Ok(false) };
            let setting = &mut self.setting;
            setting.idle += 1;
            let budget = sampler.budget.whole();
            let patience = (PATIENCE_PER_OBSERVATION * budget).clamp(LEAST_PATIENCE, MOST_PATIENCE);
            if setting.idle > patience {
                return Ok(false);
            }
            if !stage.step(setting, sampler)? && !self.follow_stage(sampler)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns whether the stage has another list.
    fn take_front(&mut self) -> bool {
        let front = self.stage.as_ref().map_or(&[][..], |stage| stage.front());
        let Some(first) = front.first().filter(|_| front != self.front) else { return false };
        self.recommended.clone_from(first);
        self.front = front.to_vec();
        true
    }

    /// Begins what follows a stage that has ended, and returns whether anything does.
    fn follow_stage(&mut self, sampler: &mut Sampler<'_>) -> Result<bool> {
        let Some(stage) = &mut self.stage else { return Ok(false) };
        if self.phase == Phase::Survey {
            self.phase = Phase::DirectBeforeModel;
            let noise = cancelling::audit(stage.recommendation(), &mut self.setting, sampler)?;
            let is_faint = self.setting.noise_matters
                && stage.spread().is_some_and(|spread| spread < FAINT * noise.sd);
            if noise.has_rare_events || is_faint {
                self.release(sampler)?;
                self.phase = Phase::Model;
                self.stage = Some(self.model(None, sampler));
                return Ok(true);
            }
        }
        let Some(next) = stage.next(&mut self.setting, sampler) else { return Ok(false) };
        *stage = next;
        Ok(true)
    }
}

/// Takes and discards every sample that is under way.
fn drain(setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
    while setting.requests.is_awaiting() {
        setting.requests.take(sampler)?;
    }
    Ok(())
}

impl Search for Run<'_> {
    fn step(&mut self, _: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        if self.stage.is_none() {
            self.plan(sampler)?;
        }
        while !self.advance(sampler)? {
            if self.reserved > 0 && sampler.budget.remaining() > 0 {
                self.hand_over(sampler)?;
                continue;
            }
            let open_ended = !sampler.budget.is_limited() && sampler.budget.remaining() > 0;
            if !open_ended || sampler.budget.spent() == self.planned_at {
                let spent = sampler.budget.left() == 0
                    || self.setting.noisy && sampler.budget.left() < sampler.budget.used();
                // A last round of points that were known has cost nothing, and may yet change the list.
                if self.take_front() {
                    return Ok(Step::Changed);
                }
                return Ok(Step::Stopped(if spent { Stop::Budget } else { Stop::Finished }));
            }
            self.plan(sampler)?;
        }
        self.status.sample_size = self.setting.sample_size * sampler.budget.batch_length;
        if self.setting.front.is_some() {
            return Ok(Step::of(self.take_front()));
        }
        let best = match &self.stage {
            _ if self.phase == (Phase::DirectBeforeChoice { has_chosen: true }) => None,
            Some(stage) if self.setting.noisy => Some(stage.recommendation()),
            _ => self.setting.requests.best(),
        };
        let Some(best) = best else { return Ok(Step::Kept) };
        let changed = !space::same(best, &self.recommended);
        self.recommended.copy_from_slice(best);
        Ok(Step::of(changed))
    }

    fn recall(&mut self, history: &[Known], sampler: &mut Sampler<'_>) {
        self.history = history.to_vec();
        for Known { x, losses, slacks, runs, .. } in history.iter().filter(|_| !self.setting.noisy)
        {
            let whole = self.setting.front.and_then(|_| sampler.in_batches(x, runs).value());
            let row = whole
                .map_or(Row { slacks: slacks[..].into(), ..Row::plain(*losses) }, |taken| {
                    taken.row
                });
            self.setting.requests.remember(sampler, x, row);
        }
    }

    fn go_on(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        self.plan(sampler)
    }

    fn recommendation(&self) -> &[f64] {
        &self.recommended
    }

    fn front(&self) -> &[Vec<f64>] {
        &self.front
    }

    fn status(&self) -> &Status {
        &self.status
    }

    fn proposals(&self) -> Proposals {
        self.setting.proposals
    }
}
