//! Reads the files of calls in a results folder.

use std::collections::HashSet;
use std::path::Path;

use super::layout::{self, reused_path};
use super::manifest::Manifest;
use crate::calls::{CallLog, StoredCall};
use crate::diagnostics::Result;

pub fn has_reused(folder: &Path) -> bool {
    reused_path(folder).exists()
}

/// Every file of calls in a folder, read.
pub fn call_logs(folder: &Path, manifest: &Manifest) -> Result<Vec<CallLog>> {
    let fingerprint = manifest.fingerprint();
    let signatures = manifest.spec.signatures()?;
    let own = layout::call_files(folder).into_iter().map(|file| file.path);
    let paths = own.chain(Some(reused_path(folder)).filter(|path| path.exists()));
    paths.map(|path| CallLog::read(&path, &fingerprint, &signatures)).collect()
}

/// How many distinct calls a folder holds.
pub(super) fn count(folder: &Path, manifest: &Manifest) -> Result<u64> {
    let logs = call_logs(folder, manifest)?;
    let mut distinct = HashSet::new();
    for problem in 0..manifest.spec.problems.len() {
        for StoredCall { x, seed, .. } in logs.iter().flat_map(|log| log.calls_of(problem)) {
            let bits: Vec<u64> = x.iter().map(|value| value.to_bits()).collect();
            distinct.insert((problem, bits, seed));
        }
    }
    Ok(distinct.len() as u64)
}
