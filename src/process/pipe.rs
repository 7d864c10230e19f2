//! Reads a child's stdout, or our own stdin, with a limit on the wait.

use std::io::{self, Read};
use std::time::Duration;

/// The most that one read takes.
pub const READ_BYTES: usize = 8192;

/// Polling spares each answer the handover between threads, which would double its cost.
#[cfg(unix)]
pub struct Pipe {
    file: std::fs::File,
}

#[cfg(unix)]
impl Pipe {
    pub fn new(pipe: impl Into<std::os::fd::OwnedFd>) -> Self {
        Self { file: pipe.into().into() }
    }

    pub fn stdin() -> Option<Self> {
        std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().ok().map(Self::new)
    }

    /// Appends what comes within `wait`, and returns how many bytes that was: 0 at the end.
    pub fn read(&mut self, wait: Duration, pending: &mut Vec<u8>) -> Option<usize> {
        use rustix::event::{PollFd, PollFlags, poll};
        let ready =
            poll(&mut [PollFd::new(&self.file, PollFlags::IN)], wait.try_into().ok().as_ref());
        ready.ok().filter(|&ready| ready > 0)?;
        let mut chunk = [0; READ_BYTES];
        let length = self.file.read(&mut chunk).ok()?;
        pending.extend_from_slice(&chunk[..length]);
        Some(length)
    }
}

/// A thread reads, and hands over what it gets.
#[cfg(not(unix))]
pub struct Pipe {
    chunks: std::sync::mpsc::Receiver<Vec<u8>>,
}

#[cfg(not(unix))]
impl Pipe {
    pub fn stdin() -> Option<Self> {
        Some(Self::new(io::stdin()))
    }

    pub fn new(mut pipe: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = std::sync::mpsc::sync_channel(16);
        std::thread::spawn(move || {
            let mut chunk = [0; READ_BYTES];
            while let Ok(length @ 1..) = pipe.read(&mut chunk)
                && sender.send(chunk[..length].to_vec()).is_ok()
            {}
        });
        Self { chunks: receiver }
    }

    pub fn read(&mut self, wait: Duration, pending: &mut Vec<u8>) -> Option<usize> {
        let chunk = match self.chunks.recv_timeout(wait) {
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => return None,
            received => received.unwrap_or_default(),
        };
        pending.extend_from_slice(&chunk);
        Some(chunk.len())
    }
}
