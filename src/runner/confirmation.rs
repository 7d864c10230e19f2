//! Confirms an answer on scenarios that played no part in choosing it, beside its baseline.

use super::judge::{evaluate, judging_sampler, top_up};
use crate::error::Result;
use crate::problem::{Instance, Noise, Simulator};
use crate::random::Stream;
use crate::results::{Answer, Assessment, Baseline, Details, Estimate};
use crate::sampler::{Channel, Column, Evidence, Sample};
use crate::stats::Moments;

pub struct Confirmation<'a> {
    pub channel: &'a Channel<'a>,
    pub stream: Stream,
    /// For the answer, and again for the baseline.
    pub sample: Sample,
    /// Whether one call is made twice, to see that the simulator obeys its seed.
    pub repeats: bool,
    /// Whether further scenarios may make up for failures.
    pub has_spares: bool,
}

#[derive(Default)]
struct Examined {
    answer: Evidence,
    /// None if there is none, or it is infeasible.
    baseline: Option<Evidence>,
    /// The baseline's value less the answer's, where both have one.
    differences: Moments,
}

impl Confirmation<'_> {
    /// Fills in the answer's value and details, and returns any warnings.
    pub fn confirm(&self, answer: &mut Answer) -> Result<Vec<String>> {
        let (problem, x) = (self.channel.problem, &answer.x[..]);
        problem.folders().inspect(|folders| folders.expect(problem.facts.space.format(x)));
        let repeater =
            self.channel.ledger.as_ref().filter(|_| self.repeats && problem.simulator().is_some());
        let (mut examined, repeat_differs) = match repeater {
            Some(ledger) => {
                ledger.with_repeat(x, self.stream.simulator_seed(self.sample.first), || {
                    self.examine(x)
                })?
            }
            None => (self.examine(x)?, false),
        };
        if self.has_spares && self.needs_sample() {
            examined.answer =
                top_up(self.channel, self.stream, x, examined.answer, self.sample.size)?;
        }
        let values = examined.answer.value.moments;
        let noise_free = problem.facts.noise == Noise::None;
        let exact = problem.exact(x)?.or((noise_free && values.count > 0).then_some(values.mean));
        answer.value = exact.map_or(values, |mean| Moments { mean, ..Moments::default() });
        answer.failed = examined.answer.failed;
        let mut warnings: Vec<String> = match repeat_differs {
            true => vec![disagreement(problem)],
            false => {
                no_noise_warning(problem, &examined.answer).map(String::from).into_iter().collect()
            }
        };
        let assessment = Assessment::new(problem, x, &examined.answer, exact);
        let baseline = self.baseline(x, &examined, exact)?;
        if problem.baseline.is_some() && baseline.is_none() {
            warnings.push("the baseline is infeasible, or failed in every call, so the answer is not compared with it".into());
        }
        let has_details = problem.outputs().is_some() || problem.baseline.is_some();
        answer.details = has_details.then_some(Details { assessment, baseline });
        Ok(warnings)
    }

    fn needs_sample(&self) -> bool {
        !self.channel.problem.has_exact || self.channel.problem.outputs().is_some()
    }

    fn examine(&self, x: &[f64]) -> Result<Examined> {
        let problem = self.channel.problem;
        let size = if problem.facts.noise == Noise::None { 1 } else { self.sample.size };
        let sample = Sample { size, ..self.sample };
        let mut examined = Examined {
            baseline: problem.baseline.as_ref().map(|_| Evidence::default()),
            ..Examined::default()
        };
        if !self.needs_sample() {
            return Ok(examined);
        }
        let Some(baseline) = problem.baseline.as_deref().filter(|baseline| *baseline != x) else {
            let answer = evaluate(self.channel, self.stream, x, sample)?
                .ok_or_else(|| problem.recommended_infeasible(x))?;
            return Ok(Examined {
                baseline: examined.baseline.map(|_| answer.clone()),
                answer,
                ..examined
            });
        };
        let mut sampler = judging_sampler(self.channel, self.stream);
        for part in sample.parts() {
            let ours = sampler.rows(x, part)?.ok_or_else(|| problem.recommended_infeasible(x))?;
            examined.answer.merge(ours.evidence());
            let Some(evidence) = &mut examined.baseline else { continue };
            let Some(theirs) = sampler.rows(baseline, part)? else {
                examined.baseline = None;
                continue;
            };
            evidence.merge(theirs.evidence());
            let pairs = theirs.objective.iter().zip(&ours.objective);
            let differences: Vec<f64> =
                pairs.filter_map(|(theirs, ours)| Some((*theirs)? - (*ours)?)).collect();
            examined.differences.merge(Moments::of(&differences));
        }
        Ok(examined)
    }

    fn baseline(
        &self,
        x: &[f64],
        examined: &Examined,
        exact: Option<f64>,
    ) -> Result<Option<Baseline>> {
        let problem = self.channel.problem;
        let Some((point, evidence)) = problem.baseline.as_deref().zip(examined.baseline.as_ref())
        else {
            return Ok(None);
        };
        let assessment = Assessment::new(problem, point, evidence, problem.exact(point)?);
        let (sign, value) = (problem.facts.sense.sign(), assessment.value);
        let is_certain = value.is_exact && examined.answer.failed.failures == 0;
        let gain = match exact.or(is_certain.then_some(examined.answer.value.moments.mean)) {
            _ if point == x => Estimate::exact(0.0),
            Some(ours) if value.is_exact => Estimate::exact(sign * (value.mean - ours) + 0.0),
            _ => Estimate::of(&Moments {
                mean: sign * examined.differences.mean + 0.0,
                ..examined.differences
            }),
        };
        Ok((!value.mean.is_nan()).then_some(Baseline { assessment, gain }))
    }
}

/// Why the same point and seed may have given different values.
fn disagreement(problem: &Instance) -> String {
    let seed = "it ignores its seed, so results cannot be reproduced and common random numbers do nothing; draw all randomness from the seed";
    let may_collide = problem.simulator().is_some_and(Simulator::shares_a_folder)
        && rayon::current_num_threads() > 1;
    let cure = match problem.simulator().is_some_and(Simulator::takes_batches) {
        true => "have each process write to a folder of its own",
        false => "list what it needs in `files`, which gives each call a private folder",
    };
    let cause = match may_collide {
        true => format!(
            "Calls run side by side and share a folder, so if the simulator writes a file, they overwrite each \
             other's, and these results are wrong; {cure}. If it writes none, {seed}"
        ),
        false => format!("So {seed}"),
    };
    format!("the simulator gave different values for the same point and seed. {cause}")
}

/// With several outputs, some may well be the same in every scenario.
fn no_noise_warning(problem: &Instance, evidence: &Evidence) -> Option<&'static str> {
    let is_flat = |column: &Column| column.moments.count > 1 && column.moments.root == 0.0;
    if evidence.failed.failures > 0
        || !(is_flat(&evidence.value) && evidence.details.iter().all(is_flat))
    {
        None
    } else if problem.simulator().is_none() {
        Some(
            "every observation of the best solution was the same, so its interval has no width. If a \
             rare event could change the value, raise `evaluation_samples`",
        )
    } else {
        Some(
            "the simulator gave one value for every seed at the best solution. If it should be noisy, it \
             ignores its seed or the noise is rare, and the intervals are too narrow. If it has no \
             noise, set deterministic = true",
        )
    }
}
