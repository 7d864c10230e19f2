//! One linear comparison among a region's variables.

use super::Bounds;
use crate::formula::{Linear, Relation, Term};

/// The share of a row's terms by which an equality may be off.
pub const EQUALITY_TOLERANCE: f64 = 1e-12;
/// A weight or a bound counts as whole within this share of its size, and a bound within this much
/// more.
const WHOLE_TOLERANCE: f64 = 1e-13;
const WHOLE_BOUND_TOLERANCE: f64 = 1e-9;
/// Weights are made whole only if the smallest becomes at most this, and all stay under this.
const LARGEST_MULTIPLE: i32 = 10_000;
const LARGEST_WHOLE_WEIGHT: f64 = 1e9;
/// A row's magnitude includes this share of its unit, so that it is above 0 even at the origin.
const LEAST_MAGNITUDE: f64 = 1e-3;

#[derive(Debug, Clone)]
pub struct LinearRow {
    /// The position of its constraint in the spec.
    pub constraint: usize,
    /// Their positions count among the region's variables.
    pub terms: Vec<Term>,
    pub relation: Relation,
    pub bound: f64,
    /// Whether its variables and weights are all whole numbers, so that its sum is exact.
    pub whole: bool,
    /// Its largest change when a variable moves by 1, or across its range if that is less.
    pub unit: f64,
}

/// The least factor that makes all of `weights` whole, if they are decimals or simple fractions.
pub fn whole_factor(weights: &[f64]) -> Option<f64> {
    let smallest = weights.iter().fold(f64::INFINITY, |least, weight| weight.abs().min(least));
    let is_whole = |value: f64| {
        (value - value.round()).abs() <= WHOLE_TOLERANCE * value.abs()
            && value.abs() < LARGEST_WHOLE_WEIGHT
    };
    let mut factors = (1..=LARGEST_MULTIPLE).map(|multiple| f64::from(multiple) / smallest);
    factors.find(|factor| weights.iter().all(|weight| is_whole(weight * factor)))
}

impl LinearRow {
    /// A row of whole variables gets whole weights, and if it is an inequality a whole bound.
    pub(super) fn new(
        constraint: usize,
        linear: &Linear,
        slots: &[usize],
        bounds: &[Bounds],
    ) -> Self {
        let local = |&Term { at, weight }: &Term| Term {
            at: slots.partition_point(|&other| other < at),
            weight,
        };
        let mut terms: Vec<Term> = linear.terms.iter().map(local).collect();
        let Linear { mut relation, mut bound, .. } = *linear;
        let weights: Vec<f64> = terms.iter().map(|term| term.weight).collect();
        let are_whole = terms.iter().all(|term| bounds[term.at].whole);
        let factor = if are_whole { whole_factor(&weights) } else { None };
        if let Some(factor) = factor {
            for term in &mut terms {
                term.weight = (term.weight * factor).round();
            }
            bound *= factor;
            if (bound - bound.round()).abs()
                <= WHOLE_BOUND_TOLERANCE + WHOLE_TOLERANCE * bound.abs()
            {
                bound = bound.round();
            }
            match relation {
                Relation::Below => {
                    relation = Relation::AtMost;
                    bound = bound.ceil() - 1.0;
                }
                Relation::AtMost => bound = bound.floor(),
                Relation::Equal => {}
            }
        }
        let changes = terms.iter().map(|term| term.weight.abs() * bounds[term.at].unit());
        let unit = changes.fold(f64::MIN_POSITIVE, f64::max);
        Self { constraint, terms, relation, bound, whole: factor.is_some(), unit }
    }

    pub fn is_equality(&self) -> bool {
        self.relation == Relation::Equal
    }

    pub fn sum(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.weight * x[term.at]).sum()
    }

    /// The size of the numbers that are added, which rounding is in proportion to.
    pub fn magnitude(&self, x: &[f64]) -> f64 {
        let terms: f64 = self.terms.iter().map(|term| (term.weight * x[term.at]).abs()).sum();
        terms + self.bound.abs() + LEAST_MAGNITUDE * self.unit
    }

    /// By how much a `sum` misses the bound, or 0.
    pub fn miss(&self, sum: f64) -> f64 {
        if self.is_equality() { (sum - self.bound).abs() } else { (sum - self.bound).max(0.0) }
    }

    /// An equality may be off by `tolerance`, as a share of the magnitude.
    pub fn holds(&self, x: &[f64], tolerance: f64) -> bool {
        match self.relation {
            Relation::Below => self.sum(x) < self.bound,
            Relation::AtMost => self.sum(x) <= self.bound,
            Relation::Equal => self.miss(self.sum(x)) <= tolerance * self.magnitude(x),
        }
    }
}
