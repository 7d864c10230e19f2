//! The `jsonl` protocol: a long-lived process answers one line with one line.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::values::{Unreadable, from_json};
use super::{Attempt, OutputRows, Simulator};
use crate::process::{Child, Lifetime, Stopwatch, Trouble, Watch, parse_json};
use crate::supervision::control::{Control, lock};
use crate::wording::phrase;

/// The least time that a process gets to clean up after the end of its input.
const CLEAN_UP: Duration = Duration::from_secs(30);
/// The most that it gets once the run has been asked to stop.
const HURRIED_CLEAN_UP: Duration = Duration::from_secs(3);

impl Simulator {
    pub(super) fn request(&self, x: &[f64], seeds: &[u32]) -> String {
        format!("{}\n", json!({ "x": self.space.json(x), "seeds": seeds }))
    }

    /// A process that fails is not used again.
    pub(super) fn ask_program(
        &self,
        command: &[String],
        attempt: Attempt<'_>,
    ) -> Result<OutputRows, Trouble> {
        let Attempt { x, seeds, folder, control } = attempt;
        let mut watch = self.watch(attempt);
        let waiting = lock(&self.idle).pop();
        let spawn =
            || self.spawn(&self.launched(command.to_vec(), folder), folder, Lifetime::Server);
        let mut child = waiting.map_or_else(spawn, Ok)?;
        // An answer that comes unasked would be taken for the next point's.
        if let Some(line) = child.unread_answer() {
            let line = phrase::clipped(&line, 200);
            let what = format!("sent `{line}` unasked; each request gets exactly one answer");
            return Err(child.fail(what, control));
        }
        child.send(&self.request(x, seeds));
        let line =
            await_answer(&mut child, &mut watch, control, "; it must keep reading requests")?;
        match self.read_reply(&line, attempt) {
            Ok(rows) => {
                lock(&self.idle).push(child);
                Ok(rows)
            }
            Err(fault) => {
                self.retire(std::slice::from_mut(&mut child), control, false);
                Err(fault.trouble(&mut child, control))
            }
        }
    }

    fn read_reply(
        &self,
        line: &str,
        Attempt { x, seeds, .. }: Attempt<'_>,
    ) -> Result<OutputRows, Unreadable> {
        let unusable = |why: &dyn std::fmt::Display| {
            let each = if self.goal.is_plain() { "finite number" } else { "object of outputs" };
            let line = phrase::clipped(line, 200);
            Unreadable::Failure(format!(
                "answered `{line}` ({why}); expected {{\"values\": [...]}} with one {each} per seed"
            ))
        };
        let reply = parse_json(line).map_err(|why| unusable(&why))?;
        match (&reply["error"], &reply["infeasible"], &reply["values"]) {
            (Value::Null, Value::Bool(true), _) => Ok(None),
            (Value::Null, Value::Null | Value::Bool(_), Value::Array(values))
                if values.len() == seeds.len() =>
            {
                let row = |value| Ok(self.goal.row(x, &from_json(value, &self.goal.outputs)?)?);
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

    /// Ends the processes that are waiting for a request. If `patient`, even the stop flag does
    /// not hurry them.
    pub fn retire_idle(&self, control: &Control, patient: bool) {
        let mut idle = std::mem::take(&mut *lock(&self.idle));
        self.retire(&mut idle, control, patient);
    }

    /// Closes the input of `children`, and waits for them to exit.
    fn retire(&self, children: &mut [Child], control: &Control, patient: bool) {
        children.iter_mut().for_each(Child::close_input);
        let allowed = self.timeout.unwrap_or_default().max(CLEAN_UP);
        let mut waited = Stopwatch::start();
        while children.iter_mut().map(Child::drain).filter(|ended| !ended).count() > 0 {
            if !patient && control.is_stopped() && waited.read() > HURRIED_CLEAN_UP {
                return;
            }
            if waited.read() > allowed {
                return control.notify(format!(
                    "the simulator was still running {} s after the end of its input, and was ended; \
                     make it exit there, or raise `timeout` if its clean-up takes longer",
                    allowed.as_secs()
                ));
            }
        }
    }
}

/// The next line of a long-lived process. If it ends instead, the failure closes with `advice`.
pub(super) fn await_answer(
    child: &mut Child,
    watch: &mut Watch<'_>,
    control: &Control,
    advice: &str,
) -> Result<String, Trouble> {
    child.next_line(watch)?.ok_or_else(|| {
        let ending = child.exit_by(Instant::now() + Duration::from_millis(500));
        let ending =
            ending.map_or("closed its stdout".into(), |status| format!("ended with {status}"));
        child.fail(format!("{ending} before it answered{advice}"), control)
    })
}
