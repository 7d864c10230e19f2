//! `sa-exp pipe`: does one command for the Python package, which talks to it on stdin and stdout.

mod flags;
mod stored;

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use self::flags::{OPTIMIZE_FLAGS, RUN_FLAGS};
use super::output::{Ended, OutputFlags};
use super::{closing, optimize, run, signals, terminal};
use crate::backend::{Caller, CallerSettings};
use crate::diagnostics::{Error, Result};
use crate::input::Arguments;
use crate::process::{Lines, NoLine, TICK};
use crate::results::{Mode, Results};
use crate::spec::{CheckedSpec, Selection, Spec};
use crate::wording::python::rephrase;

/// The package that comes with this program has the same number.
const PROTOCOL: u32 = 1;

#[derive(Deserialize)]
struct Request {
    command: String,
    arguments: Map<String, Value>,
    #[serde(flatten)]
    caller: CallerSettings,
}

pub fn run() {
    terminal::serve_python();
    signals::stop_with_parent();
    Caller::send(&json!({ "protocol": PROTOCOL }));
    let end = match serve() {
        Ok(results) => json!({
            "error": null,
            "result": stored::describe(&results),
            "last_line": closing::whereabouts(&results),
        }),
        Err(error) => describe_error(&error),
    };
    Caller::send(&json!({ "end": end }));
}

fn describe_error(error: &anyhow::Error) -> Value {
    let message = error.root_cause().to_string();
    let raised = Caller::get().and_then(|caller| caller.exception_in(&message));
    json!({
        "error": match error.downcast_ref() {
            Some(Error::Input(_)) => "spec",
            Some(Error::Interrupted) => "interrupted",
            _ => "failed",
        },
        "message": rephrase(&message),
        "advice": (error.chain().count() > 1).then(|| error.to_string()),
        "exception": raised.as_ref().map(|raised| &raised.mark),
        "stderr": raised.as_ref().map(|raised| &raised.stderr),
    })
}

fn serve() -> anyhow::Result<Results> {
    let mut input = Lines::of_stdin();
    let line = loop {
        match input.next(TICK) {
            Err(NoLine::NotYet) => {}
            line => break line.unwrap_or_default(),
        }
    };
    let Request { command, arguments: given, caller } = serde_json::from_str(&line)
        .map_err(|why| Error::input(format!("this is no request of protocol {PROTOCOL}: {why}")))?;
    let arguments = Arguments::new(&command, &given);
    match command.as_str() {
        "optimize" => optimize(&arguments, caller, input),
        "run" => run_spec(&arguments, caller, input),
        "load" => Ok(stored::load(&flags::folder(&arguments.root)?)?),
        _ => Err(Error::input(format!("there is no command `{command}`")).into()),
    }
}

fn optimize(
    arguments: &Arguments,
    caller: CallerSettings,
    input: Lines,
) -> anyhow::Result<Results> {
    let mut flags = flags::of_optimize(&arguments.root, caller.has_executor)?;
    let has_launcher = flags.launcher.is_some();
    let settings = CallerSettings {
        workers: flags.threads.count(),
        has_launcher,
        has_one_problem: true,
        ..caller
    };
    let caller = Caller::connect(settings, input, signals::request_stop);
    let read =
        || Spec::of_optimize(arguments, OPTIMIZE_FLAGS)?.optimization(None, Selection::default());
    let mut experiment =
        read_with_stored_outputs(caller, read, &flags.output, flags.reuse.as_deref())?;
    // Whoever writes a limit beside `resume` means it.
    let mut ended = optimize::search(&experiment, &flags, |key| arguments.root.get(key).is_some())?;
    if has_wrong_outputs(caller) {
        discard(ended, &mut flags.output)?;
        experiment = read()?;
        ended = optimize::search(&experiment, &flags, |_| false)?;
    }
    let checked = optimize::check_end(&experiment, &ended);
    results_of(ended, checked, &experiment, &flags.output)
}

fn run_spec(
    arguments: &Arguments,
    caller: CallerSettings,
    input: Lines,
) -> anyhow::Result<Results> {
    let mut flags = flags::of_run(&arguments.root, &caller)?;
    let problems = arguments.root.get("spec").and_then(|spec| spec.get("problem"));
    let has_one_problem = problems.is_some_and(|problems| problems.one_or_many().len() == 1);
    let settings = CallerSettings { workers: flags.threads.count(), has_one_problem, ..caller };
    let caller = Caller::connect(settings, input, signals::request_stop);
    let read = || Spec::of_run(arguments, RUN_FLAGS)?.experiment(None);
    let mut experiment = read_with_stored_outputs(caller, read, &flags.output, None)?;
    let mut ended = run::compare(&mut experiment, &flags, None)?;
    if has_wrong_outputs(caller) {
        discard(ended, &mut flags.output)?;
        experiment = read()?;
        ended = run::compare(&mut experiment, &flags, None)?;
    }
    let checked = run::check_end(&experiment, &ended, &flags);
    results_of(ended, checked, &experiment, &flags.output)
}

/// Where `outputs` is left out, they are those of the calls that are resumed or reused.
fn read_with_stored_outputs(
    caller: &Caller,
    read: impl Fn() -> Result<CheckedSpec>,
    output: &OutputFlags,
    reuse: Option<&Path>,
) -> Result<CheckedSpec> {
    let experiment = read()?;
    let own = output.folder(&experiment.design.name, true)?;
    let mut folders = output.resume.then_some(&*own).into_iter().chain(reuse);
    let Some((discovery, outputs)) =
        caller.discovery.as_ref().zip(folders.find_map(stored::outputs))
    else {
        return Ok(experiment);
    };
    discovery.settle(outputs);
    read()
}

fn has_wrong_outputs(caller: &Caller) -> bool {
    caller.discovery.as_ref().is_some_and(|discovery| discovery.is_guess_wrong())
}

/// Removes a run that has no call that worked, so that the next takes its place.
fn discard(Ended { out, outcome, .. }: Ended, flags: &mut OutputFlags) -> Result<()> {
    *flags = OutputFlags { out: Some(out), resume: false, overwrite: true, ..*flags };
    outcome.discard()
}

/// A new run that has failed at once leaves no folder, so that the same call works after a fix.
fn results_of(
    Ended { outcome, .. }: Ended,
    checked: anyhow::Result<()>,
    experiment: &CheckedSpec,
    flags: &OutputFlags,
) -> anyhow::Result<Results> {
    let Err(error) = checked else {
        return outcome.results.ok_or_else(|| anyhow::anyhow!("the run has left no results"));
    };
    let keeps_folders = experiment.design.problems.iter().any(|problem| problem.has_call_folders);
    let is_empty = outcome.results.as_ref().is_some_and(Results::is_empty) && !keeps_folders;
    if is_empty
        && flags.mode() != Mode::Resume
        && !matches!(outcome.error, Some(Error::Interrupted))
    {
        outcome.discard().ok();
    }
    Err(error)
}
