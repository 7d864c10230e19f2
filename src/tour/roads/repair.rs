//! Takes the missing arcs out of a tour, by a search that knows the roads and no costs.
//!
//! A missing arc is a *gap*. Each step joins a city at a gap to one that it has a road to, which
//! closes the gap or moves it elsewhere. With reversals these are Pósa's rotations. Exchanges of
//! two segments do the same on one-way roads.

use super::Roads;
use crate::permutation::Move;
use crate::random::{Rng, below};
use crate::tour::links::{self, Side};
use crate::tour::{Link, city};

/// Drawing and judging a step takes about as long as moving so many places.
const WORK_OF_A_STEP: u64 = 50;
/// The first attempt gets so much work for each pair of cities, and each restart half as much again.
const FIRST_WORK_PER_PAIR: u64 = 20;
/// A gap can be trapped among a few cities. Of the steps that open another, one passes in so many
/// for each city.
const STEPS_PER_ESCAPE: u64 = 20;

/// For a city, those that a step may join it to.
type Candidates<'a, 'b> = &'a dyn Fn(usize, Side) -> &'b [u32];

pub struct Repairer<'a> {
    roads: &'a Roads,
    pub(super) tour: Vec<f64>,
    /// The place of each city in the tour.
    places: Vec<u32>,
    /// On two-way roads, the tour may take one in either direction.
    gaps: Vec<Link>,
}

impl Roads {
    /// Repairs `tour`, which has every fixed edge, or else other random ones. Returns whether it could.
    pub(super) fn repair_with_restarts(
        &self,
        mut work: u64,
        rng: &mut Rng,
        tour: &mut [f64],
    ) -> bool {
        let mut share = FIRST_WORK_PER_PAIR * (self.size as u64 + WORK_OF_A_STEP).pow(2);
        while work > 0 {
            share = share.min(work);
            let mut repairer = Repairer::new(self, tour);
            if repairer.repair(share, rng) {
                tour.copy_from_slice(&repairer.tour);
                return true;
            }
            work -= share;
            share += share / 2;
            self.shuffle_chains(rng, tour);
        }
        false
    }

    fn joinable(&self, city: usize, side: Side) -> &[u32] {
        if side == Side::After { &self.exits[city] } else { &self.entries[city] }
    }
}

impl<'a> Repairer<'a> {
    /// `tour` has every fixed edge, and keeps them.
    pub fn new(roads: &'a Roads, tour: &[f64]) -> Self {
        let mut places = vec![0; tour.len()];
        tour.iter().zip(0..).for_each(|(&number, place)| places[city(number)] = place);
        let gaps = roads.route.arcs(tour).filter(|&arc| roads.is_missing(arc)).collect();
        Self { roads, tour: tour.to_vec(), places, gaps }
    }

    /// Makes `change` on a `tour` that keeps the rules, and then tries up to so many `steps` among
    /// the cities that are `near` each. Gives the tour that this leads to, if that keeps them too.
    pub fn follow_up<'b>(
        roads: &'a Roads,
        tour: &[f64],
        change: &Move,
        steps: usize,
        near: impl Fn(usize) -> &'b [u32],
        rng: &mut Rng,
    ) -> Option<Vec<f64>> {
        // Two gaps are seldom both closed by cheap arcs.
        roads.missing_after(tour, change).filter(|&gaps| gaps <= 1)?;
        let mut repairer = Self::new(roads, tour);
        repairer.make(change);
        // The near cities are those that arcs lead to, so one-way roads are only followed forwards.
        let near = |city, side| {
            if roads.route.symmetric || side == Side::After { near(city) } else { &[] }
        };
        for _ in 0..steps {
            if repairer.gaps.is_empty() {
                break;
            }
            if let Some(step) = repairer.propose(&near, rng)
                && roads.missing_after(&repairer.tour, &step).is_some_and(|rise| rise <= 0)
            {
                repairer.make(&step);
            }
        }
        repairer.gaps.is_empty().then_some(repairer.tour)
    }

    /// Returns whether so much `work` has closed every gap.
    pub fn repair(&mut self, work: u64, rng: &mut Rng) -> bool {
        let roads = self.roads;
        let mut spent = 0;
        while !self.gaps.is_empty() && spent < work {
            spent += WORK_OF_A_STEP;
            let Some(step) = self.propose(&|city, side| roads.joinable(city, side), rng) else {
                continue;
            };
            let length = step.stretch().len() as u64;
            if !roads.route.symmetric {
                spent += length;
            }
            let passes = match roads.missing_after(&self.tour, &step) {
                Some(..=0) => true,
                Some(1) => below(rng, STEPS_PER_ESCAPE * roads.size as u64) == 0,
                _ => false,
            };
            if passes {
                spent += length;
                self.make(&step);
            }
        }
        self.gaps.is_empty()
    }

    /// A move that takes out a gap. None if what was drawn is no move.
    fn propose(&self, candidates: Candidates<'_, '_>, rng: &mut Rng) -> Option<Move> {
        let size = self.tour.len();
        let partner = |place: usize, side: Side, rng: &mut Rng| {
            let cities = candidates(city(self.tour[place]), side);
            let chosen = cities.get(below(rng, cities.len().max(1) as u64) as usize)?;
            Some(self.places[*chosen as usize] as usize)
        };
        // The gap lies ahead of `from`, and a road is to lead from there to `to`.
        let ahead = Side::any(rng);
        let behind = ahead.opposite();
        let from = self.place_at_a_gap(ahead, rng);
        let to = partner(from, ahead, rng)?;
        let last_cut = match below(rng, 8) {
            0..4 => return links::by_reversal(from, to, ahead),
            // The new arc frees the city behind `to`, which gets a road too.
            4..7 => behind.cut_at(partner(behind.next_to(to, size), ahead, rng)?),
            _ if self.roads.route.closed || below(rng, 2) == 0 => {
                ahead.cut_at(self.place_at_a_gap(ahead, rng))
            }
            // The ends of an open tour need no road.
            _ => size * below(rng, 2) as usize,
        };
        let mut cuts = [ahead.cut_at(from), behind.cut_at(to), last_cut];
        if ahead == Side::Before {
            cuts.reverse();
        }
        links::by_exchange(cuts)
    }

    /// The place of a city that has a gap on this `side`.
    fn place_at_a_gap(&self, side: Side, rng: &mut Rng) -> usize {
        let gap = self.gaps[below(rng, self.gaps.len() as u64) as usize];
        let [one, other] = [gap.from, gap.to].map(|city| self.places[city] as usize);
        if side.next_to(one, self.tour.len()) == other { one } else { other }
    }

    fn make(&mut self, change: &Move) {
        let Self { roads, tour, places, gaps } = self;
        let number = |arc: Link| roads.route.number(arc, roads.size);
        roads.route.changed_arcs(tour, change, |old, new| {
            if roads.is_missing(old)
                && let Some(at) = gaps.iter().position(|&gap| number(gap) == number(old))
            {
                gaps.swap_remove(at);
            }
            gaps.extend(roads.is_missing(new).then_some(new));
        });
        change.apply(tour);
        for place in change.stretch() {
            places[city(tour[place])] = place as u32;
        }
    }
}
