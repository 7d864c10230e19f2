//! From a TOML spec to a validated [`CheckedSpec`], with source positions in every error.

mod cases;
mod checkpoints;
mod design;
mod keys;
mod overrides;
mod problem_info;
mod python;
mod read;
mod schema;
mod selection;
mod study;
mod sweep;

use std::path::Path;
use std::sync::Arc;

pub use checkpoints::Checkpoints;
pub use design::{AlgorithmInfo, Design, Job, Origin};
pub use problem_info::{ObjectiveForm, ProblemInfo};
pub use schema::schema;
pub use selection::{Selection, choose};

use crate::algorithm::{Algorithm, Forecast};
use crate::diagnostics::{Error, Result, Source, limits};
use crate::input::{Files, Node, read_text};
use crate::problem::{Definition, Instance};

/// A spec that is ready to run.
pub struct CheckedSpec {
    pub design: Design,
    pub problems: Vec<Instance>,
    /// Every algorithm on the first problem, then on the second, and so on.
    pub cells: Vec<Cell>,
    /// How its data files were read.
    pub notes: Vec<String>,
}

/// As much of a spec as it takes to judge a solution.
pub struct CheckedProblems {
    pub problems: Vec<Instance>,
    pub seed: u64,
    pub evaluation_samples: u64,
}

/// One problem of a spec, for `what-if`.
pub struct Cases {
    /// It has a problem for each case, labelled by its name, and no algorithm.
    pub experiment: CheckedSpec,
    /// The problem's own.
    pub label: String,
}

/// One algorithm on one problem.
pub struct Cell {
    pub algorithm: Box<dyn Algorithm>,
    pub start: Option<Vec<f64>>,
    pub forecast: Forecast,
}

/// A parsed spec with its overrides applied, not yet checked.
pub struct Spec {
    root: Node,
    files: Files,
    origin: Origin,
}

impl Spec {
    /// `overrides` are `KEY=VALUE` texts.
    pub fn open(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::parse(&read_text(path, limits::SPEC_BYTES)?, path, overrides)
    }

    /// The spec of a stored run, as if it stood at `path`.
    pub fn restore(origin: &Origin, path: &Path) -> Result<Self> {
        if origin.is_python {
            return Err(Error::input("this run was started from Python, and has no spec to read")
                .help("finish it there, with resume=True"));
        }
        Self::parse(&Source::new(path.display().to_string(), &origin.text), path, &origin.overrides)
    }

    /// Data files are looked for beside `path`.
    pub fn parse(source: &Arc<Source>, path: &Path, overrides: &[String]) -> Result<Self> {
        let origin = Origin::new(path, &source.text, overrides);
        let mut spec = Self::new(Node::document(source)?, Files::beside(path), origin);
        overrides.iter().try_for_each(|text| overrides::apply(&mut spec.root, text))?;
        Ok(spec)
    }

    fn new(mut root: Node, files: Files, origin: Origin) -> Self {
        if root.get("algorithm").is_none() {
            root.set(&["algorithm", "kind"], Node::literal("kind", "auto", &root.place));
        }
        Self { root, files, origin }
    }

    /// Checks everything. A `custom` definition stands in for the problem's `kind` and its keys.
    pub fn experiment(self, custom: Option<Definition>) -> Result<CheckedSpec> {
        self.refuse_manual()?;
        read::experiment(self, custom, None)
    }

    /// Checks one search of one problem, whatever `replications` and `checkpoints` say.
    pub fn optimization(
        self,
        custom: Option<Definition>,
        selection: Selection<'_>,
    ) -> Result<CheckedSpec> {
        self.refuse_manual()?;
        read::experiment(self, custom, Some(selection))
    }

    /// Checks the problem with this `label` in each of its cases. `samples` replace `evaluation_samples`.
    pub fn cases(self, label: Option<&str>, samples: Option<u64>) -> Result<Cases> {
        self.refuse_manual()?;
        read::cases(self, label, samples)
    }

    /// What `run` would need in order to take it, if only `optimize` can.
    pub fn lacks_for_run(&self) -> Option<&'static str> {
        let has = |key| self.root.get(key).is_some();
        if has("time_limit") && !has("budget") && !has("iterations") {
            return Some("a `budget` or `iterations`");
        }
        read::objective_without_limit(&self.root)
            .filter(|_| self.is_one_search())
            .map(|_| "a `limit` for each objective")
    }

    /// Whether it has one problem and one algorithm, and no key that only `run` reads.
    pub fn is_one_search(&self) -> bool {
        let is_single = |key| {
            self.root.get(key).is_some_and(
                |node| matches!(node.one_or_many(), [only] if only.get("sweep").is_none()),
            )
        };
        is_single("problem")
            && is_single("algorithm")
            && ["replications", "checkpoints"].iter().all(|key| self.root.get(key).is_none())
    }

    /// Checks the problems alone.
    pub fn problems(mut self) -> Result<CheckedProblems> {
        self.refuse_manual()?;
        let table = read::top_table(&self.root)?;
        let problems = read::problems(&table, &mut self.files)?;
        let problems = problems.into_iter().map(|problem| problem.instance).collect();
        Ok(CheckedProblems {
            problems,
            seed: read::seed(&table)?,
            evaluation_samples: read::evaluation_samples(&table)?,
        })
    }
}

#[cfg(test)]
pub fn for_test(text: &str) -> Result<CheckedSpec> {
    Spec::parse(&Source::new("test.toml", text), Path::new("test.toml"), &[])?.experiment(None)
}
