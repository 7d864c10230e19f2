//! Splits a formula into tokens.

use std::ops::Range;

use super::FormulaError;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Text(&'a str),
    Sign(&'static str),
    End,
}

/// A token, and where it stands in the formula's text.
pub struct Lexeme<'a> {
    pub token: Token<'a>,
    pub span: Range<usize>,
}

/// Those of two characters come first, so that `<=` is not taken for `<`.
const SIGNS: [&str; 16] =
    ["<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/", "^", "(", ")", "[", "]", ","];

pub fn tokens(text: &str) -> Result<Vec<Lexeme<'_>>, FormulaError> {
    let mut found = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let (token, length) = next(rest)
            .map_err(|(message, length)| FormulaError::new(message, start..start + length))?;
        found.push(Lexeme { token, span: start..start + length });
        rest = rest[length..].trim_start();
    }
    found.push(Lexeme { token: Token::End, span: text.len()..text.len() });
    Ok(found)
}

/// The names in a formula that are no functions, constants or operators. One that is plainly a vector
/// comes with the least size that would do.
pub fn free_names(text: &str) -> Vec<(&str, Option<usize>)> {
    use Token::{Name, Number, Sign};
    let tokens: Vec<Token<'_>> =
        tokens(text).unwrap_or_default().iter().map(|each| each.token).collect();
    let name = |at: usize| match (&tokens[..at], &tokens[at..]) {
        (_, [Name("and" | "or" | "pi" | "e"), ..] | [_, Sign("("), ..]) => None,
        (_, [Name(name), Sign("["), Number(index), ..]) => {
            Some((*name, Some((*index as usize).max(1))))
        }
        ([.., Name("sum" | "min" | "max"), Sign("(")], [Name(name), Sign(")"), ..]) => {
            Some((*name, Some(1)))
        }
        (_, [Name(name), ..]) => Some((*name, None)),
        _ => None,
    };
    (0..tokens.len()).filter_map(name).collect()
}

/// Whether a formula can hold `name` without backticks.
pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// The token at the start of `rest` and its length, or a complaint and the length it concerns.
fn next(rest: &str) -> Result<(Token<'_>, usize), (String, usize)> {
    let first = rest.chars().next().unwrap_or(' ');
    let run = |from: usize, belongs: fn(char) -> bool| {
        rest[from..].find(|c| !belongs(c)).map_or(rest.len(), |length| from + length)
    };
    if first.is_ascii_digit() || first == '.' {
        let mut end = run(0, |c| c.is_ascii_digit() || c == '.');
        if rest[end..].starts_with(['e', 'E']) {
            let digits = end + 1 + usize::from(rest[end + 1..].starts_with(['+', '-']));
            if rest[digits..].starts_with(|c: char| c.is_ascii_digit()) {
                end = run(digits, |c| c.is_ascii_digit());
            }
        }
        return match rest[..end].parse::<f64>() {
            Ok(value) if value.is_finite() => Ok((Token::Number(value), end)),
            _ => Err((format!("`{}` is not a finite number", &rest[..end]), end)),
        };
    }
    if first.is_alphabetic() || first == '_' {
        let end = run(0, |c| c.is_alphanumeric() || c == '_');
        return Ok((Token::Name(&rest[..end]), end));
    }
    if first == '`' {
        let length = rest[1..].find('`').ok_or(("this backtick is never closed".to_owned(), 1))?;
        return Ok((Token::Name(&rest[1..=length]), length + 2));
    }
    if first == '"' || first == '\'' {
        let length = rest[1..].find(first).ok_or(("this quote is never closed".to_owned(), 1))?;
        return Ok((Token::Text(&rest[1..=length]), length + 2));
    }
    if rest.starts_with("**") {
        return Err(("write `^` for a power, not `**`".into(), 2));
    }
    if let Some(sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
        return Ok((Token::Sign(sign), sign.len()));
    }
    let typeset = [('−', "-"), ('–', "-"), ('×', "*"), ('·', "*"), ('≤', "<="), ('≥', ">=")];
    match typeset.iter().find(|(glyph, _)| *glyph == first) {
        Some((_, sign)) => Ok((Token::Sign(sign), first.len_utf8())),
        None if first == '=' => Err(("write `==` to compare, not `=`".into(), 1)),
        None => Err((format!("`{first}` has no meaning in a formula"), first.len_utf8())),
    }
}
