//! `optimize`: one search and the confirmation of its answer, within one budget.

mod conclusion;
mod deadline;
mod leader;
mod plan;
mod reuse;
mod search;
mod shares;
mod stages;
mod takeover;

use std::path::Path;
use std::time::Instant;

pub use plan::{OptimizeRequest, SearchPlan};
pub use shares::{ConfirmationSize, thin_confirmation_warnings};

use super::{Access, RunOutcome, call_folders, finish, unchanged};
use crate::calls::Asker;
use crate::diagnostics::Result;
use crate::problem::Source;
use crate::results::{ClaimedFolder, Folder, Mode};
use crate::spec::CheckedSpec;
use crate::supervision::Control;

/// An error means that no work was begun.
pub fn optimize(
    experiment: &CheckedSpec,
    plan: SearchPlan,
    out: &Path,
    mode: Mode,
    control: &Control,
) -> Result<RunOutcome> {
    let began = Instant::now();
    let SearchPlan { mut manifest, reused, kept_requests, .. } = plan;
    unchanged::check(experiment, &mut manifest, (out, mode), control)?;
    let ClaimedFolder { mut folder, setup } = Folder::claim(out, manifest, mode, None)?;
    if let Some(calls) = reused {
        folder.write_reused(&calls, &setup)?;
    }
    let mut store = folder.store(None, &setup)?;
    if let Some((store, count)) = store.as_mut().zip(kept_requests) {
        store.keep_requests(Asker::ONE_SEARCH, count)?;
    }
    drop(setup);
    // A replay repairs a file that has lost its end. It is quick unless the problem is a user's in Rust.
    let problem = &folder.manifest.spec.problems[0];
    let is_quick = problem.source != Source::Rust;
    let repairs = store.is_some() && is_quick && folder.manifest.can_replay();
    if !repairs && folder.closed_stages()? == folder.manifest.stages().len() {
        return finish(folder, false, Ok(()), 0, 0.0);
    }
    call_folders::open(&experiment.problems, out);
    let workers = folder.manifest.spec.parallel.unwrap_or(1) as usize;
    let outcome = Access::with(&experiment.problems, store, workers, control, |access| {
        let closing = stages::run(experiment, &mut folder, access, began)?;
        call_folders::close(access.problems, &closing)
    });
    finish(folder, false, outcome, 1, began.elapsed().as_secs_f64())
}
