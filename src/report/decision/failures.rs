//! How many calls failed, and where they lie.

use super::{AMISS, ANSWER_STYLE, Decision, axis_of, dots};
use crate::analysis::{Divide, FailureSplit, TriedPoint, failure_splits};
use crate::calls::FailedCalls;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::report::{Table, tables};
use crate::wording::number::grouped;
use crate::wording::phrase::{clipped, counted};

/// Up to this many points with failures are named.
const NAMED_POINTS: usize = 3;

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    let tally = &decision.results.tallies[0];
    if tally.failures == 0 {
        return Vec::new();
    }
    let splits = failure_splits(decision.space, &decision.tried);
    let headline =
        format!("{} of {} failed.", grouped(tally.failures as f64), counted(tally.rows, "call"));
    let failing: Vec<_> = decision.tried.points.iter().filter(|point| point.failures > 0).collect();
    let at_point = |point: &&TriedPoint<'_>| {
        let name = clipped(&decision.space.name_of(point.x), 200);
        format!(
            "{name}, with {} of its {}",
            grouped(point.failures as f64),
            counted(point.calls, "call")
        )
    };
    let place = match splits.first().filter(|split| split.is_clear()) {
        Some(split) => in_words(split),
        None if failing.len() <= NAMED_POINTS => {
            format!("They lie at {}.", failing.iter().map(at_point).collect::<Vec<_>>().join("; "))
        }
        None => "No single variable sets them apart from the others.".into(),
    };
    vec![
        Block::finding(headline, place),
        Block::figures(map(decision, &splits)),
        Block::Table(Table {
            title: "Failed calls".into(),
            ..tables::failures(decision.results, 0)
        }),
    ]
}

fn in_words(split: &FailureSplit<'_>) -> String {
    let (relation, held) = match split.divide {
        Divide::AtLeast(held) => ("is at least", held),
        Divide::AtMost(held) => ("is at most", held),
        Divide::Equal(held) => ("is", held),
    };
    let value = clipped(&split.variable.short_text(&[held]), 200);
    let share = |FailedCalls { failures, calls }| {
        format!("{} of {}", grouped(failures as f64), grouped(calls as f64))
    };
    format!(
        "They gather where {} {relation} {value}: {} calls failed there, and {} elsewhere.",
        split.variable.name,
        share(split.inside),
        share(split.outside)
    )
}

/// Over the two numbers that tell most, or over one and the course of the search.
fn map(decision: &Decision<'_>, splits: &[FailureSplit<'_>]) -> Option<Figure> {
    let mut numeric = splits.iter().filter(|split| split.variable.domain.is_numeric());
    let across = numeric.next()?;
    let up = numeric.next();
    let number = |split: &FailureSplit<'_>, x: &[f64]| split.variable.domain.number(x[split.slot]);
    let place = |point: &TriedPoint<'_>| {
        Point::at(number(across, point.x), up.map_or(point.first as f64, |up| number(up, point.x)))
    };
    let those = |test: fn(&&TriedPoint<'_>) -> bool| {
        decision.tried.points.iter().filter(test).map(place).collect()
    };
    let mut series = vec![
        dots("No failure", 0, those(|point| point.failures == 0 && !point.is_infeasible)),
        dots("A call failed", AMISS, those(|point| point.failures > 0)),
    ];
    let answer = decision
        .tried
        .points
        .iter()
        .find(|point| decision.answer.is_some_and(|answer| answer.x == point.x));
    series.extend(answer.map(|point| Series::mark("Answer", ANSWER_STYLE, place(point))));
    let y =
        up.map_or_else(|| Axis::integers("First tried at observation"), |up| axis_of(up.variable));
    Figure::of(
        "failures",
        "Each mark is a point that was tried.",
        Chart::new("Where calls failed", axis_of(across.variable), y, series).svg(),
    )
}
