//! The Lagrangian: the loss, less what each constraint's slack is worth.
//!
//! A slack's *multiplier* is the loss that one more unit of it costs at the incumbent. With those, a
//! search under constraints has one function to learn, near its least value, as one without them has.

use super::models::SurrogateModels;
use super::site::Response;
use crate::surrogate::{Point, Surrogate};
use crate::theory::bisect;

/// A model takes ripples that are too fine for it for noise, and the scatter within samples does
/// not. So the noise counts as at most this times that scatter.
const SCATTER_MULTIPLE: f64 = 1.5;
/// The share of the noise that counts even if common random numbers cancel it. Where they seem to,
/// a rare event may merely not have told two points apart yet.
const CANCELLED_SHARE: f64 = 0.1;
/// A reach is sought within this of the logarithm of the longest. A number that hardly moved
/// would never correct a wrong belief about it.
const REACH_LOGARITHMS: f64 = 1.5;

/// One model's part in it. Weights are for the models' own units.
pub struct Term<'a> {
    pub response: Response,
    pub model: &'a Surrogate,
    pub weight: f64,
}

pub struct Lagrangian<'a> {
    models: &'a SurrogateModels,
    pub terms: Vec<Term<'a>>,
}

impl SurrogateModels {
    /// It has the loss, and the slacks that bind.
    pub fn lagrangian(&self, multipliers: &[f64]) -> Lagrangian<'_> {
        let mut terms = vec![Term { response: Response::Mean(0), model: &self.loss, weight: 1.0 }];
        for (constraint, &multiplier) in self.constraints.iter().zip(multipliers) {
            if multiplier > 0.0 && constraint.response != Response::Success {
                terms.push(Term {
                    response: constraint.response,
                    model: &constraint.model,
                    weight: -multiplier,
                });
            }
        }
        Lagrangian { models: self, terms }
    }
}

impl Lagrangian<'_> {
    pub fn is_bound(&self) -> bool {
        self.terms.len() > 1
    }

    pub fn mean(&self, point: &Point) -> f64 {
        self.terms.iter().map(|term| term.weight * term.model.mean(point, &mut Vec::new())).sum()
    }

    /// The noise against which differences count: that of one observation, without what common random
    /// numbers cancel, and without what the models merely fail to follow.
    pub fn noise(&self, point: &Point) -> f64 {
        let scatters = self.models.scatters.as_ref().filter(|_| !self.models.has_rare_events);
        let part = |Term { response, model, weight }: &Term<'_>| {
            let noise = model.noise(point);
            let most = match (scatters, response) {
                (Some(all), Response::Mean(at)) => SCATTER_MULTIPLE * all[*at] / model.units.scale,
                _ => f64::INFINITY,
            };
            // Where most of the noise cancels, what a model of a cloud takes for the rest is mainly misfit.
            let own = noise.uncancelled
                * if self.is_bound() { noise.uncancelled / noise.whole } else { 1.0 };
            weight * own.max(CANCELLED_SHARE * noise.whole).min(most)
        };
        self.terms.iter().map(part).fold(0.0, libm::hypot)
    }

    /// For each number, the step from `centre` in either direction that raises it by `rise` on average,
    /// in half widths of the trust region and at most `longest`.
    pub fn reaches(&self, centre: &Point, rise: f64, longest: f64) -> Vec<f64> {
        let frame = &self.models.frame;
        let level = self.mean(centre);
        let reach = |i: usize| {
            let at = |step: f64| {
                let mut point = centre.clone();
                point.coordinates[i] = (point.coordinates[i] + step).clamp(-1.0, 1.0);
                frame.expand(&point.coordinates, &mut point.terms);
                self.mean(&point)
            };
            let is_short = |log: f64| {
                let step = longest * libm::exp(log);
                f64::midpoint(at(step), at(-step)) - level < rise
            };
            longest * libm::exp(bisect(-REACH_LOGARITHMS, 0.0, 5, is_short))
        };
        (0..frame.numbers).map(reach).collect()
    }
}
