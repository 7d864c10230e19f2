//! A problem written in Rust, with what its spec adds to it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::goal::{GOAL_KEYS, read_goal};
use super::outputs::{Outputs, are_sound};
use super::simulator::{DETERMINISTIC, ON_FAILURE, RETRIES};
use super::{Definition, Fault, Observer, Problem, Simulator, Source};
use crate::backend::{Backend, Call, CallError, Reply};
use crate::diagnostics::{Error, Result};
use crate::formula::Compiler;
use crate::input::{Files, Key, Node, Shape, Table};
use crate::random::{Batch, Stream};

const STORE_CALLS: Key =
    Key::new("store_calls", Shape::Flag, "Whether to call it as a simulator is called.");
pub const CUSTOM_KEYS: &[&[Key]] =
    &[&[DETERMINISTIC], GOAL_KEYS, &[STORE_CALLS, RETRIES, ON_FAILURE]];

pub fn complete(
    mut definition: Definition,
    table: &Table,
    files: &mut Files,
) -> Result<Definition> {
    let Observer::InProcess(problem) = &definition.observer else { return Ok(definition) };
    let is_set = |key| table.get(key).map_or(Ok(false), Node::flag);
    let names = problem.outputs();
    if !are_sound(&names) {
        return Err(Error::input("the problem's outputs are too many, or lack different names")
            .help("give each a line of text of its own in `Problem::outputs`"));
    }
    let outputs = Outputs { names, ..Outputs::default() };
    definition.goal = read_goal(
        problem.sense(),
        outputs,
        table,
        &mut definition.space,
        &mut Compiler::default(),
        files,
    )?;
    definition.warnings.append(&mut files.log.warnings);
    definition.knows_exact =
        ["objective", "objectives", "fit"].iter().all(|key| table.get(key).is_none());
    definition.noise_free |= is_set("deterministic")?;
    if !is_set("store_calls")? {
        table.refuse("retries", "without store_calls = true")?;
        return table.refuse("on_failure", "without store_calls = true").map(|()| definition);
    }
    let simulator = Simulator::new(Arc::clone(problem)).read_rules(table, &definition.goal)?;
    Ok(Definition {
        observer: Observer::Simulator(simulator),
        source: Source::Simulator,
        ..definition
    })
}

impl Backend for Arc<dyn Problem> {
    fn call(&self, call: Call<'_>, reply: Reply) {
        let batch = Batch { stream: &Stream::of_call(call.seeds[0]), first: 0, iteration: 1 };
        let mut values = vec![0.0; call.goal.outputs.len().max(1)];
        // A worker that unwound would leave the search waiting for it.
        let observed = catch_unwind(AssertUnwindSafe(|| self.observe(call.x, &batch, &mut values)));
        reply.send(match observed {
            Ok(Ok(())) => Ok(Some(vec![values])),
            Ok(Err(Fault::Infeasible)) => Ok(None),
            Ok(Err(Fault::Error(error))) => Err(CallError::from(format!("failed: {error}"))),
            Err(_) => Err("panicked".to_owned().into()),
        });
    }
}
