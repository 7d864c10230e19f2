//! Confirms an answer on scenarios that played no part in choosing it, beside its baseline.

use super::gain::{is_rounding, paired_gain};
use super::judge::{evaluate, judging_sampler, top_up};
use crate::claims::{Assessment, Baseline, Doubts, Estimate};
use crate::diagnostics::{Error, Result};
use crate::goal::Column;
use crate::problem::{Instance, Noise};
use crate::random::Stream;
use crate::results::{Answer, Details};
use crate::sampler::{Channel, Evidence, ObservedColumn, Sample};
use crate::stats::Moments;

/// The size of a further look at the answer. An event with a chance of 1 in 5,000 seldom escapes it.
const FURTHER_LOOK: u64 = 20_000;

pub struct Confirmation<'a> {
    pub channel: &'a Channel<'a>,
    pub stream: Stream,
    /// For the answer, and again for the baseline.
    pub sample: Sample,
    /// Whether one call is made twice, to see that the simulator obeys its seed.
    pub repeats: bool,
    /// Whether further scenarios may make up for failures.
    pub has_spares: bool,
    /// Whether observations cost so little that many more may be looked at, for their shape alone.
    pub looks_further: bool,
    /// Whether `select` picked the answer from single observations.
    pub is_selected: bool,
    /// What a user raises to get a larger sample.
    pub size_key: &'static str,
}

#[derive(Default)]
struct Examined {
    answer: Evidence,
    /// None if there is none, or it is infeasible.
    baseline: Option<Evidence>,
    /// By how much the answer is better than the baseline, in each scenario where both have a value.
    gains: ObservedColumn,
}

impl Confirmation<'_> {
    /// Fills in the answer's value and details, and returns any warnings.
    pub fn confirm(&self, answer: &mut Answer) -> Result<Vec<String>> {
        let problem = self.channel.problem;
        let x = &answer.x[..];
        problem.folders().inspect(|folders| folders.expect(problem.facts.space.format(x)));
        let repeater =
            self.channel.ledger.as_ref().filter(|_| self.repeats && problem.simulator().is_some());
        let seed = self.stream.simulator_seed(self.sample.first);
        let repeat = repeater.map(|ledger| (ledger, ledger.start_seed_test(x, seed)));
        let mut examined = self.examine(x)?;
        let differs = repeat.map_or(Ok(false), |(ledger, ticket)| ledger.ignores_seed(&ticket))?;
        if self.has_spares && self.needs_sample() {
            examined.answer =
                top_up(self.channel, self.stream, x, examined.answer, self.sample.size)?;
        }
        let values = examined.answer.moments();
        let noise_free = problem.facts.noise == Noise::None;
        let exact = problem.exact(x)?.or((noise_free && values.count > 0).then_some(values.mean));
        answer.value = exact.map_or(values, |mean| Moments { mean, ..Moments::default() });
        answer.failed = examined.answer.failed;
        let no_noise = || no_noise_warning(problem, &examined.answer).map(String::from);
        let mut warnings = Vec::from_iter(differs.then(|| disagreement(problem)).or_else(no_noise));
        let witnesses = super::further_look(self.channel, self.stream, x)?;
        let caution =
            crate::claims::Caution { witnesses: witnesses.as_ref(), ..Default::default() };
        let assessment = Assessment::with(caution, problem, x, &examined.answer, exact);
        answer.skewed_interval = assessment.value.interval.filter(|_| exact.is_none());
        let baseline = self.baseline(x, &examined, exact)?;
        warnings.extend(assessment.doubts.warnings(values.count, self.size_key));
        if problem.baseline.is_some() && baseline.is_none() {
            warnings.push("the baseline is infeasible, or failed in every call, so the answer is not compared with it".into());
        }
        let has_details = !problem.goal().is_plain() || problem.baseline.is_some();
        answer.details = has_details.then_some(Details { assessment, baseline });
        Ok(warnings)
    }

    fn needs_sample(&self) -> bool {
        !self.channel.problem.has_exact || !self.channel.problem.goal().is_plain()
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
            let pairs = theirs.column(Column::Objective).zip(ours.column(Column::Objective));
            let sign = problem.facts.sense.sign();
            let gains: Vec<f64> =
                pairs.filter_map(|(theirs, ours)| Some(sign * (theirs? - ours?) + 0.0)).collect();
            examined.gains.merge(ObservedColumn::of(&gains));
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
        let sign = problem.facts.sense.sign();
        let value = assessment.value;
        let is_certain = value.is_exact && examined.answer.failed.failures == 0;
        let gain = match exact.or(is_certain.then_some(examined.answer.moments().mean)) {
            _ if point == x => Estimate::exact(0.0),
            Some(ours) if value.is_exact => Estimate::exact(sign * (value.mean - ours) + 0.0),
            _ => paired_gain(&examined.gains, &examined.answer, evidence),
        };
        Ok((!value.mean.is_nan()).then_some(Baseline { assessment, gain }))
    }
}

/// Why the same point and seed may have given different values.
fn disagreement(problem: &Instance) -> String {
    let seed = "it ignores its seed, so results cannot be reproduced and common random numbers do nothing; draw all randomness from the seed";
    let cure = problem.simulator().and_then(|simulator| simulator.cure_for_shared_files);
    let cause = match cure.filter(|_| rayon::current_num_threads() > 1) {
        Some(cure) => format!(
            "Calls run side by side and share a folder, so if the simulator writes a file, they overwrite each \
             other's, and these results are wrong; {cure}. If it writes none, {seed}"
        ),
        None => format!("So {seed}"),
    };
    format!("the simulator gave different values for the same point and seed. {cause}")
}

/// With several outputs, some may well be the same in every scenario.
fn no_noise_warning(problem: &Instance, evidence: &Evidence) -> Option<&'static str> {
    let is_flat = |column: &ObservedColumn| column.moments.count > 1 && column.moments.root == 0.0;
    if evidence.failed.failures > 0 || !evidence.row.iter().all(is_flat) {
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
