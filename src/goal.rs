//! What is wanted of a problem: an objective, and constraints on the means of its outputs.
//!
//! The [`Goal`] turns the values that one observation gives into a [`Row`]. Nothing else does.

mod constraint;
mod row;

use serde::{Deserialize, Serialize};

pub use constraint::{ChanceSlacks, OutputConstraint, Score};
pub use row::{Column, Row, RowShape};

use crate::formula::{Compiler, Ends, Formula, Slack};
use crate::wording::{number, phrase};

/// The direction of an objective.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    /// Lower is better.
    Min,
    /// Higher is better.
    Max,
}

impl Sense {
    /// The factor that turns a value into a loss, of which less is better, and back.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Min { 1.0 } else { -1.0 }
    }
}

pub struct Goal {
    pub sense: Sense,
    pub outputs: Vec<String>,
    pub constraints: Vec<OutputConstraint>,
    /// None where an observation is one number, which is the objective.
    pub formulas: Option<Row<ColumnFormula>>,
    /// Whether they draw their own noise. If not, they read the outputs after a solution's numbers.
    pub are_drawn: bool,
}

pub struct ColumnFormula {
    pub formula: Formula,
    pub ends: Option<Ends>,
}

impl Goal {
    pub fn plain(sense: Sense) -> Self {
        Self {
            sense,
            outputs: Vec::new(),
            constraints: Vec::new(),
            formulas: None,
            are_drawn: false,
        }
    }

    /// The `outputs` are marked as such in `compiler`.
    pub fn new(
        sense: Sense,
        outputs: Vec<String>,
        objective: Formula,
        slacks: Vec<Slack>,
        compiler: &Compiler,
    ) -> Self {
        let formulas = Row {
            objective,
            outputs: outputs.iter().filter_map(|name| compiler.value_of(name)).collect(),
            slacks: slacks.iter().map(|slack| slack.formula.clone()).collect(),
        };
        let formulas = formulas
            .map(|formula| ColumnFormula { ends: formula.ends(), formula: formula.clone() });
        let constraint = |(Slack { text, strict, .. }, column): (Slack, &ColumnFormula)| {
            let chance = column.ends.as_ref().and_then(ChanceSlacks::of);
            OutputConstraint { text, strict, chance }
        };
        let constraints = slacks.into_iter().zip(&formulas.slacks).map(constraint).collect();
        Self { sense, outputs, constraints, formulas: Some(formulas), are_drawn: false }
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.formulas.is_none()
    }

    pub fn shape(&self) -> RowShape {
        RowShape { outputs: self.outputs.len(), slacks: self.constraints.len() }
    }

    pub fn formula(&self, column: Column) -> Option<&ColumnFormula> {
        self.formulas.as_ref()?.get(column)
    }

    pub fn all_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.formulas.iter().flat_map(Row::iter).map(|column| &column.formula)
    }

    /// The row of an observation at `x` that gave these `values`: one for each output, or without
    /// outputs just one. The error completes "the simulator ...".
    pub fn row(&self, x: &[f64], values: &[f64]) -> Result<Row, String> {
        if values.len() != self.outputs.len().max(1) {
            return Err(format!("gave {}", phrase::counted(values.len() as u64, "value")));
        }
        let Some(formulas) = &self.formulas else {
            let row = values[0].is_finite().then(|| Row::plain(values[0]));
            return row
                .ok_or_else(|| format!("gave `{}`, which is not a finite number", values[0]));
        };
        let inputs = [x, values].concat();
        let row = formulas.map(|column| column.formula.value(&inputs, 1.0));
        let Some((title, fault)) = self.first_fault(&row, std::slice::from_ref) else {
            return Ok(row);
        };
        let given = self.outputs.iter().zip(values);
        let given = given.map(|(name, &value)| format!("{name} = {}", number::short(value)));
        let given = phrase::clipped(&given.collect::<Vec<_>>().join(", "), 400);
        Err(format!("gave {given}, so that {title} is {fault}"))
    }

    /// The first number that is not finite, and its column's title. Outputs come before what is made of them.
    pub fn first_fault<T>(&self, row: &Row<T>, numbers: fn(&T) -> &[f64]) -> Option<(String, f64)> {
        row.columns().skip(1).chain([Column::Objective]).find_map(|column| {
            let fault = numbers(row.get(column)?).iter().find(|number| !number.is_finite())?;
            Some((self.title(column), *fault))
        })
    }

    pub fn score(&self, row: &Row) -> Score {
        Score::new(&self.constraints, self.sense.sign() * row.objective, row.slacks.iter().copied())
    }

    /// What messages call a column.
    pub fn title(&self, column: Column) -> String {
        match column {
            Column::Objective => "the objective".into(),
            Column::Output(at) => format!("the output `{}`", self.outputs[at]),
            Column::Slack(at) => format!("the slack of `{}`", self.constraints[at].text),
        }
    }

    /// A warning for the objective and each constraint that divides by an output.
    pub fn ratio_warnings(&self) -> Vec<String> {
        let columns = self.formulas.iter().flat_map(Row::columns);
        let subject = |column: Column| match column {
            _ if !self.formula(column)?.formula.divides_by_output() => None,
            Column::Objective => Some("the objective".to_owned()),
            Column::Output(_) => None,
            Column::Slack(at) => Some(format!("`{}`", self.constraints[at].text)),
        };
        let warning = |subject| {
            format!(
                "{subject} divides by an output, so it is a mean of ratios, which may differ from the ratio of the means; to bound that, multiply out, as in `sold >= 0.95 * demand`"
            )
        };
        columns.filter_map(subject).map(warning).collect()
    }

    /// Whether a column is the same in every scenario, by its formula alone.
    pub fn is_certain(&self, column: Column) -> bool {
        self.formula(column).is_some_and(|ColumnFormula { formula, .. }| {
            !formula.is_random() && (self.are_drawn || !formula.names_outputs())
        })
    }
}
