//! `on_failure` and `deterministic`.

use crate::simulator::{JSONL, SOUND, with};
use crate::store::{all_tables, repeats, take_calls};
use crate::support::{Sandbox, number};

/// As `SOUND`, but every fifth seed fails, and every seed at 9.
fn flaky() -> Sandbox {
    let check = "check() { if [ $1 = 9 ] || [ $(($2 % 5)) = 0 ]; then echo \"=no luck $2\" >&2; exit 1; fi; }\n";
    let script = SOUND
        .replace("    if [ \"$1\" = 3 ]", "check $1 $2\nif [ \"$1\" = 3 ]")
        .replace("; do values=", "; do check $n $seed; values=");
    with(&format!("{check}{script}"))
}

pub const AUTO: &str = "budget = 200\nreplications = 2\nevaluation_samples = 10\ncheckpoints = [200]\n[problem]\nkind = 'command'\n\
    command = ['sh', 'my sim.sh', '{n}', '{seed}']\nvariables = [{ name = 'n', type = 'integer', min = 0, max = 9 }]\n";

#[test]
fn skipped_failures_are_listed_and_do_not_depend_on_the_protocol_or_on_batches() {
    let sandbox = flaky();
    sandbox.says(1, "run s.toml", &["no luck", "on_failure"]);
    let line = "run s.toml --set problem.on_failure=skip --set algorithm.samples=9 --set evaluation_samples=40 --out";
    sandbox.says(0, &format!("{line} o"), &["failed", "failures.csv", "no luck"]);
    sandbox.run(&format!("{line} jsonl {JSONL}"));
    assert!(all_tables(&sandbox, "jsonl").observations == all_tables(&sandbox, "o").observations);
    let rows = sandbox.rows("o/observations.csv");
    let failures = sandbox.rows("o/failures.csv");
    let fails = |row: &&crate::support::Row| row["n"] == "9" || number(row, "seed") % 5.0 == 0.0;
    assert!(rows.iter().all(|row| (row["status"] == "failed") == fails(&row)));
    assert!(failures.iter().all(|row| row["stderr"] == format!("'=no luck {}", row["seed"])));
    let problem = &sandbox.json("o/summary.json")["problems"][0];
    assert!(
        problem["failures"] == failures.len()
            && failures.len() == rows.iter().filter(fails).count()
    );
    let confirming = &rows[rows.len() - 40..];
    let values: Vec<f64> =
        confirming.iter().filter(|row| !fails(row)).map(|row| number(row, "value")).collect();
    assert_eq!(problem["best"]["failure_rate"], (40 - values.len()) as f64 / 40.0);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    assert!((problem["best"]["value"].as_f64().unwrap() - mean).abs() < 1e-12 && values.len() < 40);
}

#[test]
fn every_algorithm_goes_on_past_failures_within_its_budget() {
    let sandbox = flaky();
    let algorithms = [
        "kind = 'auto'",
        "kind = 'auto'\nlabel = 'from a failing start'\nstart = 9",
        "kind = 'random-search'\nsamples = { initial = 2 }",
        "kind = 'annealing'\ntemperature = 1\nsampling = 'cumulative'",
        "kind = 'mcmc'\nj = 6\nrange = [0, 40]",
        "kind = 'uniform-sampling'\npoints = 20\nsamples = 4",
    ];
    sandbox.write(
        "s.toml",
        format!(
            "{AUTO}on_failure = 'skip'\n[[algorithm]]\n{}",
            algorithms.join("\n[[algorithm]]\n")
        ),
    );
    sandbox.run("run s.toml --out o");
    for end in sandbox.rows("o/final.csv") {
        assert!(end["x"] != "9" && end["x"] != "3" && number(&end, "observations") <= 200.0);
        assert!(end["x"] == "4" || !["auto", "from a failing start"].contains(&&*end["algorithm"]));
    }
}

#[test]
fn one_failure_does_not_rule_a_point_out() {
    let sandbox = with(&format!("[ $1 = 4 ] && [ $(($2 % 2)) = 0 ] && exit 1\n{SOUND}"));
    sandbox.write("s.toml", format!("{AUTO}on_failure = 'skip'"));
    sandbox.run("run s.toml --out o --replications 8");
    assert!(sandbox.rows("o/final.csv").iter().all(|end| end["x"] == "4"));
    let rows = sandbox.rows("o/observations.csv");
    let first_at_best =
        |r: u32| rows.iter().find(|row| row["replication"] == r.to_string() && row["n"] == "4");
    assert!((1..=8).any(|r| first_at_best(r).unwrap()["status"] == "failed"));
}

#[test]
fn a_number_stands_in_and_a_resume_replays_failures_as_first_treated() {
    let sandbox = flaky();
    sandbox.run("run s.toml --out o --set problem.on_failure=1000 --replications 1");
    let resume = "run s.toml --out o --set problem.on_failure=skip --resume";
    sandbox.says(0, resume, &["may mix two objectives"]);
    assert_eq!(repeats(&take_calls(&sandbox)), 1);
    let rows = sandbox.rows("o/observations.csv");
    for (replication, value) in [("1", "1000"), ("2", "")] {
        let mut failed = rows
            .iter()
            .filter(|row| row["status"] == "failed" && row["replication"] == replication)
            .peekable();
        assert!(failed.peek().is_some() && failed.all(|row| row["value"] == value));
    }
    sandbox.says(2, "run s.toml --set problem.on_failure=ignore", &["\"skip\""]);
}

#[test]
fn a_run_with_only_failures_stops_and_tries_them_again_once_fixed() {
    let sandbox = with("echo $1 $2 >> calls; echo no licence >&2; exit 1");
    let line = "run s.toml --set problem.on_failure=skip --threads 1 --resume --out";
    sandbox.says(1, &format!("{line} o"), &["all 20 calls", "no licence"]);
    assert_eq!((take_calls(&sandbox).len(), sandbox.rows("o/failures.csv").len()), (20, 20));
    sandbox.write("my sim.sh", SOUND);
    for out in ["o", "whole"] {
        sandbox.run(&format!("{line} {out}"));
    }
    assert!(all_tables(&sandbox, "o").observations == all_tables(&sandbox, "whole").observations);
    assert!(!sandbox.path("o/failures.csv").exists());
}

#[test]
fn a_failure_that_stops_the_run_lets_the_calls_under_way_finish() {
    let script = "if [ ! -e fixed ]; then
        if mkdir first; then until [ -e second ]; do sleep 0.01; done; exit 1; fi
        touch second; sleep 0.5; fi";
    let sandbox = with(&format!("{script}\n{SOUND}"));
    sandbox.says(1, "run s.toml --out o --threads 2", &["--resume"]);
    let rows = sandbox.rows("o/observations.csv");
    assert!(!rows.is_empty() && rows.iter().all(|row| row["seed"] == rows[0]["seed"]));
    sandbox.write("fixed", "");
    sandbox.run("run s.toml --out o --threads 1 --resume");
    assert_eq!(repeats(&take_calls(&sandbox)), 1);
}

#[test]
fn only_deterministic_makes_one_observation_the_exact_value() {
    let sandbox = with("echo $1 >> calls; echo $(( ($1 - 4) * ($1 - 4) + 1 ))");
    sandbox.write("s.toml", AUTO);
    sandbox.says(0, "run s.toml --out noisy", &["deterministic = true"]);
    assert!(sandbox.rows("noisy/final.csv").iter().all(|end| end["stop_reason"] == "budget"));
    take_calls(&sandbox);
    let (stdout, stderr) = sandbox.expect(0, "run s.toml --out o --set problem.deterministic=true");
    assert!(stdout.contains("value: 1 (exact)") && stderr.is_empty(), "{stdout}{stderr}");
    let calls = take_calls(&sandbox);
    assert_eq!(
        (calls.len(), repeats(&calls), sandbox.rows("o/observations.csv").len()),
        (11, 1, 20)
    );
}

#[test]
fn a_number_stands_in_under_constraints_on_outputs_too() {
    // The cheapest n that waits no more than 30 is 33, and the start lies where every call fails.
    let script = "[ $0 -gt 60 -o $(($1 % 7)) = 0 ] && exit 1; echo cost=$0; echo wait=$((60 - $0 + $1 % 7 - 1))";
    let sandbox = Sandbox::new(&format!(
        "budget = 150\n[problem]\nkind = 'command'\ncommand = ['sh', '-c', '{script}', '{{n}}', '{{seed}}']\n\
         variables = [{{ name = 'n', type = 'integer', min = 0, max = 200 }}]\noutputs = ['cost', 'wait']\n\
         constraints = ['wait <= 30']\non_failure = 100\n[algorithm]\nkind = 'auto'\nstart = 150"
    ));
    for parallel in [1, 4] {
        sandbox.run(&format!("optimize s.toml --out o --overwrite --set parallel={parallel}"));
        let answer = sandbox.json("o/summary.json")["problems"][0]["best"]["x"]["n"].as_u64();
        assert!((33..=60).contains(&answer.unwrap()), "{answer:?}");
    }
}
