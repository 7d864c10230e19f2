//! How a run or a merge ends: the summary on stdout.

use super::terminal::{say, table, warn};
use crate::report;
use crate::results::{AnswerInWords, Results};
use crate::spec::Job;
use crate::wording::phrase;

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
        results.comparison_in_words(at).iter().for_each(|line| say(line));
        show_answer(results, at);
    }
    warn(&results.warnings());
    let page = results.folder.join("report.html");
    let open = if page.exists() { format!("; open {}", page.display()) } else { String::new() };
    say(&format!("Results are in {}{open}", results.folder.display()));
}

/// Short enough to paste into a message.
fn show_answer(results: &Results, problem: usize) {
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
        return results.guarantee_in_words().iter().for_each(|line| say(line));
    };
    caveat.inspect(|caveat| say(&format!("NOT CONFIRMED: {caveat}.")));
    conclusion.inspect(|conclusion| say(conclusion));
    let details: String = details.iter().map(|line| format!("  {line}\n")).collect();
    say(&format!(
        "Best solution: {}\n  value: {value}\n{details}  found by: {origin}",
        phrase::clipped(&solution, 2000)
    ));
    results
        .guarantee_in_words()
        .into_iter()
        .chain(results.why_values_differ(problem))
        .chain(unseen)
        .for_each(|line| say(&line));
    if !earlier.is_empty() {
        say("Earlier answers:");
        let older = earlier.len().saturating_sub(LINES);
        if older > 0 {
            say(&format!("  {older} more, in the report and in summary.json"));
        }
        earlier[older..].iter().for_each(|line| say(&format!("  {line}")));
    }
    strictness.inspect(|line| say(line));
    say("");
}
