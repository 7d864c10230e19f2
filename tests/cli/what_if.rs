//! `what-if`.

use crate::support::{Row, Sandbox, number};

/// The wait is exponential, with a mean of 60 load / (staff[1] + staff[2]).
const SPEC: &str = r#"budget = 600
    [problem]
    kind = "formula"
    variables = [
      { name = "staff", type = "integer", size = 2, min = 1, max = 20, labels = ["day", "night"], unit = "people" },
      { name = "rule", type = "choice", values = ["a", "b c"] },
      { name = "load", value = 1 },
    ]
    let = ["cost = sum(staff)", "wait = 60 * load / sum(staff) * exponential(1)"]
    outputs = ["cost", "wait"]
    measures = { tail = "quantile(wait, 0.9)" }
    constraints = ["wait <= 8", "sum(staff) >= 4 * load"]
    baseline = { staff = [5, 5], rule = "a" }
    cases = { winter = { load = 2 } }"#;

fn find<'a>(rows: &'a [Row], [case, plan, measure]: [&str; 3]) -> &'a Row {
    rows.iter()
        .find(|row| row["case"] == case && row["plan"] == plan && row["measure"] == measure)
        .unwrap()
}

#[test]
fn every_plan_has_its_true_values_and_paired_differences_in_every_case() {
    let sandbox = Sandbox::new(SPEC);
    let found = sandbox
        .ask("what-if s.toml --x '3 3 a' --change 'staff[night] += 2' --samples 4000 --out out");
    let rows = sandbox.rows("out/what-if.csv");
    assert_eq!(found["rows"].as_array().unwrap().len(), rows.len());
    assert!(sandbox.read("out/what-if.csv").starts_with(
        "case,plan,measure,mean,low,high,difference,difference_low,difference_high,verdict\n"
    ));
    let more = "staff[night] += 2";
    for (case, load) in [("nominal", 1.0), ("winter", 2.0)] {
        for (measure, factor) in [("wait", 1.0), ("tail", std::f64::consts::LN_10)] {
            let row = find(&rows, [case, more, measure]);
            // An interval is about four standard errors wide.
            let width = number(row, "high") - number(row, "low");
            assert!((number(row, "mean") - 5.0 * load * factor).abs() < width, "{row:?}");
            let paired = number(row, "difference_high") - number(row, "difference_low");
            assert!((number(row, "difference") + load * factor).abs() < paired, "{row:?}");
            assert!(paired < 0.6 * width, "unpaired, it would be the wider: {row:?}");
        }
        assert_eq!(find(&rows, [case, more, "value"])["difference"], "2");
    }
    let verdict = |case, plan| &find(&rows, [case, plan, "wait <= 8"])["verdict"][..];
    assert_eq!(
        [verdict("nominal", "baseline"), verdict("nominal", "3 3 a"), verdict("winter", more)],
        ["met", "violated", "violated"]
    );
    assert_eq!(find(&rows, ["winter", "3 3 a", "value"])["verdict"], "infeasible");
    // The cases share their scenarios too.
    let [usual, winter] =
        ["nominal", "winter"].map(|case| number(find(&rows, [case, "baseline", "wait"]), "mean"));
    assert!((winter / usual - 2.0).abs() < 1e-9);
    assert!(
        sandbox.read("out/report.html").contains("winter: load = 2, where nominal has load = 1")
    );
}

#[test]
fn a_plan_beyond_an_objectives_limit_is_told_with_its_verdicts() {
    let objectives = r#"objectives = [{ minimize = "cost" }, { minimize = "wait", limit = 9 }]"#;
    let sandbox = Sandbox::new(&format!("{}\n{objectives}", SPEC.replace("<= 8", "<= 30")));
    // The mean waits are 6 and 12, and 3 and 6.
    let printed = sandbox.run("what-if s.toml --x '10 10 a' --out out");
    let met = "meets the constraints in every case";
    let beyond = "has an estimate beyond the limit on wait in winter";
    assert!(printed.contains(&format!("`baseline` {met}; {beyond}.")), "{printed}");
    assert!(printed.contains(&format!("`10 10 a` {met}.")), "{printed}");
}

#[test]
fn the_answer_comes_first_and_changes_are_of_it() {
    let sandbox = Sandbox::new(SPEC);
    sandbox.run("optimize s.toml --out plan");
    let found = sandbox
        .ask("what-if s.toml --from plan --change 'staff = 7 8; rule = \"b c\"' --change staff+=1");
    let plans = found["plans"].as_array().unwrap();
    assert_eq!(
        [&plans[0]["name"], &plans[1]["name"], &plans[2]["solution"]],
        ["answer", "baseline", "7 8 \"b c\" 1"]
    );
    assert_eq!(plans[0]["x"], sandbox.best("plan")["x"]);
    assert_eq!(plans[3]["x"]["staff"][1], plans[0]["x"]["staff"][1].as_i64().unwrap() + 1);
    assert!(sandbox.path("results/s-what-if/what-if.csv").exists());
    // Cases and labels change no call, so the search can go on.
    sandbox.write("s.toml", SPEC.replace("winter", "cold").replace("night", "late"));
    let printed = sandbox.run("optimize s.toml --out plan --resume");
    let solution = printed.lines().find_map(|line| line.strip_prefix("Best solution: ")).unwrap();
    assert!(
        solution.starts_with("staff = day ")
            && solution.contains(", late ")
            && solution.contains("(people); rule")
    );
    assert_eq!(sandbox.ask(&format!("eval s.toml --x '{solution}'"))["x"], plans[0]["x"]);
    sandbox.says(2, "what-if s.toml --from plan --out plan --overwrite", &["would remove"]);
}

#[test]
fn a_wrong_plan_or_case_names_its_cure() {
    let sandbox = Sandbox::new(SPEC);
    for (flags, words) in [
        ("--change 'staf[1] += 1'", "did you mean `staff[day]`"),
        ("--change 'staff[1] += 30'", "from 1 to 20"),
        ("--change 'staff[1] += x'", "is no number"),
        ("--change 'rule += 1'", "nothing can be added"),
        ("--change 'load = 2'", "in `cases`"),
        ("--change 'staff = 1'", "breaks the constraints"),
        ("--change 'staff = 1 2 3'", "takes 2 values"),
        ("--change more", "is no change"),
        ("--x '3 3 a' --x '3 3 a'", "give each once"),
        ("--from nowhere", "--from nowhere"),
        ("--samples 1", "--samples"),
        ("--samples 100000000", "too large"),
        ("--set problem.cases.winter.lod=2", "did you mean `load`"),
        ("--set problem.cases.winter.staff=2", "--change"),
        ("--set 'problem.cases.winter.load=[1, 2]'", "no vector"),
        ("--set problem.cases.nominal.load=2", "cannot name a case"),
    ] {
        sandbox.says(2, &format!("what-if s.toml --out out {flags}"), &[words]);
        assert!(!sandbox.path("out").exists());
    }
    sandbox.says(2, "check s.toml --set problem.cases.winter.load=heavy", &["load"]);
    Sandbox::new(&SPEC.replace("baseline =", "#")).says(2, "what-if s.toml", &["no plan"]);
}

#[cfg(unix)]
#[test]
fn its_calls_are_stored_and_a_resume_makes_only_new_ones() {
    let sandbox = Sandbox::new(
        r#"[problem]
        kind = "command"
        command = ["sh", "-c", "echo >> calls; [ {n}{load} = 32 ] && exit 1; echo $(({load} * 100 / {n} + {seed} % 7))"]
        variables = [{ name = "n", type = "integer", min = 1, max = 30 }, { name = "load", value = 1 }]
        on_failure = "skip"
        baseline = 4
        cases = { "=busy" = { load = 2 } }"#,
    );
    let calls = || sandbox.read("calls").len();
    sandbox.run("what-if s.toml --change 'n -= 1' --samples 5 --out out");
    assert_eq!((calls(), sandbox.rows("out/observations.csv").len()), (20, 20));
    let rows = sandbox.rows("out/what-if.csv");
    assert_eq!(find(&rows, ["'=busy", "n -= 1", "value"])["verdict"], "failed");
    assert_eq!(number(find(&rows, ["nominal", "n -= 1", "value"]), "difference"), 8.0);
    sandbox.run("what-if s.toml --x 5 --samples 6 --out out --resume");
    assert_eq!((calls(), sandbox.rows("out/observations.csv").len()), (34, 24));
    let before = sandbox.read("out/what-if.csv");
    assert!(sandbox.run("report out").contains("baseline: n = 4"));
    assert_eq!(sandbox.read("out/what-if.csv"), before);
}

/// Its calls fail in every second scenario at n = 1.
fn with_a_script() -> Sandbox {
    let sandbox = Sandbox::new(
        r#"[problem]
        kind = "command"
        command = ["sh", "m.sh", "{n}", "{seed}"]
        variables = [{ name = "n", type = "integer", min = 1, max = 30 }]
        on_failure = "skip"
        baseline = 4"#,
    );
    sandbox.write("m.sh", "[ $1$(($2 % 2)) = 10 ] && exit 1; echo $((100 / $1 + $2 % 7))");
    sandbox
}

#[test]
fn a_plan_with_failed_calls_says_what_its_figures_leave_out() {
    let printed = with_a_script().run("what-if s.toml --x 1 --samples 30");
    for words in ["of 30 calls failed", "up to 30 fresh", "in which both sides worked"] {
        assert!(printed.contains(words), "{printed}");
    }
}

#[test]
fn a_resume_does_not_pair_the_calls_of_two_simulators() {
    let sandbox = with_a_script();
    sandbox.run("what-if s.toml --x 5 --samples 5 --out out");
    sandbox.write("m.sh", "echo $((100 / $1 + $2 % 7))");
    sandbox.run("what-if s.toml --x 6 --samples 5 --out out --resume");
    sandbox.write("m.sh", "echo $((1000 / $1 + $2 % 7))");
    sandbox.says(2, "what-if s.toml --x 7 --samples 5 --out out --resume", &["have changed"]);
}

#[test]
fn an_odd_label_finds_its_element_and_an_output_that_stays_changes_by_zero() {
    let sandbox = Sandbox::new(
        r#"[problem]
        kind = "formula"
        variables = [{ name = "q", size = 3, min = 0, max = 9, labels = ["a, b=c", "3", "1"] }]
        objective = "q[2] + 10 * q[3] + normal(0, 1)"
        baseline = { q = 1 }"#,
    );
    sandbox.run(r#"what-if s.toml --change 'q[a, b=c] += 1' --change 'q["3"] += 1' --out out"#);
    let rows = sandbox.rows("out/what-if.csv");
    assert_eq!(number(&rows[1], "difference_high"), 0.0);
    assert!((number(&rows[2], "difference") - 1.0).abs() < 1e-9);
    sandbox.says(2, "what-if s.toml --change 'q[3] += 1'", &["another by its label"]);
    assert!(sandbox.run("eval s.toml --x 'q = a, b=c 1, 3 2, 1 5'").contains("3 2, 1 5"));
}
