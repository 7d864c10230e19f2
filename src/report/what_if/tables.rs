//! The tables of a what-if.

use super::{Leading, NAME_LENGTH, WhatIfView, verdict_of, verdicts};
use crate::claims::{Line, LineKind, PlanOutcome};
use crate::report::Table;
use crate::wording::phrase::clipped;

/// The most constraints that get a column, and rows in the table of all quantities.
const CONSTRAINT_COLUMNS: usize = 3;
const LISTED: usize = 400;

impl WhatIfView<'_> {
    fn remarks(self, own: &PlanOutcome) -> Vec<String> {
        if own.lines.is_empty() {
            return vec![own.fault().into()];
        }
        let is_beyond = (0..self.objectives().len()).any(|at| self.is_beyond_limit(at, own));
        is_beyond
            .then(|| "beyond a limit".into())
            .into_iter()
            .chain(own.failed().remark())
            .collect()
    }

    pub fn table(self) -> Table {
        let (leading, has_changes) = (self.leading(), self.found.plans.len() > 1);
        let constraints = self.results.design().problems[0].output_constraints();
        let has_columns = constraints.len() <= CONSTRAINT_COLUMNS;
        let has_faults = self.outcomes().any(|(.., own)| !self.remarks(own).is_empty());
        let mut header = vec!["Case".to_owned(), "Plan".to_owned()];
        for Leading { heading, .. } in &leading {
            header
                .extend([heading.clone()].into_iter().chain(has_changes.then(|| "Change".into())));
        }
        match has_columns {
            true => header.extend(constraints.iter().map(|text| clipped(text, NAME_LENGTH))),
            false => header.push("Constraints".into()),
        }
        header.extend(has_faults.then(|| "Remarks".into()));
        let row = |(case, plan, own): (&str, usize, &PlanOutcome)| {
            let mut row = vec![clipped(case, NAME_LENGTH), self.name_of(plan)];
            for line in leading.iter().filter_map(|quantity| own.lines.get(quantity.at)) {
                row.push(line.value.estimate.in_a_cell());
                row.extend(has_changes.then(|| change_in_words(line, plan)));
            }
            match has_columns {
                true => row.extend(verdicts(own).map(|verdict| verdict.name().into())),
                false => row.extend(verdict_of(own).map(|verdict| verdict.name().into())),
            }
            row.resize(header.len() - usize::from(has_faults), String::new());
            row.extend(has_faults.then(|| self.remarks(own).join("; ")));
            row
        };
        let rows = self.outcomes().map(row).collect();
        Table {
            name: "what-if",
            title: "Plans by cases".into(),
            note: self.basis(),
            header,
            rows,
            labels: 2,
        }
    }

    /// None if the main table has them all.
    pub(super) fn other_quantities(self) -> Option<Table> {
        let leading = self.leading();
        let others = (0..self.lines().len())
            .filter(|&at| leading.iter().all(|own| own.heading != self.heading(at)));
        let rows = others.flat_map(|at| {
            self.outcomes().filter_map(move |(case, plan, own)| {
                let line = own.lines.get(at)?;
                let verdict = if let LineKind::Constraint(verdict) = line.kind {
                    format!("{}: ", verdict.name())
                } else {
                    String::new()
                };
                Some(vec![
                    self.heading(at),
                    clipped(case, NAME_LENGTH),
                    self.name_of(plan),
                    verdict + &line.value.estimate.in_a_cell(),
                    change_in_words(line, plan),
                ])
            })
        });
        let rows: Vec<Vec<String>> = rows.take(LISTED).collect();
        (!rows.is_empty()).then(|| Table {
            name: "what-if-details",
            title: "The other quantities".into(),
            note: "A slack is positive where its constraint holds. what-if.csv has every quantity, with every digit.".into(),
            header: ["Measure", "Case", "Plan", "Value", "Change"].map(String::from).into(),
            rows,
            labels: 3,
        })
    }
}

fn change_in_words(line: &Line, plan: usize) -> String {
    line.difference.filter(|_| plan > 0).map(|change| change.as_a_change()).unwrap_or_default()
}
