//! The `jsonl` protocol: a long-lived process answers one line with one line.

use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::json;

use super::{Rows, Simulator};
use crate::control::{Control, lock};
use crate::number;
use crate::process::{Child, Stopwatch, Trouble, Watch};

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
    pub(super) fn request(&self, x: &[f64], seeds: &[u32]) -> String {
        format!("{}\n", json!({ "x": self.space.json(x), "seeds": seeds }))
    }

    /// A process that fails is not used again.
    pub(super) fn exchange(
        &self,
        x: &[f64],
        seeds: &[u32],
        mut watch: Watch<'_>,
        control: &Control,
    ) -> Result<Rows, Trouble> {
        let waiting = lock(&self.idle).pop();
        let spawn = || self.spawn(&self.launched(self.command.clone()));
        let mut child = waiting.map_or_else(spawn, Ok)?;
        // An answer that comes unasked would be taken for the next point's.
        if let Some(line) = child.unread_answer() {
            let line = number::clipped(&line, 200);
            let what = format!("sent `{line}` unasked; each request gets exactly one answer");
            return Err(child.fail(what, control));
        }
        child.send(&self.request(x, seeds));
        let Some(line) = child.next_line(&mut watch)? else {
            let ending = child.exit_by(Instant::now() + Duration::from_millis(500));
            let ending =
                ending.map_or("closed its stdout".into(), |status| format!("ended with {status}"));
            let what = format!("{ending} before it answered; it must keep reading requests");
            return Err(child.fail(what, control));
        };
        match read_reply(&line, seeds.len()) {
            Ok(rows) => {
                lock(&self.idle).push(child);
                Ok(rows)
            }
            Err(what) => {
                self.retire(std::slice::from_mut(&mut child), control, false);
                Err(child.fail(what, control))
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
        let (allowed, mut waited) =
            (self.timeout.unwrap_or_default().max(CLEAN_UP), Stopwatch::start());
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

fn read_reply(line: &str, seeds: usize) -> Result<Rows, String> {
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
        Reply { infeasible: Some(true), .. } => Ok(None),
        Reply { values: Some(values), .. } if values.len() == seeds => {
            Ok(Some(values.into_iter().map(|value| vec![value]).collect()))
        }
        Reply { values: None, .. } => {
            Err(unusable(&"it has no `values`; a log line must not start with `{`"))
        }
        Reply { values: Some(values), .. } => {
            let (given, asked) = (values.len() as u64, seeds as u64);
            Err(unusable(&format!(
                "{} for {}",
                number::counted(given, "value"),
                number::counted(asked, "seed")
            )))
        }
    }
}
