//! How each variable moves the quantities whose constraints hold the answer back.

use super::{ANSWER_STYLE, Decision, axis_of};
use crate::analysis::{Binding, Effect, Effects, Level, PRINTED_DIGITS};
use crate::report::Table;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series, Strip, strips_with_limit};
use crate::results::{Answer, slug};
use crate::stats::range;
use crate::wording::number;
use crate::wording::phrase::clipped;

/// The most constraints that are modelled, panels in all, and values of a choice in one.
const MODELLED: usize = 4;
const PANELS: usize = 12;
const CHOICES: usize = 24;
/// A panel reaches this many times the limit's own size from it.
const FRAME: f64 = 3.0;
/// In the table a number moves by this share of its range, or by one step.
const STEP: f64 = 0.05;

pub fn bindings(decision: &Decision<'_>, answer: &Answer, effects: &Effects<'_>) -> Vec<Binding> {
    let constraints = 0..decision.problem.output_constraints().len().min(MODELLED);
    constraints
        .filter_map(|at| Binding::of(at, decision.space, &decision.tried, answer, effects))
        .collect()
}

pub fn blocks(
    decision: &Decision<'_>,
    answer: &Answer,
    effects: &Effects<'_>,
    bindings: &[Binding],
) -> Vec<Block> {
    if bindings.is_empty() {
        return Vec::new();
    }
    let mut panels: Vec<(&Binding, &Effect<'_>, &[Level])> = Vec::new();
    for binding in bindings {
        let each =
            effects.variables.iter().zip(&binding.levels).filter(|(_, levels)| levels.len() > 1);
        panels.extend(each.map(|(effect, levels)| (binding, effect, &levels[..])));
    }
    let reach = |(binding, _, levels): &(&Binding, _, &[Level])| {
        let ends = range(&levels.iter().map(|level| level.mean).collect::<Vec<_>>());
        ends.width() / binding.bounded.limit.abs().max(f64::MIN_POSITIVE)
    };
    panels.sort_by(|a, b| reach(b).total_cmp(&reach(a)));
    let note = (panels.len() > PANELS)
        .then(|| Block::Note(format!("The {PANELS} largest effects on constraints are drawn.")));
    panels.truncate(PANELS);
    panels.sort_by_key(|(binding, effect, _)| (binding.constraint, effect.slot));
    let figures = panels
        .into_iter()
        .filter_map(|(binding, effect, levels)| panel(decision, answer, binding, effect, levels));
    [Block::Table(table(decision, answer, effects, bindings)), Block::figures(figures)]
        .into_iter()
        .chain(note)
        .collect()
}

/// The places of a number's moves that are a step below and above the answer, as far as it has them.
fn steps(effect: &Effect<'_>, own: f64) -> impl Iterator<Item = usize> {
    let domain = &effect.variable.domain;
    [-STEP, STEP].into_iter().filter(|_| domain.is_numeric()).filter_map(move |step| {
        let shift = |at: usize| domain.fraction_of(effect.moves[at].held) - domain.fraction_of(own);
        let on_that_side = (0..effect.moves.len()).filter(|&at| shift(at) * step > 0.0);
        on_that_side.min_by(|&a, &b| (shift(a) - step).abs().total_cmp(&(shift(b) - step).abs()))
    })
}

fn table(
    decision: &Decision<'_>,
    answer: &Answer,
    effects: &Effects<'_>,
    bindings: &[Binding],
) -> Table {
    let mut order: Vec<usize> = (0..effects.variables.len()).collect();
    order.sort_by_key(|&at| effects.variables[at].slot);
    let mut rows = Vec::new();
    for (at, effect) in order.into_iter().map(|at| (at, &effects.variables[at])) {
        let text = |held: f64| effect.variable.rounded_text(&[held], PRINTED_DIGITS);
        for step in steps(effect, answer.x[effect.slot]) {
            let levels = bindings.iter().map(|binding| binding.levels[at][step]);
            let own = [
                effect.variable.heading(),
                text(answer.x[effect.slot]),
                text(effect.moves[step].held),
            ];
            rows.push(
                own.into_iter()
                    .chain(levels.map(|own| number::with_interval(own.mean, Some(own.band))))
                    .collect(),
            );
        }
    }
    let heading = |binding: &Binding| {
        format!(
            "{}, limit {}",
            decision.heading_of(&binding.bounded.name),
            number::short(binding.bounded.limit)
        )
    };
    Table {
        name: "constraints",
        title: "What holds the answer back".into(),
        note: format!(
            "The model's means and cautious bands, one step from the answer.{}",
            if decision.problem.is_manual { "" } else { " `sa-exp what-if` measures such a step." }
        ),
        header: ["Variable", "Answer", "If it were"]
            .map(String::from)
            .into_iter()
            .chain(bindings.iter().map(heading))
            .collect(),
        rows,
        labels: 1,
    }
}

fn panel(
    decision: &Decision<'_>,
    answer: &Answer,
    binding: &Binding,
    effect: &Effect<'_>,
    levels: &[Level],
) -> Option<Figure> {
    let (variable, own) = (effect.variable, answer.x[effect.slot]);
    let title =
        format!("Effect of {} on {}", variable.title(), clipped(&binding.bounded.name, 100));
    let limit = binding.bounded.limit;
    let here = effect.moves.partition_point(|step| step.held < own).min(levels.len() - 1);
    let reach = FRAME * limit.abs().max((levels[here].mean - limit).abs());
    let is_near = |&at: &usize| {
        at.abs_diff(here) <= 1 || (levels[at].mean - limit).abs() <= reach || limit == 0.0
    };
    let drawn: Vec<usize> = (0..levels.len()).filter(is_near).collect();
    let moves = || drawn.iter().map(|&at| (effect.moves[at].held, &levels[at]));
    let means = range(&moves().map(|(_, level)| level.mean).chain([limit]).collect::<Vec<_>>());
    let bands =
        range(&moves().flat_map(|(_, level)| level.band.ends()).chain([limit]).collect::<Vec<_>>());
    let (low, high) =
        (bands.low.max(means.low - means.width()), bands.high.min(means.high + means.width()));
    let margin = (0.05 * (high - low)).max(f64::MIN_POSITIVE);
    let scale =
        Axis::between(&decision.heading_of(&binding.bounded.name), low - margin, high + margin);
    let limit = Some(limit);
    let svg = if variable.domain.is_numeric() {
        let point = |(held, level): (f64, &Level)| {
            Point::banded(variable.domain.number(held), level.mean, Some(level.band))
        };
        let mark = moves()
            .find(|(held, _)| *held == own)
            .map(|at| Series::mark("Answer", ANSWER_STYLE, point(at)));
        let series = [Series::curve("", 0, moves().map(point).collect())].into_iter().chain(mark);
        Chart::new(&title, axis_of(variable), scale, series.collect()).limit_of_y(limit).low().svg()
    } else {
        let strip = |(held, level): (f64, &Level)| {
            let (style, remark) =
                if held == own { (ANSWER_STYLE, " (the answer)") } else { (0, "") };
            Strip::of_mean(
                &(clipped(&variable.text(&[held]), 200) + remark),
                style,
                level.mean,
                Some(level.band),
            )
        };
        strips_with_limit(&title, scale, moves().take(CHOICES).map(strip), limit)
    };
    let name = format!(
        "constraint-{}-effect-{}-{}",
        binding.constraint + 1,
        effect.slot + 1,
        slug(&variable.name)
    );
    let cut = if drawn.len() < levels.len() {
        " Values at which it lies far from the limit are left out."
    } else {
        ""
    };
    Figure::of(&name, &format!("The model's mean, with a cautious band.{cut}"), svg)
}
