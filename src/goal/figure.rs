//! A *figure* is a formula of statistics, such as a quantile, a ratio of means or a sum of squares.
//!
//! On a sample it gives an estimate, and a *pseudo-value* for each run (Tukey, 1958). Those behave as
//! observations whose mean is the figure, so whatever is done with means can be done with them.

use super::{Column, Row};
use crate::formula::Formula;
use crate::stats::{Interval, Moments, Statistic, Summary};

/// A search takes at least so many runs at a time for a figure that is not linear in its statistics.
const BATCH_FOR_A_CURVE: u64 = 6;

/// One statistic of one column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Term {
    pub statistic: Statistic,
    pub column: Column,
}

#[derive(Debug, Clone)]
pub struct Figure {
    /// It reads a solution's numbers, and then the value of each term.
    pub(super) formula: Formula,
    pub terms: Vec<Term>,
    pub is_linear: bool,
    /// Whether it has the square or the size of a difference from a target, as a fit does.
    pub is_distance: bool,
}

/// A figure on one sample.
pub struct SampledFigure {
    /// Its formula of the sample's statistics. NaN where that has no value, as for 0 / 0.
    pub estimate: f64,
    /// Of each term.
    pub summaries: Vec<Summary>,
    /// Their mean is the estimate, less the bias that comes of the formula's curvature. None if the
    /// formula has no value without some run.
    pub pseudo_values: Option<Vec<f64>>,
}

impl Figure {
    /// At `x`, if its terms have these values.
    pub fn value(&self, x: &[f64], terms: &[f64]) -> f64 {
        self.formula.value(&[x, terms].concat(), 1.0)
    }

    /// No value of it is below this.
    pub fn floor(&self) -> f64 {
        if self.formula.is_never_negative() { 0.0 } else { f64::NEG_INFINITY }
    }

    /// The smallest sample that can give it an interval.
    pub fn fewest_runs(&self) -> u64 {
        let curve = if self.is_linear { 2 } else { BATCH_FOR_A_CURVE };
        self.terms.iter().map(|term| term.statistic.fewest_runs()).fold(curve, u64::max)
    }

    /// The smallest sample that will do for a search that models each term by itself.
    pub fn batch_for_terms(&self) -> u64 {
        self.terms.iter().map(|term| term.statistic.batch_length()).fold(1, u64::max)
    }

    /// The same, for one that takes the figure as a whole.
    pub fn batch_length(&self) -> u64 {
        self.batch_for_terms().max(if self.is_linear { 1 } else { BATCH_FOR_A_CURVE })
    }

    /// The thinnest tail that it looks at, as a share of runs.
    pub fn tail(&self) -> Option<f64> {
        self.terms.iter().filter_map(|term| term.statistic.tail()).reduce(f64::min)
    }

    /// On the runs at `x` that gave these `columns`. None if there are none.
    pub fn on(&self, x: &[f64], columns: &Row<Vec<f64>>) -> Option<SampledFigure> {
        let summary = |term: &Term| {
            columns
                .get(term.column)
                .filter(|runs| !runs.is_empty())
                .map(|runs| term.statistic.of(runs))
        };
        let summaries: Vec<Summary> = self.terms.iter().map(summary).collect::<Option<_>>()?;
        let mut inputs = x.to_vec();
        inputs.extend(summaries.iter().map(|summary| summary.estimate));
        let estimate = Some(self.formula.value(&inputs, 1.0)).filter(|value| value.is_finite());
        let estimate = estimate.unwrap_or(f64::NAN);
        let count =
            summaries.first().map_or(columns.objective.len(), |first| first.influences.len());
        let others = (count as f64 - 1.0).max(1.0);
        // The jackknife, where leaving out a run takes its influence away.
        let pseudo_value = |run: usize| {
            for (input, summary) in inputs[x.len()..].iter_mut().zip(&summaries) {
                *input = summary.estimate - summary.influences[run] / others;
            }
            let value = estimate + others * (estimate - self.formula.value(&inputs, 1.0));
            value.is_finite().then_some(value)
        };
        let pseudo_values = (0..count).map(pseudo_value).collect();
        Some(SampledFigure { estimate, summaries, pseudo_values })
    }

    /// Whether it would divide by zero somewhere within the `intervals` of its terms. It may then be anything.
    pub fn crosses_a_pole(
        &self,
        x: &[f64],
        sampled: &SampledFigure,
        intervals: &[Interval],
    ) -> bool {
        let estimates = sampled.summaries.iter().map(|summary| summary.estimate);
        let centre: Vec<f64> = x.iter().copied().chain(estimates).collect();
        let crosses = |at: usize, end: f64| {
            let mut moved = centre.clone();
            moved[x.len() + at] = end;
            self.formula.divisor_changes_sign([&centre, &moved])
        };
        intervals
            .iter()
            .enumerate()
            .any(|(at, ends)| crosses(at, ends.low) || crosses(at, ends.high))
    }

    /// What a search takes a sample to show: an estimate, and the spread of the runs. None if it has no
    /// value there.
    ///
    /// A small sample flatters a tail. That is corrected where it `has_limit`, as its level then counts.
    /// Otherwise it is much the same everywhere, and the correction would only add noise.
    pub fn for_search(
        &self,
        has_limit: bool,
        x: &[f64],
        sampled: &SampledFigure,
    ) -> Option<Moments> {
        let curvature = sampled
            .pseudo_values
            .as_deref()
            .map_or(0.0, |values| sampled.estimate - crate::stats::mean(values));
        let level =
            if has_limit { self.value(x, &sampled.unbiased_terms()) } else { sampled.estimate };
        Some(Moments { mean: level - curvature, ..sampled.moments() })
            .filter(|found| found.mean.is_finite())
    }
}

impl SampledFigure {
    /// The estimate, with the spread of the pseudo-values.
    pub fn moments(&self) -> Moments {
        let count = self.summaries.first().map_or(1, |first| first.influences.len()) as u64;
        let runs = self
            .pseudo_values
            .as_deref()
            .map_or(Moments { count, ..Moments::default() }, Moments::of);
        Moments { mean: self.estimate, ..runs }
    }

    pub fn unbiased_terms(&self) -> Vec<f64> {
        self.summaries.iter().map(|summary| summary.estimate - summary.bias).collect()
    }
}
