//! Reads a solution that a spec gives, as `start` does.

use std::path::Path;
use std::sync::Arc;

use crate::diagnostics::{Result, Source, limits, suggest};
use crate::input::{Files, Node, TableEntry, Value, read_text};
use crate::space::{Parameter, ROW_LABEL, Space, Variable};
use crate::tour::read::{names_a_tour_file, read_tour};
use crate::wording::phrase::counted;

/// From text, a `.tour` file, a list of values, or a table of values by name.
pub fn read_solution(node: &Node, space: &Space, files: &mut Files) -> Result<Vec<f64>> {
    let solution = match &node.value {
        Value::Text(text) if is_tour_file(text, space) => {
            solution_of_tour(&files.read(node)?, space)
        }
        Value::Text(text) => space.parse(text),
        Value::Table(_) => read_by_name(node, space),
        _ => space.parse_words(&node.one_or_many().iter().flat_map(words).collect::<Vec<_>>()),
    };
    solution.map_err(|error| error.at(&node.place))
}

/// From a command's argument: text, or the path of a `.tour` file.
pub fn parse_solution(text: &str, space: &Space) -> Result<Vec<f64>> {
    if !is_tour_file(text, space) {
        return space.parse(text);
    }
    let source = read_text(Path::new(text), limits::DATA_BYTES)
        .map_err(|error| error.help("check the path, which is relative to the current folder"))?;
    solution_of_tour(&source, space)
}

/// In any other space, such text may be the value of a choice.
fn is_tour_file(text: &str, space: &Space) -> bool {
    names_a_tour_file(text) && matches!(space.variables(), [only] if only.domain.is_permutation())
}

fn solution_of_tour(source: &Arc<Source>, space: &Space) -> Result<Vec<f64>> {
    space.admit(read_tour(source, space.dimension())?).map_err(|error| error.about(&source.name))
}

fn words(node: &Node) -> Vec<String> {
    node.one_or_many().iter().map(Node::plain).collect()
}

/// The values of a table by their names. TOML reads the name `lr.decay` as a table in a table.
fn flatten<'a>(node: &'a Node, prefix: &str, found: &mut Vec<(String, &'a Node)>) {
    for TableEntry { node: entry, .. } in node.entries().unwrap_or_default() {
        let name = format!("{prefix}{}", entry.key);
        match entry.value {
            Value::Table(_) => flatten(entry, &format!("{name}."), found),
            _ => found.push((name, entry)),
        }
    }
}

/// A variable that is fixed or idle may be left out.
fn read_by_name(node: &Node, space: &Space) -> Result<Vec<f64>> {
    let mut given = Vec::new();
    flatten(node, "", &mut given);
    if space.row_labels().is_some() {
        return read_row(&given, space);
    }
    let names: Vec<&str> = space.parameters().map(|parameter| parameter.name()).collect();
    refuse_unknown(&given, &names)?;
    let mut x = vec![0.0; space.dimension()];
    let mut left_out = Vec::new();
    for parameter in space.parameters() {
        match given.iter().find(|(name, _)| name == parameter.name()) {
            Some((_, entry)) => {
                read_parameter(entry, &parameter, &mut x).map_err(|e| e.at(&entry.place))?
            }
            None => left_out.push(parameter),
        }
    }
    space.complete(&mut x, &left_out).map_err(|name| {
        let error = node.place.error(format!("`{}` has no value for `{name}`", node.key));
        error.help(format!("give a value for each of {}", names.join(", ")))
    })?;
    space.admit(x)
}

/// A row of `alternatives`, by its name, its values, or both.
fn read_row(given: &[(String, &Node)], space: &Space) -> Result<Vec<f64>> {
    let names = [ROW_LABEL].into_iter().chain(space.parameters().map(|column| column.name()));
    let names: Vec<&str> = names.collect();
    refuse_unknown(given, &names)?;
    let entry = |name: &&str| given.iter().find(|(given, _)| given == name);
    space.parse_words(
        &names.iter().filter_map(entry).flat_map(|(_, node)| words(node)).collect::<Vec<_>>(),
    )
}

fn refuse_unknown(given: &[(String, &Node)], names: &[&str]) -> Result<()> {
    given.iter().find(|(name, _)| !names.contains(&name.as_str())).map_or(
        Ok(()),
        |(name, entry)| {
            Err(entry
                .place
                .error(format!("there is no variable `{name}`"))
                .help(suggest(name, names)))
        },
    )
}

/// One value stands for every element of a vector.
fn read_parameter(node: &Node, parameter: &Parameter<'_>, x: &mut [f64]) -> Result<()> {
    let needed: usize = parameter.variables.iter().map(Variable::words).sum();
    let words = match &node.value {
        Value::List(_) => words(node),
        _ => vec![node.plain(); parameter.variables.len()],
    };
    if words.len() != needed {
        return Err(node.must_be(&counted(needed as u64, "value")));
    }
    for ((variable, slots), words) in
        parameter.elements().zip(words.chunks(parameter.variables[0].words()))
    {
        x[slots].copy_from_slice(&variable.read(words)?);
    }
    Ok(())
}
