//! The names in scope, and the steps that formulas written in them share.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::program::Formula;
use super::step::{Binary, Draw, Step, Unary, select};

/// What a name stands for.
#[derive(Debug, Clone)]
pub enum Symbol {
    Iteration,
    Input(usize),
    /// A choice among numbers. Its input is the position of the chosen one.
    Numbers(usize, Vec<f64>),
    /// A choice among texts, which can only be compared. A text may stand at several positions.
    Texts(usize, Vec<String>),
    /// One of evenly spaced values, `(first + input * step) / divisor`.
    Stepped {
        slot: usize,
        first: f64,
        step: f64,
        divisor: f64,
    },
    Constant(f64),
    /// A text that never changes.
    Text(String),
    /// A vector or a permutation.
    Vector(Arc<[Symbol]>),
    Step(usize),
}

/// The numbers that the choice in `slot` stands for, as bits so that they can be hashed.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct LookupTable {
    slot: usize,
    bits: Vec<u64>,
}

/// The most by which the sides of a forgiving comparison may differ and count as equal. It is under
/// 1, so that large whole numbers stay apart.
const MOST_FORGIVEN: f64 = 0.25;

#[derive(Debug, Clone, Default)]
pub struct Compiler {
    pub(super) symbols: BTreeMap<String, Symbol>,
    pub(super) used: HashSet<String>,
    steps: Vec<Step>,
    /// The position of each step, so that none is added twice.
    known: HashMap<Step, usize>,
    /// The numbers of every choice that is looked up, one table after another.
    tables: Vec<f64>,
    /// Where each table begins.
    table_of: HashMap<LookupTable, usize>,
    /// The steps that are 1 or 0, as something holds or not.
    conditions: HashSet<usize>,
    /// How many draws there are so far. Each has a number of its own.
    draws: u32,
    /// Whether comparisons take sides that differ only by rounding as equal.
    pub(super) forgiving: bool,
    /// Whether formulas may call `mean` and the other statistics.
    pub allows_statistics: bool,
}

impl Compiler {
    /// A compiler that knows `k`.
    pub fn with_iteration() -> Self {
        let mut compiler = Self::default();
        compiler.define("k", Symbol::Iteration);
        compiler
    }

    pub fn define(&mut self, name: &str, symbol: Symbol) {
        self.symbols.insert(name.to_owned(), symbol);
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.symbols.get(name).is_some_and(|symbol| !matches!(symbol, Symbol::Iteration))
    }

    /// Makes a name that is defined an output.
    pub fn mark_output(&mut self, name: &str) {
        let value = match self.symbols.get(name) {
            Some(&Symbol::Step(step)) => step,
            Some(&Symbol::Input(slot)) => self.emit(Step::Input(slot)),
            _ => return,
        };
        let marked = self.emit(Step::Unary(Unary::Output, value));
        if self.conditions.contains(&value) {
            self.conditions.insert(marked);
        }
        self.define(name, Symbol::Step(marked));
    }

    /// The symbol of an input that is drawn anew for each run.
    pub fn drawn(&mut self, slot: usize) -> Symbol {
        let input = self.emit(Step::Input(slot));
        Symbol::Step(self.emit(Step::Unary(Unary::Drawn, input)))
    }

    /// Makes `name` the vector of these `elements`, which are defined.
    pub fn define_vector(&mut self, name: &str, elements: &[String]) {
        let symbols = elements.iter().filter_map(|element| self.symbols.get(element).cloned());
        self.define(name, Symbol::Vector(symbols.collect()));
    }

    /// The value of a definition or an output.
    pub fn value_of(&self, name: &str) -> Option<Formula> {
        let &Symbol::Step(step) = self.symbols.get(name)? else { return None };
        Some(self.formula_of(step))
    }

    /// Whether a formula has used the name.
    pub fn has_used(&self, name: &str) -> bool {
        self.used.contains(name)
    }

    pub(super) fn chance(&mut self, condition: usize) -> Option<usize> {
        self.conditions
            .contains(&condition)
            .then(|| self.emit(Step::Unary(Unary::Chance, condition)))
    }

    pub(super) fn formula_of(&self, step: usize) -> Formula {
        Formula::extract(&self.steps, step, self.tables.clone())
    }

    pub(super) fn size(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn constant_at(&self, step: usize) -> Option<f64> {
        self.steps[step].constant()
    }

    pub(super) fn constant(&mut self, value: f64) -> usize {
        self.emit(Step::Constant(value.to_bits()))
    }

    /// Adds a step, unless it folds to a constant or is there already.
    pub(super) fn emit(&mut self, step: Step) -> usize {
        let value = |a| self.constant_at(a);
        let folded = match step {
            Step::Unary(op, a) => value(a).map(|a| op.apply(a)),
            Step::Binary(op, a, b) => value(a).zip(value(b)).map(|(a, b)| op.apply(a, b)),
            Step::If(c, a, b) => {
                value(c).zip(value(a).zip(value(b))).map(|(c, (a, b))| select(c, a, b))
            }
            _ => None,
        };
        let step = folded.map_or(step, |value| Step::Constant(value.to_bits()));
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push(step);
            self.steps.len() - 1
        })
    }

    pub(super) fn binary(&mut self, op: Binary, a: usize, b: usize) -> usize {
        match (op, self.constant_at(b)) {
            // Small whole powers are common, and multiplying is many times quicker than `pow`.
            (Binary::Power, Some(n @ (2.0 | 3.0 | 4.0 | 5.0 | 6.0)))
                if self.constant_at(a).is_none() =>
            {
                (1..n as u32).fold(a, |power, _| self.binary(Binary::Multiply, power, a))
            }
            _ => self.emit(Step::Binary(op, a, b)),
        }
    }

    pub(super) fn compare(&mut self, op: Binary, mut a: usize, b: usize) -> usize {
        if self.forgiving {
            let gap = self.binary(Binary::Subtract, a, b);
            let [gap, size] = [gap, b].map(|step| self.emit(Step::Unary(Unary::Abs, step)));
            let [rounding, most] =
                [crate::stats::ROUNDING, MOST_FORGIVEN].map(|value| self.constant(value));
            let slack = self.binary(Binary::Multiply, size, rounding);
            let slack = self.binary(Binary::Min, slack, most);
            let equal = self.binary(Binary::LessOrEqual, gap, slack);
            a = self.emit(Step::If(equal, b, a));
        }
        self.compare_exactly(op, a, b)
    }

    pub(super) fn compare_exactly(&mut self, op: Binary, a: usize, b: usize) -> usize {
        let holds = self.binary(op, a, b);
        self.conditions.insert(holds);
        holds
    }

    /// Both of two conditions with `Min`, or either with `Max`. Any number but 0 holds.
    pub(super) fn join(&mut self, op: Binary, a: usize, b: usize) -> usize {
        let [a, b] = [a, b].map(|step| match self.conditions.contains(&step) {
            true => step,
            false => {
                let zero = self.constant(0.0);
                self.binary(Binary::NotEqual, step, zero)
            }
        });
        let joined = self.binary(op, a, b);
        self.conditions.insert(joined);
        joined
    }

    /// The number that the choice in `slot` stands for.
    pub(super) fn look_up(&mut self, slot: usize, numbers: &[f64]) -> usize {
        let bits = numbers.iter().map(|number| number.to_bits()).collect();
        let table = *self.table_of.entry(LookupTable { slot, bits }).or_insert_with(|| {
            self.tables.extend(numbers);
            self.tables.len() - numbers.len()
        });
        self.emit(Step::Lookup(slot, table))
    }

    pub(super) fn draw(&mut self, draw: Draw) -> usize {
        self.draws += 1;
        self.emit(Step::Draw(draw, self.draws - 1))
    }
}
