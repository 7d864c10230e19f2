//! How a formula behaves as k grows, worked out from its leading term.

use std::cmp::Ordering;

use crate::formula::{Binary, Formula, Step, Unary};

/// An exponent this near to a whole number is that number.
const EXPONENT_TOLERANCE: f64 = 1e-14;
/// Leading terms that agree this closely may cancel, and a limit this near to 0 may be 0. What is
/// left then has no known order.
const CANCELLING_TOLERANCE: f64 = 1e-9;
/// A limit within this share of a jump of `floor`, or of the zero of `ln`, may lie on either side.
const LIMIT_TOLERANCE: f64 = 1e-12;

/// The exponents in e^(rate k) k^power (ln k)^log (ln ln k)^loglog. Earlier ones dominate.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Order {
    pub rate: f64,
    pub power: f64,
    pub log: f64,
    pub loglog: f64,
}

impl Order {
    pub const CONSTANT: Self = Self { rate: 0.0, power: 0.0, log: 0.0, loglog: 0.0 };
    pub const LOG: Self = Self { log: 1.0, ..Self::CONSTANT };
    pub const K: Self = Self { power: 1.0, ..Self::CONSTANT };

    /// The dominant one first.
    fn exponents(self) -> [f64; 4] {
        [self.rate, self.power, self.log, self.loglog]
    }

    /// Rounds away float error, so that (k^(1/3))^6 has the order of k^2.
    fn of(exponent: impl Fn(usize) -> f64) -> Self {
        let [rate, power, log, loglog] = std::array::from_fn(|i| match exponent(i) {
            x if x.round() != 0.0 && (x - x.round()).abs() < EXPONENT_TOLERANCE => x.round(),
            x => x,
        });
        Self { rate, power, log, loglog }
    }
}

/// A function of k whose ratio to `factor` times `order` tends to 1. A geometric order gives the
/// rate alone, as it swamps the rest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Growth {
    pub factor: f64,
    pub order: Order,
    /// Whether it equals `factor` from some k on.
    pub settles: bool,
}

impl Growth {
    pub const LINEAR: Self = Self { factor: 1.0, order: Order::K, settles: false };

    /// None where the leading terms cancel or the formula oscillates.
    pub fn of(formula: &Formula) -> Option<Self> {
        let mut known: Vec<Option<Self>> = Vec::new();
        for step in formula.steps() {
            let growth = Self::of_step(*step, &known);
            known.push(growth.filter(|g| g.factor.is_finite() && (g.settles || g.factor != 0.0)));
        }
        known.pop()?
    }

    fn of_step(step: Step, known: &[Option<Self>]) -> Option<Self> {
        match step {
            Step::Constant(bits) => Some(Self::constant(f64::from_bits(bits))),
            Step::Iteration => Some(Self::LINEAR),
            Step::Unary(op, a) => known[a]?.unary(op),
            Step::Binary(op, a, b) => known[a]?.binary(op, known[b]?),
            Step::If(condition, yes, no) => {
                known[if known[condition]?.is_zero() { no } else { yes }]
            }
            _ => None,
        }
    }

    fn constant(factor: f64) -> Self {
        Self { factor, order: Order::CONSTANT, settles: true }
    }

    fn tending_to(factor: f64) -> Self {
        Self { settles: false, ..Self::constant(factor) }
    }

    fn is_zero(self) -> bool {
        self.factor == 0.0
    }

    /// The limit, if it is finite.
    pub fn limit(self) -> Option<f64> {
        match self.order.partial_cmp(&Order::CONSTANT)? {
            Ordering::Less => Some(0.0),
            Ordering::Equal => Some(self.factor),
            Ordering::Greater => None,
        }
    }

    pub fn floor(self) -> Option<Self> {
        self.unary(Unary::Floor)
    }

    fn unary(self, op: Unary) -> Option<Self> {
        if self.settles {
            return Some(Self::constant(op.apply(self.factor)));
        }
        match (op, self.limit()) {
            (Unary::Negate | Unary::Abs, _) => Some(Self { factor: op.apply(self.factor), ..self }),
            (Unary::Sqrt, _) => self.power(Self::constant(0.5)),
            (Unary::Ln, _) => self.ln(),
            (Unary::Log10, _) => self.ln()?.times(Self::constant(std::f64::consts::LOG10_E)),
            (Unary::Exp, _) => self.exp(),
            (Unary::Floor | Unary::Ceil | Unary::Round, None) => Some(self),
            (Unary::Floor | Unary::Ceil | Unary::Round, Some(0.0)) => {
                Some(Self::constant(op.apply(f64::MIN_POSITIVE.copysign(self.factor))))
            }
            (Unary::Floor | Unary::Ceil | Unary::Round, Some(limit)) => {
                let [below, above] = [1.0 - LIMIT_TOLERANCE, 1.0 + LIMIT_TOLERANCE]
                    .map(|side| op.apply(limit * side));
                (below == above).then_some(Self::constant(below))
            }
            (Unary::Sin | Unary::Tan, Some(0.0)) => Some(self),
            (_, limit) => Some(Self::tending_to(op.apply(limit?)))
                .filter(|g| g.factor.abs() > CANCELLING_TOLERANCE),
        }
    }

    fn binary(self, op: Binary, other: Self) -> Option<Self> {
        if self.settles && other.settles {
            return Some(Self::constant(op.apply(self.factor, other.factor)));
        }
        let difference = self.plus(Self { factor: -other.factor, ..other });
        match op {
            Binary::Add => self.plus(other),
            Binary::Subtract => difference,
            Binary::Multiply => self.times(other),
            Binary::Divide => {
                let order = Order::of(|i| -other.order.exponents()[i]);
                self.times(Self { factor: 1.0 / other.factor, order, ..other })
            }
            Binary::Power => self.power(other),
            Binary::Min | Binary::Max => {
                Some(if (difference?.factor < 0.0) == (op == Binary::Min) { self } else { other })
            }
            _ => Some(Self::constant(op.apply(difference?.factor, 0.0))),
        }
    }

    fn plus(self, other: Self) -> Option<Self> {
        if self.is_zero() || other.is_zero() {
            return Some(if self.is_zero() { other } else { self });
        }
        let opposed = (self.factor < 0.0) != (other.factor < 0.0);
        let rate = self.order.rate;
        if opposed && rate != 0.0 && (rate / other.order.rate - 1.0).abs() < CANCELLING_TOLERANCE {
            return None;
        }
        let sum = match self.order.partial_cmp(&other.order)? {
            Ordering::Greater => self,
            Ordering::Less => other,
            Ordering::Equal if (self.factor / other.factor + 1.0).abs() < CANCELLING_TOLERANCE => {
                return None;
            }
            Ordering::Equal => Self { factor: self.factor + other.factor, ..self },
        };
        Some(Self { settles: false, ..sum })
    }

    fn times(self, other: Self) -> Option<Self> {
        if self.is_zero() || other.is_zero() {
            return Some(Self::constant(0.0));
        }
        let order = Order::of(|i| self.order.exponents()[i] + other.order.exponents()[i]);
        let rates_cancel = order.rate.abs() < CANCELLING_TOLERANCE * self.order.rate.abs();
        (!rates_cancel).then_some(Self {
            factor: self.factor * other.factor,
            order,
            settles: false,
        })
    }

    fn power(self, exponent: Self) -> Option<Self> {
        if !exponent.settles {
            return self.ln()?.times(exponent)?.exp();
        }
        let order = Order::of(|i| self.order.exponents()[i] * exponent.factor);
        let factor = libm::pow(self.factor, exponent.factor);
        Some(Self { factor, order, settles: exponent.is_zero() })
    }

    fn ln(self) -> Option<Self> {
        if self.factor <= 0.0 {
            return None;
        }
        // The logarithm of each kind of term is its exponent times the next slower kind.
        match self.order.exponents().iter().position(|&exponent| exponent != 0.0) {
            // No kind is slower than ln ln k.
            Some(3) => None,
            Some(at) => {
                let order = Order::of(|i| f64::from(i == at + 1));
                Some(Self { factor: self.order.exponents()[at], order, settles: false })
            }
            None if (self.factor - 1.0).abs() < LIMIT_TOLERANCE && !self.settles => None,
            None => Some(Self { factor: libm::log(self.factor), ..self }),
        }
    }

    fn exp(self) -> Option<Self> {
        match self.limit() {
            Some(limit) => Some(Self { settles: self.settles, ..Self::constant(libm::exp(limit)) }),
            None if self.order == Order::K => Some(Self {
                factor: 1.0,
                order: Order { rate: self.factor, ..Order::CONSTANT },
                settles: false,
            }),
            None => None,
        }
    }
}
