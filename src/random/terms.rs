//! Weighted sums of several draws, made side by side, which is quicker on a short batch than one
//! draw after another.

use super::variates::{BLOCK, BLOCK_WORDS, DEPTH, Variate, end_pass, single, with_blocks};
use super::{Batch, RandomKey};

/// Up to this many scenarios, single variates are cheaper than blocks.
const FEW: usize = 2;
/// The scenarios that are summed at once.
const SCENARIOS_AT_ONCE: usize = 8;

/// Up to `DEPTH` draws, each with its weight.
pub struct Terms {
    keys: [RandomKey; DEPTH],
    weights: [f64; DEPTH],
    count: usize,
}

impl Terms {
    #[inline(always)]
    pub fn new() -> Self {
        Self { keys: [RandomKey { state: 0 }; DEPTH], weights: [0.0; DEPTH], count: 0 }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.count == DEPTH
    }

    #[inline(always)]
    pub fn push(&mut self, batch: &Batch<'_>, draw: u64, weight: f64) {
        self.keys[self.count] = batch.key(draw);
        self.weights[self.count] = weight;
        self.count += 1;
    }

    /// Adds to `out[i]` each weight times `shape` of observation `i`'s value of its draw, and
    /// leaves no terms.
    #[inline(never)]
    pub fn drain_into<V: Variate>(
        &mut self,
        batch: &Batch<'_>,
        out: &mut [f64],
        shape: impl Fn(f64) -> f64,
    ) {
        let count = std::mem::take(&mut self.count);
        let keys = &self.keys[..count];
        let weights = &self.weights[..count];
        if out.len() <= FEW {
            for (scenario, slot) in (batch.first..).zip(out) {
                let term =
                    |(&key, weight): (&RandomKey, &f64)| weight * shape(single::<V>(key, scenario));
                *slot += keys.iter().zip(weights).map(term).fold(0.0, |sum, term| sum + term);
            }
            return;
        }
        with_blocks(
            #[inline(always)]
            |blocks| {
                let mut done = 0;
                while done < out.len() {
                    let scenario = batch.first + done as u64;
                    let word = scenario / BLOCK as u64 * BLOCK_WORDS as u64;
                    let variates =
                        blocks.variates::<V>(keys.iter().map(|key| key.counter(word)), 1);
                    let mut place = (scenario % BLOCK as u64) as usize;
                    while place < BLOCK && done < out.len() {
                        let mut sums = [0.0; SCENARIOS_AT_ONCE];
                        for (block, weight) in variates.iter().zip(weights) {
                            let (groups, _) = block.as_chunks::<SCENARIOS_AT_ONCE>();
                            let bits = groups[place / SCENARIOS_AT_ONCE];
                            for lane in 0..SCENARIOS_AT_ONCE {
                                sums[lane] += weight * shape(V::widen(bits[lane]));
                            }
                            end_pass();
                        }
                        let sums = &sums[place % SCENARIOS_AT_ONCE..];
                        out[done..].iter_mut().zip(sums).for_each(|(slot, sum)| *slot += sum);
                        place += sums.len();
                        done += sums.len();
                    }
                }
            },
        );
    }
}
