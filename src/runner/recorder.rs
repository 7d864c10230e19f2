//! Holds the state of a search after its last iteration, and writes it down at checkpoints.

use super::TICKS;
use super::front_judge::FrontJudge;
use super::judge::{Judge, JudgedValue};
use super::stepping::Follower;
use crate::algorithm::{ChainPosition, JudgedMove, Method, Search, Status, Stop, StretchEnd};
use crate::diagnostics::Result;
use crate::problem::TourProblem;
use crate::results::{Moment, Notes, Record, TraceRow};
use crate::sampler::Sampler;
use crate::space::{self, Move};
use crate::spec::{Design, ProblemInfo};

/// A move leaves a running value in doubt by this share of its size, which is far beyond rounding.
const DOUBT_PER_MOVE: f64 = 1e-9;
/// A replication reports its progress so often, and once more for each stretch of this length.
const FEWEST_REPORTS: u64 = 16;
const LENGTH_PER_REPORT: u64 = 1000;

pub struct Recorder<'a> {
    design: &'a Design,
    problem: &'a ProblemInfo,
    tour: Option<&'a dyn TourProblem>,
    judge: Judge<'a>,
    /// In its place, for several objectives.
    front: Option<FrontJudge<'a>>,
    /// As far as the search has got. Its `x` is the recommendation.
    record: Record,
    /// The recommendation's value, once it has been needed.
    value: Option<JudgedValue>,
    running: RunningValue,
    status: Status,
    last_move: Option<JudgedMove>,
    /// Kept up only for a trace, and only where it may differ from the recommendation.
    current: Vec<f64>,
    recorded: usize,
    /// The first checkpoint that has no record yet.
    next: u64,
    /// Whether a recommendation may be a point that has never been observed.
    checks_feasibility: bool,
    traces: bool,
    ticks: u64,
    /// When progress is reported next. That is seldom, as threads share the counter.
    due: u64,
}

/// The exact value of a tour, kept up move by move while success is watched for. It only says when
/// to work out the whole value, and is never reported.
#[derive(Default)]
struct RunningValue {
    value: f64,
    doubt: f64,
}

impl<'a> Recorder<'a> {
    /// The `record` has its cell, its replication and the start.
    pub fn new(design: &'a Design, record: Record, judge: Judge<'a>, traces: bool) -> Result<Self> {
        let problem = design.problem_of(record.cell as usize);
        let mut recorder = Self {
            design,
            problem,
            tour: judge.channel.problem.definition.tour.as_deref(),
            front: FrontJudge::new(
                judge.channel,
                judge.stream,
                design.evaluation_samples,
                &record.x,
            ),
            judge,
            value: None,
            running: RunningValue::default(),
            status: Status::default(),
            last_move: None,
            current: record.x.clone(),
            recorded: 0,
            next: problem.checkpoints.get(0).unwrap_or(u64::MAX),
            checks_feasibility: design.algorithm_of(record.cell as usize).method == Method::Command,
            record,
            traces,
            ticks: 0,
            due: 0,
        };
        recorder.record.start_value = recorder.value()?.mean;
        recorder.watch_for_success().map(|()| recorder)
    }

    pub fn finish(
        mut self,
        stop: Stop,
        search: &dyn Search,
        sampler: &mut Sampler<'_>,
    ) -> Result<Record> {
        self.record_before(u64::MAX, sampler)?;
        sampler.control.advance(TICKS - self.ticks);
        let JudgedValue { mean: value, se: value_se } = self.value()?;
        self.record.front = self.front.map(FrontJudge::into_front);
        let feasible = match &self.record.front {
            None => self.judge.is_feasible(&self.record.x)?,
            Some(_) if self.problem.output_constraints().is_empty() => None,
            Some(front) => {
                Some(front.points.iter().any(|own| own.assessment.is_feasible() == Some(true)))
            }
        };
        let notes = Notes { proposals: search.proposals(), feasible };
        Ok(Record { stop, value, value_se, clipped: search.clipped(), notes, ..self.record })
    }

    #[inline]
    fn value(&mut self) -> Result<JudgedValue> {
        match self.value {
            Some(value) => Ok(value),
            // The error of a hypervolume is not worked out.
            None if let Some(front) = &mut self.front => {
                let se = self.problem.is_sampled().then_some(f64::NAN);
                Ok(*self.value.insert(JudgedValue { mean: front.hypervolume()?, se }))
            }
            None => Ok(*self.value.insert(self.judge.value(&self.record.x)?)),
        }
    }

    /// The optimum, until the search has reached it.
    #[inline]
    fn awaited_target(&self) -> Option<f64> {
        self.problem.target().filter(|_| self.record.first_success.is_none())
    }

    #[inline]
    fn watch_for_success(&mut self) -> Result<()> {
        if self.awaited_target().is_some() {
            let value = self.value()?.mean;
            self.running = RunningValue { value, doubt: 0.0 };
            self.record.first_success =
                (self.problem.success(value) == Some(true)).then_some(self.record.end);
        }
        Ok(())
    }

    #[inline]
    pub fn hold(&mut self, search: &dyn Search, now: Moment, changed: bool) -> Result<()> {
        self.record.end = now;
        self.status = *search.status();
        self.last_move = search.last_move();
        if let Some(JudgedMove { change, .. }) = self.last_move {
            return if changed { self.follow(change) } else { Ok(()) };
        }
        if self.traces {
            self.current.copy_from_slice(search.current());
        }
        if changed {
            space::copy(search.recommendation(), &mut self.record.x);
            if let Some(front) = self.front.as_mut().filter(|_| !search.front().is_empty()) {
                search.front().clone_into(&mut front.recommended);
            } else if self.checks_feasibility {
                self.judge.check_feasible(&self.record.x)?;
            }
            self.value = None;
            self.watch_for_success()?;
        }
        Ok(())
    }

    /// Makes the search's move on the recommendation, which costs less than a copy.
    fn follow(&mut self, change: Move) -> Result<()> {
        let mut may_succeed = true;
        if let Some((tour, target)) = self.tour.zip(self.awaited_target()) {
            let RunningValue { value: before, doubt } = self.running;
            let value = before + tour.exact_difference(&self.record.x, &change);
            let doubt = doubt + DOUBT_PER_MOVE * (before.abs() + value.abs());
            self.running = RunningValue { value, doubt };
            may_succeed = (value - target).abs() <= self.problem.tolerance + doubt;
        }
        change.apply(&mut self.record.x);
        self.value = None;
        if may_succeed { self.watch_for_success() } else { Ok(()) }
    }

    /// Records the held state at every checkpoint under `position` that has none yet.
    #[inline]
    fn record_before(&mut self, position: u64, sampler: &mut Sampler<'_>) -> Result<()> {
        while self.next < position {
            self.record_checkpoint(sampler)?;
        }
        Ok(())
    }

    fn record_checkpoint(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let value = self.value()?.mean;
        self.record.series.value.push(value);
        self.record.series.iteration.push(self.record.end.iteration);
        self.record.series.observations.push(self.record.end.observations);
        self.record.series.sample_size.push(self.status.sample_size);
        if self.record.replication == 0 {
            self.record.series.temperature.push(self.status.temperature.unwrap_or(f64::NAN));
        }
        if self.traces {
            self.work_out_last_move(sampler)?;
            let (current, recommended) = (self.current.clone(), self.record.x.clone());
            self.record.trace.push(TraceRow { current, recommended, status: self.status });
        }
        self.recorded += 1;
        self.next = self.problem.checkpoints.get(self.recorded).unwrap_or(u64::MAX);
        Ok(())
    }

    /// Fills in what a trace shows of an iteration that looked only at differences.
    fn work_out_last_move(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let Some(JudgedMove { change, sample }) = self.last_move.take() else { return Ok(()) };
        self.current.copy_from_slice(&self.record.x);
        let before = match self.status.accepted {
            Some(true) => change.inverse().applied(&self.current),
            _ => self.current.clone(),
        };
        self.status.current_estimate = Some(sampler.reread(&before, sample)?);
        self.status.candidate_estimate = Some(sampler.reread(&change.applied(&before), sample)?);
        Ok(())
    }
}

impl Follower for Recorder<'_> {
    #[inline]
    fn stretch_end(&self, _: u64) -> StretchEnd {
        // A trace needs all of the iteration before a checkpoint, which a stretch does not keep.
        let due = if self.traces { 0 } else { self.next.min(self.due) };
        match self.design.iterations {
            Some(_) => StretchEnd { iteration: due, observations: u64::MAX },
            None => StretchEnd { iteration: u64::MAX, observations: due },
        }
    }

    #[inline]
    fn pass(&mut self, iteration: u64, standing: ChainPosition) {
        self.record.end = Moment { iteration, observations: standing.observations };
        self.status.sample_size = standing.sample_size;
        self.status.temperature = standing.temperature;
    }

    #[inline]
    fn look(
        &mut self,
        search: &dyn Search,
        now: Moment,
        changed: bool,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        // A checkpoint gets the last state that had not passed it, which is known only now.
        let position = self.design.iterations.map_or(now.observations, |_| now.iteration);
        self.record_before(position, sampler)?;
        if position >= self.due {
            let length = self.design.length();
            let ticks = position * TICKS / length;
            sampler.control.advance(ticks - self.ticks);
            self.ticks = ticks;
            self.due =
                position + 1 + length / TICKS.min(FEWEST_REPORTS + length / LENGTH_PER_REPORT);
        }
        self.hold(search, now, changed)
    }
}
