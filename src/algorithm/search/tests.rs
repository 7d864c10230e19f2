//! Tests that a search by the differences of moves does just what one by whole points does.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::diagnostics::{Result, Source};
use crate::problem::{Definition, Fault, Problem};
use crate::random::{Batch, Rng, below};
use crate::results::Record;
use crate::space::{Move, Space, Variable};
use crate::spec::{self, CheckedSpec, Spec};
use crate::testing::{matrix, pick, record};

/// All that a record says of the path, but for the estimates.
fn path(record: &Record) -> String {
    let Record { first_success, end, stop, x, value, series, notes, .. } = record;
    serde_json::to_string(&(first_success, end, stop, x, value, series, notes)).unwrap()
}

/// Insists that the search takes one path by moves, with and without a trace, and by whole points.
fn compare_with_whole_points(mut experiment: CheckedSpec, what: &str) -> Record {
    assert!(experiment.problems[0].facts.has_differences);
    let [untraced, by_moves] = [false, true].map(|trace| record(&experiment, 0, trace));
    experiment.problems[0].facts.has_differences = false;
    let by_points = record(&experiment, 0, true);
    assert_eq!(path(&untraced), path(&by_points), "{what}");
    assert_eq!(path(&by_moves), path(&by_points), "{what}");
    assert_eq!(by_moves.trace.len(), by_points.trace.len());
    for (ours, theirs) in by_moves.trace.iter().zip(&by_points.trace) {
        assert!(ours.current == theirs.current && ours.recommended == theirs.recommended, "{what}");
        let ours = ours.status;
        let theirs = theirs.status;
        let is_close = |a: Option<f64>, b: Option<f64>| match a.zip(b) {
            Some((a, b)) => (a - b).abs() < 1e-9,
            None => a == b,
        };
        assert!(ours.accepted == theirs.accepted, "{what}");
        assert!(is_close(ours.current_estimate, theirs.current_estimate), "{what}");
        assert!(is_close(ours.candidate_estimate, theirs.candidate_estimate), "{what}");
    }
    by_moves
}

#[test]
fn a_search_by_moves_decides_spends_and_records_as_one_by_whole_tours() {
    let mut rng = Rng::new(1);
    let mut successes = 0;
    for seed in 0..400 {
        let size = pick(&mut rng, &[3, 7, 12, 30]);
        let symmetric = below(&mut rng, 2) == 0;
        let costs = matrix(size, symmetric, &mut rng);
        let tour = pick(&mut rng, &["open", "closed"]);
        // Under lognormal noise, only rounding decides a move that changes no arc. These have none.
        let has_no_ties = tour == "open" && !symmetric;
        let noises = ["'none'", "{ uniform = 64 }", "{ normal = 16 }", "{ lognormal = 0.1 }"];
        let noise = pick(&mut rng, &noises[..3 + usize::from(has_no_ties)]);
        let end = pick(&mut rng, &["iterations = 700", "budget = 4001"]);
        let kind = pick(
            &mut rng,
            &[
                "'random-search'",
                "'annealing'\ntemperature = 8",
                "'annealing'\ntemperature = '900 / k'",
            ],
        );
        let samples = pick(
            &mut rng,
            &[
                "1",
                "10",
                "300",
                "'1 + k / 40'",
                "{ initial = 2, step = 1 }",
                "4\nhold = 3",
                "4\nsampling = 'fixed'",
                "1\nproposal_seed = 3",
            ],
        );
        let neighborhood = pick(&mut rng, &["reverse", "swap", "insert"]);
        let text = format!(
            "seed = {seed}\n{end}\ncheckpoints = [0, 1, 2, 19, 20, 21, 333, 600, 700]\n\
             [problem]\nkind = 'tsp'\ncosts = {costs}\ntour = '{tour}'\nnoise = {noise}\n\
             [algorithm]\nkind = {kind}\nsamples = {samples}\nneighborhood = '{neighborhood}'\nrecommend = 'current'"
        );
        let found = compare_with_whole_points(spec::for_test(&text).unwrap(), &text);
        successes += usize::from(found.first_success.is_some_and(|moment| moment.iteration > 9));
    }
    assert!(successes > 20, "{successes}");
}

/// To be maximized: each item times its place, with no order allowed that begins with 1. Only swaps
/// have a shortcut, which is off by `error`.
struct Ranking {
    space: Space,
    error: f64,
    shortcuts: AtomicU64,
}

impl Problem for Ranking {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        if x[0] == 1.0 {
            return Err(Fault::Infeasible);
        }
        batch.normal(0, out);
        out.iter_mut().for_each(|noise| *noise += self.exact(x).unwrap_or_default());
        Ok(())
    }

    fn sense(&self) -> crate::Sense {
        crate::Sense::Max
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        Some(x.iter().zip(0..).map(|(item, place)| item * f64::from(place)).sum())
    }

    fn difference(&self, x: &[f64], change: &Move, _: &Batch<'_>, out: &mut [f64]) -> bool {
        let &Move::Swap { first, last } = change else { return false };
        self.shortcuts.fetch_add(1, Relaxed);
        out.fill((x[first] - x[last]) * (last - first) as f64 + self.error);
        first > 0
    }
}

fn ranking(error: f64, text: &str) -> (Result<CheckedSpec>, Arc<Ranking>) {
    let space = Space::new(vec![Variable::permutation("order", 12)]).unwrap();
    let problem = Arc::new(Ranking { space, error, shortcuts: AtomicU64::new(0) });
    let definition = Definition { may_refuse: true, ..Definition::new(problem.clone()) };
    let spec = Spec::parse(&Source::new("t", text), Path::new("t"), &[]).unwrap();
    (spec.experiment(Some(definition)), problem)
}

#[test]
fn a_problem_in_rust_may_give_some_differences_and_none_that_are_wrong() {
    let text = "budget = 3000\n[algorithm]\nkind = 'annealing'\ntemperature = 2\nsamples = 3\nneighborhood = 'swap'";
    let (experiment, problem) = ranking(0.0, text);
    compare_with_whole_points(experiment.unwrap(), text);
    assert!(problem.shortcuts.load(Relaxed) > 1_000);
    let (refused, _) = ranking(0.01, text);
    let refusal = refused.err().unwrap().to_string();
    assert!(refusal.contains("`Problem::difference` gives") && refusal.contains("differ by"));
}

#[test]
fn auto_uses_the_differences_of_a_problem_in_rust_and_does_without_the_others() {
    for top in ["", "[problem]\ndeterministic = true"] {
        let (experiment, problem) = ranking(0.0, &format!("budget = 20000\n{top}"));
        let end = record(&experiment.unwrap(), 0, false);
        // The rising order is the best of all, and is not allowed.
        let best = [2, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12].map(f64::from);
        assert!(end.x == best && end.end.observations <= 20_000, "{top}: {:?}", end.x);
        assert!(problem.shortcuts.load(Relaxed) > 1_000);
    }
}
