//! The names of a results folder's files, and which of them are ours to replace.

use std::fs;
use std::path::Path;

use crate::diagnostics::Result;
use crate::disk::{remove, remove_abandoned, write_with};

pub const MANIFEST: &str = "manifest.json";
pub const SUMMARY: &str = "summary.json";
pub const CONVERGENCE: &str = "convergence.csv";
pub const FINAL: &str = "final.csv";
pub const SOLUTIONS: &str = "solutions.csv";
pub const COMPARISONS: &str = "comparisons.csv";
pub const TRACE: &str = "trace.csv";
pub const OBSERVATIONS: &str = "observations.csv";
pub const FAILURES: &str = "failures.csv";
pub const RANKING: &str = "ranking.csv";
pub const FRONT: &str = "front.csv";
pub const WHAT_IF: &str = "what-if.csv";
pub const DERIVED: [&str; 12] = [
    WHAT_IF,
    FRONT,
    SUMMARY,
    CONVERGENCE,
    FINAL,
    SOLUTIONS,
    COMPARISONS,
    TRACE,
    OBSERVATIONS,
    FAILURES,
    RANKING,
    "report.html",
];
pub const JOURNAL: &str = "journal";
/// Lists the report's files, whose names depend on labels, so that they alone are ever removed.
const REPORT_LIST: &str = "report-files.txt";
const REPORT_FOLDERS: [&str; 2] = ["plots", "tables"];
/// The most bytes of a file's name that come from one text. File systems allow 255 in all.
const SLUG_BYTES: usize = 100;

pub fn write_file(path: &Path, text: &str) -> Result<()> {
    write_with(path, false, |out| out.write_all(text.as_bytes()))
}

pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write_with(path, path.ends_with(MANIFEST), |out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

/// Removes what a killed run was in the middle of writing.
pub fn remove_unfinished(folder: &Path) {
    for name in ["", JOURNAL].iter().chain(&REPORT_FOLDERS) {
        remove_abandoned(&folder.join(name));
    }
}

pub struct ReportFile {
    /// Within the results folder.
    pub path: String,
    pub text: String,
}

/// Puts `files` in place of the report that is there.
pub fn replace_report(folder: &Path, files: &[ReportFile]) -> Result<()> {
    let list = folder.join(JOURNAL).join(REPORT_LIST);
    let is_ours = |name: &&str| match name.split_once('/') {
        Some((within, name)) => REPORT_FOLDERS.contains(&within) && !name.contains(['/', '\\']),
        None => DERIVED.contains(name),
    };
    for stale in fs::read_to_string(&list).unwrap_or_default().lines().filter(is_ours) {
        if !files.iter().any(|file| file.path == stale) {
            remove(&folder.join(stale))?;
        }
    }
    for name in REPORT_FOLDERS {
        // This fails, as it should, on a folder that still holds anything.
        fs::remove_dir(folder.join(name)).ok();
    }
    if files.is_empty() {
        return remove(&list);
    }
    write_file(&list, &files.iter().map(|file| format!("{}\n", file.path)).collect::<String>())?;
    files.iter().try_for_each(|file| write_file(&folder.join(&file.path), &file.text))
}

/// A user's text as one harmless part of a file name.
pub fn slug(text: &str) -> String {
    let keep = |c: char| c.is_alphanumeric() || "-_.".contains(c);
    let words: Vec<&str> =
        text.split(|c| !keep(c)).map(|word| word.trim_matches(['.', '-'])).collect();
    let joined = words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    if joined.is_empty() {
        "unnamed".into()
    } else {
        joined[..joined.floor_char_boundary(SLUG_BYTES)].to_owned()
    }
}
