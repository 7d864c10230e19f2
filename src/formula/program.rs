//! A compiled formula, and its value in one scenario.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use super::instruction::{Instruction, Operation, lower};
use super::step::{Draw, Step, select};
use crate::random::{Batch, variates};

/// A compiled formula. Its last step is its value.
#[derive(Debug, Clone)]
pub struct Formula {
    /// Steps that involve no draw come first: they are evaluated once for a whole batch.
    pub(super) steps: Vec<Step>,
    pub(super) fixed: usize,
    pub(super) tables: Vec<f64>,
    pub(super) instructions: Vec<Instruction>,
}

/// The values of up to this many steps are kept on the stack.
const SHORT: usize = 16;

thread_local! {
    pub(super) static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// What a formula is evaluated at.
#[derive(Clone, Copy)]
pub struct Bindings<'a> {
    pub x: &'a [f64],
    pub k: f64,
    /// Its first scenario gives the draws. Without one they are NaN.
    pub batch: Option<&'a Batch<'a>>,
}

impl Bindings<'_> {
    #[inline(always)]
    fn draw<V: variates::Variate>(&self, number: u32) -> f64 {
        match self.batch {
            Some(batch) => batch.first::<V>(number),
            None => f64::NAN,
        }
    }
}

impl Formula {
    /// Keeps the steps that `result` needs, with the random ones last.
    pub(super) fn extract(all: &[Step], result: usize, tables: Vec<f64>) -> Self {
        // Each needed step, and whether it is random.
        let mut needed = BTreeMap::new();
        let mut pending = BTreeSet::from([result]);
        let mut order = Vec::new();
        while let Some(at) = pending.pop_last() {
            order.push(at);
            pending.extend(all[at].operands());
        }
        order.reverse();
        for &at in &order {
            let is_random =
                matches!(all[at], Step::Draw(..)) || all[at].operands().any(|a| needed[&a]);
            needed.insert(at, is_random);
        }
        order.sort_by_key(|at| needed[at]);
        let moved: BTreeMap<usize, usize> = order.iter().copied().zip(0..).collect();
        let mut steps: Vec<Step> = order.iter().map(|&at| all[at]).collect();
        steps.iter_mut().flat_map(Step::operands_mut).for_each(|operand| *operand = moved[operand]);
        let fixed = order.partition_point(|at| !needed[at]);
        Self { instructions: lower(&steps), steps, fixed, tables }
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The slots of a solution that it reads.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| match *step {
            Step::Input(slot) | Step::Lookup(slot, _) => Some(slot),
            _ => None,
        })
    }

    pub fn is_random(&self) -> bool {
        self.fixed < self.steps.len()
    }

    pub fn uses_iteration(&self) -> bool {
        self.steps.contains(&Step::Iteration)
    }

    pub fn constant(&self) -> Option<f64> {
        match self.steps[..] {
            [only] => only.constant(),
            _ => None,
        }
    }

    /// The value at inputs `x` in iteration `k`, for a formula that draws nothing.
    pub fn value(&self, x: &[f64], k: f64) -> f64 {
        debug_assert!(!self.is_random());
        self.evaluate(&Bindings { x, k, batch: None })
    }

    #[inline(always)]
    pub(super) fn evaluate(&self, at: &Bindings<'_>) -> f64 {
        if self.steps.len() <= SHORT {
            return self.run(&self.instructions, at, &mut [0.0; SHORT]);
        }
        self.evaluate_long(at)
    }

    #[inline(never)]
    fn evaluate_long(&self, at: &Bindings<'_>) -> f64 {
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.resize(scratch.len().max(self.steps.len()), 0.0);
            self.run(&self.instructions, at, scratch)
        })
    }

    /// Carries out `instructions`, and returns the last one's value. `values` has a place for each
    /// of their steps, but that of a constant may be left as it was.
    #[inline(always)]
    pub(super) fn run(
        &self,
        instructions: &[Instruction],
        at: &Bindings<'_>,
        values: &mut [f64],
    ) -> f64 {
        let mut value = f64::NAN;
        for instruction in instructions {
            if let Some(step) = instruction.operand {
                value = values[step];
            }
            value = match instruction.operation {
                Operation::Input { slot } => at.x[slot],
                Operation::Add { step } => value + values[step],
                Operation::Subtract { step } => value - values[step],
                Operation::Multiply { step } => value * values[step],
                Operation::AddConstant(constant) => value + constant,
                Operation::SubtractFromConstant(constant) => constant - value,
                Operation::MultiplyByConstant(constant) => value * constant,
                Operation::DivideByConstant(constant) => value / constant,
                Operation::Uniform { draw } => at.draw::<variates::Uniform>(draw),
                Operation::Normal { draw } => at.draw::<variates::StandardNormal>(draw),
                Operation::General => self.step_value(&self.steps[instruction.target], at, values),
            };
            values[instruction.target] = value;
        }
        value
    }

    /// Out of line, to keep the loop of `run` small.
    #[inline(never)]
    fn step_value(&self, step: &Step, at: &Bindings<'_>, values: &[f64]) -> f64 {
        match *step {
            Step::Constant(bits) => f64::from_bits(bits),
            Step::Iteration => at.k,
            Step::Input(slot) => at.x[slot],
            Step::Lookup(slot, table) => self.tables[table + at.x[slot] as usize],
            Step::Unary(op, a) => op.apply(values[a]),
            Step::Binary(op, a, b) => op.apply(values[a], values[b]),
            Step::If(c, a, b) => select(values[c], values[a], values[b]),
            Step::Draw(Draw::Uniform, number) => at.draw::<variates::Uniform>(number),
            Step::Draw(Draw::Normal, number) => at.draw::<variates::StandardNormal>(number),
            Step::Draw(Draw::Exponential, number) => at.draw::<variates::Exponential>(number),
            Step::Draw(Draw::Poisson(mean), number) => at.batch.map_or(f64::NAN, |batch| {
                variates::poisson(values[mean], &mut batch.generator(number, 0))
            }),
        }
    }

    /// The instructions of the steps that involve no draw.
    pub(super) fn fixed_instructions(&self) -> &[Instruction] {
        &self.instructions[..self.instructions.partition_point(|each| each.target < self.fixed)]
    }

    /// The value of every step at `x`, without instructions. Draws are NaN.
    pub(super) fn step_values(&self, x: &[f64]) -> Vec<f64> {
        let at = Bindings { x, k: 1.0, batch: None };
        let mut values = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            values.push(self.step_value(step, &at, &values));
        }
        values
    }
}
