//! `ask` and `tell` with each kind of goal and of space.

use std::collections::HashSet;

use crate::lab::{BOWL, bowl, noise};
use crate::support::{Row, Sandbox, number};

const MANUAL: &str = "[problem]\nkind = 'manual'\n";

/// Spends the budget, and writes the report after every batch.
fn study(spec: &str, results: impl Fn(&Row) -> String) -> (Sandbox, Vec<Row>) {
    let sandbox = Sandbox::new(spec);
    let rows = spend(&sandbox, results);
    (sandbox, rows)
}

fn spend(sandbox: &Sandbox, results: impl Fn(&Row) -> String) -> Vec<Row> {
    let batches = std::iter::repeat_with(|| {
        let rows = sandbox.round("-n 10", &results).rows;
        sandbox.run("report o");
        rows
    });
    batches.take_while(|rows| !rows.is_empty()).flatten().collect()
}

fn x(sandbox: &Sandbox, name: &str) -> f64 {
    sandbox.best("o")["x"][name].as_f64().unwrap()
}

#[test]
fn a_constraint_on_an_output_gets_its_verdict_only_from_confirming_rows() {
    let spec =
        format!("budget = 100\n{BOWL}outputs = ['loss', 'heat']\nconstraints = ['heat <= 50']");
    let results = |row: &Row| format!("{},{}", bowl(row), number(row, "a") + 0.5 * noise(row));
    let early = Sandbox::new(&spec);
    early.tells(format!("a,b,loss,heat\n{}", "10,0.3,9,10\n10,0.3,9,10.1\n".repeat(20)), "");
    let standing = &early.best("o")["constraints"][0];
    assert!(standing["verdict"] == "unsure" && standing["low"].is_null(), "{standing}");
    let (sandbox, rows) = study(&spec, results);
    let standing = &sandbox.best("o")["constraints"][0];
    assert_eq!(standing["verdict"] == "met", standing["low"].as_f64().unwrap() >= 0.0);
    let fresh = rows[80..].iter().map(|row| 50.0 - number(row, "a") - 0.5 * noise(row));
    assert!((standing["slack"].as_f64().unwrap() - fresh.sum::<f64>() / 20.0).abs() < 1e-9);
    assert!((48.0..50.0).contains(&x(&sandbox, "a")), "{}", x(&sandbox, "a"));
}

#[test]
fn a_statistic_gets_several_rows_at_each_point() {
    // The mean is least at a = 0, and with the spread at a = 50.
    let spec = format!("budget = 300\n{BOWL}outputs = ['y']\nobjective = 'mean(y) + 2 * sd(y)'");
    let results = |row: &Row| {
        let a = number(row, "a") / 50.0;
        (a * a + (2.0 - a) * noise(row)).to_string()
    };
    let sandbox = Sandbox::new(&spec);
    assert!(sandbox.tells("a,b,y\n1,1,1\n2,0,3", "").contains("several rows at one solution"));
    let rows = spend(&sandbox, results);
    let each = rows.iter().take_while(|row| row["a"] == rows[0]["a"]).count();
    assert!(
        each > 1
            && rows[..240].chunks(each).all(|own| own.iter().all(|row| row["a"] == own[0]["a"]))
    );
    assert!(sandbox.best("o")["confirmed"] == true && (15.0..90.0).contains(&x(&sandbox, "a")));
}

#[test]
fn a_fit_finds_its_parameters() {
    let sandbox = Sandbox::new(&format!(
        "budget = 100\n{BOWL}outputs = [{{ name = 'y', size = 6 }}]\nfit = 'y.csv'"
    ));
    let curve = |a: f64, b: f64| (0..6).map(move |t| a * libm::exp(-b * f64::from(t)));
    let data = curve(70.0, 0.3)
        .zip([0.3, -0.4, 0.2, 0.1, -0.3, 0.2])
        .map(|(y, off)| format!("{},0.4\n", y + off));
    sandbox.write("y.csv", format!("y,y sd\n{}", data.collect::<String>()));
    spend(&sandbox, |row| {
        let own = |(y, t): (f64, u32)| {
            let call = (6.0 * number(row, "call") + f64::from(t)).to_string();
            (y + 0.4 * noise(&Row::from([("call".into(), call)]))).to_string()
        };
        curve(number(row, "a"), number(row, "b")).zip(0..).map(own).collect::<Vec<_>>().join(",")
    });
    let ends = &sandbox.best("o")["parameters"]["b"];
    let [low, high] = ["low", "high"].map(|end| ends[end].as_f64().unwrap());
    assert!((0.27..0.3).contains(&low) && (0.3..0.33).contains(&high), "{ends}");
}

#[test]
fn a_front_is_listed_from_the_first_rows_and_confirmed_at_the_end() {
    let spec = format!(
        "budget = 120\n{BOWL}outputs = ['cost', 'wait']\nobjectives = [{{ minimize = 'cost' }}, {{ minimize = 'wait' }}]"
    );
    let results = |row: &Row| {
        let [a, b] = [number(row, "a"), number(row, "b") - 0.3];
        format!("{},{}", a + 200.0 * b * b + noise(row), 100.0 - 10.0 * a.sqrt() - noise(row))
    };
    let sandbox = Sandbox::new(&spec);
    let front = || sandbox.json("o/summary.json")["problems"][0]["front"].take();
    sandbox.round("-n 10", results);
    assert!(front()["confirmed"] == false && front()["hypervolume"].is_null());
    assert!(sandbox.rows("o/front.csv").iter().all(|row| row["objective_1_low"].is_empty()));
    spend(&sandbox, results);
    let points = sandbox.rows("o/front.csv");
    assert!(front()["confirmed"] == true && points.len() == 8, "{}", points.len());
    assert!(points.iter().all(|row| (number(row, "b") - 0.3).abs() < 0.15
        && number(row, "objective_1_low") < number(row, "objective_1")));
}

#[test]
fn without_noise_each_point_is_run_once_and_earlier_data_confirm_nothing() {
    let spec = format!(
        "budget = 99\n{MANUAL}deterministic = true\nvariables = [{{ name = 'n', type = 'integer', min = 1, max = 25 }}]"
    );
    let sandbox = Sandbox::new(&spec);
    sandbox.tells("n,value\n17,-1", "");
    let results = |row: &Row| (number(row, "n") - 17.0).abs().to_string();
    let rows = spend(&sandbox, results);
    assert_eq!(
        [rows.len(), rows.iter().map(|row| &row["n"]).collect::<HashSet<_>>().len()],
        [24; 2]
    );
    assert_eq!(sandbox.best("o")["confirmed"], false);
    assert_eq!(sandbox.round("--confirm", results).lines, ["25,17,1"]);
    let best = sandbox.best("o");
    assert!(best["confirmed"] == true && best["exact"] == true && best["value"] == 0.0, "{best}");
    sandbox.write("t.csv", "call,n,value\n1,17,0.5");
    sandbox.says(
        2,
        "tell s.toml t.csv --out o --replace",
        &["is `deterministic`, but call 25 gave 0"],
    );
}

#[test]
fn every_alternative_is_tried_and_is_known_by_its_name_or_its_values() {
    let sandbox = Sandbox::new(&format!("budget = 100\n{MANUAL}alternatives = 'd.csv'"));
    sandbox.write(
        "d.csv",
        format!("name,n\n{}", (1..=12).map(|n| format!("Plan {n},{n}\n")).collect::<String>()),
    );
    let told = sandbox.tells("name,n,value\nplan 2,,5\n,3,4\nPlan 99,99,0", "");
    assert!(told.contains("2 of earlier data, 1 left out"), "{told}");
    let rows =
        spend(&sandbox, |row| ((number(row, "n") - 7.0).abs() + 0.3 * noise(row)).to_string());
    assert_eq!(rows[..10].iter().map(|row| &row["name"]).collect::<HashSet<_>>().len(), 10);
    assert_eq!(sandbox.best("o")["name"], "Plan 7");
}

#[test]
fn an_order_is_improved_without_a_model() {
    let spec = format!(
        "budget = 200\n{MANUAL}variables = [{{ name = 'order', type = 'permutation', size = 6 }}]"
    );
    let disorder = |text: &str| -> f64 {
        text.split(' ')
            .zip(1..)
            .map(|(item, place)| (item.parse::<f64>().unwrap() - f64::from(place)).abs())
            .sum()
    };
    let (sandbox, _) = study(&spec, |row| (disorder(&row["order"]) + 0.2 * noise(row)).to_string());
    assert_eq!(disorder(sandbox.best("o")["solution"].as_str().unwrap()), 0.0);
}

#[test]
fn asked_rows_keep_to_the_constraints_although_told_ones_do_not() {
    let spec = format!(
        "budget = 50\n{MANUAL}constraints = ['a + b + c == 100', 'a <= 2 * b']\nvariables = [{}]",
        ["a", "b", "c"].map(|name| format!("{{ name = '{name}', min = 0, max = 100 }}")).join(",")
    );
    let sandbox = Sandbox::new(&spec);
    sandbox.tells("a,b,c,value\n90,5,5,0\n33.3,33.3,33.3,4\n80,20,20,1", "");
    let rows =
        spend(&sandbox, |row| (9.0 - 0.1 * number(row, "a") + 0.01 * noise(row)).to_string());
    for [a, b, c] in rows.iter().map(|row| ["a", "b", "c"].map(|name| number(row, name))) {
        assert!((a + b + c - 100.0).abs() < 1e-6 && a <= 2.0 * b + 1e-6, "{a} {b} {c}");
    }
    assert!(sandbox.best("o")["confirmed"] == true && x(&sandbox, "a") > 65.0);
}

#[test]
fn a_drawn_input_is_listed_and_cannot_be_edited() {
    let variables =
        "variables = [{ name = 'a', min = 0, max = 9 }, { name = 'd', draw = 'uniform(1, 2)' }]";
    let sandbox =
        Sandbox::new(&format!("{MANUAL}{variables}\noutputs = ['y']\nobjective = 'y + d'"));
    let asked = sandbox.round("-n 3", |_| "10".into());
    for (told, own) in sandbox.rows("o/observations.csv").iter().zip(&asked.rows) {
        assert_eq!(number(told, "value"), 10.0 + number(own, "d"));
    }
    sandbox.write("t.csv", "call,d,y\n1,5,10");
    sandbox.says(2, "tell s.toml t.csv --out o --replace", &["is not what the seed draws"]);
    sandbox.write("t.csv", "a,d,y\n1,1.5,10");
    sandbox.says(2, "tell s.toml t.csv --out o", &["has no seed"]);
}
