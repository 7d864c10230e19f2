//! The files that a spec names, found from its folder and hashed as they are read.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::text::{decode, read_bytes, sha256, within_limit};
use super::workbook::{ARCHIVE_MARK, read_sheet, split_sheet};
use super::{Node, ReadingLog};
use crate::diagnostics::{Error, Result, Source, limits};

/// SHA-256 hashes, by the path as the spec writes it, or as in "runs.xlsx (its cells)".
pub type Hashes = BTreeMap<String, String>;

#[derive(Debug, Default)]
pub struct Files {
    pub folder: PathBuf,
    /// The texts of those that a caller has sent, and that are on no disk.
    pub supplied: BTreeMap<String, String>,
    /// Whether the spec is the arguments of a call from Python.
    pub is_from_python: bool,
    pub data: Hashes,
    /// Files among a simulator's arguments.
    pub programs: Hashes,
    /// Files among the arguments of users' algorithms.
    pub algorithms: Hashes,
    pub log: ReadingLog,
}

impl Files {
    pub fn beside(spec: &Path) -> Self {
        Self { folder: spec.parent().unwrap_or(Path::new("")).to_owned(), ..Self::default() }
    }

    /// Where programs run.
    pub fn absolute_folder(&self) -> Result<PathBuf> {
        std::path::absolute(self.folder.join("."))
            .map_err(|cause| Error::io("find", &self.folder, cause))
    }

    /// Reads the data file that `node` names.
    pub fn read(&mut self, node: &Node) -> Result<Arc<Source>> {
        self.read_named(node.text()?).map_err(|error| error.at(&node.place))
    }

    /// The text of a data file, or of a workbook's sheet, which may be named as in `runs.xlsx#March`.
    pub fn read_named(&mut self, written: &str) -> Result<Arc<Source>> {
        let (name, sheet) = split_sheet(written);
        let path = self.folder.join(name);
        let bytes = match self.supplied.get(name) {
            Some(text) => within_limit(text.clone().into(), &path, limits::DATA_BYTES)?,
            None => read_bytes(&path, limits::DATA_BYTES)?,
        };
        let title = path.display().to_string();
        if !bytes.starts_with(ARCHIVE_MARK) {
            self.data.insert(name.to_owned(), sha256(&bytes));
            return decode(&title, &bytes);
        }
        // A workbook's bytes change whenever it is saved.
        let source = read_sheet(&title, &bytes, sheet, &mut self.log)?;
        self.data.insert(format!("{written} (its cells)"), sha256(source.text.as_bytes()));
        Ok(source)
    }

    /// Notes one hash for all the `paths` that `name` stands for.
    pub fn note_programs(&mut self, name: &str, paths: &[PathBuf]) {
        let hash = |path| {
            read_bytes(&self.folder.join(path), limits::DATA_BYTES)
                .map(|bytes| sha256(&bytes))
                .unwrap_or_default()
        };
        let hashes: String = paths.iter().map(hash).collect();
        self.programs.insert(
            name.to_owned(),
            if paths.len() == 1 { hashes } else { sha256(hashes.as_bytes()) },
        );
    }

    /// Notes the hash of a simulator's `argument` if it names a file.
    pub fn note_program(&mut self, argument: &str) {
        if let Some(hash) = self.hash_of(argument) {
            self.programs.insert(argument.to_owned(), hash);
        }
    }

    /// The same for an algorithm's.
    pub fn note_algorithm(&mut self, argument: &str) {
        if !self.algorithms.contains_key(argument)
            && let Some(hash) = self.hash_of(argument)
        {
            self.algorithms.insert(argument.to_owned(), hash);
        }
    }

    fn hash_of(&self, argument: &str) -> Option<String> {
        let path = Some(self.folder.join(argument)).filter(|path| path.is_file())?;
        let bytes = read_bytes(&path, limits::DATA_BYTES).ok()?;
        Some(sha256(&bytes))
    }
}
