//! The resolved spec as plain data: all that stored results need in order to be read.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Checkpoints;
use crate::algorithm::{AUTO_REVISION, AUTO_TOUR_REVISION, Method, SELECT_ROUNDS};
use crate::calls::Signature;
use crate::diagnostics::{Result, limits};
use crate::goal::{FitData, Objectives, RowShape};
use crate::input::Hashes;
use crate::problem::{Instance, Picture, Sense, Source};
use crate::space::{Space, Variable};

/// Which command an experiment is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Job {
    #[default]
    Run,
    Optimize,
    /// Its problems are the cases, and it has no algorithm.
    #[serde(rename = "what-if")]
    WhatIf,
}

impl Job {
    pub fn command(self) -> &'static str {
        ["run", "optimize", "what-if"][self as usize]
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Design {
    #[serde(default)]
    pub job: Job,
    pub name: String,
    pub seed: u64,
    pub replications: u64,
    pub iterations: Option<u64>,
    pub budget: Option<u64>,
    /// In seconds.
    #[serde(default)]
    pub time_limit: Option<f64>,
    pub evaluation_samples: u64,
    #[serde(default)]
    pub evaluation_samples_given: bool,
    /// How many observations a search may have under way. None shapes it as 1 does, and still lets
    /// the observations of one sample run side by side.
    #[serde(default)]
    pub parallel: Option<u64>,
    pub problems: Vec<ProblemInfo>,
    pub algorithms: Vec<AlgorithmInfo>,
    pub data_files: Hashes,
    pub simulator_files: Hashes,
    #[serde(default, skip_serializing_if = "Hashes::is_empty")]
    pub algorithm_files: Hashes,
    pub warnings: Vec<String>,
    pub source: Origin,
}

/// The spec as the user gave it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Origin {
    pub path: String,
    pub text: String,
    pub overrides: Vec<String>,
    /// Whether the text is a call from Python. Only the folder of its path exists then.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_python: bool,
}

impl Origin {
    pub(super) fn new(path: &Path, text: &str, overrides: &[String]) -> Self {
        let path = std::path::absolute(path).as_deref().unwrap_or(path).display().to_string();
        Self { path, text: text.into(), overrides: overrides.to_vec(), is_python: false }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ProblemInfo {
    pub label: String,
    pub source: Source,
    /// Whether it is a function that the calling Python held, which only its values can identify.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_callable: bool,
    /// Whether each call has a folder of its own.
    pub has_call_folders: bool,
    /// None unless it is a tour.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tour: Option<TourInfo>,
    /// As the spec gave them, with defaults.
    pub settings: Map<String, Value>,
    pub variables: Vec<Variable>,
    /// Of a replication's value, which for several objectives is a hypervolume.
    pub sense: Sense,
    pub has_exact: bool,
    pub optimum: Option<f64>,
    pub tolerance: f64,
    pub quantity: String,
    pub cost_unit: String,
    pub cost_per_observation: u64,
    pub checkpoints: Checkpoints,
    pub picture: Picture,
    /// None for a problem whose observations are single values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outputs: Option<OutputInfo>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct TourInfo {
    pub closed: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutputInfo {
    pub names: Vec<String>,
    pub constraints: Vec<String>,
    /// They may be, even where the objective's mean is known.
    pub are_noisy: bool,
    /// None where only the means of its columns are wanted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub statistics: Option<StatisticsInfo>,
    /// Those of a `fit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data: Option<FitData>,
    /// None with one objective.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub front: Option<FrontInfo>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FrontInfo {
    pub objectives: Objectives,
    /// The observations that make a point worth confirming.
    pub fewest_runs: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct StatisticsInfo {
    /// The columns that a row has only for them.
    pub arguments: usize,
    pub objective: ObjectiveForm,
}

/// What the objective is, over all runs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectiveForm {
    Mean,
    /// A weighted sum of statistics.
    Linear,
    /// Any other formula of them. It has no value to speak of in one run.
    Curved,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct AlgorithmInfo {
    pub label: String,
    pub method: Method,
    /// The label before a sweep's values were appended.
    pub family: String,
    pub sweep: Map<String, Value>,
    /// For each problem, as defaults depend on it.
    pub settings: Vec<Map<String, Value>>,
}

impl Design {
    /// What its results folder is called by default.
    pub fn folder_name(&self) -> String {
        format!("{}{}", self.name, if self.job == Job::WhatIf { "-what-if" } else { "" })
    }

    pub fn uses(&self, method: Method) -> bool {
        self.algorithms.iter().any(|algorithm| algorithm.method == method)
    }

    /// The revision of `auto` that these problems meet.
    pub fn auto_revision(&self) -> u32 {
        let has_tours = self.problems.iter().any(|problem| problem.tour.is_some());
        if has_tours { AUTO_TOUR_REVISION } else { AUTO_REVISION }
    }

    pub fn cells(&self) -> usize {
        self.problems.len() * self.algorithms.len()
    }

    /// Whether a stored design has sizes that a spec could have given it.
    pub fn is_within_limits(&self) -> bool {
        let rows = |each: u64| {
            (1..=limits::TABLE_ROWS)
                .contains(&each.saturating_mul(self.algorithms.len().max(1) as u64))
        };
        let sound = |problem: &ProblemInfo| {
            rows(problem.checkpoints.len() as u64)
                && problem
                    .data()
                    .into_iter()
                    .flat_map(FitData::points)
                    .all(|point| point.output < problem.output_names().len())
                && problem.objectives().is_none_or(|all| {
                    (2..=limits::OBJECTIVES).contains(&all.each.len())
                        && all.each.len() <= 1 + problem.shape().arguments
                        && (2..=limits::FRONT_SIZE).contains(&(all.size as u64))
                })
                && Space::new(problem.variables.clone()).is_ok()
                && problem.baseline.iter().all(|x| crate::space::within(&problem.variables, x))
        };
        (1..=limits::CELLS).contains(&if self.job == Job::WhatIf {
            self.problems.len()
        } else {
            self.cells()
        }) && rows(self.replications)
            && self.parallel.is_none_or(|parallel| (1..=limits::THREADS as u64).contains(&parallel))
            && self.problems.iter().all(sound)
    }

    /// For each problem, without its constraints.
    pub fn spaces(&self) -> Result<Vec<Space>> {
        self.problems.iter().map(|problem| Space::new(problem.variables.clone())).collect()
    }

    pub fn signatures(&self) -> Result<Vec<Signature>> {
        let signature =
            |(space, problem): (Space, &ProblemInfo)| Signature { space, shape: problem.shape() };
        Ok(self.spaces()?.into_iter().zip(&self.problems).map(signature).collect())
    }

    /// Whether a problem's observations are stored one by one.
    pub fn lists(&self, problem: usize) -> bool {
        let problem = &self.problems[problem];
        let numbers: usize = problem.variables.iter().map(Variable::width).sum();
        let is_small = |budget| {
            budget <= limits::LISTED_BUDGET && budget * numbers as u64 <= limits::TABLE_NUMBERS
        };
        problem.is_simulator() || self.job == Job::Optimize && self.budget.is_some_and(is_small)
    }

    /// The observations that confirm the best solution of a `run`. Where they are cheap, the error
    /// of their mean is at most a fifth of that in the tables, and they show rare events.
    pub fn closing_samples(&self, problem: &ProblemInfo) -> u64 {
        const FEWEST_CLOSING_SAMPLES: u64 = 100_000;
        const MOST_CLOSING_SAMPLES: u64 = 10_000_000;
        const TIMES: u64 = 25;
        let plenty =
            (TIMES * self.evaluation_samples).clamp(FEWEST_CLOSING_SAMPLES, MOST_CLOSING_SAMPLES);
        let held = problem.statistics().map(|_| limits::held_runs(problem.shape().width()) / 10);
        let plenty = plenty.min(held.unwrap_or(plenty));
        let plenty = plenty / problem.objectives().map_or(1, |all| all.size as u64);
        self.evaluation_samples.max(if problem.is_cheap() { plenty } else { 0 })
    }

    /// The iterations, unless they are only the bound on the rounds of a `select` without a limit.
    pub fn stated_iterations(&self) -> Option<u64> {
        self.iterations.filter(|&count| !self.uses(Method::Select) || count != SELECT_ROUNDS)
    }

    pub fn lists_any(&self) -> bool {
        (0..self.problems.len()).any(|problem| self.lists(problem))
    }

    /// "file A" or "files A, B", for those that are not the same in `later`.
    pub fn changed_simulator_files(&self, later: &Self) -> Option<String> {
        changed_files(&self.simulator_files, &later.simulator_files)
    }

    pub fn changed_algorithm_files(&self, later: &Self) -> Option<String> {
        changed_files(&self.algorithm_files, &later.algorithm_files)
    }

    /// The position of a cell's problem.
    pub fn problem_index(&self, cell: usize) -> usize {
        cell / self.algorithms.len()
    }

    pub fn problem_of(&self, cell: usize) -> &ProblemInfo {
        &self.problems[self.problem_index(cell)]
    }

    pub fn algorithm_of(&self, cell: usize) -> &AlgorithmInfo {
        &self.algorithms[cell % self.algorithms.len()]
    }

    pub fn cells_of(&self, problem: usize) -> std::ops::Range<usize> {
        problem * self.algorithms.len()..(problem + 1) * self.algorithms.len()
    }

    /// What messages call a cell.
    pub fn name_of(&self, cell: usize) -> String {
        let algorithm = &self.algorithm_of(cell).label;
        match self.problems.len() {
            1 => algorithm.clone(),
            _ => format!("{algorithm} on {}", self.problem_of(cell).label),
        }
    }

    /// The end of the axis that checkpoints lie on: iterations if they are set, otherwise observations.
    pub fn length(&self) -> u64 {
        self.iterations.or(self.budget).unwrap_or(1)
    }
}

fn changed_files(earlier: &Hashes, later: &Hashes) -> Option<String> {
    let changed = earlier.iter().filter(|&(name, hash)| later.get(name) != Some(hash));
    let names: Vec<&str> = changed.map(|(name, _)| name.as_str()).collect();
    let noun = if names.len() == 1 { "file" } else { "files" };
    (!names.is_empty()).then(|| format!("{noun} {}", names.join(", ")))
}

impl ProblemInfo {
    pub(super) fn new(
        problem: &Instance,
        settings: Map<String, Value>,
        checkpoints: Checkpoints,
    ) -> Self {
        let model = &problem.definition;
        Self {
            label: problem.label.clone(),
            source: model.source,
            is_callable: problem.simulator().is_some_and(|simulator| simulator.is_callable),
            has_call_folders: problem.folders().is_some(),
            tour: problem.facts.route.map(|route| TourInfo { closed: route.closed }),
            settings,
            variables: problem.facts.space.declared().to_vec(),
            sense: model.goal.objectives.as_ref().map_or(problem.facts.sense, |_| Sense::Max),
            has_exact: problem.has_exact || problem.is_deterministic(),
            optimum: model.optimum,
            tolerance: model.tolerance,
            quantity: model
                .goal
                .objectives
                .as_ref()
                .map_or(model.quantity, |_| "hypervolume")
                .into(),
            cost_unit: model.cost.unit.into(),
            cost_per_observation: model.cost.amount,
            checkpoints,
            picture: model.picture.clone(),
            outputs: (!model.goal.is_plain()).then(|| OutputInfo {
                names: model.goal.outputs.clone(),
                constraints: model.goal.constraints.iter().map(|c| c.text.clone()).collect(),
                are_noisy: !model.noise_free,
                data: model.goal.data.clone(),
                front: model.goal.objectives.clone().map(|objectives| FrontInfo {
                    objectives,
                    fewest_runs: model.goal.fewest_runs_in_a_front(),
                }),
                statistics: model.goal.needs_runs().then(|| StatisticsInfo {
                    arguments: model.goal.shape().arguments,
                    objective: match &problem.facts.figure {
                        None => ObjectiveForm::Mean,
                        Some(figure) if figure.is_linear => ObjectiveForm::Linear,
                        Some(_) => ObjectiveForm::Curved,
                    },
                }),
            }),
            baseline: problem.baseline.clone(),
        }
    }

    pub fn output_names(&self) -> &[String] {
        self.outputs.as_ref().map_or(&[], |outputs| &outputs.names)
    }

    /// The entries of its `variables` that have a `draw`.
    pub fn draws(&self) -> Vec<&Value> {
        let entries =
            self.settings.get("variables").and_then(Value::as_array).into_iter().flatten();
        entries.filter(|entry| entry.get("draw").is_some()).collect()
    }

    pub fn data(&self) -> Option<&FitData> {
        self.outputs.as_ref()?.data.as_ref()
    }

    pub fn objectives(&self) -> Option<&Objectives> {
        Some(&self.outputs.as_ref()?.front.as_ref()?.objectives)
    }

    fn statistics(&self) -> Option<StatisticsInfo> {
        self.outputs.as_ref()?.statistics
    }

    fn shape(&self) -> RowShape {
        RowShape {
            outputs: self.output_names().len(),
            slacks: self.output_constraints().len(),
            arguments: self.statistics().map_or(0, |found| found.arguments),
        }
    }

    pub fn objective_form(&self) -> ObjectiveForm {
        self.statistics().map_or(ObjectiveForm::Mean, |found| found.objective)
    }

    /// What the objective's value on a sample is called.
    pub fn estimator(&self) -> &'static str {
        if self.objective_form() == ObjectiveForm::Mean { "mean" } else { "estimate" }
    }

    /// Whether a single run has a value of the objective. Without noise it always has.
    pub fn has_values_of_runs(&self) -> bool {
        let is_exact = self.outputs.iter().all(|own| !own.are_noisy);
        (self.objective_form() != ObjectiveForm::Curved || is_exact) && self.objectives().is_none()
    }

    /// As the spec writes it in outputs, cut to `length` characters, or else what it measures.
    pub fn objective_name(&self, length: usize) -> String {
        if self.data().is_some() {
            return "the sum of squares".into();
        }
        let written = self.settings.get("objective").and_then(Value::as_str);
        let named = self.output_names().first().map(|first| written.unwrap_or(first));
        let named = named.or(written.filter(|_| self.objective_form() != ObjectiveForm::Mean));
        crate::wording::phrase::clipped(named.unwrap_or(&self.quantity), length)
    }

    pub fn output_constraints(&self) -> &[String] {
        self.outputs.as_ref().map_or(&[], |outputs| &outputs.constraints)
    }

    /// Whether judging a solution takes a sample.
    pub fn is_sampled(&self) -> bool {
        !self.has_exact || self.outputs.as_ref().is_some_and(|outputs| outputs.are_noisy)
    }

    /// Whether there is more to say of an answer than its value.
    pub fn has_details(&self) -> bool {
        self.outputs.is_some() || self.baseline.is_some()
    }

    /// Whether the closing choice needs the problem itself, and not only the records.
    pub fn is_needed_to_close(&self) -> bool {
        !self.has_exact || self.has_details() || self.has_call_folders
    }

    /// The answer or the longest front, and the baseline if there is one.
    pub fn confirmed_points(&self) -> u64 {
        self.objectives().map_or(1, |all| all.size as u64) + u64::from(self.baseline.is_some())
    }

    /// The same, with a front cut down to what so many `observations` are enough for, or to two points.
    pub fn points_confirmed_by(&self, observations: u64) -> u64 {
        let front =
            self.outputs.as_ref().and_then(|own| own.front.as_ref()).filter(|_| self.is_sampled());
        let enough = front.map_or(u64::MAX, |front| observations / front.fewest_runs.max(1));
        enough.max(2 + u64::from(self.baseline.is_some())).min(self.confirmed_points())
    }

    /// Unless the spec says otherwise, one observation in this many confirms the answer of `optimize`.
    pub fn confirming_share(&self) -> u64 {
        if self.objectives().is_some() { 3 } else { 5 }
    }

    pub fn is_simulator(&self) -> bool {
        self.source == Source::Simulator
    }

    pub fn is_cheap(&self) -> bool {
        self.source == Source::BuiltIn
    }

    /// The cost of so many observations, in the problem's own unit.
    pub fn cost(&self, observations: f64) -> f64 {
        observations * self.cost_per_observation as f64
    }

    /// The optimum, if success can be judged: that takes exact values too.
    #[inline]
    pub fn target(&self) -> Option<f64> {
        self.optimum.filter(|_| self.has_exact)
    }

    /// Sums in another order differ in their last bits, which must not decide a success.
    #[inline]
    pub fn success(&self, value: f64) -> Option<bool> {
        let optimum = self.target()?;
        Some((value - optimum).abs() <= self.tolerance + crate::stats::ROUNDING * optimum.abs())
    }
}
