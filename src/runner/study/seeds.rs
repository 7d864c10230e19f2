//! The seeds of new rows. Each depends on its row's point, so a table from another study gives itself away.

use std::collections::HashSet;

use super::search::{Search, key_of};
use crate::calls::ONLY_SEED;
use crate::random::{Purpose, Stream};

pub struct Seeds {
    /// The spec's. None without noise.
    master: Option<u64>,
    /// By any row, even among earlier data.
    used: HashSet<u32>,
    scenario: u64,
}

impl Seeds {
    pub fn after(search: &Search<'_>) -> Self {
        let book = search.book;
        let called = book.calls.iter().map(|call| call.asked.seed);
        Self {
            master: (!search.problem.is_deterministic()).then_some(search.design.seed),
            used: called.chain(book.earlier.iter().filter_map(|row| row.seed)).collect(),
            scenario: book.calls.len() as u64,
        }
    }

    /// One that no row has had.
    pub fn next(&mut self, x: &[f64]) -> u32 {
        let Some(master) = self.master else { return ONLY_SEED };
        let stream = Stream::new(master, key_of(x), Purpose::Search);
        loop {
            self.scenario += 1;
            let seed = stream.simulator_seed(self.scenario);
            if self.used.insert(seed) {
                return seed;
            }
        }
    }
}
