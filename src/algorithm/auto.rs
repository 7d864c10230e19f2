//! The default algorithm. It chooses known methods by the shape of the space and the noise that it
//! measures, and runs them as stages, each of which hands its best points to the next.
//!
//! No choice depends on the objective's level, scale or sense.

mod anneal;
mod lab;
mod normal;
mod population;
mod race;
mod survey;
mod tournament;

use self::anneal::Anneal;
use self::lab::Lab;
use self::race::Race;
use self::survey::Survey;
use super::{
    Algorithm, CRN, Context, Draws, Forecast, Horizon, Kind, START, Search, Status, Step, Stop,
    Work,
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
/// Points that are each observed twice, before a simulator is taken to have no noise.
const NOISE_TESTS: u64 = 6;

/// The most observations that go to those tests while they leave doubt.
const DOUBTFUL_TESTS: u64 = 120;

struct Auto {
    crn: bool,
    budget: u64,
    /// Every feasible point, if the budget allows a look at each.
    points: Option<Vec<Vec<f64>>>,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    let Some(budget) = context.horizon.budget else {
        let error = table.place.error("`auto`, the default algorithm, needs a `budget`");
        return Err(error.help(
            "set the observations per replication at the top of the spec, as in budget = 2000",
        ));
    };
    if context.horizon.iterations.is_some() {
        context
            .warnings
            .push("it plans for the whole `budget`, so `iterations` may cut it off early".into());
    }
    let (space, looks) = (&context.facts.space, budget / Lab::unit(context.facts, budget));
    // With several variables there is structure to use, and a search gains more from it.
    let affordable = if space.line().is_some() || context.facts.noise == Noise::None {
        looks
    } else {
        looks / 3
    };
    let points = space.size().filter(|&size| size <= LISTED).and_then(|size| {
        let most = affordable.min(RACED) as usize;
        let points: Vec<_> = (0..size as u64)
            .map(|i| space.point(i))
            .filter(|x| space.allows(x))
            .take(most + 1)
            .collect();
        (points.len() <= most).then_some(points)
    });
    Ok(Box::new(Auto { crn: table.need("crn")?.flag()?, budget, points }))
}

impl Algorithm for Auto {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        let lab = Lab::new(facts, self.crn, self.budget, draws.proposal, start);
        let tests = if facts.may_refuse { NOISE_TESTS.min(self.budget / 8) } else { 0 };
        let (recommended, status) = (start.to_vec(), Status::default());
        Box::new(Run {
            settings: self,
            lab,
            stage: None,
            recommended,
            tests,
            tested: Vec::new(),
            recheck: None,
            status,
        })
    }

    fn forecast(&self, _: &Facts, _: Horizon) -> Result<Forecast> {
        Ok(Forecast::certain(Work { iterations: f64::NAN, observations: self.budget as f64 }))
    }
}

/// A method, with its share of the budget.
trait Stage {
    /// Does a little work. Returns false, without observing anything, once it has ended.
    fn step(&mut self, lab: &mut Lab<'_>, sampler: &mut Sampler<'_>) -> Result<bool>;

    /// A point known to be feasible.
    fn recommendation(&self) -> &[f64];

    /// What follows once it has ended.
    fn next(&self, _lab: &mut Lab<'_>) -> Option<Box<dyn Stage>> {
        None
    }
}

struct Run<'a> {
    settings: &'a Auto,
    lab: Lab<'a>,
    stage: Option<Box<dyn Stage>>,
    recommended: Vec<f64>,
    /// Tests for noise still to be made, where the problem does not say whether it has any.
    tests: u64,
    tested: Vec<(Vec<f64>, f64)>,
    /// When to look again for noise that those tests missed.
    recheck: Option<u64>,
    status: Status,
}

impl Run<'_> {
    fn first_stage(&mut self) -> Box<dyn Stage> {
        let (lab, start) = (&mut self.lab, &self.recommended);
        match &self.settings.points {
            Some(points) => {
                let mut points = points.clone();
                for i in 1..points.len() {
                    points.swap(i, below(&mut lab.rng, i as u64 + 1) as usize);
                }
                points.sort_by_key(|x| x != start);
                Box::new(Race::open(points, lab))
            }
            None if lab.space.all(Domain::is_numeric) => Box::new(Survey::new(start, lab)),
            None => Box::new(Anneal::new(start, lab)),
        }
    }

    /// Observes a point twice. The start may be a dull corner, so other points get a turn.
    fn test_for_noise(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let mut x = self.recommended.clone();
        if self.tests > 0 && sampler.spent() > 0 {
            self.lab.draw_near(&self.recommended, &mut x);
        }
        let losses = self.lab.observe_twice(sampler, &x)?;
        self.lab.noisy = losses.is_some_and(|losses| losses.root > 0.0);
        // One value at two points suggests outcomes such as yes or no, whose noise shows only now and then.
        let loss = losses.map(|losses| losses.mean);
        let tie = self.tested.iter().any(|(other, known)| Some(*known) == loss && *other != x);
        if !tie || self.lab.spent() >= DOUBTFUL_TESTS.min(self.settings.budget / 4) {
            self.tests = self.tests.saturating_sub(1);
        }
        self.tested.extend(loss.map(|loss| (x, loss)));
        self.recheck = (!self.lab.noisy).then_some(2 * self.lab.spent() + 50);
        if self.lab.noisy {
            (self.tests, self.stage) = (0, None);
        }
        Ok(())
    }

    /// Returns false when no stage has anything left to do.
    fn advance(&mut self, sampler: &mut Sampler<'_>) -> Result<bool> {
        if self.tests > 0
            || self.lab.left() >= 2 && self.recheck.is_some_and(|at| self.lab.spent() >= at)
        {
            return self.test_for_noise(sampler).map(|()| true);
        }
        let mut stage = self.stage.take().unwrap_or_else(|| self.first_stage());
        let spent = self.lab.spent();
        // Known points cost nothing, and are no iteration.
        while self.lab.spent() == spent {
            sampler.check()?;
            if self.lab.is_exhausted() {
                return Ok(false);
            }
            if !stage.step(&mut self.lab, sampler)? {
                let Some(next) = stage.next(&mut self.lab) else { return Ok(false) };
                stage = next;
            }
        }
        self.stage = Some(stage);
        Ok(true)
    }
}

impl Search for Run<'_> {
    fn step(&mut self, _: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        if !self.advance(sampler)? {
            let spent =
                self.lab.left() == 0 || self.lab.noisy && self.lab.left() < self.lab.spent();
            return Ok(Step::Stopped(if spent { Stop::Budget } else { Stop::Finished }));
        }
        self.status.sample_size = self.lab.sample_size;
        let best = match &self.stage {
            Some(stage) if self.lab.noisy => stage.recommendation(),
            Some(_) => self.lab.best(),
            None => return Ok(Step::Kept),
        };
        let changed = !space::same(best, &self.recommended);
        self.recommended.copy_from_slice(best);
        Ok(Step::of(changed))
    }

    fn recommendation(&self) -> &[f64] {
        &self.recommended
    }

    fn status(&self) -> &Status {
        &self.status
    }
}
