//! Applies `--set KEY=VALUE` to a parsed spec.

use crate::diagnostics::{Result, Source};
use crate::input::{Node, Value};

pub fn apply(root: &mut Node, text: &str) -> Result<()> {
    let place = Source::new("command line", text).line(1);
    let Some((path, value)) = text.split_once('=').filter(|(path, _)| !path.trim().is_empty())
    else {
        let cure = "write KEY=VALUE, as in iterations=500, problem.customers=50 or algorithm.temperature=0.1";
        return Err(place.error("this is not a setting").help(cure));
    };
    let value = |path: &[&str]| Node::literal(path.last().unwrap_or(&""), value.trim(), &place);
    let path = path.trim();
    let (name, rest) = path.split_once('.').unwrap_or_default();
    let Some(section) = root.get_mut(name).filter(|_| ["problem", "algorithm"].contains(&name))
    else {
        let path: Vec<&str> = path.split('.').collect();
        root.set(&path, value(&path));
        return Ok(());
    };
    let entries = match &mut section.value {
        Value::List(entries) => &mut entries[..],
        _ => std::slice::from_mut(section),
    };
    let (chosen, rest) = match choose(entries, rest) {
        Some((at, rest)) => (&mut entries[at..=at], rest),
        None => (entries, rest),
    };
    let path: Vec<&str> = rest.split('.').collect();
    for entry in chosen {
        // A sweep would otherwise overrule the setting without a word.
        if let Some(sweep) = entry.get_mut("sweep") {
            sweep.remove(&path);
            sweep.remove(&[rest]);
        }
        let replaced: &[&str] = match (name, rest) {
            ("problem", "objectives") => &["objective", "sense", "fit", "truth"],
            ("problem", "objective" | "fit") => &["objectives", "front_size"],
            _ => &[],
        };
        replaced.iter().for_each(|key| entry.remove(&[key]));
        entry.set(&path, value(&path));
    }
    Ok(())
}

/// The entry whose label or position (from 1) starts `path`, and the rest of the path.
fn choose<'a>(entries: &[Node], path: &'a str) -> Option<(usize, &'a str)> {
    let matches = entries.iter().enumerate().flat_map(|(at, entry)| {
        let label = entry.get("label").or(entry.get("kind")).map(Node::plain);
        let names = [(at + 1).to_string()].into_iter().chain(label);
        names.filter_map(move |name| Some((at, path.strip_prefix(&name)?.strip_prefix('.')?)))
    });
    matches.min_by_key(|(_, rest)| rest.len())
}
