//! Works out the stages of a search, and how each shares its budget between search and confirmation.

use std::path::Path;

use super::reuse;
use crate::algorithm::Method;
use crate::calls::{Entry, Role};
use crate::diagnostics::{Error, Result};
use crate::goal::OutputConstraint;
use crate::problem::Instance;
use crate::results::{Closing, Manifest, Optimization, Results, Stage};
use crate::spec::{CheckedSpec, Checkpoints, Design, ProblemInfo};
use crate::wording::number::grouped;
use crate::wording::phrase::counted;

/// Unless the spec says otherwise, one observation in this many confirms the answer.
pub const CONFIRMING_SHARE: u64 = 5;
/// A search of this many observations can spare one, to see that a simulator obeys its seed.
const REPEATING_SEARCH: u64 = 16;

/// What the command line asks for.
pub struct OptimizeRequest<'a> {
    /// The folder to go on in.
    pub resume: Option<&'a Path>,
    /// Whether these limits come from the command line, and so may replace stored ones.
    pub budget_given: bool,
    pub time_limit_given: bool,
    pub reuse: Option<&'a Path>,
    pub threads: usize,
}

pub struct SearchPlan {
    pub manifest: Manifest,
    /// Calls from another folder, which have yet to be stored here.
    pub(super) reused: Option<Vec<Entry>>,
    /// What whoever starts it should know.
    pub remarks: Vec<String>,
}

/// How a stage's observations are shared out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shares {
    /// None without a budget.
    pub search: Option<u64>,
    /// For all `points` together. None where it depends on what the search will have spent.
    pub confirmation: Option<u64>,
    /// The answer, and the baseline if there is one.
    pub points: u64,
    pub repeat: bool,
}

impl Shares {
    /// `committed` is the part of the stage's budget that earlier stages have taken.
    pub fn of(design: &Design, stage: &Stage, committed: u64, may_repeat: bool) -> Result<Self> {
        let problem = &design.problems[0];
        let allowance = stage.budget.map(|budget| budget.saturating_sub(committed));
        let points = problem.confirmed_points();
        let confirmation = match stage.evaluation_samples {
            _ if !problem.is_sampled() && !problem.is_simulator() => Some(0),
            // A deterministic simulator may still have to be called at the baseline, and at an
            // answer that a user's algorithm has not observed.
            _ if !problem.is_sampled() => {
                Some(points - 1 + u64::from(design.uses(Method::Command)))
            }
            given => given
                .or(allowance.map(|all| all / CONFIRMING_SHARE / points))
                .map(|each| each * points),
        };
        let may_repeat = may_repeat && problem.is_simulator() && !problem.has_exact;
        let Some((allowance, confirming)) = allowance.zip(confirmation) else {
            return Ok(Self { search: None, confirmation, points, repeat: may_repeat });
        };
        let (least, why) = match stage.evaluation_samples {
            _ if !problem.is_sampled() => {
                (confirming + 1, "which leaves nothing for the search".into())
            }
            Some(_) => (
                confirming + 1,
                format!(
                    "and `evaluation_samples` takes {confirming}{}, which leaves nothing for the search",
                    if points > 1 { " for the answer and the baseline" } else { "" }
                ),
            ),
            None => (
                CONFIRMING_SHARE * points,
                "too few to search and to confirm the answer".to_owned(),
            ),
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
        let repeat = may_repeat && search >= REPEATING_SEARCH;
        Ok(Self { search: Some(search - u64::from(repeat)), confirmation, points, repeat })
    }
}

/// Tells of each constraint on outputs that the confirmation under `optimize` is too small for.
pub fn thin_confirmation_warnings(
    design: &Design,
    info: &ProblemInfo,
    problem: &Instance,
) -> Vec<String> {
    let by_budget = design.budget.map(|budget| budget / CONFIRMING_SHARE / info.confirmed_points());
    let size =
        if design.evaluation_samples_given { Some(design.evaluation_samples) } else { by_budget };
    let Some(size) = size.filter(|_| info.is_sampled()) else { return Vec::new() };
    let warning = |constraint: &OutputConstraint| {
        let needed = constraint.fewest_observations();
        (size < needed).then(|| {
            let text = &constraint.text;
            let size = counted(size, "observation");
            let cure = match needed {
                u64::MAX => {
                    "no sample can show that something never happens, so allow a small chance"
                        .into()
                }
                _ => format!(
                    "that takes at least {}, so raise `budget` or `evaluation_samples`",
                    grouped(needed as f64)
                ),
            };
            format!("{}: a sample of {size} is too small to confirm `{text}`; {cure}", info.label)
        })
    };
    problem.facts.output_constraints.iter().filter_map(warning).collect()
}

impl SearchPlan {
    pub fn new(experiment: &CheckedSpec, request: &OptimizeRequest<'_>) -> Result<Self> {
        let stored = request.resume.map(Manifest::read_if_any).transpose()?.flatten();
        let mut plan = Self {
            manifest: Manifest::new(&experiment.design, false),
            reused: None,
            remarks: Vec::new(),
        };
        plan.settle_parallel(stored.as_ref(), request.threads);
        let earlier = stored.as_ref().and_then(|stored| stored.optimization.as_ref());
        let stages = plan.stages(earlier.map_or(&[], |earlier| &earlier.stages), request)?;
        if let Some((folder, stored)) = request.resume.zip(stored.as_ref()) {
            check_revision(stored, &stages, folder)?;
        }
        let design = &mut plan.manifest.spec;
        design.budget = stages.last().and_then(|stage| stage.budget);
        design.time_limit = stages.last().and_then(|stage| stage.time_limit);
        design.problems[0].checkpoints = match &stored {
            Some(stored) if design.budget.is_none() => stored.spec.problems[0].checkpoints.clone(),
            _ => Checkpoints::List(vec![design.length()]),
        };
        let reuse = earlier.and_then(|earlier| earlier.reuse.clone());
        plan.manifest.optimization = Some(Optimization { stages, reuse, taken_back: 0 });
        if stored.is_none() {
            let design = &experiment.design;
            let warnings =
                thin_confirmation_warnings(design, &design.problems[0], &experiment.problems[0]);
            plan.remarks.extend(warnings.iter().map(|text| format!("warning: {text}")));
        }
        plan.take_reused(experiment, request, stored.is_some())?;
        Ok(plan)
    }

    fn settle_parallel(&mut self, stored: Option<&Manifest>, threads: usize) {
        let design = &mut self.manifest.spec;
        let external = design.problems[0].is_simulator();
        let kept = stored.map(|stored| stored.spec.parallel.unwrap_or(1));
        let default =
            if external { threads.min(crate::diagnostics::limits::THREADS) as u64 } else { 1 };
        let parallel = design.parallel.or(kept).unwrap_or(default);
        if external && design.parallel.is_none() {
            let origin = if kept.is_some() { "as stored" } else { "from the threads" };
            self.remarks.push(format!("parallel = {parallel}, {origin}. It shapes the search, so to reproduce this run, add --set parallel={parallel}"));
        } else if external && parallel > threads as u64 {
            self.remarks.push(format!("Only {threads} of the {parallel} calls of `parallel` run at once; --threads raises that"));
        }
        design.parallel = Some(parallel);
    }

    /// The `stored` stages, and a new one if a limit has been raised.
    fn stages(&mut self, stored: &[Stage], request: &OptimizeRequest<'_>) -> Result<Vec<Stage>> {
        let design = &self.manifest.spec;
        let mut stages = stored.to_vec();
        let mut new = Stage {
            budget: design.budget,
            time_limit: design.time_limit,
            evaluation_samples: design
                .evaluation_samples_given
                .then_some(design.evaluation_samples),
            revision: design.auto_revision(),
            cut: None,
            spent: None,
            confirmation: None,
            number: None,
            outdated: None,
            warnings: Vec::new(),
        };
        let mut committed = 0;
        if let Some(last) = stages.last_mut() {
            if !goes_on(last, &mut new, request, &mut self.remarks)? {
                return Ok(stages);
            }
            committed = match request.resume.filter(|_| last.budget.or(last.spent).is_none()) {
                Some(folder) => cut_at_last_call(last, folder)?,
                None => last.committed(),
            };
        }
        if new.budget.is_none() && new.time_limit.is_none() && !design.uses(Method::Select) {
            return Err(Error::input("nothing says when `optimize` should stop")
                .help("set a `budget` of observations or a `time_limit` at the top of the spec, or add --budget N"));
        }
        Shares::of(design, &new, committed, false)?;
        stages.push(new);
        Ok(stages)
    }

    /// Reads the calls that `--reuse` names, or that a killed run had yet to copy.
    fn take_reused(
        &mut self,
        experiment: &CheckedSpec,
        request: &OptimizeRequest<'_>,
        resumed: bool,
    ) -> Result<()> {
        let Some(optimization) = &mut self.manifest.optimization else { return Ok(()) };
        let folder = match (&optimization.reuse, request.reuse) {
            (Some(_), _) if request.resume.is_some_and(crate::results::has_reused) => return Ok(()),
            (Some(stored), _) => stored.folder.clone().into(),
            (None, Some(_)) if resumed => {
                return Err(Error::input("--reuse starts a new search, and this folder holds one")
                    .help("leave --resume out, or choose another --out"));
            }
            (None, Some(folder)) => folder.to_owned(),
            (None, None) => return Ok(()),
        };
        let reuse::Import { reuse, calls, warning } = reuse::import(&folder, experiment)?;
        self.remarks.push(format!(
            "Reusing {} from {}, free of charge",
            counted(reuse.calls, "call"),
            folder.display()
        ));
        self.manifest.warnings.extend(warning);
        optimization.reuse = Some(reuse);
        self.reused = Some(calls);
        Ok(())
    }
}

/// A search that cannot be replayed may only be left as it is, finished.
fn check_revision(stored: &Manifest, stages: &[Stage], folder: &Path) -> Result<()> {
    if stored.can_replay()
        || stages.len() == stored.stages().len() && Closing::read(folder, stored)?.is_some()
    {
        return Ok(());
    }
    Err(Error::input("another revision of `auto` made this search, so it cannot be replayed")
        .help(stored.way_past_revision()))
}

/// Whether a resume adds the `new` stage after the `last`. Only the command line raises a limit, so
/// that a script can always pass --resume.
fn goes_on(
    last: &mut Stage,
    new: &mut Stage,
    request: &OptimizeRequest<'_>,
    remarks: &mut Vec<String>,
) -> Result<bool> {
    match last.budget.zip(new.budget) {
        Some((stored, wanted)) if wanted < stored && request.budget_given => {
            return Err(Error::input(format!("the stored budget is {stored}, more than {wanted}"))
                .help("a budget can only be raised; leave --budget out to keep it"));
        }
        Some((stored, wanted)) if wanted > stored && !request.budget_given => {
            remarks.push(format!(
                "The stored budget of {stored} is kept; to use the spec's, add --budget {wanted}"
            ));
        }
        _ => {}
    }
    if !request.budget_given {
        new.budget = last.budget;
    }
    let raised = new.budget != last.budget;
    let retimed = new.time_limit != last.time_limit;
    if last.spent.is_none() && (request.time_limit_given || raised) {
        last.time_limit = new.time_limit;
    }
    if raised || retimed && request.time_limit_given && last.cut.and(last.confirmation).is_some() {
        return Ok(true);
    }
    if retimed && !request.time_limit_given {
        remarks.push("The stored time limit is kept; --set time_limit=... replaces it".into());
    }
    if new.evaluation_samples != last.evaluation_samples {
        remarks.push(
            "The stored `evaluation_samples` is kept; it can change when a limit is raised".into(),
        );
    }
    Ok(false)
}

/// Without a budget, an interrupted search has no end to replay to but its last call. Returns the
/// observations up to there, and one for the repeat.
fn cut_at_last_call(stage: &mut Stage, folder: &Path) -> Result<u64> {
    let mut asked = 0;
    let mut judged = 0;
    Results::load(folder)?.observations.each(0, |listed| {
        asked = listed.number;
        judged += u64::from(listed.role == Role::Judging);
    });
    stage.cut = Some(asked - judged);
    Ok(asked + 1)
}
