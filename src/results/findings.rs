//! What the results say, in words: the best solution, the winner, and the warnings.

use super::{CellResults, Comparison, Results};
use crate::algorithm::{Method, Stop};
use crate::spec::Job;
use crate::wording::phrase::{self, counted};
use crate::wording::{number, python};

/// A final value lies outside an algorithm's `range` if it is beyond it by this many of its standard
/// errors, and by this share of the range.
const STRAY_ERRORS: f64 = 5.0;
const STRAY_SHARE: f64 = 1e-6;

fn listed(names: &[&str]) -> String {
    phrase::listed(names, 4)
}

impl Results {
    pub fn label(&self, cell: usize) -> &str {
        &self.design().algorithm_of(cell).label
    }

    /// Whether any algorithm has finished more than one replication of a problem.
    pub fn is_replicated(&self, problem: usize) -> bool {
        self.cells[self.design().cells_of(problem)].iter().any(|cell| cell.finals.len() > 1)
    }

    /// The cells that have results, from the best mean final value to the worst.
    pub fn best_first(&self, problem: usize) -> Vec<usize> {
        let sign = self.design().problems[problem].sense.sign();
        let loss = |cell: usize| Some((sign * self.cells[cell].values?.moments.mean, cell));
        let mut losses: Vec<_> = self.design().cells_of(problem).filter_map(loss).collect();
        losses.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        losses.into_iter().map(|(_, cell)| cell).collect()
    }

    /// Which algorithm won, and whether the data can tell. None without two to compare.
    pub fn verdict(&self, problem: usize) -> Option<String> {
        let leader = *self.best_first(problem).first()?;
        let duels: Vec<&Comparison> =
            self.comparisons[problem].iter().filter(|c| c.pair.contains(&leader)).collect();
        let rivals = |test: &dyn Fn(&Comparison) -> bool| -> Vec<&str> {
            duels
                .iter()
                .filter(|c| test(c))
                .map(|c| self.label(c.pair[usize::from(c.pair[0] == leader)]))
                .collect()
        };
        let name = self.label(leader);
        let tied = rivals(&|c| !c.is_clear());
        let tests = "paired tests at 5%, Holm-adjusted";
        let mut verdict = match &duels[..] {
            [] => return None,
            _ if duels.iter().all(|c| c.difference.mean == 0.0 && c.difference.root == 0.0) => {
                let tie = match self.is_replicated(problem) {
                    true => {
                        "The algorithms tie: they ended with the same values in every replication."
                    }
                    false => "The algorithms ended with the same value, in one replication.",
                };
                return Some(tie.into());
            }
            _ if duels.iter().all(|c| c.p_value.is_none()) => {
                format!("{name} did best, but one replication cannot tell whether that was luck.")
            }
            _ if tied.is_empty() => format!(
                "{name} did best, and clearly beat {} ({tests}).",
                listed(&rivals(&|_| true))
            ),
            _ => format!(
                "{name} has the best mean, but the data cannot tell it from {} ({tests}).",
                listed(&tied)
            ),
        };
        let spent = |cell: usize| self.cells[cell].observations;
        let thriftier =
            rivals(&|c| c.unequal_cost && c.pair.iter().all(|&cell| spent(cell) <= spent(leader)));
        if !thriftier.is_empty() {
            verdict += &format!(" It also spent far more than {}.", listed(&thriftier));
        }
        let leading = &self.cells[leader];
        if leading.infeasible() > 0 {
            verdict += &format!(
                " But it broke a constraint in {} of {}, which may be why.",
                leading.infeasible(),
                counted(leading.finals.len() as u64, "replication")
            );
        }
        Some(verdict)
    }

    /// The verdict, and then how each `select` did.
    pub fn comparison_in_words(&self, problem: usize) -> Vec<String> {
        self.verdict(problem).into_iter().chain(self.selections_in_words(problem)).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let design = self.design();
        let mut warnings: Vec<String> = self.why_partial().into_iter().collect();
        // A study is unconfirmed for most of its life, which is no cause for alarm.
        for (at, problem) in design.problems.iter().enumerate().filter(|_| !self.is_provisional()) {
            warnings.extend(self.caveat(at).map(|text| format!("{}: {text}", problem.label)));
        }
        let closing = self.closing.iter().flat_map(|closing| &closing.warnings);
        warnings
            .extend(design.warnings.iter().chain(&self.manifest.warnings).chain(closing).cloned());
        let changes = self.manifest.stages().iter().filter_map(|stage| stage.change.as_ref());
        warnings.extend(changes.map(|change| change.warning.clone()));
        let planned = self.manifest.stages().last().into_iter().flat_map(|stage| &stage.warnings);
        let planned: Vec<String> =
            planned.filter(|text| !warnings.contains(text)).cloned().collect();
        warnings.extend(planned);
        warnings.extend(self.study_warnings());
        warnings.extend(self.early_cut_warning());
        warnings.extend(self.thin_confirmation_warning());
        warnings.extend(self.no_noise_warning());
        for (at, problem) in design.problems.iter().enumerate() {
            let texts = [
                self.failure_warning(at),
                self.listing_warning(at),
                self.objection(at).map(|text| format!("the guarantee is withdrawn: {text}")),
                self.cost_warning(at),
                self.optimum_warning(at),
            ];
            warnings
                .extend(texts.iter().flatten().map(|text| format!("{}: {text}", problem.label)));
        }
        let reuses = self.manifest.reuse().is_some()
            || self.manifest.takeover().is_some()
            || design.is_manual();
        for (cell, results) in self.cells.iter().enumerate() {
            let texts = cell_warnings(results, reuses)
                .into_iter()
                .chain(self.range_warning(cell))
                .chain(self.guarantee_warning(cell))
                .chain(self.refusal_warnings(cell));
            warnings.extend(texts.map(|text| format!("{}: {text}", design.name_of(cell))));
        }
        if design.source.is_python {
            warnings.iter_mut().for_each(|warning| *warning = python::rephrase(warning));
        }
        warnings
    }

    fn cost_warning(&self, at: usize) -> Option<String> {
        self.comparisons[at].iter().find(|c| c.unequal_cost)?;
        let problem = &self.design().problems[at];
        let cells = self.cells[self.design().cells_of(at)].iter();
        let costs =
            cells.filter(|cell| cell.values.is_some()).map(|cell| problem.cost(cell.observations));
        let [low, high] = [f64::min, f64::max]
            .map(|pick| number::grouped(costs.clone().reduce(pick).unwrap_or(0.0)));
        Some(format!(
            "the algorithms spent very different amounts ({low} to {high} {} per replication); compare them where their costs are equal",
            problem.cost_unit
        ))
    }

    fn optimum_warning(&self, at: usize) -> Option<String> {
        let problem = &self.design().problems[at];
        let optimum = problem.target()?;
        let (_, better) = self.finals(at).find(|(_, end)| {
            end.notes.feasible != Some(false)
                && problem.sense.sign() * (end.value - optimum) < 0.0
                && problem.success(end.value) == Some(false)
        })?;
        Some(format!(
            "a solution's exact value, {}, is better than `optimum`; the success rates are wrong until that is corrected",
            number::significant(better.value, 10)
        ))
    }

    fn early_cut_warning(&self) -> Option<String> {
        let stage = self.manifest.stages().last().filter(|stage| stage.cut.is_some())?;
        let spent = stage.spent.map(|_| self.observations_of(0))?;
        let budget = stage.budget?;
        (spent < budget / 2).then(|| format!(
            "the time limit ended the search at {} of a budget of {}, for all of which it had planned; without a `budget`, `auto` makes better use of the time", number::grouped(spent as f64), number::grouped(budget as f64)
        ))
    }

    fn thin_confirmation_warning(&self) -> Option<String> {
        let (last, earlier) = self.manifest.stages().split_last()?;
        let now = last.confirmation.and(self.answer(0)).filter(|_| self.is_complete())?.samples();
        let before = earlier.iter().filter_map(|stage| stage.confirmation).max()?
            / self.design().problems[0].confirmed_points();
        (now > 0 && 2 * now < before).then(|| format!(
            "only {} confirmed this answer, where an earlier confirmation had {before}; for a closer value, use `sa-exp eval`, or raise the budget again with `evaluation_samples` set",
            counted(now, "observation")
        ))
    }

    fn failure_warning(&self, problem: usize) -> Option<String> {
        let tally = Some(&self.tallies[problem]).filter(|tally| tally.failures > 0)?;
        let mut first = None;
        let mut is_mixed = false;
        self.observations.each(problem, |listed| {
            if let Some(failure) = listed.outcome.failure() {
                let (_, first) = first.get_or_insert((listed.x, failure));
                is_mixed |= failure.stand_in != first.stand_in;
            }
        });
        let (x, failure) = first?;
        let treatment = match failure.stand_in {
            _ if is_mixed => {
                "count as `on_failure` said at the time. It has changed, so a mean may mix two objectives, and `sa-exp eval` measures the present one"
            }
            None => "are left out of every mean",
            Some(_) => "count with the value of `on_failure`",
        };
        let subject = if self.design().is_manual() { "run" } else { "simulator" };
        let last_words = failure
            .stderr
            .lines()
            .next_back()
            .filter(|line| !failure.what.contains(line))
            .map(|line| format!(": {}", phrase::clipped(line, 200)));
        Some(format!(
            "{} of {} failed, and {treatment}; failures.csv lists them. At the first, {}, the {subject} {}{}",
            number::grouped(tally.failures as f64),
            counted(tally.rows, "observation"),
            phrase::clipped(&self.spaces[problem].describe(x), 200),
            failure.what,
            last_words.unwrap_or_default()
        ))
    }

    fn listing_warning(&self, problem: usize) -> Option<String> {
        let unlisted = self.unlisted(problem).count() as u64;
        (self.observations.exist() && self.design().lists(problem) && unlisted > 0).then(|| {
            let unlisted = counted(unlisted, "replication");
            format!("observations.csv lacks {unlisted} whose calls were not stored, as in format 1")
        })
    }

    fn guarantee_warning(&self, cell: usize) -> Option<String> {
        let stopped =
            self.cells[cell].finals.iter().filter(|end| end.stop != Stop::Finished).count();
        (self.design().algorithm_of(cell).method == Method::Select && stopped > 0).then(|| match self.design().job {
            Job::Optimize => "the guarantee is not reached, so the pick is only the leading contender; ranking.csv lists the others".into(),
            _ => format!("the guarantee is not reached in {}, which a limit stopped first", counted(stopped as u64, "replication")),
        })
    }

    /// Single observations may stray from an algorithm's `range`, but a solution's mean may not.
    fn range_warning(&self, cell: usize) -> Option<String> {
        let range = self
            .design()
            .algorithm_of(cell)
            .settings
            .get(self.design().problem_index(cell))?
            .get("range")?;
        let low = range[0].as_f64()?;
        let high = range[1].as_f64()?;
        let slack = |end: &super::Final| {
            STRAY_ERRORS * end.value_se.unwrap_or(0.0) + STRAY_SHARE * (high - low)
        };
        let stray = self.cells[cell]
            .finals
            .iter()
            .find(|end| end.value < low - slack(end) || end.value > high + slack(end))?;
        let value = number::short(stray.value);
        Some(format!(
            "a solution's value, {value}, lies outside `range`, so no guarantee holds; make `range` cover the objective"
        ))
    }

    fn why_partial(&self) -> Option<String> {
        if self.design().is_manual() {
            let is_told = self.book().is_some_and(|book| book.rows().next().is_some());
            return (is_told && self.closing.is_none()).then(|| self.why_no_best_point());
        } else if self.design().job == Job::WhatIf {
            return (!self.is_complete())
                .then(|| "partial results: not every plan has been observed".into());
        } else if self.design().job == Job::Optimize {
            let text = match self.closing {
                Some(_) => {
                    "partial results: the search is not finished, and the answer is that from before its limit was raised"
                }
                None => "partial results: the search has no confirmed answer yet",
            };
            return (!self.is_complete()).then(|| text.into());
        }
        let finished = self.finished();
        let all = self.cells.len() as u64 * self.design().replications;
        (!self.is_complete()).then(|| match finished as u64 == all {
            true => "partial results: every replication has finished, but `merge` or --resume has yet to choose the best solution".into(),
            false => format!("partial results: {} of {} finished", number::grouped(finished as f64), counted(all, "replication")),
        })
    }
}

impl CellResults {
    /// How many replications ended at a solution whose held-out means break a constraint.
    pub fn infeasible(&self) -> usize {
        self.finals.iter().filter(|end| end.notes.feasible == Some(false)).count()
    }
}

/// A search that `reuses` or takes over calls may find all that it needs among them.
fn cell_warnings(cell: &CellResults, reuses: bool) -> Vec<String> {
    let mut warnings = Vec::new();
    if cell.clipped > 0 {
        let share = 100.0 * cell.clipped as f64 / (cell.observations * cell.finals.len() as f64);
        warnings.push(format!(
            "{} ({}%) fell beyond the worse end of `range` and counted as that end, which changes the target; a wider `range` avoids it",
            counted(cell.clipped, "observation"),
            number::significant(share, 2)
        ));
    }
    let idle = cell.finals.iter().filter(|last| last.end.iteration == 0).count() as u64;
    if idle > 0 && !reuses {
        let why =
            "so no observation chose the result; see that the `budget` and any `stop` allow one";
        warnings.push(format!("{} took no iteration, {why}", counted(idle, "replication")));
    }
    let infeasible = cell.infeasible();
    if infeasible > 0 && cell.finals.len() > 1 {
        warnings.push(format!(
            "{infeasible} of {} ended at a solution whose held-out means break a constraint; their values count in every figure, and final.csv marks them",
            counted(cell.finals.len() as u64, "replication")
        ));
    }
    let stuck = |last: &&super::Final| {
        last.stop == Stop::NoMove || last.end.observations == 0 && last.end.iteration > 1
    };
    let stuck = cell.finals.iter().filter(stuck).count() as u64;
    if stuck > 0 {
        let cure = "look at the constraints and the neighborhood";
        warnings.push(format!(
            "{} found no feasible point to move to; {cure}",
            counted(stuck, "replication")
        ));
    }
    warnings
}
