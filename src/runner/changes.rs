//! Repeats a few stored calls before a stage relies on them, in case the simulator has changed. No
//! hash of its files can tell that, as it may read data or its environment.

use std::collections::HashMap;

use crate::calls::{Ledger, ObservedPoint, StoredCall};
use crate::diagnostics::Result;
use crate::goal::Row;

/// `auto` finds its way with many points, so a few show a change that would mislead it.
const POINTS: usize = 3;
/// Values such as yes or no often agree by chance. Their test takes the calls that make that this
/// unlikely, up to so many.
const COINCIDENCE: f64 = 0.001;
const MOST_FOR_COMMON_VALUES: usize = 32;
/// The test takes one call, or at most one in this many of the stage's observations.
const SEARCH_SHARE: u64 = 4;

pub struct ChangeTest<'a> {
    pub calls: Vec<StoredCall<'a>>,
}

fn bits(row: &Row) -> Vec<u64> {
    row.deciding().map(|value| value.to_bits()).collect()
}

impl<'a> ChangeTest<'a> {
    /// Calls at the `best` point and at others spread over the rest, or with `is_thorough` at all.
    /// They are paid for by a `search` of so many observations.
    pub fn new(
        points: &'a [ObservedPoint],
        best: Option<&[f64]>,
        is_thorough: bool,
        search: Option<u64>,
    ) -> Self {
        let mut counts: HashMap<Vec<u64>, usize> = HashMap::new();
        let rows =
            points.iter().flat_map(|point| &point.calls).filter_map(|(_, outcome)| outcome.row());
        rows.for_each(|row| *counts.entry(bits(row)).or_default() += 1);
        let commonest = counts.values().copied().max().unwrap_or(1) as f64;
        let share = (commonest - 1.0) / counts.values().sum::<usize>().max(1) as f64;
        let needed =
            ((libm::log(COINCIDENCE) / libm::log(share)) as usize).clamp(1, MOST_FOR_COMMON_VALUES);
        // Each point's calls that worked, with rare and common values by turns.
        let in_turn = |point: &'a ObservedPoint| {
            let mut calls: Vec<_> = point
                .calls
                .iter()
                .filter_map(|(seed, outcome)| {
                    Some((
                        counts[&bits(outcome.row()?)],
                        StoredCall { x: &point.x, seed: *seed, outcome },
                    ))
                })
                .collect();
            calls.sort_by_key(|&(count, _)| count);
            let mut calls = calls.into_iter().map(|(_, call)| call);
            let turns = (0..needed)
                .map_while(|turn| if turn % 2 == 0 { calls.next() } else { calls.next_back() });
            Some(turns.collect::<Vec<_>>()).filter(|calls| !calls.is_empty())
        };
        let mut all: Vec<Vec<StoredCall<'a>>> = points.iter().filter_map(in_turn).collect();
        all.sort_by_key(|calls| Some(calls[0].x) != best);
        let wanted = if is_thorough { all.len() * needed } else { POINTS.max(needed) };
        let affordable = search.map_or(u64::MAX, |search| (search / SEARCH_SHARE).max(1));
        let count = wanted.min(affordable as usize);
        let stride = (all.len() / count.max(1)).max(1);
        let of_turn = |turn: usize| {
            all.iter().step_by(stride).filter_map(move |calls| calls.get(turn).copied())
        };
        Self { calls: (0..needed).flat_map(of_turn).take(count).collect() }
    }

    /// How many of the calls give other values now, for the stage with this `number`.
    pub fn run(&self, ledger: &Ledger<'_>, number: u32) -> Result<usize> {
        let again = ledger.repeat_for_stage(number, &self.calls)?;
        Ok(self
            .calls
            .iter()
            .zip(&again)
            .filter(|(call, again)| call.outcome.contradicts(again))
            .count())
    }
}
