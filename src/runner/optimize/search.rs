//! The one search of `optimize`, and the steps of each stage: test for a change, search, confirm.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use super::conclusion::{Answers, Recommendation};
use super::deadline::Deadline;
use super::leader::Leader;
use super::reuse::History;
use super::shares::Shares;
use crate::algorithm::{Draws, Method, Ranking, Search, Stop};
use crate::calls::{Ledger, ObservedPoint, Role};
use crate::diagnostics::{Error, Result};
use crate::random::{Purpose, Stream};
use crate::results::{Change, Closing, Folder, Moment, Record, Stage, Takeover};
use crate::runner::changes::ChangeTest;
use crate::runner::judge::Judge;
use crate::runner::start::find_start;
use crate::runner::stepping::Iterations;
use crate::sampler::{Budget, Channel, Cutoff, Reading, Sampler};
use crate::spec::{CheckedSpec, Design};
use crate::wording::phrase;

/// A search as a replication, and its answer.
pub struct Conclusion {
    pub record: Record,
    pub closing: Closing,
}

pub struct Optimizer<'a> {
    experiment: &'a CheckedSpec,
    design: &'a Design,
    channel: &'a Channel<'a>,
    sampler: Sampler<'a>,
    /// None until the first stage has begun.
    search: Option<Box<dyn Search + 'a>>,
    leader: Leader<'a>,
    answers: Answers<'a>,
    /// The best point of the history.
    start: Option<Vec<f64>>,
    began: Instant,
    iterations: Iterations,
    stop: Stop,
    pub has_tested_seed: bool,
}

impl<'a> Optimizer<'a> {
    /// Starts from any calls that the `folder` reuses.
    pub fn new(
        experiment: &'a CheckedSpec,
        design: &'a Design,
        channel: &'a Channel<'a>,
        answers: Answers<'a>,
        folder: &Folder,
        began: Instant,
    ) -> Result<Self> {
        let reused = folder.reused()?.map(|log| ObservedPoint::group(&log.calls_of(0)));
        let history = History::of(reused.unwrap_or_default(), channel.problem);
        let stream = Stream::new(design.seed, 0, Purpose::Search);
        let earlier_answer = folder.manifest.reuse().and_then(|reuse| reuse.answer.clone());
        Ok(Self {
            experiment,
            design,
            channel,
            sampler: Sampler::new(
                channel,
                stream,
                Role::Search,
                Budget::new(None, design.parallel),
            ),
            search: None,
            start: earlier_answer.or_else(|| Some(history.points.first()?.x.clone())),
            leader: Leader {
                channel,
                history,
                reuses_table: folder.manifest.reuse().is_some_and(|reuse| reuse.is_table),
                seed: design.seed,
                judged: 0,
                repeats: 0,
                published: began,
            },
            answers,
            began,
            iterations: Iterations::up_to(design.iterations),
            stop: Stop::Budget,
            has_tested_seed: false,
        })
    }

    pub fn ranking(&self) -> Option<Ranking> {
        self.search.as_ref()?.ranking()
    }

    fn spent(&self) -> u64 {
        self.sampler.budget.spent() + self.leader.judged
    }

    /// Begins from all that the ledger has noted, which another revision of `auto` observed. With the
    /// calls that were made twice, that has `spent` so much. It had `answered` after so many
    /// observations, and so many `looks`.
    pub fn take_over(&mut self, takeover: &Takeover, spent: u64, answered: u64, looks: usize) {
        let reused = std::mem::take(&mut self.leader.history).observed;
        let own = self.leader.observed_points();
        let history = History::of([own, reused.clone()].concat(), self.channel.problem);
        let answer = takeover.answer.as_ref().map(|answer| answer.x.clone());
        let best = history.points.first().map(|known| known.x.clone());
        // A search that has ended gets no further, and its confirmation takes in the answer anyway.
        let known = if takeover.is_searched { best.or(answer) } else { answer.or(best) };
        self.start = takeover.recommendation.clone().or(known);
        self.leader.history = History { observed: reused, ..history };
        self.leader.judged = takeover.observations;
        self.leader.repeats = spent - takeover.observations;
        self.answers.take_over(takeover.answer.clone(), answered, looks);
        // The numbers of changes, which also have streams of their own, are far lower.
        let number = (1 << 32) + takeover.requests;
        self.sampler.restart(Stream::new(self.design.seed, number, Purpose::Search));
    }

    /// After a change of the simulator.
    pub fn forget_history(&mut self) {
        self.channel.ledger.iter().for_each(Ledger::forget);
        let seeds = std::mem::take(&mut self.leader.history.seeds);
        self.leader.history = History { seeds, ..History::default() };
    }

    /// Repeats some stored calls, at the cost of the search. If they differ, the search begins anew
    /// from its best point.
    pub fn test_for_change(
        &mut self,
        stage: &Stage,
        shares: &mut Shares,
    ) -> Result<Option<Change>> {
        let problem = self.channel.problem;
        // Where equal calls differ anyway, that shows no change.
        let can_tell = problem.simulator().is_some() && !self.answers.confirmation.ignores_seed;
        let Some((ledger, number)) =
            self.channel.ledger.as_ref().zip(stage.number).filter(|_| can_tell)
        else {
            return Ok(None);
        };
        let latest = self.answers.latest.as_ref().map(|answer| &answer.x[..]);
        let best = latest
            .or(self.search.as_ref().map(|search| search.recommendation()))
            .or(self.start.as_deref());
        let best = best.map(<[f64]>::to_vec);
        let points = self.leader.observed_points();
        let test = ChangeTest::new(
            &points,
            best.as_deref(),
            self.design.uses(Method::Select),
            shares.search,
        );
        let count = test.calls.len() as u64;
        self.leader.repeats += count;
        shares.search = shares.search.map(|search| search.saturating_sub(count));
        let differing = test.run(ledger, number)?;
        if differing == 0 {
            return Ok(None);
        }
        let outdated = self.spent();
        let (calls, consequence) = match outdated {
            0 => ("reused call", "the reused calls only give the search its start".to_owned()),
            _ => (
                "stored call",
                format!(
                    "the first {} are set aside, with any answer that rests on them",
                    phrase::counted(outdated, "observation")
                ),
            ),
        };
        let warning = format!(
            "the simulator has changed, or ignores its seed: {differing} of {} gave other values when repeated; so {consequence}",
            phrase::counted(count, calls)
        );
        self.forget_history();
        self.answers.begin_anew(number);
        self.search = None;
        self.start = best;
        self.iterations = Iterations::up_to(self.design.iterations);
        self.sampler.restart(Stream::new(self.design.seed, number.into(), Purpose::Search));
        Ok(Some(Change { outdated, warning }))
    }

    /// Searches until the stage's share is spent. Unless this is a replay, it notes in the stage where
    /// the search ended, and in the last stage how large a confirmation follows.
    pub fn search_stage(&mut self, stage: &mut Stage, shares: Shares, is_last: bool) -> Result<()> {
        let live = stage.spent.is_none();
        let workers = self.design.parallel.unwrap_or(1).min(rayon::current_num_threads() as u64);
        let deadline = Deadline {
            began: self.began,
            seconds: stage.time_limit.unwrap_or(f64::INFINITY),
            shares,
            fixed: stage.evaluation_samples.is_some(),
            spent_before: self.sampler.budget.spent(),
            workers: self.design.problems[0].is_simulator().then_some(workers),
            setup: OnceCell::new(),
            first_calls: OnceCell::new(),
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
        let problem = &self.design.problems[0];
        let listed = shares.points - u64::from(problem.baseline.is_some());
        self.sampler.budget.front_size = problem.objectives().map(|_| listed as usize);
        let planned =
            shares.search.map(|search| self.spent() + search + shares.confirmation.unwrap_or(0));
        self.channel.control.update_search(|state| {
            state.planned =
                planned.map(|planned| planned + self.leader.repeats + u64::from(shares.repeat));
            state.deadline =
                stage.time_limit.map(|seconds| self.began + Duration::from_secs_f64(seconds));
            state.confirming = false;
        });
        let channel = self.channel;
        let reused = || channel.ledger.as_ref().map_or(0, |ledger| ledger.reused.get());
        let reused_before = reused();
        self.search_to_the_end()?;
        if live {
            // A confirmation is as large as if reused calls had been made anew.
            let used = self.sampler.budget.spent() + reused() - reused_before;
            stage.cut = self.sampler.budget.cut;
            // A selection may need far less than its budget, and so may its confirmation.
            let ended_early = self.design.uses(Method::Select)
                && self.stop == Stop::Finished
                && used > deadline.spent_before;
            let by_plan = shares.confirmation.filter(|_| stage.cut.is_none() && !ended_early);
            stage.confirmation = is_last.then(|| by_plan.unwrap_or(deadline.confirmation(used)));
            let repeats = self.leader.repeats + u64::from(is_last && shares.repeat);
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

    /// Confirms an answer on `size` observations. The inner error says why there is none.
    pub fn conclude(
        &mut self,
        stage: &Stage,
        size: u64,
        repeat: bool,
    ) -> Result<Result<Conclusion>> {
        let problem = self.channel.problem;
        let Some(search) = self.search.as_deref() else { return Ok(Err(no_answer())) };
        let x = search.recommendation();
        self.channel.control.update_search(|state| state.leader = Some(x.to_vec()));
        if self.design.uses(Method::Command) {
            let stream = Stream::new(self.design.seed, 0, Purpose::Evaluation);
            Judge::new(&self.channel.unlisted(), stream, 1).check_feasible(x)?;
        } else if problem.simulator().is_some()
            && search.front().is_empty()
            && self.leader.observed(x).is_none()
        {
            return Ok(Err(no_answer()));
        }
        self.leader.repeats += u64::from(repeat);
        self.has_tested_seed |= repeat;
        let ranking = search.ranking();
        let found = Recommendation {
            x,
            front: search.front(),
            has_given_size: stage.evaluation_samples.is_some(),
            // Old calls replace the start, and must not make the confirmation smaller.
            start: self.experiment.cells[0].start.as_deref().filter(|_| self.start.is_none()),
            ranking: ranking.as_ref(),
            size,
            compares: stage.compares(),
            repeats: repeat,
        };
        let (answer, warnings) =
            self.answers.confirm(&found, &mut self.leader, &self.sampler.budget)?;
        if answer.front.as_ref().is_some_and(|front| front.points.is_empty()) {
            return Ok(Err(no_answer()));
        } else if answer.front.is_none() && answer.value.mean.is_nan() {
            let calls = phrase::counted(answer.failed.calls, "call");
            let point = problem.facts.space.quote(&answer.x);
            return Ok(Err(Error::Failed(format!("the best point, {point}, failed in the {calls} made to confirm it"))
                .help("see failures.csv; go on with a larger --budget and a number for `on_failure`, which steers the search away from failures")));
        }
        let end = Moment { iteration: self.iterations.done, observations: self.spent() };
        let record = Record::of_answer(&answer, end, self.stop, Some(search));
        let closing =
            Closing { replications: 1, answers: vec![answer], warnings, ..Closing::default() };
        Ok(Ok(Conclusion { record, closing }))
    }
}

fn no_answer() -> Error {
    Error::Failed("there is no answer: every point that was tried failed or was infeasible".into())
        .help("see observations.csv; fix the simulator, narrow the ranges, give a feasible `start`, or raise --budget")
}
