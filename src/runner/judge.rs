//! Judges solutions: by their exact value, or else on scenarios that no search sees.

use crate::control::Control;
use crate::error::Result;
use crate::problem::{Instance, Noise};
use crate::random::Stream;
use crate::sampler::{Sample, Sampler};
use crate::space::PointIndex;
use crate::stats::Moments;

/// A path is cut into this many batches, whose means are nearly independent.
const BATCHES: u64 = 20;

pub struct Judge<'a> {
    pub problem: &'a Instance,
    stream: Stream,
    samples: u64,
    control: &'a Control,
    /// The solutions simulated so far, and what they gave.
    seen: Option<(PointIndex, Vec<Moments>)>,
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Instance, stream: Stream, samples: u64, control: &'a Control) -> Self {
        let seen =
            (!problem.has_exact).then(|| (PointIndex::new(&problem.facts.space), Vec::new()));
        Self { problem, stream, samples, control, seen }
    }

    pub fn is_feasible(&self, x: &[f64]) -> Result<bool> {
        Ok(!self.problem.facts.may_refuse
            || evaluate(self.problem, self.stream, x, 1, self.control)?.is_some())
    }

    /// The value of a feasible solution, and its standard error unless it is exact.
    #[inline]
    pub fn value(&mut self, x: &[f64]) -> Result<(f64, Option<f64>)> {
        let Some((index, values)) = &mut self.seen else {
            return Ok((self.problem.known_value(x)?, None));
        };
        let id = index.insert(x);
        if id == values.len() {
            let value = evaluate(self.problem, self.stream, x, self.samples, self.control)?;
            values.push(value.ok_or_else(|| self.problem.turned_infeasible(x))?);
        }
        Ok((values[id].mean, values[id].se()))
    }
}

/// The values of `x` on the first `samples` scenarios of a stream, or None if it is infeasible.
/// In steady state they are one path, and the count and spread are those of its batch means.
pub fn evaluate(
    problem: &Instance,
    stream: Stream,
    x: &[f64],
    samples: u64,
    control: &Control,
) -> Result<Option<Moments>> {
    let mut sampler = Sampler::new(problem, stream, None, control);
    // Where the distribution changes with k, this is as near to its limit as a run can get.
    sampler.set_iteration(crate::limits::RUN_LENGTH);
    let losses = if problem.facts.noise == Noise::Path {
        let (batches, mut state, mut means) = (BATCHES.min(samples), 0.0, Vec::new());
        let mut whole = crate::sampler::RunningMean::default();
        for batch in 1..=batches {
            let sample =
                Sample { first: whole.count, size: samples * batch / batches - whole.count };
            let Some(mean) = sampler.continue_mean(x, sample, &mut state)? else { return Ok(None) };
            whole.add(mean, sample.size);
            means.push(mean);
        }
        Some(Moments { mean: whole.value, ..Moments::of(&means) })
    } else {
        sampler.moments(x, Sample { first: 0, size: samples })?
    };
    Ok(losses.map(|losses| Moments { mean: problem.facts.sense.sign() * losses.mean, ..losses }))
}
