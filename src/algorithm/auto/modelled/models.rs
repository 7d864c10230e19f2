//! The models of the loss, of each constraint's slack and of success, and how they rank points.

use super::archive::{Response, Site, TrainingSet, Window};
use super::probit::Probit;
use crate::algorithm::auto::penalty::{LARGEST_ERROR, SMALLEST_CONFIRMATION};
use crate::goal::OutputConstraint;
use crate::space::Space;
use crate::stats::median;
use crate::stats::rare::{LocalSample, unseen_noise};
use crate::surrogate::{FitGoal, Focus, Frame, Point, Surrogate};

/// Posterior standard deviations that are added to a point's mean loss, so that the answer does
/// not rest on a guess.
const CAUTION_DEVIATIONS: f64 = 0.5;
/// A slack must exceed this many standard errors of the confirmation, and beyond that `CONFIDENCE`
/// times the joint error of the model and the confirmation. An exact model thus aims for 2.4.
const CONFIRMING: f64 = 0.6;
const CONFIDENCE: f64 = 1.8;
/// A point is usable if its chance of giving a value is this share of the best.
const USABLE: f64 = 0.75;
/// A bound on a chance has at least this share of the noise that it has on its boundary, since a
/// sample without a bad scenario shows none.
const CHANCE_NOISE: f64 = 0.5;
/// Hyperparameters take so many steps in a model's first fit.
const FIRST_FIT_STEPS: usize = 10;
/// A site is expected at most this many of its own standard errors below its mean.
const OWN_ERRORS: f64 = 3.0;
/// A loss this many standard errors above its prediction refutes the model.
const REFUTING: f64 = 5.0;
/// Among so many of the best sites, one that lies this many median deviations above the median,
/// and `OWN_ERRORS` more, has fallen off a cliff. Normal noise almost never reaches that.
const COMPARED_SITES: usize = 16;
const CLIFF: f64 = 15.0;

/// A response that has to stay above a threshold. Numbers are in its model's units.
pub struct ModelledConstraint {
    pub response: Response,
    pub model: Surrogate,
    /// Whether it bounds a `prob`, and so has a model of probits.
    is_chance: bool,
    threshold: f64,
    /// The standard error with which the answer will be confirmed.
    error: f64,
}

impl ModelledConstraint {
    /// The least posterior mean that will do, where the posterior has this standard deviation.
    pub fn needed(&self, sd: f64) -> f64 {
        if self.response == Response::Success {
            // The answer will be a point that has given a value, which is proof enough.
            return self.threshold;
        }
        self.threshold + CONFIRMING * self.error + CONFIDENCE * libm::hypot(self.error, sd)
    }
}

/// How good a point is. The first field decides before the second.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Merit {
    /// The sum of the squares by which constraints fall short.
    pub shortfall: f64,
    pub loss: f64,
}

impl Merit {
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.shortfall.total_cmp(&other.shortfall).then(self.loss.total_cmp(&other.loss))
    }
}

pub struct SurrogateModels {
    pub frame: Frame,
    pub loss: Surrogate,
    pub constraints: Vec<ModelledConstraint>,
    /// The site of each datum of the loss and the slacks.
    pub sites: Vec<usize>,
    pub has_rare_events: bool,
}

/// What a fit is asked for.
pub struct FitRequest<'a> {
    pub frame: Frame,
    /// The steps that hyperparameters may take.
    pub steps: usize,
    pub incumbent: &'a Point,
    pub constraints: &'a [OutputConstraint],
    /// The observations that will confirm the answer.
    pub confirmation: u64,
}

/// The model of one response, with what its fit has shown.
struct FittedResponse {
    model: Surrogate,
    /// The site of each datum.
    owners: Vec<usize>,
    /// The highest posterior mean at any datum.
    highest: f64,
}

impl SurrogateModels {
    /// The window holds a site with values.
    pub fn fit(
        request: FitRequest<'_>,
        window: &Window,
        sites: &mut [Site],
        earlier: Option<&Self>,
    ) -> Self {
        let has_failures = window.has_failures(sites);
        let sample = |site: &Site| {
            let losses = site.losses()?;
            Some(LocalSample { losses, expected: site.memos[0].level.unwrap_or(losses.mean) })
        };
        // A model would take a place where no rare event has happened yet for free of noise.
        let unseen = unseen_noise(window.sites().filter_map(|at| sample(&sites[at])).collect());
        let mut fit =
            |response: Response, focus: Focus, least_noise: f64, probit: Option<Probit>| {
                let TrainingSet { mut data, owners } = window.data(response, sites);
                if let Some(probit) = probit {
                    data.iter_mut().for_each(|datum| probit.convert(datum));
                }
                let earlier = earlier.and_then(|earlier| earlier.model_of(response));
                let steps = if earlier.is_some() { request.steps } else { FIRST_FIT_STEPS };
                let goal = FitGoal { focus, least_noise };
                let model = Surrogate::fit(&request.frame, &mut data, goal, earlier, steps);
                for (&at, datum) in owners.iter().zip(&data) {
                    *sites[at].memo(response) = datum.memo;
                }
                let highest = (0..data.len()).map(|at| model.fitted(at)).fold(f64::MIN, f64::max);
                FittedResponse { model, owners, highest }
            };
        let FittedResponse { model: loss, owners, .. } =
            fit(Response::Mean(0), Focus::Least, unseen.unwrap_or(0.0), None);
        let mut constraints = Vec::new();
        for (at, constraint) in request.constraints.iter().enumerate() {
            let response = Response::Mean(1 + at);
            let probit = constraint.chance.and_then(Probit::of);
            let least_noise = probit.map_or(0.0, |probit| CHANCE_NOISE * probit.noise());
            let FittedResponse { model, highest, .. } =
                fit(response, Focus::Zero, least_noise, probit);
            let threshold = model.units.standardize(0.0);
            let in_units = |slack: f64| slack / model.units.scale;
            let (noise, largest) = match probit {
                Some(probit) => (in_units(probit.noise()), in_units(probit.largest_slack())),
                None => (model.noise(request.incumbent).whole, highest - threshold),
            };
            let error = noise / (request.confirmation.max(SMALLEST_CONFIRMATION) as f64).sqrt();
            let error = error.min(LARGEST_ERROR * largest.max(0.0));
            constraints.push(ModelledConstraint {
                response,
                model,
                is_chance: probit.is_some(),
                threshold,
                error,
            });
        }
        if has_failures {
            let FittedResponse { model, highest, .. } =
                fit(Response::Success, Focus::Zero, 0.0, None);
            let best_chance = model.units.restore(highest).clamp(0.0, 1.0);
            let threshold = model.units.standardize(USABLE * best_chance);
            constraints.push(ModelledConstraint {
                response: Response::Success,
                model,
                is_chance: false,
                threshold,
                error: 0.0,
            });
        }
        Self {
            frame: request.frame,
            loss,
            constraints,
            sites: owners,
            has_rare_events: unseen.is_some(),
        }
    }

    /// Gives a new site with values the levels that were expected of it. If its own values set
    /// its height, a rare loss would pass for a wall, and count for less. Returns whether its loss
    /// refutes the model.
    pub fn check_prediction(&self, site: &mut Site, space: &Space) -> bool {
        let point = self.frame.point(space, &site.x);
        for constraint in &self.constraints {
            site.memo(constraint.response).level = Some(constraint.model.level(&point));
        }
        let expected = self.loss.level(&point);
        let loss = site.means[0];
        let least = loss - OWN_ERRORS * site.error();
        let level = if self.has_rare_events { expected } else { expected.max(least) };
        site.memo(Response::Mean(0)).level = Some(level);
        let noise = self.loss.noise(&point).whole / (site.size as f64).sqrt();
        let doubt = self.loss.predict(&[point])[0].sd;
        let error = site.error().max(self.loss.units.scale * libm::hypot(noise, doubt));
        !self.has_rare_events && loss - expected > REFUTING * error
    }

    fn model_of(&self, response: Response) -> Option<&Surrogate> {
        let constraint = self.constraints.iter().find(|constraint| constraint.response == response);
        constraint
            .map(|constraint| &constraint.model)
            .or((response == Response::Mean(0)).then_some(&self.loss))
    }

    /// Of one point or more, with allowance for what the models do not know.
    pub fn merits(&self, points: &[Point]) -> Vec<Merit> {
        let predictions = self.loss.predict(points).into_iter();
        let mut merits: Vec<Merit> = predictions
            .map(|loss| Merit { shortfall: 0.0, loss: loss.mean + CAUTION_DEVIATIONS * loss.sd })
            .collect();
        for constraint in &self.constraints {
            for (merit, slack) in merits.iter_mut().zip(constraint.model.predict(points)) {
                let short = (constraint.needed(slack.sd) - slack.mean).max(0.0);
                merit.shortfall += short * short;
            }
        }
        merits
    }

    /// Whether a site's own sample meets every bound on a `prob`.
    fn meets_chances(&self, site: &Site) -> bool {
        let mut slacks = self.constraints.iter().zip(&site.means[1..]);
        slacks.all(|(constraint, slack)| !constraint.is_chance || *slack >= 0.0)
    }

    /// The site that the models like best, unless its own sample shows that they have missed a cliff.
    pub fn best_site<'a>(&self, sites: &'a [Site], space: &Space) -> &'a Site {
        let modelled: Vec<&Site> = self.sites.iter().map(|&at| &sites[at]).collect();
        let points: Vec<Point> =
            modelled.iter().map(|site| self.frame.point(space, &site.x)).collect();
        let mut ranked: Vec<(Merit, &Site)> =
            self.merits(&points).into_iter().zip(modelled).collect();
        ranked.sort_by(|(a, _), (b, _)| a.order(b));
        let mut ranked: Vec<&Site> = ranked.into_iter().map(|(_, site)| site).collect();
        if ranked.iter().any(|site| self.meets_chances(site)) {
            ranked.retain(|site| self.meets_chances(site));
        }
        ranked.truncate(COMPARED_SITES);
        let mut losses: Vec<f64> = ranked.iter().map(|site| site.means[0]).collect();
        let usual = median(&mut losses);
        let spread =
            median(&mut losses.iter().map(|loss| (loss - usual).abs()).collect::<Vec<_>>());
        let is_credible = |site: &&Site| {
            spread == 0.0 || site.means[0] - usual <= CLIFF * spread + OWN_ERRORS * site.error()
        };
        ranked.iter().copied().find(is_credible).unwrap_or(ranked[0])
    }

    /// The places in `sites` from best to worst, by the posterior means alone.
    pub fn ranking(&self) -> Vec<usize> {
        let merit = |datum: usize| {
            let slacks = self
                .constraints
                .iter()
                .filter(|constraint| constraint.response != Response::Success);
            let shortfall = |constraint: &ModelledConstraint| {
                (constraint.threshold - constraint.model.fitted(datum)).max(0.0)
            };
            Merit {
                shortfall: slacks.map(shortfall).map(|short| short * short).sum(),
                loss: self.loss.fitted(datum),
            }
        };
        let merits: Vec<Merit> = (0..self.sites.len()).map(merit).collect();
        let mut order: Vec<usize> = (0..self.sites.len()).collect();
        order.sort_by(|&a, &b| merits[a].order(&merits[b]));
        order.into_iter().map(|datum| self.sites[datum]).collect()
    }
}
