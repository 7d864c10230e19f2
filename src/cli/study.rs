//! `sa-exp ask` and `sa-exp tell`.

use std::path::{Path, PathBuf};

use super::terminal::{note, say, warn};
use super::{SpecFile, closing};
use crate::diagnostics::{Result, limits};
use crate::input::Files;
use crate::report;
use crate::results::{AskedTable, Results, default_folder};
use crate::runner::{self, Done, RunOutcome, Wish};
use crate::spec::{CheckedSpec, Spec};

/// The rows of a batch, unless the command or the spec's `parallel` says otherwise.
const BATCH: u64 = 8;

#[derive(clap::Args)]
pub struct AskArgs {
    #[command(flatten)]
    spec: SpecFile,
    /// How many rows to ask for [default: the spec's parallel, or 8]
    #[arg(short, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=limits::BATCH))]
    n: Option<u64>,
    /// Ask for the best point, and the baseline, in place of new ones
    #[arg(long)]
    confirm: bool,
    /// Ask for nothing new, and list every row that has not been told
    #[arg(long, conflicts_with_all = ["n", "confirm"])]
    open: bool,
    #[command(flatten)]
    flags: StudyFlags,
}

#[derive(clap::Args)]
pub struct TellArgs {
    #[command(flatten)]
    spec: SpecFile,
    /// The results: a table from `ask`, filled in, or earlier data; as CSV or .xlsx
    file: String,
    /// Let the table correct what has been told before
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    flags: StudyFlags,
}

#[derive(clap::Args)]
pub struct StudyFlags {
    /// The study's folder [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Skip report.html, plots/ and tables/
    #[arg(long)]
    pub no_report: bool,
    /// Print only the rows that are asked for, warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

impl StudyFlags {
    fn folder(&self, experiment: &CheckedSpec) -> Result<PathBuf> {
        self.out.clone().map_or_else(|| default_folder(&experiment.design.name, true), Ok)
    }

    /// Writes the report. An error says that `stored` was done all the same.
    pub fn conclude(&self, outcome: RunOutcome, stored: &'static str) -> anyhow::Result<Results> {
        let outcome = report::conclude(outcome, self.no_report);
        match (outcome.error, outcome.results) {
            (None, Some(results)) => Ok(results),
            (error, _) => Err(error
                .map_or(anyhow::anyhow!("it has left no results"), Into::into)
                .context(stored)),
        }
    }
}

pub fn wish(experiment: &CheckedSpec, count: Option<u64>, confirm: bool, open: bool) -> Wish {
    let count = count.or(experiment.design.parallel).unwrap_or(BATCH) as usize;
    match (open, confirm) {
        (true, _) => Wish::Open,
        (_, true) => Wish::Confirmation(count),
        _ => Wish::Rows(count),
    }
}

pub fn run_ask(AskArgs { spec, n, confirm, open, flags }: &AskArgs) -> anyhow::Result<()> {
    let experiment = Spec::open(&spec.spec, &spec.overrides())?.study()?;
    let (table, results) = ask(&experiment, wish(&experiment, *n, *confirm, *open), flags)?;
    say(table.csv().trim_end_matches('\n'));
    warn(&results.manifest.spec.warnings);
    if !flags.quiet && !table.rows.is_empty() {
        let file = results.folder.join("asked.csv");
        note(&format!(
            "These rows are in {}, and in asked.xlsx beside it. Fill in either, and give it to `sa-exp tell`.",
            file.display()
        ));
    }
    Ok(())
}

pub fn ask(
    experiment: &CheckedSpec,
    wish: Wish,
    flags: &StudyFlags,
) -> anyhow::Result<(AskedTable, Results)> {
    let Done { value: batch, outcome } = runner::ask(experiment, &flags.folder(experiment)?, wish)?;
    batch.remarks.iter().filter(|_| !flags.quiet).for_each(|remark| note(remark));
    warn(&batch.warnings);
    Ok((
        batch.table,
        flags.conclude(outcome, "The rows have been asked for, and --open lists them.")?,
    ))
}

pub fn run_tell(TellArgs { spec, file, replace, flags }: &TellArgs) -> anyhow::Result<()> {
    let experiment = Spec::open(&spec.spec, &spec.overrides())?.study()?;
    let results = tell(&experiment, (file, Files::beside(Path::new(""))), *replace, flags)?;
    closing::show(&results, flags.quiet);
    Ok(())
}

/// The table has this `name` among the `files`.
pub fn tell(
    experiment: &CheckedSpec,
    (name, mut files): (&str, Files),
    replace: bool,
    flags: &StudyFlags,
) -> anyhow::Result<Results> {
    let source = files.read_named(name)?;
    let told =
        runner::tell(experiment, &flags.folder(experiment)?, &source, replace, &mut files.log);
    warn(&files.log.warnings);
    let Done { value: receipt, outcome } = told?;
    if !flags.quiet {
        files.log.notes.iter().for_each(|text| note(&format!("note: {text}")));
        receipt.in_words().iter().for_each(|line| say(line));
    }
    flags.conclude(outcome, "The table has been stored. Telling it again writes the results.")
}
