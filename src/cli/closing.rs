//! How a run or a merge ends: the summary on stdout.

use super::terminal::{say, table, warn};
use crate::report;
use crate::results::{AnswerInWords, ConfirmedFront, FrontInWords, Results};
use crate::spec::Job;
use crate::wording::phrase;

pub fn show(results: &Results, warnings_only: bool) {
    if warnings_only {
        return warn(&results.warnings());
    }
    findings(results).iter().for_each(|line| say(line));
    warn(&results.warnings());
    say(&whereabouts(results));
}

pub fn whereabouts(results: &Results) -> String {
    let page = results.folder.join("report.html");
    let open = if page.exists() { format!("; open {}", page.display()) } else { String::new() };
    format!("Results are in {}{open}", results.folder.display())
}

pub fn findings(results: &Results) -> Vec<String> {
    if results.design().job == Job::WhatIf {
        return report::WhatIfView::of(results).map(what_if).unwrap_or_default();
    }
    let mut lines = Vec::from_iter(results.rows_in_words());
    for (at, problem) in results.design().problems.iter().enumerate() {
        if results.design().job == Job::Run {
            lines.push(format!("{}: {}\n", problem.label, report::goal(results.design(), at)));
            lines.push(plain(report::final_table(results, at)));
        }
        lines.push(String::new());
        lines.extend(results.comparison_in_words(at));
        lines.extend(results.front(at).map_or_else(|| answer(results, at), front));
    }
    lines
}

fn plain(report::Table { header, rows, labels, .. }: report::Table) -> String {
    // A long heading takes two lines.
    let split = |text: String| match text
        .find(": ")
        .map(|at| at + 1)
        .or(text.find(" ("))
        .filter(|_| text.len() > 20)
    {
        Some(at) => format!("{}\n{}", &text[..at], &text[at + 1..]),
        None => text,
    };
    let header = header.into_iter().map(split).collect();
    table([header].into_iter().chain(rows).collect(), labels)
}

fn what_if(view: report::WhatIfView<'_>) -> Vec<String> {
    let plans = view.plans().into_iter().map(|line| format!("  {line}"));
    let table = [format!("\n{}", plain(view.table())), view.basis()];
    ["\nThe plans:".into()]
        .into_iter()
        .chain(plans)
        .chain(table)
        .chain(view.findings())
        .chain([String::new()])
        .collect()
}

fn front(found: ConfirmedFront<'_>) -> Vec<String> {
    let FrontInWords { conclusion, basis, unseen } = found.in_words();
    let mut lines =
        Vec::from_iter(found.caveat().map(|caveat| format!("NOT CONFIRMED: {caveat}.")));
    lines.extend([format!("The front:\n{}", plain(report::front_table(found))), basis]);
    lines.extend(unseen);
    lines.extend((!conclusion.is_empty()).then_some(conclusion));
    lines.extend(
        report::steps_table(found)
            .map(|steps| format!("\n{}:\n{}", steps.title.clone(), plain(steps))),
    );
    lines.push(String::new());
    lines
}

/// Short enough to paste into a message.
fn answer(results: &Results, problem: usize) -> Vec<String> {
    const LINES: usize = 10;
    let Some(AnswerInWords {
        caveat,
        solution,
        value,
        details,
        origin,
        conclusion,
        unseen,
        earlier,
        strictness,
    }) = results.answer_in_lines(problem, LINES)
    else {
        return results.guarantee_in_words();
    };
    let mut lines = Vec::from_iter(caveat.map(|caveat| format!("NOT CONFIRMED: {caveat}.")));
    lines.extend(conclusion);
    let details: String = details.iter().map(|line| format!("  {line}\n")).collect();
    lines.push(format!(
        "Best solution: {}\n  value: {value}\n{details}  found by: {origin}",
        phrase::clipped(&solution, 2000)
    ));
    lines.extend(results.guarantee_in_words());
    lines.extend(results.why_values_differ(problem));
    lines.extend(unseen);
    if !earlier.is_empty() {
        lines.push("Earlier answers:".into());
        let older = earlier.len().saturating_sub(LINES);
        if older > 0 {
            lines.push(format!("  {older} more, in the report and in summary.json"));
        }
        lines.extend(earlier[older..].iter().map(|line| format!("  {line}")));
    }
    lines.extend(strictness);
    lines.push(String::new());
    lines
}
