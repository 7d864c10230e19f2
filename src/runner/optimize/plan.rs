//! Works out the legs of a search, and how each shares its budget between search and confirmation.

use std::path::Path;

use super::reuse;
use crate::algorithm::AUTO_REVISION;
use crate::calls::{Entry, Role};
use crate::error::{Error, Result};
use crate::number::{counted, grouped};
use crate::results::{Leg, Manifest, Optimization, Results};
use crate::spec::{Checkpoints, Design, Experiment};

/// Unless the spec says otherwise, one observation in this many confirms the answer.
pub const CONFIRMING_SHARE: u64 = 5;
/// A search of this many observations can spare one, to see that a simulator obeys its seed.
const REPEATING_SEARCH: u64 = 16;

/// What the command line asks for.
pub struct Request<'a> {
    /// The folder to go on in.
    pub resume: Option<&'a Path>,
    /// Whether the budget comes from the command line, and so may raise a stored one.
    pub budget_given: bool,
    pub reuse: Option<&'a Path>,
    pub threads: usize,
}

pub struct Plan {
    pub manifest: Manifest,
    /// Calls from another folder, which have yet to be stored here.
    pub(super) reused: Option<Vec<Entry>>,
    /// What whoever starts it should know.
    pub remarks: Vec<String>,
}

/// How a leg's observations are shared out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shares {
    /// None without a budget.
    pub search: Option<u64>,
    /// None where it depends on what the search will have spent.
    pub confirmation: Option<u64>,
    pub repeat: bool,
}

impl Shares {
    /// `allowance` is what the leg adds to the budget.
    pub fn of(design: &Design, allowance: Option<u64>, may_repeat: bool) -> Result<Self> {
        let problem = &design.problems[0];
        let confirmation = match allowance {
            _ if problem.has_exact => Some(0),
            _ if design.evaluation_samples_given => Some(design.evaluation_samples),
            allowance => allowance.map(|allowance| allowance / CONFIRMING_SHARE),
        };
        let Some((allowance, confirming)) = allowance.zip(confirmation) else {
            let repeat = may_repeat && problem.is_external() && !problem.has_exact;
            return Ok(Self { search: None, confirmation, repeat });
        };
        let have = counted(allowance, "observation");
        if confirming >= allowance {
            let samples = grouped(confirming as f64);
            return Err(Error::input(format!("`evaluation_samples` takes {samples} of the {have} that the budget has left, which leaves nothing for the search"))
                .help("raise the budget, or remove `evaluation_samples`, and a fifth of the budget confirms the answer"));
        }
        if confirming == 0 && !problem.has_exact {
            return Err(Error::input(format!("the budget leaves {have}, too few to search and to confirm the answer"))
                .help(format!("allow at least {CONFIRMING_SHARE}, or set deterministic = true if there is no noise")));
        }
        let search = allowance - confirming;
        let repeat =
            may_repeat && problem.is_external() && confirming > 0 && search >= REPEATING_SEARCH;
        Ok(Self { search: Some(search - u64::from(repeat)), confirmation, repeat })
    }
}

impl Plan {
    pub fn new(experiment: &Experiment, request: &Request<'_>) -> Result<Self> {
        let stored = request.resume.map(Manifest::read_if_any).transpose()?.flatten();
        let mut plan = Self {
            manifest: Manifest::new(&experiment.design, false),
            reused: None,
            remarks: Vec::new(),
        };
        plan.settle_parallel(stored.as_ref(), request.threads);
        let earlier = stored.as_ref().and_then(|stored| stored.optimization.as_ref());
        let legs = plan.legs(earlier.map_or(&[], |earlier| &earlier.legs), request)?;
        let design = &mut plan.manifest.spec;
        design.budget = legs.last().and_then(|leg| leg.budget);
        design.problems[0].checkpoints = match &stored {
            Some(stored) if design.budget.is_none() => stored.spec.problems[0].checkpoints.clone(),
            _ => Checkpoints::List(vec![design.length()]),
        };
        let reuse = earlier.and_then(|earlier| earlier.reuse.clone());
        plan.manifest.optimization = Some(Optimization { legs, reuse });
        plan.take_reused(experiment, request, stored.is_some())?;
        Ok(plan)
    }

    fn settle_parallel(&mut self, stored: Option<&Manifest>, threads: usize) {
        let design = &mut self.manifest.spec;
        let external = design.problems[0].is_external();
        let kept = stored.map(|stored| stored.spec.parallel.unwrap_or(1));
        let default = if external { threads.min(crate::limits::THREADS) as u64 } else { 1 };
        let parallel = design.parallel.or(kept).unwrap_or(default);
        if external && design.parallel.is_none() {
            let origin = if kept.is_some() { "as stored" } else { "from the threads" };
            self.remarks.push(format!("parallel = {parallel}, {origin}. It shapes the search, so to reproduce this run, add --set parallel={parallel}"));
        } else if external && parallel > threads as u64 {
            self.remarks.push(format!("Only {threads} of the {parallel} calls of `parallel` run at once; --threads raises that"));
        }
        design.parallel = Some(parallel);
    }

    /// The `stored` legs, and a new one if a limit has been raised.
    fn legs(&mut self, stored: &[Leg], request: &Request<'_>) -> Result<Vec<Leg>> {
        let budget_given = request.budget_given;
        let design = &self.manifest.spec;
        let (time_limit, mut legs) = (design.time_limit, stored.to_vec());
        let new = |budget| Leg {
            budget,
            time_limit,
            revision: AUTO_REVISION,
            cut: None,
            spent: None,
            confirmation: None,
        };
        if legs.iter().any(|leg| leg.revision != AUTO_REVISION) {
            return Err(Error::input(
                "another revision of `auto` made this search, so it cannot be replayed",
            )
            .help("start a new search from its calls, with --reuse and another --out"));
        }
        let budget = match legs.last() {
            Some(last) if !budget_given => last.budget,
            _ => design.budget,
        };
        if budget.is_none() && time_limit.is_none() {
            return Err(Error::input("nothing says when `optimize` should stop")
                .help("set a `budget` of observations or a `time_limit` at the top of the spec, or add --budget N"));
        }
        let Some(last) = legs.last_mut() else {
            Shares::of(design, budget, true)?;
            return Ok(vec![new(budget)]);
        };
        if let Some((stored, wanted)) = last.budget.zip(design.budget) {
            if wanted < stored && budget_given {
                return Err(Error::input(format!(
                    "the stored budget is {stored}, more than {wanted}"
                ))
                .help("a budget can only be raised; leave --budget out to keep it"));
            }
            if wanted > stored && !budget_given {
                self.remarks.push(format!("The stored budget of {stored} is kept; to use the spec's, add --budget {wanted}"));
            }
        }
        if last.spent.is_none() {
            last.time_limit = time_limit;
        }
        let more_time =
            last.cut.is_some() && last.confirmation.is_some() && time_limit != last.time_limit;
        if budget == last.budget && !more_time {
            return Ok(legs);
        }
        let mut committed = last.committed();
        if let Some(folder) = request.resume.filter(|_| last.budget.or(last.spent).is_none()) {
            // Without a budget, an interrupted search has no end to replay to but its last call.
            let (mut asked, mut judged) = (0, 0);
            Results::load(folder)?.observations.each(0, |listed| {
                asked = listed.number;
                judged += u64::from(listed.role == Role::Judging);
            });
            last.cut = Some(asked - judged);
            committed = asked + 1;
        }
        Shares::of(design, budget.map(|budget| budget.saturating_sub(committed)), false)?;
        legs.push(new(budget));
        Ok(legs)
    }

    /// Reads the calls that `--reuse` names, or that a killed run had yet to copy.
    fn take_reused(
        &mut self,
        experiment: &Experiment,
        request: &Request<'_>,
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
