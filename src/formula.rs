//! Formulas: parsed once into a flat program, then evaluated for a point or a batch of scenarios.

mod batch;
mod compiler;
mod condition;
mod instruction;
mod lexer;
mod means;
mod misuse;
mod parser;
mod program;
mod schedule;
mod statistics;
mod step;
mod text;

pub use compiler::{Compiler, Symbol};
pub use condition::{Linear, Relation, Term};
pub use lexer::{free_names, is_identifier};
pub use means::Ends;
pub use parser::FormulaError;
pub use program::Formula;
pub use schedule::{Schedule, Valid};
pub use statistics::{Combination, Misuse};
pub use step::{Binary, Step, Unary};
pub use text::{Side, Slack};

#[cfg(test)]
mod tests;
