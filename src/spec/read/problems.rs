//! Builds the problems of a spec.

use std::collections::HashSet;

use super::{Settings, claim, kind_of, read_label, settings_of, several};
use crate::diagnostics::Result;
use crate::goal::{Column, Figure};
use crate::input::{Files, Node, Table};
use crate::problem::{self, Definition, Instance, read_solution};
use crate::spec::keys::{JUDGING, NAMING};
use crate::wording::number;

pub struct ReadProblem {
    pub instance: Instance,
    pub settings: Settings,
}

pub fn read_problem(node: &Node, files: &mut Files) -> Result<ReadProblem> {
    let kind = &problem::PROBLEM_KINDS
        [kind_of(node, "problem", &problem::PROBLEM_KINDS.map(|kind| kind.name))?];
    let mut table = Table::new(
        node,
        format!("problem kind `{}`", kind.name),
        &[&[NAMING], kind.keys, &[JUDGING]].concat(),
    )?;
    let definition = (kind.read)(&mut table, files)?;
    finish_problem(&table, kind.name, definition, files)
}

pub fn problems(top: &Table, files: &mut Files) -> Result<Vec<ReadProblem>> {
    let mut problems = Vec::new();
    let mut labels = HashSet::new();
    for node in several(top, "problem")? {
        let problem = read_problem(node, files)?;
        crate::spec::cases::tables(node)?;
        claim(&mut labels, &problem.instance.label, node, "problem")?;
        problems.push(problem);
    }
    Ok(problems)
}

pub fn custom_problem(
    top: &Table,
    definition: Definition,
    files: &mut Files,
) -> Result<ReadProblem> {
    let empty = Node::literal("problem", "{}", &top.place);
    let table = Table::new(
        top.get("problem").unwrap_or(&empty),
        "a problem written in Rust".into(),
        &[&[&NAMING[1..], JUDGING], problem::custom::CUSTOM_KEYS].concat(),
    )?;
    table.refuse("cases", "with a problem written in Rust")?;
    finish_problem(&table, "custom", problem::custom::complete(definition, &table, files)?, files)
}

fn finish_problem(
    table: &Table,
    kind: &str,
    mut definition: Definition,
    files: &mut Files,
) -> Result<ReadProblem> {
    definition.optimum = table.get("optimum").map(Node::number).transpose()?.or(definition.optimum);
    definition.tolerance =
        table.get("tolerance").map_or(Ok(definition.tolerance), Node::non_negative)?;
    let mut problem =
        Instance::new(table.get("label").map_or(Ok(kind.to_owned()), read_label)?, definition);
    problem.facts.has_differences = problem.try_differences()?;
    let baseline =
        table.get("baseline").map(|node| read_solution(node, &problem.facts.space, files));
    problem.baseline = baseline.transpose()?;
    files.log.notes.extend(tail_notes(&problem));
    let ratios = problem.goal().ratio_warnings();
    problem.definition.warnings.extend(ratios);
    if let Some(variable) = problem.facts.space.never_idle() {
        problem.definition.warnings.push(format!(
            "the constraints seem to rule out every point at which `{}` is idle, as they see its lowest value there; to exempt those points, add `or` and the opposite of its `when` to a constraint",
            variable.name
        ));
    }
    if table.get("tolerance").is_some()
        && !((problem.has_exact || problem.is_deterministic())
            && problem.definition.optimum.is_some())
    {
        let warning =
            "`tolerance` has no effect, as success needs both exact values and an `optimum`";
        problem.definition.warnings.push(warning.into());
    }
    Ok(ReadProblem { instance: problem, settings: settings_of(table, kind) })
}

/// How many observations each figure of a tail takes.
fn tail_notes(problem: &Instance) -> Vec<String> {
    let goal = problem.goal();
    let slacks = goal.figures().filter_map(|(column, figure)| match column {
        Column::Slack(at) => Some((format!("`{}`", goal.constraints[at].text), figure)),
        _ => None,
    });
    let note = |(subject, figure): (String, &Figure)| {
        let percent = number::significant(100.0 * figure.tail()?, 3);
        let fewest = number::grouped(figure.fewest_runs() as f64);
        Some(format!(
            "{subject} rests on a tail of {percent}% of runs, so its interval takes at least {fewest} observations"
        ))
    };
    goal.reported_figures()
        .chain(slacks)
        .filter_map(note)
        .filter(|_| !problem.definition.noise_free)
        .collect()
}
