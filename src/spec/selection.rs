//! Picks one of a spec's problems or algorithms, for commands that work on one.

use crate::diagnostics::{Error, Result, suggest};

/// The labels that `--problem` and `--algorithm` give.
#[derive(Debug, Clone, Copy, Default)]
pub struct Selection<'a> {
    pub problem: Option<&'a str>,
    pub algorithm: Option<&'a str>,
}

/// The position of `label` among `labels`, or of the only one. `what` is "problem" or "algorithm".
pub fn choose<'a>(
    labels: impl Iterator<Item = &'a String>,
    label: Option<&str>,
    what: &str,
) -> Result<usize> {
    let labels: Vec<&str> = labels.map(String::as_str).collect();
    match label {
        None if labels.len() == 1 => Ok(0),
        None => Err(Error::input(format!("the spec has several {what}s"))
            .help(format!("name one with --{what}; {}", suggest("", &labels)))),
        Some(label) => labels.iter().position(|&known| known == label).ok_or_else(|| {
            Error::input(format!("the spec has no {what} `{label}`")).help(suggest(label, &labels))
        }),
    }
}
