//! Finds a point well inside a region by linear programming, with microlp.

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::{Bounds, LinearRow, MOST_TESTED_CONSTRAINTS};
use crate::formula::{Relation, Term};

/// Bounds the work on integers without looking at the clock.
const NODES: u64 = 20_000;
/// A margin under this is none.
const NO_MARGIN: f64 = 1e-9;
/// The relative gap to the best margin at which the search among integers ends. Any fair one will
/// do.
const MARGIN_GAP: f64 = 0.5;

pub enum InteriorOutcome {
    /// `margin` is in the units of each row.
    Point {
        x: Vec<f64>,
        margin: f64,
    },
    Infeasible,
    Unknown,
}

/// What a program keeps as far from as it can.
#[derive(Clone, Copy, PartialEq)]
enum Walls {
    Rows,
    Row(usize),
    /// The reals' bounds, and the rows that have reals. Only here do integers stay whole.
    OfReals,
}

/// Also turns into equalities the rows that can only just hold, as `a <= 1` does beside `a >= 1`.
pub(super) fn interior(bounds: &[Bounds], rows: &mut [LinearRow]) -> InteriorOutcome {
    // The solver could take long to see that an even sum is never odd.
    if rows.iter().any(|row| row.whole && row.bound.fract() != 0.0) {
        return InteriorOutcome::Infeasible;
    }
    let is_tight = |rows: &[LinearRow], walls| match solve(bounds, rows, walls) {
        InteriorOutcome::Point { margin, .. } => margin < NO_MARGIN,
        _ => false,
    };
    if rows.len() <= MOST_TESTED_CONSTRAINTS && is_tight(rows, Walls::Rows) {
        for at in 0..rows.len() {
            match rows[at].relation {
                Relation::Equal => {}
                _ if !is_tight(rows, Walls::Row(at)) => {}
                Relation::Below => return InteriorOutcome::Infeasible,
                Relation::AtMost => rows[at].relation = Relation::Equal,
            }
        }
    }
    solve(bounds, rows, Walls::OfReals)
}

fn solve(bounds: &[Bounds], rows: &[LinearRow], walls: Walls) -> InteriorOutcome {
    let mut program = Problem::new(OptimizationDirection::Maximize);
    let margin = program.add_var(1.0, (0.0, 1.0));
    let mut variables = Vec::new();
    for range in bounds {
        let low = range.low / range.unit();
        let high = range.high / range.unit();
        let fits = low.abs().max(high.abs()) < f64::from(i32::MAX);
        let variable = match range.whole && fits && walls == Walls::OfReals {
            true => program.add_integer_var(0.0, (low as i32, high as i32)),
            false => program.add_var(0.0, (low, high)),
        };
        if !range.whole && walls == Walls::OfReals {
            program.add_constraint([(variable, 1.0), (margin, -1.0)], ComparisonOp::Ge, low);
            program.add_constraint([(variable, 1.0), (margin, 1.0)], ComparisonOp::Le, high);
        }
        variables.push(variable);
    }
    for (at, row) in rows.iter().enumerate() {
        let term =
            |&Term { at, weight }: &Term| (variables[at], weight * bounds[at].unit() / row.unit);
        let is_wall = !row.is_equality()
            && match walls {
                Walls::Rows => true,
                Walls::Row(only) => at == only,
                Walls::OfReals => !row.whole,
            };
        let terms: Vec<_> =
            row.terms.iter().map(term).chain(is_wall.then_some((margin, 1.0))).collect();
        let op = if row.is_equality() { ComparisonOp::Eq } else { ComparisonOp::Le };
        program.add_constraint(terms, op, row.bound / row.unit);
    }
    let mut options = SolveOptions::default();
    options.node_limit = Some(NODES);
    options.mip_gap = MARGIN_GAP;
    match program.solve_with(options).map(|outcome| outcome.into_solution()) {
        Ok(Ok(solution)) => {
            let value = |(&variable, range): (_, &Bounds)| {
                let value =
                    (solution.var_value(variable) * range.unit()).clamp(range.low, range.high);
                if range.whole { value.round() } else { value }
            };
            InteriorOutcome::Point {
                x: variables.iter().zip(bounds).map(value).collect(),
                margin: solution.var_value(margin),
            }
        }
        Err(microlp::Error::Infeasible) => InteriorOutcome::Infeasible,
        _ => InteriorOutcome::Unknown,
    }
}
