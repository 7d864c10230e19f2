//! The command line: the only place that prints or exits.

mod bounds;
mod check;
mod closing;
mod eval;
mod init;
mod merge;
mod optimize;
mod output;
mod pipe;
mod progress;
mod report;
mod run;
mod signals;
mod study;
mod submit;
mod submitted;
mod terminal;
mod watch;
mod what_if;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::terminal::{note, say};
use crate::diagnostics::{Error, suggest};
use crate::numeric::simd;
use crate::spec::{self, Spec};

/// Optimize noisy simulations and compare methods, with reproducible results and honest intervals
#[derive(Parser)]
#[command(name = "sa-exp", version, max_term_width = 100, after_help = AFTER_HELP)]
enum Command {
    /// Spend one budget on one answer, and confirm it
    Optimize(optimize::OptimizeArgs),
    /// Compare methods over replications, and write the tables and report
    Run(run::RunArgs),
    /// Check a spec: show its settings, the work ahead and which convergence conditions hold
    Check(check::CheckArgs),
    /// Compare some plans under each of the spec's cases, on the same fresh scenarios
    WhatIf(what_if::WhatIfArgs),
    /// List the next rows to run, for an experiment or a simulator that sa-exp cannot call
    Ask(study::AskArgs),
    /// Take the results of such rows, or earlier data
    Tell(study::TellArgs),
    /// Observe one solution
    Eval(eval::EvalArgs),
    /// Work out finite-time guarantees for MCMC and uniform sampling
    Bounds(bounds::BoundsArgs),
    /// Write the tables and the report again from stored results
    Report(report::ReportArgs),
    /// Join the shards of a run
    Merge(merge::MergeArgs),
    /// Run a spec as a Slurm job array, then merge
    Submit(submit::SubmitArgs),
    /// Write a commented, runnable spec into the current folder
    Init(init::InitArgs),
    /// Print the JSON Schema of a spec, for editors
    Schema,
    /// Serve the Python package, on stdin and stdout
    #[command(hide = true)]
    Pipe,
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

const AFTER_HELP: &str = "\
To optimize a simulator: sa-exp init python, then sa-exp optimize inventory.toml
To compare methods: sa-exp init, then sa-exp run quickstart.toml

Exit codes: 0 done, 1 the run failed, 2 the spec, a data file or an argument is wrong, 130 interrupted";
const EXIT_FAILED: u8 = 1;
const EXIT_BAD_INPUT: u8 = 2;
/// As a shell reports an end by SIGINT.
const EXIT_INTERRUPTED: u8 = 130;

/// A spec and the changes to make to it.
#[derive(clap::Args)]
struct SpecFile {
    /// The spec, a TOML file
    spec: PathBuf,
    /// Use this seed in place of the spec's
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// Change a setting, as in budget=5000, problem.customers=50, algorithm.temperature=0.1 or
    /// algorithm.LABEL.samples=10. May be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl SpecFile {
    fn overrides(&self) -> Vec<String> {
        self.set
            .iter()
            .cloned()
            .chain(self.seed.iter().map(|seed| format!("seed={seed}")))
            .collect()
    }
}

/// The same, for commands that have replications.
#[derive(clap::Args)]
struct SpecArgs {
    #[command(flatten)]
    file: SpecFile,
    /// Use this many replications in place of the spec's
    #[arg(long, value_name = "N")]
    replications: Option<String>,
}

impl SpecArgs {
    fn overrides(&self) -> Vec<String> {
        let replications = self.replications.iter().map(|count| format!("replications={count}"));
        self.file.overrides().into_iter().chain(replications).collect()
    }

    fn open(&self) -> Result<Spec, Error> {
        Spec::open(&self.file.spec, &self.overrides())
    }
}

/// Runs the `sa-exp` command with this process's arguments.
pub fn main() -> ExitCode {
    let Err(error) = dispatch(Command::parse()).and_then(|()| terminal::check_output()) else {
        return ExitCode::SUCCESS;
    };
    let code = match error.downcast_ref() {
        Some(Error::Input(_)) => EXIT_BAD_INPUT,
        Some(Error::Interrupted) => EXIT_INTERRUPTED,
        _ => EXIT_FAILED,
    };
    if code != EXIT_INTERRUPTED {
        note(&format!("error: {}", error.root_cause()));
    }
    // The context of an error is advice on how to go on.
    if code == EXIT_INTERRUPTED || error.chain().count() > 1 {
        note(&error.to_string());
    }
    ExitCode::from(code)
}

fn dispatch(command: Command) -> anyhow::Result<()> {
    let level = std::env::var(simd::VARIABLE).unwrap_or_default().to_lowercase();
    if !level.is_empty() && !simd::SETTINGS.contains(&level.as_str()) {
        return Err(Error::input(format!("{} cannot be `{level}`", simd::VARIABLE))
            .help(suggest(&level, &simd::SETTINGS))
            .into());
    }
    match command {
        Command::Optimize(arguments) => optimize::run(&arguments)?,
        Command::Run(arguments) => run::run(&arguments)?,
        Command::Check(arguments) => check::run(&arguments)?,
        Command::WhatIf(arguments) => what_if::run(&arguments)?,
        Command::Ask(arguments) => study::run_ask(&arguments)?,
        Command::Tell(arguments) => study::run_tell(&arguments)?,
        Command::Eval(arguments) => eval::run(&arguments)?,
        Command::Bounds(arguments) => bounds::run(&arguments)?,
        Command::Report(arguments) => report::run(&arguments)?,
        Command::Merge(arguments) => merge::run(&arguments)?,
        Command::Submit(arguments) => submit::run(&arguments)?,
        Command::Init(arguments) => init::run(&arguments)?,
        Command::Pipe => pipe::run(),
        Command::Schema => say(&format!("{:#}", spec::schema())),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "sa-exp", &mut script);
            say(String::from_utf8_lossy(&script).trim_end());
        }
    }
    Ok(())
}
