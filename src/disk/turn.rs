//! Takes turns between processes on any machines, with no help from the file system's locks.
//!
//! A cluster's file system may refuse locks, or grant one that holds only on one node. But it lets
//! only one process rename its folder to a place that is free or empty. That folder holds one file,
//! the mark, which is named after its process and grows while that lives. Removing a dead holder's
//! mark frees the place, and can never end the turn of someone who came after.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::files::{names_in, remove_if_there};
use super::unfinished;

/// A holder whose mark has not grown for this long is dead. It allows for a slow file server.
const FATAL_SILENCE: Duration = Duration::from_secs(30);
/// How often a mark grows within that time.
const HEARTBEATS: u32 = 10;
/// Pauses between tries double up to this, so that many waiters do not swamp the file server.
const LONGEST_WAIT: Duration = Duration::from_millis(200);

/// It lasts until it is dropped.
pub struct Turn {
    mark: PathBuf,
    heartbeat: Option<Heartbeat>,
}

struct Heartbeat {
    /// Dropping it ends the thread.
    running: Sender<()>,
    thread: JoinHandle<()>,
}

/// What a waiter sees of the process whose turn it is.
#[derive(PartialEq)]
struct Holder {
    name: String,
    heartbeats: Option<u64>,
}

impl Turn {
    /// Waits for the turn at `place`, unless `is_stopped`, which gives [`ErrorKind::Interrupted`].
    /// Any other error means that no turns can be taken there.
    pub fn take(place: &Path, is_stopped: impl Fn() -> bool) -> io::Result<Self> {
        Self::take_with(place, FATAL_SILENCE, is_stopped)
    }

    fn take_with(
        place: &Path,
        fatal_silence: Duration,
        is_stopped: impl Fn() -> bool,
    ) -> io::Result<Self> {
        let beside = place.parent().ok_or(ErrorKind::InvalidInput)?;
        let mut own = tempfile::Builder::new().prefix(&unfinished::prefix()).tempdir_in(beside)?;
        let name = own.path().file_name().unwrap_or_default().to_owned();
        File::create(own.path().join(&name))?;
        let mut turn = Self { mark: place.join(name), heartbeat: None };
        let mut last_seen = None;
        let mut silence = Duration::ZERO;
        let mut pause = Duration::from_millis(1);
        while let Err(cause) = fs::rename(own.path(), place) {
            // NFS can report the failure of a rename that it has carried out.
            if turn.is_held() {
                break;
            }
            if !matches!(cause.kind(), ErrorKind::DirectoryNotEmpty | ErrorKind::AlreadyExists) {
                return Err(cause);
            }
            if is_stopped() {
                return Err(ErrorKind::Interrupted.into());
            }
            let holder = Holder::at(place);
            if holder != last_seen {
                silence = Duration::ZERO;
            }
            match &holder {
                Some(Holder { name, .. })
                    if silence > fatal_silence || unfinished::writer_has_ended(name) =>
                {
                    // Another waiter may have been quicker.
                    remove_if_there(&place.join(name))?;
                }
                Some(_) => {}
                None if silence > fatal_silence => return Err(cause),
                // Not every file system renames over an empty folder.
                None => drop(fs::remove_dir(place)),
            }
            last_seen = holder;
            thread::sleep(pause);
            silence += pause;
            pause = LONGEST_WAIT.min(2 * pause);
        }
        own.disable_cleanup(true);
        turn.heartbeat = Some(Heartbeat::start(turn.mark.clone(), fatal_silence / HEARTBEATS)?);
        Ok(turn)
    }

    /// False if this process was paused for so long that another took it for dead.
    pub fn is_held(&self) -> bool {
        File::open(&self.mark).is_ok()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // On NFS, a file that is removed while it is open lingers under another name.
        if let Some(Heartbeat { running, thread }) = self.heartbeat.take() {
            drop(running);
            thread.join().ok();
        }
        if fs::remove_file(&self.mark).is_ok()
            && let Some(place) = self.mark.parent()
        {
            // This fails, as it should, if the next turn has begun.
            fs::remove_dir(place).ok();
        }
    }
}

impl Heartbeat {
    fn start(mark: PathBuf, interval: Duration) -> io::Result<Self> {
        let (running, ended) = channel();
        let thread = thread::Builder::new().spawn(move || {
            while ended.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                let opened = File::options().append(true).open(&mark);
                opened.and_then(|mut file| file.write_all(b".")).ok();
            }
        })?;
        Ok(Self { running, thread })
    }
}

impl Holder {
    fn at(place: &Path) -> Option<Self> {
        let name = names_in(place).pop()?;
        // NFS asks its server for a file's size only when the file is opened.
        let metadata = File::open(place.join(&name)).and_then(|mark| mark.metadata());
        Some(Self { name, heartbeats: metadata.ok().map(|mark| mark.len()) })
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::disk::unfinished::tests::{name_from_another_machine, name_of_ended_writer};

    #[test]
    fn no_update_is_lost_between_those_who_take_turns() {
        let folder = tempfile::tempdir().unwrap();
        let counter = folder.path().join("counter");
        fs::write(&counter, "0").unwrap();
        let add_twenty = || {
            for _ in 0..20 {
                let _turn = Turn::take(&folder.path().join("turn"), || false).unwrap();
                let count: u32 = fs::read_to_string(&counter).unwrap().parse().unwrap();
                thread::yield_now();
                fs::write(&counter, (count + 1).to_string()).unwrap();
            }
        };
        thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(add_twenty))));
        assert_eq!(fs::read_to_string(&counter).unwrap(), "160");
        assert_eq!(names_in(folder.path()), ["counter"]);
    }

    #[test]
    fn a_holder_loses_its_turn_if_it_has_ended_or_stays_silent() {
        let folder = tempfile::tempdir().unwrap();
        let place = folder.path().join("turn");
        let is_taken_from = |holder: String, fatal_silence| {
            fs::create_dir_all(&place).unwrap();
            File::create(place.join(holder)).unwrap();
            let tries = Cell::new(0);
            Turn::take_with(&place, fatal_silence, || tries.replace(tries.get() + 1) == 5).is_ok()
        };
        assert!(is_taken_from(name_of_ended_writer(), FATAL_SILENCE));
        assert!(!is_taken_from(name_from_another_machine(), FATAL_SILENCE));
        assert!(is_taken_from(name_from_another_machine(), Duration::ZERO));
    }

    #[test]
    fn a_holder_shows_that_it_lives_and_can_tell_that_it_was_evicted() {
        let folder = tempfile::tempdir().unwrap();
        let place = folder.path().join("turn");
        let turn = Turn::take_with(&place, Duration::from_millis(10), || false).unwrap();
        let has_beaten = |_| {
            thread::sleep(Duration::from_millis(1));
            Holder::at(&place).unwrap().heartbeats > Some(1)
        };
        assert!((0..60_000).any(has_beaten) && turn.is_held());
        remove_if_there(&turn.mark).unwrap();
        let next = Turn::take(&place, || false).unwrap();
        assert!(!turn.is_held());
        drop(turn);
        assert!(next.is_held());
    }
}
