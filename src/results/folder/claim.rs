//! Claims a results folder for a run: who may write to it, and what becomes of what is there.

use std::fs;
use std::path::Path;

use super::continuation::continued;
use super::setup::{RUN_LOCK, lock_file};
use super::{Folder, Setup};
use crate::backend::CALL_FOLDERS;
use crate::diagnostics::{Error, Result};
use crate::disk::{self, LockableFile, Sharing, names_in};
use crate::results::journal::Journal;
use crate::results::layout::{self, ShardFile};
use crate::results::manifest::Manifest;
use crate::results::output::{self, DERIVED, JOURNAL, MANIFEST};
use crate::results::shard::Shard;
use crate::results::submission::Submission;
use crate::results::tours;
use crate::spec::Design;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    New,
    Resume,
    Overwrite,
}

/// A folder that has just been claimed.
pub struct ClaimedFolder {
    pub folder: Folder,
    /// Still held, so that the caller can finish setting up before others look.
    pub setup: Setup,
}

impl Folder {
    pub fn claim(
        path: &Path,
        manifest: Manifest,
        mode: Mode,
        shard: Option<Shard>,
    ) -> Result<ClaimedFolder> {
        Self::claim_for(None, path, manifest, mode, shard)
    }

    /// The same, for a process that may be a job of a `submission`.
    pub fn claim_for(
        submission: Option<Submission>,
        path: &Path,
        mut manifest: Manifest,
        mode: Mode,
        shard: Option<Shard>,
    ) -> Result<ClaimedFolder> {
        check_contents(path, mode, shard)?;
        refuse_own_results_as_data(path, &manifest.spec)?;
        let setup = Setup::lock_for(path, submission)?;
        let run_lock = lock_file(path, RUN_LOCK)?;
        // A shard that overwrites must not wipe out what its siblings have just done.
        let own_only = mode == Mode::Overwrite
            && shard.is_some_and(|shard| holds_only_siblings(path, &manifest, shard));
        let mode = if own_only { Mode::Resume } else { mode };
        let is_one_of_many = shard.is_some() && mode != Mode::Overwrite;
        let sharing = if is_one_of_many { Sharing::Shared } else { Sharing::Exclusive };
        run_lock.try_lock(sharing, path)?;
        if own_only {
            clear_shard(path, shard)?;
        }
        output::remove_unfinished(path);
        let mut before = None;
        if mode == Mode::Overwrite {
            clear(path)?;
        } else if let Some(stored) = Manifest::read_if_any(path)? {
            if mode == Mode::New && (shard.is_none() || layout::records_path(path, shard).exists())
            {
                return Err(not_empty(path));
            }
            before = Some(stored.clone());
            manifest = continued(stored, manifest, path)?;
        } else {
            // Journal files that have lost their manifest still say whose they are.
            Journal::scan(&[path], &manifest, None)?;
        }
        manifest.write(path)?;
        if shard.is_some() && mode == Mode::Overwrite {
            run_lock.unlock();
            run_lock.try_lock(Sharing::Shared, path)?;
        }
        let folder =
            Self { path: path.to_owned(), manifest, before, submission, _run_lock: run_lock };
        Ok(ClaimedFolder { folder, setup })
    }
}

impl ClaimedFolder {
    /// Undoes a claim under which nothing was written. Only a folder that `is_empty` can have been new.
    pub fn withdraw(self, is_empty: bool) -> Result<()> {
        match &self.folder.before {
            Some(manifest) => manifest.write(&self.folder.path),
            None if is_empty => self.discard(),
            None => Ok(()),
        }
    }

    /// Removes the results, and then the folder unless it holds anything else.
    pub fn discard(self) -> Result<()> {
        let path = self.folder.path.clone();
        clear(&path)?;
        drop(self);
        let journal = path.join(JOURNAL);
        if names_in(&journal).iter().all(|name| name.ends_with(".lock")) {
            fs::remove_dir_all(journal).and_then(|()| fs::remove_dir(path)).ok();
        }
        Ok(())
    }
}

/// Whether the folder holds this very run, in as many shards.
fn holds_only_siblings(path: &Path, manifest: &Manifest, shard: Shard) -> bool {
    let is_sibling = |file: &ShardFile| file.shard.is_some_and(|other| other.count == shard.count);
    let is_same_run = |stored: Manifest| {
        stored.difference(manifest).is_none()
            && stored.spec.replications == manifest.spec.replications
    };
    layout::record_files(path).iter().all(is_sibling) && Manifest::read(path).is_ok_and(is_same_run)
}

/// Removes one shard's files, and the answer that rests on them, unless that shard is running.
fn clear_shard(path: &Path, shard: Option<Shard>) -> Result<()> {
    let records = layout::records_path(path, shard);
    if let Ok(file) = LockableFile::open(&records) {
        file.try_lock(Sharing::Exclusive, &records)?;
    }
    let files = [layout::answer_path(path), records, layout::calls_path(path, shard)];
    files.iter().try_for_each(|file| disk::remove(file))
}

fn not_empty(path: &Path) -> Error {
    Error::input(format!("the folder {} is not empty", path.display()))
        .help("add --resume to go on with the run in it, or --overwrite to replace it; or choose another --out")
}

/// Refuses a folder before anything is written to it.
fn check_contents(path: &Path, mode: Mode, shard: Option<Shard>) -> Result<()> {
    let names = names_in(path);
    let has = |name: &str| names.iter().any(|known| known == name);
    let manifest = fs::read_to_string(path.join(MANIFEST));
    let ours = has(JOURNAL)
        || manifest.is_ok_and(|text| text.is_empty() || text.contains("\"stream_version\""));
    if mode == Mode::New && !names.is_empty() && !(ours && shard.is_some()) {
        return Err(not_empty(path));
    }
    let tours = tours::tour_files(path);
    let fixed = DERIVED.into_iter().chain([MANIFEST, CALL_FOLDERS]);
    match fixed.chain(tours.iter().map(String::as_str)).find(|name| !ours && has(name)) {
        Some(name) => Err(Error::input(format!(
            "{} holds a {name} that sa-exp did not write",
            path.display()
        ))
        .help("move it away, or choose another --out")),
        None => Ok(()),
    }
}

/// A run would replace such a file, and could then be neither resumed nor repeated.
fn refuse_own_results_as_data(path: &Path, design: &Design) -> Result<()> {
    let tours = tours::tour_files(path);
    let written = DERIVED.into_iter().chain(tours.iter().map(String::as_str));
    let written: Vec<_> = written.filter_map(|name| path.join(name).canonicalize().ok()).collect();
    let is_written = |name: &&String| {
        let file = Path::new(&design.source.path).with_file_name(name).canonicalize();
        file.is_ok_and(|file| written.contains(&file))
    };
    design.data_files.keys().find(is_written).map_or(Ok(()), |name| {
        Err(Error::input(format!("the spec reads {name}, which this run would replace"))
            .help("copy it out of the results folder and name the copy, or choose another --out"))
    })
}

/// Removes what sa-exp wrote. The manifest goes last, so that an interrupted removal can be resumed.
fn clear(path: &Path) -> Result<()> {
    Submission::of(path).map(|submission| submission.withdraw(path)).transpose()?;
    output::replace_report(path, &[])?;
    tours::tour_files(path).iter().try_for_each(|name| disk::remove(&path.join(name)))?;
    let folders = path.join(CALL_FOLDERS);
    if folders.exists() {
        fs::remove_dir_all(&folders).map_err(|cause| Error::io("remove", &folders, cause))?;
    }
    let journals = layout::record_files(path).into_iter().chain(layout::call_files(path));
    let journals = journals
        .map(|file| file.path)
        .chain([layout::reused_path(path), layout::ranking_path(path)]);
    let derived = DERIVED.iter().map(|name| path.join(name)).chain([layout::answer_path(path)]);
    derived.chain(journals).chain([path.join(MANIFEST)]).try_for_each(|file| disk::remove(&file))
}
