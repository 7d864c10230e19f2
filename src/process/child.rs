//! A simulator's or an algorithm's process: its pipes are always drained, and its whole group ends with it.

use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use super::input::Input;
use super::lines::{Lines, NoLine};
use super::stopwatch::{Stopwatch, TICK};
use super::tail::Tail;
use super::{environment, group};
use crate::supervision::Control;
use crate::wording::{number, phrase};

/// Without a timeout, a wait of this length earns a hint.
const SILENCE: Duration = Duration::from_secs(10);
/// The time between SIGTERM and SIGKILL, in which a launcher such as `srun` cancels its job.
const TERMINATION: Duration = Duration::from_secs(1);
/// A scheduler signals all of a job's processes within this time.
const CANCELLATION: Duration = Duration::from_millis(250);
/// How long the output of a child that has exited may take to end.
const LAST_OUTPUT: Duration = Duration::from_secs(2);
/// How long the stderr of a child that was ended may take to arrive.
const LAST_STDERR: Duration = Duration::from_millis(250);
/// Looks at an exit begin this close together, since a child often exits just after its answer.
const FIRST_EXIT_PAUSE: Duration = Duration::from_micros(20);
/// A message quotes this many characters of a child's line.
const QUOTED_OF_LINE: usize = 200;
/// An error shows this many lines of stderr.
const STDERR_LINES: usize = 20;

/// Why a child gave no answer. `what` completes a sentence about it, as in "the simulator ...".
#[derive(Debug, Clone, PartialEq)]
pub enum CallError {
    Interrupted,
    /// Another call would go the same way, so neither `retries` nor `on_failure` apply.
    Fatal {
        what: String,
        stderr: String,
    },
    Failed {
        what: String,
        stderr: String,
    },
}

impl CallError {
    pub fn fatal(what: String) -> Self {
        Self::Fatal { what, stderr: String::new() }
    }
}

/// A failure of this one call.
impl From<String> for CallError {
    fn from(what: String) -> Self {
        Self::Failed { what, stderr: String::new() }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Lifetime {
    OneCall,
    /// It gets a pipe for its input, and only its lines that start with `{` are kept.
    Server,
    /// The same, for our own Python worker.
    Worker,
    /// The same, for a user's algorithm, which asks and is answered.
    Algorithm,
}

/// The limits on waiting for one answer.
pub struct Watch<'a> {
    control: &'a Control,
    allowed: Option<Duration>,
    /// Whether the hint about a long silence has been given.
    hinted: &'a AtomicBool,
    waited: Stopwatch,
}

impl<'a> Watch<'a> {
    pub fn new(control: &'a Control, allowed: Option<Duration>, hinted: &'a AtomicBool) -> Self {
        Self { control, allowed, hinted, waited: Stopwatch::start() }
    }
}

pub struct Child {
    process: std::process::Child,
    stdin: Option<Input>,
    lifetime: Lifetime,
    lines: Lines,
    stderr: Tail,
    ended: bool,
    /// For its owner to count.
    pub answers: u64,
}

impl Child {
    pub fn spawn(arguments: &[String], folder: &Path, lifetime: Lifetime) -> std::io::Result<Self> {
        let long_lived = lifetime != Lifetime::OneCall;
        let program = Path::new(&arguments[0]);
        let is_path = program.components().count() > 1;
        let mut command =
            Command::new(if is_path { folder.join(program) } else { program.to_owned() });
        command.args(&arguments[1..]).current_dir(folder).stderr(Stdio::piped());
        command.stdin(if long_lived { Stdio::piped() } else { Stdio::null() });
        if matches!(lifetime, Lifetime::Worker | Lifetime::Algorithm) {
            // The order of a set of strings would otherwise differ from process to process.
            command.env("PYTHONHASHSEED", "0");
        }
        if let Some(path) = environment::search_path() {
            command.env("PATH", path);
        }
        let mut process = group::spawn(command)?;
        let lines = Lines::new(process.stdout.take(), long_lived);
        let stderr = Tail::new(process.stderr.take().ok_or(std::io::ErrorKind::BrokenPipe)?);
        let stdin = process.stdin.take().map(Input::new);
        Ok(Self { process, stdin, lifetime, lines, stderr, ended: false, answers: 0 })
    }

    pub fn send(&mut self, text: &str) {
        if let Some(stdin) = &mut self.stdin {
            stdin.send(text);
        }
    }

    pub fn close_input(&mut self) {
        self.stdin = None;
    }

    /// So that a failure shows only what its own call wrote, whichever calls came before it.
    pub fn forget_stderr(&self) {
        self.stderr.clear();
    }

    pub fn unread_answer(&mut self) -> Option<String> {
        self.lines.next(Duration::ZERO).ok()
    }

    /// The last line of log output that ended like a JSON object, since this was last asked.
    pub fn take_near_miss(&mut self) -> Option<String> {
        self.lines.near_miss.take()
    }

    /// The next line of output, or None at its end.
    pub fn next_line(&mut self, watch: &mut Watch<'_>) -> Result<Option<String>, CallError> {
        let mut exited = None;
        loop {
            self.check(watch)?;
            match self.lines.next(TICK) {
                Ok(line) => return Ok(Some(line)),
                Err(NoLine::Ended) => return Ok(None),
                // The child may be gone while a process that it started holds the pipe open.
                Err(NoLine::NotYet) if self.exit_by(Instant::now()).is_some() => {
                    self.end();
                    if exited.get_or_insert_with(Stopwatch::start).read() > LAST_OUTPUT {
                        return Ok(None);
                    }
                }
                Err(NoLine::NotYet) => self.leave_out_pause(watch),
            }
        }
    }

    pub fn wait(&mut self, watch: &mut Watch<'_>) -> Result<ExitStatus, CallError> {
        loop {
            if let Some(status) = self.exit_by(Instant::now() + TICK) {
                return Ok(status);
            }
            self.leave_out_pause(watch);
            self.check(watch)?;
        }
    }

    /// Passes over any output, so that the child is not held up by it. Returns whether it has ended.
    pub fn drain(&mut self) -> bool {
        let wait = match self.lines.next(Duration::from_millis(1)) {
            Err(NoLine::Ended) => Duration::from_millis(1),
            _ => Duration::ZERO,
        };
        self.exit_by(Instant::now() + wait).is_some()
    }

    /// The exit status, if the child ends by `deadline`.
    pub fn exit_by(&mut self, deadline: Instant) -> Option<ExitStatus> {
        let mut pause = FIRST_EXIT_PAUSE;
        loop {
            let status = self.process.try_wait().ok().flatten();
            if status.is_some() || Instant::now() >= deadline {
                return status;
            }
            thread::sleep(pause);
            pause = TICK.min(2 * pause);
        }
    }

    fn leave_out_pause(&self, watch: &mut Watch<'_>) {
        if group::is_paused(&self.process) {
            watch.waited.skip();
        }
    }

    fn check(&mut self, watch: &mut Watch<'_>) -> Result<(), CallError> {
        if watch.control.is_stopped() {
            return Err(CallError::Interrupted);
        }
        let waited = watch.waited.read();
        match watch.allowed {
            Some(allowed) if waited > allowed => {
                let seconds = number::short(allowed.as_secs_f64());
                let why = self.why_silent();
                let word = if self.lifetime == Lifetime::Algorithm { "request" } else { "answer" };
                let what = format!("gave no {word} within the timeout of {seconds} s{why}");
                Err(self.fail(what, watch.control))
            }
            None if waited > SILENCE && !watch.hinted.swap(true, Relaxed) => {
                // A launcher says there that it is waiting for a place.
                let stderr = match self.stderr.last_lines(1) {
                    line if line.is_empty() => line,
                    line => format!(
                        ". Its stderr ends with `{}`",
                        phrase::clipped(&line, QUOTED_OF_LINE)
                    ),
                };
                let is_algorithm = self.lifetime == Lifetime::Algorithm;
                let who = if is_algorithm { "algorithm" } else { "simulator" };
                let what = if is_algorithm { "one" } else { "a call" };
                watch.control.notify(format!(
                    "still waiting for the {who} after {} s{}; set `timeout` to end {what} that hangs{stderr}",
                    SILENCE.as_secs(),
                    self.why_silent()
                ));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn why_silent(&self) -> String {
        match &self.lines.passed_over {
            line if line.contains('{') => format!(
                " (`{}` does not start with `{{`, so it is log output)",
                phrase::clipped(line, QUOTED_OF_LINE)
            ),
            _ if self.lifetime == Lifetime::Server => {
                " (does it end each answer with a newline, and flush stdout?)".into()
            }
            _ if self.lifetime == Lifetime::Algorithm => {
                " (does it flush stdout after each line, read no answer to `recommend`, and exit after `done`?)".into()
            }
            _ => String::new(),
        }
    }

    /// As `fail`, for an `error` in what it gave.
    pub fn blame(&mut self, mut error: CallError, control: &Control) -> CallError {
        match (self.fail(String::new(), control), &mut error) {
            (
                CallError::Failed { stderr: lines, .. },
                CallError::Failed { stderr, .. } | CallError::Fatal { stderr, .. },
            ) => *stderr = lines,
            _ => return CallError::Interrupted,
        }
        error
    }

    /// Lets a child that has reported an `error` exit, and puts what it wrote before the error's text.
    pub fn dismiss(&mut self, mut error: CallError) -> CallError {
        self.close_input();
        self.exit_by(Instant::now() + TERMINATION);
        self.end();
        wait_until(LAST_STDERR, || self.stderr.has_ended());
        let written = self.stderr.last_lines(STDERR_LINES);
        if let CallError::Failed { stderr, .. } | CallError::Fatal { stderr, .. } = &mut error {
            *stderr = format!("{written}\n{stderr}").trim_matches('\n').to_owned();
        }
        error
    }

    /// Ends the child, and describes the failure with the last lines of its stderr.
    pub fn fail(&mut self, what: String, control: &Control) -> CallError {
        // A child that was cancelled along with this process has not failed, and must not count so.
        if self.exit_by(Instant::now()).is_some_and(group::was_cancelled) {
            wait_until(CANCELLATION, || control.is_stopped());
        }
        if control.is_stopped() {
            return CallError::Interrupted;
        }
        self.end();
        wait_until(LAST_STDERR, || self.stderr.has_ended());
        CallError::Failed { what, stderr: self.stderr.last_lines(STDERR_LINES) }
    }

    fn end(&mut self) {
        if std::mem::replace(&mut self.ended, true) {
            return;
        }
        if self.exit_by(Instant::now()).is_none() {
            group::ask_to_end(&self.process);
            wait_until(TERMINATION, || {
                // A child stays in its group until it has been waited for.
                self.process.try_wait().ok();
                !group::has_members(&self.process)
            });
        }
        group::kill(&self.process);
        // These fail only when there is nothing left to end.
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.end();
    }
}

fn wait_until(limit: Duration, mut is_done: impl FnMut() -> bool) {
    let mut waited = Stopwatch::start();
    while !is_done() && waited.read() < limit {
        thread::sleep(Duration::from_millis(1));
    }
}
