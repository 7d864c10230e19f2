//! Observes the candidates for an answer on scenarios that played no part in choosing them, and
//! has `claims` decide between them.

mod front;

use serde_json::{Map, Value};

use super::further_look::{further_look, witnesses};
use super::judge::{check_defined, evaluate, judging_sampler, top_up};
use crate::algorithm::Ranking;
use crate::calls::ObservedPoint;
use crate::claims::{
    self, Assessed, Baseline, Calibration, Candidates, Doubts, Looks, Origin, Sampled, Terms,
    Witnesses,
};
use crate::diagnostics::Result;
use crate::problem::{Instance, Noise, Simulator};
use crate::random::Stream;
use crate::results::{Answer, Challenger, Details};
use crate::sampler::{Channel, ObservedColumn, Rows, Sample};
use crate::stats::Moments;

/// So many of a selection's leading designs get a further look, where that is free.
const LOOKED_AT_DESIGNS: usize = 20;

pub struct Confirmation<'a> {
    channel: &'a Channel<'a>,
    stream: Stream,
    /// What a user raises to get a larger sample.
    size_key: &'static str,
    /// Whether further scenarios may make up for failures.
    pub has_spares: bool,
    pub looks: Looks,
    /// Whether the same point and seed have given different values.
    pub ignores_seed: bool,
}

/// What `select` was run with, and under `optimize` where it stands.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub settings: &'a Map<String, Value>,
    pub ranking: Option<&'a Ranking>,
}

impl<'a> Confirmation<'a> {
    pub fn new(channel: &'a Channel<'a>, stream: Stream, size_key: &'static str) -> Self {
        Self {
            channel,
            stream,
            size_key,
            has_spares: false,
            looks: Looks::default(),
            ignores_seed: false,
        }
    }

    fn needs_sample(&self) -> bool {
        !self.channel.problem.has_exact || !self.channel.problem.goal().is_plain()
    }

    /// Observes `points` on one sample. With one objective, the first must be feasible. If it `tests_seed`, one call is
    /// made twice.
    pub fn look(&mut self, points: &[&[f64]], sample: Sample, tests_seed: bool) -> Result<()> {
        let Channel { problem, ledger, .. } = self.channel;
        for x in points {
            problem.folders().inspect(|folders| folders.expect(problem.facts.space.format(x)));
        }
        let is_tested = tests_seed && problem.simulator().is_some() && !problem.is_deterministic();
        let seed = self.stream.simulator_seed(sample.first);
        let test = ledger
            .as_ref()
            .filter(|_| is_tested)
            .map(|ledger| (ledger, ledger.start_seed_test(points[0], seed)));
        let size = if problem.facts.noise == Noise::None { 1 } else { sample.size };
        let mut look = self.observe(points, Sample { size, ..sample })?;
        self.ignores_seed |= test.map_or(Ok(false), |(ledger, test)| ledger.ignores_seed(&test))?;
        if problem.facts.objectives.is_some() {
            self.looks.add(look);
            return Ok(());
        }
        let first = look.first_mut().filter(|first| first.x == points[0]);
        let first = first.ok_or_else(|| problem.recommended_infeasible(points[0]))?;
        if self.has_spares && self.needs_sample() {
            let evidence = std::mem::take(&mut first.evidence);
            first.evidence = top_up(self.channel, self.stream, &first.x, evidence, sample.size)?;
        }
        check_defined(problem, &first.x, &first.evidence)?;
        self.looks.add(look);
        Ok(())
    }

    /// Takes what people have observed at some points, scenario by scenario.
    pub fn take_look(&mut self, observed: &[(Vec<f64>, Rows)]) {
        let points: Vec<&[f64]> = observed.iter().map(|(x, _)| &x[..]).collect();
        let mut look = points.iter().map(|x| Sampled::unobserved(x, None, &points)).collect();
        Sampled::take_in(&mut look, observed, self.channel.problem);
        self.looks.add(look);
    }

    /// It leaves out a point that is infeasible.
    fn observe(&self, points: &[&[f64]], sample: Sample) -> Result<Vec<Sampled>> {
        let problem = self.channel.problem;
        let unobserved = |x: &&[f64]| Ok(Sampled::unobserved(x, problem.exact(x)?, points));
        let mut look: Vec<Sampled> = points.iter().map(unobserved).collect::<Result<_>>()?;
        if !self.needs_sample() {
            return Ok(look);
        }
        if let [x] = points {
            let evidence = evaluate(self.channel, self.stream, x, sample)?;
            return Ok(look
                .into_iter()
                .zip(evidence)
                .map(|(only, evidence)| Sampled { evidence, ..only })
                .collect());
        }
        let mut sampler = judging_sampler(self.channel, self.stream);
        for part in sample.parts(problem.goal())? {
            let mut observed: Vec<(Vec<f64>, Rows)> = Vec::new();
            for Sampled { x, .. } in &look {
                observed.extend(sampler.rows(x, part)?.map(|rows| (x.clone(), rows)));
            }
            Sampled::take_in(&mut look, &observed, problem);
        }
        Ok(look)
    }

    /// None if `x` is infeasible.
    fn assess(&self, x: &[f64], stored: &[ObservedPoint]) -> Result<Option<Assessed>> {
        let problem = self.channel.problem;
        let witnesses = match self.needs_sample() {
            true => witnesses(self.channel, self.stream, x, stored)?,
            false => Witnesses::default(),
        };
        Ok(self.looks.assess(problem, x, witnesses))
    }

    /// Makes the best of the `candidates` the `answer`, by all looks so far and by the rare outcomes
    /// among `stored` calls. Returns any warnings. The answer's mean is NaN if no call worked there.
    pub fn decide(
        &self,
        candidates: Candidates<&[f64]>,
        stored: &[ObservedPoint],
        selection: Option<Selection<'_>>,
        answer: &mut Answer,
    ) -> Result<Vec<String>> {
        let problem = self.channel.problem;
        let points = candidates.points().into_iter();
        let all: Vec<Assessed> =
            points.filter_map(|x| self.assess(x, stored).transpose()).collect::<Result<_>>()?;
        let with_value =
            |x: &[f64]| all.iter().find(|each| each.x == x && !each.assessment.value.mean.is_nan());
        let found = all.first().ok_or_else(|| problem.recommended_infeasible(candidates.found))?;
        let outcomes = &found.evidence.row.objective;
        let ranking = selection.and_then(|selection| selection.ranking);
        let terms = selection
            .filter(|_| problem.facts.noise != Noise::None)
            .and_then(|selection| Terms::of(selection.settings, ranking, outcomes.jump()));
        let objection =
            terms.map(|terms| self.objection(terms, ranking, found)).transpose()?.flatten();
        let rivals = Candidates {
            found,
            start: candidates.start.and_then(with_value),
            baseline: candidates.baseline.and_then(with_value),
            earlier: candidates.earlier.and_then(with_value),
            is_guaranteed: candidates.is_guaranteed && objection.is_none(),
        };
        let gain = |ours: &Assessed, theirs: &Assessed| {
            self.looks.gain(problem, ours, theirs, &mut Doubts::default())
        };
        let (winner, origin) = rivals.winner(gain);
        let Assessed { x, evidence, exact, assessment, .. } = winner;
        let mut doubts = assessment.doubts.clone();
        let baseline = rivals.baseline.map(|baseline| Baseline {
            assessment: baseline.assessment.clone(),
            gain: self.looks.gain(problem, winner, baseline, &mut doubts),
        });
        let mut warnings = Vec::from_iter(match self.ignores_seed {
            true => Some(disagreement(problem)),
            false => no_noise_warning(problem, winner).map(String::from),
        });
        warnings.extend(
            doubts.warnings(assessment.samples.max(evidence.moments().count), self.size_key),
        );
        warnings
            .extend(terms.filter(|_| rivals.is_guaranteed).and_then(|terms| terms.doubt(outcomes)));
        if problem.baseline.is_some() && baseline.is_none() {
            warnings.push("the baseline is infeasible, or failed in every call, so the answer is not compared with it".into());
        }
        let data = problem.goal().data.as_ref().filter(|_| assessment.samples > 0);
        let calibration =
            data.map(|data| Calibration::of(data, &problem.facts.space, winner, stored));
        warnings.extend(calibration.as_ref().and_then(Calibration::obstacle_in_words));
        let has_details = !problem.goal().is_plain() || problem.baseline.is_some();
        let is_overruled =
            selection.is_some() && origin == Origin::Baseline && rivals.is_guaranteed;
        let values = if exact.is_some() { Moments::default() } else { evidence.moments() };
        *answer = Answer {
            x: x.clone(),
            value: Moments { mean: assessment.value.mean, ..values },
            failed: evidence.failed,
            details: has_details.then(|| Details { assessment: assessment.clone(), baseline }),
            skewed_interval: assessment.value.interval.filter(|_| exact.is_none()),
            origin,
            calibration,
            challenger: (*x != found.x && !found.assessment.value.mean.is_nan()).then(|| Challenger {
                x: found.x.clone(),
                assessment: found.assessment.clone(),
                gain: gain(found, winner),
            }),
            improvement: rivals.earlier.filter(|earlier| earlier.x != *x && origin != Origin::Baseline).map(|earlier| gain(winner, earlier)),
            objection: objection.or(is_overruled.then(|| "the confirmation shows the baseline to be better than the pick; keep the baseline, or lower `indifference`".into())),
            ..answer.clone()
        };
        Ok(warnings)
    }

    /// Why the guarantee of a selection cannot stand, if it cannot.
    fn objection(
        &self,
        terms: Terms,
        ranking: Option<&Ranking>,
        pick: &Assessed,
    ) -> Result<Option<String>> {
        let problem = self.channel.problem;
        let mut objection = terms.objection(&pick.witnesses.rare.objective);
        let designs =
            ranking.iter().flat_map(|ranking| &ranking.designs).skip(1).map(|design| &design.x);
        for x in [&pick.x].into_iter().chain(designs).take(LOOKED_AT_DESIGNS) {
            if objection.is_none() {
                let looked = further_look(self.channel, self.stream, x)?;
                objection = looked.and_then(|looked| terms.objection(&looked.rare.objective));
            }
        }
        Ok(objection.or_else(|| claims::contradiction(problem, ranking?, pick)))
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
    let has_workers = |simulator: &Simulator| !simulator.is_program && simulator.host.is_some();
    let copies = match problem.simulator().is_some_and(has_workers) {
        true => {
            ". A generator that is made outside the function repeats its numbers in each worker, which makes intervals too narrow"
        }
        false => "",
    };
    format!("the simulator gave different values for the same point and seed. {cause}{copies}")
}

/// With several outputs, some may well be the same in every scenario.
fn no_noise_warning(problem: &Instance, answer: &Assessed) -> Option<&'static str> {
    let Assessed { evidence, assessment, .. } = answer;
    let is_flat = |column: &ObservedColumn| column.moments.count > 1 && column.moments.root == 0.0;
    if evidence.failed.failures > 0 || !evidence.row.iter().all(is_flat) {
        None
    } else if problem.is_manual() {
        Some(
            "every confirming row of the best solution gave the same results, so the intervals show \
             nothing of what a further run may give. Tell results with all their digits, or confirm on more rows",
        )
    } else if problem.simulator().is_none() {
        let slacks = assessment.constraints.iter().map(|standing| standing.slack);
        let mut sampled = slacks.chain([assessment.value]).filter(|estimate| !estimate.is_exact);
        sampled.any(|estimate| estimate.interval.is_none_or(|ends| ends.low == ends.high)).then_some(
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
