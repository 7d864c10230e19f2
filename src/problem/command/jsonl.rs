//! The `jsonl` protocol: a long-lived process answers one line with one line.

use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::json;

use super::{Call, Simulator};
use crate::control::{Control, lock};
use crate::number;
use crate::problem::Fault;
use crate::process::{Child, Stopwatch, Trouble};
use crate::random::Batch;

/// The least time that a process gets to clean up after the end of its input.
const CLEAN_UP: Duration = Duration::from_secs(30);
/// The most that it gets once the run has been asked to stop.
const HURRIED_CLEAN_UP: Duration = Duration::from_secs(3);

#[derive(Deserialize)]
struct Reply {
    values: Option<Vec<f64>>,
    infeasible: Option<bool>,
    error: Option<serde_json::Value>,
}

impl Simulator {
    pub(super) fn ask(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        let seeds: Vec<u32> = (0..out.len()).map(|index| batch.seed(index)).collect();
        let request = format!("{}\n", json!({ "x": self.space.json(x), "seeds": seeds }));
        let call = Call { x, seeds: &seeds, arguments: &self.command, input: Some(&request) };
        let feasible = self.persist(&call, || self.exchange(&request, batch, out))?;
        if feasible { Ok(()) } else { Err(Fault::Infeasible) }
    }

    /// Returns whether the point is feasible. A process that fails is not used again.
    fn exchange(&self, request: &str, batch: &Batch<'_>, out: &mut [f64]) -> Result<bool, Trouble> {
        let waiting = lock(&self.idle).pop();
        let mut child =
            waiting.map_or_else(|| Child::spawn(&self.command, &self.folder, true), Ok)?;
        // An answer that comes unasked would be taken for the next point's.
        if let Some(line) = child.unread_answer() {
            let line = number::clipped(&line, 200);
            return Err(child.fail(
                format!("sent `{line}` unasked; each request gets exactly one answer"),
                batch.control,
            ));
        }
        let mut watch = self.watch(batch.control, out.len());
        child.send(request);
        let Some(line) = child.next_line(&mut watch)? else {
            let ending = child.exit_by(Instant::now() + Duration::from_millis(500));
            let ending =
                ending.map_or("closed its stdout".into(), |status| format!("ended with {status}"));
            return Err(child.fail(
                format!("{ending} before it answered; it must keep reading requests"),
                batch.control,
            ));
        };
        let feasible = read_reply(&line, out).map_err(|what| child.fail(what, batch.control))?;
        lock(&self.idle).push(child);
        Ok(feasible)
    }

    /// Ends the processes that are waiting for a request.
    pub fn retire_idle(&self, control: &Control) {
        let mut idle = std::mem::take(&mut *lock(&self.idle));
        self.retire(&mut idle, control);
    }

    /// Closes the input of `children`, and waits for them to exit.
    fn retire(&self, children: &mut [Child], control: &Control) {
        children.iter_mut().for_each(Child::close_input);
        let (allowed, mut waited) =
            (self.timeout.unwrap_or_default().max(CLEAN_UP), Stopwatch::start());
        while children.iter_mut().map(Child::drain).filter(|ended| !ended).count() > 0 {
            if control.is_stopped() && waited.read() > HURRIED_CLEAN_UP {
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

fn read_reply(line: &str, out: &mut [f64]) -> Result<bool, String> {
    let unusable = |why: &dyn std::fmt::Display| {
        format!(
            "answered `{}` ({why}); expected {{\"values\": [...]}} with one finite number per seed",
            number::clipped(line, 200)
        )
    };
    match serde_json::from_str(line).map_err(|why| unusable(&why))? {
        Reply { error: Some(why), .. } => {
            let why = why.as_str().map_or_else(|| why.to_string(), str::to_owned);
            Err(format!("reported an error: {}", number::clipped(&why, 2000)))
        }
        Reply { infeasible: Some(true), .. } => Ok(false),
        Reply { values: Some(values), .. } if values.len() == out.len() => {
            out.copy_from_slice(&values);
            Ok(true)
        }
        Reply { values: None, .. } => {
            Err(unusable(&"it has no `values`; a log line must not start with `{`"))
        }
        Reply { values: Some(values), .. } => {
            let (given, asked) = (values.len() as u64, out.len() as u64);
            Err(unusable(&format!(
                "{} for {}",
                number::counted(given, "value"),
                number::counted(asked, "seed")
            )))
        }
    }
}
