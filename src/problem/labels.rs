//! Reads a variable's `labels` and `unit`.

use crate::diagnostics::Result;
use crate::input::{Key, Node, Shape, Table, Value};
use crate::space::{Variable, is_name};

pub const LABELS: Key = Key::new(
    "labels",
    Shape::List(&Shape::SCALAR),
    "For the report: a name for each element of a vector, or each item of a permutation.",
);
pub const UNIT: Key = Key::text("unit", "For the report: what it is measured in.");

fn line_of(node: &Node) -> Result<String> {
    let is_single = !matches!(node.value, Value::List(_) | Value::Table(_));
    Some(node.plain())
        .filter(|text| is_single && is_name(text))
        .ok_or_else(|| node.must_be("one line of text"))
}

/// Gives them to one variable, or to the elements of a vector.
pub fn label(table: &Table, variables: &mut [Variable]) -> Result<()> {
    let unit = table.get("unit").map(|node| node.text().and(line_of(node))).transpose()?;
    variables.iter_mut().for_each(|variable| variable.unit.clone_from(&unit));
    let Some(node) = table.get("labels") else { return Ok(()) };
    let labels: Vec<String> = node.list()?.iter().map(line_of).collect::<Result<_>>()?;
    let needed = match variables {
        [only] if only.domain.is_permutation() => only.width(),
        [only] if only.vector.is_none() => {
            let error = node
                .place
                .error("`labels` name the elements of a vector, and this is one variable");
            return Err(error.help(format!("add size = {}, or remove `labels`", labels.len())));
        }
        _ => variables.len(),
    };
    let distinct: std::collections::HashSet<&String> = labels.iter().collect();
    if labels.len() != needed || distinct.len() != needed {
        return Err(node.must_be(&format!("a list of {needed} different names")));
    }
    let each = needed / variables.len();
    variables
        .iter_mut()
        .zip(labels.chunks(each))
        .for_each(|(variable, own)| variable.labels = own.to_vec());
    Ok(())
}
