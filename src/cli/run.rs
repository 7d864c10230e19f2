//! `sa-exp run`.

use std::path::Path;

use super::output::{Ended, OutputFlags, resume_command};
use super::submitted::SubmittedFlag;
use super::terminal::{say, warn};
use super::watch::Threads;
use super::{SpecArgs, closing};
use crate::diagnostics::Error;
use crate::report;
use crate::results::{Results, Shard};
use crate::runner::{self, Options, Workload};
use crate::spec::{CheckedSpec, Job, ProblemInfo};
use crate::wording::number;
use crate::wording::phrase::{self, shell_word};

#[derive(clap::Args)]
pub struct RunArgs {
    #[command(flatten)]
    spec: SpecArgs,
    #[command(flatten)]
    flags: RunFlags,
}

/// How to run, whatever the spec is.
#[derive(Clone, clap::Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub output: OutputFlags,
    /// Also write trace.csv, with a row for each replication and checkpoint
    #[arg(long)]
    pub trace: bool,
    #[command(flatten)]
    pub threads: Threads,
    /// Run only part I of N, counted from 0; join the parts with `merge`
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub job: SubmittedFlag,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

pub fn run(RunArgs { spec, flags }: &RunArgs) -> anyhow::Result<()> {
    let mut experiment = spec.open()?.experiment(None)?;
    let ended = compare(&mut experiment, flags, Some(&spec.file.spec))?;
    check_end(&experiment, &ended, flags)?;
    let Ended { out, outcome, .. } = ended;
    match flags.shard {
        None => outcome.results.iter().for_each(|results| closing::show(results, flags.quiet)),
        Some(_) if flags.quiet => {}
        Some(shard) => {
            let ran = phrase::counted(outcome.ran, "replication");
            let out = shell_word(&out.to_string_lossy());
            say(&format!(
                "Shard {shard} ran {ran} into {out}. When all shards are done, join their folders with `sa-exp merge`."
            ));
        }
    }
    Ok(())
}

/// `spec` is the experiment's file, if it has one.
pub fn compare(
    experiment: &mut CheckedSpec,
    RunFlags { output, trace, threads, shard, job, quiet }: &RunFlags,
    spec: Option<&Path>,
) -> anyhow::Result<Ended> {
    let out = output.folder(&experiment.design.name, shard.is_some())?;
    let options =
        Options { mode: output.mode(), shard: *shard, trace: *trace, submission: job.submission };
    if experiment.design.time_limit.is_some() {
        let warning = "`time_limit` is for `sa-exp optimize`, and does not end a `run`".to_owned();
        // It is said now too, as the run may be long.
        warn(std::slice::from_ref(&warning));
        experiment.design.warnings.push(warning);
    }
    if !quiet {
        announce_calls(experiment, spec, *shard);
    }
    let outcome = threads.watch(!quiet, |control| {
        job.watch(&out, control, || runner::run(experiment, &out, options, control))
            .map(|outcome| report::conclude(outcome, output.no_report))
    })??;
    Ok(Ended { out, outcome, incumbent: None })
}

/// For a run that ended early, returns why and how to go on.
pub fn check_end(experiment: &CheckedSpec, ended: &Ended, flags: &RunFlags) -> anyhow::Result<()> {
    let Ended { out, outcome, .. } = ended;
    let Some(error) = outcome.error.clone() else { return Ok(()) };
    let interrupted = matches!(error, Error::Interrupted);
    if !interrupted && outcome.results.as_ref().is_some_and(Results::is_empty) {
        return Err(error.into());
    }
    if let Some(results) = outcome.results.as_ref().filter(|_| flags.shard.is_none()) {
        warn(&results.warnings());
    }
    let what = if experiment.design.lists_any() { "calls" } else { "replications" };
    let kept = format!(
        "Finished {what} are kept. To go on:\n  {}",
        resume_command(Job::Run, out, &[], None)
    );
    let advice = if interrupted { format!("Interrupted. {kept}") } else { kept };
    Err(anyhow::Error::new(error).context(advice))
}

/// Says how many calls to external simulators the run can make, since one may take an hour.
fn announce_calls(experiment: &CheckedSpec, spec: Option<&Path>, shard: Option<Shard>) {
    let Workload { most, judging, .. } = Workload::of(experiment, ProblemInfo::is_simulator);
    if most == 0.0 {
        return;
    }
    if most.is_infinite() {
        return say(
            "`select` calls the simulator until its guarantee is reached, in each replication; a `budget` bounds that. For one answer, use `sa-exp optimize`.\n",
        );
    }
    let [all, searching, judged] = [most + judging, most, judging].map(number::grouped);
    say(&format!(
        "{} at most {all} calls to the simulator: {searching} to search, and {judged} to judge solutions. Stored calls are not made again.",
        if shard.is_some() { "All shards together make" } else { "This run makes" }
    ));
    if judging > most {
        let command =
            |spec: &Path| format!("sa-exp optimize {}", shell_word(&spec.to_string_lossy()));
        say(&format!(
            "Judging can outweigh the search, as `run` compares methods. For one answer within the budget: {}",
            spec.map_or("sa_exp.optimize".into(), command)
        ));
    }
    say("");
}
