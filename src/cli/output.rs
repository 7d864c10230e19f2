//! What `run` and `optimize` share: the flags for the results folder, and how to go on in it.

use std::path::{Path, PathBuf};

use super::terminal::serves_python;
use crate::diagnostics::Result;
use crate::results::{Mode, Raise, default_folder};
use crate::runner::RunOutcome;
use crate::spec::Job;
use crate::supervision::BestSoFar;
use crate::wording::phrase::shell_word;
use crate::wording::python;

/// Where results go, and which.
#[derive(Clone, clap::Args)]
pub struct OutputFlags {
    /// The results folder [default: results/NAME, or NAME-2 and so on if that is taken]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Keep the folder's finished work, and do the rest
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the folder's results. Other files in it are left alone
    #[arg(long)]
    pub overwrite: bool,
    /// Skip report.html, plots/ and tables/
    #[arg(long)]
    pub no_report: bool,
}

impl OutputFlags {
    pub fn mode(&self) -> Mode {
        match (self.resume, self.overwrite) {
            (true, _) => Mode::Resume,
            (_, true) => Mode::Overwrite,
            _ => Mode::New,
        }
    }

    /// With `latest`, the default is a folder that may be taken, and none is made.
    pub fn folder(&self, name: &str, latest: bool) -> Result<PathBuf> {
        self.out
            .clone()
            .map_or_else(|| default_folder(name, latest || self.mode() != Mode::New), Ok)
    }
}

/// Work that got under way, and has ended in any way.
pub struct Ended {
    pub out: PathBuf,
    pub outcome: RunOutcome,
    /// Only a search has one.
    pub incumbent: Option<BestSoFar>,
}

/// This process's own command line, made to resume in `out` to any new `limit`. It lacks the options in `dropped`,
/// each written as a flag, or as in `--set=budget` for one of its settings.
pub fn resume_command(job: Job, out: &Path, dropped: &[&str], limit: Option<Raise>) -> String {
    if serves_python() {
        return python::resume_call(
            &job.command().replace('-', "_"),
            out,
            limit.map(Raise::option),
        );
    }
    let mut given = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).peekable();
    let is_dropped = |option: &str| {
        let starts =
            |name: &&str| option.strip_prefix(name).is_some_and(|rest| rest.starts_with('='));
        dropped.iter().chain(&["--out", "--submission"]).any(starts)
    };
    let mut words = Vec::new();
    while let Some(word) = given.next() {
        let takes_next =
            |value: &String| !word.contains('=') && is_dropped(&format!("{word}={value}"));
        if given.next_if(takes_next).is_none()
            && !(word == "--resume" || word == "--overwrite" || is_dropped(&word))
        {
            words.push(word);
        }
    }
    words.extend(["--out".into(), out.to_string_lossy().into_owned(), "--resume".into()]);
    words
        .iter()
        .map(|word| shell_word(word))
        .chain(limit.map(Raise::option))
        .collect::<Vec<_>>()
        .join(" ")
}
