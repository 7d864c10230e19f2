//! Outputs that regular expressions find in what a program prints.

use regex::{Regex, RegexBuilder};

use super::CallError;
use super::numbers::number;
use crate::diagnostics::Result;
use crate::input::{Node, TableEntry};
use crate::wording::phrase::clipped;

/// Text is searched when this much has gathered. Its end is kept, for a match that goes on.
const GATHERED: usize = 4 << 20;
const OVERLAP: usize = 64 << 10;

pub struct Patterns {
    /// One for each output.
    regexes: Vec<Regex>,
}

/// The last match of each pattern so far.
pub struct Matches<'a> {
    patterns: &'a Patterns,
    text: String,
    found: Vec<Option<PatternMatch>>,
}

#[derive(Clone)]
enum PatternMatch {
    Whole(String),
    /// The group begins or ends in the middle of a number.
    Part(String),
}

impl Patterns {
    pub fn read(node: &Node) -> Result<Self> {
        let compile = |TableEntry { node: entry, .. }: &TableEntry| {
            let cure = "write it in single quotes, with one group around the number, as in 'cost = (\\S+)'";
            let pattern =
                RegexBuilder::new(entry.text()?).multi_line(true).build().map_err(|why| {
                    let why = why.to_string();
                    let why =
                        why.lines().next_back().unwrap_or_default().trim_start_matches("error: ");
                    entry
                        .place
                        .error(format!(
                            "the pattern of `{}` is not a regular expression: {why}",
                            entry.key
                        ))
                        .help(cure)
                })?;
            match pattern.captures_len() - 1 {
                1 => Ok(pattern),
                groups => Err(entry
                    .place
                    .error(format!("the pattern of `{}` has {groups} groups", entry.key))
                    .help(format!("{cure}; write any other as (?:...)"))),
            }
        };
        let regexes = node.entries()?.iter().map(compile).collect::<Result<_>>()?;
        Ok(Self { regexes })
    }
}

impl<'a> Matches<'a> {
    pub fn new(patterns: &'a Patterns) -> Self {
        Self { patterns, text: String::new(), found: vec![None; patterns.regexes.len()] }
    }

    pub fn push(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
        if self.text.len() > GATHERED {
            self.search();
            let earlier = &self.text[..self.text.floor_char_boundary(self.text.len() - OVERLAP)];
            self.text.drain(..earlier.rfind('\n').map_or(self.text.len(), |at| at + 1));
        }
    }

    fn search(&mut self) {
        for (pattern, found) in self.patterns.regexes.iter().zip(&mut self.found) {
            let matched = pattern
                .captures_iter(&self.text)
                .filter_map(|groups| groups.get(0).zip(groups.get(1)));
            let Some((whole, group)) = matched.last() else { continue };
            let before = &self.text[..group.start()];
            let after = &self.text[group.end()..];
            // A pattern that spells out a minus or a comma means to leave it out.
            let drops_sign = before.ends_with('-') && !pattern.as_str().contains("-(");
            let splits = |left: &str, right: &str| {
                splits_a_number(left, right)
                    || splits_at_a_comma(left, right) && !pattern.as_str().contains(',')
            };
            let label = &self.text[whole.start()..group.start()];
            let text = group.as_str();
            let is_part = drops_sign || splits(before, text) || splits(text, after);
            *found = Some(match later_non_number(label, after) {
                Some(word) => PatternMatch::Whole(word.to_owned()),
                None if is_part => PatternMatch::Part(text.to_owned()),
                None => PatternMatch::Whole(text.to_owned()),
            });
        }
    }

    pub fn values(mut self, names: &[String]) -> Result<Vec<f64>, CallError> {
        self.search();
        let value = |((name, found), pattern): ((&String, &Option<PatternMatch>), &Regex)| {
            match found {
                None => Err(format!(
                    "gave no output `{name}`: nothing matches its pattern, '{}'",
                    clipped(pattern.as_str(), 200)
                )),
                Some(PatternMatch::Part(text)) => Err(format!(
                    "printed a number of which the pattern of `{name}` takes only `{}`; use (\\S+) to take it whole",
                    clipped(text, 80)
                )),
                Some(PatternMatch::Whole(text)) => super::values::finite(name, number(text), text),
            }
        };
        let outputs = names.iter().zip(&self.found).zip(&self.patterns.regexes);
        Ok(outputs.map(value).collect::<Result<_, _>>()?)
    }
}

/// A `nan` or the like after the last `label`, which a pattern of digits would pass over.
fn later_non_number<'a>(label: &str, text: &'a str) -> Option<&'a str> {
    let (_, rest) =
        text.rsplit_once(label.trim()).filter(|_| label.contains(char::is_alphabetic))?;
    rest.split_whitespace().next().filter(|word| {
        word.starts_with("**") || number(word).is_some_and(|value| !value.is_finite())
    })
}

/// As in 1,060 or 3,2.
fn splits_at_a_comma(left: &str, right: &str) -> bool {
    let around = left
        .strip_suffix(',')
        .map(|left| (left, right))
        .or_else(|| Some((left, right.strip_prefix(',')?)));
    around.is_some_and(|(left, right)| {
        left.ends_with(|c: char| c.is_ascii_digit())
            && right.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// Whether a number runs from the end of `left` into `right`.
fn splits_a_number(left: &str, right: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let in_exponent = left
        .trim_end_matches(['+', '-'])
        .strip_suffix(['e', 'E', 'D'])
        .is_some_and(|left| left.ends_with(is_digit));
    let exponent =
        right.strip_prefix(['e', 'E', 'D']).map(|right| right.trim_start_matches(['+', '-']));
    if left.ends_with(is_digit)
        || left.strip_suffix('.').is_some_and(|left| left.ends_with(is_digit))
    {
        exponent.or(right.strip_prefix('.')).unwrap_or(right).starts_with(is_digit)
    } else {
        in_exponent && right.trim_start_matches(['+', '-']).starts_with(is_digit)
    }
}
