//! Works out the stages of a search from the command line and the stored ones.

use std::collections::BTreeMap;
use std::path::Path;

use super::reuse;
use super::shares::{Shares, thin_confirmation_warnings};
use crate::algorithm::{FEWEST_ROUNDS, Method};
use crate::calls::{Entry, Role};
use crate::diagnostics::{Error, Result};
use crate::problem::Instance;
use crate::results::{Change, Closing, Manifest, Optimization, Results, Stage};
use crate::spec::{CheckedSpec, Checkpoints};

/// What the command line asks for.
pub struct OptimizeRequest<'a> {
    /// The folder to go on in.
    pub resume: Option<&'a Path>,
    /// Whether these limits come from the command line, and so may replace stored ones.
    pub budget_given: bool,
    pub time_limit_given: bool,
    pub reuse: Option<&'a Path>,
    /// Those that a caller has sent, as `Files::supplied`.
    pub tables: &'a BTreeMap<String, String>,
    pub threads: usize,
}

pub struct SearchPlan {
    pub manifest: Manifest,
    /// Calls from another folder, which have yet to be stored here.
    pub(super) reused: Option<Vec<Entry>>,
    /// The stored requests that are left, if the raise that took over from another revision is taken back.
    pub(super) kept_requests: Option<u64>,
    /// What whoever starts it should know.
    pub remarks: Vec<String>,
}

impl SearchPlan {
    pub fn new(experiment: &CheckedSpec, request: &OptimizeRequest<'_>) -> Result<Self> {
        let stored = request.resume.map(Manifest::read_if_any).transpose()?.flatten();
        let mut plan = Self {
            manifest: Manifest::new(&experiment.design, false),
            reused: None,
            kept_requests: None,
            remarks: Vec::new(),
        };
        plan.settle_parallel(stored.as_ref(), request.threads);
        let earlier = stored.as_ref().and_then(|stored| stored.optimization.as_ref());
        let mut optimization = earlier.cloned().unwrap_or_default();
        let mut change = None;
        if let Some((folder, stored)) = request.resume.zip(stored.as_ref()) {
            change = plan.take_back(&mut optimization, stored, folder, request)?;
            renew_refused_raise(&mut optimization, &experiment.problems[0]);
        }
        let mut stages = plan.stages(&optimization, request)?;
        if change.is_some() {
            let kept = optimization.stages.len();
            stages.get_mut(kept).ok_or_else(cannot_take_back)?.change = change;
        }
        let design = &mut plan.manifest.spec;
        design.budget = stages.last().and_then(|stage| stage.budget);
        design.time_limit = stages.last().and_then(|stage| stage.time_limit);
        design.problems[0].checkpoints = match &stored {
            Some(stored) if design.budget.is_none() => stored.spec.problems[0].checkpoints.clone(),
            _ => Checkpoints::List(vec![design.length()]),
        };
        if stored.is_none() {
            let design = &experiment.design;
            let warnings =
                thin_confirmation_warnings(design, &design.problems[0], &experiment.problems[0]);
            plan.remarks.extend(warnings.iter().map(|text| format!("warning: {text}")));
            stages[0].warnings = warnings;
        }
        plan.manifest.optimization = Some(Optimization { stages, ..optimization });
        plan.take_reused(experiment, request, stored.is_some())?;
        Ok(plan)
    }

    fn settle_parallel(&mut self, stored: Option<&Manifest>, threads: usize) {
        let design = &mut self.manifest.spec;
        let external = design.problems[0].is_simulator();
        let kept = stored.map(|stored| stored.spec.parallel.unwrap_or(1));
        let workers =
            if external { threads.min(crate::diagnostics::limits::THREADS) as u64 } else { 1 };
        let problem = &design.problems[0];
        let given = design.evaluation_samples.saturating_mul(problem.confirmed_points());
        let confirming = |budget| {
            if design.evaluation_samples_given {
                given
            } else {
                budget / problem.confirming_share()
            }
        };
        let budget = design.budget.filter(|_| design.uses(Method::Auto));
        let searched = budget.map(|budget| budget.saturating_sub(confirming(budget)));
        let default =
            searched.map_or(workers, |searched| workers.min((searched / FEWEST_ROUNDS).max(1)));
        let parallel = design.parallel.or(kept).unwrap_or(default);
        // A call from Python has its `workers` in writing.
        let is_evident = design.source.is_python && parallel == threads as u64;
        if design.parallel.or(kept).is_none() && default < workers {
            self.remarks.push(format!("parallel = {parallel}, fewer than the {workers} threads, so that the search has {FEWEST_ROUNDS} rounds to learn from. A larger `parallel` is quicker, and ends further from the best. To reproduce this run, add --set parallel={parallel}"));
        } else if external && design.parallel.is_none() && !is_evident {
            let origin = if kept.is_some() { "as stored" } else { "from the threads" };
            self.remarks.push(format!("parallel = {parallel}, {origin}. It shapes the search, so to reproduce this run, add --set parallel={parallel}"));
        } else if external && parallel > threads as u64 {
            self.remarks.push(format!("Only {threads} of the {parallel} calls of `parallel` run at once; --threads raises that"));
        }
        design.parallel = Some(parallel);
    }

    /// Drops the unfinished raises that go beyond a budget that the command line gives. Returns any
    /// change of the simulator that they had found.
    fn take_back(
        &mut self,
        optimization: &mut Optimization,
        stored: &Manifest,
        folder: &Path,
        request: &OptimizeRequest<'_>,
    ) -> Result<Option<Change>> {
        let Some(wanted) = self.manifest.spec.budget.filter(|_| request.budget_given) else {
            return Ok(None);
        };
        let closed =
            Closing::read(folder, stored)?.map_or(0, |closing| closing.closed_stages(stored));
        let mut change = None;
        let stages = &mut optimization.stages;
        while stages.len() > closed.max(1)
            && let Some(budget) =
                stages.last().and_then(|last| last.budget).filter(|&budget| budget > wanted)
        {
            let takeover = optimization.takeover.take_if(|taken| taken.stage + 1 >= stages.len());
            // No replay can tell where another revision's raise began among the requests.
            let is_inherited = match &takeover {
                Some(taken) => taken.observations > stages[stages.len() - 2].committed(),
                None => stages[stages.len() - 1].revision != self.manifest.spec.auto_revision(),
            };
            if is_inherited && self.manifest.spec.uses(Method::Auto) {
                return Err(Error::input(format!("another revision of `auto` began the raise to {budget}, so it cannot be taken back"))
                    .help(format!("finish it with --budget {budget}, or leave it: the earlier answer stands meanwhile")));
            }
            self.kept_requests = takeover.map(|taken| taken.requests).or(self.kept_requests);
            change = stages.pop().and_then(|stage| stage.change).or(change);
            // A stage that the raise took over from has yet to plan its confirmation.
            stages
                .last_mut()
                .filter(|last| last.confirmation.is_none())
                .into_iter()
                .for_each(|last| last.spent = None);
            optimization.taken_back += 1;
            self.remarks.push(format!(
                "The raise to {budget} is taken back. Its calls stay stored, for a later raise or for --reuse"
            ));
        }
        Ok(change)
    }

    /// The `stored` stages, and a new one if a limit has been raised.
    fn stages(
        &mut self,
        stored: &Optimization,
        request: &OptimizeRequest<'_>,
    ) -> Result<Vec<Stage>> {
        let design = &self.manifest.spec;
        let mut stages = stored.stages.clone();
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
            number: Some(stages.len() as u32 + stored.taken_back),
            change: None,
            reuses_table: stored.reuse.as_ref().map_or_else(
                || request.reuse.and_then(|path| reuse::table_in(path, request.tables)).is_some(),
                |reuse| reuse.is_table,
            ),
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
        let reuse::Import { reuse, calls, warnings, remarks } =
            reuse::import(&folder, request.tables, experiment)?;
        self.remarks.extend(remarks);
        self.manifest.warnings.extend(warnings);
        optimization.reuse = Some(reuse);
        self.reused = Some(calls);
        Ok(())
    }
}

fn cannot_take_back() -> Error {
    Error::input("the raise found that the simulator had changed, so the earlier answer cannot come back untested")
        .help("finish the raise, or replace it with a smaller one, which tests the simulator again")
}

/// A raise of a deterministic simulator is refused if that has changed. With a new number it repeats
/// its calls anew, in case the change has been undone.
fn renew_refused_raise(optimization: &mut Optimization, problem: &Instance) {
    let refused = optimization.stages.iter().skip(1).position(|stage| stage.change.is_some());
    if let Some(before) = refused.filter(|_| problem.is_deterministic()) {
        optimization.taken_back += 1;
        for (at, stage) in optimization.stages.iter_mut().enumerate().skip(before + 1) {
            stage.number = Some(at as u32 + optimization.taken_back);
        }
    }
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
                .help("a budget can only be raised, and only an unfinished raise can be taken back; leave --budget out to keep it"));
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
    let results = Results::load(folder)?;
    let inherited = results.manifest.takeover().map_or(0, |takeover| takeover.observations);
    results.observations.each(0, |listed| {
        asked = listed.number;
        judged += u64::from(listed.role == Role::Judging || asked <= inherited);
    });
    stage.cut = Some(asked - judged);
    Ok(asked + 1)
}
