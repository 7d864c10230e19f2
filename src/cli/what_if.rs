//! `sa-exp what-if`.

mod plans;

pub use self::plans::PlanFlags;
use super::output::{Ended, OutputFlags, resume_command};
use super::terminal::{say, warn};
use super::watch::Threads;
use super::{SpecFile, closing};
use crate::diagnostics::{Error, Source, limits};
use crate::input::Node;
use crate::report;
use crate::results::Mode;
use crate::runner;
use crate::spec::{Cases, Job, Spec};
use crate::wording::phrase::counted;

#[derive(clap::Args)]
pub struct WhatIfArgs {
    #[command(flatten)]
    spec: SpecFile,
    /// How many observations of each plan in each case [default: the spec's evaluation_samples]
    #[arg(long, value_name = "N")]
    samples: Option<String>,
    /// The problem's label, if the spec has several
    #[arg(long, value_name = "LABEL")]
    problem: Option<String>,
    #[command(flatten)]
    flags: WhatIfFlags,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// What to compare and where to put it, whatever the spec is.
#[derive(Clone, clap::Args)]
pub struct WhatIfFlags {
    #[command(flatten)]
    pub plans: PlanFlags,
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    pub threads: Threads,
    /// Words to put before each simulator process, as for `optimize`
    #[arg(long, value_name = "WORDS", allow_hyphen_values = true)]
    pub launcher: Option<String>,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

pub fn run(WhatIfArgs { spec, samples, problem, flags, json }: &WhatIfArgs) -> anyhow::Result<()> {
    let samples = samples
        .as_ref()
        .map(|text| Node::literal("--samples", text, &Source::new("command line", text).line(1)));
    let samples = samples.map(|node| node.count(2..=limits::SAMPLE_SIZE)).transpose()?;
    let cases = Spec::open(&spec.spec, &spec.overrides())?.cases(problem.as_deref(), samples)?;
    let ended = compare(&cases, &WhatIfFlags { quiet: flags.quiet || *json, ..flags.clone() })?;
    check_end(&ended)?;
    let Some(results) = &ended.outcome.results else { return Ok(()) };
    closing::show(results, flags.quiet || *json);
    if *json {
        let mut found = results.summary()["what_if"].take();
        found["warnings"] = results.warnings().into();
        found["folder"] = results.folder.to_string_lossy().into();
        say(&format!("{found:#}"));
    }
    Ok(())
}

pub fn compare(Cases { experiment, label }: &Cases, flags: &WhatIfFlags) -> anyhow::Result<Ended> {
    let WhatIfFlags { plans, output, threads, launcher, quiet } = flags;
    let design = &experiment.design;
    for (problem, words) in
        experiment.problems.iter().flat_map(|problem| Some((problem, launcher.as_ref()?)))
    {
        super::optimize::set_launcher(problem, words)?;
    }
    let name = design.folder_name();
    let existing = output
        .folder(&name, true)?
        .canonicalize()
        .ok()
        .filter(|_| output.mode() == Mode::Overwrite);
    if existing.is_some()
        && existing == plans.from.as_ref().and_then(|folder| folder.canonicalize().ok())
    {
        Err(Error::input("--overwrite would remove the results that --from names")
            .help("choose another --out"))?;
    }
    let plans = plans.read(&experiment.problems[0], label)?;
    let out = output.folder(&name, false)?;
    if !quiet && design.problems[0].is_simulator() {
        let each = if design.problems[0].is_sampled() { design.evaluation_samples } else { 1 };
        let [plans, cases] = [plans.len(), design.problems.len()].map(|count| count as u64);
        say(&format!(
            "{} in {}: at most {} to the simulator.",
            counted(plans, "plan"),
            counted(cases, "case"),
            counted(each.saturating_mul(plans * cases), "call")
        ));
    }
    let outcome = threads.watch(!quiet, |control| {
        runner::what_if(experiment, plans, (&out, output.mode()), control)
            .map(|outcome| report::conclude(outcome, output.no_report))
    })??;
    Ok(Ended { out, outcome, incumbent: None })
}

/// For one that ended early, returns why and how to go on.
pub fn check_end(Ended { out, outcome, .. }: &Ended) -> anyhow::Result<()> {
    let Some(error) = outcome.error.clone() else { return Ok(()) };
    let is_interrupted = matches!(error, Error::Interrupted);
    let Some(results) =
        outcome.results.as_ref().filter(|results| is_interrupted || !results.is_empty())
    else {
        return Err(error.into());
    };
    warn(&results.warnings());
    let opening = if is_interrupted { "Interrupted. " } else { "" };
    let advice = format!(
        "{opening}Finished calls are kept. To go on:\n  {}",
        resume_command(Job::WhatIf, out, &[], None)
    );
    Err(anyhow::Error::new(error).context(advice))
}
