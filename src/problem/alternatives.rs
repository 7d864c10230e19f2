//! Reads `alternatives`: a CSV file whose rows are the solutions.

use std::collections::HashSet;
use std::sync::Arc;

use crate::diagnostics::{Result, Source, limits};
use crate::input::{Files, Key, Node, Records, read_records};
use crate::space::{Domain, ROW_LABEL, Space, Variable, is_name};
use crate::wording::phrase::clipped;

pub const ALTERNATIVES_KEY: Key = Key::text(
    "alternatives",
    "In place of `variables`: a CSV file with a design in each row. A column `name` labels them.",
);

pub fn read_space(node: &Node, files: &mut Files) -> Result<Space> {
    let source = files.read(node)?;
    let records = read_records(&source)?;
    if let Some(&line) = records.lines.get(limits::ALTERNATIVES) {
        let error = source.line(line).error("there are too many alternatives");
        return Err(error.help(format!("the limit is {}", limits::ALTERNATIVES)));
    }
    let labels = labels(&records, &source)?;
    let rows = Domain::Choice { values: labels, numbers: None, literals: Vec::new() };
    let mut variables = vec![Variable::new(ROW_LABEL, rows)];
    for field in records.fields {
        variables.push(Variable::new(&field.heading, Domain::Column { values: field.values }));
    }
    join_vectors(&mut variables[1..]);
    Space::new(variables).map_err(|error| error.at(&source.line(records.header_line)))
}

/// Rows without names are called by their number.
fn labels(records: &Records, source: &Arc<Source>) -> Result<Vec<String>> {
    let Some(labels) = &records.labels else {
        return Ok((1..=records.lines.len()).map(|row| format!("row {row}")).collect());
    };
    let mut taken = HashSet::new();
    match labels.iter().position(|label| !is_name(label) || !taken.insert(label)) {
        Some(at) => Err(source
            .line(records.lines[at])
            .error(format!("`{}` cannot name this row", clipped(&labels[at], 80)))
            .help(format!(
                "give each row a name of its own, of at most {} characters",
                limits::LABEL
            ))),
        None => Ok(labels.clone()),
    }
}

/// Neighboring columns headed `agents[1]`, `agents[2]` and so on are the vector `agents`.
fn join_vectors(columns: &mut [Variable]) {
    let stem = |column: &Variable| column.name.rsplit_once('[').map(|(stem, _)| stem.to_owned());
    for group in columns.chunk_by_mut(|a, b| stem(a) == stem(b)) {
        let Some(name) = stem(&group[0]).filter(|name| is_name(name)) else { continue };
        if group.iter().zip(1..).all(|(column, index)| column.name == format!("{name}[{index}]")) {
            group.iter_mut().for_each(|column| column.vector = Some(name.clone()));
        }
    }
}
