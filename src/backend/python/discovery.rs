//! Finds a callable's outputs where `outputs` is left out.
//!
//! The run begins with a guess: the names in its formulas. If the first result has others, the run
//! begins again with those, and the calls so far are answered from memory, so none is made twice.

use std::collections::{HashMap, VecDeque};
use std::sync::Mutex;

use serde_json::{Value, json};

use crate::backend::{Call, CallError};
use crate::goal::element_name;
use crate::space::is_name;
use crate::supervision::lock;

#[derive(Default)]
pub struct Discovery(Mutex<State>);

#[derive(Default)]
struct State {
    outputs: Option<Vec<String>>,
    has_guessed: bool,
    /// The run is only to find them, so it ends even if the guess is right.
    is_trial: bool,
    must_restart: bool,
    /// For each point and seed, what its attempts gave.
    answers: HashMap<String, VecDeque<Result<Value, CallError>>>,
}

fn key(call: Call<'_>) -> String {
    json!([call.x, call.seeds]).to_string()
}

impl Discovery {
    pub fn outputs(&self) -> Option<Vec<String>> {
        lock(&self.0).outputs.clone()
    }

    /// With the names that a results folder has.
    pub fn settle(&self, outputs: Vec<String>) {
        lock(&self.0).outputs = Some(outputs);
    }

    pub(super) fn note_guess(&self) {
        lock(&self.0).has_guessed = true;
    }

    /// Whether the spec that was read has a callable, and no `outputs`.
    pub fn is_needed(&self) -> bool {
        lock(&self.0).has_guessed
    }

    pub fn begin_trial(&self) {
        lock(&self.0).is_trial = true;
    }

    pub(super) fn must_restart(&self) -> bool {
        lock(&self.0).must_restart
    }

    /// After a run: whether it has ended in order to begin again.
    pub fn take_restart(&self) -> bool {
        let mut state = lock(&self.0);
        state.is_trial = false;
        std::mem::take(&mut state.must_restart)
    }

    /// Takes what an attempt under the guess has given.
    pub(super) fn learn(
        &self,
        call: Call<'_>,
        answer: &Result<Value, CallError>,
        has_objective: bool,
    ) -> Result<(), CallError> {
        let mut state = lock(&self.0);
        if let (None, Ok(returned)) = (&state.outputs, answer) {
            state.outputs = outputs_in(returned, call, has_objective)?;
            let is_wrong = |names: &Vec<String>| *names != call.goal.outputs;
            state.must_restart =
                state.outputs.iter().any(|names| state.is_trial || is_wrong(names));
        }
        if state.outputs.is_none() || state.must_restart {
            state.answers.entry(key(call)).or_default().push_back(answer.clone());
        }
        Ok(())
    }

    pub(super) fn recall(&self, call: Call<'_>) -> Option<Result<Value, CallError>> {
        let answers = &mut lock(&self.0).answers;
        answers.retain(|_, attempts| !attempts.is_empty());
        if answers.is_empty() { None } else { answers.get_mut(&key(call))?.pop_front() }
    }
}

/// None if it does not tell, as for `"infeasible"` or NaN.
fn outputs_in(
    returned: &Value,
    call: Call<'_>,
    has_objective: bool,
) -> Result<Option<Vec<String>>, CallError> {
    let entries = match returned {
        Value::Object(entries) => entries,
        Value::Array(_) => {
            return Err(CallError::fatal(
                "gave several values without names; return a dict, or name them in order, as in outputs=[\"cost\", \"wait\"]; one vector is outputs=[{\"name\": \"y\", \"size\": 8}]".into(),
            ));
        }
        other => return Ok(other.is_number().then(Vec::new)),
    };
    let mut given = call.scenario.keywords(call.x);
    given.insert("seed".into(), call.seeds[0].into());
    let is_echo = |name: &str, value: &Value| {
        given.get(name).is_some_and(|input| {
            value.as_f64().is_none_or(|number| {
                input.as_f64().or(input.as_bool().map(f64::from)) == Some(number)
            })
        })
    };
    // A label comes as null, and anything else that is no finite number as a description.
    let candidates = entries
        .iter()
        .filter(|(name, value)| !value.is_null() && is_name(name) && !is_echo(name, value));
    let mut names = Vec::new();
    for (name, value) in candidates {
        let is_objective = names.is_empty() && !has_objective;
        if is_objective && entries.len() > 1 {
            call.control.notify(format!(
                "the objective is `{name}`, the first of the function's outputs; `objective` can name another"
            ));
        }
        if let Value::Array(items) = value {
            names.extend((0..items.len()).map(|at| element_name(name, at)));
        } else if value.is_number() || is_objective || call.goal.outputs.contains(name) {
            names.push(name.clone());
        } else {
            call.control.notify(format!(
                "`{name}` is not recorded, as it is no finite number in the first result; `outputs` can list it as a vector"
            ));
        }
    }
    if names.is_empty() {
        return Err(CallError::from(
            "gave named values, and no output among them is a number".to_owned(),
        ));
    }
    Ok(Some(names))
}
