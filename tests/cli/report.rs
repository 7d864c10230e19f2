//! The report, and results that an earlier release stored.

use std::fs;
use std::path::Path;

use crate::support::{Sandbox, files, project};

#[test]
fn report_rebuilds_every_derived_file() {
    let sandbox = Sandbox::of("configs/smoke/several.toml");
    sandbox.run("run s.toml --out o --trace --replications 3");
    let before = files(&sandbox.path("o"));
    for name in [
        "plots/solvability.svg",
        "plots/1-peaks-success-by-cost.svg",
        "plots/2-mixed-ends-3-rule.svg",
        "tables/progress.tex",
    ] {
        assert!(before.iter().any(|file| file.0 == name), "{name}");
    }
    for (name, _) in
        before.iter().filter(|file| !file.0.starts_with("journal") && file.0 != "manifest.json")
    {
        fs::remove_file(sandbox.path("o").join(name)).unwrap();
    }
    fs::remove_file(sandbox.path("s.toml")).unwrap();
    sandbox.run("report o");
    assert!(files(&sandbox.path("o")) == before);
}

#[test]
fn the_area_under_the_progress_curve_is_that_of_its_steps() {
    // The first iteration closes the whole gap, so the area is the fraction up to the first checkpoint.
    let problem = "kind = 'formula'\nvariables = [{ name = 'x', type = 'integer', min = 0, max = 1 }]\nobjective = '5 + 3*x'";
    let sandbox = Sandbox::new(&format!(
        "iterations = 8\ncheckpoints = [2, 6]\n[[problem]]\nlabel = 'known'\noptimum = 2\n{problem}\n[[problem]]\n{problem}\n[algorithm]\nkind = 'random-search'\nstart = 1"
    ));
    sandbox.run("run s.toml --out o");
    let table = sandbox.read("o/tables/progress.md");
    assert!(
        table.contains("| known | random-search | 0.625 | 0% |")
            && table.contains("| formula | random-search | 0.25 | 100% |"),
        "{table}"
    );
    assert!(sandbox.read("o/report.html").contains("f* is the best confirmed value, 5."));
}

#[test]
fn labels_stay_text_everywhere_and_steer_no_file() {
    let labels =
        ["<script>alert(1)</script>", "a_b & 50% \\input{x} | *c*", "../../x", "=1+1", "-2"];
    let problem = |label| {
        format!(
            "[[problem]]\nlabel = '{label}'\nkind = 'formula'\nobjective = '-x'\nvariables = [{{ name = 'c', type = 'choice', values = ['{label}'] }}, {{ name = 'x', min = 1, max = 2 }}]\n"
        )
    };
    let algorithms: String = labels
        .iter()
        .map(|label| format!("[[algorithm]]\nlabel = '{label}'\nkind = 'random-search'\n"))
        .collect();
    let sandbox = Sandbox::new(&format!(
        "name = '../<script>'\niterations = 5\n{}{algorithms}",
        labels.map(problem).concat()
    ));
    sandbox.run("run s.toml");
    for (name, bytes) in files(&sandbox.path("")).into_iter().filter(|file| file.0 != "s.toml") {
        let text = String::from_utf8_lossy(&bytes);
        assert!(name.starts_with("results/script/") && name.matches('/').count() <= 3, "{name}");
        match name.rsplit('.').next().unwrap() {
            "html" | "svg" => {
                assert!(!text.contains("<script") && !text.contains("b & 5"), "{name}")
            }
            "md" => assert!(!text.contains("<script") && !text.contains("} | *"), "{name}"),
            "tex" => assert!(
                !text.contains("\\input") && !text.contains("50%") && !text.contains("a_b"),
                "{name}"
            ),
            _ => {}
        }
    }
    let last = sandbox.rows("results/script/final.csv");
    assert!(
        last.iter().any(|row| row["algorithm"] == "'=1+1")
            && last.iter().any(|row| row["algorithm"] == "-2")
    );
    assert!(last.iter().all(|row| row["value"].starts_with('-') && !row["x"].starts_with('=')));
}

#[test]
fn degenerate_results_give_no_nan() {
    for (replications, objective) in [
        (1, "x + normal(0, 1)"),
        (5, "0"),
        (5, "x"),
        (5, "1e300 * (x + normal(0, 9))"),
        (5, "1e-300 * x"),
        (5, "1e15 + x"),
    ] {
        let problem = format!(
            "kind = 'formula'\nvariables = [{{ name = 'x', type = 'integer', min = 0, max = 1 }}]\nobjective = '{objective}'\noptimum = 0"
        );
        let sandbox = Sandbox::new(&format!(
            "replications = {replications}\nbudget = 40\n[[problem]]\n{problem}\n[[problem]]\nlabel = 'b'\n{problem}\n[algorithm]\nkind = 'random-search'\nsweep = {{ samples = [1, 2, 50] }}"
        ));
        let stdout = sandbox.run("run s.toml --out o");
        let texts = files(&sandbox.path("o"))
            .into_iter()
            .filter(|file| !file.0.starts_with("journal"))
            .map(|file| (file.0, String::from_utf8(file.1).unwrap()));
        for (name, text) in texts.chain([("stdout".into(), stdout)]) {
            assert!(!text.contains("NaN") && !text.contains("inf"), "{objective}: {name}");
        }
    }
}

#[test]
fn results_of_format_1_open_whole_and_a_newer_format_is_refused() {
    let sandbox = Sandbox::new("");
    let stored = files(Path::new(&project("tests/fixtures/format-1")));
    let (tables, sources): (Vec<_>, Vec<_>) =
        stored.into_iter().partition(|file| file.0.ends_with(".csv"));
    sources.iter().for_each(|(name, bytes)| sandbox.write(&format!("o/{name}"), bytes));
    assert!(sandbox.run("report o").contains("Best solution"));
    assert_eq!(tables.len(), 4);
    for (name, bytes) in tables {
        assert_eq!(sandbox.read(&format!("o/{name}")).as_bytes(), bytes, "{name}");
    }
    sandbox.write("o/manifest.json", "{ \"format_version\": 99 }");
    sandbox.says(2, "report o", &["format version 99", "newer sa-exp"]);
}
