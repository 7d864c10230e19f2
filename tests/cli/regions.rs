//! Constraints on variables that leave little room.

use crate::spaces::{best, formula};
use crate::support::{Row, number};

fn vector(row: &Row, size: usize) -> Vec<f64> {
    (1..=size).map(|i| number(row, &format!("x[{i}]"))).collect()
}

#[test]
fn every_algorithm_moves_inside_a_narrow_region_and_auto_finds_its_best() {
    type Rule = fn(&[f64]) -> bool;
    let order = (1..=11).map(|i| format!("x[{i}]")).collect::<Vec<_>>().join(" <= ");
    let cases: [(&str, &str, f64, Rule); 4] = [
        ("min = 0, max = 1", "sum(x) <= 1", 0.015, |x| x.iter().sum::<f64>() <= 1.0),
        ("min = 0, max = 1", "sum(x) == 1", 1.0 / 66.0, |x| {
            (x.iter().sum::<f64>() - 1.0).abs() < 1e-12
        }),
        ("min = 0, max = 480", &order, 40.0, |x| x.is_sorted()),
        ("type = 'integer', min = 0, max = 132", "sum(x) == 132", 2.0, |x| {
            x.iter().sum::<f64>() == 132.0
        }),
    ];
    for (range, constraint, unit, holds) in cases {
        // The optimum is at 1, 2, ... units, where the value is 0. A random point has some hundreds.
        let sandbox = formula(
            3000,
            &format!(
                "{{ name = 'x', size = 11, {range} }}, {{ name = 'i', value = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] }}"
            ),
            &format!(
                "constraints = ['{constraint}']\nlet = ['gap = sum((x / {unit} - i)^2)']\nobjective = 'gap + normal(0, 1)'\ntruth = 'gap'"
            ),
        );
        for algorithm in [
            "'random-search'",
            "'annealing', temperature = 9, neighborhood = { gaussian = 0.02 }",
            "'mcmc', j = 1, range = [0, 9000]",
            "'uniform-sampling', points = 99, samples = 1",
            "'auto'",
        ] {
            let budget = if algorithm == "'auto'" { 3000 } else { 300 };
            sandbox.run(&format!("optimize s.toml --out o --overwrite --no-report --budget {budget} --set \"algorithm={{ kind = {algorithm} }}\""));
            let mut points: Vec<_> =
                sandbox.rows("o/observations.csv").iter().map(|row| vector(row, 11)).collect();
            assert!(points.iter().all(|x| holds(x)), "{constraint}: {algorithm}");
            points.sort_by(|a, b| a.partial_cmp(b).unwrap());
            points.dedup();
            assert!(points.len() > 90, "{constraint}: {algorithm}");
        }
        assert!(best(&sandbox, "o")["value"].as_f64().unwrap() < 1.0, "{constraint}");
    }
}

#[test]
fn a_printed_solution_meets_its_equality_when_typed_back() {
    let sandbox = formula(
        300,
        "{ name = 'x', min = 0, max = 1, size = 3 }",
        "constraints = ['sum(x) == 1']\nobjective = 'sum(x^2)'",
    );
    let mean =
        sandbox.ask("eval s.toml --x '0.333333 0.333333 0.333333'")["mean"].as_f64().unwrap();
    assert!((mean - 1.0 / 3.0).abs() < 1e-12);
    sandbox.says(2, "eval s.toml --x '0.33 0.33 0.33'", &["breaks the constraints: `sum(x) == 1`"]);
}

#[test]
fn constraints_that_contradict_each_other_are_named_and_no_others() {
    let variables = "{ name = 'a', min = 0, max = 9 }, { name = 'b', min = 0, max = 9 }, { name = 'n', type = 'integer', min = 0, max = 999, size = 2 }";
    for (constraints, named) in [
        ("'a + b >= 12', 'a <= 4', 'b <= 7'", "`a + b >= 12` and `a <= 4` and `b <= 7` contradict"),
        ("'a < b', 'b <= a'", "`a < b` and `b <= a` contradict"),
        ("'a + b == 19'", "meet `a + b == 19`"),
        ("'2 * sum(n) == 777'", "meet `2 * sum(n) == 777`"),
        ("'n[1] < n[2]', 'n[2] < n[1] + 1'", "`n[1] < n[2]` and `n[2] < n[1] + 1` contradict"),
        ("'a * b >= 82'", "still breaks `a * b >= 82`"),
        ("'a * b == 2'", "unless it is linear"),
    ] {
        let sandbox = formula(
            9,
            variables,
            &format!("objective = 'a'\nconstraints = ['a + 3 * b <= 99', {constraints}]"),
        );
        sandbox.says(2, "optimize s.toml", &[named]);
    }
}

#[test]
fn a_small_ball_is_found_by_reducing_the_violation_and_refusals_are_told() {
    let sandbox = formula(
        2000,
        "{ name = 'x', min = -100, max = 100, size = 8 }",
        "constraints = ['sum((x - 30)^2) <= 8']\nobjective = 'sum(x)'",
    );
    sandbox.run("optimize s.toml --out o");
    let value = best(&sandbox, "o")["value"].as_f64().unwrap();
    assert!((232.0..233.0).contains(&value), "{value}");
    let blind = "optimize s.toml --set iterations=500 --set algorithm.kind=random-search";
    sandbox.says(0, blind, &["the constraints refused 100% of 500 proposed points"]);
}

#[cfg(unix)]
#[test]
fn a_simulator_that_refuses_most_points_gets_a_warning_with_the_share() {
    let sandbox = crate::simulator::with("if [ $1 = 4 ]; then echo $2; else echo infeasible; fi");
    let line =
        "optimize s.toml --budget 200 --threads 1 --set iterations=99 --set algorithm.start=4";
    sandbox.says(0, line, &["the simulator refused 90% of 10 proposed points"]);
}
