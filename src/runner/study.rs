//! `ask` and `tell`: a search whose calls people make.
//!
//! Each command claims the folder, adds one entry to its book, and works the answer out from the whole
//! book. So nothing depends on the order in which rows come back, and a second command waits its turn.

mod answer;
mod asking;
mod looks;
mod search;
mod seeds;
mod telling;

use std::path::Path;
use std::sync::Arc;

pub use self::asking::Wish;
use self::search::Search;
pub use self::telling::Receipt;
use super::told::ResultsTable;
use super::{RunOutcome, finish_claimed};
use crate::calls::{Addition, Book};
use crate::diagnostics::{Result, Source};
use crate::input::ReadingLog;
use crate::results::{AskedTable, ClaimedFolder, Closing, Folder, Manifest, Mode, RunStatus};
use crate::spec::CheckedSpec;

/// A command whose entry is stored.
pub struct Done<T> {
    pub value: T,
    /// Any error of its own came after that.
    pub outcome: RunOutcome,
}

pub struct Batch {
    pub table: AskedTable,
    /// What whoever asked should know.
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn ask(experiment: &CheckedSpec, out: &Path, wish: Wish) -> Result<Done<Batch>> {
    let mut study = Study::open(experiment, out)?;
    let before = study.book.calls.len();
    let planned = asking::plan(&Search::new(experiment, &study.book), wish).and_then(|mut plan| {
        plan.remarks.extend(AskedTable::keep_filled_in(out)?);
        Ok(plan)
    });
    let asking::Plan { addition, remarks, warnings } = match planned {
        Ok(plan) => plan,
        Err(error) => return study.refuse(error),
    };
    study.add(addition)?;
    let numbers: Vec<usize> = match wish {
        Wish::Open => study.book.open().collect(),
        _ => (before + 1..=study.book.calls.len()).collect(),
    };
    let table = AskedTable::of(&experiment.problems[0], &study.book, &numbers);
    let written = table.write(out);
    Ok(Done { value: Batch { table, remarks, warnings }, outcome: study.close(written)? })
}

/// With `replace`, other results for a row that has been told take their place.
pub fn tell(
    experiment: &CheckedSpec,
    out: &Path,
    source: &Arc<Source>,
    replace: bool,
    log: &mut ReadingLog,
) -> Result<Done<Receipt>> {
    let mut table = ResultsTable::open(source, &experiment.problems[0], log)?;
    let mut study = Study::open(experiment, out)?;
    let problem = &experiment.problems[0];
    match telling::compare(&mut table, &study.book, problem, replace) {
        Ok((addition, receipt)) => {
            study.add(addition)?;
            Ok(Done { value: receipt, outcome: study.close(Ok(()))? })
        }
        Err(error) => study.refuse(error),
    }
}

/// Begins a study, or brings its results up to date.
pub fn open_study(experiment: &CheckedSpec, out: &Path) -> Result<RunOutcome> {
    Study::open(experiment, out)?.close(Ok(()))
}

struct Study<'a> {
    experiment: &'a CheckedSpec,
    claim: ClaimedFolder,
    book: Book,
}

impl<'a> Study<'a> {
    fn open(experiment: &'a CheckedSpec, out: &Path) -> Result<Self> {
        let manifest = Manifest::new(&experiment.design, false);
        let claim = Folder::claim(out, manifest, Mode::Resume, None)?;
        Ok(Self { experiment, book: claim.folder.book()?, claim })
    }

    /// Leaves the folder as it was.
    fn refuse<T>(self, error: crate::diagnostics::Error) -> Result<T> {
        self.claim.withdraw(self.book.is_empty()).and(Err(error))
    }

    fn add(&mut self, addition: Addition) -> Result<()> {
        let ClaimedFolder { folder, setup } = &self.claim;
        // Asking changes no answer. After a kill, no answer is better than one that lacks rows.
        if addition.asked.is_empty() && !addition.is_empty() {
            folder.remove_answer(setup)?;
        }
        folder.add_to_book(&mut self.book, addition, setup)
    }

    fn close(self, outcome: Result<()>) -> Result<RunOutcome> {
        let is_complete = outcome.and_then(|()| self.conclude());
        let status =
            if matches!(is_complete, Ok(true)) { RunStatus::Complete } else { RunStatus::Partial };
        Ok(finish_claimed(self.claim, status, is_complete.err(), true, 0.0))
    }

    /// Stores the answer, unless that is there. Returns whether it rests on fresh rows.
    fn conclude(&self) -> Result<bool> {
        let ClaimedFolder { folder, setup } = &self.claim;
        let limits =
            |own: &Manifest| (own.spec.budget, own.spec.evaluation_samples, own.auto_revision);
        let is_same = folder.before.as_ref().map(limits) == Some(limits(&folder.manifest));
        let mut closing = Closing::read(&folder.path, &folder.manifest)?.filter(|_| is_same);
        if closing.is_none() {
            folder.remove_answer(setup)?;
            if let Some((record, found)) =
                answer::conclude(&Search::new(self.experiment, &self.book))?
            {
                folder.write_answer(&record, closing.insert(found))?;
            }
        }
        Ok(closing.is_some_and(|closing| !closing.is_provisional()))
    }
}
