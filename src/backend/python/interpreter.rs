//! Which Python runs a user's function.

use std::path::{Path, PathBuf};

use crate::diagnostics::Result;
use crate::input::Node;
use crate::process::users_environment_of;

pub struct Interpreter {
    pub command: Vec<String>,
    /// Completes "chosen as ...".
    reason: &'static str,
}

/// What the choice depends on.
struct Surroundings<'a> {
    virtual_env: Option<PathBuf>,
    conda_prefix: Option<PathBuf>,
    spec_folder: &'a Path,
    own_program: Option<PathBuf>,
}

fn python_in(environment: &Path) -> Option<PathBuf> {
    let places = ["bin/python", "bin/python3", "Scripts/python.exe", "python.exe"];
    places.into_iter().map(|place| environment.join(place)).find(|path| path.is_file())
}

impl Interpreter {
    pub fn choose(key: Option<&Node>, spec_folder: &Path) -> Result<Self> {
        if let Some(node) = key {
            let command: Vec<String> = node
                .one_or_many()
                .iter()
                .map(|word| word.text().map(str::to_owned))
                .collect::<Result<_>>()?;
            return match command.first() {
                Some(program) if !program.is_empty() => {
                    Ok(Self { command, reason: "the key `python` names it" })
                }
                _ => Err(node.must_be("a program, as in \".venv/bin/python\"")),
            };
        }
        let variable = |name| {
            std::env::var_os(name)
                .filter(|path| !path.is_empty())
                .and_then(|path| std::path::absolute(path).ok())
        };
        Ok(Self::found_in(&Surroundings {
            virtual_env: variable("VIRTUAL_ENV"),
            conda_prefix: variable("CONDA_PREFIX"),
            spec_folder,
            own_program: std::env::current_exe().ok(),
        }))
    }

    pub fn of_caller(program: &str) -> Self {
        Self { command: vec![program.into()], reason: "it has called sa-exp" }
    }

    fn found_in(around: &Surroundings<'_>) -> Self {
        let beside = around.spec_folder.join(".venv");
        let environments = [
            (around.virtual_env.as_deref(), "VIRTUAL_ENV names its environment"),
            (around.conda_prefix.as_deref(), "CONDA_PREFIX names its environment"),
            (Some(beside.as_path()), "its environment is the .venv beside the spec"),
            (
                around.own_program.as_deref().and_then(users_environment_of),
                "sa-exp is installed in its environment",
            ),
        ];
        let found =
            environments.into_iter().find_map(|(root, reason)| Some((python_in(root?)?, reason)));
        let (program, reason) = found.unwrap_or((
            "python3".into(),
            "no environment is active, and there is no .venv beside the spec",
        ));
        Self { command: vec![program.to_string_lossy().into_owned()], reason }
    }

    pub fn in_words(&self) -> String {
        format!(
            "`{}` was chosen as {}; to use another, activate its environment, or set `python` in [problem]",
            self.command.join(" "),
            self.reason
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_counts_only_where_the_earlier_ones_have_no_python() {
        let root = tempfile::tempdir().unwrap();
        let at = |name: &str| root.path().join(name);
        let make = |name: &str| {
            std::fs::create_dir_all(at(name).parent().unwrap())
                .and_then(|()| std::fs::write(at(name), ""))
                .unwrap()
        };
        let around = Surroundings {
            virtual_env: Some(at("active")),
            conda_prefix: Some(at("conda")),
            spec_folder: root.path(),
            own_program: Some(at("cache/own/bin/sa-exp")),
        };
        let chosen = || PathBuf::from(&Interpreter::found_in(&around).command[0]);
        make("cache/own/bin/python");
        assert_eq!(chosen(), Path::new("python3"));
        make("cache/own/pyvenv.cfg");
        assert_eq!(chosen(), at("cache/own/bin/python"));
        for mark in
            ["cache/own/uv-receipt.toml", "cache/own/pipx_metadata.json", "cache/CACHEDIR.TAG"]
        {
            make(mark);
            assert_eq!(chosen(), Path::new("python3"), "{mark}");
            std::fs::remove_file(at(mark)).unwrap();
        }
        for python in [".venv/bin/python", "conda/bin/python", "active/bin/python"] {
            make(python);
            assert_eq!(chosen(), at(python));
        }
    }
}
