//! Which column of a table of results holds what.

use std::collections::HashSet;
use std::sync::Arc;

use crate::diagnostics::{Result, Source, nearest};
use crate::input::{Columns, ReadingLog};
use crate::problem::{CALL_HEADING, Instance, SEED_HEADING, VALUE_HEADING};
use crate::wording::phrase::{clipped, listed};

/// The column of `observations.csv` that says `failed` or `infeasible`.
const STATUS_HEADING: &str = "status";

pub struct Heading {
    pub name: String,
    pub column: Option<usize>,
}

impl Heading {
    /// Hours must not be read as minutes.
    fn check_unit(&self, unit: &str, columns: &Columns) -> Result<()> {
        let bare = |unit: &str| unit.to_lowercase().replace([' ', '°'], "");
        let written = self.column.and_then(|column| columns.unit_in(column, &self.name));
        written.filter(|written| bare(written) != bare(unit)).map_or(Ok(()), |written| {
            let [name, written, unit] = [&self.name, written, unit].map(|own| clipped(own, 60));
            Err(columns
                .error_at_header(format!(
                    "`{name}` is in {written} here, and in {unit} in the spec"
                ))
                .help(format!("give the values in {unit}, and head them `{name} ({unit})`")))
        })
    }
}

pub struct Headings {
    /// The declared ones, and then the drawn inputs.
    pub variables: Vec<Heading>,
    /// Each has a column.
    pub outputs: Vec<Heading>,
    pub call: Option<usize>,
    pub seed: Option<usize>,
    pub status: Option<usize>,
}

impl Headings {
    pub fn find(
        source: &Arc<Source>,
        problem: &Instance,
        log: &mut ReadingLog,
    ) -> Result<(Columns, Self)> {
        let space = problem.facts.space.in_scenario(1);
        let plain = [VALUE_HEADING.to_owned()];
        let outputs =
            Some(&problem.facts.outputs[..]).filter(|all| !all.is_empty()).unwrap_or(&plain);
        // A name that `observations.csv` has twice gets a prefix there.
        let variables = space.declared().iter().map(|own| ("x.", own.name.clone(), own.title()));
        let wanted: Vec<(&str, String, String)> = variables
            .chain(outputs.iter().map(|name| ("output.", name.clone(), name.clone())))
            .chain(
                [CALL_HEADING, SEED_HEADING, STATUS_HEADING]
                    .map(|name| ("", name.into(), name.into())),
            )
            .collect();
        let names: Vec<&str> = wanted.iter().map(|(_, name, _)| &name[..]).collect();
        let columns = Columns::read(source, &names)?;
        let exact: HashSet<&str> = names.iter().copied().collect();
        let mut taken = HashSet::new();
        let mut found = Vec::new();
        for (prefix, name, title) in &wanted {
            let mut column = None;
            // A spreadsheet may keep the apostrophe that guards a cell.
            for heading in [&format!("{prefix}{name}"), name, title, &format!("'{name}")] {
                // With `s` and `S`, letter case does count.
                let is_free = |at: &usize| {
                    let own = &columns.headings[*at][..];
                    !taken.contains(at) && (own == name || !exact.contains(own))
                };
                if column.is_none() {
                    column = columns
                        .find(heading)?
                        .or_else(|| columns.find_with_unit(heading))
                        .filter(is_free);
                }
            }
            taken.extend(column);
            found.push(Heading { name: name.clone(), column });
        }
        let [status, seed, call] = [(); 3].map(|()| found.pop().and_then(|own| own.column));
        let outputs = found.split_off(space.declared().len());
        let units = space.declared().iter().map(|own| own.unit.as_ref());
        let units = units.chain(outputs.iter().map(|own| problem.goal().units.get(&own.name)));
        for (heading, unit) in found.iter().chain(&outputs).zip(units) {
            unit.map(|unit| heading.check_unit(unit, &columns)).transpose()?;
        }
        let others = (0..columns.headings.len()).filter(|at| !taken.contains(at));
        let others: Vec<&str> =
            others.map(|at| &columns.headings[at][..]).filter(|own| !own.is_empty()).collect();
        if let Some(Heading { name, .. }) = outputs.iter().find(|own| own.column.is_none()) {
            let cure = match nearest(name, &others) {
                Some(near) => format!("if `{}` is that, rename it", clipped(near, 60)),
                None if problem.facts.outputs.is_empty() => {
                    "head the results so, or name their column in the problem's `outputs`".into()
                }
                None => "the table needs a column for each of the problem's `outputs`".into(),
            };
            let error =
                columns.error_at_header(format!("no column is headed `{}`", clipped(name, 60)));
            return Err(error.help(cure));
        }
        if !others.is_empty() {
            let quoted: Vec<String> =
                others.iter().map(|own| format!("`{}`", clipped(own, 60))).collect();
            let subject = if others.len() == 1 { "the column" } else { "the columns" };
            log.note(source, &format!("passing over {subject} {}", listed(&quoted, 8)));
        }
        Ok((columns, Self { variables: found, outputs, call, seed, status }))
    }

    /// The columns that are not passed over.
    pub fn read(&self) -> impl Iterator<Item = usize> {
        let named = self.variables.iter().chain(&self.outputs).map(|own| own.column);
        named.chain([self.call, self.seed, self.status]).flatten()
    }
}
