//! The Python process that has started this one, and talks to it on stdin and stdout.
//!
//! docs/pipe.md has the protocol.

use std::collections::{HashMap, VecDeque};
use std::io::{self, Write};
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::discovery::Discovery;
use super::reply::PythonReply;
use crate::backend::{Call, CallError};
use crate::diagnostics::limits;
use crate::process::{Lines, NoLine, Stopwatch, TICK};
use crate::supervision::{Control, lock};
use crate::wording::number;

/// A process has one stdin, and so at most one caller.
static CALLER: OnceLock<Caller> = OnceLock::new();

/// What the caller says of itself.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct CallerSettings {
    /// The names of the callables among its arguments.
    pub functions: Vec<String>,
    /// Its interpreter.
    pub python: String,
    pub has_executor: bool,
    #[serde(skip)]
    pub workers: usize,
    #[serde(skip)]
    pub has_launcher: bool,
    #[serde(skip)]
    pub has_one_problem: bool,
}

pub struct Caller {
    pub settings: CallerSettings,
    /// None with several problems, where beginning again would lose the work on the others.
    pub discovery: Option<Discovery>,
    input: Mutex<Lines>,
    stop: fn(),
    requests: Mutex<Requests>,
    /// The latest, of which one may stop the run.
    exceptions: Mutex<VecDeque<Raised>>,
}

#[derive(Default)]
struct Requests {
    sent: u64,
    open: HashMap<u64, SyncSender<PythonReply>>,
    has_stopped: bool,
}

/// An exception of the model's.
#[derive(Clone)]
pub struct Raised {
    /// The lines with which an error about its call begins.
    pub headline: String,
    /// What lets the caller find it again.
    pub mark: Value,
    pub stderr: String,
}

impl Caller {
    pub fn get() -> Option<&'static Self> {
        CALLER.get()
    }

    /// Reads its answers from now on. Any other line, or the end of the `input`, is a request to `stop`.
    pub fn connect(settings: CallerSettings, input: Lines, stop: fn()) -> &'static Self {
        let caller = CALLER.get_or_init(|| Self {
            discovery: settings.has_one_problem.then(Discovery::default),
            settings,
            input: input.into(),
            stop,
            requests: Mutex::default(),
            exceptions: Mutex::default(),
        });
        // An executor's answers come in any order. Otherwise the thread that has asked reads the
        // answer, since a handover would cost more than a quick function, and this one only looks in.
        let (wait, pause) = match caller.settings.has_executor {
            true => (TICK, Duration::ZERO),
            false => (Duration::ZERO, TICK),
        };
        std::thread::spawn(move || {
            while caller.input.try_lock().map_or(true, |mut input| caller.read(&mut input, wait)) {
                std::thread::sleep(pause);
            }
        });
        caller
    }

    /// Takes any line that comes within `wait`. Returns whether more may follow.
    fn read(&self, input: &mut Lines, wait: Duration) -> bool {
        let line = input.next(wait);
        let is_over = match &line {
            Ok(line) => self.deliver(line).is_none(),
            Err(none) => matches!(none, NoLine::Ended),
        };
        if is_over {
            (self.stop)();
            *lock(&self.requests) = Requests { has_stopped: true, ..Requests::default() };
        }
        !matches!(line, Err(NoLine::Ended))
    }

    /// None if the line is no answer.
    fn deliver(&self, line: &str) -> Option<()> {
        let reply: PythonReply = serde_json::from_str(line).ok()?;
        let waiting = lock(&self.requests).open.remove(&reply.id?);
        if let Some(sender) = waiting {
            // Nobody listens for a call that has timed out.
            sender.send(reply).ok();
        }
        Some(())
    }

    /// Writes a line. If the caller has gone, the end of the input says so.
    pub fn send(message: &Value) {
        io::stdout().lock().write_all(format!("{message}\n").as_bytes()).ok();
    }

    /// Sends a `request` of this `kind`, and waits for the answer.
    pub(super) fn ask(
        &self,
        (kind, request): (&str, Value),
        control: &Control,
        timeout: Option<Duration>,
    ) -> Result<PythonReply, CallError> {
        let (sender, receiver) = sync_channel(1);
        let mut requests = lock(&self.requests);
        if requests.has_stopped {
            return Err(CallError::Interrupted);
        }
        requests.sent += 1;
        let id = requests.sent;
        requests.open.insert(id, sender);
        drop(requests);
        Self::send(&json!({ "id": id, kind: request }));
        let mut waited = Stopwatch::start();
        loop {
            let mut wait = TICK;
            if !self.settings.has_executor {
                let mut input = lock(&self.input);
                // Whoever had the input may have delivered it.
                if let Ok(reply) = receiver.try_recv() {
                    return Ok(reply);
                }
                self.read(&mut input, std::mem::take(&mut wait));
            }
            match receiver.recv_timeout(wait) {
                Ok(reply) => return Ok(reply),
                Err(RecvTimeoutError::Timeout) if !control.is_stopped() => {}
                Err(_) => return Err(CallError::Interrupted),
            }
            if let Some(allowed) = timeout.filter(|&allowed| waited.read() > allowed) {
                let seconds = number::short(allowed.as_secs_f64());
                return Err(CallError::from(format!(
                    "gave no answer within the timeout of {seconds} s, which includes any wait for the executor"
                )));
            }
        }
    }

    /// Keeps the `mark` of the exception behind an `error`, if there is one and anyone to raise it.
    pub(super) fn note_exception(call: Call<'_>, mark: Value, error: &CallError) {
        if let Some(caller) = Self::get().filter(|_| !mark.is_null())
            && let CallError::Failed { what, stderr } | CallError::Fatal { what, stderr } = error
        {
            let mut exceptions = lock(&caller.exceptions);
            exceptions.truncate(2 * limits::THREADS);
            let headline = call.headline(what) + "\n";
            exceptions.push_front(Raised { headline, mark, stderr: stderr.clone() });
        }
    }

    pub(super) fn has_exception_with(&self, stderr: &str) -> bool {
        lock(&self.exceptions).iter().any(|raised| raised.stderr == stderr)
    }

    /// The exception of the call that an error's `message` is about.
    pub fn exception_in(&self, message: &str) -> Option<Raised> {
        lock(&self.exceptions).iter().find(|raised| message.contains(&raised.headline)).cloned()
    }
}
