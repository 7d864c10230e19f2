//! The journal: finished replications, appended as they finish, in one file for each shard.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use super::layout::{self, ShardFile};
use super::manifest::Manifest;
use super::record::Record;
use super::shard::Shard;
use crate::diagnostics::{Error, Result};
use crate::disk::frames::{self, Frames};
use crate::spec::Design;

/// Files that are kept open while a cell is read: well under the usual limit.
const OPEN_FILES: usize = 100;

/// Where one record is. `file` counts in [`Journal::files`].
#[derive(Clone, Copy)]
struct RecordPlace {
    replication: u64,
    start: u64,
    length: u32,
    file: u32,
}

/// Two of [`Journal::files`] that hold the same replication.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct FileOverlap {
    pub first: usize,
    pub second: usize,
}

/// One replication of one cell.
#[derive(Clone, Copy, PartialEq)]
pub struct PlannedReplication {
    pub cell: usize,
    pub replication: u64,
}

struct OpenRecords {
    number: u32,
    file: File,
}

/// Where each finished replication is stored.
pub struct Journal {
    pub files: Vec<ShardFile>,
    pub overlaps: BTreeSet<FileOverlap>,
    /// For each cell, by replication.
    entries: Vec<Vec<RecordPlace>>,
    replications: u64,
}

impl Journal {
    /// Checks and indexes every record. A `shard` passes over its siblings, which hold none of its work.
    pub fn scan(folders: &[&Path], manifest: &Manifest, shard: Option<Shard>) -> Result<Self> {
        let design = &manifest.spec;
        let fingerprint = manifest.fingerprint();
        let mut files: Vec<_> =
            folders.iter().flat_map(|folder| layout::record_files(folder)).collect();
        files.retain(|file| {
            file.shard
                .zip(shard)
                .is_none_or(|(other, own)| other == own || other.count != own.count)
        });
        let mut entries = vec![Vec::new(); design.cells()];
        for (ShardFile { path, .. }, file) in files.iter().zip(0..) {
            let mut frames = Frames::open(path, &fingerprint)?;
            while let Some(bytes) = frames.next()? {
                let length = bytes.len() as u32;
                // A record begins with its cell and its replication.
                match postcard::from_bytes::<(u32, u64)>(bytes) {
                    Ok((cell, replication))
                        if let Some(entries) = entries.get_mut(cell as usize) =>
                    {
                        entries.push(RecordPlace {
                            replication,
                            start: frames.start,
                            length,
                            file,
                        });
                    }
                    _ => return Err(frames.damage()),
                }
            }
        }
        let mut overlaps = BTreeSet::new();
        for entries in &mut entries {
            entries.retain(|entry| entry.replication < design.replications);
            entries.sort_by_key(|entry| entry.replication);
            entries.dedup_by(|later, first| {
                let same = later.replication == first.replication;
                let overlap =
                    FileOverlap { first: first.file as usize, second: later.file as usize };
                overlaps.extend(same.then_some(overlap));
                same
            });
        }
        Ok(Self { files, overlaps, entries, replications: design.replications })
    }

    pub fn finished(&self, cell: usize) -> usize {
        self.entries[cell].len()
    }

    /// Those that are unfinished, with every cell of a replication side by side.
    pub fn missing(&self) -> impl Iterator<Item = PlannedReplication> + Send {
        let of_all_cells = |replication| {
            (0..self.entries.len()).map(move |cell| PlannedReplication { cell, replication })
        };
        (0..self.replications).flat_map(of_all_cells).filter(|&id| !self.has(id))
    }

    fn has(&self, PlannedReplication { cell, replication }: PlannedReplication) -> bool {
        let entries = &self.entries[cell];
        entries.len() as u64 == self.replications
            || entries.binary_search_by_key(&replication, |entry| entry.replication).is_ok()
    }

    /// Passes a cell's records to `take`, in order of replication.
    pub fn each(&self, design: &Design, cell: usize, mut take: impl FnMut(Record)) -> Result<()> {
        let mut open: Vec<Option<OpenRecords>> = (0..OPEN_FILES).map(|_| None).collect();
        let mut bytes = Vec::new();
        for entry in &self.entries[cell] {
            let path = &self.files[entry.file as usize].path;
            let slot = &mut open[entry.file as usize % OPEN_FILES];
            let mut read = || {
                let OpenRecords { file, .. } = match slot {
                    Some(held) if held.number == entry.file => held,
                    _ => slot.insert(OpenRecords { number: entry.file, file: File::open(path)? }),
                };
                file.seek(SeekFrom::Start(entry.start + frames::HEAD as u64))?;
                bytes.resize(entry.length as usize, 0);
                file.read_exact(&mut bytes)
            };
            read().map_err(|cause| Error::io("read", path, cause))?;
            match Record::decode(&bytes) {
                Some(record) if record.fits(design.problem_of(cell)) => take(record),
                _ => return Err(frames::damage(path, entry.start)),
            }
        }
        Ok(())
    }
}
