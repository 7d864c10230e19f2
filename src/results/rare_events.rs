//! Looks among all stored observations for rare outcomes that an answer's own sample has missed.
//!
//! No interval can allow for what its sample never saw. But a search has seen many more scenarios.

use super::Results;
use crate::space::PointIndex;
use crate::wording::number;
use crate::wording::phrase::counted;

/// In standard deviations of the answer's sample, from its mean: usual outcomes lie within the
/// first, and rare ones beyond the second.
const USUAL: f64 = 4.0;
const RARE: f64 = 6.0;
/// Rare outcomes matter if they would move the mean by this many of its standard errors.
const MATERIAL: f64 = 1.0;

#[derive(Default)]
struct PointTally {
    all: u64,
    usual: u64,
    /// How far each rare outcome lies from the answer's mean.
    rare: Vec<f64>,
}

impl Results {
    pub(super) fn rare_event_warning(&self, problem: usize) -> Option<String> {
        let answer = self.answer(problem)?;
        let sample = answer.value;
        let sd = answer.value.sd().filter(|&sd| sd > 0.0)?;
        let mut index = PointIndex::new(&self.spaces[problem]);
        let mut points = Vec::new();
        self.observations.each(problem, |listed| {
            let Some(row) = listed.outcome.row() else { return };
            let at = index.insert(listed.x);
            points.resize_with(index.len(), PointTally::default);
            let point = &mut points[at];
            let distance = row.objective - sample.mean;
            point.all += 1;
            point.usual += u64::from(distance.abs() <= USUAL * sd);
            // The answer's own sample holds nothing that is further out than its root.
            if distance.abs() > (RARE * sd).max(sample.root) {
                point.rare.push(distance);
            }
        });
        // Only a point that is mostly like the answer says anything about it.
        let alike =
            || points.iter().filter(|point| point.usual >= 2 && 3 * point.usual >= 2 * point.all);
        let distances = || alike().flat_map(|point| &point.rare).copied();
        let shift = distances().sum::<f64>() / alike().map(|point| point.all).sum::<u64>() as f64;
        let furthest = distances().max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        (shift.abs() > MATERIAL * sample.se()?).then(|| format!(
            "rare outcomes such as {} were observed at points like the best solution, and none among the {} that confirm it, so its interval may be too narrow; raise `evaluation_samples`",
            number::short(sample.mean + furthest),
            counted(sample.count, "observation")
        ))
    }
}
