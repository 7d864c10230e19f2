//! Rows without a call. They have no number to be known by, so their content has to serve. A table may well
//! have equal rows, so each stored row answers for one of them.

use std::collections::{HashMap, HashSet, VecDeque};

use super::Comparison;
use super::content::{Content, coarse, content};
use crate::calls::{EarlierRow, Told};
use crate::runner::told::TableRow;

/// The stored rows that have yet to be found in the table.
#[derive(Default)]
struct Unmatched<'a>(HashMap<Content<'a>, VecDeque<Stored>>);

struct Stored {
    /// Among the earlier data. None for a call, which may have been copied without its number.
    place: Option<usize>,
    seed: Option<u32>,
}

impl<'a> Unmatched<'a> {
    fn add(&mut self, told: &'a Told, stored: Stored) {
        self.0.entry(content(told)).or_default().push_back(stored);
    }

    /// One that says the same as `told`, and whose seed `fits`.
    fn take(&mut self, told: &'a Told, fits: impl Fn(Option<u32>) -> bool) -> Option<Stored> {
        let equal = self.0.get_mut(&content(told))?;
        equal.remove(equal.iter().position(|stored| fits(stored.seed))?)
    }
}

fn point_of(told: &Told) -> Option<Vec<u64>> {
    told.run().map(|(x, _)| coarse(x))
}

impl Comparison<'_> {
    /// After the calls.
    pub(super) fn take_earlier(&mut self, rows: &[TableRow]) {
        let Self { book, addition, receipt, table, replace, .. } = self;
        let rows: Vec<&TableRow> = rows.iter().filter(|row| row.call.is_none()).collect();
        let mut unmatched = Unmatched::default();
        for (place, row) in book.earlier.iter().enumerate() {
            unmatched.add(&row.told, Stored { place: Some(place), seed: row.seed });
        }
        let mut withdrawn = Vec::new();
        let mut calls: Vec<Option<&Told>> =
            book.calls.iter().map(|own| own.told.as_ref()).collect();
        for (call, told) in &addition.told {
            // It may have been told without its number before.
            let seed = Some(book.calls[*call as usize].asked.seed);
            withdrawn.extend(unmatched.take(told, |own| own == seed).and_then(|copy| copy.place));
            calls[*call as usize] = Some(told);
        }
        for (told, call) in calls.into_iter().zip(&book.calls) {
            if let Some(told) = told {
                unmatched.add(told, Stored { place: None, seed: Some(call.asked.seed) });
            }
        }
        let mut matched = HashSet::new();
        for (row, told) in rows.iter().filter_map(|row| Some((row, row.told.as_ref()?))) {
            let origin = table.origin(row.at);
            match unmatched.take(told, |own| own.zip(row.seed).is_none_or(|(a, b)| a == b)) {
                Some(stored) => {
                    matched.extend(stored.place);
                    receipt.known += 1;
                    let is_moved = |place: usize| book.earlier[place].origin != origin;
                    receipt.moved += u64::from(stored.place.is_some_and(is_moved));
                }
                None => {
                    addition.earlier.push(EarlierRow {
                        told: told.clone(),
                        seed: row.seed,
                        origin,
                    });
                }
            }
        }
        let others = book.earlier.iter().enumerate().filter(|(at, _)| !matched.contains(at));
        let others = others.filter_map(|(place, row)| Some((place, point_of(&row.told)?)));
        if *replace {
            let points: HashSet<_> =
                rows.iter().filter_map(|row| Some(coarse(row.x.as_ref()?))).collect();
            withdrawn.extend(others.filter(|(_, x)| points.contains(x)).map(|(place, _)| place));
        } else {
            let points: HashSet<_> = others.map(|(_, x)| x).collect();
            let new = addition.earlier.iter().filter_map(|row| point_of(&row.told));
            receipt.further = new.filter(|x| points.contains(x)).count() as u64;
        }
        withdrawn.sort_unstable();
        withdrawn.dedup();
        addition.withdrawn = withdrawn.into_iter().map(|place| place as u32).collect();
        receipt.earlier = addition.earlier.len() as u64;
        receipt.withdrawn = addition.withdrawn.len() as u64;
    }
}
