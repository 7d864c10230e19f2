//! Reads a problem's `outputs` and definitions, and makes them known to its formulas.

use std::collections::{BTreeMap, HashSet};

use crate::diagnostics::{Result, limits, suggest};
use crate::formula::{Compiler, Symbol, is_identifier};
use crate::goal::{NamedOutput, element_name, named_outputs};
use crate::input::{Key, Node, Shape, Table};
use crate::space::{Space, is_name};

const OUTPUT_KEYS: &[Key] = &[
    Key::text("name", "The output's name.").required(),
    Key::count("size", "The number of its elements, if it is a vector."),
    Key::text("unit", "What it is measured in, for the report and the closing text."),
];
pub const OUTPUT_LIST: Shape =
    Shape::List(&Shape::Either(&[Shape::Text, Shape::Table(OUTPUT_KEYS)]));
pub const OUTPUTS_KEY: Key = Key::new(
    "outputs",
    Shape::Either(&[Shape::Text, OUTPUT_LIST]),
    "The names of the values that one observation gives. A vector is { name = \"cases\", size = 14 }.",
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
    let vectors: Vec<NamedOutput<'_>> =
        named_outputs(names).into_iter().filter(|each| each.is_vector).collect();
    let join_vectors = |compiler: &mut Compiler| {
        for NamedOutput { name, columns, .. } in &vectors {
            let elements = &names[columns.clone()];
            if !compiler.is_taken(name) && elements.iter().rev().all(|each| compiler.is_taken(each))
            {
                compiler.define_vector(name, elements);
            }
        }
    };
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
            join_vectors(compiler);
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
    join_vectors(compiler);
    Ok(defined)
}

/// Defines the name of one `let`, and returns it.
fn define<'a>(compiler: &mut Compiler, node: &'a Node) -> Result<&'a str> {
    let named = |(name, text): (&'a str, &'a str)| {
        let name = name.trim();
        let quoted = name.strip_prefix('`').and_then(|name| name.strip_suffix('`'));
        let vector = name.strip_suffix(']').and_then(|name| name.split_once('['));
        let is_element = vector
            .is_some_and(|(vector, index)| is_identifier(vector) && index.parse::<usize>().is_ok());
        Some((quoted.or((is_identifier(name) || is_element).then_some(name))?, text))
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

/// What `outputs` lists.
#[derive(Clone, Default)]
pub struct Outputs {
    /// With one for each element of a vector.
    pub names: Vec<String>,
    pub units: BTreeMap<String, String>,
}

impl Outputs {
    fn add(&mut self, entry: &Node) -> Result<()> {
        if entry.entries().is_err() {
            self.names.push(entry.text()?.to_owned());
            return Ok(());
        }
        let table = Table::new(entry, "an output".into(), &[OUTPUT_KEYS])?;
        let name = table.need("name")?.text()?;
        match table.get("size").map(|size| size.count(1..=limits::OUTPUTS as u64)).transpose()? {
            Some(size) => self.names.extend((0..size as usize).map(|at| element_name(name, at))),
            None => self.names.push(name.to_owned()),
        }
        match table.get("unit") {
            Some(unit) if !is_name(unit.text()?) => Err(unit.must_be("one line of text")),
            Some(unit) => {
                self.units.insert(name.to_owned(), unit.text()?.to_owned());
                Ok(())
            }
            None => Ok(()),
        }
    }
}

/// From its list, or from the keys of its table.
pub(super) fn read_outputs(table: &Table) -> Result<Outputs> {
    let mut outputs = Outputs::default();
    let Some(node) = table.get("outputs") else { return Ok(outputs) };
    match node.entries() {
        Ok(entries) => outputs.names.extend(entries.iter().map(|entry| entry.node.key.clone())),
        Err(_) => {
            for entry in node.one_or_many() {
                if outputs.names.len() <= limits::OUTPUTS {
                    outputs.add(entry)?;
                }
            }
        }
    }
    if are_sound(&outputs.names) && !outputs.names.is_empty() {
        return Ok(outputs);
    }
    Err(node.must_be(&format!(
        "from 1 to {} different names, each one line of text, where each element of a vector counts",
        limits::OUTPUTS
    )))
}

pub(super) fn are_sound(names: &[String]) -> bool {
    let mut taken = HashSet::new();
    names.len() <= limits::OUTPUTS && names.iter().all(|name| is_name(name) && taken.insert(name))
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
