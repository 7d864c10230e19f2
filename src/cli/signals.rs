//! What signals do to a run. One that was ignored at the start, as under `nohup`, stays ignored.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::supervision::{Control, lock};

/// Signals closer together than this are one request, as when a scheduler and a shell both send one.
const SAME_REQUEST: Duration = Duration::from_secs(1);

/// A process may do several pieces of work in turn, and a request to stop is for them all.
struct Listener {
    work: Option<Arc<Control>>,
    is_stopped: bool,
}

static LISTENER: Mutex<Listener> = Mutex::new(Listener { work: None, is_stopped: false });

pub fn request_stop() {
    let mut listener = lock(&LISTENER);
    listener.is_stopped = true;
    listener.work.iter().for_each(|control| control.stop());
}

/// Makes `control` that of the work which signals stop.
pub fn listen(control: Arc<Control>) -> anyhow::Result<()> {
    let mut listener = lock(&LISTENER);
    if listener.is_stopped {
        control.stop();
    }
    listener.work.replace(control).map_or_else(handle_signals, |_| Ok(()))
}

/// The first request asks the work to stop. One that comes well after it ends the process at once.
fn on_stop_request() -> impl FnMut() {
    let mut first = None;
    move || {
        request_stop();
        if first.get_or_insert_with(Instant::now).elapsed() > SAME_REQUEST {
            std::process::exit(super::EXIT_INTERRUPTED.into());
        }
    }
}

/// A killed parent's forks may hold its pipes open, so that no end of the input tells of its death.
pub fn stop_with_parent() {
    #[cfg(unix)]
    {
        use std::os::unix::process::parent_id;
        let parent = parent_id();
        std::thread::spawn(move || {
            while parent_id() == parent {
                std::thread::sleep(SAME_REQUEST);
            }
            request_stop();
        });
    }
}

#[cfg(unix)]
fn handle_signals() -> anyhow::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGTSTP};

    let handled = [SIGHUP, SIGINT, SIGTERM, SIGTSTP].into_iter().filter(|&s| !is_ignored(s));
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    let mut stop = on_stop_request();
    let suspend = || drop(signal_hook::low_level::emulate_default_handler(SIGTSTP));
    std::thread::spawn(move || {
        for signal in &mut signals {
            if signal == SIGTSTP { crate::process::pause_all_during(suspend) } else { stop() }
        }
    });
    Ok(())
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "no crate reads a signal's action without changing it")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn handle_signals() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(on_stop_request())?)
}
