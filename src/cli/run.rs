//! `sa-exp run`.

use std::path::{Path, PathBuf};

use super::submitted::SubmittedFlag;
use super::terminal::{say, warn};
use super::watch::Threads;
use super::{SpecArgs, closing};
use crate::diagnostics::{Error, Result};
use crate::report;
use crate::results::{Mode, Results, Shard, default_folder};
use crate::runner::{self, Options, Workload};
use crate::spec::{CheckedSpec, ProblemInfo};
use crate::wording::number;
use crate::wording::phrase::{self, shell_word};

#[derive(clap::Args)]
pub struct RunArgs {
    #[command(flatten)]
    spec: SpecArgs,
    #[command(flatten)]
    output: OutputFlags,
    /// Also write trace.csv, with a row for each replication and checkpoint
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    threads: Threads,
    /// Run only part I of N, counted from 0; join the parts with `merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    job: SubmittedFlag,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

/// Where results go, and which.
#[derive(clap::Args)]
pub struct OutputFlags {
    /// The results folder [default: results/NAME, or NAME-2 and so on if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Keep the folder's finished work, and do the rest
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the folder's results. Other files in it are left alone
    #[arg(long)]
    overwrite: bool,
    /// Skip report.html, plots/ and tables/
    #[arg(long)]
    pub no_report: bool,
}

impl OutputFlags {
    pub fn mode(&self) -> Mode {
        match (self.resume, self.overwrite) {
            (true, _) => Mode::Resume,
            (_, true) => Mode::Overwrite,
            _ => Mode::New,
        }
    }

    /// With `latest`, the default is a folder that may be taken, and none is made.
    pub fn folder(&self, name: &str, latest: bool) -> Result<PathBuf> {
        self.out
            .clone()
            .map_or_else(|| default_folder(name, latest || self.mode() != Mode::New), Ok)
    }
}

pub fn run(arguments: &RunArgs) -> anyhow::Result<()> {
    let RunArgs { spec, output, trace, threads, shard, job, quiet } = arguments;
    let mut experiment = spec.open()?.experiment(None)?;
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
        announce_calls(&experiment, &spec.file.spec, *shard);
    }
    let outcome = threads.watch(!quiet, |control| {
        job.watch(&out, control, || runner::run(&experiment, &out, options, control))
            .map(|outcome| report::conclude(outcome, output.no_report))
    })??;
    let empty = outcome.results.as_ref().is_some_and(Results::is_empty);
    if let Some(error) =
        outcome.error.as_ref().filter(|error| empty && !matches!(error, Error::Interrupted))
    {
        return Err(error.clone().into());
    }
    if let Some(results) = outcome.results.as_ref().filter(|_| shard.is_none()) {
        closing::show(results, *quiet || outcome.error.is_some());
    }
    if let Some(error) = outcome.error {
        let what = if experiment.design.lists_any() { "calls" } else { "replications" };
        let kept = format!("Finished {what} are kept. To go on:\n  {}", resume_command(&out, &[]));
        let advice =
            if matches!(error, Error::Interrupted) { format!("Interrupted. {kept}") } else { kept };
        return Err(anyhow::Error::new(error).context(advice));
    }
    if let Some(shard) = shard.filter(|_| !quiet) {
        let ran = phrase::counted(outcome.ran, "replication");
        let out = shell_word(&out.to_string_lossy());
        say(&format!(
            "Shard {shard} ran {ran} into {out}. When all shards are done, join their folders with `sa-exp merge`."
        ));
    }
    Ok(())
}

/// Says how many calls to external simulators the run can make, since one may take an hour.
fn announce_calls(experiment: &CheckedSpec, spec: &Path, shard: Option<Shard>) {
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
        say(&format!(
            "Judging can outweigh the search, as `run` compares methods. For one answer within the budget: sa-exp optimize {}",
            shell_word(&spec.to_string_lossy())
        ));
    }
    say("");
}

/// This process's own command line, made to resume in `out`. It lacks the options in `dropped`,
/// each written as a flag, or as in `--set=budget` for one of its settings.
pub fn resume_command(out: &Path, dropped: &[&str]) -> String {
    let mut given = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).peekable();
    let is_dropped = |option: &str| {
        let starts =
            |name: &&str| option.strip_prefix(name).is_some_and(|rest| rest.starts_with('='));
        dropped.iter().chain(&["--out", "--submission"]).any(starts)
    };
    let mut words = Vec::new();
    while let Some(word) = given.next() {
        let takes_next =
            |value: &String| !word.contains('=') && is_dropped(&format!("{word}={value}"));
        if given.next_if(takes_next).is_none()
            && !(word == "--resume" || word == "--overwrite" || is_dropped(&word))
        {
            words.push(word);
        }
    }
    words.extend(["--out".into(), out.to_string_lossy().into_owned(), "--resume".into()]);
    words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" ")
}
