//! The command of a user's algorithm, with its `settings` in place of their names in braces.

use crate::diagnostics::{Result, nearest};
use crate::input::{Node, Table, TableEntry, Value};
use crate::process::substitute;

pub fn read(table: &Table) -> Result<Vec<String>> {
    let node = table.need("command")?;
    let command = node.command()?;
    let entries = table.get("settings").map(Node::entries).transpose()?.unwrap_or_default();
    let names: Vec<&str> = entries.iter().map(|entry| entry.node.key.as_str()).collect();
    let mut placeholders = command.iter().filter_map(|argument| sole_placeholder(argument));
    if let Some(name) = placeholders.find(|name| !names.contains(name)) {
        let cure = match nearest(name, &names) {
            Some(near) => format!("did you mean `{{{near}}}`?"),
            None if ["seed", "budget"].contains(&name) => {
                format!("remove it; the algorithm finds `{name}` in the first line of its input")
            }
            None => format!("add settings = {{ {name} = ... }}"),
        };
        return Err(node.place.error(format!("no setting fills `{{{name}}}`")).help(cure));
    }
    for TableEntry { key_place, node: setting } in entries {
        if matches!(setting.value, Value::List(_) | Value::Table(_)) {
            return Err(setting.must_be("a number, a text, or true or false").help(format!(
                "to try several values, write sweep = {{ settings.{} = [...] }}",
                setting.key
            )));
        }
        let placeholder = format!("{{{}}}", setting.key);
        if !command.iter().any(|argument| argument.contains(&placeholder)) {
            let error = key_place.error(format!("the command never receives `{}`", setting.key));
            return Err(
                error.help(format!("put {placeholder} in an argument, or remove the setting"))
            );
        }
    }
    let value = |name: &str| Some(table.get("settings")?.get(name)?.plain());
    Ok(command.iter().map(|argument| substitute(argument, value)).collect())
}

/// The name in `{name}` or `--option={name}`. Braces anywhere else may well be code.
fn sole_placeholder(argument: &str) -> Option<&str> {
    let is_word = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-')
    };
    let (before, name) = argument.strip_suffix('}')?.split_once('{')?;
    let stands_alone = before.is_empty() || before.strip_suffix('=').is_some_and(is_word);
    (stands_alone && is_word(name)).then_some(name)
}
