//! Solutions, the spaces they live in, and moves between them.
//!
//! A solution is a slice of floats: one for each real or integer variable, the position (from 0)
//! of the value of each choice or stepped variable, and `size` of them (from 1) for each
//! permutation. A vector is a variable for each element, and a fixed variable has no place.

mod alternatives;
mod as_run;
mod change;
mod condition;
mod constraint;
mod domain;
mod drawn;
mod feasible;
mod graph;
mod index;
mod json;
mod labels;
mod moves;
mod neighborhood;
mod parameter;
mod parse;
mod region;
mod stepped;
mod text;
mod variable;

pub use alternatives::ROW_LABEL;
pub use condition::When;
pub use constraint::Constraint;
pub use domain::{Domain, Ladder};
pub use drawn::DrawnInput;
pub use feasible::FeasibleDraws;
pub use graph::{Graph, GraphFault};
pub use index::PointIndex;
pub use moves::{Boundary, gaussian_step, nudge};
pub use neighborhood::{Neighborhood, Proposal};
pub use parameter::Parameter;
pub use region::{Region, Stride};
pub use stepped::Stepped;
pub use variable::{Variable, is_name};

use std::sync::Arc;

use self::condition::Condition;
use crate::diagnostics::{Error, Result, limits};
pub use crate::permutation::{Move, Reorder};
use crate::random::Rng;
use crate::tour::Roads;

/// The set of solutions: named variables, and the constraints among them.
#[derive(Debug, Clone)]
pub struct Space {
    declared: Vec<Variable>,
    /// Those of them that are not fixed.
    variables: Vec<Variable>,
    dimension: usize,
    /// They have no place in a solution.
    drawn: Vec<DrawnInput>,
    /// Each after those that govern its inputs.
    conditions: Vec<Condition>,
    constraints: Vec<Constraint>,
    /// For each constraint, whether the region judges it where rounding fails its formula.
    delicate: Vec<bool>,
    region: Option<Arc<Region>>,
    /// Only a tour with missing arcs or fixed edges has these.
    roads: Option<Arc<Roads>>,
}

impl Space {
    /// A space of these variables. A solution holds their values in this order.
    ///
    /// # Errors
    /// If there is no variable, a name is empty or repeated, or a range is empty.
    pub fn new(variables: Vec<Variable>) -> Result<Self, Error> {
        let declared = variables;
        declared.iter().try_for_each(Variable::validate)?;
        let variables: Vec<Variable> = declared.iter().filter(|v| v.width() > 0).cloned().collect();
        if variables.is_empty() {
            return Err(Error::input("a problem needs at least one variable"));
        }
        let dimension = variables.iter().map(Variable::width).sum();
        if dimension > limits::DIMENSION {
            return Err(Error::input(format!("a solution would hold {dimension} numbers"))
                .help(format!("the limit is {}", limits::DIMENSION)));
        }
        let space = Self {
            declared,
            variables,
            dimension,
            drawn: Vec::new(),
            conditions: Vec::new(),
            constraints: Vec::new(),
            delicate: Vec::new(),
            region: None,
            roads: None,
        };
        if !space.has_sound_columns() {
            return Err(Error::input("the columns of the alternatives do not fit their rows"));
        }
        space.check_names().map(|()| space)
    }

    fn check_names(&self) -> Result<()> {
        let mut taken = std::collections::HashSet::new();
        let vectors = self.parameters().filter(Parameter::is_vector).map(|vector| vector.name());
        let mut names = vectors.chain(self.declared.iter().map(|variable| variable.name.as_str()));
        names.find(|name| !taken.insert(*name)).map_or(Ok(()), |name| {
            Err(Error::input(format!("two variables are named `{name}`"))
                .help("give each variable its own name"))
        })
    }

    /// All the variables, from which `new` makes this space again.
    pub(crate) fn declared(&self) -> &[Variable] {
        &self.declared
    }

    /// The variables that are searched.
    pub(crate) fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The Euclidean distance, with each number's range as 1, and any other difference as 1 too.
    pub(crate) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let square = |(slot, variable): (usize, &Variable)| {
            let domain = &variable.domain;
            if domain.is_numeric() {
                let gap = domain.fraction_of(a[slot]) - domain.fraction_of(b[slot]);
                return gap * gap;
            }
            (slot..slot + variable.width()).filter(|&at| a[at] != b[at]).count() as f64
        };
        self.slots().map(square).sum::<f64>().sqrt()
    }

    /// Each variable, with the position of its first number in a solution.
    pub(crate) fn slots(&self) -> impl Iterator<Item = (usize, &Variable)> {
        self.variables.iter().scan(0, |next, variable| {
            *next += variable.width();
            Some((*next - variable.width(), variable))
        })
    }

    /// How many numbers a solution holds.
    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of points, constraints aside. None with a real variable; it may overflow to infinity.
    pub(crate) fn size(&self) -> Option<f64> {
        self.variables.iter().map(|variable| variable.domain.size()).product()
    }

    /// The values of its only variable, if the space is one integer or choice variable.
    #[inline]
    pub(crate) fn line(&self) -> Option<Ladder> {
        match &self.variables[..] {
            [only] => only.domain.ladder(),
            _ => None,
        }
    }

    pub(crate) fn all(&self, test: impl Fn(&Domain) -> bool) -> bool {
        self.variables.iter().all(|variable| test(&variable.domain))
    }

    /// Whether it is one permutation, in which any order is allowed that its `roads` allow.
    pub(crate) fn is_free_permutation(&self) -> bool {
        matches!(&self.variables[..], [only] if only.domain.is_permutation())
            && self.is_unconstrained()
    }

    /// Whether every point within the variables' ranges is a solution.
    pub(crate) fn is_unconstrained(&self) -> bool {
        self.constraints.is_empty() && !self.has_conditions()
    }

    /// Whether any variable is a real or an integer.
    pub(crate) fn has_numbers(&self) -> bool {
        self.variables.iter().any(|variable| variable.domain.is_numeric())
    }

    /// Whether `x` lies in every variable's domain, has its idle variables at rest, and meets the
    /// constraints.
    pub(crate) fn contains(&self, x: &[f64]) -> bool {
        within(&self.variables, x) && self.is_settled(x) && self.allows(x)
    }

    /// Point number `index` of a finite space, constraints aside.
    pub(crate) fn point(&self, mut index: u64) -> Vec<f64> {
        let mut digit = |base: u64| {
            let digit = index % base;
            index /= base;
            digit
        };
        let mut x = Vec::with_capacity(self.dimension);
        for (at, variable) in self.slots() {
            match variable.domain.ladder() {
                Some(Ladder { first, count }) => x.push(first + digit(count) as f64),
                // A permutation, by inserting each item among those before it.
                None => {
                    for item in 1..=variable.width() as u64 {
                        x.insert(at + digit(item) as usize, item as f64);
                    }
                }
            }
        }
        x
    }

    /// Every feasible point, if there are at most `most`, among at most `listed` in all.
    pub(crate) fn feasible_points(&self, listed: f64, most: usize) -> Option<Vec<Vec<f64>>> {
        let size = self.size().filter(|&size| size <= listed)?;
        let allowed = (0..size as u64).map(|i| self.point(i)).filter(|x| self.contains(x));
        Some(allowed.take(most + 1).collect()).filter(|points: &Vec<_>| points.len() <= most)
    }

    /// A uniform point, constraints aside. Log-scale variables are uniform in their logarithm.
    #[inline(always)]
    pub(crate) fn draw(&self, rng: &mut Rng, out: &mut [f64]) {
        let mut at = 0;
        for variable in &self.variables {
            at += variable.domain.draw(rng, &mut out[at..]);
        }
        self.settle(out);
    }
}

/// Whether `x` holds a value from each variable's domain, and no more.
pub fn within(variables: &[Variable], mut x: &[f64]) -> bool {
    let mut fits = |variable: &Variable| {
        x.split_off(..variable.width()).is_some_and(|part| variable.domain.contains(part))
    };
    variables.iter().all(&mut fits) && x.is_empty()
}

/// Whether two solutions are the same point. For a few numbers this beats a call to `memcmp`.
#[inline]
pub fn same(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

/// Copies a solution. For one number this beats a call to `memcpy`.
#[inline]
pub fn copy(from: &[f64], to: &mut [f64]) {
    match (from, to) {
        ([from], [to]) => *to = *from,
        (from, to) => to.copy_from_slice(from),
    }
}

#[cfg(test)]
mod tests;
