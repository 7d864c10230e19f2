//! How the models rank points: first by the margins that they lack, and then by their loss.

use super::models::{ModelledConstraint, OWN_ERRORS, SurrogateModels};
use super::site::{Response, Site};
use crate::space::Space;
use crate::stats::{Moments, median};
use crate::surrogate::{Point, Prediction};

/// Posterior standard deviations that are added to a point's mean loss, so that the answer does
/// not rest on a guess.
const CAUTION_DEVIATIONS: f64 = 0.5;
/// A good start stands until a point is better by this many standard errors.
const CLEAR_ERRORS: f64 = 2.0;
/// Up to one standard error of the confirmation, an answer may miss its margin at this many times
/// what that saves.
const SHORTFALL_PRICE: f64 = 4.0;
/// Among so many of the best sites, one that lies this many median deviations above the median,
/// and `OWN_ERRORS` more, has fallen off a cliff. Normal noise almost never reaches that.
const COMPARED_SITES: usize = 16;
const CLIFF: f64 = 15.0;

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

impl SurrogateModels {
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

    /// Whether `x` has less loss than `other` beyond doubt, or `other` lacks a margin. Far from the
    /// trust region the models know nothing, so `other` is also judged by its own `sites`.
    pub fn is_clearly_better(
        &self,
        x: &[f64],
        other: &[f64],
        sites: &[Site],
        space: &Space,
    ) -> bool {
        let [x_point, other_point] = [x, other].map(|x| self.frame.point(space, x));
        let modelled = self.loss.contrasts(&x_point, &[other_point])[0];
        let mut own = Moments::default();
        sites
            .iter()
            .filter(|site| site.x == other)
            .filter_map(Site::losses)
            .for_each(|losses| own.merge(losses));
        let noise =
            self.loss.noise(&x_point).whole.max(own.sd().unwrap_or(0.0) / self.loss.units.scale);
        let best = self.loss.predict(&[x_point])[0];
        let observed = Prediction {
            mean: self.loss.units.standardize(own.mean) - best.mean,
            sd: libm::hypot(best.sd, noise / (own.count as f64).sqrt()),
        };
        [modelled, observed].iter().any(|gain| gain.mean > CLEAR_ERRORS * gain.sd)
            || self.merits(&[other], Prices { multipliers: &[], doubts: None }, space)[0].shortfall
                > 0.0
    }

    /// Whether a site's own sample meets every bound on a `prob`.
    fn meets_chances(&self, site: &Site) -> bool {
        let mut slacks = self.constraints.iter().zip(&site.responses[1..]);
        slacks.all(|(constraint, slack)| !constraint.is_chance || slack.mean >= 0.0)
    }

    /// Those of the `rows` that it holds apart.
    pub fn held<'a>(&self, rows: &'a [Site]) -> Vec<&'a Site> {
        self.sites.iter().map(|&at| &rows[at]).collect()
    }

    /// The site that the models like best, unless its own sample shows that they have missed a cliff.
    /// There is at least one, and all have values.
    pub fn best_site<'a>(
        &self,
        modelled: Vec<&'a Site>,
        multipliers: &[f64],
        space: &Space,
    ) -> &'a Site {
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
