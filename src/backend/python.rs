//! Python functions. A spec names a [`Function`] by its file or module, and the package passes a [`Callable`].

mod callable;
mod caller;
mod discovery;
mod interpreter;
mod recipe;
mod reply;
mod workers;

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

pub use self::callable::Callable;
pub use self::caller::{Caller, CallerSettings};
pub use self::discovery::Discovery;
use self::interpreter::Interpreter;
use self::recipe::Recipe;
use self::reply::values_in;
use self::workers::Workers;
use super::{Backend, Call, Host, Reply};
use crate::diagnostics::Result;
use crate::formula::is_identifier;
use crate::goal::named_outputs;
use crate::input::{Files, Key, Table};
use crate::process::{describe_stderr, missing_part};
use crate::space::Space;
use crate::supervision::{Control, lock};

pub const CALLS_PER_WORKER: Key = Key::count(
    "calls_per_worker",
    "A worker process is replaced after so many calls, for a model that leaks. Default: no limit.",
);

pub struct Function {
    workers: Workers,
    recipe: Mutex<Recipe>,
}

/// What `_call.py` and `_worker.py` must know of a problem. A variable that is used elsewhere need not be
/// a parameter of the function.
pub fn function_settings(
    host: &Host,
    space: &Space,
    outputs: &[String],
    is_used: &dyn Fn(&str) -> bool,
) -> Value {
    let names: Vec<&str> = space.parameters().map(|parameter| parameter.name()).collect();
    let optional: Vec<&str> = names.iter().copied().filter(|name| is_used(name)).collect();
    let vectors = named_outputs(outputs).into_iter().filter(|output| output.is_vector);
    let vectors: Vec<&str> = vectors.map(|vector| vector.name).collect();
    json!({
        "vectors": vectors,        "variables": names, "optional": optional, "outputs": outputs, "is_guess": false,
        "folder": host.spec_folder.to_string_lossy(), "is_private": host.folders.is_some(),
        "has_caller": Caller::get().is_some(),
    })
}

impl Function {
    pub fn read(
        host: Arc<Host>,
        table: &Table,
        files: &mut Files,
        mut settings: Value,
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
        settings["source"] = source.into();
        settings["function"] = name.into();
        let interpreter = Interpreter::choose(table.get("python"), folder)?;
        let workers = Workers::read(host, interpreter, table, settings)?;
        Ok(Self { workers, recipe: Mutex::default() })
    }
}

impl Backend for Function {
    fn call(&self, call: Call<'_>, reply: Reply) {
        let Self { workers, recipe } = self;
        let read = |returned| values_in(&returned, call);
        reply.send(workers.host.in_folder(call, |folder| workers.ask(call, folder, recipe, read)));
    }

    fn missing_program(&self) -> Option<String> {
        missing_part(&self.workers.interpreter.command[..1], &self.workers.host.spec_folder)
    }

    fn explain(&self, call: Call<'_>, stderr: &str) -> Vec<String> {
        let Workers { host, interpreter, .. } = &self.workers;
        let code = ["-c".into(), lock(&self.recipe).statements(call)];
        let command = [&interpreter.command[..], &code].concat();
        vec![describe_stderr(stderr), host.reproduction(call, "PYTHONHASHSEED=0 ", command)]
    }

    fn close(&self, control: &Control, patient: bool) {
        self.workers.host.retire_idle(control, patient);
    }
}
