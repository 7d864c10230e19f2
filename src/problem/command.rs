//! A problem whose observations come from another program.

mod args;
mod jsonl;

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::constraints::CONSTRAINTS;
use super::variables::{SENSE, VARIABLES, read_sense, read_space};
use super::{Kind, Model, Observer, Outputs, Sense};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::formula::Compiler;
use crate::input::{Files, Key, Node, Shape, Table, Value};
use crate::number;
use crate::process::{Child, Trouble, Watch};
use crate::space::Space;

pub const DETERMINISTIC: Key = Key::new(
    "deterministic",
    Shape::Flag,
    "Whether one observation is the exact value. Default: false.",
);
const FAILURE_RULES: &[&str] = &["stop", "skip"];
const PROTOCOLS: &[&str] = &["args", "jsonl"];

pub const KIND: Kind = Kind {
    name: "command",
    keys: &[
        VARIABLES,
        Key::new(
            "command",
            Shape::List(&Shape::Text),
            "The program and its arguments, as in [\"python3\", \"sim.py\", \"{x}\", \"{seed}\"].",
        ),
        Key::new(
            "protocol",
            Shape::Word(PROTOCOLS),
            "One process per observation, or a long-lived one.",
        )
        .or("\"args\""),
        Key::new("timeout", Shape::Number, "Seconds allowed per observation. Default: no limit."),
        Key::new("retries", Shape::Count, "How often to try a failed observation again.").or("0"),
        Key::new(
            "on_failure",
            Shape::Either(&[Shape::Word(FAILURE_RULES), Shape::Number]),
            "After the retries: stop the run, skip the call, or use this number as its value.",
        )
        .or("\"stop\""),
        DETERMINISTIC,
        CONSTRAINTS,
        SENSE,
    ],
    read,
};

/// What becomes of a call that has failed on every attempt.
#[derive(Debug, Clone, Copy)]
pub enum OnFailure {
    Stop,
    Skip,
    StandIn(f64),
}

/// A row of outputs for each seed, or None for an infeasible point.
type Rows = Option<Vec<Vec<f64>>>;

pub struct Simulator {
    pub space: Space,
    pub sense: Sense,
    pub retries: u64,
    pub on_failure: OnFailure,
    pub deterministic: bool,
    /// Words that go before the command.
    pub launcher: Vec<String>,
    command: Vec<String>,
    folder: PathBuf,
    long_lived: bool,
    timeout: Option<Duration>,
    /// Long-lived processes that are waiting for a request.
    idle: Mutex<Vec<Child>>,
    hinted: AtomicBool,
}

fn read(table: &mut Table, files: &mut Files) -> Result<Model> {
    let mut space = read_space(table)?;
    let mut compiler = Compiler::default();
    Outputs::read(Vec::new(), table, &mut space, &mut compiler)?;
    let node = table.need("command")?;
    let command: Vec<String> = match &node.value {
        Value::List(items) if !items.is_empty() => items.iter().map(Node::plain).collect(),
        _ => {
            return Err(
                node.must_be("a list, as in [\"python3\", \"sim.py\"], since no shell splits it")
            );
        }
    };
    command.iter().for_each(|argument| files.note_program(argument));
    let long_lived = table.need("protocol")?.word(PROTOCOLS)? == 1;
    let deterministic = table.get("deterministic").map_or(Ok(false), Node::flag)?;
    let warnings = args::check_placeholders(&command, &space, long_lived, deterministic)
        .map_err(|e| e.at(&node.place))?;
    let timeout = table.get("timeout").map(Node::positive).transpose()?;
    let simulator = Simulator {
        space,
        sense: read_sense(table)?,
        command,
        folder: std::path::absolute(files.folder.join("."))
            .map_err(|e| Error::io("find", &files.folder, e))?,
        long_lived,
        timeout: timeout.map(|seconds| Duration::from_secs_f64(seconds.min(1e9))),
        retries: table.need("retries")?.count(0..=1000)?,
        on_failure: read_on_failure(table.need("on_failure")?)?,
        deterministic,
        launcher: Vec::new(),
        idle: Mutex::default(),
        hinted: AtomicBool::new(false),
    };
    let observer = Observer::External(Box::new(simulator));
    Ok(Model { noise_free: deterministic, may_refuse: true, warnings, ..Model::of(observer) })
}

fn read_on_failure(node: &Node) -> Result<OnFailure> {
    let rule = match node.value {
        Value::Text(_) => node.word(FAILURE_RULES).map(|at| [OnFailure::Stop, OnFailure::Skip][at]),
        _ => node.number().map(OnFailure::StandIn),
    };
    rule.map_err(|_| node.must_be("\"stop\", \"skip\", or a finite number without quotes"))
}

impl Simulator {
    /// Whether one call may hold several seeds.
    pub fn takes_batches(&self) -> bool {
        self.long_lived
    }

    /// One attempt to observe `x` on `seeds`.
    pub fn call(&self, x: &[f64], seeds: &[u32], control: &Control) -> Result<Rows, Trouble> {
        let allowed = self.timeout.map(|timeout| timeout * seeds.len() as u32);
        let watch = Watch::new(control, allowed, &self.hinted);
        if self.long_lived {
            self.exchange(x, seeds, watch, control)
        } else {
            self.launch(x, seeds[0], watch, control)
        }
    }

    fn spawn(&self, arguments: &[String]) -> Result<Child, Trouble> {
        Child::spawn(arguments, &self.folder, self.long_lived).map_err(|cause| {
            let what = match self.launcher.first() {
                Some(launcher) => format!("could not be started by the --launcher `{launcher}`: {cause}"),
                None => format!(
                    "`{}` could not be started: {cause}. Name a program on the PATH, or an executable \
                     file by its path from the spec's folder, as in \"./sim\"",
                    arguments[0]
                ),
            };
            Trouble::NotStarted { what }
        })
    }

    /// `arguments` after the launcher's words. A launcher may run them in another folder.
    fn launched(&self, mut arguments: Vec<String>) -> Vec<String> {
        if !self.launcher.is_empty() && std::path::Path::new(&arguments[0]).components().count() > 1
        {
            arguments[0] = self.folder.join(&arguments[0]).to_string_lossy().into_owned();
        }
        arguments.splice(..0, self.launcher.iter().cloned());
        arguments
    }

    pub fn describe_failure(&self, x: &[f64], seed: u32, what: &str, stderr: &str) -> Error {
        let quote = number::shell_word;
        let (feed, arguments) = if self.long_lived {
            let request = quote(self.request(x, &[seed]).trim_end());
            (format!("printf '%s\\n' {request} | "), self.launched(self.command.clone()))
        } else {
            (String::new(), self.arguments(x, seed))
        };
        let command: Vec<String> = arguments.iter().map(|argument| quote(argument)).collect();
        let mut lines = vec![
            format!("the simulator {what}"),
            format!("point: {}", number::clipped(&self.space.describe(x), 400)),
            format!("seed: {seed}"),
        ];
        if self.retries > 0 {
            lines.push(format!("attempts: {}", self.retries + 1));
        }
        lines.push(match stderr.trim_end() {
            "" => "its stderr was empty".into(),
            tail => format!("the end of its stderr:\n    {}", tail.replace('\n', "\n    ")),
        });
        let folder = quote(&self.folder.to_string_lossy());
        lines.push(format!("to reproduce: cd {folder} && {feed}{}", command.join(" ")));
        Error::Failed(lines.join("\n  "))
    }
}
