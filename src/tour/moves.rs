//! Annealing's moves on a tour. Most put in an arc from a city to one that is near it.

use super::partners::Partners;
use crate::permutation::Move;
use crate::random::{Rng, below, other_than};
use crate::tour::links::{self, Segment, Side};
use crate::tour::{Neighbors, Repairer, Roads, Route, city};

#[derive(Clone, Copy)]
enum MoveKind {
    Reversal,
    Shift,
    Exchange,
}

/// Exchanges matter most on directed arcs, and on symmetric ones any mixture does about as well.
const MIXTURE: [MoveKind; 4] =
    [MoveKind::Reversal, MoveKind::Exchange, MoveKind::Shift, MoveKind::Exchange];
/// Kinds take turns of this many proposals, so that the processor can predict their branches.
const TURN: u64 = 16;
/// One proposal in so many goes to any city, so that any arc can enter. Partners are learnt from
/// those, and need more. Neither number divides a round of turns.
const FAR_ONE_IN_WITH_NEIGHBORS: u64 = 61;
const FAR_ONE_IN_WITH_PARTNERS: u64 = 3;
const LONGEST_SEGMENT: u64 = 3;
/// Turning a stretch of directed arcs round costs its length, and a long one hardly ever gains.
const LONGEST_DIRECTED_REVERSAL: usize = 50;
/// The steps that may follow a move onto a missing arc, to get back onto the roads.
const FOLLOW_UP_STEPS: usize = 40;
/// A city with at most so many roads needs no partners: all that it has roads to are near.
const FEW_ROADS: usize = 12;

enum Nearness {
    Told(Neighbors),
    Learnt(Partners),
}

pub struct TourMoves {
    route: Route,
    nearness: Nearness,
    /// The place of each city in the current tour.
    places: Vec<u32>,
}

impl TourMoves {
    pub fn new(route: Route, neighbors: Option<&Neighbors>, tour: &[f64]) -> Self {
        let nearness = match neighbors {
            Some(neighbors) => Nearness::Told(neighbors.clone()),
            None => Nearness::Learnt(Partners::new(route, tour)),
        };
        let mut moves = Self { route, nearness, places: vec![0; tour.len()] };
        moves.locate(tour, 0..tour.len());
        moves
    }

    fn locate(&mut self, tour: &[f64], stretch: std::ops::Range<usize>) {
        for (&number, place) in tour[stretch.clone()].iter().zip(stretch) {
            self.places[city(number)] = place as u32;
        }
    }

    /// Makes a move on the current tour.
    pub fn make(&mut self, change: &Move, tour: &mut [f64]) {
        if let Nearness::Learnt(partners) = &mut self.nearness {
            partners.learn(tour, change);
        }
        change.apply(tour);
        self.locate(tour, change.stretch());
    }

    /// Takes `tour` for the current one.
    pub fn jump_to(&mut self, tour: &[f64]) {
        self.locate(tour, 0..tour.len());
    }

    /// The other tour that `change`, which the `roads` do not allow, leads to with a few more moves.
    /// On sparse roads nearly every single move takes a missing arc, so a walk depends on these.
    pub fn follow_up(
        &self,
        roads: &Roads,
        tour: &[f64],
        change: &Move,
        rng: &mut Rng,
    ) -> Option<Vec<f64>> {
        let near = |city| self.near(city, Some(roads));
        let repaired = Repairer::follow_up(roads, tour, change, FOLLOW_UP_STEPS, near, rng)?;
        (self.route.fingerprint(&repaired) != self.route.fingerprint(tour)).then_some(repaired)
    }

    #[inline(always)]
    fn near<'a>(&'a self, city: usize, roads: Option<&'a Roads>) -> &'a [u32] {
        match &self.nearness {
            Nearness::Told(neighbors) => neighbors.of(city),
            Nearness::Learnt(partners) => {
                let exits = roads.and_then(|roads| roads.exits(city));
                exits
                    .filter(|exits| (1..=FEW_ROADS).contains(&exits.len()))
                    .unwrap_or(partners.of(city))
            }
        }
    }

    /// Proposal number `count`. None if what was drawn is no move, as when its arc is in the tour.
    #[inline]
    pub fn propose(
        &self,
        count: u64,
        tour: &[f64],
        roads: Option<&Roads>,
        rng: &mut Rng,
    ) -> Option<Move> {
        let from = below(rng, tour.len() as u64) as usize;
        let to = self.partner(count, tour, from, roads, rng);
        match MIXTURE[(count / TURN) as usize % MIXTURE.len()] {
            MoveKind::Reversal => links::by_reversal(from, to, Side::any(rng)).filter(|change| {
                self.route.symmetric || change.stretch().len() <= LONGEST_DIRECTED_REVERSAL
            }),
            MoveKind::Shift => self.shift(from, to, rng),
            MoveKind::Exchange => {
                let ahead = if self.route.symmetric { Side::any(rng) } else { Side::After };
                let behind = ahead.opposite();
                // The new arc frees the city behind `to`, which gets a partner too.
                let last = self.partner(count, tour, behind.next_to(to, tour.len()), roads, rng);
                let mut cuts = [ahead.cut_at(from), behind.cut_at(to), behind.cut_at(last)];
                if ahead == Side::Before {
                    cuts.reverse();
                }
                links::by_exchange(cuts)
            }
        }
    }

    /// The place of a city to which the one at `place` might go next.
    #[inline(always)]
    fn partner(
        &self,
        count: u64,
        tour: &[f64],
        place: usize,
        roads: Option<&Roads>,
        rng: &mut Rng,
    ) -> usize {
        let is_far = match self.nearness {
            Nearness::Told(_) => count.is_multiple_of(FAR_ONE_IN_WITH_NEIGHBORS),
            Nearness::Learnt(_) => count.is_multiple_of(FAR_ONE_IN_WITH_PARTNERS),
        };
        let from = city(tour[place]);
        let near = if is_far {
            match roads.and_then(|roads| roads.exits(from)) {
                Some(exits @ [_, ..]) => exits,
                _ => return other_than(rng, tour.len() as u64, place as u64) as usize,
            }
        } else {
            self.near(from, roads)
        };
        self.places[near[below(rng, near.len() as u64) as usize] as usize] as usize
    }

    /// Either of the cities at two places moves to the other, with a short segment. Directed arcs
    /// keep their direction, and the new one runs from the first city to the second.
    #[inline]
    fn shift(&self, from: usize, to: usize, rng: &mut Rng) -> Option<Move> {
        let forwards = Side::any(rng);
        let anchor = if forwards == Side::After { from } else { to };
        let end = if forwards == Side::After { to } else { from };
        let side = if self.route.symmetric { Side::any(rng) } else { forwards };
        let rest = if self.route.symmetric { Side::any(rng) } else { forwards };
        let length = 1 + below(rng, LONGEST_SEGMENT) as usize;
        links::by_shift(anchor, side, Segment { end, rest, length }, self.places.len())
    }
}
