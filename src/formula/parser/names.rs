//! What a name gives: a number, a comparison of texts, or an element of a vector.

use super::{Binary, Element, Parsed, Parser, Step, Token};
use crate::diagnostics::suggest;
use crate::formula::Symbol;

/// The most names or texts that an error offers in place of an unknown one.
const MOST_OFFERED: usize = 60;

impl<'a> Parser<'a> {
    pub(super) fn name(&mut self, name: &str) -> Parsed {
        let here = self.at - 1;
        self.compiler.used.insert(name.to_owned());
        match (self.compiler.symbols.get(name).cloned(), name) {
            (Some(symbol), _) => self.symbol(name, &symbol, here),
            (None, "pi") => Ok(self.compiler.constant(std::f64::consts::PI)),
            (None, "e") => Ok(self.compiler.constant(std::f64::consts::E)),
            (None, _) => {
                let names = self.compiler.symbols.keys().map(String::as_str);
                let known: Vec<&str> = names.take(MOST_OFFERED).chain(["pi", "e"]).collect();
                Err(self.error(here, format!("unknown name `{name}`")).help(suggest(name, &known)))
            }
        }
    }

    /// `here` is the token of its name.
    fn symbol(&mut self, name: &str, symbol: &Symbol, here: usize) -> Parsed {
        let compiler = &mut *self.compiler;
        match *symbol {
            Symbol::Step(step) => Ok(step),
            Symbol::Iteration => Ok(compiler.emit(Step::Iteration)),
            Symbol::Input(slot) => Ok(compiler.emit(Step::Input(slot))),
            Symbol::Constant(value) => Ok(compiler.constant(value)),
            Symbol::Numbers(slot, ref numbers) => Ok(compiler.look_up(slot, numbers)),
            Symbol::Stepped { slot, first, step, divisor } => {
                let [first, step, divisor] = [first, step, divisor].map(|c| compiler.constant(c));
                let count = compiler.emit(Step::Input(slot));
                let rise = compiler.binary(Binary::Multiply, count, step);
                let units = compiler.binary(Binary::Add, first, rise);
                Ok(compiler.binary(Binary::Divide, units, divisor))
            }
            Symbol::Text(ref value) => {
                let (op, text) = self.text_comparison(name, value, here)?;
                let [equal, one] =
                    [f64::from(text == value), 1.0].map(|c| self.compiler.constant(c));
                Ok(self.compiler.compare_exactly(op, equal, one))
            }
            Symbol::Texts(slot, ref texts) => {
                let (op, text) = self.text_comparison(name, &texts[0], here)?;
                let Some(position) = texts.iter().position(|known| known == text) else {
                    let mut seen = std::collections::HashSet::new();
                    let distinct =
                        texts.iter().map(String::as_str).filter(|known| seen.insert(*known));
                    let known: Vec<&str> = distinct.take(MOST_OFFERED).collect();
                    let error = self.error(self.at - 1, format!("`{name}` is never '{text}'"));
                    return Err(error.help(suggest(text, &known)));
                };
                if texts[position + 1..].iter().any(|known| known == text) {
                    let flags: Vec<f64> =
                        texts.iter().map(|known| f64::from(known == text)).collect();
                    let flag = self.compiler.look_up(slot, &flags);
                    let one = self.compiler.constant(1.0);
                    return Ok(self.compiler.compare_exactly(op, flag, one));
                }
                let input = self.compiler.emit(Step::Input(slot));
                let position = self.compiler.constant(position as f64);
                Ok(self.compiler.compare_exactly(op, input, position))
            }
            Symbol::Vector(ref elements) => {
                let index = self.index(name, elements.len(), here)?;
                self.symbol(name, &elements[index], here)
            }
        }
    }

    /// The element of a vector that is meant, from 0: `name[i]`, or the one that a `sum` is at.
    fn index(&mut self, name: &str, size: usize, here: usize) -> Parsed {
        let misuse = self
            .error(here, format!("`{name}` holds {size} values, so it needs a fixed position"))
            .help(format!("write {name}[1] to {name}[{size}], or sum({name})"));
        if self.eat("[") {
            let index = self.expression()?;
            self.expect("]")?;
            return match self.compiler.constant_at(index) {
                Some(i) if i.fract() == 0.0 && (1.0..=size as f64).contains(&i) => {
                    Ok(i as usize - 1)
                }
                _ => Err(misuse),
            };
        }
        let Some(Element { index, size: others }) = &mut self.element else { return Err(misuse) };
        match *others.get_or_insert(size) {
            others if others == size => Ok(*index),
            others => Err(self
                .error(
                    here,
                    format!("`{name}` holds {size} values, and a vector beside it {others}"),
                )
                .help("combine only vectors of one size")),
        }
    }

    /// Reads the `== 'text'` or `!= 'text'` that must follow a name whose values are texts.
    fn text_comparison(
        &mut self,
        name: &str,
        example: &str,
        here: usize,
    ) -> Parsed<(Binary, &'a str)> {
        let next = self.tokens.get(self.at + 1).map(|next| next.token);
        let op = Self::comparison(self.peek());
        let (Some(op @ (Binary::Equal | Binary::NotEqual)), Some(Token::Text(text))) = (op, next)
        else {
            return Err(self
                .error(here, format!("`{name}` is a choice of texts, not a number"))
                .help(format!("compare it, as in if({name} == '{example}', 1, 0)")));
        };
        let arithmetic = |token: usize| {
            matches!(self.tokens[token].token, Token::Sign("+" | "-" | "*" | "/" | "^"))
        };
        if arithmetic(self.at + 2) || (here >= 1 && arithmetic(here - 1)) {
            return Err(self.error(self.at, "put this comparison in parentheses"));
        }
        self.at += 2;
        Ok((op, text))
    }
}
