//! Does work on a thread pool while the main thread shows progress and listens for Ctrl-C.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};

use super::progress::{Progress, RunProgress, Status};
use super::terminal::{note, serves_python};
use crate::diagnostics::limits;
use crate::supervision::Control;

/// The length of a bar.
const BAR_STEPS: u64 = 1000;

#[derive(Clone, clap::Args)]
pub struct Threads {
    /// How many threads to use, and so how many simulator calls run at once [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=limits::THREADS as i64))]
    pub threads: Option<u16>,
}

impl Threads {
    pub fn watch<T: Send>(
        &self,
        show_progress: bool,
        work: impl FnOnce(&Control) -> T + Send,
    ) -> anyhow::Result<T> {
        self.watch_with(show_progress, RunProgress { began: Instant::now() }, work)
    }

    pub fn count(&self) -> usize {
        self.threads.map_or_else(rayon::current_num_threads, usize::from)
    }

    pub fn watch_with<T: Send, P: Progress>(
        &self,
        show_progress: bool,
        mut progress: P,
        work: impl FnOnce(&Control) -> T + Send,
    ) -> anyhow::Result<T> {
        let control = Arc::new(Control::default());
        super::signals::listen(Arc::clone(&control))?;
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build();
        let pool = pool.context("use fewer --threads")?;
        let bar = if show_progress { ProgressBar::new(BAR_STEPS) } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template(P::LAYOUT);
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let (sender, receiver) = channel();
        let outcome = pool.in_place_scope(|scope| {
            let control = &*control;
            scope.spawn(move |_| drop(sender.send(work(control))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(100)) {
                    Err(RecvTimeoutError::Timeout) => {
                        show_notices(&bar, control);
                        if show_progress {
                            show(&bar, progress.status(control));
                        }
                    }
                    outcome => break outcome,
                }
            }
        });
        bar.finish_and_clear();
        show_notices(&bar, &control);
        Ok(outcome?)
    }
}

/// A bar draws nothing unless stderr is a terminal.
fn show(bar: &ProgressBar, status: Status) {
    if serves_python() {
        let line = format!("{}\n", serde_json::json!({ "progress": status }));
        return drop(io::stderr().write_all(line.as_bytes()));
    }
    status.log.inspect(|line| note(line));
    bar.set_position((status.share * BAR_STEPS as f64) as u64);
    bar.set_prefix(status.state);
    bar.set_message(status.best.unwrap_or_default());
}

fn show_notices(bar: &ProgressBar, control: &Control) {
    for notice in control.take_notices() {
        bar.suspend(|| note(&format!("hint: {notice}")));
    }
}
