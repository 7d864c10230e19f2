//! The final value against each swept setting.

use std::collections::HashSet;

use serde_json::Value;

use super::{Figure, MOST_CURVES, View};
use crate::report::svg::{Axis, Point, Series, Strip, strips};
use crate::results::{Spread, slug};
use crate::spec::AlgorithmInfo;

/// Algorithms that differ only in the swept setting.
struct SweptSeries<'a> {
    name: String,
    members: Vec<SweptMember<'a>>,
}

struct SweptMember<'a> {
    setting: &'a Value,
    /// The final ones.
    values: Spread,
}

pub fn of(view: &View<'_>) -> Vec<Figure> {
    let algorithms = &view.results.design().algorithms;
    let keys = algorithms.iter().flat_map(|algorithm| algorithm.sweep.keys());
    let mut known = HashSet::new();
    let caption = "The mean final value, with its 95% interval.";
    keys.filter(|key| known.insert(*key))
        .filter_map(|key| Figure::of(&format!("sweep-{}", slug(key)), caption, draw(view, key)))
        .collect()
}

fn draw(view: &View<'_>, key: &str) -> Option<String> {
    let design = view.results.design();
    let title = format!("Final value against {key}");
    let swept = design.cells_of(view.at).filter_map(|cell| {
        let algorithm = design.algorithm_of(cell);
        Some((algorithm, algorithm.sweep.get(key)?, view.results.cells[cell].values?))
    });
    // One group for each combination of the other settings.
    let mut groups: Vec<SweptSeries<'_>> = Vec::new();
    for (algorithm, setting, values) in swept {
        let name = without(algorithm, key);
        match groups.iter_mut().find(|group| group.name == name) {
            Some(group) => group.members.push(SweptMember { setting, values }),
            None => {
                groups.push(SweptSeries { name, members: vec![SweptMember { setting, values }] })
            }
        }
    }
    groups.truncate(MOST_CURVES);
    let line = |(style, SweptSeries { name, members }): (usize, &SweptSeries<'_>)| {
        let point = |SweptMember { setting, values }: &SweptMember<'_>| {
            Some(Point::banded(setting.as_f64()?, values.moments.mean, values.interval()))
        };
        let mut points: Vec<Point> = members.iter().map(point).collect::<Option<_>>()?;
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Some(Series::line(name, style, points))
    };
    if let Some(series) = groups.iter().enumerate().map(line).collect() {
        return view.value_chart(&title, Axis::fitted(key), series).svg();
    }
    let rows = groups.iter().enumerate().flat_map(|(style, SweptSeries { name, members })| {
        members.iter().map(move |SweptMember { setting, values }| {
            Strip::of_mean(
                &format!("{name}: {}", plain(setting)),
                style,
                values.moments.mean,
                values.interval(),
            )
        })
    });
    strips(&title, view.value_axis(), rows.take(2 * MOST_CURVES))
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// An algorithm's label, leaving out one swept key.
fn without(algorithm: &AlgorithmInfo, key: &str) -> String {
    let others = algorithm.sweep.iter().filter(|(other, _)| *other != key);
    let rest: Vec<_> = others.map(|(other, value)| format!("{other}={}", plain(value))).collect();
    match rest[..] {
        [] => algorithm.family.clone(),
        _ => format!("{} ({})", algorithm.family, rest.join(", ")),
    }
}
