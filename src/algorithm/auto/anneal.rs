//! Annealing for permutations, choices and mixed spaces.
//!
//! The temperature is set so that a falling share of uphill moves is accepted. A candidate is
//! observed on doubling samples until its fate is clear, so most are rejected after one.

use super::Stage;
use super::lab::Lab;
use super::population::numeric;
use super::race::Race;
use super::tournament::Tournament;
use crate::error::Result;
use crate::random::{below, unit};
use crate::sampler::{RunningMean, Sampler};
use crate::space::{self, Domain, nudge};

/// Proposals that cost nothing still move the schedule on, at this fraction of an observation.
const FREE_PROPOSAL: f64 = 0.25;
/// Standard errors between a candidate and its threshold at which its fate is clear.
const CLEAR: f64 = 1.5;
const FINALISTS: usize = 16;

pub struct Anneal {
    current: Vec<f64>,
    candidate: Vec<f64>,
    /// The points that have been the best so far, the latest last.
    finalists: Vec<Vec<f64>>,
    /// The current point's mean loss over the first 1, 2, 4, ... scenarios of the block.
    means: Vec<RunningMean>,
    block: u64,
    /// What had been spent, and proposed, when the block began.
    block_began: (u64, u64),
    began: u64,
    allowance: u64,
    proposals: u64,
    /// Roughly how many different moves there are.
    moves: f64,
    temperature: f64,
    rises: Vec<f64>,
    /// The variance of the difference between neighbors on one scenario, and how often it was measured.
    noise: (f64, u64),
}

impl Anneal {
    pub fn new(start: &[f64], lab: &mut Lab<'_>) -> Self {
        let moves_of = |domain: &Domain| match *domain {
            Domain::Permutation { size } => (size * size) as f64,
            Domain::Choice { ref values, .. } => values.len() as f64 - 1.0,
            _ => domain.size().map_or(20.0, |size| size.min(20.0)),
        };
        let share = match (numeric(lab.space).next(), lab.noisy) {
            (Some(_), _) => 0.5,
            (None, true) => 0.8,
            (None, false) => 1.0,
        };
        Self {
            current: start.to_vec(),
            candidate: start.to_vec(),
            finalists: vec![start.to_vec()],
            means: Vec::new(),
            block: lab.reserve(lab.left()),
            block_began: (lab.spent(), 0),
            began: lab.spent(),
            allowance: lab.share(share).max(1),
            proposals: 0,
            moves: lab
                .space
                .variables()
                .iter()
                .map(|variable| moves_of(&variable.domain))
                .sum::<f64>()
                .max(2.0),
            temperature: 0.0,
            rises: Vec::new(),
            noise: (0.0, 0),
        }
    }

    fn progress(&self, lab: &Lab<'_>) -> f64 {
        ((lab.spent() - self.began) as f64).max(FREE_PROPOSAL * self.proposals as f64)
            / self.allowance as f64
    }

    /// How many times the allowance could try every move.
    fn sweeps(&self) -> f64 {
        self.allowance as f64 / self.moves
    }

    /// The last level of doubling that a comparison may reach by now.
    fn depth(&self, progress: f64, lab: &Lab<'_>) -> usize {
        if lab.noisy {
            1 + (libm::log2((self.sweeps() / 4.0).clamp(2.0, 4096.0)) * progress) as usize
        } else {
            0
        }
    }

    /// Every so often, sets the temperature at which the recent rises would pass at the aimed rate.
    fn cool(&mut self, rise: f64, progress: f64) {
        self.rises.extend((rise > 0.0 && rise.is_finite()).then_some(rise));
        let last = (0.5 / self.moves).min(0.01);
        // A tight budget has no time for melting.
        let first = (last * self.sweeps()).clamp(last, 0.3);
        let rate = first * libm::pow(last / first, progress);
        let count = self.rises.len() as f64;
        if count < (8.0 / rate).min(self.allowance as f64 / 30.0).clamp(8.0, 1e5) {
            return;
        }
        self.rises.sort_by(f64::total_cmp);
        self.rises.truncate(100);
        let (mut low, mut high) =
            (libm::log(self.rises[0]) - 5.0, libm::log(self.rises[self.rises.len() - 1]) + 2.0);
        for _ in 0..20 {
            let middle = f64::midpoint(low, high);
            let temperature = libm::exp(middle);
            let passed: f64 = self.rises.iter().map(|rise| libm::exp(-rise / temperature)).sum();
            *(if passed < rate * count { &mut low } else { &mut high }) = middle;
        }
        self.temperature = libm::exp(low);
        self.rises.clear();
    }

    /// Observes the scenarios that take a mean to the next level.
    fn extend(
        &self,
        x: &[f64],
        mut mean: RunningMean,
        lab: &mut Lab<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<RunningMean>> {
        let count = mean.count.max(1);
        let losses = lab.observe(sampler, x, self.block + mean.count, count)?;
        Ok(losses.map(|losses| {
            mean.add(losses.mean, count);
            mean
        }))
    }

    /// How much worse the candidate is, judged no more finely than `threshold` calls for, with its means.
    fn compare(
        &mut self,
        threshold: f64,
        depth: usize,
        lab: &mut Lab<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<(f64, Vec<RunningMean>)>> {
        let (mut means, mut rise) = (Vec::<RunningMean>::new(), None);
        let audit = self.noise.1 < 8 || self.proposals.is_multiple_of(32);
        for level in 0..=depth {
            let (mean, shared) =
                (means.last().copied().unwrap_or_default(), level < self.means.len());
            if lab.left() < mean.count.max(1) * (2 - u64::from(shared)) {
                break;
            }
            let Some(mean) = self.extend(&self.candidate, mean, lab, sampler)? else {
                return Ok(None);
            };
            if !shared {
                let ours = self.extend(
                    &self.current,
                    self.means.last().copied().unwrap_or_default(),
                    lab,
                    sampler,
                )?;
                self.means.push(sampler.still_feasible(&self.current, ours)?);
            }
            let now = mean.value - self.means[level].value;
            if let Some(before) = rise.replace(now) {
                self.noise.1 += 1;
                let variance = (now - before) * (now - before) * mean.count as f64;
                self.noise.0 += (variance - self.noise.0) / self.noise.1.min(30) as f64;
            }
            means.push(mean);
            if (now - threshold).abs() >= CLEAR * (self.noise.0 / mean.count as f64).sqrt()
                && !(audit && level == 0)
            {
                break;
            }
        }
        Ok(rise.map(|rise| (rise, means)))
    }

    /// Takes new scenarios, so that the chain cannot fit itself to a few, and on them lets the
    /// current point challenge the best so far.
    fn renew(&mut self, depth: usize, lab: &mut Lab<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
        self.block += 1 << depth;
        self.means.clear();
        if self.recommendation() != self.current {
            self.candidate = self.recommendation().to_vec();
            if self.compare(0.0, depth, lab, sampler)?.is_some_and(|(rise, _)| rise >= 0.0) {
                self.finalists.retain(|known| *known != self.current);
                self.finalists.push(self.current.clone());
                self.finalists.drain(..self.finalists.len().saturating_sub(FINALISTS));
            }
        }
        self.block_began = (lab.spent(), self.proposals);
        Ok(())
    }
}

impl Stage for Anneal {
    fn step(&mut self, lab: &mut Lab<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let progress = self.progress(lab);
        if progress >= 1.0 || lab.left() == 0 {
            return Ok(false);
        }
        let depth = self.depth(progress, lab);
        if lab.noisy
            && lab.spent() - self.block_began.0 > (8 << depth).min(self.allowance / 8)
            && self.proposals > self.block_began.1
        {
            return self.renew(depth, lab, sampler).map(|()| true);
        }
        self.proposals += 1;
        self.candidate.copy_from_slice(&self.current);
        // Some gains need two changes at once, as do constraints that one change always breaks.
        for _ in 0..1 + u64::from(lab.space.variables().len() > 1 && below(&mut lab.rng, 3) == 0) {
            nudge(lab.space, &mut self.candidate, &mut lab.rng);
        }
        let threshold = -self.temperature * libm::log(1.0 - unit(&mut lab.rng));
        if space::same(&self.candidate, &self.current) || !lab.space.allows(&self.candidate) {
            return Ok(true);
        }
        if self.means.is_empty() {
            let ours = self.extend(&self.current, RunningMean::default(), lab, sampler)?;
            self.means.push(sampler.still_feasible(&self.current, ours)?);
        }
        if let Some((rise, means)) = self.compare(threshold, depth, lab, sampler)? {
            self.cool(rise, progress);
            if rise <= threshold {
                std::mem::swap(&mut self.current, &mut self.candidate);
                self.means = means;
            }
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        self.finalists.last().unwrap_or(&self.current)
    }

    fn next(&self, lab: &mut Lab<'_>) -> Option<Box<dyn Stage>> {
        let best = if lab.noisy { self.recommendation() } else { lab.best() }.to_vec();
        let others = [&self.current].into_iter().chain(self.finalists.iter().rev());
        let dimension = numeric(lab.space).count();
        // Finalists that differ only in their numbers are one seed.
        let discrete = |x: &[f64]| {
            let mut x = x.to_vec();
            numeric(lab.space).for_each(|(at, _)| x[at] = 0.0);
            x
        };
        let mut points = vec![best];
        for x in others {
            if !points.iter().any(|known| discrete(known) == discrete(x)) {
                points.push(x.clone());
            }
        }
        if dimension > 0 {
            let seeds: Vec<&[f64]> =
                points.iter().take(Tournament::places(dimension, lab)).map(Vec::as_slice).collect();
            Some(Box::new(Tournament::new(&seeds, 0.1, lab)))
        } else if lab.noisy {
            Some(Box::new(Race::open(points, lab)))
        } else {
            // Known points were free, so there is budget left for another round.
            (lab.left() > 0).then(|| Box::new(Self::new(&points[0], lab)) as Box<dyn Stage>)
        }
    }
}
