//! Vectors, steps, log integers, fixed and conditional variables, and unusual names.

use serde_json::json;

use crate::support::{Sandbox, agrees, number};

pub fn formula(budget: u64, variables: &str, rest: &str) -> Sandbox {
    Sandbox::new(&format!(
        "budget = {budget}\n[problem]\nkind = 'formula'\nvariables = [{variables}]\n{rest}"
    ))
}

pub fn best(sandbox: &Sandbox, folder: &str) -> serde_json::Value {
    sandbox.json(&format!("{folder}/summary.json"))["problems"][0]["best"].clone()
}

#[test]
fn a_vector_is_a_list_in_json_and_a_column_for_each_element() {
    let sandbox = formula(
        1500,
        "{ name = 'agents', type = 'integer', min = [1, 2, 3], max = 9 }, { name = 'goal', value = [4, 1, 7] }, \
         { name = 'mode', type = 'choice', values = ['a b', 'c'], size = 2 }",
        "objective = \"sum((agents - goal)^2) + sum(mode == 'c') + (mode[2] == 'a b') * 3\"",
    );
    let printed = sandbox.run("optimize s.toml --out o");
    let best = best(&sandbox, "o");
    assert_eq!(best["x"], json!({ "agents": [4, 2, 7], "goal": [4, 1, 7], "mode": ["a b", "c"] }));
    let described = "agents = 4 2 7, goal = 4 1 7, mode = \"a b\" c";
    assert!(printed.contains(described), "{printed}");
    let header =
        "seed,agents[1],agents[2],agents[3],goal[1],goal[2],goal[3],mode[1],mode[2],status";
    assert!(sandbox.read("o/observations.csv").contains(header));
    for x in [described, best["solution"].as_str().unwrap(), "[4, 2, 7] \"a b\" c"] {
        assert_eq!(sandbox.ask(&format!("eval s.toml --x '{x}'"))["mean"], 2.0, "{x}");
    }
    let start = |table: &str| format!("check s.toml --set \"algorithm.start={table}\"");
    sandbox.run(&start("{ agents = 5, mode = 'c' }"));
    sandbox.says(2, &start("{ agents = [5, 5], mode = ['c', 'c', 'c'] }"), &["3 values"]);
    sandbox.says(2, &start("{ agents = 5 }"), &["no value for `mode`"]);
    sandbox.says(2, &start("{ agents = 5, mode = 'c', goal = 4 }"), &["its fixed value, 1"]);
}

#[test]
fn steps_are_the_decimals_that_a_person_would_write() {
    let sandbox = formula(
        300,
        "{ name = 'x', min = 0.1, max = 1.05, step = 0.1 }, { name = 'n', type = 'integer', min = 5, max = 50, step = 15 }",
        "objective = '(x != 0.3) + abs(n - 30)'",
    );
    sandbox.run("optimize s.toml --out o");
    assert_eq!(best(&sandbox, "o")["x"], json!({ "x": 0.3, "n": 35 }));
    let rows = sandbox.rows("o/observations.csv");
    let seen = |column: &str| {
        let values: std::collections::BTreeSet<&str> =
            rows.iter().map(|row| &row[column][..]).collect();
        values.into_iter().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(seen("x"), "0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1");
    assert_eq!(seen("n"), "20 35 5 50");
    sandbox.says(2, "eval s.toml --x '0.35 5'", &["from 0.1 to 1 in steps of 0.1"]);
}

#[test]
fn a_log_integer_is_uniform_in_its_logarithm_and_can_be_found_near_its_low_end() {
    let sandbox = formula(
        4000,
        "{ name = 'n', type = 'integer', min = 1, max = 999999, scale = 'log' }, { name = 'y', min = 0, max = 1 }",
        "objective = 'ln(n / 7)^2 + y'",
    );
    sandbox.run("optimize s.toml --out o --set \"algorithm={ kind = 'uniform-sampling', points = 4000, samples = 1 }\"");
    let rows = sandbox.rows("o/observations.csv");
    let under_100 = rows.iter().filter(|row| number(row, "n") < 100.0).count() as f64 / 4000.0;
    assert!(agrees(under_100, 4000.0, 1.0 / 3.0, f64::INFINITY), "{under_100}");
    sandbox.run("optimize s.toml --out auto --budget 400");
    assert_eq!(best(&sandbox, "auto")["x"]["n"], 7);
}

#[test]
fn a_fixed_variable_is_passed_on_and_leaves_the_search_as_it_was() {
    let searched = "{ name = 'x', min = -5, max = 5 }";
    let alone = formula(300, searched, "objective = '(x - 2.5)^2 + normal(0, 1)'");
    alone.run("optimize s.toml --out o");
    for fixed in ["value = 2.5", "min = 2.5, max = 2.5", "min = 0, max = 9, value = 2.5"] {
        let variables =
            format!("{{ name = 'c', {fixed} }}, {searched}, {{ name = 'way', value = 'up' }}");
        let sandbox =
            formula(300, &variables, "objective = \"(x - c)^2 + normal(0, 1) + (way == 'down')\"");
        sandbox.run("optimize s.toml --out o");
        let x = &best(&alone, "o")["x"]["x"];
        assert_eq!(best(&sandbox, "o")["x"], json!({ "c": 2.5, "x": x, "way": "up" }));
    }
    let all_fixed = formula(9, "{ name = 'c', value = 3 }", "objective = '2 * c'");
    assert_eq!(all_fixed.ask("eval s.toml --x 3")["mean"], 6.0);
}

#[test]
fn an_idle_variable_has_its_lowest_value_under_every_algorithm() {
    // `pause` is declared before the variables that its condition depends on.
    let sandbox = formula(
        600,
        "{ name = 'pause', min = 1, max = 9, when = 'lot > 4' }, { name = 'policy', type = 'choice', values = ['flow', 'batch'] }, \
         { name = 'lot', type = 'integer', min = 2, max = 9, when = \"policy == 'batch'\" }",
        "objective = \"if(policy == 'flow', 9, (lot - 7)^2 + (pause - 3)^2) + normal(0, 0.1)\"",
    );
    for algorithm in [
        "'auto'",
        "'annealing', temperature = 5",
        "'random-search'",
        "'mcmc', j = 1, range = [0, 70], proposal = { gaussian = 0.3 }",
    ] {
        sandbox.run(&format!(
            "optimize s.toml --out o --overwrite --set \"algorithm={{ kind = {algorithm} }}\""
        ));
        let rows = sandbox.rows("o/observations.csv");
        assert!(rows.iter().all(|row| row["policy"] == "batch" || row["lot"] == "2"));
        assert!(rows.iter().all(|row| number(row, "lot") > 4.0 || row["pause"] == "1"));
        assert!(
            rows.iter().any(|row| row["policy"] == "flow")
                && rows.iter().any(|row| row["pause"] != "1")
        );
    }
    sandbox.run("check s.toml --set \"algorithm.start={ policy = 'flow' }\"");
    let constrained = |text: &str| {
        sandbox.expect(0, &format!("check s.toml --set \"problem.constraints={text}\"")).1
    };
    assert!(constrained("lot >= 3").contains("every point at which `lot` is idle"));
    assert_eq!(constrained("lot >= 3 or policy == 'flow'"), "");
    sandbox.says(
        2,
        "check s.toml --set \"problem.variables.policy.when=pause > 2\"",
        &["its own variable"],
    );
}

#[test]
fn any_text_is_a_name() {
    let names = ["e", "k", "max", "sum", "Skill Level", "lr.decay", "=1+1", "value"];
    let variables =
        names.map(|name| format!("{{ name = '{name}', type = 'integer', min = 0, max = 3 }}"));
    let sandbox = formula(
        3000,
        &variables.join(", "),
        "objective = 'max(e, k) + max + sum + abs(`Skill Level` - 2) - `lr.decay` + `=1+1` + value'\n[algorithm]\nkind = 'auto'\n\
         start = { e = 1, k = 1, max = 1, sum = 1, 'Skill Level' = 1, lr.decay = 1, '=1+1' = 1, value = 1 }",
    );
    let printed = sandbox.run("optimize s.toml --out o");
    let solution =
        "e = 0, k = 0, max = 0, sum = 0, Skill Level = 2, lr.decay = 3, =1+1 = 0, value = 0";
    assert!(printed.contains(solution), "{printed}");
    assert_eq!(sandbox.ask(&format!("eval s.toml --x '{solution}'"))["mean"], -3.0);
    assert!(sandbox.read("o/observations.csv").contains(",Skill Level,lr.decay,'=1+1,x.value,"));
}

#[test]
fn a_wrong_variable_is_refused_with_its_line() {
    for (variable, words) in [
        ("min = [0, 0], max = [1, 1, 1]", "a list of 2"),
        ("min = 0, max = 1, step = 2", "at most `max` less `min`"),
        ("min = 0, max = 1, step = 0", "above 0"),
        ("min = 0, max = 1, step = 1e-30", "fewer than"),
        ("type = 'integer', min = 0, max = 9, step = 0.5", "a whole number"),
        ("type = 'integer', min = 0, max = 9, scale = 'log'", "`min` above 0"),
        ("min = 0, max = 1, value = 2", "from 0 to 1"),
        ("min = 0, max = 1, size = 0", "from 1 to"),
        ("min = 0, max = 1, when = 'y > 0'", "unknown name `y`"),
        ("min = 0, max = 1, size = 2 }, { name = 'x', value = 1", "two variables are named `x`"),
    ] {
        let sandbox = formula(9, &format!("{{ name = 'x', {variable} }}"), "objective = 1");
        sandbox.says(2, "check s.toml", &[words, "s.toml:4"]);
    }
}
