//! Goes on with a search that another revision of `auto` began.
//!
//! This revision would ask for other points, so it cannot replay that search. It reads the stored
//! requests instead, and spends what is left of the last stage on a new search from all their calls.

use super::search::Optimizer;
use super::shares::Shares;
use crate::calls::{Ledger, Role};
use crate::diagnostics::Result;
use crate::results::{Closing, Folder, Stage, Takeover};
use crate::sampler::Channel;

/// What a takeover leaves to its stage.
#[derive(Clone, Copy)]
pub struct Inheritance {
    pub stage: usize,
    /// All that had been spent, with the calls that were made twice.
    spent: u64,
    pub is_searched: bool,
}

impl Inheritance {
    /// Gives the search all that neither the other revision nor the confirmation takes.
    pub fn limit(self, shares: &mut Shares, stage: &Stage) {
        let taken = self.spent + shares.confirmation.unwrap_or(0) + u64::from(shares.repeat);
        let left = stage.budget.map(|budget| budget.saturating_sub(taken));
        shares.search = if self.is_searched { Some(0) } else { left };
    }
}

/// Has the `optimizer` take over from what another revision has stored, if one has. A folder that
/// meets this revision for the first time notes where that happens.
pub fn resume(
    folder: &mut Folder,
    channel: &Channel<'_>,
    optimizer: &mut Optimizer<'_>,
) -> Result<Option<Inheritance>> {
    let ledger = channel.ledger.as_ref();
    let is_new = !folder.manifest.can_replay();
    let takeover =
        if is_new { Some(plan(folder, ledger)?) } else { folder.manifest.takeover().cloned() };
    let Some(mut takeover) = takeover else { return Ok(None) };
    let stages = folder.manifest.stages();
    let (before, stage) = (&stages[..takeover.stage], &stages[takeover.stage]);
    let confirmed = || before.iter().filter(|stage| stage.confirmation.is_some());
    // A simulator's seed is tested once, by a call that is not listed.
    let tested = u64::from(confirmed().count() > 0 && channel.problem.simulator().is_some());
    let by_stages = confirmed().filter_map(|stage| stage.spent).max().unwrap_or(0);
    takeover.observations = match ledger {
        Some(ledger) => repeat_requests(&takeover, ledger, optimizer)?,
        None => by_stages,
    };
    let spent = by_stages.max(takeover.observations + tested);
    optimizer.take_over(&takeover, spent, by_stages, confirmed().count());
    let inheritance =
        Inheritance { stage: takeover.stage, spent, is_searched: takeover.is_searched };
    if is_new {
        let taken_back = folder.manifest.optimization.as_ref().map_or(0, |all| all.taken_back);
        // A confirmation that has begun goes on as it was planned.
        let anew = (!takeover.is_searched).then_some(takeover.stage as u32 + taken_back);
        let number = anew.or(stage.number);
        let stage =
            Stage { revision: folder.manifest.spec.auto_revision(), number, ..stage.clone() };
        let source =
            if ledger.is_some() { "from all its calls" } else { "from its answer, if it has one" };
        channel.control.notify(format!(
            "another revision of `auto` began this search, so it goes on as a new stretch {source}"
        ));
        folder.note_takeover(takeover, &stage)?;
    }
    Ok(Some(inheritance))
}

/// Reads the inherited requests, and forgets those of a simulator that has changed since. Returns the
/// observations of all.
fn repeat_requests(
    takeover: &Takeover,
    ledger: &Ledger<'_>,
    optimizer: &mut Optimizer<'_>,
) -> Result<u64> {
    if takeover.outdated.is_some() {
        optimizer.forget_history();
    }
    let mut observations = 0;
    for _ in 0..takeover.requests {
        let is_outdated = takeover.outdated.is_some_and(|outdated| observations < outdated);
        observations += ledger.repeat_stored_request()?;
        if is_outdated {
            optimizer.forget_history();
        }
    }
    Ok(observations)
}

/// It takes over in the last stage, after every request but those of that stage's confirmation.
/// Without a `ledger` nothing is stored of that stage, which is then searched anew.
fn plan(folder: &Folder, ledger: Option<&Ledger<'_>>) -> Result<Takeover> {
    let stages = folder.manifest.stages();
    let is_searched = ledger.is_some() && stages.last().is_some_and(|last| last.spent.is_some());
    let stored = ledger.map(Ledger::stored_requests).unwrap_or_default();
    let confirming =
        stored.iter().rev().take_while(|(role, _)| is_searched && *role == Role::Judging);
    let requests = stored.len() - confirming.count();
    let closing = Closing::read(&folder.path, &folder.manifest)?;
    Ok(Takeover {
        stage: stages.len().saturating_sub(1),
        requests: requests as u64,
        observations: 0,
        outdated: folder.manifest.changed_after(),
        answer: closing.and_then(|closing| closing.answers.into_iter().next()),
        is_searched,
        recommendation: stored.get(requests).map(|(_, x)| x.clone()),
    })
}
