//! Says where a formula of statistics goes wrong, and how to write it.

use std::ops::Range;

use super::lexer::{Token, tokens};
use super::{Compiler, Formula, FormulaError, Misuse, Symbol};
use crate::wording::phrase::clipped;

const STATISTICS: [&str; 5] = ["mean", "sd", "quantile", "cvar", "prob"];
/// So many names are each tried as the one that lacks a `mean`.
const MOST_TRIED: usize = 20;

/// `text`, with `mean` around each of the `spans`.
fn averaged(text: &str, spans: &[Range<usize>]) -> String {
    let mut text = text.to_owned();
    for span in spans.iter().rev() {
        text.insert(span.end, ')');
        text.insert_str(span.start, "mean(");
    }
    text
}

impl Compiler {
    /// The error for the formula or constraint `text`.
    pub fn explain(&mut self, misuse: Misuse, text: &str) -> FormulaError {
        let whole = 0..text.len();
        if misuse == Misuse::Nested {
            return FormulaError::new("a statistic cannot stand inside another", whole)
                .help("combine them side by side, as in \"cvar(cost, 0.9) - mean(cost)\"");
        }
        let mut bare = self.bare_names(text);
        let tried = bare.chunks(1).take(MOST_TRIED);
        if let Some(only) = { tried }.find(|only| self.is_sound(&averaged(text, only))) {
            bare = only.to_vec();
        }
        let cure = Some(averaged(text, &bare)).filter(|cure| self.is_sound(cure));
        let span = bare.first().cloned().unwrap_or(whole);
        let message = format!(
            "`{}` differs from run to run, so beside a statistic it can only be added",
            clipped(&text[span.clone()], 80)
        );
        FormulaError::new(message, span).help(cure.map_or_else(
            || {
                "put what differs between runs inside `mean`, and no statistic inside another"
                    .into()
            },
            |cure| format!("write \"{}\"", clipped(&cure, 400)),
        ))
    }

    fn is_sound(&mut self, text: &str) -> bool {
        let is_sound = |formula: &Formula| formula.combination(0).is_ok();
        match self.compile_slacks(text) {
            Ok(slacks) => slacks.iter().all(|slack| is_sound(&slack.formula)),
            Err(_) => self.compile(text).is_ok_and(|formula| is_sound(&formula)),
        }
    }

    fn is_per_run(&self, symbol: &Symbol) -> bool {
        match symbol {
            Symbol::Vector(elements) => self.is_per_run(&elements[0]),
            &Symbol::Step(step) => {
                let formula = self.formula_of(step);
                formula.depends_on_runs() && !formula.has_statistics()
            }
            _ => false,
        }
    }

    /// Where `text` names a single run's value outside any statistic, with any index after it.
    fn bare_names(&self, text: &str) -> Vec<Range<usize>> {
        let tokens = tokens(text).unwrap_or_default();
        // For each open parenthesis, whether it is that of a statistic.
        let mut open: Vec<bool> = Vec::new();
        let mut found = Vec::new();
        for (at, lexeme) in tokens.iter().enumerate() {
            let next = tokens.get(at + 1).map(|next| next.token);
            match lexeme.token {
                Token::Sign("(") => open.push(at > 0
                    && matches!(tokens[at - 1].token, Token::Name(name) if STATISTICS.contains(&name))),
                Token::Sign(")") => drop(open.pop()),
                Token::Name(_) if open.contains(&true) || next == Some(Token::Sign("(")) => {}
                Token::Name(name) if self.symbols.get(name).is_some_and(|s| self.is_per_run(s)) => {
                    let closing = tokens[at..].iter().find(|each| each.token == Token::Sign("]"));
                    let last = closing.filter(|_| next == Some(Token::Sign("["))).unwrap_or(lexeme);
                    found.push(lexeme.span.start..last.span.end);
                }
                _ => {}
            }
        }
        found
    }
}
