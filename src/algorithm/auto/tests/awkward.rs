//! Objectives as people write them: with penalties, wide bounds, outliers and limits on a count.

use super::{Record, is_under, records, searches};
use crate::stats::median;

const CUBE: &str = "{ name = 'x', min = 0, max = 10, size = 3 }";

fn exact_plus(exact: &str, noise: &str) -> String {
    format!("objective = '{exact} + {noise}'\ntruth = '{exact}'")
}

fn from_start(top: &str, variables: &str, problem: &str, start: f64) -> Vec<Record> {
    records(&format!(
        "{top}\ncheckpoints = [1]\n[problem]\nkind = 'formula'\nvariables = [{variables}]\n{problem}\n\
         [algorithm]\nkind = 'auto'\ncrn = false\nstart = {{ x = {start} }}"
    ))
}

#[test]
fn the_size_of_a_penalty_does_not_matter() {
    for penalty in ["1e3", "1e5", "1e10", "1e300"] {
        let exact = format!("if(x[1] + x[2] > 11, {penalty}, sum((x - 4.7)^2))");
        let problem = exact_plus(&exact, "normal(0, 0.5)");
        let ends = searches("replications = 12\nbudget = 150", CUBE, &problem, false);
        let mut values: Vec<f64> = ends.iter().map(|end| end.value).collect();
        assert!(median(&mut values) < 0.1 && is_under(&ends, 1.0), "{penalty}");
    }
}

#[test]
fn a_penalty_may_cover_most_of_the_space() {
    let exact = "if(x[1] + x[2] + x[3] > 11, 1e12, sum((x - 2.5)^2))";
    let problem = exact_plus(exact, "normal(0, 0.5)");
    // A point drawn from the rest has about 14.
    assert!(is_under(&searches("replications = 12\nbudget = 300", CUBE, &problem, false), 1.0));
}

#[test]
fn a_rare_loss_counts_beside_a_penalty() {
    // The least mean is 9.0, at x = 6.6. One that left the loss out would be 40, at x = 0.
    let mean = "x + 40 * 0.65^x";
    let problem = format!(
        "objective = 'if(x > 20, 1e12, x + 500 * bernoulli(0.08 * 0.65^x))'\ntruth = 'if(x > 20, 1e12, {mean})'"
    );
    let line = "{ name = 'x', min = 0, max = 25 }";
    assert!(is_under(&searches("replications = 16\nbudget = 10000", line, &problem, false), 20.0));
}

#[test]
fn losses_that_are_common_at_the_best_median_still_count() {
    // The least mean is 36.2. The least median is at the corner, whose mean is 95.
    let variables = "{ name = 'a', min = 0, max = 12 }, { name = 'b', min = 0, max = 12 }";
    let problem = "objective = '4*a + 3*b + 500 * bernoulli(0.12 * exp(-a / 1.6)) + 250 * bernoulli(0.14 * exp(-b / 1.8))'\n\
        truth = '4*a + 3*b + 60 * exp(-a / 1.6) + 35 * exp(-b / 1.8)'";
    let ends = searches("replications = 40\nbudget = 30000", variables, problem, true);
    assert!(ends.iter().all(|end| end.value < 1.2 * 36.2));
}

#[test]
fn outliers_on_both_sides_count_for_little() {
    let noise = "normal(0, 0.3) + 10 * bernoulli(0.15) * normal(0, 1) / normal(0, 1)";
    let problem = exact_plus("sum((x - 4.7)^2)", noise);
    // The mean of any number of such observations is no more precise than one.
    assert!(is_under(&searches("replications = 16\nbudget = 600", CUBE, &problem, false), 0.3));
}

#[test]
fn it_follows_a_narrow_valley_that_lies_across_the_variables() {
    // The floor runs along the cube's diagonal, and the walls are 10,000 times as curved.
    let exact = "(1e4 * ((x[1] - x[2])^2 + (x[2] - x[3])^2) + (sum(x) - 9)^2)";
    let problem = format!("objective = '{exact} * lognormal(-0.125, 0.5)'\ntruth = '{exact}'");
    assert!(is_under(&searches("replications = 12\nbudget = 300", CUBE, &problem, false), 0.1));
}

#[test]
fn a_start_sets_the_scale_of_bounds_that_are_far_too_wide() {
    let problem = exact_plus("sum((x - 0.37)^2)", "normal(0, 0.05)");
    // The larger budget goes to direct search.
    for (bound, budget) in [("1e3", 300), ("1e6", 1000), ("1e9", 3000)] {
        let variables = format!("{{ name = 'x', min = -{bound}, max = {bound}, size = 4 }}");
        let top = format!("replications = 8\nbudget = {budget}");
        assert!(is_under(&from_start(&top, &variables, &problem, 1.0), 0.05), "{bound}");
    }
}

#[test]
fn a_start_in_a_narrow_valley_is_not_left_for_a_wider_and_worse_one() {
    // The start has 0.391, and the other valley 0.5.
    let exact = "1 - 0.6 * exp(-3 * sum((x - 2)^2)) - 0.5 * exp(-sum((x + 2)^2) / 20)";
    let variables = "{ name = 'x', min = -5, max = 5, size = 5 }";
    let problem = exact_plus(exact, "normal(0, 0.03)");
    for budget in [150, 3000] {
        let ends =
            from_start(&format!("replications = 12\nbudget = {budget}"), variables, &problem, 2.0);
        assert!(is_under(&ends, 0.41), "{budget}");
    }
}

#[test]
fn a_start_on_the_tip_of_a_tooth_does_not_hold_the_search() {
    // Only whole units sell, so any short step from the start's -24 does worse. The best has -40.
    let exact = "sum(x - 2 * floor(min(x, 5)))";
    let problem = exact_plus(exact, "max(x[1] - 4, 0) * normal(0, 1)");
    let variables = "{ name = 'x', min = 0, max = 30, size = 8 }";
    assert!(is_under(
        &from_start("replications = 8\nbudget = 1000", variables, &problem, 3.0),
        -26.0
    ));
}

#[test]
fn a_good_start_does_not_stand_once_the_search_has_left_it_far_behind() {
    // The start has 4, and beats any design. The trust region ends far smaller than the way from it.
    let problem = exact_plus("sum(abs(x - 2))", "normal(0, 0.001)");
    let variables = "{ name = 'x', min = -50, max = 70, size = 4 }";
    assert!(is_under(&from_start("replications = 8\nbudget = 400", variables, &problem, 3.0), 0.1));
}

#[test]
fn it_finds_which_few_ingredients_to_use() {
    let variables = "{ name = 'x', min = 0, max = 1, size = 8 }, { name = 'aim', value = [0, 0.5, 0, 0, 0.3, 0, 0.2, 0] }";
    let limits = "constraints = ['sum(x) == 1', 'sum(x > 0) <= 3']";
    let problem = format!("{limits}\n{}", exact_plus("sum((x - aim)^2)", "normal(0, 0.01)"));
    // With any other three, the value is at least 0.06.
    assert!(is_under(
        &searches("replications = 8\nbudget = 500", variables, &problem, false),
        0.01
    ));
}
