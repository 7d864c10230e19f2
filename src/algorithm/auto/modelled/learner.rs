//! Keeps the models up to date with the sites, and moves the trust region that they describe.

use super::archive::{Site, Window};
use super::incumbent::Incumbent;
use super::models::{FitRequest, SurrogateModels};
use super::trust_region::{self, Needs, Trust};
use crate::algorithm::auto::setting::Setting;
use crate::surrogate::Frame;

/// At the widest spacing, hyperparameters and the trust region are renewed when the sites have grown by
/// this share of those that are modelled. In between they would hardly change.
const TUNING_GROWTH: f64 = 0.12;
/// Hyperparameters then take so many steps from where they were.
const TUNING_STEPS: usize = 3;
/// A model holds at least this many times the sites that a trust region must, and at least so many.
/// With fewer, each new sample would push out one that told more.
const WINDOW_MULTIPLE: usize = 2;
const SMALLEST_WINDOW: usize = 32;

pub struct Learner {
    first_frame: Frame,
    trust: Trust,
    pub models: Option<SurrogateModels>,
    /// How many sites there were at the last fit, and at the last tuning.
    fitted_at: usize,
    tuned_at: usize,
}

/// When a fit is made.
#[derive(Clone, Copy)]
pub struct FitContext {
    /// The last fits of a plan are tuned in any case, and keep the trust region.
    pub is_closing: bool,
    /// That of the coming samples.
    pub sample_size: u64,
    /// The observations that will confirm the answer.
    pub confirmation: u64,
    /// How far tunings are spaced out, from 0 to 1.
    pub spacing: f64,
}

impl Learner {
    pub fn new(first_frame: Frame) -> Self {
        Self { first_frame, trust: Trust::FULL, models: None, fitted_at: 0, tuned_at: 0 }
    }

    pub fn has_seen(&self, sites: &[Site]) -> bool {
        self.fitted_at == sites.len()
    }

    /// Fits the models to `sites`, of which at least one has values.
    pub fn refit(
        &mut self,
        sites: &mut [Site],
        incumbent: &Incumbent,
        context: FitContext,
        setting: &Setting<'_>,
    ) -> &SurrogateModels {
        let space = setting.space;
        if let Some(models) = &self.models {
            for site in sites[self.fitted_at..].iter_mut().filter(|site| site.has_values()) {
                let trust = self.trust.after(models.check_prediction(site, space));
                self.trust = if models.has_rare_events { Trust::FULL } else { trust };
            }
        }
        let modelled = self.models.as_ref().map_or(0, |models| models.sites.len());
        let due_after = context.spacing * TUNING_GROWTH * modelled as f64;
        let is_due = (sites.len() - self.tuned_at) as f64 >= due_after;
        let frame = match &self.models {
            Some(models) if is_due && !context.is_closing => {
                let needs = Needs {
                    incumbent: &incumbent.x,
                    rival: incumbent.rival.as_deref(),
                    sample_size: context.sample_size,
                    trust: self.trust,
                };
                trust_region::update(models, sites, &needs, space)
            }
            Some(models) => models.frame.clone(),
            None => self.first_frame.clone(),
        };
        let tunes = is_due || context.is_closing;
        let fewest =
            (WINDOW_MULTIPLE * trust_region::fewest_sites(space.dimension())).max(SMALLEST_WINDOW);
        let window = Window::around(&frame, sites, fewest, space);
        let request = FitRequest {
            incumbent: &frame.point(space, &incumbent.x),
            frame,
            steps: if tunes { TUNING_STEPS } else { 0 },
            constraints: setting.constraints,
            confirmation: context.confirmation,
        };
        let models = SurrogateModels::fit(request, &window, sites, self.models.as_ref());
        self.fitted_at = sites.len();
        if tunes {
            self.tuned_at = sites.len();
        }
        self.models.insert(models)
    }
}
