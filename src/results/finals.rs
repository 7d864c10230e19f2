//! The CSV files with a row for each replication: `final.csv`, and `solutions.csv` for data tools.

use super::output::{FINAL, SOLUTIONS};
use super::sheet::Sheet;
use super::variable_columns::VariableColumns;
use super::{Final, Results};
use crate::diagnostics::Result;
use crate::spec::ProblemInfo;

const BEFORE_SOLUTION: [&str; 3] = ["problem", "algorithm", "replication"];
const AFTER_SOLUTION: [&str; 7] =
    ["value", "value_se", "success", "iterations", "observations", "cost", "stop_reason"];

pub fn write(results: &Results) -> Result<()> {
    let problems = &results.design().problems;
    let has_feasible = problems.iter().any(|problem| !problem.output_constraints().is_empty());
    let after: Vec<&str> =
        AFTER_SOLUTION.into_iter().chain(has_feasible.then_some("feasible")).collect();

    Sheet::write(&results.folder.join(FINAL), |sheet| {
        sheet.fields(BEFORE_SOLUTION).field("x").fields(after.iter().copied()).end();
        for (at, problem) in problems.iter().enumerate() {
            for (cell, last) in results.finals(at) {
                sheet.cell(results, cell).counts([last.replication + 1]);
                sheet.text(&results.spaces[at].format(&last.x));
                end_row(sheet, problem, last, has_feasible, |flag| flag);
            }
        }
        Ok(())
    })?;

    Sheet::write(&results.folder.join(SOLUTIONS), |sheet| {
        let variables = VariableColumns::of(&results.spaces);
        sheet.fields(BEFORE_SOLUTION);
        variables
            .write_headings(sheet, |name| BEFORE_SOLUTION.contains(&name) || after.contains(&name));
        sheet.fields(after.iter().copied()).end();
        for (at, problem) in problems.iter().enumerate() {
            let sources = variables.sources(&results.spaces[at]);
            for (cell, last) in results.finals(at) {
                sheet.cell(results, cell).counts([last.replication + 1]);
                sources.write(sheet, &last.x);
                end_row(sheet, problem, last, has_feasible, u8::from);
            }
        }
        Ok(())
    })
}

/// Writes the columns after the solution. `spell` gives the file's form of yes and no.
fn end_row<Flag: ToString>(
    sheet: &mut Sheet<'_>,
    problem: &ProblemInfo,
    last: &Final,
    has_feasible: bool,
    spell: fn(bool) -> Flag,
) {
    let value_se = Some(last.value_se.unwrap_or(0.0)).filter(|se| !se.is_nan());
    let cost = last.end.observations.saturating_mul(problem.cost_per_observation);
    sheet.floats([Some(last.value), value_se]).plain(problem.success(last.value).map(spell));
    sheet.counts([last.end.iteration, last.end.observations, cost]).field(last.stop.name());
    if has_feasible {
        sheet.plain(last.notes.feasible.map(spell));
    }
    sheet.end();
}
