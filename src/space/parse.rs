//! Reads a solution from text.

use super::text::is_gap;
use super::{Domain, Space, Variable};
use crate::diagnostics::{Error, Result};
use crate::wording::phrase;

impl Variable {
    /// How many words its value takes.
    pub(crate) fn words(&self) -> usize {
        self.width().max(1)
    }

    /// Its numbers in a solution, if `text` is a value of it.
    pub(crate) fn read_text(&self, text: &str) -> Option<Vec<f64>> {
        self.read(&Some(words_of(text)).filter(|words| words.len() == self.words())?).ok()
    }

    /// Its numbers in a solution, from `words()` words.
    pub(crate) fn read(&self, words: &[String]) -> Result<Vec<f64>> {
        // A vector may be typed as a list.
        let number =
            |word: &String| word.trim_matches(['[', ']']).parse().unwrap_or(f64::NAN) + 0.0;
        let word = &words[0];
        let first = number(&words[0]);
        let x = match &self.domain {
            Domain::Choice { values, numbers, .. } => match numbers {
                Some(numbers) => numbers.iter().position(|&known| known == first),
                None => values.iter().position(|known| known == word),
            }
            .map(|position| vec![position as f64]),
            Domain::Fixed { value } => {
                (value.as_f64() == Some(first) || self.text(&[]) == *word).then(Vec::new)
            }
            Domain::Stepped(stepped) => Some(vec![stepped.index_of(first)]),
            _ => Some(words.iter().map(number).collect()),
        };
        x.filter(|x| self.domain.contains(x)).ok_or_else(|| {
            let given = phrase::clipped(&words.join(" "), 80);
            Error::input(format!("`{given}` is not a value of `{}`", self.name))
                .help(format!("it must be {}", self.allowed()))
        })
    }
}

/// Takes the first word from `rest`. Spaces and commas end one, unless it is quoted.
fn take_word(rest: &mut &str) -> Option<String> {
    *rest = rest.trim_start_matches(is_gap);
    let mut quoted = serde_json::Deserializer::from_str(rest).into_iter::<String>();
    if let Ok(word) = quoted.next()? {
        *rest = &rest[quoted.byte_offset()..];
        return Some(word);
    }
    let length = rest.find(is_gap).unwrap_or(rest.len());
    let word = rest[..length].to_owned();
    *rest = &rest[length..];
    Some(word)
}

pub(super) fn words_of(mut text: &str) -> Vec<String> {
    std::iter::from_fn(|| take_word(&mut text)).collect()
}

impl Space {
    /// Reads what `format`, `describe` or `in_words` writes, also with the apostrophe that
    /// guards a CSV cell.
    pub(crate) fn parse(&self, text: &str) -> Result<Vec<f64>> {
        let text = text.strip_prefix('\'').unwrap_or(text);
        let rows = (0..self.row_labels().map_or(0, <[_]>::len)).map(|row| vec![row as f64]);
        let is_meant = |x: &Vec<f64>| {
            self.label_of(x).is_some_and(|label| {
                text == label || text.starts_with(label) && text == self.describe(x)
            })
        };
        if let Some(x) = rows.into_iter().find(is_meant) {
            return self.admit(x);
        }
        self.parse_words(
            &self
                .labelled_words(text)
                .or_else(|| self.named_words(text))
                .unwrap_or_else(|| words_of(text)),
        )
    }

    /// The values, if each parameter's follow its name and `=`.
    fn named_words(&self, mut rest: &str) -> Option<Vec<String>> {
        let mut words = Vec::new();
        for parameter in self.parameters() {
            rest = rest.trim_start_matches(is_gap).strip_prefix(parameter.name().trim())?;
            rest = rest.trim_start().strip_prefix('=')?;
            for _ in 0..parameter.variables.iter().map(Variable::words).sum() {
                words.push(take_word(&mut rest)?);
            }
        }
        take_word(&mut rest).is_none().then_some(words)
    }

    pub(crate) fn parse_words(&self, words: &[String]) -> Result<Vec<f64>> {
        self.admit(self.parse_unconstrained(words)?)
    }

    /// The solution that a user means by `x`, whose values are all in their domains.
    pub(crate) fn admit(&self, mut x: Vec<f64>) -> Result<Vec<f64>> {
        self.settle(&mut x);
        self.undo_rounding(&mut x);
        if let Some(fault) = self.roads().and_then(|roads| roads.fault(&x)) {
            let error = Error::input(format!("this tour is not allowed: it {fault}"));
            return Err(error.help("give one that has every fixed edge and no missing arc; cities count from 1, in the order of `costs`"));
        }
        if !self.allows(&x) {
            return Err(Error::input(format!(
                "{} breaks the constraints: {}",
                self.describe(&x),
                self.broken(&x)
            ))
            .help("give a solution that meets every one of the problem's `constraints`; one on their boundary needs all its digits, which final.csv has"));
        }
        Ok(x)
    }

    /// The fixed variables may be left out, all together.
    pub(crate) fn parse_unconstrained(&self, mut words: &[String]) -> Result<Vec<f64>> {
        if self.row_labels().is_some() {
            return self.read_row(words);
        }
        let variables =
            if words.len() == self.dimension { &self.variables } else { &self.declared };
        let needed: usize = variables.iter().map(Variable::words).sum();
        if words.len() != needed {
            let each = variables.iter().map(|v| format!("{} ({})", v.name, v.allowed()));
            let needed = phrase::counted(needed as u64, "value");
            let given = words.len();
            let order = phrase::clipped(&each.collect::<Vec<_>>().join(", "), 600);
            return Err(Error::input(format!("a solution has {needed}, not {given}"))
                .help(format!("give, separated by spaces: {order}")));
        }
        let mut x = Vec::with_capacity(self.dimension);
        for variable in variables {
            x.extend(variable.read(words.split_off(..variable.words()).unwrap_or_default())?);
        }
        Ok(x)
    }
}
