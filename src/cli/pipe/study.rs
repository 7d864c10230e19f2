//! `Study` in Python. Each of its methods is one command, which gets the keywords of the study too.

use serde_json::{Value, json};

use super::flags::{self, STUDY_FLAGS};
use crate::cli::study::{self, StudyFlags};
use crate::diagnostics::limits;
use crate::input::{Arguments, Files, Node};
use crate::results::{Results, default_folder};
use crate::runner;
use crate::spec::Spec;

/// Returns any rows that were asked for too.
pub fn run(arguments: &Arguments) -> anyhow::Result<(Results, Value)> {
    let call = &arguments.root;
    let experiment = Spec::of_study(arguments, STUDY_FLAGS)?.study()?;
    let mut flags: StudyFlags = flags::of_study(call)?;
    if let Some(table) = call.get("tell") {
        let name =
            table.text().map_err(|_| table.must_be("a DataFrame, or the path of a table"))?;
        let files = Files { supplied: arguments.tables.clone(), ..Files::default() };
        let results =
            study::tell(&experiment, (name, files), flags::flag(call, "replace")?, &flags)?;
        return Ok((results, Value::Null));
    } else if call.get("ask").is_some() {
        let count = call.get("n").map(|node: &Node| node.count(1..=limits::BATCH)).transpose()?;
        let [confirm, open] = [flags::flag(call, "confirm")?, flags::flag(call, "open")?];
        let (table, results) =
            study::ask(&experiment, study::wish(&experiment, count, confirm, open), &flags)?;
        return Ok((results, json!({ "headings": table.headings, "rows": table.rows })));
    }
    let out =
        flags.out.take().map_or_else(|| default_folder(&experiment.design.name, false), Ok)?;
    let outcome = runner::open_study(&experiment, &out)?;
    Ok((flags.conclude(outcome, "The study's rows are as they were.")?, Value::Null))
}
