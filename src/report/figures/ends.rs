//! Where the runs ended, drawn on whatever picture suits the problem.

use std::collections::BTreeMap;

use super::{DrawnCell, Figure, MOST_CURVES, View};
use crate::problem::{Picture, peaks};
use crate::report::svg::{Axis, Chart, Point, Series, Strip, strips};
use crate::results::{Final, slug};
use crate::space::{Domain, Variable};

/// The most variables that get a panel.
pub const MOST_END_PANELS: usize = 30;
/// The most replications in a scatter plot.
const MOST_DOTS: usize = 400;
/// The most cities that a map numbers.
const MOST_NUMBERS: usize = 60;
const TITLE: &str = "Where the runs ended";
/// A curve of more states than this is thinned.
const CURVE_POINTS: usize = 2000;

pub fn of(view: &View<'_>) -> Vec<Figure> {
    let space = &view.results.spaces[view.at];
    let single = match &view.problem.picture {
        _ if view.cells.is_empty() || view.problem.objectives().is_some() => None,
        Picture::Curve { values } => on_curve(view, values),
        Picture::Peaks => on_peaks(view),
        Picture::Tour { .. } => tour(view),
        Picture::Variables => {
            return space
                .slots()
                .take(MOST_END_PANELS)
                .filter_map(|(at, variable)| panel(view, at, variable))
                .collect();
        }
    };
    single.into_iter().collect()
}

fn finals<'a>(view: &'a View<'_>) -> impl Iterator<Item = &'a Final> {
    view.cells.iter().flat_map(|drawn| &drawn.results.finals)
}

/// The first replications of each algorithm, and a remark if there are more.
fn dots(view: &View<'_>, point: impl Fn(&Final) -> Point) -> (Vec<Series>, String) {
    let each = MOST_DOTS / view.cells.len();
    let series = |drawn: &DrawnCell<'_>| {
        let points = drawn.results.finals.iter().take(each).map(&point).collect();
        Series::dots(drawn.label, drawn.style, points)
    };
    let cut = view.results.design().replications > each as u64;
    (
        view.cells.iter().map(series).collect(),
        if cut {
            format!(" The first {each} replications of each algorithm are drawn.")
        } else {
            String::new()
        },
    )
}

/// A circle at each place, with an area in proportion to how often it occurs.
fn bubbles(places: impl Iterator<Item = (u64, u64)>, point: impl Fn(u64, u64) -> Point) -> Series {
    let mut counts = BTreeMap::new();
    places.for_each(|place| *counts.entry(place).or_insert(0.0) += 1.0);
    Series::bubbles(counts.into_iter().map(|((a, b), count)| (point(a, b), count)).collect())
}

fn on_curve(view: &View<'_>, values: &[f64]) -> Option<Figure> {
    let point = |state: u64| {
        Point::at(state as f64, values.get(state as usize - 1).copied().unwrap_or(f64::NAN))
    };
    let curve = Series::outline(
        vec![
            (1..=values.len() as u64).step_by(values.len() / CURVE_POINTS + 1).map(point).collect(),
        ],
        false,
    );
    let ends =
        bubbles(finals(view).map(|end| (end.x[0].max(1.0) as u64, 0)), |state, _| point(state));
    let chart = Chart::new(TITLE, Axis::integers("State"), view.value_axis(), vec![curve, ends]);
    Figure::of(
        "ends",
        "The exact value of each state. A circle's area is the share of all runs that ended there.",
        chart.svg(),
    )
}

fn on_peaks(view: &View<'_>) -> Option<Figure> {
    let (dots, remark) = dots(view, |end| Point::at(end.x[0], end.x[end.x.len() - 1]));
    let contours =
        [0.1, 0.3, 0.5, 0.7, 0.9].map(|level| Series::outline(contour(level), level == 0.9));
    let chart = Chart::new(
        TITLE,
        Axis::between("x1", -3.0, 3.0),
        Axis::between("x2", -3.0, 3.0),
        contours.into_iter().chain(dots).collect(),
    );
    Figure::of(
        "ends",
        &format!("Contours of U at 0.1, 0.3, 0.5, 0.7 and, darkest, 0.9.{remark}"),
        chart.map().svg(),
    )
}

/// A point of a contour's grid.
#[derive(Clone, Copy)]
struct Corner {
    x: f64,
    y: f64,
    /// The function's height over the contour's level.
    above: f64,
}

/// The pieces of a contour of the peaks function, by marching squares.
fn contour(level: f64) -> Vec<Vec<Point>> {
    const CONTOUR_GRID_STEPS: u32 = 72;
    let corner = |(i, j): (u32, u32)| {
        let [a, b] = [i, j].map(|step| 6.0 * f64::from(step) / f64::from(CONTOUR_GRID_STEPS) - 3.0);
        Corner { x: a, y: b, above: peaks::height(a, b) - level }
    };
    let pieces = |(i, j): (u32, u32)| {
        let corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)].map(corner);
        let crossings = corners
            .windows(2)
            .filter(|edge| (edge[0].above < 0.0) != (edge[1].above < 0.0))
            .map(|edge| {
                let from = edge[0];
                let to = edge[1];
                let share = edge[0].above / (edge[0].above - edge[1].above);
                Point::at(from.x + share * (to.x - from.x), from.y + share * (to.y - from.y))
            });
        crossings.collect::<Vec<_>>().chunks(2).map(<[Point]>::to_vec).collect::<Vec<_>>()
    };
    (0..CONTOUR_GRID_STEPS * CONTOUR_GRID_STEPS)
        .flat_map(|at| pieces((at / CONTOUR_GRID_STEPS, at % CONTOUR_GRID_STEPS)))
        .collect()
}

fn best<'a>(view: &'a View<'_>) -> Option<&'a [f64]> {
    let sign = view.problem.sense.sign();
    let so_far = || {
        finals(view)
            .min_by(|a, b| (sign * a.value).total_cmp(&(sign * b.value)))
            .map(|end| &end.x[..])
    };
    view.results.answer(view.at).map(|answer| &answer.x[..]).or_else(so_far)
}

/// The best one, if the problem has cities.
pub fn tour(view: &View<'_>) -> Option<Figure> {
    let svg = tour_map("The best tour", &view.problem.picture, best(view)?);
    Figure::of("ends", "The best tour that any replication ended with.", svg)
}

/// None unless the `picture` has cities.
pub fn tour_map(title: &str, picture: &Picture, tour: &[f64]) -> Option<String> {
    let &Picture::Tour { ref cities, closed } = picture else { return None };
    let stops = tour
        .iter()
        .chain(tour.first().filter(|_| closed))
        .filter_map(|&city| cities.get((city as usize).checked_sub(1)?));
    let stops: Vec<Point> = stops.map(|&[x, y]| Point::at(x, y)).collect();
    let numbers = tour.iter().map(|&city| Some(city as u32));
    let marks = match stops.len() {
        ..=MOST_NUMBERS => Series::estimates("", 0, stops.iter().copied().zip(numbers).collect()),
        count if count <= MOST_DOTS => Series::dots("", 0, stops.clone()),
        _ => Series::dots("", 0, Vec::new()),
    };
    let [x, y] =
        ["x (units of the file)", "y (units of the file)"].map(|name| Axis::fitted(name).linear());
    Chart::new(title, x, y, vec![Series::outline(vec![stops], true), marks]).map().svg()
}

fn panel(view: &View<'_>, at: usize, variable: &Variable) -> Option<Figure> {
    let name = &variable.name;
    let title = format!("{TITLE}: {}", variable.name);
    let (caption, svg) = match &variable.domain {
        Domain::Choice { values, .. } => {
            let strip = |(position, value): (usize, &String)| {
                let ends: Vec<f64> = finals(view)
                    .filter(|end| end.x[at] as usize == position)
                    .map(|end| end.value)
                    .collect();
                let label = format!(
                    "{name} = {value} ({})",
                    crate::wording::phrase::counted(ends.len() as u64, "run")
                );
                (!ends.is_empty()).then(|| Strip::of_values(&label, 0, ends))
            };
            let rows = values.iter().enumerate().filter_map(strip).take(MOST_CURVES);
            (
                "The final values of the runs that ended with each choice.".into(),
                strips(&title, view.value_axis(), rows),
            )
        }
        &Domain::Permutation { size } => {
            let point = |position: u64, item: u64| Point::at(position as f64, item as f64);
            let places = |x: &[f64]| {
                (1..).zip(x[at..at + size].iter().map(|&item| item as u64)).collect::<Vec<_>>()
            };
            let (series, caption) = match size {
                ..=20 => (
                    bubbles(finals(view).flat_map(|end| places(&end.x)), point),
                    "A circle's area is the share of all runs that ended with that item in that position.",
                ),
                _ => (
                    Series::dots(
                        "",
                        0,
                        places(best(view)?)
                            .into_iter()
                            .take(5 * MOST_DOTS)
                            .map(|(a, b)| point(a, b))
                            .collect(),
                    ),
                    "The order of the best solution.",
                ),
            };
            let [x, y] = ["Position", "Item"]
                .map(|name| Axis::between(name, 0.5, size as f64 + 0.5).whole());
            (caption.into(), Chart::new(&title, x, y, vec![series]).svg())
        }
        domain => {
            let (series, remark) = dots(view, |end| Point::at(domain.number(end.x[at]), end.value));
            let axis = if matches!(domain, Domain::Integer { .. }) {
                Axis::fitted(name).whole()
            } else {
                Axis::fitted(name)
            };
            let caption = format!(
                "Each mark is a replication. The variable is {}.{remark}",
                variable.allowed()
            );
            (caption, Chart::new(&title, axis, view.value_axis(), series).svg())
        }
    };
    Figure::of(&format!("ends-{}-{}", at + 1, slug(name)), &caption, svg)
}
