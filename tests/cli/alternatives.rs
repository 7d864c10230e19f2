//! `alternatives`: the rows of a file as the space.

use serde_json::json;

use crate::support::{Sandbox, number};

const DESIGNS: &str = "name,n,rate,rule,w[1],w[2]\nToday,3,1.5,fifo,1,1\nBig one,5,0.5,lifo,1,0\n\
                       =cheap,2,2,fifo,0,1\nTwin,3,1.5,fifo,1,1\n";
const FORMULA: &str = "budget = 400\n[problem]\nkind = 'formula'\nalternatives = 'd.csv'\n\
                       objective = \"n * rate + sum(w) + if(rule == 'fifo', 10, 20)\"\n";

fn sandbox(spec: &str) -> Sandbox {
    let sandbox = Sandbox::new(spec);
    sandbox.write("d.csv", DESIGNS);
    sandbox
}

#[test]
fn every_algorithm_finds_the_best_row() {
    let algorithms = [
        "'auto'",
        "'annealing'\ntemperature = 1",
        "'random-search'",
        "'uniform-sampling'\npoints = 50\nsamples = 1",
        "'mcmc'\nj = 40\nrange = [14, 24]",
    ];
    for algorithm in algorithms {
        let sandbox = sandbox(&format!("{FORMULA}[algorithm]\nkind = {algorithm}"));
        sandbox.run("run s.toml --out o");
        let best = &sandbox.json("o/summary.json")["problems"][0]["best"];
        assert_eq!(best["x"], json!({ "n": 2, "rate": 2.0, "rule": "fifo", "w": [0, 1] }));
        assert_eq!((&best["name"], &best["value"]), (&json!("=cheap"), &json!(15.0)));
        sandbox.run("report o");
    }
}

#[test]
fn a_row_is_named_by_its_label_or_its_values() {
    let sandbox = sandbox(FORMULA);
    for x in [
        "Big one",
        "5 0.5 lifo 1 0",
        "n = 5, rate = 0.50, rule = lifo, w = 1 0",
        "Big one (n = 5, rate = 0.5, rule = lifo, w = 1 0)",
    ] {
        assert_eq!(sandbox.ask(&format!("eval s.toml --x '{x}'"))["truth"], 23.5, "{x}");
    }
    for baseline in
        ["Big one", "{ name = \"Big one\" }", "{ w = [1, 0], rule = \"lifo\", n = 5, rate = 0.5 }"]
    {
        sandbox.run(&format!(
            "optimize s.toml --out o --overwrite --set 'problem.baseline={baseline}'"
        ));
        assert_eq!(sandbox.json("o/summary.json")["problems"][0]["best"]["baseline"]["gain"], 8.5);
    }
    sandbox.says(2, "eval s.toml --x 'Big on'", &["none of the alternatives", "\"Big one\""]);
    sandbox.says(2, "eval s.toml --x '5 0.5 fifo 1 0'", &["none of the alternatives"]);
}

#[test]
fn constraints_rule_rows_out_and_equal_rows_stay_apart() {
    let sandbox = sandbox(&format!("{FORMULA}constraints = [\"n > 2\", \"name != 'Today'\"]"));
    sandbox.run("optimize s.toml --out o");
    let x = &sandbox.rows("o/final.csv")[0]["x"];
    assert!(sandbox.run(&format!("eval s.toml --x '{x}'")).starts_with("Twin ("), "{x}");
    sandbox.write("d.csv", DESIGNS.replace("Twin", "Today"));
    sandbox.says(2, "check s.toml", &["d.csv:5", "a name of its own"]);
}

#[cfg(unix)]
#[test]
fn a_simulator_gets_the_columns_and_its_calls_outlive_an_edit_of_the_file() {
    let sandbox = sandbox(
        "budget = 20\n[problem]\nkind = 'command'\nalternatives = 'd.csv'\ndeterministic = true\n\
         command = ['sh', '-c', 'echo \"$*\" >> calls; echo $1', '', '{n}', '{rate}', '{rule}', '{w}']",
    );
    sandbox.run("optimize s.toml --out o --threads 1");
    assert!(sandbox.read("calls").contains("5 0.5 lifo 1 0\n"));
    let rows = sandbox.rows("o/observations.csv");
    assert!(
        rows.iter().any(|row| row["name"] == "'=cheap"
            && number(row, "value") == 2.0
            && row["w[2]"] == "1")
    );
    sandbox.write("d.csv", DESIGNS.replace("Today,", "New,1,1,fifo,0,0\nToday,"));
    sandbox.says(2, "optimize s.toml --out o --resume", &["d.csv has changed"]);
    sandbox.write("calls", "");
    assert!(
        sandbox
            .run("optimize s.toml --out p --reuse o --threads 1")
            .contains("Best solution: New (")
    );
    // Old rows are repeated, to see that the simulator is the same, and the answer, to check `deterministic`.
    let calls = sandbox.read("calls");
    assert!(
        calls.lines().count() == 4 + 2 && calls.ends_with(&"1 1 fifo 0 0\n".repeat(2)),
        "{calls}"
    );
}

#[test]
fn the_report_counts_the_rows_that_were_never_tried() {
    let sandbox = sandbox(
        "budget = 30\n[problem]\nkind = 'formula'\nalternatives = 'd.csv'\nobjective = 'n'\nconstraints = ['n >= 10']",
    );
    sandbox.write("d.csv", (0..100).fold("n".to_owned(), |text, n| format!("{text}\n{n}")));
    sandbox.run("optimize s.toml --out o");
    let tried: std::collections::HashSet<_> =
        sandbox.rows("o/observations.csv").iter().map(|row| row["n"].clone()).collect();
    assert!(
        sandbox
            .read("o/report.html")
            .contains(&format!("never tried {} of the alternatives", 90 - tried.len()))
    );
}
