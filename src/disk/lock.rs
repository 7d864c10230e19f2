//! The operating system's lock on a file, which ends with the process that holds it.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::diagnostics::{Error, Result};

/// A child that is being started shares its parent's locks, and so keeps them for a moment after
/// the parent is killed: up to 14 ms was seen on a busy machine.
const LINGERING: Duration = Duration::from_secs(2);
const LOCK_RETRY: Duration = Duration::from_millis(10);

/// Open for reading and for writing, since NFS gives a shared lock only on the one and an
/// exclusive lock only on the other.
pub struct LockableFile {
    file: File,
}

#[derive(Clone, Copy)]
pub enum Sharing {
    Shared,
    Exclusive,
}

impl LockableFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        File::options().read(true).write(true).open(path).map(|file| Self { file })
    }

    pub fn open_or_create(path: &Path) -> io::Result<Self> {
        File::options().read(true).append(true).create(true).open(path).map(|file| Self { file })
    }

    /// Refuses a file that another run holds, and calls it `what`. Some cluster file systems have
    /// no locks, and that must not stop a run, so there it always succeeds.
    pub fn try_lock(&self, sharing: Sharing, what: &Path) -> Result<()> {
        self.lock_within(LINGERING, sharing, what)
    }

    /// The same, for a holder that is expected to end within `patience`.
    pub fn lock_within(&self, patience: Duration, sharing: Sharing, what: &Path) -> Result<()> {
        let began = Instant::now();
        while self.is_refused(sharing) {
            if began.elapsed() >= patience {
                return Err(Error::input(format!("{} is in use by another run", what.display()))
                    .help("wait for that run to end, or choose another --out"));
            }
            std::thread::sleep(LOCK_RETRY);
        }
        Ok(())
    }

    fn is_refused(&self, sharing: Sharing) -> bool {
        let outcome = match sharing {
            Sharing::Shared => self.file.try_lock_shared(),
            Sharing::Exclusive => self.file.try_lock(),
        };
        matches!(outcome, Err(TryLockError::WouldBlock))
    }

    /// Waits for an exclusive lock, if the file system has any.
    pub fn wait_for_lock(&self) {
        self.file.lock().ok();
    }

    pub fn unlock(&self) {
        self.file.unlock().ok();
    }

    /// The lock stays with the file.
    pub fn into_file(self) -> File {
        self.file
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_that_lingers_is_waited_for() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let [first, second] = [(); 2].map(|()| LockableFile::open(file.path()).unwrap());
        first.try_lock(Sharing::Exclusive, file.path()).unwrap();
        assert!(second.lock_within(Duration::ZERO, Sharing::Shared, file.path()).is_err());
        std::thread::spawn(move || {
            std::thread::sleep(LOCK_RETRY);
            drop(first);
        });
        second.try_lock(Sharing::Exclusive, file.path()).unwrap();
    }
}
