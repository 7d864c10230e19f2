//! One replication of `run`.

use super::judge::{Judge, JudgedValue};
use super::recorder::Recorder;
use super::start::find_start;
use super::stepping::{Follower, Iterations};
use super::{Access, TICKS};
use crate::algorithm::{ChainPosition, Draws, Method, Search, StretchEnd};
use crate::calls::{Asker, OnMismatch, Role};
use crate::diagnostics::error::Result;
use crate::random::{Purpose, Stream};
use crate::results::{Moment, Notes, Record};
use crate::sampler::{Budget, Sampler};
use crate::space;
use crate::spec::CheckedSpec;
use crate::supervision::control::Control;

/// A replication reports its progress so often, and once more for each stretch of this length.
const FEWEST_REPORTS: u64 = 16;
const LENGTH_PER_REPORT: u64 = 1000;

pub fn replicate(
    experiment: &CheckedSpec,
    cell: usize,
    replication: u64,
    trace: bool,
    access: Access<'_>,
) -> Result<Record> {
    let design = &experiment.design;
    let control = access.control;
    let settings = &experiment.cells[cell];
    let asker = Asker::Replication { cell: cell as u32, replication };
    let channel = access.channel(design.problem_index(cell), Some(asker), design.parallel);
    let algorithm = design.algorithm_of(cell);
    // A refusal would hold up a whole comparison for one program that ignores its seed.
    if let Some(ledger) = channel.ledger.as_ref().filter(|_| algorithm.method == Method::Command) {
        ledger.on_mismatch.set(OnMismatch::Warn);
    }
    let facts = &channel.problem.facts;
    let stream = |purpose| Stream::new(design.seed, replication, purpose);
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
    let mut budget = Budget::new(design.budget, design.parallel);
    budget.confirming = Some(design.evaluation_samples);
    let mut sampler = Sampler::new(&channel, stream(Purpose::Search), Role::Search, budget);
    let info = design.problem_of(cell);
    let mut recorder =
        Recorder::new(info, channel.problem, judge, &start, trace, replication == 0)?;
    let start_value = recorder.value()?.mean;
    recorder.checks_feasibility = algorithm.method == Method::Command;
    search.prepare(&mut sampler)?;
    if !space::same(search.recommendation(), &start) {
        recorder.hold(&*search, Moment::default(), true)?;
    }
    let by_iteration = design.iterations.is_some();
    let mut watch =
        Watch { recorder, by_iteration, control, length: design.length(), ticks: 0, due: 0 };
    let mut iterations = Iterations::up_to(design.iterations);
    if by_iteration {
        iterations.most_idle = u64::MAX;
    }
    let stop = iterations.run(&mut *search, &mut sampler, &mut watch)?;
    let Watch { mut recorder, ticks, .. } = watch;
    recorder.record_before(u64::MAX, &mut sampler)?;
    control.advance(TICKS - ticks);
    let JudgedValue { mean: value, se: value_se } = recorder.value()?;
    let feasible = recorder.judge.is_feasible(&recorder.recommended)?;
    let Recorder { first_success, now: end, recommended: x, series, trace, .. } = recorder;
    let cell = cell as u32;
    let clipped = search.clipped();
    let trace = trace.unwrap_or_default();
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

/// Passes a search's states to its recorder, and reports its progress.
struct Watch<'a> {
    recorder: Recorder<'a>,
    /// Whether checkpoints count iterations, and not observations.
    by_iteration: bool,
    control: &'a Control,
    length: u64,
    ticks: u64,
    /// The position of the next report. They are seldom, as threads share the counter.
    due: u64,
}

impl Follower for Watch<'_> {
    #[inline]
    fn stretch_end(&self, _: u64) -> StretchEnd {
        // A trace needs all of the iteration before a checkpoint, which a stretch does not keep.
        let due = if self.recorder.trace.is_some() { 0 } else { self.recorder.next.min(self.due) };
        match self.by_iteration {
            true => StretchEnd { iteration: due, observations: u64::MAX },
            false => StretchEnd { iteration: u64::MAX, observations: due },
        }
    }

    #[inline]
    fn pass(&mut self, iteration: u64, standing: ChainPosition) {
        self.recorder.pass(iteration, standing);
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
        let position = if self.by_iteration { now.iteration } else { now.observations };
        self.recorder.record_before(position, sampler)?;
        self.recorder.hold(search, now, changed)?;
        if position >= self.due {
            let ticks = position * TICKS / self.length;
            self.control.advance(ticks - self.ticks);
            self.ticks = ticks;
            let reports = TICKS.min(FEWEST_REPORTS + self.length / LENGTH_PER_REPORT);
            self.due = position + 1 + self.length / reports;
        }
        Ok(())
    }
}
