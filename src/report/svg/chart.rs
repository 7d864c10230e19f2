//! A chart with two axes, and its legend underneath.

use super::axis::{Axis, Tick};
use super::canvas::{
    CANVAS_MARGIN, CANVAS_WIDTH, Canvas, GRID_STROKE, INK, LIMIT, LINE, stroke, text_width, wrap,
};
use super::series::{MarkShape, Point, Series};
use crate::stats::Interval;

const LEVEL_STROKE: &str = "stroke=\"#777\" stroke-dasharray=\"1 3\" stroke-width=\"1.4\"";
/// The width of a legend's sample of a line, with the gap after it.
const SAMPLE: f64 = 42.0;
const LIMIT_NAME: &str = "Limit";
/// The height between the axes, and that of one among many panels.
const HEIGHT: f64 = 250.0;
const LOW_HEIGHT: f64 = 170.0;

/// A horizontal line.
#[derive(Clone, Copy)]
struct HorizontalRule {
    name: &'static str,
    value: f64,
    /// Its attributes.
    stroke: &'static str,
}

pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    level: Option<HorizontalRule>,
    /// Where a vertical line stands.
    limit: Option<f64>,
    height: f64,
    /// Whether a unit is equally long on both axes.
    map: bool,
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis, mut series: Vec<Series>) -> Self {
        series.iter_mut().for_each(|series| {
            series.points.retain(|point| point.x.is_finite() && point.y.is_finite())
        });
        series.retain(|series| !series.points.is_empty());
        Self {
            title: title.into(),
            x,
            y,
            series,
            level: None,
            limit: None,
            height: HEIGHT,
            map: false,
        }
    }

    /// Adds a horizontal line, if there is a value for it.
    pub fn level(self, name: &'static str, value: Option<f64>) -> Self {
        Self {
            level: value.map(|value| HorizontalRule { name, value, stroke: LEVEL_STROKE }),
            ..self
        }
    }

    /// Adds a vertical line for a limit on x, if there is one.
    pub fn limit(self, x: Option<f64>) -> Self {
        Self { limit: x, ..self }
    }

    /// The same for y, in place of any level.
    pub fn limit_of_y(self, y: Option<f64>) -> Self {
        Self {
            level: y.map(|value| HorizontalRule { name: LIMIT_NAME, value, stroke: LIMIT }),
            ..self
        }
    }

    pub fn low(self) -> Self {
        Self { height: LOW_HEIGHT, ..self }
    }

    pub fn map(self) -> Self {
        Self { map: true, ..self }
    }

    fn fit(&mut self) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let bands: Vec<f64> =
            points().filter_map(|point| point.band).flat_map(Interval::ends).collect();
        // An optimum of 0 must not cost the logarithmic axis that shows the approach to it.
        let level = self.level.map(|level| level.value);
        let values: Vec<f64> =
            points().map(|point| point.y).chain(level.filter(|&level| level != 0.0)).collect();
        let across: Vec<f64> =
            points().filter_map(|point| point.across).flat_map(Interval::ends).collect();
        self.x.fit(&points().map(|point| point.x).chain(self.limit).collect::<Vec<_>>(), &across);
        self.y.fit(&values, &[&bands[..], level.as_slice()].concat());
        self.level = self.level.filter(|level| (0.0..=1.0).contains(&self.y.share(level.value)));
    }

    /// None if there is nothing to draw.
    pub fn svg(mut self) -> Option<String> {
        self.series.first()?;
        self.fit();
        let mut canvas = Canvas::new(&self.title);
        let left_of = |y: &Axis| {
            CANVAS_MARGIN
                + LINE
                + 10.0
                + y.ticks(7.0).iter().map(|tick| text_width(&tick.label)).fold(20.0, f64::max)
        };
        let mut left = left_of(&self.y);
        let right = CANVAS_WIDTH - 3.0 * CANVAS_MARGIN;
        let top = canvas.bottom;
        let height = if self.map { right - left } else { self.height };
        if self.map {
            let span = (self.x.high - self.x.low).max(self.y.high - self.y.low);
            for axis in [&mut self.x, &mut self.y] {
                let middle = f64::midpoint(axis.low, axis.high);
                axis.low = middle - span / 2.0;
                axis.high = middle + span / 2.0;
            }
            left = left_of(&self.y).max(left);
        }
        let bottom = top + height.min(right - left);
        let up = |share: f64| bottom - share.clamp(0.0, 1.0) * (bottom - top);
        for Tick { share, label } in self.y.ticks(7.0) {
            canvas.line([(left, up(share)), (right, up(share))], GRID_STROKE);
            canvas.text(&label, (left - 5.0, up(share) + 4.0), "text-anchor=\"end\"");
        }
        canvas.text(
            &in_one_line(&self.y.label(), bottom - top + LINE),
            (-f64::midpoint(top, bottom), CANVAS_MARGIN + 11.0),
            "text-anchor=\"middle\" transform=\"rotate(-90)\"",
        );
        canvas.bottom = bottom;
        self.x.draw_below(&mut canvas, left, right, &[Interval::new(top, bottom)]);
        canvas.line([(left, top), (left, bottom)], &format!("stroke=\"{INK}\""));
        let place = |point: Point| {
            let x = Some(self.x.share(point.x)).filter(|share| share.is_finite())?;
            let along = |share: f64| left + share * (right - left);
            let band = point.band.map(|band| band.map(|end| up(self.y.share(end))));
            let across =
                point.across.map(|ends| ends.map(|end| along(self.x.share(end).clamp(0.0, 1.0))));
            Some(Point { x: along(x), y: up(self.y.share(point.y)), band, across })
        };
        let opacity = if self.series.len() > 6 { 0.07 } else { 0.15 };
        self.series.iter().for_each(|series| series.draw_band(&mut canvas, &place, opacity));
        if let Some(HorizontalRule { value: level, stroke, .. }) = self.level {
            canvas.line([left, right].map(|x| (x, up(self.y.share(level)))), stroke);
        }
        if let Some(limit) = self.limit {
            canvas.line(
                [top, bottom].map(|y| (left + self.x.share(limit) * (right - left), y)),
                LIMIT,
            );
        }
        self.series.iter().for_each(|series| series.draw(&mut canvas, &place));
        self.legend(&mut canvas);
        Some(canvas.finish())
    }

    /// As many columns as the longest label allows.
    fn legend(&self, canvas: &mut Canvas) {
        let labelled = self.series.iter().filter(|series| !series.label.is_empty());
        let entries: Vec<_> = labelled
            .map(|series| (&*series.label, Legend::Series(series)))
            .chain(self.level.map(|level| (level.name, Legend::Rule(level.stroke))))
            .chain(
                self.limit
                    .filter(|_| self.level.is_none_or(|level| level.name != LIMIT_NAME))
                    .map(|_| (LIMIT_NAME, Legend::Rule(LIMIT))),
            )
            .collect();
        let widest = entries.iter().map(|(label, _)| text_width(label)).fold(0.0, f64::max);
        let columns = ((CANVAS_WIDTH - 2.0 * CANVAS_MARGIN) / (SAMPLE + widest + 2.0))
            .floor()
            .clamp(1.0, 3.0);
        let width = (CANVAS_WIDTH - 2.0 * CANVAS_MARGIN) / columns;
        for row in entries.chunks(columns as usize) {
            let top = canvas.bottom;
            for (column, (label, sample)) in row.iter().enumerate() {
                let x = CANVAS_MARGIN + column as f64 * width;
                let y = top + LINE / 2.0 + 1.0;
                sample.draw(canvas, x, y);
                canvas.bottom = top;
                canvas.paragraph(label, x + SAMPLE, width - SAMPLE, "");
            }
        }
    }
}

/// What stands before a label in the legend.
enum Legend<'a> {
    Series(&'a Series),
    /// With its attributes.
    Rule(&'static str),
}

impl Legend<'_> {
    fn draw(&self, canvas: &mut Canvas, x: f64, y: f64) {
        let line = [(x, y), (x + SAMPLE - 6.0, y)];
        let centre = (x + SAMPLE - 14.0, y);
        match self {
            Self::Rule(attributes) => canvas.line(line, attributes),
            Self::Series(Series { shape: MarkShape::Mark, style, .. }) => {
                canvas.mark(*style, centre)
            }
            Self::Series(series) => {
                if !matches!(series.shape, MarkShape::Dots | MarkShape::Estimates(_)) {
                    canvas.line(line, &stroke(series.style));
                }
                if !matches!(series.shape, MarkShape::Curve) {
                    canvas.markers(series.style, [centre], "#fff");
                }
            }
        }
    }
}

/// Cut short if it is much wider than `width`. The estimate of a width is a generous one.
fn in_one_line(text: &str, width: f64) -> String {
    const GENEROSITY: f64 = 1.15;
    if text_width(text) <= GENEROSITY * width {
        text.into()
    } else {
        format!("{}...", wrap(text, width - LINE)[0])
    }
}
