//! Formulas: parsed once into a flat program, then evaluated for a point or a batch of scenarios.

mod batch;
mod lexer;
mod parser;
mod program;
mod schedule;

pub use parser::{Compiler, FormulaError, Symbol};
pub use program::{Binary, Formula, Step, Unary};
pub use schedule::{Schedule, Valid};

#[cfg(test)]
mod tests;
