//! The public Rust API: `run` and `optimize` from a program.

mod best;
mod options;
mod progress;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use best::Best;
pub use options::RunOptions;
pub use progress::Progress;

use self::progress::watch;
use crate::diagnostics::{Error, Source, limits};
use crate::input::read_text;
use crate::problem::{Definition, Problem};
use crate::report;
use crate::results::Mode;
use crate::runner::{self, OptimizeRequest, RunOutcome, SearchPlan};
use crate::spec::{CheckedSpec, Selection, Spec};

/// A checked experiment, ready to run.
pub struct Experiment {
    source: Arc<Source>,
    path: PathBuf,
    custom: Option<Arc<dyn Problem>>,
    /// An error if only a time limit ends it, which `optimize` alone can go by.
    for_run: Result<CheckedSpec, Error>,
}

impl Experiment {
    /// Reads a spec file.
    ///
    /// # Errors
    /// If the spec or one of its data files is wrong.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let source = read_text(path, limits::SPEC_BYTES)?;
        Self::check(source, path, None)
    }

    /// An experiment on a problem of your own. `spec` is the text of a spec whose `[problem]`, if
    /// it has one, holds only `label`, `objective`, `constraints`, `baseline`, `optimum`,
    /// `tolerance` and `deterministic`.
    ///
    /// For a slow problem, add `store_calls = true` there. Its observations then run side by side,
    /// and are stored, so that a resume repeats none. `retries` and `on_failure` apply to them.
    ///
    /// # Errors
    /// If the spec is wrong, or does not suit the problem.
    pub fn with_problem(problem: impl Problem + 'static, spec: &str) -> Result<Self, Error> {
        Self::check(Source::new("spec", spec), Path::new("experiment"), Some(Arc::new(problem)))
    }

    fn check(
        source: Arc<Source>,
        path: &Path,
        custom: Option<Arc<dyn Problem>>,
    ) -> Result<Self, Error> {
        let parse = || Spec::parse(&source, path, &[]);
        let for_run = parse()?.experiment(definition_of(custom.as_ref()));
        if let Err(error) = &for_run {
            let spec = parse()?;
            if spec.lacks_for_run().is_none() {
                return Err(error.clone());
            }
            spec.optimization(definition_of(custom.as_ref()), Selection::default())?;
        }
        let path = std::path::absolute(path).map_err(|cause| Error::io("find", path, cause))?;
        Ok(Self { source, path, custom, for_run })
    }

    /// Spends one budget on one confirmed answer, as `sa-exp optimize` does, and writes the tables
    /// and the report to `out`. Data files are read again.
    ///
    /// # Errors
    /// If `out` is not empty and the options neither overwrite nor resume, if the problem fails, if
    /// the results cannot be written, or if the search is cancelled.
    pub fn optimize(&self, out: impl AsRef<Path>, options: RunOptions<'_>) -> Result<Best, Error> {
        let out = out.as_ref();
        let RunOptions { mode, threads, has_report, budget, problem, algorithm, .. } = options;
        let overrides: Vec<String> =
            budget.iter().map(|budget| format!("budget={budget}")).collect();
        let spec = Spec::parse(&self.source, &self.path, &overrides)?
            .optimization(definition_of(self.custom.as_ref()), Selection { problem, algorithm })?;
        let request = OptimizeRequest {
            resume: (mode == Mode::Resume).then_some(out),
            budget_given: budget.is_some(),
            time_limit_given: false,
            reuse: None,
            tables: &Default::default(),
            threads: threads.unwrap_or_else(rayon::current_num_threads),
        };
        let space = &spec.problems[0].facts.space;
        let answers = watch(
            options,
            |control| Progress::of_search(control, space),
            |control| {
                let plan = SearchPlan::new(&spec, &request)?;
                let outcome = runner::optimize(&spec, plan, out, mode, control)?;
                answers_of(report::conclude(outcome, !has_report))
            },
        )?;
        answers.into_iter().next().ok_or_else(|| Error::Failed("the search gave no answer".into()))
    }

    /// Runs every replication, as `sa-exp run` does, and writes the tables and the report to `out`.
    /// Returns each problem's best solution.
    ///
    /// # Errors
    /// As for [`optimize`](Self::optimize), and if an option is for that alone. Finished
    /// replications are kept.
    pub fn run_with(
        &self,
        out: impl AsRef<Path>,
        options: RunOptions<'_>,
    ) -> Result<Vec<Best>, Error> {
        let out = out.as_ref();
        let RunOptions { mode, has_report, budget, problem, algorithm, .. } = options;
        if budget.is_some() || problem.or(algorithm).is_some() {
            return Err(Error::input(
                "the options `budget`, `problem` and `algorithm` are for `optimize`",
            )
            .help("leave them out; a run takes all three from the spec"));
        }
        let spec = self.for_run.as_ref().map_err(Clone::clone)?;
        watch(options, Progress::of_run, |control| {
            let options = runner::Options { mode, shard: None, trace: false, submission: None };
            let outcome = runner::run(spec, out, options, control)?;
            answers_of(report::conclude(outcome, !has_report))
        })
    }

    /// [`run_with`](Self::run_with) and [`overwrite`](RunOptions::overwrite): **any results in `out`
    /// are replaced**.
    ///
    /// # Errors
    /// If the problem fails or the results cannot be written. Finished replications are kept.
    pub fn run(&self, out: impl AsRef<Path>) -> Result<Vec<Best>, Error> {
        self.run_with(out, RunOptions::new().overwrite())
    }

    /// [`run_with`](Self::run_with) and [`resume`](RunOptions::resume).
    ///
    /// # Errors
    /// Also if `out` holds another experiment.
    pub fn resume(&self, out: impl AsRef<Path>) -> Result<Vec<Best>, Error> {
        self.run_with(out, RunOptions::new().resume())
    }
}

fn definition_of(custom: Option<&Arc<dyn Problem>>) -> Option<Definition> {
    custom.map(|problem| Definition { may_refuse: true, ..Definition::new(Arc::clone(problem)) })
}

/// Only whole results have answers.
fn answers_of(outcome: RunOutcome) -> Result<Vec<Best>, Error> {
    outcome.error.map_or(Ok(()), Err)?;
    Ok(outcome.results.iter().flat_map(Best::all_of).collect())
}
