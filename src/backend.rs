//! What answers calls: a program, a Python function, or anything else that can give values for a
//! point and a seed.
//!
//! A [`Backend`] does nothing more. The pool decides what to call, retries, and stores the answers.

mod args;
mod folder_turn;
mod folders;
mod host;
mod jsonl;
mod numbers;
mod patterns;
pub mod placeholders;
mod printed;
mod python;
mod tabled;
mod template;
mod values;

use std::sync::mpsc::SyncSender;

pub use args::Program;
pub use folders::{CALL_FOLDERS, FILES, Folders, KEEP, TEMPLATES};
pub use host::Host;
pub use jsonl::Server;
pub use python::{
    CALLS_PER_WORKER, Callable, Caller, CallerSettings, Discovery, Function, function_settings,
};

use crate::goal::{Goal, Row};
pub use crate::process::CallError;
use crate::space::Space;
use crate::supervision::Control;

/// One attempt to observe a point.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub x: &'a [f64],
    /// Only one, unless the backend takes batches.
    pub seeds: &'a [u32],
    pub space: &'a Space,
    /// The same with this seed's draws as fixed variables, which gives all that is passed on.
    pub scenario: &'a Space,
    pub goal: &'a Goal,
    pub control: &'a Control,
}

/// For each seed, the value of each output, or without outputs the one value. None for an
/// infeasible point.
pub type Values = Option<Vec<Vec<f64>>>;

/// Takes the answer to one call.
pub struct Reply(pub SyncSender<Result<Values, CallError>>);

/// Several workers use it at once.
pub trait Backend: Send + Sync {
    /// Sends `reply` before it returns, or keeps it and sends it later from any thread. Dropping it
    /// leaves the call open: nothing is stored, and a resume asks again.
    fn call(&self, call: Call<'_>, reply: Reply);

    /// What is wrong, if its program cannot be found on this machine.
    fn missing_program(&self) -> Option<String> {
        None
    }

    /// Whether one call may hold several seeds.
    fn takes_batches(&self) -> bool {
        false
    }

    /// Lines that help to debug a failed call, such as a command that repeats it.
    fn explain(&self, _call: Call<'_>, _stderr: &str) -> Vec<String> {
        Vec::new()
    }

    /// After a run's last call. If `patient`, even the stop flag does not hurry it.
    fn close(&self, _control: &Control, _patient: bool) {}
}

impl Call<'_> {
    /// The first lines of an error about it. `what` completes "the simulator ...".
    pub fn headline(&self, what: &str) -> String {
        let point = self.scenario.quote(self.x);
        format!("the simulator {what}\n  point: {point}\n  seed: {}", self.seeds[0])
    }

    /// Refuses values that the pool would refuse, while what the process wrote can still be had.
    fn checked(&self, values: Vec<f64>) -> Result<Vec<f64>, String> {
        self.row(&values).map(|_| values)
    }

    /// With drawn inputs, a call has only one seed.
    pub fn row(&self, values: &[f64]) -> Result<Row, String> {
        self.goal.row(&self.space.inputs(self.x, self.seeds[0]), values)
    }
}

impl Reply {
    pub fn send(self, answer: Result<Values, CallError>) {
        // Nobody listens once the run has been stopped.
        self.0.send(answer).ok();
    }
}
