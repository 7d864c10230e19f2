//! Compiles the text of a formula, a definition, a condition or a constraint on outputs.

use super::parser::{self, FormulaError, Parsed, ParsedComparison, ParsedFormula};
use super::{Binary, Compiler, Formula, Step, Symbol, Unary, is_identifier};

/// The greater side of an inequality less the lesser, which is positive where it holds.
pub struct Slack {
    pub text: String,
    pub formula: Formula,
    /// Whether 0 is not enough.
    pub strict: bool,
    /// The left one first.
    pub sides: [Side; 2],
}

/// One side of an inequality.
pub struct Side {
    pub text: String,
    pub formula: Formula,
    pub is_greater: bool,
}

impl Compiler {
    /// Gives `name` the value of `text`. Its draws are made once, however often the name is used.
    pub fn bind(&mut self, name: &str, text: &str) -> Parsed<()> {
        let step = self.parse(text)?.result;
        self.define(name, Symbol::Step(step));
        Ok(())
    }

    /// As `bind`, with the value rounded if it `is_whole`.
    pub fn bind_draw(&mut self, name: &str, text: &str, is_whole: bool) -> Parsed<Formula> {
        let value = self.parse(text)?.result;
        let step = if is_whole { self.emit(Step::Unary(Unary::Round, value)) } else { value };
        self.define(name, Symbol::Step(step));
        Ok(self.formula_of(step))
    }

    /// Gives `name` the value of `text` over all runs.
    pub fn bind_measure(&mut self, name: &str, text: &str) -> Parsed<Formula> {
        let value = self.parse(text)?.result;
        let step = self.emit(Step::Unary(Unary::Measure, value));
        self.define(name, Symbol::Step(step));
        Ok(self.formula_of(step))
    }

    /// The sum of the squares by which the means of some outputs miss their targets. Each comes with its
    /// name, its target, and a scale that divides the difference.
    pub fn sum_of_squares<'a>(
        &mut self,
        terms: impl Iterator<Item = (&'a str, f64, f64)>,
    ) -> Formula {
        let mut sum = self.constant(0.0);
        for (name, target, scale) in terms {
            let Some(&Symbol::Step(output)) = self.symbols.get(name) else { continue };
            let mean = self.emit(Step::Unary(Unary::Mean, output));
            let [target, scale] = [target, scale].map(|number| self.constant(number));
            let difference = self.binary(Binary::Subtract, mean, target);
            let scaled = self.binary(Binary::Divide, difference, scale);
            let square = self.binary(Binary::Multiply, scaled, scaled);
            sum = self.binary(Binary::Add, sum, square);
        }
        self.formula_of(sum)
    }

    /// One for each inequality of a chain.
    pub fn compile_slacks(&mut self, text: &str) -> Parsed<Vec<Slack>> {
        let is_inequality =
            |c: &ParsedComparison| matches!(c.op, Binary::Less | Binary::LessOrEqual);
        let comparisons = self.parse(text)?.comparisons.filter(|all| all.iter().all(is_inequality));
        let Some(comparisons) = comparisons else {
            let message =
                "a constraint on outputs must be a plain inequality, as it holds for their means";
            return Err(FormulaError::new(message, 0..text.len()).help(
                "write a band as \"9 <= wait <= 11\", and any other condition as \"prob(CONDITION) >= 0.9\"",
            ));
        };
        let slack = |ParsedComparison { op, sides: steps, spans }| {
            let slack = self.binary(Binary::Subtract, steps[1], steps[0]);
            let order = if spans[0].start < spans[1].start { [0, 1] } else { [1, 0] };
            let side = |at: usize| Side {
                text: text[spans[at].clone()].to_owned(),
                formula: self.formula_of(steps[at]),
                is_greater: at == 1,
            };
            Slack {
                text: text[spans[order[0]].start..spans[order[1]].end].to_owned(),
                formula: self.formula_of(slack),
                strict: op == Binary::Less,
                sides: order.map(side),
            }
        };
        Ok(comparisons.into_iter().map(slack).collect())
    }

    pub fn compile(&mut self, text: &str) -> Parsed<Formula> {
        let result = self.parse(text)?.result;
        Ok(self.formula_of(result))
    }

    /// Compiles a formula that must be a comparison. A `forgiving` one takes sides that differ
    /// only by rounding as equal, so that `0.1 * 3 <= 0.3` holds.
    pub fn compile_condition(&mut self, text: &str, forgiving: bool) -> Parsed<Formula> {
        self.forgiving = forgiving;
        let parsed = self.parse(text);
        self.forgiving = false;
        let ParsedFormula { result, compares, .. } = parsed?;
        if !compares {
            let error = FormulaError::new("this is not an inequality", 0..text.len());
            return Err(error.help("compare two sides, as in \"x + y <= 10\""));
        }
        Ok(self.formula_of(result))
    }

    fn parse(&mut self, text: &str) -> Parsed<ParsedFormula> {
        parser::parse(self, text).map_err(|error| {
            let is_bare = |name: &&String| {
                let is_here = |(at, _): (usize, &str)| {
                    (at..at + name.len()).contains(&error.span.start) && !text[..at].ends_with('`')
                };
                !is_identifier(name) && text.match_indices(name.as_str()).any(is_here)
            };
            match self.symbols.keys().find(is_bare) {
                Some(name) => error.help(format!("put an unusual name in backticks: `{name}`")),
                None => error,
            }
        })
    }
}
