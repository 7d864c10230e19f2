//! The report of `optimize`, for someone who has to act on its answer.

mod answer;
mod binding;
mod budget;
mod failures;
mod fit;
mod matters;
mod outcomes;
mod solution;
mod trade_offs;

use super::figures::{AMISS, ANSWER_STYLE, BASELINE_STYLE};
use super::section::Section;
use super::svg::{Axis, Point, Series};
use crate::analysis::{Effects, Responses, Tried, Unmodelled};
use crate::calls::Role;
use crate::diagnostics::Result;
use crate::goal::Row;
use crate::problem::read_stored;
use crate::results::{Answer, Results};
use crate::space::{Domain, Space, Variable};
use crate::spec::{ObjectiveForm, ProblemInfo};
use crate::wording::phrase::{clipped, with_unit};

/// The most marks of one kind in a scatter plot.
const MOST_MARKS: usize = 1_500;

/// One search, as the sections need it.
struct Decision<'a> {
    results: &'a Results,
    problem: &'a ProblemInfo,
    /// With its conditions and constraints.
    space: &'a Space,
    /// Whether the objective or a constraint is more than a mean.
    has_figures: bool,
    answer: Option<&'a Answer>,
    tried: Tried<'a>,
    responses: Result<Responses<'a>, Unmodelled>,
}

/// The first is the answer. A section with nothing to say is left out. The leeways that they state
/// go into `summary.json`.
pub fn sections(results: &Results) -> Result<Vec<Section>> {
    let space = &results.spaces[0];
    let answer = results.answer(0);
    let problem = &results.design().problems[0];
    let (constrained, goal) =
        read_stored(space, &problem.settings, problem.output_names(), problem.sense).unzip();
    let goal = goal.flatten().filter(|goal| goal.has_figures() && goal.objectives.is_none());
    let tried = Tried::of(results, goal.as_ref());
    // A leeway would read as the interval of a fitted parameter.
    let responses = answer
        .filter(|_| problem.data().is_none())
        .ok_or(Unmodelled::TooFewSamples)
        .and_then(|answer| Responses::of(space, &tried, &answer.x));
    let space = constrained.as_ref().unwrap_or(space);
    let decision = Decision {
        results,
        problem,
        space,
        has_figures: goal.is_some() || problem.data().is_some(),
        answer,
        tried,
        responses,
    };
    if problem.objectives().is_some() {
        let failures = Section::new("Failures", failures::blocks(&decision));
        let sections = super::front::sections(results).into_iter().chain([failures]);
        return Ok(sections.filter(|section| !section.blocks.is_empty()).collect());
    }
    let effects = decision.responses.as_ref().ok().zip(answer).and_then(|(responses, answer)| {
        Effects::of(
            space,
            responses,
            &decision.tried,
            answer,
            problem.sense,
            answer.is_confirmed() && goal.is_none(),
        )
    });
    results.write_summary(&effects.as_ref().map(matters::leeways).unwrap_or_default())?;
    let sections = [
        Section::new("The answer", answer::blocks(&decision)),
        Section::new("The fit", fit::blocks(&decision)),
        Section::new(
            if problem.is_manual { "Going on" } else { "Would more budget help?" },
            budget::blocks(&decision),
        ),
        Section::new("What matters", matters::blocks(&decision, effects.as_ref())),
        Section::new("The objective against the constraints", trade_offs::blocks(&decision)),
        Section::new("Single outcomes", outcomes::blocks(&decision)),
        Section::new("Failures", failures::blocks(&decision)),
        Section::new("The ranking", outcomes::ranking(&decision)),
    ];
    Ok(sections.into_iter().filter(|section| !section.blocks.is_empty()).collect())
}

impl Decision<'_> {
    /// None if there is none, or it is the answer.
    fn other_baseline(&self) -> Option<&[f64]> {
        self.problem.baseline.as_deref().filter(|x| self.answer.is_none_or(|answer| answer.x != *x))
    }

    /// The fresh observations of `x` that worked.
    fn confirming_rows(&self, x: &[f64]) -> Vec<&Row> {
        let mut rows = Vec::new();
        let outdated = self.results.manifest.outdated();
        self.results.observations.each(0, |listed| {
            let is_fresh = listed.role == Role::Judging && listed.number > outdated;
            rows.extend(listed.outcome.row().filter(|_| is_fresh && listed.x == x));
        });
        rows
    }

    /// For the objective's values in single runs.
    fn axis_of_runs(&self) -> Axis {
        match self.problem.objective_form() {
            ObjectiveForm::Mean => self.objective_axis(),
            _ => Axis::fitted("Outcome of one run"),
        }
    }

    fn objective_axis(&self) -> Axis {
        Axis::fitted(&self.heading_of(&self.problem.objective_name(30)))
    }

    /// A `name`, with the unit of any output that has it.
    fn heading_of(&self, name: &str) -> String {
        let outputs =
            self.answer.and_then(Answer::assessment).into_iter().flat_map(|found| &found.outputs);
        let unit = outputs
            .filter(|own| own.name == name.trim_matches('`'))
            .find_map(|own| own.unit.as_deref());
        with_unit(&clipped(name, 200), unit)
    }
}

fn axis_of(variable: &Variable) -> Axis {
    match variable.domain {
        _ if variable.domain.is_log() => Axis::fitted(&variable.heading()),
        Domain::Integer { .. } => Axis::integers(&variable.heading()),
        _ => Axis::fitted(&variable.heading()).linear(),
    }
}

/// Every so many of `points`, so that a figure stays small.
fn dots(label: &str, style: usize, points: Vec<Point>) -> Series {
    let stride = points.len().div_ceil(MOST_MARKS).max(1);
    Series::dots(label, style, points.into_iter().step_by(stride).collect())
}
