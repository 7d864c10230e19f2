//! The objective against each constrained quantity, over the points that were tried.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision, dots};
use crate::analysis::TriedPoint;
use crate::claims::Assessment;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::results::Answer;
use crate::wording::phrase::clipped;

const MOST_TRADE_OFF_PANELS: usize = 12;

/// What a constraint bounds: `limit + direction * slack`.
#[derive(Debug, PartialEq)]
struct Bounded {
    name: String,
    limit: f64,
    direction: f64,
}

impl Bounded {
    /// The side that stands against a plain number, or else the slack itself.
    fn by(constraint: &str) -> Self {
        let is_sign = |c: char| c == '<' || c == '>';
        let number = |text: &str| {
            text.trim_start_matches('=').trim().parse().ok().filter(|value: &f64| value.is_finite())
        };
        let direction = |at: usize| if constraint[at..].starts_with('>') { 1.0 } else { -1.0 };
        let on_the_right = constraint.rfind(is_sign).and_then(|at| {
            Some((&constraint[..at], number(&constraint[at + 1..])?, direction(at)))
        });
        let on_the_left = || {
            constraint.find(is_sign).and_then(|at| {
                Some((&constraint[at + 1..], number(&constraint[..at])?, -direction(at)))
            })
        };
        match on_the_right.or_else(on_the_left) {
            Some((name, limit, direction)) => {
                Self { name: name.trim_start_matches('=').trim().into(), limit, direction }
            }
            None => Self { name: "Slack".into(), limit: 0.0, direction: 1.0 },
        }
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constraint_bounds_the_side_that_is_no_number() {
        for (text, name, limit, direction) in [
            ("service >= 0.8", "service", 0.8, 1.0),
            ("prob(wait > 20)<=5e-2", "prob(wait > 20)", 0.05, -1.0),
            ("-9 <= wait", "wait", -9.0, 1.0),
            ("0.1 > prob(wait > 20)", "prob(wait > 20)", 0.1, -1.0),
            ("cost <= 5 * served", "Slack", 0.0, 1.0),
        ] {
            assert_eq!(Bounded::by(text), Bounded { name: name.into(), limit, direction });
        }
    }
}
