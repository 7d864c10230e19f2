//! `sa-exp pipe`: does one command for the Python package, which talks to it on stdin and stdout.

mod flags;
mod stored;
mod study;
mod what_if;
mod work;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use self::flags::{OPTIMIZE_FLAGS, RUN_FLAGS};
use self::work::Work;
use super::optimize::SearchFlags;
use super::run::RunFlags;
use super::{closing, optimize, run, signals, terminal};
use crate::backend::{Caller, CallerSettings};
use crate::diagnostics::Error;
use crate::input::Arguments;
use crate::process::{Lines, NoLine, TICK};
use crate::results::Results;
use crate::spec::{Selection, Spec};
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
        Ok((results, asked)) => json!({
            "error": null,
            "asked": asked,
            "doubts": results.study_warnings().iter().map(|text| rephrase(text)).collect::<Value>(),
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
    // The words of the model's own exception stay as they are.
    let own = raised.as_ref().map(|raised| &raised.headline);
    let message = match own.and_then(|own| Some((own, message.split_once(own)?))) {
        Some((own, (before, after))) => format!("{before}{own}{}", rephrase(after)),
        None => rephrase(&message),
    };
    json!({
        "error": match error.downcast_ref() {
            Some(Error::Input(_)) => "spec",
            Some(Error::Interrupted) => "interrupted",
            _ => "failed",
        },
        "message": message,
        "advice": (error.chain().count() > 1).then(|| error.to_string()),
        "exception": raised.as_ref().map(|raised| &raised.mark),
        "stderr": raised.as_ref().map(|raised| &raised.stderr),
    })
}

/// Returns any rows that a study has asked for too.
fn serve() -> anyhow::Result<(Results, Value)> {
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
    let results = match command.as_str() {
        "Study" => return study::run(&arguments),
        "optimize" => optimize(&arguments, caller, input),
        "run" => run_spec(&arguments, caller, input),
        "what_if" => what_if::run(&arguments, caller, input),
        "load" => Ok(stored::load(&flags::folder(&arguments.root)?)?),
        _ => Err(Error::input(format!("there is no command `{command}`")).into()),
    };
    Ok((results?, Value::Null))
}

fn optimize(
    arguments: &Arguments,
    caller: CallerSettings,
    input: Lines,
) -> anyhow::Result<Results> {
    let mut flags = flags::of_optimize(&arguments.root, caller.has_executor)?;
    flags.tables.clone_from(&arguments.tables);
    let has_launcher = flags.launcher.is_some();
    let settings = CallerSettings {
        workers: flags.threads.count(),
        has_launcher,
        has_one_problem: true,
        ..caller
    };
    let caller = Caller::connect(settings, input, signals::request_stop);
    // Whoever writes a limit beside `resume` means it.
    let is_given = |key: &str| arguments.root.get(key).is_some();
    let work = Work {
        read: &|| {
            Spec::of_optimize(arguments, OPTIMIZE_FLAGS)?.optimization(None, Selection::default())
        },
        carry_out: &|experiment, output| {
            optimize::search(experiment, &SearchFlags { output, ..flags.clone() }, is_given)
        },
        check_end: &optimize::check_end,
    };
    work.conduct(caller, flags.output.clone(), flags.reuse.as_deref())
}

fn run_spec(
    arguments: &Arguments,
    caller: CallerSettings,
    input: Lines,
) -> anyhow::Result<Results> {
    let flags = flags::of_run(&arguments.root, &caller)?;
    let problems = arguments.root.get("spec").and_then(|spec| spec.get("problem"));
    let has_one_problem = problems.is_some_and(|problems| problems.one_or_many().len() == 1);
    let settings = CallerSettings { workers: flags.threads.count(), has_one_problem, ..caller };
    let caller = Caller::connect(settings, input, signals::request_stop);
    let work = Work {
        read: &|| Spec::of_run(arguments, RUN_FLAGS)?.experiment(None),
        carry_out: &|experiment, output| {
            run::compare(experiment, &RunFlags { output, ..flags.clone() }, None)
        },
        check_end: &|experiment, ended| run::check_end(experiment, ended, &flags),
    };
    work.conduct(caller, flags.output.clone(), None)
}
