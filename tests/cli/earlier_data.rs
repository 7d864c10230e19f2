//! `optimize --reuse` with a table.

use crate::support::{Sandbox, number};

/// It logs each call, and is least at x = 1.7.
fn sandbox(keys: &str, noise: f64) -> Sandbox {
    Sandbox::new(&format!(
        "budget = 20\n[problem]\nkind = 'command'\n{keys}\nvariables = [{{ name = 'x', min = 0, max = 5 }}]\n\
         command = ['awk', 'BEGIN {{ srand({{seed}}); print {{x}} >> \"calls\"; print ({{x}} - 1.7)^2 + {noise} * rand() }}']"
    ))
}

const OPTIMIZE: &str = "optimize s.toml --out o --threads 1 --reuse t.csv";

#[test]
fn earlier_rows_are_free_and_those_outside_the_bounds_are_named() {
    let sandbox = sandbox("", 0.1);
    sandbox
        .write("t.csv", "X;Value;Remarks\n1,0;0,52\n2,0;0,11;twice?\n3,0;1,63\n7;28\n4;failed\n");
    let (stdout, stderr) = sandbox.expect(0, OPTIMIZE);
    assert!(stdout.contains("Reusing 3 rows from t.csv"), "{stdout}");
    for words in ["2 rows lie outside", "line 5 of t.csv (x = 7,", "line 6 of t.csv (failed"] {
        assert!(
            stderr.contains(words) && sandbox.read("o/summary.json").contains(words),
            "{stderr}"
        );
    }
    assert!(!stderr.contains("has changed"));
    assert!((sandbox.best("o")["x"]["x"].as_f64().unwrap() - 1.7).abs() < 0.2);
    assert!(sandbox.best("o")["samples"] == 4 && sandbox.read("calls").lines().count() <= 20);
    std::fs::remove_file(sandbox.path("t.csv")).unwrap();
    sandbox.run("optimize s.toml --out o --threads 1 --resume --budget 40");
    assert!(sandbox.read("calls").lines().count() <= 40);
}

#[test]
fn earlier_rows_replace_the_design_where_they_cover_the_space() {
    let far_calls = |places: &[f64]| {
        let sandbox = sandbox("", 0.01);
        let row = |x: &f64| format!("{x},{}\n", (x - 1.7) * (x - 1.7) + 0.005);
        sandbox.write("t.csv", format!("x,value\n{}", places.iter().map(row).collect::<String>()));
        sandbox.run(&format!("{OPTIMIZE} --budget 100"));
        let design = sandbox.rows("o/observations.csv").into_iter().take(8);
        design.filter(|row| number(row, "x") > 3.0).count()
    };
    let spread = |width: f64| (0..30).map(|at| f64::from(at) * width / 29.0).collect::<Vec<_>>();
    assert!(far_calls(&spread(5.0)) == 0 && far_calls(&spread(1.0)) >= 3);
}

#[test]
fn a_typed_value_is_never_given_out_as_exact() {
    let sandbox = sandbox("deterministic = true", 0.0);
    sandbox.write("t.csv", "x,seed,value\n1,1,0.49\n2,1,-9\n3,1,1.69\n");
    sandbox.says(0, OPTIMIZE, &["the earlier data have -9 at x = 2, where it gives 0.09"]);
    let values = sandbox.rows("o/observations.csv").into_iter().map(|row| number(&row, "value"));
    let least = values.fold(f64::MAX, f64::min);
    assert!(least < 0.09 && sandbox.best("o")["value"] == least);
    assert!(sandbox.read("calls").lines().count() <= 20);
    sandbox.write(
        "f.toml",
        "budget = 60\n[problem]\nkind = 'formula'\nobjective = '(x - 1.7)^2'\nvariables = [{ name = 'x', min = 0, max = 5 }]",
    );
    sandbox.run("optimize f.toml --out f --reuse t.csv");
    assert!(sandbox.best("f")["value"].as_f64().unwrap() < 1e-3);
}

#[test]
fn a_study_hands_its_rows_on_to_a_simulator() {
    let sandbox = sandbox("", 0.1);
    sandbox.write(
        "m.toml",
        "[problem]\nkind = 'manual'\nvariables = [{ name = 'x', min = 0, max = 5 }]",
    );
    sandbox.write("t.csv", "x,value\n1,0.5\n2,0.1");
    sandbox.run("tell m.toml t.csv --out study");
    assert!(sandbox.run("optimize s.toml --out o --reuse study").contains("Reusing 2 rows"));
}
