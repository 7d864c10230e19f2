//! Model validation: checks the model against the observations themselves.
//!
//! Among plateaus and cliffs, a model may take the best place for noise. So a site that did far
//! better than the model expects of any point is sampled again, until fresh samples show that it
//! was luck, or refute the model.

use super::archive::Site;
use super::models::SurrogateModels;
use crate::space::Space;
use crate::stats::Moments;

/// Standard errors by which a site must beat the model's best to be sampled again, to go on being
/// sampled, and to refute the model.
const SUSPICIOUS: f64 = 2.0;
const PLAUSIBLE: f64 = 1.0;
const CONCLUSIVE: f64 = 3.0;
/// Smaller samples show too little of their own noise for this check.
pub const SMALLEST_SAMPLE: u64 = 3;
/// Fewer fresh observations cannot show their own noise.
const FEWEST_OBSERVATIONS: u64 = 10;
/// The model gets this many fresh samples to learn from before it can be refuted.
const GRACE_SAMPLES: usize = 2;

/// Losses defy a model if each quartile lies this many times further above the least than the one
/// before, among at least so many. A wall makes one such jump, and a steep polynomial none.
const QUARTILE_RATIO: f64 = 30.0;
const FEWEST_FOR_QUARTILES: usize = 8;

/// The best site of a design whose losses span so many orders of magnitude that a model would see
/// only the largest. Ranks still serve there.
pub fn best_if_badly_scaled(design: &[Site]) -> Option<&Site> {
    let mut sorted: Vec<&Site> = design.iter().filter(|site| site.has_values()).collect();
    if sorted.len() < FEWEST_FOR_QUARTILES {
        return None;
    }
    sorted.sort_by(|a, b| a.means[0].total_cmp(&b.means[0]));
    let heights =
        [1, 2, 3].map(|quarter| sorted[quarter * sorted.len() / 4].means[0] - sorted[0].means[0]);
    let is_badly_scaled =
        heights[0] > 0.0 && heights.windows(2).all(|pair| pair[1] > QUARTILE_RATIO * pair[0]);
    is_badly_scaled.then_some(sorted[0])
}

/// What the model predicts at its incumbent, in the units of the loss.
#[derive(Clone, Copy)]
pub struct PredictedOptimum {
    /// The posterior mean.
    pub best: f64,
    /// The standard deviation of an observation there.
    pub noise: f64,
}

impl PredictedOptimum {
    pub fn of(models: &SurrogateModels, incumbent: &[f64], space: &Space) -> Self {
        let point = models.frame.point(space, incumbent);
        Self {
            best: models.loss.level(&point),
            noise: models.loss.noise(&point).whole * models.loss.units.scale,
        }
    }
}

#[derive(Debug, PartialEq)]
pub enum ValidationOutcome {
    Consistent,
    SampleAgain(Vec<f64>),
    /// This point is better than the model thinks possible.
    Refuted(Vec<f64>),
}

#[derive(Default)]
pub struct Validation {
    /// The points that have been sampled again, the latest last.
    checked: Vec<Vec<f64>>,
    /// While the latest is still being checked, the first site that is fresh evidence.
    since: Option<usize>,
}

impl Validation {
    pub fn check(&mut self, predicted: PredictedOptimum, sites: &[Site]) -> ValidationOutcome {
        // By how many standard errors some losses beat the model's best.
        let lead = |losses: Moments, noise: f64| {
            let sd = losses.sd().unwrap_or(0.0).max(noise);
            (predicted.best - losses.mean) * (losses.count as f64).sqrt() / sd
        };
        if let Some((since, x)) = self.since.zip(self.checked.last()) {
            let fresh = || sites[since..].iter().filter(|site| site.x == *x);
            let mut losses = Moments::default();
            fresh().filter_map(Site::losses).for_each(|more| losses.merge(more));
            let lead = lead(losses, 0.0);
            let is_proven = losses.count >= FEWEST_OBSERVATIONS && fresh().count() >= GRACE_SAMPLES;
            if is_proven && lead > CONCLUSIVE {
                return ValidationOutcome::Refuted(x.clone());
            }
            if lead > PLAUSIBLE || fresh().next().is_none() {
                return ValidationOutcome::SampleAgain(x.clone());
            }
        }
        let unchecked = sites.iter().filter(|site| !self.checked.contains(&site.x));
        let leads =
            unchecked.filter_map(|site| Some((lead(site.losses()?, predicted.noise), site)));
        let suspicious = leads.filter(|(lead, _)| *lead > SUSPICIOUS);
        let best = suspicious.max_by(|(a, _), (b, _)| a.total_cmp(b));
        self.since = best.map(|_| sites.len());
        self.checked.extend(best.map(|(_, site)| site.x.clone()));
        best.map_or(ValidationOutcome::Consistent, |(_, site)| {
            ValidationOutcome::SampleAgain(site.x.clone())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The outcomes when a site looks good at first, and later samples there have this mean.
    fn outcomes(later: f64) -> Vec<ValidationOutcome> {
        let sample =
            |x: f64, mean: f64| Site::of(x, &[-1.0, 1.0, 0.0, -1.0, 1.0].map(|e| mean + e));
        let predicted = PredictedOptimum { best: 0.0, noise: 1.0 };
        let mut validation = Validation::default();
        let mut sites = vec![sample(1.0, -0.5), sample(2.0, -3.0)];
        let check = |_| {
            let outcome = validation.check(predicted, &sites);
            sites.push(sample(2.0, later));
            outcome
        };
        (0..3).map(check).collect()
    }

    #[test]
    fn an_exponential_is_badly_scaled_but_a_wall_or_a_quartic_is_not() {
        let best = |f: fn(f64) -> f64| {
            let design: Vec<Site> =
                (1..=12).rev().map(f64::from).map(|x| Site::of(x, &[f(x)])).collect();
            best_if_badly_scaled(&design).map(|site| site.x[0])
        };
        assert_eq!(best(|x| libm::exp(2.0 * x)), Some(1.0));
        assert_eq!(best(|x| if x > 5.0 { 1e12 } else { x }), None);
        assert_eq!(best(|x| x * x * x * x), None);
    }

    #[test]
    fn only_fresh_samples_refute_the_model() {
        let again = || ValidationOutcome::SampleAgain(vec![2.0]);
        assert_eq!(outcomes(-3.0), [again(), again(), ValidationOutcome::Refuted(vec![2.0])]);
        assert_eq!(
            outcomes(0.0),
            [again(), ValidationOutcome::Consistent, ValidationOutcome::Consistent]
        );
    }
}
