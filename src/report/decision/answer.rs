//! The answer, in a sentence and in tables.

use super::{Decision, solution};
use crate::claims::{Assessment, Baseline, NamedEstimate};
use crate::report::section::Block;
use crate::report::{Table, goal};
use crate::results::Answer;
use crate::space::{Domain, Variable};
use crate::wording::phrase::{clipped, counted, with_unit};

/// The most rows of variables.
const MOST_VARIABLE_ROWS: usize = 100;

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    let results = decision.results;
    let mut blocks = vec![Block::Note(format!("Goal: {}.", goal(results.design(), 0)))];
    let guarantee = results.guarantee_in_words().into_iter().map(Block::Text);
    let Some((answer, words)) = decision.answer.zip(results.answer_in_words(0)) else {
        blocks.push(Block::finding("There is no answer yet.", results.why_no_answer()));
        blocks.extend(guarantee);
        return blocks;
    };
    blocks.extend(words.caveat.map(Block::Caveat));
    let rest = format!("Its value is {}. {}", words.value, words.conclusion.unwrap_or_default());
    blocks.push(Block::Solution { solution: words.solution, rest });
    blocks.extend(guarantee);
    blocks.push(Block::Table(measures(decision, answer, &words.origin)));
    blocks.extend(words.unseen.into_iter().chain(words.strictness).map(Block::Note));
    let is_told = decision.problem.data().is_some()
        && decision.space.all(Domain::is_numeric)
        && answer.baseline().is_none();
    blocks.extend((!is_told).then(|| Block::Table(variables(decision, answer))));
    blocks.extend(
        Some(solution::figures(decision, answer))
            .filter(|own| !own.is_empty() && !is_told)
            .map(Block::Figures),
    );
    if !words.earlier.is_empty() {
        blocks.extend([Block::Heading("Earlier answers".into()), Block::List(words.earlier)]);
    }
    blocks
}

fn header(first: &str, has_baseline: bool) -> Vec<String> {
    [first, "Answer", "Baseline"]
        .into_iter()
        .take(2 + usize::from(has_baseline))
        .map(String::from)
        .collect()
}

/// The objective, each output, figure and constraint, as rows of one column.
fn column(assessment: &Assessment) -> Vec<String> {
    let outputs =
        assessment.outputs.iter().chain(assessment.figures()).map(NamedEstimate::in_words);
    let constraints = assessment
        .constraints
        .iter()
        .map(|c| format!("{}; slack {}", c.verdict.name(), c.slack.in_words()));
    [assessment.value.in_words()].into_iter().chain(outputs).chain(constraints).collect()
}

fn measures(decision: &Decision<'_>, answer: &Answer, origin: &str) -> Table {
    let problem = decision.problem;
    let baseline = answer.baseline();
    let column = |found: &Assessment| column(&found.without_fitted(problem.data()));
    let shown = answer.assessment().map(|found| found.without_fitted(problem.data()));
    let ours = answer.assessment().map_or_else(|| vec![answer.estimate().in_words()], column);
    let mut theirs = baseline.map(|baseline| column(&baseline.assessment).into_iter());
    let figures = answer.assessment().map(Assessment::figures).unwrap_or_default();
    let named = shown.iter().flat_map(|found| &found.outputs).chain(figures.iter().copied());
    let names = ["Objective".to_owned()]
        .into_iter()
        .chain(named.clone().map(|each| &each.name).chain(problem.output_constraints()).cloned());
    let row = |(name, ours)| {
        [name, ours].into_iter().chain(theirs.as_mut().and_then(Iterator::next)).collect()
    };
    let mut rows: Vec<Vec<String>> = names.zip(ours).map(row).collect();
    // An objective that is just one output or measure needs no row of its own.
    let objective = problem.objective_name(usize::MAX);
    if let Some((at, own)) = named.enumerate().find(|(_, own)| own.name == objective.trim()) {
        rows[0][0] = with_unit(&rows.remove(1 + at)[0], own.unit.as_deref()) + ", the objective";
    }
    rows.extend(baseline.map(|Baseline { gain, .. }| {
        vec!["Gain over the baseline".into(), gain.in_words(), String::new()]
    }));
    let samples = answer.assessment().map_or(answer.value.count, |found| found.samples);
    let sample = (problem.is_sampled() && samples > 0).then(|| {
        format!(
            "{} and 95% intervals of {}, which played no part in the search. ",
            if decision.has_figures || !figures.is_empty() { "Estimates" } else { "Means" },
            counted(samples, "fresh observation")
        )
    });
    let unconfirmed = "The figures include the rows that it was chosen by, so they may flatter. ";
    let notes = [
        if answer.is_provisional { Some(unconfirmed.into()) } else { sample },
        (baseline.is_some() && problem.is_sampled()).then(|| {
            format!(
                "The gain is paired, {}. ",
                if problem.is_manual { "by the rows' seeds" } else { "scenario by scenario" }
            )
        }),
        (!problem.output_constraints().is_empty())
            .then(|| "A slack is positive where its constraint holds. ".into()),
        Some(format!("It came from {origin}.")),
    ];
    Table {
        name: "answer",
        title: "What it achieves".into(),
        note: notes.into_iter().flatten().collect(),
        header: header("Measure", baseline.is_some()),
        rows,
        labels: 1,
    }
}

fn variables(decision: &Decision<'_>, answer: &Answer) -> Table {
    let points = [Some(&answer.x[..]), decision.other_baseline()];
    let row = |(variable, slots): (&Variable, std::ops::Range<usize>)| {
        let values = points
            .iter()
            .flatten()
            .map(|x| clipped(&variable.labelled_text(&x[slots.clone()], 6), 300));
        [variable.heading()].into_iter().chain(values).collect()
    };
    let has_baseline = decision.other_baseline().is_some();
    let count = decision.space.declared().len();
    Table {
        name: "solution",
        title: if has_baseline { "What changes" } else { "The solution" }.into(),
        note: if count > MOST_VARIABLE_ROWS {
            format!("The first {MOST_VARIABLE_ROWS} variables; summary.json has all.")
        } else {
            String::new()
        },
        header: header("Variable", has_baseline),
        rows: decision.space.elements().take(MOST_VARIABLE_ROWS).map(row).collect(),
        labels: 1,
    }
}
