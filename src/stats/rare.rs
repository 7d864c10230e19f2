//! Tells rare outcomes from usual noise. Every test for them is here.
//!
//! An outcome is rare if it lies many times further from the median than usual outcomes do. A claim
//! must allow for any that normal noise cannot explain. A search changes its method only for those
//! that swamp all other noise, so its tests are blunter.

use super::{Moments, mean, median};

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
