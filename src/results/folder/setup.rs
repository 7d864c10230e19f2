//! The lock under which a folder's manifest and derived files are read and written.

use std::fs;
use std::path::Path;

use crate::diagnostics::{Error, Result};
use crate::disk::{LockableFile, Turn};
use crate::results::output::JOURNAL;
use crate::results::submission::Submission;

/// Held for a whole run: shared among shards, and otherwise exclusive.
pub(super) const RUN_LOCK: &str = "run.lock";

/// Held while the manifest or the derived files are read and written. Others wait for it.
pub struct Setup {
    /// Shuts out other machines where the lock does not. None where no turns can be taken.
    _turn: Option<Turn>,
    _lock: LockableFile,
}

impl Setup {
    pub fn lock(folder: &Path) -> Result<Self> {
        let lock = lock_file(folder, "setup.lock")?;
        lock.wait_for_lock();
        let turn = Turn::take(&folder.join(JOURNAL).join("setup.turn"), || false).ok();
        Ok(Self { _turn: turn, _lock: lock })
    }

    /// The same, unless this process is a job of a submission that has been withdrawn.
    pub(super) fn lock_for(folder: &Path, submission: Option<Submission>) -> Result<Self> {
        let check = || submission.map_or(Ok(()), |submission| submission.check(folder));
        // Locking would make a removed folder again, and may take long enough for a withdrawal.
        check()?;
        let setup = Self::lock(folder)?;
        check().map(|()| setup)
    }
}

pub(super) fn unwritable(folder: &Path, cause: std::io::Error) -> Error {
    Error::input(format!("cannot write to the folder {}: {cause}", folder.display()))
        .help("name a folder that you can write to, with --out")
}

pub(super) fn lock_file(folder: &Path, name: &str) -> Result<LockableFile> {
    let journal = folder.join(JOURNAL);
    let open = |()| LockableFile::open_or_create(&journal.join(name));
    fs::create_dir_all(&journal).and_then(open).map_err(|cause| unwritable(folder, cause))
}
