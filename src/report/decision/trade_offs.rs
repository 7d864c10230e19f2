//! The objective against each constrained quantity, over the points that were tried.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision, dots};
use crate::analysis::TriedPoint;
use crate::claims::Assessment;
use crate::goal::Bounded;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::results::Answer;
use crate::wording::phrase::clipped;

const MOST_TRADE_OFF_PANELS: usize = 12;

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    // One sample's sum of squares holds its noise too, and so does not compare with the answer's.
    let constraints =
        if decision.problem.data().is_some() { &[] } else { decision.problem.output_constraints() };
    let figures: Vec<Figure> = constraints
        .iter()
        .enumerate()
        .take(MOST_TRADE_OFF_PANELS)
        .filter_map(|(at, text)| figure(decision, at, text))
        .collect();
    if figures.is_empty() {
        return Vec::new();
    }
    let note = (constraints.len() > MOST_TRADE_OFF_PANELS)
        .then(|| Block::Note(format!("The first {MOST_TRADE_OFF_PANELS} constraints are drawn.")));
    note.into_iter().chain([Block::Figures(figures)]).collect()
}

fn figure(decision: &Decision<'_>, at: usize, text: &str) -> Option<Figure> {
    let Bounded { name, limit, direction } = Bounded::by(text);
    let place = |slack: f64, value: f64| Point::at(limit + direction * slack, value);
    let tried = |point: &TriedPoint<'_>| {
        place(point.responses[1 + at].mean, decision.problem.sense.sign() * point.responses[0].mean)
    };
    let mut series = vec![dots("Points tried", 0, decision.tried.observed().map(tried).collect())];
    let mark = |label, style, found: Option<&Assessment>| {
        let Assessment { constraints, value, .. } = found?;
        Some(Series::mark(label, style, place(constraints.get(at)?.slack.mean, value.mean)))
    };
    let baseline = decision.answer.and_then(Answer::baseline);
    series.extend(mark("Baseline", BASELINE_STYLE, baseline.map(|found| &found.assessment)));
    series.extend(mark("Answer", ANSWER_STYLE, decision.answer.and_then(Answer::assessment)));
    let chart = Chart::new(
        &clipped(text, 300),
        Axis::fitted(&clipped(&name, 200)).linear(),
        decision.objective_axis(),
        series,
    );
    let caption = format!(
        "The constraint holds to the {} of the limit. Each point is the {} of its own observations, often few, so one that seems to beat the answer may be lucky.",
        if direction > 0.0 { "right" } else { "left" },
        if decision.has_figures { "estimate" } else { "mean" }
    );
    Figure::of(&format!("constraint-{}", at + 1), &caption, chart.limit(Some(limit)).svg())
}
