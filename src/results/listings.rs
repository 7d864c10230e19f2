//! The CSV files with a row for each observation: `observations.csv` and `failures.csv`.

use super::output::{FAILURES, OBSERVATIONS};
use super::sheet::Sheet;
use super::{Listed, Results};
use crate::calls::{Outcome, Role};
use crate::disk::remove;
use crate::error::Result;

const LEADING: [&str; 6] =
    ["problem", "algorithm", "replication", "observation", "purpose", "seed"];
const OUTCOME: [&str; 2] = ["status", "value"];
const FAILURE: [&str; 2] = ["reason", "stderr"];

pub fn write(results: &Results) -> Result<()> {
    let [observations, failures] = [OBSERVATIONS, FAILURES].map(|name| results.folder.join(name));
    if !results.observations.exist() {
        return remove(&observations).and(remove(&failures));
    }
    Sheet::write(&observations, |sheet| {
        fill(
            sheet,
            results,
            OUTCOME,
            |_| true,
            |sheet, outcome| {
                let status = match outcome {
                    Outcome::Outputs(_) => "ok",
                    Outcome::Infeasible => "infeasible",
                    Outcome::Failed(_) => "failed",
                };
                sheet.field(status).floats([outcome.reading().value()]);
            },
        );
        Ok(())
    })?;
    if results.tallies.iter().all(|tally| tally.failures == 0) {
        return remove(&failures);
    }
    Sheet::write(&failures, |sheet| {
        fill(
            sheet,
            results,
            FAILURE,
            |outcome| outcome.failure().is_some(),
            |sheet, outcome| {
                if let Some(failure) = outcome.failure() {
                    sheet.text(&failure.what).text(&failure.stderr);
                }
            },
        );
        Ok(())
    })
}

/// Writes the `wanted` observations, with a column for each variable of any listed problem.
fn fill(
    sheet: &mut Sheet<'_>,
    results: &Results,
    last_columns: [&str; 2],
    wanted: impl Fn(&Outcome) -> bool,
    finish_row: impl Fn(&mut Sheet<'_>, &Outcome),
) {
    let design = results.design();
    let problems = || (0..design.problems.len()).filter(|&at| design.lists(at));
    let mut names: Vec<&str> = Vec::new();
    let mut known = std::collections::HashSet::new();
    for variable in problems().flat_map(|at| results.spaces[at].declared()) {
        names.extend(known.insert(&variable.name).then_some(&variable.name[..]));
    }
    LEADING.into_iter().fold(&mut *sheet, Sheet::field);
    for name in &names {
        let clashes = LEADING.contains(name) || last_columns.contains(name);
        sheet.text(&format!("{}{name}", if clashes { "x." } else { "" }));
    }
    last_columns.into_iter().fold(&mut *sheet, Sheet::field).end();
    for at in problems() {
        let slots: std::collections::HashMap<&str, _> =
            results.spaces[at].elements().map(|element| (&element.0.name[..], element)).collect();
        let columns: Vec<_> = names.iter().map(|name| slots.get(name)).collect();
        results.observations.each(at, |listed| {
            let Listed { origin, number, role, x, seed, outcome, .. } = listed;
            if !wanted(outcome) {
                return;
            }
            sheet.text(&design.problems[at].label);
            sheet.text(origin.map_or("", |(cell, _)| results.label(cell)));
            sheet.plain(origin.map(|(_, replication)| replication + 1)).counts([number]);
            sheet
                .field(if role == Role::Search { "search" } else { "judging" })
                .counts([seed.into()]);
            for column in &columns {
                match column {
                    Some((variable, slots)) => {
                        let text = variable.text(&x[slots.clone()]);
                        if variable.holds_words() { sheet.text(&text) } else { sheet.field(&text) }
                    }
                    None => sheet.field(""),
                };
            }
            finish_row(sheet, outcome);
            sheet.end();
        });
    }
}
