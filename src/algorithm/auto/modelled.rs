//! Model-based search: Bayesian optimization in a trust region.
//!
//! After an initial design it works in rounds. A round fits Gaussian processes to the samples in
//! the trust region, finds the incumbent, which is the point that they like best, and chooses a few
//! samples by the knowledge gradient. Samples that are under way count as taken, value unknown.

mod acquisition;
mod archive;
mod candidates;
mod descent;
mod incumbent;
mod learner;
mod models;
mod pace;
mod probit;
mod round;
mod trust_region;
mod validation;

use std::collections::VecDeque;
use std::ops::Range;

use self::archive::{Archive, Site};
use self::candidates::CandidateSource;
use self::incumbent::Incumbent;
use self::learner::{FitContext, Learner};
use self::pace::Pace;
pub use self::pace::planned_samples;
use self::round::Round;
use self::validation::{PredictedOptimum, Validation, ValidationOutcome};
use super::design::Hypercube;
use super::setting::Setting;
use super::{Stage, direct_search};
use crate::algorithm::Known;
use crate::diagnostics::Result;
use crate::sampler::Sampler;
use crate::space::{Domain, Proposal};
use crate::surrogate::{Frame, PlannedSample};

/// After a direct search, the first trust region reaches this many of its steps from its answer.
const FIRST_RADIUS: f64 = 4.0;
/// Those steps count as at least this share of a range, since noise may have shrunk them too far.
const LEAST_REACH: f64 = 0.002;
/// The closing fit, which gives the answer, has this many descents where others have one.
const CLOSING_DESCENTS: usize = 3;
/// After so many rounds with nothing new, the trust region is used up, and the design goes on.
const MOST_EMPTY_ROUNDS: u32 = 3;
/// For this share of a plan, every so many samples go to the best point with another choice.
const RIVAL_SHARE: f64 = 0.5;
const SAMPLES_PER_RIVAL: u64 = 5;

pub struct Modelled {
    archive: Archive,
    pace: Pace,
    /// Points that are sampled before any other, the last first.
    given: Vec<Vec<f64>>,
    hypercube: Hypercube,
    /// The places of the design among the sites, after those of an earlier search.
    design: Range<usize>,
    learner: Learner,
    incumbent: Incumbent,
    round: Option<Round>,
    /// Rounds in a row that had nothing new to sample.
    empty_rounds: u32,
    /// Whether the plan's last sample has gone to the incumbent, so that a site can be the answer.
    has_proof: bool,
    validation: Validation,
    /// Where a direct search goes on from, once the observations have shown that no model serves.
    counterexample: Option<Vec<f64>>,
}

/// What a search begins with.
pub struct WarmStart<'a> {
    /// Feasible.
    pub start: &'a [f64],
    /// The user's own start, which is often good.
    pub hint: &'a [f64],
    /// If a direct search ended at the start, the length of its steps as a share of the ranges.
    pub reach: Option<f64>,
    pub history: &'a [Known],
}

impl Modelled {
    /// Spends all that is left of the plan.
    pub fn new(
        warm_start: WarmStart<'_>,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Self {
        let WarmStart { start, hint, reach, history } = warm_start;
        let mut frame = Frame::whole(setting.space);
        let pace = Pace::new(history.len(), setting, sampler);
        let proposer = CandidateSource { frame: &frame, incumbent: start, noise: 0.0 };
        let mut given = vec![start.to_vec()];
        if let Some(reach) = reach.map(|reach| reach.max(LEAST_REACH)) {
            given.extend((0..pace.design).map(|_| proposer.within(reach, setting)));
            frame.spans = trust_region::spans_within(start, FIRST_RADIUS * reach, setting.space);
        } else {
            given.extend([hint.to_vec(), proposer.middle(setting)]);
        }
        given.dedup();
        given.reverse();
        let sites = history.iter().map(|known| Site::recalled(known, setting, sampler)).collect();
        Self {
            archive: Archive { sites, awaited: VecDeque::new() },
            hypercube: Hypercube::new(pace.design.saturating_sub(given.len() as u64), start.len()),
            design: history.len()..history.len() + pace.design as usize,
            pace,
            given,
            incumbent: Incumbent::new(start, frame.numbers, setting),
            learner: Learner::new(frame),
            round: None,
            empty_rounds: 0,
            has_proof: false,
            validation: Validation::default(),
            counterexample: None,
        }
    }

    /// What the present block's samples share, if anything.
    fn scenarios(&self, setting: &Setting<'_>) -> Option<u64> {
        (setting.crn && setting.noisy).then_some(self.pace.block().first)
    }

    /// With many workers, the design goes on until half of it has come back.
    fn is_designed(&self) -> bool {
        let Archive { sites, awaited } = &self.archive;
        sites.len() + awaited.len() >= self.design.end
            && 2 * sites.len() >= self.design.end
            && self.archive.has_values()
    }

    /// Fits the models to all that has been taken, and finds the incumbent.
    fn refit(&mut self, is_closing: bool, setting: &mut Setting<'_>, sampler: &Sampler<'_>) {
        let context = FitContext {
            is_closing,
            sample_size: self.pace.block().size,
            confirmation: sampler.budget.confirmation(),
            spacing: self.pace.fit_spacing(self.archive.sites.len()),
        };
        let models = self.learner.refit(&mut self.archive.sites, &self.incumbent, context, setting);
        setting.has_rare_events |= models.has_rare_events;
        let descents = if is_closing { CLOSING_DESCENTS } else { 1 };
        for _ in 0..descents {
            self.incumbent.update(models, &self.archive.sites, setting);
        }
    }

    fn begin_round(&mut self, setting: &mut Setting<'_>, sampler: &Sampler<'_>) -> Option<Round> {
        if !self.learner.has_seen(&self.archive.sites) {
            self.refit(false, setting, sampler);
        }
        let next = PlannedSample {
            size: self.pace.block().size as f64,
            scenarios: self.scenarios(setting),
        };
        Some(Round::new(
            self.learner.models.as_ref()?,
            &self.archive,
            &self.incumbent,
            next,
            self.pace.fit_spacing(self.archive.sites.len()),
            setting,
        ))
    }

    /// The best point with another choice, if it is the turn of that.
    fn rival(&mut self, opens_block: bool, setting: &mut Setting<'_>) -> Option<Vec<f64>> {
        let is_mixed = setting.space.has_numbers() && !setting.space.all(Domain::is_numeric);
        if !is_mixed || self.pace.progress() >= RIVAL_SHARE {
            self.incumbent.rival = None;
            return None;
        }
        if opens_block || !self.pace.asked.is_multiple_of(SAMPLES_PER_RIVAL) {
            return None;
        }
        let x =
            self.incumbent.find_rival(self.learner.models.as_ref()?, &self.archive.sites, setting);
        (!self.archive.is_repeat(&x, self.scenarios(setting), setting)).then_some(x)
    }

    /// Under constraints or rare events, a site may look better than the incumbent with good reason.
    fn validate_model(&mut self, setting: &Setting<'_>) {
        let is_informative = setting.noisy
            && !setting.has_rare_events
            && setting.constraints.is_empty()
            && self.pace.block().size >= validation::SMALLEST_SAMPLE;
        let Some(models) = self.learner.models.as_ref().filter(|_| is_informative) else { return };
        let predicted = PredictedOptimum::of(models, &self.incumbent.x, setting.space);
        match self.validation.check(predicted, &self.archive.sites) {
            ValidationOutcome::Consistent => {}
            ValidationOutcome::SampleAgain(x) => self.given.push(x),
            ValidationOutcome::Refuted(x) => self.counterexample = Some(x),
        }
    }

    /// None if every candidate has been sampled.
    fn choose(
        &mut self,
        opens_block: bool,
        setting: &mut Setting<'_>,
        sampler: &Sampler<'_>,
    ) -> Option<Vec<f64>> {
        if let Some(x) = self.given.pop() {
            return Some(x);
        }
        if !self.is_designed() || self.empty_rounds >= MOST_EMPTY_ROUNDS {
            return Some(self.hypercube.draw(&self.incumbent.answer, setting));
        }
        let is_last = self.pace.is_ending(sampler);
        if is_last {
            self.has_proof = true;
            self.refit(true, setting, sampler);
        }
        let changes_scenarios = opens_block && self.scenarios(setting).is_some();
        if is_last || changes_scenarios || self.round.as_ref().is_none_or(Round::is_over) {
            self.round = self.begin_round(setting, sampler);
        }
        if let Some(rival) = self.rival(opens_block, setting) {
            return Some(rival);
        }
        if opens_block && !is_last {
            self.validate_model(setting);
        }
        // Where only an observed point can be the answer, the incumbent has to become one.
        let needs_proof = opens_block && (setting.may_refuse || !setting.noisy);
        self.round.as_mut()?.pick(is_last || changes_scenarios || needs_proof)
    }

    /// Returns whether it asked for a sample.
    fn ask(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        // While nothing has given a value, the seed may be to blame.
        if !self.archive.sites.is_empty() && !self.archive.has_values() {
            self.pace.end_block();
        }
        // Rare events and chances are measured by trying many scenarios, not by sharing a few.
        let bounds_chance = setting.constraints.iter().any(|bound| bound.chance.is_some());
        let models = self.learner.models.as_ref();
        if bounds_chance || models.is_some_and(|models| models.has_rare_events) {
            self.pace.change_scenarios(sampler);
        }
        let opens_block = self.pace.renew(sampler);
        let Some(x) = self.choose(opens_block, setting, sampler) else {
            self.pace.end_block();
            self.round = None;
            self.empty_rounds += 1;
            return Ok(false);
        };
        let block = self.pace.block();
        let scenarios = self.scenarios(setting);
        self.pace.count_sample();
        if self.archive.is_repeat(&x, scenarios, setting) {
            return Ok(false);
        }
        self.empty_rounds = 0;
        setting.proposals.count(Proposal::Made);
        setting.ask(sampler, &x, block.first, block.size)?;
        self.archive.awaited.push_back(Site::new(x, block.size, scenarios, setting));
        Ok(true)
    }

    /// Takes the oldest sample under way, and returns whether there was one.
    fn take(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let Some(mut site) = self.archive.awaited.pop_front() else { return Ok(false) };
        let row = setting.requests.take(sampler)?.value().map(|taken| taken.row);
        // Stand-ins alone give no slacks. Every model must have the same sites, so that is a failure.
        if let Some(row) = row.filter(|row| row.slacks.len() == setting.constraints.len()) {
            if !self.archive.has_values() {
                self.incumbent.answer.clone_from(&site.x);
                self.incumbent.x.clone_from(&site.x);
            }
            // The mean of only some scenarios does not share the noise of the whole block.
            site.scenarios = site.scenarios.filter(|_| row.objective.count == site.size);
            site.fill(row.objective, &row.slacks);
        }
        self.archive.sites.push(site);
        Ok(true)
    }

    /// Settles on the answer, once the plan's last sample is in.
    fn close(&mut self, setting: &mut Setting<'_>, sampler: &Sampler<'_>) {
        self.refit(true, setting, sampler);
        if self.has_proof
            && let Some(models) = &self.learner.models
        {
            let best = models.best_site(&self.archive.sites, setting.space);
            self.incumbent.answer.clone_from(&best.x);
        }
        self.has_proof = false;
    }
}

impl Stage for Modelled {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if self.counterexample.is_some() {
            return self.take(setting, sampler);
        }
        while self.pace.left(sampler) > 0
            && setting.requests.has_room(sampler)
            && self.ask(setting, sampler)?
        {}
        if !self.take(setting, sampler)? {
            return Ok(self.pace.left(sampler) > 0);
        }
        if self.archive.sites.len() == self.design.end && setting.constraints.is_empty() {
            let design = &self.archive.sites[self.design.clone()];
            self.counterexample =
                validation::best_if_badly_scaled(design).map(|site| site.x.clone());
        }
        let is_spent = self.archive.awaited.is_empty() && self.pace.left(sampler) == 0;
        if is_spent && self.archive.has_values() {
            self.close(setting, sampler);
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        self.counterexample.as_ref().unwrap_or(&self.incumbent.answer)
    }

    fn next(&self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        let x = self.counterexample.as_ref().filter(|_| sampler.budget.left() > 0)?;
        Some(direct_search(x, &self.observed(), setting, sampler))
    }

    fn observed(&self) -> Vec<&[f64]> {
        self.archive.sites.iter().map(|site| &site.x[..]).collect()
    }

    fn extend(&mut self, setting: &Setting<'_>, sampler: &Sampler<'_>) {
        self.pace = Pace::without_design(setting, sampler);
        self.round = None;
    }
}
