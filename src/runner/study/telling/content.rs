//! Whether two rows say the same, and what one says in words.

use crate::calls::{Outcome, Told};
use crate::problem::Instance;
use crate::wording::number;
use crate::wording::phrase::clipped;

/// The last bits of a float that may differ when a table is saved again. Eight digits remain.
const LOST_BITS: u32 = 24;

/// What a row says, less the digits that a spreadsheet may drop.
#[derive(PartialEq, Eq, Hash, Clone)]
pub enum Content<'a> {
    Run { x: Vec<u64>, values: Vec<u64>, is_infeasible: bool },
    LeftOut(&'a str),
}

pub fn coarse(numbers: &[f64]) -> Vec<u64> {
    numbers.iter().map(|value| (value.to_bits() + (1 << (LOST_BITS - 1))) >> LOST_BITS).collect()
}

fn values_of(outcome: &Outcome) -> &[f64] {
    match outcome.row() {
        Some(row) if row.outputs.is_empty() => std::slice::from_ref(&row.objective),
        Some(row) => &row.outputs,
        None => &[],
    }
}

pub fn content(told: &Told) -> Content<'_> {
    match told {
        Told::LeftOut { cells, .. } => Content::LeftOut(cells),
        Told::Run { x, outcome } => Content::Run {
            x: coarse(x),
            values: coarse(values_of(outcome)),
            is_infeasible: *outcome == Outcome::Infeasible,
        },
    }
}

pub fn in_words(told: &Told, problem: &Instance) -> String {
    let (x, outcome) = match told {
        Told::Run { x, outcome } => (x, outcome),
        Told::LeftOut { cells, .. } => return clipped(cells, 200),
    };
    let values: Vec<String> =
        values_of(outcome).iter().map(|value| number::exact(*value)).collect();
    let results = match outcome {
        Outcome::Outputs(_) => clipped(&values.join(", "), 200),
        Outcome::Infeasible => "`infeasible`".into(),
        Outcome::Failed(_) => "`failed`".into(),
    };
    format!("{results} at {}", problem.facts.space.quote(x))
}
