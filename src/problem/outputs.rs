//! Reads a problem's `outputs` and definitions, and makes them known to its formulas.

use std::collections::BTreeSet;

use crate::diagnostics::{Result, limits, suggest};
use crate::formula::{Compiler, Symbol, free_names, is_identifier};
use crate::input::{Key, Node, Shape, Table};
use crate::space::{Space, is_name};

pub const OUTPUTS_KEY: Key = Key::new(
    "outputs",
    Shape::OneOrMany(&Shape::Text),
    "The names of the values that one observation gives.",
);
pub const LET: Key = Key::new(
    "let",
    Shape::OneOrMany(&Shape::Text),
    "Definitions, in order, each as \"name = formula\".",
);

/// Declares the variables, any definitions, and the outputs, which are inputs after a solution's
/// numbers and its draws unless they are defined. Returns the names of the definitions.
pub(super) fn declare<'a>(
    table: &'a Table,
    names: &[String],
    space: &Space,
    compiler: &mut Compiler,
) -> Result<Vec<&'a str>> {
    space.declare(compiler);
    space.declare_drawn(compiler);
    let mut defined = Vec::new();
    for node in table.get("let").map_or(&[][..], Node::one_or_many) {
        let name = define(compiler, node)?;
        defined.push(name);
        if names.iter().any(|output| output == name) {
            if compiler.value_of(name).is_some_and(|formula| formula.has_statistics()) {
                let error = node.place.error(format!(
                    "the output `{name}` is one run's value, so it cannot hold a statistic"
                ));
                return Err(error.help("move it to `measures`"));
            }
            compiler.mark_output(name);
        }
    }
    for (at, name) in names.iter().enumerate().filter(|(_, name)| !defined.contains(&name.as_str()))
    {
        if compiler.is_taken(name) {
            let place = table.get("outputs").map_or(&table.place, |node| &node.place);
            return Err(place
                .error(format!("`{name}` names both a variable and an output"))
                .help("rename one of them"));
        }
        compiler.define(name, Symbol::Input(space.dimension() + space.drawn().len() + at));
        compiler.mark_output(name);
    }
    Ok(defined)
}

/// Defines the name of one `let`, and returns it.
fn define<'a>(compiler: &mut Compiler, node: &'a Node) -> Result<&'a str> {
    let named = |(name, text): (&'a str, &'a str)| {
        let name = name.trim();
        let quoted = name.strip_prefix('`').and_then(|name| name.strip_suffix('`'));
        Some((quoted.or(is_identifier(name).then_some(name))?, text))
    };
    let Some((name, text)) = node.text()?.split_once('=').and_then(named) else {
        return Err(node.must_be("a name, `=` and a formula, as in \"demand = normal(100, 20)\""));
    };
    if compiler.is_taken(name) {
        return Err(node
            .place
            .error(format!("`{name}` is already defined"))
            .help("choose another name"));
    }
    compiler.bind(name, text).map_err(|error| error.locate("let", text, &node.place))?;
    Ok(name)
}

/// The names that `outputs` lists, or that are the keys of its table.
pub(super) fn read_names(table: &Table) -> Result<Vec<String>> {
    let Some(node) = table.get("outputs") else { return Ok(Vec::new()) };
    let names: Vec<String> = match node.entries() {
        Ok(entries) => entries.iter().map(|entry| entry.node.key.clone()).collect(),
        Err(_) => node
            .one_or_many()
            .iter()
            .map(|name| name.text().map(str::to_owned))
            .collect::<Result<_>>()?,
    };
    if are_sound(&names) && !names.is_empty() {
        return Ok(names);
    }
    Err(node
        .must_be(&format!("from 1 to {} different names, each one line of text", limits::OUTPUTS)))
}

/// Makes the `known` outputs the default. Until they are known, it is the names that only an output
/// could explain.
pub(super) fn default_names(
    table: &mut Table,
    known: Option<Vec<String>>,
    space: &Space,
) -> Result<()> {
    let names = known.unwrap_or_else(|| {
        let mut compiler = Compiler::default();
        space.declare(&mut compiler);
        space.declare_drawn(&mut compiler);
        let nodes = ["objective", "constraints"].into_iter().filter_map(|key| table.get(key));
        let measures =
            table.get("measures").and_then(|node| node.entries().ok()).unwrap_or_default();
        let nodes =
            nodes.flat_map(Node::one_or_many).chain(measures.iter().map(|entry| &entry.node));
        let is_measure = |name: &str| measures.iter().any(|entry| entry.node.key == name);
        let names = nodes.filter_map(|node| node.text().ok()).flat_map(free_names);
        let names = names.filter(|name| !compiler.is_taken(name) && !is_measure(name));
        let names: BTreeSet<&str> = names.collect();
        names.into_iter().map(str::to_owned).collect()
    });
    if !names.is_empty() {
        table.or("outputs", &serde_json::Value::from(names).to_string())?;
    }
    Ok(())
}

pub(super) fn are_sound(names: &[String]) -> bool {
    let is_new = |(at, name): (usize, &String)| is_name(name) && !names[..at].contains(name);
    names.len() <= limits::OUTPUTS && names.iter().enumerate().all(is_new)
}

/// Insists that each output of a formula problem is among its `defined` names.
pub(super) fn check_defined(table: &Table, names: &[String], defined: &[&str]) -> Result<()> {
    match names.iter().find(|name| !defined.contains(&name.as_str())) {
        Some(name) => {
            let error =
                table.need("outputs")?.place.error(format!("no `let` defines the output `{name}`"));
            Err(error.help(match defined {
                [] => format!("add let = [\"{name} = ...\"]"),
                _ => suggest(name, defined),
            }))
        }
        None => Ok(()),
    }
}
