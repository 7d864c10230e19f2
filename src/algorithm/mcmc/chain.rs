//! One replication of `mcmc`: a Metropolis chain whose state keeps the product of its observations.

use super::Mcmc;
use super::product::Product;
use crate::algorithm::{Draws, Proposals, Search, Status, Step, Stop};
use crate::diagnostics::Result;
use crate::random::unit;
use crate::sampler::{Reading, RunningMean, Sampler};
use crate::space::{Boundary, Proposal, Space, gaussian_step};

/// What a state carries: the product of its scaled observations, and their mean loss.
#[derive(Clone, Copy, Default)]
struct Weight {
    product: Product,
    mean: RunningMean,
}

pub struct MetropolisChain<'a> {
    settings: &'a Mcmc,
    space: &'a Space,
    draws: Draws,
    current: Vec<f64>,
    candidate: Vec<f64>,
    /// Kept until a move is accepted. Drawing it again would change the target distribution.
    weight: Weight,
    j: f64,
    clipped: u64,
    proposals: Proposals,
    status: Status,
}

impl<'a> MetropolisChain<'a> {
    pub(super) fn new(settings: &'a Mcmc, space: &'a Space, start: &[f64], draws: Draws) -> Self {
        Self {
            settings,
            space,
            draws,
            current: start.to_vec(),
            candidate: start.to_vec(),
            weight: Weight::default(),
            j: 0.0,
            clipped: 0,
            proposals: Proposals::default(),
            status: Status::default(),
        }
    }
}

impl Mcmc {
    /// Brings `weight` up to `size` observations of `x`. Calls that fail are made up for, since
    /// products of unequal length cannot be compared.
    #[inline(always)]
    fn extend(
        &self,
        weight: &mut Weight,
        x: &[f64],
        size: u64,
        clipped: &mut u64,
        sampler: &mut Sampler<'_>,
    ) -> Result<Reading<()>> {
        loop {
            let sample = sampler.fresh(size - weight.mean.count);
            let reading = sampler.each(
                x,
                sample,
                #[inline(always)]
                |values| {
                    let multiplied = self.scale.multiply(&mut weight.product, values);
                    weight.mean.add(multiplied.mean_loss, values.len() as u64);
                    *clipped += multiplied.clipped;
                },
            )?;
            if reading.value().is_none() || weight.mean.count == size {
                return Ok(reading);
            }
            if size - weight.mean.count > sampler.budget.remaining() {
                return Ok(Reading::Failed);
            }
        }
    }
}

impl MetropolisChain<'_> {
    /// After J has risen. If that fails, the state keeps what it had.
    #[inline(never)]
    fn extend_current(&mut self, size: u64, sampler: &mut Sampler<'_>) -> Result<()> {
        let mut weight = self.weight;
        let reading =
            self.settings.extend(&mut weight, &self.current, size, &mut self.clipped, sampler)?;
        if sampler.still_feasible(&self.current, reading)?.is_some() {
            self.weight = weight;
        }
        Ok(())
    }

    /// Returns false for a proposal outside the space, which is rejected unobserved.
    #[inline(always)]
    fn propose(&mut self, k: u64) -> Result<bool> {
        let z = &mut self.candidate;
        let rng = &mut self.draws.proposal;
        if let Some(neighborhood) = &self.settings.inside {
            let proposal = neighborhood.propose(self.space, k, &self.current, z, rng)?;
            return Ok(self.proposals.count(proposal));
        }
        let inside = if let Some(sd) = &self.settings.walk {
            z.copy_from_slice(&self.current);
            let inside = gaussian_step(self.space, sd.at(k)?, Boundary::Reject, z, rng);
            self.space.settle_move(&self.current, z, rng);
            inside
        } else {
            self.space.draw(rng, z);
            true
        };
        Ok(inside && self.proposals.count(Proposal::of(self.space, z)))
    }
}

impl Search for MetropolisChain<'_> {
    #[inline(always)]
    fn step(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        let settings = self.settings;
        self.j = settings.j_at(k, self.j)?;
        let size = settings.size(self.j);
        let inside = self.propose(k)?;
        let extra = size - self.weight.mean.count;
        if extra + u64::from(inside) * size > sampler.budget.remaining() {
            return Ok(Step::Stopped(Stop::Budget));
        }
        if extra > 0 {
            self.extend_current(size, sampler)?;
        }
        let comparable = self.weight.mean.count == size && size <= sampler.budget.remaining();
        let mut proposed = None;
        if inside && comparable {
            let mut weight = Weight::default();
            let reading =
                settings.extend(&mut weight, &self.candidate, size, &mut self.clipped, sampler)?;
            proposed = reading.value().map(|()| weight);
        }
        let accepted = proposed.filter(|proposed| {
            let ratio = proposed.product.over(self.weight.product);
            let acceptance = if settings.noisy { ratio } else { libm::pow(ratio, self.j) };
            unit(&mut self.draws.acceptance) < acceptance
        });
        self.status = Status {
            sample_size: size,
            temperature: Some(1.0 / self.j),
            current_estimate: (self.weight.mean.count > 0).then_some(self.weight.mean.value),
            candidate_estimate: proposed.map(|proposed| proposed.mean.value),
            accepted: Some(accepted.is_some()),
        };
        if let Some(weight) = accepted {
            self.weight = weight;
            std::mem::swap(&mut self.current, &mut self.candidate);
        }
        Ok(Step::of(accepted.is_some()))
    }

    fn recommendation(&self) -> &[f64] {
        &self.current
    }

    fn status(&self) -> &Status {
        &self.status
    }

    fn clipped(&self) -> u64 {
        self.clipped
    }

    fn proposals(&self) -> Proposals {
        self.proposals
    }
}
