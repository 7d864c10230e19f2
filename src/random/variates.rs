//! Turns random words into variates, a block at a time, in loops that the compiler vectorizes.
//!
//! Each 64-bit word gives two variates. Exponentials and normals are single precision.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use super::key::{GAMMA, Key, mix};
use super::{Rng, unit};

/// Words per block.
pub const LANES: usize = 16;
/// Variates per block.
pub const BLOCK: usize = 2 * LANES;

/// A cursor over `LANES` evenly spaced positions in a key's sequence of words.
pub struct Words {
    counters: [u64; LANES],
}

impl Words {
    /// Lane `l` starts at word `first + l * spacing`.
    #[inline(always)]
    pub fn new(key: Key, first: u64, spacing: u64) -> Self {
        let start = key.0.wrapping_add(first.wrapping_add(1).wrapping_mul(GAMMA));
        let gap = spacing.wrapping_mul(GAMMA);
        let mut counters = [0; LANES];
        for (lane, counter) in counters.iter_mut().enumerate() {
            *counter = start.wrapping_add(gap.wrapping_mul(lane as u64));
        }
        Self { counters }
    }

    /// The low and high halves of every lane's word. Each lane then moves on by `step` words.
    #[inline(always)]
    pub fn next(&mut self, step: u64) -> ([u32; LANES], [u32; LANES]) {
        let (mut low, mut high) = ([0; LANES], [0; LANES]);
        for lane in 0..LANES {
            let word = mix(self.counters[lane]);
            (low[lane], high[lane]) = (word as u32, (word >> 32) as u32);
            self.counters[lane] = self.counters[lane].wrapping_add(step.wrapping_mul(GAMMA));
        }
        (low, high)
    }
}

/// Uniform on (0, 1), at the midpoints of 2^32 equal cells.
#[inline(always)]
fn uniform(bits: u32) -> f64 {
    const CELL: f64 = 1.0 / (1u64 << 32) as f64;
    f64::from(bits as i32) * CELL + (0.5 + 0.5 * CELL)
}

/// Exponential with mean 1: `-ln(u)` for `u` at the midpoints of 2^31 cells, so at most 22.18.
#[inline(always)]
pub fn exponential(bits: u32) -> f32 {
    // Split u 2^31 into 2^exponent (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
    let scaled = ((bits >> 1) as i32 as f32 + 0.5).to_bits() as i32;
    let exponent = (scaled - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let f = f32::from_bits((scaled - (exponent << 23)) as u32) - 1.0;
    // A minimax fit of ln(1 + f) = f + f^2 p(f), with relative error under 2e-7.
    let f2 = f * f;
    let low = (-0.500_002_86 + 0.333_350_9 * f) + f2 * (-0.249_733_85 + 0.198_939_96 * f);
    let high = (-0.172_015_6 + 0.162_789_9 * f) + f2 * -0.103_479_89;
    ((31 - exponent) as f32 * LN_2 - f) - f2 * (low + (f2 * f2) * high)
}

/// Two independent standard normals by the Box-Muller transform; at most 6.66 in size.
#[inline(always)]
fn normal_pair(radial: u32, angular: u32) -> (f32, f32) {
    let radius = (2.0 * exponential(radial)).sqrt();
    // The top 30 bits give an angle within 45 degrees of an axis, and the other two pick the axis.
    let angle = ((angular as i32 >> 2) as f32 + 0.5) * (FRAC_PI_2 / (1u32 << 30) as f32);
    let a2 = angle * angle;
    let sin = angle + angle * a2 * (-0.166_666_55 + a2 * (0.008_332_161 + a2 * -0.000_195_152_96));
    let cos = 1.0 + a2 * (-0.5 + a2 * (1.0 / 24.0 + a2 * (-1.0 / 720.0 + a2 * (1.0 / 40_320.0))));
    let radius = f32::from_bits(radius.to_bits() ^ (angular << 31));
    let (x, y) = if angular & 2 == 0 { (cos, sin) } else { (sin, cos) };
    (radius * x, radius * y)
}

/// A distribution that makes two variates from the halves of a word.
pub trait Variate {
    fn pair(low: u32, high: u32) -> (f64, f64);
}

pub struct Uniform;
pub struct Exponential;
pub struct Normal;

impl Variate for Uniform {
    #[inline(always)]
    fn pair(low: u32, high: u32) -> (f64, f64) {
        (uniform(low), uniform(high))
    }
}

impl Variate for Exponential {
    #[inline(always)]
    fn pair(low: u32, high: u32) -> (f64, f64) {
        (exponential(low).into(), exponential(high).into())
    }
}

impl Variate for Normal {
    #[inline(always)]
    fn pair(low: u32, high: u32) -> (f64, f64) {
        let (x, y) = normal_pair(low, high);
        (x.into(), y.into())
    }
}

/// Replaces `out[i]` by `merge(out[i], v)`, where `v` is variate number `first + i` of `key`.
#[inline(always)]
pub fn merge_into<V: Variate>(
    key: Key,
    first: u64,
    mut out: &mut [f64],
    merge: impl Fn(f64, f64) -> f64,
) {
    let mut skip = (first % BLOCK as u64) as usize;
    let first_word = first / BLOCK as u64 * LANES as u64;
    if let [only] = out {
        let word = key.word(first_word + (skip % LANES) as u64);
        let (a, b) = V::pair(word as u32, (word >> 32) as u32);
        *only = merge(*only, if skip < LANES { a } else { b });
        return;
    }
    let mut words = Words::new(key, first_word, 1);
    while !out.is_empty() {
        let (low, high) = words.next(LANES as u64);
        let mut block = [0.0; BLOCK];
        for lane in 0..LANES {
            (block[lane], block[LANES + lane]) = V::pair(low[lane], high[lane]);
        }
        let (head, rest) = out.split_at_mut(out.len().min(BLOCK - skip));
        if let Ok(whole) = <&mut [f64; BLOCK]>::try_from(&mut *head) {
            for i in 0..BLOCK {
                whole[i] = merge(whole[i], block[i]);
            }
        } else {
            for (slot, &variate) in head.iter_mut().zip(&block[skip..]) {
                *slot = merge(*slot, variate);
            }
        }
        (out, skip) = (rest, 0);
    }
}

/// Poisson: inversion for a small mean, otherwise Hörmann's transformed rejection (PTRS, 1993).
/// NaN for a mean outside 0 to 1e12, where the rejection test would lose its precision.
pub fn poisson(mean: f64, rng: &mut Rng) -> f64 {
    if !(0.0..=1e12).contains(&mean) {
        return f64::NAN;
    }
    if mean < 30.0 {
        let (mut count, mut mass, mut rest) = (0.0, libm::exp(-mean), unit(rng));
        while rest >= mass && mass > 0.0 {
            rest -= mass;
            count += 1.0;
            mass *= mean / count;
        }
        return count;
    }
    let b = 0.931 + 2.53 * mean.sqrt();
    let a = -0.059 + 0.02483 * b;
    loop {
        let (u, v) = (unit(rng) - 0.5, unit(rng));
        let edge = 0.5 - u.abs();
        let count = ((2.0 * a / edge + b) * u + mean + 0.43).floor();
        if edge >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2.0) {
            return count;
        }
        if count < 0.0 || (edge < 0.013 && v > edge) {
            continue;
        }
        let hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
        if libm::log(hat) <= count * libm::log(mean) - mean - libm::lgamma(count + 1.0) {
            return count;
        }
    }
}
