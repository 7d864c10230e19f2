//! Turns random words into variates, a block at a time, in loops that the compiler vectorizes.
//!
//! Each 64-bit word gives two variates. Exponentials and normals are single precision.

mod poisson;

use std::cell::RefCell;
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use super::key::{GAMMA, RandomKey, mix};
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

/// Room for the passes of a kernel. Each pass is a short loop from memory to memory, which the
/// compiler vectorizes reliably and the processor overlaps well; one long loop does neither.
#[derive(Default)]
#[repr(align(64))]
pub struct Blocks {
    words: [[u64; BLOCK_WORDS]; DEPTH],
}

thread_local! {
    static BLOCKS: RefCell<[Blocks; 2]> = const { RefCell::new([Blocks::ZERO; 2]) };
}

impl Blocks {
    pub const ZERO: Self = Self { words: [[0; BLOCK_WORDS]; DEPTH] };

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
        let offsets: [u64; BLOCK_WORDS] =
            std::array::from_fn(|lane| GAMMA.wrapping_mul(lane as u64).wrapping_mul(across));
        // Hidden from the compiler, which would otherwise rebuild the vector from its first lane.
        let offsets = *std::hint::black_box(&offsets);
        for (block, start) in words.iter_mut().zip(starts) {
            for lane in 0..BLOCK_WORDS {
                block[lane] = low_half_first(mix(offsets[lane].wrapping_add(start)));
            }
            end_pass();
        }
        let blocks = bytemuck::must_cast_slice_mut(words);
        V::transform(blocks);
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
    // Split u into 2^exponent m, with m between sqrt(1/2) and sqrt(2).
    const ROOT: i32 = FRAC_1_SQRT_2.to_bits() as i32;
    let shifted = ((bits >> 1) as i32 as f32 + 0.5).to_bits() as i32 - (ROOT + (31 << 23));
    let m = f32::from_bits(((shifted & 0x7F_FFFF) + ROOT) as u32);
    // A minimax fit of ln m = 2 atanh(s), with relative error under 2e-7.
    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    (shifted >> 23) as f32 * -LN_2 - s * (2.000_000_2 + s2 * (0.666_521_85 + s2 * 0.412_976_53))
}

/// No normal variate is further from 0, with room for rounding.
pub const LARGEST_NORMAL: f64 = 6.67;

#[inline(always)]
fn radius(bits: u32) -> f32 {
    (2.0 * exponential(bits)).sqrt()
}

/// Two independent standard normals by the Box-Muller transform; at most 6.66 in size.
#[inline(always)]
fn normal_pair(radius: f32, angular: u32) -> [f32; 2] {
    // The top 30 bits give an angle within 45 degrees of an axis, and the other two pick the axis.
    let angle = ((angular as i32 >> 2) as f32 + 0.5) * (FRAC_PI_2 / (1u32 << 30) as f32);
    let a2 = angle * angle;
    let a4 = a2 * a2;
    let sin = angle + angle * a2 * ((-0.166_666_55 + a2 * 0.008_332_161) + a4 * -0.000_195_152_96);
    let cos = (1.0 - 0.5 * a2) + a4 * ((1.0 / 24.0 - a2 * (1.0 / 720.0)) + a4 * (1.0 / 40_320.0));
    let radius = f32::from_bits(radius.to_bits() ^ (angular << 31));
    let (x, y) = if angular & 2 == 0 { (cos, sin) } else { (sin, cos) };
    [radius * x, radius * y]
}

/// A distribution that makes a block of variates from a block of random bits.
pub trait Variate {
    /// Tells it from the others.
    const NUMBER: u8;

    #[inline(always)]
    fn transform(_blocks: &mut [WordBlock]) {}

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
    fn transform(blocks: &mut [WordBlock]) {
        for block in blocks {
            for bits in block {
                *bits = exponential(*bits).to_bits();
            }
            end_pass();
        }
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
    fn transform(blocks: &mut [WordBlock]) {
        for block in &mut *blocks {
            for bits in &mut block[..BLOCK_WORDS] {
                *bits = radius(*bits).to_bits();
            }
            end_pass();
        }
        for block in blocks {
            for lane in 0..BLOCK_WORDS {
                let [x, y] = normal_pair(f32::from_bits(block[lane]), block[BLOCK_WORDS + lane]);
                block[lane] = x.to_bits();
                block[BLOCK_WORDS + lane] = y.to_bits();
            }
            end_pass();
        }
    }

    #[inline(always)]
    fn at(place: usize, bits: impl Fn(usize) -> u32) -> u32 {
        let [x, y] =
            normal_pair(radius(bits(place % BLOCK_WORDS)), bits(BLOCK_WORDS + place % BLOCK_WORDS));
        if place < BLOCK_WORDS { x } else { y }.to_bits()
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
