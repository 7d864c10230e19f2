//! A problem written in Rust, with what its spec adds to it.

use super::constraints::CONSTRAINTS;
use super::outputs::{OBJECTIVE, are_sound, read_goal};
use super::{DETERMINISTIC, Model, Observer};
use crate::diagnostics::error::{Error, Result};
use crate::formula::Compiler;
use crate::input::{SpecKey, SpecNode, SpecTable};

pub const CUSTOM_KEYS: &[SpecKey] = &[DETERMINISTIC, OBJECTIVE, CONSTRAINTS];

pub fn complete(mut model: Model, table: &SpecTable) -> Result<Model> {
    let Observer::InProcess(problem) = &model.observer else { return Ok(model) };
    let names = problem.outputs();
    if !are_sound(&names) {
        return Err(Error::input("the problem's outputs are too many, or lack different names")
            .help("give each a line of text of its own in `Problem::outputs`"));
    }
    model.goal =
        read_goal(problem.sense(), names, table, &mut model.space, &mut Compiler::default())?;
    model.knows_exact = table.get("objective").is_none();
    model.noise_free |= table.get("deterministic").map_or(Ok(false), SpecNode::flag)?;
    Ok(model)
}
