//! The time that `auto` itself takes, on a bowl whose observations cost next to nothing.

use std::path::Path;

use crate::measure::least;
use crate::{row, sa_exp};

/// The variables and the budget of each row, and enough searches to hide the start of the process.
const SEARCHES: [(u32, u32, u32); 6] = [
    (5, 200, 20),
    (30, 1_000, 3),
    (5, 10_000, 10),
    (5, 100_000, 10),
    (5, 1_000_000, 10),
    (5, 10_000_000, 3),
];

pub fn own_time(folder: &Path) {
    for (variables, budget, replications) in SEARCHES {
        let commands = ["false", "true"].map(|crn| {
            let spec = format!(
                "budget = {budget}\nreplications = {replications}\ncheckpoints = [1]\n\
                 [algorithm]\nkind = 'auto'\ncrn = {crn}\n[problem]\nkind = 'formula'\n\
                 variables = [{{ name = 'x', size = {variables}, min = -5, max = 5 }}]\n\
                 objective = 'sum((x - 1)^2) + normal(0, 1)'\ntruth = 'sum((x - 1)^2)'"
            );
            sa_exp(folder, crn, &spec, "")
        });
        let [without, with] =
            least(commands, 3, folder).map(|(usage, _)| usage.cpu / f64::from(replications));
        row(
            &format!("`auto` with {budget} observations in {variables} variables"),
            &format!("{without:.3} s, and {with:.3} s with common random numbers"),
        );
    }
    own_time_for_a_front(folder);
}

/// Of a front between two bowls, with the little that it takes to judge it.
fn own_time_for_a_front(folder: &Path) {
    const REPLICATIONS: u32 = 4;
    let spec = format!(
        "budget = 300\nreplications = {REPLICATIONS}\ncheckpoints = [1]\n[problem]\nkind = 'formula'\n\
         variables = [{{ name = 'x', size = 5, min = -2, max = 2 }}]\nobjectives = [\n\
         {{ minimize = 'sum((x - 1)^2) + normal(0, 1)', limit = 20 }},\n\
         {{ minimize = 'sum((x + 1)^2) + normal(0, 1)', limit = 20 }}]"
    );
    let [(usage, _)] = least([sa_exp(folder, "front", &spec, "")], 3, folder);
    row(
        "`auto` with two objectives, and 300 observations in 5 variables",
        &format!("{:.2} s", usage.cpu / f64::from(REPLICATIONS)),
    );
}
