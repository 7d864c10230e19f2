//! Tells rare outcomes from usual noise. Every test for them is here.
//!
//! An outcome is rare if it lies many times further from the median than usual outcomes do. A claim
//! must allow for any that normal noise cannot explain. A search changes its method only for those
//! that make up most of the variance.

use super::{Interval, Level, Moments, mean, median, wilson};

/// A rare outcome lies beyond this many median distances, which is 6.7 standard deviations of
/// normal noise.
const RARE: f64 = 10.0;
/// At one point, rare outcomes may be this many times as likely as among all that were observed.
const UNEVENNESS: f64 = 4.0;

/// Samples are mostly quiet if their median variance is under this share of their mean variance.
const QUIET_SHARE: f64 = 0.01;
/// Fewer samples of several observations cannot show that.
const FEWEST_SAMPLES: usize = 12;
/// Any place is taken to have this many of the largest events in as many observations as there are.
const UNSEEN_EVENTS: f64 = 2.0;

/// Where a sample's usual outcomes lie.
#[derive(Debug, Clone, Copy)]
pub struct Usual {
    pub median: f64,
    /// The median distance from that.
    pub spread: f64,
}

impl Usual {
    /// Of at least one value.
    pub fn of(values: &[f64]) -> Self {
        let mut scratch = values.to_vec();
        let median = median(&mut scratch);
        scratch.iter_mut().for_each(|value| *value = (*value - median).abs());
        Self { median, spread: super::median(&mut scratch) }
    }
}

/// Whether an outcome that lies so far from the median is rare, given the usual `spread`.
pub fn is_rare(deviation: f64, spread: f64) -> bool {
    deviation.abs() > RARE * spread
}

/// The rare outcomes among many.
#[derive(Debug, Clone, Default)]
pub struct RareOutcomes {
    /// How far each lies from the median, in rising order.
    deviations: Vec<f64>,
    among: u64,
    /// The sum of the squares of all other deviations.
    usual_squares: f64,
}

/// How much further than its interval a mean may lie, on each side.
#[derive(Debug, Clone, Copy, Default)]
pub struct Margins {
    pub below: f64,
    pub above: f64,
}

impl RareOutcomes {
    /// From each outcome's deviation, and whether it is rare.
    pub fn among(outcomes: impl Iterator<Item = (f64, bool)>) -> Self {
        let mut found = Self::default();
        for (deviation, is_rare) in outcomes {
            found.among += 1;
            if is_rare {
                found.deviations.push(deviation);
            } else {
                found.usual_squares += deviation * deviation;
            }
        }
        found.deviations.sort_by(f64::total_cmp);
        found
    }

    /// Of one point's values.
    pub fn of(values: &[f64]) -> Self {
        if values.is_empty() {
            return Self::default();
        }
        let Usual { median, spread } = Usual::of(values);
        Self::among(values.iter().map(|value| (value - median, is_rare(value - median, spread))))
    }

    /// The deviation of the one that lies furthest out.
    pub fn furthest(&self) -> Option<f64> {
        self.deviations.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()))
    }

    /// Their share of all outcomes.
    pub fn rate(&self) -> f64 {
        self.deviations.len() as f64 / self.among.max(1) as f64
    }

    /// Whether they make up most of the variance.
    pub fn dominate(&self) -> bool {
        self.deviations.iter().map(|far| far * far).sum::<f64>() > self.usual_squares
    }

    /// Whether they dominate, and nearly all lie on one side. Then ranks would miss their part in
    /// the mean.
    pub fn shift_the_mean(&self) -> bool {
        let above = self.deviations.iter().filter(|far| **far > 0.0).count();
        let below = self.deviations.len() - above;
        self.dominate() && above.abs_diff(below) > above.min(below)
    }

    /// The most that they add to the mean of a sample of `size` whose deviations lie within `seen`.
    ///
    /// What lies beyond a sample's range adds the integral of its chance of lying further out. At
    /// each distance, that chance is at most what the sample could have missed, and at most a
    /// multiple of the rate of these outcomes.
    pub fn margins(&self, size: u64, seen: Interval, level: Level) -> Margins {
        let missed = level.wilson(0, size).high;
        let beyond = |furthest_first: &mut dyn Iterator<Item = f64>| {
            let mut margin = 0.0;
            let mut chance = 0.0;
            for (excess, count) in furthest_first.take_while(|&excess| excess > 0.0).zip(1..) {
                let next = missed.min(UNEVENNESS * wilson(count, self.among).high);
                margin += excess * (next - chance);
                chance = next;
            }
            margin
        };
        Margins {
            below: beyond(&mut self.deviations.iter().map(|far| seen.low - far)),
            above: beyond(&mut self.deviations.iter().rev().map(|far| far - seen.high)),
        }
    }
}

/// Whether some `values` lie far under what was `predicted` of them and of nearly all others, and some
/// far over it. Then they are neither a wall nor a well, nor a loss that a mean must count.
///
/// Where losses are common, a sample without one is low too, but so are its neighbors' misses large. So
/// each is judged by the values that are `near` it.
pub fn has_outliers_on_both_sides(
    values: &[f64],
    predicted: &[f64],
    near: impl Fn(usize) -> Vec<usize>,
) -> bool {
    let spread = |among: Vec<usize>| {
        median(
            &mut among.into_iter().map(|at| (values[at] - predicted[at]).abs()).collect::<Vec<_>>(),
        )
    };
    let usual = spread((0..values.len()).collect());
    let [over, under] = [1.0, -1.0].map(|sign| {
        let mut sorted: Vec<f64> = predicted.iter().map(|value| sign * value).collect();
        sorted.sort_by(f64::total_cmp);
        // The last predictions may themselves be led by outliers.
        let edge = sorted[sorted.len() - 1 - sorted.len() / 10];
        let excesses =
            (0..values.len()).map(|at| (at, sign * values[at] - edge.max(sign * predicted[at])));
        let far = excesses.filter(|&(at, excess)| {
            excess > 0.0 && is_rare(excess, usual) && is_rare(excess, spread(near(at)))
        });
        far.map(|(_, excess)| excess).fold(0.0, f64::max)
    });
    // Beside events on one side, what a model overshoots by on the other is small.
    over.min(under) > 0.0 && !is_rare(over.max(under), over.min(under))
}

/// The losses at one point, and the mean that is expected there.
pub struct LocalSample {
    pub losses: Moments,
    pub expected: f64,
}

/// Rare outcomes that swamp the noise of samples at many points.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct RareEvents {
    /// The standard deviation that an observation has at the least, even where none has happened yet.
    pub unseen_noise: f64,
    /// Whether they are as often good as bad, and so leave the mean where it is.
    pub are_on_both_sides: bool,
}

pub fn events_among(mut samples: Vec<LocalSample>) -> Option<RareEvents> {
    samples.retain(|sample| sample.losses.count > 1);
    if samples.len() < FEWEST_SAMPLES {
        return None;
    }
    let losses = || samples.iter().map(|sample| sample.losses);
    // An event adds more to its sample's scatter than to its mean. A wall does the opposite.
    let usual = median(&mut losses().map(|losses| losses.mean).collect::<Vec<_>>());
    let loudest = losses().max_by(|a, b| a.root.total_cmp(&b.root))?;
    if loudest.sd()? <= (loudest.mean - usual).abs() {
        return None;
    }
    let observations: u64 = losses().map(|losses| losses.count).sum();
    let variances = |samples: &[LocalSample]| -> Vec<f64> {
        let shares = samples.iter().filter_map(|each| Some(each.losses.sd()? / loudest.root));
        shares.map(|share| share * share).collect()
    };
    let is_quiet = |samples: &[LocalSample]| {
        median(&mut variances(samples)) <= QUIET_SHARE * mean(&variances(samples))
    };
    // Noise may also be small where the loss is, and large elsewhere. Then, unlike with rare
    // events, even the usual sample at a high level is noisy.
    samples.sort_by(|a, b| b.expected.total_cmp(&a.expected));
    let (high, low) = samples.split_at(samples.len() / 2);
    let grows = median(&mut variances(high)) > RARE * median(&mut variances(low)).max(f64::EPSILON);
    if grows || !is_quiet(&samples) || !is_quiet(high) {
        return None;
    }
    Some(RareEvents {
        unseen_noise: loudest.root * (UNSEEN_EVENTS / observations as f64).sqrt(),
        are_on_both_sides: lie_on_both_sides(samples),
    })
}

/// Whether the loudest samples include some far over the others, and some far under them.
fn lie_on_both_sides(mut samples: Vec<LocalSample>) -> bool {
    samples.sort_by(|a, b| b.losses.root.total_cmp(&a.losses.root));
    let (loud, quiet) = samples.split_at(samples.len() / 2);
    // Equal values still have the scatter of their rounding.
    let spread = quiet[0].losses.root.max(f64::EPSILON.sqrt() * loud[0].losses.root);
    [1.0, -1.0].into_iter().all(|sign| {
        let mut levels: Vec<f64> = quiet.iter().map(|each| sign * each.losses.mean).collect();
        levels.sort_by(f64::total_cmp);
        // Fewer losses than expected also put a sample under its level, but not under the quiet ones.
        let is_beyond = |LocalSample { losses, expected }: &LocalSample| {
            let edge = levels[3 * levels.len() / 4].max(sign * expected);
            is_rare(losses.root, spread)
                && sign * losses.mean - edge > losses.root / losses.count as f64 / 2.0
        };
        loud.iter().any(is_beyond)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_is_the_size_of_an_unseen_outcome_times_its_greatest_chance() {
        let with = |count: u32| {
            let usual = (0..count).map(|k| f64::from(k % 3) - 1.0);
            RareOutcomes::of(&usual.chain([101.0]).collect::<Vec<_>>())
        };
        let margins =
            |count, greatest| with(count).margins(20, Interval::new(-1.0, greatest), Level::USUAL);
        assert_eq!(margins(99, 1.0).above, 100.0 * wilson(0, 20).high);
        assert_eq!(margins(9_999, 1.0).above, 100.0 * UNEVENNESS * wilson(1, 10_000).high);
        assert_eq!([margins(99, 1.0).below, margins(99, 101.0).above], [0.0; 2]);
    }

    #[test]
    fn only_far_outcomes_on_one_side_shift_the_mean() {
        for period in [1, 2, 3, 7] {
            let steady: Vec<f64> = (0..100).map(|k| f64::from(k % period)).collect();
            let with = |more: &[f64]| RareOutcomes::of(&[&steady, more].concat()).shift_the_mean();
            assert!(!with(&[]) && !with(&[-100.0, 100.0]));
            assert!(with(&[-100.0]) && with(&[100.0; 30]));
        }
    }

    #[test]
    fn a_wall_or_a_well_alone_is_no_outlier_on_both_sides() {
        let with = |first: f64, last: f64| {
            let values = [first, 1.1, 1.9, 3.1, 3.9, 5.1, last];
            has_outliers_on_both_sides(&values, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0], |_| {
                (1..6).collect()
            })
        };
        assert!(with(50.0, -50.0));
        assert!(!with(0.0, 50.0) && !with(-50.0, 6.0) && !with(6.0, 0.0));
    }

    #[test]
    fn one_large_loss_is_a_rare_event_but_a_noisy_wall_is_not() {
        let with = |noise: f64, last: [f64; 4]| {
            let quiet = (0..19).map(f64::from).map(|x| [x - noise, x, x, x + noise]);
            let samples = quiet.chain([last]).map(|values| Moments::of(&values));
            events_among(
                samples.map(|losses| LocalSample { losses, expected: losses.mean }).collect(),
            )
        };
        // Two events with a scatter of 1,000 √(3/4), among 80 observations.
        let unseen = with(0.1, [0.0, 0.0, 0.0, 1000.0]).unwrap().unseen_noise;
        assert!((unseen - 1000.0 * (0.75_f64 * 2.0 / 80.0).sqrt()).abs() < 1e-9);
        assert_eq!(with(0.1, [9000.0, 9000.0, 9000.0, 10_000.0]), None);
        assert_eq!(with(100.0, [0.0, 0.0, 0.0, 1000.0]), None);
    }
}
