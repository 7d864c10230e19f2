//! Whether more budget is likely to help, how the search went, and the command that goes on.

use super::{ANSWER_STYLE, BASELINE_STYLE, Decision, dots};
use crate::algorithm::Stop;
use crate::analysis::{Headway, Improvement, Promise};
use crate::calls::Role;
use crate::claims::Verdict;
use crate::report::commands;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series};
use crate::results::{Answer, Raise};
use crate::wording::number::{self, grouped};

/// A gain under this share of one that is worth having is not put in figures.
const TRIFLE: f64 = 0.01;

pub fn blocks(decision: &Decision<'_>) -> Vec<Block> {
    let results = decision.results;
    let Some(answer) = decision.answer else {
        let finding = Block::finding(
            "The search has not finished.",
            "In the spec's folder, this goes on from where it was:",
        );
        let figures = Block::figures(observations(decision));
        return [finding].into_iter().chain(command(decision, None)).chain([figures]).collect();
    };
    let headway = match results.ranking {
        Some(_) => None,
        None => Headway::of(&decision.tried, decision.responses.as_ref().ok(), answer),
    };
    let mut blocks = vec![verdict(decision, headway.as_ref())];
    let raise = results.raise();
    if is_unsure(answer) && raise.is_some() {
        blocks.push(Block::Text("The confirmation leaves a constraint or the gain open. A larger sample may settle that: it grows with the budget, or `evaluation_samples` sets it.".into()));
    }
    if !results.manifest.can_replay() {
        let cure = results.manifest.way_past_revision();
        blocks.push(Block::Text(format!(
            "Another revision of `auto` made this search. To go further, {cure}."
        )));
    } else if raise.is_some() {
        blocks.push(Block::Text(
            "In the spec's folder, this goes on from all that was observed:".into(),
        ));
        blocks.extend(command(decision, raise));
    }
    let progress = headway.and_then(|headway| progress(decision, answer, &headway));
    blocks.push(Block::figures(progress.into_iter().chain(observations(decision))));
    blocks
}

fn command(decision: &Decision<'_>, raise: Option<Raise>) -> impl Iterator<Item = Block> + use<> {
    let note = decision
        .problem
        .is_simulator()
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

fn verdict(decision: &Decision<'_>, headway: Option<&Headway>) -> Block {
    let results = decision.results;
    if let Some(ranking) = &results.ranking {
        return match ranking.most_needed {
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
    let Some(Headway { at_halfway, room, worthwhile, promise, .. }) = headway else {
        let why = match results.design().lists(0) {
            true => {
                "No listed call worked at the answer, so the search cannot be compared with it."
            }
            false => "This search is too large for its observations to be kept.",
        };
        return Block::finding("It cannot be told.", why);
    };
    let untried = untried_choices(decision);
    if untried > 0 {
        return Block::finding(
            "Probably.",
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
    let Some(late) = at_halfway else {
        return Block::finding(
            "Probably.",
            "Only the second half of the search found points that seem to meet the constraints.",
        );
    };
    let gained = match late.mean > TRIFLE * worthwhile {
        true => format!(
            "The second half of the search gained about {}",
            number::with_interval(late.mean, Some(late.interval()))
        ),
        false => "The second half of the search brought no gain to speak of".into(),
    };
    let has_rival = room > worthwhile;
    let room = number::significant(*room, 2);
    let worthwhile = number::significant(*worthwhile, 2);
    match promise {
        Promise::Likely => {
            Block::finding("Probably.", format!("{gained}, so it was still making progress."))
        }
        Promise::Unclear if has_rival => Block::finding(
            "Perhaps.",
            format!(
                "{gained}, but a point that was tried may yet prove better than the answer, by up to {room}."
            ),
        ),
        Promise::Unclear => Block::finding(
            "Perhaps.",
            format!("{gained}, but noise may hide a gain of {worthwhile} or so."),
        ),
        Promise::Unlikely => Block::finding(
            "Probably not.",
            format!(
                "{gained}, and no point tried seems better than the answer by more than {worthwhile}. A better region that the search never found would not show here."
            ),
        ),
    }
}

/// The objective over the course of the search, with a line at the answer's value.
fn over_the_search(decision: &Decision<'_>, title: &str, series: Vec<Series>) -> Chart {
    Chart::new(title, Axis::integers("Observation"), decision.objective_axis(), series)
        .level("Answer", decision.answer.map(|answer| answer.value.mean))
}

fn progress(decision: &Decision<'_>, answer: &Answer, headway: &Headway) -> Option<Figure> {
    let value = |loss: f64| answer.value.mean + decision.problem.sense.sign() * loss;
    let point = |&Improvement { first, change }: &Improvement| {
        Point::banded(first as f64, value(change.mean), Some(change.interval().map(value)))
    };
    let last = headway
        .steps
        .last()
        .map(|&step| Improvement { first: step.first.max(decision.tried.length), ..step });
    let series = Series::steps(
        "Best point so far",
        0,
        headway.steps.iter().chain(&last).map(point).collect(),
    );
    let caption = "The point that seems best of those tried so far, judged with hindsight and not confirmed, with a cautious 95% band.";
    Figure::of("progress", caption, over_the_search(decision, "Progress", vec![series]).svg())
}

fn observations(decision: &Decision<'_>) -> Option<Figure> {
    let mut points = [const { Vec::new() }; 3];
    let baseline = decision.other_baseline();
    decision.results.observations.each(0, |listed| {
        let style = match listed.role {
            Role::Search => 0,
            Role::Judging if baseline == Some(listed.x) => BASELINE_STYLE,
            Role::Judging => ANSWER_STYLE,
        };
        let value = listed.outcome.row().map(|row| row.objective);
        points[style].extend(value.map(|value| Point::at(listed.number as f64, value)));
    });
    let thinned = if points.iter().any(|kind| kind.len() > super::MOST_MARKS) {
        " Only some are drawn; observations.csv has all."
    } else {
        ""
    };
    let labelled = ["Search", "Confirmation", "Baseline"].into_iter().zip(points).enumerate();
    let series = labelled.map(|(style, (label, points))| dots(label, style, points)).collect();
    let constrained = if decision.problem.output_constraints().is_empty() {
        ""
    } else {
        " One that beats the answer may break a constraint."
    };
    let caption = format!(
        "Each mark is one observation, noise included, in the order asked.{constrained}{thinned}"
    );
    Figure::of("search", &caption, over_the_search(decision, "Every observation", series).svg())
}
