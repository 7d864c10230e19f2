//! The report of `what-if`: plans by cases, in a table and a chart.

mod figure;
mod tables;

use super::section::{Block, Section};
use crate::claims::{AFTER_FAILURES, Line, LineKind, PlanOutcome, Verdict, unseen_in_words};
use crate::goal::{Bounded, Objective};
use crate::results::{Plan, Results, WhatIf};
use crate::wording::phrase::{clipped, counted, listed, with_unit};

/// The main table has the objectives, and further quantities up to this many in all.
const LEADING: usize = 3;
const NAME_LENGTH: usize = 60;

/// A quantity that leads the report.
struct Leading {
    /// Its place among a plan's lines.
    at: usize,
    heading: String,
    limit: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct WhatIfView<'a> {
    results: &'a Results,
    found: &'a WhatIf,
}

impl<'a> WhatIfView<'a> {
    pub fn of(results: &'a Results) -> Option<Self> {
        Some(Self { results, found: results.what_if()? })
    }

    /// Each case's name, with each plan's place and how it does there.
    fn outcomes(self) -> impl Iterator<Item = (&'a str, usize, &'a PlanOutcome)> {
        let cases = self.results.design().problems.iter().zip(&self.found.cases);
        cases.flat_map(|(case, all)| {
            all.iter().enumerate().map(|(plan, own)| (&case.label[..], plan, own))
        })
    }

    fn name_of(self, plan: usize) -> String {
        clipped(&self.found.plans[plan].name, NAME_LENGTH)
    }

    /// Those of any plan that has values. All have the same quantities.
    fn lines(self) -> &'a [Line] {
        self.outcomes()
            .map(|(.., own)| &own.lines[..])
            .find(|lines| !lines.is_empty())
            .unwrap_or_default()
    }

    fn heading(self, at: usize) -> String {
        let (problem, Line { kind, value, .. }) =
            (&self.results.design().problems[0], &self.lines()[at]);
        let name = match kind {
            LineKind::Objective if let Some(own) = self.objectives().get(at) => {
                return own.heading();
            }
            LineKind::Objective => problem.objective_name(NAME_LENGTH),
            LineKind::Constraint(_) => format!("slack of {}", clipped(&value.name, NAME_LENGTH)),
            _ => clipped(&value.name, NAME_LENGTH),
        };
        let unit = self
            .lines()
            .iter()
            .filter(|own| own.value.name == name)
            .find_map(|own| own.value.unit.as_deref());
        with_unit(&name, unit)
    }

    /// The objectives, then what the constraints bound, and then any other measures and outputs.
    fn leading(self) -> Vec<Leading> {
        let lines = self.lines();
        let with =
            |test: fn(LineKind) -> bool| (0..lines.len()).filter(move |&at| test(lines[at].kind));
        let bounded = with(|kind| matches!(kind, LineKind::Constraint(_))).map(|at| {
            let Bounded { name, limit, .. } = Bounded::by(&lines[at].value.name);
            let mut named = with(|kind| matches!(kind, LineKind::Output | LineKind::Measure));
            named
                .find(|&own| lines[own].value.name == name.trim_matches('`'))
                .map_or((at, Some(0.0)), |own| (own, Some(limit)))
        });
        let objectives = with(|kind| kind == LineKind::Objective);
        let most = LEADING.max(objectives.clone().count());
        let others =
            with(|kind| kind == LineKind::Measure).chain(with(|kind| kind == LineKind::Output));
        let mut leading: Vec<Leading> = Vec::new();
        for (at, limit) in
            objectives.map(|at| (at, None)).chain(bounded).chain(others.map(|at| (at, None)))
        {
            let heading = self.heading(at);
            match leading.iter().position(|own| own.heading == heading) {
                Some(known) => leading[known].limit = leading[known].limit.or(limit),
                None if leading.len() < most => leading.push(Leading { at, heading, limit }),
                None => break,
            }
        }
        // A limit that all plans keep may be far away, and would squeeze the chart.
        for own in &mut leading {
            if let Some(objective) = self.objectives().get(own.at)
                && self.outcomes().any(|(.., outcome)| self.is_beyond_limit(own.at, outcome))
            {
                own.limit = own.limit.or(objective.limit);
            }
        }
        leading
    }

    /// Whether the estimate of the objective at this place is.
    fn is_beyond_limit(self, at: usize, outcome: &PlanOutcome) -> bool {
        let line = outcome.lines.get(at);
        line.is_some_and(|line| self.objectives()[at].is_beyond_limit(line.value.estimate.mean))
    }

    /// The solution behind each name.
    pub fn plans(self) -> Vec<String> {
        let line = |(at, Plan { x, .. }): (usize, &Plan)| {
            format!("{}: {}", self.name_of(at), clipped(&self.results.spaces[0].in_words(x), 400))
        };
        self.found.plans.iter().enumerate().map(line).collect()
    }

    /// For each plan, in which cases it meets the constraints, and is beyond an objective's limit.
    pub fn findings(self) -> Vec<String> {
        let has_constraints = !self.results.design().problems[0].output_constraints().is_empty();
        let finding = |plan: usize| {
            let cases_where = |holds: &dyn Fn(&PlanOutcome) -> bool| {
                let own = self.outcomes().filter(|(_, at, own)| *at == plan && holds(own));
                let names: Vec<&str> = own.map(|(case, ..)| case).collect();
                match names.len() {
                    0 => None,
                    count if count == self.found.cases.len() => {
                        Some(if count > 1 { " in every case" } else { "" }.into())
                    }
                    _ => Some(format!(" in {}", listed(&names, 6))),
                }
            };
            let cases_with = |wanted| cases_where(&|own| verdict_of(own) == wanted);
            let beyond = (0..self.objectives().len()).map(|at| {
                let cases = cases_where(&|own| self.is_beyond_limit(at, own))?;
                Some(format!("has an estimate beyond the limit on {}{cases}", self.heading(at)))
            });
            let clauses = [
                cases_with(Some(Verdict::Met))
                    .filter(|_| has_constraints)
                    .map(|cases| format!("meets the constraints{cases}")),
                cases_with(Some(Verdict::Unsure))
                    .map(|cases| format!("is not shown to meet the constraints{cases}")),
                cases_with(Some(Verdict::Violated))
                    .map(|cases| format!("violates a constraint{cases}")),
                cases_with(None).map(|cases| {
                    format!("is infeasible, or always fails,{cases}").trim_end_matches(',').into()
                }),
            ];
            let clauses: Vec<String> = clauses.into_iter().chain(beyond).flatten().collect();
            (!clauses.is_empty())
                .then(|| format!("`{}` {}.", self.name_of(plan), clauses.join("; ")))
        };
        let failed = self.outcomes().any(|(.., own)| own.failures > 0 && own.samples > 0);
        let failed = failed.then(|| format!("Calls failed in some rows. {AFTER_FAILURES}"));
        failed.into_iter().chain((0..self.found.plans.len()).filter_map(finding)).collect()
    }

    fn is_sampled(self) -> bool {
        self.results.design().problems[0].is_sampled()
    }

    /// What the figures rest on.
    pub fn basis(self) -> String {
        let samples = self.results.design().evaluation_samples;
        let sizes = self.outcomes().map(|(.., own)| own.samples).filter(|&size| size > 0);
        let fewest = sizes.min().unwrap_or(samples);
        let change = (self.found.plans.len() > 1).then(|| {
            format!(
                " A change is from `{}` in the same case{}.",
                self.name_of(0),
                if self.is_sampled() { ", paired scenario by scenario" } else { "" }
            )
        });
        let change = change.unwrap_or_default();
        match self.is_sampled() {
            true => format!(
                "Estimates and 95% intervals of {}{} of each plan in each case, all on the same scenarios.{change} {}",
                if fewest < samples { "up to " } else { "" },
                counted(samples, "fresh observation"),
                unseen_in_words(fewest)
            ),
            false => format!("The values are exact.{change}"),
        }
    }

    fn objectives(self) -> &'a [Objective] {
        self.results.design().problems[0].objectives().map_or(&[], |all| &all.each)
    }

    /// What each case sets.
    fn cases(self) -> Vec<String> {
        let [nominal, others @ ..] = &self.results.spaces[..] else { return Vec::new() };
        let x = &self.found.plans[0].x;
        let line = |(space, case): (&crate::space::Space, &crate::spec::ProblemInfo)| {
            let pairs = space
                .parameters()
                .zip(nominal.parameters())
                .map(|both| <[_; 2]>::from(both).map(|own| own.in_words(x)));
            let changes: Vec<String> = pairs
                .filter(|[own, usual]| own != usual)
                .map(|[own, usual]| format!("{own}, where nominal has {usual}"))
                .collect();
            format!(
                "{}: {}",
                clipped(&case.label, NAME_LENGTH),
                if changes.is_empty() {
                    "the same as nominal".into()
                } else {
                    clipped(&changes.join("; "), 600)
                }
            )
        };
        others.iter().zip(&self.results.design().problems[1..]).map(line).collect()
    }
}

fn verdicts(outcome: &PlanOutcome) -> impl Iterator<Item = Verdict> {
    outcome.lines.iter().filter_map(|line| {
        if let LineKind::Constraint(verdict) = line.kind { Some(verdict) } else { None }
    })
}

/// The worst. None without values.
fn verdict_of(outcome: &PlanOutcome) -> Option<Verdict> {
    outcome.lines.first().map(|_| verdicts(outcome).max().unwrap_or(Verdict::Met))
}

pub fn sections(results: &Results) -> Vec<Section> {
    let Some(view) = WhatIfView::of(results) else {
        let finding = Block::finding(
            "There is no table yet.",
            "The same command with --resume goes on from the stored calls.",
        );
        return vec![Section::new("What if", vec![finding])];
    };
    let figures = view
        .leading()
        .iter()
        .zip(1..)
        .filter_map(|(own, number)| view.figure(number, own))
        .collect();
    let findings = Some(view.findings()).filter(|lines| !lines.is_empty()).map(Block::List);
    let first = findings.into_iter().chain([Block::Table(view.table()), Block::Figures(figures)]);
    let mut details = vec![Block::Heading("The plans".into()), Block::List(view.plans())];
    if view.found.cases.len() > 1 {
        details.extend([Block::Heading("The cases".into()), Block::List(view.cases())]);
    }
    details.extend(view.other_quantities().map(Block::Table));
    vec![Section::new("What if", first.collect()), Section::new("Details", details)]
}
