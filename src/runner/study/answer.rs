//! The answer of a study, by the rows so far.

use super::looks::{Look, standing};
use super::search::Search;
use crate::algorithm::Stop;
use crate::claims::{Assessment, Candidates, Front};
use crate::diagnostics::Result;
use crate::random::Purpose;
use crate::results::{Answer, Closing, Details, Moment, Record};
use crate::runner::confirmation::Confirmation;
use crate::sampler::{Evidence, Rows};
use crate::stats::Moments;

/// What a user raises to get a larger confirmation.
const SIZE_KEY: &str = "the confirming rows of each point";

/// An answer, with its warnings.
type Decided = (Answer, Vec<String>);

/// None while no solution has a value.
pub fn conclude(search: &Search<'_>) -> Result<Option<(Record, Closing)>> {
    let looks = Look::all(search);
    let best = match standing(&looks) {
        Some(listed) => listed.to_vec(),
        None => search.with_batches(|batches| batches.best())?,
    };
    if best.is_empty() {
        return Ok(None);
    }
    let (answer, warnings) = match search.problem.is_deterministic() {
        true => by_single_calls(search, &best)?,
        false => by_looks(search, &looks, &best)?,
    };
    let told = search.book.calls.iter().filter(|call| call.run().is_some()).count() as u64;
    let end = Moment { iteration: told, observations: told };
    let label = &search.problem.label;
    let warnings = warnings.iter().map(|text| format!("{label}: {text}")).collect();
    let record = Record::of_answer(&answer, end, Stop::Budget, None);
    let closing =
        Closing { replications: 1, answers: vec![answer], warnings, ..Closing::default() };
    Ok(Some((record, closing)))
}

/// Without noise. Earlier data confirm nothing, so each point takes a call.
fn by_single_calls(search: &Search<'_>, best: &[Vec<f64>]) -> Result<Decided> {
    let outcomes = |x: &[f64]| Some((x.to_vec(), search.called_at(x)?));
    let called: Option<Vec<_>> =
        search.problem.with_baseline(best).into_iter().map(outcomes).collect();
    let channel = search.channel();
    let mut confirmation =
        Confirmation::new(&channel, search.stream(Purpose::Evaluation), SIZE_KEY);
    let Some(called) = called else { return Ok(provisional(search, best)) };
    let rows = called.into_iter().filter_map(|(x, outcome)| Some((x, Rows::of([outcome])?)));
    confirmation.take_look(&rows.collect::<Vec<_>>());
    Ok(decide(search, &confirmation, best)?.unwrap_or_else(|| provisional(search, best)))
}

/// By the latest look at the `best` points. What the others came to is listed with it.
fn by_looks(search: &Search<'_>, looks: &[Look<'_>], best: &[Vec<f64>]) -> Result<Decided> {
    let channel = search.channel();
    let mut confirmation =
        Confirmation::new(&channel, search.stream(Purpose::Evaluation), SIZE_KEY);
    let mut decided: Vec<(&Look<'_>, Decided)> = Vec::new();
    for look in looks.iter().filter(|look| look.counts()) {
        // Whoever tells rows one by one looks after each, so a verdict before the last needs more.
        if !look.is_whole() {
            confirmation.looks.add(Vec::new());
        }
        confirmation.take_look(&look.rows());
        let found =
            if look.is_spoilt() { None } else { decide(search, &confirmation, look.listed)? };
        decided.extend(found.map(|(answer, warnings)| {
            (look, (Answer { look: Some(confirmation.looks.count()), ..answer }, warnings))
        }));
    }
    let own = decided.iter().rposition(|(look, _)| look.listed == best);
    let (mut answer, mut warnings) =
        own.map_or_else(|| provisional(search, best), |at| decided.remove(at).1);
    let begun = looks.iter().rfind(|look| look.calls.iter().any(|call| call.told.is_some()));
    warnings.extend(begun.filter(|look| !look.is_overtaken).and_then(|look| look.obstacle(search)));
    decided.retain(|(_, (other, _))| other.front.is_none());
    answer.earlier =
        decided.iter().map(|(look, (own, _))| own.in_retrospect(look.last_call as u64)).collect();
    Ok((answer, warnings))
}

/// None if no row of the `best` points has worked.
fn decide(
    search: &Search<'_>,
    confirmation: &Confirmation<'_>,
    best: &[Vec<f64>],
) -> Result<Option<Decided>> {
    let (mut answer, stored) = (Answer::new(0, 0, Vec::new()), search.called_points());
    let warnings = match &search.problem.facts.objectives {
        Some(objectives) => confirmation.decide_front(objectives, best, &stored, &mut answer)?,
        None => {
            let baseline = search.problem.baseline.as_deref();
            let candidates = Candidates {
                found: &best[0][..],
                baseline,
                start: None,
                earlier: None,
                is_guaranteed: false,
            };
            confirmation.decide(candidates, &stored, None, &mut answer)?
        }
    };
    let has_value =
        answer.front.as_ref().map_or(!answer.value.mean.is_nan(), |front| !front.points.is_empty());
    Ok(has_value.then_some((answer, warnings)))
}

/// With what the rows at the `best` points have shown. They were chosen for that, so nothing is claimed.
fn provisional(search: &Search<'_>, best: &[Vec<f64>]) -> Decided {
    let problem = search.problem;
    let shown = |x: &Vec<f64>| {
        let calls =
            search.points.iter().filter(|point| point.x == *x).flat_map(|point| &point.calls);
        let rows = Rows::of(calls.map(|(_, outcome)| outcome)).unwrap_or_default();
        (
            x.clone(),
            Assessment::new(problem, x, &Evidence::of(rows, problem.goal(), x), None)
                .without_claims(),
        )
    };
    let mut answer = Answer { is_provisional: true, ..Answer::new(0, 0, best[0].clone()) };
    if let Some(objectives) = &problem.facts.objectives {
        let front = Front::unconfirmed(objectives, best.iter().map(shown).collect());
        answer.value.mean = f64::NAN;
        answer.front = Some(front);
    } else {
        let (_, assessment) = shown(&best[0]);
        answer.value =
            Moments { count: assessment.samples, mean: assessment.value.mean, root: 0.0 };
        answer.failed = assessment.failed();
        answer.details =
            (!problem.goal().is_plain()).then_some(Details { assessment, baseline: None });
    }
    (answer, Vec::new())
}
