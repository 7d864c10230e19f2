//! Folders of format 4, as that release wrote them, open, resume and extend.
//!
//! Each spec has the folder `whole`, the tables that the release made of it when `extended`, and for
//! a simulator the folder of a run that was `interrupted` after 35 calls.

use std::path::Path;

use crate::support::{Sandbox, files, project};

const FIXTURES: &str = "tests/fixtures/format-4";

/// Insists that `folder` has every table of the fixture `released`, byte for byte.
#[track_caller]
fn assert_tables(sandbox: &Sandbox, folder: &str, released: &str) {
    let mut tables = files(&Path::new(&project(FIXTURES)).join(released));
    tables.retain(|(name, _)| !name.starts_with("journal") && name != "manifest.json");
    assert!(tables.len() >= 3);
    for (name, bytes) in tables {
        assert_eq!(sandbox.read(&format!("{folder}/{name}")), String::from_utf8(bytes).unwrap());
    }
}

/// Runs a command, and returns how many calls it made.
fn calls(sandbox: &Sandbox, line: &str) -> usize {
    sandbox.write("calls", "");
    sandbox.run(&format!("{line} --threads 1 --no-report"));
    sandbox.read("calls").lines().count()
}

fn check(command: &str, name: &str, extension: &str) {
    let sandbox = Sandbox::new("");
    for (file, bytes) in files(Path::new(&project(FIXTURES))) {
        if !file.ends_with(".csv") && !file.ends_with("summary.json") && !file.ends_with(".tour") {
            sandbox.write(&file, bytes);
        }
    }
    let [whole, interrupted, extended] =
        ["whole", "interrupted", "extended"].map(|folder| format!("{name}/{folder}"));
    let resume = format!("{command} {name}.toml --resume --out");
    sandbox.run(&format!("report {whole}"));
    assert_tables(&sandbox, &whole, &whole);
    assert_eq!(calls(&sandbox, &format!("{resume} {whole}")), 0);
    assert_tables(&sandbox, &whole, &whole);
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
    assert_tables(&sandbox, &whole, &extended);
}

#[test]
fn run() {
    check("run", "run", "--replications 3");
}

#[test]
fn optimize() {
    check("optimize", "optimize", "--budget 120");
}

#[test]
fn select() {
    check("optimize", "select", "--budget 120");
}

#[test]
fn a_tour() {
    check("optimize", "tour", "--budget 120");
}
