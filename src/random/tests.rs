//! Tests that variates have their distributions, and depend only on their addresses.

use super::variates::{
    Blocks, Exponential, StandardNormal, Uniform, Variate, exponential, merge_into, poisson,
    single, with_blocks,
};
use super::*;
use crate::numeric::simd::Level;
use crate::stats::Moments;
use crate::testing::{fits, near, pick, plausible};

const N: usize = 1_000_000;

fn variates<V: Variate>(key: RandomKey, first: u64, count: usize) -> Vec<f64> {
    let mut out = vec![0.0; count];
    with_blocks(|blocks| merge_into::<V>(blocks, key, first, &mut out, |_, variate| variate));
    out
}

/// The Kolmogorov-Smirnov test at the level 1e-4.
fn follows(mut values: Vec<f64>, cdf: impl Fn(f64) -> f64) -> bool {
    values.sort_by(f64::total_cmp);
    let n = values.len() as f64;
    let gap = |(i, &value): (usize, &f64)| (cdf(value) - (i as f64 + 0.5) / n).abs() + 0.5 / n;
    values.iter().enumerate().map(gap).fold(0.0, f64::max) * n.sqrt() < 2.225
}

fn normal_cdf(z: f64) -> f64 {
    libm::erfc(-z / std::f64::consts::SQRT_2) / 2.0
}

fn has_mean(values: impl Iterator<Item = f64>, exact: f64) -> bool {
    let moments = Moments::of(&values.collect::<Vec<_>>());
    near(moments.mean, exact, moments.se().unwrap())
}

#[test]
fn samplers_pass_kolmogorov_smirnov_and_a_wrong_one_fails() {
    let key = RandomKey::of(1, 0);
    assert!(follows(variates::<Uniform>(key, 0, N), |u| u));
    assert!(follows(variates::<Exponential>(key, 0, N), |x| -libm::expm1(-x)));
    assert!(follows(variates::<StandardNormal>(key, 0, N), normal_cdf));
    let mut rng = key.rng();
    assert!(follows((0..N).map(|_| normal(&mut rng)).collect(), normal_cdf));
    assert!(!follows(variates::<StandardNormal>(key, 0, N), |z| normal_cdf(z * 1.02)));
}

#[test]
fn moments_and_tails_are_right() {
    let key = RandomKey::of(2, 0);
    let exponentials = variates::<Exponential>(key, 0, 8 * N);
    let normals = variates::<StandardNormal>(key, 0, 8 * N);
    for (power, of_exponential, of_normal) in
        [(1, 1.0, 0.0), (2, 2.0, 1.0), (3, 6.0, 0.0), (4, 24.0, 3.0)]
    {
        let raised = |&x: &f64| std::iter::repeat_n(x, power).product();
        assert!(has_mean(exponentials.iter().map(raised), of_exponential));
        assert!(has_mean(normals.iter().map(raised), of_normal));
    }
    for edge in [5.0, 8.0, 11.0] {
        assert!(plausible(
            exponentials.iter().filter(|&&x| x > edge).count(),
            8 * N,
            libm::exp(-edge)
        ));
    }
    for edge in [-4.2, -3.0, 3.0, 4.2] {
        assert!(plausible(normals.iter().filter(|&&z| z < edge).count(), 8 * N, normal_cdf(edge)));
    }
}

#[test]
fn the_exponential_has_its_stated_precision_and_end() {
    for bits in (0..=u32::MAX).step_by(4099).chain(0..5000) {
        let exact = -libm::log((f64::from(bits >> 1) + 0.5) / f64::from(1u32 << 31));
        assert!((f64::from(exponential(bits)) - exact).abs() < 3e-7 * exact.max(1.0), "{bits}");
    }
    assert!((exponential(0) - 22.18).abs() < 0.01 && exponential(u32::MAX) >= 0.0);
}

#[test]
fn streams_are_uncorrelated_with_each_other_and_with_themselves() {
    let noise = |seed, replication, purpose, draw| {
        Stream::new(seed, replication, purpose).noise.child(draw)
    };
    let base = noise(0, 0, Purpose::Search, 0);
    let others = [
        noise(1, 0, Purpose::Search, 0),
        noise(0, 1, Purpose::Search, 0),
        noise(0, 0, Purpose::Evaluation, 0),
        noise(0, 0, Purpose::Search, 1),
    ];
    let ours = variates::<StandardNormal>(base, 0, N);
    let unrelated = |theirs: &[f64]| {
        let pairs = || ours.iter().zip(theirs);
        has_mean(pairs().map(|(a, b)| a * b), 0.0)
            && has_mean(pairs().map(|(a, b)| a * a * b * b), 1.0)
    };
    assert!(others.iter().all(|&key| unrelated(&variates::<StandardNormal>(key, 0, N))));
    assert!([1, 16, 32].iter().all(|&lag| unrelated(&ours[lag..])));
    assert!(!unrelated(&ours));
}

#[test]
fn a_variate_depends_on_its_address_and_not_on_batches_or_instructions() {
    fn check<V: Variate>() {
        let key = RandomKey::of(3, 3);
        let whole: Vec<f64> = (0..1200).map(|index| single::<V>(key, index)).collect();
        for level in Level::available() {
            for (first, count) in [(7, 1100), (5, 1), (17, 1), (31, 2), (30, 100), (64, 32)] {
                let mut out = vec![0.0; count];
                let mut blocks = Blocks::default();
                level.run(
                    #[inline(always)]
                    || {
                        merge_into::<V>(&mut blocks, key, first as u64, &mut out, |_, variate| {
                            variate
                        })
                    },
                );
                assert_eq!(out, whole[first..first + count]);
            }
        }
    }
    check::<Uniform>();
    check::<Exponential>();
    check::<StandardNormal>();
}

#[test]
fn variates_that_were_made_ahead_are_those_of_their_address() {
    fn check<V: Variate>(batch: &Batch<'_>, draw: u32, count: usize) {
        let expected = variates::<V>(batch.key(draw.into()), batch.first, count);
        let mut out = vec![f64::NAN; count];
        batch.fill::<V>(draw, &mut out, |variate| variate);
        assert!(out == expected && batch.first::<V>(draw) == expected[0]);
    }
    let streams = [Purpose::Search, Purpose::Evaluation].map(|purpose| Stream::new(1, 0, purpose));
    let mut rng = Rng::new(1);
    let mut first = 0;
    for _ in 0..20_000 {
        let count = pick(&mut rng, &[1, 1, 2, 10, 100, 256, 480, 481, 600]);
        // Mostly the scenarios go on in order, on one stream and with one distribution.
        let mut is_odd = || below(&mut rng, 20) == 0;
        let batch = Batch { stream: &streams[usize::from(is_odd())], first, iteration: 1 };
        let draw = if is_odd() { 8 } else { 7 };
        if is_odd() {
            check::<Uniform>(&batch, draw, count)
        } else {
            check::<StandardNormal>(&batch, draw, count)
        }
        first = if is_odd() { first / 2 } else { first + count as u64 };
    }
}

#[test]
fn poisson_counts_have_the_right_chances_under_both_methods() {
    let mut rng = Rng::new(4);
    for mean in [0.3, 12.0, 30.0, 400.0] {
        let mut counts = [0; 3];
        let bin = |count: f64| {
            usize::from(count >= mean) + usize::from(count >= mean + 2.0 * f64::sqrt(mean))
        };
        (0..N / 4).for_each(|_| counts[bin(poisson(mean, &mut rng))] += 1);
        let mut chances = [0.0; 3];
        for count in (0..1000).map(f64::from) {
            chances[bin(count)] +=
                libm::exp(count * libm::log(mean) - mean - libm::lgamma(count + 1.0));
        }
        assert!(fits(&counts, &chances), "{mean}");
    }
}

#[test]
fn simulator_seeds_never_collide_within_a_replication() {
    let streams = [Purpose::Search, Purpose::Evaluation].map(|purpose| Stream::new(0, 0, purpose));
    let seeds = streams
        .iter()
        .flat_map(|stream| (0..200_000).map(|scenario| stream.simulator_seed(scenario)));
    let distinct: std::collections::HashSet<u32> =
        seeds.filter(|seed| (1..i32::MAX as u32).contains(seed)).collect();
    assert_eq!(distinct.len(), 400_000);
}

#[test]
fn words_are_those_of_splitmix64() {
    assert_eq!(
        [0, 1].map(|i| RandomKey { state: 1_234_567 }.word(i)),
        [6_457_827_717_110_365_317, 3_203_168_211_198_807_973]
    );
}
