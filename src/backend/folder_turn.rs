//! Calls that write one `output_file` in the spec's folder go one at a time, even in different runs
//! and on different machines. Otherwise one could read the value of another.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::disk::Turn;
use crate::process::{CallError, TICK};
use crate::supervision::Control;

/// The advice that ends this module's errors.
const PRIVATE_FOLDERS_CURE: &str = "list its `files`, so that each call has a folder of its own";

/// It has at least one of its two guards.
pub struct FolderTurn {
    /// None in a folder that cannot be written to.
    turn: Option<Turn>,
    /// A network file system refuses to lock a folder, or locks it on this machine only.
    _lock: Option<File>,
}

impl FolderTurn {
    pub fn take(folder: &Path, control: &Control) -> Result<Self, CallError> {
        let lock = wait_for_lock(folder, control).ok();
        match Turn::take(&folder.join(".sa-exp-turn"), || control.is_stopped()) {
            _ if control.is_stopped() => Err(CallError::Interrupted),
            Err(cause) if lock.is_none() => Err(CallError::fatal(format!(
                "cannot have its folder locked for `output_file` ({cause}); {PRIVATE_FOLDERS_CURE}"
            ))),
            turn => Ok(Self { turn: turn.ok(), _lock: lock }),
        }
    }

    /// Refuses an output that may be another call's.
    pub fn check(&self) -> Result<(), CallError> {
        if self.turn.as_ref().is_none_or(Turn::is_held) {
            return Ok(());
        }
        Err(CallError::fatal(format!(
            "lost its turn to write `output_file`, perhaps during a long pause; {PRIVATE_FOLDERS_CURE}"
        )))
    }
}

fn wait_for_lock(folder: &Path, control: &Control) -> io::Result<File> {
    let folder = File::open(folder)?;
    loop {
        match folder.try_lock() {
            Ok(()) => return Ok(folder),
            Err(TryLockError::Error(cause)) => return Err(cause),
            Err(_) if control.is_stopped() => return Err(ErrorKind::Interrupted.into()),
            Err(_) => std::thread::sleep(TICK / 10),
        }
    }
}
