//! CMA-ES on the real and integer variables of a point, with noise handling.
//!
//! A generation is observed in two halves. When they rank it differently, noise is deciding, so
//! samples grow and steps widen. The answer is then an average of the means, which is far more
//! precise than the last one.

use super::lab::Lab;
use super::normal::Normal;
use crate::error::Result;
use crate::sampler::Sampler;
use crate::space::{Domain, Space};

/// Steps widen while the rank correlation between the two halves is under this.
const AGREEMENT: f64 = 0.5;
/// Samples grow while it is under this, and shrink above it.
const CLOSE_AGREEMENT: f64 = 0.9;
/// Standard deviations, as fractions of a range, at which it has converged roughly and fully.
const ROUGH: f64 = 1e-5;
const FINE: f64 = 1e-13;
/// While one observation is enough, every so many generations are observed twice to see if it still is.
const AUDIT: u64 = 5;
/// No generation takes more than one part in this many of what has been spent. Early on, and with
/// many variables, it takes less.
const PARTS: f64 = 20.0;
/// The widest standard deviation, as a fraction of a range.
const WIDEST: f64 = 0.35;

struct Member {
    position: Vec<f64>,
    x: Vec<f64>,
    halves: [f64; 2],
}

impl Member {
    fn loss(&self) -> f64 {
        f64::midpoint(self.halves[0], self.halves[1])
    }
}

pub struct Population {
    /// Over the unit cube of the numeric variables.
    normal: Normal,
    /// Keep an integer from freezing.
    floors: Vec<f64>,
    size: usize,
    samples: f64,
    agreement: f64,
    /// The standard deviation at which it has converged.
    precision: f64,
    generation: u64,
    pub spent: u64,
    average: Vec<f64>,
    /// The observations behind the average.
    evidence: f64,
    /// Its answer, which is known to be feasible.
    pub centre: Vec<f64>,
    /// The best member of the last generation.
    pub favourite: Vec<f64>,
    /// Without noise, the loss of the centre.
    least: f64,
    /// Generations since anything got better.
    stale: u64,
    pub converged: bool,
}

pub fn numeric(space: &Space) -> impl Iterator<Item = (usize, &Domain)> {
    space
        .slots()
        .map(|(at, variable)| (at, &variable.domain))
        .filter(|(_, domain)| domain.is_numeric())
}

fn position_of(space: &Space, x: &[f64]) -> Vec<f64> {
    numeric(space).map(|(at, domain)| domain.fraction_of(x[at])).collect()
}

impl Population {
    pub fn size(dimension: usize) -> usize {
        (4 + (3.0 * libm::log(dimension as f64)) as usize).max(8)
    }

    /// `seed` is feasible. Its other variables keep their values.
    pub fn new(seed: &[f64], sigma: f64, growth: usize, space: &Space) -> Self {
        let mean = position_of(space, seed);
        let integers = numeric(space).filter(|(_, domain)| domain.size().is_some()).count() as f64;
        // With this many cells, about one integer in each member differs from the mean's.
        let cells = (0.7 / integers.sqrt()).clamp(0.25, 0.5);
        let floors: Vec<f64> = numeric(space)
            .map(|(_, domain)| domain.size().map_or(0.0, |size| cells / size))
            .collect();
        let mut normal = Normal::new(mean.clone(), sigma);
        normal.settle(&floors, WIDEST);
        Self {
            normal,
            floors,
            size: Self::size(mean.len()) * growth,
            samples: 2.0,
            agreement: AGREEMENT,
            precision: ROUGH,
            generation: 0,
            spent: 0,
            average: mean,
            evidence: 0.0,
            centre: seed.to_vec(),
            favourite: seed.to_vec(),
            least: f64::INFINITY,
            stale: 0,
            converged: false,
        }
    }

    pub fn generation_cost(&self) -> u64 {
        self.size as u64 * self.samples.ceil() as u64 + 1
    }

    /// Whether another population's answer lies within this one's reach.
    pub fn covers(&self, other: &Self, space: &Space) -> bool {
        let position = position_of(space, &other.centre);
        self.point_at(&position, space) == other.centre && self.normal.distance(&position) < 2.0
    }

    fn point_at(&self, position: &[f64], space: &Space) -> Vec<f64> {
        let mut x = self.centre.clone();
        numeric(space)
            .zip(position)
            .for_each(|((at, domain), &fraction)| x[at] = domain.at_fraction(fraction));
        x
    }

    fn breed(&self, lab: &mut Lab<'_>) -> Member {
        let (mut position, mut x) = (self.average.clone(), Vec::new());
        for _ in 0..30 {
            self.normal.draw(&mut lab.rng, &mut position);
            position.iter_mut().for_each(|fraction| {
                *fraction = if *fraction > 0.0 { fraction.min(1.0) } else { 0.0 }
            });
            x = self.point_at(&position, lab.space);
            if lab.space.allows(&x) {
                return Member { position, x, halves: [0.0; 2] };
            }
        }
        lab.pull_in(&self.centre, &mut x);
        Member { position: position_of(lab.space, &x), x, halves: [0.0; 2] }
    }

    /// Runs a generation, if `allowance` pays for one.
    pub fn step(
        &mut self,
        allowance: u64,
        lab: &mut Lab<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<bool> {
        let affordable =
            allowance.saturating_sub(u64::from(lab.may_refuse && lab.noisy)) / self.size as u64;
        if affordable == 0 || self.converged {
            return Ok(false);
        }
        let split = lab.noisy
            && affordable >= 2
            && (self.samples >= 1.5 || self.generation.is_multiple_of(AUDIT));
        let half =
            if split { ((self.samples / 2.0).round() as u64).clamp(1, affordable / 2) } else { 1 };
        let (before, first) = (lab.spent(), lab.reserve(2 * half));
        let mut members: Vec<Member> = (0..self.size).map(|_| self.breed(lab)).collect();
        for member in &mut members {
            let mut observe = |first| {
                Ok::<_, crate::Error>(
                    lab.observe(sampler, &member.x, first, half)?
                        .map_or(f64::INFINITY, |losses| losses.mean),
                )
            };
            let loss = observe(first)?;
            member.halves =
                [loss, if split && loss.is_finite() { observe(first + half)? } else { loss }];
        }
        lab.sample_size *= 1 + u64::from(split);
        members.sort_by(|a, b| a.loss().total_cmp(&b.loss()));
        members.retain(|member| member.loss() < f64::INFINITY);
        self.generation += 1;
        self.spent += lab.spent() - before;
        self.learn(&members, split, lab);
        if lab.noisy {
            self.move_centre((lab.spent() - before) as f64, lab, sampler)?;
        }
        Ok(true)
    }

    /// `members` are the feasible ones, best first.
    fn learn(&mut self, members: &[Member], split: bool, lab: &Lab<'_>) {
        self.stale += 1;
        if let [best, .., worst] = members {
            self.favourite.clone_from(&best.x);
            if !lab.noisy && best.loss() < self.least {
                (self.least, self.stale) = (best.loss(), 0);
                self.centre.clone_from(&best.x);
            }
            let elite: Vec<&[f64]> =
                members.iter().take(self.size / 2).map(|member| &member.position[..]).collect();
            self.normal.update(&elite);
            if best.loss() == worst.loss() {
                // On a plateau, the only thing to learn is that steps are too short.
                self.normal.sigma *= 1.3;
                self.stale += 3;
            } else if split {
                self.handle_noise(members, lab);
            }
        } else {
            self.normal.mean =
                position_of(lab.space, members.first().map_or(&self.centre, |only| &only.x));
            self.normal.sigma *= 0.6;
        }
        self.normal.settle(&self.floors, WIDEST);
        let dimension = self.floors.len();
        let fine = |i: usize| self.normal.sd(i) <= 1.5 * self.floors[i] + 1e-9;
        if lab.noisy && !(0..dimension).all(fine) || self.samples > 2.0 {
            self.stale = 0;
        }
        let collapsed = (0..dimension)
            .all(|i| self.normal.sd(i) < 1.5 * self.floors[i] + self.precision)
            && self.samples <= 2.0
            && self.floors.contains(&0.0);
        self.converged = collapsed
            || self.stale > 20 + (if lab.noisy { 10 } else { 100 } * dimension / self.size) as u64;
    }

    /// Whether noise has lately upset the order of its members.
    pub fn is_noise_bound(&self) -> bool {
        self.agreement < CLOSE_AGREEMENT
    }

    pub fn is_refined(&self) -> bool {
        self.precision == FINE
    }

    /// Lets a population that had converged roughly go on to the last digits.
    pub fn refine(&mut self) {
        (self.precision, self.converged, self.stale) = (FINE, false, 0);
    }

    fn handle_noise(&mut self, members: &[Member], lab: &Lab<'_>) {
        let agreement = rank_correlation(members);
        self.agreement += 0.3 * (agreement - self.agreement);
        // On the way to an optimum, many cheap generations get further than a few precise ones.
        if self.normal.is_travelling() {
            self.samples = (0.7 * self.samples).max(1.0);
            return;
        }
        let (dimension, ahead) =
            (self.floors.len() as f64, lab.left() as f64 / (lab.left() + lab.spent()) as f64);
        let parts = PARTS + PARTS / 2.0 * dimension * ahead;
        let most = (lab.spent().min(4 * self.spent) as f64 / (parts * self.size as f64)).max(2.0);
        let change =
            (CLOSE_AGREEMENT - agreement) * if agreement < CLOSE_AGREEMENT { 1.0 } else { 3.0 };
        self.samples = (self.samples * libm::exp(change)).clamp(1.0, most);
        self.normal.sigma *=
            libm::exp(0.7 * (AGREEMENT - self.agreement).max(0.0) / dimension.sqrt());
    }

    fn move_centre(
        &mut self,
        cost: f64,
        lab: &mut Lab<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        // An average that the search has left behind is forgotten quickly.
        if self.samples < 1.5 || self.normal.distance(&self.average) > 1.5 {
            self.evidence /= 2.0;
        }
        self.evidence += cost;
        let rate = (3.0 * cost / self.evidence).min(1.0);
        self.average
            .iter_mut()
            .zip(&self.normal.mean)
            .for_each(|(average, mean)| *average += rate * (mean - *average));
        let (x, scenario) = (self.point_at(&self.average, lab.space), lab.reserve(1));
        let sample_size = lab.sample_size;
        let feasible = x == self.centre
            || lab.space.allows(&x)
                && (!lab.may_refuse || lab.observe(sampler, &x, scenario, 1)?.is_some());
        (self.centre, lab.sample_size) =
            (if feasible { x } else { self.favourite.clone() }, sample_size);
        Ok(())
    }
}

/// Spearman's correlation between the two halves. It is 1 if both are flat, and 0 if one is.
fn rank_correlation(members: &[Member]) -> f64 {
    let ranks = |half: usize| -> Vec<f64> {
        let mut sorted: Vec<f64> = members.iter().map(|member| member.halves[half]).collect();
        sorted.sort_by(f64::total_cmp);
        let doubled = |loss: f64| {
            sorted.partition_point(|&other| other < loss)
                + sorted.partition_point(|&other| other <= loss)
        };
        members
            .iter()
            .map(|member| doubled(member.halves[half]) as f64 - members.len() as f64)
            .collect()
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (a, b) = (ranks(0), ranks(1));
    match (dot(&a, &a), dot(&b, &b)) {
        (0.0, 0.0) => 1.0,
        (0.0, _) | (_, 0.0) => 0.0,
        (aa, bb) => dot(&a, &b) / (aa * bb).sqrt(),
    }
}
