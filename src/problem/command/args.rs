//! The `args` protocol: one process for each observation.

use super::{Rows, Simulator};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::number;
use crate::process::{Trouble, Watch};
use crate::space::{Space, Variable};

/// Refuses a command that would leave a variable unused. Returns any warnings.
pub fn check_placeholders(
    command: &[String],
    space: &Space,
    long_lived: bool,
    deterministic: bool,
) -> Result<Vec<String>> {
    let uses =
        |name: &str| command.iter().any(|argument| argument.contains(&format!("{{{name}}}")));
    let names = || space.parameters().map(|parameter| parameter.name());
    if long_lived {
        // Braces may well be code, as in `python3 -c`, so only a whole argument counts.
        let stands_alone = |name: &&str| command.contains(&format!("{{{name}}}"));
        return match names().chain(["seed"]).find(stands_alone) {
            Some(name) => Err(Error::input(format!("`{{{name}}}` is not replaced under the jsonl protocol"))
                .help("the simulator reads the point and the seeds from stdin; or use protocol = \"args\"")),
            None => Ok(Vec::new()),
        };
    }
    if names().any(|name| name == "seed") {
        return Err(Error::input("a variable named `seed` clashes with `{seed}`")
            .help("rename the variable"));
    }
    let unused = space.parameters().filter(|parameter| !uses(parameter.name()));
    if let Some(Variable { name, .. }) = unused.flat_map(|p| p.variables).find(|v| !uses(&v.name)) {
        return Err(Error::input(format!("the command never receives the variable `{name}`"))
            .help(format!("put {{{name}}} in an argument, or use protocol = \"jsonl\"")));
    }
    let unseeded = "the command has no {seed}, so its runs cannot be reproduced unless it has no noise, in which case set deterministic = true";
    Ok(if uses("seed") || deterministic { Vec::new() } else { vec![unseeded.into()] })
}

/// Replaces each `{name}` in one pass, so that a value is never searched for further names.
fn substitute(argument: &str, value: impl Fn(&str) -> Option<String>) -> String {
    let mut pieces = argument.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once('}').and_then(|(name, rest)| Some((value(name)?, rest))) {
            Some((value, rest)) => text.extend([&value, rest]),
            None => text.extend(["{", piece]),
        }
    }
    text
}

impl Simulator {
    pub(super) fn arguments(&self, x: &[f64], seed: u32) -> Vec<String> {
        let value = |name: &str| match name {
            "seed" => Some(seed.to_string()),
            _ => match self.space.parameters().find(|parameter| parameter.name() == name) {
                Some(parameter) => Some(parameter.joined(x, Variable::text)),
                None => self
                    .space
                    .elements()
                    .find(|(v, _)| v.name == name)
                    .map(|(v, at)| v.text(&x[at])),
            },
        };
        self.launched(self.command.iter().map(|argument| substitute(argument, value)).collect())
    }

    pub(super) fn launch(
        &self,
        x: &[f64],
        seed: u32,
        mut watch: Watch<'_>,
        control: &Control,
    ) -> Result<Rows, Trouble> {
        let mut child = self.spawn(&self.arguments(x, seed))?;
        let mut last = String::new();
        while let Some(line) = child.next_line(&mut watch)? {
            if !line.is_empty() {
                last = line;
            }
        }
        let status = child.wait(&mut watch)?;
        let what = match last.parse::<f64>() {
            _ if !status.success() => format!("ended with {status}"),
            Ok(value) if value.is_finite() => return Ok(Some(vec![vec![value]])),
            _ if last.eq_ignore_ascii_case("infeasible") => return Ok(None),
            _ if last.is_empty() => "printed nothing; its last line must be the value".into(),
            _ => format!(
                "printed `{}` as its last line, which is neither a finite number nor `infeasible`",
                number::clipped(&last, 200)
            ),
        };
        Err(child.fail(what, control))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_are_not_substituted_twice() {
        let value = |name: &str| ["a", "b"].contains(&name).then(|| "{b}".to_owned());
        assert_eq!(super::substitute("{{a}}-{c}{a", value), "{{b}}-{c}{a");
    }
}
