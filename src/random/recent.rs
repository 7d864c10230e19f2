//! Keeps the latest variates of a problem's first few draws, and makes more than are asked for while
//! a search takes its scenarios in order.
//!
//! A few blocks take nearly as long as many, since each is one long chain of arithmetic, and under
//! common random numbers the next solution asks for the same ones. A variate is a pure function of
//! its address, so none of this changes a result.

use std::cell::RefCell;

use super::variates::{
    BLOCK, Blocks, DEPTH, Variate, merge_into, merge_slice, single, with_blocks,
};
use super::{Batch, RandomKey};
use crate::numeric::simd::vectorized;

/// Draws with higher numbers are made as they are asked for.
const KEPT_DRAWS: usize = 8;

struct Recent {
    blocks: Blocks,
    /// The stream and the distribution that they belong to.
    stream: RandomKey,
    distribution: u8,
    /// The scenarios that they cover, in whole blocks.
    first: u64,
    length: u64,
}

thread_local! {
    static RECENT: RefCell<[Recent; KEPT_DRAWS]> = const {
        RefCell::new([const { Recent::EMPTY }; KEPT_DRAWS])
    };
}

impl Recent {
    const EMPTY: Self = Self {
        blocks: Blocks::ZERO,
        stream: RandomKey { state: 0 },
        distribution: 0,
        first: 0,
        length: 0,
    };

    /// The bits of the batch's first `count` variates, which must fit in `DEPTH` blocks.
    #[inline(always)]
    fn bits<V: Variate>(&mut self, batch: &Batch<'_>, draw: u32, count: usize) -> &[u32] {
        let is_same = self.stream == batch.stream.noise && self.distribution == V::NUMBER;
        if !is_same || batch.first < self.first || batch.first + count as u64 > self.end() {
            self.refill::<V>(batch, draw, count, is_same);
        }
        &self.blocks.bits()[(batch.first - self.first) as usize..][..count]
    }

    #[inline(always)]
    fn end(&self) -> u64 {
        self.first + self.length
    }

    /// Makes up to twice as many blocks as last time if the batch goes on from those, in whole batches.
    #[inline(never)]
    fn refill<V: Variate>(&mut self, batch: &Batch<'_>, draw: u32, count: usize, is_same: bool) {
        let goes_on = is_same && (self.first..=self.end()).contains(&batch.first);
        let ahead = if goes_on { 2 * self.length as usize / BLOCK } else { 0 };
        let skip = batch.first % BLOCK as u64;
        let needed = (skip as usize + count).div_ceil(BLOCK);
        let blocks = (ahead.min(DEPTH) / needed).max(1) * needed;
        self.stream = batch.stream.noise;
        self.distribution = V::NUMBER;
        self.first = batch.first - skip;
        self.length = (blocks * BLOCK) as u64;
        let key = batch.key(draw.into());
        vectorized(
            #[inline(always)]
            || self.blocks.fill::<V>(key, self.first, blocks),
        );
    }
}

/// None for a draw that is not kept.
#[inline(always)]
fn with_recent<T>(draw: u32, use_it: impl FnOnce(&mut Recent) -> T) -> Option<T> {
    // Unlike `with`, this is inlined. It cannot fail, as nothing here is ever dropped.
    let used = RECENT.try_with(
        #[inline(always)]
        |all| all.borrow_mut().get_mut(draw as usize).map(use_it),
    );
    used.ok().flatten()
}

impl Batch<'_> {
    /// The first observation's value of `draw`.
    #[inline(never)]
    pub(crate) fn first<V: Variate>(&self, draw: u32) -> f64 {
        match with_recent(
            draw,
            #[inline(always)]
            |recent| recent.bits::<V>(self, draw, 1)[0],
        ) {
            Some(bits) => V::widen(bits),
            None => single::<V>(self.key(draw.into()), self.first),
        }
    }

    /// Fills `out[i]` with `map` of observation `i`'s value of `draw`.
    #[inline(always)]
    pub(crate) fn fill<V: Variate>(
        &self,
        draw: u32,
        out: &mut [f64],
        map: impl Fn(f64) -> f64 + Copy,
    ) {
        let replace = move |_, variate| map(variate);
        let is_filled = (1..=(DEPTH - 1) * BLOCK).contains(&out.len())
            && with_recent(
                draw,
                #[inline(always)]
                |recent| {
                    let bits = recent.bits::<V>(self, draw, out.len());
                    vectorized(
                        #[inline(always)]
                        || merge_slice::<V>(bits, out, replace),
                    );
                },
            )
            .is_some();
        if !is_filled {
            with_blocks(
                #[inline(always)]
                |blocks| merge_into::<V>(blocks, self.key(draw.into()), self.first, out, replace),
            );
        }
    }
}
