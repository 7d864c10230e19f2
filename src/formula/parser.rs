//! A Pratt parser that emits steps as it reads.

use std::ops::Range;

use super::compiler::Compiler;
use super::lexer::{Lexeme, Token, tokens};
use super::step::{Binary, Step, Unary};
use crate::diagnostics::{Error, Place, limits};

mod functions;
mod names;

/// What is wrong with a formula, and where in its text.
#[derive(Debug, Clone)]
pub struct FormulaError {
    pub message: String,
    pub span: Range<usize>,
    pub help: Option<String>,
}

impl FormulaError {
    pub(super) fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, help: None }
    }

    /// The error for the formula `text`, which is the value of `key` at `place`.
    pub fn locate(self, key: &str, text: &str, place: &Place) -> Error {
        let error = place.within(text, self.span).error(format!("in `{key}`: {}", self.message));
        self.help.into_iter().fold(error, Error::help)
    }

    pub(super) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

pub(super) type Parsed<T = usize> = Result<T, FormulaError>;

/// A formula whose steps are in the compiler.
pub(super) struct ParsedFormula {
    /// The step that holds its value.
    pub result: usize,
    /// Whether it compares anything, anywhere.
    pub compares: bool,
    /// Its outermost comparisons, if it says that they all hold and nothing more.
    pub comparisons: Option<Vec<ParsedComparison>>,
}

pub(super) struct ParsedComparison {
    pub op: Binary,
    /// The steps of its sides, the lesser first.
    pub sides: [usize; 2],
    /// Where they stand in the text.
    pub spans: [Range<usize>; 2],
}

pub(super) fn parse(compiler: &mut Compiler, text: &str) -> Parsed<ParsedFormula> {
    let tokens = tokens(text)?;
    let compares = tokens.iter().any(|lexeme| Parser::comparison(lexeme.token).is_some());
    let mut parser = Parser {
        compiler,
        tokens,
        at: 0,
        depth: 0,
        element: None,
        work: 0,
        comparisons: Some(Vec::new()),
    };
    let result = parser.expression()?;
    match parser.peek() {
        Token::End => Ok(ParsedFormula { result, compares, comparisons: parser.comparisons }),
        _ => Err(parser.unexpected("an operator")),
    }
}

struct Parser<'a> {
    compiler: &'a mut Compiler,
    tokens: Vec<Lexeme<'a>>,
    at: usize,
    depth: usize,
    /// Inside `sum` and its like, the element that a whole vector's name stands for.
    element: Option<Element>,
    /// The tokens that such functions have read again.
    work: usize,
    comparisons: Option<Vec<ParsedComparison>>,
}

#[derive(Clone, Copy, Default)]
struct Element {
    index: usize,
    /// The size of the vectors met so far.
    size: Option<usize>,
}

/// Binding powers. A sign binds less tightly than `^`, so that `-2^2` is -4.
const SUM: u8 = 1;
const PRODUCT: u8 = 2;
const POWER: u8 = 3;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.at].token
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
        FormulaError::new(message, self.tokens[token].span.clone())
    }

    fn unexpected(&self, wanted: &str) -> FormulaError {
        let after_value = self.at > 0
            && matches!(
                self.tokens[self.at - 1].token,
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

    /// None for a token that is no comparison sign.
    fn comparison(token: Token<'_>) -> Option<Binary> {
        match token {
            Token::Sign("<" | ">") => Some(Binary::Less),
            Token::Sign("<=" | ">=") => Some(Binary::LessOrEqual),
            Token::Sign("==") => Some(Binary::Equal),
            Token::Sign("!=") => Some(Binary::NotEqual),
            _ => None,
        }
    }

    /// `and` binds more tightly than `or`. Both are names wherever a value may stand.
    fn expression(&mut self) -> Parsed {
        self.joined("or", Binary::Max, |parser| parser.joined("and", Binary::Min, Self::chain))
    }

    fn joined(&mut self, word: &str, op: Binary, part: fn(&mut Self) -> Parsed) -> Parsed {
        let mut whole = part(self)?;
        while self.peek() == Token::Name(word) {
            self.at += 1;
            if op == Binary::Max && self.depth == 0 {
                self.comparisons = None;
            }
            let next = part(self)?;
            whole = self.compiler.join(op, whole, next);
        }
        Ok(whole)
    }

    /// Comparisons chain as in mathematics: `0 <= x <= 1` holds when both do.
    fn chain(&mut self) -> Parsed {
        let mut begin = self.tokens[self.at].span.start;
        let mut left = self.arithmetic(SUM)?;
        let mut all = None;
        while let Some(op) = Self::comparison(self.peek()) {
            // `a > b` is `b < a`.
            let swap = matches!(self.peek(), Token::Sign(">" | ">="));
            let of_left = begin..self.tokens[self.at - 1].span.end;
            self.at += 1;
            begin = self.tokens[self.at].span.start;
            let right = self.arithmetic(SUM)?;
            let (a, b) = if swap { (right, left) } else { (left, right) };
            if let (Some(comparisons), 0) = (&mut self.comparisons, self.depth) {
                let of_right = begin..self.tokens[self.at - 1].span.end;
                let spans = if swap { [of_right, of_left] } else { [of_left, of_right] };
                comparisons.push(ParsedComparison { op, sides: [a, b], spans });
            }
            let holds = self.compiler.compare(op, a, b);
            all = Some(all.map_or(holds, |all| self.compiler.join(Binary::Min, all, holds)));
            left = right;
        }
        if all.is_none() && self.depth == 0 {
            self.comparisons = None;
        }
        Ok(all.unwrap_or(left))
    }

    fn arithmetic(&mut self, weakest: u8) -> Parsed {
        self.depth += 1;
        if self.depth > limits::FORMULA_DEPTH || self.compiler.size() > limits::FORMULA_STEPS {
            let depth = limits::FORMULA_DEPTH;
            let steps = limits::FORMULA_STEPS;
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
}
