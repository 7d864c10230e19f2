//! `{name}` in a command's arguments, and the text that takes its place there and in templates.

use crate::diagnostics::{Error, Result};
use crate::space::{Domain, Space, Variable};

/// What a variable's, a vector's or an element's `name` stands for, if it is one, or `seed`.
pub fn text_of(name: &str, space: &Space, x: &[f64], seed: u32) -> Option<String> {
    if name == "seed" {
        return Some(seed.to_string());
    }
    match space.parameters().find(|parameter| parameter.name() == name) {
        Some(parameter) => Some(parameter.joined(x, argument)),
        None => space
            .elements()
            .find(|(variable, _)| variable.name == name)
            .map(|(variable, slots)| argument(variable, &x[slots])),
    }
}

/// Option parsers such as argparse take `-1e-6` for an option, and `-0.000001` for a number.
fn argument(variable: &Variable, x: &[f64]) -> String {
    let text = variable.text(x);
    let is_number = !variable.holds_words()
        || matches!(variable.domain, Domain::Choice { numbers: Some(_), .. });
    match text.parse::<f64>() {
        Ok(value) if is_number && value < 0.0 && text.contains('e') => format!("{value}"),
        _ => text,
    }
}

pub fn is_among(command: &[String], name: &str) -> bool {
    let placeholder = format!("{{{name}}}");
    command.iter().any(|argument| argument.contains(&placeholder))
}

/// Refuses a command that would leave a variable without effect.
pub fn check_received(
    space: &Space,
    receives: impl Fn(&str) -> bool,
    has_templates: bool,
) -> Result<()> {
    let Some((parameter, variable)) = (space.parameters())
        .filter(|parameter| !receives(parameter.name()))
        .find_map(|parameter| {
            Some((parameter.name(), parameter.variables.iter().find(|v| !receives(&v.name))?))
        })
    else {
        return Ok(());
    };
    let other_way = if has_templates {
        format!("{{{{{parameter}}}}} in a template")
    } else {
        "use protocol = \"jsonl\"".into()
    };
    Err(Error::input(format!("the command never receives the variable `{}`", variable.name))
        .help(format!("put {{{parameter}}} in an argument, or {other_way}")))
}

/// Braces may well be code, as in `python3 -c`, so only a whole argument counts.
pub fn check_absent(command: &[String], space: &Space) -> Result<()> {
    let mut names = space.parameters().map(|parameter| parameter.name()).chain(["seed"]);
    names.find(|name| command.contains(&format!("{{{name}}}"))).map_or(Ok(()), |name| {
        Err(Error::input(format!("`{{{name}}}` is not replaced under the jsonl protocol")).help(
            "the simulator reads the point and the seeds from stdin; or use protocol = \"args\"",
        ))
    })
}
