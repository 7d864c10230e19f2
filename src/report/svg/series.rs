//! What a chart draws.

use super::canvas::{Canvas, colour, stroke, trace};
use crate::results::Rate;
use crate::stats::Interval;

#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// The intervals of `y` and of `x`.
    pub band: Option<Interval>,
    pub across: Option<Interval>,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self::banded(x, y, None)
    }

    pub fn banded(x: f64, y: f64, band: Option<Interval>) -> Self {
        Self { x, y, band, across: None }
    }
}

pub(super) enum MarkShape {
    Line,
    /// A line without markers.
    Curve,
    Steps,
    Dots,
    /// With a bar for each interval, and any number beside each point.
    Estimates(Vec<Option<u32>>),
    /// One point that stands out.
    Mark,
    /// With a weight for each point.
    Bubbles(Vec<f64>),
    /// A backdrop of several lines, with their lengths.
    Outline {
        lengths: Vec<usize>,
        dark: bool,
    },
}

pub struct Series {
    /// Empty for none.
    pub(super) label: String,
    pub(super) style: usize,
    pub(super) shape: MarkShape,
    pub(super) points: Vec<Point>,
}

/// Markers on a line of many points.
const MARKS: usize = 6;
/// Shifts of the markers, as shares of their spacing. Steps of the golden section keep many styles apart.
const FIRST_STAGGER: f64 = 0.3;
const STAGGER: f64 = 0.382;

impl Series {
    pub fn line(label: &str, style: usize, points: Vec<Point>) -> Self {
        Self { label: label.into(), style, shape: MarkShape::Line, points }
    }

    pub fn dots(label: &str, style: usize, points: Vec<Point>) -> Self {
        Self { shape: MarkShape::Dots, ..Self::line(label, style, points) }
    }

    pub fn curve(label: &str, style: usize, points: Vec<Point>) -> Self {
        Self { shape: MarkShape::Curve, ..Self::line(label, style, points) }
    }

    pub fn steps(label: &str, style: usize, points: Vec<Point>) -> Self {
        Self { shape: MarkShape::Steps, ..Self::line(label, style, points) }
    }

    pub fn mark(label: &str, style: usize, point: Point) -> Self {
        Self { shape: MarkShape::Mark, ..Self::line(label, style, vec![point]) }
    }

    /// All of its points are finite.
    pub fn estimates(label: &str, style: usize, numbered: Vec<(Point, Option<u32>)>) -> Self {
        let (points, numbers) = numbered.into_iter().unzip();
        Self { shape: MarkShape::Estimates(numbers), ..Self::line(label, style, points) }
    }

    pub fn bubbles(weighted: Vec<(Point, f64)>) -> Self {
        let (points, weights) = weighted.into_iter().unzip();
        Self { shape: MarkShape::Bubbles(weights), ..Self::line("", 0, points) }
    }

    pub fn outline(lines: Vec<Vec<Point>>, dark: bool) -> Self {
        Self {
            shape: MarkShape::Outline { lengths: lines.iter().map(Vec::len).collect(), dark },
            ..Self::line("", 0, lines.concat())
        }
    }

    /// The share of `trials` whose time, among `times`, has come, over the `span`.
    pub fn share_reached(
        label: &str,
        style: usize,
        mut times: Vec<f64>,
        trials: u64,
        span: Interval,
    ) -> Self {
        times.sort_by(f64::total_cmp);
        let point = |time: f64| {
            let reached = times.partition_point(|&other| other <= time) as u64;
            let Rate { share, interval } = Rate::of(reached, trials);
            Point::banded(time, share, Some(interval))
        };
        let mut moments: Vec<f64> = [span.low]
            .into_iter()
            .chain(times.iter().copied().filter(|&time| time > span.low))
            .chain([span.high])
            .collect();
        moments.dedup();
        Self::steps(label, style, moments.into_iter().map(point).collect())
    }

    /// The points of a line in the figure's own coordinates, at most one in each unit of width.
    fn thinned(&self, place: &dyn Fn(Point) -> Option<Point>) -> Vec<Point> {
        let mut kept: Vec<Point> = Vec::new();
        for point in self.points.iter().filter_map(|&point| place(point)) {
            if kept.len() > 1
                && kept.last().is_some_and(|last| (last.x / 1.5).floor() == (point.x / 1.5).floor())
            {
                kept.pop();
            } else if let (MarkShape::Steps, Some(&last)) = (&self.shape, kept.last()) {
                kept.push(Point { x: point.x, ..last });
            }
            kept.push(point);
        }
        kept
    }

    /// `place` gives a point's position in the figure, if it has one.
    pub(super) fn draw_band(
        &self,
        canvas: &mut Canvas,
        place: &dyn Fn(Point) -> Option<Point>,
        opacity: f64,
    ) {
        if !matches!(self.shape, MarkShape::Line | MarkShape::Curve | MarkShape::Steps) {
            return;
        }
        let banded: Vec<(f64, Interval)> =
            self.thinned(place).iter().filter_map(|point| Some((point.x, point.band?))).collect();
        let edge = banded
            .iter()
            .map(|&(x, band)| (x, band.low))
            .chain(banded.iter().rev().map(|&(x, band)| (x, band.high)));
        let paint = match banded.first().zip(banded.last()) {
            Some(((first, _), (last, _))) if last - first < 1.0 => {
                format!("stroke=\"{}\"", colour(self.style))
            }
            _ => format!("fill=\"{}\" fill-opacity=\"{opacity}\"", colour(self.style)),
        };
        canvas.line(edge, &paint);
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, place: &dyn Fn(Point) -> Option<Point>) {
        let placed = |points: &[Point]| {
            points.iter().filter_map(|&point| place(point)).map(position).collect::<Vec<_>>()
        };
        match &self.shape {
            MarkShape::Dots => canvas.markers(self.style, placed(&self.points), "none"),
            MarkShape::Estimates(numbers) => {
                let paint = format!("stroke=\"{}\" stroke-width=\"1.1\"", colour(self.style));
                for (point, number) in self.points.iter().zip(numbers) {
                    let Some(Point { x, y, band, across }) = place(*point) else { continue };
                    band.inspect(|ends| canvas.line(ends.ends().map(|end| (x, end)), &paint));
                    across.inspect(|ends| canvas.line(ends.ends().map(|end| (end, y)), &paint));
                    number.inspect(|number| canvas.tag(&number.to_string(), (x, y)));
                }
                canvas.markers(self.style, placed(&self.points), "#fff");
            }
            MarkShape::Mark => {
                placed(&self.points).into_iter().for_each(|centre| canvas.mark(self.style, centre))
            }
            MarkShape::Curve => canvas.line(placed(&self.points), &stroke(self.style)),
            MarkShape::Bubbles(weights) => {
                let heaviest = weights.iter().copied().fold(0.0, f64::max);
                let paint = format!("fill=\"{0}\" fill-opacity=\"0.35\" stroke=\"{0}\"", colour(1));
                for (centre, weight) in placed(&self.points).into_iter().zip(weights).take(2000) {
                    canvas.circle(centre, (10.0 * (weight / heaviest).sqrt()).max(0.8), &paint);
                }
            }
            MarkShape::Outline { lengths, dark } => {
                let mut data = String::new();
                let mut rest = &self.points[..];
                lengths.iter().for_each(|&length| {
                    trace(&mut data, placed(rest.split_off(..length).unwrap_or_default()))
                });
                canvas.path(
                    &data,
                    if *dark {
                        "stroke=\"#333\" stroke-width=\"1.2\""
                    } else {
                        "stroke=\"#909090\""
                    },
                );
            }
            MarkShape::Line | MarkShape::Steps => {
                let line = self.thinned(place);
                canvas.line(line.iter().copied().map(position), &stroke(self.style));
                let is_short = line.len() <= 2 * MARKS && matches!(self.shape, MarkShape::Line);
                let marked =
                    if is_short || line.len() < 2 { line } else { self.spaced_marks(&line) };
                canvas.markers(self.style, marked.into_iter().map(position), "#fff");
            }
        }
    }

    /// Evenly along a line of two points or more. They are staggered by the style, so that lines
    /// which coincide still show their markers.
    fn spaced_marks(&self, line: &[Point]) -> Vec<Point> {
        let offset = (FIRST_STAGGER + STAGGER * self.style as f64).fract();
        let left = line[0].x;
        let width = line[line.len() - 1].x - left;
        let mark = |i: usize| {
            let x = left + (i as f64 + offset) / MARKS as f64 * width;
            let next = line.partition_point(|point| point.x < x).clamp(1, line.len() - 1);
            let from = line[next - 1];
            let to = line[next];
            let share = ((x - from.x) / (to.x - from.x).max(1e-9)).clamp(0.0, 1.0);
            Point::at(x, from.y + (to.y - from.y) * share)
        };
        (0..MARKS).map(mark).collect()
    }
}

fn position(point: Point) -> (f64, f64) {
    (point.x, point.y)
}
