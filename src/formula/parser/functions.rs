//! The functions and distributions that a formula can call.

use super::{Binary, Compiler, Draw, Parsed, Parser, Step, Unary};
use crate::error::suggest;

const UNARY: [(&str, Unary); 12] = [
    ("ln", Unary::Ln),
    ("log", Unary::Ln),
    ("log10", Unary::Log10),
    ("exp", Unary::Exp),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
    ("round", Unary::Round),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
];

/// The other functions, with their arguments.
const OTHERS: [(&str, &str); 9] = [
    ("min", "a, b, ..."),
    ("max", "a, b, ..."),
    ("if", "condition, a, b"),
    ("normal", "mean, sd"),
    ("uniform", "a, b"),
    ("exponential", "mean"),
    ("lognormal", "mu, sigma"),
    ("bernoulli", "p"),
    ("poisson", "mean"),
];

impl Parser<'_> {
    /// Reads a call, from its opening parenthesis.
    pub(super) fn call(&mut self, name: &str) -> Parsed {
        let here = self.at - 1;
        let unary = UNARY.iter().find(|known| known.0 == name).map(|known| known.1);
        let signature = OTHERS.iter().find(|known| known.0 == name).map(|known| known.1);
        let Some(signature) = signature.or(unary.map(|_| "x")) else {
            if self.compiler.symbols.contains_key(name) {
                return Err(self.unexpected("an operator"));
            }
            let known: Vec<&str> = UNARY.iter().map(|f| f.0).chain(OTHERS.map(|f| f.0)).collect();
            let error = self.error(here, format!("unknown function `{name}`"));
            return Err(error.help(suggest(name, &known)));
        };
        self.expect("(")?;
        let mut arguments = vec![self.expression()?];
        while self.eat(",") {
            arguments.push(self.expression()?);
        }
        self.expect(")")?;
        let step = match (unary, &arguments[..]) {
            (Some(op), &[a]) => Some(self.compiler.emit(Step::Unary(op, a))),
            _ => self.compiler.apply(name, &arguments),
        };
        step.ok_or_else(|| {
            self.error(here, format!("`{name}` has the wrong number of arguments"))
                .help(format!("write {name}({signature})"))
        })
    }
}

impl Compiler {
    fn apply(&mut self, name: &str, arguments: &[usize]) -> Option<usize> {
        Some(match (name, arguments) {
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let op = if name == "min" { Binary::Min } else { Binary::Max };
                rest.iter().fold(*first, |a, &b| self.binary(op, a, b))
            }
            ("if", &[c, a, b]) => self.emit(Step::If(c, a, b)),
            ("normal", &[mean, sd]) => self.scaled(Draw::Normal, mean, sd),
            ("lognormal", &[mu, sigma]) => {
                let normal = self.scaled(Draw::Normal, mu, sigma);
                self.emit(Step::Unary(Unary::Exp, normal))
            }
            ("uniform", &[a, b]) => {
                let width = self.binary(Binary::Subtract, b, a);
                self.scaled(Draw::Uniform, a, width)
            }
            ("exponential", &[mean]) => {
                let zero = self.constant(0.0);
                self.scaled(Draw::Exponential, zero, mean)
            }
            ("bernoulli", &[p]) => {
                // The smaller of p and 1 - p, times zero, is NaN for a p outside [0, 1].
                let (zero, one) = (self.constant(0.0), self.constant(1.0));
                let complement = self.binary(Binary::Subtract, one, p);
                let margin = self.binary(Binary::Min, p, complement);
                let margin = self.emit(Step::Unary(Unary::NonNegative, margin));
                let guard = self.binary(Binary::Multiply, margin, zero);
                let (p, u) = (self.binary(Binary::Add, p, guard), self.draw(Draw::Uniform));
                self.binary(Binary::Less, u, p)
            }
            ("poisson", &[mean]) => self.draw(Draw::Poisson(mean)),
            _ => return None,
        })
    }

    /// `shift + scale * draw`, which is NaN for a negative scale.
    fn scaled(&mut self, draw: Draw, shift: usize, scale: usize) -> usize {
        let scale = self.emit(Step::Unary(Unary::NonNegative, scale));
        let mut value = self.draw(draw);
        if self.constant_at(scale) != Some(1.0) {
            value = self.binary(Binary::Multiply, scale, value);
        }
        if self.constant_at(shift) != Some(0.0) {
            value = self.binary(Binary::Add, shift, value);
        }
        value
    }
}
