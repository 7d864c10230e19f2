//! The kind `manual`: a simulator or an experiment that people run, through `ask` and `tell`.

use super::alternatives::ALTERNATIVES_KEY;
use super::goal::{GOAL_KEYS, read_goal};
use super::guess::{default_names, guessed};
use super::outputs::{OUTPUTS_KEY, read_outputs};
use super::simulator::DETERMINISTIC;
use super::variables::{SENSE, VARIABLES_KEY, read_sense, read_space};
use super::{Definition, Observer, ProblemKind, Simulator};
use crate::backend::{Backend, Call, Reply};
use crate::diagnostics::Result;
use crate::formula::Compiler;
use crate::input::{Files, Node, Table};

pub const MANUAL: ProblemKind = ProblemKind {
    name: "manual",
    keys: &[&[VARIABLES_KEY, ALTERNATIVES_KEY, DETERMINISTIC, OUTPUTS_KEY], GOAL_KEYS, &[SENSE]],
    read,
};

/// The headings of an asked table that are no variable's, and that of the results if no output is named.
pub const CALL_HEADING: &str = "call";
pub const SEED_HEADING: &str = "seed";
pub const VALUE_HEADING: &str = "value";

/// It leaves every call open, since a person answers in another command.
struct Person;

impl Backend for Person {
    fn call(&self, _: Call<'_>, _: Reply) {}
}

fn read(table: &mut Table, files: &mut Files) -> Result<Definition> {
    let mut space = read_space(table, files)?;
    // Any column of a fit's data could be an output, so those have to be named.
    if files.is_from_python && table.get("fit").is_none() {
        let mut names = guessed(table, &space, files)?;
        let has_objective = table.get("objective").or(table.get("objectives")).is_some();
        if !has_objective && !names.is_empty() {
            names.retain(|name| name != VALUE_HEADING);
            names.insert(0, VALUE_HEADING.into());
        }
        default_names(table, Some(names), &space, files)?;
    }
    let (sense, outputs) = (read_sense(table)?, read_outputs(table)?);
    let goal = read_goal(sense, outputs, table, &mut space, &mut Compiler::default(), files)?;
    let passed_on = space.in_scenario(1);
    let variables = passed_on.declared().iter().map(|variable| &variable.name[..]);
    let values = goal.outputs.is_empty().then_some(VALUE_HEADING);
    let others = [CALL_HEADING, SEED_HEADING].into_iter().chain(values);
    let mut headings: Vec<&str> =
        variables.chain(goal.outputs.iter().map(String::as_str)).chain(others).collect();
    headings.sort_unstable();
    if let Some([name, _]) = headings.array_windows().find(|[a, b]| a == b) {
        let error = table
            .place
            .error(format!("the table that `ask` writes would have two columns `{name}`"));
        return Err(error.help("rename the variable or the output"));
    }
    let deterministic = table.get("deterministic").map_or(Ok(false), Node::flag)?;
    let noise_free = deterministic && space.drawn().is_empty();
    let simulator = Simulator { is_manual: true, ..Simulator::new(Person) };
    let warnings = std::mem::take(&mut files.log.warnings);
    let definition = Definition::of(Observer::Simulator(simulator), space, goal);
    Ok(Definition { noise_free, may_refuse: true, warnings, ..definition })
}
