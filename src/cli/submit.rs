//! `sa-exp submit`: queues a run on Slurm.

use std::path::{Path, absolute};

use super::output::OutputFlags;
use super::terminal::{say, warn};
use super::{SpecArgs, closing};
use crate::cluster::{
    ClusterPlan, DEFAULT_ARRAY_SIZE, LOGS, QueuedJob, SbatchOptions, SlurmJob, WITHHELD_VARIABLES,
    ask_array_size,
};
use crate::diagnostics::{Error, limits};
use crate::results::{Handover, Journal, Manifest, Mode, Results, Submission};
use crate::runner::missing_shards;
use crate::wording::phrase::{counted, shell_word};

#[derive(clap::Args)]
pub struct SubmitArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// How many array tasks share the work
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::SHARDS)))]
    tasks: u32,
    /// Run at most this many tasks at once [default: as many as Slurm starts]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::SHARDS)))]
    max_running: Option<u32>,
    #[command(flatten)]
    output: OutputFlags,
    /// Also write trace.csv, with a row for each replication and checkpoint
    #[arg(long)]
    trace: bool,
    /// Wait for the merge job, and show the results
    #[arg(long)]
    wait: bool,
    /// Show the jobs without submitting them or writing anything
    #[arg(long)]
    dry_run: bool,
    /// Passed to sbatch, as in -- --time=2:00:00 --cpus-per-task=8
    #[arg(last = true)]
    sbatch_args: Vec<String>,
}

pub fn run(arguments: &SubmitArgs) -> anyhow::Result<()> {
    let SubmitArgs { spec, tasks, output, trace, dry_run, .. } = arguments;
    let options = arguments.sbatch_options()?;
    warn(&options.warnings);
    let design = spec.open()?.experiment(None)?.design;
    let array_size =
        if *dry_run { DEFAULT_ARRAY_SIZE } else { ask_array_size(options.clusters.as_deref())? };
    let out = absolute(output.folder(&design.name, *dry_run)?)?;
    let manifest = Manifest::new(&design, *trace);
    let handover =
        (!dry_run).then(|| hand_over(&out, manifest.clone(), output.mode())).transpose()?;
    let manifest = handover.as_ref().map_or(&manifest, |handover| &handover.manifest);
    let submission = handover.as_ref().map(|handover| handover.submission);
    let resumed: &[_] = if output.mode() == Mode::Resume { &[out.as_path()] } else { &[] };
    let missing = missing_shards(&Journal::scan(resumed, manifest, None)?, *tasks);
    let flag = |on: bool, name: &str| on.then(|| name.to_owned());
    let overrides = spec.overrides().into_iter().map(|text| format!("--set={text}"));
    let plan = ClusterPlan {
        name: design.name,
        program: std::env::current_exe()?,
        spec: absolute(&spec.file.spec)?,
        out,
        tasks: *tasks,
        shards: missing.keys().map(|shard| shard.index).collect(),
        array_size,
        submission,
        run_arguments: overrides
            .chain(flag(*trace, "--trace"))
            .chain(flag(true, "--no-report"))
            .collect(),
        merge_arguments: flag(output.no_report, "--no-report").into_iter().collect(),
        options,
    };
    match submission {
        Some(submission) => submit(&plan, submission)?,
        None => show(&plan),
    }
    Ok(())
}

fn hand_over(out: &Path, manifest: Manifest, mode: Mode) -> Result<Handover, Error> {
    let handover = Handover::of(out, manifest, mode)?;
    if !handover.replaced_jobs.is_empty() {
        say(&format!(
            "Any jobs left from the last submission will end without writing. To take them off the queue now: scancel {}",
            handover.replaced_jobs.join(" ")
        ));
    }
    let logs = out.join(LOGS);
    std::fs::create_dir_all(&logs).map_err(|cause| Error::io("create", &logs, cause))?;
    Ok(handover)
}

impl SubmitArgs {
    fn sbatch_options(&self) -> Result<SbatchOptions, Error> {
        let mut options = SbatchOptions::read(&self.sbatch_args, self.tasks)?;
        options.wait |= self.wait;
        options.max_running = options.max_running.into_iter().chain(self.max_running).min();
        Ok(options)
    }
}

/// Prints the commands that would queue the jobs.
fn show(plan: &ClusterPlan) {
    for name in WITHHELD_VARIABLES.iter().filter(|name| std::env::var_os(name).is_some()) {
        say(&format!("unset {name}"));
    }
    let mut arrays = Vec::new();
    for (shards, number) in plan.arrays().zip(1..) {
        show_job(&plan.array(shards, &arrays));
        let id = if number == 1 { "ARRAY_JOB_ID".into() } else { format!("ARRAY_{number}_JOB_ID") };
        arrays.push(QueuedJob { id, cluster: None, has_failed: false });
    }
    show_job(&plan.merge(&arrays));
}

fn show_job(job: &SlurmJob) {
    let words: Vec<String> = job.arguments.iter().map(|word| shell_word(word)).collect();
    say(&format!("sbatch {} <<'END_OF_SCRIPT'\n{}END_OF_SCRIPT\n", words.join(" "), job.script));
}

fn submit(plan: &ClusterPlan, submission: Submission) -> anyhow::Result<()> {
    let logs = plan.out.join(LOGS);
    let mut arrays = Vec::new();
    for shards in plan.arrays() {
        let array = plan.array(shards, &arrays).submit()?;
        submission.note_job(&plan.out, &array.id);
        let tasks = counted(shards.len() as u64, "task");
        let place = if plan.options.redirects_logs() {
            String::new()
        } else {
            format!("; logs go to {}", logs.display())
        };
        say(&format!("Submitted job array {} with {tasks}{place}", array.id));
        arrays.push(array);
    }
    let QueuedJob { id, has_failed, .. } = plan.merge(&arrays).submit()?;
    submission.note_job(&plan.out, &id);
    if has_failed {
        let log = std::fs::read_to_string(logs.join(format!("merge-{id}.log"))).unwrap_or_default();
        return Err(Error::Failed(format!("the merge job {id} failed\n{}", log.trim_end()))
            .help(format!(
                "see the logs in {}; submit again with --resume to run what is missing",
                logs.display()
            ))
            .into());
    }
    if plan.options.wait {
        closing::show(&Results::load(&plan.out)?, false);
    } else {
        say(&format!("Submitted merge job {id}; results will be in {}", plan.out.display()));
    }
    Ok(())
}
