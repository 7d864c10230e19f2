//! Bad input exits 2 before any work, and says where, what and how to fix it.

use crate::support::Sandbox;

const MM1: &str = "kind = 'mm1'";
const STEADY: &str = "kind = 'mm1'\nsetting = 'steady-state'";
const TEN: &str = "iterations = 10";

#[test]
fn bad_specs_name_the_file_the_line_and_the_cure() {
    let annealing = |more: &str| format!("kind = 'annealing'\ntemperature = 1\n{more}");
    let formula = |more: &str| {
        format!("kind = 'formula'\nvariables = [{{ name = 'x', min = 0, max = 1 }}]\n{more}")
    };
    let many = format!("{:?}", (1..=40).collect::<Vec<_>>());
    let cases: Vec<(&str, String, String, u32, &[&str])> = vec![
        ("iteration = 10", MM1.into(), annealing(""), 1, &["did you mean `iterations`"]),
        ("iterations = 0", MM1.into(), annealing(""), 1, &["from 1"]),
        ("replications = 0", MM1.into(), annealing(""), 1, &["from 1"]),
        ("seed = 1", MM1.into(), annealing(""), 4, &["`iterations`", "`budget`"]),
        (TEN, "kind = 'mm2'".into(), annealing(""), 3, &["did you mean `mm1`"]),
        (TEN, MM1.into(), "kind = 'anealing'".into(), 5, &["did you mean `annealing`"]),
        (
            TEN,
            MM1.into(),
            "kind = 'random-search'\ntemperature = 1".into(),
            6,
            &["has no key `temperature`", "`samples`"],
        ),
        (TEN, MM1.into(), "kind = 'auto'".into(), 4, &["needs a `budget`"]),
        (TEN, format!("{STEADY}\nrates = [2, 1]"), annealing(""), 5, &["above the arrival rate"]),
        (TEN, "kind = 'mm1'\nrates = 'none.csv'".into(), annealing(""), 4, &["cannot read"]),
        (TEN, MM1.into(), annealing("samples = '8 - k'"), 7, &["`samples` gives 0 at k = 8"]),
        (TEN, MM1.into(), annealing("samples = '2 + sqrt(4 - k)'"), 7, &["NaN at k = 5"]),
        (TEN, MM1.into(), annealing("samples = '2k'"), 7, &["2*k"]),
        (
            "iterations = 1e9",
            MM1.into(),
            "kind = 'annealing'\ntemperature = '1 - k/9e8'".into(),
            6,
            &["`temperature` gives -"],
        ),
        ("iterations = 100", MM1.into(), annealing("samples = '2^k'"), 7, &["at k = 40", "limit"]),
        (TEN, MM1.into(), annealing("[[problem]]"), 7, &["not valid TOML"]),
        (
            TEN,
            MM1.into(),
            annealing("sweep = { hold = [1, 1.0] }"),
            4,
            &["two algorithms have the label"],
        ),
        (
            TEN,
            MM1.into(),
            annealing(&format!("sweep = {{ hold = {many}, samples = {many} }}")),
            7,
            &["limit is 1000"],
        ),
        (
            TEN,
            MM1.into(),
            annealing("samples = { initial = 1 }"),
            7,
            &["t-test on one observation"],
        ),
        (TEN, STEADY.into(), annealing("samples = { initial = 5 }"), 8, &["correlated"]),
        (TEN, MM1.into(), annealing("stop = { window = 3 }"), 4, &["one observation"]),
        (TEN, MM1.into(), annealing("neighborhood = 'swap'"), 7, &["does not fit", "\"adjacent\""]),
        (
            TEN,
            MM1.into(),
            annealing("neighborhood = { graph = 'edges.csv' }"),
            7,
            &["not connected", "state = 3"],
        ),
        (TEN, MM1.into(), annealing("start = 51"), 7, &["from 1 to 50"]),
        (TEN, MM1.into(), "kind = 'mcmc'\nj = 3".into(), 4, &["needs `range`"]),
        (
            TEN,
            "kind = 'peaks'".into(),
            "kind = 'mcmc'\nj = '20 - k'".into(),
            6,
            &["falls from 19 to 18"],
        ),
        (TEN, formula("objective = 'x + y'"), annealing(""), 5, &["unknown name `y`"]),
        (
            TEN,
            formula("objective = 'x'\nconstraints = ['x*x == 1']"),
            annealing(""),
            6,
            &["equality"],
        ),
        (TEN, formula("objective = 'x + 1/k'"), annealing(""), 5, &["needs a `truth`"]),
        (
            "iterations = 1e9\ncheckpoints = 'all'",
            MM1.into(),
            annealing(""),
            2,
            &["rows in convergence.csv"],
        ),
    ];
    for (top, problem, algorithm, line, words) in cases {
        let sandbox =
            Sandbox::new(&format!("{top}\n[problem]\n{problem}\n[algorithm]\n{algorithm}\n"));
        sandbox.write("edges.csv", "1,2\n3,4\n");
        for command in ["check", "run"] {
            sandbox.says(
                2,
                &format!("{command} s.toml"),
                &[words, &[&format!("s.toml:{line}:"), "help:"]].concat(),
            );
        }
        assert!(!sandbox.path("results").exists());
    }
}

#[test]
fn bad_arguments_and_folders() {
    let sandbox = Sandbox::of("configs/smoke/mm1.toml");
    sandbox.says(2, "run s.toml --out s.toml/below", &["cannot write to the folder"]);
    sandbox.says(
        2,
        "run s.toml --set algorithm.temprature=1",
        &["command line", "did you mean `temperature`"],
    );
    sandbox.says(2, "run s.toml --shard 2/2", &["from 0 to N - 1"]);
    sandbox.says(2, "run s.toml --replications 0", &["from 1"]);
    sandbox.says(2, "eval s.toml --x 0", &["from 1 to 50"]);
    sandbox.says(2, "bounds --epsilon 0 --alpha 0.1 --sigma 0.9", &["above 0"]);
    sandbox.says(2, "report nowhere", &["manifest.json"]);
    sandbox.write("huge.toml", "#".repeat(3 << 20));
    sandbox.says(2, "check huge.toml", &["too large"]);
}

#[test]
fn no_feasible_point_and_a_nan_end_the_run_with_the_reason() {
    let sandbox = Sandbox::new(
        "budget = 99\n[problem]\nkind = 'formula'\nvariables = [{ name = 'x', min = 0, max = 1 }]\nobjective = 'ln(x - 0.5)'",
    );
    sandbox.says(1, "run s.toml", &["NaN at x = 0."]);
    sandbox.says(2, "run s.toml --set 'problem.constraints=[\"x > 2\"]'", &["no feasible point"]);
}
