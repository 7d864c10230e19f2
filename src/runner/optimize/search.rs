//! Steps the one search through its stages, and confirms the answer of each.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use super::deadline::Deadline;
use super::leader::Leader;
use super::plan::Shares;
use super::reuse::History;
use crate::algorithm::{Draws, Method, Search, Stop};
use crate::calls::{Asker, Ledger, OnMismatch, Role};
use crate::diagnostics::{Error, Result};
use crate::random::{Purpose, Stream};
use crate::results::{Answer, Closing, Folder, Moment, Record, Stage};
use crate::runner::Access;
use crate::runner::confirmation::Confirmation;
use crate::runner::judge::Judge;
use crate::runner::start::find_start;
use crate::runner::stepping::Iterations;
use crate::sampler::{Budget, Channel, Cutoff, Reading, Sample, Sampler};
use crate::spec::{CheckedSpec, Design};
use crate::wording::phrase;

/// A search as a replication, and its answer.
pub struct Conclusion {
    pub record: Record,
    pub closing: Closing,
}

/// Runs or replays every stage.
pub fn run(
    experiment: &CheckedSpec,
    folder: &mut Folder,
    access: Access<'_>,
    began: Instant,
) -> Result<Conclusion> {
    let design = folder.manifest.spec.clone();
    let problem = &experiment.problems[0];
    let asker = Asker::Replication { cell: 0, replication: 0 };
    let ledger = access.ledger(0, Some(asker), design.parallel).map(Ledger::with_estimates);
    let channel = Channel { problem, control: access.control, ledger };
    let history = folder.reused()?.map(|log| History::of(&log, problem)).unwrap_or_default();
    let stream = Stream::new(design.seed, 0, Purpose::Search);
    let sampler = Sampler::new(&channel, stream, Role::Search, Budget::new(None, design.parallel));
    let earlier_answer = folder.manifest.reuse().and_then(|reuse| reuse.answer.clone());
    let mut optimizer = Optimizer {
        experiment,
        design: &design,
        channel: &channel,
        sampler,
        search: None,
        start: earlier_answer.or_else(|| Some(history.points.first()?.x.clone())),
        leader: Leader {
            channel: &channel,
            history: &history,
            seed: design.seed,
            judged: 0,
            published: began,
        },
        began,
        iterations: Iterations::up_to(design.iterations),
        stop: Stop::Budget,
        next_scenario: 0,
        repeated: false,
    };
    let stages = folder.manifest.stages().to_vec();
    let mut committed = 0;
    let mut follows_cut = false;
    let mut result = None;
    for (at, mut stage) in stages.iter().cloned().enumerate() {
        let is_last = at + 1 == stages.len();
        let shares = Shares::of(&design, &stage, committed, !optimizer.repeated)?;
        let is_replay = stage.spent.is_some();
        let rule = if follows_cut && !is_replay { OnMismatch::Replace } else { OnMismatch::Refuse };
        channel.ledger.iter().for_each(|ledger| ledger.on_mismatch.set(rule));
        let searched = optimizer.search_stage(&mut stage, shares, is_last);
        // Half a replay would put an earlier ranking in place of the stored one.
        let is_newest = is_last && (searched.is_ok() || !is_replay);
        let ranking =
            optimizer.search.as_ref().filter(|_| is_newest).and_then(|search| search.ranking());
        let stored = ranking.map_or(Ok(()), |ranking| folder.write_ranking(&ranking));
        searched.and(stored)?;
        if !is_replay {
            folder.update_stage(at, &stage)?;
        }
        if let Some(size) = stage.confirmation {
            match optimizer.conclude(size, shares.repeat) {
                // An earlier stage's lack of an answer is what a later one is there to fix.
                Ok(Err(_)) if !is_last => {}
                concluded => result = Some(concluded??),
            }
        }
        committed = stage.committed();
        follows_cut = stage.cut.is_some();
    }
    result.ok_or_else(|| {
        Error::input("the manifest has no stage of a search").help("start again with --overwrite")
    })
}

struct Optimizer<'a> {
    experiment: &'a CheckedSpec,
    design: &'a Design,
    channel: &'a Channel<'a>,
    sampler: Sampler<'a>,
    /// None until the first stage has begun.
    search: Option<Box<dyn Search + 'a>>,
    leader: Leader<'a>,
    /// The best point of the history.
    start: Option<Vec<f64>>,
    began: Instant,
    iterations: Iterations,
    stop: Stop,
    /// The first scenario that no confirmation has used.
    next_scenario: u64,
    repeated: bool,
}

impl<'a> Optimizer<'a> {
    fn spent(&self) -> u64 {
        self.sampler.budget.spent() + self.leader.judged
    }

    /// Searches until the stage's share is spent. Unless this is a replay, it notes in the stage where
    /// the search ended, and in the last stage how large a confirmation follows.
    fn search_stage(&mut self, stage: &mut Stage, shares: Shares, is_last: bool) -> Result<()> {
        let live = stage.spent.is_none();
        let workers = self.sampler.budget.parallel.min(rayon::current_num_threads() as u64);
        let deadline = Deadline {
            began: self.began,
            seconds: stage.time_limit.unwrap_or(f64::INFINITY),
            shares,
            fixed: stage.evaluation_samples.is_some(),
            spent_before: self.sampler.budget.spent(),
            workers: self.design.problems[0].is_simulator().then_some(workers),
            setup: OnceCell::new(),
            control: self.channel.control,
        };
        let cutoff: Option<Cutoff<'a>> = match stage.cut {
            Some(cut) => Some(Box::new(move |load| load.asked >= cut)),
            None if live && stage.time_limit.is_some() => {
                let deadline = deadline.clone();
                Some(Box::new(move |load| deadline.is_due(load)))
            }
            None => None,
        };
        self.sampler.budget.renew(shares.search, cutoff);
        self.sampler.budget.confirming = shares.confirmation.map(|all| all / shares.points);
        let planned =
            shares.search.map(|search| self.spent() + search + shares.confirmation.unwrap_or(0));
        self.channel.control.update_search(|state| {
            state.planned =
                planned.map(|planned| planned + u64::from(self.repeated || shares.repeat));
            state.deadline =
                stage.time_limit.map(|seconds| self.began + Duration::from_secs_f64(seconds));
            state.confirming = false;
        });
        self.search_to_the_end()?;
        if live {
            stage.cut = self.sampler.budget.cut;
            // A selection may need far less than its budget, and so may its confirmation.
            let ended_early = self.design.uses(Method::Select)
                && self.stop == Stop::Finished
                && self.sampler.budget.spent() > deadline.spent_before;
            let by_plan = shares.confirmation.filter(|_| stage.cut.is_none() && !ended_early);
            stage.confirmation = is_last
                .then(|| by_plan.unwrap_or(deadline.confirmation(self.sampler.budget.spent())));
            let repeats = u64::from(self.repeated || is_last && shares.repeat);
            stage.spent = Some(self.spent() + stage.confirmation.unwrap_or(0) + repeats);
        }
        if stage.cut.is_some() {
            self.stop = Stop::TimeLimit;
        }
        Ok(())
    }

    fn search_to_the_end(&mut self) -> Result<()> {
        let search = match self.search.take() {
            Some(mut search) => search.go_on(&mut self.sampler).map(|()| Some(search))?,
            None => self.begin()?,
        };
        let Some(mut search) = search else { return Ok(()) };
        let stop = self.iterations.run(&mut *search, &mut self.sampler, &mut self.leader);
        self.search = Some(search);
        stop.map(|stop| self.stop = stop)
    }

    /// None if the budget ran out before any start gave a value.
    fn begin(&mut self) -> Result<Option<Box<dyn Search + 'a>>> {
        let cell = &self.experiment.cells[0];
        let facts = &self.channel.problem.facts;
        let must_probe = facts.may_refuse && cell.algorithm.needs_feasible_start();
        let sampler = &mut self.sampler;
        let mut exhausted = false;
        let probe = |x: &[f64], _| {
            exhausted = must_probe && sampler.budget.remaining() == 0;
            if !must_probe || exhausted {
                return Ok(Reading::Value(()));
            }
            let sample = sampler.fresh(1);
            Ok(sampler.mean(x, sample)?.map(drop))
        };
        let given = self.start.as_deref();
        let start = find_start(given, cell, &facts.space, (self.design.seed, 0), probe)?;
        if exhausted {
            return Ok(None);
        }
        let mut search = cell.algorithm.begin(facts, &start, Draws::new(self.design.seed, 0));
        search.recall(&self.leader.history.points, &mut self.sampler);
        search.prepare(&mut self.sampler)?;
        Ok(Some(search))
    }

    /// Scenarios that nothing has used, not even in the folder whose calls are reused.
    fn fresh_sample(&mut self, stream: Stream, size: u64) -> Sample {
        let mut first = self.next_scenario;
        let is_used =
            |scenario: &u64| self.leader.history.seeds.contains(&stream.simulator_seed(*scenario));
        while !self.leader.history.seeds.is_empty()
            && let Some(used) = (first..first + size).rfind(is_used)
        {
            first = used + 1;
        }
        self.next_scenario = first + size;
        Sample { first, size }
    }

    /// Confirms the recommendation on `size` observations. The inner error says why there is no answer.
    fn conclude(&mut self, size: u64, repeat: bool) -> Result<Result<Conclusion>> {
        let problem = self.channel.problem;
        let info = &self.design.problems[0];
        let Some(search) = self.search.as_deref() else { return Ok(Err(no_answer())) };
        let x = search.recommendation().to_vec();
        self.channel.control.update_search(|state| state.leader = Some(x.clone()));
        let is_selected = search.ranking().is_some_and(|ranking| ranking.batch == 1);
        let observed = self.leader.observed(&x);
        let is_unobserved = info.is_simulator() && observed.is_none();
        let stream = Stream::new(self.design.seed, 0, Purpose::Evaluation);
        let unlisted = self.channel.unlisted();
        if self.design.uses(Method::Command) {
            Judge::new(&unlisted, stream, 1).check_feasible(&x)?;
        } else if is_unobserved {
            return Ok(Err(no_answer()));
        }
        let mut answer = Answer::new(0, 0, x.clone());
        let mut warnings = Vec::new();
        let baseline = problem.baseline.as_deref().filter(|baseline| *baseline != x);
        let each = size / info.confirmed_points();
        let mut sample = Sample::default();
        if info.is_sampled() {
            sample = self.fresh_sample(stream, each);
            self.repeated |= repeat;
            self.leader.publish(&x, &self.sampler.budget)?;
            self.leader.judged += each * (1 + u64::from(baseline.is_some()));
            self.channel.control.update_search(|state| {
                state.planned = Some(self.spent() + u64::from(self.repeated));
                state.deadline = None;
                state.confirming = true;
            });
        } else if problem.is_deterministic() {
            self.leader.judged += u64::from(is_unobserved);
            self.leader.judged += u64::from(
                baseline.is_some_and(|baseline| self.leader.observed(baseline).is_none()),
            );
        }
        if info.is_sampled() || info.has_details() || is_unobserved {
            let channel =
                if info.is_sampled() || info.is_simulator() { self.channel } else { &unlisted };
            // A later stage makes no new repeat, and still reports what the first one found.
            let confirmation = Confirmation {
                channel,
                stream,
                sample,
                repeats: self.repeated,
                has_spares: false,
                looks_further: info.is_cheap(),
                is_selected,
                size_key: "`evaluation_samples`, and any budget with it,",
            };
            warnings.extend(
                confirmation
                    .confirm(&mut answer)?
                    .iter()
                    .map(|text| format!("{}: {text}", info.label)),
            );
        } else {
            answer.value.mean =
                observed.map_or_else(|| problem.known_value(&x), |values| Ok(values.mean))?;
        }
        let has_no_value = match info.has_exact {
            true => is_unobserved && answer.failed.failures > 0,
            false => answer.value.count == 0,
        };
        if has_no_value {
            let calls = phrase::counted(answer.failed.calls, "call");
            let point = problem.facts.space.quote(&x);
            return Ok(Err(Error::Failed(format!("the best point, {point}, failed in the {calls} made to confirm it"))
                .help("see failures.csv; go on with a larger --budget and a number for `on_failure`, which steers the search away from failures")));
        }
        let end = Moment { iteration: self.iterations.done, observations: self.spent() };
        let Some(search) = self.search.as_deref() else { return Ok(Err(no_answer())) };
        let record = Record::of_answer(&answer, end, self.stop, search);
        let closing = Closing { replications: 1, answers: vec![answer], warnings, stages: None };
        Ok(Ok(Conclusion { record, closing }))
    }
}

fn no_answer() -> Error {
    Error::Failed("there is no answer: every point that was tried failed or was infeasible".into())
        .help("see observations.csv; fix the simulator, narrow the ranges, give a feasible `start`, or raise --budget")
}
