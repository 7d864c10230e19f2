//! The candidates for the samples between two fits.

use super::acquisition::{Acquisition, Valuation};
use super::candidates::CandidateSource;
use super::fit::Fit;
use super::plan::{Plan, Task};
use super::site::Site;
use crate::space::Space;
use crate::surrogate::{Frame, PlannedSample, Point};

/// Candidates also lie near the best one in this many sites, which may stand for other valleys.
const GOOD_ONE_IN: usize = 3;

pub struct Round<A = Acquisition> {
    /// The best so far come first.
    candidates: Vec<Vec<f64>>,
    /// What a sample at any of them would be like.
    sample: PlannedSample,
    acquisition: A,
    /// How many samples since the fit it counts as under way.
    counted: usize,
}

/// The candidate that a `site` is a `sample` at, if it is one.
fn place_of(site: &Site, candidates: &[Vec<f64>], sample: PlannedSample) -> Option<usize> {
    candidates.iter().position(|x| *x == site.x).filter(|_| planned(site) == sample)
}

fn planned(site: &Site) -> PlannedSample {
    PlannedSample { size: site.size as f64, scenarios: site.scenarios }
}

impl Round {
    pub fn new(
        task: Task<'_>,
        plan: Plan,
        fit: &Fit,
        rows: &[Site],
        since: &[&Site],
        sample: PlannedSample,
    ) -> Self {
        let Fit { models, incumbent, .. } = fit;
        let (frame, space) = (&models.frame, task.space);
        let ranking = models.ranking();
        let good = ranking.iter().take(ranking.len().div_ceil(GOOD_ONE_IN));
        let others: Vec<&[f64]> = good.map(|&at| &rows[at].x[..]).collect();
        let mut candidates = vec![incumbent.x.clone()];
        candidates.extend(incumbent.rival.clone());
        let rng = &mut plan.key.child(fit.rows as u64).child(sample.scenarios.unwrap_or(0)).rng();
        let source = CandidateSource { space, frame, centre: &incumbent.x };
        source.propose(&others, &incumbent.descent.distribution, &mut candidates, rng);
        Self::among(candidates, frame, space, since, sample, |points, samples, count| {
            Acquisition::new(models, points, samples, count)
        })
    }
}

impl<A: Valuation> Round<A> {
    /// The samples `since` the fit count as taken, value unknown, so that the next goes elsewhere. `value`
    /// gets their points after the candidates', a sample for each, and the number of candidates.
    pub fn among(
        candidates: Vec<Vec<f64>>,
        frame: &Frame,
        space: &Space,
        since: &[&Site],
        sample: PlannedSample,
        value: impl FnOnce(&[Point], &[PlannedSample], usize) -> A,
    ) -> Self {
        let mut points: Vec<Point> = candidates.iter().map(|x| frame.point(space, x)).collect();
        let mut samples = vec![sample; points.len()];
        let mut place = |site: &&Site| {
            place_of(site, &candidates, sample).unwrap_or_else(|| {
                points.push(frame.point(space, &site.x));
                samples.push(planned(site));
                points.len() - 1
            })
        };
        let places: Vec<usize> = since.iter().map(&mut place).collect();
        let mut acquisition = value(&points, &samples, candidates.len());
        places.into_iter().for_each(|at| acquisition.expect(at));
        Self { candidates, sample, acquisition, counted: since.len() }
    }

    /// What `new` would give, if it takes only counting more of its own candidates as under way.
    pub fn following(mut self, since: &[&Site], sample: PlannedSample) -> Option<Self> {
        for site in since.get(self.counted..).filter(|_| sample == self.sample)? {
            self.acquisition.expect(place_of(site, &self.candidates, sample)?);
        }
        Some(Self { counted: since.len(), ..self })
    }

    /// The most valuable candidate of those at which a sample `is_new`.
    pub fn best(&self, is_new: impl Fn(&[f64]) -> bool) -> Option<Vec<f64>> {
        let at = self.acquisition.best(|at| is_new(&self.candidates[at]))?;
        Some(self.candidates[at].clone())
    }
}
