//! The moves that put a chosen arc into a tour: 2-opt, Or-opt, and the exchange of two segments.
//!
//! They are worked out from *cuts*. Cut `i` is the gap before place `i`.

use crate::permutation::Move;
use crate::random::{Rng, below};

/// Which of a city's two sides the new arc is on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

impl Side {
    #[inline]
    pub fn any(rng: &mut Rng) -> Self {
        if below(rng, 2) == 0 { Self::Before } else { Self::After }
    }

    /// The place on this side of `place`, in a ring of `size`.
    #[inline]
    pub fn next_to(self, place: usize, size: usize) -> usize {
        let next = place + if self == Self::After { 1 } else { size - 1 };
        if next < size { next } else { next - size }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Before { Self::After } else { Self::Before }
    }

    pub fn cut_at(self, place: usize) -> usize {
        place + usize::from(self == Self::After)
    }
}

/// Joins the cities at two places by a reversal, which takes out the arc on one `side` of each.
#[inline]
pub fn by_reversal(one: usize, other: usize, side: Side) -> Option<Move> {
    let first = side.cut_at(one.min(other));
    let end = side.cut_at(one.max(other));
    (end - first >= 2).then_some(Move::Reverse { first, last: end - 1 })
}

/// A short segment, by the place of the city at one of its ends.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    pub end: usize,
    /// Where the rest of it lies from there.
    pub rest: Side,
    pub length: usize,
}

/// Puts the end of `segment` on one `side` of the city at `anchor`, among `size` cities.
#[inline]
pub fn by_shift(anchor: usize, side: Side, segment: Segment, size: usize) -> Option<Move> {
    let Segment { end, rest, length } = segment;
    let from = if rest == Side::After { end } else { (end + 1).checked_sub(length)? };
    let cut = side.cut_at(anchor);
    if from + length > size || (from..=from + length).contains(&cut) {
        return None;
    }
    let to = if cut < from { cut } else { cut - length };
    Some(Move::Shift { from, to, length, reversed: length > 1 && rest != side })
}

/// Exchanges the two segments between three cuts, and turns neither round (Or-3opt). The city before
/// each cut is then followed by the one after the next cut, if they are in the tour's order; and if
/// they are not, there is no such move.
#[inline]
pub fn by_exchange(mut cuts: [usize; 3]) -> Option<Move> {
    let lowest = (0..3).min_by_key(|&at| cuts[at])?;
    cuts.rotate_left(lowest);
    let [from, middle, end] = cuts;
    let length = middle - from;
    (from < middle && middle < end).then(|| Move::Shift {
        from,
        to: end - length,
        length,
        reversed: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 7;
    const SIDES: [Side; 2] = [Side::Before, Side::After];

    /// Where the item at each place ends up.
    fn places_after(change: Move) -> Vec<usize> {
        let mut items: Vec<usize> = (0..SIZE).collect();
        change.apply(&mut items);
        (0..SIZE).filter_map(|item| items.iter().position(|&other| other == item)).collect()
    }

    fn pairs() -> impl Iterator<Item = (usize, usize)> {
        (0..SIZE).flat_map(|a| (0..SIZE).map(move |b| (a, b))).filter(|(a, b)| a != b)
    }

    #[test]
    fn a_reversal_joins_two_cities_unless_they_are_joined() {
        for ((a, b), side) in pairs().flat_map(|pair| SIDES.map(|side| (pair, side))) {
            match by_reversal(a, b, side).map(places_after) {
                Some(places) => assert_eq!(places[a].abs_diff(places[b]), 1),
                None => assert_eq!(a.abs_diff(b), 1),
            }
        }
    }

    #[test]
    fn a_shift_puts_the_end_of_its_segment_on_the_chosen_side() {
        let mut made = 0;
        for ((anchor, end), side) in pairs().flat_map(|pair| SIDES.map(|side| (pair, side))) {
            for (rest, length) in (1..=3).flat_map(|length| SIDES.map(|rest| (rest, length))) {
                if let Some(change) = by_shift(anchor, side, Segment { end, rest, length }, SIZE) {
                    let places = places_after(change);
                    let [left, right] =
                        if side == Side::After { [anchor, end] } else { [end, anchor] };
                    assert_eq!(places[left] + 1, places[right], "{change:?}");
                    made += 1;
                }
            }
        }
        // A segment with k cities outside it has 2k places by one, less those by its own ends.
        let places =
            |length: usize| (SIZE - length + 1) * 2 * (SIZE - length) - 2 * (SIZE - length);
        assert_eq!(made, (1..=3).map(|length| 2 * places(length)).sum::<usize>());
    }

    #[test]
    fn an_exchange_joins_each_cut_to_the_next() {
        for cuts in [[1, 3, 6], [3, 6, 1], [6, 1, 3]] {
            let places = places_after(by_exchange(cuts).unwrap());
            for at in 0..3 {
                assert_eq!(places[cuts[at] - 1] + 1, places[cuts[(at + 1) % 3]]);
            }
        }
        assert_eq!([[1, 6, 3], [1, 1, 3], [2, 5, 5]].map(by_exchange), [None; 3]);
    }
}
