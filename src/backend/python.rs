//! A Python function, which `worker.py` imports once in each process and calls on request.
//!
//! The worker's first line says that it is ready, or why it is not. It then answers each line with one.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::host::await_answer;
use super::interpreter::Interpreter;
use super::values::from_json;
use super::{Backend, Call, CallError, Host, Reply, Values};
use crate::diagnostics::Result;
use crate::formula::is_identifier;
use crate::input::{Files, Table};
use crate::process::{Child, Lifetime, Watch, describe_stderr};
use crate::space::{Space, Variable};
use crate::supervision::{Control, lock};
use crate::wording::phrase::clipped;

/// The program that each Python process runs.
const WORKER: &str = include_str!("worker.py");
/// Added to `timeout` for the import, which for a large package takes far longer than a call.
const IMPORT: Duration = Duration::from_secs(60);

pub struct Function {
    host: Arc<Host>,
    interpreter: Interpreter,
    /// The worker's one argument.
    settings: String,
    /// From all that the workers have said of it.
    recipe: Mutex<Recipe>,
}

/// How to make a call without the worker.
#[derive(Default, Deserialize)]
struct Recipe {
    /// Python statements that define `function`.
    import: String,
    function: String,
    /// The keywords that it gets, `seed` among them if it takes one.
    keywords: Vec<String>,
    uses_numpy: bool,
}

impl Recipe {
    /// A worker that is only starting knows less than one whose call has just failed.
    fn learn(&mut self, word: Self) {
        let uses_numpy = self.uses_numpy || word.uses_numpy;
        if self.function.is_empty() {
            *self = word;
        }
        self.uses_numpy = uses_numpy;
    }
}

#[derive(Deserialize)]
struct WorkerLine {
    /// Null for `"infeasible"`.
    #[serde(default)]
    value: Value,
    fault: Option<WorkerFault>,
    recipe: Option<Recipe>,
}

#[derive(Deserialize)]
struct WorkerFault {
    /// Completes "the simulator ...".
    what: String,
    traceback: String,
    is_fatal: bool,
    lacks_module: bool,
}

/// The variables as keyword arguments.
fn keywords(space: &Space, x: &[f64]) -> Map<String, Value> {
    space
        .parameters()
        .map(|parameter| (parameter.name().to_owned(), parameter.json(x, Variable::literal)))
        .collect()
}

fn python_literal(value: &Value) -> String {
    match value {
        Value::Bool(flag) => if *flag { "True" } else { "False" }.into(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(python_literal).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

impl Function {
    /// A variable that is used elsewhere need not be a parameter of the function.
    pub fn read(
        host: Arc<Host>,
        table: &Table,
        files: &mut Files,
        space: &Space,
        outputs: &[String],
        is_used: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let folder = &host.spec_folder;
        let node = table.need("function")?;
        let is_dotted = |name: &str| name.split('.').all(is_identifier);
        let parts =
            node.text()?.rsplit_once(':').map(|(source, name)| (source.trim(), name.trim()));
        let Some((source, name)) = parts.filter(|(source, name)| {
            is_dotted(name) && (source.ends_with(".py") || is_dotted(source))
        }) else {
            return Err(node.must_be("a file or a module, a colon and a function, as in \"model.py:simulate\" or \"package.module:simulate\""));
        };
        if source.ends_with(".py") && !folder.join(source).is_file() {
            return Err(node
                .place
                .error(format!("there is no file {}", files.folder.join(source).display()))
                .help("check the path, which is relative to the spec's folder"));
        }
        files.note_program(&if source.ends_with(".py") {
            source.to_owned()
        } else {
            source.replace('.', "/") + ".py"
        });
        let names: Vec<&str> = space.parameters().map(|parameter| parameter.name()).collect();
        let optional: Vec<&str> = names.iter().copied().filter(|name| is_used(name)).collect();
        let settings = json!({
            "source": source, "function": name, "variables": names, "optional": optional, "outputs": outputs,
            "folder": folder.to_string_lossy(), "is_private": host.folders.is_some(),
        });
        let interpreter = Interpreter::choose(table.get("python"), folder)?;
        Ok(Self { host, interpreter, settings: settings.to_string(), recipe: Mutex::default() })
    }

    fn command(&self, code: &str) -> Vec<String> {
        [&self.interpreter.command[..], &["-c".into(), code.into()]].concat()
    }

    /// A command that makes one call as the worker would.
    fn repeat(&self, space: &Space, x: &[f64], seed: u32) -> Vec<String> {
        let Recipe { import, function, keywords: taken, uses_numpy } = &*lock(&self.recipe);
        if function.is_empty() {
            return self.command(import);
        }
        let mut given = keywords(space, x);
        given.insert("seed".into(), seed.into());
        let argument = |name: &String| match (
            python_literal(given.get(name).unwrap_or_default()),
            is_identifier(name) && !is_keyword(name),
        ) {
            (value, true) => format!("{name}={value}"),
            (value, false) => format!("**{{{}: {value}}}", Value::from(name.as_str())),
        };
        let arguments = taken.iter().map(argument).collect::<Vec<_>>().join(", ");
        let (numpy, and_numpy) =
            if *uses_numpy { (", numpy", "; numpy.random.seed(SEED)") } else { ("", "") };
        let seeding = format!("random.seed(SEED){and_numpy}").replace("SEED", &seed.to_string());
        self.command(&format!(
            "import random{numpy}; {import}; {seeding}; print({function}({arguments}))"
        ))
    }

    /// Notes the recipe in a reply, and turns its fault into an error.
    fn value_in(&self, line: &str) -> Result<Value, CallError> {
        let reply: WorkerLine = serde_json::from_str(line).map_err(|why| {
            CallError::fatal(format!(
                "printed `{}` before its worker began ({why})",
                clipped(line, 200)
            ))
        })?;
        if let Some(recipe) = reply.recipe {
            lock(&self.recipe).learn(recipe);
        }
        let Some(WorkerFault { mut what, traceback: stderr, is_fatal, lacks_module }) = reply.fault
        else {
            return Ok(reply.value);
        };
        if lacks_module {
            what += &format!(". {}", self.interpreter.in_words());
        }
        Err(if is_fatal {
            CallError::Fatal { what, stderr }
        } else {
            CallError::Failed { what, stderr }
        })
    }
}

/// Those that may well name a variable.
fn is_keyword(name: &str) -> bool {
    [
        "lambda", "class", "in", "is", "from", "global", "pass", "return", "yield", "break", "del",
        "as", "with", "if", "for", "or", "and", "not",
    ]
    .contains(&name)
}

impl Backend for Function {
    fn call(&self, call: Call<'_>, reply: Reply) {
        reply.send(self.host.in_folder(call, |folder| self.ask(call, folder)));
    }

    fn explain(&self, call: Call<'_>, stderr: &str) -> Vec<String> {
        let command = self.repeat(call.space, call.x, call.seeds[0]);
        vec![describe_stderr(stderr), self.host.reproduction(call, "PYTHONHASHSEED=0 ", command)]
    }

    fn close(&self, control: &Control, patient: bool) {
        self.host.retire_idle(control, patient);
    }
}

impl Function {
    /// An exception leaves the process as it is, so it is used again.
    fn ask(&self, call: Call<'_>, folder: &Path) -> Result<Values, CallError> {
        let host = &self.host;
        let waiting = lock(&host.idle).pop();
        let mut child = waiting.map_or_else(|| self.start_worker(call.control), Ok)?;
        let folder = host.folders.as_ref().map(|_| folder.to_string_lossy());
        child.send(&format!("{}\n", json!([keywords(call.space, call.x), call.seeds[0], folder])));
        let line = await_answer(&mut child, &mut host.watch(call), call.control, "")?;
        lock(&host.idle).push(child);
        let value = self.value_in(&line)?;
        let row = || Ok(vec![call.checked(from_json(&value, &call.goal.outputs)?)?]);
        (!value.is_null()).then(row).transpose()
    }

    fn start_worker(&self, control: &Control) -> Result<Child, CallError> {
        let host = &self.host;
        let mut command = self.command(WORKER);
        command.push(self.settings.clone());
        let mut child = host.spawn(command, &host.spec_folder, Lifetime::Worker, |_, cause| {
            format!("could not be started: {cause}. {}", self.interpreter.in_words())
        })?;
        let mut watch =
            Watch::new(control, host.timeout.map(|timeout| timeout + IMPORT), &host.hinted);
        // The worker says how to repeat the import before it tries it, as that may crash.
        for _ in 0..2 {
            let line = await_answer(
                &mut child,
                &mut watch,
                control,
                ", while its module was being imported",
            )?;
            self.value_in(&line)?;
        }
        Ok(child)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_worker_does_not_undo_the_recipe() {
        let word = |function: &str, uses_numpy| Recipe {
            function: function.into(),
            uses_numpy,
            ..Recipe::default()
        };
        let mut recipe = Recipe::default();
        for said in
            [word("", false), word("f", false), word("f", true), word("", false), word("f", false)]
        {
            recipe.learn(said);
        }
        assert!(recipe.function == "f" && recipe.uses_numpy);
    }
}
