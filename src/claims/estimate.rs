//! A mean or a figure, with its interval. The names of its fields are the stored format.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::sampler::ObservedColumn;
use crate::stats::rare::Margins;
use crate::stats::{Interval, Level, Moments};
use crate::wording::number;

/// An interval that is narrower than this share of its mean is one of rounding errors.
const UNPRINTED: f64 = 1e-11;

/// A mean and its interval, which has no width if the mean is exact.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Estimate {
    /// NaN if no call worked, or a figure has no value.
    pub mean: f64,
    pub interval: Option<Interval>,
    pub is_exact: bool,
    /// Whether it is a formula of statistics, and not the mean of a column.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_figure: bool,
}

impl Estimate {
    pub fn exact(mean: f64) -> Self {
        Self { mean, interval: Some(Interval::at(mean)), is_exact: true, is_figure: false }
    }

    pub fn of_figure(mean: f64, interval: Option<Interval>) -> Self {
        Self { mean, interval, is_exact: false, is_figure: true }
    }

    /// Whether it is a figure that its sample gives no interval.
    pub fn is_withheld(&self) -> bool {
        self.is_figure && self.interval.is_none()
    }

    /// Wilson's for a share, and otherwise as `of_difference`.
    pub fn of(column: &ObservedColumn, level: Level) -> Self {
        let Moments { count, mean, .. } = column.moments;
        if !column.is_yes_or_no() {
            return Self::of_difference(column, level);
        }
        let ones = (mean * count as f64).round() as u64;
        Self { mean, interval: Some(level.wilson(ones, count)), is_exact: false, is_figure: false }
    }

    /// Student's, corrected for skew. A difference that was always 0 or 1 may yet be -1.
    pub fn of_difference(column: &ObservedColumn, level: Level) -> Self {
        let ObservedColumn { moments, skewness, .. } = column;
        let mean = if moments.count > 0 { moments.mean } else { f64::NAN };
        Self {
            mean,
            interval: skewness.interval(moments, level),
            is_exact: false,
            is_figure: false,
        }
    }

    /// Widened by what Wilson's interval allows for a `jump` that the sample never showed.
    pub fn allowing_for(jump: f64, sample: &ObservedColumn, level: Level) -> Self {
        Self::of(sample, level).widened(jump * level.wilson(0, sample.moments.count).high)
    }

    /// With each margin added as an independent error is.
    pub fn with_margins(self, Margins { below, above }: Margins) -> Self {
        let further = |end: f64, margin: f64, side: f64| match margin > 0.0 {
            true => self.mean + side * libm::hypot(end - self.mean, margin),
            false => end,
        };
        let widen = |Interval { low, high }| {
            Interval::new(further(low, below, -1.0), further(high, above, 1.0))
        };
        Self { interval: self.interval.map(widen), ..self }
    }

    /// Cut to the interval of an `earlier` look at the same mean, as far as that holds this estimate.
    pub fn within(self, earlier: Self) -> Self {
        let Some((ours, theirs)) = self.interval.zip(earlier.interval) else { return self };
        let low = ours.low.max(theirs.low.min(self.mean));
        let high = ours.high.min(theirs.high.max(self.mean));
        Self { interval: Some(Interval::new(low, high)), ..self }
    }

    pub fn is_clearly_positive(&self) -> bool {
        self.interval.is_some_and(|interval| interval.low > 0.0)
    }

    pub fn negated(self) -> Self {
        let interval =
            self.interval.map(|Interval { low, high }| Interval::new(0.0 - high, 0.0 - low));
        Self { mean: 0.0 - self.mean, interval, ..self }
    }

    pub fn shifted(self, by: f64) -> Self {
        Self {
            mean: self.mean + by,
            interval: self.interval.map(|ends| ends.map(|end| end + by)),
            ..self
        }
    }

    pub fn widened(self, margin: f64) -> Self {
        Self {
            interval: self
                .interval
                .map(|Interval { low, high }| Interval::new(low - margin, high + margin)),
            ..self
        }
    }

    /// Wilson's interval, if every value is one of the two `ends`.
    pub(super) fn of_two_values(
        column: &ObservedColumn,
        ends: [f64; 2],
        level: Level,
    ) -> Option<Self> {
        let Moments { count, mean, .. } = column.moments;
        let extremes = column.extremes?;
        let low = ends[0].min(ends[1]);
        let high = ends[0].max(ends[1]);
        if extremes.has_others
            || low == high
            || !(ends.contains(&extremes.least) && ends.contains(&extremes.greatest))
        {
            return None;
        }
        let highs = ((mean - low) / (high - low) * count as f64).round() as u64;
        let shares = level.wilson(highs.min(count), count);
        let at = |share: f64| (1.0 - share) * low + share * high;
        Some(Self { mean, interval: Some(shares.map(at)), is_exact: false, is_figure: false })
    }

    pub fn in_words(&self) -> String {
        match self.interval {
            _ if self.is_withheld() && self.mean.is_nan() => "undefined on this sample".into(),
            _ if self.is_withheld() => format!("{} (no interval)", number::short(self.mean)),
            _ if self.mean.is_nan() => "unknown, as no call worked".into(),
            _ if self.is_exact => format!("{} (exact)", number::significant(self.mean, 8)),
            Some(interval) if interval.width() <= UNPRINTED * self.mean.abs() => {
                let why = if self.is_figure {
                    "its interval has no width"
                } else {
                    "in every observation"
                };
                format!("{} ({why})", number::significant(self.mean, 8))
            }
            interval => number::with_interval(self.mean, interval),
        }
    }

    /// Whether it has an interval that is more than rounding errors.
    pub fn has_width(&self) -> bool {
        self.interval.is_some_and(|interval| interval.width() > UNPRINTED * self.mean.abs())
    }

    /// As `in_words`, for a share.
    pub fn in_percent(&self) -> String {
        let Some(ends) = self.interval.filter(|ends| ends.width() > UNPRINTED) else {
            return self.in_words();
        };
        let decimals = (-libm::log10(100.0 * ends.width())).ceil().clamp(0.0, 7.0) as usize + 1;
        let [mean, low, high] =
            [self.mean, ends.low, ends.high].map(|share| 100.0 * share.clamp(0.0, 1.0));
        format!("{mean:.decimals$}% [{low:.decimals$}, {high:.decimals$}]")
    }

    /// As `in_words`, without saying why an interval has no width.
    pub fn briefly(&self) -> String {
        number::with_interval(self.mean, self.interval.filter(|_| self.has_width()))
    }

    /// For a table whose note says what its figures are.
    pub fn in_a_cell(&self) -> String {
        if self.interval.is_some() { self.briefly() } else { self.in_words() }
    }

    /// The same, with a plus sign on a rise.
    pub fn as_a_change(&self) -> String {
        format!("{}{}", if self.mean > 0.0 { "+" } else { "" }, self.in_a_cell())
    }

    /// Its mean and ends, under these three keys.
    pub fn json(&self, keys: [&str; 3]) -> Map<String, Value> {
        let low = self.interval.map(|interval| interval.low);
        let high = self.interval.map(|interval| interval.high);
        keys.map(str::to_owned)
            .into_iter()
            .zip([json!(self.mean), json!(low), json!(high)])
            .collect()
    }
}
