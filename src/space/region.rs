//! The region that linear constraints leave of the box: a point in it, and ways to stay inside.
//!
//! It knows only the variables that the constraints name, and numbers them from 0.

mod centre;
mod lines;
mod project;
mod row;
mod solve;
mod walk;

pub use walk::Stride;

use self::lines::Line;
use self::row::LinearRow;
use self::solve::InteriorOutcome;
use super::{Domain, Space};
use crate::formula::Linear;
use crate::random::Rng;

/// The most constraints that are tested one by one, for a contradiction or a hidden equality.
const MOST_TESTED_CONSTRAINTS: usize = 300;
/// The first point is walked for this many times the steps of a draw, to get it away from the walls.
const BURN_IN: usize = 10;

/// The values that a variable, or the sum of a row, may take.
#[derive(Debug, Clone, Copy)]
struct Bounds {
    low: f64,
    high: f64,
    whole: bool,
}

#[derive(Debug)]
pub struct Region {
    /// Each variable's place in a solution, in order.
    slots: Vec<usize>,
    bounds: Vec<Bounds>,
    rows: Vec<LinearRow>,
    /// Directions that keep the equalities: whole ones, and those that move only reals.
    whole_lines: Vec<Line>,
    real_lines: Vec<Line>,
    /// Real directions that follow the region's shape, however thin it is.
    axes: Vec<Line>,
    /// A point inside, and how far every wall can be kept from at once.
    point: Vec<f64>,
    room: f64,
}

/// A linear comparison of numeric variables, which a region's points must meet.
pub struct Requirement {
    /// The position in the spec of the constraint that it is part of.
    pub constraint: usize,
    pub linear: Linear,
}

/// Why there is no region.
pub enum NoRegion {
    /// These constraints cannot all hold, and any fewer of them can.
    Contradiction(Vec<usize>),
    /// The solver gave up.
    Unknown,
}

impl Bounds {
    fn of(domain: &Domain) -> Self {
        let [low, high] = domain.ends();
        Self { low, high, whole: !matches!(domain, Domain::Real { .. }) }
    }

    fn width(self) -> f64 {
        self.high - self.low
    }

    /// The step that counts as 1 in a linear program, whose tolerances are absolute.
    fn unit(self) -> f64 {
        if self.whole { 1.0 } else { self.width().min(1.0) }
    }
}

impl Region {
    pub fn new(space: &Space, required: &[Requirement]) -> Result<Self, NoRegion> {
        let mut slots: Vec<usize> =
            required.iter().flat_map(|each| &each.linear.terms).map(|term| term.at).collect();
        slots.sort_unstable();
        slots.dedup();
        let named = space.slots().filter(|(at, _)| slots.binary_search(at).is_ok());
        let bounds: Vec<Bounds> = named.map(|(_, variable)| Bounds::of(&variable.domain)).collect();
        let row =
            |each: &Requirement| LinearRow::new(each.constraint, &each.linear, &slots, &bounds);
        let written: Vec<LinearRow> = required.iter().map(row).collect();
        let mut rows = written.clone();
        let (point, room) = match solve::interior(&bounds, &mut rows) {
            InteriorOutcome::Point { x, margin } => (x, margin),
            InteriorOutcome::Infeasible => {
                return Err(NoRegion::Contradiction(culprits(&bounds, &written)));
            }
            InteriorOutcome::Unknown => return Err(NoRegion::Unknown),
        };
        let lines::Basis { whole: whole_lines, real: real_lines } = lines::basis(&bounds, &rows);
        let mut region =
            Self { slots, bounds, rows, whole_lines, real_lines, axes: Vec::new(), point, room };
        // The solver's tolerance is far looser than ours.
        let mut point = region.point.clone();
        let widths: Vec<f64> = region.bounds.iter().map(|bounds| bounds.width()).collect();
        if !region.project_local(&mut point, &widths) {
            return Err(NoRegion::Unknown);
        }
        if !region.whole_lines.is_empty() {
            region.walk(&mut point, BURN_IN * region.mixing_steps(), &mut Rng::new(0));
        }
        region.axes = region.centre(&mut point);
        Ok(Self { point, ..region })
    }

    pub fn slots(&self) -> &[usize] {
        &self.slots
    }

    pub fn has_equalities(&self) -> bool {
        self.rows.iter().any(LinearRow::is_equality)
    }

    /// Whether reals must meet an equality, which no random point does.
    pub fn is_flat(&self) -> bool {
        self.rows.iter().any(|row| row.is_equality() && !row.whole)
    }

    /// How many dimensions the equalities take away.
    pub fn rank(&self) -> usize {
        self.slots.len() - self.whole_lines.len() - self.real_lines.len()
    }

    /// Whether a constraint has an equality, written or implied, that rounding can break.
    pub fn is_delicate(&self, constraint: usize) -> bool {
        self.rows.iter().any(|row| row.constraint == constraint && row.is_equality() && !row.whole)
    }

    /// Whether `x` meets a constraint's rows, its equalities up to rounding.
    pub fn nearly_meets(&self, constraint: usize, x: &[f64]) -> bool {
        let local = self.gather(x);
        let mut rows = self.rows.iter().filter(|row| row.constraint == constraint);
        rows.all(|row| row.holds(&local, row::EQUALITY_TOLERANCE))
    }

    /// Whether a move from `x` to `z` changes the region's variables, and ends inside it.
    pub fn is_entered(&self, x: &[f64], z: &[f64]) -> bool {
        let local = self.gather(z);
        self.slots.iter().any(|&slot| x[slot] != z[slot])
            && self.rows.iter().all(|row| row.holds(&local, row::EQUALITY_TOLERANCE))
    }

    fn gather(&self, x: &[f64]) -> Vec<f64> {
        self.slots.iter().map(|&slot| x[slot]).collect()
    }

    fn scatter(&self, local: &[f64], x: &mut [f64]) {
        for ((&slot, value), bounds) in self.slots.iter().zip(local).zip(&self.bounds) {
            x[slot] = value.clamp(bounds.low, bounds.high) + 0.0;
        }
    }
}

/// Drops each constraint without which the others still contradict (Chinneck's deletion filter).
fn culprits(bounds: &[Bounds], rows: &[LinearRow]) -> Vec<usize> {
    let mut kept: Vec<usize> = rows.iter().map(|row| row.constraint).collect();
    kept.dedup();
    for constraint in kept.clone().into_iter().take(MOST_TESTED_CONSTRAINTS) {
        let is_other =
            |row: &&LinearRow| row.constraint != constraint && kept.contains(&row.constraint);
        let mut others: Vec<LinearRow> = rows.iter().filter(is_other).cloned().collect();
        if matches!(solve::interior(bounds, &mut others), InteriorOutcome::Infeasible) {
            kept.retain(|&other| other != constraint);
        }
    }
    kept
}

#[cfg(test)]
mod tests;
