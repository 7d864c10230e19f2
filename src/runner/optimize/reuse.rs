//! `--reuse`: another folder's calls to the same simulator, or a table, as a new search's history.

mod table;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use crate::algorithm::Known;
use crate::calls::{Entry, ObservedPoint, Outcome, Repeat, StoredCall};
use crate::diagnostics::{Error, Result};
use crate::goal::Score;
use crate::input::Files;
use crate::problem::Instance;
use crate::random::RandomKey;
use crate::results::{Closing, CurrentCalls, Manifest, OBSERVATIONS, Reuse};
use crate::sampler::{Evidence, Rows};
use crate::space::{PointIndex, Space, Variable};
use crate::spec::{CheckedSpec, ProblemInfo};
use crate::stats::Moments;
use crate::wording::phrase::counted;

/// Standard errors that are added to a point's mean loss. The luckiest of 100 is ahead by about this.
const CAUTION_ERRORS: f64 = 2.5;

pub struct Import {
    pub reuse: Reuse,
    pub calls: Vec<Entry>,
    pub warnings: Vec<String>,
    /// For whoever starts the search.
    pub remarks: Vec<String>,
}

/// The name of the table that `path` stands for, unless it is a folder of calls.
pub fn table_in(path: &Path, supplied: &BTreeMap<String, String>) -> Option<String> {
    let is_study = || Manifest::read(path).is_ok_and(|stored| stored.spec.is_manual());
    let is_there = path.exists() || supplied.contains_key(&*path.to_string_lossy());
    let is_folder = path.is_dir() || !is_there && path.extension().is_none();
    let table = if is_folder { is_study().then(|| path.join(OBSERVATIONS))? } else { path.into() };
    Some(table.display().to_string())
}

/// A table may be one of those that a caller has `supplied`.
pub fn import(
    path: &Path,
    supplied: &BTreeMap<String, String>,
    experiment: &CheckedSpec,
) -> Result<Import> {
    let Some(name) = table_in(path, supplied) else { return import_calls(path, experiment) };
    let files = Files { supplied: supplied.clone(), ..Files::default() };
    table::import(&name, files, &experiment.problems[0])
}

/// The calls in `folder` whose points are solutions of the experiment's problem. Failures are left
/// out, since the simulator may have been fixed.
fn import_calls(folder: &Path, experiment: &CheckedSpec) -> Result<Import> {
    let ours = &experiment.design.problems[0];
    let problem = &experiment.problems[0];
    if !ours.is_simulator() {
        return Err(Error::input(
            "--reuse needs an external simulator, as only its calls are stored",
        )
        .help("leave --reuse out"));
    }
    let manifest = Manifest::read(folder)?;
    let current = CurrentCalls::read(folder, &manifest)?;
    let spaces = manifest.spec.spaces()?;
    let same: Vec<usize> = (0..spaces.len())
        .filter(|&at| is_same_simulator(&manifest.spec.problems[at], ours))
        .collect();
    let Some(&first) = same.first() else {
        return Err(Error::input(format!("{} holds no calls to this simulator", folder.display()))
            .help("`command` or `function`, `templates`, `output_file` and the names and any `draw` of the variables must be the same as they were there"));
    };
    if !current.exist() {
        return Err(Error::input(format!(
            "{} holds no stored calls, as format 1 kept none",
            folder.display()
        ))
        .help("leave --reuse out, and give its best solution as `start`"));
    }
    let changed =
        manifest.spec.changed_simulator_files(&experiment.design).filter(|_| !ours.is_callable);
    // With `deterministic`, a stored value would be given out as the exact one.
    let doubt = match &changed {
        Some(files) => Some(format!("the simulator's {files} changed since")),
        None => same
            .iter()
            .any(|&at| !manifest.spec.problems[at].has_exact)
            .then(|| "that run took the simulator for noisy".into()),
    };
    if let Some(doubt) = doubt.filter(|_| problem.is_deterministic()) {
        return Err(Error::input(format!(
            "the values in {} cannot be reused as exact: {doubt}",
            folder.display()
        ))
        .help("leave out --reuse, or `deterministic`"));
    }
    let space = &problem.facts.space;
    let mut calls = Vec::new();
    let mut points = PointIndex::new(space);
    let mut taken = HashSet::new();
    for &at in &same {
        let positions = output_positions(&manifest.spec.problems[at], ours, folder)?;
        for StoredCall { x, seed, outcome } in
            current.of(at).into_iter().filter(|call| call.outcome.failure().is_none())
        {
            if let Some(x) = translate(x, &spaces[at], space)
                && let Some(outcome) = rework(outcome, &space.inputs(&x, seed), &positions, problem)
                && taken.insert((points.insert(&x), seed))
            {
                calls.push(Entry::Call { problem: 0, x, seed, repeat: Repeat::NONE, outcome });
            }
        }
    }
    let stored = &manifest.spec.problems[first];
    let has_same_goal = stored.sense == ours.sense
        && stored.objectives().or(ours.objectives()).is_none()
        && ["objective", "measures", "fit"]
            .iter()
            .all(|key| stored.settings.get(*key) == ours.settings.get(*key))
        && stored.output_names().first() == ours.output_names().first()
        && stored.output_constraints() == ours.output_constraints();
    let closing = Closing::read(folder, &manifest)?.filter(|_| has_same_goal);
    let answer = closing
        .and_then(|closing| translate(&closing.answers.get(first)?.x, &spaces[first], space));
    let count = counted(calls.len() as u64, "reused call");
    let warning = match changed {
        _ if calls.is_empty() && current.is_mixed() => Some(format!(
            "{} holds no call to reuse from after its simulator changed",
            folder.display()
        )),
        _ if calls.is_empty() => Some(format!(
            "{} holds no call within this problem's bounds and constraints",
            folder.display()
        )),
        Some(files) => Some(format!(
            "the simulator's {files} changed, and all {count} predate the change; they steer the search, but do not confirm the answer"
        )),
        None => None,
    };
    let absolute = std::path::absolute(folder).map_err(|cause| Error::io("find", folder, cause))?;
    let reuse = Reuse {
        folder: absolute.display().to_string(),
        calls: calls.len() as u64,
        answer,
        is_table: false,
    };
    let remark = format!(
        "Reusing {} from {}, free of charge",
        counted(reuse.calls, "call"),
        folder.display()
    );
    Ok(Import { reuse, calls, warnings: Vec::from_iter(warning), remarks: vec![remark] })
}

fn is_same_simulator(a: &ProblemInfo, b: &ProblemInfo) -> bool {
    let names = |problem: &ProblemInfo| -> HashSet<String> {
        let space = Space::new(problem.variables.clone());
        space.iter().flat_map(Space::passed_on).map(|variable| variable.name.clone()).collect()
    };
    let keys = ["kind", "command", "function", "templates", "output_file"];
    let has_same_keys = keys.iter().all(|key| a.settings.get(*key) == b.settings.get(*key));
    // A callable has no name to go by, so the repeats decide.
    let is_callable = a.is_simulator() && (a.is_callable || b.is_callable);
    (has_same_keys || is_callable) && names(a) == names(b) && a.draws() == b.draws()
}

/// Where each of our outputs stands among those that were `stored`.
fn output_positions(stored: &ProblemInfo, ours: &ProblemInfo, folder: &Path) -> Result<Vec<usize>> {
    let pattern = |info: &ProblemInfo, name: &str| {
        info.settings.get("outputs").and_then(|all| all.get(name)).cloned()
    };
    let lacks = |what: String| {
        Error::input(format!("the calls in {} do not hold {what}", folder.display()))
            .help("only the outputs that a spec names are stored; name those, or leave --reuse out")
    };
    if ours.outputs.is_none() && stored.outputs.is_some() {
        return Err(lacks("one plain value each".into()));
    }
    let position = |name: &String| {
        let at = stored.output_names().iter().position(|old| old == name);
        at.filter(|_| pattern(stored, name) == pattern(ours, name))
            .ok_or_else(|| lacks(format!("the output `{name}`, as it is now read")))
    };
    ours.output_names().iter().map(position).collect()
}

/// A stored outcome under today's objective and constraints. None if they have no value there.
fn rework(
    outcome: &Outcome,
    inputs: &[f64],
    positions: &[usize],
    problem: &Instance,
) -> Option<Outcome> {
    let Some(row) = outcome.row().filter(|_| !problem.goal().is_plain()) else {
        return Some(outcome.clone());
    };
    let values: Vec<f64> = positions.iter().map(|&at| row.outputs[at]).collect();
    problem.goal().row(inputs, &values).ok().map(Outcome::Outputs)
}

/// The solution of `to` that gives a simulator the same values as `x` of `from`.
fn translate(x: &[f64], from: &Space, to: &Space) -> Option<Vec<f64>> {
    let mut words = Vec::new();
    for variable in to.passed_on() {
        match from.elements().find(|(old, _)| old.name == variable.name)? {
            (fixed, slots) if slots.is_empty() => words.push(fixed.text(&[])),
            (old, slots) => words.extend(x[slots].iter().map(|&value| old.text(&[value]))),
        }
    }
    if let Some(labels) = to.row_labels() {
        let rows: Vec<usize> = to.rows_with(&words).collect();
        let is_meant = |row: &&usize| rows.len() == 1 || from.label_of(x) == Some(&labels[**row]);
        return rows.iter().find(is_meant).map(|&row| vec![row as f64]).filter(|x| to.contains(x));
    }
    if words.len() != to.declared().iter().map(Variable::words).sum::<usize>() {
        return None;
    }
    to.parse_unconstrained(&words).ok().filter(|x| to.contains(x))
}

/// What earlier calls say to a new search.
#[derive(Default)]
pub struct History {
    /// Best first, by a cautious estimate: one lucky observation should not lead. Those whose means
    /// break a constraint come last.
    pub points: Vec<Known>,
    pub seeds: HashSet<u32>,
    pub observed: Vec<ObservedPoint>,
}

impl History {
    pub fn of(observed: Vec<ObservedPoint>, problem: &Instance) -> Self {
        let mut points = Vec::new();
        let constraints = &problem.facts.output_constraints;
        let seed_hash = |(seed, _): &(u32, Outcome)| RandomKey::of(0, (*seed).into()).word(0);
        for ObservedPoint { x, calls } in &observed {
            let answers = calls
                .iter()
                .map(|(_, outcome)| outcome)
                .filter(|outcome| **outcome != Outcome::Infeasible);
            let evidence = Evidence::of(Rows::of(answers).unwrap_or_default(), problem.goal(), x);
            let values = evidence.moments();
            if values.count > 0 && values.mean.is_finite() {
                let losses = Moments { mean: problem.facts.sense.sign() * values.mean, ..values };
                points.push(Known {
                    x: x.clone(),
                    losses,
                    slacks: evidence.slacks(),
                    scenarios: calls.iter().map(seed_hash).fold(0, u64::wrapping_add),
                    runs: evidence.runs,
                });
            }
        }
        let mut spreads: Vec<f64> = points.iter().filter_map(|known| known.losses.sd()).collect();
        let noise = if spreads.is_empty() { 0.0 } else { crate::stats::median(&mut spreads) };
        let cautious = |Known { losses, .. }: &Known| {
            losses.mean + CAUTION_ERRORS * noise / (losses.count as f64).sqrt()
        };
        points.sort_by(|a, b| cautious(a).total_cmp(&cautious(b)));
        points.sort_by_key(|known| {
            Score::new(constraints, 0.0, known.slacks.iter().map(|slack| slack.mean)).violation
                > 0.0
        });
        let seeds = observed.iter().flat_map(|point| &point.calls).map(|(seed, _)| *seed).collect();
        Self { points, seeds, observed }
    }
}
