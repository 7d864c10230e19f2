//! The JSON Schema (draft 7) of a spec, for editors, built from the declared keys.
//!
//! It must accept whatever `check` accepts. It knows shapes and required keys, but not ranges,
//! formulas, files, or whether an algorithm suits a problem.

use serde_json::{Map, Value, json};

use super::keys::{JUDGING, NAMING, SWEEP, TOP};
use crate::algorithm::{ALGORITHM_KINDS, AlgorithmKind};
use crate::input::{Exemption, Key, Shape};
use crate::problem::{MANUAL, PROBLEM_KINDS, ProblemKind};

/// The algorithms that end by themselves.
const SELF_ENDING: &[&str] = &["uniform-sampling", "select"];

/// Whether the tables in a value must have their required keys. A sweep may supply those instead.
#[derive(Clone, Copy, PartialEq)]
enum Completeness {
    Whole,
    Partial,
}

pub fn schema() -> Value {
    let mut algorithms: Vec<Value> = ALGORITHM_KINDS.iter().map(algorithm).collect();
    algorithms.push(sweeps("kind"));
    let problems: Vec<Value> = PROBLEM_KINDS.iter().map(problem).collect();

    let mut schema = table(TOP, Completeness::Whole);
    for name in ["problem", "algorithm"] {
        schema["properties"][name] =
            one_or_many(json!({ "$ref": format!("#/definitions/{name}") }));
    }
    schema["allOf"] = json!(stopping_rules());
    schema["definitions"] =
        json!({ "problem": { "anyOf": problems }, "algorithm": { "anyOf": algorithms } });
    schema["title"] = "sa-exp spec".into();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema
}

/// Something must end each algorithm, and `iterations` does not do for `auto`, the default. A study ends
/// when people stop asking.
fn stopping_rules() -> [Value; 2] {
    let every_kind = |key: &str, kind: Value| {
        let table = json!({ "type": "object", "properties": { "kind": kind } });
        json!({ "required": [key], "properties": { key: one_or_many(table) } })
    };
    let self_ending = every_kind("algorithm", word(SELF_ENDING));
    let without_auto = every_kind("algorithm", json!({ "not": word(&["auto"]) }));
    let manual = every_kind("problem", word(&[MANUAL.name]));
    [
        json!({ "anyOf": [has("budget"), has("time_limit"), has("iterations"), self_ending, manual] }),
        json!({ "anyOf": [has("budget"), has("time_limit"), without_auto, manual] }),
    ]
}

fn problem(kind: &ProblemKind) -> Value {
    let mut schema = table(&[NAMING, &kind.keys.concat(), JUDGING].concat(), Completeness::Whole);
    schema["properties"]["kind"] = word(&[kind.name]);
    schema
}

/// Whatever an algorithm requires, its sweep may give.
fn algorithm(kind: &AlgorithmKind) -> Value {
    let keys = kind.keys.concat();
    let mut schema = table(&[NAMING, &keys, SWEEP].concat(), Completeness::Partial);
    schema["properties"]["kind"] = word(&[kind.name]);
    schema["required"] = json!(["kind"]);

    let about = schema["properties"]["sweep"]["description"].take();
    schema["properties"]["sweep"] = sweep_table(&keys);
    schema["properties"]["sweep"]["description"] = about;

    let mut rules = Vec::new();
    for key in &keys {
        rules.extend(requirement(key, |name| json!({ "anyOf": [has(name), sweeps(name)] })));
        rules.extend(
            inner_keys(key.shape).iter().filter_map(|inner| inner_requirement(key.name, inner)),
        );
    }
    if !rules.is_empty() {
        schema["allOf"] = rules.into();
    }
    schema
}

/// Lists of values for these keys. A key inside one stands in a table, or after a dot in quotes.
fn sweep_table(keys: &[Key]) -> Value {
    let values = |key: &Key| json!({ "type": "array", "minItems": 1, "items": shape(key.shape, Completeness::Whole) });
    let mut schema = json!({ "type": "object", "additionalProperties": false });
    for key in keys {
        let name = key.name;
        let inner = inner_keys(key.shape);
        schema["properties"][name] = match (key.shape, inner) {
            (Shape::Named(_) | Shape::Any, _) => {
                schema["patternProperties"][format!("^{name}\\.")] = json!({});
                json!({ "type": ["array", "object"] })
            }
            (_, []) => values(key),
            _ => json!({ "anyOf": [values(key), sweep_table(inner)] }),
        };
        for inner in inner {
            schema["patternProperties"][format!("^{name}\\.{}$", inner.name)] = values(inner);
        }
    }
    schema
}

fn inner_keys(shape: Shape) -> &'static [Key] {
    match shape {
        Shape::Table(keys) | Shape::OneKeyOf(keys) => keys,
        Shape::Either(shapes) => shapes
            .iter()
            .map(|shape| inner_keys(*shape))
            .find(|keys| !keys.is_empty())
            .unwrap_or(&[]),
        _ => &[],
    }
}

/// A table with these keys and no others.
fn table(keys: &[Key], completeness: Completeness) -> Value {
    let mut properties = Map::new();
    for key in keys {
        let mut schema = shape(key.shape, completeness);
        schema["description"] = key.about.into();
        if let Some(default) = key.default.and_then(|text| text.parse::<Value>().ok()) {
            schema["default"] = default;
        }
        properties.insert(key.name.into(), schema);
    }
    let mut schema =
        json!({ "type": "object", "properties": properties, "additionalProperties": false });
    if completeness == Completeness::Whole {
        let (always, sometimes): (Vec<&Key>, Vec<&Key>) =
            keys.iter().partition(|key| matches!(key.required_unless, Some([])));
        let rules: Vec<Value> = sometimes.iter().filter_map(|key| requirement(key, has)).collect();
        if !always.is_empty() {
            schema["required"] = always.iter().map(|key| key.name).collect();
        }
        if !rules.is_empty() {
            schema["allOf"] = rules.into();
        }
    }
    schema
}

/// The rule that a table gives `key` or is exempt. `given` is the schema of a table that gives a key.
fn requirement(key: &Key, given: impl Fn(&str) -> Value) -> Option<Value> {
    let is = |key: &str, text| json!({ "required": [key], "properties": { key: word(&[text]) } });
    let exemptions = key.required_unless?.iter().map(|exemption| match *exemption {
        Exemption::Given(other) => given(other),
        Exemption::Is { key, word } => is(key, word),
        Exemption::IsNot { key, word } => json!({ "not": is(key, word) }),
    });
    let ways: Vec<Value> = [given(key.name)].into_iter().chain(exemptions).collect();
    Some(json!({ "anyOf": ways }))
}

/// The rule that an algorithm which has a table `outer`, written or swept, gives `key` within it.
fn inner_requirement(outer: &str, key: &Key) -> Option<Value> {
    let written = |inside: Value| json!({ "required": [outer], "properties": { outer: inside } });
    let swept = |inside: Value| json!({ "required": ["sweep"], "properties": { "sweep": inside } });
    let is_table = json!({ "type": "object" });
    let given = |name: &str| {
        let dotted = has(&format!("{outer}.{name}"));
        json!({ "anyOf": [written(has(name)), swept(written(has(name))), swept(dotted)] })
    };
    let has_table = json!({ "anyOf": [written(is_table.clone()), swept(written(is_table))] });
    Some(json!({ "if": has_table, "then": requirement(key, given)? }))
}

fn has(key: &str) -> Value {
    json!({ "required": [key] })
}

/// An algorithm that sweeps `key`, or something inside it.
fn sweeps(key: &str) -> Value {
    let has_no_such =
        json!({ "propertyNames": { "not": { "pattern": format!("^{key}(\\.|$)") } } });
    json!({ "type": "object", "required": ["sweep"], "properties": { "sweep": { "not": has_no_such } } })
}

fn shape(of: Shape, completeness: Completeness) -> Value {
    let inner = |item: &Shape| shape(*item, completeness);
    match of {
        Shape::Text => json!({ "type": "string" }),
        Shape::Number => json!({ "type": "number" }),
        Shape::Count => json!({ "type": "integer", "minimum": 0 }),
        Shape::Flag => json!({ "type": "boolean" }),
        Shape::Formula => json!({ "type": ["number", "string"] }),
        Shape::Word(words) => word(words),
        Shape::List(item) => json!({ "type": "array", "items": inner(item) }),
        Shape::OneOrMany(item) => one_or_many(inner(item)),
        Shape::Table(keys) => table(keys, completeness),
        Shape::OneKeyOf(keys) => {
            let mut schema = table(keys, completeness);
            schema["maxProperties"] = 1.into();
            schema["minProperties"] = 1.into();
            schema
        }
        Shape::Named(item) => json!({ "type": "object", "additionalProperties": inner(item) }),
        Shape::Either(shapes) => {
            json!({ "anyOf": shapes.iter().map(inner).collect::<Vec<_>>() })
        }
        Shape::Any => json!({}),
    }
}

fn one_or_many(item: Value) -> Value {
    json!({ "anyOf": [item, { "type": "array", "items": item }] })
}

/// The list gives an editor its suggestions, and the pattern admits the other spellings. Patterns
/// have no flag for letter case.
fn word(words: &[&str]) -> Value {
    let either_spelling = |c: char| match c {
        '-' => "[-_]".into(),
        'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
        _ => c.to_string(),
    };
    let spellings: Vec<String> =
        words.iter().map(|word| word.chars().map(either_spelling).collect()).collect();
    let pattern = format!("^\\s*({})\\s*$", spellings.join("|"));
    json!({ "anyOf": [{ "enum": words }, { "type": "string", "pattern": pattern }] })
}
