//! The arguments of a call from Python, as the nodes that a TOML file would give.
//!
//! They come as JSON from `_arguments.py`. Written out as Python again, they are the text that errors
//! point into, and that the report shows.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Map, Value as Json};

use super::{Node, TableEntry, Value};
use crate::diagnostics::{Place, Source};
use crate::wording::python::literal;

/// The key that marks what JSON has no type for.
const TYPE: &str = "$";

pub struct Arguments {
    /// A table of the keywords.
    pub root: Node,
    pub text: String,
    /// The CSV text of each DataFrame, by the file name that stands for it.
    pub tables: BTreeMap<String, String>,
}

impl Arguments {
    pub fn new(command: &str, given: &Map<String, Json>) -> Self {
        // A place holds the whole text, so the first pass is only to get that.
        let text = Writer::call(command, given, Source::arguments("")).text;
        Writer::call(command, given, Source::arguments(text))
    }
}

struct Writer {
    source: Arc<Source>,
    text: String,
    indent: usize,
    tables: BTreeMap<String, String>,
}

/// How the entries of a table are written.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    Keywords,
    Dict,
    /// A dict from names to variables.
    Variables,
}

impl Writer {
    fn call(command: &str, given: &Map<String, Json>, source: Arc<Source>) -> Arguments {
        let mut writer = Self { source, text: String::new(), indent: 0, tables: BTreeMap::new() };
        let place = writer.write(&format!("sa_exp.{command}"));
        let value = Value::Table(writer.entries(given, Style::Keywords, true));
        let root = Node { key: "the call".into(), place, value };
        Arguments { root, text: writer.text, tables: writer.tables }
    }

    fn write(&mut self, text: &str) -> Place {
        let start = self.text.len();
        self.text += text;
        self.source.place(start..self.text.len())
    }

    fn entries(&mut self, all: &Map<String, Json>, style: Style, is_tall: bool) -> Vec<TableEntry> {
        let is_call = style == Style::Keywords;
        self.text += if is_call { "(" } else { "{" };
        self.indent += usize::from(is_tall);
        let mut entries = Vec::new();
        for (key, value) in all {
            match is_tall {
                true => self.new_line(),
                false if entries.is_empty() => {}
                false => self.text += ", ",
            }
            let key_place =
                self.write(&if is_call { key.clone() } else { literal(&key[..].into()) });
            self.text += if is_call { "=" } else { ": " };
            let mut node = self.node(key, value);
            if style == Style::Variables {
                node = variable(node, &key_place);
            }
            entries.push(TableEntry { key_place, node });
            self.text.extend(is_tall.then_some(','));
        }
        if is_tall {
            self.indent -= 1;
            self.new_line();
        }
        self.text += if is_call { ")" } else { "}" };
        entries
    }

    fn new_line(&mut self) {
        self.text += &format!("\n{}", "    ".repeat(self.indent));
    }

    fn node(&mut self, key: &str, given: &Json) -> Node {
        let start = self.text.len();
        let value = match given {
            Json::Array(items) => {
                self.text += "[";
                let item = |(at, item)| {
                    self.text += if at > 0 { ", " } else { "" };
                    self.node(key, item)
                };
                let items = items.iter().enumerate().map(item).collect();
                self.text += "]";
                Value::List(items)
            }
            Json::Object(fields) => self.object(key, fields),
            _ => {
                self.text += &literal(given);
                scalar(given)
            }
        };
        Node { key: key.into(), place: self.source.place(start..self.text.len()), value }
    }

    fn object(&mut self, key: &str, fields: &Map<String, Json>) -> Value {
        let none = Map::new();
        let text = |name: &str| fields.get(name).and_then(Json::as_str);
        let table = |name: &str| fields.get(name).and_then(Json::as_object).unwrap_or(&none);
        match text(TYPE) {
            None => {
                let is_tall = fields.values().any(Json::is_object);
                Value::Table(self.entries(fields, Style::Dict, is_tall))
            }
            Some("function") => {
                let name = text("name").unwrap_or_default();
                self.text += name;
                Value::Text(name.into())
            }
            Some("table") => {
                self.text += "<DataFrame>";
                let name = format!("DataFrame {} ({key})", self.tables.len() + 1);
                self.tables.insert(name.clone(), text("csv").unwrap_or_default().into());
                Value::Text(name)
            }
            Some("variables") => {
                let entries = self.entries(table("named"), Style::Variables, true);
                Value::List(entries.into_iter().map(|entry| entry.node).collect())
            }
            Some(class) => {
                let place = self.write(class);
                let mut entries = self.entries(table("keys"), Style::Keywords, false);
                entries.push(entry("type", &place, Value::Text(class.to_lowercase())));
                Value::Table(entries)
            }
        }
    }
}

fn scalar(given: &Json) -> Value {
    match given {
        Json::Bool(flag) => Value::Flag(*flag),
        Json::Number(number) => match number.as_i128() {
            Some(whole) => Value::Integer(whole),
            None => Value::Float(number.as_f64().unwrap_or(f64::NAN)),
        },
        other => Value::Text(other.as_str().unwrap_or_default().into()),
    }
}

fn entry(key: &str, place: &Place, value: Value) -> TableEntry {
    TableEntry {
        key_place: place.clone(),
        node: Node { key: key.into(), place: place.clone(), value },
    }
}

/// The table of a variable whose name is the node's key. A plain value fixes it.
fn variable(Node { key, place, value }: Node, name_place: &Place) -> Node {
    let mut entries = match value {
        Value::Table(entries) => entries,
        fixed => vec![entry("value", &place, fixed)],
    };
    entries.push(entry("name", name_place, Value::Text(key)));
    Node { key: "variables".into(), place, value: Value::Table(entries) }
}
