//! Goals that are formulas of statistics.

use serde_json::Value;

use crate::support::{Sandbox, number};

/// The wait is exponential, with a mean of 60 / a.
fn spec(goal: &str) -> String {
    format!(
        r#"budget = 4000
        [problem]
        kind = "formula"
        variables = [{{ name = "a", min = 1, max = 40 }}]
        let = ["cost = a", "wait = exponential(60 / a)", "calls = poisson(20)", "late = poisson(2 * wait / 60)"]
        outputs = ["cost", "wait", "calls", "late"]
        {goal}"#
    )
}

fn ends(found: &Value) -> [f64; 2] {
    ["low", "high"].map(|key| found[key].as_f64().unwrap())
}

#[test]
fn each_statistic_has_its_known_value() {
    let sandbox = Sandbox::new(&spec(
        r#"[problem.measures]
        mean = "mean(wait)"
        sd = "sd(wait)"
        quantile = "quantile(wait, 0.9)"
        cvar = "cvar(wait, 0.9)"
        low_tail = "-cvar(-wait, 0.5)"
        ratio = "mean(late) / mean(calls)"
        given = "prob(wait > 12) / prob(wait > 6)"
        added = "cost + mean + 2 * sd""#,
    ));
    let found = sandbox.ask("eval s.toml --x 10 --samples 200000")["measures"].take();
    let (ln_2, ln_10) = (std::f64::consts::LN_2, std::f64::consts::LN_10);
    for (name, truth) in [
        ("mean", 6.0),
        ("sd", 6.0),
        ("quantile", 6.0 * ln_10),
        ("cvar", 6.0 * ln_10 + 6.0),
        ("low_tail", 6.0 * (1.0 - ln_2)),
        ("ratio", 0.01),
        ("given", 1.0 / std::f64::consts::E),
        ("added", 28.0),
    ] {
        // An interval is about four standard errors wide.
        let [low, high] = ends(&found[name]);
        let miss = (found[name]["mean"].as_f64().unwrap() - truth).abs();
        assert!(miss < high - low && high - low < 0.03 * truth, "{name}: {}", found[name]);
    }
}

#[test]
fn a_sum_of_means_is_searched_as_the_mean_that_it_is() {
    let [plain, written] = ["cost + 2 * wait", "mean(cost) + 2 * mean(wait)"].map(|objective| {
        let sandbox = Sandbox::new(&spec(&format!("objective = \"{objective}\"")));
        sandbox.run("optimize s.toml --budget 200 --out out");
        sandbox.run("check s.toml --set algorithm.kind=random-search");
        (sandbox.read("out/observations.csv"), sandbox.best("out"))
    });
    assert!(plain == written && plain.1.get("measures").is_none());
}

#[test]
fn a_bound_on_a_quantile_is_met_and_shows_its_side() {
    // It holds from a = 6 ln 10, which is 13.8.
    let sandbox = Sandbox::new(&spec("constraints = [\"10 >= quantile(wait, 0.9)\"]"));
    let printed = sandbox.run("optimize s.toml --budget 20000 --out out");
    let best = sandbox.best("out");
    assert!((13.8..17.0).contains(&best["x"]["a"].as_f64().unwrap()), "{printed}");
    let bound = &best["constraints"][0];
    let [side, slack] = ["side_high", "low"].map(|key| bound[key].as_f64().unwrap());
    assert!((side + slack - 10.0).abs() < 1e-9 && printed.contains("\n  quantile(wait, 0.9): "));
}

#[test]
fn a_part_of_a_whole_is_shown_as_a_percentage() {
    let measures = r#"measures = { share = "mean(min(late, calls)) / mean(calls)", each = "mean(wait) / mean(calls + 100)" }"#;
    let printed = Sandbox::new(&spec(measures)).run("eval s.toml --x 1 --samples 2000");
    let line = |name: &str| printed.lines().find(|line| line.trim().starts_with(name)).unwrap();
    assert!(line("share: ").contains("% [") && !line("each: ").contains('%'), "{printed}");
}

#[test]
fn the_tail_and_not_the_mean_is_made_least_and_the_gain_is_paired() {
    // The mean is least at 7.7. The tail is a + 198.2 / a, and least at 14.1.
    let sandbox = Sandbox::new(&spec("objective = \"cost + cvar(wait, 0.9)\"\nbaseline = 5"));
    sandbox.run("optimize s.toml --out out");
    let best = sandbox.best("out");
    let value = |a: f64| a + 60.0 * (1.0 + std::f64::consts::LN_10) / a;
    let found = value(best["x"]["a"].as_f64().unwrap());
    assert!(found < 1.03 * value(14.1), "{best}");
    let [gain, low, high] =
        ["gain", "gain_low", "gain_high"].map(|key| best["baseline"][key].as_f64().unwrap());
    let [own_low, own_high] = ends(&best["baseline"]);
    assert!(low > 0.0 && (gain - (value(5.0) - found)).abs() < high - low);
    assert!(high - low < 0.8 * (own_high - own_low));
    assert!(sandbox.read("out/report.html").contains("No leeway is stated"));
}

#[test]
fn every_kind_of_search_goes_by_the_statistic() {
    // By its mean, the best is the first. By its spread, the last.
    for (variables, pick) in [
        (r#"{ name = "a", type = "choice", values = [1, 2, 3, 4] }"#, "a"),
        (r#"{ name = "p", type = "permutation", size = 8 }"#, "min(p[1], 4)"),
    ] {
        let sandbox = Sandbox::new(&format!(
            "budget = 6000\n[problem]\nkind = 'formula'\nvariables = [{variables}]\n\
             let = ['a2 = {pick}', 'y = normal(a2, 5 - a2)']\noutputs = ['y', 'a2']\nobjective = 'mean(y) + 3 * sd(y)'"
        ));
        sandbox.run("optimize s.toml --out out");
        assert_eq!(sandbox.best("out")["outputs"]["a2"]["mean"], 4.0, "{variables}");
    }
}

#[test]
fn too_few_runs_give_no_interval_and_check_says_how_many_would() {
    let sandbox = Sandbox::new(&spec("objective = \"cvar(wait, 0.99)\""));
    let (printed, warned) = sandbox.expect(0, "check s.toml --set budget=1000");
    assert!(
        printed.contains("tail of 1% of runs, so its interval takes at least 500 observations")
    );
    assert!(warned.contains("a confirmation of 200 gives the objective no interval"));
    let (printed, warned) = sandbox.expect(0, "optimize s.toml --budget 1000 --out out");
    assert!(printed.contains("NOT CONFIRMED") && warned.contains("to at least 500"));
    let best = sandbox.best("out");
    assert!(best["low"].is_null() && best["confirmed"] == false);
    // Both confirmations are pooled.
    sandbox.run("optimize s.toml --budget 3000 --out out --resume");
    assert!(sandbox.best("out")["samples"].as_u64() >= Some(200));
}

#[test]
fn a_ratio_whose_divisor_may_be_zero_has_no_interval_and_one_of_zeros_no_value() {
    let sandbox = Sandbox::new(&spec("objective = \"mean(calls) / mean(wait - 6)\""));
    assert!(sandbox.ask("eval s.toml --x 10 --samples 100")["low"].is_null());
    let undefined = "--set 'problem.objective=\"mean(late > 99) / mean(calls > 99)\"'";
    for command in ["eval s.toml --x 10", "optimize s.toml --out out", "run s.toml --out all"] {
        sandbox.says(1, &format!("{command} {undefined}"), &["the objective has no value"]);
    }
}

#[test]
fn what_cannot_be_done_is_refused_with_its_cure() {
    let select = "\n[algorithm]\nkind = \"select\"\nindifference = 1";
    for (goal, words) in [
        (
            "objective = \"cost^2 + late / mean(calls)\"",
            "write \"cost^2 + mean(late) / mean(calls)\"",
        ),
        ("constraints = [\"wait * sd(wait) <= 3\"]", "write \"mean(wait) * sd(wait) <= 3\""),
        ("objective = \"sd(wait - mean(wait))\"", "inside another"),
        ("objective = \"quantile(wait, 95)\"", "quantile(output, 0.95)"),
        ("objective = \"cvar(wait, a / 40)\"", "a fixed share"),
        ("measures = { wait = \"sd(wait)\" }", "cannot name a measure"),
        ("objective = \"sd(wait)\"\n[algorithm]\nkind = \"random-search\"", "use kind = \"auto\""),
        ("[algorithm]\nkind = \"annealing\"\ntemperature = \"mean(k)\"", "taken over runs"),
    ] {
        Sandbox::new(&spec(goal)).says(2, "check s.toml", &[words]);
    }
    let designs = spec(&format!("objective = \"cvar(wait, 0.9)\"{select}"))
        .replace("min = 1,", "type = 'integer', min = 1,");
    Sandbox::new(&designs).says(2, "check s.toml", &["`select` compares means", "`measures`"]);
    Sandbox::new(&spec("")).says(
        2,
        "eval s.toml --x 3 --samples 1e10 --set 'problem.objective=\"sd(wait)\"'",
        &["too large to take statistics of"],
    );
}

#[test]
fn run_judges_by_the_statistic_on_any_number_of_threads() {
    let sandbox = Sandbox::new(&spec("objective = \"cost + quantile(wait, 0.9)\""));
    for threads in [1, 3] {
        sandbox.run(&format!("run s.toml --replications 3 --set budget=600 --set evaluation_samples=5000 --threads {threads} --out {threads}"));
    }
    assert_eq!(sandbox.tables("1"), sandbox.tables("3"));
    for row in sandbox.rows("1/final.csv") {
        let a = number(&row, "x");
        let miss = number(&row, "value") - (a + 60.0 / a * std::f64::consts::LN_10);
        assert!(miss.abs() < 4.0 * number(&row, "value_se"), "{row:?}");
    }
}

#[test]
fn the_template_of_a_risk_averse_plan_beats_its_baseline() {
    let sandbox = Sandbox::new("");
    sandbox.run("init risk");
    let printed = sandbox.run("optimize risk.toml");
    assert!(printed.contains("meets its constraint, and beats the baseline"), "{printed}");
}

#[cfg(unix)]
#[test]
fn a_simulator_that_fails_now_and_then_has_the_statistics_of_its_other_runs() {
    let sandbox = Sandbox::new(
        r#"budget = 700
        parallel = 4
        [problem]
        kind = "command"
        command = ["sh", "-c", "[ $(({seed} % 7)) != 0 ] && echo $(({seed} % 1000 * {a} + 3000 / {a}))"]
        variables = [{ name = "a", type = "integer", min = 1, max = 9 }]
        outputs = ["y"]
        objective = "quantile(y + 1, 0.75)"
        on_failure = "skip"
        baseline = 9"#,
    );
    sandbox.run("optimize s.toml --out out --threads 2");
    let best = sandbox.best("out");
    let rows = sandbox.rows("out/observations.csv");
    let own = rows
        .iter()
        .filter(|row| row["purpose"] == "judging" && row["a"] == "2" && row["status"] == "ok");
    let mut values: Vec<f64> = own.map(|row| number(row, "y") + 1.0).collect();
    values.sort_by(f64::total_cmp);
    assert_eq!(best["value"], values[(3 * values.len()).div_ceil(4) - 1], "{best}");
    assert!(best["baseline"]["gain_low"].as_f64() > Some(0.0));
    // The same calls serve another statistic.
    sandbox.run(
        "optimize s.toml --out again --reuse out --budget 400 --set 'problem.objective=\"sd(y)\"'",
    );
    assert_eq!(sandbox.best("again")["x"]["a"], 1);
    sandbox.says(2, "check s.toml --set problem.on_failure=99", &["no mean of runs", "\"skip\""]);
}
