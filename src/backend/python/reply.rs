//! What Python answers, in a worker process or in the caller. `_call.py` writes it.

use std::sync::Mutex;

use serde::Deserialize;
use serde_json::Value;

use super::recipe::Recipe;
use crate::backend::values::from_json;
use crate::backend::{Call, CallError, Values};
use crate::supervision::{Control, lock};

#[derive(Deserialize)]
pub struct PythonReply {
    /// Of the request, in the caller's replies.
    pub id: Option<u64>,
    /// Null for `"infeasible"`.
    #[serde(default)]
    pub value: Value,
    pub fault: Option<PythonFault>,
    /// What lets the caller find the exception behind a fault.
    #[serde(default)]
    pub exception: Value,
    pub recipe: Option<Recipe>,
}

#[derive(Deserialize)]
pub struct PythonFault {
    /// Completes "the simulator ...".
    pub what: String,
    traceback: String,
    is_fatal: bool,
    pub lacks_module: bool,
}

impl PythonReply {
    /// Adds what it says of the function to `known`, and turns its fault into an error.
    pub fn into_value(self, known: &Mutex<Recipe>, control: &Control) -> Result<Value, CallError> {
        let mut known = lock(known);
        known.learn(self.recipe.unwrap_or_default());
        known.take_hint().into_iter().for_each(|hint| control.notify(hint.into()));
        match self.fault {
            None => Ok(self.value),
            Some(PythonFault { what, traceback: stderr, is_fatal: true, .. }) => {
                Err(CallError::Fatal { what, stderr })
            }
            Some(PythonFault { what, traceback: stderr, .. }) => {
                Err(CallError::Failed { what, stderr })
            }
        }
    }
}

/// The outputs in what a function has returned.
pub fn values_in(returned: &Value, call: Call<'_>) -> Result<Values, CallError> {
    let row = || Ok(vec![call.checked(from_json(returned, &call.goal.outputs)?)?]);
    (!returned.is_null()).then(row).transpose()
}
