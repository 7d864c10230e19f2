//! Which tours may be driven: none that takes a missing arc, or leaves out a fixed edge.
//!
//! These are constraints of the space, and no cost stands in for them. So no search observes a tour
//! that breaks them, and no result can hold one.

mod chains;
mod obstacles;
mod repair;
#[cfg(test)]
mod tests;

pub use self::repair::Repairer;
use crate::diagnostics::{Error, Result};
use crate::permutation::Move;
use crate::random::Rng;
use crate::tour::{Link, Route};

/// Random orders that are tried before one is repaired. The first that passes is a uniform draw.
const UNIFORM_TOURS: usize = 50;
/// The work, in places moved, that the search for a first tour gets: so much for each pair of
/// cities, and this at the least. It is a few seconds for the largest matrix.
const WORK_PER_PAIR: u64 = 1_000;
const LEAST_WORK: u64 = 100_000_000;
const MOST_WORK: u64 = 4_000_000_000;
/// Each later draw gets one part in this many, since it can fall back on the first tour.
const WORK_PARTS_OF_A_DRAW: u64 = 4;

#[derive(Debug)]
pub struct Roads {
    size: usize,
    /// It is symmetric if the rules are, even where the costs are not.
    route: Route,
    /// Row by row. This and the next two are empty if no arc is missing.
    is_missing: Vec<bool>,
    /// For each city, those that an arc leads to, and those that one comes from.
    exits: Vec<Vec<u32>>,
    entries: Vec<Vec<u32>>,
    fixed: Vec<Link>,
    /// For each city, those that a fixed edge leads to.
    fixed_exits: Vec<Vec<u32>>,
    /// The paths that the fixed edges form. Any other city is one alone.
    chains: Vec<Vec<u32>>,
    /// A tour that keeps the rules, if one was found.
    known: Option<Vec<f64>>,
}

impl Roads {
    /// `is_missing` holds the arcs row by row, or is empty. On a symmetric `route`, a `fixed` edge
    /// may be driven either way.
    ///
    /// # Errors
    /// If the rules plainly leave no tour.
    pub fn new(
        size: usize,
        mut route: Route,
        is_missing: Vec<bool>,
        fixed: Vec<Link>,
    ) -> Result<Self> {
        let cities = || 0..if is_missing.is_empty() { 0 } else { size };
        let is_open = |from: usize, to: usize| from != to && !is_missing[from * size + to];
        let lists = |joins: &dyn Fn(usize, usize) -> bool| -> Vec<Vec<u32>> {
            let others = |city| {
                cities().filter(|&other| joins(city, other)).map(|other| other as u32).collect()
            };
            cities().map(others).collect()
        };
        let exits = lists(&is_open);
        let entries = lists(&|to, from| is_open(from, to));
        route.symmetric |= fixed.is_empty() && exits == entries;
        let fixed = chains::distinct(fixed, route, size);
        let mut fixed_exits = vec![Vec::new(); size];
        for edge in &fixed {
            fixed_exits[edge.from].push(edge.to as u32);
            if route.symmetric {
                fixed_exits[edge.to].push(edge.from as u32);
            }
        }
        let chains = chains::of(&fixed_exits, route)?;
        let roads = Self {
            size,
            route,
            is_missing,
            exits,
            entries,
            fixed,
            fixed_exits,
            chains,
            known: None,
        };
        roads.refuse_obstacles()?;
        Ok(roads)
    }

    /// Looks for the tour that `draw` needs, and returns whether it found one. Whether there is one
    /// is Hamilton's problem, so it may miss it.
    pub fn find_a_tour(&mut self) -> bool {
        let mut tour = vec![0.0; self.size];
        self.known = self.search(self.work(), &mut Rng::new(0), &mut tour).then_some(tour);
        self.known.is_some()
    }

    fn work(&self) -> u64 {
        (WORK_PER_PAIR * (self.size as u64).pow(2)).clamp(LEAST_WORK, MOST_WORK)
    }

    /// A random tour that keeps the rules. It is uniform, unless many arcs are missing.
    pub fn draw(&self, rng: &mut Rng, out: &mut [f64]) -> Result<()> {
        let known = self.known.as_ref().ok_or_else(|| {
            Error::input("no tour was found that avoids the missing arcs, and there may be none")
                .help(format!("give a `start` if you know one; or {}", obstacles::DETOUR))
        })?;
        if !self.search(self.work() / WORK_PARTS_OF_A_DRAW, rng, out) {
            out.copy_from_slice(known);
        }
        Ok(())
    }

    fn search(&self, work: u64, rng: &mut Rng, out: &mut [f64]) -> bool {
        for _ in 0..UNIFORM_TOURS {
            self.shuffle_chains(rng, out);
            if self.allows(out) {
                return true;
            }
        }
        self.repair_with_restarts(work, rng, out)
    }

    /// `tour`, changed as little as a short search can until it keeps the rules.
    pub fn adapt(&self, tour: &[f64]) -> Vec<f64> {
        let mut adapted = self.with_whole_chains(tour);
        let mut repairer = Repairer::new(self, &adapted);
        if repairer.repair(self.work() / WORK_PARTS_OF_A_DRAW, &mut Rng::new(0)) {
            adapted.copy_from_slice(&repairer.tour);
        } else if let Some(known) = &self.known {
            adapted.copy_from_slice(known);
        }
        adapted
    }

    pub fn has_missing_arcs(&self) -> bool {
        !self.is_missing.is_empty()
    }

    pub fn fixed(&self) -> &[Link] {
        &self.fixed
    }

    /// The cities that an arc leads to. None if no arc is missing.
    #[inline]
    pub fn exits(&self, city: usize) -> Option<&[u32]> {
        self.exits.get(city).map(Vec::as_slice)
    }

    #[inline]
    fn is_missing(&self, arc: Link) -> bool {
        self.is_missing.get(arc.from * self.size + arc.to) == Some(&true)
    }

    #[inline]
    fn is_fixed(&self, arc: Link) -> bool {
        self.fixed_exits[arc.from].contains(&(arc.to as u32))
    }

    pub fn allows(&self, tour: &[f64]) -> bool {
        let arcs = || self.route.arcs(tour);
        !arcs().any(|arc| self.is_missing(arc))
            && (self.fixed.is_empty()
                || arcs().filter(|&arc| self.is_fixed(arc)).count() >= self.fixed.len())
    }

    /// Whether a `tour` that keeps the rules still does after `change`.
    pub fn allows_move(&self, tour: &[f64], change: &Move) -> bool {
        self.missing_after(tour, change) == Some(0)
    }

    /// By how many the missing arcs in a `tour` with every fixed edge rise with `change`. None if it
    /// drops one of those.
    #[inline]
    fn missing_after(&self, tour: &[f64], change: &Move) -> Option<isize> {
        let mut missing = 0;
        let mut fixed = 0;
        self.route.changed_arcs(tour, change, |old, new| {
            missing += isize::from(self.is_missing(new)) - isize::from(self.is_missing(old));
            fixed += isize::from(self.is_fixed(new)) - isize::from(self.is_fixed(old));
        });
        (fixed == 0).then_some(missing)
    }

    /// The first rule that `tour` breaks, as what it does.
    pub fn fault(&self, tour: &[f64]) -> Option<String> {
        if let Some(arc) = self.route.arcs(tour).find(|&arc| self.is_missing(arc)) {
            return Some(format!("takes the missing arc {}", in_words(arc)));
        }
        let number = |arc: Link| self.route.number(arc, self.size);
        let taken: std::collections::HashSet<u64> = self.route.arcs(tour).map(number).collect();
        let dropped = self.fixed.iter().find(|&&edge| !taken.contains(&number(edge)))?;
        Some(format!("leaves out the fixed edge {}", in_words(*dropped)))
    }
}

fn in_words(arc: Link) -> String {
    format!("from city {} to city {}", arc.from + 1, arc.to + 1)
}
