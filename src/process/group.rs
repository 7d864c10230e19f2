//! Gives each child a process group of its own, which pauses and ends when this process does.

#[cfg(not(unix))]
pub use self::portable::*;
#[cfg(unix)]
pub use self::unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::io;
    use std::os::fd::OwnedFd;
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Child, Command, ExitStatus};
    use std::sync::{LazyLock, Mutex, RwLock};

    use rustix::process::{
        Pid, Signal, WaitId, WaitIdOptions, kill_process_group, test_kill_process_group, waitid,
    };

    use crate::process::guard::{Guard, Guarded};
    use crate::supervision::lock;

    struct Groups {
        leaders: Vec<Pid>,
        guard: Guard,
    }

    static GROUPS: LazyLock<Mutex<Groups>> =
        LazyLock::new(|| Mutex::new(Groups { leaders: Vec::new(), guard: Guard::start() }));

    /// Held for writing during a pause, so that no child starts unseen by it.
    static STARTING: RwLock<()> = RwLock::new(());

    /// This fails only when there is nothing left to signal.
    fn send(leader: Pid, signal: Signal) {
        kill_process_group(leader, signal).ok();
    }

    /// The child's stdout is a pipe.
    pub fn spawn(mut command: Command) -> io::Result<Child> {
        let _not_paused = STARTING.read();
        let (reader, writer) = io::pipe()?;
        let stdout = File::from(OwnedFd::from(reader));
        let starting = Guarded::WriterOfPipe(stdout.metadata()?.ino());
        lock(&GROUPS).guard.add(starting);
        let mut spawned = command.stdout(writer).process_group(0).spawn();
        let mut groups = lock(&GROUPS);
        if let Ok(child) = &mut spawned {
            child.stdout = Some(OwnedFd::from(stdout).into());
            groups.guard.add(Guarded::Group(child.id()));
            groups.leaders.push(Pid::from_child(child));
        }
        groups.guard.remove(starting);
        spawned
    }

    pub fn ask_to_end(child: &Child) {
        send(Pid::from_child(child), Signal::TERM);
        send(Pid::from_child(child), Signal::CONT);
    }

    pub fn has_members(child: &Child) -> bool {
        test_kill_process_group(Pid::from_child(child)).is_ok()
    }

    /// Call it once for each child.
    pub fn kill(child: &Child) {
        send(Pid::from_child(child), Signal::KILL);
        let mut groups = lock(&GROUPS);
        groups.leaders.retain(|&leader| leader != Pid::from_child(child));
        groups.guard.remove(Guarded::Group(child.id()));
    }

    /// Whether someone has paused the child with SIGSTOP.
    pub fn is_paused(child: &Child) -> bool {
        let options = WaitIdOptions::STOPPED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let status = waitid(WaitId::Pid(Pid::from_child(child)), options).ok().flatten();
        status.and_then(|status| status.stopping_signal()) == Some(Signal::STOP.as_raw())
    }

    /// Whether a child, or the last command of its shell, was ended as a whole job is.
    pub fn was_cancelled(status: ExitStatus) -> bool {
        /// A shell adds this to the number of the signal that ended its command.
        const SIGNALLED: i32 = 128;
        let signal = status.signal().or(status.code().map(|code| code - SIGNALLED));
        [Signal::HUP, Signal::INT, Signal::KILL, Signal::TERM]
            .iter()
            .any(|cancelling| signal == Some(cancelling.as_raw()))
    }

    pub fn pause_all_during(pause: impl FnOnce()) {
        let _none_starting = STARTING.write();
        let groups = lock(&GROUPS);
        groups.leaders.iter().for_each(|&leader| send(leader, Signal::STOP));
        pause();
        groups.leaders.iter().for_each(|&leader| send(leader, Signal::CONT));
    }
}

/// Without process groups, only the child itself can be ended.
#[cfg(not(unix))]
mod portable {
    use std::process::{Child, Command, ExitStatus, Stdio};

    pub fn spawn(mut command: Command) -> std::io::Result<Child> {
        command.stdout(Stdio::piped()).spawn()
    }

    pub fn ask_to_end(_: &Child) {}

    pub fn has_members(_: &Child) -> bool {
        false
    }

    pub fn kill(_: &Child) {}

    pub fn is_paused(_: &Child) -> bool {
        false
    }

    pub fn was_cancelled(_: ExitStatus) -> bool {
        false
    }
}
