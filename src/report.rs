//! The report: one offline page, its figures as SVG files, and its tables as Markdown and LaTeX.

mod commands;
mod decision;
mod figures;
mod findings;
mod front;
mod markup;
mod progress;
mod section;
mod study;
mod svg;
mod tables;
mod what_if;

use std::time::Duration;

use askama::Template;
use rayon::prelude::*;

pub use front::{front_table, steps_table};
pub use markup::Table;
pub use tables::final_table;
pub use what_if::WhatIfView;

use self::section::{Block, Section};
use crate::diagnostics::{Error, Result};
use crate::goal::Objectives;
use crate::results::{ReportFile, Results, replace_report, slug};
use crate::runner::RunOutcome;
use crate::spec::{Design, Job};
use crate::wording::number;
use crate::wording::phrase::{self, counted};

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    results: &'a Results,
    sections: &'a [Section],
    command: String,
}

impl Page<'_> {
    /// As HTML, with what stands between backticks as code.
    fn prose(&self, text: &str) -> String {
        let span = |(part, is_code): (&str, bool)| {
            let Ok(escaped) = askama::filters::escape(part, askama::filters::Html);
            if is_code { format!("<code>{escaped}</code>") } else { escaped.to_string() }
        };
        phrase::spans(&phrase::printable(text)).map(span).collect()
    }
}

/// What was asked of a problem, in a line.
pub fn goal(design: &Design, problem: usize) -> String {
    let problem = &design.problems[problem];
    let optimum =
        problem.optimum.map(|value| format!(" (optimum {})", number::significant(value, 6)));
    let limits = [(design.stated_iterations(), "iteration"), (design.budget, "observation")];
    let mut limits: Vec<String> =
        limits.into_iter().filter_map(|(count, noun)| Some(counted(count?, noun))).collect();
    let scope = match design.job {
        Job::Run => counted(design.replications, "replication") + " of",
        Job::Optimize | Job::WhatIf => {
            let time =
                design.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            limits.extend(time.map(|time| humantime::format_duration(time).to_string()));
            let answer = if problem.objectives().is_some() { "a front" } else { "one answer" };
            format!("{answer} {}", if limits.is_empty() { "from" } else { "within" })
        }
    };
    if limits.is_empty() {
        let whose = if design.is_manual() { "are told" } else { "the guarantee takes" };
        limits.push(format!("as many observations as {whose}"));
    }
    let subject_to = match problem.output_constraints() {
        [] => String::new(),
        texts => format!(", subject to {}", phrase::clipped(&texts.join(" and "), 300)),
    };
    let named = match problem.output_names() {
        _ if let Some(data) = problem.data() => {
            format!("the sum of squares against {}", phrase::clipped(&data.file, 100))
        }
        [] if problem.estimator() == "mean" => format!("the {}", problem.quantity),
        _ => problem.objective_name(100),
    };
    let aim = problem
        .objectives()
        .map_or(format!("{} {named}", problem.sense.verb()), Objectives::in_words);
    format!("{aim}{}{subject_to}; {scope} {}", optimum.unwrap_or_default(), limits.join(" or "))
}

/// Writes `report.html`, `plots/` and `tables/`, in place of any that were there.
pub fn write(results: &Results) -> Result<()> {
    let mut sections = match results.design().job {
        Job::Run => comparison_sections(results)?,
        Job::Optimize => decision::sections(results)?,
        Job::WhatIf => what_if::sections(results),
    };
    let warnings = results.warnings();
    if !warnings.is_empty() {
        sections.insert(1, Section::new("Warnings", vec![Block::Warnings(warnings)]));
    }
    let page = Page { results, sections: &sections, command: commands::reproduce(results) };
    let page = page.render().map_err(|cause| Error::Failed(cause.to_string()))?;
    let mut files = vec![ReportFile { path: "report.html".into(), text: page }];
    files.extend(sections.into_iter().flat_map(Section::files));
    replace_report(&results.folder, &files)
}

/// Writes the report of a run that has ended, or with `skip` removes one that is out of date. A
/// failure here becomes the outcome's error, unless it has one.
pub fn conclude(mut outcome: RunOutcome, skip: bool) -> RunOutcome {
    if let Some(results) = &outcome.results {
        let written = if skip { replace_report(&results.folder, &[]) } else { write(results) };
        outcome.error = outcome.error.or(written.err());
    }
    outcome
}

/// The findings, the problems together if there are several, and then each problem.
fn comparison_sections(results: &Results) -> Result<Vec<Section>> {
    let problems = &results.design().problems;
    let several = problems.len() > 1;
    let section = |at: usize| {
        let label = &problems[at].label;
        let (figures, notes) = figures::of(results, at);
        // The position keeps apart labels that differ only in what a file name cannot hold.
        let prefix = if several { format!("{}-{}-", at + 1, slug(label)) } else { String::new() };
        Section { prefix, ..Section::of_exhibits(label, notes, figures, tables::of(results, at)) }
    };
    let mut sections = findings::sections(results);
    if several && (0..problems.len()).any(|at| results.is_replicated(at)) {
        sections.push(progress::section(results)?);
    }
    sections.par_extend((0..problems.len()).into_par_iter().map(section));
    Ok(sections)
}
