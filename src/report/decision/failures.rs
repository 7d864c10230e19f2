//! How many calls failed, and where they lie.

use super::{AMISS, ANSWER_STYLE, Decision, axis_of, dots};
use crate::analysis::{Divide, FailureSplit, TriedPoint, failure_splits};
use crate::calls::FailedCalls;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, PlotPoint, PlotSeries};
use crate::report::{ReportTable, tables};
use crate::space::Variable;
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
    let headline = format!(
        "{} of {} failed.",
        grouped(tally.failures as f64),
        counted(tally.observations, "call")
    );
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
        Some(split) => in_words(decision, split),
        None if failing.len() <= NAMED_POINTS => {
            format!("They lie at {}.", failing.iter().map(at_point).collect::<Vec<_>>().join("; "))
        }
        None => "No single variable sets them apart from the others.".into(),
    };
    vec![
        Block::finding(headline, place),
        Block::figures(map(decision, &splits)),
        Block::Table(ReportTable {
            title: "Failed calls".into(),
            ..tables::failures(decision.results, 0)
        }),
    ]
}

fn variable_at<'a>(decision: &Decision<'a>, slot: usize) -> Option<&'a Variable> {
    decision.space.slots().find(|(at, _)| *at == slot).map(|(_, variable)| variable)
}

fn in_words(decision: &Decision<'_>, split: &FailureSplit) -> String {
    let (relation, held) = match split.divide {
        Divide::AtLeast(held) => ("is at least", held),
        Divide::AtMost(held) => ("is at most", held),
        Divide::Equal(held) => ("is", held),
    };
    let place = variable_at(decision, split.slot).map(|variable| {
        format!("{} {relation} {}", variable.name, clipped(&variable.short_text(&[held]), 200))
    });
    let share = |FailedCalls { failures, calls }| {
        format!("{} of {}", grouped(failures as f64), grouped(calls as f64))
    };
    format!(
        "They gather where {}: {} calls failed there, and {} elsewhere.",
        place.unwrap_or_default(),
        share(split.inside),
        share(split.outside)
    )
}

/// Over the two numbers that tell most, or over one and the course of the search.
fn map(decision: &Decision<'_>, splits: &[FailureSplit]) -> Option<Figure> {
    let variables =
        splits.iter().filter_map(|split| Some((split.slot, variable_at(decision, split.slot)?)));
    let mut numeric = variables.filter(|(_, variable)| variable.domain.is_numeric());
    let across @ (_, across_variable) = numeric.next()?;
    let up = numeric.next();
    let number = |(slot, variable): (usize, &Variable), x: &[f64]| variable.domain.number(x[slot]);
    let place = |point: &TriedPoint<'_>| {
        PlotPoint::at(
            number(across, point.x),
            up.map_or(point.first as f64, |up| number(up, point.x)),
        )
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
    series.extend(answer.map(|point| PlotSeries::mark("Answer", ANSWER_STYLE, place(point))));
    let y = up.map_or_else(|| Axis::integers("First tried at observation"), |(_, up)| axis_of(up));
    Figure::of(
        "failures",
        "Each mark is a point that was tried.",
        Chart::new("Where calls failed", axis_of(across_variable), y, series).svg(),
    )
}
