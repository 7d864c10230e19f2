//! One call from start to outcome: it waits for the backend, makes rows of its values, retries a
//! failure, and applies `on_failure`.

use std::sync::mpsc::{RecvTimeoutError, sync_channel};

use super::{Failure, Outcome};
use crate::backend::{Call, CallError, Reply};
use crate::diagnostics::{Error, Result};
use crate::problem::{Instance, OnFailure, Simulator};
use crate::process::TICK;
use crate::space::Space;
use crate::supervision::Control;
use crate::wording::phrase::printable;

/// Calls a problem's simulator at one point.
pub struct Caller<'a> {
    pub problem: &'a Instance,
    pub simulator: &'a Simulator,
    pub x: &'a [f64],
    pub control: &'a Control,
}

pub enum Called {
    /// With an outcome for each seed.
    Answered(Vec<Outcome>),
    /// A batch failed, and it is not known on which seed.
    FailedTogether,
    /// The backend will not answer in this run.
    Open,
}

impl Caller<'_> {
    pub fn call(&self, seeds: &[u32]) -> Result<Called> {
        let mut retries = 0..self.simulator.retries;
        let (what, stderr) = loop {
            match self.attempt(seeds) {
                Ok(called) => return Ok(called),
                Err(CallError::Interrupted) => return Err(Error::Interrupted),
                Err(CallError::Fatal { what, stderr }) => {
                    return Err(self.describe_failure(seeds[0], &what, &stderr));
                }
                Err(_) if seeds.len() > 1 => return Ok(Called::FailedTogether),
                Err(_) if retries.next().is_some() => {}
                Err(CallError::Failed { what, stderr }) => break (what, stderr),
            }
        };
        let stand_in = match self.simulator.on_failure {
            OnFailure::Skip => None,
            OnFailure::StandIn(value) => Some(value),
            OnFailure::Stop => {
                return Err(self.describe_failure(seeds[0], &what, &stderr).help(
                    "fix the simulator; or, to go on past such calls, set \
                     on_failure = \"skip\" in [problem], or a number to use in their place",
                ));
            }
        };
        let [what, stderr] = [what, stderr].map(|text| printable(&text));
        Ok(Called::Answered(vec![Outcome::Failed(Box::new(Failure { what, stderr, stand_in }))]))
    }

    fn on<'s>(&'s self, seeds: &'s [u32], scenario: &'s Space) -> Call<'s> {
        let Self { problem, x, control, .. } = *self;
        Call { x, seeds, space: &problem.facts.space, scenario, goal: problem.goal(), control }
    }

    fn attempt(&self, seeds: &[u32]) -> Result<Called, CallError> {
        let (sender, receiver) = sync_channel(1);
        let scenario = self.problem.facts.space.in_scenario(seeds[0]);
        let call = self.on(seeds, &scenario);
        self.simulator.backend.call(call, Reply(sender));
        let values = loop {
            match receiver.recv_timeout(TICK) {
                Ok(answer) => break answer?,
                Err(RecvTimeoutError::Disconnected) => return Ok(Called::Open),
                Err(_) if self.control.is_stopped() => return Err(CallError::Interrupted),
                Err(_) => {}
            }
        };
        let Some(values) = values else {
            return Ok(Called::Answered(vec![Outcome::Infeasible; seeds.len()]));
        };
        let row = |at: usize| {
            let row = call.row(values.get(at).map_or(&[], Vec::as_slice));
            row.map(Outcome::Outputs).map_err(CallError::from)
        };
        (0..seeds.len()).map(row).collect::<Result<_, _>>().map(Called::Answered)
    }

    pub fn describe_failure(&self, seed: u32, what: &str, stderr: &str) -> Error {
        let Simulator { backend, retries, .. } = self.simulator;
        let what = printable(what);
        let (seeds, scenario) = ([seed], self.problem.facts.space.in_scenario(seed));
        let call = self.on(&seeds, &scenario);
        let mut lines = vec![call.headline(&what)];
        lines.extend((*retries > 0).then(|| format!("attempts: {}", retries + 1)));
        lines.extend(backend.explain(call, stderr));
        Error::Failed(lines.join("\n  "))
    }
}
