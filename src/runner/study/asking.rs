//! Plans a batch: which rows search, and which confirm.

use super::looks::{Look, standing};
use super::search::Search;
use super::seeds::Seeds;
use crate::calls::{Addition, AskedCall, PlannedLook};
use crate::claims;
use crate::diagnostics::{Error, Result};
use crate::runner::thin_confirmation_warnings;
use crate::wording::number::grouped;
use crate::wording::phrase::counted;

/// At most one row in so many is a second call at a point that stands out.
const ROWS_PER_SUSPECT: usize = 8;

/// What `ask` is to list.
#[derive(Clone, Copy)]
pub enum Wish {
    /// So many new rows, of which those in the last share of a budget confirm.
    Rows(usize),
    Confirmation(usize),
    /// Nothing new, but every row that has not been told.
    Open,
}

#[derive(Default)]
pub struct Plan {
    pub addition: Addition,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn plan(search: &Search<'_>, wish: Wish) -> Result<Plan> {
    let mut plan = Plan::default();
    let (Wish::Rows(wanted) | Wish::Confirmation(wanted)) = wish else { return Ok(plan) };
    let asked = search.book.calls.len() as u64;
    let left_of =
        |limit: Option<u64>| limit.map_or(usize::MAX, |all| all.saturating_sub(asked) as usize);
    let left = left_of(search.design.budget);
    let count = wanted.min(left);
    if let Some(budget) = search.design.budget.filter(|_| count < wanted) {
        let budget = grouped(budget as f64);
        let state = if count == 0 { "is spent" } else { "ends with these rows" };
        let is_waiting = count == 0 && search.book.open().next().is_some();
        let open = if is_waiting { " --open lists the rows that have not been told." } else { "" };
        plan.remarks
            .push(format!("The budget of {budget} {state}. To go on, raise `budget`.{open}"));
    }
    if count == 0 {
        return Ok(plan);
    }
    if asked == 0 {
        plan.warnings =
            thin_confirmation_warnings(search.design, &search.design.problems[0], search.problem);
    }
    let is_asked_for = matches!(wish, Wish::Confirmation(_));
    let looks = Look::all(search);
    let (best, points, confirming) = search.with_batches(|batches| {
        if let each @ 2.. = batches.runs_per_point() && !is_asked_for {
            plan.remarks.push(format!("The goal's statistics take {each} rows at each point. A point with under half as many tells nothing yet."));
        }
        let best = standing(&looks).map_or_else(|| batches.best(), <[_]>::to_vec);
        let confirming = match search.problem.is_deterministic() {
            _ if best.is_empty() => 0,
            true if is_asked_for => uncalled(search, &best).len(),
            true => (uncalled(search, &best).len() + count).saturating_sub(left),
            false if is_asked_for => count,
            false => count.saturating_sub(left_of(search.share())),
        };
        let confirming = confirming.min(count);
        let searching = if is_asked_for { 0 } else { count - confirming };
        let repeats = match best.first().filter(|_| batches.runs_per_point() == 1) {
            Some(best) => suspects(search, best, searching),
            None => Vec::new(),
        };
        (best, [batches.next(searching - repeats.len()), repeats].concat(), confirming)
    })?;
    if is_asked_for && best.is_empty() {
        return Err(Error::input("there is no best point to confirm yet")
            .help("tell some results first, or leave --confirm out"));
    } else if is_asked_for && confirming == 0 {
        plan.remarks.push("Without noise one call confirms a point, and none is lacking.".into());
    } else if !is_asked_for && points.len() + confirming < count {
        plan.remarks.push("No further point was found that has not been asked for.".into());
    }
    let (mut seeds, searching) = (Seeds::after(search), points.len());
    let mut call = |x: &[f64]| AskedCall { x: x.to_vec(), seed: seeds.next(x), look: None };
    plan.addition.asked = points.iter().map(|x| call(x)).collect();
    if confirming > 0 && search.problem.is_deterministic() {
        plan.addition.asked.extend(uncalled(search, &best).into_iter().take(confirming).map(call));
    } else if confirming > 0 {
        let most = left - searching;
        let rows =
            if is_asked_for { confirming.max(fewest_rows(search, &best)).min(most) } else { most };
        let going_on = looks.last().filter(|look| {
            let is_latest = look.last_call == asked as usize && searching == 0;
            is_latest && look.lacking() > 0 && !look.is_spoilt()
        });
        let new = PlannedLook { points: best, rows: rows as u64 };
        plan.confirm(search, (going_on, new), confirming, seeds);
    } else if count == left && looks.is_empty() && !search.problem.is_deterministic() {
        plan.warnings.push("all of the budget searches, and no row is left to confirm the best point. That takes a larger `budget`, once some results have been told".into());
    }
    Ok(plan)
}

impl Plan {
    /// Adds `count` rows to the look that is `going_on`, or else to the `new` one.
    fn confirm(
        &mut self,
        search: &Search<'_>,
        (going_on, new): (Option<&Look<'_>>, PlannedLook),
        count: usize,
        mut seeds: Seeds,
    ) {
        let place = search.book.looks.len() - usize::from(going_on.is_some());
        let points = going_on
            .map_or_else(|| search.problem.with_baseline(&new.points), |look| look.points.clone());
        let before = going_on.map_or(&[][..], |look| &look.calls);
        let mut seed = before.last().map_or(0, |call| call.asked.seed);
        let first = search.book.calls.len() + self.addition.asked.len() + 1;
        for row in before.len()..before.len() + count {
            if row % points.len() == 0 {
                seed = seeds.next(points[0]);
            }
            let x = points[row % points.len()].to_vec();
            self.addition.asked.push(AskedCall { x, seed, look: Some(place as u32) });
        }
        let subject =
            if search.problem.facts.objectives.is_some() { "the front" } else { "the best point" };
        let baseline =
            if search.problem.baseline.is_some() { ", against the baseline" } else { "" };
        let lacking = going_on.map_or(new.rows as usize, Look::lacking).saturating_sub(count);
        let more = (lacking > 0)
            .then(|| format!(" It takes {} more after these.", counted(lacking as u64, "row")));
        self.remarks.push(format!(
            "From call {first} on, the rows confirm {subject}{baseline}: run each afresh, just as it is listed.{}",
            more.unwrap_or_default()
        ));
        self.addition.looks.extend(going_on.is_none().then_some(new));
    }
}

/// Points whose only value may be a rare outcome, for a second call among so many more `rows`. Nothing else
/// tells that from a cliff, and the answer's intervals have to allow for it.
fn suspects(search: &Search<'_>, best: &[f64], rows: usize) -> Vec<Vec<f64>> {
    let asked = search.book.calls.len();
    let most = (asked + rows) / ROWS_PER_SUSPECT - asked / ROWS_PER_SUSPECT;
    let (space, points) = (&search.problem.facts.space, search.called_points());
    let found =
        (!search.problem.is_deterministic()).then(|| claims::suspects(&points, best, space));
    let found = found.into_iter().flatten().filter(|x| space.contains(x) && !search.is_open(x));
    found.take(most).map(<[f64]>::to_vec).collect()
}

/// The rows that can give each of the `best` points an interval.
fn fewest_rows(search: &Search<'_>, best: &[Vec<f64>]) -> usize {
    let (problem, goal) = (search.problem, search.problem.goal());
    let of_one = || problem.facts.figure.as_ref().map_or(2, |figure| figure.fewest_runs());
    let each = goal.objectives.as_ref().map_or_else(of_one, |_| goal.fewest_runs_in_a_front());
    (each as usize).saturating_mul(search.problem.with_baseline(best).len())
}

/// Those of the `best` points and the baseline at which no call has been made, or is open.
fn uncalled<'x>(search: &'x Search<'_>, best: &'x [Vec<f64>]) -> Vec<&'x [f64]> {
    let mut points = search.problem.with_baseline(best);
    points.retain(|x| search.called_at(x).is_none() && !search.is_open(x));
    points
}
