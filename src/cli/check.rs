//! `sa-exp check`.

use serde_json::{Map, Value, json};

use super::SpecArgs;
use super::terminal::{say, warn};
use crate::diagnostics::Result;
use crate::report;
use crate::runner::{ConfirmationSize, Workload, observations, thin_confirmation_warnings};
use crate::spec::{CheckedSpec, Design, Job, Selection};
use crate::stats::Interval;
use crate::theory::{Applicability, TheoremCheck};
use crate::wording::number::grouped;
use crate::wording::phrase::{self, counted};

#[derive(clap::Args)]
pub struct CheckArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const NOISE_REMARK: &str = "\
These conditions are sufficient, and about the limit: one that does not hold is no error.
The theorems also assume bounded moments of the noise, which a spec cannot show.";

pub fn run(arguments: &CheckArgs) -> anyhow::Result<()> {
    let spec = arguments.spec.open()?;
    let lack = spec.lacks_for_run().or(spec.is_manual().then_some("a problem that it can call"));
    let is_one_search = spec.is_one_search();
    let mut experiment = match lack {
        _ if spec.is_manual() => spec.study()?,
        Some(_) => spec.optimization(None, Selection::default())?,
        None => spec.experiment(None)?,
    };
    check_cases(arguments, &experiment.design)?;
    add_warnings(&mut experiment);
    let design = &experiment.design;
    match (arguments.json, lack) {
        (true, Some(_)) => {
            say(&format!("{:#}", json!({ "spec": design, "warnings": design.warnings })))
        }
        (true, None) => say(&format!("{:#}", as_json(&experiment))),
        (false, None) if !is_one_search => show(&experiment),
        (false, _) => show_search(&experiment, lack),
    }
    if !arguments.json {
        warn(&design.warnings);
    }
    Ok(())
}

/// Reads each problem as each of its cases has it.
fn check_cases(arguments: &CheckArgs, design: &Design) -> Result<()> {
    let mut with_cases =
        design.problems.iter().filter(|problem| problem.settings.contains_key("cases"));
    with_cases
        .try_for_each(|problem| arguments.spec.open()?.cases(Some(&problem.label), None).map(drop))
}

fn add_warnings(CheckedSpec { design, problems, .. }: &mut CheckedSpec) {
    let mut warnings = Vec::new();
    for (info, problem) in design.problems.iter().zip(&*problems) {
        let missing = problem.simulator().and_then(|own| own.backend.missing_program());
        warnings.extend(missing.map(|why| {
            format!("{}: the simulator cannot start on this machine: {why}", info.label)
        }));
        warnings.extend(thin_confirmation_warnings(design, info, problem));
    }
    design.warnings.extend(warnings);
}

/// For a spec that is meant for `optimize`. It may `lack` something that `run` needs.
fn show_search(experiment: &CheckedSpec, lack: Option<&str>) {
    let design = &Design { job: Job::Optimize, ..experiment.design.clone() };
    let problem = &design.problems[0];
    let command = if design.is_manual() { "`ask`" } else { "`optimize`" };
    say(&format!("{} is valid for {command}; seed {}", design.name, design.seed));
    show_notes(experiment);
    say(&format!("\nProblem {}: {}", problem.label, report::goal(design, 0)));
    show_settings(&problem.settings, "  ");
    say(&format!("\n  {}", design.algorithms[0].label));
    show_settings(&design.algorithms[0].settings[0], "    ");
    let conditions = conditions(experiment, 0);
    conditions.iter().for_each(show_condition);
    let ConfirmationSize { points, each } = ConfirmationSize::in_design(design, problem);
    let subject = match (problem.objectives(), points - u64::from(problem.baseline.is_some())) {
        (Some(_), listed) => format!("each of up to {listed} points"),
        (None, _) => "the answer".into(),
    };
    let confirmation = each.filter(|_| problem.is_sampled()).map(|each| {
        let baseline = if problem.baseline.is_some() { ", and as many the baseline" } else { "" };
        match each {
            ..2 => format!(
                " That is too few to confirm an answer: make the budget at least {}.",
                2 * points * problem.confirming_share()
            ),
            _ => format!(" Of those, {} confirm {subject}{baseline}.", grouped(each as f64)),
        }
    });
    let search = observations(experiment.cells[0].forecast);
    say(&match design.budget {
        None if design.is_manual() => {
            "\n`ask` goes on as long as you do, and confirms the best with --confirm.".into()
        }
        None if design.time_limit.is_some() => {
            "\n`optimize` makes one search, within its time limit.".into()
        }
        Some(budget) => format!(
            "\n{command} makes one search, and takes at most {} in all.{}",
            counted(budget, "observation"),
            confirmation.unwrap_or_default()
        ),
        None => format!(
            "\n`optimize` makes one search, which takes {} observations.",
            span(search.low, search.high)
        ),
    });
    let Workload { least, most, judging } = Workload::of(experiment, |_| true);
    say(&match lack {
        Some(lack) => format!("`run` needs {lack}."),
        None => format!(
            "`run` would make {}, and take {} observations.",
            counted(design.replications, "replication"),
            span(least, most + judging)
        ),
    });
    if !conditions.is_empty() {
        say(NOISE_REMARK);
    }
}

fn conditions(experiment: &CheckedSpec, cell: usize) -> Vec<TheoremCheck> {
    let facts = &experiment.problems[experiment.design.problem_index(cell)].facts;
    experiment.cells[cell].algorithm.conditions(facts)
}

fn as_json(experiment: &CheckedSpec) -> Value {
    let design = &experiment.design;
    let cell = |at: usize| {
        let problem = design.problem_of(at);
        let algorithm = design.algorithm_of(at);
        let forecast = experiment.cells[at].forecast;
        let Interval { low: least, high: most } = observations(forecast);
        json!({
            "problem": problem.label,
            "algorithm": algorithm.label,
            "settings": algorithm.settings[design.problem_index(at)],
            "iterations": forecast.expensive.iterations,
            "observations": most,
            "observations_at_least": least,
            "cost": problem.cost(most),
            "conditions": conditions(experiment, at),
        })
    };
    let Workload { least, most, judging: evaluation } = Workload::of(experiment, |_| true);
    json!({
        "spec": design,
        "runs": (0..design.cells()).map(cell).collect::<Vec<_>>(),
        "observations": most,
        "observations_at_least": least,
        "evaluation_observations": evaluation,
        "warnings": design.warnings,
        "notes": experiment.notes,
    })
}

fn span(least: f64, most: f64) -> String {
    match most {
        _ if least == most => grouped(most),
        f64::INFINITY => format!("at least {}", grouped(least)),
        _ => format!("{} to {}", grouped(least), grouped(most)),
    }
}

fn show_settings(settings: &Map<String, Value>, indent: &str) {
    let mut line = String::new();
    // Each of several objectives has its own sense.
    let applies = |(key, _): &(&String, _)| *key != "sense" || !settings.contains_key("objectives");
    for (key, value) in settings.iter().filter(applies) {
        let setting = format!("{key} = {}", phrase::clipped(&value.to_string(), 300));
        if !line.is_empty() && line.len() + setting.len() > 90 {
            say(&format!("{indent}{}", std::mem::take(&mut line).trim_end()));
        }
        line += &format!("{setting}, ");
    }
    say(&format!("{indent}{}", line.trim_end_matches([',', ' '])));
}

fn show(experiment: &CheckedSpec) {
    let design = &experiment.design;
    say(&format!("{} is valid; seed {}", design.name, design.seed));
    show_notes(experiment);
    let mut any_theorem = false;
    for (at, problem) in design.problems.iter().enumerate() {
        say(&format!("\nProblem {}: {}", problem.label, report::goal(design, at)));
        show_settings(&problem.settings, "  ");
        let judged = match problem.has_exact {
            true => "their exact value".into(),
            false => counted(design.evaluation_samples, "fresh observation"),
        };
        say(&format!(
            "  {}; solutions are judged by {judged}",
            counted(problem.checkpoints.len() as u64, "checkpoint")
        ));
        for cell in design.cells_of(at) {
            let algorithm = design.algorithm_of(cell);
            let Interval { low: least, high: most } = observations(experiment.cells[cell].forecast);
            say(&format!("\n  {}", algorithm.label));
            show_settings(&algorithm.settings[at], "    ");
            let price = problem.cost_per_observation as f64;
            let cost = if price > 1.0 {
                format!(" ({} {})", span(least * price, most * price), problem.cost_unit)
            } else {
                String::new()
            };
            say(&format!("    a replication takes {} observations{cost}", span(least, most)));
            let conditions = conditions(experiment, cell);
            any_theorem |= !conditions.is_empty();
            if conditions.is_empty() {
                say("    no convergence condition of the papers applies to these settings");
            }
            conditions.iter().for_each(show_condition);
        }
    }
    let Workload { least, most, judging: evaluation } = Workload::of(experiment, |_| true);
    say(&format!(
        "\nIn all: {} observations for the search, less for void proposals and early stops.",
        span(least, most)
    ));
    if evaluation > 0.0 {
        say(&format!(
            "Judging solutions takes at most {} more; `checkpoints` and `evaluation_samples` set that.",
            grouped(evaluation)
        ));
    }
    if let Some(budget) = design.budget.filter(|_| evaluation > 0.0) {
        say(&format!(
            "That is for `run`. `optimize` makes one search, and takes at most {} in all.",
            counted(budget, "observation")
        ));
    }
    if any_theorem {
        say(NOISE_REMARK);
    }
}

fn show_notes(experiment: &CheckedSpec) {
    experiment.notes.iter().for_each(|note| say(&format!("note: {note}")));
}

fn show_condition(condition: &TheoremCheck) {
    say(&format!("    {} ({}): {}", condition.theorem, condition.claim, condition.verdict.words()));
    for hypothesis in condition
        .hypotheses
        .iter()
        .filter(|h| h.verdict == condition.verdict && h.verdict != Applicability::Holds)
    {
        say(&format!("        it needs that {}", hypothesis.statement));
    }
}
