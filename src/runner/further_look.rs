//! Many more observations of a solution, where they cost next to nothing. They are not charged, and
//! serve only to show its rare outcomes.

use super::judge::judging_sampler;
use crate::calls::ObservedPoint;
use crate::claims::Witnesses;
use crate::diagnostics::{Error, Result};
use crate::problem::{Noise, Source};
use crate::random::Stream;
use crate::sampler::{Channel, Sample};

/// An event with a chance of 1 in 5,000 seldom escapes so many scenarios. No confirmation gets this far.
const SCENARIOS: Sample = Sample { first: 1 << 40, size: 20_000 };

/// Those of a further look, or else of the `stored` calls. Without noise there are none.
pub fn witnesses(
    channel: &Channel<'_>,
    stream: Stream,
    x: &[f64],
    stored: &[ObservedPoint],
) -> Result<Witnesses> {
    let facts = &channel.problem.facts;
    if facts.noise == Noise::None {
        return Ok(Witnesses::default());
    }
    let looked = further_look(channel, stream, x)?;
    Ok(looked.unwrap_or_else(|| Witnesses::of_stored(stored, x, &facts.space)))
}

/// None unless the problem is built in.
pub fn further_look(channel: &Channel<'_>, stream: Stream, x: &[f64]) -> Result<Option<Witnesses>> {
    let problem = channel.problem;
    if problem.definition.source != Source::BuiltIn || problem.facts.noise != Noise::Independent {
        return Ok(None);
    }
    match judging_sampler(&channel.unlisted(), stream).rows(x, SCENARIOS) {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        // A scenario beyond the budget must not cost the answer.
        rows => Ok(rows.ok().flatten().as_ref().map(Witnesses::of_look)),
    }
}
