//! Paired comparisons of the algorithms on one problem.

use std::ops::Range;

use super::{CellResults, Final};
use crate::stats::{self, Moments};

/// Spending this many times as much as another algorithm makes a comparison unfair.
const UNEQUAL: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
pub struct Comparison {
    /// The two cells.
    pub pair: [usize; 2],
    /// The first one's final value less the second one's, in the replications that both finished.
    pub difference: Moments,
    pub p_value: Option<f64>,
    pub p_holm: Option<f64>,
    /// Whether one spent far more than the other.
    pub unequal_cost: bool,
}

impl Comparison {
    pub fn is_clear(&self) -> bool {
        self.p_holm.is_some_and(|p| p < 0.05)
    }
}

pub fn of(cells: &[CellResults], range: Range<usize>) -> Vec<Comparison> {
    let pairs = range.clone().flat_map(|a| (a + 1..range.end).map(move |b| [a, b]));
    let compare = |pair: [usize; 2]| {
        let [a, b] = pair.map(|cell| &cells[cell]);
        let difference = Moments::of(&differences(&a.finals, &b.finals));
        let unequal_cost =
            a.observations.max(b.observations) > UNEQUAL * a.observations.min(b.observations);
        (difference.count > 0).then(|| Comparison {
            pair,
            difference,
            p_value: p_value(&difference),
            p_holm: None,
            unequal_cost,
        })
    };
    let mut comparisons: Vec<Comparison> = pairs.filter_map(compare).collect();
    adjust(&mut comparisons);
    comparisons
}

fn differences(a: &[Final], b: &[Final]) -> Vec<f64> {
    let mut others = b.iter().peekable();
    let difference = |ours: &Final| {
        while others.next_if(|theirs| theirs.replication < ours.replication).is_some() {}
        let gap =
            ours.value - others.next_if(|theirs| theirs.replication == ours.replication)?.value;
        // The same tour summed from another city differs in its last bits, which is no difference.
        Some(if gap.abs() <= stats::ROUNDING * ours.value.abs() {
            0.0
        } else {
            gap.clamp(-1e307, 1e307)
        })
    };
    a.iter().filter_map(difference).collect()
}

/// The paired t-test. Equal differences would make it certain from two replications, so they get
/// the sign test.
fn p_value(difference: &Moments) -> Option<f64> {
    let p = stats::t_p_value(difference)?;
    Some(if difference.root == 0.0 { p.max(libm::exp2(1.0 - difference.count as f64)) } else { p })
}

/// Holm's step-down adjustment.
fn adjust(comparisons: &mut [Comparison]) {
    let mut tested: Vec<_> =
        comparisons.iter_mut().filter_map(|c| Some((c.p_value?, &mut c.p_holm))).collect();
    tested.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (count, mut highest) = (tested.len(), 0.0);
    for (rank, (p, adjusted)) in tested.into_iter().enumerate() {
        highest = (p * (count - rank) as f64).clamp(highest, 1.0);
        *adjusted = Some(highest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holm_multiplies_by_the_tests_left_and_never_falls() {
        let with = |p| Comparison {
            pair: [0, 1],
            difference: Moments::default(),
            p_value: p,
            p_holm: None,
            unequal_cost: false,
        };
        let mut comparisons = [Some(0.04), Some(0.01), None, Some(0.03), Some(0.6)].map(with);
        adjust(&mut comparisons);
        assert_eq!(
            comparisons.map(|c| c.p_holm),
            [Some(0.09), Some(0.04), None, Some(0.09), Some(0.6)]
        );
    }
}
