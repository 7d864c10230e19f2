//! What the model expects when one variable moves and the others stay at the answer.

use super::{Change, Responses, Tried, TriedPoint};
use crate::claims::Estimate;
use crate::goal::Sense;
use crate::results::Answer;
use crate::space::{Domain, Space, Variable};
use crate::stats::{Interval, range};

/// A real is cut to a thousandth of its range, which is about as fine as the moves are.
pub const PRINTED_DIGITS: usize = 3;
/// Even steps across the values that were tried.
const PROFILE_STEPS: u32 = 40;
/// Further steps on each side of the answer, as shares of the range, to find a narrow leeway.
const NEAR: [f64; 4] = [0.001, 0.003, 0.007, 0.015];
/// A change under this share of the greatest may be the model's own error. Where there is no noise,
/// it also stands in for that.
const NEGLIGIBLE_CHANGE: f64 = 0.01;

/// One variable at another value.
pub struct VariableChange {
    /// As a solution holds it.
    pub held: f64,
    pub loss: Change,
    pub hazard: Option<Hazard>,
    /// None for one without a good model.
    slacks: Vec<Option<Change>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Hazard {
    /// The nearest point that was tried was infeasible, or failed in every call.
    Fails,
    /// A constraint on outputs clearly gets worse, and is expected not to hold.
    Breaks,
}

pub enum Leeway {
    /// Its `when` does not hold at the answer.
    Idle,
    /// No other value was tried, or the constraints on variables allow none.
    Stuck,
    /// The answer is not confirmed, or a constraint has no good model.
    Unknown,
    /// The positions among its moves that cost less than the tolerance, and keep to the constraints.
    Within(Vec<usize>),
}

pub struct Effect<'a> {
    pub slot: usize,
    pub variable: &'a Variable,
    /// In rising order, with the answer's own value among them.
    pub moves: Vec<VariableChange>,
    /// The position of the move whose change in the loss is clearest.
    pub clearest: usize,
    pub moves_objective: bool,
    /// The positions of the constraints on outputs whose slack it moves.
    pub moves_constraints: Vec<usize>,
    pub leeway: Leeway,
}

pub struct Effects<'a> {
    /// Those that matter first, and each kind by the size of its effect.
    pub variables: Vec<Effect<'a>>,
    /// The loss that a leeway allows.
    pub tolerance: f64,
    /// Whether that is the standard deviation of single outcomes at the answer.
    pub is_noise: bool,
    /// The positions of the constraints on outputs that have no good model.
    pub unheeded: Vec<usize>,
}

/// The size that a change has at the least.
fn sure_size(change: Change) -> f64 {
    change.mean.abs() - change.margin
}

impl Effect<'_> {
    pub fn matters(&self) -> bool {
        self.moves_objective || !self.moves_constraints.is_empty()
    }

    fn changes(&self, response: usize) -> impl Iterator<Item = Change> {
        self.moves.iter().filter_map(move |step| {
            if response == 0 { Some(step.loss) } else { step.slacks[response - 1] }
        })
    }

    fn sure_size(&self, response: usize) -> f64 {
        self.changes(response).map(sure_size).fold(0.0, f64::max)
    }

    /// The ends of a number's leeway, if it has any room.
    pub fn leeway_ends(&self) -> Option<Interval> {
        let Leeway::Within(positions) = &self.leeway else { return None };
        let [first, .., last] = positions[..] else { return None };
        let ends = Interval::new(self.moves[first].held, self.moves[last].held);
        self.variable.domain.is_numeric().then_some(ends)
    }

    /// A number's stretch ends at the first move that does not pass.
    fn find_leeway(&self, answer: f64, passes: impl Fn(&VariableChange) -> bool) -> Vec<usize> {
        let own = self.moves.partition_point(|step| step.held < answer);
        let passes = |at: &usize| *at == own || passes(&self.moves[*at]);
        if !self.variable.domain.is_numeric() {
            return (0..self.moves.len()).filter(passes).collect();
        }
        let first = (0..=own).rev().take_while(passes).last().unwrap_or(own);
        (first..self.moves.len()).take_while(passes).collect()
    }
}

impl<'a> Effects<'a> {
    /// None if the loss has no good model.
    pub fn of(
        space: &'a Space,
        responses: &Responses<'_>,
        tried: &Tried<'_>,
        answer: &Answer,
        sense: Sense,
        states_leeway: bool,
    ) -> Option<Self> {
        let at_answer = tried.observed().find(|point| point.x == answer.x);
        let noise =
            answer.value.sd().or_else(|| at_answer?.responses[0].sd()).filter(|&sd| sd > 0.0);
        let credible = credible_changes(tried, sense.sign() * answer.value.mean, noise);
        let slacks: Vec<Estimate> = answer
            .assessment()
            .iter()
            .flat_map(|found| &found.constraints)
            .map(|c| c.slack)
            .collect();
        let effect = |(slot, variable): (usize, &'a Variable)| {
            let is_idle = space.idle_slots(&answer.x).any(|idle| idle == slot);
            let values = if is_idle {
                vec![answer.x[slot]]
            } else {
                values_for(variable, slot, tried, &answer.x)
            };
            let mut moves = moves(slot, &values, &answer.x, responses, space, &slacks)?;
            if variable.domain.is_numeric() {
                keep_credible(&mut moves, answer.x[slot], credible);
                let share = |step: &VariableChange| variable.domain.fraction_of(step.held);
                if matches!(variable.domain, Domain::Real { .. })
                    && share(moves.last()?) - share(moves.first()?) < NEAR[0]
                {
                    moves.retain(|step| step.held == answer.x[slot]);
                }
                mark_failures(space, slot, tried, &answer.x, &mut moves);
            }
            let clearest = (0..moves.len())
                .max_by(|&a, &b| moves[a].loss.mean.abs().total_cmp(&moves[b].loss.mean.abs()))?;
            let sure = (0..moves.len()).filter(|&at| sure_size(moves[at].loss) > 0.0);
            let clearest = sure
                .max_by(|&a, &b| sure_size(moves[a].loss).total_cmp(&sure_size(moves[b].loss)))
                .unwrap_or(clearest);
            let leeway = if is_idle { Leeway::Idle } else { Leeway::Stuck };
            Some(Effect {
                slot,
                variable,
                moves,
                clearest,
                moves_objective: false,
                moves_constraints: Vec::new(),
                leeway,
            })
        };
        let mut variables: Vec<Effect<'a>> = space.slots().map(effect).collect::<Option<_>>()?;
        let least_size = |response: usize| {
            NEGLIGIBLE_CHANGE
                * variables.iter().map(|effect| effect.sure_size(response)).fold(0.0, f64::max)
        };
        let least_sizes: Vec<f64> = (0..=slacks.len()).map(least_size).collect();
        let tolerance = noise.unwrap_or(least_sizes[0]);
        let passes = |step: &VariableChange| {
            // The slack at the answer has an error too.
            let holds = |(change, slack): (&Option<Change>, &Estimate)| {
                change.zip(slack.interval).is_some_and(|(change, interval)| {
                    slack.mean + change.mean
                        >= libm::hypot(change.margin, slack.mean - interval.low)
                })
            };
            step.hazard.is_none()
                && step.loss.high() <= tolerance
                && step.slacks.iter().zip(&slacks).all(holds)
        };
        let unheeded: Vec<usize> =
            (0..slacks.len()).filter(|&at| variables[0].moves[0].slacks[at].is_none()).collect();
        for effect in &mut variables {
            effect.moves_objective = effect.sure_size(0) > least_sizes[0];
            effect.moves_constraints = (0..slacks.len())
                .filter(|&at| effect.sure_size(at + 1) > least_sizes[at + 1])
                .collect();
            if effect.moves.len() > 1 {
                effect.leeway = match states_leeway && unheeded.is_empty() {
                    true => Leeway::Within(effect.find_leeway(answer.x[effect.slot], passes)),
                    false => Leeway::Unknown,
                };
            }
        }
        let size = |effect: &Effect<'_>| effect.moves[effect.clearest].loss.mean.abs();
        variables.sort_by(|a, b| b.matters().cmp(&a.matters()).then(size(b).total_cmp(&size(a))));
        Some(Self { variables, tolerance, is_noise: noise.is_some(), unheeded })
    }
}

/// The changes of the answer's `loss` that lead to one like those observed, give or take the `noise`
/// or a negligible share of their range. Beyond them the model only extrapolates.
fn credible_changes(tried: &Tried<'_>, loss: f64, noise: Option<f64>) -> Interval {
    let seen = tried.observed().map(|point| point.responses[0].mean - loss);
    let seen = range(&seen.chain([0.0]).collect::<Vec<_>>());
    let more = noise.unwrap_or(0.0).max(NEGLIGIBLE_CHANGE * seen.width());
    Interval::new(seen.low - more, seen.high + more)
}

/// Ends a number's moves, on each side of its `own` value, before the first that is not `credible`.
fn keep_credible(moves: &mut Vec<VariableChange>, own: f64, credible: Interval) {
    let is_wild = |step: &VariableChange| !credible.contains(step.loss.mean);
    if let Some(end) = moves.iter().position(|step| step.held > own && is_wild(step)) {
        moves.truncate(end);
    }
    if let Some(last) = moves.iter().rposition(|step| step.held < own && is_wild(step)) {
        moves.drain(..=last);
    }
}

/// The values to look at, in rising order. None lies beyond those that were tried.
fn values_for(variable: &Variable, slot: usize, tried: &Tried<'_>, answer: &[f64]) -> Vec<f64> {
    let domain = &variable.domain;
    let seen = tried.observed().map(|point| point.x[slot]).chain([answer[slot]]);
    let mut values: Vec<f64> = if domain.is_numeric() {
        let [least, most] = [f64::min, f64::max].map(|pick| seen.clone().fold(answer[slot], pick));
        let [low, own, high] = [least, answer[slot], most].map(|value| domain.fraction_of(value));
        let even = (1..PROFILE_STEPS)
            .map(|step| low + (high - low) * f64::from(step) / f64::from(PROFILE_STEPS));
        let near = NEAR.into_iter().flat_map(|offset| [own - offset, own + offset]);
        let inner = even
            .chain(near)
            .map(|fraction| domain.at_fraction(fraction.clamp(0.0, 1.0)).clamp(least, most));
        // What is said of a real must hold at the value that is printed.
        let printed = |value: f64| match domain {
            Domain::Real { min, max, .. } => variable
                .rounded_text(&[value], PRINTED_DIGITS)
                .parse()
                .ok()
                .filter(|value| (*min..=*max).contains(value)),
            _ => Some(value),
        };
        inner.chain([least, most]).filter_map(printed).chain([answer[slot]]).collect()
    } else {
        seen.collect()
    };
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// To those of `values` that the constraints allow.
fn moves(
    slot: usize,
    values: &[f64],
    answer: &[f64],
    responses: &Responses<'_>,
    space: &Space,
    own_slacks: &[Estimate],
) -> Option<Vec<VariableChange>> {
    let moved = |&value: &f64| {
        let mut x = answer.to_vec();
        x[slot] = value;
        x
    };
    let points: Vec<Vec<f64>> =
        values.iter().map(moved).filter(|x| x == answer || space.allows(x)).collect();
    let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
    let losses = responses.changes(0, &points)?;
    let slacks: Vec<Option<Vec<Change>>> =
        (1..=own_slacks.len()).map(|response| responses.changes(response, &points)).collect();
    let step = |(at, loss): (usize, Change)| {
        let slacks: Vec<Option<Change>> =
            slacks.iter().map(|changes| changes.as_ref().map(|changes| changes[at])).collect();
        let breaks = |(change, own): (&Option<Change>, &Estimate)| {
            change.is_some_and(|change| change.high() < 0.0 && own.mean + change.mean < 0.0)
        };
        let hazard = slacks.iter().zip(own_slacks).any(breaks).then_some(Hazard::Breaks);
        VariableChange { held: points[at][slot], loss, hazard, slacks }
    };
    Some(losses.into_iter().enumerate().map(step).collect())
}

/// The model knows only calls that worked, so it goes on smoothly where none does.
fn mark_failures(
    space: &Space,
    slot: usize,
    tried: &Tried<'_>,
    answer: &[f64],
    moves: &mut [VariableChange],
) {
    let is_barren = |point: &TriedPoint<'_>| point.responses[0].count == 0;
    if !tried.points.iter().any(is_barren) {
        return;
    }
    let gap = |at: usize, a: f64, b: f64| match &space.variables()[at].domain {
        domain if domain.is_numeric() => domain.fraction_of(a) - domain.fraction_of(b),
        _ => f64::from(a != b),
    };
    let square = |gap: f64| gap * gap;
    let aside = |point: &TriedPoint<'_>| {
        (0..answer.len())
            .filter(|&at| at != slot)
            .map(|at| square(gap(at, point.x[at], answer[at])))
            .sum()
    };
    let asides: Vec<f64> = tried.points.iter().map(aside).collect();
    for step in moves {
        let distances = tried
            .points
            .iter()
            .zip(&asides)
            .map(|(point, aside)| (aside + square(gap(slot, point.x[slot], step.held)), point));
        if distances
            .min_by(|(a, _), (b, _)| a.total_cmp(b))
            .is_some_and(|(_, nearest)| is_barren(nearest))
        {
            step.hazard = Some(Hazard::Fails);
        }
    }
}
