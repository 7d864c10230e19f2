//! What the report of `ask` and `tell` says of the rows so far, and of how to go on.

use super::commands;
use super::section::Block;
use crate::results::Results;

pub fn going_on(results: &Results) -> Vec<Block> {
    let (design, Some(book)) = (results.design(), results.book()) else { return Vec::new() };
    let is_spent = design.budget.is_some_and(|budget| book.calls.len() as u64 >= budget);
    let opening = if is_spent { "The budget is spent. Once `budget` is raised" } else { "Next" };
    let place = if design.source.is_python { "" } else { ", in the spec's folder" };
    let mut blocks = Vec::from_iter(results.rows_in_words().map(Block::Text));
    let mut offer = |text: &str, flag| {
        blocks.extend([Block::Text(text.into()), Block::Command(commands::ask(results, flag))]);
    };
    offer(&format!("{opening}{place}, this asks for more rows:"), None);
    if results.closing.is_some() {
        offer("This asks for fresh runs of the best, to confirm it:", Some("confirm"));
    }
    if book.open().next().is_some() {
        offer("This lists the rows that are still open:", Some("open"));
    }
    blocks
}
