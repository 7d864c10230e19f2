//! The objective against each constrained quantity, over the points that were tried.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision, dots};
use crate::analysis::TriedPoint;
use crate::claims::Assessment;
use crate::goal::Bounded;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::results::Answer;
use crate::wording::number::short;
use crate::wording::phrase::{clipped, counted};

const MOST_TRADE_OFF_PANELS: usize = 12;
/// A chart reaches this many times as far from the limit as what matters in it.
const FRAME: f64 = 2.0;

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

/// How far from a constraint's limit its chart goes: past the `marked` solutions, and the nearer half of the
/// points. It has all points if that does not squeeze those.
fn reach<'a>(
    decision: &Decision<'_>,
    at: usize,
    marked: impl Iterator<Item = &'a Assessment>,
) -> f64 {
    let mut distances: Vec<f64> =
        decision.tried.observed().map(|point| point.responses[1 + at].mean.abs()).collect();
    let furthest = distances.iter().copied().fold(0.0, f64::max);
    let usual = if distances.is_empty() { 0.0 } else { crate::stats::median(&mut distances) };
    let marks = marked.filter_map(|own| own.constraints.get(at)).map(|own| own.slack.mean.abs());
    let reach = FRAME * marks.fold(usual, f64::max);
    if furthest > FRAME * reach && reach > 0.0 { reach } else { f64::INFINITY }
}

fn cut_off(points: &[Point], limit: f64) -> String {
    let furthest = points
        .iter()
        .map(|point| point.x)
        .max_by(|a, b| (a - limit).abs().total_cmp(&(b - limit).abs()));
    let sentence = |furthest| {
        format!(
            " It leaves out {} far from the limit, the furthest at {}.",
            counted(points.len() as u64, "point"),
            short(furthest)
        )
    };
    furthest.map(sentence).unwrap_or_default()
}

fn figure(decision: &Decision<'_>, at: usize, text: &str) -> Option<Figure> {
    let bounded @ Bounded { name, limit, direction } = &Bounded::by(text);
    let place = |slack: f64, value: f64| Point::at(bounded.at(slack), value);
    let tried = |point: &TriedPoint<'_>| {
        place(point.responses[1 + at].mean, decision.problem.sense.sign() * point.responses[0].mean)
    };
    let baseline = decision.answer.and_then(Answer::baseline);
    let marked = decision
        .answer
        .and_then(Answer::assessment)
        .into_iter()
        .chain(baseline.map(|own| &own.assessment));
    let reach = reach(decision, at, marked);
    let (near, far): (Vec<_>, Vec<_>) =
        decision.tried.observed().map(tried).partition(|point| (point.x - limit).abs() <= reach);
    let mut series = vec![dots("Points tried", 0, near)];
    let mark = |label, style, found: Option<&Assessment>| {
        let Assessment { constraints, value, .. } = found?;
        Some(Series::mark(label, style, place(constraints.get(at)?.slack.mean, value.mean)))
    };
    series.extend(mark("Baseline", BASELINE_STYLE, baseline.map(|found| &found.assessment)));
    series.extend(mark("Answer", ANSWER_STYLE, decision.answer.and_then(Answer::assessment)));
    let chart = Chart::new(
        &clipped(text, 300),
        Axis::fitted(&decision.heading_of(name)).linear(),
        decision.objective_axis(),
        series,
    );
    let caption = format!(
        "The constraint holds to the {} of the limit. Each point is the {} of its own observations, often few, so one that seems to beat the answer may be lucky.{}",
        if *direction > 0.0 { "right" } else { "left" },
        if decision.has_figures { "estimate" } else { "mean" },
        cut_off(&far, *limit)
    );
    Figure::of(&format!("constraint-{}", at + 1), &caption, chart.limit(Some(*limit)).svg())
}
