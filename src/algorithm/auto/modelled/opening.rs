//! The samples that come before any model: a design, and about a good start a search for its scale.

use super::candidates::CandidateSource;
use super::plan::Task;
use super::site::Site;
use super::trust_region::spans_within;
use crate::algorithm::auto::design::{Hypercube, uncovered};
use crate::algorithm::auto::scale::{self, Scale};
use crate::random::RandomKey;
use crate::surrogate::Frame;

/// A trust region about a known start reaches this many steps from it.
const FIRST_RADIUS: f64 = 4.0;

/// What is known of the start.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    /// Nothing.
    Any,
    /// A user gave it, so it may well be good.
    Given,
    /// A direct search ended there, with steps of this share of the ranges.
    Reached(f64),
}

pub struct Opening {
    /// Feasible.
    pub start: Vec<f64>,
    kind: Start,
    /// The rows that were there before it.
    known: usize,
    pub design: Vec<Vec<f64>>,
    /// The points of a whole design that those rows stand in for.
    pub covered: usize,
    key: RandomKey,
}

/// How far an opening has got.
pub enum Progress {
    /// This point is to be sampled next.
    Next(Vec<f64>),
    /// It has so many `rows`, and the first model describes this `frame`.
    Done { rows: usize, frame: Frame, has_good_start: bool },
}

impl Opening {
    /// With a design of `size` points, less those that the `known` rows cover. The start stays in it.
    pub fn new(
        task: Task<'_>,
        start: &[f64],
        kind: Start,
        known: &[Site],
        size: usize,
        key: RandomKey,
    ) -> Self {
        let mut rng = key.rng();
        let frame = Frame::whole(task.space);
        let source = CandidateSource { space: task.space, frame: &frame, centre: start };
        let mut design = vec![start.to_vec()];
        if let Start::Reached(step) = kind {
            design.extend((0..size).map(|_| source.within(step, &mut rng)));
        } else {
            design.push(source.middle(&mut rng));
            design.dedup();
            let rest = size.saturating_sub(design.len());
            let mut hypercube = Hypercube::new(rest as u64, start.len());
            design.extend((0..rest).map(|_| hypercube.draw(task.space, start, &mut rng)));
        }
        let whole = design.len();
        let places: Vec<&[f64]> = known.iter().map(|site| &site.x[..]).collect();
        let rest = uncovered(design.split_off(1), &places, task.space);
        design.extend(rest);
        let covered = whole - design.len();
        Self { start: start.to_vec(), kind, known: known.len(), design, covered, key }
    }

    /// For a planner that goes by the `known` rows alone.
    pub fn without_design(start: &[f64], known: &[Site], key: RandomKey) -> Self {
        let (start, known) = (start.to_vec(), known.len());
        Self { start, kind: Start::Any, known, design: Vec::new(), covered: 0, key }
    }

    /// `asked` counts the `rows`, and the samples under way. The first fit does not wait for the
    /// last `lag` samples of a design.
    pub fn progress(&self, task: Task<'_>, rows: &[Site], asked: usize, lag: usize) -> Progress {
        let size = self.design.len();
        let end = self.known + size;
        if asked < end {
            return Progress::Next(self.design[asked - self.known].clone());
        }
        let lag = lag.min(size / 2);
        let done = |rows: usize, step: Option<f64>, has_good_start: bool| {
            let mut frame = Frame::whole(task.space);
            if let Some(step) = step {
                frame.spans = spans_within(&self.start, FIRST_RADIUS * step, task.space);
            }
            Progress::Done { rows: rows - lag, frame, has_good_start }
        };
        let scores = |rows: &[Site]| -> Vec<_> {
            rows.iter().map(|site| site.score(task.constraints)).collect()
        };
        let design = scores(rows.get(self.known..end - lag).unwrap_or_default());
        let is_good = design.split_first().is_some_and(|(start, others)| {
            start.is_some() && others.iter().all(|other| other.is_none() || start < other)
        });
        match self.kind {
            Start::Reached(step) => return done(end, Some(step), false),
            Start::Given if is_good => {}
            _ => return done(end, None, false),
        }
        let Some(Scale { step, probes }) =
            scale::found(&scores(rows.get(end..).unwrap_or_default()))
        else {
            return Progress::Next(scale::probe(task.space, &self.start, asked - end, self.key));
        };
        // The first design serves if its steps are not far too long.
        if FIRST_RADIUS * step >= 1.0 {
            return done(end + probes, None, true);
        }
        let end = end + probes + size;
        if asked >= end {
            return done(end, Some(step), true);
        }
        let frame = Frame::whole(task.space);
        let source = CandidateSource { space: task.space, frame: &frame, centre: &self.start };
        Progress::Next(source.within(step, &mut self.key.child(asked as u64).rng()))
    }
}
