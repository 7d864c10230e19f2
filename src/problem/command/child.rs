//! A simulator's process: its pipes are always drained, and its whole group ends with it.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::Simulator;
use super::lines::{Lines, NoLine, last_lines};
use crate::control::{Control, lock};

/// How often a wait looks at the clock and the stop flag.
const TICK: Duration = Duration::from_millis(25);
const SILENCE: Duration = Duration::from_secs(10);
const STDERR_BYTES: usize = 2_000;
/// A write of up to this size fits in an empty pipe, and so cannot block.
const PIPE_BYTES: usize = 4_096;

pub enum Trouble {
    Interrupted,
    /// `what` completes "the simulator ...".
    Failed {
        what: String,
        stderr: String,
    },
}

/// The limits on waiting for one answer.
pub struct Watch<'a> {
    simulator: &'a Simulator,
    control: &'a Control,
    began: Instant,
    observations: u32,
}

impl Simulator {
    pub(super) fn watch<'a>(&'a self, control: &'a Control, observations: usize) -> Watch<'a> {
        Watch { simulator: self, control, began: Instant::now(), observations: observations as u32 }
    }
}

pub struct Child {
    process: std::process::Child,
    stdin: Option<Arc<ChildStdin>>,
    lines: Lines,
    stderr: Arc<Mutex<Vec<u8>>>,
    stderr_reader: JoinHandle<()>,
    ended: bool,
}

impl Child {
    /// A long-lived child gets a pipe for its input, and only its lines that start with `{` are kept.
    pub fn spawn(arguments: &[String], folder: &Path, long_lived: bool) -> Result<Self, Trouble> {
        let program = Path::new(&arguments[0]);
        let is_path = program.components().count() > 1;
        let mut command =
            Command::new(if is_path { folder.join(program) } else { program.to_owned() });
        command
            .args(&arguments[1..])
            .current_dir(folder)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.stdin(if long_lived { Stdio::piped() } else { Stdio::null() });
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = command.spawn().map_err(|cause| Trouble::Failed {
            what: format!(
                "`{}` could not be started: {cause}. Name a program on the PATH, or an executable \
                 file by its path from the spec's folder, as in \"./sim\"",
                arguments[0]
            ),
            stderr: String::new(),
        })?;
        let lines = Lines::new(process.stdout.take(), long_lived);
        let stderr = Arc::<Mutex<Vec<u8>>>::default();
        let (pipe, tail) = (process.stderr.take(), Arc::clone(&stderr));
        let stderr_reader =
            thread::spawn(move || pipe.into_iter().for_each(|pipe| keep_tail(pipe, &tail)));
        let stdin = process.stdin.take().map(Arc::new);
        Ok(Self { process, stdin, lines, stderr, stderr_reader, ended: false })
    }

    /// A write fails when the child has died, which the read that follows reports better.
    pub fn send(&mut self, request: &str) {
        let Some(stdin) = &self.stdin else { return };
        if request.len() <= PIPE_BYTES {
            (&**stdin).write_all(request.as_bytes()).ok();
        } else {
            let (stdin, request) = (Arc::clone(stdin), request.to_owned());
            thread::spawn(move || (&*stdin).write_all(request.as_bytes()).ok());
        }
    }

    pub fn close_input(&mut self) {
        self.stdin = None;
    }

    pub fn unread_answer(&mut self) -> Option<String> {
        self.lines.next(Duration::ZERO).ok()
    }

    /// The next line of output, trimmed, or None at its end.
    pub fn next_line(&mut self, watch: &Watch<'_>) -> Result<Option<String>, Trouble> {
        let mut exited = None;
        loop {
            self.check(watch)?;
            match self.lines.next(TICK) {
                Ok(line) => return Ok(Some(line)),
                Err(NoLine::Ended) => return Ok(None),
                // The child may be gone while a process that it started holds the pipe open.
                Err(NoLine::NotYet) if self.exit_by(Instant::now()).is_some() => {
                    self.kill();
                    if exited.get_or_insert_with(Instant::now).elapsed() > 80 * TICK {
                        return Ok(None);
                    }
                }
                Err(NoLine::NotYet) => {}
            }
        }
    }

    pub fn wait(&mut self, watch: &Watch<'_>) -> Result<ExitStatus, Trouble> {
        loop {
            match self.exit_by(Instant::now() + TICK) {
                Some(status) => return Ok(status),
                None => self.check(watch)?,
            }
        }
    }

    /// The exit status, if the child ends by `deadline`.
    pub fn exit_by(&mut self, deadline: Instant) -> Option<ExitStatus> {
        let mut pause = Duration::from_micros(20);
        loop {
            let status = self.process.try_wait().ok().flatten();
            if status.is_some() || Instant::now() >= deadline {
                return status;
            }
            thread::sleep(pause);
            pause = TICK.min(2 * pause);
        }
    }

    fn check(&mut self, watch: &Watch<'_>) -> Result<(), Trouble> {
        if watch.control.is_stopped() {
            return Err(Trouble::Interrupted);
        }
        let (simulator, waited) = (watch.simulator, watch.began.elapsed());
        let flush = match &self.lines.passed_over {
            line if line.contains('{') => format!(
                " (`{}` does not start with `{{`, so it is log output)",
                crate::number::clipped(line, 200)
            )
            .into(),
            _ if simulator.long_lived => {
                " (does it end each answer with a newline, and flush stdout?)".into()
            }
            _ => std::borrow::Cow::Borrowed(""),
        };
        match simulator.timeout.map(|timeout| timeout * watch.observations) {
            Some(allowed) if waited > allowed => {
                let seconds = crate::number::short(allowed.as_secs_f64());
                Err(self.fail(format!("gave no answer within the timeout of {seconds} s{flush}")))
            }
            None if waited > SILENCE && !simulator.hinted.swap(true, Relaxed) => {
                watch.control.notify(format!(
                    "still waiting for the simulator after {} s{flush}; set `timeout` to end a run that hangs",
                    SILENCE.as_secs()
                ));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Ends the child, and describes the failure with the last lines of its stderr.
    pub fn fail(&mut self, what: String) -> Trouble {
        self.kill();
        let deadline = Instant::now() + 10 * TICK;
        while !self.stderr_reader.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
        Trouble::Failed { what, stderr: last_lines(&lock(&self.stderr), 20) }
    }

    fn kill(&mut self) {
        if std::mem::replace(&mut self.ended, true) {
            return;
        }
        // Each of these fails only when there is nothing left to end.
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            kill_process_group(Pid::from_child(&self.process), Signal::KILL).ok();
        }
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
    }
}

fn keep_tail(mut pipe: impl Read, tail: &Mutex<Vec<u8>>) {
    let mut block = [0; 8192];
    while let Ok(length @ 1..) = pipe.read(&mut block) {
        let mut tail = lock(tail);
        tail.extend_from_slice(&block[..length]);
        let excess = tail.len().saturating_sub(STDERR_BYTES);
        tail.drain(..excess);
    }
}
