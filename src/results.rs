//! Stored results: the manifest and journal of a folder, and everything derived from them.

mod aggregate;
mod answer;
mod asked;
mod calibration;
mod closing;
mod comparisons;
mod finals;
mod findings;
mod folder;
mod front;
mod journal;
mod layout;
mod listings;
mod manifest;
mod migration;
mod observations;
mod output;
mod ranking;
mod record;
mod refusals;
mod series;
mod shard;
mod sheet;
mod stages;
mod stored_calls;
mod study;
mod submission;
mod summary;
mod tables;
mod tours;
mod variable_columns;
mod what_if;

use std::path::{Path, PathBuf};

pub use aggregate::{CellResults, CheckpointRow, Final, Rate, Spread};
pub use answer::AnswerInWords;
pub use asked::AskedTable;
pub use closing::{Answer, Challenger, Closing, Details, EarlierAnswer};
pub use comparisons::Comparison;
pub use folder::{ClaimedFolder, Folder, Handover, Mode, Setup, default_folder};
pub use front::{ConfirmedFront, FrontInWords};
pub use journal::{Journal, PlannedReplication};
pub use layout::ShardFile;
pub use manifest::{Manifest, RunStatus};
pub use observations::{Listed, ObservationTally, Observations};
pub use output::{OBSERVATIONS, ReportFile, SUMMARY, replace_report, slug};
pub use record::{Moment, Notes, Record, TraceRow};
pub use shard::Shard;
pub use stages::{Change, Optimization, Raise, Reuse, Stage, Takeover};
pub use stored_calls::{CurrentCalls, has_reused};
pub use study::{left_out_warning, wild_warning};
pub use submission::Submission;
pub use what_if::{Plan, WhatIf};

use crate::algorithm::Ranking;
use crate::calls::FailedCalls;
use crate::diagnostics::Result;
use crate::space::Space;
use crate::spec::{Design, Job};
use crate::stats::Interval;

/// All that a folder's manifest and journal say.
pub struct Results {
    pub folder: PathBuf,
    pub manifest: Manifest,
    pub journal: Journal,
    /// For each problem.
    pub spaces: Vec<Space>,
    pub cells: Vec<CellResults>,
    /// For each problem.
    pub comparisons: Vec<Vec<Comparison>>,
    /// None until every replication is in and the best solutions are chosen.
    pub closing: Option<Closing>,
    /// Of `optimize` with `select`, once its search has ended or was interrupted.
    pub ranking: Option<Ranking>,
    pub observations: Observations,
    /// For each problem, of the observations that are listed.
    pub tallies: Vec<ObservationTally>,
}

impl Results {
    pub fn load(folder: &Path) -> Result<Self> {
        let manifest = Manifest::read(folder)?;
        let design = &manifest.spec;
        let journal = Journal::scan(&[folder], &manifest, None)?;
        let spaces = design.spaces()?;
        let observations = Observations::load(folder, &manifest)?;
        let tallies: Vec<_> =
            (0..spaces.len()).map(|problem| observations.tally(problem)).collect();
        let cells = (0..design.cells()).map(|cell| CellResults::gather(&journal, design, cell));
        let cells: Vec<_> = cells.collect::<Result<_>>()?;
        let comparisons = (0..design.problems.len())
            .map(|problem| comparisons::of(&cells, design.cells_of(problem)));
        let comparisons = comparisons.collect();
        let mut closing =
            Closing::read(folder, &manifest)?.filter(|_| journal.missing().next().is_none());
        // An exact answer has no fresh sample, so its own call tells whether it failed.
        for (at, answer) in closing.iter_mut().flat_map(|closing| &mut closing.answers).enumerate()
        {
            let has_failures = tallies.get(at).is_some_and(|tally| tally.failures > 0);
            if answer.value.count == 0 && has_failures && observations.failed_at(at, &answer.x) {
                answer.failed = FailedCalls { failures: 1, calls: 1 };
            }
        }
        Ok(Self {
            folder: folder.to_owned(),
            ranking: ranking::read(folder, &manifest)?,
            manifest,
            journal,
            spaces,
            cells,
            comparisons,
            closing,
            observations,
            tallies,
        })
    }

    pub fn design(&self) -> &Design {
        &self.manifest.spec
    }

    pub fn is_complete(&self) -> bool {
        let closed = self.closing.as_ref().map(|closing| closing.closed_stages(&self.manifest));
        closed.is_some_and(|closed| closed >= self.manifest.stages().len())
            && !self.is_provisional()
    }

    fn is_provisional(&self) -> bool {
        self.closing.as_ref().is_some_and(Closing::is_provisional)
    }

    /// Replications, over all cells.
    pub fn finished(&self) -> usize {
        self.cells.iter().map(|cell| cell.finals.len()).sum()
    }

    /// The finished replications of a problem, each with its cell.
    pub fn finals(&self, problem: usize) -> impl Iterator<Item = (usize, &Final)> {
        let cells = self.design().cells_of(problem);
        cells.flat_map(|cell| self.cells[cell].finals.iter().map(move |end| (cell, end)))
    }

    /// Those of them whose observations are not listed.
    fn unlisted(&self, problem: usize) -> impl Iterator<Item = &Final> {
        let is_unlisted = move |&(cell, end): &(usize, &Final)| {
            end.end.observations > 0 && !self.observations.lists(problem, cell, end.replication)
        };
        self.finals(problem).filter(is_unlisted).map(|(_, end)| end)
    }

    /// Those that are listed, and what the other replications were charged.
    pub fn observations_of(&self, problem: usize) -> u64 {
        let unlisted = self.unlisted(problem).map(|end| end.end.observations);
        unlisted.fold(self.tallies[problem].observations, u64::saturating_add)
    }

    /// Whether nothing has finished, not even a call.
    pub fn is_empty(&self) -> bool {
        self.finished() == 0 && self.tallies.iter().all(|tally| tally.observations == 0)
    }

    /// None with several objectives, which have a `front`.
    pub fn answer(&self, problem: usize) -> Option<&Answer> {
        self.closing.as_ref()?.answers.get(problem).filter(|answer| answer.front.is_none())
    }

    /// Writes the CSV files and `summary.json`.
    pub fn write_tables(&self) -> Result<()> {
        listings::write(self)?;
        if self.design().job == Job::WhatIf {
            what_if::write(self)?;
        } else {
            tables::write(self)?;
            finals::write(self)?;
            front::write(self)?;
            ranking::write_table(self)?;
            tours::write(self)?;
        }
        self.write_summary(&[])
    }

    /// As this release would write it. The leeways are the stored ones, since only a report has them.
    pub fn summary(&self) -> serde_json::Value {
        let mut summary = summary::of(self, &[]);
        let stored = std::fs::read(self.folder.join(SUMMARY)).unwrap_or_default();
        let stored: serde_json::Value = serde_json::from_slice(&stored).unwrap_or_default();
        let leeway = "/problems/0/best/leeway";
        if let Some((ours, stated)) = summary.pointer_mut(leeway).zip(stored.pointer(leeway)) {
            ours.clone_from(stated);
        }
        summary
    }

    /// `leeways` are those that the report states.
    pub fn write_summary(&self, leeways: &[(String, Interval)]) -> Result<()> {
        output::write_json(&self.folder.join(output::SUMMARY), &summary::of(self, leeways))
    }
}

#[cfg(test)]
mod tests;
