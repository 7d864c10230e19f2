//! Gaussian processes of the loss and of the slacks, and how well each predicts what it has not seen.

use std::collections::HashMap;
use std::f64::consts::FRAC_1_SQRT_2;

use rayon::prelude::*;

use super::{Change, Tried};
use crate::space::Space;
use crate::stats::Moments;
use crate::surrogate::{
    Datum, FitGoal, Focus, Frame, MOST_COORDINATES, Memo, Point, Surrogate, coordinates_in,
    selection,
};

const MOST_FITTED_SAMPLES: usize = 320;
/// Cross-validation says little with fewer.
const FEWEST_TO_VALIDATE: usize = 12;
const MOST_SLACKS: usize = 4;
/// A second fit starts from the noise that the first has found.
const FITS: usize = 2;
const FIT_STEPS: usize = 12;
/// A model must explain this share of the variation.
const GOOD_SHARE: f64 = 0.3;
/// And that share times the samples must reach this, as tuning alone explains a few samples' worth.
const GOOD_SAMPLES: f64 = 10.0;

/// A model trusts its own shape and length scales too much. So a band spans this many of its standard
/// errors, and this many times the amount by which models of half the samples differ from it.
const BAND_ERRORS: f64 = 3.0;
const BAND_DISAGREEMENTS: f64 = 2.0;

/// Squared errors under this, of standardized values, are those of rounding.
const FLAT: f64 = 1e-8;

/// Why there is no model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unmodelled {
    Permutation,
    Alternatives,
    TooManyVariables,
    TooFewSamples,
}

#[derive(Debug, Clone, Copy)]
pub struct Fit {
    /// Of the variation among samples, each left out in turn: 1 is perfect, and 0 is no better than
    /// ignoring the variables.
    pub explained: f64,
    pub samples: usize,
}

impl Fit {
    pub fn is_good(self) -> bool {
        self.explained >= GOOD_SHARE && self.explained * self.samples as f64 >= GOOD_SAMPLES
    }
}

/// Something of a sample's loss and slacks.
type Value<'a> = &'a (dyn Fn(&[Moments]) -> f64 + Sync);

pub struct Responses<'a> {
    space: &'a Space,
    frame: Frame,
    answer: Point,
    /// Of the loss.
    pub fit: Fit,
    /// The loss and then the first slacks. None where the fit is poor.
    models: Vec<Option<Response>>,
}

struct Response {
    whole: Surrogate,
    /// Each is fitted by itself, to every other sample.
    halves: [Surrogate; 2],
}

impl<'a> Responses<'a> {
    pub fn of(space: &'a Space, tried: &Tried<'_>, answer: &[f64]) -> Result<Self, Unmodelled> {
        let count =
            tried.points.first().map_or(1, |first| first.responses.len().min(1 + MOST_SLACKS));
        let means: Vec<_> =
            (0..count).map(|at| move |responses: &[Moments]| responses[at].mean).collect();
        Self::of_values(
            space,
            tried,
            answer,
            &means.iter().map(|mean| mean as Value<'_>).collect::<Vec<_>>(),
        )
    }

    /// With a model for each of some `values` of a sample. The first stands for the loss.
    pub(super) fn of_values(
        space: &'a Space,
        tried: &Tried<'_>,
        answer: &[f64],
        values: &[Value<'_>],
    ) -> Result<Self, Unmodelled> {
        match coordinates_in(space) {
            _ if space.row_labels().is_some() => return Err(Unmodelled::Alternatives),
            None => return Err(Unmodelled::Permutation),
            Some(count) if count > MOST_COORDINATES => return Err(Unmodelled::TooManyVariables),
            _ if tried.samples.len() < FEWEST_TO_VALIDATE || tried.observed().count() < 2 => {
                return Err(Unmodelled::TooFewSamples);
            }
            _ => {}
        }
        let frame = Frame::whole(space);
        let x = |sample: usize| tried.points[tried.samples[sample].point].x;
        let coordinates = |sample| {
            let mut coordinates = Vec::new();
            frame.locate(space, x(sample), &mut coordinates);
            coordinates
        };
        let chosen = selection::choose(tried.samples.len(), MOST_FITTED_SAMPLES, coordinates);
        let mut sharers: HashMap<u64, usize> = HashMap::new();
        chosen.iter().for_each(|&at| *sharers.entry(tried.samples[at].scenarios).or_default() += 1);
        let model = |value: &Value<'_>| {
            let datum = |&at: &usize| {
                let sample = &tried.samples[at];
                let (count, value) = (sample.responses[0].count, value(&sample.responses));
                let scenarios = Some(sample.scenarios).filter(|code| sharers[code] > 1);
                Datum {
                    point: frame.point(space, x(at)),
                    value,
                    size: count as f64,
                    scenarios,
                    memo: Memo::default(),
                }
            };
            fitted(&frame, &chosen.iter().map(datum).collect::<Vec<_>>())
        };
        let (models, fits): (Vec<_>, Vec<_>) = values.par_iter().map(model).unzip();
        Ok(Self { space, answer: frame.point(space, answer), frame, fit: fits[0], models })
    }

    /// How the loss, or a slack after it, differs at each of some points from the answer. None
    /// without a good model.
    pub fn changes(&self, response: usize, points: &[&[f64]]) -> Option<Vec<Change>> {
        let model = self.models.get(response)?.as_ref()?;
        let points: Vec<Point> = points.iter().map(|x| self.frame.point(self.space, x)).collect();
        let changes = |model: &Surrogate| -> Vec<Change> {
            let contrasts = model.contrasts(&self.answer, &points).into_iter();
            let scale = model.units.scale;
            contrasts
                .map(|found| Change {
                    mean: scale * found.mean,
                    margin: BAND_ERRORS * scale * found.sd,
                })
                .collect()
        };
        let [first, second] = model.halves.each_ref().map(changes);
        let widened = |(at, Change { mean, margin }): (usize, Change)| {
            let disagreement =
                libm::hypot(first[at].mean - mean, second[at].mean - mean) * FRAC_1_SQRT_2;
            Change { mean, margin: libm::hypot(margin, BAND_DISAGREEMENTS * disagreement) }
        };
        Some(changes(&model.whole).into_iter().enumerate().map(widened).collect())
    }
}

fn model_of(frame: &Frame, mut data: Vec<Datum>) -> Surrogate {
    let goal = FitGoal::of(Focus::All);
    let mut model = Surrogate::fit(frame, &mut data, goal, None, FIT_STEPS);
    for _ in 1..FITS {
        model = Surrogate::fit(frame, &mut data, goal, Some(&model), FIT_STEPS);
    }
    model
}

fn fitted(frame: &Frame, data: &[Datum]) -> (Option<Response>, Fit) {
    let half =
        |first: usize| model_of(frame, data.iter().skip(first).step_by(2).cloned().collect());
    let (model, halves) = rayon::join(|| model_of(frame, data.to_vec()), || [0, 1].map(half));
    let values: Vec<f64> = data.iter().map(|datum| model.units.standardize(datum.value)).collect();
    let scenarios: Vec<Option<u64>> = data.iter().map(|datum| datum.scenarios).collect();
    // Where most samples share their noise, the few that do not would swamp the comparison.
    let are_shared = 2 * scenarios.iter().flatten().count() >= data.len();
    let squares = |errors: Vec<f64>| -> f64 {
        let counted = errors.iter().zip(&scenarios).filter(|(_, own)| own.is_some() || !are_shared);
        counted.map(|(error, _)| error * error).sum()
    };
    let blind = squares(blind_errors(&values, &scenarios));
    let explained =
        if blind > FLAT { (1.0 - squares(model.held_out_errors()) / blind).max(0.0) } else { 0.0 };
    let fit = Fit { explained, samples: data.len() };
    (fit.is_good().then_some(Response { whole: model, halves }), fit)
}

/// The errors of predicting each value without the variables. That prediction may use the
/// other values on the same scenarios, or else common noise would pass for a good fit.
fn blind_errors(values: &[f64], scenarios: &[Option<u64>]) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    let mut errors = Vec::new();
    let mut hints = Vec::new();
    for (at, value) in values.iter().enumerate() {
        let overall = (total - value) / (values.len() - 1) as f64;
        let shares = |other: &usize| {
            *other != at && scenarios[at].is_some() && scenarios[*other] == scenarios[at]
        };
        let sharing: Vec<f64> =
            (0..values.len()).filter(shares).map(|other| values[other]).collect();
        errors.push(value - overall);
        hints.push(if sharing.is_empty() { 0.0 } else { crate::stats::mean(&sharing) - overall });
    }
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let weight =
        (product(&errors, &hints) / product(&hints, &hints).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    errors.iter().zip(&hints).map(|(error, hint)| error - weight * hint).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_that_samples_share_is_no_variation_to_explain() {
        let values = [1.0, 1.0, -1.0, -1.0];
        let shared = blind_errors(&values, &[Some(1), Some(1), Some(2), Some(2)]);
        assert!(shared.iter().all(|error| error.abs() < 1e-12));
        assert!(
            blind_errors(&values, &[None; 4])
                .iter()
                .all(|error| (error.abs() - 4.0 / 3.0).abs() < 1e-12)
        );
    }
}
