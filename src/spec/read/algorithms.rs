//! Builds each algorithm of a spec for each of its problems.

use std::collections::HashSet;

use super::{Settings, claim, kind_of, read_label, settings_of, several};
use crate::algorithm::{ALGORITHM_KINDS, AlgorithmKind, Context, Horizon, Method};
use crate::diagnostics::{Result, limits};
use crate::input::{Files, Node, Table};
use crate::problem::{Instance, read_solution};
use crate::spec::keys::{NAMING, SWEEP};
use crate::spec::sweep::{self, Variant};
use crate::spec::{AlgorithmInfo, Cell, Design, Job};
use crate::wording::number;

/// An algorithm's table after sweeps.
pub struct AlgorithmEntry {
    node: Node,
    kind: &'static AlgorithmKind,
}

/// How far ahead schedules are checked when `optimize` has a time limit or a stored budget instead.
const FORECAST_BUDGET: u64 = 10_000;
/// Iterations at which schedules are worked out one by one: shared among all cells, and at least for each.
const CHECKED_ITERATIONS: u64 = 2_000_000;
const LEAST_CHECKED_ITERATIONS: u64 = 5_000;
/// Observations in one replication that take hours even at a few nanoseconds each.
const HOURS_OF_OBSERVATIONS: f64 = 1e12;

/// Every algorithm after sweeps. Their labels go into `design`.
pub fn variants(top: &Table, problems: usize, design: &mut Design) -> Result<Vec<AlgorithmEntry>> {
    let mut variants = Vec::new();
    let mut labels = HashSet::new();
    let names = ALGORITHM_KINDS.map(|kind| kind.name);
    for entry in several(top, "algorithm")? {
        for Variant { node, values, words } in sweep::expand(entry)? {
            let kind = kind_of(&node, "algorithm", &names)?;
            let family = node.get("label").map_or(Ok(names[kind].to_owned()), read_label)?;
            let label = if words.is_empty() {
                family.clone()
            } else {
                format!("{family} ({})", words.join(", "))
            };
            claim(&mut labels, &label, &node, "algorithm")?;
            if labels.len() * problems > limits::CELLS {
                let error =
                    node.place.error("there are too many pairs of a problem and an algorithm");
                return Err(error.help(format!("the limit is {}; split the spec", limits::CELLS)));
            }
            design.algorithms.push(AlgorithmInfo {
                label,
                method: ALGORITHM_KINDS[kind].method,
                family,
                sweep: values,
                settings: Vec::new(),
            });
            variants.push(AlgorithmEntry { node, kind: &ALGORITHM_KINDS[kind] });
        }
    }
    Ok(variants)
}

pub fn cells(
    problems: &[Instance],
    variants: &[AlgorithmEntry],
    files: &mut Files,
    design: &mut Design,
) -> Result<Vec<Cell>> {
    let patience = (CHECKED_ITERATIONS / (problems.len() * variants.len()) as u64)
        .max(LEAST_CHECKED_ITERATIONS);
    let budget = design.budget.or((design.job == Job::Optimize).then_some(FORECAST_BUDGET));
    let horizon = Horizon { iterations: design.iterations, budget, patience };
    let mut cells = Vec::new();
    for problem in problems {
        for (AlgorithmEntry { node, kind }, info) in variants.iter().zip(&mut design.algorithms) {
            let name = match problems.len() {
                1 => info.label.clone(),
                _ => format!("{} on {}", info.label, problem.label),
            };
            let mut context = Context {
                facts: &problem.facts,
                horizon,
                has_baseline: problem.baseline.is_some(),
                files,
                warnings: Vec::new(),
            };
            let (cell, settings) = cell(node, kind, problem, &mut context)
                .map_err(|error| if problems.len() > 1 { error.about(&name) } else { error })?;
            design.warnings.extend(context.warnings.iter().map(|text| format!("{name}: {text}")));
            info.settings.push(settings);
            cells.push(cell);
        }
    }
    Ok(cells)
}

fn cell(
    node: &Node,
    kind: &AlgorithmKind,
    problem: &Instance,
    context: &mut Context<'_>,
) -> Result<(Cell, Settings)> {
    let keys = [&[NAMING], kind.keys, &[SWEEP]].concat();
    let mut table = Table::new(node, format!("algorithm kind `{}`", kind.name), &keys)?;
    let algorithm = (kind.read)(&mut table, context)?;
    let place = &node.get("kind").unwrap_or(node).place;
    if problem.facts.objectives.is_some() && !matches!(kind.method, Method::Auto | Method::Command)
    {
        let error = place
            .error(format!("`{}` follows one objective, and this problem has several", kind.name));
        return Err(
            error.help("use kind = \"auto\"; or give one `objective`, such as a weighted sum")
        );
    } else if problem.goal().has_figures() && kind.method == Method::Command {
        context.warnings.push("the goal has statistics that are no means of the `values` and `slacks` that it gets, so it has to work them out from the outputs".into());
    } else if problem.facts.figure.is_some()
        && !algorithm.heeds_outputs()
        && !problem.definition.noise_free
    {
        let message = format!("`{}` compares means, and this objective is no mean", kind.name);
        return Err(place.error(message).help(
            "use kind = \"auto\"; or make the objective a mean, such as \"prob(wait > 30)\", and put the statistic in `measures`",
        ));
    }
    if let Some(constraint) =
        context.facts.output_constraints.first().filter(|_| !algorithm.heeds_outputs())
    {
        let message = format!(
            "`{}` cannot meet a constraint on outputs, such as `{}`",
            kind.name, constraint.text
        );
        return Err(place.error(message).help(
            "use kind = \"auto\"; or drop the constraint, and add a penalty to the objective, as in \"cost + 100 * max(0.8 - service, 0)\"",
        ));
    }
    let Horizon { iterations, budget, .. } = context.horizon;
    if iterations.or(budget).or(algorithm.length()).is_none() {
        return Err(node
            .place
            .error("nothing says when this algorithm should stop")
            .help("set `iterations`, or a `budget` of observations, at the top of the spec"));
    }
    let start = table
        .get("start")
        .map(|node| read_solution(node, &context.facts.space, context.files))
        .transpose()?;
    let takes_start = kind.keys.iter().copied().flatten().any(|key| key.name == "start");
    let start = start.or_else(|| problem.baseline.clone().filter(|_| takes_start));
    let forecast = algorithm
        .forecast(context.facts, context.horizon)
        .map_err(|error| error.at(&node.place))?;
    if forecast.cheap.observations > HOURS_OF_OBSERVATIONS {
        let count = number::short(forecast.cheap.observations);
        context.warnings.push(format!(
            "one replication takes {count} observations, which is hours at the very least"
        ));
    }
    Ok((Cell { algorithm, start, forecast }, settings_of(&table, kind.name)))
}
