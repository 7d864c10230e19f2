//! How far each confirmation of a study has got, and whether it still names the best points.

use super::search::Search;
use crate::calls::{BookedCall, Outcome};
use crate::sampler::Rows;

/// Its calls go round its points, and each round shares a seed.
pub struct Look<'a> {
    /// The best point, or the front.
    pub listed: &'a [Vec<f64>],
    /// With any baseline.
    pub points: Vec<&'a [f64]>,
    pub calls: Vec<&'a BookedCall>,
    planned: usize,
    /// The number of the last call that had been asked for by then.
    pub last_call: usize,
    /// Whether a row that searches was asked for after it, and has been told.
    pub is_overtaken: bool,
    is_front: bool,
}

impl<'a> Look<'a> {
    pub fn all(search: &'a Search<'_>) -> Vec<Self> {
        let book = search.book;
        let searched =
            book.calls.iter().rposition(|call| call.asked.look.is_none() && call.run().is_some());
        let look = |(at, planned): (usize, &'a crate::calls::PlannedLook)| {
            let last = book.calls.iter().rposition(|call| call.asked.look == Some(at as u32));
            Self {
                listed: &planned.points,
                points: search.problem.with_baseline(&planned.points),
                calls: book.calls_of(at).collect(),
                planned: planned.rows as usize,
                last_call: last.map_or(0, |last| last + 1),
                is_overtaken: searched > last,
                is_front: search.problem.facts.objectives.is_some(),
            }
        };
        book.looks.iter().enumerate().map(look).collect()
    }

    /// In each round, for the point at this `place`.
    fn outcomes(&self, place: usize) -> impl Iterator<Item = Option<&'a Outcome>> {
        self.calls.chunks(self.points.len()).map(move |round| round.get(place)?.as_asked())
    }

    /// Those of each point that is not infeasible.
    pub fn rows(&self) -> Vec<(Vec<f64>, Rows)> {
        let rows = |(place, x): (usize, &&[f64])| {
            Some((x.to_vec(), Rows::with_absent(self.outcomes(place))?))
        };
        self.points.iter().enumerate().filter_map(rows).collect()
    }

    /// Its rows, with those that it lacks.
    fn size(&self) -> usize {
        self.planned.max(self.calls.len())
    }

    /// Those that were run as asked.
    fn usable(&self) -> usize {
        self.calls.iter().filter_map(|call| call.as_asked()).count()
    }

    /// The rows that have yet to be asked for.
    pub fn lacking(&self) -> usize {
        self.planned.saturating_sub(self.calls.len())
    }

    pub fn is_whole(&self) -> bool {
        self.lacking() == 0 && self.calls.iter().all(|call| call.told.is_some())
    }

    /// Whether enough is in to go by. A row that never comes back must not hold the answer up for good.
    pub fn counts(&self) -> bool {
        (self.is_whole() || 2 * self.usable() > self.size())
            && (0..self.points.len()).all(|place| self.outcomes(place).flatten().next().is_some())
    }

    /// What has kept it from confirming all that it might.
    pub fn obstacle(&self, search: &Search<'_>) -> Option<String> {
        let told = self.calls.iter().filter(|call| call.told.is_some()).count();
        let usable = self.usable();
        if self.is_spoilt() {
            let x = search.problem.facts.space.quote(&self.listed[0]);
            Some(format!(
                "{x} is given up, as a confirming row of it was `infeasible`, or most `failed`. If that is a slip, tell the row again with --replace"
            ))
        } else if usable < told {
            Some(format!(
                "{} of the {told} confirming rows that are in did not run as asked, and cannot confirm. If a variable cannot be set so finely, it needs a `step`, in a new study",
                told - usable
            ))
        } else {
            let all = self.size();
            (!self.counts()).then(|| format!("the confirmation takes over half of its {all} rows, with some at each point, and has {told}"))
        }
    }

    /// Whether its one best point has proved infeasible, or fails in most of its rows.
    pub fn is_spoilt(&self) -> bool {
        let each = self.size().div_ceil(self.points.len()) as u64;
        let rows = Rows::with_absent(self.outcomes(0));
        !self.is_front && rows.is_none_or(|rows| 2 * rows.failed().failures > each)
    }
}

/// The points of the latest look that has begun to come in, unless the search has gone on since.
pub fn standing<'a>(looks: &[Look<'a>]) -> Option<&'a [Vec<f64>]> {
    let latest = looks.iter().rfind(|look| look.usable() > 0);
    latest.filter(|look| !look.is_overtaken && !look.is_spoilt()).map(|look| look.listed)
}
