//! What the papers prove: finite-time bounds, and conditions on schedules.

mod bisection;
pub mod bounds;
mod conditions;
mod growth;

pub use bisection::bisect;
pub use conditions::{Applicability, Hypothesis, TheoremCheck};
pub use growth::Growth;
