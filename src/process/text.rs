//! The text that passes between this program and a child: arguments, JSON and stderr.

use serde_json::Value;

/// Replaces each `{name}` in one pass, so that a value is never searched for further names.
pub fn substitute(argument: &str, value: impl Fn(&str) -> Option<String>) -> String {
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

/// JSON, in which Python's `NaN` and `Infinity` become texts, so that their output can be named.
pub fn parse_json(line: &str) -> Result<Value, serde_json::Error> {
    serde_json::from_str(line).or_else(|error| {
        let mut pieces: Vec<String> = line.split('"').map(str::to_owned).collect();
        for outside in pieces.iter_mut().step_by(2) {
            *outside = outside
                .replace("NaN", "\"NaN\"")
                .replace("Infinity", "\"Infinity\"")
                .replace("-\"I", "\"-I");
        }
        serde_json::from_str(&pieces.join("\"")).map_err(|_| error)
    })
}

/// The lines of an error that show the `tail` of a child's stderr.
pub fn describe_stderr(tail: &str) -> String {
    match crate::wording::phrase::printable(tail).trim_end() {
        "" => "its stderr was empty".into(),
        tail => format!("the end of its stderr:\n    {}", tail.replace('\n', "\n    ")),
    }
}

/// Completes a sentence about a `program` that could not be started.
pub fn describe_start_failure(program: &str, cause: &std::io::Error) -> String {
    format!(
        "`{program}` could not be started: {cause}. Name a program on the PATH, or an executable \
         file by its path from the spec's folder, as in \"./program\". Put a script after its \
         interpreter, as in [\"python3\", \"script.py\"]"
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_are_not_substituted_twice() {
        let value = |name: &str| ["a", "b"].contains(&name).then(|| "{b}".to_owned());
        assert_eq!(super::substitute("{{a}}-{c}{a", value), "{{b}}-{c}{a");
    }
}
