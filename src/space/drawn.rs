//! Uncertain inputs. Each is a function of a run's seed, so solutions share it, and it need not be stored.

use std::borrow::Cow;

use serde_json::json;

use super::{Domain, Space, Variable};
use crate::formula::{Compiler, Formula, Symbol};
use crate::random::{Batch, Stream};

/// One number that is drawn for each run.
#[derive(Debug, Clone)]
pub struct DrawnInput {
    /// An element of a vector is named as in `demand[1]`.
    pub name: String,
    pub vector: Option<String>,
    pub formula: Formula,
    /// Whether its formula rounds it, and it is passed on as an integer.
    pub is_whole: bool,
}

impl DrawnInput {
    pub fn value(&self, seed: u32) -> f64 {
        let mut value = [0.0];
        let batch = Batch { stream: &Stream::of_call(seed), first: 0, iteration: 1 };
        self.formula.fill(&[], &batch, &mut value);
        value[0] + 0.0
    }
}

impl Space {
    pub(crate) fn drawn(&self) -> &[DrawnInput] {
        &self.drawn
    }

    /// `x`, and after it each drawn input. That is what formulas read, before any outputs.
    pub(crate) fn inputs<'x>(&self, x: &'x [f64], seed: u32) -> Cow<'x, [f64]> {
        if self.drawn.is_empty() {
            return x.into();
        }
        x.iter().copied().chain(self.drawn.iter().map(|input| input.value(seed))).collect()
    }

    /// As a simulator sees it in one run: with each drawn input as a fixed variable.
    pub(crate) fn in_scenario(&self, seed: u32) -> Cow<'_, Self> {
        let mut space = Cow::Borrowed(self);
        for input in &self.drawn {
            let value = input.value(seed);
            let value = if input.is_whole { json!(value as i64) } else { json!(value) };
            let variable = Variable::new(&input.name, Domain::Fixed { value });
            space.to_mut().declared.push(Variable { vector: input.vector.clone(), ..variable });
        }
        space
    }

    /// An error is a name that is taken.
    pub(crate) fn set_drawn(&mut self, drawn: Vec<DrawnInput>) -> crate::diagnostics::Result<()> {
        self.drawn = drawn;
        self.in_scenario(1).check_names()
    }

    /// Makes them known to formulas.
    pub(crate) fn declare_drawn(&self, compiler: &mut Compiler) {
        let mut slots = self.dimension..;
        for group in self.drawn.chunk_by(|a, b| a.vector.is_some() && a.vector == b.vector) {
            let mut symbols: Vec<Symbol> =
                group.iter().zip(&mut slots).map(|(_, slot)| compiler.drawn(slot)).collect();
            match &group[0].vector {
                Some(name) => compiler.define(name, Symbol::Vector(symbols.into())),
                None => compiler.define(&group[0].name, symbols.remove(0)),
            }
        }
    }
}
