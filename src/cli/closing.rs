//! How a run or a merge ends: the report, and the summary on stdout.

use super::terminal::{say, table, warn};
use crate::number;
use crate::report;
use crate::results::{AnswerInWords, Results, replace_report};
use crate::runner::Outcome;
use crate::spec::Job;

/// Writes the report, or with `skip` removes one that is out of date.
pub fn report(mut outcome: Outcome, skip: bool) -> Outcome {
    if let Some(results) = &outcome.results {
        let written =
            if skip { replace_report(&results.folder, &[]) } else { report::write(results) };
        outcome.error = outcome.error.or(written.err());
    }
    outcome
}

pub fn show(results: &Results, warnings_only: bool) {
    if warnings_only {
        return warn(&results.warnings());
    }
    for (at, problem) in results.design().problems.iter().enumerate() {
        if results.design().job == Job::Run {
            say(&format!("{}: {}\n", problem.label, report::goal(results.design(), at)));
            let report::Table { header, rows, .. } = report::final_table(results, at);
            say(&table([header].into_iter().chain(rows).collect(), 1));
        }
        say("");
        results
            .verdict(at)
            .into_iter()
            .chain(results.guarantee_in_words())
            .for_each(|line| say(&line));
        if let Some(AnswerInWords { caveat, solution, value, details, origin }) =
            results.answer_in_words(at)
        {
            caveat.inspect(|caveat| say(&format!("NOT CONFIRMED: {caveat}.")));
            let details: String = details.iter().map(|line| format!("  {line}\n")).collect();
            say(&format!(
                "Best solution: {}\n  value: {value}\n{details}  found by: {origin}\n",
                number::clipped(&solution, 2000)
            ));
        }
    }
    warn(&results.warnings());
    let page = results.folder.join("report.html");
    let open = if page.exists() { format!("; open {}", page.display()) } else { String::new() };
    say(&format!("Results are in {}{open}", results.folder.display()));
}
