//! `ask`: its batches, its budget, and the confirmation of a study.

use std::collections::HashSet;

use serde_json::json;

use crate::lab::{BOWL, bowl, noise, noisy_bowl};
use crate::support::{Row, Sandbox, number};

fn point(row: &Row) -> (String, String) {
    (row["a"].clone(), row["b"].clone())
}

#[test]
fn batches_are_whole_and_the_last_fifth_confirms_the_best_against_the_baseline() {
    let sandbox = Sandbox::new(&format!("budget = 60\n{BOWL}baseline = [20, 0.9]"));
    let mut rows = Vec::new();
    for size in [8, 8, 8, 8, 8, 8, 8, 4, 0] {
        let asked = sandbox.round("", noisy_bowl);
        assert_eq!((asked.rows.len(), &asked.header[..]), (size, "call,a,b,seed,value"));
        rows.extend(asked.rows);
        let best = sandbox.best("o");
        assert_eq!(best["confirmed"], rows.len() >= 56, "after {}", rows.len());
        assert_eq!(best["low"].is_null(), rows.len() < 56);
    }
    assert!(rows.iter().zip(1..).all(|(row, call)| row["call"] == call.to_string()));
    assert_eq!(point(&rows[0]), ("20".into(), "0.9".into()));
    let seeds: HashSet<_> = rows.iter().map(|row| &row["seed"]).collect();
    assert_eq!(seeds.len(), 48 + 6);
    for pair in rows[48..].chunks(2) {
        assert_eq!([point(&pair[0]), point(&pair[1])], [point(&rows[48]), point(&rows[0])]);
    }
    let best = sandbox.best("o");
    let fresh = rows[48..].iter().step_by(2).map(|row| noisy_bowl(row).parse::<f64>().unwrap());
    assert!((best["value"].as_f64().unwrap() - fresh.sum::<f64>() / 6.0).abs() < 1e-12);
    assert!(best["samples"] == 6 && best["baseline"]["gain_low"].as_f64() > Some(11.0));
    assert!(bowl(&rows[48]) < 0.05, "the noise of one row is 0.05");
    assert_eq!(sandbox.asks("--set budget=70 -n 99").rows.len(), 10);
}

#[test]
fn asking_again_gives_further_points_and_open_rows_stall_nothing() {
    let sandbox = Sandbox::new(BOWL);
    let mut points = HashSet::new();
    for round in 0..8 {
        let asked = sandbox.asks("-n 7");
        assert!(asked.rows.iter().all(|row| points.insert(point(row))));
        if round > 1 {
            sandbox.tells(asked.table(&asked.filled(noisy_bowl)[..5]), "");
        }
    }
    assert_eq!(points.len(), 56);
    assert!(sandbox.best("o")["value"].as_f64() < Some(0.2));
    let open = sandbox.asks("--open");
    assert_eq!(
        json!(open.rows.iter().map(|row| number(row, "call") as u64).collect::<Vec<_>>()),
        sandbox.study()["open"]
    );
    assert_eq!((open.rows.len(), sandbox.study()["asked"].take()), (14 + 12, json!(56)));
}

#[test]
fn the_same_rows_give_the_same_next_batch_in_any_order_and_in_any_place() {
    let first = Sandbox::new(BOWL);
    let [one, two] = [(); 2].map(|()| first.asks("-n 9"));
    let second = first.copy();
    let lines = [one.filled(noisy_bowl), two.filled(noisy_bowl)].concat();
    first.tells(one.table(&lines), "");
    for part in lines.rchunks(4) {
        second.tells(one.table(&Vec::from_iter(part.iter().rev().cloned())), "");
    }
    assert_eq!(first.outcome(), second.outcome());
    first.tells("a,b,value\n10,0.5,9\n50,0.25,1\n50,0.25,1.1", "");
    second.tells("value,b,a\n1.1,0.25,50\n9,0.5,10\n1,0.25,50", "");
    let other = first.copy();
    other.tells(one.table(&one.filled(|row| (1.0 + bowl(row)).to_string())[..1]), "--replace");
    let [ours, theirs, changed] = [first, second, other].map(|own| own.asks("").lines);
    assert!(ours == theirs && ours != changed);
}

#[test]
fn only_fresh_rows_at_the_best_point_confirm_it() {
    let sandbox = Sandbox::new(BOWL);
    sandbox.says(2, "ask s.toml --out o --confirm", &["no best point to confirm yet"]);
    assert!(!sandbox.path("o").exists());
    let told = sandbox.tells(format!("a,b,value\n{}", "70,0.3,-5\n70,0.3,-5.2\n".repeat(10)), "");
    assert!(told.contains("NOT CONFIRMED") && told.contains("may flatter"), "{told}");
    let best = sandbox.best("o");
    assert!(best["confirmed"] == false && best["se"].is_null() && best["samples"] == 0);
    let asked = sandbox.asks("--confirm");
    let mut lines = asked.filled(|row| row["call"].clone());
    // One is run elsewhere, and one never comes back.
    lines[0] = lines[0].replace(",70,", ",71,");
    assert!(sandbox.tells(asked.table(&lines[1..3]), "").contains("half of its 8 rows"));
    let told = sandbox.tells(asked.table(&lines[..5]), "");
    assert!(told.contains("1 of the 5 confirming rows that are in did not run as asked"), "{told}");
    assert_eq!(sandbox.best("o")["confirmed"], false);
    sandbox.tells(asked.table(&lines[..7]), "");
    let best = sandbox.best("o");
    assert_eq!(
        [&best["confirmed"], &best["samples"], &best["value"]],
        [&json!(true), &json!(6), &json!(4.5)]
    );
    let purposes: Vec<String> =
        sandbox.rows("o/observations.csv").iter().map(|row| row["purpose"].clone()).collect();
    assert_eq!(purposes, [&["search"][..], &["judging"; 6], &["earlier"; 20]].concat());
}

#[test]
fn a_verdict_takes_more_while_rows_are_open_and_in_a_later_look() {
    let sandbox = Sandbox::new(&format!("{BOWL}baseline = [20, 0.9]"));
    sandbox.tells("a,b,value\n70,0.3,0", "");
    let asked = sandbox.asks("--confirm -n 12");
    let lines = asked.filled(|row| (bowl(row) + noise(row)).to_string());
    let gain_width = |sandbox: &Sandbox| {
        let baseline = &sandbox.best("o")["baseline"];
        baseline["gain_high"].as_f64().unwrap() - baseline["gain_low"].as_f64().unwrap()
    };
    assert!(sandbox.tells(asked.table(&lines[..10]), "").contains("are at 97.5%"));
    let open = gain_width(&sandbox);
    let closed = sandbox.tells(asked.table(&asked.filled(|_| "failed".into())[10..]), "");
    // Student's quantiles for 4 degrees of freedom are 3.495 and 2.776, before the correction for skew.
    assert!(!closed.contains("97.5%") && (1.15..1.4).contains(&(open / gain_width(&sandbox))));
    let again = sandbox.asks("--confirm -n 4");
    assert!(sandbox.tells(again.table(&again.filled(noisy_bowl)), "").contains("This is look 2"));
    assert_eq!(sandbox.best("o")["samples"], 7);
}

#[test]
fn a_late_row_leaves_a_confirmation_standing_and_a_further_search_may_replace_it() {
    let sandbox = Sandbox::new(BOWL);
    let asked = sandbox.asks("");
    sandbox.tells(asked.table(&asked.filled(|row| (5.0 + bowl(row)).to_string())[1..]), "");
    sandbox.round("--confirm -n 3", |row| (5.0 + bowl(row) + 0.01 * noise(row)).to_string());
    let confirmed = sandbox.best("o");
    sandbox.tells(asked.table(&asked.filled(|_| "0".into())[..1]), "");
    assert!(confirmed["confirmed"] == true && sandbox.best("o") == confirmed);
    (0..2).for_each(|_| drop(sandbox.round("", |row| (bowl(row) - 5.0).to_string())));
    let best = sandbox.best("o");
    assert!(best["confirmed"] == false && best["earlier"][0]["x"] == confirmed["x"], "{best}");
    assert_eq!(number(&sandbox.asks("--confirm").rows[0], "a"), best["x"]["a"]);
}

#[test]
fn a_best_point_that_proves_infeasible_gives_way() {
    for word in ["infeasible", "failed"] {
        let sandbox = Sandbox::new(BOWL);
        sandbox.tells("a,b,value\n70,0.3,0\n50,0.5,2", "");
        sandbox.round("--confirm -n 4", |_| word.into());
        let best = sandbox.best("o");
        assert!(best["confirmed"] == false && best["x"]["a"] == 50.0, "{best}");
        assert!(sandbox.read("o/summary.json").contains("a = 70, b = 0.3 is given up"));
    }
}

#[test]
fn of_two_rows_the_better_is_the_best_and_a_tiny_budget_still_looks_around() {
    let sandbox = Sandbox::new(&format!("budget = 5\n{BOWL}baseline = [50, 0.5]"));
    let asked: Vec<Row> = (0..4).flat_map(|_| sandbox.round("-n 1", noisy_bowl).rows).collect();
    assert!(asked.iter().any(|row| (number(row, "a") - 50.0).abs() > 10.0));
    sandbox.says(0, "ask s.toml --out o --quiet", &["no row is left to confirm"]);
    let sandbox = Sandbox::new(
        "[problem]\nkind = 'manual'\nsense = 'max'\nvariables = [{ name = 't', min = 1, max = 120 }]",
    );
    sandbox.tells("t,value\n10,900\n11,100", "");
    assert_eq!(sandbox.best("o")["value"], 900.0);
}

#[test]
fn results_that_were_typed_into_the_asked_files_outlive_the_next_ask() {
    let sandbox = Sandbox::new(BOWL);
    sandbox.asks("");
    let asked = sandbox.asks("");
    assert!(!sandbox.path("o/filled-1.csv").exists() && !sandbox.path("o/filled-1.xlsx").exists());
    let filled = asked.table(&asked.filled(noisy_bowl));
    sandbox.write("o/asked.csv", &filled);
    sandbox.write("o/asked.xlsx", crate::workbooks::workbook(&filled));
    sandbox.says(0, "ask s.toml --out o", &["is kept as o/filled-1.csv", "o/filled-1.xlsx"]);
    assert_eq!(sandbox.read("o/filled-1.csv"), filled);
    assert!(sandbox.run("tell s.toml o/filled-1.xlsx --out o").contains("8 new results"));
    assert!(sandbox.run("tell s.toml o/asked.xlsx --out o").contains("8 rows without results"));
}

#[test]
fn what_cannot_go_with_a_manual_problem_is_refused() {
    let sandbox = Sandbox::new(&format!("budget = 20\n{BOWL}"));
    for command in
        ["optimize s.toml", "run s.toml", "eval s.toml --x '1 1'", "what-if s.toml --x '1 1'"]
    {
        sandbox.says(2, command, &["s.toml:3:", "`sa-exp ask`"]);
    }
    assert!(sandbox.run("check s.toml").contains("Of those, 4 confirm the answer"));
    for (setting, words) in [
        ("time_limit=60", "`time_limit` cannot be used"),
        ("algorithm.kind=annealing", "nnealing"),
        ("algorithm.crn=true", "may ignore their seeds"),
        ("evaluation_samples=20", "leaves nothing for the search"),
        ("problem.outputs=a", "`a`"),
        ("problem.outputs=call", "two columns `call`"),
        ("problem.kind=formula", "with kind = \"manual\""),
    ] {
        sandbox.says(2, &format!("ask s.toml --out o --set {setting}"), &[words]);
    }
    sandbox.round("", noisy_bowl);
    let wider = "--set problem.variables.a.max=200";
    sandbox.says(
        2,
        &format!("ask s.toml --out o {wider}"),
        &["a different experiment", "observations.csv"],
    );
    sandbox.says(2, "tell s.toml o/observations.csv --out o --seed 3", &["seed: 0 before, 3 now"]);
    let told = sandbox.run(&format!("tell s.toml o/observations.csv --out wider {wider}"));
    assert!(told.contains("Told: 8 rows of earlier data."), "{told}");
    // Its own seeds would be those of the earlier data.
    sandbox.run(&format!("ask s.toml --out wider {wider}"));
    let seeds = |file| {
        sandbox.rows(file).into_iter().map(|row| row["seed"].clone()).collect::<HashSet<_>>()
    };
    assert!(seeds("o/asked.csv").is_disjoint(&seeds("wider/asked.csv")));
}

#[test]
fn the_best_of_more_rows_than_a_model_holds_apart_is_found() {
    let sandbox = Sandbox::new(BOWL);
    let line = |at: u32| {
        let cells = [("call", at), ("a", at / 51 * 2), ("b", at % 51)];
        let mut row: Row = cells.map(|(name, value)| (name.into(), value.to_string())).into();
        row.insert("b".into(), (number(&row, "b") / 50.0).to_string());
        format!("{},{},{}\n", row["a"], row["b"], noisy_bowl(&row))
    };
    sandbox.tells(format!("a,b,value\n{}", (0..51 * 51).map(line).collect::<String>()), "");
    assert_eq!(sandbox.best("o")["x"], json!({ "a": 70.0, "b": 0.3 }));
}

#[test]
fn a_value_that_stands_out_is_run_again_and_widens_the_answers_interval() {
    let widths = [0.0, 500.0].map(|loss| {
        let sandbox = Sandbox::new(BOWL);
        let results = |row: &Row| {
            (bowl(row) + 0.05 * noise(row) + if row["call"] == "20" { loss } else { 0.0 })
                .to_string()
        };
        let rows: Vec<Row> = (0..4).flat_map(|_| sandbox.round("", results).rows).collect();
        assert_eq!(point(&rows[31]) == point(&rows[19]), loss > 0.0);
        sandbox.round("--confirm -n 20", results);
        let best = sandbox.best("o");
        best["high"].as_f64().unwrap() - best["low"].as_f64().unwrap()
    });
    assert!(widths[1] > 10.0 * widths[0], "{widths:?}");
}
