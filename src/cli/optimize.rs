//! `sa-exp optimize`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::output::{Ended, OutputFlags, resume_command};
use super::progress::{SearchProgress, incumbent_in_words};
use super::terminal::{say, warn};
use super::watch::Threads;
use super::{SpecFile, closing};
use crate::diagnostics::{Error, Result};
use crate::problem::Instance;
use crate::report;
use crate::results::{Mode, OBSERVATIONS, Raise, Results};
use crate::runner::{self, OptimizeRequest, SearchPlan};
use crate::spec::{CheckedSpec, Job, Selection, Spec};
use crate::wording::phrase::{self, counted};

#[derive(clap::Args)]
pub struct OptimizeArgs {
    #[command(flatten)]
    spec: SpecFile,
    /// The observations to spend, the confirmation included. With --resume, it raises the stored budget, or takes an unfinished raise back
    #[arg(long, value_name = "N")]
    budget: Option<String>,
    /// The problem's label, if the spec has several
    #[arg(long, value_name = "LABEL")]
    problem: Option<String>,
    /// The algorithm's label, if the spec has several
    #[arg(long, value_name = "LABEL")]
    algorithm: Option<String>,
    #[command(flatten)]
    flags: SearchFlags,
}

/// How to search, whatever the spec is.
#[derive(Clone, clap::Args)]
pub struct SearchFlags {
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    pub threads: Threads,
    /// Words to put before each simulator process, as in "srun --exclusive -N1 -n1"
    #[arg(long, value_name = "WORDS", allow_hyphen_values = true)]
    pub launcher: Option<String>,
    /// Start from the calls that another results folder has made to the same simulator, or from a table of earlier data
    #[arg(long, value_name = "DIR|FILE")]
    pub reuse: Option<PathBuf>,
    /// The DataFrames of a call from Python.
    #[arg(skip)]
    pub tables: BTreeMap<String, String>,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

pub fn run(arguments: &OptimizeArgs) -> anyhow::Result<()> {
    let OptimizeArgs { spec, budget, problem, algorithm, flags } = arguments;
    let mut overrides = spec.overrides();
    overrides.extend(budget.as_ref().map(|budget| format!("budget={budget}")));
    let selection = Selection { problem: problem.as_deref(), algorithm: algorithm.as_deref() };
    let experiment = Spec::open(&spec.spec, &overrides)?.optimization(None, selection)?;
    let is_given =
        |key: &str| overrides.iter().any(|text| text.split('=').next().map(str::trim) == Some(key));
    let ended = search(&experiment, flags, is_given)?;
    check_end(&experiment, &ended)?;
    if let Some(results) = &ended.outcome.results {
        closing::show(results, flags.quiet);
        if !flags.quiet {
            offer_more(results, &ended.out);
        }
    }
    Ok(())
}

/// A limit that `is_given` replaces a stored one.
pub fn search(
    experiment: &CheckedSpec,
    SearchFlags { output, threads, launcher, reuse, tables, quiet }: &SearchFlags,
    is_given: impl Fn(&str) -> bool,
) -> anyhow::Result<Ended> {
    if let Some(words) = launcher {
        set_launcher(&experiment.problems[0], words)?;
    }
    let name = &experiment.design.name;
    let mode = output.mode();
    // A new default folder is made only once the plan is known to be sound.
    let existing = output.folder(name, true)?;
    refuse_overwriting(reuse.as_deref().filter(|_| mode == Mode::Overwrite), &existing)?;
    let request = OptimizeRequest {
        resume: (mode == Mode::Resume).then_some(&existing),
        budget_given: is_given("budget"),
        time_limit_given: is_given("time_limit"),
        reuse: reuse.as_deref(),
        tables,
        threads: threads.count(),
    };
    let plan = SearchPlan::new(experiment, &request)?;
    let out = output.folder(name, false)?;
    if !quiet {
        let design = &plan.manifest.spec;
        // The goal of a callable may rest on a guess at its outputs. Its result states it.
        if !design.problems[0].is_callable {
            say(&format!("{}: {}", design.problems[0].label, report::goal(design, 0)));
        }
        plan.remarks.iter().for_each(|remark| say(remark));
    }
    let progress = SearchProgress::new(&experiment.problems[0]);
    let (outcome, incumbent) = threads.watch_with(!quiet, progress, |control| {
        let outcome = runner::optimize(experiment, plan, &out, mode, control);
        outcome.map(|outcome| {
            (report::conclude(outcome, output.no_report), control.search().incumbent)
        })
    })??;
    Ok(Ended { out, outcome, incumbent })
}

/// For a search that ended early, says what it has found, and returns why and how to go on.
pub fn check_end(experiment: &CheckedSpec, ended: &Ended) -> anyhow::Result<()> {
    let Ended { out, outcome, incumbent } = ended;
    let Some(error) = outcome.error.clone() else { return Ok(()) };
    let interrupted = matches!(error, Error::Interrupted);
    if matches!(error, Error::Input(_)) {
        return Err(error.into());
    }
    if let Some(results) = &outcome.results {
        if !interrupted && results.is_empty() || results.is_complete() {
            return Err(error.into());
        }
        warn(&results.warnings());
        earlier_answer(results, out).inspect(|text| say(text));
    }
    match incumbent {
        Some(best) => say(&format!(
            "\nBest so far, unconfirmed: {}",
            incumbent_in_words(&experiment.problems[0], best, 2000)
        )),
        None => say("\nThere is no best point so far."),
    }
    outcome.results.iter().flat_map(Results::guarantee_in_words).for_each(|line| say(&line));
    let kept = match &outcome.results {
        Some(results) if results.observations.exist() => {
            format!("{} kept. ", counted(results.tallies[0].observations, "observation"))
        }
        _ => String::new(),
    };
    let advice = format!(
        "{}{kept}To go on:\n  {}",
        if interrupted { "Interrupted. " } else { "" },
        resume_command(Job::Optimize, out, &[], None)
    );
    Err(anyhow::Error::new(error).context(advice))
}

/// The answer from before an unfinished raise, and how to take that back.
fn earlier_answer(results: &Results, out: &Path) -> Option<String> {
    let words = results.answer_in_words(0)?;
    let closed = results.closing.as_ref()?.closed_stages(&results.manifest);
    let stages = results.manifest.stages();
    let budget = stages.get(closed.checked_sub(1)?)?.budget;
    // An equal budget takes nothing back.
    let budget =
        budget.filter(|&budget| stages.last().is_some_and(|last| last.budget > Some(budget)));
    let way_back = budget.map(|budget| {
        let dropped = ["--budget", "--reuse", "--set=time_limit"];
        let command = resume_command(Job::Optimize, out, &dropped, Some(Raise::Budget(budget)));
        format!("\nTo take the raise back: {command}")
    });
    Some(format!(
        "\nThe earlier answer stands: {}\n  value: {}{}",
        phrase::clipped(&words.solution, 2000),
        words.value,
        way_back.unwrap_or_default()
    ))
}

pub fn set_launcher(problem: &Instance, words: &str) -> Result<()> {
    let Some(host) = problem.simulator().and_then(|simulator| simulator.host.as_ref()) else {
        return Err(Error::input(
            "--launcher needs an external simulator, and this problem has none",
        )
        .help("leave --launcher out"));
    };
    let mut words = shlex::split(words).filter(|words| !words.is_empty()).ok_or_else(|| {
        Error::input(format!("--launcher cannot be `{}`", phrase::clipped(words, 200))).help(
            "give a program and its arguments, quoted as in a shell, as in --launcher \"srun -n1\"",
        )
    })?;
    // Simulators start in the spec's folder, and a path on the command line is from this one.
    let program = Path::new(&words[0]);
    if program.components().count() > 1 {
        words[0] = std::path::absolute(program)
            .map_err(|cause| Error::io("find", program, cause))?
            .display()
            .to_string();
    }
    host.launcher.get_or_init(|| words);
    Ok(())
}

fn refuse_overwriting(reused: Option<&Path>, out: &Path) -> Result<()> {
    match (reused.map(Path::canonicalize), out.canonicalize()) {
        (Some(Ok(reused)), Ok(out)) if reused == out || reused == out.join(OBSERVATIONS) => {
            Err(Error::input("--overwrite would remove the calls that --reuse names")
                .help("choose another --out"))
        }
        _ => Ok(()),
    }
}

/// Says how to search further.
fn offer_more(results: &Results, out: &Path) {
    let Some(raise) = results.raise() else { return };
    let replaced = if matches!(raise, Raise::Budget(_)) { "--budget" } else { "--set=time_limit" };
    say(&format!(
        "To search further: {}",
        resume_command(Job::Optimize, out, &[replaced, "--reuse"], Some(raise))
    ));
}
