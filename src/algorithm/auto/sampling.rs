//! Noise handling for CMA-ES: how many observations each member of a population gets.
//!
//! A generation is observed in two halves. When they rank it differently, noise is deciding, so
//! samples grow and steps widen (after Hansen and others, 2009).

use super::generation::Member;
use super::normal::SearchDistribution;
use crate::sampler::Sampler;

/// Steps widen while the rank correlation between the two halves is under this.
const WIDENING_AGREEMENT: f64 = 0.5;
/// Samples grow while it is under this, and shrink above it.
const CLOSE_AGREEMENT: f64 = 0.9;
/// The weight of one generation's correlation, which alone is too noisy to steer by.
const SMOOTHING: f64 = 0.3;
/// The correlation has little room above `CLOSE_AGREEMENT`, so an excess counts this many times.
const SHRINKING_RATE: f64 = 3.0;
/// How far a shortfall of 1 in the correlation raises the logarithm of the steps, with one variable.
const WIDENING_RATE: f64 = 0.7;
/// No generation takes more than one part in this many of what has been spent. Early on, and with
/// many variables, it takes less.
const GENERATION_PARTS: f64 = 20.0;
/// That counts at most this many times a population's own spending, so that a late one starts small.
const OWN_MULTIPLE: u64 = 4;
/// One observation on each half: the least that shows noise.
const TWO_HALVES: f64 = 2.0;

pub struct SampleSizer {
    /// Of each member, before rounding.
    pub size: f64,
    agreement: f64,
}

impl SampleSizer {
    /// A generation that fills many workers averages enough noise to begin with.
    pub fn new(sampler: &Sampler<'_>) -> Self {
        Self {
            size: if sampler.budget.parallel > 1 { 1.0 } else { TWO_HALVES },
            agreement: WIDENING_AGREEMENT,
        }
    }

    pub fn has_halves(&self) -> bool {
        self.size.round() >= TWO_HALVES
    }

    /// Whether noise has made samples grow.
    pub fn has_grown(&self) -> bool {
        self.size > TWO_HALVES
    }

    /// Whether noise has lately upset the order of the members.
    pub fn is_noise_bound(&self) -> bool {
        self.agreement < CLOSE_AGREEMENT
    }

    /// Learns from the `ranked` members of a generation that was bred `size` strong, in a population
    /// that has `spent` so much.
    pub fn adapt(
        &mut self,
        ranked: &[Member],
        size: usize,
        spent: u64,
        distribution: &mut SearchDistribution,
        sampler: &Sampler<'_>,
    ) {
        let agreement = rank_correlation(ranked);
        self.agreement += SMOOTHING * (agreement - self.agreement);
        let dimension = distribution.mean.len() as f64;
        let ahead =
            sampler.budget.left() as f64 / (sampler.budget.left() + sampler.budget.used()) as f64;
        let parts = GENERATION_PARTS + GENERATION_PARTS / 2.0 * dimension * ahead;
        let counted = sampler.budget.used().min(OWN_MULTIPLE * spent) as f64;
        let most = (counted / (parts * size as f64)).max(TWO_HALVES);
        let rate = if agreement < CLOSE_AGREEMENT { 1.0 } else { SHRINKING_RATE };
        self.size = (self.size * libm::exp((CLOSE_AGREEMENT - agreement) * rate)).clamp(1.0, most);
        let shortfall = (WIDENING_AGREEMENT - self.agreement).max(0.0);
        distribution.sigma *= libm::exp(WIDENING_RATE * shortfall / dimension.sqrt());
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
    let a = ranks(0);
    let b = ranks(1);
    match (dot(&a, &a), dot(&b, &b)) {
        (0.0, 0.0) => 1.0,
        (0.0, _) | (_, 0.0) => 0.0,
        (aa, bb) => dot(&a, &b) / (aa * bb).sqrt(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rank_correlation_is_spearmans() {
        let correlation = |second: [f64; 5]| {
            let member = |(at, second): (usize, f64)| {
                let mut member = Member::new(Vec::new(), Vec::new());
                member.halves = [at as f64, second];
                member
            };
            rank_correlation(&second.into_iter().enumerate().map(member).collect::<Vec<_>>())
        };
        assert_eq!(correlation([1.0, 2.0, 4.0, 8.0, 1e9]), 1.0);
        assert_eq!(correlation([5.0, 4.0, 3.0, 2.0, 1.0]), -1.0);
        // 1 - 6 (1 + 1 + 1 + 1) / (5 (25 - 1))
        assert_eq!(correlation([2.0, 1.0, 3.0, 5.0, 4.0]), 0.8);
        assert_eq!(correlation([7.0; 5]), 0.0);
    }
}
