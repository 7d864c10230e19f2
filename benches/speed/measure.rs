//! Measures whole processes.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

#[derive(Debug, Clone, Copy)]
pub struct Usage {
    pub cpu: f64,
    pub wall: f64,
    pub megabytes: f64,
}

/// Runs a command, and prints its usage after its output. It has a process of its own, because the
/// system reports peak memory only over all of a process's children.
pub fn wrap(command: &[String]) {
    let began = Instant::now();
    assert!(Command::new(&command[0]).args(&command[1..]).status().unwrap().success());
    let wall = began.elapsed().as_secs_f64();
    let (cpu, bytes) = children().unwrap_or((wall, f64::NAN));
    println!("{cpu} {wall} {}", bytes / 1e6);
}

#[cfg(unix)]
fn children() -> Option<(f64, f64)> {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).ok()?;
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    Some((
        (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6,
        usage.max_rss() as f64 * unit,
    ))
}

#[cfg(not(unix))]
fn children() -> Option<(f64, f64)> {
    None
}

/// The least usage of each command over `rounds`, taken in turn so that drift affects all alike,
/// and the first number that each printed.
pub fn least<const N: usize>(
    commands: [Vec<String>; N],
    rounds: u32,
    folder: &Path,
) -> [(Usage, f64); N] {
    let mut best = [(Usage { cpu: f64::MAX, wall: f64::MAX, megabytes: f64::MAX }, 0.0); N];
    for _ in 0..rounds {
        for (command, (usage, printed)) in commands.iter().zip(&mut best) {
            let output = Command::new(std::env::current_exe().unwrap())
                .arg("--wrap")
                .args(command)
                .current_dir(folder)
                .output()
                .unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            let numbers: Vec<f64> = String::from_utf8_lossy(&output.stdout)
                .split_whitespace()
                .map(|word| word.parse().unwrap())
                .collect();
            let &[cpu, wall, megabytes] = numbers.last_chunk().unwrap();
            *usage = Usage {
                cpu: cpu.min(usage.cpu),
                wall: wall.min(usage.wall),
                megabytes: megabytes.min(usage.megabytes),
            };
            *printed = numbers[0];
        }
    }
    best
}
