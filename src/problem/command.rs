//! A problem whose observations come from another program.

mod args;
mod jsonl;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::variables::{CONSTRAINTS, SENSE, VARIABLES, constrain, read_sense, read_space};
use super::{Fault, Kind, Model, Problem, Sense};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::formula::Compiler;
use crate::input::{Files, Key, Node, Shape, Table, Value};
use crate::number;
use crate::process::{Child, Trouble, Watch};
use crate::random::Batch;
use crate::space::Space;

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
        CONSTRAINTS,
        SENSE,
    ],
    read,
};

struct Simulator {
    space: Space,
    sense: Sense,
    command: Vec<String>,
    folder: PathBuf,
    long_lived: bool,
    timeout: Option<Duration>,
    retries: u64,
    /// Long-lived processes that are waiting for a request.
    idle: Mutex<Vec<Child>>,
    hinted: AtomicBool,
}

fn read(table: &mut Table, files: &mut Files) -> Result<Model> {
    let mut space = read_space(table)?;
    let mut compiler = Compiler::default();
    space.declare(&mut compiler);
    constrain(&mut space, table, &mut compiler)?;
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
    let warnings =
        args::check_placeholders(&command, &space, long_lived).map_err(|e| e.at(&node.place))?;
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
        idle: Mutex::default(),
        hinted: AtomicBool::new(false),
    };
    Ok(Model { external: true, may_refuse: true, warnings, ..Model::new(Arc::new(simulator)) })
}

/// One call of the simulator, as an error message describes it.
struct Call<'a> {
    x: &'a [f64],
    seeds: &'a [u32],
    arguments: &'a [String],
    input: Option<&'a str>,
}

impl Simulator {
    fn watch<'a>(&'a self, control: &'a Control, observations: usize) -> Watch<'a> {
        let allowed = self.timeout.map(|timeout| timeout * observations as u32);
        Watch::new(control, allowed, &self.hinted)
    }

    /// Repeats `attempt` until it works or the retries run out.
    fn persist<T>(
        &self,
        call: &Call<'_>,
        mut attempt: impl FnMut() -> Result<T, Trouble>,
    ) -> Result<T> {
        let mut retries = 0..self.retries;
        loop {
            match attempt() {
                Ok(outcome) => return Ok(outcome),
                Err(Trouble::Interrupted) => return Err(Error::Interrupted),
                Err(Trouble::NotStarted { what }) => return Err(self.failure(call, &what, "")),
                Err(Trouble::Failed { .. }) if retries.next().is_some() => {}
                Err(Trouble::Failed { what, stderr }) => {
                    return Err(self.failure(call, &what, &stderr));
                }
            }
        }
    }

    fn failure(&self, call: &Call<'_>, what: &str, stderr: &str) -> Error {
        let quote = number::shell_word;
        let command: Vec<String> = call.arguments.iter().map(|argument| quote(argument)).collect();
        let feed = call.input.map(|line| format!("printf '%s\\n' {} | ", quote(line.trim_end())));
        let seeds: Vec<String> = call.seeds.iter().map(u32::to_string).collect();
        let mut lines = vec![
            format!("the simulator {what}"),
            format!("point: {}", number::clipped(&self.space.describe(call.x), 400)),
            format!(
                "{}: {}",
                if seeds.len() == 1 { "seed" } else { "seeds" },
                number::clipped(&seeds.join(" "), 200)
            ),
        ];
        if self.retries > 0 {
            lines.push(format!("attempts: {}", self.retries + 1));
        }
        lines.push(match stderr.trim_end() {
            "" => "its stderr was empty".into(),
            tail => format!("the end of its stderr:\n    {}", tail.replace('\n', "\n    ")),
        });
        let folder = quote(&self.folder.to_string_lossy());
        lines.push(format!(
            "to reproduce: cd {folder} && {}{}",
            feed.unwrap_or_default(),
            command.join(" ")
        ));
        Error::Failed(lines.join("\n  "))
    }
}

impl Problem for Simulator {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        if self.long_lived { self.ask(x, batch, out) } else { self.launch_each(x, batch, out) }
    }

    fn sense(&self) -> Sense {
        self.sense
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.retire_idle(&Control::default());
    }
}
