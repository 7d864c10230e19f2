//! The one loop behind annealing and random search: propose, estimate both points, accept or not.

mod conditions;
mod estimate;
mod memory;
mod neighborhoods;
mod read;

use std::mem::swap;

use self::estimate::Estimator;
use self::memory::Memory;
use super::{Algorithm, Draws, Forecast, Horizon, Proposals, Search, Status, Step, Stop};
use crate::error::{Error, Result};
use crate::exp::exp;
use crate::formula::Schedule;
use crate::problem::Facts;
use crate::random::{Choice, chooser, unit};
use crate::sampler::Sampler;
use crate::space::{Neighborhood, PointIndex, Space};
use crate::stats::{Moments, PairedTest, anova_p};
use crate::theory::Condition;
use crate::{limits, number};

pub use read::{ANNEALING, RANDOM_SEARCH};

struct SearchLoop {
    /// None for random search.
    temperature: Option<Schedule>,
    samples: Samples,
    sampling: Sampling,
    recommend: Recommend,
    neighborhood: Neighborhood,
    crn: bool,
    hold: u64,
    /// The search stops at a temperature under this.
    floor: f64,
    stall: Option<Stall>,
    proposal_seed: Option<u64>,
    revisit: Option<f64>,
}

enum Samples {
    Scheduled(Schedule),
    Adaptive { initial: u64, step: u64, every: u64, test: PairedTest },
}

#[derive(Clone, Copy, PartialEq)]
enum Sampling {
    Fresh,
    Pooled,
    Cumulative,
    Fixed,
}

#[derive(Clone, Copy, PartialEq)]
enum Recommend {
    Current,
    MostVisited,
    BestAverage,
}

#[derive(Clone, Copy)]
struct Stall {
    window: usize,
    p_value: f64,
}

/// When this many proposals in a row have been seen before, nearly all have, and one is let through.
const REDRAWS: usize = 1_000;

impl SearchLoop {
    fn keeps_means(&self) -> bool {
        matches!(self.sampling, Sampling::Pooled | Sampling::Cumulative)
            || self.recommend == Recommend::BestAverage
    }

    fn remembers(&self) -> bool {
        self.keeps_means() || self.recommend == Recommend::MostVisited
    }

    #[inline]
    fn temperature_at(&self, k: u64) -> Result<f64> {
        self.temperature.as_ref().map_or(Ok(0.0), |temperature| temperature.at(k))
    }

    /// The observations of each iteration, if the t-test never decides (`dear`) or always does.
    fn walk(&self, facts: &Facts, horizon: Horizon, dear: bool) -> Result<super::Work> {
        let mut scenarios = 0.0;
        let states = facts.space.size().unwrap_or(f64::INFINITY);
        horizon.walk(|k, stride| {
            let held = k - (k - 1) % self.hold;
            if self.temperature_at(held)? < self.floor {
                return Ok(None);
            }
            self.neighborhood.schedule().map(|schedule| schedule.at(k)).transpose()?;
            let size = match self.samples {
                Samples::Scheduled(ref schedule) => schedule.at(held)?,
                Samples::Adaptive { initial, step, every, .. } => {
                    let rises = (held - 1) / every + u64::from(dear) * (held - 1) / self.hold;
                    initial as f64 + step as f64 * rises as f64
                }
            };
            if self.sampling != Sampling::Cumulative {
                return Ok(Some(2.0 * size));
            }
            let added = size / self.hold as f64;
            scenarios += added * stride as f64;
            // On a finite space, no state is simulated on a scenario twice.
            Ok(Some(if dear { (added + scenarios).min(states * added) } else { 2.0 * added }))
        })
    }
}

impl Algorithm for SearchLoop {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        Box::new(Chain {
            settings: self,
            space: &facts.space,
            draws,
            current: start.to_vec(),
            candidate: start.to_vec(),
            memory: self.remembers().then(|| Memory::new(&facts.space, start, self.recommend)),
            proposed: self.revisit.map(|_| PointIndex::new(&facts.space)),
            estimator: Estimator::new(self),
            held: 0,
            temperature: 0.0,
            recent: Vec::new(),
            stalled: false,
            proposals: Proposals::default(),
            status: Status::default(),
        })
    }

    fn forecast(&self, facts: &Facts, horizon: Horizon) -> Result<Forecast> {
        let dear = self.walk(facts, horizon, true)?;
        let varies = self.sampling == Sampling::Cumulative
            || matches!(self.samples, Samples::Adaptive { .. });
        let cheap = if varies { self.walk(facts, horizon, false).unwrap_or(dear) } else { dear };
        let states = dear.iterations.min(facts.space.size().unwrap_or(f64::INFINITY));
        let numbers = states * (facts.space.dimension() + 8) as f64;
        if (self.remembers() || self.revisit.is_some()) && numbers > limits::REMEMBERED_NUMBERS {
            let states = number::grouped(states);
            return Err(Error::input(format!("the search would have to remember {states} solutions")).help(
                "run fewer iterations, or use sampling = \"fresh\" and recommend = \"current\" without `revisit`",
            ));
        }
        Ok(Forecast { cheap, dear })
    }

    fn conditions(&self, facts: &Facts) -> Vec<Condition> {
        conditions::of(self, facts)
    }

    fn shared_start(&self) -> Option<u64> {
        self.proposal_seed
    }
}

struct Chain<'a> {
    settings: &'a SearchLoop,
    space: &'a Space,
    draws: Draws,
    current: Vec<f64>,
    candidate: Vec<f64>,
    memory: Option<Memory>,
    proposed: Option<PointIndex>,
    estimator: Estimator<'a>,
    /// Iterations for which the sample and the temperature are still held.
    held: u64,
    temperature: f64,
    /// The current point's latest estimates, for the stall test.
    recent: Vec<Moments>,
    stalled: bool,
    proposals: Proposals,
    status: Status,
}

impl Chain<'_> {
    /// Returns false for a void proposal.
    #[inline]
    fn propose(&mut self, k: u64) -> Result<bool> {
        let SearchLoop { neighborhood, proposal_seed, revisit, .. } = self.settings;
        let rng = &mut self.draws.proposal;
        if let Some(seed) = proposal_seed {
            *rng = chooser(*seed, k, Choice::Proposal);
        }
        for _ in 0..REDRAWS {
            let proposal =
                neighborhood.propose(self.space, k, &self.current, &mut self.candidate, rng)?;
            if !self.proposals.count(proposal) {
                return Ok(false);
            }
            let Some((proposed, chance)) = self.proposed.as_mut().zip(*revisit) else { break };
            let known = proposed.len();
            if proposed.insert(&self.candidate) == known || unit(rng) < chance {
                break;
            }
        }
        Ok(true)
    }

    #[inline]
    fn accepts(&mut self, rise: f64) -> bool {
        if self.temperature == 0.0 {
            return rise < 0.0;
        }
        // Past 37, the chance is under the spacing of the uniform draw.
        rise <= 0.0
            || rise < 37.0 * self.temperature
                && unit(&mut self.draws.acceptance) < exp(-rise / self.temperature)
    }

    fn watch_for_stall(&mut self, stall: Stall, estimate: Moments) {
        if self.recent.len() == stall.window {
            self.recent.remove(0);
        }
        self.recent.push(estimate);
        self.stalled = self.recent.len() == stall.window && anova_p(&self.recent) >= stall.p_value;
    }
}

impl Search for Chain<'_> {
    fn step(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        let settings = self.settings;
        if self.stalled {
            return Ok(Step::Stopped(Stop::Stall));
        }
        if self.held == 0 {
            self.temperature = settings.temperature_at(k)?;
            if self.temperature < settings.floor {
                return Ok(Step::Stopped(Stop::Temperature));
            }
            self.estimator.draw_sample(k, sampler)?;
            self.held = settings.hold;
        }
        self.held -= 1;
        let mut pair = None;
        if self.propose(k)? {
            if let Some(memory) = &mut self.memory {
                memory.consider(&self.candidate);
            }
            if self.estimator.cost(self.memory.as_ref()) > sampler.remaining() {
                return Ok(Step::Stopped(Stop::Budget));
            }
            pair = self.estimator.observe(
                &self.current,
                &self.candidate,
                self.memory.as_mut(),
                sampler,
            )?;
        }
        let accepted =
            pair.is_some_and(|[current, candidate]| self.accepts(candidate.mean - current.mean));
        if accepted {
            swap(&mut self.current, &mut self.candidate);
        }
        if let Some((stall, pair)) = settings.stall.zip(pair) {
            self.watch_for_stall(stall, pair[usize::from(accepted)]);
        }
        self.estimator.end_iteration(k);
        self.status = Status {
            sample_size: self.estimator.size(),
            temperature: Some(self.temperature),
            current_estimate: pair.map(|pair| pair[0].mean),
            candidate_estimate: pair.map(|pair| pair[1].mean),
            accepted: Some(accepted),
        };
        let degree = |x: &[f64]| settings.neighborhood.degree(self.space, k, x);
        Ok(Step::of(match &mut self.memory {
            Some(memory) => memory.end_iteration(accepted, degree)?,
            None => accepted,
        }))
    }

    fn recommendation(&self) -> &[f64] {
        self.memory.as_ref().map_or(&self.current, Memory::leader)
    }

    fn current(&self) -> &[f64] {
        &self.current
    }

    fn status(&self) -> &Status {
        &self.status
    }

    fn proposals(&self) -> Proposals {
        self.proposals
    }
}
