//! The opening section of the report of `run`.

use super::goal;
use super::section::{Block, Section};
use crate::results::{AnswerInWords, Results};

pub fn section(results: &Results) -> Section {
    let mut blocks = Vec::new();
    for (at, problem) in results.design().problems.iter().enumerate() {
        blocks.push(Block::Heading(problem.label.clone()));
        blocks.push(Block::Note(format!("Goal: {}.", goal(results.design(), at))));
        match results.answer_in_words(at) {
            Some(AnswerInWords {
                caveat,
                solution,
                value,
                details,
                origin,
                conclusion,
                unseen,
                ..
            }) => {
                blocks.extend(caveat.map(Block::Caveat));
                blocks.push(Block::Solution {
                    solution,
                    rest: format!(
                        "Its value is {value}. It came from {origin}. {}",
                        conclusion.unwrap_or_default()
                    ),
                });
                blocks.extend((!details.is_empty()).then_some(Block::List(details)));
                blocks.extend(unseen.map(Block::Note));
                blocks.extend(results.why_values_differ(at).map(Block::Text));
            }
            None => blocks
                .push(Block::Text("No best solution is named until the run is complete.".into())),
        }
        blocks.extend(results.comparison_in_words(at).into_iter().map(Block::Text));
    }
    Section::new("Findings", blocks)
}
