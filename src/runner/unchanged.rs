//! Before a resume, tests that a caller's function is still the one whose calls are stored. It has no
//! file to hash, and may hold any data. `what-if` pairs stored calls with new ones, so it tests a simulator
//! whose files have changed too.

use std::path::Path;

use super::Access;
use super::changes::ChangeTest;
use crate::algorithm::Method;
use crate::calls::{ObservedPoint, Outcome, Store, StoredCall};
use crate::diagnostics::{Error, Result};
use crate::results::{Closing, CurrentCalls, Manifest, Mode};
use crate::spec::{CheckedSpec, Job};
use crate::supervision::Control;
use crate::wording::phrase::counted;

/// Refuses a function that has changed, and leaves the folder as it is. A doubt becomes a warning of
/// the `wanted` manifest. The repeats are free, and are not stored.
pub fn check(
    experiment: &CheckedSpec,
    wanted: &mut Manifest,
    (folder, mode): (&Path, Mode),
    control: &Control,
) -> Result<()> {
    let design = &experiment.design;
    let is_what_if = design.job == Job::WhatIf;
    if mode != Mode::Resume || !(is_what_if || design.problems.iter().any(|own| own.is_callable)) {
        return Ok(());
    }
    // Claiming the folder refuses another experiment.
    let is_same = |stored: &Manifest| stored.difference(wanted).is_none();
    let Some(stored) = Manifest::read_if_any(folder)?.filter(is_same) else { return Ok(()) };
    let closing = Closing::read(folder, &stored)?;
    let closed = closing.as_ref().map(|closing| closing.closed_stages(&stored));
    // The raise of a finished search makes its own test, and can go on after a change.
    if closed == Some(stored.stages().len()) && wanted.stages().len() > stored.stages().len() {
        return Ok(());
    }
    let is_edited = is_what_if && stored.spec.changed_simulator_files(design).is_some();
    let calls = CurrentCalls::read(folder, &stored)?;
    for at in (0..design.problems.len()).filter(|&at| is_edited || design.problems[at].is_callable)
    {
        let subject = if design.problems[at].is_callable { "function" } else { "simulator" };
        let mut calls = calls.of(at);
        calls.sort_by(|a, b| a.x.partial_cmp(b.x).unwrap_or(std::cmp::Ordering::Equal));
        let points = ObservedPoint::group(&calls);
        let best = closing.as_ref().and_then(|closing| Some(&closing.answers.get(at)?.x[..]));
        let test = ChangeTest::new(&points, best, design.uses(Method::Select), None);
        let store = Some(Store::in_memory(&design.signatures()?));
        let doubt = Access::with(&experiment.problems, store, usize::MAX, control, |access| {
            let Some(ledger) = access.ledger(at, None, None) else { return Ok(None) };
            judge(&test.calls, |round| ledger.repeat_for_stage(round, &test.calls), subject, folder)
        })?;
        wanted.warnings.extend(doubt);
    }
    control.update_calls(|tally| *tally = Default::default());
    Ok(())
}

fn judge(
    stored: &[StoredCall<'_>],
    repeat: impl Fn(u32) -> Result<Vec<Outcome>>,
    subject: &str,
    folder: &Path,
) -> Result<Option<String>> {
    let again = repeat(0)?;
    let pairs = || stored.iter().map(|call| call.outcome).zip(&again);
    let mut differing = pairs().filter(|(old, new)| old.contradicts(new)).count();
    if again.iter().all(|outcome| outcome.failure().is_some()) {
        differing = again.len();
    }
    if differing == 0 {
        let differs = pairs().any(|(old, new)| new.failure().is_none() && old != new);
        return Ok(differs.then(|| format!("stored calls that were repeated on a resume gave the same objective and slacks, but other outputs differ; unless those are running times, their means may be of an earlier {subject}")));
    }
    if again.iter().zip(repeat(1)?).any(|(first, second)| first.contradicts(&second)) {
        return Ok(Some(format!(
            "the {subject} ignores its seed, so a resume cannot tell whether it or its data have changed; if they have, these results mix the two"
        )));
    }
    Err(Error::input(format!(
        "the {subject} or its data have changed since the results in {} were made: {differing} of {} gave other values when repeated. A {subject} that ignores its seed can do so unchanged, if some of its outcomes are rare",
        folder.display(),
        counted(stored.len() as u64, "stored call")
    ))
    .help("undo the change; or begin anew, with --overwrite or another --out in place of --resume. With --reuse, a new search starts from the old best point"))
}
