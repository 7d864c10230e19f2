//! A problem whose observations are calls to a backend, and the kinds `command` and `python`.

use std::sync::Arc;

use super::alternatives::ALTERNATIVES_KEY;
use super::goal::{GOAL_KEYS, read_goal};
use super::guess::default_names;
use super::outputs::{OUTPUT_LIST, OUTPUTS_KEY, read_outputs};
use super::variables::{SENSE, VARIABLES_KEY, read_sense, read_space};
use super::{Definition, Observer, ProblemKind};
use crate::backend::{
    Backend, CALLS_PER_WORKER, Callable, FILES, Folders, Function, Host, KEEP, Program, Server,
    TEMPLATES, function_settings, placeholders,
};
use crate::diagnostics::Result;
use crate::formula::{Compiler, Formula};
use crate::goal::{Column, Goal};
use crate::input::{Files, Key, Node, Shape, Table, Value};
use crate::space::Space;

/// A backend, and the rules by which the pool calls it.
pub struct Simulator {
    pub backend: Box<dyn Backend>,
    pub retries: u64,
    pub on_failure: OnFailure,
    /// Whether a call is told its seed.
    pub is_seeded: bool,
    /// Whether it is a program, which has a seed only if it asks for one. A function draws from its
    /// seed without being told to.
    pub is_program: bool,
    /// Whether the calling Python holds it.
    pub is_callable: bool,
    /// Whether people make its calls, through `ask` and `tell`.
    pub is_manual: bool,
    /// None unless the backend starts processes.
    pub host: Option<Arc<Host>>,
    /// What to do about it, if calls that run side by side could overwrite each other's files.
    pub cure_for_shared_files: Option<&'static str>,
}

/// What becomes of a call that has failed on every attempt.
#[derive(Debug, Clone, Copy)]
pub enum OnFailure {
    Stop,
    Skip,
    StandIn(f64),
}

impl Simulator {
    /// One that stops at the first failure.
    pub fn new(backend: impl Backend + 'static) -> Self {
        let (backend, on_failure) = (Box::new(backend), OnFailure::Stop);
        Self {
            backend,
            retries: 0,
            on_failure,
            is_seeded: true,
            is_program: false,
            is_callable: false,
            is_manual: false,
            host: None,
            cure_for_shared_files: None,
        }
    }

    /// With the table's `retries` and `on_failure`.
    pub(super) fn read_rules(self, table: &Table, goal: &Goal) -> Result<Self> {
        let retries = table.need("retries")?.count(0..=1000)?;
        let node = table.need("on_failure")?;
        let on_failure = read_on_failure(node)?;
        let obstacle = match goal.objectives {
            Some(_) => Some("there are several objectives"),
            None => goal.figure(Column::Objective).map(|_| "the objective is no mean of runs"),
        };
        if let (OnFailure::StandIn(_), Some(why)) = (on_failure, obstacle) {
            let error = node.place.error(format!("a number cannot stand in for a run, as {why}"));
            return Err(error.help(
                "use on_failure = \"skip\"; or have the simulator give bad outputs where it fails",
            ));
        }
        Ok(Self { retries, on_failure, ..self })
    }
}

const PRIVATE_FOLDERS: &str =
    "list what it needs in `files`, which gives each call a private folder";

pub const DETERMINISTIC: Key = Key::new(
    "deterministic",
    Shape::Flag,
    "Whether one observation is the exact value. Default: false.",
);
/// The words that `on_failure` and `protocol` may be.
const FAILURE_RULES: &[&str] = &["stop", "skip"];
const PROTOCOLS: &[&str] = &["args", "jsonl"];
const TIMEOUT: Key = Key::number("timeout", "Seconds allowed per observation. Default: no limit.");
pub const RETRIES: Key =
    Key::count("retries", "How often to try a failed observation again.").or("0");
pub const ON_FAILURE: Key = Key::new(
    "on_failure",
    Shape::Either(&[Shape::Word(FAILURE_RULES), Shape::Number]),
    "After the retries: stop the run, skip the call, or use this number as its value.",
)
.or("\"stop\"");

pub const COMMAND: ProblemKind = ProblemKind {
    name: "command",
    keys: &[&[
        VARIABLES_KEY,
        ALTERNATIVES_KEY,
        Key::new(
            "command",
            Shape::List(&Shape::SCALAR),
            "The program and its arguments, as in [\"python3\", \"sim.py\", \"{x}\", \"{seed}\"].",
        )
        .required(),
        Key::new(
            "protocol",
            Shape::Word(PROTOCOLS),
            "One process per observation, or a long-lived one.",
        )
        .or("\"args\""),
        TEMPLATES,
        FILES,
        KEEP,
        Key::text("output_file", "A file that the program writes, to be read in place of stdout."),
        TIMEOUT,
        RETRIES,
        ON_FAILURE,
        DETERMINISTIC,
        Key::new(
            "outputs",
            Shape::Either(&[Shape::Text, OUTPUT_LIST, Shape::Named(&Shape::Text)]),
            "A list of names and vectors, or a table from names to regular expressions with one group.",
        ),], GOAL_KEYS, &[
        SENSE,
    ]],
    read: |table, files| read(table, files, read_command),
};

pub const PYTHON: ProblemKind = ProblemKind {
    name: "python",
    keys: &[
        &[
            VARIABLES_KEY,
            ALTERNATIVES_KEY,
            Key::text(
                "function",
                "What to call, as in \"model.py:simulate\" or \"package.module:simulate\".",
            )
            .required(),
            Key::new(
                "python",
                Shape::OneOrMany(&Shape::Text),
                "The interpreter. Default: that of the active environment, or of .venv beside the spec.",
            ),
            CALLS_PER_WORKER,
            TEMPLATES,
            FILES,
            KEEP,
            TIMEOUT,
            RETRIES,
            ON_FAILURE,
            DETERMINISTIC,
            OUTPUTS_KEY,
        ],
        GOAL_KEYS,
        &[SENSE],
    ],
    read: |table, files| read(table, files, read_function),
};

/// What both kinds have read before their own keys.
struct Common<'a> {
    space: &'a Space,
    outputs: &'a [String],
    host: &'a Arc<Host>,
    /// Whether something other than the simulator's own arguments makes use of a name.
    is_used: &'a dyn Fn(&str) -> bool,
}

type ReadBackend = fn(&Table, &mut Files, Common<'_>) -> Result<Simulator>;

fn read(table: &mut Table, files: &mut Files, read_backend: ReadBackend) -> Result<Definition> {
    let mut space = read_space(table, files)?;
    if let Some(discovery) = Callable::owner(table).and_then(|caller| caller.discovery.as_ref()) {
        default_names(table, discovery.outputs(), &space, files)?;
    }
    let table = &*table;
    let outputs = read_outputs(table)?;
    let mut compiler = Compiler::default();
    let goal = read_goal(read_sense(table)?, outputs, table, &mut space, &mut compiler, files)?;
    let spec_folder = files.absolute_folder()?;
    let deterministic = table.get("deterministic").map_or(Ok(false), Node::flag)?;
    // With drawn inputs, `deterministic` says that they are all the noise that there is.
    let noise_free = deterministic && space.drawn().is_empty();
    let passed_on = space.in_scenario(1);
    let host = Arc::new(Host {
        folders: Folders::read(table, files, &spec_folder, &passed_on)?,
        spec_folder,
        timeout: table.get("timeout").map(Node::timeout).transpose()?,
        deterministic: noise_free,
        ..Host::default()
    });
    // A constraint on variables alone does not make one matter, unless it is a fixed limit.
    let matters = |name: &str| {
        let parameter = passed_on.parameters().find(|parameter| parameter.name() == name);
        parameter.is_some_and(|parameter| match parameter.slots {
            slots if slots.is_empty() || parameter.variables[0].is_column() => {
                compiler.has_used(name)
            }
            slots => {
                goal.all_formulas().flat_map(Formula::inputs).any(|slot| slots.contains(&slot))
            }
        })
    };
    let is_used = |name: &str| matters(name) || host.folders.iter().any(|all| all.fills_in(name));
    let common =
        Common { space: &passed_on, outputs: &goal.outputs, host: &host, is_used: &is_used };
    let mut simulator = read_backend(table, files, common)?.read_rules(table, &goal)?;
    simulator.cure_for_shared_files.take_if(|_| host.folders.is_some());
    simulator.host = Some(host);
    let unseeded = "the command has no {seed}, so its runs cannot be reproduced unless it has no noise, in which case set deterministic = true";
    let mut warnings = std::mem::take(&mut files.log.warnings);
    warnings.extend((!simulator.is_seeded && !deterministic).then(|| unseeded.into()));
    simulator.is_seeded |= !space.drawn().is_empty();
    let definition = Definition::of(Observer::Simulator(simulator), space, goal);
    Ok(Definition { noise_free, may_refuse: true, warnings, ..definition })
}

fn read_command(table: &Table, files: &mut Files, common: Common<'_>) -> Result<Simulator> {
    let host = Arc::clone(common.host);
    let node = table.need("command")?;
    let command = node.command()?;
    for argument in &command {
        files.note_program(argument.strip_prefix("{spec_folder}/").unwrap_or(argument));
    }
    if PROTOCOLS[table.need("protocol")?.word(PROTOCOLS)?] == "jsonl" {
        for key in ["templates", "files", "output_file"] {
            table.refuse(key, "with protocol = \"jsonl\", where one process answers many calls")?;
        }
        refuse_patterns(table)?;
        placeholders::check_absent(&command, common.space)
            .map_err(|error| error.at(&node.place))?;
        let cure_for_shared_files = Some("have each process write to a folder of its own");
        return Ok(Simulator {
            is_program: true,
            cure_for_shared_files,
            ..Simulator::new(Server { host, command })
        });
    }
    refuse_variable_named_seed(table, common.space)?;
    let receives = |name: &str| placeholders::is_among(&command, name) || (common.is_used)(name);
    placeholders::check_received(common.space, receives, host.folders.is_some())
        .map_err(|error| error.at(&node.place))?;
    let is_seeded = receives("seed");
    // Calls that write an `output_file` take turns.
    let cure_for_shared_files = table.get("output_file").is_none().then_some(PRIVATE_FOLDERS);
    let simulator = Simulator::new(Program::read(host, command, table)?);
    Ok(Simulator { is_seeded, is_program: true, cure_for_shared_files, ..simulator })
}

fn read_function(table: &Table, files: &mut Files, common: Common<'_>) -> Result<Simulator> {
    let Common { space, outputs, host, is_used } = common;
    refuse_patterns(table)?;
    refuse_variable_named_seed(table, space)?;
    let settings = function_settings(host, space, outputs, is_used);
    let Some(caller) = Callable::owner(table) else {
        let function = Function::read(Arc::clone(host), table, files, settings)?;
        return Ok(Simulator {
            cure_for_shared_files: Some(PRIVATE_FOLDERS),
            ..Simulator::new(function)
        });
    };
    let cure = match caller.settings.has_executor {
        true => "give each call files of its own",
        false => PRIVATE_FOLDERS,
    };
    let simulator = Simulator::new(Callable::read(caller, Arc::clone(host), table, settings)?);
    Ok(Simulator { is_callable: true, cure_for_shared_files: Some(cure), ..simulator })
}

fn refuse_patterns(table: &Table) -> Result<()> {
    match table.get("outputs").filter(|node| node.entries().is_ok()) {
        Some(node) => {
            Err(node.must_be("a list of names, as only printed text is matched with patterns"))
        }
        None => Ok(()),
    }
}

fn refuse_variable_named_seed(table: &Table, space: &Space) -> Result<()> {
    if space.parameters().any(|parameter| parameter.name() == "seed") {
        let error = table
            .need("variables")
            .or_else(|_| table.need("alternatives"))?
            .place
            .error("a variable named `seed` clashes with the seed that each call gets");
        return Err(error.help("rename the variable"));
    }
    Ok(())
}

fn read_on_failure(node: &Node) -> Result<OnFailure> {
    let rule = match node.value {
        Value::Text(_) => node.word(FAILURE_RULES).map(|at| [OnFailure::Stop, OnFailure::Skip][at]),
        _ => node.number().map(OnFailure::StandIn),
    };
    rule.map_err(|_| node.must_be("\"stop\", \"skip\", or a finite number without quotes"))
}
