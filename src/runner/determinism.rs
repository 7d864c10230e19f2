//! Checks `deterministic = true` with one more call.

use super::judge::judging_sampler;
use crate::calls::Outcome;
use crate::diagnostics::{Error, Result};
use crate::goal::Row;
use crate::random::{Purpose, Stream};
use crate::sampler::{Channel, Sample};
use crate::wording::number;

/// `x` has been observed. A problem that does not claim to be deterministic passes.
pub fn check(channel: &Channel<'_>, x: &[f64]) -> Result<()> {
    let problem = channel.problem;
    let tested = match channel.ledger.as_ref().filter(|_| problem.simulator().is_some()) {
        _ if !problem.is_deterministic() => None,
        Some(ledger) => ledger.test_determinism(x)?,
        None => observe_twice(&channel.unlisted(), x)?.map(|both| (x.to_vec(), both)),
    };
    let Some((x, both)) = tested.filter(|(_, [first, again])| first.contradicts(again)) else {
        return Ok(());
    };
    let in_words = |outcome: &Outcome| {
        let Some(row) = outcome.row() else { return "`infeasible`".to_owned() };
        let values = if row.outputs.is_empty() { &[row.objective][..] } else { &row.outputs };
        let values: Vec<String> =
            values.iter().map(|&value| number::significant(value, 10)).collect();
        crate::wording::phrase::clipped(&values.join(", "), 200)
    };
    Err(Error::input(format!(
        "problem `{}` is not deterministic: at {} it gave {}, and then {}",
        problem.label,
        problem.facts.space.quote(&x),
        in_words(&both[0]),
        in_words(&both[1])
    ))
    .help("remove `deterministic = true`, and start again with another --out; `optimize --reuse` goes on from a simulator's calls. To optimize one fixed scenario, fix the seed in the model itself"))
}

/// For a problem in this process, whose observations are not stored.
fn observe_twice(channel: &Channel<'_>, x: &[f64]) -> Result<Option<[Outcome; 2]>> {
    let mut sampler = judging_sampler(channel, Stream::new(0, 0, Purpose::Evaluation));
    let rows = sampler.rows(x, Sample { first: 0, size: 2 })?;
    let row =
        |columns: &Row<Vec<f64>>, at: usize| Outcome::Outputs(columns.map(|values| values[at]));
    Ok(rows.map(|rows| [0, 1].map(|at| row(rows.columns(), at))))
}
