//! `sa-exp check`.

use serde_json::{Map, Value, json};

use super::SpecArgs;
use super::terminal::{say, warn};
use crate::report;
use crate::runner::{Workload, observations, thin_confirmation_warnings};
use crate::spec::{CheckedSpec, Design, Selection};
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
    if spec.is_open_ended() {
        let mut experiment = spec.optimization(None, Selection::default())?;
        add_confirmation_warnings(&mut experiment);
        show_open_ended(&experiment.design, arguments.json);
        if !arguments.json {
            show_notes(&experiment);
        }
        return Ok(());
    }
    let mut experiment = spec.experiment(None)?;
    add_confirmation_warnings(&mut experiment);
    if arguments.json {
        say(&format!("{:#}", as_json(&experiment)));
    } else {
        show(&experiment);
        warn(&experiment.design.warnings);
    }
    Ok(())
}

fn add_confirmation_warnings(CheckedSpec { design, problems, .. }: &mut CheckedSpec) {
    let each = design.problems.iter().zip(&*problems);
    let warnings: Vec<String> = each
        .flat_map(|(info, problem)| thin_confirmation_warnings(design, info, problem))
        .collect();
    design.warnings.extend(warnings);
}

/// Only the clock knows the work ahead of such a spec.
fn show_open_ended(design: &Design, as_json: bool) {
    if as_json {
        return say(&format!("{:#}", json!({ "spec": design, "warnings": design.warnings })));
    }
    say(&format!(
        "{} is valid for `optimize`; seed {}. `run` needs a `budget` or `iterations`.",
        design.name, design.seed
    ));
    say(&format!("\nProblem {}: {}", design.problems[0].label, report::goal(design, 0)));
    show_settings(&design.problems[0].settings, "  ");
    say(&format!("\n  {}", design.algorithms[0].label));
    show_settings(&design.algorithms[0].settings[0], "    ");
    warn(&design.warnings);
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
    for (key, value) in settings {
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
