//! A user's algorithm: what the protocol adds to a request.

use std::io::Write;
use std::path::Path;

use crate::measure::least;
use crate::simulators::REQUESTS;
use crate::{ROUNDS, row, sa_exp, this};

/// Asks for one point in so many variables, and recommends it, until it is told `done`. It does
/// nothing else, so that the time is all the protocol's.
pub fn quick(variables: usize) {
    let values: Vec<f64> = (1..=variables).map(|at| at as f64 / 101.0).collect();
    let point = serde_json::json!({ "x": values });
    let request = format!("{{\"recommend\":{point}}}\n{{\"observe\":[{point}]}}\n");
    for line in std::io::stdin().lines().map(Result::unwrap) {
        if line.contains("done") {
            return;
        }
        std::io::stdout().write_all(request.as_bytes()).unwrap();
    }
}

/// Two budgets, so that starting the processes drops out.
pub fn protocol(folder: &Path) {
    for variables in ["2", "20"] {
        let command = serde_json::json!(this(&["--algorithm", variables]));
        let requests = |name: &str, budget: u32| {
            let spec = format!(
                "budget = {budget}\nreplications = 1\n[algorithm]\nkind = 'command'\ncommand = {command}\n\
                 [problem]\nkind = 'formula'\nobjective = 'sum(x) + normal(0, 1)'\ntruth = 'sum(x)'\n\
                 variables = [{{ name = 'x', size = {variables}, min = 0, max = 1 }}]"
            );
            sa_exp(folder, name, &spec, "")
        };
        let commands =
            [requests("many", REQUESTS + 100), requests("few", 100), this(&["--bare-pipe"])];
        let [many, few, bare] = least(commands, ROUNDS, folder)
            .map(|(usage, _)| 1e6 * usage.wall / f64::from(REQUESTS));
        let each = many - few;
        row(
            &format!("A request and a recommendation, in {variables} variables"),
            &format!("{each:.1} microseconds, {:.1} times a bare pipe", each / bare),
        );
    }
}
