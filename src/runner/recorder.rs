//! Holds the state of a search after its last iteration, and writes it down at checkpoints.

use super::judge::{Judge, JudgedValue};
use crate::algorithm::{ChainPosition, JudgedMove, Search, Status};
use crate::diagnostics::error::Result;
use crate::problem::{Instance, TourProblem};
use crate::results::{Moment, Series, TraceRow};
use crate::sampler::Sampler;
use crate::space::{self, Move};
use crate::spec::ProblemInfo;

/// A move leaves a running value in doubt by this share of its size, which is far beyond rounding.
const DOUBT_PER_MOVE: f64 = 1e-9;

pub struct Recorder<'a> {
    problem: &'a ProblemInfo,
    tour: Option<&'a dyn TourProblem>,
    pub judge: Judge<'a>,
    pub now: Moment,
    pub recommended: Vec<f64>,
    /// The recommendation's value, once it has been needed.
    value: Option<JudgedValue>,
    running: RunningValue,
    status: Status,
    last_move: Option<JudgedMove>,
    /// Kept up only for a trace, and only where it may differ from the recommendation.
    current: Vec<f64>,
    pub first_success: Option<Moment>,
    recorded: usize,
    /// The first checkpoint that has no record yet.
    pub next: u64,
    pub series: Series,
    keeps_temperature: bool,
    /// Whether a recommendation may be a point that has never been observed.
    pub checks_feasibility: bool,
    pub trace: Option<Vec<TraceRow>>,
}

/// The exact value of a tour, kept up move by move while success is watched for. It only says when
/// to work out the whole value, and is never reported.
#[derive(Default)]
struct RunningValue {
    value: f64,
    doubt: f64,
}

impl<'a> Recorder<'a> {
    pub fn new(
        problem: &'a ProblemInfo,
        instance: &'a Instance,
        judge: Judge<'a>,
        start: &[f64],
        trace: bool,
        keeps_temperature: bool,
    ) -> Result<Self> {
        let mut recorder = Self {
            problem,
            tour: instance.definition.tour.as_deref(),
            judge,
            now: Moment::default(),
            recommended: start.to_vec(),
            value: None,
            running: RunningValue::default(),
            status: Status::default(),
            last_move: None,
            current: start.to_vec(),
            first_success: None,
            recorded: 0,
            next: problem.checkpoints.get(0).unwrap_or(u64::MAX),
            series: Series::default(),
            keeps_temperature,
            checks_feasibility: false,
            trace: trace.then(Vec::new),
        };
        recorder.watch_for_success().map(|()| recorder)
    }

    #[inline]
    pub fn value(&mut self) -> Result<JudgedValue> {
        match self.value {
            Some(value) => Ok(value),
            None => Ok(*self.value.insert(self.judge.value(&self.recommended)?)),
        }
    }

    /// The optimum, until the search has reached it.
    #[inline]
    fn awaited_target(&self) -> Option<f64> {
        self.problem.target().filter(|_| self.first_success.is_none())
    }

    #[inline]
    fn watch_for_success(&mut self) -> Result<()> {
        if self.awaited_target().is_some() {
            let value = self.value()?.mean;
            self.running = RunningValue { value, doubt: 0.0 };
            self.first_success = (self.problem.success(value) == Some(true)).then_some(self.now);
        }
        Ok(())
    }

    /// Catches up with iterations that kept the recommendation.
    #[inline]
    pub fn pass(&mut self, iteration: u64, standing: ChainPosition) {
        self.now = Moment { iteration, observations: standing.observations };
        self.status.sample_size = standing.sample_size;
        self.status.temperature = standing.temperature;
    }

    #[inline]
    pub fn hold(&mut self, search: &dyn Search, now: Moment, changed: bool) -> Result<()> {
        self.now = now;
        self.status = *search.status();
        self.last_move = search.last_move();
        if let Some(JudgedMove { change, .. }) = self.last_move {
            return if changed { self.follow(change) } else { Ok(()) };
        }
        if self.trace.is_some() {
            self.current.copy_from_slice(search.current());
        }
        if changed {
            space::copy(search.recommendation(), &mut self.recommended);
            if self.checks_feasibility {
                self.judge.check_feasible(&self.recommended)?;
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
            let value = before + tour.exact_difference(&self.recommended, &change);
            let doubt = doubt + DOUBT_PER_MOVE * (before.abs() + value.abs());
            self.running = RunningValue { value, doubt };
            may_succeed = (value - target).abs() <= self.problem.tolerance + doubt;
        }
        change.apply(&mut self.recommended);
        self.value = None;
        if may_succeed { self.watch_for_success() } else { Ok(()) }
    }

    /// Records the held state at every checkpoint under `position` that has none yet.
    #[inline]
    pub fn record_before(&mut self, position: u64, sampler: &mut Sampler<'_>) -> Result<()> {
        while self.next < position {
            self.record(sampler)?;
        }
        Ok(())
    }

    fn record(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let value = self.value()?.mean;
        self.series.value.push(value);
        self.series.iteration.push(self.now.iteration);
        self.series.observations.push(self.now.observations);
        self.series.sample_size.push(self.status.sample_size);
        if self.keeps_temperature {
            self.series.temperature.push(self.status.temperature.unwrap_or(f64::NAN));
        }
        if self.trace.is_some() {
            self.work_out_last_move(sampler)?;
        }
        if let Some(trace) = &mut self.trace {
            trace.push(TraceRow {
                current: self.current.clone(),
                recommended: self.recommended.clone(),
                status: self.status,
            });
        }
        self.recorded += 1;
        self.next = self.problem.checkpoints.get(self.recorded).unwrap_or(u64::MAX);
        Ok(())
    }

    /// Fills in what a trace shows of an iteration that looked only at differences.
    fn work_out_last_move(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let Some(JudgedMove { change, sample }) = self.last_move.take() else { return Ok(()) };
        self.current.copy_from_slice(&self.recommended);
        let before = match self.status.accepted {
            Some(true) => change.inverse().applied(&self.current),
            _ => self.current.clone(),
        };
        self.status.current_estimate = Some(sampler.reread(&before, sample)?);
        self.status.candidate_estimate = Some(sampler.reread(&change.applied(&before), sample)?);
        Ok(())
    }
}
