//! Constraints on outputs, as an adaptive penalty on the loss.
//!
//! A sample's loss rises by a weight times the amount by which its mean slack falls short of a
//! threshold. Both follow the mean slack of the points being tried, until that is just large enough
//! for the confirmation to show it. So the search goes along the edge of the feasible region.

use std::collections::VecDeque;

use super::margin::Margin;
use crate::goal::{ChanceSlacks, OutputConstraint};
use crate::sampler::{Confirming, Taken};
use crate::space::same;
use crate::stats::Moments;

/// A weight stays within these bounds, so that its product with any slack is finite.
const LEAST_PENALTY_WEIGHT: f64 = 1e-150;
const LARGEST_PENALTY_WEIGHT: f64 = 1e150;
/// A weight is this many times the ratio of the spreads of loss and slack, which at the optimum is
/// the Lagrange multiplier. Half of the points there pay no penalty.
const WEIGHT_PER_RATIO: f64 = 2.0;
/// How far a shortfall of one standard deviation moves the logarithm of a weight, and a threshold.
const RATE: f64 = 0.3;
/// Slacks further than this many standard deviations from their aim say nothing of the weight.
const INFORMATIVE_DEVIATIONS: f64 = 3.0;
/// The noise is estimated from about this many degrees of freedom, the latest.
const NOISE_MEMORY: f64 = 100.0;
/// The most points that are remembered, and the most numbers in them.
const MOST_KEPT_POINTS: usize = 1_024;
const MOST_KEPT_NUMBERS: usize = 1 << 21;

/// A point, with what it gave in consecutive samples.
#[derive(Clone)]
pub struct SampledPoint {
    pub x: Vec<f64>,
    pub losses: Moments,
    pub slacks: Vec<Moments>,
}

#[derive(Default)]
pub struct Penalty {
    /// One for each constraint.
    pub terms: Vec<PenaltyTerm>,
    /// The mean losses of the samples since the last adaptation.
    losses: Moments,
    /// Until the first adaptation, the weights follow every sample.
    is_calibrated: bool,
    noisy: bool,
    /// Oldest first.
    pub tried: VecDeque<SampledPoint>,
}

/// The adaptive penalty of one constraint, and what it has learnt of that constraint's noise.
#[derive(Default)]
pub struct PenaltyTerm {
    /// Only a bound on a `prob` has these.
    chance: Option<ChanceSlacks>,
    tail: Option<f64>,
    weight: f64,
    /// How far the threshold lies above the aim.
    shift: f64,
    aim: f64,
    /// The slacks since the last adaptation.
    period: Moments,
    largest: f64,
    /// Squared deviations of slacks at one point, and their degrees of freedom.
    squares: f64,
    freedom: f64,
}

impl PenaltyTerm {
    /// The standard deviation of one slack, near the boundary. For a `prob`, it follows from the bound.
    pub fn noise(&self) -> f64 {
        let of_chance = self.chance.map(|ChanceSlacks { good, bad }| (-good * bad).max(0.0));
        of_chance.unwrap_or(self.squares / self.freedom.max(1.0)).sqrt()
    }

    /// As `noise`, at a point that has given these `slacks`.
    pub fn noise_at(&self, slacks: Moments, weight: f64) -> f64 {
        let squares = slacks.root * slacks.root + weight * self.noise() * self.noise();
        if self.chance.is_some() {
            self.noise()
        } else {
            (squares / (slacks.count as f64 - 1.0 + weight)).sqrt()
        }
    }

    pub fn margin(&self, noise: f64, confirmation: Confirming) -> Margin {
        Margin::new(noise, self.largest, self.tail, confirmation)
    }

    /// Adds a sample's `slack` to `all` those of its point, and learns the noise from that.
    pub fn add(&mut self, all: &mut Moments, slack: Moments) {
        let before = *all;
        all.merge(slack);
        let freedom = (all.count - before.count.max(1)) as f64;
        let kept = NOISE_MEMORY / (NOISE_MEMORY + freedom);
        self.squares = kept * self.squares + all.root * all.root - before.root * before.root;
        self.freedom = kept * self.freedom + freedom;
        self.largest = self.largest.max(slack.mean);
    }

    fn weight_for(&self, losses: &Moments) -> f64 {
        let spread = |sample: &Moments| {
            let sizes = [sample.sd().unwrap_or(0.0), sample.mean.abs(), 1.0];
            sizes.into_iter().find(|size| size.is_normal())
        };
        let spreads = spread(losses).zip(spread(&self.period));
        WEIGHT_PER_RATIO * spreads.map_or(1.0, |(loss, slack)| loss / slack)
    }

    /// Returns whether anything has changed.
    fn adapt(&mut self, losses: &Moments, noisy: bool, confirmation: Confirming) -> bool {
        // The search will know the slack at its answer about as well as the confirmation does.
        let margin = self.margin(self.noise(), confirmation);
        self.aim = margin.needed(margin.error);
        let spread = self.period.sd().unwrap_or(0.0).max(self.noise());
        let shortfall = self.aim - self.period.mean;
        if self.period.count == 0 || shortfall <= -INFORMATIVE_DEVIATIONS * spread {
            return false;
        }
        let error = (shortfall / spread).min(INFORMATIVE_DEVIATIONS);
        self.weight = (self.weight * libm::exp(RATE * error))
            .clamp(LEAST_PENALTY_WEIGHT, LARGEST_PENALTY_WEIGHT);
        if error > 1.0 {
            self.weight = self.weight.max(self.weight_for(losses));
        }
        if noisy {
            let noise = self.noise();
            self.shift = (self.shift + RATE * error.min(1.0) * noise)
                .clamp(0.0, INFORMATIVE_DEVIATIONS * noise);
        }
        true
    }
}

impl Penalty {
    pub fn new(constraints: &[OutputConstraint], noisy: bool) -> Option<Self> {
        let term = |constraint: &OutputConstraint| PenaltyTerm {
            chance: constraint.chance,
            tail: constraint.tail,
            weight: 1.0,
            largest: constraint.chance.map_or(0.0, |slacks| slacks.good.max(0.0)),
            ..PenaltyTerm::default()
        };
        let terms: Vec<PenaltyTerm> = constraints.iter().map(term).collect();

        (!terms.is_empty()).then_some(Self { terms, noisy, ..Self::default() })
    }

    /// What is added to a mean loss.
    pub fn of(&self, slacks: &[Moments]) -> f64 {
        let each = self.terms.iter().zip(slacks);
        each.map(|(term, slack)| term.weight * (term.aim + term.shift - slack.mean).max(0.0)).sum()
    }

    /// Whether any of the later half of the points has come within the noise of a limit.
    pub fn binds(&self) -> bool {
        let is_near =
            |(term, slack): (&PenaltyTerm, &Moments)| slack.mean <= term.aim + term.noise();
        let mut later = self.tried.iter().skip(self.tried.len() / 2);
        later.any(|tried| self.terms.iter().zip(&tried.slacks).any(is_near))
    }

    /// The samples since the last adaptation.
    pub fn samples(&self) -> u64 {
        self.losses.count
    }

    /// Ranking by a sample goes by what is usual in it, so it should usually hold a bad scenario
    /// where a chance is too high.
    pub fn least_sample(&self) -> f64 {
        let chances = self.terms.iter().filter_map(|term| term.chance);
        chances
            .map(|ChanceSlacks { good, bad }| (good - bad) / good.max(f64::MIN_POSITIVE))
            .fold(1.0, f64::max)
    }

    pub fn note(&mut self, Taken { x, row, .. }: &Taken) {
        let (losses, slacks) = (row.objective, &row.slacks);
        if slacks.is_empty() {
            return;
        }
        self.losses.merge(Moments::single(losses.mean));
        if !self.tried.back().is_some_and(|last| same(&last.x, x)) {
            if self.tried.len() >= MOST_KEPT_POINTS.min(MOST_KEPT_NUMBERS / x.len()) {
                self.tried.pop_front();
            }
            self.tried.push_back(SampledPoint {
                x: x.to_vec(),
                losses: Moments::default(),
                slacks: vec![Moments::default(); slacks.len()],
            });
        }
        let Some(tried) = self.tried.back_mut() else { return };
        tried.losses.merge(losses);
        for ((term, all), &slack) in self.terms.iter_mut().zip(&mut tried.slacks).zip(slacks) {
            term.add(all, slack);
            term.period.merge(slack);
            if !self.is_calibrated {
                term.weight = term.weight_for(&self.losses);
            }
        }
    }

    /// Learns from the samples since the last time. Returns whether the penalty has changed.
    pub fn adapt(&mut self, confirmation: Confirming) -> bool {
        let mut has_changed = !self.is_calibrated;
        for term in &mut self.terms {
            if self.is_calibrated {
                has_changed |= term.adapt(&self.losses, self.noisy, confirmation);
            }
            term.period = Moments::default();
        }
        self.is_calibrated = true;
        self.losses = Moments::default();
        has_changed
    }
}
