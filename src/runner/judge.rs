//! Judges solutions: by their exact value, or else on scenarios that no search sees.

use crate::calls::Role;
use crate::error::{Error, Result};
use crate::number;
use crate::problem::Noise;
use crate::random::Stream;
use crate::sampler::{Channel, Reading, RunningMean, Sample, Sampler};
use crate::space::PointIndex;
use crate::stats::Moments;

/// A path is cut into this many batches, whose means are nearly independent.
const BATCHES: u64 = 20;
/// Further scenarios that are tried when failures leave a sample without a spread.
const SPARE_SCENARIOS: u64 = 100;

pub struct Judge<'a> {
    channel: &'a Channel<'a>,
    stream: Stream,
    samples: u64,
    /// The solutions simulated so far, and what they gave.
    seen: Option<(PointIndex, Vec<Moments>)>,
}

impl<'a> Judge<'a> {
    pub fn new(channel: &'a Channel<'a>, stream: Stream, samples: u64) -> Self {
        let problem = channel.problem;
        let seen =
            (!problem.has_exact).then(|| (PointIndex::new(&problem.facts.space), Vec::new()));
        Self { channel, stream, samples, seen }
    }

    /// Whether `x` gives a value on one scenario.
    pub fn probe(&self, x: &[f64], scenario: u64) -> Result<Reading<()>> {
        if !self.channel.problem.facts.may_refuse {
            return Ok(Reading::Value(()));
        }
        Ok(evaluate(self.channel, self.stream, x, Sample { first: scenario, size: 1 })?.map(drop))
    }

    /// The value of a feasible solution, and its standard error unless it is exact.
    #[inline]
    pub fn value(&mut self, x: &[f64]) -> Result<(f64, Option<f64>)> {
        let Some((index, values)) = &mut self.seen else {
            return Ok((self.channel.problem.known_value(x)?, None));
        };
        let id = index.insert(x);
        if id == values.len() {
            values.push(judge(self.channel, self.stream, x, self.samples)?);
        }
        Ok((values[id].mean, values[id].se()))
    }
}

/// The values of a solution that has given one before, on the first `samples` scenarios of a stream.
pub fn judge(channel: &Channel<'_>, stream: Stream, x: &[f64], samples: u64) -> Result<Moments> {
    let problem = channel.problem;
    let (samples, enough) = if problem.is_deterministic() { (1, 1) } else { (samples, 2) };
    let spares = (samples..samples + SPARE_SCENARIOS).map(|first| Sample { first, size: 1 });
    let mut values = Moments::default();
    for sample in [Sample { first: 0, size: samples }].into_iter().chain(spares) {
        match evaluate(channel, stream, x, sample)? {
            Reading::Value(more) => values.merge(more),
            Reading::Infeasible => return Err(problem.turned_infeasible(x)),
            Reading::Failed => {}
        }
        if values.count >= enough {
            return Ok(values);
        }
    }
    let point = number::clipped(&problem.facts.space.describe(x), 400);
    Err(Error::Failed(format!("{point} cannot be judged, as nearly all calls there have failed"))
        .help("see failures.csv; start again with a number for `on_failure`, which steers a search away from failures"))
}

/// The values of `x` on a sample. In steady state they are one path, and the count and spread are
/// those of its batch means.
pub fn evaluate(
    channel: &Channel<'_>,
    stream: Stream,
    x: &[f64],
    sample: Sample,
) -> Result<Reading<Moments>> {
    let facts = &channel.problem.facts;
    let mut sampler = Sampler::new(channel, stream, Role::Judging, None);
    // Where the distribution changes with k, this is as near to its limit as a run can get.
    sampler.set_iteration(crate::limits::RUN_LENGTH);
    let losses = if facts.noise == Noise::Path {
        let (batches, mut state, mut means) = (BATCHES.min(sample.size), 0.0, Vec::new());
        let mut whole = RunningMean::default();
        for batch in 1..=batches {
            let size = sample.size * batch / batches - whole.count;
            let part = Sample { first: sample.first + whole.count, size };
            let Some(mean) = sampler.continue_mean(x, part, &mut state)?.value() else {
                return Ok(Reading::Infeasible);
            };
            whole.add(mean, size);
            means.push(mean);
        }
        Reading::Value(Moments { mean: whole.value, ..Moments::of(&means) })
    } else {
        sampler.moments(x, sample)?
    };
    Ok(losses.map(|losses| Moments { mean: facts.sense.sign() * losses.mean, ..losses }))
}
