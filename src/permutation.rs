//! Moves on a permutation, as values that can be scored before they are made.

use crate::numeric::simd::vectorized;
use crate::random::{Rng, below, other_than};

/// A change to the order of a permutation. Places count from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
// With a whole word for its tag, a move is written and read in the same pieces.
#[repr(usize)]
pub enum Move {
    /// Two items change places.
    Swap {
        /// The earlier place.
        first: usize,
        /// The later place.
        last: usize,
    },
    /// A stretch of two items or more is turned round (2-opt).
    Reverse {
        /// The place of its first item.
        first: usize,
        /// The place of its last item.
        last: usize,
    },
    /// A segment is taken out and put in elsewhere, and the items between close up (Or-opt).
    Shift {
        /// Where the segment begins before the move.
        from: usize,
        /// Where it begins after the move, which is another place.
        to: usize,
        /// How many items it has.
        length: usize,
        /// Whether it is also turned round.
        reversed: bool,
    },
}

/// From this many items on, a reversal is worth a call to vector instructions.
const LONG_STRETCH: usize = 64;

impl Move {
    /// Makes the move on `items`.
    ///
    /// # Panics
    /// If one of its places lies outside them.
    #[inline]
    pub fn apply<T>(&self, items: &mut [T]) {
        match *self {
            Self::Swap { first, last } => items.swap(first, last),
            Self::Reverse { first, last } => reverse(&mut items[first..=last]),
            Self::Shift { from, to, length, reversed } => {
                if reversed {
                    items[from..from + length].reverse();
                }
                if from < to {
                    items[from..to + length].rotate_left(length);
                } else {
                    items[to..from + length].rotate_right(length);
                }
            }
        }
    }

    /// A copy of `x` on which the move has been made.
    pub(crate) fn applied(&self, x: &[f64]) -> Vec<f64> {
        let mut moved = x.to_vec();
        self.apply(&mut moved);
        moved
    }

    /// The move that undoes it.
    pub(crate) fn inverse(self) -> Self {
        match self {
            Self::Shift { from, to, length, reversed } => {
                Self::Shift { from: to, to: from, length, reversed }
            }
            _ => self,
        }
    }

    /// The places outside which it changes nothing.
    #[inline(always)]
    pub(crate) fn stretch(&self) -> std::ops::Range<usize> {
        match *self {
            Self::Swap { first, last } | Self::Reverse { first, last } => first..last + 1,
            Self::Shift { from, to, length, .. } => from.min(to)..from.max(to) + length,
        }
    }

    /// A swap, a reversal, an insertion, or a shift of two or three items, with equal chances.
    pub(crate) fn of_any_kind(size: usize, rng: &mut Rng) -> Self {
        if below(rng, 4) > 0 {
            return Reorder::any(rng).draw(size, rng);
        }
        let [one, other] = two_places(size, rng);
        let length = (2 + below(rng, 2) as usize).min(one.abs_diff(other));
        let from = if one < other { one } else { one + 1 - length };
        let to = if one < other { other + 1 - length } else { other };
        Self::Shift { from, to, length, reversed: false }
    }
}

#[inline]
fn reverse<T>(items: &mut [T]) {
    if items.len() < LONG_STRETCH {
        return items.reverse();
    }
    vectorized(
        #[inline(always)]
        || items.reverse(),
    );
}

/// The kinds of move that a spec can name as a neighborhood.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reorder {
    Swap,
    Reverse,
    /// Shift one item.
    Insert,
}

impl Reorder {
    pub fn any(rng: &mut Rng) -> Self {
        [Self::Swap, Self::Reverse, Self::Insert][below(rng, 3) as usize]
    }

    /// A uniform move of this kind on `size` items.
    #[inline(always)]
    pub fn draw(self, size: usize, rng: &mut Rng) -> Move {
        let [from, to] = two_places(size, rng);
        let first = from.min(to);
        let last = from.max(to);
        match self {
            Self::Swap => Move::Swap { first, last },
            Self::Reverse => Move::Reverse { first, last },
            Self::Insert => Move::Shift { from, to, length: 1, reversed: false },
        }
    }
}

#[inline(always)]
fn two_places(size: usize, rng: &mut Rng) -> [usize; 2] {
    let first = below(rng, size as u64);
    [first as usize, other_than(rng, size as u64, first) as usize]
}

#[cfg(test)]
impl Move {
    /// Every move on `size` items.
    pub(crate) fn all(size: usize) -> Vec<Self> {
        let mut all = Vec::new();
        for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
            if from < to {
                all.push(Self::Swap { first: from, last: to });
                all.push(Self::Reverse { first: from, last: to });
            }
            for length in (1..=size - from.max(to)).filter(|_| from != to) {
                all.extend([false, true].map(|reversed| Self::Shift {
                    from,
                    to,
                    length,
                    reversed,
                }));
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moves_do_as_they_are_named() {
        let shift = |from, to, reversed| Move::Shift { from, to, length: 2, reversed };
        for (change, expected) in [
            (Move::Swap { first: 1, last: 4 }, b"aecdbf"),
            (Move::Reverse { first: 1, last: 4 }, b"aedcbf"),
            (shift(1, 3, false), b"adebcf"),
            (shift(1, 3, true), b"adecbf"),
            (shift(4, 0, true), b"feabcd"),
        ] {
            let mut items = *b"abcdef";
            change.apply(&mut items);
            assert_eq!(&items, expected, "{change:?}");
        }
    }

    #[test]
    fn a_move_keeps_to_its_stretch_and_its_inverse_undoes_it() {
        let x: Vec<f64> = (1..=7).map(f64::from).collect();
        for change in Move::all(x.len()) {
            let moved = change.applied(&x);
            let mut outside = (0..x.len()).filter(|at| !change.stretch().contains(at));
            assert!(moved != x && outside.all(|at| moved[at] == x[at]), "{change:?}");
            assert_eq!(change.inverse().applied(&moved), x, "{change:?}");
        }
    }
}
