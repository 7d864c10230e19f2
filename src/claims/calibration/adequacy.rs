//! Whether the data could be a run of the model at all.

use super::scatter::{Scatter, apart_from, square};
use super::{DataNoise, Obstacle};
use crate::goal::FitData;
use crate::stats::{Level, Moments, Statistic, median};
use crate::surrogate::dot;

/// The chance with which each test may reject a model that is right.
const FALSE_ALARM: Level = Level { tail: 0.001 };
const FALSE_PATTERN: f64 = 0.01;
/// A smaller share of a sum of squares is rounding, or the error of a search.
const NEGLIGIBLE: f64 = 1e-6;

/// The parameters move the means in these `directions`, which are unit vectors at right angles.
///
/// What no change of the parameters would take away shows a wrong model best. The residuals as a whole
/// show one that is held back by a bound.
pub fn objection(data: &FitData, scatter: &Scatter, directions: &[Vec<f64>]) -> Option<Obstacle> {
    if scatter.noise == DataNoise::Residuals {
        let obstacle =
            if scatter.has_spare_data() { Obstacle::Pattern } else { Obstacle::TooFewData };
        let has_pattern = |directions| has_pattern(data, scatter, directions);
        return (!scatter.has_spare_data() || has_pattern(directions) || has_pattern(&[]))
            .then_some(obstacle);
    }
    let beyond = |vector: &[f64]| {
        square(&apart_from(directions, vector)).max(NEGLIGIBLE * scatter.usual_square)
    };
    too_far(scatter, beyond).or_else(|| too_far(scatter, square)).map(Obstacle::TooFar)
}

/// By how many times the data are further out than a usual run, if they are beyond any and beyond chance.
fn too_far(scatter: &Scatter, measure: impl Fn(&[f64]) -> f64) -> Option<f64> {
    // The cube root of a sum of squares is about normal (Wilson and Hilferty, 1931).
    let mut roots: Vec<f64> =
        scatter.examples.iter().map(|each| libm::cbrt(measure(each))).collect();
    let error_of_means =
        if scatter.noise == DataNoise::Runs { 1.0 / scatter.runs as f64 } else { 0.0 };
    let own = libm::cbrt(measure(&scatter.residuals) / (1.0 + error_of_means));
    let usual = Moments::of(&roots);
    let limit = usual.mean + FALSE_ALARM.t(scatter.freedom.max(1) as u64) * usual.sd()?;
    let is_beyond = own > limit && roots.iter().all(|&root| own > root);
    is_beyond.then(|| libm::pow(own / median(&mut roots), 1.5).min(f64::MAX))
}

/// Whether each residual is more like the one before it than those of independent errors would be
/// (Durbin and Watson, 1950).
fn has_pattern(data: &FitData, scatter: &Scatter, directions: &[Vec<f64>]) -> bool {
    let likeness = |errors: &[f64]| {
        let residuals = apart_from(directions, errors);
        let mut rest = &residuals[..];
        let each = data
            .series
            .iter()
            .map(|series| rest.split_off(..series.points.len()).unwrap_or_default());
        each.map(|own| dot(own, &own[1..])).sum::<f64>() / square(&residuals)
    };
    let by_chance: Vec<f64> = scatter.examples.iter().map(|each| likeness(each)).collect();
    let spread = Moments::of(&scatter.means).root;
    let has_misses =
        square(&apart_from(directions, &scatter.residuals)) > NEGLIGIBLE * spread * spread;
    has_misses
        && likeness(&scatter.residuals)
            > Statistic::Quantile(1.0 - FALSE_PATTERN).of(&by_chance).estimate.max(0.0)
}
