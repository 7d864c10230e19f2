//! The models of the loss, of each constraint's slack and of success, and how they rank points.

use std::ops::Range;

use super::probit::Probit;
use super::site::{Response, Site};
use super::window::{Memos, TrainingSet, Window};
use crate::algorithm::auto::margin::Margin;
use crate::goal::OutputConstraint;
use crate::space::Space;
use crate::stats::median;
use crate::stats::rare::{LocalSample, events_among};
use crate::surrogate::{FitGoal, Focus, Frame, Point, Surrogate};

/// Posterior standard deviations that are added to a point's mean loss, so that the answer does
/// not rest on a guess.
const CAUTION_DEVIATIONS: f64 = 0.5;
/// A good start stands until a point is better by this many standard errors.
const CLEAR_ERRORS: f64 = 2.0;
/// Up to one standard error of the confirmation, an answer may miss its margin at this many times
/// what that saves.
const SHORTFALL_PRICE: f64 = 4.0;
/// A point is usable if its chance of giving a value is this share of the best.
const USABLE: f64 = 0.75;
/// With less than this share, it is not even sampled.
const LEAST_SUCCESS: f64 = 0.3;
/// A bound on a chance has at least this share of the noise that it has on its boundary, since a
/// sample without a bad scenario shows none.
const CHANCE_NOISE: f64 = 0.5;
/// Hyperparameters take so many steps in a model's first fit.
const FIRST_FIT_STEPS: usize = 10;
/// A site is expected at most this many of its own standard errors below its mean.
const OWN_ERRORS: f64 = 3.0;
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
    fn cost_of(&self, sd: f64) -> f64 {
        self.margin.needed(sd) - self.margin.needed(0.0)
    }
}

/// How points are compared under constraints.
#[derive(Clone, Copy)]
pub struct Prices<'a> {
    /// What each slack is worth. Empty where that is not known.
    pub multipliers: &'a [f64],
    /// None for answers, each of which needs the margins that go with its own doubts. Points to go on
    /// from all need those that go with these, and each pays for its own.
    pub doubts: Option<&'a [f64]>,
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
    pub confirmation: u64,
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

impl SurrogateModels {
    /// Hyperparameters take up to `steps` steps from those of the `earlier` models.
    pub fn fit(
        request: FitRequest<'_>,
        memos: &mut Memos,
        earlier: Option<&Self>,
        steps: usize,
    ) -> Self {
        let window = &request.window;
        let sample = |at: usize| {
            let losses = window.all[at].losses()?;
            let expected = memos.get(at, Response::Mean(0)).level.unwrap_or(losses.mean);
            Some(LocalSample { losses, expected })
        };
        // A model would take a place where no rare event has happened yet for free of noise.
        let events = events_among(window.sites().filter_map(sample).collect());
        let has_outliers = events.is_some_and(|events| events.are_on_both_sides)
            || earlier.is_some_and(|earlier| earlier.loss.traits.has_outliers);
        let events = events.filter(|_| !has_outliers);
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
        let roots = window.sites().filter_map(|at| Some(window.all[at].losses()?.root));
        let goal = FitGoal {
            focus: Focus::Least,
            least_noise: events.map_or(0.0, |events| events.unseen_noise),
            largest_event: if has_outliers { 0.0 } else { roots.fold(0.0, f64::max) },
            has_outliers,
        };
        let FittedResponse { model: loss, owners, .. } = fit(Response::Mean(0), goal, None);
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
            let margin = Margin::new(noise, largest, request.confirmation);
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
            constraints,
            sites: owners,
            scatters,
            has_rare_events: events.is_some(),
        }
    }

    /// Gives a new site with values the levels that were expected of it. If its own values set
    /// its height, a rare loss would pass for a wall, and count for less.
    pub fn note_expected_levels(&self, site: &Site, at: usize, memos: &mut Memos, space: &Space) {
        let point = self.frame.point(space, &site.x);
        for constraint in &self.constraints {
            memos.at(at, constraint.response).level = Some(constraint.model.level(&point));
        }
        let expected = self.loss.level(&point);
        let least = site.responses[0].mean - OWN_ERRORS * site.error();
        let is_erratic = self.has_rare_events || self.loss.traits.has_outliers;
        memos.at(at, Response::Mean(0)).level =
            Some(if is_erratic { expected } else { expected.max(least) });
    }

    fn model_of(&self, response: Response) -> Option<&Surrogate> {
        let constraint = self.constraints.iter().find(|constraint| constraint.response == response);
        constraint
            .map(|constraint| &constraint.model)
            .or((response == Response::Mean(0)).then_some(&self.loss))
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

    /// Of one point or more, with allowance for what the models do not know.
    fn merits(&self, points: &[&[f64]], prices: Prices<'_>, space: &Space) -> Vec<Merit> {
        let points: Vec<Point> = points.iter().map(|x| self.frame.point(space, x)).collect();
        let predictions = self.loss.predict(&points).into_iter();
        let mut merits: Vec<Merit> = predictions
            .map(|loss| Merit { shortfall: 0.0, loss: loss.mean + CAUTION_DEVIATIONS * loss.sd })
            .collect();
        for (at, constraint) in self.constraints.iter().enumerate() {
            for (merit, slack) in merits.iter_mut().zip(constraint.model.predict(&points)) {
                let multiplier = prices.multipliers.get(at).copied().unwrap_or(0.0);
                let doubt = prices.doubts.map_or(slack.sd, |doubts| doubts[at]);
                let short = (constraint.needed(doubt) - slack.mean).max(0.0);
                // An answer that just misses its margin is better than a far more costly one.
                let may_pay = prices.doubts.is_none() && multiplier > 0.0;
                let paid = if may_pay { short.min(constraint.margin.error) } else { 0.0 };
                merit.shortfall += (short - paid) * (short - paid);
                merit.loss += multiplier
                    * (SHORTFALL_PRICE * paid + constraint.cost_of(slack.sd)
                        - constraint.cost_of(doubt));
            }
        }
        merits
    }

    /// By their `merits`.
    pub fn best_of<'p>(
        &self,
        points: &[&'p [f64]],
        prices: Prices<'_>,
        space: &Space,
    ) -> &'p [f64] {
        let merits = self.merits(points, prices, space).into_iter().zip(points);
        merits.min_by(|(a, _), (b, _)| a.order(b)).map_or(points[0], |(_, x)| x)
    }

    /// Whether `x` has less loss than `other` beyond doubt, or `other` lacks a margin.
    pub fn is_clearly_better(&self, x: &[f64], other: &[f64], space: &Space) -> bool {
        let [x_point, other_point] = [x, other].map(|x| self.frame.point(space, x));
        let gain = self.loss.contrasts(&x_point, &[other_point])[0];
        gain.mean > CLEAR_ERRORS * gain.sd
            || self.merits(&[other], Prices { multipliers: &[], doubts: None }, space)[0].shortfall
                > 0.0
    }

    /// Whether a site's own sample meets every bound on a `prob`.
    fn meets_chances(&self, site: &Site) -> bool {
        let mut slacks = self.constraints.iter().zip(&site.responses[1..]);
        slacks.all(|(constraint, slack)| !constraint.is_chance || slack.mean >= 0.0)
    }

    /// The site that the models like best, unless its own sample shows that they have missed a cliff.
    pub fn best_site<'a>(&self, sites: &'a [Site], multipliers: &[f64], space: &Space) -> &'a Site {
        let modelled: Vec<&Site> = self.sites.iter().map(|&at| &sites[at]).collect();
        let points: Vec<&[f64]> = modelled.iter().map(|site| &site.x[..]).collect();
        let mut ranked: Vec<(Merit, &Site)> = self
            .merits(&points, Prices { multipliers, doubts: None }, space)
            .into_iter()
            .zip(modelled)
            .collect();
        ranked.sort_by(|(a, _), (b, _)| a.order(b));
        let mut ranked: Vec<&Site> = ranked.into_iter().map(|(_, site)| site).collect();
        if ranked.iter().any(|site| self.meets_chances(site)) {
            ranked.retain(|site| self.meets_chances(site));
        }
        ranked.truncate(COMPARED_SITES);
        let mut losses: Vec<f64> = ranked.iter().map(|site| site.responses[0].mean).collect();
        let usual = median(&mut losses);
        let spread =
            median(&mut losses.iter().map(|loss| (loss - usual).abs()).collect::<Vec<_>>());
        let is_credible = |site: &&Site| {
            spread == 0.0
                || site.responses[0].mean - usual <= CLIFF * spread + OWN_ERRORS * site.error()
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
