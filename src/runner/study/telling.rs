//! Compares a table of results with the book, for what is new in it.

mod content;
mod earlier;
mod receipt;

use std::collections::HashMap;

use self::content::{content, in_words};
pub use self::receipt::Receipt;
use crate::calls::{Addition, Book, Told};
use crate::diagnostics::{Error, Result};
use crate::problem::Instance;
use crate::runner::told::{ResultsTable, TableRow};

/// It takes the table whole, or not at all.
pub fn compare(
    table: &mut ResultsTable<'_>,
    book: &Book,
    problem: &Instance,
    replace: bool,
) -> Result<(Addition, Receipt)> {
    let rows = table.rows(Some(book))?;
    let mut found = Comparison {
        table,
        book,
        problem,
        replace,
        addition: Addition::default(),
        receipt: Receipt::default(),
    };
    found.receipt.empty = rows.iter().filter(|row| row.told.is_none()).count() as u64;
    let emptied =
        rows.iter().filter(|row| replace && row.told.is_none()).filter_map(|row| row.call);
    found.receipt.kept = emptied.filter(|&call| book.calls[call].told.is_some()).count() as u64;
    found.take_calls(&rows)?;
    found.take_earlier(&rows);
    Ok((found.addition, found.receipt))
}

struct Comparison<'a> {
    table: &'a ResultsTable<'a>,
    book: &'a Book,
    problem: &'a Instance,
    replace: bool,
    addition: Addition,
    receipt: Receipt,
}

impl Comparison<'_> {
    fn take_calls(&mut self, rows: &[TableRow]) -> Result<()> {
        let mut seen: HashMap<usize, &TableRow> = HashMap::new();
        for (row, (call, told)) in
            rows.iter().filter_map(|row| Some((row, row.call.zip(row.told.as_ref())?)))
        {
            let booked = &self.book.calls[call];
            let first = *seen.entry(call).or_insert(row);
            if let Some(other) = first.told.as_ref().filter(|_| first.at != row.at) {
                if content(other) != content(told) {
                    let place = self.table.origin(first.at);
                    return Err(self.conflict(row, &format!("call {} is also on {place}, with", call + 1), other)
                        .help("correct the call's number or remove a row; for a further run of a point, leave `call` empty"));
                }
                self.receipt.known += 1;
                continue;
            }
            match &booked.told {
                None => {
                    self.receipt.new += 1;
                    self.receipt.edited += u64::from(row.x.as_ref() != Some(&booked.asked.x));
                }
                Some(old) if self.replace && old != told => self.receipt.replaced += 1,
                Some(old) if content(old) == content(told) => {
                    self.receipt.known += 1;
                    continue;
                }
                Some(old) => {
                    return Err(self.conflict(row, &format!("call {} has been told before, as", call + 1), old)
                        .help("to correct it, add --replace; for a further run of a point, leave `call` empty"));
                }
            }
            self.addition.told.push((call as u32, told.clone()));
        }
        self.check_determinism(&seen)
    }

    fn conflict(&self, row: &TableRow, opening: &str, other: &Told) -> Error {
        let [ours, theirs] =
            [row.told.as_ref().unwrap_or(other), other].map(|told| in_words(told, self.problem));
        self.table.columns.error_at(row.at, format!("{opening} {theirs}; here it is {ours}"))
    }

    /// A value that is given out as exact must be the only one at its point.
    fn check_determinism(&self, told_now: &HashMap<usize, &TableRow>) -> Result<()> {
        let told_of = |call: usize| {
            told_now.get(&call).map_or(&self.book.calls[call].told, |row| &row.told).as_ref()
        };
        for &(call, ref told) in
            self.addition.told.iter().filter(|_| self.problem.is_deterministic())
        {
            let contradicts = |(_, other): &(usize, &Told)| {
                let both = told.run().zip(other.run());
                both.is_some_and(|((x, ours), (y, theirs))| x == y && ours.contradicts(theirs))
            };
            let mut others =
                (0..self.book.calls.len()).filter_map(|other| Some((other, told_of(other)?)));
            if let Some((number, other)) = others.find(contradicts) {
                let opening =
                    format!("the problem is `deterministic`, but call {} gave", number + 1);
                return Err(self.conflict(told_now[&(call as usize)], &opening, other).help(
                    "correct one of them; if there is noise, remove `deterministic`, and tell observations.csv to a study with another --out",
                ));
            }
        }
        Ok(())
    }
}
