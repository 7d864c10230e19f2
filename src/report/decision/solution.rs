//! Pictures of the answer beside the baseline: a vector as bars, and a tour as a map.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision};
use crate::report::figures::{Figure, tour_map};
use crate::report::svg::{Axis, Bars, Chart, Point, Series, bars};
use crate::results::{Answer, slug};
use crate::space::Parameter;

/// The most vectors that are drawn, and elements that get bars. A longer vector is a line.
const VECTORS: usize = 8;
const ELEMENTS: usize = 24;

pub fn figures(decision: &Decision<'_>, answer: &Answer) -> Vec<Figure> {
    let sides = [("Answer", ANSWER_STYLE, &answer.x[..])].into_iter();
    let sides: Vec<_> =
        sides.chain(decision.other_baseline().map(|x| ("Baseline", BASELINE_STYLE, x))).collect();
    let map = |&(label, _, x): &(&str, usize, &[f64])| {
        let svg =
            tour_map(&format!("The {}'s tour", label.to_lowercase()), &decision.problem.picture, x);
        Figure::of(&format!("tour-{}", label.to_lowercase()), "Each mark is a city.", svg)
    };
    let is_drawn = |own: &Parameter<'_>| {
        own.slots.len() > 1
            && own.is_vector()
            && own.elements().all(|(own, slots)| own.json(&answer.x[slots]).is_number())
    };
    let vectors = decision.space.parameters().filter(is_drawn).take(VECTORS);
    sides.iter().filter_map(map).chain(vectors.filter_map(|own| vector(&own, &sides))).collect()
}

fn vector(parameter: &Parameter<'_>, sides: &[(&'static str, usize, &[f64])]) -> Option<Figure> {
    let values = |x: &[f64]| -> Vec<f64> {
        parameter.elements().filter_map(|(own, slots)| own.json(&x[slots]).as_f64()).collect()
    };
    let (name, first) = (parameter.name(), &parameter.variables[0]);
    let mut axis = Axis::fitted(first.unit.as_deref().unwrap_or(name)).linear();
    if sides.iter().flat_map(|(.., x)| values(x)).all(|value| value.fract() == 0.0) {
        axis = axis.whole();
    }
    let svg = if parameter.variables.len() <= ELEMENTS {
        let labels =
            parameter.variables.iter().map(|own| own.labels.first().unwrap_or(&own.name).clone());
        let groups =
            sides.iter().map(|&(label, style, x)| Bars { label, style, values: values(x) });
        Some(bars(name, axis, &labels.collect::<Vec<_>>(), &groups.collect::<Vec<_>>()))
    } else {
        let line = |&(label, style, x): &(&str, usize, &[f64])| {
            Series::line(
                label,
                style,
                (1..).zip(values(x)).map(|(at, value)| Point::at(f64::from(at), value)).collect(),
            )
        };
        Chart::new(name, Axis::integers("Element"), axis, sides.iter().map(line).collect()).svg()
    };
    Figure::of(&format!("solution-{}-{}", parameter.slots.start + 1, slug(name)), "", svg)
}
