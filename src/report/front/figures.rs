//! A front's curve, or with more objectives a panel for each pair of them.

use crate::claims::{Assessment, FrontPoint};
use crate::report::figures::{AMISS, BASELINE_STYLE, Figure};
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::results::ConfirmedFront;
use crate::stats::range;

/// A limit is drawn if it lies within this share of the points' range from them.
const NEAR_LIMIT: f64 = 0.25;
/// The low end of an axis, as a share of its range.
const CROWDED: f64 = 0.1;
const UNSURE_STYLE: usize = 4;

pub fn of(found: ConfirmedFront<'_>) -> Vec<Figure> {
    let count = found.objectives.each.len();
    let pairs = (0..count).flat_map(|across| (across + 1..count).map(move |up| [across, up]));
    pairs.filter_map(|pair| panel(found, pair)).collect()
}

/// A logarithmic scale bends a straight trade-off, so it is allowed only where most points would crowd at
/// the low end, and every interval is above 0.
fn axis(found: ConfirmedFront<'_>, objective: usize) -> Axis {
    let values = || found.front.points.iter().map(|point| point.assessment.objectives[objective]);
    let ends = range(&values().map(|own| own.mean).collect::<Vec<_>>());
    let crowded = values().filter(|own| own.mean < ends.low + CROWDED * ends.width()).count();
    let is_positive = values().all(|own| own.interval.is_none_or(|ends| ends.low > 0.0));
    let axis = Axis::fitted(&found.objectives.each[objective].heading());
    if is_positive && 2 * crowded > values().count() { axis } else { axis.linear() }
}

fn panel(found: ConfirmedFront<'_>, pair: [usize; 2]) -> Option<Figure> {
    let points = &found.front.points;
    let is_only = found.objectives.each.len() == 2;
    let place = |own: &Assessment| {
        let [across, up] = pair.map(|at| own.objectives[at]);
        Point { across: across.interval, ..Point::banded(across.mean, up.mean, up.interval) }
    };
    let marks = |label: &str, style: usize, test: &dyn Fn(&FrontPoint) -> bool| {
        let chosen = points.iter().zip(1..).filter(|(point, _)| test(point));
        Series::estimates(
            label,
            style,
            chosen.map(|(point, number)| (place(&point.assessment), Some(number))).collect(),
        )
    };
    let has_failed = |point: &FrontPoint| point.assessment.failures > 0;
    let is_sound = |point: &FrontPoint| point.is_confirmed() && !has_failed(point);
    let doubtful =
        if points.iter().any(has_failed) { "Unsure, or with failures" } else { "Not confirmed" };
    let curve = points
        .iter()
        .filter(|point| is_only && point.stands())
        .map(|point| place(&point.assessment));
    let mut series = vec![
        Series::outline(vec![curve.collect()], false),
        marks("Front", 0, &|point| point.stands() && is_sound(point)),
        marks(doubtful, UNSURE_STYLE, &|point| point.stands() && !is_sound(point)),
        marks("Dominated, or in violation", AMISS, &|point| !point.stands()),
    ];
    if let Some(baseline) = &found.front.baseline {
        series.push(Series::estimates("", BASELINE_STYLE, vec![(place(baseline), None)]));
        series.push(Series::mark("Baseline", BASELINE_STYLE, place(baseline)));
    }
    let [across, up] = pair.map(|at| &found.objectives.each[at]);
    let [limit_across, limit_up] = pair.map(|at| {
        let ends = range(
            &points.iter().map(|point| point.assessment.objectives[at].mean).collect::<Vec<_>>(),
        );
        let reach = NEAR_LIMIT * ends.width();
        found.objectives.each[at]
            .limit
            .filter(|limit| (ends.low - reach..=ends.high + reach).contains(limit))
    });
    let title = format!("{} against {}", up.heading(), across.heading());
    let mut chart = Chart::new(&title, axis(found, pair[0]), axis(found, pair[1]), series);
    chart = chart.limit(limit_across).limit_of_y(limit_up);
    let corner = [(up, ["lower", "upper"]), (across, ["left", "right"])]
        .map(|(own, words)| words[usize::from(own.sense.sign() < 0.0)]);
    let caption = [
        Some(format!("Better is towards the {} {}.", corner[0], corner[1])),
        (found.front.samples() > 1).then(|| "Bars are 95% intervals, cut at the frame.".into()),
        Some(match is_only {
            true => "The line only joins the points: nothing between them was confirmed.".into(),
            false => "A point that looks beaten here may lead in another objective.".into(),
        }),
    ];
    let name =
        if is_only { "front".into() } else { format!("front-{}-{}", pair[0] + 1, pair[1] + 1) };
    Figure::of(&name, &caption.into_iter().flatten().collect::<Vec<_>>().join(" "), chart.svg())
}
