//! Runs replications over rayon, into a results folder.

mod access;
mod answer;
mod call_folders;
mod changes;
mod confirmation;
mod determinism;
mod front_judge;
mod further_look;
mod judge;
mod merge;
mod optimize;
mod recorder;
mod replication;
mod start;
mod stepping;
mod study;
mod told;
mod unchanged;
mod what_if;
mod workload;

use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rayon::prelude::*;

pub use access::Access;
pub use further_look::further_look;
pub use judge::{check_defined, evaluate};
pub use merge::{MergeRequest, merge, missing_shards};
pub use optimize::{
    ConfirmationSize, OptimizeRequest, SearchPlan, optimize, thin_confirmation_warnings,
};
pub use replication::replicate;
pub use study::{Done, Wish, ask, open_study, tell};
pub use what_if::what_if;
pub use workload::{Workload, observations};

use crate::diagnostics::{Error, Result, limits};
use crate::disk::Appender;
use crate::results::{
    ClaimedFolder, Closing, Folder, Journal, Manifest, Mode, PlannedReplication, Results,
    RunStatus, Shard, Submission,
};
use crate::spec::{CheckedSpec, Design};
use crate::supervision::{Control, lock};
use crate::wording::number;

/// Progress ticks in one replication.
const TICKS: u64 = 1 << 10;

#[derive(Debug, Clone, Copy)]
pub struct Options {
    pub mode: Mode,
    pub shard: Option<Shard>,
    pub trace: bool,
    /// Of a job that `submit` queued.
    pub submission: Option<Submission>,
}

/// How a run or a merge that got under way ended. It keeps the folder locked until it is dropped.
pub struct RunOutcome {
    /// None for a shard among others, whose tables `merge` writes, or if they could not be written.
    pub results: Option<Results>,
    /// Why it ended early.
    pub error: Option<Error>,
    /// The replications that it ran itself.
    pub ran: u64,
    claim: ClaimedFolder,
}

impl RunOutcome {
    /// Removes all that the folder holds of it.
    pub fn discard(self) -> Result<()> {
        self.claim.discard()
    }
}

/// An error means that no work was begun.
pub fn run(
    experiment: &CheckedSpec,
    out: &Path,
    options: Options,
    control: &Control,
) -> Result<RunOutcome> {
    let Options { mode, shard, trace, submission } = options;
    if trace {
        check_trace_size(experiment)?;
    }
    let mut manifest = Manifest::new(&experiment.design, trace);
    unchanged::check(experiment, &mut manifest, (out, mode), control)?;
    let ClaimedFolder { folder, setup } =
        Folder::claim_for(submission, out, manifest, mode, shard)?;
    let appender = folder.appender(shard, &setup)?;
    let store = folder.store(shard, &setup)?;
    drop(setup);
    let journal = Journal::scan(&[out], &folder.manifest, shard)?;
    let is_ours = |id: &PlannedReplication| {
        shard.is_none_or(|own| Shard::of(id.cell, id.replication, own.count) == own)
    };
    let ran = journal.missing().filter(is_ours).count() as u64;
    control.expect_work(ran * TICKS);
    call_folders::open(&experiment.problems, out);
    let began = Instant::now();
    let outcome = Access::with(&experiment.problems, store, usize::MAX, control, |access| {
        fan_out(
            experiment,
            journal.missing().filter(is_ours),
            &appender,
            folder.manifest.trace,
            access,
        )?;
        let design = &experiment.design;
        let finished = || Journal::scan(&[out], &folder.manifest, shard);
        if ran > 0 || Closing::read(out, &folder.manifest)?.is_none() {
            answer::check_determinism(design, finished, access)?;
        }
        match shard {
            None => close(&folder, access),
            Some(_) if !design.lists_any() => Ok(()),
            Some(_) => answer::prepare(design, &finished()?, access),
        }
    });
    finish(folder, shard.is_some(), outcome, ran, began.elapsed().as_secs_f64())
}

fn fan_out(
    experiment: &CheckedSpec,
    work: impl Iterator<Item = PlannedReplication> + Send,
    appender: &Appender,
    trace: bool,
    access: Access<'_>,
) -> Result<()> {
    let control = access.control;
    let failure = Mutex::new(None);
    let done = work.par_bridge().try_for_each(|PlannedReplication { cell, replication }| {
        let record =
            control.check().and_then(|()| replicate(experiment, cell, replication, trace, access));
        // A replication counts as finished only once its calls are on the disk.
        let stored = record
            .and_then(|record| access.sync().and_then(|()| appender.append(&record.stored())));
        stored.and_then(|()| appender.sync_every(Duration::from_secs(1))).map_err(|error| {
            // The others are only interrupted by this one's failure, which is the one to report.
            if !matches!(error, Error::Interrupted) {
                let name =
                    format!("{}, replication {}", experiment.design.name_of(cell), replication + 1);
                lock(&failure).get_or_insert(error.about(&name));
            }
            control.stop();
        })
    });
    let done = done.map_err(|()| lock(&failure).take().unwrap_or(Error::Interrupted));
    done.and(appender.sync())
}

/// Chooses the best solutions, unless that has been done.
fn close(folder: &Folder, access: Access<'_>) -> Result<()> {
    let Folder { path, manifest, .. } = folder;
    if Closing::read(path, manifest)?.is_none() {
        let journal = Journal::scan(&[path], manifest, None)?;
        let closing = answer::choose(folder, &journal, access)?;
        folder.setup().and_then(|_setup| closing.write(path, manifest))?;
        call_folders::close(access.problems, &closing)?;
    }
    Ok(())
}

/// Writes the status and the tables, for whatever has finished.
fn finish(
    folder: Folder,
    sharded: bool,
    outcome: Result<()>,
    ran: u64,
    seconds: f64,
) -> Result<RunOutcome> {
    let setup = folder.setup()?;
    let complete = if sharded {
        Closing::read(&folder.path, &folder.manifest)?.is_some()
    } else {
        outcome.is_ok()
    };
    let status = if complete { RunStatus::Complete } else { RunStatus::Partial };
    let has_tables = !sharded || folder.journal_files() <= 1;
    let claim = ClaimedFolder { folder, setup };
    Ok(RunOutcome { ran, ..finish_claimed(claim, status, outcome.err(), has_tables, seconds) })
}

/// The same, under a lock that is held already.
fn finish_claimed(
    mut claim: ClaimedFolder,
    status: RunStatus,
    mut error: Option<Error>,
    has_tables: bool,
    seconds: f64,
) -> RunOutcome {
    let ClaimedFolder { folder, setup } = &mut claim;
    let tabulate = |folder: &Folder| {
        let results = Results::load(&folder.path)?;
        results.write_tables().map(|()| results)
    };
    let closed = folder.close(status, seconds, setup);
    let results = closed.and_then(|()| has_tables.then(|| tabulate(folder)).transpose());
    let results = results.unwrap_or_else(|later| {
        // On a full disk this may fail too, and the first error is the one that matters.
        folder.close(RunStatus::Partial, 0.0, setup).ok();
        if matches!(error, None | Some(Error::Interrupted)) {
            error = Some(later);
        }
        None
    });
    RunOutcome { results, error, ran: 0, claim }
}

fn check_trace_size(experiment: &CheckedSpec) -> Result<()> {
    let Design { problems, algorithms, replications, .. } = &experiment.design;
    let points: u64 = problems.iter().map(|problem| problem.checkpoints.len() as u64).sum();
    let rows = points * algorithms.len() as u64 * replications;
    let sizes = problems.iter().zip(&experiment.problems);
    let numbers = sizes.map(|(info, problem)| {
        2 * info.checkpoints.len() as u64 * problem.facts.space.dimension() as u64
    });
    for (size, limit, what) in [
        (rows, limits::TRACE_ROWS, "rows"),
        (numbers.max().unwrap_or(0), limits::TABLE_NUMBERS, "numbers for one replication"),
    ] {
        if size > limit {
            let [size, limit] = [size, limit].map(|count| number::grouped(count as f64));
            return Err(Error::input(format!("trace.csv would have {size} {what}")).help(format!(
                "the limit is {limit}; use fewer checkpoints or replications, or no --trace"
            )));
        }
    }
    Ok(())
}
