//! What a user should know of how their data files were read.

use crate::diagnostics::Source;

#[derive(Debug, Default)]
pub struct ReadingLog {
    /// What was passed over or filled in. `check` shows these.
    pub notes: Vec<String>,
    /// What may well be a mistake. Every command shows these.
    pub warnings: Vec<String>,
}

impl ReadingLog {
    pub fn note(&mut self, source: &Source, text: &str) {
        let note = format!("{}: {text}", source.file_name());
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn warn(&mut self, source: &Source, text: &str) {
        self.warnings.push(format!("{}: {text}", source.file_name()));
    }
}

impl Source {
    /// Without the folder, since results must not depend on where a command was run.
    pub(super) fn file_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or_default()
    }
}
