//! A submission: the jobs that one `submit` has queued for a folder.
//!
//! They may start days later, when the folder holds another run. So each carries the submission's
//! name, and works only while the folder has a file of that name. Withdrawing the file ends them
//! all, with no help from the scheduler or from locks.

use std::fmt;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{ErrorKind, Write};
use std::num::ParseIntError;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use super::output::JOURNAL;
use crate::diagnostics::{Error, Result};
use crate::disk::{self, names_in};
use crate::supervision::{Control, with_ticks};

/// Starts the name of the file, which lists the ids of the jobs.
const SUBMISSION_FILE: &str = "submission-";
/// How often a running job looks for the file: less often than it syncs its journal.
pub const LOOK_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy)]
pub struct Submission {
    number: u64,
}

impl Submission {
    pub(super) fn begin(folder: &Path) -> Result<Self> {
        let submission = Self { number: RandomState::new().hash_one(SystemTime::now()) };
        disk::write_with(&submission.path(folder), true, |_| Ok(()))?;
        Ok(submission)
    }

    /// The folder's submission, if it has one.
    pub(super) fn of(folder: &Path) -> Option<Self> {
        let names = names_in(&folder.join(JOURNAL));
        names.iter().find_map(|name| name.strip_prefix(SUBMISSION_FILE)?.parse().ok())
    }

    fn path(self, folder: &Path) -> PathBuf {
        folder.join(JOURNAL).join(format!("{SUBMISSION_FILE}{self}"))
    }

    /// The ids serve only as advice to the user, so a failure is passed over.
    pub fn note_job(self, folder: &Path, id: &str) {
        let opened = File::options().append(true).open(self.path(folder));
        opened.and_then(|mut file| writeln!(file, "{id}")).ok();
    }

    /// Returns the ids of its jobs.
    pub(super) fn withdraw(self, folder: &Path) -> Result<Vec<String>> {
        let listed = fs::read_to_string(self.path(folder)).unwrap_or_default();
        disk::remove(&self.path(folder))?;
        Ok(listed.lines().filter(|id| id.parse::<u64>().is_ok()).map(String::from).collect())
    }

    /// Refuses a job whose submission has been withdrawn.
    pub fn check(self, folder: &Path) -> Result<()> {
        // NFS may answer from its cache, unless the file is opened.
        let fault = File::open(self.path(folder)).err().map(|cause| cause.kind());
        if !matches!(fault, Some(ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle)) {
            return Ok(());
        }
        Err(Error::input(format!(
            "this job is no longer wanted: {} has been submitted again, overwritten or removed",
            folder.display()
        ))
        .help("if no other jobs have taken its place, submit again with --resume"))
    }

    /// Does `work`, and asks it to stop once the submission is withdrawn.
    pub fn watch<T>(self, folder: &Path, control: &Control, work: impl FnOnce() -> T) -> T {
        let stop_if_withdrawn = || {
            if self.check(folder).is_err() {
                control.stop();
            }
        };
        with_ticks(LOOK_INTERVAL, stop_if_withdrawn, work)
    }
}

impl fmt::Display for Submission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.number)
    }
}

impl FromStr for Submission {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        u64::from_str_radix(text, 16).map(|number| Self { number })
    }
}
