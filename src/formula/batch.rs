//! Evaluates a formula on a batch of scenarios, one step at a time across the whole batch.

use super::program::{Bindings, Formula, SCRATCH};
use super::step::{Binary, Draw, Step, Unary, select};
use crate::numeric::simd::vectorized;
use crate::random::{Batch, variates};

/// The result of an earlier step: one value for the batch, or one for each scenario.
#[derive(Clone, Copy)]
enum Operand<'a> {
    Fixed(f64),
    Random(&'a [f64]),
}

impl Operand<'_> {
    #[inline(always)]
    fn at(self, i: usize) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Random(values) => values[i],
        }
    }
}

impl Formula {
    /// Fills `out` with the formula's value at `x` on each scenario of `batch`.
    #[inline]
    pub fn fill(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) {
        let at = Bindings { x, k: batch.iteration as i64 as f64, batch: Some(batch) };
        match out {
            [only] => *only = self.evaluate(&at),
            _ => self.fill_several(&at, batch, out),
        }
    }

    #[inline(never)]
    fn fill_several(&self, at: &Bindings<'_>, batch: &Batch<'_>, out: &mut [f64]) {
        let n = out.len();
        SCRATCH.with_borrow_mut(|scratch| {
            let size = self.fixed + (self.steps.len() - self.fixed) * n;
            scratch.resize(scratch.len().max(size), 0.0);
            let (fixed, columns) = scratch.split_at_mut(self.fixed);
            let value = self.run(self.fixed_instructions(), at, fixed);
            let Some((last, earlier)) = self.steps[self.fixed..].split_last() else {
                return out.fill(value);
            };
            for (i, step) in earlier.iter().enumerate() {
                let (done, rest) = columns.split_at_mut(i * n);
                run_random(*step, &self.steps, fixed, done, batch, &mut rest[..n]);
            }
            run_random(*last, &self.steps, fixed, columns, batch, out);
        });
    }
}

fn run_random(
    step: Step,
    steps: &[Step],
    fixed: &[f64],
    columns: &[f64],
    batch: &Batch<'_>,
    out: &mut [f64],
) {
    let n = out.len();
    let operand = |i: usize| match i.checked_sub(fixed.len()) {
        None => Operand::Fixed(steps[i].constant().unwrap_or(fixed[i])),
        Some(column) => Operand::Random(&columns[column * n..][..n]),
    };
    match step {
        Step::Draw(Draw::Uniform, draw) => batch.uniform(draw, out),
        Step::Draw(Draw::Normal, draw) => batch.normal(draw, out),
        Step::Draw(Draw::Exponential, draw) => batch.exponential(draw, out),
        Step::Draw(Draw::Poisson(mean), draw) => {
            for (i, slot) in out.iter_mut().enumerate() {
                *slot = variates::poisson(operand(mean).at(i), &mut batch.generator(draw, i));
            }
        }
        Step::Unary(op, a) => unary(op, operand(a), out),
        Step::Binary(op, a, b) => binary(op, operand(a), operand(b), out),
        Step::If(c, a, b) => {
            let c = operand(c);
            let a = operand(a);
            let b = operand(b);
            for (i, slot) in out.iter_mut().enumerate() {
                *slot = select(c.at(i), a.at(i), b.at(i));
            }
        }
        Step::Constant(_) | Step::Iteration | Step::Input(_) | Step::Lookup(..) => {
            unreachable!("steps without a draw are evaluated once for the batch")
        }
    }
}

fn unary(op: Unary, a: Operand<'_>, out: &mut [f64]) {
    for (i, slot) in out.iter_mut().enumerate() {
        *slot = op.apply(a.at(i));
    }
}

/// Gives the commonest operators a vector loop of their own.
fn binary(op: Binary, a: Operand<'_>, b: Operand<'_>, out: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || match op {
            Binary::Add => zip(a, b, out, |a, b| a + b),
            Binary::Subtract => zip(a, b, out, |a, b| a - b),
            Binary::Multiply => zip(a, b, out, |a, b| a * b),
            Binary::Divide => zip(a, b, out, |a, b| a / b),
            Binary::Min => zip(a, b, out, |a, b| Binary::Min.apply(a, b)),
            Binary::Max => zip(a, b, out, |a, b| Binary::Max.apply(a, b)),
            _ => zip(a, b, out, |a, b| op.apply(a, b)),
        },
    );
}

#[inline(always)]
fn zip(a: Operand<'_>, b: Operand<'_>, out: &mut [f64], f: impl Fn(f64, f64) -> f64) {
    match (a, b) {
        (Operand::Fixed(a), Operand::Fixed(b)) => out.fill(f(a, b)),
        (Operand::Fixed(a), Operand::Random(b)) => {
            for (slot, &b) in out.iter_mut().zip(b) {
                *slot = f(a, b);
            }
        }
        (Operand::Random(a), Operand::Fixed(b)) => {
            for (slot, &a) in out.iter_mut().zip(a) {
                *slot = f(a, b);
            }
        }
        (Operand::Random(a), Operand::Random(b)) => {
            for ((slot, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *slot = f(a, b);
            }
        }
    }
}
