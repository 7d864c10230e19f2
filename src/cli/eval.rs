//! `sa-exp eval`: observes one solution on fresh scenarios.

use serde_json::json;

use super::SpecArgs;
use super::terminal::{say, warn};
use super::watch::Threads;
use crate::calls::{Signature, Store};
use crate::claims::{Assessment, Caution, Estimate, details_json, unseen_chance, unseen_in_words};
use crate::diagnostics::{Error, Source, limits};
use crate::input::Node;
use crate::problem::{Noise, parse_solution};
use crate::random::{Purpose, Stream};
use crate::runner;
use crate::runner::Access;
use crate::sampler::Sample;
use crate::spec::{CheckedProblems, choose};
use crate::stats::Level;
use crate::wording::{number, phrase};

#[derive(clap::Args)]
pub struct EvalArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// The solution: its values in the order of the variables, as in "4 1 3 2 5 6", or a .tour file
    #[arg(long, allow_hyphen_values = true)]
    x: String,
    /// How many observations to take [default: the spec's evaluation_samples; in steady state, 1000000]
    #[arg(long, value_name = "N")]
    samples: Option<String>,
    /// The problem's label, if the spec has several
    #[arg(long, value_name = "LABEL")]
    problem: Option<String>,
    #[command(flatten)]
    threads: Threads,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// No run has this replication, nor does its closing choice, so the scenarios are fresh.
const REPLICATION: u64 = u64::MAX - 1;
/// Long enough for the empty start of a queue to be forgotten.
const DEFAULT_PATH_LENGTH: u64 = 1_000_000;

pub fn run(arguments: &EvalArgs) -> anyhow::Result<()> {
    let CheckedProblems { problems, seed, evaluation_samples: default_samples } =
        arguments.spec.open()?.problems()?;
    let labels = problems.iter().map(|problem| &problem.label);
    let problem = &problems[choose(labels, arguments.problem.as_deref(), "problem")?];
    let space = &problem.facts.space;
    let path = problem.facts.noise == Noise::Path;
    warn(&problem.definition.warnings);
    let x = parse_solution(&arguments.x, space).map_err(|error| error.about("--x"))?;
    let samples = match &arguments.samples {
        Some(text) => Node::literal("--samples", text, &Source::new("command line", text).line(1))
            .count(1..=limits::SAMPLE_SIZE)?,
        None if path => DEFAULT_PATH_LENGTH,
        None => default_samples,
    };
    let stream = Stream::new(seed, REPLICATION, Purpose::Evaluation);
    let samples = if problem.is_deterministic() { 1 } else { samples };
    let (evidence, witnesses) = arguments.threads.watch(false, |control| {
        let signature = Signature { space: space.clone(), shape: problem.goal().shape() };
        let store = problem.simulator().map(|_| Store::in_memory(&[signature]));
        Access::with(std::slice::from_ref(problem), store, usize::MAX, control, |access| {
            let channel = access.channel(0, None, None);
            let evidence =
                runner::evaluate(&channel, stream, &x, Sample { first: 0, size: samples })?;
            Ok((evidence, runner::further_look(&channel, stream, &x)?))
        })
    })??;
    let point = space.describe(&x);
    let evidence =
        evidence.ok_or_else(|| Error::Failed(format!("the simulator calls {point} infeasible")))?;
    let value = evidence.moments();
    let failures = evidence.failed.failures;
    if value.count == 0 {
        Err(Error::Failed(format!("every call at {point} failed"))
            .help("add --set problem.on_failure=stop to see why"))?;
    }
    runner::check_defined(problem, &x, &evidence)?;
    let truth = problem.exact(&x)?.or(problem.is_deterministic().then_some(value.mean));
    let caution = Caution { witnesses: witnesses.as_ref(), ..Caution::default() };
    let found = Assessment::with(caution, problem, &x, &evidence, None);
    let doubts = found.doubts.warnings(value.count, "--samples");
    warn(&doubts);
    let is_noisy = problem.facts.noise == Noise::Independent;
    let interval = match problem.goal().is_plain() && !is_noisy {
        true => Estimate::of(&evidence.row.objective, Level::USUAL).interval,
        false => found.value.interval,
    };
    let objectives = problem.goal().objectives.iter().flat_map(|all| &all.each);
    let objectives: Vec<_> = objectives.zip(found.objectives.clone()).collect();
    let assessment = (!problem.goal().is_plain()).then_some(found);
    if arguments.json {
        let low = interval.map(|interval| interval.low);
        let high = interval.map(|interval| interval.high);
        let mut found = json!({
            "x": space.json(&x), "mean": value.mean, "se": value.se(), "low": low, "high": high,
            "samples": samples, "failures": failures, "truth": truth,
            "unseen_chance": is_noisy.then(|| unseen_chance(value.count)),
            "warnings": problem.definition.warnings.iter().chain(&doubts).collect::<Vec<_>>(),
        });
        details_json(assessment.as_ref()).into_iter().for_each(|(key, value)| found[key] = value);
        if !objectives.is_empty() {
            found["objectives"] =
                objectives.iter().map(|(_, own)| own.json(["mean", "low", "high"])).collect();
        }
        say(&format!("{found:#}"));
        return Ok(());
    }
    if let Some(shortfall) = assessment.as_ref().and_then(Assessment::shortfall) {
        say(&format!("NOT CONFIRMED: this solution {shortfall}."));
    }
    let method = if path { ", on one path with batch means" } else { "" };
    let estimator = if problem.facts.figure.is_some() { "estimate" } else { "mean" };
    let has_width = Estimate { interval, ..Estimate::exact(value.mean) }.has_width();
    let interval = interval.filter(|_| has_width);
    let kind = format!("{estimator}{}", if has_width { " and 95% interval" } else { "" });
    say(&space.in_words(&x));
    let observations = phrase::counted(samples, "observation");
    match &objectives[..] {
        [] => say(&format!(
            "  {kind} of {observations}{method}: {}",
            number::with_interval(value.mean, interval)
        )),
        _ => say(&format!("  estimates and 95% intervals of {observations}")),
    }
    for (own, value) in &objectives {
        say(&format!("  objective {}: {}", own.heading(), value.in_words()));
    }
    assessment
        .iter()
        .flat_map(|found| found.lines(usize::MAX))
        .for_each(|line| say(&format!("  {line}")));
    if failures > 0 {
        say(&format!("  {failures} of them failed, and are treated as `on_failure` says"));
    }
    if is_noisy {
        say(&format!("  {}", unseen_in_words(value.count)));
    }
    truth
        .filter(|_| objectives.is_empty())
        .inspect(|truth| say(&format!("  exact value: {}", number::significant(*truth, 10))));
    Ok(())
}
