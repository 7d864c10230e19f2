//! Plain reasons why no tour can avoid the missing arcs, found before any search.

use super::{Roads, in_words};
use crate::diagnostics::{Error, Result};

pub const DETOUR: &str = "since a tour visits each city just once, give a missing arc the cost of the shortest way round if that may pass through other cities";

impl Roads {
    /// The error for a proof that there is no tour.
    pub fn impassable(reason: &str) -> Error {
        Error::input(format!("no tour avoids the missing arcs: {reason}")).help(DETOUR)
    }

    pub(super) fn refuse_obstacles(&self) -> Result<()> {
        if !self.has_missing_arcs() {
            return Ok(());
        }
        if let Some(&edge) = self.fixed.iter().find(|&&edge| self.is_missing(edge)) {
            let error = Error::input(format!("the fixed edge {} is a missing arc", in_words(edge)));
            return Err(error.help("give it a cost, or do not fix it"));
        }
        match self.dead_end().or_else(|| self.cut_off()) {
            Some(reason) => Err(Self::impassable(&reason)),
            None => Ok(()),
        }
    }

    /// An open tour may begin and end in one.
    fn dead_end(&self) -> Option<String> {
        let is_dead_end = |&city: &usize| match (&self.exits[city][..], &self.entries[city][..]) {
            ([], _) | (_, []) => true,
            ([exit], [entry]) => exit == entry && self.size > 2,
            _ => false,
        };
        let allowed = if self.route.closed { 0 } else { 2 };
        let city = (0..self.size).filter(is_dead_end).nth(allowed)?;
        let others = if self.route.closed { "" } else { ", and so are two others" };
        Some(format!("city {} is a dead end{others}", city + 1))
    }

    fn cut_off(&self) -> Option<String> {
        let lost = if self.route.closed {
            self.out_of_reach(&[&self.exits]).or_else(|| self.out_of_reach(&[&self.entries]))
        } else {
            self.out_of_reach(&[&self.exits, &self.entries])
        };
        lost.map(|city| format!("no way leads from city 1 to city {} and back", city + 1))
    }

    /// A city that the `arcs` do not lead to from the first.
    fn out_of_reach(&self, arcs: &[&[Vec<u32>]]) -> Option<usize> {
        let mut is_reached = vec![false; self.size];
        is_reached[0] = true;
        let mut frontier = vec![0];
        while let Some(city) = frontier.pop() {
            for next in arcs.iter().flat_map(|lists| &lists[city]).map(|&next| next as usize) {
                if !std::mem::replace(&mut is_reached[next], true) {
                    frontier.push(next);
                }
            }
        }
        is_reached.iter().position(|is_reached| !is_reached)
    }
}
