//! The end of a child's stderr, which a thread reads as it comes.

use std::process::ChildStderr;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use super::lines::last_lines;
use super::pipe::READ_BYTES;
use crate::supervision::lock;

/// An error shows this much: enough for the end of a traceback.
const KEPT_BYTES: usize = 2_000;

pub struct Tail {
    bytes: Arc<Mutex<Vec<u8>>>,
    #[cfg(unix)]
    pipe: Arc<ChildStderr>,
    reader: JoinHandle<()>,
}

impl Tail {
    pub fn last_lines(&self, count: usize) -> String {
        last_lines(&lock(&self.bytes), count)
    }

    pub fn has_ended(&self) -> bool {
        self.reader.is_finished()
    }
}

fn append(bytes: &mut Vec<u8>, more: &[u8]) {
    bytes.extend_from_slice(more);
    bytes.drain(..bytes.len().saturating_sub(KEPT_BYTES));
}

/// Every read is made under the lock, so that no byte is ever between the pipe and the tail.
#[cfg(unix)]
mod unix {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    use super::{Arc, ChildStderr, Mutex, READ_BYTES, Tail, append, lock, thread};

    /// Enough to empty a full pipe.
    const MOST_READS: usize = 128;

    fn is_readable(pipe: &ChildStderr, wait: Option<&Timespec>) -> bool {
        poll(&mut [PollFd::new(pipe, PollFlags::IN)], wait) == Ok(1)
    }

    /// How many bytes it took, which is 0 at the end. None if none were waiting.
    fn take_waiting(pipe: &ChildStderr, bytes: &mut Vec<u8>) -> Option<usize> {
        is_readable(pipe, Some(&Timespec::default())).then(|| {
            let mut block = [0; READ_BYTES];
            let length = rustix::io::read(pipe, &mut block).unwrap_or(0);
            append(bytes, &block[..length]);
            length
        })
    }

    impl Tail {
        pub fn new(pipe: ChildStderr) -> Self {
            let (bytes, pipe) = (Arc::<Mutex<Vec<u8>>>::default(), Arc::new(pipe));
            let (kept, read) = (Arc::clone(&bytes), Arc::clone(&pipe));
            let reader = thread::spawn(move || {
                while !is_readable(&read, None) || take_waiting(&read, &mut lock(&kept)) != Some(0)
                {
                }
            });
            Self { bytes, pipe, reader }
        }

        /// Forgets all that the child has written so far.
        pub fn clear(&self) {
            let mut bytes = lock(&self.bytes);
            (0..MOST_READS).all(|_| take_waiting(&self.pipe, &mut bytes).is_some_and(|n| n > 0));
            bytes.clear();
        }
    }
}

#[cfg(not(unix))]
impl Tail {
    pub fn new(mut pipe: ChildStderr) -> Self {
        let bytes = Arc::<Mutex<Vec<u8>>>::default();
        let kept = Arc::clone(&bytes);
        let reader = thread::spawn(move || {
            let mut block = [0; READ_BYTES];
            while let Ok(length @ 1..) = std::io::Read::read(&mut pipe, &mut block) {
                append(&mut lock(&kept), &block[..length]);
            }
        });
        Self { bytes, reader }
    }

    /// Forgets what has arrived so far.
    pub fn clear(&self) {
        lock(&self.bytes).clear();
    }
}
