//! Whether a stored run can go on as the one that is asked for, and with which warnings.

use std::path::Path;

use crate::algorithm::Method;
use crate::diagnostics::{Error, Result};
use crate::results::journal::Journal;
use crate::results::manifest::Manifest;
use crate::results::stored_calls;
use crate::spec::Design;

/// The manifest with which a `stored` run goes on as `wanted`.
pub(super) fn continued(stored: Manifest, mut wanted: Manifest, path: &Path) -> Result<Manifest> {
    if stored.spec.job != wanted.spec.job {
        let command = stored.spec.job.command();
        return Err(Error::input(format!("{} holds the results of `sa-exp {command}`", path.display()))
            .help(format!("go on with `sa-exp {command}`, or choose another --out; `optimize --reuse` starts from its calls")));
    }
    wanted.trace |= stored.trace;
    if let Some(difference) = stored.difference(&wanted) {
        let cure = match wanted.spec.is_manual() {
            true => {
                "undo the change; or begin a new study with another --out, and tell it this folder's observations.csv as earlier data"
            }
            false => "undo the change, or start again with --overwrite or another --out",
        };
        let path = path.display();
        return Err(Error::input(format!("{path} holds a different experiment:\n  {difference}"))
            .help(cure));
    }
    let had = stored.spec.replications;
    let wants = wanted.spec.replications;
    if wants < had {
        return Err(Error::input(format!(
            "the run in {} has {had} replications, more than {wants}",
            path.display()
        ))
        .help(format!("a run can only be extended; add --replications {had}")));
    }
    wanted.timings = stored.timings;
    wanted.mixes_revisions |=
        stored.mixes_revisions || stored.auto_revision != wanted.auto_revision;
    wanted.warnings.retain(|warning| !stored.warnings.contains(warning));
    wanted.warnings.splice(..0, stored.warnings.iter().cloned());
    note_revision(&stored, &mut wanted, path)?;
    wanted.warnings.extend(change_warning(path, &stored, &wanted.spec)?);
    wanted.warnings.extend(stored.spec.changed_algorithm_files(&wanted.spec).map(|files| {
        format!("the algorithm's {files} changed during the run, so its results may mix two versions; --overwrite runs all with the new one")
    }));
    Ok(wanted)
}

/// Finished replications of another revision of `auto` are kept, with a warning if more will join them.
fn note_revision(stored: &Manifest, wanted: &mut Manifest, path: &Path) -> Result<()> {
    let Some(revision) = wanted.auto_revision.filter(|&now| stored.auto_revision != Some(now))
    else {
        return Ok(());
    };
    let design = &wanted.spec;
    let journal = Journal::scan(&[path], wanted, None)?;
    let cells =
        || (0..design.cells()).filter(|&cell| design.algorithm_of(cell).method == Method::Auto);
    let kept: u64 = cells().map(|cell| journal.finished(cell) as u64).sum();
    let planned = cells().count() as u64 * design.replications;
    if kept == planned {
        wanted.auto_revision = stored.auto_revision;
    } else if kept > 0 {
        wanted.warnings.push(format!(
            "the results mix two revisions of `auto`: another one made {kept} of its {planned} replications, and revision {revision} the rest; --overwrite runs all with this one"
        ));
    }
    Ok(())
}

/// Fixing a simulator that crashed is the usual reason to resume, so a change is no error.
pub(super) fn change_warning(
    path: &Path,
    stored: &Manifest,
    now: &Design,
) -> Result<Option<String>> {
    let Some(files) = stored.spec.changed_simulator_files(now) else { return Ok(None) };
    let calls = stored_calls::count(path, stored)?;
    Ok(Some(format!(
        "the simulator's {files} changed during the run, so results may not be comparable: {} {} the change",
        crate::wording::phrase::counted(calls, "stored call"),
        if calls == 1 { "predates" } else { "predate" }
    )))
}
