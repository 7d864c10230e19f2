//! The keywords from Python that are flags of a command, and no keys of a spec.

use std::path::PathBuf;

use crate::backend::CallerSettings;
use crate::cli::optimize::SearchFlags;
use crate::cli::output::OutputFlags;
use crate::cli::run::RunFlags;
use crate::cli::study::StudyFlags;
use crate::cli::submitted::SubmittedFlag;
use crate::cli::watch::Threads;
use crate::cli::what_if::{PlanFlags, WhatIfFlags};
use crate::diagnostics::{Result, limits};
use crate::input::{Key, Node, Shape};

const fn keyword(name: &'static str) -> Key {
    Key::new(name, Shape::Any, "")
}

const SHARED: &[Key] = &[
    keyword("workers"),
    keyword("out"),
    keyword("resume"),
    keyword("overwrite"),
    keyword("quiet"),
    keyword("no_report"),
];
pub const OPTIMIZE_FLAGS: &[&[Key]] = &[SHARED, &[keyword("reuse"), keyword("launcher")]];
pub const RUN_FLAGS: &[&[Key]] = &[SHARED, &[keyword("trace")]];
/// With those by which a method says what to do.
pub const STUDY_FLAGS: &[&[Key]] = &[
    &[keyword("out"), keyword("quiet"), keyword("no_report")],
    &[keyword("ask"), keyword("n"), keyword("confirm"), keyword("open")],
    &[keyword("tell"), keyword("replace")],
];
pub const WHAT_IF_FLAGS: &[&[Key]] = &[
    SHARED,
    &[
        keyword("from"),
        keyword("point"),
        keyword("x"),
        keyword("change"),
        keyword("samples"),
        keyword("launcher"),
        keyword("label_of_problem"),
    ],
];

pub fn flag(call: &Node, name: &str) -> Result<bool> {
    call.get(name).map_or(Ok(false), Node::flag)
}

fn path(call: &Node, name: &str) -> Result<Option<PathBuf>> {
    let read = |node: &Node| match node.text() {
        Ok(text) if !text.is_empty() => Ok(text.into()),
        _ => Err(node.must_be("the path of a folder")),
    };
    call.get(name).map(read).transpose()
}

pub fn folder(call: &Node) -> Result<PathBuf> {
    path(call, "folder")?.ok_or_else(|| call.place.error("this needs a `folder`"))
}

fn threads(call: &Node, default: Option<u16>) -> Result<Threads> {
    let given = call.get("workers").map(|node| node.count(1..=limits::THREADS as u64));
    Ok(Threads { threads: given.transpose()?.map(|count| count as u16).or(default) })
}

fn output(call: &Node) -> Result<OutputFlags> {
    let [resume, overwrite] = [flag(call, "resume")?, flag(call, "overwrite")?];
    if let Some(node) = call.get("overwrite").filter(|_| resume && overwrite) {
        let error = node.place.error("`overwrite` cannot be used with `resume`");
        return Err(error.help("to go on with the stored results, remove `overwrite`"));
    }
    Ok(OutputFlags {
        out: path(call, "out")?,
        resume,
        overwrite,
        no_report: flag(call, "no_report")?,
    })
}

pub fn of_optimize(call: &Node, has_executor: bool) -> Result<SearchFlags> {
    let launcher = call.get("launcher");
    if let Some(node) = launcher.filter(|_| has_executor) {
        let error = node.place.error("`launcher` cannot be used with an `executor`");
        return Err(error.help("remove one of them"));
    }
    Ok(SearchFlags {
        output: output(call)?,
        threads: threads(call, Some(1))?,
        launcher: launcher.map(|node| node.text().map(str::to_owned)).transpose()?,
        reuse: path(call, "reuse")?,
        tables: Default::default(),
        quiet: flag(call, "quiet")?,
    })
}

pub fn of_run(call: &Node, caller: &CallerSettings) -> Result<RunFlags> {
    let has_callables = !caller.functions.is_empty();
    if caller.has_executor && !has_callables {
        let error =
            call.place.error("an `executor` needs a problem whose `function` is a callable");
        return Err(error.help("remove `executor`"));
    }
    Ok(RunFlags {
        output: output(call)?,
        trace: flag(call, "trace")?,
        threads: threads(call, has_callables.then_some(1))?,
        shard: None,
        job: SubmittedFlag { submission: None },
        quiet: flag(call, "quiet")?,
    })
}

pub fn of_study(call: &Node) -> Result<StudyFlags> {
    let OutputFlags { out, no_report, .. } = output(call)?;
    Ok(StudyFlags { out, no_report, quiet: flag(call, "quiet")? })
}

/// Its plans lack `x`, whose solutions only a space can read.
pub fn of_what_if(call: &Node, has_executor: bool) -> Result<WhatIfFlags> {
    let SearchFlags { output, threads, launcher, quiet, .. } = of_optimize(call, has_executor)?;
    let each = |name| call.get(name).map_or(&[][..], Node::one_or_many).iter();
    let plans = PlanFlags {
        from: path(call, "from")?,
        point: each("point")
            .map(|node| Ok(node.count(1..=limits::FRONT_SIZE)? as usize))
            .collect::<Result<_>>()?,
        x: Vec::new(),
        change: each("change").map(|node| node.text().map(str::to_owned)).collect::<Result<_>>()?,
    };
    Ok(WhatIfFlags { plans, output, threads, launcher, quiet })
}
