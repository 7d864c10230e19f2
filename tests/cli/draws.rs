//! Uncertain inputs.

use std::collections::HashMap;

use crate::support::{Sandbox, number};

const VARIABLES: &str = r#"variables = [
    { name = "x", min = 0, max = 4 },
    { name = "width", value = 2 },
    { name = "rate", draw = "uniform(1, 1 + width)" },
    { name = "n", type = "integer", draw = "poisson(10 * rate)", size = 2 },
]"#;

fn formula(goal: &str) -> Sandbox {
    Sandbox::new(&format!("budget = 300\n[problem]\nkind = 'formula'\n{VARIABLES}\n{goal}"))
}

#[test]
fn draws_have_their_distributions_and_may_depend_on_earlier_ones() {
    let sandbox = formula(
        "objective = 'x'\nmeasures = { top = 'quantile(rate, 0.9)', gap = 'sd(n[1] - n[2])', sum = 'sd(sum(n))' }",
    );
    let found = sandbox.ask("eval s.toml --x 1 --samples 40000");
    for (name, truth) in
        [("top", 2.8), ("gap", f64::sqrt(40.0)), ("sum", f64::sqrt(40.0 + 400.0 / 3.0))]
    {
        let [mean, low, high] =
            ["mean", "low", "high"].map(|key| found["measures"][name][key].as_f64().unwrap());
        assert!((mean - truth).abs() < high - low && high - low < 0.03 * truth, "{name}: {found}");
    }
}

#[test]
fn they_are_recorded_and_shared_by_solutions_and_are_no_part_of_an_answer() {
    let sandbox = formula("objective = '(x - rate)^2'");
    sandbox.run("optimize s.toml --out out");
    let mut rates = HashMap::new();
    let rows = sandbox.rows("out/observations.csv");
    for row in &rows {
        let (x, rate) = (number(row, "x"), number(row, "rate"));
        assert_eq!(number(row, "value"), (x - rate) * (x - rate));
        assert_eq!(*rates.entry(&row["seed"]).or_insert(rate), rate);
    }
    let best = sandbox.best("out");
    assert!(rates.len() < rows.len() && best["x"].get("rate").is_none() && best["exact"] == false);
}

#[cfg(unix)]
#[test]
fn a_program_gets_them_in_its_arguments_its_templates_and_its_requests() {
    let reply = r#"while read -r line; do echo "$line" | sed 's/.*\"rate\":\([0-9.]*\).*\"n\":\[\([0-9]*\),.*/{\"values\": [[\1, \2]]}/'; done"#;
    for way in [
        "command = ['sh', '-c', 'echo {rate} {n[1]}', '{x}', '{width}', '{n}']",
        "command = ['cat', 'input.txt']\ntemplates = 'input.txt'",
        "command = ['sh', 'serve.sh']\nprotocol = 'jsonl'",
    ] {
        let sandbox = Sandbox::new(&format!(
            "budget = 40\n[problem]\nkind = 'command'\n{way}\n{VARIABLES}\noutputs = ['r', 'first']\ndeterministic = true\nobjective = 'x + r - rate'"
        ));
        sandbox.write("input.txt", "{{x}} {{width}} {{n}}\n{{rate}} {{n[1]}}\n");
        sandbox.write("serve.sh", reply);
        let (_, warned) = sandbox.expect(0, "optimize s.toml --out out");
        assert!(!warned.contains("seed"), "{warned}");
        let rows = sandbox.rows("out/observations.csv");
        assert!(rows.iter().all(|row| row["r"] == row["rate"] && row["first"] == row["n[1]"]));
        assert!(rows.iter().any(|row| row["rate"] != rows[0]["rate"]));
        sandbox.write("s.toml", sandbox.read("s.toml").replace("1 + width", "5"));
        sandbox.says(2, "optimize s.toml --out other --reuse out", &["any `draw`"]);
    }
}

#[test]
fn a_draw_that_makes_no_sense_is_refused() {
    for (draw, words) in [
        ("draw = 'normal(x, 1)'", "that is searched"),
        ("draw = '3'", "nothing random"),
        ("draw = 'uniform(2, 1)'", "finite number"),
        ("draw = 'normal(0, 1)', min = 0", "`min` cannot be used with `draw`"),
        ("draw = 'mean(normal(0, 1))'", "taken over runs"),
    ] {
        let spec = format!(
            "budget = 9\n[problem]\nkind = 'formula'\nobjective = 'x'\nvariables = [{{ name = 'x', min = 0, max = 1 }}, {{ name = 'u', {draw} }}]"
        );
        Sandbox::new(&spec).says(2, "check s.toml", &[words]);
    }
}
