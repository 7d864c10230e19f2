//! Rows on one axis, each under its own label, so that labels can be of any length.

use super::Axis;
use super::canvas::{CANVAS_MARGIN, CANVAS_WIDTH, Canvas, LIMIT, colour};
use crate::stats::{self, Interval};

const ROW_HEIGHT: f64 = 16.0;

pub struct Strip {
    label: String,
    style: usize,
    centre: f64,
    line: Interval,
    bar: Option<Interval>,
}

impl Strip {
    /// The median, quartiles and range of at least one value.
    pub fn of_values(label: &str, style: usize, mut values: Vec<f64>) -> Self {
        let centre = stats::median(&mut values);
        values.sort_by(f64::total_cmp);
        let ends =
            |skipped: usize| Interval::new(values[skipped], values[values.len() - 1 - skipped]);
        Self {
            bar: Some(ends(values.len() / 4)),
            ..Self::of_mean(label, style, centre, Some(ends(0)))
        }
    }

    pub fn of_mean(label: &str, style: usize, centre: f64, interval: Option<Interval>) -> Self {
        Self {
            label: label.into(),
            style,
            centre,
            line: interval.unwrap_or(Interval::at(centre)),
            bar: None,
        }
    }
}

/// None if there are no rows.
pub fn strips(title: &str, axis: Axis, rows: impl IntoIterator<Item = Strip>) -> Option<String> {
    strips_with_limit(title, axis, rows, None)
}

/// With a dashed line through the rows at any `limit`.
pub fn strips_with_limit(
    title: &str,
    mut axis: Axis,
    rows: impl IntoIterator<Item = Strip>,
    limit: Option<f64>,
) -> Option<String> {
    let rows: Vec<Strip> = rows.into_iter().collect();
    rows.first()?;
    axis.fit(&rows.iter().flat_map(|row| row.line.ends()).chain(limit).collect::<Vec<_>>(), &[]);
    let mut canvas = Canvas::new(title);
    let left = 3.0 * CANVAS_MARGIN;
    let right = CANVAS_WIDTH - 3.0 * CANVAS_MARGIN;
    let mut spans = Vec::new();
    for row in &rows {
        canvas.paragraph(&row.label, left, right - left, "");
        spans.push(Interval::new(canvas.bottom + 1.0, canvas.bottom + 1.0 + ROW_HEIGHT));
        canvas.bottom += ROW_HEIGHT + 4.0;
    }
    axis.draw_below(&mut canvas, left, right, &spans);
    for (row, Interval { low: top, .. }) in rows.iter().zip(spans) {
        let place = |value: f64| {
            (left + axis.share(value).clamp(0.0, 1.0) * (right - left), top + ROW_HEIGHT / 2.0)
        };
        if let Some((x, _)) = limit.map(place) {
            canvas.line([(x, top - 2.0), (x, top + ROW_HEIGHT + 2.0)], LIMIT);
        }
        let paint = format!("stroke=\"{}\"", colour(row.style));
        canvas.line(row.line.ends().map(place), &format!("{paint} stroke-width=\"1.4\""));
        if let Some(bar) = row.bar {
            canvas.line(
                bar.ends().map(place),
                &format!("{paint} stroke-width=\"11\" stroke-opacity=\"0.45\""),
            );
        }
        canvas.markers(row.style, [place(row.centre)], "#fff");
    }
    Some(canvas.finish())
}
