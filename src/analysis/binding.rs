//! What the model expects of the quantity that a constraint bounds, as one variable moves.
//!
//! A wait or a shortage grows steeply as capacity falls, and is never negative. So such a quantity is
//! modelled by its logarithm.

use super::{Effects, Responses, Tried};
use crate::goal::Bounded;
use crate::results::Answer;
use crate::space::Space;
use crate::stats::{Interval, Moments};

/// This share of the limit is added under the logarithm, since a sample may well be 0.
const OFFSET: f64 = 0.1;

/// The quantity at one move.
#[derive(Clone, Copy)]
pub struct Level {
    pub mean: f64,
    pub band: Interval,
}

/// A constraint that holds the answer back.
pub struct Binding {
    /// Its place among the constraints on outputs.
    pub constraint: usize,
    pub bounded: Bounded,
    /// For each of the effects' variables, at each of its moves.
    pub levels: Vec<Vec<Level>>,
}

impl Binding {
    /// None without a good model, or if no move is expected to break it.
    pub fn of(
        constraint: usize,
        space: &Space,
        tried: &Tried<'_>,
        answer: &Answer,
        effects: &Effects<'_>,
    ) -> Option<Self> {
        let standing = answer.assessment()?.constraints.get(constraint)?;
        let bounded = Bounded::by(&standing.text);
        let quantity = |responses: &[Moments]| bounded.at(responses[1 + constraint].mean);
        let own = bounded.at(standing.slack.mean);
        let is_positive = bounded.limit > 0.0
            && own >= 0.0
            && tried
                .samples
                .iter()
                .all(|sample| quantity(&sample.responses) >= -1e-9 * bounded.limit);
        let offset = OFFSET * bounded.limit;
        let scaled =
            |value: f64| if is_positive { libm::log(value.max(0.0) + offset) } else { value };
        let unscaled =
            |value: f64| if is_positive { (libm::exp(value) - offset).max(0.0) } else { value };
        let model = Responses::of_values(
            space,
            tried,
            &answer.x,
            &[&|responses| scaled(quantity(responses))],
        )
        .ok()?;
        // The level at the answer has an error too.
        let ends =
            standing.slack.interval?.ends().map(|slack| scaled(bounded.at(slack)) - scaled(own));
        let (below, above) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let mut levels = Vec::new();
        for effect in &effects.variables {
            let moved = |held: f64| {
                let mut x = answer.x.clone();
                x[effect.slot] = held;
                x
            };
            let points: Vec<Vec<f64>> = effect.moves.iter().map(|step| moved(step.held)).collect();
            let changes =
                model.changes(0, &points.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            let level = |change: super::Change| {
                let centre = scaled(own) + change.mean;
                let band = Interval::new(
                    centre - libm::hypot(change.margin, below),
                    centre + libm::hypot(change.margin, above),
                );
                Level { mean: unscaled(centre), band: band.map(unscaled) }
            };
            levels.push(changes.into_iter().map(level).collect());
        }
        let breaks = |level: &Level| bounded.direction * (level.mean - bounded.limit) < 0.0;
        let binds = levels.iter().any(|levels: &Vec<Level>| levels.iter().any(breaks));
        binds.then_some(Self { constraint, bounded, levels })
    }
}
