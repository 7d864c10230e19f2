//! A study's rows as `auto` takes them, and how its budget is shared.

use crate::algorithm::{Batches, Experience, StudyPlan};
use crate::calls::{Book, BookedCall, ObservedPoint, Outcome, Role, StoredCall};
use crate::diagnostics::Result;
use crate::problem::Instance;
use crate::random::{Choice, Purpose, RandomKey, Stream};
use crate::runner::ConfirmationSize;
use crate::runner::start::find_start;
use crate::sampler::{Budget, Channel, Reading, Sampler};
use crate::space::PointIndex;
use crate::spec::{CheckedSpec, Design};
use crate::supervision::Control;

pub struct Search<'a> {
    experiment: &'a CheckedSpec,
    pub design: &'a Design,
    pub problem: &'a Instance,
    pub book: &'a Book,
    /// Each once: earlier data in an order that their files' does not change, and then by call.
    pub points: Vec<ObservedPoint>,
    earlier: usize,
    control: Control,
}

/// A hash of a point.
pub fn key_of(x: &[f64]) -> u64 {
    x.iter().fold(RandomKey::of(0, 0), |key, value| key.child(value.to_bits())).word(0)
}

impl<'a> Search<'a> {
    pub fn new(experiment: &'a CheckedSpec, book: &'a Book) -> Self {
        let problem = &experiment.problems[0];
        let mut index = PointIndex::of_any_points(&problem.facts.space);
        let mut points: Vec<ObservedPoint> = Vec::new();
        let mut add = |x: &[f64], seed: u32, outcome: &Outcome, is_call: bool| {
            let at = index.insert(x);
            points.resize_with(index.len(), || ObservedPoint { x: x.to_vec(), calls: Vec::new() });
            // Without noise a point has one value, and a call's counts before that of earlier data.
            if problem.is_deterministic() && is_call {
                points[at].calls.clear();
            }
            points[at].calls.push((seed, outcome.clone()));
            points.len()
        };
        let mut rows: Vec<_> = book.earlier_runs().collect();
        rows.sort_by_cached_key(|(x, _, outcome)| {
            (key_of(x), outcome.reading().value().map(f64::to_bits))
        });
        let earlier =
            rows.into_iter().fold(0, |_, (x, seed, outcome)| add(x, seed, outcome, false));
        for (call, (x, outcome)) in book.calls.iter().filter_map(|call| Some((call, call.run()?))) {
            add(x, call.asked.seed, outcome, true);
        }
        let design = &experiment.design;
        Self { experiment, design, problem, book, points, earlier, control: Control::default() }
    }

    /// The points without earlier data, which have no part in a confirmation.
    pub fn called_points(&self) -> Vec<ObservedPoint> {
        let stored = |call: &'a BookedCall| {
            call.run().map(|(x, outcome)| StoredCall { x, seed: call.asked.seed, outcome })
        };
        let mut calls: Vec<StoredCall<'_>> = self.book.calls.iter().filter_map(stored).collect();
        calls.sort_by(|a, b| a.x.partial_cmp(b.x).unwrap_or(std::cmp::Ordering::Equal));
        ObservedPoint::group(&calls)
    }

    /// It reaches no simulator.
    pub fn channel(&self) -> Channel<'_> {
        Channel { problem: self.problem, control: &self.control, ledger: None }
    }

    pub fn stream(&self, purpose: Purpose) -> Stream {
        Stream::new(self.design.seed, 0, purpose)
    }

    /// The rows that a budget leaves to the search. Without noise, a confirmation takes only what it lacks.
    pub fn share(&self) -> Option<u64> {
        let info = &self.design.problems[0];
        let ConfirmationSize { points, each } = ConfirmationSize::in_design(self.design, info);
        let confirming = each.filter(|_| info.is_sampled()).map_or(0, |each| each * points);
        Some(self.design.budget?.saturating_sub(confirming))
    }

    /// Has `auto` look at all rows.
    pub fn with_batches<T>(&self, work: impl FnOnce(Batches<'_>) -> T) -> Result<T> {
        let (info, cell) = (&self.design.problems[0], &self.experiment.cells[0]);
        let (facts, seed) = (&self.problem.facts, self.design.seed);
        let start = find_start(None, cell, &facts.space, (seed, 0), |_, _| Ok(Reading::Value(())))?;
        let ConfirmationSize { points, each } = ConfirmationSize::in_design(self.design, info);
        let plan = StudyPlan {
            start: &start,
            is_start_given: cell.start.is_some(),
            search: self.share(),
            confirming: each.unwrap_or(0),
            front_size: (points - u64::from(info.baseline.is_some())) as usize,
            key: RandomKey::of(seed, 0).child(Choice::Proposal as u64),
        };
        let searching = || self.book.calls.iter().filter(|call| call.asked.look.is_none());
        let experience = Experience {
            points: &self.points,
            earlier: self.earlier,
            asked: searching().map(|call| &call.asked.x[..]).collect(),
            open: searching()
                .filter(|call| call.told.is_none())
                .map(|call| &call.asked.x[..])
                .collect(),
        };
        let channel = self.channel();
        let stream = self.stream(Purpose::Search);
        let mut sampler = Sampler::new(&channel, stream, Role::Search, Budget::new(None, None));
        Ok(work(Batches::new(facts, &plan, experience, &mut sampler)))
    }

    pub fn is_open(&self, x: &[f64]) -> bool {
        self.book.calls.iter().any(|call| call.told.is_none() && call.asked.x == x)
    }

    /// What a call has given at `x`, whatever it was asked for.
    pub fn called_at(&self, x: &[f64]) -> Option<&'a Outcome> {
        self.book.calls.iter().find_map(|call| Some(call.run().filter(|(own, _)| *own == x)?.1))
    }
}
