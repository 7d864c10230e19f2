//! Where a results folder keeps its answer, and for every shard a file of records and one of calls.

use std::path::{Path, PathBuf};

use super::output::JOURNAL;
use super::shard::Shard;
use crate::disk::names_in;

const UNSHARDED_FILE: &str = "all.bin";
/// Starts the name of the file of calls that goes with a file of records.
const CALLS: &str = "calls-";

/// A file of records or of calls.
pub struct ShardFile {
    pub path: PathBuf,
    /// None for a run that is not sharded.
    pub shard: Option<Shard>,
}

pub fn record_files(folder: &Path) -> Vec<ShardFile> {
    files_with_prefix("", folder)
}

pub fn call_files(folder: &Path) -> Vec<ShardFile> {
    files_with_prefix(CALLS, folder)
}

pub fn records_path(folder: &Path, shard: Option<Shard>) -> PathBuf {
    folder.join(JOURNAL).join(file_name(shard))
}

pub fn calls_path(folder: &Path, shard: Option<Shard>) -> PathBuf {
    folder.join(JOURNAL).join(format!("{CALLS}{}", file_name(shard)))
}

pub fn answer_path(folder: &Path) -> PathBuf {
    folder.join(JOURNAL).join("answer.bin")
}

pub fn ranking_path(folder: &Path) -> PathBuf {
    folder.join(JOURNAL).join("ranking.bin")
}

/// The calls that `--reuse` took from another folder.
pub fn reused_path(folder: &Path) -> PathBuf {
    folder.join(JOURNAL).join("reused.bin")
}

fn files_with_prefix(prefix: &str, folder: &Path) -> Vec<ShardFile> {
    let folder = folder.join(JOURNAL);
    let file = |name: String| {
        let rest = name.strip_prefix(prefix)?;
        let shard = shard_named(rest);
        let is_ours = shard.is_some() || rest == UNSHARDED_FILE;
        is_ours.then(|| ShardFile { path: folder.join(&name), shard })
    };
    names_in(&folder).into_iter().filter_map(file).collect()
}

fn file_name(shard: Option<Shard>) -> String {
    match shard {
        Some(Shard { index, count }) => format!("shard-{index}-of-{count}.bin"),
        None => UNSHARDED_FILE.into(),
    }
}

fn shard_named(file: &str) -> Option<Shard> {
    file.strip_prefix("shard-")?.strip_suffix(".bin")?.replace("-of-", "/").parse().ok()
}
