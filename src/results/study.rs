//! Where a study of `ask` and `tell` stands: its rows in words, and those that need a second look.

mod wild;

use serde_json::{Value, json};

pub use self::wild::wild_warning;
use super::{Results, RunStatus};
use crate::calls::{Book, RowName};
use crate::wording::number::grouped;
use crate::wording::phrase::{counted, listed};

/// A message names so many rows.
const NAMED_ROWS: usize = 10;

/// Counts the `rows` that a problem has no place for, and names the first. Each has its fault.
pub fn left_out_warning(rows: &[(impl std::fmt::Display, &str)]) -> Option<String> {
    let named = rows.iter().take(NAMED_ROWS).map(|(name, fault)| format!("{name} ({fault})"));
    let more = (rows.len() > NAMED_ROWS)
        .then(|| format!("and {} more", grouped((rows.len() - NAMED_ROWS) as f64)));
    let verb = if rows.len() == 1 {
        "lies outside the bounds or is incomplete, and is"
    } else {
        "lie outside the bounds or are incomplete, and are"
    };
    let all = named.chain(more).collect::<Vec<_>>().join("; ");
    (!rows.is_empty())
        .then(|| format!("{} {verb} left out: {all}", counted(rows.len() as u64, "row")))
}

fn left_out(book: &Book) -> Vec<(RowName<'_>, &str)> {
    book.rows().filter_map(|(name, told)| Some((name, told.fault()?))).collect()
}

impl Results {
    /// None unless people make the calls.
    pub fn book(&self) -> Option<&Book> {
        self.observations.book().filter(|_| self.design().is_manual())
    }

    /// How many rows there are of each kind.
    pub fn rows_in_words(&self) -> Option<String> {
        let book = self.book()?;
        let open: Vec<String> = book.open().map(|number| number.to_string()).collect();
        let count = |count: usize| grouped(count as f64);
        let budget = self.design().budget.map(|budget| format!(" of {}", grouped(budget as f64)));
        let [earlier, left_out] = [book.earlier_runs().count(), left_out(book).len()];
        let parts = [
            Some(format!("{}{} asked for", count(book.calls.len()), budget.unwrap_or_default())),
            Some(format!("{} told", count(book.calls.len() - open.len()))),
            (earlier > 0).then(|| format!("{} of earlier data", count(earlier))),
            (left_out > 0).then(|| format!("{} left out", count(left_out))),
        ];
        let calls = if open.len() == 1 { "call" } else { "calls" };
        let open = (!open.is_empty())
            .then(|| format!(" Still open: {calls} {}.", listed(&open, NAMED_ROWS)));
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        Some(format!("Rows so far: {}.{}", parts.join(", "), open.unwrap_or_default()))
    }

    /// A sentence for a report of one search.
    pub fn why_no_answer(&self) -> &'static str {
        match self.design().is_manual() {
            true => "More results have to be told first.",
            false => "The search stopped before one was confirmed.",
        }
    }

    pub(super) fn why_no_best_point(&self) -> String {
        let why = match self.manifest.status {
            RunStatus::Running => {
                "the last `tell` was cut short, and the next `ask` or `tell` works it out"
            }
            _ if self.design().problems[0].needs_repeats() => {
                "the goal's statistics take several rows at one solution, and none has enough"
            }
            _ => "no row with a value is a solution",
        };
        format!("there is no best point yet: {why}")
    }

    pub(super) fn study_json(&self) -> Option<Value> {
        let book = self.book()?;
        let row =
            |(name, fault): (RowName<'_>, &str)| json!({ "row": name.to_string(), "fault": fault });
        Some(json!({
            "asked": book.calls.len(),
            "told": book.calls.len() - book.open().count(),
            "open": book.open().collect::<Vec<_>>(),
            "earlier": book.earlier_runs().count(),
            "left_out": left_out(book).into_iter().map(row).collect::<Vec<_>>(),
        }))
    }

    /// Of rows that are left out, or may be mistyped.
    pub fn study_warnings(&self) -> Vec<String> {
        let Some(book) = self.book() else { return Vec::new() };
        let outputs = self.design().problems[0].output_names();
        let runs = book.rows().filter_map(|(name, told)| Some((name, told.run()?)));
        let wild = wild_warning(&runs.collect::<Vec<_>>(), outputs);
        let wild = wild
            .map(|text| format!("{text}. If that is a slip, tell the row again with --replace"));
        left_out_warning(&left_out(book)).into_iter().chain(wild).collect()
    }
}
