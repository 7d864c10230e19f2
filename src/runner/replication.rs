//! One replication: the loop that steps a search, and the record that it keeps.

use super::judge::Judge;
use super::start::find_start;
use super::{Access, TICKS};
use crate::algorithm::{Draws, Search, Status, Step, Stop};
use crate::calls::{Asker, Role};
use crate::control::Control;
use crate::error::Result;
use crate::random::{Purpose, Stream};
use crate::results::{Moment, Notes, Record, Series, TraceRow};
use crate::sampler::Sampler;
use crate::space;
use crate::spec::{Experiment, ProblemInfo};

/// With only a budget to end it, a search that observes nothing for this many iterations is stuck.
pub const IDLE_ITERATIONS: u64 = 1_000_000;

pub fn replicate(
    experiment: &Experiment,
    cell: usize,
    replication: u64,
    trace: bool,
    access: Access<'_>,
) -> Result<Record> {
    let (design, control, settings) = (&experiment.design, access.control, &experiment.cells[cell]);
    let asker = Asker::Replication { cell: cell as u32, replication };
    let channel = access.channel(design.place_of(cell).0, Some(asker), design.parallel);
    let (facts, stream) =
        (&channel.problem.facts, |purpose| Stream::new(design.seed, replication, purpose));
    let judge = Judge::new(&channel, stream(Purpose::Evaluation), design.evaluation_samples);
    let probe = |x: &[f64], scenario| judge.probe(x, scenario);
    let start = find_start(
        settings.start.as_deref(),
        settings,
        &facts.space,
        (design.seed, replication),
        probe,
    )?;
    let mut search = settings.algorithm.begin(facts, &start, Draws::new(design.seed, replication));
    let mut sampler = Sampler::new(&channel, stream(Purpose::Search), Role::Search, design.budget);
    sampler.set_parallel(design.parallel.unwrap_or(1));
    sampler.set_confirmation(Some(design.evaluation_samples));
    let (info, algorithm) = design.cell(cell);
    let mut recorder = Recorder::new(info, judge, &start, trace, replication == 0)?;
    let start_value = recorder.value()?.0;
    recorder.checks_feasibility = algorithm.is_external();
    search.prepare(&mut sampler)?;
    if !space::same(search.recommendation(), &start) {
        recorder.hold(&*search, Moment::default(), true)?;
    }
    let mut progress = Progress { control, length: design.length(), ticks: 0, due: 0 };
    let (last, by_iteration) = (design.iterations.unwrap_or(u64::MAX), design.iterations.is_some());
    let mut last_spending = 0;
    let stop = loop {
        let k = recorder.now.iteration + 1;
        if k > last {
            break Stop::Iterations;
        }
        control.check()?;
        sampler.set_iteration(k);
        let step = search.step(k, &mut sampler)?;
        if let Step::Stopped(stop) = step {
            break stop;
        }
        let now = Moment { iteration: k, observations: sampler.spent() };
        if now.observations > recorder.now.observations {
            last_spending = k;
        }
        // A checkpoint gets the last state that had not passed it, which is known only now.
        let position = if by_iteration { k } else { now.observations };
        recorder.record_before(position)?;
        recorder.hold(&*search, now, step == Step::Changed)?;
        progress.reach(position);
        if !by_iteration && k - last_spending > IDLE_ITERATIONS {
            break Stop::NoMove;
        }
    };
    recorder.record_before(u64::MAX)?;
    control.advance(TICKS - progress.ticks);
    let (value, value_se) = recorder.value()?;
    let feasible = recorder.judge.is_feasible(&recorder.recommended)?;
    let Recorder { first_success, now: end, recommended: x, series, trace, .. } = recorder;
    let (cell, clipped, trace) = (cell as u32, search.clipped(), trace.unwrap_or_default());
    Ok(Record {
        cell,
        replication,
        start_value,
        first_success,
        end,
        stop,
        x,
        value,
        value_se,
        clipped,
        series,
        trace,
        notes: Notes { proposals: search.proposals(), feasible },
    })
}

struct Progress<'a> {
    control: &'a Control,
    length: u64,
    ticks: u64,
    due: u64,
}

impl Progress<'_> {
    /// Reports seldom, as threads share the counter.
    #[inline]
    fn reach(&mut self, position: u64) {
        if position >= self.due {
            let ticks = position * TICKS / self.length;
            self.control.advance(ticks - self.ticks);
            (self.ticks, self.due) =
                (ticks, position + 1 + self.length / TICKS.min(16 + self.length / 1000));
        }
    }
}

/// Holds the state after the last iteration, and writes it down at checkpoints.
struct Recorder<'a> {
    problem: &'a ProblemInfo,
    judge: Judge<'a>,
    now: Moment,
    recommended: Vec<f64>,
    /// The recommendation's value and standard error, once they have been needed.
    value: Option<(f64, Option<f64>)>,
    status: Status,
    /// Kept up only for a trace.
    current: Vec<f64>,
    first_success: Option<Moment>,
    recorded: usize,
    next: u64,
    series: Series,
    keeps_temperature: bool,
    /// Whether a recommendation may be a point that has never been observed.
    checks_feasibility: bool,
    trace: Option<Vec<TraceRow>>,
}

impl<'a> Recorder<'a> {
    fn new(
        problem: &'a ProblemInfo,
        judge: Judge<'a>,
        start: &[f64],
        trace: bool,
        keeps_temperature: bool,
    ) -> Result<Self> {
        let mut recorder = Self {
            problem,
            judge,
            now: Moment::default(),
            recommended: start.to_vec(),
            value: None,
            status: Status::default(),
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
    fn value(&mut self) -> Result<(f64, Option<f64>)> {
        match self.value {
            Some(value) => Ok(value),
            None => Ok(*self.value.insert(self.judge.value(&self.recommended)?)),
        }
    }

    #[inline]
    fn watch_for_success(&mut self) -> Result<()> {
        if self.first_success.is_none() && self.problem.target().is_some() {
            let value = self.value()?.0;
            self.first_success = (self.problem.success(value) == Some(true)).then_some(self.now);
        }
        Ok(())
    }

    #[inline]
    fn hold(&mut self, search: &dyn Search, now: Moment, changed: bool) -> Result<()> {
        (self.now, self.status) = (now, *search.status());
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

    /// Records the held state at every checkpoint under `position` that has none yet.
    #[inline]
    fn record_before(&mut self, position: u64) -> Result<()> {
        while self.next < position {
            self.record()?;
        }
        Ok(())
    }

    fn record(&mut self) -> Result<()> {
        let (value, status) = (self.value()?.0, self.status);
        self.series.value.push(value);
        self.series.iteration.push(self.now.iteration);
        self.series.observations.push(self.now.observations);
        self.series.sample_size.push(status.sample_size);
        if self.keeps_temperature {
            self.series.temperature.push(status.temperature.unwrap_or(f64::NAN));
        }
        if let Some(trace) = &mut self.trace {
            trace.push(TraceRow {
                current: self.current.clone(),
                recommended: self.recommended.clone(),
                status,
            });
        }
        self.recorded += 1;
        self.next = self.problem.checkpoints.get(self.recorded).unwrap_or(u64::MAX);
        Ok(())
    }
}
