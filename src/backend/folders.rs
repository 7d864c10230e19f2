//! A private folder for each call, and which of them stay.
//!
//! A call works in `running`. Its folder is then removed, or moved to `failed`, to `all`, or to
//! `held` until it is known whether its point is the answer, whose folder becomes `best`.

mod contents;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use self::contents::Contents;
pub use self::contents::inner_path;
use super::{Call, CallError, Values};
use crate::diagnostics::{Error, Result};
use crate::disk::names_in;
use crate::goal::Score;
use crate::input::{Files, Key, Shape, Table, sha256};
use crate::space::Space;
use crate::supervision::lock;

/// Their place in a results folder.
pub const CALL_FOLDERS: &str = "call-folders";
/// In a folder that stays, this file gives the point and the seed.
const NOTE: &str = "sa-exp-call.txt";
/// The most points with one best exact value whose folders are held.
const TIES: usize = 32;
/// The spec's words for the variants of `Keep`, in their order.
const KEPT: &[&str] = &["failed", "best", "all"];

pub const TEMPLATES: Key = Key::new(
    "templates",
    Shape::OneOrMany(&Shape::Text),
    "Files to write for each call, with {{name}} and {{seed}} filled in.",
);
pub const FILES: Key = Key::new(
    "files",
    Shape::OneOrMany(&Shape::Text),
    "Files and folders to copy into a private folder for each call.",
);
pub const KEEP: Key = Key::new(
    "keep",
    Shape::Word(KEPT),
    "Which private folders stay. Default: best, which is the failed ones and one of the answer.",
);

#[derive(Clone, Copy, PartialEq)]
enum Keep {
    Failed,
    Best,
    All,
}

pub struct Folders {
    contents: Contents,
    keep: Keep,
    home: OnceLock<Home>,
    held: Mutex<Held>,
}

struct Home {
    path: PathBuf,
    /// Without a results folder, only failures stay, among the system's temporary files.
    is_temporary: bool,
}

#[derive(Default)]
struct Held {
    /// The solutions that are being confirmed.
    expected: Vec<String>,
    /// The best rank so far, and the folders that have it.
    rank: Option<Score>,
    leaders: Vec<PathBuf>,
}

fn digest(solution: &str) -> String {
    sha256(solution.as_bytes())[..12].to_owned()
}

fn remove(folder: &Path) -> io::Result<()> {
    fs::remove_dir_all(folder)
        .or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

impl Folders {
    /// None if the spec asks for none.
    pub fn read(
        table: &Table,
        files: &mut Files,
        spec_folder: &Path,
        space: &Space,
    ) -> Result<Option<Self>> {
        if table.get("files").or(table.get("templates")).is_none() {
            return table
                .refuse("keep", "without `files` or `templates`, as calls then have no folders")
                .map(|()| None);
        }
        let keep = match table.get("keep") {
            Some(node) => [Keep::Failed, Keep::Best, Keep::All][node.word(KEPT)?],
            None => Keep::Best,
        };
        let contents = Contents::read(table, files, spec_folder, space)?;
        Ok(Some(Self { contents, keep, home: OnceLock::new(), held: Mutex::default() }))
    }

    pub fn fills_in(&self, name: &str) -> bool {
        self.contents.fills_in(name)
    }

    pub(super) fn provides(&self, path: &Path) -> bool {
        self.contents.provides(path)
    }

    /// Says where the folders go, before the first call.
    pub fn settle_in(&self, path: &Path) {
        self.home.get_or_init(|| Home {
            path: std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
            is_temporary: false,
        });
    }

    fn home(&self) -> &Home {
        self.home.get_or_init(|| {
            let made =
                tempfile::Builder::new().prefix("sa-exp-").tempdir().map(tempfile::TempDir::keep);
            Home {
                path: made.unwrap_or_else(|_| std::env::temp_dir().join(CALL_FOLDERS)),
                is_temporary: true,
            }
        })
    }

    fn of_call(&self, kind: &str, solution: &str, seed: u32) -> PathBuf {
        self.home().path.join(kind).join(format!("{seed}-{}", digest(solution)))
    }

    pub(super) fn of_failure(&self, solution: &str, seed: u32) -> PathBuf {
        self.of_call("failed", solution, seed)
    }

    /// Makes and fills a new folder.
    pub(super) fn enter(&self, space: &Space, x: &[f64], seed: u32) -> Result<PathBuf, CallError> {
        let running = self.home().path.join("running");
        let made = fs::create_dir_all(&running)
            .and_then(|()| tempfile::Builder::new().prefix("call-").tempdir_in(&running));
        let filled = made.and_then(|folder| {
            self.contents.write(folder.path(), space, x, seed).map(|()| folder.keep())
        });
        filled.map_err(|cause| {
            CallError::fatal(format!(
                "could not be given a folder in {}: {cause}",
                running.display()
            ))
        })
    }

    pub(super) fn leave(
        &self,
        folder: &Path,
        call: Call<'_>,
        answer: &Result<Values, CallError>,
        is_exact: bool,
    ) -> Result<()> {
        let (solution, seed) = (&call.space.format(call.x), call.seeds[0]);
        let keep = if self.home().is_temporary { Keep::Failed } else { self.keep };
        let mut held = lock(&self.held);
        let target = match (answer, keep) {
            (Err(CallError::Interrupted), _) => None,
            (Err(_), _) => Some(self.of_failure(solution, seed)),
            (Ok(_), Keep::All) => Some(self.of_call("all", solution, seed)),
            (Ok(Some(values)), Keep::Best) => {
                let row = call.row(&values[0]).ok().filter(|_| is_exact);
                let rank = row.map(|row| call.goal.score(&row));
                held.place(self.home().path.join("held").join(digest(solution)), solution, rank)
            }
            _ => None,
        };
        let done = match target {
            Some(target) => fs::write(folder.join(NOTE), format!("x: {solution}\nseed: {seed}\n"))
                .and_then(|()| put_away(folder, &target)),
            None => {
                drop(held);
                remove(folder)
            }
        };
        done.map_err(|cause| Error::io("move or remove", folder, cause))
    }

    /// Holds on to the next folder of this solution.
    pub fn expect(&self, solution: String) {
        lock(&self.held).expected.push(solution);
    }

    /// Once no call is under way in any process: keeps the answer's folder, and no other that was held.
    pub fn close(&self, answer: &str) -> Result<()> {
        let home = &self.home().path;
        let held = home.join("held").join(digest(answer));
        let best = home.join("best");
        let is_current = fs::read_to_string(best.join(NOTE))
            .is_ok_and(|note| note.starts_with(&format!("x: {answer}\n")));
        let kept = match held.exists() {
            true => replace(&held, &best),
            false if is_current => Ok(()),
            false => remove(&best),
        };
        let done = kept
            .and_then(|()| remove(&home.join("held")))
            .and_then(|()| remove(&home.join("running")));
        if names_in(home).is_empty() {
            fs::remove_dir(home).ok();
        }
        done.map_err(|cause| Error::io("tidy", home, cause))
    }
}

impl Held {
    /// `target`, if the folder of a call that worked is to be held there.
    fn place(&mut self, target: PathBuf, solution: &str, rank: Option<Score>) -> Option<PathBuf> {
        if rank.is_some_and(|rank| self.rank.is_none_or(|best| rank < best)) {
            self.leaders.drain(..).for_each(|folder| drop(remove(&folder)));
            self.rank = rank;
        }
        let leads = rank.is_some() && rank == self.rank && self.leaders.len() < TIES;
        self.leaders.extend(leads.then(|| target.clone()));
        (leads || self.expected.iter().any(|each| each == solution) && !target.exists())
            .then_some(target)
    }
}

fn replace(from: &Path, to: &Path) -> io::Result<()> {
    remove(to)?;
    to.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::rename(from, to)
}

/// Another shard may be putting away a folder of the same point, and either will do.
fn put_away(folder: &Path, target: &Path) -> io::Result<()> {
    use io::ErrorKind::{AlreadyExists, DirectoryNotEmpty};
    match replace(folder, target) {
        Err(cause) if matches!(cause.kind(), DirectoryNotEmpty | AlreadyExists) => remove(folder),
        outcome => outcome,
    }
}

impl Drop for Home {
    fn drop(&mut self) {
        if self.is_temporary {
            // The second fails, as it should, if a failure's folder is there.
            remove(&self.path.join("running")).and_then(|()| fs::remove_dir(&self.path)).ok();
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn shards_can_put_away_the_folders_of_one_point_at_once() {
        let home = tempfile::tempdir().unwrap();
        let put_away_many = |shard: u32| {
            let folder = home.path().join(shard.to_string());
            for _ in 0..50 {
                fs::create_dir(&folder).unwrap();
                fs::write(folder.join(NOTE), "").unwrap();
                put_away(&folder, &home.path().join("kept")).unwrap();
            }
        };
        std::thread::scope(|scope| {
            (0..8).for_each(|shard| drop(scope.spawn(move || put_away_many(shard))));
        });
        assert_eq!(names_in(home.path()), ["kept"]);
        assert_eq!(names_in(&home.path().join("kept")), [NOTE]);
    }
}
