//! The triangular continuation region: by how much a design's sum of losses may trail another's.
//!
//! With k designs, a first stage of n batches and an error chance of a, a design drops out after r
//! batches once it trails by more than max(0, h^2 S^2 / (2 d) - d r / 2). There d is the
//! indifference, S^2 the first stage's variance of the pair's differences, and
//! h^2 = (n - 1) ((2 a / (k - 1))^(-2 / (n - 1)) - 1).
//!
//! That needs every pair to be looked at, since it bounds the chance that a pair *first* leaves its
//! region on the wrong side. The chance that it *ever* does is at most twice that (Paulson, 1964).
//! So with a in place of 2 a, it is enough to hold each design against a few leaders.

use crate::stats::mean;

/// Up to this many designs, every pair is looked at.
const ALL_PAIRS: usize = 300;
/// Beyond that, each design is held against this many.
const LEADERS: usize = 16;

pub struct Region {
    indifference: f64,
    /// h^2 / (2 d), over the degrees of freedom of a variance.
    factor: f64,
    /// For each design, its first stage less the mean of that.
    residuals: Vec<Vec<f64>>,
    /// The allowance of each pair before any batch, if all pairs are looked at.
    allowances: Option<Vec<f64>>,
}

/// Why a design drops out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Defeat {
    Behind,
    /// Its first stage and its sum are those of a design that comes before it.
    Tied,
}

/// h^2, if each rival may beat the best design with this chance, and all pairs are looked at.
pub fn h_squared(chance: f64, first_stage: u64) -> f64 {
    let freedom = (first_stage - 1) as f64;
    freedom * libm::expm1(-2.0 * libm::log(2.0 * chance) / freedom)
}

impl Region {
    /// `batches` holds the first stage of each design. It is shorter for one that has dropped out.
    pub fn new(batches: &[Vec<f64>], indifference: f64, confidence: f64) -> Self {
        let (count, length) =
            (batches.len(), batches.iter().map(Vec::len).max().unwrap_or(0) as u64);
        let chance = (1.0 - confidence) / (count - 1).max(1) as f64;
        let chance = if count <= ALL_PAIRS { chance } else { chance / 2.0 };
        let factor = match length {
            0 | 1 => 0.0,
            _ => h_squared(chance, length) / (length - 1) as f64 / (2.0 * indifference),
        };
        let centred = |values: &Vec<f64>| {
            let centre = if values.is_empty() { 0.0 } else { mean(values) };
            values.iter().map(|value| value - centre).collect()
        };
        let residuals = batches.iter().map(centred).collect();
        let region = Self { indifference, factor, residuals, allowances: None };
        let pairs = (0..count * count).map(|at| region.allowance(at / count, at % count));
        Self { allowances: (count <= ALL_PAIRS).then(|| pairs.collect()), ..region }
    }

    fn allowance(&self, a: usize, b: usize) -> f64 {
        if let Some(allowances) = &self.allowances {
            return allowances[a * self.residuals.len() + b];
        }
        let pairs = self.residuals[a].iter().zip(&self.residuals[b]);
        self.factor * pairs.map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
    }

    /// The batches after which the region of a pair has closed.
    pub fn closing(&self, a: usize, b: usize) -> f64 {
        2.0 * self.allowance(a, b) / self.indifference
    }

    /// Whether `design` drops out after so many `batches`. The designs `ahead` of it come best first.
    pub fn defeat(
        &self,
        design: usize,
        ahead: &[usize],
        sums: &[f64],
        batches: u64,
    ) -> Option<Defeat> {
        let rivals =
            if self.allowances.is_some() { ahead } else { &ahead[..ahead.len().min(LEADERS)] };
        let narrowing = self.indifference * batches as f64 / 2.0;
        rivals.iter().find_map(|&rival| {
            let (lag, allowance) = (sums[design] - sums[rival], self.allowance(design, rival));
            let is_tied = lag == 0.0 && allowance == 0.0;
            (lag > allowance - narrowing).then_some(if is_tied {
                Defeat::Tied
            } else {
                Defeat::Behind
            })
        })
    }
}
