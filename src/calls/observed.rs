//! One asker's observations, gathered by point.

use hashbrown::HashMap;

use super::{Outcome, StoredCall};
use crate::goal::{Column, Row};
use crate::stats::Moments;

/// The distinct calls at one point.
#[derive(Clone)]
pub struct ObservedPoint {
    pub x: Vec<f64>,
    /// Each with its seed.
    pub calls: Vec<(u32, Outcome)>,
}

impl ObservedPoint {
    pub fn new(x: &[f64], mut calls: Vec<(u32, Outcome)>) -> Self {
        calls.sort_by_key(|&(seed, _)| seed);
        calls.dedup_by_key(|&mut (seed, _)| seed);
        Self { x: x.to_vec(), calls }
    }

    /// The `calls` at one point are side by side.
    pub fn group(calls: &[StoredCall<'_>]) -> Vec<Self> {
        let point = |calls: &[StoredCall<'_>]| {
            Self::new(
                calls[0].x,
                calls.iter().map(|call| (call.seed, call.outcome.clone())).collect(),
            )
        };
        calls.chunk_by(|a, b| a.x == b.x).map(point).collect()
    }

    /// A failed call's stand-in counts in the objective's mean, so it counts here.
    pub fn values(&self, column: Column) -> Vec<f64> {
        let value = |(_, outcome): &(u32, Outcome)| match column {
            Column::Objective => outcome.reading().value(),
            _ => outcome.row()?.get(column).copied(),
        };
        self.calls.iter().filter_map(value).collect()
    }
}

#[derive(Clone, Default)]
pub struct StoredEstimate {
    pub values: Moments,
    /// How many of them stand in for failed calls.
    pub stand_ins: u64,
    /// Of the calls that worked.
    pub sums: Row,
}

#[derive(Default)]
pub(super) struct Observed {
    /// In the order in which they were first observed, which no timing changes.
    points: Vec<PointNotes>,
    places: HashMap<u32, usize>,
}

struct PointNotes {
    point: u32,
    estimate: StoredEstimate,
    calls: Vec<(u32, Outcome)>,
}

impl Observed {
    pub fn add(&mut self, point: u32, seed: u32, outcome: &Outcome) {
        let at = *self.places.entry(point).or_insert(self.points.len());
        if at == self.points.len() {
            self.points.push(PointNotes {
                point,
                estimate: StoredEstimate::default(),
                calls: Vec::new(),
            });
        }
        let PointNotes { estimate, calls, .. } = &mut self.points[at];
        calls.push((seed, outcome.clone()));
        let Some(value) = outcome.reading().value() else { return };
        estimate.values.merge(Moments::single(value));
        estimate.stand_ins += u64::from(outcome.failure().is_some());
        if let Some(row) = outcome.row() {
            estimate.sums.absorb(row, |sum, value| *sum += value);
        }
    }

    pub fn estimate(&self, point: u32) -> Option<StoredEstimate> {
        let estimate = &self.points[*self.places.get(&point)?].estimate;
        (estimate.values.count > 0).then(|| estimate.clone())
    }

    pub fn outcomes(&self, point: u32) -> Vec<Outcome> {
        let calls = self.places.get(&point).map(|&at| self.points[at].calls.clone());
        let distinct = ObservedPoint::new(&[], calls.unwrap_or_default()).calls;
        distinct.into_iter().map(|(_, outcome)| outcome).collect()
    }

    /// `x` gives a point's solution.
    pub fn points<'a>(&self, x: impl Fn(u32) -> &'a [f64]) -> Vec<ObservedPoint> {
        self.points
            .iter()
            .map(|notes| ObservedPoint::new(x(notes.point), notes.calls.clone()))
            .collect()
    }
}
