//! The cheapest plan that keeps within a limit on a noisy output.

use super::{Record, is_under, searches};

/// A budget that the search has to itself, and the confirmation that `optimize` would add.
fn top(replications: u32, budget: u32) -> String {
    format!("replications = {replications}\nbudget = {budget}\nevaluation_samples = {}", budget / 4)
}

#[test]
fn many_capacities_are_balanced_against_each_other() {
    let variables = "{ name = 'x', size = 12, min = 0.5, max = 20 }, \
        { name = 'load', value = [1, 4, 9, 16, 1, 4, 9, 16, 1, 4, 9, 16] }";
    let problem = "let = ['cost = sum(x)', 'delay = sum(load / x) * lognormal(-0.02, 0.2)']\n\
        outputs = ['cost', 'delay']\nconstraints = ['delay <= 15']\ntruth = 'sum(x)'";
    let ends = searches(&top(8, 1600), variables, problem, false);
    // The optimum is 60, at twice the root of each load. Equal capacities would cost 72.
    assert!(is_under(&ends, 66.0));
    let delay = |end: &Record| -> f64 {
        end.x.iter().zip([1.0, 4.0, 9.0, 16.0].iter().cycle()).map(|(x, load)| load / x).sum()
    };
    assert!(ends.iter().all(|end| delay(end) <= 15.0));
}

#[test]
fn no_unit_is_left_that_the_limit_does_not_need() {
    let variables = "{ name = 'n', type = 'integer', size = 6, min = 1, max = 20 }";
    let problem = "let = ['cost = sum(n)', 'wait = sum(6 / n) + normal(0, 0.05)']\n\
        outputs = ['cost', 'wait']\nconstraints = ['wait <= 6.1']\ntruth = 'sum(n)'";
    // Six of each wait 6. With one unit less, the least wait is 6.2.
    let ends = searches(&top(8, 800), variables, problem, false);
    assert!(ends.iter().all(|end| end.value == 36.0));
}

#[test]
fn a_race_picks_the_cheapest_point_that_has_its_margin() {
    let line = "{ name = 'n', type = 'integer', min = 0, max = 30 }";
    let problem = "let = ['cost = n + normal(0, 1)', 'wait = 20 - n + normal(0, 1)']\n\
        outputs = ['cost', 'wait']\nconstraints = ['wait <= 8']\ntruth = 'n'";
    // At 12 the limit is just met, which no confirmation could show.
    let ends = searches(&top(20, 1000), line, problem, false);
    assert!(ends.iter().all(|end| end.value > 12.0) && is_under(&ends, 13.5));
}
