//! Simulates one queue path in vector lanes.
//!
//! A customer's time in system follows from the one before by `t -> max(t + service - gap,
//! service)`. Maps of the form `t -> max(t + shift, floor)` compose to the same form. So each lane
//! composes the maps of its own stretch of customers, a short scalar scan finds the time at which
//! each stretch starts, and a second pass adds up the times.

use crate::random::RandomKey;
use crate::random::variates::{
    BLOCK, BLOCK_WORDS, Blocks, DEPTH, Exponential, WordBlock, end_pass,
};

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// One queue, whose customers use the words of `key`.
pub struct Path<'a> {
    pub blocks: &'a mut Blocks,
    pub key: RandomKey,
    /// The time in system of the latest customer.
    pub last: f64,
}

/// For each path, the sum of the times in system of `count` more customers, who use its words from
/// `first`. Times are in mean service times, and `gap` is the mean time between arrivals.
///
/// A scan is one long chain of arithmetic, so those of several paths take little more time than one.
#[inline(always)]
pub fn total_times<const N: usize>(
    paths: &mut [Path<'_>; N],
    first: u64,
    count: u64,
    gap: f32,
) -> [f64; N] {
    let mut totals = [0.0; N];
    let mut done = 0;
    let mut times = paths.each_ref().map(|path| path.last as f32);
    while done < count {
        let length = (count - done).min((DEPTH * BLOCK_WORDS) as u64) as usize;
        let depth = length.div_ceil(BLOCK_WORDS);
        for path in &mut *paths {
            let word = first.wrapping_add(done);
            let starts = (0..depth).map(|step| path.key.counter(word.wrapping_add(step as u64)));
            compose(path.blocks.variates::<Exponential>(starts, depth as u64), length, gap);
        }
        let steps = paths.each_ref().map(|path| {
            let (blocks, _) = path.blocks.bits().as_chunks::<BLOCK>();
            &blocks[..depth]
        });
        let starts = scan(steps.map(|steps| &steps[depth - 1]), &mut times);
        for at in 0..N {
            // Each place past the end has repeated the last customer's time.
            let repeats = f64::from(times[at]) * (depth * BLOCK_WORDS - length) as i32 as f64;
            totals[at] += f64::from(add_up(steps[at], &starts[at])) - repeats;
        }
        done += length as u64;
    }
    paths.iter_mut().zip(times).for_each(|(path, time)| path.last = time.into());
    totals
}

/// Replaces each customer's service time and gap by the shift and floor of the lane's map so far.
#[inline(always)]
fn compose(steps: &mut [WordBlock], length: usize, gap: f32) {
    const LANE_NUMBERS: [i32; BLOCK_WORDS] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
    let depth = steps.len() as i32;
    let mut left = length as i32;
    let mut shift = [0.0f32; BLOCK_WORDS];
    let mut floor = [0.0f32; BLOCK_WORDS];
    for step in steps {
        let times = *step;
        for lane in 0..BLOCK_WORDS {
            // A place past the end of the path gets the map that changes nothing.
            let live = -i32::from(LANE_NUMBERS[lane].wrapping_mul(depth) < left) as u32;
            let service = f32::from_bits(times[2 * lane] & live);
            let change = service - gap * f32::from_bits(times[2 * lane + 1] & live);
            shift[lane] += change;
            floor[lane] = larger(floor[lane] + change, service);
            step[lane] = shift[lane].to_bits();
            step[BLOCK_WORDS + lane] = floor[lane].to_bits();
        }
        left -= 1;
        end_pass();
    }
}

/// What a lane's map makes of the `time` of the customer before its stretch.
#[inline(always)]
fn apply(step: &WordBlock, lane: usize, time: f32) -> f32 {
    larger(time + f32::from_bits(step[lane]), f32::from_bits(step[BLOCK_WORDS + lane]))
}

/// The time before each lane's stretch, from the maps of whole stretches. Moves `times` past them all.
#[inline(always)]
fn scan<const N: usize>(maps: [&WordBlock; N], times: &mut [f32; N]) -> [[f32; BLOCK_WORDS]; N] {
    let mut starts = [[0.0; BLOCK_WORDS]; N];
    // Held in memory, each start is stored once, where `add_up` reads it as a vector.
    std::hint::black_box(&mut starts);
    for lane in 0..BLOCK_WORDS {
        for (at, starts) in starts.iter_mut().enumerate() {
            starts[lane] = times[at];
            times[at] = apply(maps[at], lane, times[at]);
        }
        end_pass();
    }
    starts
}

#[inline(always)]
fn add_up(steps: &[WordBlock], starts: &[f32; BLOCK_WORDS]) -> f32 {
    let mut sums = [0.0f32; BLOCK_WORDS];
    for step in steps {
        for lane in 0..BLOCK_WORDS {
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
    use crate::numeric::simd::Level;
    use crate::random::variates::exponential;

    #[test]
    fn lanes_agree_with_the_plain_recursion_and_with_each_other() {
        for count in (1..70).chain([100, 255, 256, 257, 5000]) {
            for gap in [0.5, 1.45, 30.0] {
                let key = RandomKey::of(count, 0);
                let mut time = 2.5f64;
                let mut expected = 0.0;
                for word in (7..7 + count).map(|i| key.word(i)) {
                    let arrival = f64::from(gap * exponential((word >> 32) as u32));
                    time = (time - arrival).max(0.0) + f64::from(exponential(word as u32));
                    expected += time;
                }
                let run = |level: Level| {
                    let [one, two, three] = &mut [Blocks::ZERO; 3];
                    let path = |blocks, key| Path { blocks, key, last: 2.5 };
                    let mut alone = [path(one, key)];
                    let mut both = [path(two, key.child(0)), path(three, key)];
                    let ([total], [_, beside]) = level.run(
                        #[inline(always)]
                        || {
                            (
                                total_times(&mut alone, 7, count, gap),
                                total_times(&mut both, 7, count, gap),
                            )
                        },
                    );
                    assert_eq!((total, alone[0].last), (beside, both[1].last));
                    (total, alone[0].last)
                };
                let results: Vec<_> = Level::available().into_iter().map(run).collect();
                let (total, last) = results[0];
                assert!((total / expected - 1.0).abs() < 1e-5, "{count} customers");
                assert!((last - time).abs() < 1e-4 * time.max(1.0));
                assert!(results.iter().all(|result| *result == results[0]));
            }
        }
    }
}
