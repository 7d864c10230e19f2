//! The Rust API: folders, progress and cancelling.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use sa_exp::{Batch, Error, Experiment, Fault, Problem, RunOptions, Space, Variable};

use crate::support::{Sandbox, number, wait_until};

/// The best x is 7, with a mean of 0.
struct Bowl {
    space: Space,
    observed: Arc<AtomicU64>,
}

impl Problem for Bowl {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        self.observed.fetch_add(out.len() as u64, Relaxed);
        batch.normal(0, out);
        out.iter_mut().for_each(|noise| *noise += (x[0] - 7.0).abs());
        Ok(())
    }
}

fn bowl(spec: &str) -> (Experiment, Arc<AtomicU64>) {
    let observed = Arc::new(AtomicU64::new(0));
    let space = Space::new(vec![Variable::integer("x", 0, 9)]).unwrap();
    let problem = Bowl { space, observed: Arc::clone(&observed) };
    (Experiment::with_problem(problem, spec).unwrap(), observed)
}

fn quick() -> RunOptions<'static> {
    RunOptions::new().no_report()
}

#[test]
fn optimize_gives_the_files_of_the_command() {
    let sandbox = Sandbox::new(
        "budget = 300\n[problem]\nkind = 'mm1'\n[[algorithm]]\nkind = 'auto'\n[[algorithm]]\nkind = 'random-search'",
    );
    sandbox.run("optimize s.toml --out command --algorithm auto --budget 400");
    let experiment = Experiment::open(sandbox.path("s.toml")).unwrap();
    let options = RunOptions::new().algorithm("auto").budget(400).threads(1);
    let best = experiment.optimize(sandbox.path("library"), options).unwrap();
    assert_eq!(sandbox.tables("library"), sandbox.tables("command"));
    assert_eq!(sandbox.json("command/summary.json")["problems"][0]["best"]["value"], best.value);
    assert!(sandbox.path("library/report.html").exists());
}

#[test]
fn a_folder_is_replaced_or_continued_only_on_request() {
    let sandbox = Sandbox::new("");
    let out = sandbox.path("out");
    let (experiment, observed) = bowl("budget = 500\nreplications = 2");
    let best = experiment.optimize(&out, quick()).unwrap();
    assert_eq!(best.x, [7.0]);
    assert!(observed.swap(0, Relaxed) <= 500);
    let stored = sandbox.tables("out");

    let refusals =
        [experiment.optimize(&out, quick()).err(), experiment.run_with(&out, quick()).err()];
    for refusal in refusals {
        assert!(refusal.unwrap().to_string().contains("is not empty"));
    }
    assert_eq!(experiment.optimize(&out, quick().resume()).unwrap().value, best.value);
    assert_eq!(observed.load(Relaxed), 0);
    assert_eq!(sandbox.tables("out"), stored);

    experiment.optimize(&out, quick().resume().budget(900)).unwrap();
    assert_eq!(sandbox.json("out/manifest.json")["spec"]["budget"], 900);
    assert!(experiment.run_with(&out, quick().overwrite().budget(9)).is_err());
    experiment.run_with(&out, quick().overwrite()).unwrap();
    assert_eq!(sandbox.rows("out/final.csv").len(), 2);
}

#[test]
fn progress_ends_at_one_with_the_leader() {
    let sandbox = Sandbox::new("");
    let mut seen = Vec::new();
    let options = quick().on_progress(|progress| seen.push(progress.clone()));
    bowl("budget = 500").0.optimize(sandbox.path("out"), options).unwrap();
    let last = seen.last().unwrap();
    assert_eq!(last.share, Some(1.0));
    assert_eq!(last.leader, Some(vec![7.0]));
}

#[test]
fn endless_work_is_cancelled_from_the_callback_or_another_thread() {
    let sandbox = Sandbox::new("");
    let (experiment, observed) = bowl("budget = 1e14\nalgorithm.kind = 'random-search'");

    let cancel = AtomicBool::new(false);
    let options = quick().cancel_on(&cancel).threads(1).on_progress(|progress| {
        assert!(progress.share.is_none_or(|share| share < 1.0));
        cancel.store(progress.leader.is_some(), Relaxed);
    });
    assert!(matches!(
        experiment.optimize(sandbox.path("search"), options),
        Err(Error::Interrupted)
    ));

    observed.store(0, Relaxed);
    let cancel = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| observed.load(Relaxed) > 0);
            cancel.store(true, Relaxed);
        });
        let outcome =
            experiment.run_with(sandbox.path("run"), quick().cancel_on(&cancel).threads(1));
        assert!(matches!(outcome, Err(Error::Interrupted)));
    });
    assert_eq!(sandbox.json("run/summary.json")["status"], "partial");
}

#[test]
fn a_time_limit_alone_suits_optimize_and_not_run() {
    let sandbox = Sandbox::new("");
    let (experiment, _) = bowl("time_limit = 0.3");
    assert!(
        experiment.run(sandbox.path("out")).unwrap_err().to_string().contains("needs a `budget`")
    );
    let best = experiment.optimize(sandbox.path("out"), quick()).unwrap();
    assert!((0.0..=9.0).contains(&best.x[0]));
}

/// Its value is `|x - 7|` and the last digit of its seed. It may break on seeds that end in 0, 1 or 2.
struct Slow {
    space: Space,
    calls: Arc<AtomicU64>,
    /// No call returns until so many have begun.
    together: u64,
    breaks: bool,
}

impl Problem for Slow {
    fn space(&self) -> &Space {
        &self.space
    }

    fn outputs(&self) -> Vec<String> {
        vec!["cost".into(), "noise".into()]
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        self.calls.fetch_add(1, Relaxed);
        wait_until(|| self.calls.load(Relaxed) >= self.together);
        out[0] = (x[0] - 7.0).abs() + f64::from(batch.seed(0) % 10);
        batch.normal(0, &mut out[1..]);
        match batch.seed(0) % 10 {
            0 if self.breaks => return Err(Fault::failed("no licence")),
            1 if self.breaks => panic!("on purpose"),
            2 if self.breaks => out[1] = f64::NAN,
            _ => {}
        }
        Ok(())
    }
}

fn slow(keys: &str, together: u64, breaks: bool) -> (Result<Experiment, Error>, Arc<AtomicU64>) {
    let calls = Arc::new(AtomicU64::new(0));
    let space = Space::new(vec![Variable::integer("x", -90, 90)]).unwrap();
    let problem = Slow { space, calls: Arc::clone(&calls), together, breaks };
    let spec = format!("budget = 100\nparallel = 3\nreplications = 2\n[problem]\n{keys}");
    (Experiment::with_problem(problem, &spec), calls)
}

#[test]
fn stored_calls_run_side_by_side_and_are_made_once() {
    let sandbox = Sandbox::new("");
    let (experiment, calls) = slow("store_calls = true", 3, false);
    let experiment = experiment.unwrap();
    let best = experiment.optimize(sandbox.path("o"), RunOptions::new().threads(3)).unwrap();
    assert!(best.x == [7.0] && best.warnings.is_empty() && calls.load(Relaxed) <= 100);
    let mut noises = std::collections::HashMap::new();
    for row in sandbox.rows("o/observations.csv") {
        assert_eq!(
            number(&row, "cost"),
            (number(&row, "x") - 7.0).abs() + number(&row, "seed") % 10.0
        );
        assert_eq!(
            *noises.entry(row["seed"].clone()).or_insert(row["noise"].clone()),
            row["noise"]
        );
    }
    assert_eq!(noises.values().collect::<std::collections::HashSet<_>>().len(), noises.len());
    experiment.optimize(sandbox.path("alone"), RunOptions::new().threads(1)).unwrap();
    assert_eq!(sandbox.tables("alone"), sandbox.tables("o"));
    calls.store(3, Relaxed);
    experiment.optimize(sandbox.path("o"), quick().resume()).unwrap();
    assert_eq!(calls.load(Relaxed), 3);
    experiment.optimize(sandbox.path("o"), quick().resume().budget(140)).unwrap();
    assert!((4..=43).contains(&calls.load(Relaxed)));
    assert_eq!(experiment.run(sandbox.path("study")).unwrap()[0].x, [7.0]);
}

#[test]
fn an_error_a_panic_or_nan_is_a_failed_call() {
    let sandbox = Sandbox::new("");
    let stopping = slow("store_calls = true", 0, true).0.unwrap();
    let error = stopping.optimize(sandbox.path("stop"), quick()).unwrap_err().to_string();
    assert!(error.contains("seed: ") && error.contains("on_failure"), "{error}");
    let skipping = slow("store_calls = true\non_failure = 'skip'", 0, true).0.unwrap();
    skipping.run(sandbox.path("o")).unwrap();
    let failures = sandbox.read("o/failures.csv");
    assert!(["no licence", "panicked", "`noise` is NaN"].iter().all(|why| failures.contains(why)));
    let refusal = slow("retries = 2", 0, false).0.err().unwrap().to_string();
    assert!(refusal.contains("without store_calls"), "{refusal}");
}
