//! Values, commands and advice for someone who calls sa-exp from Python.

use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

pub fn literal(value: &Value) -> String {
    match value {
        Value::Bool(flag) => if *flag { "True" } else { "False" }.into(),
        Value::Null => "None".into(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(literal).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

/// The user's own call of a `command`, with these keywords.
pub fn call_with(command: &str, keywords: impl IntoIterator<Item = String>) -> String {
    let keywords: String = keywords.into_iter().map(|keyword| format!(", {keyword}")).collect();
    let owner = if command == "what_if" { "result" } else { "sa_exp" };
    format!("{owner}.{command}(...{keywords})")
}

/// The same, made to go on in `out`, with the command's option for any new `limit`.
pub fn resume_call(command: &str, out: &Path, limit: Option<String>) -> String {
    let out = format!("out={}", literal(&out.to_string_lossy().into()));
    let limit = limit.as_deref().map(rephrase);
    call_with(command, [out, "resume=True".into()].into_iter().chain(limit))
}

/// What messages say of the command line and of TOML, and what they say in Python. In this order.
const PHRASES: &[(&str, &str)] = &[
    (r"`optimize --reuse`", "`reuse`"),
    (r"--set (\w+=)", "$1"),
    (r"--(budget|replications) (\d+|N)\b", "$1=$2"),
    (r"--(resume|overwrite|trace|replace|confirm|open)\b", "$1=True"),
    (r"--threads\b", "`workers`"),
    (r"--(out|reuse|budget|launcher|samples|x|change|point)\b", "`$1`"),
    (r"`sa-exp (optimize|run)`", "`sa_exp.$1`"),
    (r"use `sa-exp eval`, or |, and `sa-exp eval` measures the present one|, or add budget=N", ""),
    (r"and the spec names none; add to \[problem\],", "and `outputs` names none; add,"),
    (r" in \[problem\]| at the top of the spec", ""),
    (r"the spec's folder", "the working folder"),
    (r"\b(deterministic|crn) = true\b", "$1=True"),
    (r"\b(deterministic|crn) = false\b", "$1=False"),
    (r"true or false, without quotes", "True or False"),
    (r"a table, as in \{ key = value \}", "a dict"),
    (r#"with type = "(real|integer|choice|permutation)""#, "for this type of variable"),
    (r#"\[\{ name = "x", min = 0, max = 10 \}\]"#, r#"{"x": Real(0, 10)}"#),
    (r"Or rather a \[problem\] table with a `kind`;.*", "It is a dict with a `kind`."),
    (r" has no key `", " takes no `"),
];

/// A message of ours, with keywords in place of flags.
pub fn rephrase(text: &str) -> String {
    static COMPILED: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
        PHRASES.iter().filter_map(|&(from, to)| Some((Regex::new(from).ok()?, to))).collect()
    });
    COMPILED
        .iter()
        .fold(text.to_owned(), |text, (from, to)| from.replace_all(&text, *to).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_keywords_once() {
        assert!(PHRASES.iter().all(|(from, _)| Regex::new(from).is_ok()));
        for (ours, pythons) in [
            ("add --resume, or choose another --out", "add resume=True, or choose another `out`"),
            ("add --budget 300, or raise --budget", "add budget=300, or raise `budget`"),
            ("add --set parallel=2 in [problem]", "add parallel=2"),
            ("a --resumed --outer case", "a --resumed --outer case"),
        ] {
            assert_eq!([rephrase(ours), rephrase(pythons)], [pythons, pythons]);
        }
    }
}
