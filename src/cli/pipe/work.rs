//! Takes `optimize` or `run` from its spec to its results, with a new start if its outputs were guessed.

use std::path::Path;

use crate::backend::{Caller, Discovery};
use crate::cli::output::{Ended, OutputFlags};
use crate::diagnostics::{Error, Result};
use crate::results::{CurrentCalls, Manifest, Results};
use crate::spec::CheckedSpec;

/// The steps of a command.
pub struct Work<'a> {
    pub read: &'a dyn Fn() -> Result<CheckedSpec>,
    pub carry_out: &'a dyn Fn(&mut CheckedSpec, OutputFlags) -> anyhow::Result<Ended>,
    pub check_end: &'a dyn Fn(&CheckedSpec, &Ended) -> anyhow::Result<()>,
}

impl Work<'_> {
    pub fn conduct(
        &self,
        caller: &Caller,
        mut output: OutputFlags,
        reuse: Option<&Path>,
    ) -> anyhow::Result<Results> {
        let mut experiment = (self.read)()?;
        let discovery = caller.discovery.as_ref().filter(|discovery| discovery.is_needed());
        if let Some(discovery) = discovery {
            let own = output.folder(&experiment.design.name, true)?;
            let mut folders = output.resume.then_some(&*own).into_iter().chain(reuse);
            if let Some(outputs) = folders.find_map(stored_outputs) {
                discovery.settle(outputs);
                experiment = (self.read)()?;
            } else if output.overwrite && own.exists() {
                experiment = self.after_trial(experiment, discovery)?;
            }
        }
        let mut ended = (self.carry_out)(&mut experiment, output.clone())?;
        if discovery.is_some_and(Discovery::take_restart) {
            // It has no call that worked.
            output = OutputFlags { out: Some(ended.out), resume: false, overwrite: true, ..output };
            ended.outcome.discard()?;
            experiment = (self.read)()?;
            ended = (self.carry_out)(&mut experiment, output.clone())?;
        }
        let checked = (self.check_end)(&experiment, &ended);
        let outcome = ended.outcome;
        let Err(error) = checked else {
            return outcome.results.ok_or_else(|| anyhow::anyhow!("the run has left no results"));
        };
        // A new run that has failed at once leaves no folder, so that the same call works after a fix.
        let keeps_folders =
            experiment.design.problems.iter().any(|problem| problem.has_call_folders);
        let is_empty = outcome.results.as_ref().is_some_and(Results::is_empty) && !keeps_folders;
        if is_empty && !output.resume && !matches!(outcome.error, Some(Error::Interrupted)) {
            outcome.discard().ok();
        }
        Err(error)
    }

    /// Finds the outputs in a scratch folder, so that a misspelt one overwrites nothing.
    fn after_trial(
        &self,
        mut guess: CheckedSpec,
        discovery: &Discovery,
    ) -> anyhow::Result<CheckedSpec> {
        let scratch = tempfile::tempdir()?;
        let out = Some(scratch.path().to_owned());
        discovery.begin_trial();
        let flags = OutputFlags { out, resume: false, overwrite: false, no_report: true };
        let error = (self.carry_out)(&mut guess, flags)?.outcome.error;
        let has_outputs = discovery.take_restart();
        match error {
            Some(error) if !has_outputs || matches!(error, Error::Interrupted) => {
                Err(anyhow::Error::new(error).context("Nothing was overwritten."))
            }
            _ => Ok((self.read)()?),
        }
    }
}

/// Those of the first problem that has a call which worked.
pub fn stored_outputs(folder: &Path) -> Option<Vec<String>> {
    let manifest = Manifest::read(folder).ok()?;
    let calls = CurrentCalls::read(folder, &manifest).ok()?;
    let mut problems = manifest.spec.problems.iter().enumerate();
    let (_, problem) = problems.find(|&(at, _)| calls.any_worked(at))?;
    Some(problem.output_names().to_vec())
}
