//! What is wanted of a problem: an objective and constraints, each a mean or a [`Figure`].
//!
//! The [`Goal`] turns the values that one observation gives into a [`Row`]. Nothing else does.

mod bounded;
mod builder;
mod constraint;
mod data;
mod figure;
mod objectives;
mod outputs;
mod row;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use bounded::Bounded;
pub use builder::{GoalFormulas, Wanted, WantedSlack};
pub use constraint::{ChanceSlacks, OutputConstraint, Score};
pub use data::{DataAxis, DataPoint, DataSeries, FitData};
pub use figure::{Figure, SampledFigure, Term};
pub use objectives::{Objective, Objectives};
pub use outputs::{NamedOutput, element_name, named_outputs};
pub use row::{Column, Row, RowShape};

use crate::formula::{Ends, Formula};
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

    pub(crate) fn verb(self) -> &'static str {
        if self == Self::Min { "minimize" } else { "maximize" }
    }
}

pub struct Goal {
    pub sense: Sense,
    /// None if there is one. Otherwise "the objective", and the `sense`, are those of the first.
    pub objectives: Option<Objectives>,
    pub outputs: Vec<String>,
    pub constraints: Vec<OutputConstraint>,
    /// For each constraint, the text of any side that is shown beside its slack.
    pub sides: Vec<Option<(String, Shown)>>,
    pub measures: Vec<Measure>,
    /// What the objective is the distance from, if it is a fit.
    pub data: Option<FitData>,
    /// Of the outputs that have one, by name.
    pub units: BTreeMap<String, String>,
    /// None where an observation is one number, which is the objective.
    pub formulas: Option<Row<ColumnFormula>>,
    /// Whether they draw their own noise. If not, they read the outputs after the other inputs.
    pub are_drawn: bool,
}

pub struct ColumnFormula {
    pub formula: Formula,
    pub ends: Option<Ends>,
    /// None if it is the column's mean that is wanted.
    pub figure: Option<Figure>,
}

pub struct Measure {
    pub name: String,
    pub figure: Figure,
}

/// Where the value of a constraint's side comes from.
pub enum Shown {
    /// The other side is this formula of the variables.
    FromSlack {
        limit: Formula,
        is_greater: bool,
    },
    Own(Figure),
}

impl ColumnFormula {
    /// What a row holds for this `value` of its formula. A ratio of means may have none in a single run.
    pub fn kept(&self, value: f64) -> f64 {
        if self.figure.is_some() && !value.is_finite() { 0.0 } else { value }
    }
}

impl Goal {
    pub fn plain(sense: Sense) -> Self {
        Self {
            sense,
            objectives: None,
            outputs: Vec::new(),
            constraints: Vec::new(),
            sides: Vec::new(),
            measures: Vec::new(),
            data: None,
            units: BTreeMap::new(),
            formulas: None,
            are_drawn: false,
        }
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.formulas.is_none()
    }

    pub fn shape(&self) -> RowShape {
        let arguments = self.formulas.as_ref().map_or(0, |row| row.arguments.len());
        RowShape { outputs: self.outputs.len(), slacks: self.constraints.len(), arguments }
    }

    pub fn figure(&self, column: Column) -> Option<&Figure> {
        self.formula(column)?.figure.as_ref()
    }

    /// The column of each objective.
    pub fn objective_columns(&self) -> impl Iterator<Item = Column> {
        let further = self.objectives.iter().flat_map(|all| all.columns().skip(1));
        [Column::Objective].into_iter().chain(further.map(|(column, _)| column))
    }

    /// The objectives and the slacks, as far as they are figures.
    pub fn figures(&self) -> impl Iterator<Item = (Column, &Figure)> {
        let slacks = (0..self.constraints.len()).map(Column::Slack);
        let columns = self.objective_columns().chain(slacks);
        columns.filter_map(|column| Some((column, self.figure(column)?)))
    }

    /// The objectives that are figures, and the measures, each with what messages call it.
    pub fn reported_figures(&self) -> impl Iterator<Item = (String, &Figure)> {
        self.objective_columns()
            .filter_map(|column| Some((self.title(column), self.figure(column)?)))
            .chain(self.measures.iter().map(|each| (format!("`{}`", each.name), &each.figure)))
    }

    /// Whether the level of a slack's or an objective's column counts, and not only its differences.
    pub fn has_limit(&self, column: Column) -> bool {
        let mut several = self.objectives.iter().flat_map(Objectives::columns);
        matches!(column, Column::Slack(_))
            || several.any(|(at, own)| at == column && own.limit.is_some())
    }

    /// The runs that each point of a front takes, to be worth confirming. A verdict needs more than
    /// its fewest, as a search aims only a little inside a constraint.
    pub fn fewest_runs_in_a_front(&self) -> u64 {
        const FOR_AN_INTERVAL: u64 = 5;
        let verdicts =
            self.constraints.iter().filter_map(|own| own.fewest_observations().checked_mul(2));
        let figures =
            self.objective_columns().filter_map(|at| self.figure(at)).map(Figure::fewest_runs);
        verdicts.chain(figures).fold(FOR_AN_INTERVAL, u64::max)
    }

    /// Whether a search has to go by more than means.
    pub fn has_figures(&self) -> bool {
        self.figures().next().is_some()
    }

    /// Whether anything that is reported needs the runs of a sample, and not only their moments.
    pub fn needs_runs(&self) -> bool {
        let has_own_side =
            self.sides.iter().flatten().any(|(_, side)| matches!(side, Shown::Own(_)));
        self.has_figures() || has_own_side || !self.measures.is_empty() || self.objectives.is_some()
    }

    pub fn formula(&self, column: Column) -> Option<&ColumnFormula> {
        self.formulas.as_ref()?.get(column)
    }

    pub fn all_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.formulas.iter().flat_map(Row::iter).map(|column| &column.formula)
    }

    /// The row of an observation with these `inputs` that gave these `values`: one for each output, or without
    /// outputs just one. The error completes "the simulator ...".
    pub fn row(&self, inputs: &[f64], values: &[f64]) -> Result<Row, String> {
        if values.len() != self.outputs.len().max(1) {
            return Err(format!("gave {}", phrase::counted(values.len() as u64, "value")));
        }
        let Some(formulas) = &self.formulas else {
            let row = values[0].is_finite().then(|| Row::plain(values[0]));
            return row
                .ok_or_else(|| format!("gave `{}`, which is not a finite number", values[0]));
        };
        let inputs = [inputs, values].concat();
        let row = formulas.map(|column| column.kept(column.formula.value(&inputs, 1.0)));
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
        let mut several = self.objectives.iter().flat_map(Objectives::columns);
        if let Some((_, objective)) = several.find(|(own, _)| *own == column) {
            return format!("the objective `{}`", objective.text);
        }
        match column {
            Column::Objective => "the objective".into(),
            Column::Output(at) => format!("the output `{}`", self.outputs[at]),
            Column::Slack(at) => format!("the slack of `{}`", self.constraints[at].text),
            Column::Argument(_) => "what a statistic is taken of".into(),
        }
    }

    /// A warning for the objective and each constraint that divides by an output.
    pub fn ratio_warnings(&self) -> Vec<String> {
        let columns =
            self.objective_columns().chain((0..self.constraints.len()).map(Column::Slack));
        let subject = |column: Column| match column {
            _ if !self.formula(column)?.formula.divides_by_output() => None,
            Column::Slack(at) => Some(format!("`{}`", self.constraints[at].text)),
            _ => Some(self.title(column)),
        };
        let warning = |subject| {
            format!(
                "{subject} divides by an output, so it is a mean of ratios, which may differ from the ratio of the means; for that, write `mean(sold) / mean(demand)`"
            )
        };
        columns.filter_map(subject).map(warning).collect()
    }

    /// Whether a column is the same in every scenario, by its formula alone.
    pub fn is_certain(&self, column: Column) -> bool {
        self.formula(column).is_some_and(|ColumnFormula { formula, .. }| {
            !formula.is_random()
                && !formula.names_drawn_inputs()
                && (self.are_drawn || !formula.names_outputs())
        })
    }
}
