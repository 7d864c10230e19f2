//! What is known of whether more budget would help, how the search went, and the command that goes on.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision, dots};
use crate::algorithm::Stop;
use crate::calls::Role;
use crate::claims::Verdict;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point};
use crate::report::{commands, study};
use crate::results::{Answer, Raise};
use crate::wording::number::grouped;

const EARLIER_STYLE: usize = 3;

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    let results = decision.results;
    if decision.problem.is_manual {
        return study::going_on(results)
            .into_iter()
            .chain([Block::figures(observations(decision))])
            .collect();
    }
    let place = commands::place(results);
    let Some(answer) = decision.answer.filter(|_| results.is_complete()) else {
        let finding = Block::finding(
            "The search has not finished.",
            format!("{place}, this goes on from where it was:"),
        );
        let figures = Block::figures(observations(decision));
        return [finding].into_iter().chain(command(decision, None)).chain([figures]).collect();
    };
    let mut blocks = vec![verdict(decision)];
    let raise = results.raise();
    if is_unsure(answer) && raise.is_some() {
        blocks.push(Block::Text("The confirmation leaves a constraint or the gain open. A larger sample may settle that: it grows with the budget, or `evaluation_samples` sets it.".into()));
    }
    if raise.is_some() {
        blocks.push(Block::Text(format!("{place}, this goes on from all that was observed:")));
        blocks.extend(command(decision, raise));
    }
    blocks.push(Block::figures(observations(decision)));
    blocks
}

fn command(decision: &Decision<'_>, raise: Option<Raise>) -> impl Iterator<Item = Block> + use<> {
    let note = (decision.problem.is_simulator() && !decision.problem.is_callable)
        .then(|| Block::Note("Add any --threads or --launcher again.".into()));
    [Block::Command(commands::resume(decision.results, raise))].into_iter().chain(note)
}

fn is_unsure(answer: &Answer) -> bool {
    let mut constraints = answer.assessment().into_iter().flat_map(|found| &found.constraints);
    let gain = answer.baseline().map(|baseline| baseline.gain).filter(|gain| !gain.is_exact);
    constraints.any(|standing| standing.verdict == Verdict::Unsure)
        || gain.is_some_and(|gain| gain.interval.is_none_or(|interval| interval.contains(0.0)))
}

/// In a space of one choice, nothing is known of a value until it is tried.
fn untried_choices(decision: &Decision<'_>) -> usize {
    let count = decision
        .space
        .line()
        .filter(|_| !decision.space.has_numbers())
        .map_or(0, |line| line.count);
    (0..count)
        .filter(|&value| decision.space.allows(&[value as f64]))
        .count()
        .saturating_sub(decision.tried.points.len())
}

fn verdict(decision: &Decision<'_>) -> Block {
    let results = decision.results;
    if let Some(ranking) = &results.ranking {
        return match ranking.most_needed {
            _ if results.objection(0).is_some() => Block::finding(
                "No.",
                "The selection has ended. Its guarantee is withdrawn, and takes a new one with the cure above.",
            ),
            _ if ranking.is_guaranteed() => Block::finding(
                "No.",
                "The guarantee is reached. Only a smaller `indifference` would look for a smaller lead.",
            ),
            Some(most) => Block::finding(
                "Yes.",
                format!(
                    "The guarantee takes at most about {} more observations, and usually far fewer.",
                    grouped(most)
                ),
            ),
            None => Block::finding(
                "Yes.",
                "The first stage, which measures the noise of every design, is not complete.",
            ),
        };
    }
    let stop = results.cells[0].finals.first().map(|end| end.stop);
    if let Some(stop) = stop.filter(|stop| !matches!(stop, Stop::Budget | Stop::TimeLimit)) {
        return Block::finding(
            "No.",
            format!("The search ended before its budget did, for the reason `{}`.", stop.name()),
        );
    }
    let untried = if results.design().lists(0) { untried_choices(decision) } else { 0 };
    if untried > 0 {
        return Block::finding(
            "Perhaps.",
            format!("The search never tried {} of the alternatives.", grouped(untried as f64)),
        );
    }
    let is_infeasible = decision
        .answer
        .and_then(Answer::assessment)
        .is_some_and(|found| found.is_feasible() == Some(false));
    if is_infeasible {
        return Block::finding(
            "Perhaps.",
            "The answer's means break a constraint. More search may fix that, unless no point meets them all.",
        );
    }
    Block::finding(
        "One search cannot tell.",
        "Raising the limit finds out, and a confirmed answer stands unless another is shown to be better.",
    )
}

fn observations(decision: &Decision<'_>) -> Option<Figure> {
    if !decision.problem.has_values_of_runs() {
        return None;
    }
    let mut points = [const { Vec::new() }; 4];
    let baseline = decision.other_baseline();
    decision.results.observations.each(0, |listed| {
        let style = match listed.role {
            Role::Search => 0,
            Role::Earlier => EARLIER_STYLE,
            Role::Judging if baseline == Some(listed.x) => BASELINE_STYLE,
            Role::Judging => ANSWER_STYLE,
        };
        let value = listed.outcome.row().map(|row| row.objective);
        let number = if listed.role == Role::Earlier { 0 } else { listed.number };
        points[style].extend(value.map(|value| Point::at(number as f64, value)));
    });
    let thinned = if points.iter().any(|kind| kind.len() > super::MOST_MARKS) {
        " Only some are drawn; observations.csv has all."
    } else {
        ""
    };
    let labelled =
        ["Search", "Confirmation", "Baseline", "Earlier data"].into_iter().zip(points).enumerate();
    let series = labelled.map(|(style, (label, points))| dots(label, style, points)).collect();
    let constrained = if decision.problem.output_constraints().is_empty() {
        ""
    } else {
        " One that beats the answer may break a constraint."
    };
    let noise = if decision.problem.is_sampled() { " noise included," } else { "" };
    let caption =
        format!("Each mark is one observation,{noise} in the order asked.{constrained}{thinned}");
    let chart = Chart::new(
        "Every observation",
        Axis::integers("Observation"),
        decision.axis_of_runs(),
        series,
    );
    Figure::of(
        "search",
        &caption,
        chart.level("Answer", decision.answer.map(|answer| answer.value.mean)).svg(),
    )
}
