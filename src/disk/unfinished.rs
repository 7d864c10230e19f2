//! Temporary files and folders. Each is named after its writer, so that the leftovers of a killed
//! process can be told from the work of a live one, without any lock.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

/// Starts every such name. The machine and the process id follow.
const TEMPORARY: &str = ".sa-exp-unfinished-";
/// No write takes this long, and no two machines' clocks are this far apart.
const ABANDONED_AFTER: Duration = Duration::from_hours(24);

/// Stands for all that a process id is relative to.
static MACHINE: LazyLock<String> = LazyLock::new(|| {
    // Nodes can have one name, and containers on one node number their own processes.
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let namespace = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    let identity = format!("{} {boot} {}", host_name(), namespace.display());
    format!("{:08x}", crc32fast::hash(identity.as_bytes()))
});

/// Starts the names of this process's temporary files.
pub fn prefix() -> String {
    format!("{TEMPORARY}{}-{}-", *MACHINE, std::process::id())
}

/// Whether a name's writer is known to have ended. That cannot be known of another machine's.
pub fn writer_has_ended(name: &str) -> bool {
    let process = || {
        let rest = name.strip_prefix(TEMPORARY)?.strip_prefix(MACHINE.as_str())?;
        rest.strip_prefix('-')?.split_once('-').and_then(|(id, _)| id.parse().ok())
    };
    process().is_some_and(has_ended)
}

/// Whether a killed process was in the middle of writing this.
pub fn is_abandoned(folder: &Path, name: &str) -> bool {
    let is_old = || age(&folder.join(name)).is_some_and(|age| age > ABANDONED_AFTER);
    name.starts_with(TEMPORARY) && (writer_has_ended(name) || is_old())
}

fn age(path: &Path) -> Option<Duration> {
    fs::metadata(path).ok()?.modified().ok()?.elapsed().ok()
}

#[cfg(unix)]
fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

#[cfg(unix)]
fn has_ended(process: u32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let process = i32::try_from(process).ok().and_then(Pid::from_raw);
    process.is_some_and(|process| test_kill_process(process) == Err(rustix::io::Errno::SRCH))
}

#[cfg(not(unix))]
fn host_name() -> String {
    String::new()
}

#[cfg(not(unix))]
fn has_ended(_: u32) -> bool {
    false
}

#[cfg(all(test, unix))]
pub(super) mod tests {
    use std::time::SystemTime;

    use super::*;
    use crate::disk::{names_in, remove_abandoned};

    /// Above any system's process ids.
    const NO_PROCESS: i32 = i32::MAX;

    pub fn name_of_ended_writer() -> String {
        format!("{TEMPORARY}{}-{NO_PROCESS}-a", *MACHINE)
    }

    pub fn name_from_another_machine() -> String {
        format!("{TEMPORARY}elsewhere-{NO_PROCESS}-a")
    }

    #[test]
    fn only_the_files_of_an_ended_process_and_very_old_ones_are_removed() {
        let folder = tempfile::tempdir().unwrap();
        let create = |name: &str| fs::File::create(folder.path().join(name)).unwrap();
        let mut kept = [format!("{}a", prefix()), name_from_another_machine(), "old.txt".into()];
        kept.iter().for_each(|name| drop(create(name)));
        create(&name_of_ended_writer());
        for old in ["old.txt", &format!("{TEMPORARY}Ab3dEf")] {
            create(old).set_modified(SystemTime::now() - 2 * ABANDONED_AFTER).unwrap();
        }
        remove_abandoned(folder.path());
        kept.sort();
        assert_eq!(names_in(folder.path()), kept);
    }
}
