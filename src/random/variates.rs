//! Turns random words into variates, a block at a time, in loops that the compiler vectorizes.
//!
//! Each 64-bit word gives two variates. Exponentials and normals are single precision.

mod poisson;

use std::cell::RefCell;
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use super::key::{GAMMA, LAST_SHIFT, MIX_ROUNDS, RandomKey, mix};
use crate::numeric::simd::Level;
pub use poisson::poisson;

/// Words per block.
pub const BLOCK_WORDS: usize = 16;
/// Variates per block.
pub const BLOCK: usize = 2 * BLOCK_WORDS;

/// The halves of `BLOCK_WORDS` words in order, low half first; and later the bits of what they
/// become.
pub type WordBlock = [u32; BLOCK];
/// Blocks that are made at once.
pub const DEPTH: usize = 16;

/// What each lane adds to the counter of a block's first word, where the words are consecutive.
const LANE_OFFSETS: [u64; BLOCK_WORDS] = {
    let mut offsets = [0u64; BLOCK_WORDS];
    let mut lane = 1;
    while lane < BLOCK_WORDS {
        offsets[lane] = offsets[lane - 1].wrapping_add(GAMMA);
        lane += 1;
    }
    offsets
};

/// What one pass leaves for the next, beside the blocks themselves.
type Spare = [[f32; BLOCK]; DEPTH];

/// Room for the passes of a kernel. Each pass is a short loop from memory to memory, which the
/// compiler vectorizes reliably and the processor overlaps well; one long loop does neither.
#[derive(Default)]
#[repr(align(64))]
pub struct Blocks {
    words: [[u64; BLOCK_WORDS]; DEPTH],
    spare: Spare,
}

thread_local! {
    static BLOCKS: RefCell<[Blocks; 2]> = const { RefCell::new([Blocks::ZERO; 2]) };
}

impl Blocks {
    pub const ZERO: Self = Self { words: [[0; BLOCK_WORDS]; DEPTH], spare: [[0.0; BLOCK]; DEPTH] };

    #[inline(always)]
    pub fn bits(&self) -> &[u32] {
        bytemuck::must_cast_slice(self.words.as_flattened())
    }

    /// Makes `count` blocks of a key's variates, from the one that has variate number `first`.
    #[inline(always)]
    pub fn fill<V: Variate>(&mut self, key: RandomKey, first: u64, count: usize) {
        let word = first / BLOCK as u64 * BLOCK_WORDS as u64;
        self.variates::<V>((0..count).map(|at| key.counter(word + (at * BLOCK_WORDS) as u64)), 1);
    }

    /// A block for each of up to `DEPTH` counters in `starts`, from every `across`th word on.
    #[inline(always)]
    pub fn variates<V: Variate>(
        &mut self,
        starts: impl ExactSizeIterator<Item = u64>,
        across: u64,
    ) -> &mut [WordBlock] {
        let words = &mut self.words[..starts.len()];
        let level = Level::active();
        // Unless they are hidden, the compiler rebuilds the offsets from their first lane.
        let mut offsets = *std::hint::black_box(&LANE_OFFSETS);
        if across != 1 {
            level.multiply(&mut offsets, across);
        }
        if level.has_own_multiply() {
            for (block, start) in words.iter_mut().zip(starts) {
                let mut z = offsets.map(|offset| offset.wrapping_add(start));
                for (shift, factor) in MIX_ROUNDS {
                    z.iter_mut().for_each(|z| *z ^= *z >> shift);
                    level.multiply(&mut z, factor);
                }
                *block = z.map(|z| z ^ (z >> LAST_SHIFT));
                end_pass();
            }
        } else {
            for (block, start) in words.iter_mut().zip(starts) {
                for lane in 0..BLOCK_WORDS {
                    block[lane] = low_half_first(mix(offsets[lane].wrapping_add(start)));
                }
                end_pass();
            }
        }
        let blocks = bytemuck::must_cast_slice_mut(words);
        V::transform(blocks, &mut self.spare);
        blocks
    }
}

#[inline(always)]
fn low_half_first(word: u64) -> u64 {
    if cfg!(target_endian = "big") { word.rotate_left(32) } else { word }
}

/// Keeps the compiler from merging what comes before with what comes after.
#[inline(always)]
pub fn end_pass() {
    std::hint::black_box(());
}

/// Exponential with mean 1: `-ln(u)` for `u` at the midpoints of 2^31 cells, so at most 22.18.
#[inline(always)]
pub fn exponential(bits: u32) -> f32 {
    let (exponent, s) = reduce(bits);
    minus_log(exponent, s, 1.0)
}

/// Splits u into 2^e m, with m between sqrt(1/2) and sqrt(2). Gives 2^23 e and (m - 1) / (m + 1).
#[inline(always)]
fn reduce(bits: u32) -> (u32, f32) {
    // Both u and m are left 2^31 times too large, which changes no rounding.
    const ONE: f32 = (1u32 << 31) as f32;
    let u = ((bits >> 1) as i32 as f32 + 0.5).to_bits();
    let exponent = u.wrapping_sub((FRAC_1_SQRT_2 * ONE).to_bits()) & !0x7F_FFFF;
    let m = f32::from_bits(u.wrapping_sub(exponent));
    (exponent, (m - ONE) / (m + ONE))
}

/// `-ln(u)` from its reduction, times a power of two.
#[inline(always)]
fn minus_log(exponent: u32, s: f32, times: f32) -> f32 {
    // A minimax fit of ln m = 2 atanh(s), with relative error under 2e-7.
    let fit = times * 2.000_000_2 + s * s * (times * 0.666_521_85 + s * s * (times * 0.412_976_53));
    exponent as i32 as f32 * (times * -LN_2 / (1 << 23) as f32) - s * fit
}

/// Takes `step` at the first `N` places of each block. A logarithm takes two passes, since in one,
/// so much would wait for each division that the processor could not start on the next.
#[inline(always)]
fn pass<const N: usize>(
    blocks: &mut [WordBlock],
    spare: &mut Spare,
    step: impl Fn(&mut WordBlock, &mut [f32; BLOCK], usize),
) {
    for (block, spare) in blocks.iter_mut().zip(spare) {
        for at in 0..N {
            step(block, spare, at);
        }
        end_pass();
    }
}

/// No normal variate is further from 0, with room for rounding.
pub const LARGEST_NORMAL: f64 = 6.67;

/// The top 30 bits give an angle within 45 degrees of an axis, and the other two pick the axis.
#[inline(always)]
fn angle(angular: u32) -> f32 {
    ((angular as i32 >> 2) as f32 + 0.5) * (FRAC_PI_2 / (1u32 << 30) as f32)
}

/// Two independent standard normals by the Box-Muller transform; at most 6.66 in size.
#[inline(always)]
fn normal_pair(squared_radius: f32, angle: f32, angular: u32) -> [u32; 2] {
    let a2 = angle * angle;
    let a4 = a2 * a2;
    let sin = angle + angle * a2 * ((-0.166_666_55 + a2 * 0.008_332_161) + a4 * -0.000_195_152_96);
    let cos = (1.0 - 0.5 * a2) + a4 * ((1.0 / 24.0 - a2 * (1.0 / 720.0)) + a4 * (1.0 / 40_320.0));
    let radius = f32::from_bits(squared_radius.sqrt().to_bits() ^ (angular << 31));
    let (x, y) = if angular & 2 == 0 { (cos, sin) } else { (sin, cos) };
    [(radius * x).to_bits(), (radius * y).to_bits()]
}

/// A distribution that makes a block of variates from a block of random bits.
pub trait Variate {
    /// Tells it from the others.
    const NUMBER: u8;

    #[inline(always)]
    fn transform(_blocks: &mut [WordBlock], _spare: &mut Spare) {}

    /// What `transform` makes of one place in a block, given the bits at any place.
    #[inline(always)]
    fn at(place: usize, bits: impl Fn(usize) -> u32) -> u32 {
        bits(place)
    }

    #[inline(always)]
    fn widen(bits: u32) -> f64 {
        f32::from_bits(bits).into()
    }
}

/// A whole number, uniform from -2^31 to 2^31 - 1. Sums of these are exact.
pub struct Whole;
/// On (0, 1), at the midpoints of 2^32 equal cells.
pub struct Uniform;
pub struct Exponential;
pub struct StandardNormal;

/// The width of each of `Uniform`'s cells.
pub const CELL: f64 = 1.0 / (1u64 << 32) as f64;

impl Variate for Whole {
    const NUMBER: u8 = 1;

    #[inline(always)]
    fn widen(bits: u32) -> f64 {
        f64::from(bits as i32)
    }
}

impl Variate for Uniform {
    const NUMBER: u8 = 2;

    #[inline(always)]
    fn widen(bits: u32) -> f64 {
        Whole::widen(bits) * CELL + (0.5 + 0.5 * CELL)
    }
}

impl Variate for Exponential {
    const NUMBER: u8 = 3;

    #[inline(always)]
    fn transform(blocks: &mut [WordBlock], spare: &mut Spare) {
        pass::<BLOCK>(blocks, spare, |block, spare, at| (block[at], spare[at]) = reduce(block[at]));
        pass::<BLOCK>(blocks, spare, |block, spare, at| {
            block[at] = minus_log(block[at], spare[at], 1.0).to_bits();
        });
    }

    #[inline(always)]
    fn at(place: usize, bits: impl Fn(usize) -> u32) -> u32 {
        exponential(bits(place)).to_bits()
    }
}

/// The first half of a block gives radii, and the second half angles.
impl Variate for StandardNormal {
    const NUMBER: u8 = 4;

    #[inline(always)]
    fn transform(blocks: &mut [WordBlock], spare: &mut Spare) {
        const HALF: usize = BLOCK_WORDS;
        pass::<HALF>(blocks, spare, |block, spare, at| (block[at], spare[at]) = reduce(block[at]));
        pass::<HALF>(blocks, spare, |block, spare, at| {
            spare[at] = minus_log(block[at], spare[at], 2.0);
            spare[HALF + at] = angle(block[HALF + at]);
        });
        pass::<HALF>(blocks, spare, |block, spare, at| {
            [block[at], block[HALF + at]] =
                normal_pair(spare[at], spare[HALF + at], block[HALF + at]);
        });
    }

    #[inline(always)]
    fn at(place: usize, bits: impl Fn(usize) -> u32) -> u32 {
        let [radial, angular] = [0, BLOCK_WORDS].map(|half| bits(half + place % BLOCK_WORDS));
        normal_pair(2.0 * exponential(radial), angle(angular), angular)[place / BLOCK_WORDS]
    }
}

/// Variate number `index` of `key`.
#[inline(always)]
pub fn single<V: Variate>(key: RandomKey, index: u64) -> f64 {
    let first_word = index / BLOCK as u64 * BLOCK_WORDS as u64;
    let bits = |place: usize| (key.word(first_word + place as u64 / 2) >> (place % 2 * 32)) as u32;
    V::widen(V::at((index % BLOCK as u64) as usize, bits))
}

/// Replaces `out[i]` by `merge(out[i], v)`, where `v` is variate number `first + i` of `key`.
#[inline(always)]
pub fn merge_into<V: Variate>(
    blocks: &mut Blocks,
    key: RandomKey,
    mut first: u64,
    mut out: &mut [f64],
    merge: impl Fn(f64, f64) -> f64,
) {
    if let [only] = out {
        *only = merge(*only, single::<V>(key, first));
        return;
    }
    while !out.is_empty() {
        let skip = (first % BLOCK as u64) as usize;
        let (head, rest) = out.split_at_mut(out.len().min(DEPTH * BLOCK - skip));
        blocks.fill::<V>(key, first, (skip + head.len()).div_ceil(BLOCK));
        let variates = &blocks.bits()[skip..skip + head.len()];
        merge_slice::<V>(variates, head, &merge);
        first += variates.len() as u64;
        out = rest;
    }
}

/// Replaces `out[i]` by `merge(out[i], v)`, where `v` is the variate whose bits are `variates[i]`.
#[inline(always)]
pub fn merge_slice<V: Variate>(variates: &[u32], out: &mut [f64], merge: impl Fn(f64, f64) -> f64) {
    let (slots, last_slots) = out.as_chunks_mut::<8>();
    let (bits, last_bits) = variates.as_chunks::<8>();
    for (slots, &bits) in slots.iter_mut().zip(bits) {
        let mut values = *slots;
        for lane in 0..8 {
            values[lane] = merge(values[lane], V::widen(bits[lane]));
        }
        *slots = values;
        end_pass();
    }
    for (slot, &bits) in last_slots.iter_mut().zip(last_bits) {
        *slot = merge(*slot, V::widen(bits));
    }
}

/// Runs a kernel under vector instructions, with this thread's blocks.
#[inline(always)]
pub fn with_blocks<T>(kernel: impl FnOnce(&mut Blocks) -> T) -> T {
    with_both_blocks(
        #[inline(always)]
        move |[blocks, _]| kernel(blocks),
    )
}

/// The same, for a kernel that keeps two sets at once.
#[inline(always)]
pub fn with_both_blocks<T>(kernel: impl FnOnce(&mut [Blocks; 2]) -> T) -> T {
    BLOCKS.with_borrow_mut(|blocks| {
        crate::numeric::simd::vectorized(
            #[inline(always)]
            move || kernel(blocks),
        )
    })
}
