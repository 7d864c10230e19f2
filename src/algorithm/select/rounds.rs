//! The rounds of a selection that are under way. Later ones are asked for before earlier ones are
//! in, which keeps workers busy, and each is handed over whole and in order.

use std::collections::VecDeque;

use crate::diagnostics::Result;
use crate::sampler::{Reading, Requests, Sample, Sampler};
use crate::stats::Moments;

pub struct SelectionRound {
    pub batches: u64,
    /// For each design, the sum of its losses.
    pub sums: Vec<f64>,
    /// Its requests that have not been answered.
    open: usize,
}

#[derive(Clone, Copy)]
pub struct DesignSample {
    pub design: usize,
    pub sample: Sample,
    /// Counts from the first round of all.
    round: usize,
}

#[derive(Default)]
pub struct Rounds {
    pub requests: Requests,
    under_way: VecDeque<SelectionRound>,
    handed_over: usize,
    unasked: VecDeque<DesignSample>,
    asked: VecDeque<DesignSample>,
}

impl Rounds {
    /// Adds a round with a sample for each of some of `count` designs.
    pub fn plan(
        &mut self,
        batches: u64,
        count: usize,
        samples: impl Iterator<Item = (usize, Sample)>,
    ) {
        let round = self.handed_over + self.under_way.len();
        let before = self.unasked.len();
        self.unasked.extend(samples.map(|(design, sample)| DesignSample { design, sample, round }));
        self.under_way.push_back(SelectionRound {
            batches,
            sums: vec![0.0; count],
            open: self.unasked.len() - before,
        });
    }

    pub fn is_all_asked(&self) -> bool {
        self.unasked.is_empty()
    }

    /// Asks for the next sample, unless there is none or the budget cannot pay for it.
    pub fn ask(&mut self, designs: &[Vec<f64>], sampler: &mut Sampler<'_>) -> Result<bool> {
        let Some(request) =
            self.unasked.pop_front_if(|next| next.sample.size <= sampler.budget.remaining())
        else {
            return Ok(false);
        };
        self.requests.ask(sampler, &designs[request.design], request.sample)?;
        self.asked.push_back(request);
        Ok(true)
    }

    /// Waits for the oldest sample, if any is under way. Calls that failed are made up for on
    /// scenarios of that design's own, so that every sum has as many terms.
    pub fn take(
        &mut self,
        sampler: &mut Sampler<'_>,
    ) -> Result<Option<(DesignSample, Reading<Moments>)>> {
        let Some(request) = self.asked.pop_front() else { return Ok(None) };
        let reading = self.requests.take(sampler)?.map(|taken| taken.row.objective);
        let losses = reading.value().unwrap_or_default();
        let round = &mut self.under_way[request.round - self.handed_over];
        round.sums[request.design] += losses.mean * losses.count as f64;
        match request.sample.size - losses.count {
            0 => round.open -= 1,
            size => {
                let sample = Sample { first: sampler.reserve(size), size };
                self.unasked.push_front(DesignSample { sample, ..request });
            }
        }
        Ok(Some((request, reading)))
    }

    /// Gives up what has not been asked for yet of the designs that are out.
    pub fn cancel(&mut self, is_out: impl Fn(usize) -> bool) {
        self.unasked.retain(|request| {
            let round = &mut self.under_way[request.round - self.handed_over];
            round.open -= usize::from(is_out(request.design));
            !is_out(request.design)
        });
    }

    /// The oldest round, if it is complete.
    pub fn hand_over(&mut self) -> Option<SelectionRound> {
        let round = self.under_way.pop_front_if(|round| round.open == 0)?;
        self.handed_over += 1;
        Some(round)
    }
}
