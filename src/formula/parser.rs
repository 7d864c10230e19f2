//! A Pratt parser that emits steps as it reads.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::lexer::{Token, tokens};
use super::program::{Binary, Draw, Formula, Step, Unary, select};
use crate::error::{Error, Place, suggest};
use crate::limits;

mod functions;

/// What is wrong with a formula, and where in its text.
#[derive(Debug, Clone)]
pub struct FormulaError {
    pub message: String,
    pub span: Range<usize>,
    pub help: Option<String>,
}

impl FormulaError {
    /// The error for the formula `text`, which is the value of `key` at `place`.
    pub fn locate(self, key: &str, text: &str, place: &Place) -> Error {
        let error = place.within(text, self.span).error(format!("in `{key}`: {}", self.message));
        self.help.into_iter().fold(error, Error::help)
    }

    fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// What a name stands for.
#[derive(Debug, Clone)]
pub enum Symbol {
    Iteration,
    Input(usize),
    /// A choice among numbers. Its input is the position of the chosen one.
    Numbers(usize, Vec<f64>),
    /// A choice among texts, which can only be compared.
    Texts(usize, Vec<String>),
    /// A permutation: its first input and its size.
    Permutation(usize, usize),
    Step(usize),
}

/// The names in scope, and the steps that their definitions share.
#[derive(Debug, Clone, Default)]
pub struct Compiler {
    symbols: BTreeMap<String, Symbol>,
    steps: Vec<Step>,
    known: HashMap<Step, usize>,
    tables: Vec<f64>,
    table_of: HashMap<usize, usize>,
    draws: u32,
    forgiving: bool,
}

type Parsed<T = usize> = Result<T, FormulaError>;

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

    /// Gives `name` the value of `text`. Its draws are made once, however often the name is used.
    pub fn bind(&mut self, name: &str, text: &str) -> Parsed<()> {
        let step = self.parse(text)?.0;
        self.define(name, Symbol::Step(step));
        Ok(())
    }

    pub fn compile(&mut self, text: &str) -> Parsed<Formula> {
        let result = self.parse(text)?.0;
        Ok(Formula::extract(&self.steps, result, self.tables.clone()))
    }

    /// Compiles a formula that must be a comparison. A `forgiving` one takes sides that differ
    /// only by rounding as equal, so that `0.1 * 3 <= 0.3` holds.
    pub fn compile_condition(&mut self, text: &str, forgiving: bool) -> Parsed<Formula> {
        self.forgiving = forgiving;
        let parsed = self.parse(text);
        self.forgiving = false;
        let (result, compares) = parsed?;
        if !compares {
            let message = "this is not an inequality".to_owned();
            let error = FormulaError { message, span: 0..text.len(), help: None };
            return Err(error.help("compare two sides, as in \"x + y <= 10\""));
        }
        Ok(Formula::extract(&self.steps, result, self.tables.clone()))
    }

    /// The step that holds the value of `text`, and whether `text` compares anything.
    fn parse(&mut self, text: &str) -> Parsed<(usize, bool)> {
        let tokens = tokens(text)?;
        let compares = tokens.iter().any(|(token, _)| Parser::comparison(*token).is_some());
        let mut parser = Parser { compiler: self, tokens, at: 0, depth: 0 };
        let result = parser.expression()?;
        match parser.peek() {
            Token::End => Ok((result, compares)),
            _ => Err(parser.unexpected("an operator")),
        }
    }

    fn constant_at(&self, step: usize) -> Option<f64> {
        match self.steps[step] {
            Step::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn constant(&mut self, value: f64) -> usize {
        self.emit(Step::Constant(value.to_bits()))
    }

    /// Adds a step, unless it folds to a constant or is there already.
    fn emit(&mut self, step: Step) -> usize {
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

    fn binary(&mut self, op: Binary, a: usize, b: usize) -> usize {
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

    fn compare(&mut self, op: Binary, mut a: usize, b: usize) -> usize {
        if self.forgiving {
            let gap = self.binary(Binary::Subtract, a, b);
            let [gap, size] = [gap, b].map(|step| self.emit(Step::Unary(Unary::Abs, step)));
            let [rounding, most] = [crate::stats::ROUNDING, 0.25].map(|value| self.constant(value));
            let slack = self.binary(Binary::Multiply, size, rounding);
            let slack = self.binary(Binary::Min, slack, most);
            let equal = self.binary(Binary::LessOrEqual, gap, slack);
            a = self.emit(Step::If(equal, b, a));
        }
        self.binary(op, a, b)
    }

    fn draw(&mut self, draw: Draw) -> usize {
        self.draws += 1;
        self.emit(Step::Draw(draw, self.draws - 1))
    }
}

struct Parser<'a> {
    compiler: &'a mut Compiler,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    at: usize,
    depth: usize,
}

/// Binding powers. A sign binds less tightly than `^`, so that `-2^2` is -4.
const SUM: u8 = 1;
const PRODUCT: u8 = 2;
const POWER: u8 = 3;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.at].0
    }

    fn eat(&mut self, sign: &'static str) -> bool {
        let found = self.peek() == Token::Sign(sign);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, sign: &'static str) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    fn error(&self, token: usize, message: impl Into<String>) -> FormulaError {
        FormulaError { message: message.into(), span: self.tokens[token].1.clone(), help: None }
    }

    fn unexpected(&self, wanted: &str) -> FormulaError {
        let after_value = self.at > 0
            && matches!(
                self.tokens[self.at - 1].0,
                Token::Number(_) | Token::Name(_) | Token::Sign(")")
            );
        match self.peek() {
            Token::End => self.error(self.at, format!("the formula ends where {wanted} is needed")),
            Token::Number(_) | Token::Name(_) | Token::Sign("(") if after_value => self
                .error(self.at, "an operator is missing")
                .help("write `*` to multiply, as in `2*k`"),
            _ => self.error(self.at, format!("expected {wanted} here")),
        }
    }

    /// The operator of a comparison sign, and whether its operands change places.
    fn comparison(token: Token<'_>) -> Option<(Binary, bool)> {
        match token {
            Token::Sign("<") => Some((Binary::Less, false)),
            Token::Sign("<=") => Some((Binary::LessOrEqual, false)),
            Token::Sign(">") => Some((Binary::Less, true)),
            Token::Sign(">=") => Some((Binary::LessOrEqual, true)),
            Token::Sign("==") => Some((Binary::Equal, false)),
            Token::Sign("!=") => Some((Binary::NotEqual, false)),
            _ => None,
        }
    }

    /// Comparisons chain as in mathematics: `0 <= x <= 1` holds when both do.
    fn expression(&mut self) -> Parsed {
        let mut left = self.arithmetic(SUM)?;
        let mut all = None;
        while let Some((op, swap)) = Self::comparison(self.peek()) {
            self.at += 1;
            let right = self.arithmetic(SUM)?;
            let (a, b) = if swap { (right, left) } else { (left, right) };
            let holds = self.compiler.compare(op, a, b);
            all = Some(all.map_or(holds, |all| self.compiler.binary(Binary::Min, all, holds)));
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn arithmetic(&mut self, weakest: u8) -> Parsed {
        self.depth += 1;
        if self.depth > limits::FORMULA_DEPTH || self.compiler.steps.len() > limits::FORMULA_STEPS {
            let (depth, steps) = (limits::FORMULA_DEPTH, limits::FORMULA_STEPS);
            return Err(self
                .error(self.at, "the formula is too large")
                .help(format!("the limit is {depth} levels of nesting and {steps} operations")));
        }
        let mut left = self.operand()?;
        loop {
            let (op, power, right_power) = match self.peek() {
                Token::Sign("+") => (Binary::Add, SUM, PRODUCT),
                Token::Sign("-") => (Binary::Subtract, SUM, PRODUCT),
                Token::Sign("*") => (Binary::Multiply, PRODUCT, POWER),
                Token::Sign("/") => (Binary::Divide, PRODUCT, POWER),
                Token::Sign("^") => (Binary::Power, POWER, POWER),
                _ => break,
            };
            if power < weakest {
                break;
            }
            self.at += 1;
            let right = self.arithmetic(right_power)?;
            left = self.compiler.binary(op, left, right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed {
        let token = self.peek();
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Sign("-" | "+" | "(")) {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.at += 1;
        match token {
            Token::Number(value) => Ok(self.compiler.constant(value)),
            Token::Name(name) if self.peek() == Token::Sign("(") => self.call(name),
            Token::Name(name) => self.name(name),
            Token::Sign("-") => {
                let value = self.arithmetic(POWER)?;
                Ok(self.compiler.emit(Step::Unary(Unary::Negate, value)))
            }
            Token::Sign("+") => self.arithmetic(POWER),
            _ => {
                let value = self.expression()?;
                self.expect(")").map(|()| value)
            }
        }
    }

    fn name(&mut self, name: &str) -> Parsed {
        let here = self.at - 1;
        match (self.compiler.symbols.get(name).cloned(), name) {
            (Some(Symbol::Step(step)), _) => Ok(step),
            (Some(Symbol::Iteration), _) => Ok(self.compiler.emit(Step::Iteration)),
            (Some(Symbol::Input(slot)), _) => Ok(self.compiler.emit(Step::Input(slot))),
            (Some(Symbol::Numbers(slot, numbers)), _) => {
                let Compiler { tables, table_of, .. } = &mut *self.compiler;
                let table = *table_of.entry(slot).or_insert_with(|| {
                    tables.extend(&numbers);
                    tables.len() - numbers.len()
                });
                Ok(self.compiler.emit(Step::Lookup(slot, table)))
            }
            (Some(Symbol::Texts(slot, texts)), _) => self.text_comparison(name, slot, &texts),
            (Some(Symbol::Permutation(first, size)), _) => self.element(name, first, size),
            (None, "pi") => Ok(self.compiler.constant(std::f64::consts::PI)),
            (None, "e") => Ok(self.compiler.constant(std::f64::consts::E)),
            (None, _) => {
                let names = self.compiler.symbols.keys().map(String::as_str);
                let known: Vec<&str> = names.take(60).chain(["pi", "e"]).collect();
                Err(self.error(here, format!("unknown name `{name}`")).help(suggest(name, &known)))
            }
        }
    }

    /// `name == "text"` or `name != "text"`.
    fn text_comparison(&mut self, name: &str, slot: usize, texts: &[String]) -> Parsed {
        let next = self.tokens.get(self.at + 1).map(|token| token.0);
        let (Some((op @ (Binary::Equal | Binary::NotEqual), _)), Some(Token::Text(text))) =
            (Self::comparison(self.peek()), next)
        else {
            return Err(self
                .error(self.at - 1, format!("`{name}` is a choice of texts, not a number"))
                .help(format!("compare it, as in if({name} == '{}', 1, 0)", texts[0])));
        };
        let Some(position) = texts.iter().position(|known| known == text) else {
            let known: Vec<&str> = texts.iter().map(String::as_str).collect();
            let error = self.error(self.at + 1, format!("`{name}` is never '{text}'"));
            return Err(error.help(suggest(text, &known)));
        };
        let arithmetic =
            |token: usize| matches!(self.tokens[token].0, Token::Sign("+" | "-" | "*" | "/" | "^"));
        if arithmetic(self.at + 2) || (self.at >= 2 && arithmetic(self.at - 2)) {
            return Err(self.error(self.at, "put this comparison in parentheses"));
        }
        self.at += 2;
        let (input, position) =
            (self.compiler.emit(Step::Input(slot)), self.compiler.constant(position as f64));
        Ok(self.compiler.binary(op, input, position))
    }

    /// `name[i]`, with `i` a constant from 1.
    fn element(&mut self, name: &str, first: usize, size: usize) -> Parsed {
        let misuse = self
            .error(self.at - 1, format!("`{name}` is a permutation, so it needs a fixed position"))
            .help(format!("write {name}[1] to {name}[{size}]"));
        if !self.eat("[") {
            return Err(misuse);
        }
        let index = self.expression()?;
        self.expect("]")?;
        match self.compiler.constant_at(index) {
            Some(i) if i.fract() == 0.0 && (1.0..=size as f64).contains(&i) => {
                Ok(self.compiler.emit(Step::Input(first + i as usize - 1)))
            }
            _ => Err(misuse),
        }
    }
}
