//! Folders of format 4, as that release wrote them, open, resume and extend.
//!
//! Each spec has the folder `whole`, and for a simulator the folder of a run that was `interrupted`
//! after 35 calls. Where extending it gives what it did in that release, those tables are in `extended`.

use std::path::Path;

use serde_json::Value;

use crate::support::{Sandbox, files, project};

const FIXTURES: &str = "tests/fixtures/format-4";

/// Insists that `folder` has every table of the fixture `released`, the CSV files byte for byte.
#[track_caller]
fn assert_tables(sandbox: &Sandbox, folder: &str, released: &str) {
    let mut tables = files(&Path::new(&project(FIXTURES)).join(released));
    tables.retain(|(name, _)| !name.starts_with("journal") && name != "manifest.json");
    assert!(tables.len() >= 3);
    for (name, bytes) in tables {
        let path = format!("{folder}/{name}");
        match name.as_str() {
            "summary.json" => {
                assert_holds(&sandbox.json(&path), &serde_json::from_slice(&bytes).unwrap())
            }
            _ => assert_eq!(sandbox.read(&path), String::from_utf8(bytes).unwrap()),
        }
    }
}

/// Insists on every released key and value. A later release may add keys, and reword warnings.
fn assert_holds(ours: &Value, released: &Value) {
    match released {
        // That release named a solution that it had not shown to beat the baseline.
        _ if ours["origin"] == "baseline" => assert_eq!(ours["challenger"]["x"], released["x"]),
        // And it gave verdicts on fewer than ten observations.
        _ if ours == "unsure" => assert!(released.is_string()),
        Value::Object(keys) => {
            let keys = keys.iter().filter(|(key, _)| *key != "warnings");
            keys.for_each(|(key, value)| assert_holds(&ours[key], value));
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| assert_holds(&ours[at], item))
        }
        _ => assert_eq!(ours, released),
    }
}

/// Runs a command, and returns how many calls it made.
fn calls(sandbox: &Sandbox, line: &str) -> usize {
    sandbox.write("calls", "");
    sandbox.run(&format!("{line} --threads 1 --no-report"));
    sandbox.read("calls").lines().count()
}

/// Insists that the fixture's `whole` folder opens, and that a resume leaves it as it is.
fn opened(command: &str, name: &str) -> Sandbox {
    let sandbox = Sandbox::new("");
    for (file, bytes) in files(Path::new(&project(FIXTURES))) {
        if !file.ends_with(".csv") && !file.ends_with("summary.json") && !file.ends_with(".tour") {
            sandbox.write(&file, bytes);
        }
    }
    let whole = format!("{name}/whole");
    sandbox.run(&format!("report {whole}"));
    assert_tables(&sandbox, &whole, &whole);
    assert_eq!(calls(&sandbox, &format!("{command} {name}.toml --resume --out {whole}")), 0);
    assert_tables(&sandbox, &whole, &whole);
    sandbox
}

/// For a method that asks what it did in that release.
fn check(command: &str, name: &str, extension: &str) {
    let sandbox = opened(command, name);
    let [whole, interrupted, extended] =
        ["whole", "interrupted", "extended"].map(|folder| format!("{name}/{folder}"));
    let resume = format!("{command} {name}.toml --resume --out");
    let all = calls(&sandbox, &format!("{resume} new"));
    assert_tables(&sandbox, "new", &whole);
    if sandbox.path(&interrupted).exists() {
        sandbox.run(&format!("report {interrupted}"));
        assert_eq!(calls(&sandbox, &format!("{resume} {interrupted}")), all - 35);
        assert_tables(&sandbox, &interrupted, &whole);
    }
    let [ours, theirs] =
        ["new", &whole].map(|folder| calls(&sandbox, &format!("{resume} {folder} {extension}")));
    assert_eq!(ours, theirs);
    if Path::new(&project(FIXTURES)).join(&extended).exists() {
        assert_tables(&sandbox, &whole, &extended);
    }
    assert_eq!(sandbox.tables("new")[..3], sandbox.tables(&whole)[..3]);
}

#[test]
fn a_run_of_an_older_auto_keeps_its_finished_replications() {
    let sandbox = opened("run", "run");
    let finished = sandbox.rows("run/whole/final.csv");
    for folder in ["run/whole", "run/interrupted"] {
        assert!(
            calls(&sandbox, &format!("run run.toml --resume --out {folder} --replications 3")) > 0
        );
        assert_eq!(sandbox.rows(&format!("{folder}/final.csv")).len(), finished.len() / 2 * 3);
    }
    assert_eq!(sandbox.rows("run/whole/final.csv")[..2], finished[..2]);
}

#[test]
fn a_search_of_an_older_auto_goes_on_from_all_its_calls_and_within_its_budget() {
    let sandbox = opened("optimize", "optimize");
    sandbox.run("report optimize/interrupted");
    let budget = sandbox.json("optimize/whole/manifest.json")["spec"]["budget"].as_u64().unwrap();
    for (folder, raise, made, all) in [
        ("whole", "--budget 120", budget, 120),
        ("interrupted", "", 35, budget),
        ("interrupted", "--budget 150", budget, 150),
    ] {
        let folder = format!("optimize/{folder}");
        let resume = format!("optimize optimize.toml --resume --out {folder}");
        let before = sandbox.rows(&format!("{folder}/observations.csv"));
        let more = calls(&sandbox, &format!("{resume} {raise}")) as u64;
        // A sample of each point to confirm may not divide what is left.
        assert!((all - 3..=all).contains(&(made + more)), "{folder} {raise}: {more}");
        assert_eq!(sandbox.rows(&format!("{folder}/observations.csv"))[..before.len()], before);
        let tables = sandbox.tables(&folder);
        assert_eq!((calls(&sandbox, &resume), sandbox.tables(&folder)), (0, tables));
    }
}

#[test]
fn select() {
    check("optimize", "select", "--budget 120");
}

#[test]
fn a_tour() {
    check("optimize", "tour", "--budget 120");
}
