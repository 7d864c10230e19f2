//! Formulas: parsed once into a flat program, then evaluated for a point or a batch of scenarios.

mod batch;
mod compiler;
mod condition;
mod lexer;
mod parser;
mod program;
mod schedule;

pub use compiler::{Compiler, Symbol};
pub use condition::{Linear, Relation};
pub use lexer::is_identifier;
pub use parser::FormulaError;
pub use program::{Binary, Formula, Step, Unary};
pub use schedule::{Schedule, Valid};

#[cfg(test)]
mod tests;
