//! What a sample has shown of a point: the moments and extremes of its objective, outputs and slacks.

use super::rows::Rows;
use super::{Reading, Sample, Sampler};
use crate::calls::FailedCalls;
use crate::diagnostics::Result;
use crate::goal::{Goal, Row};
use crate::stats::{self, Interval, Moments, Skewness};

/// The relative error within which a sample's spread is that of values that are all 0 or 1.
const YES_OR_NO_TOLERANCE: f64 = 1e-9;

/// What a sample has shown of a point.
#[derive(Debug, Clone, Default)]
pub struct Evidence {
    /// It has no outputs or slacks if no call worked. A figure's column is that of its pseudo-values,
    /// with its estimate as their mean.
    pub row: Row<ObservedColumn>,
    pub failed: FailedCalls,
    /// Kept only if the goal needs them.
    pub runs: Rows,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct ObservedColumn {
    pub moments: Moments,
    pub skewness: Skewness,
    /// None without values, and for the batch means of a path.
    pub extremes: Option<Extremes>,
}

#[derive(Debug, Clone, Copy)]
pub struct Extremes {
    pub least: f64,
    pub greatest: f64,
    /// Whether any value lies between them.
    pub has_others: bool,
}

impl ObservedColumn {
    pub fn of(values: &[f64]) -> Self {
        let moments = Moments::of(values);
        let extremes = (!values.is_empty()).then(|| {
            let Interval { low: least, high: greatest } = stats::range(values);
            Extremes {
                least,
                greatest,
                has_others: values.iter().any(|&v| least < v && v < greatest),
            }
        });
        Self { moments, skewness: Skewness::of(values, &moments), extremes }
    }

    /// Whether it holds 0 and 1 and nothing else, which its mean and spread give away.
    pub fn is_yes_or_no(&self) -> bool {
        let Moments { count, mean, root } = self.moments;
        let squares = count as f64 * mean * (1.0 - mean);
        squares > 0.0 && (root * root / squares - 1.0).abs() < YES_OR_NO_TOLERANCE
    }

    /// The distance between its values, if it is known to have just two. Two draws always do.
    pub fn jump(&self) -> Option<f64> {
        let ends = self.extremes.filter(|ends| !ends.has_others && self.moments.count > 2)?;
        Some(ends.greatest - ends.least)
    }

    pub fn merge(&mut self, other: Self) {
        let parts = [(self.skewness, self.moments), (other.skewness, other.moments)];
        self.moments.merge(other.moments);
        self.skewness = Skewness::merged(parts, &self.moments);
        self.extremes = match (self.extremes, other.extremes) {
            (Some(a), Some(b)) => {
                Self::of(&[a.least, a.greatest, b.least, b.greatest]).extremes.map(|all| Extremes {
                    has_others: all.has_others || a.has_others || b.has_others,
                    ..all
                })
            }
            (a, b) => a.or(b),
        };
    }
}

impl Evidence {
    pub fn of(rows: Rows, goal: &Goal, x: &[f64]) -> Self {
        let mut row = rows.columns().map(|values| ObservedColumn::of(values));
        for (at, figure) in goal.figures() {
            if let Some((column, sampled)) = row.get_mut(at).zip(figure.on(x, rows.columns())) {
                let runs = ObservedColumn::of(sampled.pseudo_values.as_deref().unwrap_or_default());
                *column = ObservedColumn { moments: sampled.moments(), ..runs };
            }
        }
        Self {
            row,
            failed: rows.failed(),
            runs: if goal.needs_runs() { rows } else { Rows::default() },
        }
    }

    /// Takes in a later sample of `x`.
    pub fn merge(&mut self, other: Self, goal: &Goal, x: &[f64]) {
        if goal.needs_runs() && self.failed.calls == 0 {
            return *self = other;
        } else if goal.needs_runs() {
            self.runs.append(&other.runs);
            return *self = Self::of(std::mem::take(&mut self.runs), goal, x);
        }
        self.row.absorb(&other.row, |ours, theirs| ours.merge(*theirs));
        self.failed.add(other.failed);
    }

    /// Of the objective.
    pub fn moments(&self) -> Moments {
        self.row.objective.moments
    }

    pub fn slacks(&self) -> Vec<Moments> {
        self.row.slacks.iter().map(|column| column.moments).collect()
    }
}

impl Sampler<'_> {
    pub fn evidence(&mut self, x: &[f64], sample: Sample) -> Result<Reading<Evidence>> {
        let goal = self.problem.goal();
        let mut evidence = Evidence::default();
        for part in sample.parts(goal)? {
            let Some(rows) = self.rows(x, part)? else { return Ok(Reading::Infeasible) };
            evidence.merge(Evidence::of(rows, goal, x), goal, x);
        }
        Ok(Reading::Value(evidence))
    }
}
