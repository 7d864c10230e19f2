//! What every stage knows of its problem, and its own random draws.

use super::front::WantedFront;
use super::penalty::Penalty;
use crate::algorithm::Proposals;
use crate::diagnostics::Result;
use crate::goal::{Figure, OutputConstraint};
use crate::problem::{Facts, Noise};
use crate::random::Rng;
use crate::sampler::{MovePath, Reading, Requests, Sample, Sampler};
use crate::space::{Region, Space};
use crate::stats::Moments;
use crate::surrogate::can_model;
use crate::tour::{Neighbors, Route};

/// Batches for a figure are cut short where a budget would pay for fewer than this.
const FEWEST_BATCHES: u64 = 10;

/// An objective that is a distance from targets.
#[derive(Clone, Copy)]
pub struct Distance<'a> {
    pub figure: &'a Figure,
    /// Turns its value into a loss.
    pub sign: f64,
}

pub struct Setting<'a> {
    pub space: &'a Space,
    pub rng: Rng,
    pub requests: Requests,
    pub path: MovePath,
    pub noisy: bool,
    pub crn: bool,
    /// Whether the start is a user's, and so may well be good.
    pub has_start: bool,
    pub may_refuse: bool,
    /// Whether moves can be judged by their differences. With noise, that takes common random numbers.
    pub has_differences: bool,
    /// Only a tour has these.
    pub route: Option<Route>,
    pub neighbors: Option<&'a Neighbors>,
    /// Whether noise has ever changed the order of two points, so that it does not simply cancel.
    pub noise_matters: bool,
    /// Observations of each point in the last step, for the tables.
    pub sample_size: u64,
    /// Attempts in a row that cost nothing.
    pub idle: u64,
    pub proposals: Proposals,
    /// The constraints on outputs, and what stands in for them in a stage without models.
    pub constraints: &'a [OutputConstraint],
    pub penalty: Option<Penalty>,
    /// The runs that it takes to estimate the objective and every slack once.
    pub batch_length: u64,
    /// The objective, if a model can take each of its terms.
    pub distance: Option<Distance<'a>>,
    /// None with one objective.
    pub front: Option<WantedFront>,
    /// Whether the objective rests on the few runs in a tail.
    pub has_tail: bool,
}

impl<'a> Setting<'a> {
    pub fn new(facts: &'a Facts, crn: bool, has_start: bool, rng: Rng) -> Self {
        let noisy = facts.noise != Noise::None;
        let may_refuse = facts.may_refuse;
        let front = facts.objectives.as_ref().map(WantedFront::of);
        let has_slopes = can_model(&facts.space) && facts.space.has_numbers() && front.is_none();
        let distance = facts.figure.as_ref().filter(|figure| figure.is_distance && has_slopes);
        let batch = distance
            .map(Figure::batch_for_terms)
            .or(facts.figure.as_ref().map(Figure::batch_length));
        Self {
            space: &facts.space,
            rng,
            requests: Requests::default(),
            path: MovePath::new(facts),
            noisy,
            crn,
            has_start,
            may_refuse,
            has_differences: facts.has_differences && (crn || !noisy),
            route: facts.route,
            neighbors: facts.neighbors.as_deref().map(|lazy| &**lazy),
            noise_matters: noisy && !crn,
            sample_size: 0,
            idle: 0,
            proposals: Proposals::default(),
            constraints: &facts.output_constraints,
            penalty: Penalty::new(&facts.output_constraints, noisy),
            batch_length: batch.unwrap_or(1).max(facts.batch_for_others),
            front,
            has_tail: facts.figure.as_ref().and_then(Figure::tail).is_some(),
            distance: distance.map(|figure| Distance { figure, sign: facts.sense.sign() }),
        }
    }

    /// The runs of a batch, in a search with this `budget`.
    pub fn batch_length_within(&self, budget: Option<u64>) -> u64 {
        let affordable = |whole: u64| (whole / FEWEST_BATCHES).max(2).min(whole.max(1));
        self.batch_length.min(budget.map_or(u64::MAX, affordable))
    }

    /// Whether annealing's moves join cities that are near, as the problem tells or a walk learns.
    pub fn joins_near_cities(&self) -> bool {
        self.neighbors.is_some() || self.route.is_some() && self.has_differences
    }

    pub fn has_equalities(&self) -> bool {
        self.space.region().is_some_and(Region::has_equalities)
    }

    /// Asks for `x` on `size` scenarios from `first`, or on new ones without common random numbers.
    pub fn ask(
        &mut self,
        sampler: &mut Sampler<'_>,
        x: &[f64],
        first: u64,
        size: u64,
    ) -> Result<()> {
        let first = if self.crn { first } else { sampler.reserve(size) };
        let before = sampler.budget.spent();
        self.requests.ask(sampler, x, Sample { first, size })?;
        self.note_request(size, sampler.budget.spent() != before);
        Ok(())
    }

    /// After a request for a sample of `size`, which was free unless `is_charged`.
    #[inline]
    pub fn note_request(&mut self, size: u64, is_charged: bool) {
        if is_charged {
            self.idle = 0;
            self.sample_size = size;
        } else {
            self.idle += 1;
        }
    }

    /// The losses of the oldest sample under way, with any penalty.
    #[inline]
    pub fn take(&mut self, sampler: &mut Sampler<'_>) -> Result<Reading<Moments>> {
        Ok(self.requests.take(sampler)?.map(|taken| {
            let losses = taken.row.objective;
            let Some(penalty) = &mut self.penalty else { return losses };
            penalty.note(&taken);
            Moments { mean: losses.mean + penalty.of(&taken.row.slacks), ..losses }
        }))
    }

    /// Returns whether the penalty has changed, so that earlier losses no longer compare with later.
    pub fn adapt_penalty(&mut self, sampler: &Sampler<'_>) -> bool {
        self.penalty.as_mut().is_some_and(|penalty| penalty.adapt(sampler.budget.confirmation()))
    }
}
