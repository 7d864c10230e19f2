//! Checks a spec from top to bottom, and builds its problems and algorithms.

mod algorithms;
mod problems;

use std::collections::HashSet;
use std::path::Path;

use serde_json::{Map, Value as Json};

use self::algorithms::{cells, variants};
pub use self::problems::problems;
use self::problems::{ReadProblem, custom_problem, read_problem};
use super::cases::NOMINAL;
use super::keys::TOP;
use super::{
    Cases, CheckedSpec, Checkpoints, Design, Job, Origin, ProblemInfo, Selection, Spec, choose,
};
use crate::diagnostics::{Place, Result, limits, suggest};
use crate::input::{Node, Table, Value};
use crate::problem::{Definition, Instance};
use crate::wording::number;

type Settings = Map<String, Json>;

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

fn settings_of(table: &Table, kind: &str) -> Settings {
    let mut settings = table.resolved();
    settings.shift_remove("label");
    settings.shift_insert(0, "kind".into(), kind.into());
    settings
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
