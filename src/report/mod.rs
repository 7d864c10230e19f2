//! The report: one offline page, its figures as SVG files, and its tables as Markdown and LaTeX.

mod figures;
mod markup;
mod progress;
mod svg;
mod tables;

use askama::Template;
use rayon::prelude::*;

pub use markup::Table;
pub use tables::final_table;

use self::figures::Figure;
use crate::error::{Error, Result};
use crate::number::{self, counted, shell_word};
use crate::problem::Sense;
use crate::results::{Results, replace_report, slug};
use crate::spec::Design;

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
    /// The solution, its value and who found it.
    best: Option<[String; 3]>,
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
    let limits = [(design.iterations, "iteration"), (design.budget, "observation")];
    let limits: Vec<String> =
        limits.into_iter().filter_map(|(count, noun)| Some(counted(count?, noun))).collect();
    let replications = counted(design.replications, "replication");
    format!(
        "{verb} the {}{}; {replications} of {}",
        problem.quantity,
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
        let (figures, notes) = figures::of(results, problem);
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
    let settings: String =
        source.overrides.iter().map(|text| format!(" --set {}", shell_word(text))).collect();
    format!("sa-exp run {}{settings}", shell_word(&file))
}
