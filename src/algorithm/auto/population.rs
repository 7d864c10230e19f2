//! CMA-ES on the real and integer variables of a point, with noise handling.
//!
//! A generation is observed in two halves. When they rank it differently, noise is deciding, so
//! samples grow and steps widen. The answer is then an average of the means, which is far more
//! precise than the last one.
//!
//! With `parallel`, the next generation is bred while the last is still under way.

use std::collections::VecDeque;

use super::generation::{Generation, Member};
use super::normal::Normal;
use super::setting::Setting;
use crate::error::Result;
use crate::sampler::Sampler;
use crate::space::{Domain, Proposal, Region, Space};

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
/// Samples grow for the sake of a rare event only while the budget pays for this many generations.
const FEWEST_GENERATIONS: f64 = 30.0;
/// Draws of a member that may break the constraints before one is moved inside them.
const REDRAWS: usize = 30;
/// The widest standard deviation, as a fraction of a range.
const WIDEST: f64 = 0.35;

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
    generations: u64,
    /// Oldest first.
    under_way: VecDeque<Generation>,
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

fn equalities(space: &Space) -> usize {
    space.region().map_or(0, Region::rank)
}

/// The least standard deviations at a position, which keep integers from freezing.
fn floors_at(space: &Space, position: &[f64]) -> Vec<f64> {
    let integers = numeric(space).filter(|(_, domain)| domain.size().is_some()).count() as f64;
    // With this many cells, about one integer in each member differs from the mean's.
    let cells = (0.7 / integers.sqrt()).clamp(0.25, 0.5);
    let floor = |((_, domain), &fraction): ((usize, &Domain), &f64)| {
        domain.resolution(fraction).map_or(0.0, |rungs| cells / rungs)
    };
    numeric(space).zip(position).map(floor).collect()
}

impl Population {
    /// The members of a generation, which fill whole rounds.
    pub fn size(dimension: usize, sampler: &Sampler<'_>) -> usize {
        let usual = (4 + (3.0 * libm::log(dimension as f64)) as usize).max(8);
        usual.next_multiple_of(sampler.parallel() as usize)
    }

    /// `seed` is feasible. Its other variables keep their values.
    pub fn new(
        seed: &[f64],
        sigma: f64,
        growth: usize,
        space: &Space,
        sampler: &Sampler<'_>,
    ) -> Self {
        let mean = position_of(space, seed);
        let floors = floors_at(space, &mean);
        let mut normal = Normal::new(mean.clone(), sigma, equalities(space));
        normal.settle(&floors, WIDEST);
        Self {
            normal,
            floors,
            size: Self::size(mean.len(), sampler) * growth,
            // A generation that fills many workers averages enough noise to begin with.
            samples: if sampler.parallel() > 1 { 1.0 } else { 2.0 },
            agreement: AGREEMENT,
            precision: ROUGH,
            generations: 0,
            under_way: VecDeque::new(),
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
        space.settle(&mut x);
        x
    }

    /// Rounding takes the average of points that meet an equality off it.
    fn average_point(&self, setting: &Setting<'_>) -> Vec<f64> {
        let mut x = self.point_at(&self.average, setting.space);
        if setting.has_equalities() {
            setting.space.repair(Some(&self.centre), &mut x);
        }
        x
    }

    fn breed(&self, setting: &mut Setting<'_>) -> Member {
        let (mut position, mut x) = (self.average.clone(), Vec::new());
        for _ in 0..if setting.has_equalities() { 1 } else { REDRAWS } {
            self.normal.draw(&mut setting.rng, &mut position);
            position.iter_mut().for_each(|fraction| {
                *fraction = if *fraction > 0.0 { fraction.min(1.0) } else { 0.0 }
            });
            x = self.point_at(&position, setting.space);
            if setting.space.allows(&x) {
                setting.proposals.count(Proposal::Made);
                return Member::new(position, x);
            }
        }
        let was_refused = setting.pull_in(&self.centre, &mut x);
        setting.proposals.count(if was_refused { Proposal::Refused } else { Proposal::Made });
        Member::new(position_of(setting.space, &x), x)
    }

    /// The average of its means, if that is a new point that meets the constraints.
    pub fn untried_average(&self, setting: &Setting<'_>) -> Option<Vec<f64>> {
        let x = self.average_point(setting);
        (setting.noisy && x != self.centre && setting.space.allows(&x)).then_some(x)
    }

    /// Learns from one more generation, if one is under way or can be paid for by `deadline`.
    pub fn step(
        &mut self,
        deadline: u64,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<bool> {
        // They are set aside so that members can be bred into them.
        let mut under_way = std::mem::take(&mut self.under_way);
        let complete = self.complete_oldest(&mut under_way, deadline, setting, sampler);
        self.under_way = under_way;
        complete?.map_or(Ok(false), |generation| {
            self.conclude(generation, setting, sampler).map(|()| true)
        })
    }

    fn complete_oldest(
        &mut self,
        under_way: &mut VecDeque<Generation>,
        deadline: u64,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<Generation>> {
        while !under_way.front().is_some_and(Generation::is_complete) {
            while sampler.has_room() {
                if under_way.back().is_none_or(Generation::is_asked) {
                    let Some(generation) = self.begin_generation(deadline, setting, sampler) else {
                        break;
                    };
                    under_way.push_back(generation);
                }
                let Some(newest) = under_way.back_mut() else { break };
                if !newest.ask(|setting| self.breed(setting), setting, sampler)? {
                    break;
                }
            }
            match under_way.front_mut() {
                Some(oldest) if sampler.is_awaiting() => oldest.take(setting, sampler)?,
                _ => return Ok(None),
            }
        }
        Ok(under_way.pop_front())
    }

    fn begin_generation(
        &mut self,
        deadline: u64,
        setting: &Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Option<Generation> {
        let (must_prove, ahead) = (setting.may_refuse && setting.noisy, sampler.parallel() > 1);
        let allowance = deadline.saturating_sub(sampler.used()).min(sampler.left());
        let affordable =
            allowance.saturating_sub(u64::from(must_prove && !ahead)) / self.size as u64;
        if affordable == 0 || self.converged {
            return None;
        }
        if let Some(penalty) = &setting.penalty {
            let affordable =
                (sampler.used() + sampler.left()) as f64 / (FEWEST_GENERATIONS * self.size as f64);
            self.samples = self.samples.max(penalty.least_sample().min(affordable));
        }
        let audit = (self.generations + u64::from(ahead)).is_multiple_of(AUDIT);
        let split = setting.noisy && affordable >= 2 && (self.samples >= 1.5 || audit);
        let half =
            if split { ((self.samples / 2.0).round() as u64).clamp(1, affordable / 2) } else { 1 };
        self.generations += 1;
        // A look at the average on its own would leave workers idle, so it takes a member's place.
        let probe = self.untried_average(setting).filter(|_| must_prove && ahead);
        Some(Generation::new(self.size, sampler.reserve(2 * half), half, split, probe))
    }

    fn conclude(
        &mut self,
        generation: Generation,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let (cost, split, sample_size) =
            (generation.cost, generation.split, generation.sample_size());
        if let Some(probe) = generation.proven_probe() {
            self.centre.copy_from_slice(probe);
        }
        self.spent += cost;
        self.learn(&generation.ranked(), split, setting, sampler);
        if setting.adapt_penalty(sampler) {
            self.least = f64::INFINITY;
        }
        if let Some(penalty) = setting.penalty.as_ref().filter(|penalty| penalty.is_lost()) {
            self.retreat(penalty.refuge.as_deref(), setting);
        }
        if setting.noisy {
            self.update_average(cost as f64);
            self.move_centre(setting, sampler)?;
        }
        setting.sample_size = sample_size;
        Ok(())
    }

    /// Goes back to a point that seemed feasible. Without one, it goes to the middle and looks widely.
    fn retreat(&mut self, refuge: Option<&[f64]>, setting: &Setting<'_>) {
        match refuge {
            Some(x) => {
                self.centre = x.to_vec();
                self.normal.mean = position_of(setting.space, x);
                self.normal.sigma *= 0.6;
            }
            None => {
                self.normal =
                    Normal::new(vec![0.5; self.floors.len()], WIDEST, equalities(setting.space))
            }
        }
        self.average.clone_from(&self.normal.mean);
        self.normal.settle(&self.floors, WIDEST);
    }

    /// `members` are the feasible ones, best first.
    fn learn(
        &mut self,
        members: &[Member],
        split: bool,
        setting: &Setting<'_>,
        sampler: &Sampler<'_>,
    ) {
        self.stale += 1;
        if let [best, .., worst] = members {
            self.favourite.clone_from(&best.x);
            if !setting.noisy && best.loss() < self.least {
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
                self.handle_noise(members, sampler);
            }
        } else {
            self.normal.mean =
                position_of(setting.space, members.first().map_or(&self.centre, |only| &only.x));
            self.normal.sigma *= 0.6;
        }
        if numeric(setting.space).any(|(_, domain)| domain.is_log()) {
            self.floors = floors_at(setting.space, &self.normal.mean);
        }
        self.normal.settle(&self.floors, WIDEST);
        let dimension = self.floors.len();
        let fine = |i: usize| self.normal.sd(i) <= 1.5 * self.floors[i] + 1e-9;
        if setting.noisy && !(0..dimension).all(fine) || self.samples > 2.0 {
            self.stale = 0;
        }
        let collapsed = (0..dimension)
            .all(|i| self.normal.sd(i) < 1.5 * self.floors[i] + self.precision)
            && self.samples <= 2.0
            && self.floors.contains(&0.0);
        self.converged = collapsed
            || self.stale
                > 20 + (if setting.noisy { 10 } else { 100 } * dimension / self.size) as u64;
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

    fn handle_noise(&mut self, members: &[Member], sampler: &Sampler<'_>) {
        let agreement = rank_correlation(members);
        self.agreement += 0.3 * (agreement - self.agreement);
        // On the way to an optimum, many cheap generations get further than a few precise ones.
        if self.normal.is_travelling() {
            self.samples = (0.7 * self.samples).max(1.0);
            return;
        }
        let (dimension, ahead) = (
            self.floors.len() as f64,
            sampler.left() as f64 / (sampler.left() + sampler.used()) as f64,
        );
        let parts = PARTS + PARTS / 2.0 * dimension * ahead;
        let most =
            (sampler.used().min(4 * self.spent) as f64 / (parts * self.size as f64)).max(2.0);
        let change =
            (CLOSE_AGREEMENT - agreement) * if agreement < CLOSE_AGREEMENT { 1.0 } else { 3.0 };
        self.samples = (self.samples * libm::exp(change)).clamp(1.0, most);
        self.normal.sigma *=
            libm::exp(0.7 * (AGREEMENT - self.agreement).max(0.0) / dimension.sqrt());
    }

    fn update_average(&mut self, cost: f64) {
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
    }

    /// Takes the average as its answer, once that is known to give values.
    fn move_centre(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
        let (x, scenario) = (self.average_point(setting), sampler.reserve(1));
        let mut usable = x == self.centre || setting.space.allows(&x);
        if usable && x != self.centre && setting.may_refuse {
            if sampler.parallel() > 1 || sampler.left() == 0 {
                return Ok(());
            }
            setting.ask(sampler, &x, scenario, 1)?;
            usable = sampler.take()?.value().is_some();
        }
        self.centre = if usable { x } else { self.favourite.clone() };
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
