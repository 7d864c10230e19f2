//! What the report of `optimize` concludes, and what that of a single replication holds back.

use rayon::prelude::*;

use crate::support::Sandbox;

/// Noise of variance 1 that common random numbers do not cancel.
const OWN_NOISE: &str = "sin(1e4 * sum(x)) * normal(0, 1) + cos(1e4 * sum(x)) * normal(0, 1)";

fn formula(budget: u32, size: u32, rest: &str) -> Sandbox {
    Sandbox::new(&format!(
        "budget = {budget}\n[problem]\nkind = 'formula'\nvariables = [{{ name = 'x', min = -5, max = 5, size = {size} }}]\n{rest}"
    ))
}

/// The text of the page, without its tags.
fn page(sandbox: &Sandbox, folder: &str) -> String {
    let html = sandbox.read(&format!("{folder}/report.html"));
    html.split('<').filter_map(|piece| Some(piece.split_once('>')?.1)).collect()
}

/// The cells of each row of the table of effects.
fn effects(sandbox: &Sandbox, folder: &str) -> Vec<Vec<String>> {
    let table = sandbox.read(&format!("{folder}/tables/effects.md")).replace('\\', "");
    let rows = table.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |")).skip(2);
    rows.map(|row| row.split(" | ").map(String::from).collect()).collect()
}

fn leeway(row: &[String]) -> [f64; 2] {
    <[&str; 2]>::from(row[5].split_once(" to ").unwrap()).map(|end| end.parse().unwrap())
}

#[test]
fn it_names_the_three_variables_that_matter_and_none_in_pure_noise() {
    let names_all = |&seed: &usize| {
        let noise = ["normal(0, 1)", OWN_NOISE][seed % 2];
        let sandbox = formula(
            400,
            10,
            &format!("objective = '(x[2] - 1)^2 + 2 * (x[5] + 2)^2 - 3 * x[9] + {noise}'"),
        );
        sandbox.run(&format!("optimize s.toml --out o --seed {seed}"));
        let text = page(&sandbox, "o");
        let names_all = text.contains("x[5], x[2] and x[9] matter.")
            || text.contains("x[5], x[9] and x[2] matter.");
        assert!(names_all || text.contains("x[5] and x[2] matter."), "{text}");
        assert!(
            text.contains("x[9] (upper)")
                && !text.contains("x[5] (")
                && text.contains("cross-validated")
        );
        sandbox.run(&format!(
            "optimize s.toml --out p --seed {seed} --set 'problem.objective={noise}'"
        ));
        assert!(
            page(&sandbox, "p").contains("too poor to go by")
                && !sandbox.path("p/tables/effects.md").exists()
        );
        names_all
    };
    // About one search in forty leaves the bound of x[9] too seldom to show its effect.
    assert!((0..6).into_par_iter().filter(names_all).count() >= 5);
}

#[test]
fn the_leeway_ends_at_the_noise_or_at_a_constraint() {
    let sandbox = formula(
        2000,
        3,
        "sense = 'max'\nlet = ['y = normal(0, 4) - sum(x^2)', 'z = x[2] + normal(0, 0.1)']\n\
         outputs = ['y', 'z']\nconstraints = ['z <= 1', 'x[3] >= -0.5']",
    );
    sandbox.run("optimize s.toml --out o");
    let mut rows = effects(&sandbox, "o");
    rows.sort();
    // A loss of one standard deviation is 2 away. The moves lie 0.25 apart, and only inner ones count.
    for (row, exact) in rows.iter().zip([[-2.0, 2.0], [-2.0, 1.0], [-0.5, 2.0]]) {
        let found = leeway(row);
        assert!((0..2).all(|end| (found[end] - exact[end]).abs() < 0.4), "{row:?}");
        let stored = &sandbox.json("o/summary.json")["problems"][0]["best"]["leeway"][&row[0]];
        let [low, high] = ["low", "high"].map(|end| stored[end].as_f64().unwrap());
        assert!((low - found[0]).abs() < 0.01 && (high - found[1]).abs() < 0.01);
    }
    assert_eq!(
        rows.iter().map(|row| &row[2][..]).collect::<Vec<_>>(),
        ["objective", "objective; z &lt;= 1", "objective"]
    );
    assert!(sandbox.read("o/plots/constraint-1.svg").contains("Answer"));
}

#[test]
fn no_leeway_is_stated_around_an_answer_that_is_not_confirmed() {
    let sandbox = formula(
        300,
        2,
        "let = ['y = sum(x^2) + normal(0, 1)', 'z = x[1]^2 + normal(0, 0.1)']\noutputs = ['y', 'z']\nconstraints = ['z <= -1']",
    );
    sandbox.run("optimize s.toml --out o");
    assert!(effects(&sandbox, "o").iter().all(|row| row[5] == "not known"));
    assert_eq!(
        sandbox.json("o/summary.json")["problems"][0]["best"]["leeway"],
        serde_json::json!({})
    );
}

#[test]
fn the_sections_come_in_order_and_the_command_goes_on() {
    let sandbox = formula(
        100,
        8,
        "baseline = { x = 4 }\nlet = ['y = sum(abs(x - 1)) + normal(0, 0.01)', 'z = normal(x[1], 0.1)']\n\
         outputs = ['y', 'z']\nconstraints = ['z <= 4.9']",
    );
    let stdout = sandbox.run("optimize s.toml --out 'a folder'");
    let text = page(&sandbox, "a folder");
    let places = [
        "The answer",
        "Would more budget help?",
        "What matters",
        "against the constraints",
        "Single outcomes",
    ];
    assert!(places.map(|title| text.find(title).expect(title)).is_sorted());
    let sentence = stdout.lines().find(|line| {
        line.starts_with("The answer meets its constraint, and beats the baseline by")
    });
    assert!(text.contains(sentence.unwrap()));
    let command = text.lines().find_map(|line| line.strip_prefix("sa-exp ")).unwrap();
    sandbox.run(&command.replace("&#39;", "'").replace("--budget 200", "--budget 6000"));
    assert!(command.ends_with("--resume --budget 200"));
    assert!(page(&sandbox, "a folder").contains("Earlier answers"));
}

#[test]
fn a_gain_within_the_noise_is_not_claimed() {
    let sandbox = formula(
        200,
        1,
        &format!("baseline = 1\nobjective = '{OWN_NOISE}'\n[algorithm]\nkind = 'random-search'"),
    );
    let stdout = sandbox.run("optimize s.toml --out o");
    let best = &sandbox.json("o/summary.json")["problems"][0]["best"];
    assert!(best["x"] == best["baseline"]["x"] && stdout.contains("Keep the baseline"));
    let found = &best["challenger"];
    let is_open = found["gain_low"].as_f64() < Some(0.0) && found["gain_high"].as_f64() > Some(0.0);
    assert!(
        is_open
            && [stdout, page(&sandbox, "o")]
                .iter()
                .all(|text| text.contains("is not shown to beat the baseline"))
    );
}

#[cfg(unix)]
#[test]
fn failures_are_located_and_kept_out_of_the_leeway() {
    let sandbox = Sandbox::new(
        "budget = 400\n[problem]\nkind = 'command'\non_failure = 'skip'\n\
         variables = [{ name = 'b', type = 'integer', min = 0, max = 9 }, { name = 'a', type = 'integer', min = 0, max = 20 }]\n\
         command = ['sh', '-c', '[ $0 -le 10 ] && echo $((3 * ($1 - 4) * ($1 - 4) - 2 * $0 + $2 % 40))', '{a}', '{b}', '{seed}']\n\
         [algorithm]\nkind = 'uniform-sampling'\npoints = 300\nsamples = 1",
    );
    sandbox.run("optimize s.toml --out o --threads 1");
    let text = page(&sandbox, "o");
    assert!(
        text.contains("They gather where a is at least 11:") && text.contains("there, and 0 of"),
        "{text}"
    );
    assert_eq!(leeway(effects(&sandbox, "o").iter().find(|row| row[0] == "a").unwrap())[1], 10.0);
}

#[test]
fn one_replication_gets_no_band_and_its_two_values_are_explained() {
    let sandbox = formula(300, 1, "objective = 'x[1]^2 + normal(0, 1)'");
    let stdout = sandbox.run("run s.toml --out o --replications 1");
    let text = page(&sandbox, "o");
    assert!(
        !text.contains("bands")
            && !text.contains("[95%]")
            && !sandbox.path("o/plots/final-values.svg").exists()
    );
    assert!(
        [stdout, text]
            .iter()
            .all(|text| text.contains("comes from 100,000 others, and is the one to quote"))
    );
    sandbox.run("run s.toml --out p --replications 2");
    assert!(page(&sandbox, "p").contains("with 95% bands"));
}
