//! Joins shards, in one folder or from several.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Access, RunOutcome, call_folders, close, finish};
use crate::diagnostics::{Error, Result};
use crate::results::{
    ClaimedFolder, Closing, Folder, Journal, Manifest, Mode, PlannedReplication, Shard, ShardFile,
    Submission, default_folder,
};
use crate::spec::{CheckedSpec, ProblemInfo, Spec};
use crate::supervision::Control;
use crate::wording::phrase;

#[derive(Clone, Copy)]
pub struct MergeRequest<'a> {
    pub folders: &'a [&'a Path],
    pub out: Option<&'a Path>,
    pub overwrite: bool,
    /// Where the spec is now, if it has moved and a simulator beside it is needed.
    pub spec: Option<&'a Path>,
    /// Of a job that `submit` queued.
    pub submission: Option<Submission>,
}

pub fn merge(request: MergeRequest<'_>, control: &Control) -> Result<RunOutcome> {
    let MergeRequest { folders, out, overwrite, spec, submission } = request;
    submission.map_or(Ok(()), |submission| submission.check(folders[0]))?;
    let manifest = common_manifest(folders)?;
    if manifest.optimization.is_some() {
        return Err(Error::input("`optimize` wrote this folder, so it has no shards").help(
            "go on with `sa-exp optimize --resume`, or write its tables with `sa-exp report`",
        ));
    }
    let journal = Journal::scan(folders, &manifest, None)?;
    check_whole(&journal)?;
    let out = match (out, folders) {
        (Some(out), _) | (None, &[out]) => out.to_owned(),
        (None, _) => default_folder(&manifest.spec.name, false)?,
    };
    let is_out = |folder: &Path| {
        folder.canonicalize().is_ok_and(|folder| out.canonicalize().is_ok_and(|out| folder == out))
    };
    let mode = match folders.iter().any(|folder| is_out(folder)) {
        true => Mode::Resume,
        false if overwrite => Mode::Overwrite,
        false => Mode::New,
    };
    let ClaimedFolder { mut folder, setup } =
        Folder::claim_for(submission, &out, manifest, mode, None)?;
    for from in folders.iter().filter(|from| !is_out(from)) {
        folder.import_calls(from, &setup)?;
    }
    for ShardFile { path, shard } in &journal.files {
        let holder = path.parent().and_then(Path::parent);
        if !holder.is_some_and(is_out) {
            folder.import(path, *shard, &setup)?;
        }
    }
    let chosen = Closing::read(&out, &folder.manifest)?.is_some();
    let simulates =
        !chosen && folder.manifest.spec.problems.iter().any(ProblemInfo::is_needed_to_close);
    let store = if simulates { folder.store(None, &setup)? } else { None };
    let restored = simulates.then(|| restore(&mut folder, spec)).transpose();
    drop(setup);
    let outcome = restored.and_then(|experiment| {
        let problems = experiment.map(|experiment| experiment.problems).unwrap_or_default();
        call_folders::open(&problems, &out);
        Access::with(&problems, store, usize::MAX, control, |access| close(&folder, access))
    });
    finish(folder, false, outcome, 0, 0.0)
}

/// Builds the experiment again from the stored spec, as if that stood at `spec`.
fn restore(folder: &mut Folder, spec: Option<&Path>) -> Result<CheckedSpec> {
    let stored = &folder.manifest;
    let origin = &folder.manifest.spec.source;
    let experiment =
        Spec::restore(origin, spec.unwrap_or(Path::new(&origin.path)))?.experiment(None)?;
    if let Some(difference) = stored.difference(&Manifest::new(&experiment.design, stored.trace)) {
        return Err(Error::input(format!(
            "the experiment has changed since it ran:\n  {difference}"
        ))
        .help("merge with the data files and the sa-exp that the shards used"));
    }
    folder.note_simulator_files(&experiment.design)?;
    Ok(experiment)
}

fn common_manifest(folders: &[&Path]) -> Result<Manifest> {
    let mut common = Manifest::read(folders[0])?;
    for folder in &folders[1..] {
        let other = Manifest::read(folder)?;
        if let Some(difference) = common.difference(&other) {
            let folder = folder.display();
            let first = folders[0].display();
            return Err(Error::input(format!(
                "{folder} is foreign: it holds another experiment than {first}:\n  {difference}"
            ))
            .help("merge only shards of one spec"));
        }
        for (whose, differ) in [
            ("simulator", other.spec.simulator_files != common.spec.simulator_files),
            ("algorithm", other.spec.algorithm_files != common.spec.algorithm_files),
        ] {
            common.warnings.extend(differ.then(|| {
                format!(
                    "{} ran with other {whose} files, so replications may not be comparable",
                    folder.display()
                )
            }));
        }
        if other.auto_revision != common.auto_revision {
            common.warnings.push(format!(
                "the results mix two revisions of `auto`: {} ran with another one than {}",
                folder.display(),
                folders[0].display()
            ));
        }
        common.timings.seconds += other.timings.seconds;
        common.warnings.extend(other.warnings);
        if other.spec.replications > common.spec.replications {
            common.spec = other.spec;
        }
    }
    common.warnings.dedup();
    Ok(common)
}

/// How many replications each of `count` shards has yet to run.
pub fn missing_shards(journal: &Journal, count: u32) -> BTreeMap<Shard, u64> {
    let mut missing = BTreeMap::new();
    for PlannedReplication { cell, replication } in journal.missing() {
        *missing.entry(Shard::of(cell, replication, count)).or_default() += 1;
    }
    missing
}

fn check_whole(journal: &Journal) -> Result<()> {
    /// More would bury the advice.
    const NAMED_SHARDS: usize = 20;
    let name = |file: usize| match &journal.files[file] {
        ShardFile { path, shard: Some(shard) } => format!("shard {shard} ({})", path.display()),
        ShardFile { path, shard: None } => path.display().to_string(),
    };
    if !journal.overlaps.is_empty() {
        let pairs = journal
            .overlaps
            .iter()
            .take(NAMED_SHARDS)
            .map(|overlap| format!("\n  {} and {}", name(overlap.first), name(overlap.second)));
        return Err(Error::input(format!(
            "these overlap, as they hold the same replications:{}",
            pairs.collect::<String>()
        ))
        .help("merge each shard once, and only shards with the same N"));
    }
    let count = journal.files.iter().filter_map(|file| file.shard).max().map(|shard| shard.count);
    let missing = missing_shards(journal, count.unwrap_or(1));
    let describe = |(shard, left): (&Shard, &u64)| {
        let state = if journal.files.iter().any(|file| file.shard == Some(*shard)) {
            "unfinished"
        } else {
            "missing"
        };
        format!("\n  shard {shard} is {state} ({} to run)", phrase::counted(*left, "replication"))
    };
    let total = phrase::counted(missing.values().sum(), "replication");
    match count {
        _ if missing.is_empty() => Ok(()),
        None => Err(Error::input(format!("cannot merge, with {total} missing"))
            .help("finish the run with --resume")),
        Some(_) => {
            let shards: String = missing.iter().take(NAMED_SHARDS).map(describe).collect();
            Err(Error::input(format!("cannot merge, with {total} missing:{shards}")).help(
                "name every shard's folder, or run these shards with --resume; `sa-exp report` shows what there is",
            ))
        }
    }
}
