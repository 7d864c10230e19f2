//! Stands in for near neighbors where a problem tells none: the cities that accepted moves have
//! lately joined each city to. As a tour gets shorter, those get nearer.

use crate::permutation::Move;
use crate::tour::{Link, Route, city};

const PARTNERS_EACH: usize = 8;

pub struct Partners {
    route: Route,
    /// For each city, the latest first.
    lists: Vec<[u32; PARTNERS_EACH]>,
}

impl Partners {
    /// At first they are the cities that follow in `tour`.
    pub fn new(route: Route, tour: &[f64]) -> Self {
        let size = tour.len();
        let mut lists = vec![[0; PARTNERS_EACH]; size];
        for (place, &number) in tour.iter().enumerate() {
            let ahead = |rank: usize| city(tour[(place + 1 + rank % (size - 1)) % size]) as u32;
            lists[city(number)] = std::array::from_fn(ahead);
        }
        Self { route, lists }
    }

    #[inline]
    pub fn of(&self, city: usize) -> &[u32] {
        &self.lists[city]
    }

    /// Before `change` is made on `tour`.
    pub fn learn(&mut self, tour: &[f64], change: &Move) {
        let route = self.route;
        route.changed_arcs(tour, change, |_, new| {
            self.note(new);
            if route.symmetric {
                self.note(Link { from: new.to, to: new.from });
            }
        });
    }

    fn note(&mut self, Link { from, to }: Link) {
        let list = &mut self.lists[from];
        let rank = list.iter().position(|&known| known as usize == to).unwrap_or(PARTNERS_EACH - 1);
        list[..=rank].rotate_right(1);
        list[0] = to as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_arc_comes_first_and_the_oldest_partner_goes() {
        let tour: Vec<f64> = (1..=12).map(f64::from).collect();
        let mut partners = Partners::new(Route { closed: true, symmetric: true }, &tour);
        partners.learn(&tour, &Move::Reverse { first: 1, last: 10 });
        assert_eq!(partners.of(0), [10, 1, 2, 3, 4, 5, 6, 7]);
        assert_eq!(partners.of(10), [0, 11, 1, 2, 3, 4, 5, 6]);
        assert_eq!(partners.of(5), [6, 7, 8, 9, 10, 11, 0, 1]);
    }
}
