//! Reads a cell as a number, with a decimal point or a decimal comma, and refuses a file that leaves
//! it open which.

use std::sync::Arc;

use super::Cell;
use crate::diagnostics::{Result, Source};

/// Where a file uses a point or a comma in its numbers.
#[derive(Default)]
pub struct Marks {
    point: MarkUse,
    comma: MarkUse,
}

#[derive(Default)]
struct MarkUse {
    first: Option<MarkedNumber>,
    /// Whether some number shows that this mark does not separate thousands.
    surely_decimal: bool,
}

struct MarkedNumber {
    line: usize,
    text: String,
}

impl Marks {
    pub fn cell(&mut self, text: &str, line: usize) -> Cell {
        const MISSING: &[&str] =
            &["-", "–", "—", "?", "na", "n/a", "#n/a", "null", "none", "tbd", "unknown", "missing"];
        if is_infinity(text) {
            return Cell::Infinite;
        }
        let Ok(value) = text.replace(',', ".").replace('−', "-").parse::<f64>() else {
            return match text {
                "" => Cell::Empty,
                _ if MISSING.contains(&&*text.to_lowercase()) => Cell::Missing,
                _ if text.starts_with('#') && text.ends_with(['!', '?']) => Cell::Missing,
                _ => Cell::Text(text.into()),
            };
        };
        if let Some((whole, part)) = text.split_once([',', '.']) {
            let mark = if text.contains(',') { &mut self.comma } else { &mut self.point };
            let whole = whole.trim_start_matches(['-', '−', '+']);
            let grouped =
                (1..=3).contains(&whole.len()) && !whole.starts_with('0') && part.len() == 3;
            mark.surely_decimal |= !grouped;
            mark.first.get_or_insert_with(|| MarkedNumber { line, text: text.to_owned() });
        }
        if value.is_finite() { Cell::Number(value + 0.0) } else { Cell::Missing }
    }

    pub fn check(&self, source: &Arc<Source>, delimiter: u8) -> Result<()> {
        let unusual = if delimiter == b';' { &self.point } else { &self.comma };
        let error = match [&self.point.first, &self.comma.first, &unusual.first] {
            [Some(point), Some(comma), _] => source.line(comma.line).error(format!(
                "`{}` has a comma, but `{}` in the same file has a point",
                comma.text, point.text
            )),
            [_, _, Some(MarkedNumber { line, text })] if !unusual.surely_decimal => {
                source.line(*line).error(format!(
                    "`{text}` is ambiguous: its mark may separate decimals or thousands"
                ))
            }
            _ => return Ok(()),
        };
        Err(error.help(
            "save the file with commas between cells, decimal points and no thousands separators",
        ))
    }
}

pub fn is_infinity(text: &str) -> bool {
    let text = text.strip_prefix('+').unwrap_or(text);
    ["inf", "infinity", "∞"].iter().any(|word| text.eq_ignore_ascii_case(word))
}
