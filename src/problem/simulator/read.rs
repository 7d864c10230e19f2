//! The keys of the kinds `command` and `python`.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::args::Program;
use super::folders::{FILES, Folders, KEEP, TEMPLATES};
use super::python::Function;
use super::{OnFailure, Protocol, Simulator, placeholders};
use crate::diagnostics::error::Result;
use crate::formula::{Compiler, Formula};
use crate::input::{Files, SpecKey, SpecNode, SpecTable, Value, ValueShape};
use crate::problem::alternatives::ALTERNATIVES_KEY;
use crate::problem::constraints::CONSTRAINTS;
use crate::problem::outputs::{OBJECTIVE, OUTPUTS_KEY, read_goal, read_names};
use crate::problem::variables::{SENSE, VARIABLES_KEY, read_sense, read_space};
use crate::problem::{Model, Observer, ProblemKind};
use crate::space::Space;

pub const DETERMINISTIC: SpecKey = SpecKey::new(
    "deterministic",
    ValueShape::Flag,
    "Whether one observation is the exact value. Default: false.",
);
/// The words that `on_failure` and `protocol` may be.
const FAILURE_RULES: &[&str] = &["stop", "skip"];
const PROTOCOLS: &[&str] = &["args", "jsonl"];
const TIMEOUT: SpecKey = SpecKey::new(
    "timeout",
    ValueShape::Number,
    "Seconds allowed per observation. Default: no limit.",
);
const RETRIES: SpecKey =
    SpecKey::new("retries", ValueShape::Count, "How often to try a failed observation again.")
        .or("0");
const ON_FAILURE: SpecKey = SpecKey::new(
    "on_failure",
    ValueShape::Either(&[ValueShape::Word(FAILURE_RULES), ValueShape::Number]),
    "After the retries: stop the run, skip the call, or use this number as its value.",
)
.or("\"stop\"");

pub const COMMAND: ProblemKind = ProblemKind {
    name: "command",
    keys: &[
        VARIABLES_KEY,
        ALTERNATIVES_KEY,
        SpecKey::new(
            "command",
            ValueShape::List(&ValueShape::SCALAR),
            "The program and its arguments, as in [\"python3\", \"sim.py\", \"{x}\", \"{seed}\"].",
        )
        .required(),
        SpecKey::new(
            "protocol",
            ValueShape::Word(PROTOCOLS),
            "One process per observation, or a long-lived one.",
        )
        .or("\"args\""),
        TEMPLATES,
        FILES,
        KEEP,
        SpecKey::new(
            "output_file",
            ValueShape::Text,
            "A file that the program writes, to be read in place of stdout.",
        ),
        TIMEOUT,
        RETRIES,
        ON_FAILURE,
        DETERMINISTIC,
        SpecKey::new(
            "outputs",
            ValueShape::Either(&[
                ValueShape::OneOrMany(&ValueShape::Text),
                ValueShape::Named(&ValueShape::Text),
            ]),
            "A list of names, or a table from names to regular expressions with one group.",
        ),
        OBJECTIVE,
        CONSTRAINTS,
        SENSE,
    ],
    read: |table, files| read(table, files, read_command),
};

pub const PYTHON: ProblemKind = ProblemKind {
    name: "python",
    keys: &[
        VARIABLES_KEY,
        ALTERNATIVES_KEY,
        SpecKey::new(
            "function",
            ValueShape::Text,
            "What to call, as in \"model.py:simulate\" or \"package.module:simulate\".",
        )
        .required(),
        SpecKey::new(
            "python",
            ValueShape::OneOrMany(&ValueShape::Text),
            "The interpreter. Default: that of the active environment, or of .venv beside the spec.",
        ),
        TEMPLATES,
        FILES,
        KEEP,
        TIMEOUT,
        RETRIES,
        ON_FAILURE,
        DETERMINISTIC,
        OUTPUTS_KEY,
        OBJECTIVE,
        CONSTRAINTS,
        SENSE,
    ],
    read: |table, files| read(table, files, read_function),
};

/// What both kinds have read before their own keys.
pub(super) struct Common<'a> {
    pub space: &'a Space,
    pub outputs: &'a [String],
    pub spec_folder: &'a Path,
    pub folders: Option<&'a Folders>,
    /// Whether something other than the simulator's own arguments makes use of a name.
    pub is_used: &'a dyn Fn(&str) -> bool,
}

/// What a kind's own keys say.
struct Calling {
    protocol: Protocol,
    /// Whether a call is told its seed.
    is_seeded: bool,
}

type ReadProtocol = fn(&SpecTable, &mut Files, &Common<'_>) -> Result<Calling>;

fn read(table: &SpecTable, files: &mut Files, read_protocol: ReadProtocol) -> Result<Model> {
    let mut space = read_space(table, files)?;
    let names = read_names(table)?;
    let mut compiler = Compiler::default();
    let goal = Arc::new(read_goal(read_sense(table)?, names, table, &mut space, &mut compiler)?);
    let spec_folder = files.absolute_folder()?;
    let folders = Folders::read(table, files, &spec_folder, &space)?;
    // A constraint on variables alone does not make one matter, unless it is a fixed limit.
    let matters = |name: &str| {
        let parameter = space.parameters().find(|parameter| parameter.name() == name);
        parameter.is_some_and(|parameter| match parameter.slots {
            slots if slots.is_empty() || parameter.variables[0].is_column() => {
                compiler.has_used(name)
            }
            slots => {
                goal.all_formulas().flat_map(Formula::inputs).any(|slot| slots.contains(&slot))
            }
        })
    };
    let is_used = |name: &str| {
        matters(name) || folders.as_ref().is_some_and(|folders| folders.fills_in(name))
    };
    let common = Common {
        space: &space,
        outputs: &goal.outputs,
        spec_folder: &spec_folder,
        folders: folders.as_ref(),
        is_used: &is_used,
    };
    let Calling { protocol, is_seeded } = read_protocol(table, files, &common)?;
    let deterministic = table.get("deterministic").map_or(Ok(false), SpecNode::flag)?;
    let unseeded = "the command has no {seed}, so its runs cannot be reproduced unless it has no noise, in which case set deterministic = true";
    let warnings = if is_seeded || deterministic { Vec::new() } else { vec![unseeded.into()] };
    let timeout = table.get("timeout").map(SpecNode::timeout).transpose()?;
    let simulator = Simulator {
        space: space.clone(),
        retries: table.need("retries")?.count(0..=1000)?,
        on_failure: read_on_failure(table.need("on_failure")?)?,
        deterministic,
        launcher: Vec::new(),
        folders,
        is_seeded,
        goal: Arc::clone(&goal),
        protocol,
        spec_folder,
        timeout,
        idle: Mutex::default(),
        hinted: AtomicBool::new(false),
    };
    let observer = Observer::External(Box::new(simulator));
    Ok(Model {
        noise_free: deterministic,
        may_refuse: true,
        warnings,
        ..Model::of(observer, space, goal)
    })
}

fn read_command(table: &SpecTable, files: &mut Files, common: &Common<'_>) -> Result<Calling> {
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
        return Ok(Calling { protocol: Protocol::Jsonl { command }, is_seeded: true });
    }
    refuse_variable_named_seed(table, common.space)?;
    let receives = |name: &str| placeholders::is_among(&command, name) || (common.is_used)(name);
    placeholders::check_received(common.space, receives, common.folders.is_some())
        .map_err(|error| error.at(&node.place))?;
    let is_seeded = receives("seed");
    Ok(Calling { protocol: Protocol::Args(Program::read(command, table)?), is_seeded })
}

fn read_function(table: &SpecTable, files: &mut Files, common: &Common<'_>) -> Result<Calling> {
    refuse_patterns(table)?;
    refuse_variable_named_seed(table, common.space)?;
    let function = Function::read(table, files, common)?;
    Ok(Calling { protocol: Protocol::Python(function), is_seeded: true })
}

fn refuse_patterns(table: &SpecTable) -> Result<()> {
    match table.get("outputs").filter(|node| node.entries().is_ok()) {
        Some(node) => {
            Err(node.must_be("a list of names, as only printed text is matched with patterns"))
        }
        None => Ok(()),
    }
}

fn refuse_variable_named_seed(table: &SpecTable, space: &Space) -> Result<()> {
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

fn read_on_failure(node: &SpecNode) -> Result<OnFailure> {
    let rule = match node.value {
        Value::Text(_) => node.word(FAILURE_RULES).map(|at| [OnFailure::Stop, OnFailure::Skip][at]),
        _ => node.number().map(OnFailure::StandIn),
    };
    rule.map_err(|_| node.must_be("\"stop\", \"skip\", or a finite number without quotes"))
}
