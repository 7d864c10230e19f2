//! Reads a child's output line by line, without ever waiting long.

use std::io::Read;
use std::process::ChildStdout;
use std::time::{Duration, Instant};

/// A longer line is cut short.
const LINE_BYTES: usize = 1 << 20;
const CHUNK: usize = 8192;
const PROMPT: Duration = Duration::from_micros(150);

pub enum NoLine {
    NotYet,
    Ended,
}

pub struct Lines {
    /// None once it has ended.
    pipe: Option<Pipe>,
    /// Whether lines that do not start with `{` are log output, to be passed over.
    answers_only: bool,
    pending: Vec<u8>,
    /// Whether the last output came promptly.
    prompt: bool,
    /// The last line of log output since the last answer.
    pub passed_over: String,
}

impl Lines {
    pub fn new(stdout: Option<ChildStdout>, answers_only: bool) -> Self {
        Self {
            pipe: stdout.map(Pipe::new),
            answers_only,
            pending: Vec::new(),
            prompt: false,
            passed_over: String::new(),
        }
    }

    /// The next line, trimmed. It reads at most once, so that endless output cannot hold it up.
    pub fn next(&mut self, wait: Duration) -> Result<String, NoLine> {
        if let Some(line) = self.take() {
            return Ok(line);
        }
        self.pending.truncate(LINE_BYTES);
        let (pipe, began) = (self.pipe.as_mut().ok_or(NoLine::Ended)?, Instant::now());
        let mut length = None;
        // Waking from sleep can take longer than a quick simulator's whole answer.
        while self.prompt && length.is_none() && began.elapsed() < wait.min(PROMPT) {
            std::thread::yield_now();
            length = pipe.read(Duration::ZERO, &mut self.pending);
        }
        let length = length.or_else(|| pipe.read(wait, &mut self.pending));
        if !wait.is_zero() {
            self.prompt = began.elapsed() < PROMPT;
        }
        if length == Some(0) {
            self.pipe = None;
            self.pending.push(b'\n');
        }
        self.take().ok_or(if self.pipe.is_some() { NoLine::NotYet } else { NoLine::Ended })
    }

    fn take(&mut self) -> Option<String> {
        loop {
            let end = self.pending.iter().position(|&byte| byte == b'\n')?;
            let text = String::from_utf8_lossy(&self.pending[..end]);
            // A progress counter rewrites its line after a carriage return.
            let line = text.trim_end().rsplit('\r').next().unwrap_or_default();
            let line = line.trim_start_matches('\u{feff}').trim().to_owned();
            self.pending.drain(..=end);
            if !self.answers_only || line.starts_with('{') {
                self.passed_over.clear();
                return Some(line);
            }
            self.passed_over = line;
        }
    }
}

/// Polling spares each answer the handover between threads, which would double its cost.
#[cfg(unix)]
struct Pipe(ChildStdout);

#[cfg(unix)]
impl Pipe {
    fn new(stdout: ChildStdout) -> Self {
        Self(stdout)
    }

    /// Appends what comes within `wait`, and returns how many bytes that was: 0 at the end.
    fn read(&mut self, wait: Duration, pending: &mut Vec<u8>) -> Option<usize> {
        use rustix::event::{PollFd, PollFlags, poll};
        let ready = poll(&mut [PollFd::new(&self.0, PollFlags::IN)], wait.try_into().ok().as_ref());
        ready.ok().filter(|&ready| ready > 0)?;
        let mut chunk = [0; CHUNK];
        let length = self.0.read(&mut chunk).ok()?;
        pending.extend_from_slice(&chunk[..length]);
        Some(length)
    }
}

#[cfg(not(unix))]
struct Pipe(std::sync::mpsc::Receiver<Vec<u8>>);

#[cfg(not(unix))]
impl Pipe {
    fn new(mut stdout: ChildStdout) -> Self {
        let (sender, receiver) = std::sync::mpsc::sync_channel(16);
        std::thread::spawn(move || {
            let mut chunk = [0; CHUNK];
            while let Ok(length @ 1..) = stdout.read(&mut chunk)
                && sender.send(chunk[..length].to_vec()).is_ok()
            {}
        });
        Self(receiver)
    }

    fn read(&mut self, wait: Duration, pending: &mut Vec<u8>) -> Option<usize> {
        let chunk = match self.0.recv_timeout(wait) {
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => return None,
            received => received.unwrap_or_default(),
        };
        pending.extend_from_slice(&chunk);
        Some(chunk.len())
    }
}
