//! A permutation read as a route through cities: its arcs, and those that a move changes.

use crate::permutation::Move;
use crate::random::RandomKey;

/// The way from one city to the next. Cities count from 0 here, and from 1 in a solution.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub from: usize,
    pub to: usize,
}

/// The default tells any two permutations apart by their arcs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Route {
    /// Whether it returns to its first city.
    pub closed: bool,
    /// Whether both directions are one arc.
    pub symmetric: bool,
}

/// The stretch of a move after it, by the places that its cities had before.
struct MovedStretch {
    head: usize,
    tail: usize,
    /// The places at which the arcs begin that are turned round.
    turned: std::ops::Range<usize>,
}

/// The city that a number of a solution stands for.
#[inline(always)]
pub fn city(number: f64) -> usize {
    // The sum has the whole number in its low bits. A cast would also have to check its range.
    const SHIFT: f64 = ((1u64 << 52) - 1) as f64;
    (number + SHIFT).to_bits() as u32 as usize
}

impl Route {
    #[inline(always)]
    pub fn arcs(self, x: &[f64]) -> impl Iterator<Item = Link> {
        let link = |from: f64, to: f64| Link { from: city(from), to: city(to) };
        let back = self.closed.then(|| link(x[x.len() - 1], x[0]));
        x.windows(2).map(move |pair| link(pair[0], pair[1])).chain(back)
    }

    /// A number that no other arc among `size` cities has.
    #[inline(always)]
    pub fn number(self, Link { from, to }: Link, size: usize) -> u64 {
        let row = if self.symmetric { from.min(to) } else { from };
        let column = if self.symmetric { from.max(to) } else { to };
        row as u64 * size as u64 + column as u64
    }

    /// A hash of the arcs of `x`, which is the same for all solutions that are one route.
    pub fn fingerprint(self, x: &[f64]) -> u64 {
        self.arcs(x).fold(0, |sum, arc| sum.wrapping_add(self.hash(arc, x.len())))
    }

    /// What `change` adds to it.
    #[inline]
    pub fn fingerprint_change(self, x: &[f64], change: &Move) -> u64 {
        let mut sum = 0u64;
        self.changed_arcs(
            x,
            change,
            #[inline(always)]
            |old, new| {
                sum =
                    sum.wrapping_add(self.hash(new, x.len())).wrapping_sub(self.hash(old, x.len()));
            },
        );
        sum
    }

    #[inline(always)]
    fn hash(self, arc: Link, size: usize) -> u64 {
        RandomKey::of(0, 0).word(self.number(arc, size))
    }

    /// At most this many arcs are taken out or put in by `change`.
    #[inline(always)]
    pub fn most_changed(self, change: &Move) -> usize {
        let pairs = match change {
            Move::Swap { .. } => 4,
            Move::Reverse { .. } => 2,
            Move::Shift { .. } => 3,
        };
        let turned = match *change {
            Move::Reverse { first, last } => last - first,
            Move::Shift { length, reversed: true, .. } => length - 1,
            _ => 0,
        };
        2 * (pairs + if self.symmetric { 0 } else { turned })
    }

    /// Calls `replace` with each arc that `change` takes out of `x`, and one that it puts in.
    /// There are at most four such pairs, unless the move turns directed arcs round.
    #[inline(always)]
    pub fn changed_arcs(self, x: &[f64], change: &Move, mut replace: impl FnMut(Link, Link)) {
        let link = |from: usize, to: usize| Link { from: city(x[from]), to: city(x[to]) };
        let first = change.stretch().start;
        let last = change.stretch().end - 1;
        let MovedStretch { head, tail, turned } = match *change {
            Move::Swap { .. } if last > first + 1 => {
                replace(link(first, first + 1), link(last, first + 1));
                replace(link(last - 1, last), link(last - 1, first));
                MovedStretch { head: last, tail: first, turned: 0..0 }
            }
            Move::Swap { .. } | Move::Reverse { .. } => {
                MovedStretch { head: last, tail: first, turned: first..last }
            }
            Move::Shift { from, to, length, reversed } => {
                let end = from + length - 1;
                let entry = if reversed { end } else { from };
                let exit = if reversed { from } else { end };
                let turned = if reversed { from..end } else { 0..0 };
                if from < to {
                    replace(link(end, end + 1), link(last, entry));
                    MovedStretch { head: end + 1, tail: exit, turned }
                } else {
                    replace(link(from - 1, from), link(exit, first));
                    MovedStretch { head: entry, tail: from - 1, turned }
                }
            }
        };
        if !self.symmetric {
            for at in turned {
                replace(link(at, at + 1), link(at + 1, at));
            }
        }
        let end = x.len() - 1;
        if first == 0 && last == end {
            if self.closed {
                replace(link(last, first), link(tail, head));
            }
            return;
        }
        if self.closed || first > 0 {
            let before = if first > 0 { first - 1 } else { end };
            replace(link(before, first), link(before, head));
        }
        if self.closed || last < end {
            let after = if last < end { last + 1 } else { 0 };
            replace(link(last, after), link(tail, after));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_changed_arcs_turn_a_route_into_the_moved_one() {
        for (closed, symmetric) in [(false, false), (false, true), (true, false), (true, true)] {
            let route = Route { closed, symmetric };
            for size in 2..=7 {
                let x: Vec<f64> = (1..=size).rev().map(|city| city as f64).collect();
                let numbers = |x: &[f64]| {
                    route.arcs(x).map(|link| route.number(link, size)).collect::<Vec<_>>()
                };
                for change in Move::all(size) {
                    let mut before = numbers(&x);
                    let mut after = numbers(&change.applied(&x));
                    route.changed_arcs(&x, &change, |old, new| {
                        before.push(route.number(new, size));
                        after.push(route.number(old, size));
                    });
                    let changed = 2 * (before.len() - route.arcs(&x).count());
                    assert!(changed <= route.most_changed(&change), "{route:?}, {change:?}");
                    let moved =
                        route.fingerprint(&x).wrapping_add(route.fingerprint_change(&x, &change));
                    assert_eq!(moved, route.fingerprint(&change.applied(&x)));
                    before.sort_unstable();
                    after.sort_unstable();
                    assert_eq!(before, after, "{route:?} of {size}, {change:?}");
                }
            }
        }
    }
}
