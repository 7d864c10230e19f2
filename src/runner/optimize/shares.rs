//! How a stage shares its budget between the search and the confirmation.

use crate::algorithm::Method;
use crate::claims::too_small;
use crate::diagnostics::{Error, Result};
use crate::problem::Instance;
use crate::results::Stage;
use crate::spec::{Design, ProblemInfo};
use crate::wording::number::grouped;
use crate::wording::phrase::counted;

/// What a user raises to get a larger confirmation.
pub const SIZE_KEY: &str = "`evaluation_samples`, and any budget with it,";
/// A search of this many observations can spare one, to see that a simulator obeys its seed.
const REPEATING_SEARCH: u64 = 16;

/// How a stage's observations are shared out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shares {
    /// None without a budget.
    pub search: Option<u64>,
    /// For all `points` together. None where it depends on what the search will have spent.
    pub confirmation: Option<u64>,
    /// Those of the answer, and the baseline if there is one.
    pub points: u64,
    /// As `ProblemInfo::confirming_share`.
    pub share: u64,
    pub repeat: bool,
}

/// How many points a confirmation observes, and how often.
pub struct ConfirmationSize {
    pub points: u64,
    /// None where that depends on what the search will have spent.
    pub each: Option<u64>,
}

impl ConfirmationSize {
    /// Within a `budget`, unless the spec has `given` the size of each sample.
    pub fn of(problem: &ProblemInfo, budget: Option<u64>, given: Option<u64>) -> Self {
        let all = budget.filter(|_| given.is_none()).map(|all| all / problem.confirming_share());
        let points = problem.points_confirmed_by(all.unwrap_or(u64::MAX));
        Self { points, each: given.or(all.map(|all| all / points)) }
    }

    /// For the whole of a design's budget.
    pub fn in_design(design: &Design, problem: &ProblemInfo) -> Self {
        Self::of(
            problem,
            design.budget,
            design.evaluation_samples_given.then_some(design.evaluation_samples),
        )
    }
}

impl Shares {
    /// `committed` is the part of the stage's budget that earlier stages have taken.
    pub fn of(design: &Design, stage: &Stage, committed: u64, may_repeat: bool) -> Result<Self> {
        let problem = &design.problems[0];
        let allowance = stage.budget.map(|budget| budget.saturating_sub(committed));
        let share = problem.confirming_share();
        let ConfirmationSize { points, each } =
            ConfirmationSize::of(problem, allowance, stage.evaluation_samples);
        let confirmation = match each {
            _ if !problem.is_sampled() && !problem.is_simulator() => Some(0),
            // A deterministic simulator may still have to be called at the baseline, and at an
            // answer that comes from a table, or that a user's algorithm has not observed.
            _ if !problem.is_sampled() && (design.uses(Method::Command) || stage.reuses_table) => {
                Some(points)
            }
            _ if !problem.is_sampled() => Some(problem.baseline.is_some().into()),
            each => each.map(|each| each * points),
        };
        let may_repeat =
            may_repeat && problem.is_simulator() && (problem.is_sampled() || stage.compares());
        let Some((allowance, confirming)) = allowance.zip(confirmation) else {
            return Ok(Self { search: None, confirmation, points, share, repeat: may_repeat });
        };
        let (least, why) = match stage.evaluation_samples {
            _ if !problem.is_sampled() => {
                (confirming + 1, "which leaves nothing for the search".into())
            }
            Some(_) => (
                confirming + 1,
                format!(
                    "and `evaluation_samples` takes {confirming}{}, which leaves nothing for the search",
                    match points {
                        _ if problem.objectives().is_some() => format!(" for {points} points"),
                        1 => String::new(),
                        _ => " for the answer and the baseline".into(),
                    }
                ),
            ),
            None => (share * points, "too few to search and to confirm the answer".to_owned()),
        };
        if allowance < least {
            let have = counted(allowance, "observation");
            let have = match committed {
                0 => format!("the budget is {have}"),
                _ => format!(
                    "the budget adds {have} to the {} that are spent or planned",
                    grouped(committed as f64)
                ),
            };
            return Err(Error::input(format!("{have}, {why}"))
                .help(format!("make the budget at least {}", committed + least)));
        }
        let search = allowance - confirming;
        let repeat =
            may_repeat && search >= if problem.is_sampled() { REPEATING_SEARCH } else { 2 };
        // A budget that just pays for every point of a deterministic simulator must not miss one.
        let is_just_enough =
            !problem.is_sampled() && design.spaces()?[0].size() == Some(search as f64);
        let search = search - u64::from(repeat && !is_just_enough);
        Ok(Self { search: Some(search), confirmation, points, share, repeat })
    }
}

/// Tells of each constraint on outputs, and each figure, that the confirmation under `optimize` is too small for.
pub fn thin_confirmation_warnings(
    design: &Design,
    info: &ProblemInfo,
    problem: &Instance,
) -> Vec<String> {
    let size = ConfirmationSize::in_design(design, info).each;
    let Some(size) = size.filter(|_| info.is_sampled()) else { return Vec::new() };
    let constraints = problem.facts.output_constraints.iter();
    let warnings = constraints.filter_map(|constraint| too_small(constraint, size, SIZE_KEY));
    let figures =
        problem.goal().reported_figures().filter(|(_, figure)| size < figure.fewest_runs());
    let figures = figures.map(|(subject, figure)| {
        let [size, fewest] = [size, figure.fewest_runs()].map(|count| grouped(count as f64));
        format!("a confirmation of {size} gives {subject} no interval; raise {SIZE_KEY} to at least {fewest}")
    });
    warnings.chain(figures).map(|text| format!("{}: {text}", info.label)).collect()
}
