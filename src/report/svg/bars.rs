//! Horizontal bars from zero: a group for each label, with a bar for each series.

use super::Axis;
use super::canvas::{CANVAS_MARGIN, CANVAS_WIDTH, Canvas, LINE, colour, text_width};
use crate::stats::Interval;
use crate::wording::number;

const BAR_HEIGHT: f64 = 13.0;
/// Room for the number beside the longest bar.
const NUMBER_WIDTH: f64 = 50.0;

pub struct Bars {
    pub label: &'static str,
    pub style: usize,
    /// One for each group.
    pub values: Vec<f64>,
}

/// The first series is solid, and the others are outlined, so that they differ without colour too.
pub fn bars(title: &str, mut axis: Axis, groups: &[String], series: &[Bars]) -> String {
    axis.fit(
        &series.iter().flat_map(|own| own.values.clone()).chain([0.0]).collect::<Vec<_>>(),
        &[],
    );
    let mut canvas = Canvas::new(title);
    let (left, right) = (3.0 * CANVAS_MARGIN, CANVAS_WIDTH - NUMBER_WIDTH);
    let mut spans = Vec::new();
    for label in groups {
        canvas.paragraph(label, left, right - left, "");
        let height = BAR_HEIGHT * series.len() as f64;
        spans.push(Interval::new(canvas.bottom + 1.0, canvas.bottom + 1.0 + height));
        canvas.bottom += height + 5.0;
    }
    axis.draw_below(&mut canvas, left, right, &spans);
    let place = |value: f64| left + axis.share(value) * (right - left);
    let mut key = left;
    for (at, Bars { label, style, values }) in series.iter().enumerate() {
        let paint = format!(
            "stroke=\"{0}\" fill=\"{0}\" fill-opacity=\"{1}\"",
            colour(*style),
            if at == 0 { 0.85 } else { 0.15 }
        );
        let bar = |canvas: &mut Canvas, from: f64, to: f64, top: f64| {
            let bottom = top + BAR_HEIGHT - 2.0;
            canvas
                .line([(from, top), (to, top), (to, bottom), (from, bottom), (from, top)], &paint);
        };
        for (value, span) in values.iter().zip(&spans) {
            let top = span.low + BAR_HEIGHT * at as f64;
            bar(&mut canvas, place(0.0), place(*value), top);
            canvas.text(
                &number::short(*value),
                (place(value.max(0.0)) + 4.0, top + 9.5),
                "font-size=\"11\"",
            );
        }
        let top = canvas.bottom;
        bar(&mut canvas, key, key + LINE, top);
        canvas.text(label, (key + LINE + 6.0, top + 10.0), "");
        key += 2.0 * LINE + text_width(label) + 6.0;
    }
    canvas.bottom += LINE;
    canvas.finish()
}
