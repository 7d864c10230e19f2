//! Checks a spec from top to bottom, and builds its problems and algorithms.

use std::collections::HashSet;
use std::path::Path;

use serde_json::{Map, Value as Json};

use super::cases::NOMINAL;
use super::keys::{JUDGING, NAMING, SWEEP, TOP};
use super::sweep::{self, Variant};
use super::{
    AlgorithmInfo, Cases, Cell, CheckedSpec, Checkpoints, Design, Job, Origin, ProblemInfo,
    Selection, Spec, choose,
};
use crate::algorithm::{ALGORITHM_KINDS, AlgorithmKind, Context, Horizon, Method};
use crate::diagnostics::{Place, Result, limits, suggest};
use crate::goal::{Column, Figure};
use crate::input::{Files, Node, Table, Value};
use crate::problem::{self, Definition, Instance, read_solution};
use crate::wording::number;

type Settings = Map<String, Json>;

pub struct ReadProblem {
    pub instance: Instance,
    settings: Settings,
}

/// An algorithm's table after sweeps.
struct AlgorithmEntry {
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

pub fn top_table(root: &Node) -> Result<Table> {
    Table::new(root, "the spec".into(), &[TOP])
}

pub fn seed(table: &Table) -> Result<u64> {
    table.need("seed")?.count(0..=u64::MAX)
}

pub fn evaluation_samples(table: &Table) -> Result<u64> {
    table.need("evaluation_samples")?.count(2..=limits::SAMPLE_SIZE)
}

/// With the settings of the top level, and no problem or algorithm yet.
fn empty_design(table: &Table, job: Job, origin: Origin) -> Result<Design> {
    let length = |key| table.get(key).map(|node| node.count(1..=limits::RUN_LENGTH)).transpose();
    let stem =
        || Path::new(&origin.path).file_stem().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Design {
        job,
        name: table.get("name").map_or_else(|| Ok(stem()), read_label)?,
        seed: seed(table)?,
        replications: table.need("replications")?.count(1..=limits::TABLE_ROWS)?,
        iterations: length("iterations")?,
        budget: length("budget")?,
        time_limit: table.get("time_limit").map(read_seconds).transpose()?,
        evaluation_samples: evaluation_samples(table)?,
        evaluation_samples_given: table.given("evaluation_samples").is_some(),
        parallel: table
            .get("parallel")
            .map(|node| node.count(1..=limits::THREADS as u64))
            .transpose()?,
        problems: Vec::new(),
        algorithms: Vec::new(),
        data_files: Default::default(),
        simulator_files: Default::default(),
        algorithm_files: Default::default(),
        warnings: Vec::new(),
        source: origin,
    })
}

pub fn cases(
    Spec { root, mut files, origin }: Spec,
    label: Option<&str>,
    samples: Option<u64>,
) -> Result<Cases> {
    let table = top_table(&root)?;
    let design = empty_design(&table, Job::WhatIf, origin)?;
    let evaluation_samples = samples.unwrap_or(design.evaluation_samples);
    let mut design = Design {
        evaluation_samples,
        replications: 1,
        iterations: None,
        budget: None,
        time_limit: None,
        parallel: None,
        ..design
    };
    let mut problems = problems(&table, &mut files)?;
    let at = choose(problems.iter().map(|problem| &problem.instance.label), label, "problem")?;
    let nominal = problems.swap_remove(at);
    let label = nominal.instance.label.clone();
    design.warnings.clone_from(&nominal.instance.definition.warnings);
    let mut all = vec![(NOMINAL.to_owned(), nominal)];
    for (name, node) in super::cases::tables(&several(&table, "problem")?[at])? {
        all.push((name, read_problem(&node, &mut files)?));
    }
    let mut problems = Vec::new();
    for (name, ReadProblem { mut instance, settings }) in all {
        instance.label = name;
        design.problems.push(ProblemInfo::new(&instance, settings, Checkpoints::List(vec![1])));
        problems.push(instance);
    }
    (design.data_files, design.simulator_files) = (files.data, files.programs);
    Ok(Cases {
        experiment: CheckedSpec { design, problems, cells: Vec::new(), notes: files.log.notes },
        label,
    })
}

/// With a `selection`, the experiment is the one search of `optimize`.
pub fn experiment(
    Spec { root, mut files, origin }: Spec,
    custom: Option<Definition>,
    selection: Option<Selection<'_>>,
) -> Result<CheckedSpec> {
    let table = top_table(&root)?;
    let job = if selection.is_some() { Job::Optimize } else { Job::Run };
    let mut design = empty_design(&table, job, origin)?;
    let mut problems = match custom {
        Some(definition) => vec![custom_problem(&table, definition, &mut files)?],
        None => problems(&table, &mut files)?,
    };
    let mut variants = variants(&table, problems.len(), &mut design)?;
    if let Some(Selection { problem, algorithm }) = selection {
        let at =
            choose(problems.iter().map(|problem| &problem.instance.label), problem, "problem")?;
        problems = vec![problems.swap_remove(at)];
        let at = choose(design.algorithms.iter().map(|info| &info.label), algorithm, "algorithm")?;
        variants = vec![variants.swap_remove(at)];
        design.algorithms = vec![design.algorithms.swap_remove(at)];
        design.replications = 1;
    } else {
        check_limits(&root)?;
    }
    let (problems, settings): (Vec<_>, Vec<_>) =
        problems.into_iter().map(|problem| (problem.instance, problem.settings)).unzip();
    let cells = cells(&problems, &variants, &mut files, &mut design)?;
    if design.iterations.is_none() && design.budget.is_none() && selection.is_none() {
        design.iterations = cells.iter().filter_map(|cell| cell.algorithm.length()).max();
    }
    let unit = if design.iterations.is_some() { "iterations" } else { "observations" };
    for (problem, settings) in problems.iter().zip(settings) {
        let checkpoints = Checkpoints::read(
            table.get("checkpoints").filter(|_| selection.is_none()),
            design.length(),
            unit,
            problem.simulator().is_some(),
        )?;
        design.problems.push(ProblemInfo::new(problem, settings, checkpoints));
        design.warnings.extend(
            problem.definition.warnings.iter().map(|text| format!("{}: {text}", problem.label)),
        );
    }
    check_table_sizes(&table, &design, &problems)?;
    design.data_files = files.data;
    design.simulator_files = files.programs;
    design.algorithm_files = files.algorithms;
    Ok(CheckedSpec { design, problems, cells, notes: files.log.notes })
}

pub fn objective_without_limit(root: &Node) -> Option<&Node> {
    let problems = root.get("problem").map_or(&[][..], Node::one_or_many);
    let mut objectives =
        problems.iter().filter_map(|own| own.get("objectives")).flat_map(Node::one_or_many);
    objectives.find(|own| own.get("limit").is_none())
}

/// `run` compares fronts by their hypervolume, which the limits bound.
fn check_limits(root: &Node) -> Result<()> {
    objective_without_limit(root).map_or(Ok(()), |own| {
        let error = own.place.error("`run` compares fronts by their hypervolume, so each objective needs a `limit`");
        Err(error.help("add the worst value that is of interest, as in { minimize = \"cost\", limit = 1500 }; `optimize` needs none"))
    })
}

fn read_seconds(node: &Node) -> Result<f64> {
    let seconds = match &node.value {
        Value::Text(text) => {
            let text = text.trim().to_lowercase();
            text.parse().ok().or_else(|| Some(humantime::parse_duration(&text).ok()?.as_secs_f64()))
        }
        _ => node.number().ok(),
    };
    seconds.filter(|&seconds| seconds > 0.0 && seconds <= limits::TIME_LIMIT).ok_or_else(|| {
        node.must_be("a positive number of seconds, or text such as \"90m\", \"8h\" or \"1d 12h\"")
    })
}

fn read_label(node: &Node) -> Result<String> {
    let text = node.text()?;
    if text.trim().is_empty()
        || text.contains(char::is_control)
        || text.chars().count() > limits::LABEL
    {
        return Err(
            node.must_be(&format!("one line of text, of at most {} characters", limits::LABEL))
        );
    }
    Ok(text.to_owned())
}

/// Insists that `label` is not in `taken` yet.
fn claim(taken: &mut HashSet<String>, label: &str, node: &Node, what: &str) -> Result<()> {
    if taken.insert(label.to_owned()) {
        return Ok(());
    }
    let place = &node.get("label").unwrap_or(node).place;
    Err(place
        .error(format!("two {what}s have the label `{label}`"))
        .help("give each its own `label`, and sweep no value twice"))
}

/// The position of a table's kind among `names`.
fn kind_of(node: &Node, what: &str, names: &[&str]) -> Result<usize> {
    let entries = node.entries()?;
    if let Some(kind) = node.get("kind") {
        return kind.word(names);
    }
    let near = entries
        .iter()
        .find(|entry| strsim::osa_distance(&entry.node.key.to_lowercase(), "kind") <= 1);
    Err(match near {
        Some(entry) => entry
            .key_place
            .error(format!("unknown key `{}`", entry.node.key))
            .help("did you mean `kind`?"),
        None => node.place.error(format!("this {what} needs a `kind`")).help(suggest("", names)),
    })
}

fn several<'a>(table: &'a Table, key: &str) -> Result<&'a [Node]> {
    let node = table.need(key)?;
    match node.one_or_many() {
        nodes if (1..=limits::CELLS).contains(&nodes.len()) => Ok(nodes),
        _ => Err(node.must_be(&format!("from 1 to {} tables", limits::CELLS))),
    }
}

fn read_problem(node: &Node, files: &mut Files) -> Result<ReadProblem> {
    let kind = &problem::PROBLEM_KINDS
        [kind_of(node, "problem", &problem::PROBLEM_KINDS.map(|kind| kind.name))?];
    let mut table =
        Table::new(node, format!("problem kind `{}`", kind.name), &[NAMING, kind.keys, JUDGING])?;
    let definition = (kind.read)(&mut table, files)?;
    finish_problem(&table, kind.name, definition, files)
}

pub fn problems(top: &Table, files: &mut Files) -> Result<Vec<ReadProblem>> {
    let mut problems = Vec::new();
    let mut labels = HashSet::new();
    for node in several(top, "problem")? {
        let problem = read_problem(node, files)?;
        super::cases::tables(node)?;
        claim(&mut labels, &problem.instance.label, node, "problem")?;
        problems.push(problem);
    }
    Ok(problems)
}

fn custom_problem(top: &Table, definition: Definition, files: &mut Files) -> Result<ReadProblem> {
    let empty = Node::literal("problem", "{}", &top.place);
    let table = Table::new(
        top.get("problem").unwrap_or(&empty),
        "a problem written in Rust".into(),
        &[&NAMING[1..], JUDGING, problem::custom::CUSTOM_KEYS],
    )?;
    table.refuse("cases", "with a problem written in Rust")?;
    finish_problem(&table, "custom", problem::custom::complete(definition, &table, files)?, files)
}

fn finish_problem(
    table: &Table,
    kind: &str,
    mut definition: Definition,
    files: &mut Files,
) -> Result<ReadProblem> {
    definition.optimum = table.get("optimum").map(Node::number).transpose()?.or(definition.optimum);
    definition.tolerance =
        table.get("tolerance").map_or(Ok(definition.tolerance), Node::non_negative)?;
    let mut problem =
        Instance::new(table.get("label").map_or(Ok(kind.to_owned()), read_label)?, definition);
    problem.facts.has_differences = problem.try_differences()?;
    let baseline =
        table.get("baseline").map(|node| read_solution(node, &problem.facts.space, files));
    problem.baseline = baseline.transpose()?;
    files.log.notes.extend(tail_notes(&problem));
    let ratios = problem.goal().ratio_warnings();
    problem.definition.warnings.extend(ratios);
    if let Some(variable) = problem.facts.space.never_idle() {
        problem.definition.warnings.push(format!(
            "the constraints seem to rule out every point at which `{}` is idle, as they see its lowest value there; to exempt those points, add `or` and the opposite of its `when` to a constraint",
            variable.name
        ));
    }
    if table.get("tolerance").is_some()
        && !((problem.has_exact || problem.is_deterministic())
            && problem.definition.optimum.is_some())
    {
        let warning =
            "`tolerance` has no effect, as success needs both exact values and an `optimum`";
        problem.definition.warnings.push(warning.into());
    }
    Ok(ReadProblem { instance: problem, settings: settings_of(table, kind) })
}

/// How many observations each figure of a tail takes.
fn tail_notes(problem: &Instance) -> Vec<String> {
    let goal = problem.goal();
    let slacks = goal.figures().filter_map(|(column, figure)| match column {
        Column::Slack(at) => Some((format!("`{}`", goal.constraints[at].text), figure)),
        _ => None,
    });
    let note = |(subject, figure): (String, &Figure)| {
        let percent = number::significant(100.0 * figure.tail()?, 3);
        let fewest = number::grouped(figure.fewest_runs() as f64);
        Some(format!(
            "{subject} rests on a tail of {percent}% of runs, so its interval takes at least {fewest} observations"
        ))
    };
    goal.reported_figures()
        .chain(slacks)
        .filter_map(note)
        .filter(|_| !problem.definition.noise_free)
        .collect()
}

fn settings_of(table: &Table, kind: &str) -> Settings {
    let mut settings = table.resolved();
    settings.shift_remove("label");
    settings.shift_insert(0, "kind".into(), kind.into());
    settings
}

/// Every algorithm after sweeps. Their labels go into `design`.
fn variants(top: &Table, problems: usize, design: &mut Design) -> Result<Vec<AlgorithmEntry>> {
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

fn cells(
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
    if problem.facts.objectives.is_some() && !matches!(kind.method, Method::Auto | Method::Command)
    {
        let error = node
            .get("kind")
            .unwrap_or(node)
            .place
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
        return Err(node.get("kind").unwrap_or(node).place.error(message).help(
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
        return Err(node.get("kind").unwrap_or(node).place.error(message).help(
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

fn check_table_sizes(table: &Table, design: &Design, problems: &[Instance]) -> Result<()> {
    let place = |key| -> &Place { table.given(key).map_or(&table.place, |node| &node.place) };
    let per_cell = |each: f64| each * design.algorithms.len() as f64;
    let replications = design.replications as f64;
    let points = |problem: &ProblemInfo| problem.checkpoints.len() as f64;
    let numbers: f64 = problems.iter().map(|problem| problem.facts.space.dimension() as f64).sum();
    for (key, size, limit, what) in [
        (
            "checkpoints",
            design.problems.iter().map(points).sum(),
            limits::TABLE_ROWS,
            "rows in convergence.csv",
        ),
        (
            "replications",
            replications * problems.len() as f64,
            limits::TABLE_ROWS,
            "rows in final.csv",
        ),
        (
            "replications",
            replications * numbers,
            limits::TABLE_NUMBERS,
            "numbers in the final solutions",
        ),
    ] {
        if per_cell(size) > limit as f64 {
            let error = place(key)
                .error(format!("there would be {} {what}", number::grouped(per_cell(size))));
            return Err(error
                .help(format!("the limit is {}; use fewer {key}", number::grouped(limit as f64))));
        }
    }
    Ok(())
}
