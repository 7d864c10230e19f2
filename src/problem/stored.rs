//! Reads a stored problem's `when` conditions, constraints and goal again, as its spec was read.

use serde_json::{Map, Value};

use super::constraints::CONSTRAINTS;
use super::goal::{GoalReader, MEASURES, OBJECTIVE};
use super::objectives::OBJECTIVES;
use super::outputs::{LET, Outputs};
use super::variables::{VARIABLES_KEY, read_rules};
use crate::diagnostics::Source;
use crate::formula::Compiler;
use crate::goal::{Goal, Sense};
use crate::input::{Key, Node};
use crate::space::Space;

const KEYS: &[Key] = &[VARIABLES_KEY, LET, MEASURES, OBJECTIVE, OBJECTIVES, CONSTRAINTS];

/// `space` with what these `settings` rule out, and the goal unless it is a plain one or a fit. None for
/// settings that no run could have stored.
pub fn read_stored(
    space: &Space,
    settings: &Map<String, Value>,
    outputs: &[String],
    sense: Sense,
) -> Option<(Space, Option<Goal>)> {
    let given = KEYS.iter().filter_map(|key| Some((key.name, settings.get(key.name)?.clone())));
    let text = toml::Value::try_from(given.collect::<Value>()).ok()?.to_string();
    let table =
        Node::literal("problem", &text, &Source::new("manifest", "").line(1)).table(KEYS).ok()?;
    let mut space = space.clone();
    let mut compiler = Compiler::with_iteration();
    read_rules(table.get("variables").map_or(&[], Node::one_or_many), &mut space).ok()?;
    let outputs = Outputs { names: outputs.to_vec(), ..Outputs::default() };
    let mut reader = GoalReader::new(outputs, &table, &mut space, &mut compiler).ok()?;
    let goal = reader
        .objective()
        .ok()
        .flatten()
        .filter(|_| !settings.contains_key("fit"))
        .map(|objective| reader.into_goal(sense, objective));
    Some((space, goal))
}
