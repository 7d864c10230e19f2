//! The `jsonl` protocol: a long-lived process answers one line with one line.

use std::sync::Arc;

use serde_json::{Value, json};

use super::host::await_answer;
use super::values::from_json;
use super::{Backend, Call, CallError, Host, Reply, Values};
use crate::process::{Lifetime, describe_start_failure, describe_stderr, parse_json};
use crate::supervision::{Control, lock};
use crate::wording::phrase;

pub struct Server {
    pub host: Arc<Host>,
    pub command: Vec<String>,
}

impl Backend for Server {
    fn call(&self, call: Call<'_>, reply: Reply) {
        reply.send(self.ask(call));
    }

    fn missing_program(&self) -> Option<String> {
        crate::process::missing_part(&self.command, &self.host.spec_folder)
    }

    fn takes_batches(&self) -> bool {
        true
    }

    fn explain(&self, call: Call<'_>, stderr: &str) -> Vec<String> {
        let before = format!("printf '%s\\n' {} | ", phrase::shell_word(request(call).trim_end()));
        vec![describe_stderr(stderr), self.host.reproduction(call, &before, self.command.clone())]
    }

    fn close(&self, control: &Control, patient: bool) {
        self.host.retire_idle(control, patient);
    }
}

fn request(call: Call<'_>) -> String {
    format!("{}\n", json!({ "x": call.scenario.json(call.x), "seeds": call.seeds }))
}

impl Server {
    /// A process that fails is not used again.
    fn ask(&self, call: Call<'_>) -> Result<Values, CallError> {
        let Self { host, command } = self;
        let control = call.control;
        let mut watch = host.watch(call);
        let waiting = lock(&host.idle).pop();
        let spawn = || {
            host.spawn(command.clone(), &host.spec_folder, Lifetime::Server, describe_start_failure)
        };
        let mut child = waiting.map_or_else(spawn, Ok)?;
        // An answer that comes unasked would be taken for the next point's.
        if let Some(line) = child.unread_answer() {
            let line = phrase::clipped(&line, 200);
            let what = format!("sent `{line}` unasked; each request gets exactly one answer");
            return Err(child.fail(what, control));
        }
        child.send(&request(call));
        let line =
            await_answer(&mut child, &mut watch, control, "; it must keep reading requests")?;
        match Self::read_reply(&line, call) {
            Ok(values) => {
                lock(&host.idle).push(child);
                Ok(values)
            }
            Err(fault) => {
                host.retire(std::slice::from_mut(&mut child), control, false);
                Err(child.blame(fault, control))
            }
        }
    }

    fn read_reply(line: &str, call: Call<'_>) -> Result<Values, CallError> {
        let Call { seeds, goal, .. } = call;
        let unusable = |why: &dyn std::fmt::Display| {
            let each = if goal.is_plain() { "finite number" } else { "object of outputs" };
            let line = phrase::clipped(line, 200);
            CallError::from(format!(
                "answered `{line}` ({why}); expected {{\"values\": [...]}} with one {each} per seed"
            ))
        };
        let reply = parse_json(line).map_err(|why| unusable(&why))?;
        match (&reply["error"], &reply["infeasible"], &reply["values"]) {
            (Value::Null, Value::Bool(true), _) => Ok(None),
            (Value::Null, Value::Null | Value::Bool(_), Value::Array(values))
                if values.len() == seeds.len() =>
            {
                let row = |value| Ok(call.checked(from_json(value, &goal.outputs)?)?);
                values.iter().map(row).collect::<Result<_, _>>().map(Some)
            }
            (Value::Null, Value::Null | Value::Bool(_), Value::Array(values)) => {
                let [given, asked] = [(values.len(), "value"), (seeds.len(), "seed")]
                    .map(|(count, noun)| phrase::counted(count as u64, noun));
                Err(unusable(&format!("{given} for {asked}")))
            }
            (Value::Null, Value::Null | Value::Bool(_), _) => {
                Err(unusable(&"it has no list of `values`; a log line must not start with `{`"))
            }
            (Value::Null, ..) => Err(unusable(&"`infeasible` is neither true nor false")),
            (why, ..) => {
                let why = why.as_str().map_or_else(|| why.to_string(), str::to_owned);
                Err(format!("reported an error: {}", phrase::clipped(&why, 2000)).into())
            }
        }
    }
}
