//! A scratch folder to run the program in.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_sa-exp");
pub type Row = HashMap<String, String>;

/// The absolute path of a file of the project.
pub fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).to_string_lossy().into_owned()
}

/// The path within `folder` and the bytes of every file under it.
pub fn files(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match fs::read(entry.path()) {
            Ok(bytes) => found.push((name, bytes)),
            Err(_) => found.extend(
                files(&entry.path())
                    .into_iter()
                    .map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
            ),
        }
    }
    found.sort();
    found
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// Whether a rate is within four standard errors of a reference, which may have an error of its own.
pub fn agrees(rate: f64, trials: f64, reference: f64, reference_trials: f64) -> bool {
    (rate - reference).abs()
        <= 4.0 * (reference * (1.0 - reference) * (1.0 / trials + 1.0 / reference_trials)).sqrt()
}

/// The limit only keeps a broken build from hanging the tests.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(60), "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// With `spec` in the file `s.toml`.
    pub fn new(spec: &str) -> Self {
        let sandbox = Self(tempfile::Builder::new().prefix("it's a test ").tempdir().unwrap());
        sandbox.write("s.toml", spec);
        sandbox
    }

    pub fn of(project_spec: &str) -> Self {
        Self::new(&fs::read_to_string(project(project_spec)).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The first problem's best solution, from a folder's `summary.json`.
    pub fn best(&self, folder: &str) -> serde_json::Value {
        self.json(&format!("{folder}/summary.json"))["problems"][0]["best"].take()
    }

    /// The files of a results folder that must not depend on how it was run.
    pub fn tables(&self, folder: &str) -> [String; 4] {
        ["convergence.csv", "final.csv", "comparisons.csv", "summary.json"]
            .map(|name| self.read(&format!("{folder}/{name}")))
    }

    /// `line` holds the arguments, quoted as for a shell.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(shlex::split(line).unwrap()).current_dir(&self.0);
        command
    }

    /// Insists on the exit code, and returns stdout and stderr.
    #[track_caller]
    pub fn expect(&self, code: i32, line: &str) -> (String, String) {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "sa-exp {line}\n{stdout}{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.expect(0, line).0
    }

    #[track_caller]
    pub fn ask(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// Insists on the exit code, and on each of `words` in stderr.
    #[track_caller]
    pub fn says(&self, code: i32, line: &str, words: &[&str]) -> String {
        let stderr = self.expect(code, line).1;
        for word in words {
            assert!(stderr.contains(word), "sa-exp {line}: no `{word}` in\n{stderr}");
        }
        stderr
    }
}
