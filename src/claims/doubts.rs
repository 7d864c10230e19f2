//! Why a sample may be too small for what is asked of it, and the warnings that say so.

use super::Estimate;
use crate::goal::OutputConstraint;
use crate::sampler::ObservedColumn;
use crate::stats::rare::{Margins, RareOutcomes};
use crate::stats::{Interval, Level, ROUNDING};
use crate::wording::number::{self, grouped};
use crate::wording::phrase::{self, counted};

/// An event counts as one that a sample could have missed if it would do so this often.
const MISSED: f64 = 0.05;
/// A warning tells of rare outcomes once they make an interval this many times as wide.
const NOTABLY_WIDER: f64 = 1.25;

#[derive(Debug, Clone, Default)]
pub struct Doubts {
    /// What the intervals are of whose own sample is too skewed, and the size that would do.
    skewed: Vec<String>,
    size_needed: u64,
    /// What those are of that allow for rare outcomes, and one such outcome.
    widened: Vec<String>,
    example: Option<f64>,
    /// The constraints that the sample is too small for.
    unconfirmable: Vec<OutputConstraint>,
    /// The figures that have no interval, each with the least sample that could give one.
    withheld: Vec<(String, u64)>,
}

/// The greatest chance of an event that so many observations could well have missed.
pub fn unseen_chance(size: u64) -> f64 {
    -libm::expm1(libm::log(MISSED) / size as f64)
}

pub fn unseen_in_words(size: u64) -> String {
    let percent = number::significant(100.0 * unseen_chance(size), 2);
    format!(
        "{} could have missed a rare event that happens in up to {percent}% of runs.",
        counted(size, "observation")
    )
}

/// The warning, if a sample is too small to confirm a constraint. `key` sets its size.
pub fn too_small(constraint: &OutputConstraint, size: u64, key: &str) -> Option<String> {
    let cure = match constraint.fewest_observations() {
        needed if size >= needed => return None,
        u64::MAX => {
            "no sample can show that something never happens, so allow a small chance".into()
        }
        needed => format!("raise {key} to at least {}", grouped(needed as f64)),
    };
    let size = counted(size, "observation");
    Some(format!("a sample of {size} is too small to confirm `{}`; {cure}", constraint.text))
}

/// What `rare` outcomes may add to the mean of a `column`, whose interval allows for values at `known`.
pub(super) fn margins(
    rare: &RareOutcomes,
    column: &ObservedColumn,
    known: &[f64],
    level: Level,
) -> Margins {
    let Some(extremes) = column.extremes else { return Margins::default() };
    let least = known.iter().copied().fold(extremes.least, f64::min);
    let greatest = known.iter().copied().fold(extremes.greatest, f64::max);
    let seen = Interval::new(least, greatest).map(|value| value - column.moments.mean);
    rare.margins(column.moments.count, seen, level)
}

impl Doubts {
    /// Takes in those of another solution, and names each subject once.
    pub fn merge(&mut self, other: &Self) {
        fn add<T: Clone>(ours: &mut Vec<T>, theirs: &[T], subject: fn(&T) -> &str) {
            for new in theirs {
                ours.extend(
                    ours.iter().all(|own| subject(own) != subject(new)).then(|| new.clone()),
                );
            }
        }
        add(&mut self.skewed, &other.skewed, |subject| subject);
        add(&mut self.widened, &other.widened, |subject| subject);
        add(&mut self.unconfirmable, &other.unconfirmable, |constraint| &constraint.text);
        add(&mut self.withheld, &other.withheld, |(subject, _)| subject);
        self.size_needed = self.size_needed.max(other.size_needed);
        self.example = self.example.or(other.example);
    }

    /// Notes a sample that is too small for its own skewness.
    pub(super) fn examine(&mut self, subject: &str, column: &ObservedColumn) {
        let needed = column.skewness.size_needed(&column.moments, column.moments.count);
        if let Some(needed) = needed.filter(|_| !column.is_yes_or_no()) {
            self.size_needed = self.size_needed.max(needed);
            self.skewed.push(subject.into());
        }
    }

    /// Adds `margins` to an estimate, and notes if they matter. A `rare` outcome lies that far out.
    pub(super) fn allow_for(
        &mut self,
        subject: &str,
        plain: Estimate,
        margins: Margins,
        rare: Option<f64>,
    ) -> Estimate {
        let estimate = plain.with_margins(margins);
        let [before, after] =
            [plain, estimate].map(|each| each.interval.map_or(0.0, Interval::width));
        if after > NOTABLY_WIDER * before + ROUNDING * plain.mean.abs() {
            self.widened.push(subject.into());
            self.example = self.example.or(rare.map(|deviation| plain.mean + deviation));
        }
        estimate
    }

    pub(super) fn note_unconfirmable(&mut self, constraint: &OutputConstraint) {
        self.unconfirmable.push(constraint.clone());
    }

    pub(super) fn note_withheld(&mut self, subject: &str, fewest_runs: u64) {
        self.withheld.push((subject.into(), fewest_runs));
    }

    /// For a sample of this `size`, which `key` sets.
    pub fn warnings(&self, size: u64, key: &str) -> Vec<String> {
        let small = self.unconfirmable.iter().filter_map(|each| too_small(each, size, key));
        let withheld = self.withheld.iter().map(move |(subject, fewest)| {
            let runs = counted(size, "observation");
            match size < *fewest {
                true => format!("{subject} has no interval, as its statistics need more than {runs}; raise {key} to at least {}", grouped(*fewest as f64)),
                false => format!("{subject} has no interval: in {runs}, a spread or a tail is too skewed or never varies, or a divisor may be 0; raise {key}"),
            }
        });
        let size = counted(size, "observation");
        let listed = |subjects: &[String]| phrase::clipped(&subjects.join(", and "), 400);
        let skewed = (!self.skewed.is_empty()).then(|| format!(
            "{size} are too few for outcomes this skewed, so the 95% interval may be too narrow for {}; raise {key} to {} or more",
            listed(&self.skewed),
            grouped(self.size_needed as f64)
        ));
        let example =
            self.example.map(|value| format!(" such as {}", number::significant(value, 2)));
        let widened = (!self.widened.is_empty()).then(|| format!(
            "rare outcomes{} may occur here, though this solution's {size} show none as far out, so the interval is widened for {}; raise {key} to narrow it",
            example.unwrap_or_default(),
            listed(&self.widened)
        ));
        small.chain(withheld).chain(skewed).chain(widened).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unseen_chance_is_about_three_over_the_size() {
        assert!((libm::pow(1.0 - unseen_chance(20), 20.0) - MISSED).abs() < 1e-12);
        assert!((1e6 * unseen_chance(1_000_000) - 2.9957).abs() < 1e-4);
    }
}
