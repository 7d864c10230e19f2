//! The values of one observation, from JSON, and what can be wrong with them.

use serde_json::Value;

use crate::diagnostics::nearest;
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
    let shown = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let output = |(name, value): (&String, &Value)| {
        finite(name, value.as_f64().or(value.as_bool().map(f64::from)), &shown(value))
    };
    let values: Result<Vec<f64>, String> = match (value, names) {
        (Value::Object(entries), []) => {
            let line = outputs_line(entries.keys().map(String::as_str));
            return Err(CallError::fatal(format!(
                "gave named values, and the spec names none; add to [problem], with the objective first: {line}"
            )));
        }
        (_, []) => value.as_f64().map(|value| vec![value]).ok_or_else(|| {
            format!("gave `{}`, which is not a finite number", clipped(&shown(value), 200))
        }),
        (Value::Object(entries), _) => {
            let others = || {
                entries
                    .keys()
                    .filter(|key| !names.contains(key))
                    .map(String::as_str)
                    .collect::<Vec<_>>()
            };
            let entry =
                |name| output((name, entries.get(name).ok_or_else(|| missing(name, &others()))?));
            names.iter().map(entry).collect()
        }
        (Value::Array(items), _) if items.len() == names.len() => {
            names.iter().zip(items).map(output).collect()
        }
        (_, [only]) => output((only, value)).map(|value| vec![value]),
        _ => Err(format!(
            "gave `{}`, and not the {} {}",
            clipped(&shown(value), 200),
            counted(names.len() as u64, "output"),
            quoted(names)
        )),
    };
    Ok(values?)
}

pub fn quoted(names: &[String]) -> String {
    clipped(&names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", "), 400)
}
