//! One replication of `run`.

use super::Access;
use super::judge::Judge;
use super::recorder::Recorder;
use super::start::find_start;
use super::stepping::Iterations;
use crate::algorithm::{Draws, Method};
use crate::calls::{Asker, OnMismatch, Role};
use crate::diagnostics::Result;
use crate::random::{Purpose, Stream};
use crate::results::{Moment, Record};
use crate::sampler::{Budget, Sampler};
use crate::space;
use crate::spec::CheckedSpec;

pub fn replicate(
    experiment: &CheckedSpec,
    cell: usize,
    replication: u64,
    trace: bool,
    access: Access<'_>,
) -> Result<Record> {
    let design = &experiment.design;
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
    let start = find_start(None, settings, &facts.space, (design.seed, replication), probe)?;
    let mut search = settings.algorithm.begin(facts, &start, Draws::new(design.seed, replication));
    let mut budget = Budget::new(design.budget, design.parallel);
    budget.confirming = Some(design.evaluation_samples);
    let mut sampler = Sampler::new(&channel, stream(Purpose::Search), Role::Search, budget);
    let record = Record { cell: cell as u32, replication, x: start.clone(), ..Record::default() };
    let mut recorder = Recorder::new(design, record, judge, trace)?;
    search.prepare(&mut sampler)?;
    if !space::same(search.recommendation(), &start) || !search.front().is_empty() {
        recorder.hold(&*search, Moment::default(), true)?;
    }
    let mut iterations = Iterations::up_to(design.iterations);
    if design.iterations.is_some() {
        iterations.most_idle = u64::MAX;
    }
    let stop = iterations.run(&mut *search, &mut sampler, &mut recorder)?;
    recorder.finish(stop, &*search, &mut sampler)
}
