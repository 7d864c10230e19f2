//! Python processes that each load a function once, and call it on request.
//!
//! A worker answers its settings with two lines: how it will load the function, and then that it is
//! ready, or why it is not. From then on it answers each line with one.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};

use super::caller::Caller;
use super::interpreter::Interpreter;
use super::recipe::Recipe;
use super::reply::PythonReply;
use crate::backend::host::await_answer;
use crate::backend::{Call, CallError, Host, Values};
use crate::diagnostics::{Result, limits};
use crate::input::Table;
use crate::process::{Child, Lifetime, Watch};
use crate::supervision::{Control, lock};
use crate::wording::phrase::clipped;

/// Runs its arguments. A user's random.py or json.py in the working folder must not replace the
/// modules that they import.
const LOADER: &str =
    "import sys\nsys.path[:] = filter(None, sys.path)\nfor code in sys.argv[1:]: exec(code)";
const SOURCES: [&str; 2] = [
    include_str!("../../../python/sa_exp/_call.py"),
    include_str!("../../../python/sa_exp/_worker.py"),
];
/// Added to `timeout` for the import, which for a large package takes far longer than a call.
const IMPORT: Duration = Duration::from_secs(60);

pub struct Workers {
    pub host: Arc<Host>,
    pub interpreter: Interpreter,
    /// The first line of each one's input.
    settings: String,
    /// After so many calls, a process is replaced.
    calls_each: Option<u64>,
}

impl Workers {
    pub fn read(
        host: Arc<Host>,
        interpreter: Interpreter,
        table: &Table,
        settings: Value,
    ) -> Result<Self> {
        let calls_each = table.get("calls_per_worker");
        let calls_each = calls_each.map(|node| node.count(1..=limits::RUN_LENGTH)).transpose()?;
        Ok(Self { host, interpreter, settings: format!("{settings}\n"), calls_each })
    }

    /// Makes a call in `folder`, and gives what it returns to `read`. A process whose call has failed
    /// may be left in any state, so it is not used again.
    pub fn ask(
        &self,
        call: Call<'_>,
        folder: &Path,
        recipe: &Mutex<Recipe>,
        read: impl FnOnce(Value) -> Result<Values, CallError>,
    ) -> Result<Values, CallError> {
        let Self { host, calls_each, .. } = self;
        let control = call.control;
        let waiting = lock(&host.idle).pop();
        let mut child = waiting.map_or_else(|| self.start(recipe, control), Ok)?;
        let folder = host.folders.as_ref().map(|_| folder.to_string_lossy());
        child.forget_stderr();
        child
            .send(&format!("{}\n", json!([call.scenario.keywords(call.x), call.seeds[0], folder])));
        let line = await_answer(&mut child, &mut host.watch(call), control, "")?;
        let mut reply = self.parse(&line)?;
        let mark = reply.exception.take();
        let values = reply.into_value(recipe, control).and_then(read);
        let values = values.map_err(|error| child.dismiss(error));
        let values = values.inspect_err(|error| Caller::note_exception(call, mark, error))?;
        child.answers += 1;
        if calls_each.is_some_and(|most| child.answers >= most) {
            host.retire(&mut [child], control, false);
        } else {
            lock(&host.idle).push(child);
        }
        Ok(values)
    }

    fn start(&self, recipe: &Mutex<Recipe>, control: &Control) -> Result<Child, CallError> {
        let host = &self.host;
        // Without -u, what a model prints before it dies would be lost.
        let arguments = ["-u", "-c", LOADER].into_iter().chain(SOURCES).map(str::to_owned);
        let command = self.interpreter.command.iter().cloned().chain(arguments).collect();
        let mut child = host.spawn(command, &host.spec_folder, Lifetime::Worker, |_, cause| {
            format!("could not be started: {cause}. {}", self.interpreter.in_words())
        })?;
        child.send(&self.settings);
        let mut watch =
            Watch::new(control, host.timeout.map(|timeout| timeout + IMPORT), &host.hinted);
        for _ in 0..2 {
            let advice = ", while its module was being imported";
            let line = await_answer(&mut child, &mut watch, control, advice)?;
            self.parse(&line)?.into_value(recipe, control).map_err(|error| child.dismiss(error))?;
        }
        Ok(child)
    }

    fn parse(&self, line: &str) -> Result<PythonReply, CallError> {
        let mut reply: PythonReply = serde_json::from_str(line).map_err(|why| {
            let line = clipped(line, 200);
            CallError::fatal(format!("printed `{line}` before its worker began ({why})"))
        })?;
        if let Some(fault) = reply.fault.as_mut().filter(|fault| fault.lacks_module) {
            fault.what += &format!(". {}", self.interpreter.in_words());
        }
        Ok(reply)
    }
}
