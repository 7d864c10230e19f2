//! Tells rare outcomes from usual noise. Every test for them is here.
//!
//! An outcome is rare if it lies many times further from the median than usual outcomes do. A claim
//! must allow for any that normal noise cannot explain. A search changes its method only for those
//! that swamp all other noise, so its tests are blunter.

use super::{Interval, Level, Moments, mean, median, wilson};

/// A rare outcome lies beyond this many median distances, which is 6.7 standard deviations of
/// normal noise.
const RARE: f64 = 10.0;
/// At one point, rare outcomes may be this many times as likely as among all that were observed.
const UNEVENNESS: f64 = 4.0;

/// An outcome swamps the others if it lies this many times further from the median than this share
/// of them do. Among 4,000, normal noise reaches about 3 times, and exponential noise 10.
const SWAMPING: f64 = 20.0;
const USUAL_SHARE: f64 = 0.8;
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

/// Whether one point's values hold an outcome that swamps the others.
pub fn has_swamping_outcome(mut values: Vec<f64>) -> bool {
    if values.is_empty() {
        return false;
    }
    let middle = median(&mut values);
    let mut distances: Vec<f64> = values.iter().map(|value| (value - middle).abs()).collect();
    distances.sort_by(f64::total_cmp);
    let usual = distances[(USUAL_SHARE * distances.len() as f64) as usize];
    distances[distances.len() - 1] > SWAMPING * usual
}

/// The losses at one point, and the mean that is expected there.
pub struct LocalSample {
    pub losses: Moments,
    pub expected: f64,
}

/// If rare outcomes swamp the noise of samples at many points: the standard deviation that an
/// observation has at the least, even where none has happened yet.
pub fn unseen_noise(mut samples: Vec<LocalSample>) -> Option<f64> {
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
    // Noise may also be small where the loss is, and large elsewhere. Then, unlike with rare
    // events, even the usual sample at a high level is noisy.
    samples.sort_by(|a, b| b.expected.total_cmp(&a.expected));
    let is_quiet = |samples: &[LocalSample]| {
        let shares = samples.iter().filter_map(|each| Some(each.losses.sd()? / loudest.root));
        let mut variances: Vec<f64> = shares.map(|share| share * share).collect();
        let mean_variance = mean(&variances);
        median(&mut variances) <= QUIET_SHARE * mean_variance
    };
    let are_rare = is_quiet(&samples) && is_quiet(&samples[..samples.len() / 2]);
    are_rare.then(|| loudest.root * (UNSEEN_EVENTS / observations as f64).sqrt())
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
    fn only_a_far_outlier_swamps_the_others() {
        for period in [1, 2, 3, 7] {
            let steady: Vec<f64> = (0..100).map(|k| f64::from(k % period)).collect();
            assert!(!has_swamping_outcome(steady.clone()));
            assert!(has_swamping_outcome([steady, vec![-100.0]].concat()));
        }
    }

    #[test]
    fn one_large_loss_is_a_rare_event_but_a_noisy_wall_is_not() {
        let with = |noise: f64, last: [f64; 4]| {
            let quiet = (0..19).map(f64::from).map(|x| [x - noise, x, x, x + noise]);
            let samples = quiet.chain([last]).map(|values| Moments::of(&values));
            unseen_noise(
                samples.map(|losses| LocalSample { losses, expected: losses.mean }).collect(),
            )
        };
        // Two events with a scatter of 1,000 √(3/4), among 80 observations.
        let unseen = with(0.1, [0.0, 0.0, 0.0, 1000.0]).unwrap();
        assert!((unseen - 1000.0 * (0.75_f64 * 2.0 / 80.0).sqrt()).abs() < 1e-9);
        assert_eq!(with(0.1, [9000.0, 9000.0, 9000.0, 10_000.0]), None);
        assert_eq!(with(100.0, [0.0, 0.0, 0.0, 1000.0]), None);
    }
}
