//! Finds a callable's outputs where `outputs` is left out.
//!
//! The run begins with a guess: the names in its formulas. If the first result has others, the run
//! begins again with those, and the calls so far are answered from memory, so none is made twice.

use std::collections::{HashMap, VecDeque};
use std::sync::Mutex;

use serde_json::{Value, json};

use crate::backend::{Call, CallError};
use crate::space::is_name;
use crate::supervision::lock;

#[derive(Default)]
pub struct Discovery(Mutex<State>);

#[derive(Default)]
struct State {
    outputs: Option<Vec<String>>,
    is_guess_wrong: bool,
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

    /// Whether the run must begin again.
    pub fn is_guess_wrong(&self) -> bool {
        lock(&self.0).is_guess_wrong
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
            state.is_guess_wrong = state.outputs.iter().any(|names| *names != call.goal.outputs);
            if let Some([first, _, ..]) = state.outputs.as_deref().filter(|_| !has_objective) {
                call.control.notify(format!(
                    "the objective is `{first}`, the first of the function's outputs; `objective` can name another"
                ));
            }
        }
        if state.outputs.is_none() || state.is_guess_wrong {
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
                "gave several values without names; return a dict, or name them in order, as in outputs=[\"cost\", \"wait\"]".into(),
            ));
        }
        other => return Ok(other.is_number().then(Vec::new)),
    };
    let is_input = |name: &str| {
        name == "seed" || call.space.parameters().any(|parameter| parameter.name() == name)
    };
    // An entry that is null is no number. One that is text is a missing one, such as NaN.
    let entries =
        entries.iter().filter(|(name, value)| !value.is_null() && is_name(name) && !is_input(name));
    let kept = entries.enumerate().filter(|&(at, (name, value))| {
        value.is_number() || call.goal.outputs.contains(name) || at == 0 && !has_objective
    });
    let names: Vec<String> = kept.map(|(_, (name, _))| name.clone()).collect();
    if names.is_empty() {
        return Err(CallError::from(
            "gave named values, and no output among them is a number".to_owned(),
        ));
    }
    Ok(Some(names))
}
