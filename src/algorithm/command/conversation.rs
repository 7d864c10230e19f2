//! The process of a user's algorithm, and errors that show what it last said.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::UserAlgorithm;
use crate::diagnostics::{Error, Result};
use crate::process::{CallError, Child, Lifetime, Watch, describe_start_failure, describe_stderr};
use crate::supervision::Control;
use crate::wording::phrase::{clipped, shell_word};

/// One hint about a long silence is enough for all algorithms, as many are slow by nature.
static HINTED: AtomicBool = AtomicBool::new(false);
/// The same for a recommendation within a log line.
static TOLD_OF_NEAR_MISS: AtomicBool = AtomicBool::new(false);
/// The most characters of a line that an error shows.
const SHOWN_CHARACTERS: usize = 400;

pub struct Conversation<'a> {
    command: &'a UserAlgorithm,
    child: Child,
    last_sent: String,
    last_received: String,
}

impl<'a> Conversation<'a> {
    pub fn start(command: &'a UserAlgorithm) -> Result<Self> {
        let UserAlgorithm { arguments, folder, .. } = command;
        let child = Child::spawn(arguments, folder, Lifetime::Algorithm).map_err(|cause| {
            Error::Failed(format!(
                "the algorithm {}",
                describe_start_failure(&arguments[0], &cause)
            ))
        })?;
        Ok(Self { command, child, last_sent: String::new(), last_received: String::new() })
    }

    pub fn send(&mut self, mut line: String) {
        line.push('\n');
        self.child.send(&line);
        self.last_sent = line;
    }

    /// Starts the time that it has for its next request.
    pub fn watch<'c>(&self, control: &'c Control) -> Watch<'c> {
        Watch::new(control, self.command.timeout, &HINTED)
    }

    /// Its next line that is no log output, or None once it has exited with success.
    pub fn receive(&mut self, watch: &mut Watch<'_>, control: &Control) -> Result<Option<&str>> {
        let line = self.child.next_line(watch).map_err(|error| self.describe(error))?;
        self.tell_of_near_miss(control);
        if let Some(line) = line {
            self.last_received = line;
            return Ok(Some(&self.last_received));
        }
        // It has closed its output, and may be waiting for the end of its input.
        self.child.close_input();
        match self.child.wait(watch).map_err(|error| self.describe(error))? {
            status if status.success() => Ok(None),
            status => Err(self.fail(format!("ended with {status}"), control)),
        }
    }

    /// A request within a log line shows as a hang, but a recommendation would be lost unseen.
    fn tell_of_near_miss(&mut self, control: &Control) {
        let missed = self.child.take_near_miss().filter(|line| line.contains("\"recommend\""));
        if let Some(line) = missed.filter(|_| !TOLD_OF_NEAR_MISS.swap(true, Relaxed)) {
            control.notify(format!(
                "the algorithm's line `{}` does not start with `{{`, so it is log output; if it was meant as a recommendation, print a newline before the `{{`",
                clipped(line.trim(), SHOWN_CHARACTERS)
            ));
        }
    }

    /// Ends the process. `what` completes "the algorithm ...".
    pub fn fail(&mut self, what: String, control: &Control) -> Error {
        let error = self.child.fail(what, control);
        self.describe(error)
    }

    fn describe(&self, error: CallError) -> Error {
        let (CallError::Failed { what, stderr } | CallError::Fatal { what, stderr }) = error else {
            return Error::Interrupted;
        };
        let command: Vec<String> = self.command.arguments.iter().map(|a| shell_word(a)).collect();
        let lines = [
            format!("the algorithm {what}"),
            match self.last_received.trim() {
                "" => "it had sent no line".into(),
                line => format!("its last line: {}", clipped(line, SHOWN_CHARACTERS)),
            },
            format!(
                "the last line to it: {}",
                clipped(self.last_sent.trim_end(), SHOWN_CHARACTERS)
            ),
            describe_stderr(&stderr),
            format!("its command: {}", clipped(&command.join(" "), SHOWN_CHARACTERS)),
        ];
        Error::Failed(lines.join("\n  "))
    }
}
