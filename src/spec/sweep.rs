//! Expands an algorithm's `sweep` into one table for each combination of values.

use serde_json::{Map, Value as Json};

use crate::diagnostics::{Result, limits};
use crate::input::{Node, Shape, TableEntry, Value};

/// An algorithm's table with one combination filled in.
#[derive(Clone)]
pub struct Variant {
    pub node: Node,
    pub values: Map<String, Json>,
    /// `key=value` for each swept key.
    pub words: Vec<String>,
}

pub fn expand(algorithm: &Node) -> Result<Vec<Variant>> {
    let mut node = algorithm.clone();
    node.remove(&["sweep"]);
    let mut variants = vec![Variant { node, values: Map::new(), words: Vec::new() }];
    let mut axes = Vec::new();
    if let Some(sweep) = algorithm.get("sweep") {
        collect_axes(sweep, "", &mut axes)?;
    }
    for (key, values) in axes {
        if variants.len() * values.len() > limits::CELLS {
            let error = values[0].place.error("the sweep has too many combinations");
            return Err(error.help(format!("the limit is {}", limits::CELLS)));
        }
        let fill = |mut variant: Variant, value: &Node| {
            variant.node.set(&key.split('.').collect::<Vec<_>>(), value.clone());
            variant.values.insert(key.clone(), value.json(Shape::Any));
            variant.words.push(format!("{key}={}", value.plain()));
            variant
        };
        variants = variants
            .iter()
            .flat_map(|v| values.iter().map(|value| fill(v.clone(), value)))
            .collect();
    }
    Ok(variants)
}

/// Each swept key, with dots for nested ones, and its values.
fn collect_axes<'a>(
    table: &'a Node,
    prefix: &str,
    axes: &mut Vec<(String, &'a [Node])>,
) -> Result<()> {
    for TableEntry { key_place: place, node: entry } in table.entries()? {
        let key = format!("{prefix}{}", entry.key);
        match &entry.value {
            _ if key == "label" || key == "sweep" => {
                return Err(place
                    .error(format!("`{key}` cannot be swept"))
                    .help("sweep a setting, such as `temperature`"));
            }
            Value::Table(_) => collect_axes(entry, &format!("{key}."), axes)?,
            Value::List(values) if !values.is_empty() => axes.push((key, values)),
            _ => return Err(entry.must_be("a list of the values to try")),
        }
    }
    Ok(())
}
