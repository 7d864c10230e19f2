//! Picks from a list of points the best that is likely to be confirmed as feasible.
//!
//! The next sample goes to the point whose standing has the least evidence: that the incumbent is
//! feasible, or that another is infeasible or worse (after Hunter and Pasupathy, 2013).

use std::collections::VecDeque;

use super::Stage;
use super::penalty::PenaltyTerm;
use super::race::{CERTAIN, batch_after};
use super::setting::Setting;
use super::shortlist::between;
use crate::diagnostics::Result;
use crate::sampler::{Reading, Sampler};
use crate::stats::Moments;

/// A point's variance is drawn towards the search's estimate as if by this many observations.
const SEARCH_VARIANCE_WEIGHT: f64 = 4.0;
/// A slack is needed of this many standard errors of the confirmation, as in a 95% interval.
const NEEDED: f64 = 2.0;
/// A point is safe if its mean slack is above that by this many of its own standard errors.
const SAFE_ERRORS: f64 = 1.5;
/// The share of the greatest safety that will do while that is low.
const NEARLY: f64 = 0.9;
/// A point can be the incumbent once it has so many observations, or one part in so many of the most.
const INCUMBENT_OBSERVATIONS: u64 = 8;
/// Being worse counts for at most `SAFE_ERRORS` standard errors, and this many more for each
/// standard error of the incumbent's safety.
const WORSE_PER_SAFETY: f64 = 2.0;
/// Each call that gave no value is this many standard errors of evidence against its point.
const ERRORS_PER_FAILURE: f64 = 2.0;
/// The shares of the allowance after which a point is added between the incumbent and a better one.
const MIDPOINT_SHARES: [f64; 4] = [0.2, 0.35, 0.5, 0.65];

#[derive(Default)]
struct ScreenedPoint {
    x: Vec<f64>,
    losses: Moments,
    /// The mean loss after each batch.
    means: Vec<f64>,
    slacks: Vec<Moments>,
    asked: u64,
    refused: bool,
    /// By how many standard errors its weakest slack exceeds what is needed.
    safety: f64,
}

#[derive(Default)]
pub struct Screen {
    arms: Vec<ScreenedPoint>,
    awaited: VecDeque<usize>,
    incumbent: usize,
    first_scenario: u64,
    began: u64,
    allowance: u64,
    bisections: usize,
    crn: bool,
}

impl ScreenedPoint {
    fn new(x: Vec<f64>) -> Self {
        Self { x, safety: f64::NEG_INFINITY, ..Self::default() }
    }

    fn has_values(&self) -> bool {
        !self.slacks.is_empty() && !self.refused
    }

    fn update_safety(&mut self, terms: &[PenaltyTerm], confirmation: u64) {
        let safety = |(term, slack): (&PenaltyTerm, &Moments)| {
            let count = slack.count as f64;
            let prior = term.noise() * term.noise();
            let squares = slack.root * slack.root + SEARCH_VARIANCE_WEIGHT * prior;
            let own = (squares / (count - 1.0 + SEARCH_VARIANCE_WEIGHT)).sqrt();
            let needed =
                term.margin(NEEDED, term.noise_of_chance(0.0).unwrap_or(own), confirmation);
            let noise = term.noise_of_chance(needed).unwrap_or(own);
            match slack.mean - needed {
                excess if noise > 0.0 => excess * count.sqrt() / noise,
                // Without a spread so far, a sample still says little while it is small.
                excess => (count - 1.0).sqrt().copysign(excess) * SAFE_ERRORS,
            }
        };
        self.safety = terms.iter().zip(&self.slacks).map(safety).fold(f64::INFINITY, f64::min);
    }
}

impl Screen {
    /// Spends all that is left. Until a point gives a value, the first one is recommended.
    pub fn new(points: Vec<Vec<f64>>, setting: &Setting<'_>, sampler: &mut Sampler<'_>) -> Self {
        Self {
            arms: points.into_iter().map(ScreenedPoint::new).collect(),
            first_scenario: sampler.reserve(sampler.budget.left()),
            began: sampler.budget.used(),
            allowance: sampler.budget.left(),
            crn: setting.crn,
            ..Self::default()
        }
    }

    fn contenders(&self) -> impl Iterator<Item = (usize, &ScreenedPoint)> {
        self.arms.iter().enumerate().filter(|(_, arm)| arm.has_values())
    }

    /// How much worse `a` looks than `b`: on the scenarios that they share, if that helps.
    fn gap(&self, a: &ScreenedPoint, b: &ScreenedPoint) -> f64 {
        let shared = a.means.len().min(b.means.len()) - 1;
        if self.crn { a.means[shared] - b.means[shared] } else { a.losses.mean - b.losses.mean }
    }

    /// The best safe point. While none is safe, the best of those that are nearly the safest.
    fn update_incumbent(&mut self) {
        let most = self.contenders().map(|(_, arm)| arm.losses.count).max().unwrap_or(0);
        let fewest = (most / INCUMBENT_OBSERVATIONS).min(INCUMBENT_OBSERVATIONS);
        let tested = || self.contenders().filter(|(_, arm)| arm.losses.count >= fewest);
        let safest = tested().map(|(_, arm)| arm.safety).fold(f64::NEG_INFINITY, f64::max);
        let bar = if safest > 0.0 { SAFE_ERRORS.min(NEARLY * safest) } else { safest };
        let holds = |arm: &ScreenedPoint| arm.slacks.iter().all(|slack| slack.mean >= 0.0);
        let passing = tested().filter(|(_, arm)| arm.safety >= bar && holds(arm));
        let shortfall =
            |arm: &ScreenedPoint| -arm.slacks.iter().map(|slack| slack.mean.min(0.0)).sum::<f64>();
        let least_short =
            || tested().min_by(|(_, a), (_, b)| shortfall(a).total_cmp(&shortfall(b)));
        let best_passing = passing.min_by(|(_, a), (_, b)| self.gap(a, b).total_cmp(&0.0));
        let found = best_passing.or_else(least_short);
        self.incumbent = found.map_or(self.incumbent, |(at, _)| at);
    }

    fn choose(&self) -> Option<usize> {
        if let Some(at) = self.arms.iter().position(|arm| arm.asked == 0) {
            return Some(at);
        }
        let incumbent = &self.arms[self.incumbent];
        let variance = |arm: &ScreenedPoint| {
            arm.losses
                .sd()
                .or(incumbent.losses.sd())
                .map_or(f64::INFINITY, |sd| sd * sd / arm.losses.count as f64)
        };
        // In standard errors: that it is infeasible, and that it is worse.
        let doubts = |arm: &ScreenedPoint| {
            let gap = if incumbent.safety > 0.0 { self.gap(arm, incumbent) } else { 0.0 };
            let worse =
                if gap > 0.0 { gap / (variance(arm) + variance(incumbent)).sqrt() } else { 0.0 };
            [(-arm.safety).max(0.0), worse.min(SAFE_ERRORS + WORSE_PER_SAFETY * incumbent.safety)]
        };
        let evidence = |(at, arm): (usize, &ScreenedPoint)| {
            let errors = match at == self.incumbent {
                _ if !arm.has_values() => (arm.asked as f64).sqrt() * ERRORS_PER_FAILURE,
                true => arm.safety.max(0.0),
                false => doubts(arm).into_iter().fold(0.0, f64::max),
            };
            // Observations that are under way are expected to add to it. The logarithm keeps a
            // neglected point from being forgotten.
            let growth = arm.asked as f64 / arm.losses.count.max(1) as f64;
            ((errors * errors / 2.0).min(CERTAIN) * growth + libm::log(arm.asked as f64), at)
        };
        let candidates = self.arms.iter().enumerate().filter(|(_, arm)| !arm.refused);
        let (_, at) = candidates.map(evidence).min_by(|(a, _), (b, _)| a.total_cmp(b))?;
        // A comparison of losses needs both sides.
        let arm = &self.arms[at];
        let is_compared =
            arm.has_values() && matches!(doubts(arm), [infeasible, worse] if worse > infeasible);
        Some(if is_compared && incumbent.asked < arm.asked { self.incumbent } else { at })
    }

    /// Adds the point halfway to the safest of those with a better value.
    fn bisect(&mut self, setting: &Setting<'_>) {
        let incumbent = &self.arms[self.incumbent];
        let better = self
            .contenders()
            .filter(|(_, arm)| incumbent.has_values() && self.gap(arm, incumbent) < 0.0);
        let rival = better.min_by(|(_, a), (_, b)| self.gap(b, a).total_cmp(&0.0));
        let middle = rival.map(|(_, rival)| between(&incumbent.x, &rival.x, 0.5, setting));
        if let Some(x) = middle.filter(|x| self.arms.iter().all(|arm| arm.x != *x)) {
            self.arms.push(ScreenedPoint::new(x));
        }
    }

    fn ask(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let progress =
            sampler.budget.used().saturating_sub(self.began) as f64 / self.allowance as f64;
        if MIDPOINT_SHARES.get(self.bisections).is_some_and(|&due| progress >= due) {
            self.bisections += 1;
            self.bisect(setting);
        }
        let is_affordable = |&at: &usize| batch_after(self.arms[at].asked) <= sampler.budget.left();
        let Some(at) = self.choose().filter(is_affordable) else { return Ok(false) };
        let arm = &mut self.arms[at];
        setting.ask(sampler, &arm.x, self.first_scenario + arm.asked, batch_after(arm.asked))?;
        arm.asked += batch_after(arm.asked);
        self.awaited.push_back(at);
        Ok(true)
    }
}

impl Stage for Screen {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        while setting.requests.has_room(sampler) && self.ask(setting, sampler)? {}
        let Some(at) = self.awaited.pop_front() else { return Ok(false) };
        let batch = setting.requests.take(sampler)?;
        let arm = &mut self.arms[at];
        if arm.refused || matches!(batch, Reading::Infeasible) && arm.losses.count == 0 {
            arm.refused = true;
            return Ok(true);
        }
        let row = sampler.still_feasible(&arm.x, batch)?.map(|taken| taken.row).unwrap_or_default();
        arm.losses.merge(row.objective);
        arm.means.push(arm.losses.mean);
        if let Some(penalty) = setting.penalty.as_mut().filter(|_| !row.slacks.is_empty()) {
            let slacks = &row.slacks;
            if arm.slacks.is_empty() {
                // Its first value also stands for any batches that failed before it.
                arm.means.fill(arm.losses.mean);
                arm.slacks = vec![Moments::default(); slacks.len()];
            }
            for ((term, all), &slack) in penalty.terms.iter_mut().zip(&mut arm.slacks).zip(slacks) {
                term.add(all, slack);
            }
            self.arms
                .iter_mut()
                .for_each(|arm| arm.update_safety(&penalty.terms, sampler.budget.confirmation()));
        }
        self.update_incumbent();
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        &self.arms[self.incumbent].x
    }
}
