//! What the data of a `fit` say of each parameter, and whether the model fits them at all.
//!
//! The data are taken as one more run of the model. The names of these fields are the stored format.

mod adequacy;
mod emulator;
mod likelihood;
mod posterior;
mod scatter;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use self::emulator::Emulator;
use self::posterior::Posterior;
use self::scatter::Scatter;
use super::Assessed;
use crate::calls::ObservedPoint;
use crate::goal::{DataPoint, FitData};
use crate::space::Space;
use crate::stats::{Interval, Level, Moments, Statistic};

/// The spread of single runs is shown from this share of them to as far from the top.
pub const SPREAD_TAIL: f64 = 0.05;
/// The data do not bound a parameter whose interval holds this share of its range.
const UNBOUNDED: f64 = 0.8;
/// An end of an interval reaches that of the range if it is nearer than this share of its own width.
const NEAR_THE_END: f64 = 0.05;
/// Two parameters trade off if their plausible values are correlated by this much.
const TRADING: f64 = 0.95;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Calibration {
    /// The numbers that are searched.
    pub parameters: Vec<Parameter>,
    /// Sets of them that can change together at little cost to the fit.
    pub trade_offs: Vec<Vec<String>>,
    /// Why no parameter has an interval, if none can.
    pub obstacle: Option<Obstacle>,
    pub noise: DataNoise,
    /// For each data point, where single runs of the answer lie.
    pub spreads: Vec<Interval>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    pub value: f64,
    /// At 95%. None where the data do not bound it.
    pub interval: Option<Interval>,
    /// Whether each end of that is the end of its range, and so is not set by the data.
    pub at_range: [bool; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Obstacle {
    /// The data lie so many times as far from the means as a run usually does.
    TooFar(f64),
    /// Their residuals follow a pattern.
    Pattern,
    /// A model without noise has no more data than parameters, so nothing shows their error.
    TooFewData,
    /// There are too few stored observations to model, or no model describes the space.
    Unmodelled,
}

/// Where the error of the data is taken from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DataNoise {
    /// The runs, and any `sd` column as far as it says more.
    Runs,
    /// For a model without noise: that column, or else the residuals.
    Stated,
    Residuals,
}

impl Obstacle {
    pub fn is_misfit(self) -> bool {
        matches!(self, Self::TooFar(_) | Self::Pattern)
    }
}

impl Calibration {
    /// Of the `answer`, by its confirmation and by the `stored` observations of the search.
    pub fn of(data: &FitData, space: &Space, answer: &Assessed, stored: &[ObservedPoint]) -> Self {
        let runs = answer.evidence.runs.columns();
        let spread = |point: &DataPoint| {
            let [low, high] = [SPREAD_TAIL, 1.0 - SPREAD_TAIL]
                .map(|share| Statistic::Quantile(share).of(&runs.outputs[point.output]).estimate);
            Interval::new(low, high)
        };
        let numbers = || space.slots().filter(|(_, variable)| variable.domain.is_numeric());
        let mut scatter = Scatter::of(data, runs, numbers().count());
        let mut found = Self {
            parameters: numbers()
                .map(|(slot, variable)| Parameter {
                    name: variable.name.clone(),
                    value: variable.domain.number(answer.x[slot]),
                    interval: None,
                    at_range: [false; 2],
                })
                .collect(),
            trade_offs: Vec::new(),
            obstacle: None,
            noise: scatter.noise,
            spreads: data.points().map(spread).collect(),
        };
        let emulator = Emulator::fit(data, space, &answer.x, &scatter, stored);
        let nearby = emulator.as_ref().map(|emulator| emulator.residuals_near(&scatter));
        scatter.complete(nearby.unwrap_or_default());
        let directions = emulator.as_ref().map(Emulator::directions).unwrap_or_default();
        found.obstacle = adequacy::objection(data, &scatter, &directions);
        let posterior = emulator.as_ref().filter(|_| found.obstacle.is_none());
        match posterior.and_then(|emulator| Posterior::sample(emulator, &directions, &scatter)) {
            Some(posterior) => found.bound(&posterior, space, &answer.x),
            None => found.obstacle = found.obstacle.or(Some(Obstacle::Unmodelled)),
        }
        found
    }

    /// Gives the parameters their intervals, each of which holds the answer `x`.
    fn bound(&mut self, posterior: &Posterior, space: &Space, x: &[f64]) {
        let numbers = space.slots().filter(|(_, variable)| variable.domain.is_numeric());
        for (at, (slot, variable)) in numbers.enumerate() {
            let domain = &variable.domain;
            let own = domain.fraction_of(x[slot]);
            let [low, high] = [Level::USUAL.tail, 1.0 - Level::USUAL.tail]
                .map(|share| Statistic::Quantile(share).of(&posterior.fractions[at]).estimate);
            let (low, high) = (low.min(own), high.max(own));
            let near = NEAR_THE_END * (high - low);
            let is_flat = posterior.flat.iter().flatten().any(|&flat| flat == at);
            if high - low < UNBOUNDED && !is_flat && space.idle_slots(x).all(|idle| idle != slot) {
                let at_range = [low <= near, high >= 1.0 - near];
                let end = |side: usize, fraction: f64| {
                    domain.number(if at_range[side] {
                        domain.ends()[side]
                    } else {
                        domain.at_fraction(fraction)
                    })
                };
                let Parameter { value, .. } = self.parameters[at];
                let interval = Interval::new(end(0, low).min(value), end(1, high).max(value));
                (self.parameters[at].interval, self.parameters[at].at_range) =
                    (Some(interval), at_range);
            }
        }
        let mut sets: Vec<Vec<usize>> =
            posterior.flat.iter().filter(|set| set.len() > 1).cloned().collect();
        for (i, j) in (0..self.parameters.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let is_told = sets.iter().any(|set| set.contains(&i) && set.contains(&j));
            if !is_told
                && correlation(&posterior.fractions[i], &posterior.fractions[j]).abs() > TRADING
            {
                sets.push(vec![i, j]);
            }
        }
        let is_within = |set: &[usize], other: &[usize]| {
            other.len() > set.len() && set.iter().all(|at| other.contains(at))
        };
        let all = sets.clone();
        sets.retain(|set| !all.iter().any(|other| is_within(set, other)));
        sets.dedup();
        let names =
            |set: Vec<usize>| set.into_iter().map(|at| self.parameters[at].name.clone()).collect();
        self.trade_offs = sets.into_iter().map(names).collect();
    }

    /// The keys `parameters` and `fit`.
    pub fn json(&self) -> [(&'static str, Value); 2] {
        let parameters =
            self.parameters.iter().map(|each| (each.name.clone(), json!(each.interval)));
        let fit = json!({
            "misfit": self.obstacle.is_some_and(Obstacle::is_misfit),
            "trade_offs": self.trade_offs,
            "noise": self.noise,
        });
        [("parameters", parameters.collect()), ("fit", fit)]
    }
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let [of_a, of_b] = [a, b].map(Moments::of);
    a.iter().zip(b).map(|(a, b)| (a - of_a.mean) * (b - of_b.mean)).sum::<f64>()
        / (of_a.root * of_b.root)
}
