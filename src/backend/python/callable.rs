//! A function that the calling Python holds. The caller makes its calls, or hands them to an executor,
//! or else worker processes get a pickle of it.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::caller::Caller;
use super::discovery::Discovery;
use super::interpreter::Interpreter;
use super::recipe::Recipe;
use super::reply::values_in;
use super::workers::Workers;
use crate::backend::{Backend, Call, CallError, Host, Reply, Values};
use crate::diagnostics::{Error, Result};
use crate::input::Table;
use crate::process::describe_stderr;
use crate::supervision::{Control, lock};

/// The keys that only our own worker processes can serve.
const WORKERS_KEYS: [&str; 4] = ["files", "templates", "python", "calls_per_worker"];

pub struct Callable {
    caller: &'static Caller,
    name: String,
    host: Arc<Host>,
    workers: Option<Workers>,
    recipe: Mutex<Recipe>,
    outputs: Outputs,
}

enum Outputs {
    Given,
    Guessed { discovery: &'static Discovery, has_objective: bool },
    Found(&'static Discovery),
}

impl Callable {
    /// The caller, if it holds the table's `function`.
    pub fn owner(table: &Table) -> Option<&'static Caller> {
        let name = table.get("function")?.text().ok()?;
        Caller::get().filter(|caller| caller.settings.functions.iter().any(|known| known == name))
    }

    /// The caller checks the function's signature against the `settings`, before any work.
    pub fn read(
        caller: &'static Caller,
        host: Arc<Host>,
        table: &Table,
        mut settings: Value,
    ) -> Result<Self> {
        let name = table.need("function")?.text()?.to_owned();
        let outputs = match caller.discovery.as_ref().filter(|_| table.given("outputs").is_none()) {
            None => Outputs::Given,
            Some(discovery) if discovery.outputs().is_some() => Outputs::Found(discovery),
            Some(discovery) => {
                discovery.note_guess();
                Outputs::Guessed {
                    discovery,
                    has_objective: ["objective", "objectives", "fit"]
                        .iter()
                        .any(|key| table.given(key).is_some()),
                }
            }
        };
        let in_workers = needs_workers(caller, table)?;
        settings["function"] = name.clone().into();
        settings["is_guess"] = matches!(outputs, Outputs::Guessed { .. }).into();
        settings["in_workers"] = in_workers.into();
        settings["workers"] = caller.settings.workers.into();
        let prepared = caller.ask(("prepare", settings.clone()), &Control::default(), None);
        let prepared = prepared.map_err(|_| Error::Interrupted)?;
        let recipe = prepared.recipe.unwrap_or_default();
        settings["pickled"] = prepared.value;
        let workers = in_workers.then(|| {
            let interpreter = match table.get("python") {
                None => Interpreter::of_caller(&caller.settings.python),
                key => Interpreter::choose(key, &host.spec_folder)?,
            };
            Workers::read(Arc::clone(&host), interpreter, table, settings)
        });
        Ok(Self {
            caller,
            name,
            workers: workers.transpose()?,
            host,
            recipe: recipe.into(),
            outputs,
        })
    }

    /// Makes one attempt, and gives what the function returns to `read`.
    fn attempt(
        &self,
        call: Call<'_>,
        read: impl FnOnce(Value) -> Result<Values, CallError>,
    ) -> Result<Values, CallError> {
        let Self { caller, name, host, recipe, .. } = self;
        if let Some(workers) = &self.workers {
            return host.in_folder(call, |folder| workers.ask(call, folder, recipe, read));
        }
        let request = json!([name, call.scenario.keywords(call.x), call.seeds[0]]);
        let mut reply = caller.ask(("call", request), call.control, host.timeout)?;
        let mark = reply.exception.take();
        let returned = reply.into_value(recipe, call.control);
        read(returned.inspect_err(|error| Caller::note_exception(call, mark, error))?)
    }

    /// None once the run must begin again.
    fn attempt_on_guess(
        &self,
        call: Call<'_>,
        discovery: &Discovery,
        has_objective: bool,
    ) -> Option<Result<Values, CallError>> {
        let mut has_returned = false;
        let values = (!discovery.must_restart()).then(|| {
            self.attempt(call, |returned| {
                has_returned = true;
                discovery.learn(call, &Ok(returned.clone()), has_objective)?;
                if discovery.must_restart() { Ok(None) } else { values_in(&returned, call) }
            })
        })?;
        if let Err(error @ CallError::Failed { .. }) = &values
            && !has_returned
        {
            discovery.learn(call, &Err(error.clone()), has_objective).ok();
        }
        (!discovery.must_restart()).then_some(values)
    }
}

fn needs_workers(caller: &Caller, table: &Table) -> Result<bool> {
    let settings = &caller.settings;
    if !settings.has_executor {
        let has_key = WORKERS_KEYS.iter().chain(&["timeout"]).any(|key| table.given(key).is_some());
        return Ok(settings.workers > 1 || settings.has_launcher || has_key);
    }
    for key in WORKERS_KEYS {
        table.refuse(key, "with an `executor`, which has its own workers")?;
    }
    Ok(false)
}

impl Backend for Callable {
    fn call(&self, call: Call<'_>, reply: Reply) {
        let read = |returned| values_in(&returned, call);
        let values = match self.outputs {
            Outputs::Guessed { discovery, has_objective } => {
                self.attempt_on_guess(call, discovery, has_objective)
            }
            // A private folder is gone with the guess, and may be wanted.
            Outputs::Found(discovery)
                if self.host.folders.is_none()
                    && let Some(answer) = discovery.recall(call) =>
            {
                Some(answer.and_then(read))
            }
            _ => Some(self.attempt(call, read)),
        };
        if let Some(values) = values {
            reply.send(values);
        }
    }

    fn explain(&self, call: Call<'_>, stderr: &str) -> Vec<String> {
        // An exception is raised again, with its traceback.
        let is_news = !stderr.is_empty() && !self.caller.has_exception_with(stderr);
        let mut lines = Vec::from_iter(is_news.then(|| describe_stderr(stderr)));
        if !matches!(self.outputs, Outputs::Given) && call.goal.outputs.len() > 1 {
            lines.extend((stderr.is_empty() || is_news).then(|| {
                "outputs: each number in the first result. A new search can name fewer in `outputs`, and `reuse` these calls".into()
            }));
        }
        lines.push(format!("to reproduce: {}", lock(&self.recipe).statements(call)));
        lines
    }

    fn close(&self, control: &Control, patient: bool) {
        self.host.retire_idle(control, patient);
    }
}
