//! Runs or replays the stages of a search in turn, and stores what each comes to.

use std::time::Instant;

use super::conclusion::Answers;
use super::search::{Conclusion, Optimizer};
use super::shares::Shares;
use super::takeover;
use crate::calls::{Asker, Ledger, OnMismatch};
use crate::diagnostics::{Error, Result};
use crate::results::{Closing, Folder, Stage};
use crate::runner::Access;
use crate::sampler::Channel;
use crate::spec::CheckedSpec;

/// Runs or replays every stage, and stores each answer that is newer than the folder's. Returns the last.
pub fn run(
    experiment: &CheckedSpec,
    folder: &mut Folder,
    access: Access<'_>,
    began: Instant,
) -> Result<Closing> {
    let design = folder.manifest.spec.clone();
    let problem = &experiment.problems[0];
    let ledger =
        access.ledger(0, Some(Asker::ONE_SEARCH), design.parallel).map(Ledger::with_estimates);
    let channel = Channel { problem, control: access.control, ledger };
    let unlisted = channel.unlisted();
    let info = &design.problems[0];
    let confirming = if info.is_sampled() || info.is_simulator() { &channel } else { &unlisted };
    let answers = Answers::new(&design, confirming, 0);
    let mut optimizer = Optimizer::new(experiment, &design, &channel, answers, folder, began)?;
    let closed = folder.closed_stages()?;
    let inheritance = takeover::resume(folder, &channel, &mut optimizer)?;
    let stages = folder.manifest.stages().to_vec();
    let first = inheritance.map_or(0, |inherited| inherited.stage);
    // An answer from before a change must not come back, even for a moment.
    let first_to_store =
        stages.iter().rposition(|stage| stage.change.is_some()).unwrap_or(0).max(closed);
    let mut committed = stages[..first].last().map_or(0, Stage::committed);
    let has_taken_back = folder.manifest.optimization.iter().any(|stored| stored.taken_back > 0);
    let mut follows_cut = false;
    let mut last = None;
    for (at, mut stage) in stages.iter().cloned().enumerate().skip(first) {
        let is_last = at + 1 == stages.len();
        let mut shares = Shares::of(&design, &stage, committed, !optimizer.has_tested_seed)?;
        let inherited = inheritance.filter(|_| at == first);
        inherited.inspect(|inherited| inherited.limit(&mut shares, &stage));
        let is_replay = stage.spent.is_some();
        // The stored requests may go on past a cut, or be those of a raise that was taken back.
        let may_differ =
            follows_cut && !is_replay || (has_taken_back || inherited.is_some()) && at >= closed;
        let rule = if may_differ { OnMismatch::Replace } else { OnMismatch::Refuse };
        channel.ledger.iter().for_each(|ledger| ledger.on_mismatch.set(rule));
        let change = match inherited {
            None => optimizer.test_for_change(&stage, &mut shares)?,
            // What the other revision found stands, and only the calls since then are left to test.
            Some(inherited) if inherited.is_searched => stage.change.clone(),
            Some(_) => optimizer.test_for_change(&stage, &mut shares)?.or(stage.change.clone()),
        };
        if change != stage.change && at >= closed {
            change.iter().for_each(|change| access.control.notify(change.warning.clone()));
            folder.note_change(at, change.as_ref())?;
            stage.change = change;
        }
        if at > 0 && stage.change.is_some() && problem.is_deterministic() {
            return Err(Error::input(
                "the simulator has changed, so its stored values are not exact now",
            )
            .help("undo the change and run this again, or start a new search with another --out"));
        }
        let searched = optimizer.search_stage(&mut stage, shares, is_last);
        // Half a replay would put an earlier ranking in place of the stored one.
        let is_newest = is_last && (searched.is_ok() || !is_replay);
        let ranking = is_newest.then(|| optimizer.ranking()).flatten();
        let stored = ranking.map_or(Ok(()), |ranking| folder.write_ranking(&ranking));
        searched.and(stored)?;
        if !is_replay {
            folder.update_stage(at, &stage)?;
        }
        match stage
            .confirmation
            .map(|size| optimizer.conclude(&stage, size, shares.repeat))
            .transpose()?
        {
            Some(Ok(Conclusion { record, closing })) => {
                let closing = last.insert(Closing { stages: Some(at + 1), ..closing });
                if at >= first_to_store {
                    access.sync()?;
                    folder.write_answer(&record, closing)?;
                }
            }
            Some(Err(error)) if is_last => return Err(error),
            // An earlier stage's lack of an answer is what a later one is there to fix.
            _ => {}
        }
        committed = stage.committed();
        follows_cut = stage.cut.is_some();
    }
    channel.ledger.as_ref().map_or(Ok(()), Ledger::drop_later_requests)?;
    last.ok_or_else(|| {
        Error::input("the manifest has no stage of a search").help("start again with --overwrite")
    })
}
