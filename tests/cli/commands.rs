//! The smaller commands, and how `run` treats folders.

use std::process::Stdio;

use crate::support::Sandbox;

#[test]
fn check_forecasts_exactly_what_a_run_spends() {
    for spec in ["smoke/mm1", "templates/peaks"] {
        let sandbox = Sandbox::of(&format!("configs/{spec}.toml"));
        let forecast = sandbox.ask("check s.toml --replications 2");
        sandbox.run("run s.toml --out o --replications 2");
        let spent: f64 = sandbox
            .rows("o/final.csv")
            .iter()
            .map(|row| crate::support::number(row, "observations"))
            .sum();
        assert_eq!(forecast["observations"], spent);
    }
}

#[test]
fn check_tests_every_hypothesis_of_a_theorem() {
    let cooling = "kind = 'annealing'\ntemperature = '5/ln(k + 1)'\nrecommend = 'current'";
    for (problem, algorithm, verdict) in [
        ("kind = 'mm1'", "kind = 'annealing'\ntemperature = 1".into(), "holds"),
        (
            "kind = 'mm1'\nsetting = 'steady-state'",
            "kind = 'annealing'\ntemperature = 1".into(),
            "does not hold",
        ),
        (
            "kind = 'mm1'",
            "kind = 'annealing'\ntemperature = 1\nrecommend = 'most-visited'".into(),
            "does not hold",
        ),
        ("kind = 'mm1'", format!("{cooling}\nsamples = 'k^2.1'"), "cannot tell"),
        ("kind = 'mm1'", format!("{cooling}\nsamples = 'k^2'"), "does not hold"),
        ("kind = 'peaks'", format!("{cooling}\nsamples = 'k^3'"), "does not hold"),
        ("kind = 'tsp'", "kind = 'random-search'\nsamples = 'sqrt(k)'".into(), "holds"),
        (
            "kind = 'tsp'",
            "kind = 'random-search'\nsamples = '9 * ln(k + 1)'".into(),
            "does not hold",
        ),
        (
            "kind = 'tsp'",
            "kind = 'random-search'\nsamples = 'k'\nneighborhood = 'swap'".into(),
            "does not hold",
        ),
    ] {
        let check = Sandbox::new(&format!(
            "iterations = 9\n[problem]\n{problem}\n[algorithm]\n{algorithm}"
        ))
        .ask("check s.toml");
        assert_eq!(
            check["runs"][0]["conditions"].as_array().unwrap().last().unwrap()["verdict"],
            verdict,
            "{problem}\n{algorithm}"
        );
    }
}

#[test]
fn eval_agrees_with_the_exact_value() {
    for (problem, x, truth) in [
        ("kind = 'mm1'", "28", 0.980_000_006_8),
        ("kind = 'mm1'\nsetting = 'steady-state'", "28", 1.0),
        ("kind = 'mm1'\nrates = [3]\narrival_rate = 2\nsetting = 'steady-state'", "1", 1.0),
        ("kind = 'tsp'", "4 1 3 2 5 6", 36.0),
        (
            "kind = 'tsp'\ncosts = [[0, 1, 9], [9, 0, 2], [4, 9, 0]]\nnoise = { lognormal = 1 }",
            "1 2 3",
            7.0,
        ),
        ("kind = 'peaks'", "-0.0093176 1.581368", 1.0),
    ] {
        let value = Sandbox::new(&format!("[problem]\n{problem}"))
            .ask(&format!("eval s.toml --x '{x}' --samples 2e5"));
        let [mean, se, exact] = ["mean", "se", "truth"].map(|key| value[key].as_f64().unwrap());
        assert!(
            (exact - truth).abs() < 1e-9 && (mean - truth).abs() < 4.0 * se && se < 0.02,
            "{problem}: {value}"
        );
    }
}

#[test]
fn bounds_and_guarantees_agree() {
    let sandbox = Sandbox::new(
        "iterations = 1\n[problem]\nkind = 'peaks'\n[[algorithm]]\nkind = 'mcmc'\nguarantee = { epsilon = 0.01, alpha = 0.01, sigma = 0.99 }",
    );
    let bounds = sandbox.ask("bounds --epsilon 0.01 --alpha 0.01 --sigma 0.99");
    let settings = &sandbox.ask("check s.toml")["runs"][0]["settings"];
    assert_eq!((&settings["j"], &settings["delta"]), (&1540.into(), &bounds["delta"]));
    assert_eq!(bounds["j"], 1540);
    sandbox.says(0, "run s.toml", &["mixed"]);
    assert!(sandbox.run("bounds --epsilon 0.01 --alpha 0.01 --sigma 0.99").contains("10^1354."));

    // For U = x on [0, 1], the truth is epsilon + alpha.
    let line = sandbox.ask(
        "bounds --epsilon 0.1 --alpha 0.1 --sigma 0.99 --lipschitz 1 --dimension 1 --volume 1",
    );
    assert!((line["value_imprecision_box"].as_f64().unwrap() - 0.2).abs() < 1e-12);
    sandbox.write("u.toml", "[problem]\nkind = 'peaks'\n[algorithm]\nkind = 'uniform-sampling'\nguarantee = { epsilon = 0.1, alpha = 0.1, rho = 0.99 }");
    sandbox.run("run u.toml --out u");
    assert_eq!(sandbox.rows("u/final.csv")[0]["observations"], (51 * 4 * 497).to_string());
}

#[test]
fn templates_run_as_written_and_never_replace_a_file() {
    let sandbox = Sandbox::new("");
    for template in ["quickstart", "mm1", "tsp", "peaks", "formula"] {
        sandbox.run(&format!("init {template}"));
        assert!(
            sandbox.run(&format!("run {template}.toml --replications 2")).contains("Best solution")
        );
        sandbox.says(2, &format!("init {template}"), &["already exists"]);
    }
    sandbox.run("init python");
    assert!(sandbox.ask("check inventory.toml")["evaluation_observations"].as_f64().unwrap() > 0.0);
    assert!(sandbox.run("completions bash").contains("--overwrite"));
    let schema: serde_json::Value = serde_json::from_str(&sandbox.run("schema")).unwrap();
    assert_eq!(schema["definitions"]["algorithm"]["anyOf"][0]["properties"]["hold"]["default"], 1);
}

#[test]
fn folders_are_numbered_and_only_our_files_are_replaced() {
    let sandbox = Sandbox::of("configs/smoke/mm1.toml");
    sandbox.run("run s.toml --replications 2");
    sandbox.run("run s.toml --replications 2 --trace");
    sandbox.run("run s.toml --replications 3 --resume");
    assert_eq!(
        [sandbox.rows("results/s/final.csv").len(), sandbox.rows("results/s-2/final.csv").len()],
        [8, 12]
    );
    sandbox.says(2, "run s.toml --out results/s", &["--resume", "--overwrite"]);
    let mine = ["notes.txt", "plots/mine.svg", "journal/diary.txt"]
        .map(|name| format!("results/s-2/{name}"));
    mine.iter().for_each(|name| sandbox.write(name, "mine"));
    sandbox.run("run s.toml --out results/s-2 --overwrite --no-report --seed 5");
    assert!(mine.iter().all(|name| sandbox.read(name) == "mine"));
    for name in ["trace.csv", "report.html", "tables", "plots/ends.svg"] {
        assert!(!sandbox.path("results/s-2").join(name).exists(), "{name}");
    }
    sandbox.write("theirs/final.csv", "precious");
    sandbox.says(2, "run s.toml --out theirs --overwrite", &["did not write"]);
}

#[test]
fn a_closed_stdout_is_no_failure_and_a_pipe_gets_no_progress_bar() {
    let sandbox = Sandbox::of("configs/templates/mm1.toml");
    for line in ["schema", "check s.toml", "completions zsh", "run s.toml"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
}
