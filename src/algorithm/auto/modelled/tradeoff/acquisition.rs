//! The knowledge gradient of a front: how much more hypervolume the list is expected to have after a
//! sample.
//!
//! Each leader is compared with each candidate that might take its place. Near a leader the hypervolume is
//! about a weighted sum of its losses, so such a comparison has the closed form of one objective.

use super::leaders::{Leaders, expected_losses};
use crate::algorithm::auto::front::WantedFront;
use crate::algorithm::auto::modelled::acquisition::{
    BREADTH, LOOKAHEAD_REPEATS, Valuation, expected_gain, tail,
};
use crate::algorithm::auto::modelled::models::{ModelledConstraint, SurrogateModels};
use crate::algorithm::auto::modelled::site::Response;
use crate::numeric::simd::vectorized;
use crate::surrogate::{JointPosterior, PlannedSample, Point, Surrogate, dot};

/// The slope of a model's units is taken over this step.
const UNIT_STEP: f64 = 1e-3;

/// The place of one leader, and the candidates as its rivals.
struct Place {
    /// What a unit of each loss is worth there.
    weights: Vec<f64>,
    /// How much less hypervolume each candidate would give.
    gaps: Vec<f64>,
}

struct ObjectiveModel {
    posterior: JointPosterior,
    /// A standardized unit at each candidate, as a loss.
    units: Vec<f64>,
    /// How far each candidate lies within any limit, in standardized units.
    room: Option<Vec<f64>>,
}

struct SlackModel {
    posterior: JointPosterior,
    /// How far each candidate lies above the slack that it would need if that were known.
    room: Vec<f64>,
    /// Whether it has what it needs now.
    is_met: Vec<bool>,
}

pub struct FrontAcquisition {
    objectives: Vec<ObjectiveModel>,
    slacks: Vec<SlackModel>,
    /// Empty while no point seems to meet the constraints within the limits.
    places: Vec<Place>,
    success: Vec<f64>,
}

impl FrontAcquisition {
    /// The first `count` points are the candidates, and the very first are the `leaders`.
    pub fn new(
        models: &SurrogateModels,
        wanted: WantedFront,
        leaders: &Leaders,
        points: &[Point],
        planned: &[PlannedSample],
        count: usize,
    ) -> Self {
        let objective = |(model, limit): (&Surrogate, Option<f64>)| {
            let posterior = model.posterior(points, planned);
            let means = || posterior.means[..count].iter();
            let unit = |&mean: &f64| {
                (model.units.restore(mean + UNIT_STEP) - model.units.restore(mean)) / UNIT_STEP
            };
            let room =
                |limit: f64| means().map(|mean| model.units.standardize(limit) - mean).collect();
            ObjectiveModel { units: means().map(unit).collect(), room: limit.map(room), posterior }
        };
        let slack = |constraint: &ModelledConstraint| {
            let posterior = constraint.model.posterior(points, planned);
            let room = (0..count).map(|at| posterior.means[at] - constraint.needed(0.0)).collect();
            let is_met = (0..count)
                .map(|at| posterior.means[at] >= constraint.needed(posterior.sd(at)))
                .collect();
            SlackModel { posterior, room, is_met }
        };
        let losses = expected_losses(models, &points[..count]);
        let place = |place: usize| {
            let (region, own) = (leaders.region_of(place)?, &leaders.losses[place]);
            let (weights, volume) = (region.slopes(own), region.gain(own));
            // A volume is never under 0, however far behind a candidate lies.
            let gap = |losses: &Vec<f64>| {
                (volume - region.gain(losses)).max(dot(&weights, losses) - dot(&weights, own))
            };
            let gaps = losses.iter().map(gap).collect();
            Some(Place { weights, gaps })
        };
        let slacks = models.constraints.iter().filter(|own| own.response != Response::Success);
        Self {
            objectives: models.objectives().zip(wanted.limits()).map(objective).collect(),
            slacks: slacks.map(slack).collect(),
            places: (0..leaders.points.len()).filter_map(place).collect(),
            success: models.success(&points[..count]),
        }
    }

    /// The logarithm of a candidate's chance to meet the constraints within the limits, roughly.
    fn log_chance_of_interest(&self, at: usize) -> f64 {
        let limits =
            self.objectives.iter().filter_map(|own| Some((&own.posterior, own.room.as_ref()?)));
        let all = limits.chain(self.slacks.iter().map(|own| (&own.posterior, &own.room)));
        all.map(|(posterior, room)| {
            libm::log(tail(-room[at] / posterior.sd(at)).max(f64::MIN_POSITIVE))
        })
        .sum()
    }

    /// What a sample at a candidate may add to the hypervolume.
    fn gain(&self, sample: usize) -> f64 {
        let count = self.success.len();
        let shifts_of = |posterior: &JointPosterior| {
            let mut shifts = vec![0.0; count];
            posterior.shifts(sample, LOOKAHEAD_REPEATS, &mut shifts);
            shifts
        };
        let in_losses = |own: &ObjectiveModel| -> Vec<f64> {
            shifts_of(&own.posterior)
                .iter()
                .zip(&own.units)
                .map(|(shift, unit)| shift * unit)
                .collect()
        };
        let shifts: Vec<Vec<f64>> = self.objectives.iter().map(in_losses).collect();
        // A candidate that lacks slack counts by the chance that the sample gives it enough.
        let (mut chances, mut is_barred) = (self.success.clone(), vec![0.0; count]);
        for slack in &self.slacks {
            for (at, shift) in shifts_of(&slack.posterior)
                .into_iter()
                .enumerate()
                .filter(|(at, _)| !slack.is_met[*at])
            {
                let (sd, shift) = (slack.posterior.sd(at), shift.abs().max(f64::MIN_POSITIVE));
                let left = (sd * sd - shift * shift).max(0.0).sqrt();
                chances[at] *= tail((left - slack.room[at]).max(0.0).max(sd - left) / shift);
                is_barred[at] = 1.0;
            }
        }
        let mut gains = vec![0.0; count];
        let gain_at = |(leader, Place { weights, gaps }): (usize, &Place)| {
            gains.fill(0.0);
            vectorized(
                #[inline(always)]
                || {
                    for (shifts, weight) in shifts.iter().zip(weights) {
                        for (variance, shift) in gains.iter_mut().zip(shifts) {
                            let change = weight * (shift - shifts[leader]);
                            *variance += change * change;
                        }
                    }
                    for (((gain, gap), chance), barred) in
                        gains.iter_mut().zip(gaps).zip(&chances).zip(&is_barred)
                    {
                        *gain = chance
                            * (expected_gain(gap.abs(), gain.sqrt()) - barred * gap.min(0.0));
                    }
                },
            );
            gains.iter().copied().fold(0.0, f64::max) + BREADTH * gains.iter().sum::<f64>()
        };
        self.places.iter().enumerate().map(gain_at).sum()
    }
}

impl Valuation for FrontAcquisition {
    fn expect(&mut self, point: usize) {
        self.objectives.iter_mut().for_each(|own| own.posterior.expect(point));
        self.slacks.iter_mut().for_each(|own| own.posterior.expect(point));
    }

    fn best(&self, is_open: impl Fn(usize) -> bool) -> Option<usize> {
        let open = (0..self.success.len()).filter(|&at| self.success[at] > 0.0 && is_open(at));
        let value = |at: usize| match self.places.is_empty() {
            true => libm::log(self.success[at]) + self.log_chance_of_interest(at),
            false => self.success[at] * self.gain(at),
        };
        open.map(|at| (at, value(at))).max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(at, _)| at)
    }
}
