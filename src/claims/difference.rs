//! The paired difference between two solutions in any mean or figure, from runs on the same scenarios.

use super::assessor::figure_gain;
use super::gain::{Pair, gain_of};
use super::{Doubts, Estimate, Witnesses};
use crate::goal::{Column, Figure, Goal, Sense};
use crate::problem::Instance;
use crate::sampler::{Evidence, ObservedColumn};
use crate::stats::{Interval, Level};

/// Follows a sentence that says at which solutions calls have failed.
pub const AFTER_FAILURES: &str = "The figures there are of the runs that worked, which may be the easy ones, and a change counts only the scenarios in which both sides worked.";

/// Something that a solution has over all runs.
#[derive(Clone, Copy)]
pub enum Quantity<'a> {
    Mean(Column),
    Figure(&'a Figure),
}

/// One of two solutions.
#[derive(Clone, Copy)]
pub struct Compared<'a> {
    pub x: &'a [f64],
    /// With its runs.
    pub evidence: &'a Evidence,
    pub witnesses: &'a Witnesses,
    /// Of the quantity.
    pub estimate: Estimate,
}

impl<'a> Quantity<'a> {
    pub fn of(goal: &'a Goal, column: Column) -> Self {
        goal.figure(column).map_or(Self::Mean(column), Self::Figure)
    }

    /// Its value at the first solution, less that at the second.
    pub fn difference(
        self,
        problem: &Instance,
        sides @ [ours, theirs]: [Compared<'_>; 2],
        level: Level,
    ) -> Estimate {
        if ours.x == theirs.x || ours.estimate.is_exact && theirs.estimate.is_exact {
            return Estimate::exact(gain_of(Sense::Max, ours.estimate.mean, theirs.estimate.mean));
        }
        let column = match self {
            Self::Mean(column) => column,
            Self::Figure(figure) => {
                let sides = sides.map(|side| (side.x, side.witnesses, side.evidence));
                return figure_gain(problem, figure, Sense::Max, sides, level);
            }
        };
        let runs = ours.evidence.runs.column(column).zip(theirs.evidence.runs.column(column));
        let gains: Vec<f64> =
            runs.filter_map(|(ours, theirs)| Some(gain_of(Sense::Max, ours?, theirs?))).collect();
        let [ours, theirs] =
            sides.map(|side| side.evidence.row.get(column).copied().unwrap_or_default());
        let pair = Pair { column, ours, theirs, gains: ObservedColumn::of(&gains) };
        let found =
            pair.gain(Sense::Max, level, sides.map(|side| side.witnesses), &mut Doubts::default());
        let is_rounding =
            |ends: Interval| ends.contains(0.0) && ends.width() <= 4.0 * pair.rounding();
        match found.interval.is_some_and(is_rounding) {
            true => Estimate { mean: 0.0, interval: Some(Interval::at(0.0)), ..found },
            false => found,
        }
    }
}
