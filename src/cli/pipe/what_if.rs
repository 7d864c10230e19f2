//! `what_if` of a result in Python.

use super::flags::{self, WHAT_IF_FLAGS};
use super::work::stored_outputs;
use crate::backend::{Caller, CallerSettings};
use crate::cli::{signals, what_if};
use crate::diagnostics::{Error, Result, limits};
use crate::input::{Arguments, Files, Node, Value};
use crate::problem::read_solution;
use crate::process::Lines;
use crate::results::{Manifest, Results};
use crate::space::Space;
use crate::spec::{Job, Spec};

pub fn run(arguments: &Arguments, caller: CallerSettings, input: Lines) -> anyhow::Result<Results> {
    let call = &arguments.root;
    let mut flags = flags::of_what_if(call, caller.has_executor)?;
    if caller.functions.is_empty() && call.get("workers").is_none() {
        flags.threads.threads = None;
    }
    let from =
        flags.plans.from.clone().ok_or_else(|| call.place.error("this needs a folder `from`"))?;
    let stored = Manifest::read(&from)?.spec;
    if stored.job == Job::WhatIf {
        Err(Error::input("this is the result of a `what_if`")
            .help("call it on the result of `optimize` or `run`"))?;
    }
    let settings = CallerSettings {
        workers: flags.threads.count(),
        has_launcher: flags.launcher.is_some(),
        has_one_problem: stored.problems.len() == 1,
        ..caller
    };
    let caller = Caller::connect(settings, input, signals::request_stop);
    if let Some((discovery, outputs)) = caller.discovery.as_ref().zip(stored_outputs(&from)) {
        discovery.settle(outputs);
    }
    let label = call
        .get("label_of_problem")
        .filter(|_| stored.problems.len() > 1)
        .map(Node::text)
        .transpose()?;
    let samples =
        call.get("samples").map(|node| node.count(2..=limits::SAMPLE_SIZE)).transpose()?;
    let cases =
        Spec::of_what_if(arguments, WHAT_IF_FLAGS, &stored.source)?.cases(label, samples)?;
    if let Some(given) = call.get("x") {
        flags.plans.x = as_texts(given, &cases.experiment.problems[0].facts.space)?;
    }
    let ended = what_if::compare(&cases, &flags)?;
    what_if::check_end(&ended)?;
    ended.outcome.results.ok_or_else(|| anyhow::anyhow!("it has left no results"))
}

/// One solution, or a list of texts, dicts or lists, as the command takes them.
fn as_texts(given: &Node, space: &Space) -> Result<Vec<String>> {
    let is_number = |node: &Node| matches!(node.value, Value::Integer(_) | Value::Float(_));
    let all = if given.one_or_many().iter().any(is_number) {
        std::slice::from_ref(given)
    } else {
        given.one_or_many()
    };
    let text = |node: &Node| match node.text() {
        Ok(text) => Ok(text.to_owned()),
        Err(_) => {
            let x = read_solution(node, space, &mut Files::default())?;
            let words =
                Some(space.describe(&x)).filter(|text| space.parse(text).is_ok_and(|own| own == x));
            Ok(words.unwrap_or_else(|| space.format(&x)))
        }
    };
    all.iter().map(text).collect()
}
