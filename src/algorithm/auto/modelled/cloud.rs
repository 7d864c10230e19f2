//! The samples where constraints bind: a *cloud* of points about the incumbent.
//!
//! A plan is cheapest where each variable's last unit buys the same slack, so every slope counts, and
//! each is faint beside the noise. A sample that moves most variables at once tells of them all.

use super::candidates::CandidateSource;
use super::fit::Fit;
use super::plan::Task;
use crate::random::RandomKey;
use crate::surrogate::PlannedSample;

/// A point's steps together raise the Lagrangian by this many times a sample's noise. Shorter ones
/// would show less of the slopes, and longer ones would be harder to model.
const RISE: f64 = 4.0;
/// No number moves further, in half widths of the trust region.
const LONGEST_REACH: f64 = 0.4;
/// So many points are tried for one that is new, and likely to give a value.
const TRIES: u64 = 20;

pub struct Cloud {
    /// That of the samples which it is for.
    pub size: f64,
    reaches: Vec<f64>,
}

impl Cloud {
    pub fn new(task: Task<'_>, fit: &Fit, PlannedSample { size, .. }: PlannedSample) -> Self {
        let (frame, lagrangian) = (&fit.models.frame, fit.lagrangian());
        let centre = frame.point(task.space, &fit.incumbent.x);
        let rise = RISE * lagrangian.noise(&centre) / size.sqrt() / frame.numbers as f64;
        Self { size, reaches: lagrangian.reaches(&centre, rise, LONGEST_REACH) }
    }

    /// Its point with this `number`. Points come in mirrored pairs, whose difference shows the slopes
    /// whatever the curvature.
    pub fn point(
        &self,
        task: Task<'_>,
        fit: &Fit,
        number: u64,
        key: RandomKey,
        is_new: impl Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let (frame, space, centre) = (&fit.models.frame, task.space, &fit.incumbent.x);
        let source = CandidateSource { space, frame, centre };
        let sign = if number.is_multiple_of(2) { 1.0 } else { -1.0 };
        let reaches: Vec<f64> = self.reaches.iter().map(|reach| sign * reach).collect();
        let mut rng = key.child(number / 2).rng();
        let works =
            |x: &[f64]| fit.models.success(&[x, centre].map(|x| frame.point(space, x)))[0] > 0.0;
        (0..TRIES).map(|_| source.around(&reaches, &mut rng)).find(|x| is_new(x) && works(x))
    }
}
