//! Does work on a thread pool while the main thread shows progress and listens for Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::Context;

use super::progress::{ProgressDisplay, RunProgress};
use super::terminal::note;
use crate::diagnostics::limits;
use crate::supervision::Control;

#[derive(clap::Args)]
pub struct Threads {
    /// How many threads to use, and so how many simulator calls run at once [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=limits::THREADS as i64))]
    threads: Option<u16>,
}

impl Threads {
    pub fn watch<T: Send>(
        &self,
        show_progress: bool,
        work: impl FnOnce(&Control) -> T + Send,
    ) -> anyhow::Result<T> {
        self.watch_with(RunProgress::new(show_progress), work)
    }

    pub fn count(&self) -> usize {
        self.threads.map_or_else(rayon::current_num_threads, usize::from)
    }

    pub fn watch_with<T: Send>(
        &self,
        mut progress: impl ProgressDisplay,
        work: impl FnOnce(&Control) -> T + Send,
    ) -> anyhow::Result<T> {
        let control = Arc::new(Control::default());
        super::signals::listen(Arc::clone(&control))?;
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build();
        let pool = pool.context("use fewer --threads")?;
        let (sender, receiver) = channel();
        let outcome = pool.in_place_scope(|scope| {
            let control = &*control;
            scope.spawn(move |_| drop(sender.send(work(control))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(100)) {
                    Err(RecvTimeoutError::Timeout) => {
                        show_notices(progress.bar(), control);
                        progress.update(control);
                    }
                    outcome => break outcome,
                }
            }
        });
        progress.bar().finish_and_clear();
        show_notices(progress.bar(), &control);
        Ok(outcome?)
    }
}

fn show_notices(bar: &indicatif::ProgressBar, control: &Control) {
    for notice in control.take_notices() {
        bar.suspend(|| note(&format!("hint: {notice}")));
    }
}
