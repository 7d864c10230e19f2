//! Runs plain loops under the widest vector instructions that this CPU has.
//!
//! Kernels use only integer and correctly rounded float operations, in a fixed order and without
//! fused multiply-add, so every level gives the same bits.
//!
//! The `unsafe` here is the dispatch. Calling a `#[target_feature]` function is sound when the CPU
//! has the features, and a [`Level`] above portable is only ever made after detecting them.
#![allow(unsafe_code)]

use std::sync::LazyLock;

/// An instruction set that this CPU is known to have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level {
    set: Set,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// The environment variable that caps the level, and the values that it may have.
pub const VARIABLE: &str = "SA_EXP_SIMD";
pub const SETTINGS: [&str; 4] = ["auto", "off", "avx2", "avx512"];

/// Detected once, at first use.
static ACTIVE: LazyLock<Level> = LazyLock::new(|| {
    let cap = match std::env::var(VARIABLE).unwrap_or_default().to_lowercase().as_str() {
        "off" => 0,
        "avx2" => 1,
        _ => 2,
    };
    let levels = Level::available();
    levels[cap.min(levels.len() - 1)]
});

impl Level {
    /// The widest level that the CPU and `SA_EXP_SIMD` allow.
    #[inline]
    pub fn active() -> Self {
        *ACTIVE
    }

    /// Every level of this CPU, narrowest first.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut levels = vec![Self { set: Set::Portable }];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            levels.push(Self { set: Set::Avx2 });
            if is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl")
            {
                levels.push(Self { set: Set::Avx512 });
            }
        }
        levels
    }

    pub fn name(self) -> &'static str {
        match self.set {
            Set::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "avx512",
        }
    }

    /// Whether `multiply` beats a plain loop here.
    #[inline(always)]
    pub fn has_own_multiply(self) -> bool {
        self.name() == "avx2"
    }

    /// Multiplies each of `words` by `factor`, wrapping.
    #[inline(always)]
    pub fn multiply(self, words: &mut [u64; 16], factor: u64) {
        match self.set {
            // SAFETY: `available` detected AVX2 before it made this level.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { multiply_avx2(words, factor) },
            _ => *words = words.map(|word| word.wrapping_mul(factor)),
        }
    }

    /// Runs `kernel`, which gains only if it and all that it calls are `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        match self.set {
            Set::Portable => portable(kernel),
            // SAFETY: `available` detected AVX2 before it made this level.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { avx2(kernel) },
            // SAFETY: `available` detected all three AVX-512 subsets before it made this level.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { avx512(kernel) },
        }
    }
}

/// Runs `kernel` at the active level.
#[inline(always)]
pub fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    Level::active().run(kernel)
}

#[inline(never)]
fn portable<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn avx512<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

/// AVX2 multiplies only halves of words. The compiler's way has a longer chain, and one more step.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn multiply_avx2(words: &mut [u64; 16], factor: u64) {
    use std::arch::x86_64::*;
    let factor = factor as i64;
    for four in words.as_chunks_mut::<4>().0 {
        let z = bytemuck::must_cast(*four);
        let lows = _mm256_shuffle_epi32::<0b10_10_00_00>(z);
        let low_low = _mm256_mul_epu32(z, _mm256_set1_epi64x(factor));
        let high_low = _mm256_mullo_epi32(z, _mm256_set1_epi64x(factor << 32));
        let low_high = _mm256_mullo_epi32(lows, _mm256_set1_epi64x(factor >> 32 << 32));
        let product = _mm256_add_epi32(_mm256_add_epi32(low_low, high_low), low_high);
        *four = bytemuck::must_cast(product);
    }
}
