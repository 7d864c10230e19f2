//! The `args` protocol: one process for each observation.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use super::folder_turn::FolderTurn;
use super::folders::inner_path;
use super::patterns::Patterns;
use super::placeholders::text_of;
use super::printed::Transcript;
use super::tabled::values_in_table;
use super::{Backend, Call, CallError, Host, Reply, Values};
use crate::diagnostics::{Result, limits};
use crate::input::{Table, read_text};
use crate::process::{Lifetime, describe_start_failure, describe_stderr, substitute};

pub struct Program {
    host: Arc<Host>,
    command: Vec<String>,
    output_file: Option<PathBuf>,
    patterns: Option<Patterns>,
    /// What the first call that gave one value called it.
    label: OnceLock<String>,
}

impl Program {
    pub fn read(host: Arc<Host>, command: Vec<String>, table: &Table) -> Result<Self> {
        let patterns =
            table.get("outputs").filter(|node| node.entries().is_ok()).map(Patterns::read);
        Ok(Self {
            host,
            command,
            output_file: table.get("output_file").map(inner_path).transpose()?,
            patterns: patterns.transpose()?,
            label: OnceLock::new(),
        })
    }

    fn arguments(&self, call: Call<'_>) -> Vec<String> {
        let Host { spec_folder, folders, .. } = &*self.host;
        let spec_folder = |name: &str| {
            let path = || spec_folder.components().as_path().to_string_lossy().into_owned();
            (name == "spec_folder" && folders.is_some()).then(path)
        };
        let value = |name: &str| {
            text_of(name, call.scenario, call.x, call.seeds[0]).or_else(|| spec_folder(name))
        };
        self.command.iter().map(|argument| substitute(argument, value)).collect()
    }

    /// An argument that names a file which a private folder lacks.
    fn uncopied_argument(&self) -> Option<&String> {
        let folders = self.host.folders.as_ref()?;
        let is_uncopied = |path: &Path| {
            path.is_relative()
                && self.host.spec_folder.join(path).is_file()
                && !folders.provides(path)
        };
        self.command[1..].iter().find(|argument| is_uncopied(Path::new(argument)))
    }

    fn launch(&self, call: Call<'_>, folder: &Path) -> Result<Values, CallError> {
        let (host, control) = (&self.host, call.control);
        let output_file = self.output_file.as_ref().map(|name| folder.join(name));
        let turn = output_file
            .as_ref()
            .filter(|_| host.folders.is_none())
            .map(|_| FolderTurn::take(folder, control))
            .transpose()?;
        output_file.as_deref().inspect(|path| mark_as_old(path));
        let mut watch = host.watch(call);
        let mut child =
            host.spawn(self.arguments(call), folder, Lifetime::OneCall, describe_start_failure)?;
        let mut transcript = Transcript::new(&call.goal.outputs, self.patterns.as_ref());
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
        if let Some((name, path)) = self.output_file.as_ref().zip(output_file) {
            let Some(text) = read_if_new(&path) else {
                let name = name.display();
                let limit = limits::OUTPUT_BYTES >> 20;
                return Err(child.fail(
                    format!("did not write `{name}`, as a text file of at most {limit} MB"),
                    control,
                ));
            };
            turn.as_ref().map_or(Ok(()), FolderTurn::check)?;
            if let Some(values) =
                values_in_table(&name.display().to_string(), &text, &call.goal.outputs)
            {
                let values = values.and_then(|values| call.checked(values));
                return values
                    .map(|values| Some(vec![values]))
                    .map_err(|fault| child.blame(fault.into(), control));
            }
            text.lines().for_each(|line| transcript.push(line));
            transcript.source = Some(name.display().to_string());
        }
        let row = |values| Ok(vec![call.checked(values)?]);
        transcript
            .values(&self.label)
            .and_then(|values| values.map(row).transpose())
            .map_err(|fault| child.blame(fault, control))
    }
}

impl Backend for Program {
    fn call(&self, call: Call<'_>, reply: Reply) {
        reply.send(self.host.in_folder(call, |folder| self.launch(call, folder)));
    }

    fn missing_program(&self) -> Option<String> {
        // In a private folder, the script may be made from a template.
        let words = if self.host.folders.is_some() { 1 } else { self.command.len() };
        crate::process::missing_part(&self.command[..words], &self.host.spec_folder)
    }

    fn explain(&self, call: Call<'_>, stderr: &str) -> Vec<String> {
        let note = self.uncopied_argument().map(|name| {
            format!("note: `{name}` is in the spec's folder, but not in the call's; add it to `files`, or write {{spec_folder}}/{name}")
        });
        let command = self.host.reproduction(call, "", self.arguments(call));
        [describe_stderr(stderr)].into_iter().chain(note).chain([command]).collect()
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
