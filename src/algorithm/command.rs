//! A user's algorithm: one process for each replication, which asks for observations in JSON lines.

mod arguments;
mod conversation;
mod protocol;
mod search;

use std::path::PathBuf;
use std::time::Duration;

use self::search::CommandSearch;
use super::{
    Algorithm, AlgorithmKind, CRN, Context, Draws, Forecast, Horizon, Method, START, Search, Work,
};
use crate::diagnostics::Result;
use crate::input::{Key, Node, Shape, Table};
use crate::problem::Facts;

pub const KIND: AlgorithmKind = AlgorithmKind {
    name: "command",
    method: Method::Command,
    keys: &[&[
        Key::new(
            "command",
            Shape::List(&Shape::SCALAR),
            "The program and its arguments, as in [\"python3\", \"search.py\", \"{sigma}\"].",
        )
        .required(),
        Key::new(
            "settings",
            Shape::Named(&Shape::SCALAR),
            "Values for the names in braces in `command`, as in { sigma = 0.3 }.",
        ),
        Key::number(
            "timeout",
            "Seconds allowed from a reply to the next request, or to the exit. Default: no limit.",
        ),
        START,
        CRN,
    ]],
    read,
};

struct UserAlgorithm {
    /// With the settings filled in.
    arguments: Vec<String>,
    folder: PathBuf,
    timeout: Option<Duration>,
    crn: bool,
    /// The most requests that are answered.
    iterations: Option<u64>,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    let arguments = arguments::read(table)?;
    arguments.iter().for_each(|argument| context.files.note_algorithm(argument));
    Ok(Box::new(UserAlgorithm {
        arguments,
        folder: context.files.absolute_folder()?,
        timeout: table.get("timeout").map(Node::timeout).transpose()?,
        crn: table.need("crn")?.flag()?,
        iterations: context.horizon.iterations,
    }))
}

impl Algorithm for UserAlgorithm {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        Box::new(CommandSearch::new(self, facts, start, draws.proposal))
    }

    /// Without a budget, this takes each request for one observation.
    fn forecast(&self, _: &Facts, horizon: Horizon) -> Result<Forecast> {
        let work = |observations: Option<u64>| Work {
            iterations: horizon.iterations.map_or(f64::NAN, |count| count as f64),
            observations: observations.unwrap_or(0) as f64,
        };
        let limits = [horizon.budget, horizon.iterations].into_iter().flatten();
        Ok(Forecast {
            cheap: work(limits.min()),
            expensive: work(horizon.budget.or(horizon.iterations)),
        })
    }

    fn heeds_outputs(&self) -> bool {
        true
    }

    fn needs_feasible_start(&self) -> bool {
        false
    }
}
