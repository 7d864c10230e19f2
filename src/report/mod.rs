//! The report: one offline page, its figures as SVG files, and its tables as Markdown and LaTeX.

mod figures;
mod markup;
mod progress;
mod search;
mod svg;
mod tables;

use std::time::Duration;

use askama::Template;
use rayon::prelude::*;

pub use markup::Table;
pub use tables::final_table;

use self::figures::Figure;
use crate::algorithm::SELECT_ROUNDS;
use crate::error::{Error, Result};
use crate::number::{self, counted, shell_word};
use crate::problem::Sense;
use crate::results::{AnswerInWords, Leg, Results, replace_report, slug};
use crate::spec::{AlgorithmInfo, Design, Job};

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    results: &'a Results,
    findings: Vec<Finding<'a>>,
    warnings: Vec<String>,
    sections: &'a [Section],
    command: String,
}

struct Finding<'a> {
    problem: &'a str,
    goal: String,
    best: Option<AnswerInWords>,
    verdict: Option<String>,
}

/// The figures and tables of one problem, or of all together.
struct Section {
    title: String,
    /// Starts the names of its files.
    prefix: String,
    notes: Vec<String>,
    figures: Vec<Figure>,
    tables: Vec<Table>,
}

/// What was asked of a problem, in a line.
pub fn goal(design: &Design, problem: usize) -> String {
    let problem = &design.problems[problem];
    let verb = if problem.sense == Sense::Min { "minimize" } else { "maximize" };
    let optimum =
        problem.optimum.map(|value| format!(" (optimum {})", number::significant(value, 6)));
    let selects = design.algorithms.iter().any(AlgorithmInfo::is_select);
    let iterations = design.iterations.filter(|&count| !selects || count != SELECT_ROUNDS);
    let limits = [(iterations, "iteration"), (design.budget, "observation")];
    let mut limits: Vec<String> =
        limits.into_iter().filter_map(|(count, noun)| Some(counted(count?, noun))).collect();
    let scope = match design.job {
        Job::Run => counted(design.replications, "replication") + " of",
        Job::Optimize => {
            let time =
                design.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            limits.extend(time.map(|time| humantime::format_duration(time).to_string()));
            "one answer within".into()
        }
    };
    if limits.is_empty() {
        limits.push("as many observations as the guarantee takes".into());
    }
    let subject_to = match problem.output_constraints() {
        [] => String::new(),
        texts => format!(", subject to {}", number::clipped(&texts.join(" and "), 300)),
    };
    let named = problem.output_names().first().map(|first| {
        number::clipped(
            problem.settings.get("objective").and_then(|text| text.as_str()).unwrap_or(first),
            100,
        )
    });
    format!(
        "{verb} {}{}{subject_to}; {scope} {}",
        named.unwrap_or_else(|| format!("the {}", problem.quantity)),
        optimum.unwrap_or_default(),
        limits.join(" or ")
    )
}

/// Writes `report.html`, `plots/` and `tables/`, in place of any that were there.
pub fn write(results: &Results) -> Result<()> {
    let design = results.design();
    let several = design.problems.len() > 1;
    let section = |problem: usize| {
        let label = &design.problems[problem].label;
        let (figures, notes) = match design.job {
            Job::Run => figures::of(results, problem),
            Job::Optimize => search::figures(results),
        };
        // The position keeps apart labels that differ only in what a file name cannot hold.
        let prefix =
            if several { format!("{}-{}-", problem + 1, slug(label)) } else { String::new() };
        Section {
            title: label.clone(),
            prefix,
            notes,
            figures,
            tables: tables::of(results, problem),
        }
    };
    let mut sections: Vec<Section> =
        (0..design.problems.len()).into_par_iter().map(section).collect();
    if several {
        sections.insert(0, progress::section(results)?);
    }
    let finding = |at: usize| Finding {
        problem: &design.problems[at].label,
        goal: goal(design, at),
        best: results.answer_in_words(at),
        verdict: results.verdict(at),
    };
    let findings = (0..design.problems.len()).map(finding).collect();
    let page = Page {
        results,
        findings,
        warnings: results.warnings(),
        sections: &sections,
        command: command(results),
    };
    let mut files = vec![(
        "report.html".to_owned(),
        page.render().map_err(|cause| Error::Failed(cause.to_string()))?,
    )];
    for Section { prefix, figures, tables, .. } in sections {
        files.extend(
            figures
                .into_iter()
                .map(|figure| (format!("plots/{prefix}{}.svg", figure.name), figure.svg)),
        );
        for table in tables {
            files.push((format!("tables/{prefix}{}.md", table.name), table.markdown()));
            files.push((format!("tables/{prefix}{}.tex", table.name), table.latex()));
        }
    }
    replace_report(&results.folder, &files)
}

/// The command that gives these results again.
fn command(results: &Results) -> String {
    let source = &results.design().source;
    let file = std::path::Path::new(&source.path).file_name().unwrap_or_default().to_string_lossy();
    let flag = |name: &str, text: &str| format!(" --{name} {}", shell_word(text));
    let design = results.design();
    let mut line = format!("sa-exp {} {}", design.job.command(), shell_word(&file));
    let is_budget = |text: &&String| design.job == Job::Optimize && text.starts_with("budget=");
    line.extend(
        source.overrides.iter().filter(|text| !is_budget(text)).map(|text| flag("set", text)),
    );
    if design.job == Job::Run {
        return line;
    }
    line += &(flag("problem", &design.problems[0].label)
        + &flag("algorithm", &design.algorithms[0].label));
    line += &flag("set", &format!("parallel={}", design.parallel.unwrap_or(1)));
    let leg = |(at, leg): (usize, &Leg)| {
        let budget =
            leg.budget.map(|budget| flag("budget", &budget.to_string())).unwrap_or_default();
        let origin = match results.manifest.reuse() {
            _ if at > 0 => " --resume".into(),
            reuse => reuse.map(|reuse| flag("reuse", &reuse.folder)).unwrap_or_default(),
        };
        let remark = match (leg.cut, leg.confirmation) {
            (Some(_), _) => "  # the clock ended this search, so another will end elsewhere",
            (None, None) => "  # this one was interrupted",
            _ => "",
        };
        format!("{line}{budget}{origin}{remark}")
    };
    results.manifest.legs().iter().enumerate().map(leg).collect::<Vec<_>>().join("\n")
}
