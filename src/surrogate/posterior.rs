//! What samples at some points would teach about the signal at the same points.

use super::matrix::{Matrix, add_scaled};

/// The joint posterior of the signal at some points, and of a future sample at each.
pub struct JointPosterior {
    pub means: Vec<f64>,
    /// Row i holds the covariances of sample i with the signal at each point.
    pub(super) with_signal: Matrix,
    pub(super) among_samples: Matrix,
    /// The variance of each sample's independent noise, and a floor under its whole variance.
    pub(super) noises: Vec<f64>,
    pub(super) floors: Vec<f64>,
}

impl JointPosterior {
    fn variance(&self, sample: usize) -> f64 {
        self.among_samples[(sample, sample)].max(self.floors[sample])
    }

    /// The standard deviation of the signal at a point.
    pub fn sd(&self, point: usize) -> f64 {
        self.with_signal[(point, point)].max(self.floors[point]).sqrt()
    }

    /// Writes how far each point's mean would move if `repeats` samples at one point came out one
    /// standard deviation high.
    pub fn shifts(&self, sample: usize, repeats: f64, shifts: &mut [f64]) {
        let saved = self.noises[sample] * (1.0 - 1.0 / repeats);
        let variance = (self.variance(sample) - saved).max(self.floors[sample]);
        let scale = 1.0 / variance.sqrt();
        let covariances = self.with_signal.row(sample);
        shifts.iter_mut().zip(covariances).for_each(|(shift, value)| *shift = scale * value);
    }

    /// Takes a sample as under way. Its value is unknown, but later samples will add less.
    pub fn expect(&mut self, sample: usize) {
        let variance = self.variance(sample);
        let with_signal = self.with_signal.row(sample).to_vec();
        let mut among = self.among_samples.row(sample).to_vec();
        // Another sample at the same point has its own independent noise.
        among[sample] = variance - self.noises[sample];
        for (other, covariance) in among.iter().enumerate().take(self.means.len()) {
            let factor = -covariance / variance;
            add_scaled(self.with_signal.row_mut(other), factor, &with_signal);
            add_scaled(self.among_samples.row_mut(other), factor, &among);
        }
    }
}
