//! An answer, as a Rust program gets it.

use crate::results::{Answer, Results};

/// The best solution that a run or a search found for one problem.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Best {
    /// The problem's label.
    pub problem: String,
    /// The solution, as [`Problem::observe`](crate::Problem::observe) gets it.
    pub x: Vec<f64>,
    /// Its exact value, or else the mean of observations that played no part in choosing it.
    pub value: f64,
    /// The 95% interval of that mean. None for an exact value.
    pub interval: Option<(f64, f64)>,
    /// The mean of each output, on the same observations. `summary.json` has their intervals.
    pub outputs: Vec<f64>,
    /// Whether those observations show that it meets every constraint on outputs.
    pub meets_constraints: bool,
    /// Whether it is confirmed: it meets those constraints, most of its calls worked, and its value is
    /// exact or has an interval.
    pub confirmed: bool,
    /// With `objectives`, the solutions of the front, whose figures `front.csv` has. `x` is then the
    /// first, and `value` their hypervolume, or NaN unless every objective has a limit.
    pub front: Vec<Vec<f64>>,
    /// What the command would warn of, such as an interval that may be too narrow. With several
    /// problems, each has all the warnings.
    pub warnings: Vec<String>,
}

impl Best {
    /// One for each problem, or none if the results are partial.
    pub(super) fn all_of(results: &Results) -> Vec<Self> {
        let warnings = results.warnings();
        let best = |(at, answer): (usize, &Answer)| {
            let points = answer.front.iter().flat_map(|front| &front.points);
            let assessment =
                points.clone().next().map(|first| &first.assessment).or(answer.assessment());
            let outputs = assessment.iter().flat_map(|found| &found.outputs);
            Self {
                problem: results.design().problems[at].label.clone(),
                x: results.spaces[at].numbers(&answer.x),
                value: answer.value.mean,
                interval: answer.interval().map(|interval| (interval.low, interval.high)),
                outputs: outputs.map(|output| output.estimate.mean).collect(),
                meets_constraints: assessment.is_none_or(|found| found.unmet().is_none()),
                confirmed: results
                    .front(at)
                    .map_or(answer.is_confirmed(), |found| found.caveat().is_none()),
                front: points.map(|point| results.spaces[at].numbers(&point.x)).collect(),
                warnings: warnings.clone(),
            }
        };
        results.closing.iter().flat_map(|closing| &closing.answers).enumerate().map(best).collect()
    }
}
