//! The values of one observation, from JSON, and what can be wrong with them.

use serde_json::Value;

use crate::diagnostics::nearest;
use crate::goal::{NamedOutput, named_outputs};
use crate::process::CallError;
use crate::wording::phrase::{clipped, counted};

/// The line to add to a spec, for a simulator that gives these names.
pub fn outputs_line<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<String> =
        names.into_iter().take(20).map(|name| Value::from(clipped(name, 80)).to_string()).collect();
    format!("outputs = [{}]", names.join(", "))
}

pub fn finite(name: &str, value: Option<f64>, shown: &str) -> Result<f64, String> {
    let finite = value.filter(|value| value.is_finite());
    finite.ok_or_else(|| {
        format!(
            "gave `{}` for the output `{name}`, which is not a finite number",
            clipped(shown, 200)
        )
    })
}

pub fn missing(name: &str, given: &[&str]) -> String {
    let list =
        clipped(&given.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", "), 400);
    match nearest(name, given) {
        Some(near) => format!("gave no output `{name}`; did you mean `{near}`?"),
        None if given.is_empty() => format!("gave no output `{name}`"),
        None => format!("gave no output `{name}`; its other names are {list}"),
    }
}

/// One value for each of `names`, or without any the one value.
pub fn from_json(value: &Value, names: &[String]) -> Result<Vec<f64>, CallError> {
    let outputs = named_outputs(names);
    let values: Result<Vec<Vec<f64>>, String> = match (value, &outputs[..]) {
        (Value::Object(entries), []) => {
            let line = outputs_line(entries.keys().map(String::as_str));
            return Err(CallError::fatal(format!(
                "gave named values, and the spec names none; add to [problem], with the objective first: {line}"
            )));
        }
        (_, []) => value.as_f64().map(|value| vec![vec![value]]).ok_or_else(|| {
            format!("gave `{}`, which is not a finite number", clipped(&shown(value), 200))
        }),
        (Value::Object(entries), _) => {
            let entry = |name: &str| {
                entries.get(name).ok_or_else(|| {
                    let others =
                        entries.keys().filter(|key| outputs.iter().all(|own| own.name != *key));
                    missing(name, &others.map(String::as_str).collect::<Vec<_>>())
                })
            };
            let of_output = |output: &NamedOutput<'_>| match &names[output.columns.clone()] {
                columns if entries.contains_key(&columns[0]) => {
                    columns.iter().map(|name| number_of(name, entry(name)?)).collect()
                }
                _ => numbers_of(output, entry(output.name)?, names),
            };
            outputs.iter().map(of_output).collect()
        }
        (Value::Array(items), _)
            if items.len() == names.len() && !items.iter().any(Value::is_array) =>
        {
            names.iter().zip(items).map(|(name, item)| Ok(vec![number_of(name, item)?])).collect()
        }
        (Value::Array(items), _) if items.len() == outputs.len() => outputs
            .iter()
            .zip(items)
            .map(|(output, item)| numbers_of(output, item, names))
            .collect(),
        (_, [only]) => numbers_of(only, value, names).map(|values| vec![values]),
        _ => Err(format!(
            "gave `{}`, and not the {} {}",
            clipped(&shown(value), 200),
            counted(outputs.len() as u64, "output"),
            quoted(names)
        )),
    };
    Ok(values?.concat())
}

fn shown(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn number_of(name: &str, value: &Value) -> Result<f64, String> {
    match (value, value.as_f64().or(value.as_bool().map(f64::from))) {
        (Value::Array(items), _) if items.len() > 1 => Err(format!(
            "gave {0} values for the output `{name}`; if it is a vector, list it in `outputs` as {{ name = \"{name}\", size = {0} }}",
            items.len()
        )),
        (_, Some(number)) if number.is_finite() => Ok(number),
        (_, number) => finite(name, number, &shown(value)),
    }
}

/// Each element of an `output`, whose columns are among the `names`.
fn numbers_of(
    output: &NamedOutput<'_>,
    value: &Value,
    names: &[String],
) -> Result<Vec<f64>, String> {
    let columns = &names[output.columns.clone()];
    let items = value.as_array().filter(|_| output.is_vector);
    let items = items.map_or(std::slice::from_ref(value), Vec::as_slice);
    if items.len() != columns.len() {
        let given = if value.is_array() {
            counted(items.len() as u64, "value")
        } else {
            format!("`{}`", clipped(&shown(value), 200))
        };
        return Err(format!(
            "gave {given} for the output `{}`, which has {} elements",
            output.name,
            columns.len()
        ));
    }
    columns.iter().zip(items).map(|(name, item)| number_of(name, item)).collect()
}

pub fn quoted(names: &[String]) -> String {
    clipped(
        &named_outputs(names)
            .iter()
            .map(|output| format!("`{}`", output.name))
            .collect::<Vec<_>>()
            .join(", "),
        400,
    )
}
