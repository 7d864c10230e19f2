//! An exponential function for hot loops. Like libm's it gives the same bits everywhere, but it has
//! no division and no branch that is hard to predict.

/// Up to this size of x, e^x is a normal float, which `moderate_exp` needs.
const MODERATE: f64 = 700.0;
/// `decay` levels off at this x.
const LONGEST_DECAY: f64 = 100.0;

/// e^x, to within two units in the last place.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    if (-MODERATE..=MODERATE).contains(&x) { moderate_exp(x) } else { libm::exp(x) }
}

/// e^-x for x of 0 or more, without a branch, so that a loop of it vectorizes. It levels off at
/// about 1e-44, which keeps products of it clear of the slow subnormal numbers.
#[inline(always)]
pub fn decay(x: f64) -> f64 {
    moderate_exp(if x < LONGEST_DECAY { -x } else { -LONGEST_DECAY })
}

/// Splits x into a whole multiple of ln 2 and a small rest r, and scales e^r by that power of two.
#[inline(always)]
pub fn moderate_exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, and leaves that number in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    // ln 2 in two parts, the first short enough to be multiplied exactly.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let doublings = shifted - ROUNDER;
    let r = (x - doublings * LN_2_HIGH) - doublings * LN_2_LOW;
    // Taylor's series up to r^13, two terms at a time.
    let pair = |factorial: f64, next: f64| 1.0 / factorial + r * (1.0 / (factorial * next));
    let r2 = r * r;
    let r4 = (r * r) * (r * r);
    let low = pair(2.0, 3.0) + r2 * pair(24.0, 5.0);
    let middle = pair(720.0, 7.0) + r2 * pair(40_320.0, 9.0);
    let high = pair(3_628_800.0, 11.0) + r2 * pair(479_001_600.0, 13.0);
    let series = 1.0 + (r + r2 * ((low + r4 * middle) + (r4 * r4) * high));
    // The whole number in the low bits, with the bias of a float's exponent, moved into its place.
    let power_of_two = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    series * power_of_two
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_libm() {
        for x in (-400_000..400_000).map(|i| f64::from(i) * 0.001_873).chain([
            0.0,
            1e-300,
            f64::INFINITY,
        ]) {
            assert!(super::exp(x).to_bits().abs_diff(libm::exp(x).to_bits()) <= 1, "{x}");
        }
        assert!(super::exp(f64::NAN).is_nan() && super::exp(0.0) == 1.0);
    }
}
