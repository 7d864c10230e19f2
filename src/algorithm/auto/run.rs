//! One replication of `auto`: it plans for the budget, and hands over from stage to stage.

use super::anneal::Anneal;
use super::modelled::{Modelled, WarmStart, planned_samples};
use super::race::Race;
use super::screen::Screen;
use super::setting::Setting;
use super::strategy::Strategy;
use super::{Stage, cancelling, direct_search, shortlist};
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
/// at least this many rounds. Each later plan doubles what has been spent.
const FIRST_PLAN: u64 = 50;
const FIRST_ROUNDS: u64 = 8;
/// The share of a plan that a model gets after a direct search.
const MODEL_SHARE: f64 = 0.4;
/// The share of that which goes to a race between the two answers, in case the model is wrong.
const LAST_COMPARISON_SHARE: f64 = 0.1;
/// From this budget on, populations have samples large enough to average out all but rare events,
/// and a model's arithmetic would cost more than cheap observations do.
const HUGE_BUDGET: u64 = 250_000;
/// If single losses all over the space spread by less than this many times the noise at one point,
/// the signal is too faint for ranks.
const FAINT: f64 = 1.2;
/// Where no model can follow noisy constraints on outputs, this share of a plan goes to choosing a
/// feasible answer, from at most one point for so many observations.
const SCREENING_SHARE: f64 = 0.3;
const OBSERVATIONS_PER_POINT: u64 = 8;

pub struct Run<'a> {
    /// Every feasible point, if there are few enough to race.
    points: Option<&'a [Vec<f64>]>,
    setting: Setting<'a>,
    has_paths: bool,
    /// For the present stage and what follows it.
    strategy: Strategy,
    stage: Option<Box<dyn Stage>>,
    /// The observations that the present plan keeps for its second stage, until that begins.
    reserved: u64,
    /// The stage that screening or a race has taken the place of.
    paused: Option<Box<dyn Stage>>,
    /// Whether the recommendation is an earlier screening's, and so stands until the next.
    has_screened: bool,
    /// Whether the first stage has ended, after which noise is audited for rare events.
    has_audited: bool,
    start: Vec<f64>,
    /// The answer of a direct search, which may yet win against that of the model after it.
    challenger: Option<Vec<f64>>,
    /// What had been spent when the present plan was made.
    planned_at: u64,
    /// What an earlier search has observed, best first.
    history: Vec<Known>,
    recommended: Vec<f64>,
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
            strategy: Strategy::Direct,
            stage: None,
            reserved: 0,
            paused: None,
            has_screened: false,
            has_audited: false,
            start: start.to_vec(),
            challenger: None,
            planned_at: 0,
            history: Vec::new(),
            recommended: start.to_vec(),
            status: Status::default(),
        }
    }

    /// Plans for the budget, or without one for a stretch, and has the stages go on from where they are.
    fn plan(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let variables = self.setting.space.dimension();
        if self.has_paths && self.stage.is_none() {
            let budget = if sampler.budget.is_limited() {
                sampler.budget.remaining()
            } else {
                NOMINAL_BUDGET
            };
            sampler.budget.path_length = (budget / PATHS).max(1);
        }
        let first =
            (FIRST_PLAN * (variables as u64 + 1)).max(FIRST_ROUNDS * sampler.budget.parallel);
        let stretch = sampler.budget.spent().max(first * sampler.budget.path_length);
        sampler.budget.plan(if sampler.budget.is_limited() { u64::MAX } else { stretch });
        self.planned_at = sampler.budget.spent();
        self.setting.idle = 0;
        if let Some(paused) = self.paused.take() {
            drain(&mut self.setting, sampler)?;
            self.stage = Some(paused);
            self.has_screened = self.strategy == Strategy::Direct;
        }
        let known = self.history.len() as u64;
        if self.stage.is_none() {
            let points = self.points.map(|points| points.len() as u64);
            self.strategy = Strategy::choose(&self.setting, sampler.budget.left(), points, known);
        } else if self.strategy == Strategy::Model && !self.setting.noisy {
            self.strategy = Strategy::choose(&self.setting, sampler.budget.whole(), None, known);
        }
        self.reserved = match self.strategy {
            Strategy::ModelThenDirect => {
                let for_model = planned_samples(variables).saturating_sub(sampler.budget.used());
                sampler.budget.left().saturating_sub(for_model)
            }
            Strategy::DirectThenModel => sampler.budget.share(MODEL_SHARE),
            Strategy::Model if self.challenger.is_some() => {
                sampler.budget.whole_rounds(sampler.budget.share(LAST_COMPARISON_SHARE))
            }
            Strategy::Direct if self.has_noisy_constraints() => {
                sampler.budget.whole_rounds(sampler.budget.share(SCREENING_SHARE))
            }
            _ => 0,
        };
        self.hold_back(sampler);
        self.go_on_searching(sampler)
    }

    /// Takes what is reserved out of the plan.
    fn hold_back(&self, sampler: &mut Sampler<'_>) {
        if self.reserved > 0 {
            sampler
                .budget
                .plan((sampler.budget.left() - self.reserved) * sampler.budget.path_length);
        }
    }

    fn has_noisy_constraints(&self) -> bool {
        self.setting.noisy && !self.setting.constraints.is_empty()
    }

    fn go_on_searching(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let is_direct = matches!(self.strategy, Strategy::Direct | Strategy::DirectThenModel);
        match &mut self.stage {
            None => self.stage = Some(self.first_stage(sampler)),
            // Annealing has ended in a choice among a few points, so it begins again from the best.
            Some(stage) if is_direct && !self.setting.space.all(Domain::is_numeric) => {
                drain(&mut self.setting, sampler)?;
                *stage = Box::new(Anneal::new(&self.recommended, &self.setting, sampler));
            }
            Some(stage) => stage.extend(&self.setting, sampler),
        }
        Ok(())
    }

    fn first_stage(&mut self, sampler: &mut Sampler<'_>) -> Box<dyn Stage> {
        match self.strategy {
            Strategy::Race => self.race(sampler),
            Strategy::Model | Strategy::ModelThenDirect => self.model(None, sampler),
            Strategy::Direct | Strategy::DirectThenModel => {
                let known: Vec<&[f64]> = self.history.iter().map(|known| &known.x[..]).collect();
                direct_search(&self.recommended, &known, &self.setting, sampler)
            }
        }
    }

    fn race(&mut self, sampler: &mut Sampler<'_>) -> Box<dyn Stage> {
        let mut points = self.points.unwrap_or_default().to_vec();
        // A Fisher-Yates shuffle. The present recommendation then goes first.
        for i in 1..points.len() {
            points.swap(i, below(&mut self.setting.rng, i as u64 + 1) as usize);
        }
        points.sort_by_key(|x| *x != self.recommended);
        if self.has_noisy_constraints() {
            return Box::new(Screen::new(points, &self.setting, sampler));
        }
        Box::new(Race::open(points, &self.setting, sampler))
    }

    fn model(&mut self, reach: Option<f64>, sampler: &mut Sampler<'_>) -> Box<dyn Stage> {
        let warm_start = WarmStart {
            start: &self.recommended,
            hint: &self.start,
            reach,
            history: &self.history,
        };
        Box::new(Modelled::new(warm_start, &mut self.setting, sampler))
    }

    /// Adds what was reserved to the plan.
    fn release(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let allowance = sampler.budget.left() + self.reserved;
        self.reserved = 0;
        sampler.budget.plan(allowance * sampler.budget.path_length);
        self.setting.idle = 0;
        drain(&mut self.setting, sampler)
    }

    /// Whether a constraint on outputs shapes the answer of a direct search.
    fn is_bound(&self, sampler: &Sampler<'_>) -> bool {
        let penalty = self.setting.penalty.as_ref();
        penalty
            .is_some_and(|penalty| !shortlist::is_unbound(penalty, sampler.budget.confirmation()))
    }

    /// Spends what was reserved: on the second stage, or on the first if that is not needed.
    fn hand_over(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        self.release(sampler)?;
        let Some(stage) = &self.stage else { return Ok(()) };
        match (self.strategy, &self.setting.penalty) {
            (Strategy::ModelThenDirect, _) => {
                self.strategy = Strategy::Direct;
                self.stage = Some(direct_search(
                    &self.recommended,
                    &stage.observed(),
                    &self.setting,
                    sampler,
                ));
            }
            (Strategy::DirectThenModel, _) => self.model_if_needed(stage.reach(), sampler)?,
            (Strategy::Model, _) => {
                let points =
                    [self.recommended.clone()].into_iter().chain(self.challenger.clone()).collect();
                let race = Race::until_clear(
                    points,
                    Some(0),
                    sampler.budget.left(),
                    &self.setting,
                    sampler,
                );
                self.paused = self.stage.replace(Box::new(race));
            }
            (Strategy::Direct, Some(penalty)) if self.is_bound(sampler) => {
                let size = (sampler.budget.left() / OBSERVATIONS_PER_POINT).max(2) as usize;
                let ends = [&self.recommended[..], stage.recommendation()];
                let points = shortlist::shortlist(&ends, &self.start, size, penalty, &self.setting);
                self.paused =
                    self.stage.replace(Box::new(Screen::new(points, &self.setting, sampler)));
            }
            _ => {
                self.has_screened = false;
                self.go_on_searching(sampler)?;
            }
        }
        Ok(())
    }

    /// After a direct search whose steps have this `reach`. It goes on if ranks serve it well.
    fn model_if_needed(&mut self, reach: f64, sampler: &mut Sampler<'_>) -> Result<()> {
        let is_bound = self.is_bound(sampler);
        let is_rare =
            cancelling::audit(&self.recommended, &mut self.setting, sampler)?.has_rare_events;
        let is_noisy = self.setting.noise_matters && sampler.budget.whole() < HUGE_BUDGET;
        if !(is_bound || is_rare || is_noisy) || sampler.budget.left() == 0 {
            return self.go_on_searching(sampler);
        }
        self.strategy = Strategy::Model;
        // A race would see neither a constraint nor a rare event.
        if !is_bound && !is_rare {
            self.challenger = Some(self.recommended.clone());
            self.reserved =
                sampler.budget.whole_rounds(sampler.budget.share(LAST_COMPARISON_SHARE));
            self.hold_back(sampler);
        }
        // Rare events may have led the search anywhere, so the model then looks at the whole space.
        self.stage = Some(self.model((!is_rare).then_some(reach), sampler));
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

    /// Begins what follows a stage that has ended, and returns whether anything does.
    fn follow_stage(&mut self, sampler: &mut Sampler<'_>) -> Result<bool> {
        let Some(stage) = &mut self.stage else { return Ok(false) };
        let is_first = !self.has_audited;
        self.has_audited = true;
        if is_first && self.strategy == Strategy::DirectThenModel {
            let noise = cancelling::audit(stage.recommendation(), &mut self.setting, sampler)?;
            let is_faint = self.setting.noise_matters
                && stage.spread().is_some_and(|spread| spread < FAINT * noise.sd);
            if noise.has_rare_events || is_faint {
                self.release(sampler)?;
                self.strategy = Strategy::Model;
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
                return Ok(Step::Stopped(if spent { Stop::Budget } else { Stop::Finished }));
            }
            self.plan(sampler)?;
        }
        self.status.sample_size = self.setting.sample_size * sampler.budget.path_length;
        let best = match &self.stage {
            _ if self.has_screened && self.paused.is_none() => None,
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
        for Known { x, losses, slacks, .. } in history.iter().filter(|_| !self.setting.noisy) {
            let row = Row { slacks: slacks[..].into(), ..Row::plain(*losses) };
            self.setting.requests.remember(sampler, x, row);
        }
    }

    fn go_on(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        self.plan(sampler)
    }

    fn recommendation(&self) -> &[f64] {
        &self.recommended
    }

    fn status(&self) -> &Status {
        &self.status
    }

    fn proposals(&self) -> Proposals {
        self.setting.proposals
    }
}
