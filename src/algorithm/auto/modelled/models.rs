//! The models of each objective's loss, of each constraint's slack and of success.

use std::ops::Range;

use super::probit::Probit;
use super::site::{Response, Site};
use super::window::{Memos, TrainingSet, Window};
use crate::algorithm::auto::margin::Margin;
use crate::goal::OutputConstraint;
use crate::sampler::Confirming;
use crate::space::Space;
use crate::stats::rare::{LocalSample, events_among};
use crate::surrogate::{FitGoal, Focus, Frame, Point, Surrogate};

/// A point is usable if its chance of giving a value is this share of the best.
pub const USABLE: f64 = 0.75;
/// With less than this share, it is not even sampled.
const LEAST_SUCCESS: f64 = 0.3;
/// A bound on a chance has at least this share of the noise that it has on its boundary, since a
/// sample without a bad scenario shows none.
const CHANCE_NOISE: f64 = 0.5;
/// Hyperparameters take so many steps in a model's first fit.
const FIRST_FIT_STEPS: usize = 10;
/// A site is expected at most this many of its own standard errors below its mean.
pub const OWN_ERRORS: f64 = 3.0;

/// A response that has to stay above a threshold. Numbers are in its model's units.
pub struct ModelledConstraint {
    pub response: Response,
    pub model: Surrogate,
    /// Whether it bounds a `prob`, and so has a model of probits.
    pub is_chance: bool,
    pub threshold: f64,
    /// The standard error of the measurements, under which no doubt counts.
    least_doubt: f64,
    pub margin: Margin,
}

impl ModelledConstraint {
    /// The least posterior mean that will do, where the posterior has this standard deviation.
    pub fn needed(&self, sd: f64) -> f64 {
        if self.response == Response::Success {
            // The answer will be a point that has given a value, which is proof enough.
            return self.threshold;
        }
        self.threshold + self.margin.needed(sd.max(self.least_doubt))
    }

    /// The slack that it takes to make up for this standard deviation.
    pub fn cost_of(&self, sd: f64) -> f64 {
        self.margin.needed(sd) - self.margin.needed(0.0)
    }
}

pub struct SurrogateModels {
    pub frame: Frame,
    pub loss: Surrogate,
    /// Of any objectives after the first, each with its response.
    pub further: Vec<(Response, Surrogate)>,
    pub constraints: Vec<ModelledConstraint>,
    /// The site of each datum of the loss and the slacks.
    pub sites: Vec<usize>,
    pub has_rare_events: bool,
    /// The standard deviation of each response near the incumbent, if samples show it.
    pub scatters: Option<Vec<f64>>,
}

/// What a fit is asked for.
pub struct FitRequest<'a> {
    pub frame: Frame,
    /// It holds a site with values.
    pub window: Window<'a>,
    pub incumbent: Point,
    pub constraints: &'a [OutputConstraint],
    /// The observations that will confirm the answer.
    pub confirmation: Confirming,
    /// The sites that measure the incumbent, with those that have yet to come.
    pub measured: Range<usize>,
}

/// The model of one response, with what its fit has shown.
struct FittedResponse {
    model: Surrogate,
    /// The site of each datum.
    owners: Vec<usize>,
    /// The highest posterior mean at any datum.
    highest: f64,
    /// The measuring sites' mean excess over their posterior means, and their observations.
    excess: f64,
    measurements: f64,
}

struct LossGoal {
    goal: FitGoal,
    has_rare_events: bool,
}

/// What the samples show of the noise in the loss that is their response `at`.
fn goal_for_loss(
    window: &Window<'_>,
    at: usize,
    memos: &Memos,
    earlier: Option<&SurrogateModels>,
) -> LossGoal {
    let response = Response::Mean(at);
    let sample = |site: usize| {
        let losses = *window.all[site].responses.get(at)?;
        let expected = memos.get(site, response).level.unwrap_or(losses.mean);
        Some(LocalSample { losses, expected })
    };
    // A model would take a place where no rare event has happened yet for free of noise.
    let events = events_among(window.sites().filter_map(sample).collect());
    let has_outliers = events.is_some_and(|events| events.are_on_both_sides)
        || earlier
            .and_then(|all| all.model_of(response))
            .is_some_and(|own| own.traits.has_outliers);
    let events = events.filter(|_| !has_outliers);
    let roots = window.sites().filter_map(|site| Some(window.all[site].responses.get(at)?.root));
    let goal = FitGoal {
        focus: Focus::Least,
        least_noise: events.map_or(0.0, |events| events.unseen_noise),
        largest_event: if has_outliers { 0.0 } else { roots.fold(0.0, f64::max) },
        has_outliers,
    };
    LossGoal { goal, has_rare_events: events.is_some() }
}

impl SurrogateModels {
    /// Hyperparameters take up to `steps` steps from those of the `earlier` models.
    pub fn fit(
        request: FitRequest<'_>,
        memos: &mut Memos,
        earlier: Option<&Self>,
        steps: usize,
    ) -> Self {
        let window = &request.window;
        let responses = window.sites().map(|at| window.all[at].responses.len()).max().unwrap_or(1);
        let goal_of = |at: usize| (at, goal_for_loss(window, at, memos, earlier));
        let first_goal = goal_of(0);
        let further_goals: Vec<_> =
            (1 + request.constraints.len()..responses).map(goal_of).collect();
        let has_rare_events =
            further_goals.iter().chain([&first_goal]).any(|(_, own)| own.has_rare_events);
        let scatters = window.scatters_near(&request.incumbent);
        let mut fit = |response: Response, goal: FitGoal, probit: Option<Probit>| {
            let TrainingSet { mut data, owners } = window.data(response, memos);
            if let Some(probit) = probit {
                data.iter_mut().for_each(|datum| probit.convert(datum));
            }
            let earlier = earlier.and_then(|earlier| earlier.model_of(response));
            let steps = if earlier.is_some() { steps } else { FIRST_FIT_STEPS };
            let model = Surrogate::fit(&request.frame, &mut data, goal, earlier, steps);
            for (&at, datum) in owners.iter().zip(&data) {
                *memos.at(at, response) = datum.memo;
            }
            let highest = (0..data.len()).map(|at| model.fitted(at)).fold(f64::MIN, f64::max);
            let measuring = || (0..data.len()).filter(|&at| owners[at] >= request.measured.start);
            let measurements: f64 = measuring().map(|at| data[at].size).sum();
            let excess = |at: usize| {
                (model.units.standardize(data[at].value) - model.fitted(at)) * data[at].size
                    / measurements
            };
            let excess = measuring().map(excess).sum();
            FittedResponse { model, owners, highest, excess, measurements }
        };
        let mut fit_loss = |(at, own): (usize, LossGoal)| fit(Response::Mean(at), own.goal, None);
        let FittedResponse { model: loss, owners, .. } = fit_loss(first_goal);
        let further = further_goals
            .into_iter()
            .map(|own| (Response::Mean(own.0), fit_loss(own).model))
            .collect();
        let mut constraints = Vec::new();
        for (at, constraint) in request.constraints.iter().enumerate() {
            let response = Response::Mean(1 + at);
            let probit = constraint.chance.and_then(Probit::of);
            let least_noise = probit.map_or(0.0, |probit| CHANCE_NOISE * probit.noise());
            let FittedResponse { model, highest, excess, measurements, .. } =
                fit(response, FitGoal { least_noise, ..FitGoal::of(Focus::Zero) }, probit);
            let threshold = model.units.standardize(0.0);
            let in_units = |slack: f64| slack / model.units.scale;
            let (noise, largest) = match probit {
                Some(probit) => (in_units(probit.noise()), in_units(probit.largest_slack())),
                None => {
                    let modelled = || model.noise(&request.incumbent).whole;
                    (
                        scatters.as_ref().map_or_else(modelled, |all| in_units(all[1 + at])),
                        highest - threshold,
                    )
                }
            };
            let margin = Margin::new(noise, largest, constraint.tail, request.confirmation);
            // A model is surer of its level than it should be. So as measurements come in, they take
            // the place of that, and the model gives only the differences between points.
            let share = (window.all.len().saturating_sub(request.measured.start) as f64
                / request.measured.len().max(1) as f64)
                .min(1.0);
            constraints.push(ModelledConstraint {
                response,
                model,
                is_chance: probit.is_some(),
                threshold: threshold - share * excess,
                least_doubt: share * noise / measurements.max(1.0).sqrt(),
                margin,
            });
        }
        if window.has_failures() {
            let FittedResponse { model, highest, .. } =
                fit(Response::Success, FitGoal::of(Focus::Zero), None);
            let best_chance = model.units.restore(highest).clamp(0.0, 1.0);
            let threshold = model.units.standardize(USABLE * best_chance);
            constraints.push(ModelledConstraint {
                response: Response::Success,
                model,
                is_chance: false,
                threshold,
                least_doubt: 0.0,
                margin: Margin::default(),
            });
        }
        Self {
            frame: request.frame,
            loss,
            further,
            constraints,
            sites: owners,
            scatters,
            has_rare_events,
        }
    }

    /// The model of each objective's loss.
    pub fn objectives(&self) -> impl Iterator<Item = &Surrogate> {
        [&self.loss].into_iter().chain(self.further.iter().map(|(_, model)| model))
    }

    fn losses(&self) -> impl Iterator<Item = (Response, &Surrogate)> {
        let further = self.further.iter().map(|(response, _)| *response);
        [Response::Mean(0)].into_iter().chain(further).zip(self.objectives())
    }

    /// Gives each site with values from the `first` on the levels that were expected of it. If its own
    /// values set its height, a rare loss would pass for a wall, and count for less.
    pub fn note_expected_levels(
        &self,
        rows: &[Site],
        first: usize,
        memos: &mut Memos,
        space: &Space,
    ) {
        for (at, site) in rows.iter().enumerate().skip(first).filter(|(_, site)| site.has_values())
        {
            let point = self.frame.point(space, &site.x);
            for constraint in &self.constraints {
                memos.at(at, constraint.response).level = Some(constraint.model.level(&point));
            }
            for (response, model) in self.losses() {
                let Response::Mean(place) = response else { continue };
                let (expected, own) = (model.level(&point), site.responses[place]);
                let least = own.mean - OWN_ERRORS * own.se().unwrap_or(0.0);
                let is_erratic = self.has_rare_events || model.traits.has_outliers;
                memos.at(at, response).level =
                    Some(if is_erratic { expected } else { expected.max(least) });
            }
        }
    }

    fn model_of(&self, response: Response) -> Option<&Surrogate> {
        let constraints = self.constraints.iter().map(|own| (own.response, &own.model));
        self.losses().chain(constraints).find(|(own, _)| *own == response).map(|(_, model)| model)
    }

    /// Each point's chance of giving a value, as a share of the best one's. It is 0 where that is too
    /// small to be worth a sample.
    pub fn success(&self, points: &[Point]) -> Vec<f64> {
        let model = self.model_of(Response::Success);
        let chance = |point| model.map_or(1.0, |model| model.level(point).clamp(0.0, 1.0));
        let chances: Vec<f64> = points.iter().map(chance).collect();
        let best = chances.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        chances
            .iter()
            .map(|&chance| if chance < LEAST_SUCCESS * best { 0.0 } else { chance / best })
            .collect()
    }

    /// The posterior standard deviation of each constraint at `x`.
    pub fn doubts_at(&self, x: &[f64], space: &Space) -> Vec<f64> {
        let point = [self.frame.point(space, x)];
        self.constraints.iter().map(|constraint| constraint.model.predict(&point)[0].sd).collect()
    }
}
