//! The `args` protocol: one process for each observation.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::SystemTime;

use super::folder_turn::FolderTurn;
use super::folders::inner_path;
use super::patterns::Patterns;
use super::placeholders::text_of;
use super::printed::Transcript;
use super::{Attempt, OutputRows, Protocol, Simulator};
use crate::diagnostics::error::Result;
use crate::diagnostics::limits;
use crate::input::{SpecTable, read_text};
use crate::process::{Lifetime, Trouble, substitute};

pub struct Program {
    command: Vec<String>,
    output_file: Option<PathBuf>,
    patterns: Option<Patterns>,
    /// What the first call that gave one value called it.
    label: OnceLock<String>,
}

impl Program {
    pub fn read(command: Vec<String>, table: &SpecTable) -> Result<Self> {
        let patterns =
            table.get("outputs").filter(|node| node.entries().is_ok()).map(Patterns::read);
        Ok(Self {
            command,
            output_file: table.get("output_file").map(inner_path).transpose()?,
            patterns: patterns.transpose()?,
            label: OnceLock::new(),
        })
    }
}

impl Simulator {
    pub(super) fn arguments(
        &self,
        program: &Program,
        x: &[f64],
        seed: u32,
        folder: &Path,
    ) -> Vec<String> {
        let spec_folder = |name: &str| {
            let path = || self.spec_folder.components().as_path().to_string_lossy().into_owned();
            (name == "spec_folder" && self.folders.is_some()).then(path)
        };
        let value = |name: &str| text_of(name, &self.space, x, seed).or_else(|| spec_folder(name));
        self.launched(
            program.command.iter().map(|argument| substitute(argument, value)).collect(),
            folder,
        )
    }

    /// An argument that names a file which a private folder lacks.
    pub(super) fn uncopied_argument(&self) -> Option<&String> {
        let (Protocol::Args(program), Some(folders)) = (&self.protocol, &self.folders) else {
            return None;
        };
        let is_uncopied = |path: &Path| {
            path.is_relative() && self.spec_folder.join(path).is_file() && !folders.provides(path)
        };
        program.command[1..].iter().find(|argument| is_uncopied(Path::new(argument)))
    }

    /// Whether calls that run side by side could overwrite each other's files.
    pub fn shares_a_folder(&self) -> bool {
        self.folders.is_none()
            && !matches!(&self.protocol, Protocol::Args(program) if program.output_file.is_some())
    }

    pub(super) fn launch(
        &self,
        program: &Program,
        attempt: Attempt<'_>,
    ) -> Result<OutputRows, Trouble> {
        let Attempt { x, seeds, folder, control } = attempt;
        let output_file = program.output_file.as_ref().map(|name| folder.join(name));
        let turn = output_file
            .as_ref()
            .filter(|_| self.folders.is_none())
            .map(|_| FolderTurn::take(&self.spec_folder, control))
            .transpose()?;
        output_file.as_deref().inspect(|path| mark_as_old(path));
        let mut watch = self.watch(attempt);
        let mut child =
            self.spawn(&self.arguments(program, x, seeds[0], folder), folder, Lifetime::OneCall)?;
        let mut transcript = Transcript::new(&self.goal.outputs, program.patterns.as_ref());
        let mut last_printed = String::new();
        while let Some(line) = child.next_line(&mut watch)? {
            if output_file.is_none() {
                transcript.push(&line);
            }
            if !line.trim().is_empty() {
                last_printed = line;
            }
        }
        let status = child.wait(&mut watch)?;
        if !status.success() {
            let last = Some(crate::wording::phrase::clipped(last_printed.trim(), 200))
                .filter(|line| line.contains(char::is_alphabetic));
            let last = last.map(|line| format!(", after printing `{line}`")).unwrap_or_default();
            return Err(child.fail(format!("ended with {status}{last}"), control));
        }
        if let Some((name, path)) = program.output_file.as_ref().zip(output_file) {
            let Some(text) = read_if_new(&path) else {
                let name = name.display();
                let limit = limits::OUTPUT_BYTES >> 20;
                return Err(child.fail(
                    format!("did not write `{name}`, as a text file of at most {limit} MB"),
                    control,
                ));
            };
            turn.as_ref().map_or(Ok(()), FolderTurn::check)?;
            text.lines().for_each(|line| transcript.push(line));
            transcript.source = Some(name.display().to_string());
        }
        let row = |values: Vec<f64>| Ok(vec![self.goal.row(x, &values)?]);
        transcript
            .values(&program.label)
            .and_then(|values| values.map(row).transpose())
            .map_err(|fault| fault.trouble(&mut child, control))
    }
}

/// An earlier output must not pass for this call's. Removing it could lose a file that `output_file`
/// names by mistake, so its date is set back instead.
fn mark_as_old(path: &Path) {
    if File::open(path).is_ok_and(|file| file.set_modified(SystemTime::UNIX_EPOCH).is_err()) {
        fs::remove_file(path).ok();
    }
}

fn read_if_new(path: &Path) -> Option<String> {
    fs::metadata(path).ok().filter(|file| {
        file.is_file() && file.modified().is_ok_and(|time| time != SystemTime::UNIX_EPOCH)
    })?;
    Some(read_text(path, limits::OUTPUT_BYTES).ok()?.text.clone())
}
