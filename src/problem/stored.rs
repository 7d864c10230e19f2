//! Reads a stored problem's `when` conditions and constraints again, as its spec was read.

use serde_json::{Map, Value};

use super::constraints::{CONSTRAINTS, constrain};
use super::outputs::{LET, declare};
use super::variables::{VARIABLES_KEY, read_conditions};
use crate::diagnostics::Source;
use crate::formula::Compiler;
use crate::input::{Key, Node};
use crate::space::Space;

const KEYS: &[Key] = &[VARIABLES_KEY, LET, CONSTRAINTS];

/// `space` with what these `settings` rule out. None for settings that no run could have stored.
pub fn constrained(
    space: &Space,
    settings: &Map<String, Value>,
    outputs: &[String],
) -> Option<Space> {
    let given = KEYS.iter().filter_map(|key| Some((key.name, settings.get(key.name)?.clone())));
    let text = toml::Value::try_from(given.collect::<Value>()).ok()?.to_string();
    let table =
        Node::literal("problem", &text, &Source::new("manifest", "").line(1)).table(KEYS).ok()?;
    let mut space = space.clone();
    let mut compiler = Compiler::with_iteration();
    read_conditions(table.get("variables").map_or(&[], Node::one_or_many), &mut space).ok()?;
    declare(&table, outputs, &space, &mut compiler).ok()?;
    constrain(&mut space, &table, &mut compiler).ok().map(|_| space)
}
