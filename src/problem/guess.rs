//! The outputs of a Python callable, or of a `Study`, whose `outputs` are left out.

use std::collections::BTreeMap;

use super::fit::possible_outputs;
use crate::diagnostics::{Result, limits};
use crate::formula::{Compiler, free_names};
use crate::goal::{NamedOutput, element_name, named_outputs};
use crate::input::{Files, Node, Table};
use crate::space::Space;

/// Makes the `known` outputs the default. Until they are known, it is the names that only an output
/// could explain.
pub fn default_names(
    table: &mut Table,
    known: Option<Vec<String>>,
    space: &Space,
    files: &mut Files,
) -> Result<()> {
    let names = known.map_or_else(|| guessed(table, space, files), Ok)?;
    let entry = |NamedOutput { name, columns, is_vector }: NamedOutput<'_>| {
        let name = serde_json::Value::from(name);
        if is_vector {
            format!("{{ name = {name}, size = {} }}", columns.len())
        } else {
            name.to_string()
        }
    };
    let entries: Vec<String> = named_outputs(&names).into_iter().map(entry).collect();
    if !names.is_empty() {
        table.or("outputs", &format!("[{}]", entries.join(",")))?;
    }
    Ok(())
}

pub fn guessed(table: &Table, space: &Space, files: &mut Files) -> Result<Vec<String>> {
    let mut compiler = Compiler::default();
    space.declare(&mut compiler);
    space.declare_drawn(&mut compiler);
    let measures = table.get("measures").and_then(|node| node.entries().ok()).unwrap_or_default();
    let is_free = |name: &str| {
        !compiler.is_taken(name) && measures.iter().all(|entry| entry.node.key != name)
    };
    let nodes = ["objective", "constraints"].into_iter().filter_map(|key| table.get(key));
    let several = table.get("objectives").map_or(&[][..], Node::one_or_many);
    let several =
        several.iter().filter_map(|entry| entry.get("minimize").or(entry.get("maximize")));
    let nodes = nodes
        .flat_map(Node::one_or_many)
        .chain(several)
        .chain(measures.iter().map(|entry| &entry.node));
    // Each with its size, if it is a vector.
    let mut outputs: BTreeMap<String, Option<usize>> = BTreeMap::new();
    for (name, size) in nodes
        .filter_map(|node| node.text().ok())
        .flat_map(free_names)
        .filter(|(name, _)| is_free(name))
    {
        let known = outputs.entry(name.to_owned()).or_default();
        *known = size.map(|size| size.min(limits::OUTPUTS)).max(*known);
    }
    let mut room = limits::OUTPUTS;
    let columns = table.get("fit").map(|node| possible_outputs(node, files)).transpose()?;
    for (name, rows) in columns.into_iter().flatten().filter(|(name, _)| is_free(name)) {
        if let Some(left) = room.checked_sub(rows) {
            room = left;
            let known = outputs.entry(name).or_default();
            *known = Some(rows).filter(|&rows| rows > 1).or(*known);
        }
    }
    let columns = |(name, size): (String, Option<usize>)| match size {
        Some(size) => (0..size).map(|at| element_name(&name, at)).collect(),
        None => vec![name],
    };
    Ok(outputs.into_iter().flat_map(columns).collect())
}
