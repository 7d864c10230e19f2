//! The opening section of the report of `run`.

use super::goal;
use super::section::{Block, Section};
use crate::results::{AnswerInWords, Results};

/// The best front of each problem that has one follows it.
pub fn sections(results: &Results) -> Vec<Section> {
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
            None if results.front(at).is_some() => blocks.push(Block::Text(
                "A replication's value is the hypervolume of its front: what its points dominate within the limits, by their held-out estimates. More is better.".into(),
            )),
            None => blocks
                .push(Block::Text("No best solution is named until the run is complete.".into())),
        }
        blocks.extend(results.comparison_in_words(at).into_iter().map(Block::Text));
    }
    let problems = &results.design().problems;
    let best_front = |at: usize| {
        let prefix = if problems.len() > 1 { format!("{}-", at + 1) } else { String::new() };
        let title = format!("{}: the best front", problems[at].label);
        Some(Section { prefix, ..Section::new(&title, super::front::blocks(results.front(at)?)) })
    };
    [Section::new("Findings", blocks)]
        .into_iter()
        .chain((0..problems.len()).filter_map(best_front))
        .collect()
}
