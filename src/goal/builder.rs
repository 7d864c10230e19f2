//! Puts a goal together from a spec's formulas, and gives each statistic a column to be taken of.

use std::collections::HashMap;

use super::{ChanceSlacks, Column, ColumnFormula, Figure, Goal, Measure, OutputConstraint, Row};
use super::{Sense, Shown, Term};
use crate::formula::{Combination, Compiler, Formula, Side, Slack, Step};

/// A formula whose value over all runs is wanted.
pub struct Wanted {
    pub formula: Formula,
    /// None if that is its mean.
    pub combination: Option<Combination>,
}

pub struct WantedSlack {
    pub slack: Slack,
    pub combination: Option<Combination>,
}

/// What a spec asks for.
pub struct GoalFormulas {
    pub sense: Sense,
    pub outputs: Vec<String>,
    pub objective: Wanted,
    /// Any objectives after the first.
    pub further: Vec<Wanted>,
    pub slacks: Vec<WantedSlack>,
    pub measures: Vec<(String, Combination)>,
    /// The numbers in a solution.
    pub dimension: usize,
}

/// The columns that statistics are taken of.
struct Columns {
    known: HashMap<Vec<Step>, Column>,
    arguments: Vec<ColumnFormula>,
}

impl ColumnFormula {
    fn of(formula: Formula, figure: Option<Figure>) -> Self {
        Self { ends: formula.ends().filter(|_| figure.is_none()), formula, figure }
    }
}

impl Columns {
    fn figure(
        &mut self,
        Combination { formula, statistics, is_linear, is_distance }: Combination,
    ) -> Figure {
        let term = |(statistic, of): (_, Formula)| {
            let column = *self.known.entry(of.steps().to_vec()).or_insert_with(|| {
                self.arguments.push(ColumnFormula::of(of, None));
                Column::Argument(self.arguments.len() - 1)
            });
            Term { statistic, column }
        };
        Figure {
            formula,
            terms: statistics.into_iter().map(term).collect(),
            is_linear,
            is_distance,
        }
    }

    /// What is shown of a constraint beside its slack. Outputs and measures are shown anyway.
    fn shown(&mut self, slack: &Slack, is_mean: bool, dimension: usize) -> Option<(String, Shown)> {
        let [left, right] = &slack.sides;
        let is_fixed = |side: &Side| !side.formula.depends_on_runs();
        let (side, other) = if is_fixed(left) { (right, left) } else { (left, right) };
        let shown = match is_fixed(other) {
            _ if is_mean && !slack.formula.has_statistics() && !slack.formula.has_chance() => None,
            true => {
                Some(Shown::FromSlack { limit: other.formula.clone(), is_greater: side.is_greater })
            }
            false if is_mean && !slack.formula.has_statistics() => None,
            false => {
                side.formula.combination(dimension).ok().map(|own| Shown::Own(self.figure(own)))
            }
        };
        shown.map(|shown| (side.text.clone(), shown))
    }
}

impl GoalFormulas {
    /// The outputs are marked as such in `compiler`.
    pub fn into_goal(self, compiler: &Compiler) -> Goal {
        let Self { sense, outputs: names, objective, further, slacks, measures, dimension } = self;
        let output = |name: &String| Some(ColumnFormula::of(compiler.value_of(name)?, None));
        let outputs: Box<[ColumnFormula]> = names.iter().filter_map(output).collect();
        let places = outputs.iter().zip((0..).map(Column::Output));
        let known =
            places.map(|(output, place)| (output.formula.steps().to_vec(), place)).collect();
        let unfinished = |wanted: &Wanted| ColumnFormula::of(wanted.formula.clone(), None);
        let mut columns = Columns { known, arguments: further.iter().map(unfinished).collect() };
        for (at, Wanted { formula, combination }) in further.into_iter().enumerate() {
            let figure = combination.map(|found| columns.figure(found));
            columns.arguments[at] = ColumnFormula::of(formula, figure);
        }
        let figure = objective.combination.map(|found| columns.figure(found));
        let objective = ColumnFormula::of(objective.formula, figure);
        let mut goal = Goal { outputs: names, ..Goal::plain(sense) };
        let mut slack_columns = Vec::new();
        for WantedSlack { slack, combination } in slacks {
            goal.sides.push(columns.shown(&slack, combination.is_none(), dimension));
            let column =
                ColumnFormula::of(slack.formula, combination.map(|found| columns.figure(found)));
            goal.constraints.push(OutputConstraint {
                text: slack.text,
                strict: slack.strict,
                chance: column.ends.as_ref().and_then(ChanceSlacks::of),
                fewest_runs: column.figure.as_ref().map_or(0, Figure::fewest_runs),
                tail: column.figure.as_ref().and_then(Figure::tail),
            });
            slack_columns.push(column);
        }
        let measure = |(name, found)| Measure { name, figure: columns.figure(found) };
        goal.measures = measures.into_iter().map(measure).collect();
        let arguments = columns.arguments.into();
        goal.formulas = Some(Row { objective, outputs, slacks: slack_columns.into(), arguments });
        goal
    }
}
