//! What Python is told of a results folder.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Value, json};

use crate::cli::closing;
use crate::cli::report::rewrite;
use crate::diagnostics::Result;
use crate::disk::names_in;
use crate::report;
use crate::results::{Manifest, Results, RunStatus, SUMMARY};
use crate::space::{Domain, Space};
use crate::spec::{Job, ProblemInfo};

/// It writes nothing, unless the run was killed or is under way, and so has no current tables.
pub fn load(folder: &Path) -> Result<Results> {
    if Manifest::read(folder)?.status != RunStatus::Running && folder.join(SUMMARY).exists() {
        return Results::load(folder);
    }
    rewrite(folder)
}

pub fn describe(results: &Results) -> Value {
    let design = results.design();
    let spaces: Vec<Space> = design.problems.iter().filter_map(typed_space).collect();
    let solutions = spaces.iter().enumerate().map(|(at, space)| {
        json!({
            "x": results.answer(at).map(|answer| space.keywords(&answer.x)),
            "baseline_x": design.problems[at].baseline.as_ref().map(|x| space.keywords(x)),
        })
    });
    let variables = spaces.iter().flat_map(Space::declared);
    let texts = variables.filter(|variable| variable.has_texts());
    let mut files = names_in(&results.folder);
    files.retain(|name| name.ends_with(".csv") || name == "report.html");
    json!({
        "folder": std::path::absolute(&results.folder).unwrap_or_default().to_string_lossy(),
        "summary": results.summary(),
        "solutions": solutions.collect::<Vec<_>>(),
        "text_variables": texts.map(|variable| &variable.name).collect::<Vec<_>>(),
        "files": files,
        "text": text(results),
    })
}

/// Stored variables have their choices as texts. The settings say which were flags or numbers.
fn typed_space(problem: &ProblemInfo) -> Option<Space> {
    let tables = problem.settings.get("variables").and_then(Value::as_array).into_iter().flatten();
    let choices: HashMap<&str, &Vec<Value>> = tables
        .filter_map(|table| Some((table["name"].as_str()?, table["values"].as_array()?)))
        .collect();
    let mut variables = problem.variables.clone();
    for variable in &mut variables {
        let given = choices.get(&variable.vector.as_ref().unwrap_or(&variable.name)[..]);
        if let Domain::Choice { values, literals, .. } = &mut variable.domain
            && let Some(given) = given.filter(|given| given.len() == values.len())
        {
            literals.clone_from(given);
        }
    }
    Space::new(variables).ok()
}

/// What the command prints at its end.
fn text(results: &Results) -> String {
    let design = results.design();
    let mut lines = Vec::from_iter(
        (design.job == Job::Optimize)
            .then(|| format!("{}: {}", design.name, report::goal(design, 0))),
    );
    lines.extend(closing::findings(results));
    lines.extend(results.warnings().iter().map(|warning| format!("warning: {warning}")));
    lines.push(closing::whereabouts(results));
    lines.join("\n")
}
