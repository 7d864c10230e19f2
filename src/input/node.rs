//! A TOML value that knows its key and its place in the file.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use serde_json::json;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Shape;
use crate::diagnostics::{Error, Place, Result, Source, suggest};
use crate::formula::{Schedule, Valid};
use crate::wording::{number, phrase};

#[derive(Debug, Clone)]
pub struct Node {
    /// The items of a list share the list's key.
    pub key: String,
    pub place: Place,
    pub value: Value,
}

#[derive(Debug, Clone)]
pub enum Value {
    Text(String),
    Integer(i128),
    Float(f64),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<TableEntry>),
}

/// One `key = value` of a table.
#[derive(Debug, Clone)]
pub struct TableEntry {
    pub key_place: Place,
    pub node: Node,
}

impl Node {
    /// Parses a whole TOML file.
    pub fn document(source: &Arc<Source>) -> Result<Self> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let near = &source.text[source.text.floor_char_boundary(span.start)..];
            let line = near.lines().next().unwrap_or_default();
            let cure = if line.contains(['“', '”', '‘', '’', '\u{a0}']) {
                "retype the curly quotes or no-break spaces that a word processor put in"
            } else if error.message().contains("escape") {
                "write a path with `/`, or in single quotes: 'data\\rates.csv'"
            } else {
                "write each key once, as `key = value`, with text and formulas in double quotes"
            };
            source
                .place(span)
                .error(format!("this is not valid TOML: {}", error.message()))
                .help(cure)
        })?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        Self::convert("the spec", &root, &|span| source.place(span))
    }

    /// Parses one TOML value, all of which stands at `place`. What is not TOML is taken as text.
    pub fn literal(key: &str, text: &str, place: &Place) -> Self {
        let parsed = DeValue::parse(text).ok();
        parsed.and_then(|value| Self::convert(key, &value, &|_| place.clone()).ok()).unwrap_or_else(
            || Self { key: key.into(), place: place.clone(), value: Value::Text(text.into()) },
        )
    }

    fn convert(
        key: &str,
        parsed: &Spanned<DeValue<'_>>,
        locate: &dyn Fn(std::ops::Range<usize>) -> Place,
    ) -> Result<Self> {
        let place = locate(parsed.span());
        let unreadable = || place.error(format!("`{key}` is not a number that can be held"));
        let value = match parsed.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(n) => Value::Integer(
                i128::from_str_radix(n.as_str(), n.radix()).map_err(|_| unreadable())?,
            ),
            DeValue::Float(x) => Value::Float(x.as_str().parse().map_err(|_| unreadable())?),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(moment) => Value::Text(moment.to_string()),
            DeValue::Array(items) => Value::List(
                items.iter().map(|item| Self::convert(key, item, locate)).collect::<Result<_>>()?,
            ),
            DeValue::Table(entries) => Value::Table(
                (entries.iter())
                    .map(|(key, value)| {
                        let node = Self::convert(key.get_ref(), value, locate)?;
                        Ok(TableEntry { key_place: locate(key.span()), node })
                    })
                    .collect::<Result<_>>()?,
            ),
        };
        Ok(Self { key: key.into(), place, value })
    }

    /// An error that says what the value must be.
    pub fn must_be(&self, wanted: &str) -> Error {
        let found = phrase::clipped(&self.json(Shape::Any).to_string(), 60);
        let found = if let Value::Float(x) = self.value { number::exact(x) } else { found };
        self.place
            .error(format!("`{}` cannot be {found}", self.key))
            .help(format!("it must be {wanted}"))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.must_be("text in quotes")),
        }
    }

    pub fn flag(&self) -> Result<bool> {
        match self.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.must_be("true or false, without quotes")),
        }
    }

    /// A finite number for which `test` holds. `wanted` says in words which those are.
    pub fn number_where(&self, wanted: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let number = match self.value {
            Value::Integer(n) => n as f64,
            Value::Float(x) => x + 0.0,
            Value::Text(_) => return Err(self.must_be(&format!("{wanted}, without quotes"))),
            _ => f64::NAN,
        };
        if number.is_finite() && test(number) { Ok(number) } else { Err(self.must_be(wanted)) }
    }

    pub fn number(&self) -> Result<f64> {
        self.number_where("a finite number", |_| true)
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_where("a number above 0", |x| x > 0.0)
    }

    pub fn non_negative(&self) -> Result<f64> {
        self.number_where("a number, 0 or more", |x| x >= 0.0)
    }

    pub fn probability(&self) -> Result<f64> {
        self.number_where("a number above 0 and below 1", |x| x > 0.0 && x < 1.0)
    }

    /// A whole number in `range`. `1e4` is one.
    pub fn count(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let wanted =
            format!("a whole number from {} to the limit of {}", range.start(), range.end());
        let whole = match self.value {
            Value::Integer(n) => n,
            _ => self.number_where(&wanted, |x| x.fract() == 0.0)? as i128,
        };
        u64::try_from(whole).ok().filter(|n| range.contains(n)).ok_or_else(|| self.must_be(&wanted))
    }

    /// The position of the text among `words`, ignoring letter case and `_` versus `-`.
    pub fn word(&self, words: &[&str]) -> Result<usize> {
        let Value::Text(text) = &self.value else {
            return Err(self.must_be(&format!("one of \"{}\"", words.join("\", \""))));
        };
        let plain = text.trim().to_lowercase().replace('_', "-");
        words.iter().position(|word| *word == plain).ok_or_else(|| {
            let message = format!("unknown {} `{}`", self.key, phrase::clipped(text, 60));
            self.place.error(message).help(suggest(&plain, words))
        })
    }

    pub fn list(&self) -> Result<&[Self]> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ => Err(self.must_be("a list in square brackets")),
        }
    }

    /// The items of a list, or else the value alone.
    pub fn one_or_many(&self) -> &[Self] {
        self.list().unwrap_or(std::slice::from_ref(self))
    }

    pub fn entries(&self) -> Result<&[TableEntry]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.must_be("a table, as in { key = value }")),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().map(|entry| &entry.node).find(|node| node.key == key)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        let Value::Table(entries) = &mut self.value else { return None };
        entries.iter_mut().map(|entry| &mut entry.node).find(|node| node.key == key)
    }

    /// Removes whatever is under a path of keys.
    pub fn remove(&mut self, path: &[&str]) {
        match (path, &mut self.value) {
            ([key], Value::Table(entries)) => entries.retain(|entry| entry.node.key != *key),
            ([key, rest @ ..], _) => {
                self.get_mut(key).into_iter().for_each(|node| node.remove(rest))
            }
            _ => {}
        }
    }

    /// Puts `value` under a path of keys, making tables on the way. In a list, a key is a `name`.
    pub fn set(&mut self, path: &[&str], value: Self) {
        let Some((&key, rest)) = path.split_first() else {
            *self = Self { key: std::mem::take(&mut self.key), ..value };
            return;
        };
        if let Value::List(items) = &mut self.value
            && let Some(item) = items
                .iter_mut()
                .find(|item| item.get("name").is_some_and(|name| name.plain() == key))
        {
            return item.set(rest, value);
        }
        if !matches!(self.value, Value::Table(_)) {
            self.place = value.place.clone();
            self.value = Value::Table(Vec::new());
        }
        if let Value::Table(entries) = &mut self.value {
            let at = entries.iter().position(|entry| entry.node.key == key).unwrap_or_else(|| {
                let place = value.place.clone();
                let empty = Value::Table(Vec::new());
                let node = Self { key: key.into(), place: place.clone(), value: empty };
                entries.push(TableEntry { key_place: place, node });
                entries.len() - 1
            });
            entries[at].node.set(rest, value);
        }
    }

    /// A program and its arguments.
    pub fn command(&self) -> Result<Vec<String>> {
        match &self.value {
            Value::List(items) if !items.is_empty() => Ok(items.iter().map(Self::plain).collect()),
            _ => {
                Err(self
                    .must_be("a list, as in [\"python3\", \"main.py\"], since no shell splits it"))
            }
        }
    }

    /// From seconds.
    pub fn timeout(&self) -> Result<Duration> {
        Ok(Duration::from_secs_f64(self.positive()?.min(crate::diagnostics::limits::TIME_LIMIT)))
    }

    /// Text as it is, a number in its shortest form, and anything else as JSON.
    pub fn plain(&self) -> String {
        match &self.value {
            Value::Text(text) => text.clone(),
            Value::Integer(n) => n.to_string(),
            Value::Float(x) => number::exact(*x),
            _ => self.json(Shape::Any).to_string(),
        }
    }

    /// The text of a formula, which may be written as a number.
    pub fn formula(&self) -> Result<String> {
        match self.value {
            Value::Text(_) => Ok(self.plain()),
            _ => self.number_where("a number, or a formula in quotes", |_| true).map(number::exact),
        }
    }

    pub fn schedule(&self, valid: Valid) -> Result<Schedule> {
        Schedule::new(&self.key, &self.formula()?, &self.place, valid)
    }

    /// The value in one spelling: `1.0` as `1`, words in lower case, and defaults filled in.
    pub fn json(&self, shape: Shape) -> serde_json::Value {
        match (&self.value, shape) {
            (_, Shape::Either(shapes)) => {
                let fits = |shape: &&Shape| match (&self.value, shape) {
                    (Value::Text(_), Shape::Word(words)) => self.word(words).is_ok(),
                    (Value::Table(_), Shape::Table(_) | Shape::OneKeyOf(_))
                    | (Value::List(_), Shape::List(_)) => true,
                    _ => false,
                };
                self.json(*shapes.iter().find(fits).unwrap_or(&Shape::Any))
            }
            (Value::Text(text), Shape::Word(words)) => {
                json!(self.word(words).map_or(text.as_str(), |at| words[at]))
            }
            (Value::Text(text), _) => json!(text),
            (Value::Integer(n), _) => {
                serde_json::Number::from_i128(*n).map_or(json!(*n as f64), Into::into)
            }
            (Value::Float(x), _) if x.fract() == 0.0 && x.abs() < 9e15 => json!(*x as i64),
            (Value::Float(x), _) => json!(x),
            (Value::Flag(flag), _) => json!(flag),
            (Value::List(items), _) => {
                let shape = if let Shape::List(item) = shape { *item } else { Shape::Any };
                items.iter().map(|item| item.json(shape)).collect()
            }
            (Value::Table(entries), _) => match shape {
                Shape::Table(keys) | Shape::OneKeyOf(keys) if let Ok(table) = self.table(keys) => {
                    table.resolved().into()
                }
                _ => entries
                    .iter()
                    .map(|TableEntry { node, .. }| (&node.key, node.json(Shape::Any)))
                    .collect(),
            },
        }
    }
}
