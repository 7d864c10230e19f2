//! Adds frames to the end of a file.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::frames::{self, Frames};
use super::lock::{LockableFile, Sharing};
use crate::diagnostics::{Error, Result};
use crate::supervision::lock;

/// The one writer of a file of frames.
pub struct Appender {
    path: PathBuf,
    file: File,
    /// The error of a failed write, since nothing may follow half a frame.
    broken: Mutex<Option<Error>>,
    unsynced: AtomicBool,
    last_sync: Mutex<Instant>,
}

impl Appender {
    /// Locks the file, and cuts off a frame that a crash left unfinished.
    pub fn open(path: PathBuf, fingerprint: &str) -> Result<Self> {
        if !path.exists() || Frames::open(&path, fingerprint)?.end == 0 {
            frames::create(&path, fingerprint, &[])?;
        }
        let failed = |cause| Error::io("write", &path, cause);
        let file = LockableFile::open(&path).map_err(failed)?;
        file.try_lock(Sharing::Exclusive, &path)?;
        let mut file = file.into_file();
        let mut frames = Frames::open(&path, fingerprint)?;
        while frames.next()?.is_some() {}
        file.set_len(frames.end).and_then(|()| file.seek(SeekFrom::End(0))).map_err(failed)?;
        Ok(Self {
            path,
            file,
            broken: Mutex::default(),
            unsynced: AtomicBool::new(false),
            last_sync: Mutex::new(Instant::now()),
        })
    }

    pub fn append(&self, value: &impl serde::Serialize) -> Result<()> {
        self.write(&frames::encode(value)?)
    }

    /// Appends every frame of another file.
    pub fn append_file(&self, path: &Path, fingerprint: &str) -> Result<()> {
        let mut frames = Frames::open(path, fingerprint)?;
        while let Some(payload) = frames.next()? {
            self.write(&frames::seal([&[0; frames::HEAD], payload].concat())?)?;
        }
        self.sync()
    }

    /// Hands whole frames to the operating system, where they outlive this process.
    fn write(&self, frames: &[u8]) -> Result<()> {
        let mut broken = lock(&self.broken);
        if broken.is_none() {
            let written = (&self.file).write_all(frames);
            *broken = written.err().map(|cause| Error::io("write", &self.path, cause));
            self.unsynced.store(true, SeqCst);
        }
        broken.clone().map_or(Ok(()), Err)
    }

    /// Waits until all that was written is on the disk.
    pub fn sync(&self) -> Result<()> {
        self.sync_locked(&mut lock(&self.last_sync))
    }

    /// Syncs, unless that was done within `interval`. It never waits for another thread's sync.
    pub fn sync_every(&self, interval: Duration) -> Result<()> {
        match self.last_sync.try_lock() {
            Ok(mut last_sync) if last_sync.elapsed() >= interval => {
                self.sync_locked(&mut last_sync)
            }
            _ => Ok(()),
        }
    }

    fn sync_locked(&self, last_sync: &mut Instant) -> Result<()> {
        if self.unsynced.swap(false, SeqCst) {
            self.file.sync_data().map_err(|cause| Error::io("write", &self.path, cause))?;
            *last_sync = Instant::now();
        }
        Ok(())
    }
}
