//! The report of a front: the curve, its points, and what each step along it costs and buys.

mod figures;
mod tables;

pub use self::tables::{points as front_table, steps as steps_table};
use super::commands;
use super::section::{Block, Section};
use crate::results::{ConfirmedFront, Results};

/// What a `run` shows of its best front too.
pub fn blocks(found: ConfirmedFront<'_>) -> Vec<Block> {
    let words = found.in_words();
    let mut blocks = Vec::from_iter(found.caveat().map(Block::Caveat));
    blocks.extend((!words.conclusion.is_empty()).then_some(Block::Text(words.conclusion)));
    if !found.front.points.is_empty() {
        blocks.extend([Block::Figures(figures::of(found)), Block::Table(front_table(found))]);
    }
    blocks.extend(words.unseen.map(Block::Note));
    blocks
}

/// Of `optimize`. The first is the front.
pub fn sections(results: &Results) -> Vec<Section> {
    let goal = Block::Note(format!("Goal: {}.", super::goal(results.design(), 0)));
    let found = results.front(0);
    let waiting = || vec![Block::finding("There is no front yet.", results.why_no_answer())];
    let mut first = vec![goal];
    first.extend(found.map_or_else(waiting, blocks));
    first.extend(found.and_then(steps_table).map(Block::Table));
    let details = found
        .into_iter()
        .flat_map(|found| [tables::against_baseline(found), tables::outputs(found)]);
    vec![
        Section::new("The trade-off", first),
        Section::new("More on each point", details.flatten().map(Block::Table).collect()),
        Section::new("Going on", going_on(results)),
    ]
}

fn going_on(results: &Results) -> Vec<Block> {
    if results.design().is_manual() {
        return super::study::going_on(results);
    }
    let place = commands::place(results);
    let offer = |text: String, command: String| [Block::Text(text), Block::Command(command)];
    let Some(found) = results.front(0).filter(|_| results.is_complete()) else {
        return offer(
            format!("{place}, this goes on from where the search was:"),
            commands::resume(results, None),
        )
        .into();
    };
    let level = commands::choose_level(results, found).map(|(point, command)| {
        offer(format!("One objective can be searched more closely, with the others held to a level. {place}, this does so for the level of point {point}:"), command)
    });
    let raise = results.raise().map(|raise| {
        offer(
            "This searches further, and confirms a new front:".into(),
            commands::resume(results, Some(raise)),
        )
    });
    level.into_iter().chain(raise).flatten().collect()
}
