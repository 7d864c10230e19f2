//! One replication: the loop that steps a search.

use super::judge::{Judge, JudgedValue};
use super::recorder::Recorder;
use super::start::find_start;
use super::{Access, TICKS};
use crate::algorithm::{Draws, Method, Step, Stop, StretchEnd};
use crate::calls::{Asker, OnMismatch, Role};
use crate::diagnostics::error::Result;
use crate::random::{Purpose, Stream};
use crate::results::{Moment, Notes, Record};
use crate::sampler::{Budget, Sampler};
use crate::space;
use crate::spec::CheckedSpec;
use crate::supervision::control::Control;

/// With only a budget to end it, a search that observes nothing for this many iterations is stuck.
pub const IDLE_ITERATIONS: u64 = 1_000_000;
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
    let mut progress = ProgressMeter { control, length: design.length(), ticks: 0, due: 0 };
    let last = design.iterations.unwrap_or(u64::MAX);
    let by_iteration = design.iterations.is_some();
    let mut last_spending = 0;
    let stop = loop {
        let k = recorder.now.iteration + 1;
        if k > last {
            break Stop::Iterations;
        }
        control.check()?;
        // A trace needs all of the iteration before a checkpoint, which a stretch does not keep.
        let due = if trace { 0 } else { recorder.next.min(progress.due) };
        let limit = match by_iteration {
            true => StretchEnd { iteration: due.min(last), observations: u64::MAX },
            false => StretchEnd { iteration: last, observations: due },
        };
        let stretch = search.steps(k, limit, &mut sampler)?;
        let k = stretch.iteration;
        let step = stretch.last;
        if let Some(standing) = stretch.quiet {
            last_spending = k - 1;
            recorder.pass(k - 1, standing);
        }
        if let Step::Stopped(stop) = step {
            break stop;
        }
        let now = Moment { iteration: k, observations: sampler.budget.spent() };
        if now.observations > recorder.now.observations {
            last_spending = k;
        }
        // A checkpoint gets the last state that had not passed it, which is known only now.
        let position = if by_iteration { k } else { now.observations };
        recorder.record_before(position, &mut sampler)?;
        recorder.hold(&*search, now, step == Step::Changed)?;
        progress.reach(position);
        if !by_iteration && k - last_spending > IDLE_ITERATIONS {
            break Stop::NoMove;
        }
    };
    recorder.record_before(u64::MAX, &mut sampler)?;
    control.advance(TICKS - progress.ticks);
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

struct ProgressMeter<'a> {
    control: &'a Control,
    length: u64,
    ticks: u64,
    due: u64,
}

impl ProgressMeter<'_> {
    /// Reports seldom, as threads share the counter.
    #[inline]
    fn reach(&mut self, position: u64) {
        if position >= self.due {
            let ticks = position * TICKS / self.length;
            self.control.advance(ticks - self.ticks);
            self.ticks = ticks;
            let reports = TICKS.min(FEWEST_REPORTS + self.length / LENGTH_PER_REPORT);
            self.due = position + 1 + self.length / reports;
        }
    }
}
