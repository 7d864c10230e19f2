//! Reads the files of calls in a results folder.

use std::collections::HashSet;
use std::path::Path;

use super::Results;
use super::layout::{self, reused_path};
use super::manifest::Manifest;
use crate::calls::{CallLog, StoredCall};
use crate::diagnostics::Result;

pub fn has_reused(folder: &Path) -> bool {
    reused_path(folder).exists()
}

/// Every file of calls in a folder, read.
fn call_logs(folder: &Path, manifest: &Manifest) -> Result<Vec<CallLog>> {
    let fingerprint = manifest.fingerprint();
    let signatures = manifest.spec.signatures()?;
    let own = layout::call_files(folder).into_iter().map(|file| file.path);
    let paths = own.chain(Some(reused_path(folder)).filter(|path| path.exists()));
    paths.map(|path| CallLog::read(&path, &fingerprint, &signatures)).collect()
}

/// A folder's calls, without those that it has found to be of another simulator.
pub struct CurrentCalls {
    logs: Vec<CallLog>,
    /// If it has found any. Only its observations then say which are which.
    mixed: Option<Results>,
}

impl CurrentCalls {
    pub fn read(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let is_mixed = manifest.optimization.as_ref().is_some_and(|stored| stored.has_mixed_calls);
        let logs = call_logs(folder, manifest)?;
        Ok(Self { logs, mixed: is_mixed.then(|| Results::load(folder)).transpose()? })
    }

    /// False for format 1, which kept none.
    pub fn exist(&self) -> bool {
        !self.logs.is_empty()
    }

    pub fn is_mixed(&self) -> bool {
        self.mixed.is_some()
    }

    /// Before a change or after it.
    pub fn any_worked(&self, problem: usize) -> bool {
        self.logs
            .iter()
            .flat_map(|log| log.calls_of(problem))
            .any(|call| call.outcome.row().is_some())
    }

    pub fn of(&self, problem: usize) -> Vec<StoredCall<'_>> {
        let Some(results) = &self.mixed else {
            return self.logs.iter().flat_map(|log| log.calls_of(problem)).collect();
        };
        let outdated = results.manifest.outdated();
        let mut calls = Vec::new();
        results.observations.each(problem, |listed| {
            if listed.number > outdated {
                calls.push(StoredCall { x: listed.x, seed: listed.seed, outcome: listed.outcome });
            }
        });
        calls
    }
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
