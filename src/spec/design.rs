//! The resolved spec as plain data: all that stored results need in order to be read.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::ProblemInfo;
use crate::algorithm::{AUTO_REVISION, AUTO_TOUR_REVISION, Method, SELECT_ROUNDS};
use crate::calls::Signature;
use crate::diagnostics::{Result, limits};
use crate::goal::FitData;
use crate::input::Hashes;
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

    /// Whether it is a study of `ask` and `tell`.
    pub fn is_manual(&self) -> bool {
        self.problems.iter().any(|problem| problem.is_manual)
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
