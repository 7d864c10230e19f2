//! The default algorithm. It chooses known methods by the shape of the space and the noise that it
//! measures, and runs them as stages, each of which hands its best points to the next.
//!
//! No choice depends on the objective's level, scale or sense. With `parallel`, every stage asks
//! ahead of its results, and sizes its work in rounds of that many observations.

mod anneal;
mod cooling;
mod generation;
#[allow(dead_code, unused_imports)]
mod cancelling;
#[allow(dead_code, unused_imports)]
mod cube;
#[allow(dead_code, unused_imports)]
mod sampling;
#[allow(dead_code, unused_imports)]
mod modelled;
#[allow(dead_code, unused_imports)]
mod design;
mod normal;
mod penalty;
mod population;
mod race;
mod screen;
mod setting;
mod shortlist;
mod survey;
mod tournament;

use self::anneal::Anneal;
use self::race::Race;
use self::screen::Screen;
use self::setting::Setting;
use self::survey::Survey;
use super::{
    Algorithm, CRN, Context, Draws, Forecast, Horizon, Kind, Known, Proposals, START, Search,
    Status, Step, Stop, Work,
};
use crate::error::Result;
use crate::input::Table;
use crate::problem::{Facts, Noise};
use crate::random::below;
use crate::sampler::Sampler;
use crate::space::{self, Domain};

pub const KIND: Kind = Kind { name: "auto", keys: &[&[CRN, START]], read };

/// The most points that are all raced against each other.
const RACED: u64 = 4_096;
/// The largest space that is listed in order to count its feasible points.
const LISTED: f64 = 100_000.0;
/// The most attempts in a row that cost nothing, after which nothing new is likely to be found.
const PATIENCE: u64 = 200_000;
/// A budget pays for this many steady-state paths, so longer budgets have less bias from the empty start.
const PATHS: u64 = 400;
/// Without a budget, paths are as long as this one would make them.
const NOMINAL_BUDGET: u64 = 1_000_000;
/// Without a budget, the first plan has this many observations for each variable and one more, and
/// at least this many rounds. Each later plan doubles what has been spent.
const FIRST_PLAN: u64 = 50;
const FIRST_ROUNDS: u64 = 8;

/// With noisy constraints on outputs, this share of a plan goes to choosing a feasible answer, from
/// at most one point for so many observations.
const SCREENING: f64 = 0.3;
const OBSERVATIONS_PER_POINT: u64 = 8;

/// Rises whenever `auto` would ask other questions, since a stored search can then not be replayed.
pub const REVISION: u32 = 2;

struct Auto {
    crn: bool,
    /// Every feasible point, if there are few enough to race.
    points: Option<Vec<Vec<f64>>>,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    if context.horizon.budget.is_none() {
        let error = table.place.error("`auto`, the default algorithm, needs a `budget`");
        return Err(error.help(
            "set the observations per replication at the top of the spec, as in budget = 2000; only `sa-exp optimize` can go by a `time_limit` instead",
        ));
    }
    if context.horizon.iterations.is_some() {
        context
            .warnings
            .push("it plans for the whole `budget`, so `iterations` may cut it off early".into());
    }
    let space = &context.facts.space;
    let points = space.size().filter(|&size| size <= LISTED).and_then(|size| {
        let allowed = (0..size as u64).map(|i| space.point(i)).filter(|x| space.contains(x));
        let points: Vec<_> = allowed.take(RACED as usize + 1).collect();
        (points.len() <= RACED as usize).then_some(points)
    });
    Ok(Box::new(Auto { crn: table.need("crn")?.flag()?, points }))
}

impl Algorithm for Auto {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        Box::new(Run {
            points: self.points.as_deref(),
            setting: Setting::new(facts, self.crn, draws.proposal),
            has_paths: facts.noise == Noise::Path,
            path_length: 1,
            stage: None,
            screening: 0,
            paused: None,
            has_screened: false,
            start: start.to_vec(),
            raced: false,
            planned_at: 0,
            history: Vec::new(),
            recommended: start.to_vec(),
            status: Status::default(),
        })
    }

    fn forecast(&self, _: &Facts, horizon: Horizon) -> Result<Forecast> {
        let observations = horizon.budget.unwrap_or(0) as f64;
        Ok(Forecast::certain(Work { iterations: f64::NAN, observations }))
    }

    fn heeds_outputs(&self) -> bool {
        true
    }

    fn needs_feasible_start(&self) -> bool {
        false
    }
}

/// A step of this share of the ranges is near a point, and yet tells two points apart.
const USUAL_REACH: f64 = 0.05;

/// A method, with its share of the budget.
trait Stage {
    /// How long its steps have become, as a share of the ranges.
    fn reach(&self) -> f64 {
        USUAL_REACH
    }

    /// Does a little work. Returns false, with nothing under way, once it has ended.
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool>;

    /// A point that has given a value, if any has.
    fn recommendation(&self) -> &[f64];

    /// What follows once it has ended.
    fn next(&self, _: &mut Setting<'_>, _: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        None
    }

    /// Plans for what the sampler now has left, after it had ended.
    fn extend(&mut self, _: &Setting<'_>, _: &Sampler<'_>) {}
}

struct Run<'a> {
    points: Option<&'a [Vec<f64>]>,
    setting: Setting<'a>,
    has_paths: bool,
    path_length: u64,
    stage: Option<Box<dyn Stage>>,
    /// The observations that the present plan keeps for screening, until that begins.
    screening: u64,
    /// The stage that screening has taken the place of.
    paused: Option<Box<dyn Stage>>,
    /// Whether the recommendation is an earlier screening's, and so stands until the next.
    has_screened: bool,
    start: Vec<f64>,
    /// Whether all points are in one race.
    raced: bool,
    /// What had been spent when the present plan was made.
    planned_at: u64,
    /// The points that an earlier search has observed, best first.
    history: Vec<Vec<f64>>,
    recommended: Vec<f64>,
    status: Status,
}

impl Run<'_> {
    /// Whether every point is, or is about to be, in one race.
    fn races_all(&self, sampler: &Sampler<'_>) -> bool {
        if self.stage.is_some() {
            return self.raced;
        }
        // With several variables there is structure to use, and a search gains more from it.
        let looks = if self.setting.space.line().is_some() || !self.setting.noisy { 1 } else { 3 };
        let affordable = sampler.left() / looks + self.history.len() as u64;
        self.points.is_some_and(|points| points.len() as u64 <= affordable)
    }

    fn first_stage(&mut self, sampler: &mut Sampler<'_>) -> Box<dyn Stage> {
        let points = self.points.filter(|_| self.races_all(sampler));
        let (setting, start) = (&mut self.setting, &self.recommended);
        match points {
            Some(points) => {
                let mut points = points.to_vec();
                for i in 1..points.len() {
                    points.swap(i, below(&mut setting.rng, i as u64 + 1) as usize);
                }
                points.sort_by_key(|x| x != start);
                self.raced = true;
                if setting.noisy && setting.penalty.is_some() {
                    return Box::new(Screen::new(points, setting, sampler));
                }
                Box::new(Race::open(points, setting, sampler))
            }
            None if setting.space.all(Domain::is_numeric) => {
                Box::new(Survey::new(start, &self.history, setting, sampler))
            }
            None => Box::new(Anneal::new(start, setting, sampler)),
        }
    }

    /// Plans for the budget, or without one for a stretch, and has the stages go on from where they are.
    fn plan(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let space = self.setting.space;
        if self.has_paths && self.stage.is_none() {
            let budget = if sampler.has_budget() { sampler.remaining() } else { NOMINAL_BUDGET };
            self.path_length = (budget / PATHS).max(1);
            sampler.set_path_length(self.path_length);
        }
        let first =
            (FIRST_PLAN * (space.dimension() as u64 + 1)).max(FIRST_ROUNDS * sampler.parallel());
        let stretch = sampler.spent().max(first * self.path_length);
        sampler.plan(if sampler.has_budget() { u64::MAX } else { stretch });
        self.planned_at = sampler.spent();
        self.setting.idle = 0;
        if let Some(paused) = self.paused.take() {
            drain(sampler)?;
            self.stage = Some(paused);
            self.has_screened = true;
        }
        if self.setting.noisy && self.setting.penalty.is_some() && !self.races_all(sampler) {
            self.screening = sampler.whole_rounds(sampler.share(SCREENING));
            sampler.plan(sampler.left() - self.screening);
        }
        self.go_on_searching(sampler)
    }

    fn go_on_searching(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let space = self.setting.space;
        match &mut self.stage {
            None => self.stage = Some(self.first_stage(sampler)),
            Some(stage) if self.raced || space.all(Domain::is_numeric) => {
                stage.extend(&self.setting, sampler);
            }
            // Annealing has ended in a choice among a few points, so it begins again from the best.
            Some(stage) => {
                drain(sampler)?;
                *stage = Box::new(Anneal::new(&self.recommended, &self.setting, sampler));
            }
        }
        Ok(())
    }

    /// Spends what was kept for screening: on that, or on the search if no constraint binds.
    fn screen(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let allowance = sampler.left() + std::mem::take(&mut self.screening);
        sampler.plan(allowance);
        self.setting.idle = 0;
        let (Some(penalty), Some(stage)) = (&self.setting.penalty, &self.stage) else {
            return Ok(());
        };
        if shortlist::is_unbound(penalty, sampler.confirmation()) {
            self.has_screened = false;
            return self.go_on_searching(sampler);
        }
        let size = (allowance / OBSERVATIONS_PER_POINT).max(2) as usize;
        let ends = [&self.recommended[..], stage.recommendation()];
        let points = shortlist::shortlist(&ends, &self.start, size, penalty, &self.setting);
        drain(sampler)?;
        self.paused = self.stage.replace(Box::new(Screen::new(points, &self.setting, sampler)));
        Ok(())
    }

    /// Returns false when no stage has anything left to do.
    fn advance(&mut self, sampler: &mut Sampler<'_>) -> Result<bool> {
        let (setting, settled) = (&mut self.setting, sampler.settled());
        let Some(stage) = &mut self.stage else { return Ok(false) };
        // Known points cost nothing, and are no iteration.
        while sampler.settled() == settled {
            sampler.check()?;
            setting.idle += 1;
            let budget = sampler.used() + sampler.left();
            if setting.idle > (2 * budget).clamp(PATIENCE / 40, PATIENCE) {
                return Ok(false);
            }
            if !stage.step(setting, sampler)? {
                let Some(next) = stage.next(setting, sampler) else { return Ok(false) };
                *stage = next;
            }
        }
        Ok(true)
    }
}

fn drain(sampler: &mut Sampler<'_>) -> Result<()> {
    while sampler.is_awaiting() {
        sampler.take()?;
    }
    Ok(())
}

impl Search for Run<'_> {
    fn step(&mut self, _: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        if self.stage.is_none() {
            self.plan(sampler)?;
        }
        while !self.advance(sampler)? {
            if self.screening > 0 && sampler.remaining() > 0 {
                self.screen(sampler)?;
                continue;
            }
            let open_ended = !sampler.has_budget() && sampler.remaining() > 0;
            if !open_ended || sampler.spent() == self.planned_at {
                let spent =
                    sampler.left() == 0 || self.setting.noisy && sampler.left() < sampler.used();
                return Ok(Step::Stopped(if spent { Stop::Budget } else { Stop::Finished }));
            }
            self.plan(sampler)?;
        }
        self.status.sample_size = self.setting.sample_size * self.path_length;
        let best = match &self.stage {
            _ if self.has_screened && self.paused.is_none() => None,
            Some(stage) if self.setting.noisy => Some(stage.recommendation()),
            _ => sampler.best(),
        };
        let Some(best) = best else { return Ok(Step::Kept) };
        let changed = !space::same(best, &self.recommended);
        self.recommended.copy_from_slice(best);
        Ok(Step::of(changed))
    }

    fn recall(&mut self, history: &[Known], sampler: &mut Sampler<'_>) {
        self.history = history.iter().map(|known| known.x.clone()).collect();
        for Known { x, losses, slacks } in history.iter().filter(|_| !self.setting.noisy) {
            sampler.remember(x, *losses, slacks);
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
