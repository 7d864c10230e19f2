//! An axis: its range, whether it is logarithmic, and its ticks.

use super::canvas::{CANVAS_MARGIN, CANVAS_WIDTH, Canvas, GRID_STROKE, INK, LINE, text_width};
use crate::stats::Interval;
use crate::wording::number;

/// An axis turns logarithmic when its largest value is this many times its smallest.
const WIDE: f64 = 40.0;
/// The least room between the labels of two ticks.
const LABEL_GAP: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum AxisScale {
    Fitted,
    /// Never logarithmic.
    Linear,
    /// Turns logarithmic even if that loses a zero.
    Counting,
    Fixed,
    Percent,
}

#[derive(Clone)]
pub struct Axis {
    name: String,
    kind: AxisScale,
    whole: bool,
    log: bool,
    /// The ends, as logarithms on a logarithmic axis.
    pub(super) low: f64,
    pub(super) high: f64,
}

pub(super) struct Tick {
    /// Its place, from 0 to 1.
    pub share: f64,
    pub label: String,
}

impl Axis {
    fn new(name: &str, kind: AxisScale, low: f64, high: f64) -> Self {
        Self { name: name.into(), kind, whole: false, log: false, low, high }
    }

    pub fn fitted(name: &str) -> Self {
        Self::new(name, AxisScale::Fitted, 0.0, 1.0)
    }

    pub fn counting(name: &str) -> Self {
        Self::new(name, AxisScale::Counting, 0.0, 1.0).whole()
    }

    /// For whole numbers that are never drawn on a logarithmic scale.
    pub fn integers(name: &str) -> Self {
        Self::fitted(name).whole().linear()
    }

    pub fn between(name: &str, low: f64, high: f64) -> Self {
        Self::new(name, AxisScale::Fixed, low, high)
    }

    /// For shares from 0 to 1.
    pub fn percent(name: &str) -> Self {
        Self::new(name, AxisScale::Percent, -0.03, 1.03)
    }

    pub fn whole(self) -> Self {
        Self { whole: true, ..self }
    }

    pub fn linear(self) -> Self {
        Self { kind: AxisScale::Linear, ..self }
    }

    pub(super) fn label(&self) -> String {
        if self.log { format!("{}, log scale", self.name) } else { self.name.clone() }
    }

    fn scaled(&self, value: f64) -> f64 {
        if self.log { libm::log10(value.max(0.0)) } else { value.clamp(-1e307, 1e307) }
    }

    /// Takes in all of `values`, and as much of the `bands` as does not flatten them.
    pub(super) fn fit(&mut self, values: &[f64], bands: &[f64]) {
        if matches!(self.kind, AxisScale::Fixed | AxisScale::Percent) {
            return;
        }
        let extent = |values: &mut dyn Iterator<Item = f64>| {
            values
                .filter(|value| value.is_finite())
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| {
                    (v.min(low), v.max(high))
                })
        };
        let (least, most) = extent(
            &mut values
                .iter()
                .copied()
                .filter(|&value| value > 0.0 || self.kind != AxisScale::Counting),
        );
        self.log = self.kind != AxisScale::Linear
            && least > 0.0
            && most > WIDE * least
            && most.is_finite();
        let (low, high) = extent(&mut values.iter().map(|&value| self.scaled(value)));
        let (below, above) = extent(&mut bands.iter().map(|&value| self.scaled(value)));
        let reach = if self.log {
            (high - low) / 10.0
        } else if high > low && values.len() > 24 {
            high - low
        } else {
            f64::INFINITY
        };
        let low = below.max(low - reach).min(low);
        let high = above.min(high + reach).max(high);
        let margin = match high - low {
            span if span > 1e-12 * high.abs().max(1e-290) => 0.05 * span,
            _ if self.whole || high == 0.0 => (1e-3 * high.abs()).max(1.0),
            _ => (0.1 * high.abs()).max(1e-300),
        };
        self.low = low - margin;
        self.high = high + margin;
    }

    /// Where a value lies, from 0 to 1 if it is on the axis.
    pub(super) fn share(&self, value: f64) -> f64 {
        (self.scaled(value) - self.low) / (self.high - self.low)
    }

    /// At most about `count` ticks.
    pub(super) fn ticks(&self, count: f64) -> Vec<Tick> {
        let rough = (self.high - self.low) / count;
        let power = libm::exp10(libm::log10(rough).floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|step| step * power)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power);
        let step = if self.log {
            rough.ceil()
        } else if self.whole {
            step.max(1.0)
        } else {
            step
        };
        let multiples = |step: f64| {
            (0..20)
                .map(move |i| ((self.low / step).ceil() + f64::from(i)) * step)
                .take_while(move |&at| at <= self.high + 1e-9 * step)
        };
        let values: Vec<f64> = match self.log {
            true if rough < 0.4 => (-1..4)
                .flat_map(|i| [1.0, 3.0].map(|m| m * libm::exp10(self.low.ceil() + f64::from(i))))
                .collect(),
            true => multiples(step).map(libm::exp10).collect(),
            false => multiples(step).collect(),
        };
        let values: Vec<f64> = values
            .into_iter()
            .filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.share(value)))
            .collect();
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let label = |value: f64| match value.abs() {
            _ if self.kind == AxisScale::Percent => number::short(100.0 * value),
            size if size > 0.0 && largest > 1e6 && (self.log || step >= 1e5) => {
                format!("{:e}", number::significant(value, 14).parse().unwrap_or(value))
            }
            _ => number::significant(value, 14),
        };
        values.iter().map(|&value| Tick { share: self.share(value), label: label(value) }).collect()
    }

    /// Draws it under `canvas.bottom`, from `left` to `right`, with grid lines over each of `rows`.
    pub(super) fn draw_below(&self, canvas: &mut Canvas, left: f64, right: f64, rows: &[Interval]) {
        let roomy = |ticks: &Vec<Tick>| {
            ticks.windows(2).all(|pair| {
                (pair[1].share - pair[0].share) * (right - left)
                    > text_width(&pair[0].label).max(text_width(&pair[1].label)) + LABEL_GAP
            })
        };
        let ticks = [8.0, 5.0, 3.0, 2.0]
            .into_iter()
            .map(|count| self.ticks(count))
            .find(roomy)
            .unwrap_or_else(|| self.ticks(1.0));
        let base = canvas.bottom;
        canvas.line([(left, base), (right, base)], &format!("stroke=\"{INK}\""));
        for Tick { share, label } in ticks {
            let x = left + share * (right - left);
            let half = text_width(&label) / 2.0;
            rows.iter().for_each(|row| canvas.line(row.ends().map(|y| (x, y)), GRID_STROKE));
            canvas.line([(x, base), (x, base + 4.0)], &format!("stroke=\"{INK}\""));
            if x > half && x + half < CANVAS_WIDTH {
                canvas.text(&label, (x, base + LINE), "text-anchor=\"middle\"");
            }
        }
        canvas.bottom += LINE + 5.0;
        canvas.paragraph(
            &self.label(),
            f64::midpoint(left, right),
            right - left,
            "text-anchor=\"middle\"",
        );
        canvas.bottom += CANVAS_MARGIN;
    }
}
