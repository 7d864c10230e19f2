//! The models that keep a composite search within its constraints, and away from failures.

use crate::algorithm::auto::margin::Margin;
use crate::algorithm::auto::modelled::models::USABLE;
use crate::algorithm::auto::modelled::plan::{Plan, Task};
use crate::algorithm::auto::modelled::site::{Response, Site};
use crate::surrogate::{Datum, FitGoal, Focus, Frame, Memo, Point, Prediction, Surrogate};

/// A point is worth a sample if its slack is within so many standard deviations of holding.
const HOPEFUL_DEVIATIONS: f64 = 2.0;

/// A slack, or the chance of giving a value, which has to stay above a threshold.
pub struct Guard {
    pub response: Response,
    model: Surrogate,
    threshold: f64,
    margin: Option<Margin>,
}

impl Guard {
    /// To the `rows` in a `window`, each of which is there with its point.
    pub fn fit(
        response: Response,
        (task, plan, frame): (Task<'_>, Plan, &Frame),
        rows: &[Site],
        window: &[(usize, Point)],
        earlier: Option<&Self>,
        steps: usize,
    ) -> Self {
        let datum = |(at, point): &(usize, Point)| {
            let size = if response == Response::Success { 1.0 } else { rows[*at].size as f64 };
            Some(Datum {
                point: point.clone(),
                value: rows[*at].value(response)?,
                size,
                scenarios: None,
                memo: Memo::default(),
            })
        };
        let mut data: Vec<Datum> = window.iter().filter_map(datum).collect();
        let model = Surrogate::fit(
            frame,
            &mut data,
            FitGoal::of(Focus::Zero),
            earlier.map(|own| &own.model),
            steps,
        );
        let highest = (0..data.len()).map(|at| model.fitted(at)).fold(f64::MIN, f64::max);
        let Response::Mean(at) = response else {
            let threshold =
                model.units.standardize(USABLE * model.units.restore(highest).clamp(0.0, 1.0));
            return Self { response, model, threshold, margin: None };
        };
        let threshold = model.units.standardize(0.0);
        let noise = if task.noisy { model.noise(&data[data.len() - 1].point).whole } else { 0.0 };
        let margin = Margin::new(
            noise,
            highest - threshold,
            task.constraints[at - 1].tail,
            plan.confirmation,
        );
        Self { response, model, threshold, margin: Some(margin) }
    }
}

/// By how much each of the `points` falls short of the `guards`. A `cautious` one needs their margins.
pub fn shortfalls(guards: &[Guard], points: &[Point], cautious: bool) -> Vec<f64> {
    let mut sums = vec![0.0; points.len()];
    for Guard { model, threshold, margin, .. } in guards {
        for (sum, Prediction { mean, sd }) in sums.iter_mut().zip(model.predict(points)) {
            let needed = margin.map_or(0.0, |margin| {
                if cautious { margin.needed(sd) } else { -HOPEFUL_DEVIATIONS * sd }
            });
            let short = (threshold + needed - mean).max(0.0);
            *sum += short * short;
        }
    }
    sums
}
