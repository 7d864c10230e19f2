//! The interval of a figure, from its pseudo-values and the intervals of its statistics.
//!
//! Pseudo-values hold all that is linear, and so how statistics move together. What they cannot
//! show is added: a statistic's own interval may reach further, as that of a quantile or a rare event
//! does, and the formula may bend or jump within it.

use super::Estimate;
use crate::goal::{Figure, SampledFigure};
use crate::sampler::ObservedColumn;
use crate::stats::rare::Margins;
use crate::stats::{Interval, Level};

/// A slope is taken over this share of a statistic's interval.
const SLOPE_STEP: f64 = 1e-4;
/// Among more means than this, as in a fit, the bend in any one of them counts for nothing.
const MOST_EXAMINED: usize = 64;

/// A figure on a sample, with the interval of each of its terms.
pub(super) struct BoundedFigure<'a> {
    pub figure: &'a Figure,
    pub x: &'a [f64],
    pub sampled: &'a SampledFigure,
    pub terms: Vec<Interval>,
}

impl BoundedFigure<'_> {
    /// By how much the figure changes if one term has another `value`.
    fn change(&self, term: usize, value: f64) -> f64 {
        let mut values: Vec<f64> =
            self.sampled.summaries.iter().map(|each| each.estimate).collect();
        values[term] = value;
        self.figure.value(self.x, &values) - self.sampled.estimate
    }

    /// How much further than the pseudo-values say any one term can move it. None if it has no value
    /// somewhere within a term's interval.
    pub fn excess(&self, level: Level) -> Option<Margins> {
        let mut excess = Margins::default();
        let terms = self.sampled.summaries.iter().zip(&self.terms).enumerate();
        for (at, (summary, own)) in terms.filter(|_| self.terms.len() <= MOST_EXAMINED) {
            let plain = summary.plain_interval(level)?;
            let step = SLOPE_STEP * own.width();
            let [down, up] = [-step, step].map(|step| self.change(at, summary.estimate + step));
            let slope = if step > 0.0 { (up - down) / (2.0 * step) } else { 0.0 };
            for (own, plain) in own.ends().into_iter().zip(plain.ends()) {
                let change = Some(self.change(at, own)).filter(|change| change.is_finite())?;
                let expected = slope * (plain - summary.estimate);
                excess.above = excess.above.max(change - expected.max(0.0));
                excess.below = excess.below.max(expected.min(0.0) - change);
            }
        }
        Some(excess)
    }

    pub fn interval(&self, level: Level) -> Option<Interval> {
        let estimate = self.sampled.estimate;
        if let ([only], true) = (&self.terms[..], self.figure.is_linear) {
            let [a, b] = only.ends().map(|end| self.figure.value(self.x, &[end]));
            return Some(Interval::new(a.min(b), a.max(b)));
        }
        if self.terms.len() <= MOST_EXAMINED
            && self.figure.crosses_a_pole(self.x, self.sampled, &self.terms)
        {
            return None;
        }
        let runs = ObservedColumn::of(self.sampled.pseudo_values.as_deref()?);
        let plain = Estimate::of_difference(&runs, level).interval?;
        let Margins { below, above } = self.excess(level)?;
        let low = (plain.low - below).max(self.figure.floor());
        Some(Interval::new(low.min(estimate), (plain.high + above).max(estimate)))
    }
}
