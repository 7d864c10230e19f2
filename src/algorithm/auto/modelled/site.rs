//! A *site* is one sample at one point: a row of what a model-based search knows.

use crate::algorithm::auto::front::{Standing, WantedFront};
use crate::goal::{OutputConstraint, Score};
use crate::sampler::Taken;
use crate::stats::Moments;

/// What a model describes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Response {
    /// A place among a site's responses.
    Mean(usize),
    /// 1 where the simulator gave a value, and else 0.
    Success,
}

#[derive(Clone)]
pub struct Site {
    pub x: Vec<f64>,
    pub size: u64,
    /// Equal for sites that share their scenarios.
    pub scenarios: Option<u64>,
    /// The loss, each constraint's slack, and the loss in any further objective. Empty while the sample is under way, or if no call
    /// gave a value.
    pub responses: Vec<Moments>,
    /// The estimate of each of the objective's terms, if it is a figure.
    pub terms: Vec<f64>,
}

impl Site {
    pub fn new(x: Vec<f64>, size: u64, scenarios: Option<u64>) -> Self {
        Self { x, size, scenarios, responses: Vec::new(), terms: Vec::new() }
    }

    pub fn fill(&mut self, losses: Moments, slacks: &[Moments]) {
        // The mean of only some scenarios does not share the noise of all.
        self.scenarios = self.scenarios.filter(|_| losses.count == self.size);
        self.size = losses.count;
        self.responses = [&[losses], slacks].concat();
    }

    /// Adds what a figure or a `front` needs, once it is filled.
    pub fn add_details(&mut self, Taken { row, terms, .. }: Taken, front: Option<WantedFront>) {
        self.terms = terms;
        self.responses.extend(front.into_iter().flat_map(|wanted| wanted.further_losses(&row)));
    }

    pub fn has_values(&self) -> bool {
        !self.responses.is_empty()
    }

    pub fn losses(&self) -> Option<Moments> {
        self.responses.first().copied()
    }

    /// The standard error of its mean loss, as far as it shows one.
    pub fn error(&self) -> f64 {
        self.losses().and_then(|losses| losses.se()).unwrap_or(0.0)
    }

    pub fn score(&self, constraints: &[OutputConstraint]) -> Option<Score> {
        let (loss, slacks) = self.responses.split_first()?;
        let slacks = slacks.iter().take(constraints.len());
        Some(Score::new(constraints, loss.mean, slacks.map(|slack| slack.mean)))
    }

    /// With several objectives.
    pub fn standing(&self, constraints: &[OutputConstraint]) -> Option<Standing> {
        let Score { violation, loss } = self.score(constraints)?;
        let further = self.responses[1 + constraints.len()..].iter().map(|losses| losses.mean);
        Some(Standing { losses: [loss].into_iter().chain(further).collect(), violation })
    }

    pub fn value(&self, response: Response) -> Option<f64> {
        match response {
            Response::Mean(at) => self.responses.get(at).map(|response| response.mean),
            Response::Success => Some(f64::from(self.has_values())),
        }
    }
}
