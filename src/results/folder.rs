//! A results folder that a run has claimed, and what the run writes to it.

mod calls;
mod claim;
mod continuation;
mod handover;
mod naming;
mod setup;

use std::path::{Path, PathBuf};

pub use claim::{ClaimedFolder, Mode};
pub use handover::Handover;
pub use naming::default_folder;
pub use setup::Setup;

use self::continuation::change_warning;
use super::closing::Closing;
use super::journal::Journal;
use super::layout;
use super::manifest::{Manifest, RunStatus};
use super::record::Record;
use super::shard::Shard;
use super::stages::{Change, Stage, Takeover};
use super::submission::Submission;
use crate::algorithm::Ranking;
use crate::diagnostics::Result;
use crate::disk::{self, Appender, LockableFile, frames};
use crate::spec::{Checkpoints, Design};

/// A folder that no other run can write to, except as another shard of the same experiment.
pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// The manifest that was there, if this run goes on from one.
    pub before: Option<Manifest>,
    submission: Option<Submission>,
    _run_lock: LockableFile,
}

impl Folder {
    /// Takes the setup lock again. It is refused to a job that is no longer wanted.
    pub fn setup(&self) -> Result<Setup> {
        Setup::lock_for(&self.path, self.submission)
    }

    pub fn appender(&self, shard: Option<Shard>, _: &Setup) -> Result<Appender> {
        Appender::open(layout::records_path(&self.path, shard), &self.manifest.fingerprint())
    }

    /// Adds the records of a journal file from elsewhere to this folder's file of the same shard.
    pub fn import(&self, from: &Path, shard: Option<Shard>, setup: &Setup) -> Result<()> {
        self.appender(shard, setup)?.append_file(from, &self.manifest.fingerprint())
    }

    /// Stores a warning if the simulator's files are not as they were.
    pub fn note_simulator_files(&mut self, now: &Design) -> Result<()> {
        let Some(warning) = change_warning(&self.path, &self.manifest, now)? else { return Ok(()) };
        self.manifest.warnings.push(warning);
        self.manifest.spec.simulator_files.clone_from(&now.simulator_files);
        self.manifest.write(&self.path)
    }

    /// Notes where a stage's search ended, before its answer is confirmed.
    pub fn update_stage(&mut self, at: usize, stage: &Stage) -> Result<()> {
        let _setup = self.setup()?;
        if let Some(optimization) = &mut self.manifest.optimization {
            optimization.stages[at] = stage.clone();
        }
        let end = self.manifest.spec.budget.or(stage.spent).unwrap_or(1);
        self.manifest.spec.problems[0].checkpoints = Checkpoints::List(vec![end]);
        self.manifest.write(&self.path)
    }

    /// Notes that this revision of `auto` goes on with the last `stage`.
    pub fn note_takeover(&mut self, takeover: Takeover, stage: &Stage) -> Result<()> {
        let at = takeover.stage;
        self.manifest
            .optimization
            .iter_mut()
            .for_each(|stored| stored.takeover = Some(takeover.clone()));
        self.update_stage(at, stage)
    }

    /// Stores the result of `optimize`, as the folder's one replication.
    pub fn write_answer(&self, record: &Record, closing: &Closing) -> Result<()> {
        let path = layout::records_path(&self.path, None);
        frames::create(&path, &self.manifest.fingerprint(), &frames::encode(&record.stored())?)?;
        closing.write(&self.path, &self.manifest)
    }

    /// Stores the ranking of `select`.
    pub fn write_ranking(&self, ranking: &Ranking) -> Result<()> {
        let path = layout::ranking_path(&self.path);
        frames::create(&path, &self.manifest.fingerprint(), &frames::encode(ranking)?)
    }

    /// How many stages of `optimize` its stored result closes.
    pub fn closed_stages(&self) -> Result<usize> {
        let has_record =
            Journal::scan(&[&self.path], &self.manifest, None)?.missing().next().is_none();
        let closing = Closing::read(&self.path, &self.manifest)?.filter(|_| has_record);
        Ok(closing.map_or(0, |closing| closing.closed_stages(&self.manifest)))
    }

    /// Notes what a stage's test of the simulator found. A change removes the result and the ranking,
    /// which describe the old simulator.
    pub fn note_change(&mut self, at: usize, change: Option<&Change>) -> Result<()> {
        let setup = self.setup()?;
        if let Some(optimization) = &mut self.manifest.optimization {
            optimization.stages[at].change = change.cloned();
            optimization.has_mixed_calls = true;
        }
        self.remove_answer(&setup)?;
        disk::remove(&layout::ranking_path(&self.path))?;
        disk::remove(&layout::records_path(&self.path, None))?;
        self.manifest.write(&self.path)
    }

    pub fn remove_answer(&self, _: &Setup) -> Result<()> {
        disk::remove(&layout::answer_path(&self.path))
    }

    pub fn journal_files(&self) -> usize {
        layout::record_files(&self.path).len()
    }

    /// Notes how a stretch of work ended. Other shards may have changed the manifest meanwhile.
    pub fn close(&mut self, status: RunStatus, seconds: f64, _: &Setup) -> Result<()> {
        self.manifest = Manifest::read(&self.path)?;
        self.manifest.status = status;
        self.manifest.timings.seconds += seconds;
        self.manifest.write(&self.path)
    }
}
