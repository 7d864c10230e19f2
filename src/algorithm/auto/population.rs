//! CMA-ES on the real and integer variables of a point, with noise handling.
//!
//! Under noise the answer is an average of the means, which is far more precise than the last one.
//!
//! With `parallel`, the next generation is bred while the last is still under way.

use std::collections::VecDeque;

use super::cancelling::has_reversal;
use super::cube::{equalities, floors_at, numeric, position_of};
use super::generation::{Generation, Member};
use super::inside::pull_in;
use super::normal::SearchDistribution;
use super::sampling::SampleSizer;
use super::setting::Setting;
use crate::diagnostics::Result;
use crate::sampler::Sampler;
use crate::space::{Proposal, Space};

/// Standard deviations, as fractions of a range, at which it has converged roughly and fully.
const ROUGH_SPREAD: f64 = 1e-5;
const FINE: f64 = 1e-13;
/// While one observation is enough, every so many generations are observed twice to see if it still is.
const AUDIT: u64 = 5;
/// Samples grow for the sake of a rare event only while the budget pays for this many generations.
const GENERATIONS_TO_GROW: f64 = 30.0;
/// Ranks of small samples follow the median. So where noise matters, samples are no smaller than
/// pays for this many generations for each variable and two more.
const GENERATIONS_PER_VARIABLE: f64 = 100.0;
/// That holds for this many generations in any case, which show whether noise matters.
const PROBATION: u64 = 4;
/// Draws of a member that may break the constraints before one is moved inside them.
const MEMBER_REDRAWS: usize = 30;
/// The widest standard deviation, as a fraction of a range.
const WIDEST: f64 = 0.35;
/// Steps shrink by this factor after a generation in the wrong place, and grow by this on a plateau.
const RETREATING: f64 = 0.6;
const ON_PLATEAU: f64 = 1.3;
/// A population covers the points within this many times the distance of a typical draw.
const COVERED: f64 = 2.0;
/// A standard deviation within this factor of its floor, or under this without one, has collapsed.
const NEAR_FLOOR: f64 = 1.5;
const NEGLIGIBLE_SPREAD: f64 = 1e-9;
/// It has stalled after so many generations without progress, and so many more members for each
/// variable. Under noise those count only once steps have collapsed, so fewer will do.
const STALLED: u64 = 20;
const STALLED_MEMBERS: usize = 100;
const STALLED_NOISY_MEMBERS: usize = 10;
/// A generation on a plateau counts as this many more, since a plateau seldom ends.
const PLATEAU_STALLS: u64 = 3;
/// The average covers about the last one part in this many of its observations. Older means lag.
const AVERAGED_PART: f64 = 3.0;
/// The search has left the average behind when that is this many typical draws away.
const LEFT_BEHIND: f64 = 1.5;

pub struct Population {
    /// Over the unit cube of the numeric variables.
    distribution: SearchDistribution,
    /// The least standard deviations, which keep an integer from freezing.
    floors: Vec<f64>,
    /// The members of a generation.
    size: usize,
    pub sampling: SampleSizer,
    /// The standard deviation at which it has converged.
    precision: f64,
    generations: u64,
    /// Oldest first.
    under_way: VecDeque<Generation>,
    pub spent: u64,
    /// The moving average of the distribution's means.
    average: Vec<f64>,
    /// The observations behind the average.
    evidence: f64,
    /// Its answer, which is known to be feasible.
    pub centre: Vec<f64>,
    /// The best member of the last generation.
    pub best_member: Vec<f64>,
    /// Without noise, the loss of the centre.
    least: f64,
    /// Generations since anything got better.
    stale: u64,
    pub converged: bool,
}

impl Population {
    /// The members of a generation, which fill whole rounds.
    pub fn size(dimension: usize, sampler: &Sampler<'_>) -> usize {
        SearchDistribution::usual_size(dimension).next_multiple_of(sampler.budget.parallel as usize)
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
        let mut distribution = SearchDistribution::new(mean.clone(), sigma, equalities(space));
        distribution.settle(&floors, WIDEST);
        Self {
            distribution,
            floors,
            size: Self::size(mean.len(), sampler) * growth,
            sampling: SampleSizer::new(sampler),
            precision: ROUGH_SPREAD,
            generations: 0,
            under_way: VecDeque::new(),
            spent: 0,
            average: mean,
            evidence: 0.0,
            centre: seed.to_vec(),
            best_member: seed.to_vec(),
            least: f64::INFINITY,
            stale: 0,
            converged: false,
        }
    }

    pub fn generation_cost(&self) -> u64 {
        self.size as u64 * self.sampling.size.ceil() as u64 + 1
    }

    /// The root mean square of its standard deviations.
    pub fn reach(&self) -> f64 {
        let variances =
            (0..self.floors.len()).map(|i| self.distribution.sd(i) * self.distribution.sd(i));
        (variances.sum::<f64>() / self.floors.len() as f64).sqrt()
    }

    /// Whether another population's answer lies within this one's reach.
    pub fn covers(&self, other: &Self, space: &Space) -> bool {
        let position = position_of(space, &other.centre);
        self.point_at(&position, space) == other.centre
            && self.distribution.distance(&position) < COVERED
    }

    fn point_at(&self, position: &[f64], space: &Space) -> Vec<f64> {
        let mut x = self.centre.clone();
        for ((at, domain), &fraction) in numeric(space).zip(position) {
            x[at] = domain.at_fraction(fraction);
        }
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
        let mut position = self.average.clone();
        let mut x = Vec::new();
        let draws = if setting.has_equalities() { 1 } else { MEMBER_REDRAWS };
        for _ in 0..draws {
            self.distribution.draw(&mut setting.rng, &mut position);
            for fraction in &mut position {
                *fraction = if *fraction > 0.0 { fraction.min(1.0) } else { 0.0 };
            }
            x = self.point_at(&position, setting.space);
            if setting.space.allows(&x) {
                setting.proposals.count(Proposal::Made);
                return Member::new(position, x);
            }
        }
        let was_refused = pull_in(setting.space, &self.centre, &mut x);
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
        while !under_way.front().is_some_and(Generation::is_complete) {
            while setting.requests.has_room(sampler) {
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
                Some(oldest) if setting.requests.is_awaiting() => oldest.take(setting, sampler)?,
                _ => break,
            }
        }
        let complete = under_way.pop_front_if(|oldest| oldest.is_complete());
        self.under_way = under_way;
        let Some(generation) = complete else { return Ok(false) };
        self.conclude(generation, setting, sampler).map(|()| true)
    }

    fn begin_generation(
        &mut self,
        deadline: u64,
        setting: &Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Option<Generation> {
        let must_prove = setting.may_refuse && setting.noisy;
        let ahead = sampler.budget.parallel > 1;
        let allowance = sampler.budget.left_before(deadline);
        let affordable =
            allowance.saturating_sub(u64::from(must_prove && !ahead)) / self.size as u64;
        if affordable == 0 || self.converged {
            return None;
        }
        self.raise_sample_size(setting, sampler);
        let audit = (self.generations + u64::from(ahead)).is_multiple_of(AUDIT);
        let split = setting.noisy && affordable >= 2 && (self.sampling.has_halves() || audit);
        let half = if split {
            ((self.sampling.size / 2.0).round() as u64).clamp(1, affordable / 2)
        } else {
            1
        };
        self.generations += 1;
        // Observing the average on its own would leave workers idle, so it takes a member's place.
        let probe = self.untried_average(setting).filter(|_| must_prove && ahead);
        Some(Generation::new(self.size, sampler.reserve(2 * half), half, split, probe))
    }

    /// Applies the least sample sizes that noise and bounds on a chance call for.
    fn raise_sample_size(&mut self, setting: &Setting<'_>, sampler: &Sampler<'_>) {
        let plan = sampler.budget.whole() as f64;
        let size_for = |generations: f64| plan / (generations * self.size as f64);
        if setting.noisy && (setting.noise_matters || self.generations < PROBATION) {
            let generations = GENERATIONS_PER_VARIABLE * (self.floors.len() + 2) as f64;
            self.sampling.size = self.sampling.size.max(size_for(generations));
        }
        if let Some(penalty) = &setting.penalty {
            let least = penalty.least_sample().min(size_for(GENERATIONS_TO_GROW));
            self.sampling.size = self.sampling.size.max(least);
        }
    }

    /// Learns from a complete generation, and moves the answer.
    fn conclude(
        &mut self,
        generation: Generation,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let cost = generation.cost;
        let split = generation.split;
        let sample_size = generation.sample_size();
        if let Some(probe) = generation.proven_probe() {
            self.centre.copy_from_slice(probe);
        }
        self.spent += cost;
        let members = generation.ranked();
        setting.noise_matters |= split && has_reversal(&members);
        self.learn(&members, split, setting, sampler);
        if setting.adapt_penalty(sampler) {
            self.least = f64::INFINITY;
        }
        if setting.noisy {
            self.update_average(cost as f64);
            self.move_centre(setting, sampler)?;
        }
        setting.sample_size = sample_size;
        Ok(())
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
            self.best_member.clone_from(&best.x);
            if !setting.noisy && best.loss() < self.least {
                self.least = best.loss();
                self.stale = 0;
                self.centre.clone_from(&best.x);
            }
            let elite: Vec<&[f64]> =
                members.iter().take(self.size / 2).map(|member| &member.position[..]).collect();
            self.distribution.update(&elite);
            if best.loss() == worst.loss() {
                // On a plateau, the only thing to learn is that steps are too short.
                self.distribution.sigma *= ON_PLATEAU;
                self.stale += PLATEAU_STALLS;
            } else if split {
                self.sampling.adapt(
                    members,
                    self.size,
                    self.spent,
                    &mut self.distribution,
                    sampler,
                );
            }
        } else {
            let feasible = members.first().map_or(&self.centre, |only| &only.x);
            self.distribution.mean = position_of(setting.space, feasible);
            self.distribution.sigma *= RETREATING;
        }
        if numeric(setting.space).any(|(_, domain)| domain.is_log()) {
            self.floors = floors_at(setting.space, &self.distribution.mean);
        }
        self.distribution.settle(&self.floors, WIDEST);
        self.check_convergence(setting.noisy);
    }

    fn check_convergence(&mut self, noisy: bool) {
        let dimension = self.floors.len();
        let is_within = |precision: f64| {
            (0..dimension)
                .all(|i| self.distribution.sd(i) < NEAR_FLOOR * self.floors[i] + precision)
        };
        if noisy && !is_within(NEGLIGIBLE_SPREAD) || self.sampling.has_grown() {
            self.stale = 0;
        }
        let has_reals = self.floors.contains(&0.0);
        let has_collapsed = has_reals && is_within(self.precision) && !self.sampling.has_grown();
        let members = if noisy { STALLED_NOISY_MEMBERS } else { STALLED_MEMBERS };
        let patience = STALLED + (members * dimension / self.size) as u64;
        self.converged = has_collapsed || self.stale > patience;
    }

    pub fn is_refined(&self) -> bool {
        self.precision == FINE
    }

    /// Lets a population that had converged roughly go on to the last digits.
    pub fn refine(&mut self) {
        self.precision = FINE;
        self.converged = false;
        self.stale = 0;
    }

    fn update_average(&mut self, cost: f64) {
        // An average that the search has left behind is forgotten quickly.
        if !self.sampling.has_halves() || self.distribution.distance(&self.average) > LEFT_BEHIND {
            self.evidence /= 2.0;
        }
        self.evidence += cost;
        let rate = (AVERAGED_PART * cost / self.evidence).min(1.0);
        for (average, mean) in self.average.iter_mut().zip(&self.distribution.mean) {
            *average += rate * (mean - *average);
        }
    }

    /// Takes the average as its answer, once that is known to give values.
    fn move_centre(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
        let x = self.average_point(setting);
        let scenario = sampler.reserve(1);
        let mut usable = x == self.centre || setting.space.allows(&x);
        if usable && x != self.centre && setting.may_refuse {
            if sampler.budget.parallel > 1 || sampler.budget.left() == 0 {
                return Ok(());
            }
            setting.ask(sampler, &x, scenario, 1)?;
            usable = setting.requests.take(sampler)?.value().is_some();
        }
        self.centre = if usable { x } else { self.best_member.clone() };
        Ok(())
    }
}
