//! All that a composite search believes after some rows: models of the objective's terms and of any
//! constraints, their trust region, and the point that they like best.

use super::guard::{Guard, shortfalls};
use super::newton::{Curvature, descend};
use super::surface::Surface;
use crate::algorithm::auto::modelled::candidates::CandidateSource;
use crate::algorithm::auto::modelled::merit::Merit;
use crate::algorithm::auto::modelled::plan::{Plan, Task};
use crate::algorithm::auto::modelled::site::{Response, Site};
use crate::algorithm::auto::modelled::trust_region::{fewest_sites, spans_around};
use crate::random::Rng;
use crate::surrogate::{Frame, OutputModels, OutputSample, Point, Prediction};

/// The most sites in a model, whose work grows with the cube of that. The latest are kept.
const MOST_SITES: usize = 300;
/// A fit is due when the rows have grown by a share between these. That rises once the models hold
/// more than so many data in all, as their work does.
const LEAST_GROWTH: f64 = 0.05;
const MOST_GROWTH: f64 = 0.2;
const FEW_DATA: f64 = 600.0;
/// Hyperparameters take so many steps from where they were, and so many in a first or closing fit.
const TUNING_STEPS: usize = 2;
const THOROUGH_STEPS: usize = 8;
/// The trust region holds the sites whose loss exceeds the best by under so many times what the noise of
/// one observation adds. Far sites show the slopes, and each output is far simpler than the loss.
const NOISE_MULTIPLE: f64 = 150.0;
/// Descents start from so many of the best sites.
const STARTS: usize = 3;
/// Where they do not suffice, random steps follow: so many rounds of so many, from this length in shares
/// of the trust region, and shorter by this factor in each round.
const ROUNDS: u32 = 12;
const TRIES: usize = 20;
const FIRST_LENGTH: f64 = 0.2;
const SHORTENING: f64 = 0.6;

pub struct Belief<'a> {
    /// How many rows it has seen.
    pub rows: usize,
    pub surface: Surface<'a>,
    pub guards: Vec<Guard>,
    /// The sites with values that the models hold, best first, each with its expected loss.
    pub ranking: Vec<(usize, f64)>,
    pub incumbent: Vec<f64>,
    /// The loss about the incumbent, as a function of the components.
    pub curvature: Curvature,
    /// The best site.
    pub answer: Vec<f64>,
}

impl<'a> Belief<'a> {
    /// None if no row has values.
    pub fn new(
        task: Task<'a>,
        plan: Plan,
        frame: Frame,
        rows: &[Site],
        earlier: Option<&Self>,
    ) -> Option<Self> {
        Self::fit(task, plan, frame, rows, earlier, TUNING_STEPS)
    }

    /// How many rows the next fit has.
    pub fn next_due(&self) -> usize {
        let data = (self.surface.models.components.len() * self.ranking.len()) as f64;
        let growth = (LEAST_GROWTH * data / FEW_DATA).clamp(LEAST_GROWTH, MOST_GROWTH);
        self.rows + 1 + (growth * self.rows as f64) as usize
    }

    pub fn next(&self, plan: Plan, rows: &[Site]) -> Option<Self> {
        Self::new(self.surface.task, plan, self.trust_region(rows), rows, Some(self))
    }

    pub fn closing(&self, plan: Plan, rows: &[Site]) -> Option<Self> {
        Self::fit(
            self.surface.task,
            plan,
            self.surface.frame.clone(),
            rows,
            Some(self),
            THOROUGH_STEPS,
        )
    }

    fn fit(
        task: Task<'a>,
        plan: Plan,
        frame: Frame,
        rows: &[Site],
        earlier: Option<&Self>,
        steps: usize,
    ) -> Option<Self> {
        let window = window(task, &frame, rows)?;
        let valued = || window.iter().filter(|(at, _)| rows[*at].has_values());
        let sample = |(at, point): &(usize, Point)| OutputSample {
            point: point.clone(),
            size: rows[*at].size as f64,
            values: &rows[*at].terms,
        };
        let samples: Vec<OutputSample<'_>> = valued().map(sample).collect();
        let models = OutputModels::fit(
            &frame,
            &samples,
            earlier.map(|earlier| &earlier.surface.models),
            steps,
        );
        let has_failures = samples.len() < window.len();
        let responses = (1..=task.constraints.len())
            .map(Response::Mean)
            .chain(has_failures.then_some(Response::Success));
        let guard = |response: Response| {
            let earlier = earlier
                .and_then(|earlier| earlier.guards.iter().find(|own| own.response == response));
            let steps = if earlier.is_some() { steps } else { THOROUGH_STEPS };
            Guard::fit(response, (task, plan, &frame), rows, &window, earlier, steps)
        };
        let guards = responses.map(guard).collect();
        let sites: Vec<usize> = valued().map(|(at, _)| *at).collect();
        let start = earlier.map_or(&rows[sites[0]].x, |earlier| &earlier.incumbent);
        let mut belief = Self {
            rows: rows.len(),
            surface: Surface { task, distance: task.distance?, frame, models },
            guards,
            ranking: Vec::new(),
            incumbent: start.clone(),
            curvature: Curvature::default(),
            answer: Vec::new(),
        };
        belief.settle(&sites, rows, &mut plan.key.child(rows.len() as u64).rng());
        Some(belief)
    }

    /// Ranks the `sites`, and finds the incumbent from the best of them and from the one before.
    fn settle(&mut self, sites: &[usize], rows: &[Site], rng: &mut Rng) {
        self.curvature = Curvature::at(&self.surface, &self.incumbent);
        let points: Vec<&[f64]> = sites.iter().map(|&at| &rows[at].x[..]).collect();
        let mut ranking: Vec<(usize, Merit)> =
            sites.iter().copied().zip(self.merits(&points)).collect();
        ranking.sort_by(|(_, a), (_, b)| a.order(b));
        self.ranking = ranking.iter().map(|(at, merit)| (*at, merit.loss)).collect();
        self.answer = rows[ranking[0].0].x.clone();
        let starts = ranking.iter().take(STARTS).map(|(at, _)| &rows[*at].x[..]);
        let mut ends: Vec<Vec<f64>> = starts
            .chain([&self.incumbent[..]])
            .flat_map(|start| descend(&self.surface, &self.curvature, start, &[]))
            .collect();
        // Newton's steps know nothing of constraints, choices or whole numbers.
        for round in 0..if self.is_smooth() { 1 } else { ROUNDS } {
            self.incumbent = self.best_of(&ends).to_vec();
            let source = CandidateSource {
                space: self.surface.task.space,
                frame: &self.surface.frame,
                centre: &self.incumbent,
            };
            let length = FIRST_LENGTH * libm::pow(SHORTENING, f64::from(round));
            ends = (0..TRIES).map(|_| source.near(&self.incumbent, length, rng)).collect();
            ends.push(self.incumbent.clone());
        }
        self.curvature = Curvature::at(&self.surface, &self.incumbent);
    }

    fn is_smooth(&self) -> bool {
        let space = self.surface.task.space;
        self.guards.is_empty()
            && space.is_unconstrained()
            && space.all(|domain| domain.size().is_none())
    }

    /// Of one point or more. Their loss is the expected one, so it pays for what the models do not know.
    fn merits(&self, points: &[&[f64]]) -> Vec<Merit> {
        let encoded: Vec<Point> = points.iter().map(|x| self.surface.point(x)).collect();
        let each = points.iter().zip(self.surface.models.predict(&encoded)).zip(shortfalls(
            &self.guards,
            &encoded,
            true,
        ));
        let merit = |((x, components), shortfall): ((&&[f64], Vec<Prediction>), f64)| {
            let means: Vec<f64> = components.iter().map(|each| each.mean).collect();
            let doubt = self.curvature.rise(components.iter().map(|each| each.sd));
            Merit { shortfall, loss: self.surface.loss(x, &means) + doubt }
        };
        each.map(merit).collect()
    }

    fn best_of<'p>(&self, points: &'p [Vec<f64>]) -> &'p [f64] {
        let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        let merits = self.merits(&points).into_iter().zip(&points);
        merits.min_by(|(a, _), (b, _)| a.order(b)).map_or(points[0], |(_, x)| x)
    }

    /// What the noise of one observation adds to the loss at the incumbent.
    fn noise(&self) -> f64 {
        let point = self.surface.point(&self.incumbent);
        self.curvature
            .rise(self.surface.models.components.iter().map(|model| model.noise(&point).whole))
    }

    /// The next box. It holds the best sites, and all that the noise does not tell far apart from them.
    fn trust_region(&self, rows: &[Site]) -> Frame {
        let space = self.surface.task.space;
        let highest = self.ranking[0].1 + NOISE_MULTIPLE * self.noise();
        let fewest = fewest_sites(space.dimension());
        let kept = self
            .ranking
            .iter()
            .enumerate()
            .filter(|(rank, (_, loss))| *rank < fewest || *loss <= highest);
        let inside: Vec<&[f64]> = kept.map(|(_, (at, _))| &rows[*at].x[..]).collect();
        let product = |a: &[f64], b: &[f64]| self.curvature.product(a, b);
        let mut frame =
            self.surface.models.aligned(&self.surface.frame, space, &self.incumbent, product);
        if rows.len() < fewest {
            frame = self.surface.frame.clone();
        }
        frame.spans = spans_around(&self.incumbent, &inside, &frame, space);
        frame
    }
}

/// The sites in and about the `frame`, with their points. None if no row has values.
fn window(task: Task<'_>, frame: &Frame, rows: &[Site]) -> Option<Vec<(usize, Point)>> {
    let mut sites: Vec<(usize, Point)> =
        rows.iter().map(|site| frame.point(task.space, &site.x)).enumerate().collect();
    let remoteness =
        |point: &Point| point.coordinates.iter().fold(0.0, |most, u| u.abs().max(most));
    let mut distances: Vec<f64> = sites
        .iter()
        .filter(|(at, _)| rows[*at].has_values())
        .map(|(_, point)| remoteness(point))
        .collect();
    distances.sort_by(f64::total_cmp);
    let fewest = 3 * fewest_sites(task.space.dimension()) / 2;
    let reach = distances.get(fewest).or(distances.last())?.max(1.0);
    sites.retain(|(_, point)| remoteness(point) <= reach);
    let valued = sites.iter().rposition(|(at, _)| rows[*at].has_values())?;
    sites.drain(..sites.len().saturating_sub(MOST_SITES).min(valued));
    Some(sites)
}
