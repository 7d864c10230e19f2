//! The *leaders*: the points with the largest hypervolume by the models, found by local search.

use crate::algorithm::auto::front::{Listing, Standing, WantedFront};
use crate::algorithm::auto::inside::between;
use crate::algorithm::auto::modelled::candidates::{CandidateSource, log_uniform_in};
use crate::algorithm::auto::modelled::models::SurrogateModels;
use crate::random::{Rng, below, unit};
use crate::space::Space;
use crate::stats::pareto::OpenRegion;
use crate::surrogate::{Point, Prediction};

/// In each round, a leader meets so many rivals of each kind: at random, downhill, and towards or away
/// from another leader.
const RIVALS: usize = 4;
/// The lengths of the first two kinds of step, as shares of the ranges.
const STEPS: std::ops::Range<f64> = 0.003..0.25;
/// A loss counts as higher by so many standard deviations, or the list would stray to where a model guesses.
const CAUTION: f64 = 0.25;
/// A slope is taken over this step in a model's coordinates.
const SLOPE_STEP: f64 = 0.01;
/// To a model, a difference of less than this in its standardized units is none.
const NEGLIGIBLE: f64 = 1e-4;

pub struct Leaders {
    /// At least one.
    pub points: Vec<Vec<f64>>,
    pub losses: Vec<Vec<f64>>,
    /// As a `Listing` has it.
    pub reference: Option<Vec<f64>>,
}

/// The losses that are expected at each point, on the cautious side.
pub fn expected_losses(models: &SurrogateModels, points: &[Point]) -> Vec<Vec<f64>> {
    let mut losses = vec![Vec::new(); points.len()];
    for model in models.objectives() {
        for (own, Prediction { mean, sd }) in losses.iter_mut().zip(model.predict(points)) {
            own.push(model.units.restore(mean + CAUTION * sd));
        }
    }
    losses
}

impl Leaders {
    /// The best of some `others`, and of the `earlier` leaders.
    pub fn among(
        earlier: &[Vec<f64>],
        others: Vec<Vec<f64>>,
        wanted: WantedFront,
        models: &SurrogateModels,
        space: &Space,
    ) -> Self {
        let all = [earlier.to_vec(), others].concat();
        let points: Vec<Point> = all.iter().map(|x| models.frame.point(space, x)).collect();
        let losses = expected_losses(models, &points);
        let slacks: Vec<_> =
            models.constraints.iter().map(|own| (own, own.model.predict(&points))).collect();
        let list = |with_margins: bool| {
            let standing = |(at, losses): (usize, &Vec<f64>)| {
                let shortfalls = slacks.iter().map(|(constraint, predictions)| {
                    let Prediction { mean, sd } = predictions[at];
                    let needed =
                        if with_margins { constraint.needed(sd) } else { constraint.threshold };
                    (needed - mean).max(0.0)
                });
                Standing { losses: losses.clone(), violation: shortfalls.sum() }
            };
            wanted.list(&losses.iter().enumerate().map(standing).collect::<Vec<_>>(), earlier.len())
        };
        let cautious = Some(list(true)).filter(|listing| listing.reference.is_some());
        let Listing { places, reference } = cautious.unwrap_or_else(|| list(false));
        let [points, losses] =
            [all, losses].map(|all| places.iter().map(|&at| all[at].clone()).collect());
        Self { points, losses, reference }
    }

    /// Its points, less those whose lead over another is negligible in every objective. Objectives that
    /// do not conflict leave one.
    pub fn distinct(&self, models: &SurrogateModels, space: &Space) -> Vec<Vec<f64>> {
        let mut scratch = Vec::new();
        let means = |x: &Vec<f64>| -> Vec<f64> {
            let point = models.frame.point(space, x);
            models.objectives().map(|model| model.mean(&point, &mut scratch)).collect()
        };
        let means: Vec<Vec<f64>> = self.points.iter().map(means).collect();
        let total = |at: usize| means[at].iter().sum::<f64>();
        let mut order: Vec<usize> = (0..means.len()).collect();
        order.sort_by(|&a, &b| total(a).total_cmp(&total(b)));
        let mut kept: Vec<usize> = Vec::new();
        for at in order {
            let covers = |&own: &usize| {
                means[own].iter().zip(&means[at]).all(|(ours, theirs)| *ours < theirs + NEGLIGIBLE)
            };
            kept.extend((!kept.iter().any(covers)).then_some(at));
        }
        kept.sort_unstable();
        kept.into_iter().map(|at| self.points[at].clone()).collect()
    }

    /// What the other leaders leave to the one at this `place`.
    pub fn region_of(&self, place: usize) -> Option<OpenRegion> {
        let others = self.losses[..place].iter().chain(&self.losses[place + 1..]);
        Some(OpenRegion::beside(others, self.reference.as_ref()?))
    }

    /// The direction, among the numbers, in which a leader's own volume grows fastest.
    fn downhill(&self, place: usize, models: &SurrogateModels, space: &Space) -> Option<Vec<f64>> {
        let weights = self.region_of(place)?.slopes(&self.losses[place]);
        let point = models.frame.point(space, &self.points[place]);
        let mut scratch = Vec::new();
        let fall = |number: usize| -> f64 {
            let [before, after] =
                [-SLOPE_STEP, SLOPE_STEP].map(|step| models.frame.moved(&point, number, step));
            let falls = models.objectives().zip(&weights).map(|(model, weight)| {
                let [before, after] =
                    [&before, &after].map(|at| model.units.restore(model.mean(at, &mut scratch)));
                weight * (before - after)
            });
            falls.sum()
        };
        let falls: Vec<f64> = (0..models.frame.numbers).map(fall).collect();
        let steepest = falls.iter().fold(0.0, |most, fall| fall.abs().max(most));
        steepest.is_normal().then(|| falls.iter().map(|fall| fall / steepest).collect())
    }

    /// After one round against rivals near them.
    pub fn improved(
        &self,
        wanted: WantedFront,
        models: &SurrogateModels,
        space: &Space,
        rng: &mut Rng,
    ) -> Self {
        let mut rivals = Vec::new();
        // A short list has as many rivals as a full one.
        let count = RIVALS * wanted.size.div_ceil(self.points.len());
        for (place, centre) in self.points.iter().enumerate() {
            let source = CandidateSource { space, frame: &models.frame, centre };
            let downhill = self.downhill(place, models, space);
            for _ in 0..count {
                rivals.push(source.near(centre, log_uniform_in(STEPS, rng), rng));
                rivals.extend(
                    downhill.iter().map(|way| source.towards(way, log_uniform_in(STEPS, rng), rng)),
                );
                let other = &self.points[below(rng, self.points.len() as u64) as usize];
                let share = 2.0 * unit(rng) - 1.0;
                rivals.extend(
                    (other != centre).then(|| between(space, centre, other, share * share * share)),
                );
            }
        }
        Self::among(&self.points, rivals, wanted, models, space)
    }
}
