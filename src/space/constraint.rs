//! Constraints on the variables: testing a point, and moving one until it meets them.

use std::sync::Arc;

use super::region::{NoRegion, Region, Requirement};
use super::{Domain, Space};
use crate::formula::{Formula, Linear, Term};
use crate::tour::Roads;

/// The share of a range by which a typed value may be moved, so that rounded values meet an equality.
const TYPING_ERROR: f64 = 1e-4;

#[derive(Debug, Clone)]
pub struct Constraint {
    pub text: String,
    /// As written.
    pub formula: Formula,
    /// The same, or for discrete variables one that forgives rounding.
    pub test: Formula,
}

impl Constraint {
    /// Its comparisons, each as `Some` if it is linear in numeric variables.
    fn requirements(&self, space: &Space) -> Vec<Option<Linear>> {
        let others: Vec<_> = space
            .elements()
            .filter(|(v, _)| !v.domain.is_numeric())
            .map(|(_, slots)| slots)
            .collect();
        let is_numeric = |term: &Term| others.iter().all(|slots| !slots.contains(&term.at));
        let is_usable =
            |linear: &Linear| !linear.terms.is_empty() && linear.terms.iter().all(is_numeric);
        self.formula.requirements().into_iter().map(|linear| linear.filter(is_usable)).collect()
    }

    pub fn is_linear(&self, space: &Space) -> bool {
        self.requirements(space).iter().all(Option::is_some)
    }
}

impl Space {
    /// The error holds the positions of constraints that contradict each other.
    pub(crate) fn constrain(&mut self, constraints: Vec<Constraint>) -> Result<(), Vec<usize>> {
        if let Some(at) = constraints.iter().position(|c| c.test.constant() == Some(0.0)) {
            return Err(vec![at]);
        }
        let mut required = Vec::new();
        for (at, constraint) in constraints.iter().enumerate() {
            let linear_ones = constraint.requirements(self).into_iter().flatten();
            required.extend(linear_ones.map(|linear| Requirement { constraint: at, linear }));
        }
        self.region = match (!required.is_empty()).then(|| Region::new(self, &required)) {
            Some(Ok(region)) => Some(Arc::new(region)),
            Some(Err(NoRegion::Contradiction(culprits))) => return Err(culprits),
            None | Some(Err(NoRegion::Unknown)) => None,
        };
        let is_delicate = |(at, constraint): (usize, &Constraint)| {
            self.region().is_some_and(|region| region.is_delicate(at)) && constraint.is_linear(self)
        };
        self.delicate = constraints.iter().enumerate().map(is_delicate).collect();
        self.constraints = constraints;
        Ok(())
    }

    #[inline]
    pub(crate) fn is_constrained(&self) -> bool {
        !self.constraints.is_empty() || self.roads.is_some()
    }

    /// For a space that is one permutation.
    pub(crate) fn keep_to(&mut self, roads: Roads) {
        self.roads = Some(Arc::new(roads));
    }

    #[inline]
    pub(crate) fn roads(&self) -> Option<&Roads> {
        self.roads.as_deref()
    }

    pub(crate) fn constraint_texts(&self) -> impl Iterator<Item = &str> {
        self.constraints.iter().map(|constraint| constraint.text.as_str())
    }

    /// What the linear constraints leave, if there are any.
    #[inline]
    pub(crate) fn region(&self) -> Option<&Region> {
        self.region.as_deref()
    }

    /// Whether `x` meets the constraints. One that gives NaN is not met.
    #[inline(always)]
    pub(crate) fn allows(&self, x: &[f64]) -> bool {
        (0..self.constraints.len()).all(|at| self.meets(at, x))
            && self.roads().is_none_or(|roads| roads.allows(x))
    }

    #[inline(never)]
    pub(super) fn meets(&self, constraint: usize, x: &[f64]) -> bool {
        self.constraints[constraint].test.value(x, 1.0).abs() > 0.0
            || self.delicate[constraint]
                && self.region().is_some_and(|region| region.nearly_meets(constraint, x))
    }

    /// The constraints that `x` breaks, in backticks.
    pub(crate) fn broken(&self, x: &[f64]) -> String {
        if let Some(fault) = self.roads().and_then(|roads| roads.fault(x)) {
            return format!("the rules of the tour, as it {fault}");
        }
        let broken = self.constraints.iter().enumerate().filter(|(at, _)| !self.meets(*at, x));
        let texts = broken.map(|(_, constraint)| {
            format!("`{}`", crate::wording::phrase::clipped(&constraint.text, 200))
        });
        texts.take(10).collect::<Vec<_>>().join(" and ")
    }

    /// Settles `x` and moves it to a near point that meets the linear constraints, if need be by
    /// way of a feasible `anchor`. Returns whether it then meets all constraints.
    pub(crate) fn repair(&self, anchor: Option<&[f64]>, x: &mut [f64]) -> bool {
        self.repair_holding(&[], anchor, x)
    }

    /// As `repair`, which leaves the slots that are `held` as they are, if it can.
    pub(crate) fn repair_holding(
        &self,
        held: &[usize],
        anchor: Option<&[f64]>,
        x: &mut [f64],
    ) -> bool {
        self.settle(x);
        if self.allows(x) {
            return true;
        }
        let Some(region) = self.region() else { return false };
        let mut scales = vec![0.0; self.dimension];
        for (at, variable) in self.slots().filter(|(_, variable)| variable.domain.is_numeric()) {
            scales[at] = scale(&variable.domain, x[at]);
        }
        self.idle_slots(x).chain(held.iter().copied()).for_each(|slot| scales[slot] = 0.0);
        if let (false, Some(anchor)) = (region.project(x, &scales), anchor) {
            region.approach(anchor, x);
        }
        self.settle(x);
        self.allows(x)
    }

    /// Moves `x` onto the equalities of reals, if its values were only rounded off them.
    pub(crate) fn undo_rounding(&self, x: &mut [f64]) {
        let mut near = x.to_vec();
        let is_close = |near: &[f64]| {
            self.slots().all(|(at, variable)| match &variable.domain {
                real @ Domain::Real { .. } => {
                    (real.fraction_of(near[at]) - real.fraction_of(x[at])).abs() <= TYPING_ERROR
                }
                _ => near[at] == x[at],
            })
        };
        if self.region().is_some_and(Region::is_flat)
            && self.repair(None, &mut near)
            && is_close(&near)
        {
            x.copy_from_slice(&near);
        }
    }
}

/// How far a number near `value` would move over its whole range, at the pace that it has there.
fn scale(domain: &Domain, value: f64) -> f64 {
    match *domain {
        Domain::Real { min, max, log: true } => value * libm::log(max / min),
        Domain::Real { min, max, .. } => max - min,
        _ => domain.resolution(domain.fraction_of(value)).unwrap_or(0.0),
    }
}
