//! What a report asks of a fitted model: differences between points, and cross-validation.

use super::kernel::Cloud;
use super::{Point, Prediction, Surrogate};

impl Surrogate {
    /// The posterior of the signal at each of at least one point, less that at `reference`. What the
    /// two have in common cancels, so it can be far more precise than either.
    pub fn contrasts(&self, reference: &Point, points: &[Point]) -> Vec<Prediction> {
        let kernel = &self.solved.kernel;
        let reference = std::slice::from_ref(reference);
        let cloud = Cloud::of(points.to_vec());
        let at_reference = kernel.signal(reference, &self.cloud);
        let mut with_data = kernel.signal(&self.cloud.points, &cloud);
        for (datum, shared) in at_reference.row(0).iter().enumerate().take(with_data.rows()) {
            with_data.row_mut(datum).iter_mut().for_each(|covariance| *covariance -= shared);
        }
        let means = with_data.weighted_rows(&self.solved.weights);
        let explained = self.solved.factor.whiten(with_data).column_squares();
        let with_reference = kernel.signal(reference, &cloud);
        let contrast = |(at, point): (usize, &Point)| {
            if point.coordinates == reference[0].coordinates {
                return Prediction { mean: 0.0, sd: 0.0 };
            }
            let prior = kernel.signal_at(point) + kernel.signal_at(&reference[0])
                - 2.0 * with_reference[(0, at)];
            let mean = means[at] + self.bowl * (point.terms[0] - reference[0].terms[0]);
            Prediction { mean, sd: (prior - explained[at]).max(0.0).sqrt() }
        };
        points.iter().enumerate().map(contrast).collect()
    }

    /// By how much each datum's standardized value misses what the others predict for it, under the
    /// same hyperparameters (Rasmussen and Williams, 2006, equation 5.12).
    pub fn held_out_errors(&self) -> Vec<f64> {
        let precisions = self.solved.factor.inverse_diagonal();
        let of_data = self.solved.weights.iter().zip(precisions).take(self.exposures.len());
        of_data.map(|(weight, precision)| weight / precision).collect()
    }
}
