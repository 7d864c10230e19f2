//! Specs from the arguments of `sa_exp.optimize`, `sa_exp.run` and `sa_exp.Study`.

use std::path::Path;

use super::cases::CASES;
use super::keys::{JUDGING, NAMING, TOP};
use super::{Origin, Spec};
use crate::diagnostics::{Error, Result};
use crate::input::{Arguments, Files, Key, Node, Shape, Table, TableEntry, Value};
use crate::problem::{MANUAL, PYTHON, ProblemKind};

const SPEC: &[Key] = &[Key::new("spec", Shape::Any, "A path, or a dict.").required()];

fn is_among(keys: &[Key], node: &Node) -> bool {
    keys.iter().any(|key| key.name == node.key)
}

impl Spec {
    pub fn of_optimize(arguments: &Arguments, flags: &[&'static [Key]]) -> Result<Self> {
        let (root, table) = Self::of_keywords("`optimize`", &PYTHON, arguments, flags)?;
        Ok(Self::of_python(root, table.need("function")?.text()?, arguments))
    }

    pub fn of_study(arguments: &Arguments, flags: &[&'static [Key]]) -> Result<Self> {
        let (root, _) = Self::of_keywords("`Study`", &MANUAL, arguments, flags)?;
        Ok(Self::of_python(root, "study", arguments))
    }

    /// Each keyword that is none of the `flags` goes to the top level, or to a problem of this `kind`.
    fn of_keywords(
        title: &str,
        kind: &ProblemKind,
        arguments: &Arguments,
        flags: &[&'static [Key]],
    ) -> Result<(Node, Table)> {
        let call = &arguments.root;
        let keys = [kind.keys, &[TOP, &NAMING[1..], JUDGING], flags].concat();
        let table = Table::new(call, title.into(), &keys)?;
        table.refuse("problem", "here, where each of a problem's keys is a keyword")?;
        let entries = call
            .entries()?
            .iter()
            .filter(|entry| !flags.iter().any(|keys| is_among(keys, &entry.node)));
        let (top, problem) = entries.cloned().partition(|entry| is_among(TOP, &entry.node));
        let mut root = Node { value: Value::Table(top), ..call.clone() };
        root.set(&["problem"], Node { value: Value::Table(problem), ..call.clone() });
        root.set(&["problem", "kind"], Node::literal("kind", kind.name, &call.place));
        if let Some(kind) = table.get("algorithm").filter(|node| node.text().is_ok()) {
            root.set(&["algorithm", "kind"], kind.clone());
        }
        Ok((root, table))
    }

    /// The keywords that are none of the `flags` replace keys of the spec's top level.
    pub fn of_run(arguments: &Arguments, flags: &[&'static [Key]]) -> Result<Self> {
        let table = Table::new(&arguments.root, "`run`".into(), &[&[SPEC, TOP], flags].concat())?;
        let nodes = arguments.root.entries()?.iter().map(|TableEntry { node, .. }| node);
        let changes = nodes.filter(|node| is_among(TOP, node));
        let given = table.need("spec")?;
        let mut spec = match &given.value {
            Value::Text(path) => {
                let setting = |node: &Node| {
                    let value = toml::Value::try_from(node.json(Shape::Any)).ok()?;
                    Some(format!("{}={value}", node.key))
                };
                Self::open(Path::new(path), &Vec::from_iter(changes.clone().filter_map(setting)))?
            }
            Value::Table(_) => Self::of_python(given.clone(), "run", arguments),
            _ => return Err(given.must_be("the path of a spec, or a dict")),
        };
        // Even for a file, so that an error points at the keyword.
        changes.for_each(|node| spec.root.set(&[&node.key], node.clone()));
        spec.files.supplied.clone_from(&arguments.tables);
        Ok(spec)
    }

    /// For `what_if`: the spec of the `call` that gave the results, or else the `stored` one. The keyword
    /// `cases` replaces that of every problem.
    pub fn of_what_if(
        arguments: &Arguments,
        flags: &[&'static [Key]],
        stored: &Origin,
    ) -> Result<Self> {
        let call = &arguments.root;
        let flags = [flags, &[&[CASES]]].concat();
        let mut spec = match (call.get("function"), call.get("spec")) {
            (Some(_), _) => Self::of_optimize(arguments, &flags)?,
            (_, Some(_)) => Self::of_run(arguments, &flags)?,
            _ if stored.is_python => {
                return Err(Error::input("these results were loaded from their folder, which does not hold the function")
                    .help("call sa_exp.optimize as before with resume=True, which searches no further, and use its result"));
            }
            _ => {
                Table::new(call, "`what_if`".into(), &flags)?;
                Self::restore(stored, Path::new(&stored.path))?
            }
        };
        if let Some((cases, problems)) = call.get("cases").zip(spec.root.get_mut("problem")) {
            match &mut problems.value {
                Value::List(all) => {
                    all.iter_mut().for_each(|own| own.set(&["cases"], cases.clone()))
                }
                _ => problems.set(&["cases"], cases.clone()),
            }
        }
        Ok(spec)
    }

    /// As if it were a file of this `name` in the working folder.
    fn of_python(root: Node, name: &str, arguments: &Arguments) -> Self {
        let origin =
            Origin { is_python: true, ..Origin::new(Path::new(name), &arguments.text, &[]) };
        let files =
            Files { supplied: arguments.tables.clone(), is_from_python: true, ..Files::default() };
        Self::new(root, files, origin)
    }
}
