//! SplitMix64 (Steele, Lea and Flood, 2014) on hashed keys, and the streams of a replication.

use super::Rng;

/// What SplitMix64 adds to its state for each word: 2^64 over the golden ratio.
pub const GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// SplitMix64's output function takes `z ^ (z >> shift)` times a factor twice, and then a last shift.
pub const MIX_ROUNDS: [(u32, u64); 2] = [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB)];
pub const LAST_SHIFT: u32 = 31;

#[inline(always)]
pub fn mix(mut z: u64) -> u64 {
    for (shift, factor) in MIX_ROUNDS {
        z = (z ^ (z >> shift)).wrapping_mul(factor);
    }
    z ^ (z >> LAST_SHIFT)
}

/// Names a sequence of words. A key gives either variates or child keys, never both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RandomKey {
    /// The seed of its SplitMix64.
    pub(super) state: u64,
}

impl RandomKey {
    #[inline]
    pub fn of(seed: u64, replication: u64) -> Self {
        Self { state: mix(seed ^ GAMMA) }.child(replication)
    }

    /// Output number `index` of SplitMix64 seeded with this key.
    #[inline(always)]
    pub fn word(self, index: u64) -> u64 {
        mix(self.counter(index))
    }

    /// What is mixed to give that word.
    #[inline(always)]
    pub fn counter(self, index: u64) -> u64 {
        self.state.wrapping_add(index.wrapping_add(1).wrapping_mul(GAMMA))
    }

    #[inline(always)]
    pub fn child(self, tag: u64) -> Self {
        Self { state: self.word(tag) }
    }

    pub fn rng(self) -> Rng {
        Rng::new(u128::from(self.word(0)) << 64 | u128::from(self.word(1)))
    }
}

/// What observations are for. The two purposes never share a scenario.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Search = 0,
    Evaluation = 1,
}

/// What an algorithm's own draws decide.
#[derive(Debug, Clone, Copy)]
pub enum Choice {
    Start = 3,
    Proposal = 4,
    Acceptance = 5,
}

/// The child key of simulators' seeds. It differs from the tag of every `Purpose` and `Choice`.
const SEED_TAG: u64 = 2;

/// The generator behind one kind of choice in one replication.
pub fn chooser(seed: u64, replication: u64, choice: Choice) -> Rng {
    RandomKey::of(seed, replication).child(choice as u64).rng()
}

/// The scenarios of one purpose in one replication.
#[derive(Debug, Clone, Copy)]
pub struct Stream {
    pub(super) noise: RandomKey,
    seeds: RandomKey,
    purpose: Purpose,
    /// The seed of its only scenario, if it is that of one call.
    call: Option<u32>,
}

/// Simulator seeds lie in `1..=LAST_SEED`. The search owns the first `SEARCH_SEEDS` positions.
const LAST_SEED: u64 = (1 << 31) - 2;
const SEARCH_SEEDS: u64 = 3 << 29;

impl Stream {
    pub fn new(seed: u64, replication: u64, purpose: Purpose) -> Self {
        let key = RandomKey::of(seed, replication);
        Self { noise: key.child(purpose as u64), seeds: key.child(SEED_TAG), purpose, call: None }
    }

    /// Its first scenario depends on a call's `seed` alone.
    pub fn of_call(seed: u32) -> Self {
        Self { call: Some(seed), ..Self::new(seed.into(), 0, Purpose::Search) }
    }

    /// A seed for an outside simulator. Hashing would collide after some 50,000 scenarios, so
    /// this is a keyed permutation: a Feistel network on 32 bits, repeated until it lands in range.
    pub fn simulator_seed(&self, scenario: u64) -> u32 {
        let mut value = 1 + match self.purpose {
            Purpose::Search => scenario % SEARCH_SEEDS,
            Purpose::Evaluation => SEARCH_SEEDS + scenario % (LAST_SEED - SEARCH_SEEDS),
        };
        loop {
            for round in 0..4 {
                let left = value >> 16;
                let right = value & 0xFFFF;
                value = right << 16 | (left ^ self.seeds.word(round << 16 | right)) & 0xFFFF;
            }
            if (1..=LAST_SEED).contains(&value) {
                return self.call.unwrap_or(value as u32);
            }
        }
    }
}
