//! A TOML table checked against its declared keys, with defaults filled in.

use serde_json::{Map, Value};

use super::{Key, Node, TableEntry};
use crate::diagnostics::{Place, Result, suggest};

/// Keys that belong above every table. TOML gives them to the table that they are written under.
const TOP_LEVEL_KEYS: [&str; 7] =
    ["seed", "replications", "iterations", "budget", "checkpoints", "parallel", "time_limit"];

#[derive(Debug)]
pub struct Table {
    /// What messages call the table, such as "kind `mcmc`".
    title: String,
    pub place: Place,
    keys: Vec<&'static Key>,
    given: Vec<Node>,
    defaults: Vec<Node>,
}

impl Node {
    pub fn table(&self, keys: &'static [Key]) -> Result<Table> {
        Table::new(self, format!("`{}`", self.key), &[keys])
    }
}

impl Table {
    /// Refuses any key of `node` that is in none of `groups`.
    pub fn new(node: &Node, title: String, groups: &[&'static [Key]]) -> Result<Self> {
        let keys: Vec<&Key> = groups.iter().copied().flatten().collect();
        let names: Vec<&str> = keys.iter().map(|key| key.name).collect();
        let mut given = Vec::new();
        for TableEntry { key_place, node: entry } in node.entries()? {
            if !names.contains(&entry.key.as_str()) {
                let cure = if TOP_LEVEL_KEYS.contains(&entry.key.as_str()) {
                    format!("move `{}` to the top of the spec, above every [table]", entry.key)
                } else {
                    suggest(&entry.key, &names)
                };
                let error = key_place.error(format!("{title} has no key `{}`", entry.key));
                return Err(error.help(cure));
            }
            given.push(entry.clone());
        }
        let place = node.place.clone();
        let defaults = keys
            .iter()
            .filter_map(|key| Some(Node::literal(key.name, key.default?, &place)))
            .collect();
        Ok(Self { title, place, keys, given, defaults })
    }

    /// The value that the user wrote, if any.
    pub fn given(&self, name: &str) -> Option<&Node> {
        self.given.iter().find(|node| node.key == name)
    }

    /// The value, or else the default.
    pub fn get(&self, name: &str) -> Option<&Node> {
        self.given(name).or_else(|| self.defaults.iter().find(|node| node.key == name))
    }

    pub fn need(&self, name: &str) -> Result<&Node> {
        self.get(name).ok_or_else(|| {
            let about = self.keys.iter().find(|key| key.name == name).map_or("", |key| key.about);
            let error = self.place.error(format!("{} needs `{name}`", self.title));
            error.help(format!("add `{name} = ...`. {about}"))
        })
    }

    /// The value, or else `default`, which is TOML or a bare word.
    pub fn or(&mut self, name: &str, default: &str) -> Result<&Node> {
        self.defaults.push(Node::literal(name, default, &self.place));
        self.need(name)
    }

    /// Refuses `name` if the user wrote it, because it would have no effect.
    pub fn refuse(&self, name: &str, reason: &str) -> Result<()> {
        self.given(name).map_or(Ok(()), |node| {
            Err(node
                .place
                .error(format!("`{name}` cannot be used {reason}"))
                .help(format!("remove `{name}`")))
        })
    }

    /// Every setting in force, in the order of declaration.
    pub fn resolved(&self) -> Map<String, Value> {
        let entry = |key: &&Key| Some((key.name.to_owned(), self.get(key.name)?.json(key.shape)));
        self.keys.iter().filter_map(entry).collect()
    }
}
