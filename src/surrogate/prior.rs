//! What is believed of the hyperparameters before any data: a log-normal prior on each.
//!
//! Values are standardized and the box runs from -1 to 1, so one prior serves every problem.

use super::Focus;
use super::frame::{Frame, Group};
use super::kernel::{Hyperparameters, Part};

/// The standard deviations of the logarithms. Amplitudes differ between problems by orders of
/// magnitude, those of noise most of all. Lengths are hard to learn from few data, and are held closer.
const SIGNAL_SPREAD: f64 = 2.0;
const NOISE_SPREAD: f64 = 2.5;
const LENGTH_SPREAD: f64 = 0.7;
/// The median length for one variable, a quarter of the box. Distances grow with the root of the
/// dimension, and so do lengths (Hvarfner, Hellsten and Nardi, 2024).
const LENGTH: f64 = 0.5;
/// The smooth part's lengths are about this many times the rough part's.
const STRETCH: f64 = 1.5;

/// A normal prior on a logarithm.
#[derive(Clone, Copy)]
pub struct Prior {
    pub mean: f64,
    pub sd: f64,
}

impl Prior {
    fn around(median: f64, sd: f64) -> Self {
        Self { mean: libm::log(median), sd }
    }

    /// The medians are shares of the values' spread. The simpler a shape, the larger its share, so
    /// that few data are explained by a slope and a bowl.
    fn of(part: Part) -> Self {
        match part {
            Part::Polynomial(Group::Bowl | Group::Linear) => Self::around(0.4, SIGNAL_SPREAD),
            Part::Rough | Part::Smooth => Self::around(0.3, SIGNAL_SPREAD),
            Part::Polynomial(Group::Skew | Group::Square | Group::ByChoice) => {
                Self::around(0.15, SIGNAL_SPREAD)
            }
            Part::Polynomial(Group::Cross) => Self::around(0.1, SIGNAL_SPREAD),
            Part::Polynomial(Group::Higher) => Self::around(0.05, SIGNAL_SPREAD),
            Part::EvenNoise | Part::Shift => Self::around(0.1, NOISE_SPREAD),
            Part::LocalNoise | Part::Tilt | Part::Curve | Part::Bend => {
                Self::around(0.03, NOISE_SPREAD)
            }
            // It stands in for walls that the signal cannot follow, and so is held as a signal is.
            Part::HeightNoise => Self::around(0.02, SIGNAL_SPREAD),
        }
    }
}

/// In the order of the logarithms.
pub fn priors(parts: &[Part], variables: usize) -> Vec<Prior> {
    let length = Prior::around(LENGTH * (variables as f64).sqrt(), LENGTH_SPREAD);
    let stretch = Prior::around(STRETCH, LENGTH_SPREAD);
    let amplitudes = parts.iter().map(|&part| Prior::of(part));
    amplitudes.chain(std::iter::repeat_n(length, variables)).chain([stretch]).collect()
}

impl Hyperparameters {
    /// The prior's mode.
    pub fn expected(frame: &Frame, focus: Focus, with_shared_noise: bool) -> Self {
        let mut parts: Vec<Part> =
            frame.groups.iter().map(|place| Part::Polynomial(place.group)).collect();
        // More of anything tends to help a slack, and ever less. A loss has no such habit.
        parts.retain(|part| focus == Focus::Zero || *part != Part::Polynomial(Group::Skew));
        parts.extend([Part::Rough, Part::Smooth]);
        parts.extend(Part::NOISE);
        parts.extend(Part::SHARED.into_iter().filter(|_| with_shared_noise));
        let logs = priors(&parts, frame.spans.len()).iter().map(|prior| prior.mean).collect();
        Self { parts, logs }
    }
}
