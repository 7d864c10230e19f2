//! Hands a folder over to the jobs of a new submission, and ends those of the last one.

use std::path::Path;
use std::time::Duration;

use super::setup::{RUN_LOCK, lock_file};
use super::{ClaimedFolder, Folder, Mode, Setup};
use crate::diagnostics::Result;
use crate::disk::Sharing;
use crate::results::layout;
use crate::results::manifest::{Manifest, RunStatus};
use crate::results::submission::{LOOK_INTERVAL, Submission};

/// A job that has been told to stop lets go of the folder well within this time.
const STOPPING: Duration = Duration::from_secs(30);

/// A folder that is ready for jobs. It is not locked, since they must lock it themselves.
pub struct Handover {
    pub manifest: Manifest,
    pub submission: Submission,
    /// The jobs of the last submission, if any may still be queued.
    pub replaced_jobs: Vec<String>,
}

impl Handover {
    pub fn of(path: &Path, manifest: Manifest, mode: Mode) -> Result<Self> {
        let is_complete = Manifest::read(path).is_ok_and(|run| run.status == RunStatus::Complete);
        let mut replaced_jobs = Vec::new();
        // Only an overwrite may end running jobs, as their calls under way are lost.
        if mode == Mode::Overwrite && !is_complete && Submission::of(path).is_some() {
            replaced_jobs = end_jobs(path, &Setup::lock(path)?, is_complete)?;
            lock_file(path, RUN_LOCK)?.lock_within(STOPPING, Sharing::Exclusive, path)?;
        }
        let ClaimedFolder { folder, setup } = Folder::claim(path, manifest, mode, None)?;
        replaced_jobs.extend(end_jobs(path, &setup, is_complete)?);
        Ok(Self { submission: Submission::begin(path)?, manifest: folder.manifest, replaced_jobs })
    }
}

/// Withdraws any submission, and returns those of its jobs that may not be over.
fn end_jobs(path: &Path, _: &Setup, is_complete: bool) -> Result<Vec<String>> {
    let Some(submission) = Submission::of(path) else { return Ok(Vec::new()) };
    let jobs = submission.withdraw(path)?;
    if is_complete {
        return Ok(Vec::new());
    }
    // Without locks, nothing shows whether a job that began is still running. Let it notice, and stop.
    if !layout::record_files(path).is_empty() {
        std::thread::sleep(2 * LOOK_INTERVAL);
    }
    Ok(jobs)
}
