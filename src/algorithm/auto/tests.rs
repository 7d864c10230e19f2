//! Tests of `auto` as a whole, on small problems whose answers are known.

mod awkward;
mod plans;

use crate::results::Record;
use crate::stats::Moments;
use crate::testing::{SIGMAS, near, records};

const PLANE: &str = "{ name = 'x', min = -4, max = 7 }, { name = 'y', min = -4, max = 7 }";

/// Searches of a formula problem. `top` holds the budget, and `problem` the objective.
fn searches(top: &str, variables: &str, problem: &str, crn: bool) -> Vec<Record> {
    records(&format!(
        "{top}\ncheckpoints = [1]\n[problem]\nkind = 'formula'\nvariables = [{variables}]\n{problem}\n\
         [algorithm]\nkind = 'auto'\ncrn = {crn}"
    ))
}

fn values(ends: &[Record]) -> Moments {
    Moments::of(&ends.iter().map(|end| end.value).collect::<Vec<_>>())
}

/// Whether the mean value is under `bound` beyond doubt.
pub(super) fn is_under(ends: &[Record], bound: f64) -> bool {
    let values = values(ends);
    println!("{values:?}");
    values.mean + SIGMAS * values.se().unwrap() < bound
}

#[test]
fn the_level_scale_and_sense_change_no_answer() {
    let spaces = [
        (PLANE, "x^2 + abs(y - 1)", 60),
        (PLANE, "x^2 + abs(y - 1)", 2000),
        ("{ name = 'x', type = 'integer', min = 0, max = 99 }", "abs(x - 30) / 20", 1000),
        (
            "{ name = 'p', type = 'permutation', size = 7 }",
            "(p[1] + 2*p[2] + 3*p[3] - 10) / 8",
            1000,
        ),
    ];
    for (variables, f, budget) in spaces {
        let answers = |shift: f64, scale: f64| {
            let sense = if scale < 0.0 { "max" } else { "min" };
            let problem = format!(
                "sense = '{sense}'\nobjective = '{shift} + {scale} * ({f} + normal(0, 1))'"
            );
            let top = format!("replications = 4\nbudget = {budget}\nevaluation_samples = 2");
            searches(&top, variables, &problem, false)
                .into_iter()
                .map(|end| end.x)
                .collect::<Vec<_>>()
        };
        let plain = answers(0.0, 1.0);
        for (shift, scale) in [(1e3, 1.0), (0.0, 1e12), (0.0, 1e-12), (-3.0, -1.0), (0.0, 1e200)] {
            assert_eq!(answers(shift, scale), plain, "{f} with {budget}: {shift}, {scale}");
        }
    }
}

#[test]
fn a_formula_need_have_no_value_at_the_centre_of_its_range() {
    let line = "{ name = 'x', min = -10, max = 10 }";
    let problem = "objective = '-sin(x) / x + normal(0, 0.05)'\ntruth = '-sin(x) / x'";
    // The next best local minima reach -0.13.
    assert!(is_under(&searches("replications = 8\nbudget = 60", line, problem, false), -0.9));
}

#[test]
fn a_chance_that_jumps_from_0_to_1_is_followed_to_its_edge() {
    let variables = "{ name = 'x', size = 4, min = -4, max = 5 }";
    let problem = "let = ['cost = normal(0, 0.3) - sum(x)', 'load = sqrt(sum(x^2)) + normal(0, 0.1)']\n\
        outputs = ['cost', 'load']\nconstraints = ['prob(load > 4) <= 0.1']\ntruth = '-sum(x)'";
    let ends = searches("replications = 16\nbudget = 600", variables, problem, true);
    // The edge is a sphere, on which the least cost is twice the radius. They come within 5% of it.
    let radius = 4.0 - 0.1 * 1.2816;
    assert!(is_under(&ends, -0.95 * 2.0 * radius));
    let is_inside = |end: &&Record| end.x.iter().map(|x| x * x).sum::<f64>().sqrt() <= radius;
    assert!(ends.iter().filter(is_inside).count() >= 13);
}

#[test]
fn constant_and_wild_objectives_break_nothing() {
    for objective in [
        "7",
        "7 + 0 * normal(0, 1)",
        "floor(x / 5) + 0 * normal(0, 1)",
        "10^(2.18 * x - 3.27) * uniform(1, 2)",
    ] {
        for crn in [false, true] {
            let top = "replications = 2\nbudget = 150\nevaluation_samples = 2";
            for end in searches(top, PLANE, &format!("objective = '{objective}'"), crn) {
                assert!(
                    end.value <= 7.0 && end.x.iter().all(|x| (-4.0..=7.0).contains(x)),
                    "{objective}"
                );
            }
        }
    }
}

#[test]
fn a_point_without_noise_is_paid_for_once() {
    let variables = "{ name = 'x', type = 'integer', min = 1, max = 4 }";
    for end in searches("budget = 1000", variables, "objective = 'abs(x - 3)'", true) {
        assert_eq!((end.x[0], end.end.observations, end.stop.name()), (3.0, 4, "finished"));
    }
}

#[test]
fn it_goes_for_the_mean_and_not_the_median() {
    // The least mean is 8.99, at x = 6; the least median is at x = 0, whose mean is 40.
    let problem = "objective = 'x + 500 * bernoulli(0.08 * 0.65^x)'\ntruth = 'x + 40 * 0.65^x'";
    for variables in
        ["{ name = 'x', min = 0, max = 25 }", "{ name = 'x', type = 'integer', min = 0, max = 25 }"]
    {
        for crn in [false, true] {
            let ends = searches("replications = 24\nbudget = 10000", variables, problem, crn);
            assert!(is_under(&ends, 12.0), "{variables}, {crn}");
        }
    }
}

#[test]
fn a_few_dozen_observations_find_the_floor_of_a_noisy_bowl() {
    let problem = "objective = '(x - 1)^2 + 2 * (y - 3)^2 + normal(0, 1)'\ntruth = '(x - 1)^2 + 2 * (y - 3)^2'";
    // Comparing single observations could tell nothing under 1.
    assert!(is_under(&searches("replications = 40\nbudget = 30", PLANE, problem, false), 0.15));
    assert!(is_under(&searches("replications = 40\nbudget = 30", PLANE, problem, true), 0.001));
}

#[test]
fn eight_workers_lose_little() {
    let problem = "objective = 'x^2 + abs(y - 1) + normal(0, 1)'\ntruth = 'x^2 + abs(y - 1)'";
    let [one, eight] = ["budget = 65", "budget = 100\nparallel = 8"]
        .map(|top| values(&searches(&format!("replications = 60\n{top}"), PLANE, problem, false)));
    let error = libm::hypot(one.se().unwrap(), eight.se().unwrap());
    assert!(near(eight.mean.max(one.mean), one.mean, error), "{eight:?} and {one:?}");
}

#[test]
fn an_answer_on_a_noisy_constraint_is_feasible_and_near_the_boundary() {
    // The optimum is 4, at x = y = 2.
    let problem = "let = ['cost = x + y + normal(0, 0.2)', 'risk = (x - 4)^2 + (y - 4)^2 + normal(0, 0.5)']\n\
                   outputs = ['cost', 'risk']\nconstraints = ['risk <= 8']\ntruth = 'x + y'";
    let ends = searches("replications = 30\nbudget = 300", PLANE, problem, false);
    let is_feasible =
        |end: &&Record| end.x.iter().map(|x| (x - 4.0) * (x - 4.0)).sum::<f64>() <= 8.0;
    assert!(ends.iter().filter(is_feasible).count() >= 27 && is_under(&ends, 4.4));
}

#[test]
fn it_finds_an_easy_optimum_with_any_number_of_observations_under_way() {
    let spaces = [
        (
            "{ name = 'p', type = 'permutation', size = 7 }",
            "abs(p[1] - 1) + abs(p[2] - 2) + abs(p[3] - 3) + abs(p[7] - 7)",
        ),
        (
            "{ name = 'c', type = 'choice', values = [0, 1, 2, 3] }, { name = 'x', min = -4, max = 7 }",
            "c + x^2",
        ),
        ("{ name = 'n', type = 'integer', min = 0, max = 99 }", "abs(n - 30)"),
        (PLANE, "x^2 + abs(y - 1)"),
    ];
    for (variables, f) in spaces {
        for parallel in [1, 2, 3, 5, 8, 16] {
            let ends = records(&format!(
                "replications = 10\nbudget = 800\nparallel = {parallel}\ncheckpoints = [1]\n[problem]\nkind = 'formula'\n\
                 variables = [{variables}]\nobjective = '{f} + normal(0, 0.1)'\ntruth = '{f}'"
            ));
            let mean = |value: fn(&Record) -> f64| ends.iter().map(value).sum::<f64>() / 10.0;
            let gap_left = mean(|end| end.value) / mean(|end| end.start_value);
            assert!(gap_left < 0.03, "{f} with {parallel}: {gap_left}");
        }
    }
}
