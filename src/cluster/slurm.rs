//! Calls Slurm's programs: `sbatch` to queue a job, and `scontrol` for the limit on arrays.

use std::io::Write;
use std::process::{Command, Stdio};

use super::options::{ARRAY_VARIABLE, WAIT_VARIABLE};
use crate::diagnostics::{Error, Result};

/// Slurm's own default for `MaxArraySize`.
pub const DEFAULT_ARRAY_SIZE: u32 = 1001;
/// Kept from `sbatch`. The first two have been read already. The third is set within a job, and
/// the jobs that are submitted from there would take it for their own.
pub const WITHHELD_VARIABLES: [&str; 3] = [ARRAY_VARIABLE, WAIT_VARIABLE, "SLURM_CPUS_PER_TASK"];

/// One call of `sbatch`, which reads the script from its input.
pub struct SlurmJob {
    pub arguments: Vec<String>,
    pub script: String,
}

pub struct QueuedJob {
    pub id: String,
    /// Where there are several.
    pub cluster: Option<String>,
    /// Only known of a job that `sbatch` waited for.
    pub has_failed: bool,
}

impl SlurmJob {
    pub fn submit(&self) -> Result<QueuedJob> {
        let unavailable = |cause| {
            Error::Failed(format!("cannot run sbatch: {cause}"))
                .help("submit from a machine with Slurm; --dry-run shows the jobs, and `run --shard` works anywhere")
        };
        let mut command = Command::new("sbatch");
        command.args(&self.arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        for name in WITHHELD_VARIABLES {
            command.env_remove(name);
        }
        let mut child = command.spawn().map_err(unavailable)?;
        // An sbatch that refuses its arguments does not read the script, and says why itself.
        child.stdin.take().map(|mut stdin| stdin.write_all(self.script.as_bytes()));
        let output = child.wait_with_output().map_err(unavailable)?;
        let has_failed = !output.status.success();
        let text = String::from_utf8_lossy(&output.stdout);
        text.lines().rev().find_map(|line| QueuedJob::read(line, has_failed)).ok_or_else(|| {
            Error::Failed(format!("sbatch did not take the job ({})", output.status)).help(
                "see its message above, then submit again with --resume. If it is about the array or a limit on jobs, use fewer --tasks",
            )
        })
    }
}

impl QueuedJob {
    /// From `ID` or `ID;CLUSTER`. A site's wrapper may put words before that.
    fn read(line: &str, has_failed: bool) -> Option<Self> {
        let mut parts = line.split(';');
        let id = parts.next()?.split_whitespace().next_back()?;
        id.parse::<u64>().ok()?;
        let cluster = parts.next().map(|name| name.trim().to_owned());
        Some(Self { id: id.into(), cluster, has_failed })
    }
}

/// The most tasks of one array that all these clusters allow, or else this one. Where `scontrol`
/// does not say, it is the default.
pub fn ask_array_size(clusters: Option<&str>) -> Result<u32> {
    let size = match clusters {
        Some(names) => names.split(',').filter_map(|name| ask_one(Some(name))).min(),
        None => ask_one(None),
    };
    if size == Some(0) {
        return Err(Error::Failed("this cluster allows no job arrays (MaxArraySize is 0)".into())
            .help("queue a job for each `sa-exp run --shard I/N`, and then `sa-exp merge`"));
    }
    Ok(size.unwrap_or(DEFAULT_ARRAY_SIZE))
}

fn ask_one(cluster: Option<&str>) -> Option<u32> {
    let mut scontrol = Command::new("scontrol");
    scontrol.args(cluster.map(|name| format!("--clusters={name}"))).args(["show", "config"]);
    let output = scontrol.output().ok()?;
    String::from_utf8_lossy(&output.stdout).lines().filter_map(array_limit_in).min()
}

/// `MaxArraySize` limits the indices, and a scheduler's `max_array_tasks` their number.
fn array_limit_in(line: &str) -> Option<u32> {
    let (key, value) = line.split_once('=')?;
    let limit = match key.trim() {
        "MaxArraySize" => value.trim(),
        "SchedulerParameters" => {
            value.split(',').find_map(|part| part.trim().strip_prefix("max_array_tasks="))?
        }
        _ => return None,
    };
    limit.parse().ok()
}
