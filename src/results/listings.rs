//! The CSV files with a row for each observation: `observations.csv` and `failures.csv`.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::output::{FAILURES, OBSERVATIONS};
use super::sheet::Sheet;
use super::variable_columns::VariableColumns;
use super::{Listed, Results};
use crate::calls::{Outcome, is_seed};
use crate::diagnostics::Result;
use crate::disk::remove;
use crate::goal::Objectives;
use crate::problem::read_stored;
use crate::space::Space;
use crate::spec::ProblemInfo;

const CALL_COLUMNS: [&str; 6] =
    ["problem", "algorithm", "replication", "observation", "purpose", "seed"];
const OUTCOME: [&str; 2] = ["status", "value"];
const FAILURE_COLUMNS: [&str; 2] = ["reason", "stderr"];

pub fn write(results: &Results) -> Result<()> {
    let [observations, failures] = [OBSERVATIONS, FAILURES].map(|name| results.folder.join(name));
    if !results.observations.exist() {
        return remove(&observations).and(remove(&failures));
    }
    list_observations(&observations, results)?;
    if results.tallies.iter().all(|tally| tally.failures == 0) {
        return remove(&failures);
    }
    let has_failed = |outcome: &Outcome| outcome.failure().is_some();
    let headings = FAILURE_COLUMNS.map(String::from);
    list(&failures, results, &headings, has_failed, |sheet, _, outcome| {
        if let Some(failure) = outcome.failure() {
            sheet.text(&failure.what).text(&failure.stderr);
        }
    })
}

/// The last columns are the outputs of any listed problem.
fn list_observations(path: &Path, results: &Results) -> Result<()> {
    let problems = &results.design().problems;
    let listed =
        || (0..problems.len()).filter(|&at| results.design().lists(at)).map(|at| &problems[at]);
    let mut known = HashSet::new();
    let outputs: Vec<&String> =
        listed().flat_map(ProblemInfo::output_names).filter(|name| known.insert(*name)).collect();
    let heading = |name: &&String| {
        let is_variable = listed().flat_map(|problem| &problem.variables).any(|v| v.name == **name);
        let clashes = is_variable
            || CALL_COLUMNS.contains(&name.as_str())
            || OUTCOME.contains(&name.as_str());
        format!("{}{name}", if clashes { "output." } else { "" })
    };
    let objectives = listed().filter_map(ProblemInfo::objectives).map(|all| all.each.len()).max();
    let numbered: Vec<String> =
        (1..=objectives.unwrap_or(0)).map(|at| format!("objective_{at}")).collect();
    let heading = |name: &&String| {
        if numbered.contains(name) { format!("output.{name}") } else { heading(name) }
    };
    let headings = OUTCOME.map(String::from).into_iter().chain(numbered.iter().cloned());
    let headings: Vec<String> = headings.chain(outputs.iter().map(heading)).collect();
    let positions = |problem: &ProblemInfo| -> Vec<Option<usize>> {
        let own: HashMap<&String, usize> = problem.output_names().iter().zip(0..).collect();
        outputs.iter().map(|name| own.get(name).copied()).collect()
    };
    let positions: Vec<_> = problems.iter().map(positions).collect();
    let finish_row = |sheet: &mut Sheet<'_>, problem: usize, outcome: &Outcome| {
        let status = match outcome {
            Outcome::Outputs(_) => "ok",
            Outcome::Infeasible => "infeasible",
            Outcome::Failed(_) => "failed",
        };
        let value = outcome.reading().value().filter(|_| problems[problem].has_values_of_runs());
        sheet.field(status).floats([value]);
        let mut columns = problems[problem].objectives().into_iter().flat_map(Objectives::columns);
        for _ in &numbered {
            let column = columns.next().filter(|(_, own)| own.is_mean).zip(outcome.row());
            sheet.floats([column.and_then(|((column, _), row)| row.get(column).copied())]);
        }
        for position in &positions[problem] {
            sheet.floats([position.zip(outcome.row()).map(|(at, row)| row.outputs[at])]);
        }
    };
    list(path, results, &headings, |_| true, finish_row)
}

/// Writes the `wanted` observations, with a column for each variable of any listed problem.
fn list(
    path: &Path,
    results: &Results,
    last_columns: &[String],
    wanted: impl Fn(&Outcome) -> bool,
    finish_row: impl Fn(&mut Sheet<'_>, usize, &Outcome),
) -> Result<()> {
    let design = results.design();
    let problems = || (0..design.problems.len()).filter(|&at| design.lists(at));
    let with_draws = |(space, problem): (&Space, &ProblemInfo)| {
        let read = || read_stored(space, &problem.settings, problem.output_names(), problem.sense);
        (!problem.draws().is_empty())
            .then(read)
            .flatten()
            .map_or_else(|| space.clone(), |(read, _)| read)
    };
    let spaces: Vec<Space> = results.spaces.iter().zip(&design.problems).map(with_draws).collect();
    let examples: Vec<_> = spaces.iter().map(|space| space.in_scenario(1)).collect();
    let variables = VariableColumns::of(problems().map(|at| &*examples[at]));
    Sheet::write(path, |sheet| {
        sheet.fields(CALL_COLUMNS);
        variables.write_headings(sheet, |name| {
            CALL_COLUMNS.contains(&name) || last_columns.iter().any(|last| last == name)
        });
        last_columns.iter().fold(&mut *sheet, |sheet, name| sheet.text(name)).end();
        for at in problems() {
            let sources = variables.sources(&spaces[at]);
            results.observations.each(at, |listed| {
                let Listed { origin, number, role, x, seed, outcome, .. } = listed;
                if !wanted(outcome) {
                    return;
                }
                sheet.text(&design.problems[at].label);
                sheet.text(origin.map_or("", |origin| results.label(origin.cell)));
                sheet.plain(origin.map(|origin| origin.replication + 1)).counts([number]);
                sheet.field(role.name()).plain(is_seed(seed).then_some(seed));
                match spaces[at].drawn() {
                    [] => sources.write(sheet, x),
                    _ => variables.sources(&spaces[at].in_scenario(seed)).write(sheet, x),
                }
                finish_row(sheet, at, outcome);
                sheet.end();
            });
        }
        Ok(())
    })
}
