//! Products of any number of scaled observations, which neither overflow nor underflow.

use crate::numeric::simd::vectorized;
use crate::problem::{ObjectiveRange, Sense};

/// The layout of an `f64`: the bits of its fraction, and what is added to its stored exponent.
const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: i64 = 1023;
/// A ratio is kept within this many doublings of 1, so that a float can hold it.
const MOST_RATIO_DOUBLINGS: i64 = 1000;

/// `mantissa` times 2 to the `exponent`. The exponent is the whole part of the logarithm, so this
/// has the range of logarithms without the cost of taking any.
#[derive(Debug, Clone, Copy)]
pub struct Product {
    mantissa: f64,
    exponent: i64,
}

impl Default for Product {
    fn default() -> Self {
        Self { mantissa: 1.0, exponent: 0 }
    }
}

impl Product {
    /// `factor` is from 1e-300 to 1e300.
    #[inline(always)]
    fn multiply(&mut self, factor: f64) {
        let bits = (self.mantissa * factor).to_bits();
        let fraction = bits & ((1 << FRACTION_BITS) - 1);
        self.exponent += (bits >> FRACTION_BITS) as i64 - EXPONENT_BIAS;
        self.mantissa = f64::from_bits(fraction | 1.0_f64.to_bits());
    }

    /// The ratio of two products, within 2^-1000 and 2^1000.
    #[inline]
    pub fn over(self, other: Self) -> f64 {
        let shift =
            (self.exponent - other.exponent).clamp(-MOST_RATIO_DOUBLINGS, MOST_RATIO_DOUBLINGS);
        let power_of_two = f64::from_bits(((EXPONENT_BIAS + shift) as u64) << FRACTION_BITS);
        self.mantissa / other.mantissa * power_of_two
    }
}

/// Turns an observation into the factor g + delta, where g is 0 at the worst end of the range and
/// 1 at the best.
#[derive(Clone, Copy)]
pub struct Scale {
    worst: f64,
    slope: f64,
    delta: f64,
    sign: f64,
}

/// What is known of some observations once they have gone into a product.
pub struct Multiplied {
    pub mean_loss: f64,
    /// How many were worse than the range.
    pub clipped: u64,
}

/// The observations that are taken side by side, in vector lanes.
const PRODUCT_LANES: usize = 8;
type Lanes<T> = [T; PRODUCT_LANES];
/// The factors that `Product::multiply` can take.
const SAFE_PRODUCTS: std::ops::RangeInclusive<f64> = 1e-300..=1e300;
/// With a delta this large, no part of a safe product can have passed through underflow.
const SAFE_DELTA: f64 = 1e-2;

impl Scale {
    pub fn new(ObjectiveRange { low, high }: ObjectiveRange, sense: Sense, delta: f64) -> Self {
        let (worst, best) = if sense == Sense::Max { (low, high) } else { (high, low) };
        Self { worst, slope: 1.0 / (best - worst), delta, sign: sense.sign() }
    }

    #[inline(always)]
    fn scaled(&self, value: f64) -> f64 {
        (value - self.worst) * self.slope
    }

    #[inline(always)]
    fn factor(&self, scaled: f64) -> f64 {
        self.delta + if scaled < 0.0 { 0.0 } else { scaled }
    }

    /// Multiplies `product` by the factors of `values`.
    #[inline(always)]
    pub fn multiply(&self, product: &mut Product, values: &[f64]) -> Multiplied {
        let (blocks, rest) = values.as_chunks::<PRODUCT_LANES>();
        let (products, sums, counts) = vectorized(
            #[inline(always)]
            move || self.fold(blocks),
        );
        // This plain product may overflow or underflow.
        let mut whole = across(products, |a, b| a * b);
        let mut sum = across(sums, |a, b| a + b);
        let mut clipped = across(counts, |a, b| a + b);
        for &value in rest {
            let scaled = self.scaled(value);
            whole *= self.factor(scaled);
            sum += value;
            clipped += u64::from(scaled < 0.0);
        }
        if SAFE_PRODUCTS.contains(&whole) && self.delta >= SAFE_DELTA {
            product.multiply(whole);
        } else {
            for &value in values {
                let factor = self.factor(self.scaled(value));
                product.multiply(factor.clamp(*SAFE_PRODUCTS.start(), *SAFE_PRODUCTS.end()));
            }
        }
        Multiplied { mean_loss: self.sign * sum / values.len() as i32 as f64, clipped }
    }

    /// Each lane's product of factors, sum of values, and count of those worse than the range.
    #[inline(always)]
    fn fold(&self, blocks: &[Lanes<f64>]) -> (Lanes<f64>, Lanes<f64>, Lanes<u64>) {
        let mut products = [1.0; PRODUCT_LANES];
        let mut sums = [0.0; PRODUCT_LANES];
        let mut counts = [0; PRODUCT_LANES];
        let scale = *self;
        for &block in blocks {
            for lane in 0..PRODUCT_LANES {
                let scaled = scale.scaled(block[lane]);
                products[lane] *= scale.factor(scaled);
                sums[lane] += block[lane];
                counts[lane] += u64::from(scaled < 0.0);
            }
        }
        (products, sums, counts)
    }
}

/// Joins the lanes, a half with the other half at a time.
#[inline(always)]
fn across<T: Copy>(lanes: Lanes<T>, join: impl Fn(T, T) -> T) -> T {
    let four: [T; 4] = std::array::from_fn(|lane| join(lanes[lane], lanes[lane + 4]));
    join(join(four[0], four[2]), join(four[1], four[3]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_of_factors_keep_their_logarithm() {
        for (value, delta) in [(0.0, 0.1), (-3.0, 1e-12), (0.7, 0.1), (1e200, 0.1)] {
            let scale = Scale::new(ObjectiveRange { low: 0.0, high: 1.0 }, Sense::Max, delta);
            let mut product = Product::default();
            let below: u64 =
                (0..20).map(|_| scale.multiply(&mut product, &[value; 250]).clipped).sum();
            let ln = libm::log(product.mantissa) + product.exponent as f64 * std::f64::consts::LN_2;
            assert!((ln / (5000.0 * libm::log(value.max(0.0) + delta)) - 1.0).abs() < 1e-12);
            assert_eq!(below, if value < 0.0 { 5000 } else { 0 });
        }
    }
}
