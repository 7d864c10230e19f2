//! Several objectives.

use crate::support::{Row, Sandbox, number};

/// The mean wait is 60 / a + (b - 2)^2, so the front has b = 2.
fn spec(objectives: &str, more: &str) -> String {
    format!(
        r#"budget = 1800
        [problem]
        kind = "formula"
        variables = [{{ name = "a", min = 1, max = 40 }}, {{ name = "b", min = 0, max = 6 }}]
        let = ["cost = a", "wait = 60 / a + (b - 2)^2 + normal(0, 0.1 * b + 0.3)"]
        outputs = ["cost", "wait"]
        objectives = [{objectives}]
        {more}"#
    )
}

const BOTH: &str = r#"{ minimize = "cost", limit = 30 }, { minimize = "wait", limit = 20 }"#;

fn wait(row: &Row) -> f64 {
    let off = number(row, "b") - 2.0;
    60.0 / number(row, "a") + off * off
}

/// Of points in the order of their cost.
fn hypervolume(points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let add = |(sum, ceiling): (f64, f64), (cost, wait): (f64, f64)| {
        (sum + (30.0 - cost).max(0.0) * (ceiling - wait).max(0.0), ceiling.min(wait))
    };
    points.fold((0.0, 20.0), add).0
}

/// Its interval is about four standard errors wide.
fn is_near(row: &Row, objective: usize, truth: f64) -> bool {
    let [mean, low, high] =
        ["", "_low", "_high"].map(|end| number(row, &format!("objective_{objective}{end}")));
    (mean - truth).abs() <= high - low
}

#[test]
fn a_front_is_near_the_best_list_and_has_the_true_values() {
    let sandbox = Sandbox::new(&spec(BOTH, "baseline = [10, 4]"));
    let printed = sandbox.run("optimize s.toml --out out");
    let rows = sandbox.rows("out/front.csv");
    assert_eq!(rows.len(), 12);
    assert!(rows.is_sorted_by_key(|row| number(row, "objective_1")));
    assert!(rows.iter().all(|row| is_near(row, 1, number(row, "a")) && is_near(row, 2, wait(row))));
    // Twelve points at equal ratios from 3 to 30 are the best list. An even spacing misses over 2%.
    let of = |place: &dyn Fn(f64) -> f64| {
        hypervolume((1..=12).map(|at| place(f64::from(at) / 13.0)).map(|a| (a, 60.0 / a)))
    };
    let best = of(&|share| 3.0 * libm::pow(10.0, share));
    assert!(hypervolume(rows.iter().map(|row| (number(row, "a"), wait(row)))) > 0.98 * best);
    assert!(of(&|share| 3.0 + 27.0 * share) < 0.98 * best);
    // The baseline costs 10, and waits 10.
    for row in &rows {
        let is_better = number(row, "a") < 10.0 && wait(row) < 10.0;
        assert!(row["beats_baseline"] == "0" || is_better, "{row:?}");
    }
    assert!(rows.iter().any(|row| row["beats_baseline"] == "1"));
    assert!(
        printed.contains("the baseline on every count") && printed.contains("11 to 12"),
        "{printed}"
    );
    assert!(sandbox.read("out/plots/front.svg").contains("wait against cost"));
    let summary = sandbox.json("out/summary.json")["problems"][0].take();
    assert!(summary["best"].is_null() && summary["front"]["confirmed"] == true);
    assert!(summary["observations"].as_u64().unwrap() <= 1800);
}

#[test]
fn objectives_may_be_any_statistic_in_either_sense_under_constraints() {
    let objectives =
        r#"{ maximize = "-cost" }, { minimize = "quantile(wait, 0.75)" }, { maximize = "b" }"#;
    let sandbox = Sandbox::new(&spec(
        objectives,
        "constraints = [\"wait <= 9\", \"a <= 25\"]\nfront_size = 6",
    ));
    sandbox.run("optimize s.toml --budget 6000 --out out");
    let rows = sandbox.rows("out/front.csv");
    assert_eq!(rows.len(), 6);
    assert!(rows.is_sorted_by_key(|row| number(row, "a")));
    for row in &rows {
        assert!(is_near(row, 2, wait(row) + 0.6745 * (0.1 * number(row, "b") + 0.3)), "{row:?}");
        assert!(number(row, "a") <= 25.0 && (row["verdict"] != "met" || wait(row) <= 9.0));
    }
    assert!(rows.iter().filter(|row| row["verdict"] == "met").count() >= 4);
    for pair in ["1-2", "1-3", "2-3"] {
        assert!(sandbox.path(&format!("out/plots/front-{pair}.svg")).exists());
    }
}

#[test]
fn a_small_budget_lists_fewer_points_and_a_small_raise_keeps_them() {
    let sandbox = Sandbox::new(&spec(BOTH, ""));
    let points =
        || Vec::from_iter(sandbox.rows("out/front.csv").iter().map(|row| row["a"].clone()));
    sandbox.run("optimize s.toml --budget 90 --out out");
    let first = points();
    assert_eq!(first.len(), 6);
    assert!(
        sandbox
            .run("optimize s.toml --budget 110 --out out --resume")
            .contains("The earlier front stands")
    );
    assert_eq!(points(), first);
    sandbox.run("optimize s.toml --budget 400 --out out --resume");
    assert_eq!(points().len(), 12);
}

#[test]
fn a_front_that_is_out_of_reach_is_not_confirmed() {
    for (objectives, more, fault) in [
        (BOTH.replace("20", "1"), "", "within the limits"),
        (BOTH.into(), "constraints = [\"wait <= 1\"]", "is shown to meet the constraints"),
    ] {
        let sandbox = Sandbox::new(&spec(&objectives, more));
        let printed = sandbox.run("optimize s.toml --budget 150 --out out");
        assert!(printed.contains("NOT CONFIRMED") && printed.contains(fault), "{printed}");
        assert_eq!(sandbox.json("out/summary.json")["problems"][0]["front"]["confirmed"], false);
    }
}

#[test]
fn among_designs_it_lists_those_that_none_dominates() {
    let sandbox = Sandbox::new(
        r#"budget = 3000
        [problem]
        kind = "formula"
        alternatives = "d.csv"
        objectives = [{ minimize = "price" }, { maximize = "speed + normal(0, price / 20)" }]"#,
    );
    let design =
        |at: u32| format!("d{at},{},{}\n", 1 + at / 8, 3 * (at / 8) - 2 * (at % 8).min(at / 8));
    sandbox.write(
        "d.csv",
        "name,price,speed\n".to_owned() + &(56..120).map(design).collect::<String>(),
    );
    sandbox.run("optimize s.toml --out out");
    let rows = sandbox.rows("out/front.csv");
    let names: Vec<&str> = rows.iter().map(|row| &row["name"][..]).collect();
    assert_eq!(names, ["d56", "d64", "d72", "d80", "d88", "d96", "d104", "d112"]);
}

#[test]
fn a_permutation_reaches_both_ends_of_its_front() {
    let [up, down] = [[1, 2, 3, 4, 5, 6, 7, 8], [8, 7, 6, 5, 4, 3, 2, 1]].map(|order| {
        let terms = order.iter().zip(1..).map(|(item, at)| format!("abs(p[{at}] - {item})"));
        terms.collect::<Vec<_>>().join(" + ")
    });
    for noise in ["0", "normal(0, 0.5)"] {
        let sandbox = Sandbox::new(&format!(
            r#"budget = 30000
            [problem]
            kind = "formula"
            variables = [{{ name = "p", type = "permutation", size = 8 }}]
            let = ["up = {up}", "down = {down}"]
            objectives = [{{ minimize = "up + {noise}" }}, {{ minimize = "down + {noise}" }}]"#
        ));
        sandbox.run("optimize s.toml --out out");
        let rows = sandbox.rows("out/front.csv");
        assert!(rows.len() >= 8, "{rows:?}");
        for row in &rows {
            assert!(
                (number(row, "objective_1") + number(row, "objective_2") - 32.0).abs() < 1.0,
                "{row:?}"
            );
        }
        assert_eq!(
            [&rows[0]["p"], &rows[rows.len() - 1]["p"]],
            ["1 2 3 4 5 6 7 8", "8 7 6 5 4 3 2 1"]
        );
    }
}

#[test]
fn under_run_the_value_is_the_hypervolume_whatever_the_threads() {
    let sandbox = Sandbox::new(&spec(BOTH, "front_size = 5"));
    for threads in [1, 2] {
        sandbox.run(&format!(
            "run s.toml --set budget=40 --replications 3 --threads {threads} --out t{threads}"
        ));
    }
    assert_eq!(sandbox.read("t1/front.csv"), sandbox.read("t2/front.csv"));
    let rows = sandbox.rows("t1/front.csv");
    for last in sandbox.rows("t1/final.csv") {
        let own = rows.iter().filter(|row| row["replication"] == last["replication"]);
        assert_eq!(own.clone().count(), 5);
        let volume =
            hypervolume(own.map(|row| (number(row, "objective_1"), number(row, "objective_2"))));
        assert!((number(&last, "value") - volume).abs() < 1e-9 * volume);
    }
    assert_eq!(sandbox.json("t1/summary.json")["problems"][0]["sense"], "max");
    let before = sandbox.read("t1/front.csv");
    sandbox.run("report t1");
    assert_eq!(sandbox.read("t1/front.csv"), before);
}

#[cfg(unix)]
#[test]
fn a_users_list_is_judged_and_its_dominated_points_are_marked() {
    let list = r#"[{"a":10,"b":2},{"a":12,"b":5},{"a":10.001,"b":2.01},{"a":20,"b":2}]"#;
    let algorithm = "[algorithm]\nkind = \"command\"\ncommand = [\"sh\", \"a.sh\"]";
    let sandbox = Sandbox::new(
        &(spec(BOTH, algorithm).replace("normal(0, 0.1 * b + 0.3)", "b * normal(0, 1)")),
    );
    sandbox.write("a.sh", format!(
        "read first; echo \"$first\" > first.json; echo '{{\"observe\":[{{\"a\":6,\"b\":0}}]}}'; read reply; echo \"$reply\" > reply.json; echo '{{\"recommend\":{list}}}'"
    ));
    sandbox.run("optimize s.toml --out out");
    assert_eq!(sandbox.json("first.json")["objectives"][1]["limit"], 20.0);
    assert_eq!(sandbox.json("reply.json")["objectives"], serde_json::json!([[[6.0], [14.0]]]));
    let rows = sandbox.rows("out/front.csv");
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row["dominated_by"][..])), ["", "", "1", ""]);
    sandbox.says(
        1,
        "optimize s.toml --set problem.front_size=3 --out few",
        &["recommends 4 points"],
    );
}

#[cfg(unix)]
#[test]
fn the_calls_of_a_front_serve_one_objective_and_back() {
    let sandbox = Sandbox::new(
        r#"budget = 150
        parallel = 3
        [problem]
        kind = "command"
        command = ["sh", "-c", "[ {n} = 7 ] && echo infeasible || echo {n} $((600 / {n} + {seed} % 3))"]
        variables = [{ name = "n", type = "integer", min = 1, max = 30 }]
        outputs = ["cost", "wait"]
        objectives = [{ minimize = "cost" }, { minimize = "wait", limit = 130 }]"#,
    );
    sandbox.run("optimize s.toml --out front");
    assert!(
        sandbox
            .rows("front/front.csv")
            .iter()
            .all(|row| row["n"] != "7" && number(row, "n") >= 5.0)
    );
    let page = sandbox
        .read("front/report.html")
        .replace("&#39;", "'")
        .replace("&#34;", "\"")
        .replace("&#60;", "<");
    let offered = page.split("<pre>sa-exp ").nth(1).unwrap().split("</pre>").next().unwrap();
    assert!(sandbox.run(&format!("{offered} --out level")).contains("Reusing"), "{offered}");
    assert_eq!(sandbox.best("level")["constraints"].as_array().unwrap().len(), 1);
    assert!(sandbox.run("optimize s.toml --reuse level --out again").contains("The front:"));
}

#[test]
fn a_simulators_front_on_a_few_runs_warns_of_unseen_skew() {
    let sandbox = Sandbox::new(
        r#"[problem]
        kind = "command"
        command = ["sh", "-c", "echo {n} $((100 / {n} + {seed} % 7))"]
        variables = [{ name = "n", type = "integer", min = 1, max = 9 }]
        outputs = ["cost", "wait"]
        objectives = [{ minimize = "cost" }, { minimize = "wait" }]"#,
    );
    for (size, warns) in [(12, true), (2, false)] {
        let command =
            format!("optimize s.toml --budget 75 --overwrite --set problem.front_size={size}");
        assert_eq!(sandbox.expect(0, &command).1.contains("cannot show a skew"), warns);
    }
}

#[test]
fn what_cannot_have_several_objectives_says_so() {
    for (objectives, more, words) in [
        (r#"{ minimize = "cost" }"#, "", "a list of 2 to 4"),
        (r#""cost", "wait""#, "", "either `minimize` or `maximize`"),
        (r#"{ minimize = "cost" }, { minimise = "wait" }"#, "", "did you mean `minimize`"),
        (r#"{ minimize = "cost" }, { maximize = "cost" }"#, "", "listed twice"),
        (BOTH, "objective = \"cost\"", "cannot be used with `objectives`"),
        (BOTH, "front_size = 1", "front_size"),
        (
            BOTH,
            "[algorithm]\nkind = \"uniform-sampling\"\npoints = 3\nsamples = 2",
            "follows one objective",
        ),
    ] {
        Sandbox::new(&spec(objectives, more)).says(2, "check s.toml", &[words, "s.toml:"]);
    }
    let sandbox = Sandbox::new(&spec(r#"{ minimize = "cost" }, { minimize = "wait" }"#, ""));
    assert!(sandbox.run("check s.toml").contains("`run` needs a `limit`"));
    sandbox.says(2, "run s.toml", &["needs a `limit`", "s.toml:7"]);
}

#[test]
fn four_objectives_without_limits_each_have_their_best_end() {
    let sandbox = Sandbox::new(
        r#"budget = 300
        [problem]
        kind = "formula"
        variables = [{ name = "x", min = 0, max = 1 }, { name = "y", min = 0, max = 1 }]
        objectives = [{ minimize = "x + normal(0, 0.01)" }, { minimize = "1 - x + y" }, { maximize = "y" }, { minimize = "x * y" }]"#,
    );
    sandbox.run("optimize s.toml --out out");
    let rows = sandbox.rows("out/front.csv");
    for (x, y) in [(0.0, 1.0), (1.0, 0.0)] {
        let is_there =
            |row: &Row| (number(row, "x") - x).abs() + (number(row, "y") - y).abs() < 0.1;
        assert!(rows.iter().any(is_there), "{rows:?}");
    }
    assert!(sandbox.run("eval s.toml --x '0.5 1'").contains("objective 1 - x + y: 1.5"));
}

#[test]
fn objectives_that_do_not_conflict_leave_one_point() {
    let sandbox =
        Sandbox::new(&spec(r#"{ minimize = "a + wait" }, { minimize = "2 * (a + wait)" }"#, ""));
    assert!(sandbox.run("optimize s.toml --out out").contains("no trade-off"));
}
