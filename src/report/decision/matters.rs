//! Which variables matter around the answer, and how far each can move.

use super::{AMISS, ANSWER_STYLE, Decision, axis_of, binding};
use crate::analysis::{
    Change, Effect, Effects, Fit, Hazard, Leeway, PRINTED_DIGITS, Unmodelled, VariableChange,
};
use crate::report::Table;
use crate::report::figures::Figure;
use crate::report::section::Block;
use crate::report::svg::{Axis, Chart, Point, Series, Strip, strips};
use crate::results::{Answer, slug};
use crate::sampler::ObservedColumn;
use crate::space::{Domain, Variable};
use crate::stats::Interval;
use crate::surrogate::MOST_COORDINATES;
use crate::wording::number::{self, short};
use crate::wording::phrase::{clipped, counted, listed};

/// The most variables that get a panel, and values of a choice that get a row.
const MOST_EFFECT_PANELS: usize = 12;
const CHOICES: usize = 24;
/// A real lies on a bound if it is within this share of its range.
const ON_BOUND: f64 = 0.002;
const NONE_SINGLED_OUT: &str = "No variable is singled out.";

pub fn blocks(decision: &Decision<'_>, effects: Option<&Effects<'_>>) -> Vec<Block> {
    let Some(answer) = decision.answer else { return Vec::new() };
    let open_with = |finding: Block| -> Vec<Block> {
        [finding].into_iter().chain(on_bounds(decision, answer)).collect()
    };
    if decision.problem.data().is_some() {
        return on_bounds(decision, answer).into_iter().collect();
    }
    let responses = match &decision.responses {
        Ok(responses) => responses,
        Err(Unmodelled::Alternatives) => return Vec::new(),
        Err(why) => return open_with(Block::finding(NONE_SINGLED_OUT, why_not(decision, *why))),
    };
    let mut fit = fit_in_words(responses.fit);
    let tally = &decision.results.tallies[0];
    if tally.rows > tally.observations {
        fit += " It takes the earlier data to be of the same setup.";
    }
    let Some(effects) = effects else {
        let why = format!("{fit} That is too poor to go by, so effects are left out.");
        return open_with(Block::finding(NONE_SINGLED_OUT, why));
    };
    let mut blocks = open_with(finding(effects));
    blocks.push(Block::Note(format!("{fit} Effects are the model's, and not confirmed: each moves one variable over the values tried, with the others at the answer.")));
    if is_skewed(decision, answer) {
        blocks.push(Block::finding("Outcomes are skewed.", "The model may have missed rare large values, so its bands and leeways may be too hopeful."));
    }
    blocks.push(Block::Table(table(decision, answer, effects)));
    let bindings = binding::bindings(decision, answer, effects);
    blocks.extend(binding::blocks(decision, answer, effects, &bindings));
    if !bindings.is_empty() && !effects.is_noise && effects.variables.iter().all(is_straight) {
        blocks.push(Block::Note("The objective has no noise, and its effects are straight lines, so they are not drawn.".into()));
        return blocks;
    }
    let mut drawn: Vec<_> =
        effects.variables.iter().filter(|effect| effect.moves.len() > 1).collect();
    if drawn.len() > MOST_EFFECT_PANELS {
        blocks.push(Block::Note(format!("The {MOST_EFFECT_PANELS} largest effects are drawn.")));
        drawn.truncate(MOST_EFFECT_PANELS);
    }
    blocks.push(Block::Figures(panels(decision, answer, &drawn)));
    blocks
}

/// Whether a number's change in the loss keeps close to the line between its ends.
fn is_straight(effect: &Effect<'_>) -> bool {
    const TOLERANCE: f64 = 0.02;
    let [first, .., last] = &effect.moves[..] else { return true };
    let domain = &effect.variable.domain;
    let rise = last.loss.mean - first.loss.mean;
    let share = |held: f64| {
        (domain.number(held) - domain.number(first.held))
            / (domain.number(last.held) - domain.number(first.held))
    };
    let is_on_line = |step: &VariableChange| {
        (step.loss.mean - first.loss.mean - share(step.held) * rise).abs() <= TOLERANCE * rise.abs()
            || !effect.moves_objective
    };
    domain.is_numeric() && effect.moves.iter().all(is_on_line)
}

fn is_skewed(decision: &Decision<'_>, answer: &Answer) -> bool {
    let values: Vec<f64> =
        decision.confirming_rows(&answer.x).iter().map(|row| row.objective).collect();
    let ObservedColumn { moments, skewness, .. } = ObservedColumn::of(&values);
    skewness.size_needed(&moments, moments.count).is_some()
}

fn why_not(decision: &Decision<'_>, why: Unmodelled) -> String {
    match why {
        Unmodelled::Permutation => "No model describes an order of items.".into(),
        Unmodelled::TooManyVariables => {
            format!("A model takes at most {MOST_COORDINATES} numbers and values of choices.")
        }
        _ if !decision.results.observations.exist() => {
            "This search keeps no observations to fit a model to.".into()
        }
        _ => "There are too few samples to fit a model to.".into(),
    }
}

fn fit_in_words(Fit { explained, samples }: Fit) -> String {
    let percent = (1000.0 * explained).floor().min(999.0) / 10.0;
    format!(
        "A model of {} explains {percent}% of their variation in the objective, cross-validated by leaving out one at a time.",
        counted(samples as u64, "sample")
    )
}

fn finding(effects: &Effects<'_>) -> Block {
    let (mattering, others): (Vec<_>, Vec<_>) =
        effects.variables.iter().partition(|effect| effect.matters());
    let names: Vec<String> = mattering.iter().map(|effect| effect.variable.title()).collect();
    let others = others.iter().filter(|effect| effect.moves.len() > 1).count() as u64;
    let rest = match others {
        0 => String::new(),
        _ => format!(
            "The data show no clear effect of {}, which does not prove that there is none.",
            counted(others, if names.is_empty() { "variable" } else { "other variable" })
        ),
    };
    match &names[..] {
        [] if others == 0 => Block::finding(NONE_SINGLED_OUT, "None can move alone."),
        [] => Block::finding(NONE_SINGLED_OUT, rest),
        [only] => Block::finding(format!("{only} matters."), rest),
        _ => Block::finding(format!("{} matter.", listed(&names, MOST_EFFECT_PANELS)), rest),
    }
}

/// Which end of its range a variable is at. One with two values always is, which says nothing.
fn bound_of(domain: &Domain, held: f64) -> Option<&'static str> {
    let (is_lowest, is_highest) = match domain.ladder() {
        _ if !domain.is_numeric() => return None,
        Some(ladder) if ladder.count <= 2 => return None,
        Some(ladder) => (held == ladder.first, held == ladder.last()),
        None => (domain.fraction_of(held) <= ON_BOUND, domain.fraction_of(held) >= 1.0 - ON_BOUND),
    };
    is_lowest.then_some("lower").or(is_highest.then_some("upper"))
}

fn on_bounds(decision: &Decision<'_>, answer: &Answer) -> Option<Block> {
    let idle: Vec<usize> = decision.space.idle_slots(&answer.x).collect();
    let active = decision.space.slots().filter(|(slot, _)| !idle.contains(slot));
    let flags: Vec<String> = active
        .filter_map(|(slot, variable)| {
            Some(format!("{} ({})", variable.title(), bound_of(&variable.domain, answer.x[slot])?))
        })
        .collect();
    (!flags.is_empty()).then(|| {
        Block::finding(
            "The answer sits on a bound:",
            format!(
                "{}. If a wider range is possible, it may hold a better answer.",
                listed(&flags, MOST_EFFECT_PANELS)
            ),
        )
    })
}

/// A loss as a change in the objective.
fn signed(decision: &Decision<'_>, loss: Change) -> Change {
    Change { mean: decision.problem.sense.sign() * loss.mean, ..loss }
}

fn rough_text(variable: &Variable, held: f64) -> String {
    clipped(&variable.rounded_text(&[held], PRINTED_DIGITS), 60)
}

/// Without a band that three digits would not show.
fn change_in_words(change: Change) -> String {
    let [mean, low, high] =
        [change.mean, change.low(), change.high()].map(|value| number::significant(value, 3));
    if low == high { mean } else { number::with_interval(change.mean, Some(change.interval())) }
}

fn hazard_in_words(hazard: Hazard) -> &'static str {
    match hazard {
        Hazard::Breaks => "may break a constraint",
        Hazard::Fails => "near failed calls",
    }
}

fn remark_on(hazard: Option<Hazard>) -> String {
    hazard.map(|hazard| format!(" ({})", hazard_in_words(hazard))).unwrap_or_default()
}

/// Those that the table states for numbers, by the variable's name.
pub fn leeways(effects: &Effects<'_>) -> Vec<(String, Interval)> {
    let mut effects: Vec<&Effect<'_>> = effects.variables.iter().collect();
    effects.sort_by_key(|effect| effect.slot);
    let leeway = |effect: &Effect<'_>| {
        let Variable { name, domain, .. } = effect.variable;
        Some((name.clone(), effect.leeway_ends()?.map(|held| domain.number(held))))
    };
    effects.into_iter().filter_map(leeway).collect()
}

fn leeway_in_words(effect: &Effect<'_>) -> String {
    let text = |&at: &usize| rough_text(effect.variable, effect.moves[at].held);
    match &effect.leeway {
        Leeway::Idle => "not in use".into(),
        Leeway::Stuck => "cannot move alone".into(),
        Leeway::Unknown => "not known".into(),
        Leeway::Within(positions) => match &positions[..] {
            [first, .., last] if effect.variable.domain.is_numeric() => {
                format!("{} to {}", text(first), text(last))
            }
            [_, _, ..] => clipped(&positions.iter().map(text).collect::<Vec<_>>().join(", "), 200),
            _ => "none shown".into(),
        },
    }
}

fn table(decision: &Decision<'_>, answer: &Answer, effects: &Effects<'_>) -> Table {
    let constraints = decision.problem.output_constraints();
    let row = |effect: &Effect<'_>| {
        let moved = effect
            .moves_objective
            .then_some("objective")
            .into_iter()
            .chain(effect.moves_constraints.iter().map(|&at| &constraints[at][..]));
        let moved = Some(moved.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty());
        let VariableChange { held, loss, hazard, .. } = effect.moves[effect.clearest];
        let change = signed(decision, loss);
        let tried = match effect.moves_objective {
            false => [String::new(), String::new()],
            true => [
                rough_text(effect.variable, held),
                format!("{}{}", change_in_words(change), remark_on(hazard)),
            ],
        };
        let own = [
            effect.variable.heading(),
            rough_text(effect.variable, answer.x[effect.slot]),
            moved.unwrap_or(
                if effect.moves.len() > 1 { "nothing clear" } else { "not known" }.into(),
            ),
        ];
        own.into_iter().chain(tried).chain([leeway_in_words(effect)]).collect()
    };
    let allowed = match effects.is_noise {
        true => "the noise: one standard deviation of a single outcome",
        false if answer.value.count == 1 => {
            "1% of the largest effect, as one observation shows no noise"
        }
        false => "1% of the largest effect, as the objective has no noise",
    };
    let mut note = format!(
        "The leeway is how far a variable can move alone at a cost of less than {}, even at the edge of the band. That is {allowed}.",
        short(effects.tolerance)
    );
    let unheeded: Vec<&str> = effects.unheeded.iter().map(|&at| &constraints[at][..]).collect();
    if !answer.is_confirmed() {
        note = "No leeway is stated, as the answer is not confirmed.".into();
    } else if decision.has_figures {
        note = "No leeway is stated where the goal is more than means.".into();
    } else if !unheeded.is_empty() {
        note = format!(
            "No leeway is stated, for want of a good model of {}.",
            listed(&unheeded, MOST_EFFECT_PANELS)
        );
    } else if !constraints.is_empty() {
        note +=
            " Within it, the constraints on outputs still hold, even at the edge of their bands.";
    }
    Table {
        name: "effects",
        title: "One variable at a time".into(),
        note,
        header: [
            "Variable",
            "Answer",
            "Affects",
            "If it were",
            "Change in the objective",
            "Leeway",
        ]
        .map(String::from)
        .into(),
        rows: effects.variables.iter().map(row).collect(),
        labels: 1,
    }
}

/// All on one scale, so that a small effect looks small.
fn panels(decision: &Decision<'_>, answer: &Answer, effects: &[&Effect<'_>]) -> Vec<Figure> {
    let changes =
        || effects.iter().flat_map(|effect| &effect.moves).map(|step| signed(decision, step.loss));
    let low = changes().map(Change::low).fold(0.0, f64::min);
    let high = changes().map(Change::high).fold(0.0, f64::max);
    let margin = (0.05 * (high - low)).max(f64::MIN_POSITIVE);
    let panel = |effect: &&Effect<'_>| {
        let variable = effect.variable;
        let scale = Axis::between("Change in the objective", low - margin, high + margin);
        let title = format!("Effect of {}", variable.title());

        let svg = if variable.domain.is_numeric() {
            let point = |step: &VariableChange| {
                let change = signed(decision, step.loss);
                Point::banded(
                    variable.domain.number(step.held),
                    change.mean,
                    Some(change.interval()),
                )
            };
            let own = Point::at(variable.domain.number(answer.x[effect.slot]), 0.0);
            let broken = effect.moves.iter().filter(|step| step.hazard.is_some()).map(point);
            let occurs =
                |hazard: &Hazard| effect.moves.iter().any(|step| step.hazard == Some(*hazard));
            let hazards: Vec<&str> = [Hazard::Breaks, Hazard::Fails]
                .into_iter()
                .filter(occurs)
                .map(hazard_in_words)
                .collect();
            let series = vec![
                Series::curve("", 0, effect.moves.iter().map(point).collect()),
                Series::dots(&hazards.join(", or "), AMISS, broken.collect()),
                Series::mark("Answer", ANSWER_STYLE, own),
            ];
            Chart::new(&title, axis_of(variable), scale, series).low().svg()
        } else {
            let strip = |step: &VariableChange| {
                let (style, remark) = match step.held == answer.x[effect.slot] {
                    true => (ANSWER_STYLE, " (the answer)".into()),
                    false => (0, remark_on(step.hazard)),
                };
                let label = clipped(&variable.text(&[step.held]), 200) + &remark;
                let change = signed(decision, step.loss);
                Strip::of_mean(&label, style, change.mean, Some(change.interval()))
            };
            strips(&title, scale, effect.moves.iter().take(CHOICES).map(strip))
        };
        Figure::of(
            &format!("effect-{}-{}", effect.slot + 1, slug(&variable.name)),
            "The model's mean, with a cautious band.",
            svg,
        )
    };
    effects.iter().filter_map(panel).collect()
}
