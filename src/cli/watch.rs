//! Does work on a thread pool while the main thread shows progress and listens for Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};

use super::terminal::note;
use crate::control::Control;
use crate::limits;

#[derive(clap::Args)]
pub struct Threads {
    /// How many threads to use. Results do not depend on it [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=limits::THREADS as i64))]
    threads: Option<u16>,
}

impl Threads {
    pub fn watch<T: Send>(
        &self,
        show_progress: bool,
        work: impl FnOnce(&Control) -> T + Send,
    ) -> anyhow::Result<T> {
        let control = Arc::new(Control::default());
        super::signals::listen(Arc::clone(&control))?;
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build();
        let pool = pool.context("use fewer --threads")?;
        // A bar draws nothing unless stderr is a terminal.
        let bar = if show_progress { ProgressBar::no_length() } else { ProgressBar::hidden() };
        bar.set_style(ProgressStyle::with_template(
            "{wide_bar} {percent:>3}%  {elapsed} so far, {msg}",
        )?);
        let (sender, receiver) = channel();
        let outcome = pool.in_place_scope(|scope| {
            let control = &*control;
            scope.spawn(move |_| drop(sender.send(work(control))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(100)) {
                    Err(RecvTimeoutError::Timeout) => show(&bar, control),
                    outcome => break outcome,
                }
            }
        });
        bar.finish_and_clear();
        control.take_notices().iter().for_each(|notice| note(&format!("hint: {notice}")));
        Ok(outcome?)
    }
}

fn show(bar: &ProgressBar, control: &Control) {
    for notice in control.take_notices() {
        bar.suspend(|| note(&format!("hint: {notice}")));
    }
    let (done, total) = control.progress();
    bar.update(|state| {
        state.set_len(total.max(1));
        state.set_pos(done);
    });
    let left =
        bar.elapsed().mul_f64(((total - done.min(total)) as f64 / done.max(1) as f64).min(1e9));
    bar.set_message(match done {
        _ if control.is_stopped() => "stopping".into(),
        0 => "starting".into(),
        _ if done >= total => "finishing".into(),
        _ => format!("{:#} left", indicatif::HumanDuration(left)),
    });
}
