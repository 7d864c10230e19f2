//! Simulates one queue path in vector lanes.
//!
//! A customer's time in system follows from the one before by `t -> max(t + service - gap,
//! service)`. Maps of the form `t -> max(t + shift, floor)` compose to the same form. So each lane
//! composes the maps of its own stretch of customers, a short scalar scan finds the time at which
//! each stretch starts, and a second pass adds up the times.

use crate::random::Key;
use crate::random::variates::{LANES, Words, exponential};

/// Customers per lane in one block.
const DEPTH: usize = 16;

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The sum of the times in system of `count` customers, who use the words of `key` from `first`.
/// `last` is the time of the customer before them, and then of the last one. Times are in mean
/// service times, and `gap` is the mean time between arrivals.
#[inline(always)]
pub fn total_time(key: Key, first: u64, count: u64, gap: f32, last: &mut f64) -> f64 {
    let (mut total, mut done, mut time) = (0.0, 0, *last as f32);
    while done < count {
        let length = (count - done).min((DEPTH * LANES) as u64);
        total += f64::from(block(key, first.wrapping_add(done), length as usize, gap, &mut time));
        done += length;
    }
    *last = time.into();
    total
}

#[inline(always)]
fn block(key: Key, first: u64, length: usize, gap: f32, time: &mut f32) -> f32 {
    let depth = length.div_ceil(LANES).min(DEPTH);
    let mut words = Words::new(key, first, depth as u64);
    let mut remaining = [0; LANES];
    for (lane, remaining) in remaining.iter_mut().enumerate() {
        *remaining = length as i32 - (lane * depth) as i32;
    }
    let (mut shifts, mut floors) = ([[0.0; LANES]; DEPTH], [[0.0; LANES]; DEPTH]);
    let (mut shift, mut floor) = ([0.0f32; LANES], [0.0f32; LANES]);
    for step in 0..depth {
        let (low, high) = words.next(1);
        for lane in 0..LANES {
            let service = exponential(low[lane]);
            let change = service - gap * exponential(high[lane]);
            // A place past the end of the path gets the map that changes nothing.
            let live = (step as i32) < remaining[lane];
            let (service, change) =
                (if live { service } else { 0.0 }, if live { change } else { 0.0 });
            shift[lane] += change;
            floor[lane] = larger(floor[lane] + change, service);
        }
        (shifts[step], floors[step]) = (shift, floor);
    }
    let mut starts = [0.0; LANES];
    for lane in 0..LANES {
        starts[lane] = *time;
        *time = larger(*time + shift[lane], floor[lane]);
    }
    let mut sums = [0.0f32; LANES];
    for step in 0..depth {
        for lane in 0..LANES {
            let time = larger(starts[lane] + shifts[step][lane], floors[step][lane]);
            sums[lane] += if (step as i32) < remaining[lane] { time } else { 0.0 };
        }
    }
    for width in [8, 4, 2, 1] {
        for lane in 0..width {
            sums[lane] += sums[lane + width];
        }
    }
    sums[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::simd::Level;

    #[test]
    fn lanes_agree_with_the_plain_recursion_and_with_each_other() {
        for count in (1..70).chain([100, 255, 256, 257, 5000]) {
            for gap in [0.5, 1.45, 30.0] {
                let key = Key::of(count, 0);
                let (mut time, mut expected) = (2.5f64, 0.0);
                for word in (7..7 + count).map(|i| key.word(i)) {
                    let arrival = f64::from(gap * exponential((word >> 32) as u32));
                    time = (time - arrival).max(0.0) + f64::from(exponential(word as u32));
                    expected += time;
                }
                let run = |level: Level| {
                    let mut last = 2.5;
                    (
                        level.run(
                            #[inline(always)]
                            || total_time(key, 7, count, gap, &mut last),
                        ),
                        last,
                    )
                };
                let results: Vec<_> = Level::available().into_iter().map(run).collect();
                assert!((results[0].0 / expected - 1.0).abs() < 1e-5, "{count} customers");
                assert!((results[0].1 - time).abs() < 1e-4 * time.max(1.0));
                assert!(results.iter().all(|result| *result == results[0]));
            }
        }
    }
}
