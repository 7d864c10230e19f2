//! Several outputs, constraints on their means, and the baseline.

use sa_exp::{Batch, Experiment, Fault, Problem, Space, Variable};
use serde_json::{Value, json};

use crate::spaces::{best, formula};
use crate::support::{agrees, number};

const SHOP: &str = "let = ['cost = 2 * x + normal(0, 1)', 'value = x', 'wait = exponential(10 / x)']\noutputs = ['cost', 'wait', 'value']\n";
const X: &str = "{ name = 'x', min = 1, max = 20 }";

fn float(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn eval_gives_each_output_and_constraint_an_interval_and_a_verdict() {
    let constraints = "constraints = ['0.5 <= wait <= 2', 'wait < 1', 'prob(wait > 1000) <= 0.05', 'x <= 15', 'cost <= x']";
    let sandbox = formula(9, X, &format!("{SHOP}objective = 'cost + 3 * wait'\n{constraints}"));
    let found = sandbox.ask("eval s.toml --x 10 --samples 400");
    let near = |mean: &Value, exact: f64, sd: f64| (float(mean) - exact).abs() < 4.0 * sd / 20.0;
    assert!(
        near(&found["mean"], 23.0, 10f64.sqrt())
            && near(&found["outputs"]["cost"]["mean"], 20.0, 1.0)
    );
    assert_eq!(found["outputs"]["value"], json!({ "mean": 10.0, "low": 10.0, "high": 10.0 }));
    let constraints = found["constraints"].as_array().unwrap();
    let listed: Vec<String> = constraints
        .iter()
        .map(|c| format!("{} {}", c["text"], c["verdict"]).replace('"', ""))
        .collect();
    let expected = [
        "0.5 <= wait met",
        "wait <= 2 met",
        "wait < 1 unsure",
        "prob(wait > 1000) <= 0.05 met",
        "cost <= x violated",
    ];
    assert_eq!(listed, expected);
    let wait = &found["outputs"]["wait"];
    assert!((float(&constraints[1]["low"]) - (2.0 - float(&wait["high"]))).abs() < 1e-12);
    // Wilson's upper end for none of 400 is 3.8415 / 403.8415.
    assert!((float(&constraints[3]["low"]) - (0.05 - 0.009_512_3)).abs() < 1e-6);
    let printed = sandbox.run("eval s.toml --x 10 --samples 20");
    assert!(
        printed.starts_with(
            "NOT CONFIRMED: this solution violates `cost <= x`, and is not shown to meet"
        ),
        "{printed}"
    );
    assert!(printed.contains("prob(wait > 1000) <= 0.05: unsure"), "{printed}");
}

#[test]
fn a_constraint_on_its_boundary_is_called_met_one_time_in_forty() {
    const TRIALS: usize = 1000;
    let outputs: Vec<String> = (0..TRIALS).map(|at| format!("y{at}")).collect();
    let each = |write: &dyn Fn(&String) -> String| outputs.iter().map(write).collect::<Vec<_>>();
    let lets = each(&|y| format!("{y} = normal(3, 2)"));
    let constraints = each(&|y| format!("{y} >= 3"));
    let sandbox = formula(
        9,
        X,
        &format!("let = {lets:?}\noutputs = {outputs:?}\nconstraints = {constraints:?}"),
    );
    let found = sandbox.ask("eval s.toml --x 1 --samples 12");
    let share = |test: &dyn Fn(&Value) -> bool| {
        found["constraints"].as_array().unwrap().iter().filter(|c| test(c)).count() as f64
            / TRIALS as f64
    };
    let is_right = |share| agrees(share, TRIALS as f64, 0.025, f64::INFINITY);
    assert!(
        is_right(share(&|c| c["verdict"] == "met"))
            && is_right(share(&|c| c["verdict"] == "violated"))
    );
    assert!(!is_right(share(&|c| float(&c["slack"]) >= 0.0)));
}

#[test]
fn an_output_that_is_always_1_is_not_taken_for_certain() {
    let sandbox = formula(
        9,
        X,
        "let = ['ok = bernoulli(0.9999)']\noutputs = ['ok']\nconstraints = ['ok >= 0.95']",
    );
    let verdict = |samples| {
        sandbox.ask(&format!("eval s.toml --x 1 --samples {samples}"))["constraints"][0]["verdict"]
            .clone()
    };
    assert_eq!([verdict(72), verdict(73)], ["unsure", "met"]);
}

#[test]
fn a_rare_event_that_was_not_seen_is_allowed_for_however_it_is_written() {
    let constraints = [
        "prob(u > 2) + prob(u < 0) <= 0.001",
        "prob(u > 2) / 2 * x <= 0.001 * u",
        "100 * (u > 2) <= 0.1",
        "if(u > 2, 9, 0) <= 0.1",
    ];
    let sandbox = formula(
        9,
        X,
        &format!("let = ['u = uniform(0, 1)']\noutputs = ['u']\nconstraints = {constraints:?}"),
    );
    let found = sandbox.ask("eval s.toml --x 6 --samples 96");
    // Wilson's upper end for none of 96 is 0.0385.
    for (constraint, jump) in
        found["constraints"].as_array().unwrap().iter().zip([2.0, 3.0, 100.0, 9.0])
    {
        let allowed = (float(&constraint["slack"]) - float(&constraint["low"])) / jump;
        assert!(
            constraint["verdict"] == "unsure" && (allowed - 0.0385).abs() < 1e-4,
            "{constraint}"
        );
    }
}

#[test]
fn auto_ends_just_inside_the_constraints_and_the_budget_covers_the_baseline() {
    // The mean wait is 2 at x = 5, and the chance of over 6 is 5% at x = 4.99.
    for constraint in ["wait <= 2", "prob(wait > 6) <= 0.05"] {
        let sandbox = formula(
            8000,
            X,
            &format!("{SHOP}constraints = ['{constraint}']\nbaseline = {{ x = 12 }}"),
        );
        let printed = sandbox.run("optimize s.toml --out o");
        let best = best(&sandbox, "o");
        let rows = sandbox.rows("o/observations.csv");
        let x = float(&best["x"]["x"]);
        assert!((5.0..8.0).contains(&x), "{constraint}: {x}");
        assert!(
            printed.contains("gain over the baseline: ") && printed.contains("  wait: "),
            "{printed}"
        );
        let judging = |at: f64| {
            rows.iter().filter(move |row| row["purpose"] == "judging" && number(row, "x") == at)
        };
        assert!(rows.len() <= 8000 && rows[0]["x"] == "12" && judging(x).count() == 800);
        assert!(judging(x).zip(judging(12.0)).all(|(ours, theirs)| ours["seed"] == theirs["seed"]));
        let mean = judging(x).map(|row| number(row, "wait")).sum::<f64>() / 800.0;
        assert!((mean - float(&best["outputs"]["wait"]["mean"])).abs() < 1e-9);
        assert!(
            rows.iter().all(|row| row["value"] == row["cost"] && row["output.value"] == row["x"])
        );
        // The noise of the cost cancels in every pair, which an unpaired interval would not show.
        let baseline = &best["baseline"];
        assert!(
            ["gain", "gain_low", "gain_high"]
                .iter()
                .all(|key| (float(&baseline[key]) - 2.0 * (12.0 - x)).abs() < 1e-9)
        );
        assert!(
            float(&baseline["high"]) - float(&baseline["low"]) > 0.1
                && baseline["x"] == json!({ "x": 12.0 })
        );
        let before = sandbox.tables("o");
        sandbox.run("report o");
        assert_eq!(sandbox.tables("o"), before);
        sandbox.run("optimize s.toml --out o --resume --budget 12000");
        assert!((5.0..8.0).contains(&float(&self::best(&sandbox, "o")["x"]["x"])));
    }
}

#[test]
fn a_gain_is_positive_when_the_answer_is_better_and_exact_when_the_values_are() {
    let sandbox = formula(
        300,
        "{ name = 'n', type = 'integer', min = 0, max = 9 }",
        "objective = 'n'\nsense = 'max'\nbaseline = 4",
    );
    for command in ["optimize", "run"] {
        sandbox.run(&format!("{command} s.toml --out o --overwrite"));
        let baseline = &best(&sandbox, "o")["baseline"];
        assert_eq!(
            [&baseline["value"], &baseline["gain_low"], &baseline["gain_high"]],
            [4.0, 5.0, 5.0]
        );
    }
    let noisy =
        "optimize s.toml --set \"problem.objective=n + normal(0, 1)\" --set evaluation_samples=150";
    sandbox.says(2, noisy, &["takes 300 for the answer and the baseline"]);
}

#[test]
fn an_answer_that_cannot_be_confirmed_says_so_first() {
    let sandbox = formula(600, X, &format!("{SHOP}constraints = ['wait <= 0.1']"));
    let (printed, warned) = sandbox.expect(0, "optimize s.toml --out o");
    assert!(
        printed
            .contains("\nNOT CONFIRMED: the best solution violates `wait <= 0.1`.\nBest solution"),
        "{printed}"
    );
    assert!(warned.starts_with("warning: formula: the best solution violates"), "{warned}");
    assert!(
        float(&best(&sandbox, "o")["x"]["x"]) > 15.0
            && sandbox.read("o/report.html").contains("Not confirmed")
    );
    assert_eq!(sandbox.rows("o/final.csv")[0]["feasible"], "false");
    let rare = "check s.toml --set \"problem.constraints=['prob(wait > 9) <= 0.01']\"";
    sandbox.says(0, rare, &["120 observations is too small", "at least 381"]);
}

#[test]
fn run_marks_feasible_replications_and_picks_one_of_them_also_after_a_merge() {
    for noise in ["0", "normal(0, 0.1)"] {
        let sandbox = formula(
            2,
            "{ name = 'x', min = 0, max = 1 }",
            &format!(
                "let = ['y = x + {noise}']\noutputs = ['y']\nobjective = 'x'\nconstraints = ['y >= 0.6']"
            ),
        );
        sandbox.says(
            0,
            "run s.toml --out o --replications 30",
            &["held-out means break a constraint"],
        );
        let rows = sandbox.rows("o/final.csv");
        assert!(sandbox.read("o/final.csv").contains("stop_reason,feasible\n"));
        let is_clear = |row: &&crate::support::Row| (number(row, "x") - 0.6).abs() > 0.03;
        assert!(
            rows.iter()
                .filter(is_clear)
                .all(|row| (row["feasible"] == "true") == (number(row, "x") > 0.6))
        );
        assert!((0.6..0.7).contains(&float(&best(&sandbox, "o")["value"])));
        for shard in ["0/2", "1/2"] {
            sandbox.run(&format!("run s.toml --out parts --replications 30 --shard {shard}"));
        }
        sandbox.run("merge parts");
        assert_eq!(sandbox.tables("parts"), sandbox.tables("o"));
    }
}

#[test]
fn what_would_give_a_wrong_mean_is_refused() {
    for (setting, words) in [
        ("constraints = ['wait == 2']", "plain inequality"),
        ("constraints = ['wait <= 2 or cost <= 9']", "plain inequality"),
        ("constraints = ['prob(wait > 2) * cost <= 0.1']", "can only be added"),
        ("objective = 'sqrt(wait + prob(wait > 2))'", "can only be added"),
        ("constraints = ['prob(wait) <= 0.1']", "prob(a comparison)"),
        ("constraints = ['wiat <= 2']", "did you mean `wait`"),
        ("constraints = ['wait <= 2']\n[algorithm]\nkind = 'random-search'", "use kind = \"auto\""),
    ] {
        formula(9, X, &format!("{SHOP}{setting}")).says(2, "check s.toml", &[words, "s.toml:"]);
    }
    formula(9, X, "let = ['cost = x']\noutputs = ['cots']").says(
        2,
        "check s.toml",
        &["no `let` defines", "`cost`"],
    );
    formula(9, X, "let = ['a = x', 'b = ln(-x)']\noutputs = ['a', 'b']").says(
        1,
        "eval s.toml --x 1",
        &["the output `b` is NaN"],
    );
}

struct Shop(Space);

impl Problem for Shop {
    fn space(&self) -> &Space {
        &self.0
    }

    fn outputs(&self) -> Vec<String> {
        vec!["wait".into(), "cost".into()]
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        assert!(x[0] != 7.0);
        let (waits, costs) = out.split_at_mut(out.len() / 2);
        batch.uniform(0, waits);
        waits.iter_mut().for_each(|wait| *wait *= 20.0 / x[0]);
        costs.fill(2.0 * x[0]);
        Ok(())
    }
}

#[test]
fn a_problem_in_rust_has_outputs_and_constraints_too() {
    let shop = Shop(Space::new(vec![Variable::integer("staff", 1, 30)]).unwrap());
    let spec = "budget = 3000\nevaluation_samples = 2000\n[problem]\nobjective = 'cost + 1'\nconstraints = ['wait <= 1.5', 'staff != 7']";
    let out = tempfile::tempdir().unwrap();
    let best = Experiment::with_problem(shop, spec).unwrap().run(&out).unwrap().remove(0);
    assert!(
        best.meets_constraints && best.x == [8.0] && best.value == 17.0 && best.outputs[1] == 16.0,
        "{best:?}"
    );
}
