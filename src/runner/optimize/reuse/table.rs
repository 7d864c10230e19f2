//! `--reuse FILE`: a table of earlier data. Nothing shows that the simulator gave its values, so they only
//! steer the search.

use std::collections::HashSet;

use super::Import;
use crate::calls::{Entry, Outcome, Repeat, Told, non_seed};
use crate::diagnostics::{Error, Result};
use crate::goal::Row;
use crate::input::Files;
use crate::problem::{Instance, Noise, Source};
use crate::results::{Reuse, left_out_warning, wild_warning};
use crate::runner::told::ResultsTable;
use crate::space::PointIndex;
use crate::wording::phrase::counted;

/// The table has this `name` among the `files`.
pub fn import(name: &str, mut files: Files, problem: &Instance) -> Result<Import> {
    if problem.facts.noise == Noise::Path || problem.goal().are_drawn && !problem.goal().is_plain()
    {
        return Err(Error::input("a table cannot stand for observations of this problem, as they are one path, or come from its own formulas")
            .help("leave --reuse out, and give the best row as `start`"));
    }
    let source = files.read_named(name)?;
    let mut table = ResultsTable::open(&source, problem, &mut files.log)?;
    let rows = table.rows(None)?;
    let space = &problem.facts.space;
    let (mut runs, mut left_out, mut calls) = (Vec::new(), Vec::new(), Vec::new());
    let (mut points, mut taken) = (PointIndex::new(space), HashSet::new());
    for row in &rows {
        let fault = match &row.told {
            None => "no results",
            Some(Told::LeftOut { fault, .. }) => fault,
            Some(Told::Run { outcome, .. }) if outcome.row().is_none() => "failed or infeasible",
            Some(Told::Run { x, .. }) if !space.contains(x) => {
                "between the steps, or beyond a constraint"
            }
            Some(Told::Run { x, outcome }) => {
                // The store would answer a call by a row with its seed, and without noise give that out as exact.
                let seed = row.seed.filter(|&seed| {
                    !problem.is_deterministic() && taken.insert((points.insert(x), seed))
                });
                let seed = seed.unwrap_or(non_seed(row.at));
                // A formula's own value costs nothing, and no calls are stored that could overrule the table.
                let is_free = problem.facts.noise == Noise::None
                    && problem.definition.source == Source::BuiltIn
                    && problem.goal().is_plain();
                let exact = is_free.then(|| problem.exact(x)).transpose()?.flatten();
                calls.push(Entry::Call {
                    problem: 0,
                    x: x.clone(),
                    seed,
                    repeat: Repeat::NONE,
                    outcome: exact
                        .map_or(outcome.clone(), |value| Outcome::Outputs(Row::plain(value))),
                });
                runs.push((table.origin(row.at), (&x[..], outcome)));
                continue;
            }
        };
        left_out.push((table.origin(row.at), fault));
    }
    let mut warnings = files.log.warnings;
    warnings.extend(left_out_warning(&left_out));
    warnings.extend(wild_warning(&runs, &problem.facts.outputs));
    let path = std::path::absolute(name).ok().filter(|_| !files.supplied.contains_key(name));
    let folder = path.map_or(name.to_owned(), |path| path.display().to_string());
    let mut remarks: Vec<String> =
        files.log.notes.iter().map(|text| format!("note: {text}")).collect();
    remarks.push(format!(
        "Reusing {} from {name}, free of charge",
        counted(calls.len() as u64, "row")
    ));
    let reuse = Reuse { folder, calls: calls.len() as u64, answer: None, is_table: true };
    Ok(Import { reuse, calls, warnings, remarks })
}
