//! A problem's `cases`: the same problem, with other values of its fixed variables.

use crate::diagnostics::{Result, limits, suggest};
use crate::input::Value::List;
use crate::input::{Key, Node, Shape, TableEntry};
use crate::space::is_name;

pub const CASES: Key = Key::new(
    "cases",
    Shape::Named(&Shape::Named(&Shape::OneOrMany(&Shape::SCALAR))),
    "For `what-if`: other values of fixed variables, as in { winter = { arrivals = 1.1 } }.",
);
/// The case that has the spec's own values.
pub const NOMINAL: &str = "nominal";

/// The name of each case of a `problem`, and its table as that case has it.
pub fn tables(problem: &Node) -> Result<Vec<(String, Node)>> {
    let Some(cases) = problem.get("cases") else { return Ok(Vec::new()) };
    if cases.entries()?.len() > limits::CASES {
        return Err(cases.must_be(&format!("a table of at most {} cases", limits::CASES)));
    }
    let table = |TableEntry { key_place, node: case }: &TableEntry| {
        if case.key.trim() == NOMINAL || !is_name(&case.key) {
            let error = key_place.error(format!("`{}` cannot name a case", case.key));
            return Err(error.help(format!(
                "give it a line of text other than `{NOMINAL}`, which is the spec as it stands"
            )));
        }
        let mut table = problem.clone();
        // A baseline may spell out the fixed values, and is one of the plans anyway.
        ["cases", "baseline"].iter().for_each(|key| table.remove(&[key]));
        for change in case.entries()? {
            let value = fitted_value(problem, change)?;
            table.set(&["variables", &change.node.key, "value"], value);
        }
        Ok((case.key.clone(), table))
    };
    cases.entries()?.iter().map(table).collect()
}

/// The value that a case gives a fixed variable. One value stands for every element of a vector.
fn fitted_value(
    problem: &Node,
    TableEntry { key_place, node: value }: &TableEntry,
) -> Result<Node> {
    let variables = problem.get("variables").map_or(&[][..], Node::one_or_many);
    let named = variables.iter().filter_map(|own| Some((own.get("name")?.text().ok()?, own)));
    let fixed: Vec<&str> =
        named.clone().filter(|(_, own)| own.get("value").is_some()).map(|own| own.0).collect();
    let name = &value.key;
    let variable = { named }.find(|(own, _)| own == name).map(|(_, variable)| variable);
    let Some(old) = variable.and_then(|own| own.get("value")) else {
        let error =
            key_place.error(format!("a case changes fixed variables, and `{name}` is none"));
        return Err(error.help(match variable {
            Some(own) if own.get("draw").is_some() => "make a number in its `draw` a fixed variable, and change that".into(),
            Some(_) => format!("to try another value of a decision, use --change \"{name} = ...\""),
            None if fixed.is_empty() => format!("add {{ name = \"{name}\", value = ... }} to `variables`, and have the model take it"),
            None => suggest(name, &fixed),
        }));
    };
    let has_size = variable.is_some_and(|own| own.get("size").is_some());
    match (&old.value, &value.value) {
        (List(old), List(new)) if old.len() != new.len() => {
            Err(value.must_be(&format!("one value, or a list of {}", old.len())))
        }
        (List(_), List(_)) => Ok(value.clone()),
        (List(old), _) => Ok(Node { value: List(vec![value.clone(); old.len()]), ..value.clone() }),
        (_, List(_)) if !has_size => Err(value.must_be("one value, as the variable is no vector")),
        _ => Ok(value.clone()),
    }
}
