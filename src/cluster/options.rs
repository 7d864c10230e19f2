//! Sorts what the user asks of `sbatch`. Most of it is for every job. But some flags would make the
//! merge job an array, start it too early, or hide its id or its log.

use std::env;

use super::flags::{self, QUOTED_OF_FLAG, SbatchFlag};
use crate::diagnostics::{Error, Result};
use crate::wording::phrase::clipped;

/// `sbatch` reads these as `--array` and `--wait`.
pub const ARRAY_VARIABLE: &str = "SBATCH_ARRAY_INX";
pub const WAIT_VARIABLE: &str = "SBATCH_WAIT";

#[derive(Default)]
pub struct SbatchOptions {
    /// How many tasks may run at once.
    pub max_running: Option<u32>,
    /// Whether to wait for the merge job.
    pub wait: bool,
    pub clusters: Option<String>,
    pub warnings: Vec<String>,
    /// For every job.
    pub(super) shared: Vec<String>,
    /// Where the tasks' output goes.
    pub(super) logs: Vec<String>,
    /// These two say when the first jobs may start.
    start: Vec<String>,
    dependency: Option<String>,
}

#[derive(Clone, Copy)]
enum FlagPurpose {
    Array,
    Clusters,
    Dependency,
    Log,
    /// It would keep `sbatch` from printing the job's id.
    Quiet,
    /// `sbatch` would queue no job, or another script.
    Refused,
    Start,
    Wait,
}

struct KnownFlag {
    full: &'static str,
    /// The shortest abbreviation that no other flag shares.
    shortest: &'static str,
    letter: Option<&'static str>,
    purpose: FlagPurpose,
}

const fn known(
    full: &'static str,
    shortest: &'static str,
    letter: Option<&'static str>,
    purpose: FlagPurpose,
) -> KnownFlag {
    KnownFlag { full, shortest, letter, purpose }
}

const KNOWN_FLAGS: [KnownFlag; 14] = [
    known("--array", "--ar", Some("-a"), FlagPurpose::Array),
    known("--begin", "--be", Some("-b"), FlagPurpose::Start),
    known("--clusters", "--cluster", Some("-M"), FlagPurpose::Clusters),
    known("--dependency", "--dep", Some("-d"), FlagPurpose::Dependency),
    known("--error", "--er", Some("-e"), FlagPurpose::Log),
    known("--help", "--he", Some("-h"), FlagPurpose::Refused),
    known("--hold", "--ho", Some("-H"), FlagPurpose::Start),
    known("--output", "--ou", Some("-o"), FlagPurpose::Log),
    known("--quiet", "--qu", Some("-Q"), FlagPurpose::Quiet),
    known("--test-only", "--te", None, FlagPurpose::Refused),
    known("--usage", "--usa", None, FlagPurpose::Refused),
    known("--version", "--vers", Some("-V"), FlagPurpose::Refused),
    known("--wait", "--wait", Some("-W"), FlagPurpose::Wait),
    known("--wrap", "--wr", None, FlagPurpose::Refused),
];

fn purpose_of(flag: &SbatchFlag) -> Option<FlagPurpose> {
    let is_it = |known: &&KnownFlag| {
        known.letter == Some(flag.name.as_str()) || flag.abbreviates(known.shortest, known.full)
    };
    KNOWN_FLAGS.iter().find(is_it).map(|known| known.purpose)
}

impl SbatchOptions {
    /// As for `sbatch`, an argument outweighs the environment, and a later one an earlier.
    pub fn read(arguments: &[String], tasks: u32) -> Result<Self> {
        let mut array = env::var(ARRAY_VARIABLE).ok();
        let mut options = Self {
            wait: env::var(WAIT_VARIABLE).is_ok_and(|value| value != "0" && value != "no"),
            clusters: env::var("SBATCH_CLUSTERS").ok().filter(|names| !names.is_empty()),
            ..Self::default()
        };
        for flag in flags::split(arguments)? {
            match purpose_of(&flag) {
                None => options.shared.extend(flag.words),
                Some(FlagPurpose::Array) => array = Some(flag.required_value()?),
                Some(FlagPurpose::Clusters) => options.clusters = Some(flag.required_value()?),
                Some(FlagPurpose::Dependency) => options.dependency = Some(flag.required_value()?),
                Some(FlagPurpose::Log) => {
                    flag.required_value()?;
                    options.logs.extend(flag.words);
                }
                Some(FlagPurpose::Quiet) => {}
                Some(FlagPurpose::Refused) => {
                    let name = flag.name;
                    return Err(Error::input(format!("sbatch would not run the jobs with {name}"))
                        .help("leave it out; --dry-run, before the `--`, shows the jobs"));
                }
                Some(FlagPurpose::Start) => options.start.extend(flag.words),
                Some(FlagPurpose::Wait) => options.wait = true,
            }
        }
        if let Some(array) = array {
            options.read_array(&array, tasks)?;
        }
        Ok(options)
    }

    /// Takes the limit from `INDICES%LIMIT`. The indices are not the user's to choose.
    fn read_array(&mut self, array: &str, tasks: u32) -> Result<()> {
        let shown = clipped(array, QUOTED_OF_FLAG);
        let (indices, limit) = array.split_once('%').unwrap_or((array, "0"));
        let limit: u32 = limit.parse().map_err(|_| {
            Error::input(format!("the array `{shown}` has no whole number after its `%`"))
                .help("to limit how many tasks run at once, put --max-running N before the `--`")
        })?;
        // To Slurm, 0 means no limit.
        self.max_running = (limit > 0).then_some(limit);
        if !indices.is_empty() && indices != format!("0-{}", tasks - 1) {
            self.warnings.push(format!(
                "the indices of the array `{shown}` are not used, as --tasks decides them; --max-running limits how many run at once"
            ));
        }
        Ok(())
    }

    pub fn redirects_logs(&self) -> bool {
        !self.logs.is_empty()
    }

    /// The flags of a job that starts when the user says, and once any `awaited` job has ended.
    pub(super) fn start_after(&self, awaited: Option<&str>) -> Vec<String> {
        // Slurm cannot mix `?` with `,`. The awaited job has waited for those alternatives.
        let users = self.dependency.clone().filter(|any| awaited.is_none() || !any.contains('?'));
        let all: Vec<_> =
            users.into_iter().chain(awaited.map(|id| format!("afterany:{id}"))).collect();
        let dependency = (!all.is_empty()).then(|| format!("--dependency={}", all.join(",")));
        self.start.iter().cloned().chain(dependency).collect()
    }
}
