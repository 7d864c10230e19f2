//! Files that survive a crash: written whole by atomic rename, or appended to in checksummed frames.
//! Also the ways in which processes that share a folder keep out of each other's way.

mod appender;
mod files;
pub mod frames;
mod lock;
mod turn;
mod unfinished;

use std::path::Path;

pub use appender::Appender;
pub use files::{names_in, remove, remove_abandoned, write_with};
pub use lock::{LockableFile, Sharing};
pub use turn::Turn;

use crate::diagnostics::{Error, Result};

/// Earlier versions are read as they are, or through `results::migration`.
pub const FORMAT_VERSION: u32 = 5;

/// Of the buffers through which files are read and written: few system calls, and little memory.
const FILE_BUFFER_BYTES: usize = 1 << 16;

pub fn check_version(version: u64, path: &Path) -> Result<()> {
    if (1..=u64::from(FORMAT_VERSION)).contains(&version) {
        return Ok(());
    }
    let path = path.display();
    Err(Error::input(format!(
        "{path} has format version {version}, and this sa-exp reads up to version {FORMAT_VERSION}"
    ))
    .help("open it with a newer sa-exp"))
}
