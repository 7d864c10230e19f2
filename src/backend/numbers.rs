//! Numbers as programs print them. Whatever could be read in two ways is no number.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

/// The text as a terminal shows it, without its colour codes.
pub fn without_colours(line: &str) -> Cow<'_, str> {
    static CODES: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\x1b(\[[0-9;:?]*[A-Za-z]|\(B)").expect("a valid pattern"));
    if line.contains('\x1b') { CODES.replace_all(line, "") } else { line.into() }
}

/// One number, which may be NaN or infinite.
pub fn number(text: &str) -> Option<f64> {
    numbers(text).filter(|all| all.len() == 1).map(|all| all[0])
}

/// The numbers of a text that holds nothing else: bare, in a list, or as R, NumPy or PyTorch show them.
pub fn numbers(text: &str) -> Option<Vec<f64>> {
    let text = text.trim();
    read_list(text.strip_prefix("[1] ").unwrap_or(text), 0).filter(|all| !all.is_empty())
}

fn read_list(mut rest: &str, depth: usize) -> Option<Vec<f64>> {
    // The most brackets and wrappers around a number.
    const DEEPEST: usize = 4;
    let mut found = Vec::new();
    while let Some(word) = take_word(&mut rest) {
        match plain_number(word) {
            Some(value) => found.push(value),
            // As in tensor(3.2, dtype=torch.float64).
            None if depth > 0
                && ["dtype=", "device=", "grad_fn=", "requires_grad="]
                    .iter()
                    .any(|key| word.starts_with(key)) => {}
            None => {
                found.extend(read_list(unwrapped(word).filter(|_| depth < DEEPEST)?, depth + 1)?)
            }
        }
    }
    Some(found)
}

fn plain_number(word: &str) -> Option<f64> {
    match word {
        "NA" => Some(f64::NAN),
        // Fortran writes a double's exponent with a D.
        _ => word.parse().ok().or_else(|| word.replacen(['D', 'd'], "e", 1).parse().ok()),
    }
}

/// What stands in brackets, or in the parentheses of a type that holds numbers.
fn unwrapped(word: &str) -> Option<&str> {
    const NUMBER_WRAPPERS: [&str; 6] = ["", "float", "int", "array", "Array", "tensor"];
    word.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).or_else(|| {
        let (name, inner) = word.strip_suffix(')')?.split_once('(')?;
        let name = name.strip_prefix("np.").unwrap_or(name);
        NUMBER_WRAPPERS
            .contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()))
            .then_some(inner)
            .filter(|_| !name.starts_with(char::is_numeric))
    })
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || c == ',' || c == ';'
}

/// Takes the first word from `rest`. A gap within brackets does not end it.
fn take_word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    *rest = rest.trim_start_matches(is_gap);
    let mut depth = 0;
    let is_end = |c: char| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        depth <= 0 && is_gap(c)
    };
    let (word, after) = rest.split_at(rest.find(is_end).unwrap_or(rest.len()));
    *rest = after;
    (!word.is_empty()).then_some(word)
}

/// A name that a program has printed, and the text of its value.
pub struct LabelledText<'a> {
    pub label: &'a str,
    pub text: &'a str,
}

/// The `name = value` or `name: value` pairs that a line consists of. Where more than one word
/// follows a name and is no further pair, as in `3,2` or `3 k`, all of that is its value.
pub fn pairs(line: &str) -> Vec<LabelledText<'_>> {
    let inside = |text: &'static str, end: char| {
        line.strip_prefix(text).and_then(|rest| rest.strip_suffix(end))
    };
    let mut rest = inside("[1] \"", '"').or(inside("{", '}')).unwrap_or(line);
    let mut found = Vec::new();
    while let Some((name, whole)) = rest.split_once(['=', ':']) {
        let name = name.trim_matches(|c| is_gap(c) || c == '\'' || c == '"');
        rest = whole;
        let word = take_word(&mut rest).unwrap_or_default();
        rest = rest.trim_start_matches(is_gap);
        let goes_on = rest.contains(['=', ':'])
            && rest.starts_with(|c: char| c.is_alphabetic() || "_'\"".contains(c));
        if !(rest.is_empty() || goes_on) {
            found.push(LabelledText { label: name, text: whole.trim() });
            break;
        }
        found.push(LabelledText { label: name, text: word });
    }
    found
}

/// How many numbers a line holds, anywhere. The digits in a word such as `x1` are none.
pub fn count(line: &str) -> usize {
    let words = line
        .strip_prefix("[1] ")
        .unwrap_or(line)
        .split(|c: char| !c.is_alphanumeric() && !"._+-".contains(c));
    let is_number = |word: &&str| {
        let bare = word.trim_start_matches(['+', '-', '.']);
        bare.starts_with(|c: char| c.is_ascii_digit()) || plain_number(bare).is_some()
    };
    words.filter(is_number).count()
}
