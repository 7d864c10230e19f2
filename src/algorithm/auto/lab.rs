//! What every stage observes through. It never pays twice for a point without noise, keeps losses
//! of a size that can be squared, and makes a steady-state path count as one observation.

use std::collections::HashMap;

use crate::error::Result;
use crate::problem::{Facts, Noise};
use crate::random::{Key, Rng};
use crate::sampler::{Sample, Sampler};
use crate::space::Space;
use crate::stats::Moments;

/// The most noise-free values remembered at once.
const REMEMBERED: usize = 1 << 19;
/// The most attempts in a row that cost nothing, after which nothing new is likely to be found.
const PATIENCE: u64 = 200_000;

pub struct Lab<'a> {
    pub space: &'a Space,
    pub rng: Rng,
    pub noisy: bool,
    pub crn: bool,
    pub may_refuse: bool,
    /// Observations of each point in the last step, for the tables.
    pub sample_size: u64,
    /// The length of a path, or 1.
    unit: u64,
    budget: u64,
    spent: u64,
    unused: u64,
    idle: u64,
    /// A power of two near the first loss that was not zero, so that dividing by it is exact.
    scale: Option<f64>,
    /// Losses without noise, by a hash of their point.
    known: HashMap<u64, Option<Moments>>,
    best: (f64, Vec<f64>),
}

impl<'a> Lab<'a> {
    /// Longer budgets get longer paths, so the bias of an empty start vanishes.
    pub fn unit(facts: &Facts, budget: u64) -> u64 {
        if facts.noise == Noise::Path { (budget / 400).max(1) } else { 1 }
    }

    pub fn new(facts: &'a Facts, crn: bool, budget: u64, rng: Rng, start: &[f64]) -> Self {
        let unit = Self::unit(facts, budget);
        Self {
            space: &facts.space,
            rng,
            noisy: facts.noise != Noise::None,
            crn,
            may_refuse: facts.may_refuse,
            sample_size: 0,
            unit,
            budget: budget / unit,
            spent: 0,
            unused: 0,
            idle: 0,
            scale: None,
            known: HashMap::new(),
            best: (f64::INFINITY, start.to_vec()),
        }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub fn left(&self) -> u64 {
        self.budget - self.spent
    }

    /// A share of what is left.
    pub fn share(&self, share: f64) -> u64 {
        (self.left() as f64 * share) as u64
    }

    /// Counts one more attempt to find something worth observing.
    pub fn is_exhausted(&mut self) -> bool {
        self.idle += 1;
        self.idle > (2 * self.budget).clamp(PATIENCE / 40, PATIENCE)
    }

    /// The best point observed, when there is no noise.
    pub fn best(&self) -> &[f64] {
        &self.best.1
    }

    /// The first of `count` scenarios that nothing has used.
    pub fn reserve(&mut self, count: u64) -> u64 {
        self.unused += count;
        self.unused - count
    }

    /// A uniform point. Where constraints leave little room, it is drawn towards a feasible `anchor`.
    pub fn draw_near(&mut self, anchor: &[f64], x: &mut [f64]) {
        for _ in 0..100 {
            self.space.draw(&mut self.rng, x);
            if self.space.allows(x) {
                return;
            }
        }
        self.pull_in(anchor, x);
    }

    /// Moves `x` towards a feasible `anchor` until it meets the constraints.
    pub fn pull_in(&self, anchor: &[f64], x: &mut [f64]) {
        for _ in 0..30 {
            if self.space.allows(x) {
                return;
            }
            for (at, variable) in self.space.slots() {
                let (domain, span) = (&variable.domain, at..at + variable.width());
                if domain.is_numeric() {
                    x[at] = domain.at_fraction(
                        0.7 * domain.fraction_of(x[at]) + 0.3 * domain.fraction_of(anchor[at]),
                    );
                } else {
                    x[span.clone()].copy_from_slice(&anchor[span]);
                }
            }
        }
        x.copy_from_slice(anchor);
    }

    /// The losses of `x` on two new scenarios, even if it is thought to have no noise.
    pub fn observe_twice(
        &mut self,
        sampler: &mut Sampler<'_>,
        x: &[f64],
    ) -> Result<Option<Moments>> {
        let first = self.reserve(2);
        let losses = self.simulate(sampler, x, first, 2)?;
        self.remember(x, losses.map(|losses| Moments::single(losses.mean)));
        Ok(losses)
    }

    /// The losses of `x` on `count` scenarios from `first`, or on new ones without common random
    /// numbers. None if it is infeasible.
    pub fn observe(
        &mut self,
        sampler: &mut Sampler<'_>,
        x: &[f64],
        first: u64,
        count: u64,
    ) -> Result<Option<Moments>> {
        if !self.noisy
            && let Some(&known) = self.known.get(&hash(x))
        {
            self.idle += 1;
            return Ok(known);
        }
        let first = if self.crn { first } else { self.reserve(count) };
        let losses = self.simulate(sampler, x, first, count)?;
        if !self.noisy {
            self.remember(x, losses);
        }
        Ok(losses)
    }

    fn remember(&mut self, x: &[f64], losses: Option<Moments>) {
        if self.known.len() == REMEMBERED {
            self.known.clear();
        }
        self.known.insert(hash(x), losses);
        if let Some(losses) = losses.filter(|losses| losses.mean < self.best.0) {
            self.best.0 = losses.mean;
            self.best.1.copy_from_slice(x);
        }
    }

    fn simulate(
        &mut self,
        sampler: &mut Sampler<'_>,
        x: &[f64],
        first: u64,
        count: u64,
    ) -> Result<Option<Moments>> {
        let losses = if self.unit == 1 {
            sampler.moments(x, Sample { first, size: count })?
        } else {
            let mut paths = Moments::default();
            for path in first..first + count {
                let mean = sampler.mean(x, Sample { first: path * self.unit, size: self.unit })?;
                paths.merge(Moments::single(sampler.still_feasible(x, mean)?));
            }
            Some(paths)
        };
        (self.spent, self.idle, self.sample_size) =
            (sampler.spent() / self.unit, 0, count * self.unit);
        Ok(losses.map(|Moments { count, mean, root }| {
            if self.scale.is_none() && self.noisy && mean.is_normal() {
                self.scale = Some(f64::from_bits(mean.to_bits() & (0x7FF << 52)));
            }
            let scaled = |value: f64| self.scale.map_or(value, |scale| value / scale);
            Moments { count, mean: scaled(mean), root: scaled(root) }
        }))
    }
}

fn hash(x: &[f64]) -> u64 {
    x.iter().fold(Key::of(0, 0), |key, value| key.child(value.to_bits().rotate_left(20))).word(0)
}
