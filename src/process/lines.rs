//! Reads another process's output line by line, in linear time and without ever waiting long.

use std::process::ChildStdout;
use std::time::{Duration, Instant};

use super::pipe::Pipe;
use crate::diagnostics::limits::LINE_BYTES;

/// Output that comes within this time is waited for without sleeping.
const PROMPT: Duration = Duration::from_micros(150);

pub enum NoLine {
    NotYet,
    Ended,
}

#[derive(Default)]
pub struct Lines {
    /// None once it has ended.
    pipe: Option<Pipe>,
    /// Whether lines that do not start with `{` are log output, to be passed over.
    answers_only: bool,
    splitter: Splitter,
    /// Whether the last output came promptly.
    prompt: bool,
    /// The last line of log output since the last answer.
    pub passed_over: String,
    /// The last line of log output that ends like a JSON object, however long ago.
    pub near_miss: Option<String>,
}

impl Lines {
    pub fn new(stdout: Option<ChildStdout>, answers_only: bool) -> Self {
        Self { pipe: stdout.map(Pipe::new), answers_only, ..Self::default() }
    }

    /// This process's own input, whose lines may have any length.
    pub fn of_stdin() -> Self {
        let splitter = Splitter { keeps_all: true, ..Splitter::default() };
        Self { pipe: Pipe::stdin(), splitter, ..Self::default() }
    }

    /// The next line. It reads at most once, so that endless output cannot hold it up.
    pub fn next(&mut self, wait: Duration) -> Result<String, NoLine> {
        if let Some(line) = self.take() {
            return Ok(line);
        }
        let pipe = self.pipe.as_mut().ok_or(NoLine::Ended)?;
        let began = Instant::now();
        let unread = &mut self.splitter.unread;
        let mut length = None;
        // Waking from sleep can take longer than a quick simulator's whole answer.
        while self.prompt && length.is_none() && began.elapsed() < wait.min(PROMPT) {
            std::thread::yield_now();
            length = pipe.read(Duration::ZERO, unread);
        }
        let length = length.or_else(|| pipe.read(wait, unread));
        if !wait.is_zero() {
            self.prompt = began.elapsed() < PROMPT;
        }
        if length == Some(0) {
            self.pipe = None;
            unread.push(b'\n');
        }
        self.take().ok_or(if self.pipe.is_some() { NoLine::NotYet } else { NoLine::Ended })
    }

    fn take(&mut self) -> Option<String> {
        loop {
            let line = self.splitter.next_line()?;
            if !self.answers_only || line.trim_start().starts_with('{') {
                self.passed_over.clear();
                return Some(line);
            }
            line.trim().clone_into(&mut self.passed_over);
            if self.passed_over.ends_with('}') {
                self.near_miss = Some(line);
            }
        }
    }
}

/// Cuts bytes into lines as a terminal shows them: text after a carriage return replaces what was
/// before it. Each byte is looked at once.
#[derive(Default)]
struct Splitter {
    unread: Vec<u8>,
    /// How much of `unread` has been looked at.
    position: usize,
    line: Vec<u8>,
    after_return: bool,
    /// Otherwise a very long line is cut.
    keeps_all: bool,
}

impl Splitter {
    fn next_line(&mut self) -> Option<String> {
        while let Some(&byte) = self.unread.get(self.position) {
            self.position += 1;
            match byte {
                b'\n' => return Some(self.finish_line()),
                b'\r' => self.after_return = true,
                _ if self.after_return && byte.is_ascii_whitespace() => {}
                _ => {
                    if std::mem::take(&mut self.after_return) {
                        self.line.clear();
                    }
                    if self.line.len() <= LINE_BYTES || self.keeps_all {
                        self.line.push(byte);
                    }
                }
            }
        }
        self.unread.clear();
        self.position = 0;
        None
    }

    fn finish_line(&mut self) -> String {
        if self.line.len() > LINE_BYTES && !self.keeps_all {
            self.line.extend(b" ...");
        }
        let text = String::from_utf8_lossy(&self.line);
        let line = text.trim_start_matches('\u{feff}').to_owned();
        self.line.clear();
        self.line.shrink_to(LINE_BYTES);
        self.after_return = false;
        line
    }
}

/// The last `count` lines that are not blank, as a terminal shows them.
pub fn last_lines(bytes: &[u8], count: usize) -> String {
    let text = String::from_utf8_lossy(bytes);
    let shown =
        text.lines().filter_map(|line| line.rsplit('\r').find(|part| !part.trim().is_empty()));
    let lines: Vec<&str> = shown.collect();
    lines[lines.len().saturating_sub(count)..].join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::pipe::READ_BYTES;

    fn split(bytes: &[u8], chunk: usize) -> Vec<String> {
        let mut splitter = Splitter::default();
        let mut lines = Vec::new();
        for piece in bytes.chunks(chunk) {
            splitter.unread.extend(piece);
            lines.extend(std::iter::from_fn(|| splitter.next_line()));
            assert!(splitter.unread.is_empty() && splitter.line.len() <= LINE_BYTES + 1);
        }
        lines
    }

    #[test]
    fn a_line_is_what_a_terminal_would_show_however_it_arrives() {
        let output = b"10%\r20%\r 3.5 \r\n\r\nplain\n7\r   \r\n";
        for chunk in 1..output.len() {
            assert_eq!(split(output, chunk), ["3.5 ", "", "plain", "7"]);
        }
        assert_eq!(last_lines(output, 2), "plain\n7");
    }

    #[test]
    fn a_value_survives_any_amount_of_progress_and_a_cut_line_is_no_value() {
        let progress = [&b"12345\r".repeat(LINE_BYTES)[..], b"-2.5\n"].concat();
        assert_eq!(split(&progress, READ_BYTES), ["-2.5"]);
        let digits = [&b"0".repeat(2 * LINE_BYTES)[..], b"7\n"].concat();
        assert!(split(&digits, READ_BYTES)[0].parse::<f64>().is_err());
    }
}
