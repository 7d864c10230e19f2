//! Parts of messages: counted nouns, lists of names, and users' text, clipped or quoted for a shell.

use std::sync::LazyLock;

use regex::Regex;

use super::number::grouped;

/// A count and its noun, which takes an `s` unless the count is 1.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as f64), if count == 1 { "" } else { "s" })
}

/// "A", "A and B", or beyond `most` names "A, B, C and 4 more".
pub fn listed(names: &[impl AsRef<str>], most: usize) -> String {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    match &names[..] {
        [] => String::new(),
        [only] => (*only).into(),
        [first @ .., last] if names.len() <= most => format!("{} and {last}", first.join(", ")),
        _ => format!("{} and {} more", names[..most - 1].join(", "), names.len() + 1 - most),
    }
}

/// As in "wait (minutes)".
pub fn with_unit(text: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| text.to_owned(), |unit| format!("{text} ({unit})"))
}

/// At most `limit` characters of a user's text, for a message.
pub fn clipped(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// The parts of a message, each with whether it stands between backticks. A backtick without a partner stays.
pub fn spans(text: &str) -> impl Iterator<Item = (&str, bool)> {
    let paired = text.matches('`').count() / 2 * 2;
    text.splitn(paired + 1, '`').zip([false, true].into_iter().cycle())
}

/// For a place that has no way to set code apart.
pub fn without_backticks(text: &str) -> String {
    spans(text).map(|(part, _)| part).collect()
}

/// What a program has printed, without a terminal's escape sequences and other control characters.
/// Lines and tabs stay.
pub fn printable(text: &str) -> String {
    static CONTROLS: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(\x07|\x1b\\)|\x1b[()][0-~]|[\x00-\x08\x0b-\x1f\x7f-\x9f]").ok()
    });
    CONTROLS
        .as_ref()
        .map_or_else(|| text.to_owned(), |controls| controls.replace_all(text, "").into_owned())
}

/// `text` as one word of a POSIX shell command.
pub fn shell_word(text: &str) -> String {
    shlex::try_quote(&text.replace('\0', "")).unwrap_or_default().into_owned()
}
