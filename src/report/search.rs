//! The figures and tables of one search, drawn from its observations.

use super::Table;
use super::figures::{Figure, value_axis};
use super::svg::{Axis, Chart, Point, Series};
use crate::calls::Role;
use crate::number::{self, counted};
use crate::results::{Listed, Results, slug};
use crate::space::Domain;

/// The most observations in a scatter plot.
const DOTS: u64 = 1_500;
/// The most variables that get a panel.
const PANELS: usize = 12;
const FAILURES: usize = 20;

/// The figures, and remarks on them.
pub fn figures(results: &Results) -> (Vec<Figure>, Vec<String>) {
    let (problem, space) = (&results.design().problems[0], &results.spaces[0]);
    let stride = results.tallies[0].observations.div_ceil(DOTS).max(1);
    let mut shown = Vec::new();
    results.observations.each(0, |listed| {
        let value = listed.outcome.reading().value().filter(|_| listed.outcome.failure().is_none());
        shown.extend(
            value.filter(|_| (listed.number - 1) % stride == 0).map(|value| (listed, value)),
        );
    });
    let is_answer = |x: &&Vec<f64>| results.answer(0).is_some_and(|answer| answer.x == **x);
    let baseline = problem.baseline.as_ref().filter(|x| !is_answer(x));
    let series_of = |listed: &Listed<'_>| match listed.role {
        Role::Search => "Search",
        Role::Judging if baseline.is_some_and(|x| x == listed.x) => "Baseline",
        Role::Judging => "Confirmation",
    };
    let chart = |title: &str, axis: Axis, place: &dyn Fn(&Listed<'_>) -> f64| {
        let dots = |(style, label)| {
            let ours = shown.iter().filter(|(listed, _)| series_of(listed) == label);
            Series::dots(
                label,
                style,
                ours.map(|(listed, value)| Point::at(place(listed), *value)).collect(),
            )
        };
        let labels = ["Search", "Confirmation"].into_iter().chain(baseline.map(|_| "Baseline"));
        let series = labels.enumerate().map(dots).collect();
        let answer = results.answer(0).map(|answer| answer.value.mean);
        Chart::new(title, axis, value_axis(problem), series).level("answer", answer).svg()
    };
    let in_order = chart("The search", Axis::fitted("Observation").whole().linear(), &|listed| {
        listed.number as f64
    });
    let caption = "Each mark is one observation, noise included, in the order asked.";
    let mut figures: Vec<Figure> = Figure::of("search", caption, in_order).into_iter().collect();
    let numeric = || space.slots().filter(|(_, variable)| variable.domain.is_numeric());
    for (at, variable) in numeric().take(PANELS) {
        let (name, axis) = (&variable.name, Axis::fitted(&variable.name));
        let axis = match variable.domain {
            _ if variable.domain.is_log() => axis,
            Domain::Integer { .. } => axis.whole().linear(),
            _ => axis.linear(),
        };
        let svg = chart(&format!("Observations against {name}"), axis, &|listed| {
            variable.domain.number(listed.x[at])
        });
        let caption =
            format!("The variable is {}. Any others differ from mark to mark.", variable.allowed());
        figures.extend(Figure::of(&format!("tried-{}-{}", at + 1, slug(name)), &caption, svg));
    }
    let notes = [
        (!results.observations.exist())
            .then(|| "This search is too large for its observations to be kept.".to_owned()),
        (stride > 1).then(|| {
            format!("Figures show one observation in {stride}; observations.csv has all.")
        }),
        (!problem.output_constraints().is_empty())
            .then(|| "Figures show the objective alone, so a mark that beats the answer may break a constraint.".to_owned()),
        (numeric().count() > PANELS)
            .then(|| format!("The first {PANELS} numeric variables have a panel.")),
    ];
    (figures, notes.into_iter().flatten().collect())
}

/// The first failed calls of a problem.
pub fn failures(results: &Results, problem: usize) -> Table {
    let mut rows = Vec::new();
    results.observations.each(problem, |Listed { x, seed, outcome, .. }| {
        if let Some(failure) = outcome.failure().filter(|_| rows.len() < FAILURES) {
            let point = number::clipped(&results.spaces[problem].describe(x), 200);
            let stderr = failure.stderr.lines().next_back().unwrap_or_default();
            rows.push(vec![
                point,
                failure.what.clone(),
                number::clipped(stderr, 200),
                seed.to_string(),
            ]);
        }
    });
    let all = counted(results.tallies[problem].failures, "failure");
    Table {
        name: "failures",
        title: "failed calls".into(),
        note: format!(
            "The first {} of {all}. failures.csv has all, with more of their stderr.",
            rows.len()
        ),
        header: ["Point", "The simulator", "Last line of stderr", "Seed"].map(String::from).into(),
        rows,
        labels: 3,
    }
}
