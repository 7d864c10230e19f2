//! Points out results that may be mistyped: those beyond a gap that is wide beside the range of all the
//! others, as in Dixon's test. They are compared with all rows, and with those at the same point.

use std::collections::HashSet;
use std::fmt::Display;

use super::NAMED_ROWS;
use crate::calls::Outcome;
use crate::problem::VALUE_HEADING;
use crate::wording::number::{short, significant};
use crate::wording::phrase::clipped;

/// Fewer other values have no range to speak of.
const FEWEST_OTHERS: usize = 3;
/// Up to one value in so many may be wild at either end, and one in any case.
const VALUES_PER_WILD: usize = 6;
/// The gap is this many ranges, and this many more over the square of the number of others.
const GAP: f64 = 1.5;
const GAP_AMONG_FEW: f64 = 100.0;
/// The first rows are compared with so many, the next with twice as many, and so on.
const FIRST_ROWS: usize = 12;

/// A value, with the place of its row.
type Cell = (f64, usize);

/// The wild ones among `cells`, each with the least and the greatest of the others.
fn wild_among(cells: &mut [Cell]) -> Vec<(Cell, [f64; 2])> {
    cells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = cells.len();
    let most = (count / VALUES_PER_WILD).max(1).min(count.saturating_sub(FEWEST_OTHERS));
    // A wild value at the other end must not hide one at this end.
    let trims =
        [0, most].into_iter().flat_map(|other| (1..=most).rev().map(move |own| (own, other)));
    let is_gap = |gap: f64, others: &[Cell]| {
        let range = others.last().zip(others.first()).map_or(0.0, |(high, low)| high.0 - low.0);
        let factor = GAP + GAP_AMONG_FEW / (others.len() * others.len()) as f64;
        others.len() >= FEWEST_OTHERS && range > 0.0 && gap > factor * range
    };
    let gap_before = |at: usize| cells[at].0 - cells[at - 1].0;
    let others = |low: usize, high: usize| cells.get(low..count - high).unwrap_or_default();
    let low = trims.clone().find(|&(own, other)| is_gap(gap_before(own), others(own, other)));
    let high =
        trims.clone().find(|&(own, other)| is_gap(gap_before(count - own), others(other, own)));
    let [low, high] = [low, high].map(|found| found.map_or(0, |(own, _)| own));
    let wild = cells[..low].iter().chain(&cells[count - high..]);
    wild.map(|cell| (*cell, [cells[low].0, cells[count - high - 1].0])).collect()
}

/// The same among `cells` in the order of their rows, less those that were usual among the first so many.
/// A search that closes in on one point leaves its opening rows far from all the rest.
fn wild_in_their_time(cells: &[Cell]) -> Vec<(Cell, [f64; 2])> {
    let (mut then, mut wild) = (HashSet::new(), Vec::new());
    let (mut from, mut until) = (0, FIRST_ROWS);
    while let Some(&(_, first)) = cells.get(from) {
        wild = wild_among(&mut cells[..until.min(cells.len())].to_vec());
        then.extend(wild.iter().map(|((_, row), _)| *row).filter(|row| *row >= first));
        (from, until) = (until, 2 * until);
    }
    // The last round has had all of them.
    wild.retain(|((_, row), _)| then.contains(row));
    wild
}

/// Each of the `runs` has a name, a point and an outcome. The oldest come first.
pub fn wild_warning(
    runs: &[(impl Display, (&[f64], &Outcome))],
    outputs: &[String],
) -> Option<String> {
    let x_of = |row: usize| runs[row].1.0;
    let mut by_point: Vec<usize> = (0..runs.len()).collect();
    by_point.sort_by(|&a, &b| x_of(a).partial_cmp(x_of(b)).unwrap_or(std::cmp::Ordering::Equal));
    let repeated: Vec<&[usize]> = by_point
        .chunk_by(|&a, &b| x_of(a) == x_of(b))
        .filter(|rows| rows.len() > FEWEST_OTHERS)
        .collect();
    let mut found: Vec<(usize, usize, String)> = Vec::new();
    for output in 0..outputs.len().max(1) {
        let cell = |&row: &usize| {
            let values = runs[row].1.1.row()?;
            Some((values.outputs.get(output).copied().unwrap_or(values.objective), row))
        };
        let name = clipped(outputs.get(output).map_or(VALUE_HEADING, String::as_str), 60);
        let cells = |rows: &[usize]| rows.iter().filter_map(cell).collect::<Vec<_>>();
        let groups = [(wild_in_their_time(&cells(&Vec::from_iter(0..runs.len()))), "")]
            .into_iter()
            .chain(repeated.iter().map(|rows| (wild_among(&mut cells(rows)), " at its point")));
        for (wild, among) in groups {
            for ((value, row), [low, high]) in wild {
                let [value, low, high] = [significant(value, 6), short(low), short(high)];
                let text = format!(
                    "{} has {name} = {value}, where the others{among} lie from {low} to {high}",
                    runs[row].0
                );
                found.push((row, output, text));
            }
        }
    }
    found.sort_by_key(|&(row, output, _)| (row, output));
    found.dedup_by_key(|&mut (row, output, _)| (row, output));
    let more = (found.len() > NAMED_ROWS).then(|| format!("and {} more", found.len() - NAMED_ROWS));
    let named: Vec<String> =
        found.into_iter().take(NAMED_ROWS).map(|(.., text)| text).chain(more).collect();
    (!named.is_empty()).then(|| {
        format!(
            "check what lies far from the other results, and counts as it stands: {}",
            named.join("; ")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, normal};

    fn wild(values: &[f64]) -> Vec<f64> {
        let mut cells: Vec<Cell> = values.iter().copied().zip(0..).collect();
        wild_among(&mut cells).into_iter().map(|((value, _), _)| value).collect()
    }

    #[test]
    fn slips_of_the_decimal_point_are_found_at_both_ends_and_in_pairs() {
        let usual = [71.0, 78.5, 83.0, 80.2, 75.1, 86.0, 79.9, 81.4, 77.0, 84.3];
        assert_eq!(wild(&[&usual[..3], &[853.0]].concat()), [853.0]);
        assert_eq!(wild(&[&usual[..], &[8.53]].concat()), [8.53]);
        assert_eq!(wild(&[&usual[..], &[853.0, 791.0]].concat()), [791.0, 853.0]);
        assert_eq!(wild(&[&usual[..], &[853.0, -79.0]].concat()), [-79.0, 853.0]);
        assert!(wild(&usual).is_empty() && wild(&[0.0, 0.0, 0.0, 0.0, 1.0]).is_empty());
        assert!(wild(&[]).is_empty() && wild(&[1.0, 2.0, 99.0]).is_empty());
    }

    #[test]
    fn opening_rows_are_not_wild_once_the_search_has_closed_in() {
        let opening = [3.0, 25.0, 19.0, 41.0, 30.0, 11.0];
        let mut cells: Vec<Cell> = opening.into_iter().zip(0..).collect();
        cells.extend((6..60).map(|row| (11.0 + 0.01 * row as f64, row)));
        assert!(wild_among(&mut cells.clone()).len() == 5);
        assert!(wild_in_their_time(&cells).is_empty());
        cells[50].0 *= 10.0;
        assert_eq!(wild_in_their_time(&cells)[0].0.1, 50);
    }

    #[test]
    fn normal_results_are_seldom_pointed_out() {
        let mut rng = Rng::new(1);
        for count in [4, 6, 8, 12, 24] {
            let mut sample = || (0..count).map(|_| normal(&mut rng)).collect::<Vec<_>>();
            let alarms = (0..4000).filter(|_| !wild(&sample()).is_empty()).count();
            assert!(alarms < 80, "{count}: {alarms}");
        }
    }
}
