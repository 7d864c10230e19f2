//! A problem whose observations come from another program, or from a Python function.

mod args;
mod folder_turn;
mod folders;
mod interpreter;
mod jsonl;
mod numbers;
mod patterns;
mod placeholders;
mod printed;
mod python;
mod read;
mod template;
mod values;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use folders::{CALL_FOLDERS, Folders};
pub use read::{COMMAND, DETERMINISTIC, PYTHON};

use self::args::Program;
use self::folders::Ending;
use self::python::Function;
use crate::diagnostics::error::Error;
use crate::goal::{Goal, Row};
use crate::process::{Child, Lifetime, Trouble, Watch, describe_start_failure, describe_stderr};
use crate::space::Space;
use crate::supervision::control::Control;
use crate::wording::phrase::{self, shell_word};

/// What becomes of a call that has failed on every attempt.
#[derive(Debug, Clone, Copy)]
pub enum OnFailure {
    Stop,
    Skip,
    StandIn(f64),
}

/// A row for each seed, or None for an infeasible point.
type OutputRows = Option<Vec<Row>>;

enum Protocol {
    Args(Program),
    Jsonl { command: Vec<String> },
    Python(Function),
}

pub struct Simulator {
    pub space: Space,
    pub retries: u64,
    pub on_failure: OnFailure,
    pub deterministic: bool,
    /// Words that go before the command.
    pub launcher: Vec<String>,
    /// None if calls share the spec's folder.
    pub folders: Option<Folders>,
    /// Whether a call is told its seed.
    pub is_seeded: bool,
    goal: Arc<Goal>,
    protocol: Protocol,
    spec_folder: PathBuf,
    timeout: Option<Duration>,
    /// Long-lived processes that are waiting for a request.
    idle: Mutex<Vec<Child>>,
    hinted: AtomicBool,
}

/// One attempt at a call.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    x: &'a [f64],
    seeds: &'a [u32],
    folder: &'a Path,
    control: &'a Control,
}

impl Simulator {
    /// Whether one call may hold several seeds.
    pub fn takes_batches(&self) -> bool {
        matches!(self.protocol, Protocol::Jsonl { .. })
    }

    /// One attempt to observe `x` on `seeds`.
    pub fn call(&self, x: &[f64], seeds: &[u32], control: &Control) -> Result<OutputRows, Trouble> {
        let attempt = Attempt { x, seeds, folder: &self.spec_folder, control };
        let Some(folders) = &self.folders else { return self.attempt(attempt) };
        let folder = folders.enter(&self.space, x, seeds[0])?;
        let rows = self.attempt(Attempt { folder: &folder, ..attempt });
        let ending = match &rows {
            Ok(Some(rows)) => {
                Ending::Worked { rank: self.deterministic.then(|| self.goal.score(&rows[0])) }
            }
            Ok(None) => Ending::Infeasible,
            Err(Trouble::Interrupted) => Ending::Interrupted,
            Err(_) => Ending::Failed,
        };
        // The call's value matters more than its folder.
        if let Err(error) = folders.leave(&folder, &self.space.format(x), seeds[0], ending) {
            control.notify(error.to_string());
        }
        rows
    }

    fn attempt(&self, attempt: Attempt<'_>) -> Result<OutputRows, Trouble> {
        match &self.protocol {
            Protocol::Args(program) => self.launch(program, attempt),
            Protocol::Jsonl { command } => self.ask_program(command, attempt),
            Protocol::Python(function) => self.ask_function(function, attempt),
        }
    }

    fn watch<'a>(&'a self, attempt: Attempt<'a>) -> Watch<'a> {
        let allowed = self.timeout.map(|timeout| timeout * attempt.seeds.len() as u32);
        Watch::new(attempt.control, allowed, &self.hinted)
    }

    fn spawn(
        &self,
        arguments: &[String],
        folder: &Path,
        lifetime: Lifetime,
    ) -> Result<Child, Trouble> {
        Child::spawn(arguments, folder, lifetime).map_err(|cause| {
            Trouble::fatal(match (self.launcher.first(), &self.protocol) {
                (Some(launcher), _) => {
                    format!("could not be started by the --launcher `{launcher}`: {cause}")
                }
                (None, Protocol::Python(function)) => {
                    format!("could not be started: {cause}. {}", function.interpreter.in_words())
                }
                (None, _) => describe_start_failure(&arguments[0], &cause),
            })
        })
    }

    /// `arguments` after the launcher's words. A launcher may run them in another folder than
    /// `folder`, and a private folder lacks a program that is not copied.
    fn launched(&self, mut arguments: Vec<String>, folder: &Path) -> Vec<String> {
        let program = Path::new(&arguments[0]);
        let is_elsewhere = self.folders.as_ref().is_some_and(|folders| !folders.provides(program));
        if program.components().count() > 1 && (is_elsewhere || !self.launcher.is_empty()) {
            let folder = if is_elsewhere { &self.spec_folder } else { folder };
            arguments[0] = folder.join(program).to_string_lossy().into_owned();
        }
        arguments.splice(..0, self.launcher.iter().cloned());
        arguments
    }

    pub fn describe_failure(&self, x: &[f64], seed: u32, what: &str, stderr: &str) -> Error {
        let kept =
            self.folders.as_ref().map(|folders| folders.of_failure(&self.space.format(x), seed));
        let folder = kept.as_deref().unwrap_or(&self.spec_folder);
        let (before, arguments) = match &self.protocol {
            Protocol::Args(program) => (String::new(), self.arguments(program, x, seed, folder)),
            Protocol::Jsonl { command } => {
                let request = shell_word(self.request(x, &[seed]).trim_end());
                (format!("printf '%s\\n' {request} | "), self.launched(command.clone(), folder))
            }
            Protocol::Python(function) => (
                "PYTHONHASHSEED=0 ".into(),
                self.launched(function.repeat(&self.space, x, seed), folder),
            ),
        };
        let command: Vec<String> = arguments.iter().map(|argument| shell_word(argument)).collect();
        let mut lines = vec![
            format!("the simulator {what}"),
            format!("point: {}", phrase::clipped(&self.space.describe(x), 400)),
            format!("seed: {seed}"),
        ];
        if self.retries > 0 {
            lines.push(format!("attempts: {}", self.retries + 1));
        }
        lines.push(describe_stderr(stderr));
        lines.extend(self.uncopied_argument().map(|name| {
            format!("note: `{name}` is in the spec's folder, but not in the call's; add it to `files`, or write {{spec_folder}}/{name}")
        }));
        let folder = shell_word(&folder.to_string_lossy());
        lines.push(format!("to reproduce: cd {folder} && {before}{}", command.join(" ")));
        Error::Failed(lines.join("\n  "))
    }
}
