//! Judges solutions: by their exact value, or else on scenarios that no search sees.

use crate::calls::Role;
use crate::claims::Assessment;
use crate::diagnostics::{Error, Result};
use crate::goal::Row;
use crate::problem::{Instance, Noise};
use crate::random::Stream;
use crate::sampler::{
    Budget, Channel, Evidence, ObservedColumn, Reading, RunningMean, Sample, Sampler,
};
use crate::space::PointIndex;
use crate::stats::Moments;
use crate::wording::phrase::counted;

/// A path is cut into this many batches, whose means are nearly independent.
const BATCHES: u64 = 20;
/// Further scenarios that are tried when failures leave a sample without a spread.
const SPARE_SCENARIOS: u64 = 100;

pub struct Judge<'a> {
    pub channel: &'a Channel<'a>,
    pub stream: Stream,
    samples: u64,
    seen: Option<JudgedSolutions>,
}

/// The solutions simulated so far, and what each gave.
struct JudgedSolutions {
    index: PointIndex,
    all: Vec<Judged>,
}

#[derive(Clone, Copy)]
pub struct JudgedValue {
    pub mean: f64,
    /// None if the mean is exact.
    pub se: Option<f64>,
}

#[derive(Clone, Copy)]
struct Judged {
    values: Moments,
    feasible: Option<bool>,
}

impl<'a> Judge<'a> {
    pub fn new(channel: &'a Channel<'a>, stream: Stream, samples: u64) -> Self {
        Self { channel, stream, samples, seen: None }
    }

    /// Whether `x` gives a value on one scenario.
    pub fn probe(&self, x: &[f64], scenario: u64) -> Result<Reading<()>> {
        if !self.channel.problem.facts.may_refuse {
            return Ok(Reading::Value(()));
        }
        Ok(match evaluate(self.channel, self.stream, x, Sample { first: scenario, size: 1 })? {
            Some(evidence) if evidence.moments().count > 0 => Reading::Value(()),
            Some(_) => Reading::Failed,
            None => Reading::Infeasible,
        })
    }

    /// Insists that `x` is feasible, where judging it would take no observation that shows it.
    pub fn check_feasible(&self, x: &[f64]) -> Result<()> {
        let problem = self.channel.problem;
        if problem.has_exact && self.probe(x, 0)? == Reading::Infeasible {
            return Err(problem.recommended_infeasible(x));
        }
        Ok(())
    }

    /// The value of a feasible solution.
    #[inline]
    pub fn value(&mut self, x: &[f64]) -> Result<JudgedValue> {
        if self.channel.problem.has_exact {
            return Ok(JudgedValue { mean: self.channel.problem.known_value(x)?, se: None });
        }
        self.sample(x)
            .map(|judged| JudgedValue { mean: judged.values.mean, se: judged.values.se() })
    }

    /// Whether the means at `x` meet the constraints on outputs, if there are any.
    pub fn is_feasible(&mut self, x: &[f64]) -> Result<Option<bool>> {
        if self.channel.problem.facts.output_constraints.is_empty() {
            return Ok(None);
        }
        self.sample(x).map(|judged| judged.feasible)
    }

    fn sample(&mut self, x: &[f64]) -> Result<Judged> {
        let problem = self.channel.problem;
        let JudgedSolutions { index, all } = self.seen.get_or_insert_with(|| JudgedSolutions {
            index: PointIndex::new(&problem.facts.space),
            all: Vec::new(),
        });
        let id = index.insert(x);
        if id == all.len() {
            let evidence = judge(self.channel, self.stream, x, self.samples)?;
            let is_constrained = !problem.goal().constraints.is_empty();
            let assessment = is_constrained.then(|| Assessment::new(problem, x, &evidence, None));
            let feasible = assessment.and_then(|assessment| assessment.is_feasible());
            all.push(Judged { values: evidence.moments(), feasible });
        }
        Ok(all[id])
    }
}

/// What a recommended solution gives on the first `samples` scenarios of a stream.
pub fn judge(channel: &Channel<'_>, stream: Stream, x: &[f64], samples: u64) -> Result<Evidence> {
    let size = if channel.problem.facts.noise == Noise::None { 1 } else { samples };
    let evidence = evaluate(channel, stream, x, Sample { first: 0, size })?;
    let evidence = evidence.ok_or_else(|| channel.problem.recommended_infeasible(x))?;
    let evidence = top_up(channel, stream, x, evidence, samples)?;
    check_defined(channel.problem, x, &evidence).map(|()| evidence)
}

/// Insists that the objective has a value on the calls at `x` that worked, if any did.
pub fn check_defined(problem: &Instance, x: &[f64], evidence: &Evidence) -> Result<()> {
    let Moments { count, mean, .. } = evidence.moments();
    if count == 0 || !mean.is_nan() {
        return Ok(());
    }
    let (point, runs) = (problem.facts.space.quote(x), counted(count, "observation"));
    Err(Error::Failed(format!("the objective has no value on {runs} at {point}"))
        .help("look for a statistic that is 0 in a divisor, or negative under a root; guard it, as in mean(a) / max(mean(b), 1e-9)"))
}

/// Adds spare scenarios, from `first` on, while failures leave too few values.
pub fn top_up(
    channel: &Channel<'_>,
    stream: Stream,
    x: &[f64],
    mut evidence: Evidence,
    first: u64,
) -> Result<Evidence> {
    let problem = channel.problem;
    let enough = if problem.facts.noise == Noise::None { 1 } else { 2 };
    for first in first..first + SPARE_SCENARIOS {
        if evidence.moments().count < enough {
            let more = evaluate(channel, stream, x, Sample { first, size: 1 })?;
            evidence.merge(more.ok_or_else(|| problem.turned_infeasible(x))?, problem.goal(), x);
        }
    }
    if evidence.moments().count >= enough {
        return Ok(evidence);
    }
    let point = problem.facts.space.quote(x);
    Err(Error::Failed(format!("{point} cannot be judged, as nearly all calls there have failed"))
        .help("see failures.csv; start again with a number for `on_failure`, which steers a search away from failures"))
}

pub fn judging_sampler<'a>(channel: &'a Channel<'a>, stream: Stream) -> Sampler<'a> {
    let mut sampler = Sampler::new(channel, stream, Role::Judging, Budget::new(None, None));
    // Where the distribution changes with k, this is as near to its limit as a run can get.
    sampler.set_iteration(crate::diagnostics::limits::RUN_LENGTH);
    sampler
}

/// What `x` gives on a sample, or None if it is infeasible. In steady state the values are one path,
/// and the count and spread are those of its batch means.
pub fn evaluate(
    channel: &Channel<'_>,
    stream: Stream,
    x: &[f64],
    sample: Sample,
) -> Result<Option<Evidence>> {
    let facts = &channel.problem.facts;
    let mut sampler = judging_sampler(channel, stream);
    if !channel.problem.goal().is_plain() {
        return Ok(sampler.evidence(x, sample)?.value());
    }
    let mut value = ObservedColumn::default();
    let reading = if facts.noise == Noise::Path {
        let batches = BATCHES.min(sample.size);
        let mut state = 0.0;
        let mut means = Vec::new();
        let mut whole = RunningMean::default();
        for batch in 1..=batches {
            let size = sample.size * batch / batches - whole.count;
            let part = Sample { first: sample.first + whole.count, size };
            let Some(mean) = sampler.continue_mean(x, part, &mut state)?.value() else {
                return Ok(None);
            };
            whole.add(mean, size);
            means.push(mean);
        }
        value.moments = Moments { mean: facts.sense.sign() * whole.value, ..Moments::of(&means) };
        Reading::Value(())
    } else {
        sampler.each(x, sample, |values| value.merge(ObservedColumn::of(values)))?
    };
    let evidence =
        Evidence { row: Row::plain(value), failed: sampler.failed, ..Evidence::default() };
    Ok((reading != Reading::Infeasible).then_some(evidence))
}
