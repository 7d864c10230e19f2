//! Simulates one queue path in vector lanes.
//!
//! A customer's time in system follows from the one before by `t -> max(t + service - gap,
//! service)`. Maps of the form `t -> max(t + shift, floor)` compose to the same form. So each lane
//! composes the maps of its own stretch of customers, a short scalar scan finds the time at which
//! each stretch starts, and a second pass adds up the times.

use crate::random::Key;
use crate::random::variates::{Block, Blocks, DEPTH, Exponential, LANES, Variate, end_pass};

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The sum of the times in system of `count` customers, who use the words of `key` from `first`.
/// `last` is the time of the customer before them, and then of the last one. Times are in mean
/// service times, and `gap` is the mean time between arrivals.
#[inline(always)]
pub fn total_time(
    blocks: &mut Blocks,
    key: Key,
    first: u64,
    count: u64,
    gap: f32,
    last: &mut f64,
) -> f64 {
    let (mut total, mut done, mut time) = (0.0, 0, *last as f32);
    while done < count {
        let length = (count - done).min((DEPTH * LANES) as u64) as usize;
        let depth = length.div_ceil(LANES);
        let steps = blocks.words(depth, key, first.wrapping_add(done), depth as u64, 1);
        Exponential::transform(steps);
        compose(steps, length, gap);
        let sum = add_up(steps, &mut time);
        // Each place past the end has repeated the last customer's time.
        total += f64::from(sum) - f64::from(time) * (steps.len() * LANES - length) as i32 as f64;
        done += length as u64;
    }
    *last = time.into();
    total
}

/// Replaces each customer's service time and gap by the shift and floor of the lane's map so far.
#[inline(always)]
fn compose(steps: &mut [Block], length: usize, gap: f32) {
    const PLACES: [i32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
    let (depth, mut left) = (steps.len() as i32, length as i32);
    let (mut shift, mut floor) = ([0.0f32; LANES], [0.0f32; LANES]);
    for step in steps {
        let times = *step;
        for lane in 0..LANES {
            // A place past the end of the path gets the map that changes nothing.
            let live = -i32::from(PLACES[lane].wrapping_mul(depth) < left) as u32;
            let service = f32::from_bits(times[2 * lane] & live);
            let change = service - gap * f32::from_bits(times[2 * lane + 1] & live);
            shift[lane] += change;
            floor[lane] = larger(floor[lane] + change, service);
            (step[lane], step[LANES + lane]) = (shift[lane].to_bits(), floor[lane].to_bits());
        }
        left -= 1;
        end_pass();
    }
}

#[inline(always)]
fn add_up(steps: &[Block], time: &mut f32) -> f32 {
    let apply = |step: &Block, lane: usize, time: f32| {
        larger(time + f32::from_bits(step[lane]), f32::from_bits(step[LANES + lane]))
    };
    let (mut starts, mut sums) = ([0.0f32; LANES], [0.0f32; LANES]);
    for (lane, start) in starts.iter_mut().enumerate() {
        *start = *time;
        *time = apply(&steps[steps.len() - 1], lane, *time);
    }
    let starts = std::hint::black_box(starts);
    for step in steps {
        for lane in 0..LANES {
            sums[lane] += apply(step, lane, starts[lane]);
        }
    }
    let sums = std::hint::black_box(sums);
    let quarter = |at: usize| (sums[at] + sums[at + 8]) + (sums[at + 4] + sums[at + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::variates::exponential;
    use crate::simd::Level;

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
                    let (mut last, mut blocks) = (2.5, Blocks::default());
                    (
                        level.run(
                            #[inline(always)]
                            || total_time(&mut blocks, key, 7, count, gap, &mut last),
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
