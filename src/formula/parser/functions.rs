//! The functions and distributions that a formula can call.

use super::{Binary, Compiler, Element, Parsed, Parser, Step, Token, Unary};
use crate::diagnostics::{limits, suggest};
use crate::formula::step::Draw;

/// The operation of a function of one number.
struct UnaryFunction {
    name: &'static str,
    op: Unary,
}

const UNARY: [UnaryFunction; 12] = [
    UnaryFunction { name: "ln", op: Unary::Ln },
    UnaryFunction { name: "log", op: Unary::Ln },
    UnaryFunction { name: "log10", op: Unary::Log10 },
    UnaryFunction { name: "exp", op: Unary::Exp },
    UnaryFunction { name: "sqrt", op: Unary::Sqrt },
    UnaryFunction { name: "abs", op: Unary::Abs },
    UnaryFunction { name: "floor", op: Unary::Floor },
    UnaryFunction { name: "ceil", op: Unary::Ceil },
    UnaryFunction { name: "round", op: Unary::Round },
    UnaryFunction { name: "sin", op: Unary::Sin },
    UnaryFunction { name: "cos", op: Unary::Cos },
    UnaryFunction { name: "tan", op: Unary::Tan },
];

/// Any other function, with its arguments as an error shows them.
struct Signature {
    name: &'static str,
    arguments: &'static str,
}

const OTHERS: [Signature; 15] = [
    Signature { name: "prob", arguments: "a comparison" },
    Signature { name: "mean", arguments: "output" },
    Signature { name: "sd", arguments: "output" },
    Signature { name: "quantile", arguments: "output, p" },
    Signature { name: "cvar", arguments: "output, p" },
    Signature { name: "sum", arguments: "vector" },
    Signature { name: "min", arguments: "a, b, ..." },
    Signature { name: "max", arguments: "a, b, ..." },
    Signature { name: "if", arguments: "condition, a, b" },
    Signature { name: "normal", arguments: "mean, sd" },
    Signature { name: "uniform", arguments: "a, b" },
    Signature { name: "exponential", arguments: "mean" },
    Signature { name: "lognormal", arguments: "mu, sigma" },
    Signature { name: "bernoulli", arguments: "p" },
    Signature { name: "poisson", arguments: "mean" },
];

/// The arguments of a call.
struct ArgumentList {
    /// The step of each.
    steps: Vec<usize>,
    /// Whether they are the elements of one argument that names whole vectors.
    from_vector: bool,
}

impl Parser<'_> {
    /// Reads a call, from its opening parenthesis.
    pub(super) fn call(&mut self, name: &str) -> Parsed {
        let here = self.at - 1;
        let unary = UNARY.iter().find(|known| known.name == name).map(|known| known.op);
        let signature = OTHERS.iter().find(|known| known.name == name).map(|known| known.arguments);
        let Some(signature) = signature.or(unary.map(|_| "x")) else {
            if self.compiler.symbols.contains_key(name) {
                return Err(self.unexpected("an operator"));
            }
            let known: Vec<&str> =
                UNARY.iter().map(|f| f.name).chain(OTHERS.map(|f| f.name)).collect();
            let error = self.error(here, format!("unknown function `{name}`"));
            return Err(error.help(match name {
                "median" => "the median over runs is `quantile(x, 0.5)`".into(),
                "percentile" => "the 90th percentile over runs is `quantile(x, 0.9)`".into(),
                "std" | "stdev" | "var" => "the standard deviation over runs is `sd(x)`".into(),
                _ => suggest(name, &known),
            }));
        };
        self.expect("(")?;
        let ArgumentList { steps: arguments, from_vector } = match name {
            "sum" | "min" | "max" => self.elements()?,
            _ => self.arguments()?,
        };
        self.expect(")")?;
        self.check_statistic(name, &arguments, here)?;
        let step = match (unary, &arguments[..]) {
            (Some(op), &[a]) => Some(self.compiler.emit(Step::Unary(op, a))),
            (None, &[only]) if from_vector => Some(only),
            _ => self.compiler.apply(name, &arguments),
        };
        step.ok_or_else(|| {
            self.error(here, format!("`{name}` has the wrong number or kind of arguments"))
                .help(format!("write {name}({signature})"))
        })
    }

    /// `here` is the token of the function's name.
    fn check_statistic(&self, name: &str, arguments: &[usize], here: usize) -> Parsed<()> {
        let is_share = |p: usize| self.compiler.constant_at(p).is_some_and(|p| 0.0 < p && p < 1.0);
        match (name, arguments) {
            ("mean" | "sd" | "quantile" | "cvar", _) if !self.compiler.allows_statistics => {
                Err(self
                    .error(here, format!("`{name}` is taken over runs, and this formula has none"))
                    .help("use it in `objective`, `constraints` or `measures`"))
            }
            ("quantile" | "cvar", &[_, p]) if !is_share(p) => Err(self
                .error(here, format!("`{name}` needs a fixed share between 0 and 1"))
                .help(format!("for the highest 5% of runs, write {name}(output, 0.95)"))),
            _ => Ok(()),
        }
    }

    fn arguments(&mut self) -> Parsed<ArgumentList> {
        let mut steps = vec![self.expression()?];
        while self.eat(",") {
            steps.push(self.expression()?);
        }
        Ok(ArgumentList { steps, from_vector: false })
    }

    fn has_one_argument(&self) -> bool {
        let mut depth = 0;
        for lexeme in &self.tokens[self.at..] {
            match &lexeme.token {
                Token::Sign("(") => depth += 1,
                Token::Sign(")") if depth > 0 => depth -= 1,
                Token::Sign(sign @ ("," | ")")) if depth == 0 => return *sign == ")",
                _ => {}
            }
        }
        true
    }

    /// A lone argument that names whole vectors is read once for each element, so that
    /// `sum(wage * agents)` works.
    fn elements(&mut self) -> Parsed<ArgumentList> {
        if !self.has_one_argument() {
            return self.arguments();
        }
        let begin = self.at;
        let outer = self.element.take();
        let mut values = Vec::new();
        let mut size = None;
        while values.len() < size.unwrap_or(1) {
            self.work += self.at - begin;
            if self.work > limits::FORMULA_TOKENS {
                let error = self.error(begin, "the formula is too large");
                return Err(
                    error.help("take an inner sum out of the outer one, or use shorter vectors")
                );
            }
            self.at = begin;
            self.element = Some(Element { index: values.len(), size });
            values.push(self.expression()?);
            size = self.element.and_then(|element| element.size);
        }
        self.element = outer;
        Ok(ArgumentList { steps: values, from_vector: size.is_some() })
    }
}

impl Compiler {
    fn apply(&mut self, name: &str, arguments: &[usize]) -> Option<usize> {
        Some(match (name, arguments) {
            ("sum" | "min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let op = match name {
                    "sum" => Binary::Add,
                    "min" => Binary::Min,
                    _ => Binary::Max,
                };
                rest.iter().fold(*first, |a, &b| self.binary(op, a, b))
            }
            ("prob", &[condition]) => self.chance(condition)?,
            ("mean", &[a]) => self.emit(Step::Unary(Unary::Mean, a)),
            ("sd", &[a]) => self.emit(Step::Unary(Unary::Sd, a)),
            ("quantile", &[a, p]) => self.binary(Binary::Quantile, a, p),
            ("cvar", &[a, p]) => self.binary(Binary::Cvar, a, p),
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
                let zero = self.constant(0.0);
                let one = self.constant(1.0);
                let complement = self.binary(Binary::Subtract, one, p);
                let margin = self.binary(Binary::Min, p, complement);
                let margin = self.emit(Step::Unary(Unary::NonNegative, margin));
                let guard = self.binary(Binary::Multiply, margin, zero);
                let p = self.binary(Binary::Add, p, guard);
                let u = self.draw(Draw::Uniform);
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
