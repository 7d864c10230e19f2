//! Warnings for searches most of whose proposed points were refused.

use std::collections::HashSet;

use super::Results;
use crate::algorithm::Proposals;
use crate::calls::{Outcome, Role};
use crate::wording::number::grouped;
use crate::wording::phrase::counted;

/// Fewer points say little of a share.
const FEWEST_POINTS: u64 = 10;

/// "97% of 1,200 proposed points", if that is most of them.
fn most(Proposals { all, refused }: Proposals) -> Option<String> {
    // Rounding down keeps 100% for all.
    let percent = (100.0 * refused as f64 / all as f64).floor();
    (all >= FEWEST_POINTS && refused > all / 2)
        .then(|| format!("{}% of {}", grouped(percent), counted(all, "proposed point")))
}

impl Results {
    pub(super) fn refusal_warnings(&self, cell: usize) -> impl Iterator<Item = String> {
        let mut proposals = Proposals::default();
        for end in &self.cells[cell].finals {
            proposals.all = proposals.all.saturating_add(end.notes.proposals.all);
            proposals.refused = proposals.refused.saturating_add(end.notes.proposals.refused);
        }
        let is_tour = self.design().problem_of(cell).tour.is_some();
        let by_constraints = most(proposals).map(|share| {
            if is_tour {
                return format!("missing arcs or fixed edges ruled out {share}, which holds the search back; `auto` has moves that go round them");
            }
            format!("the constraints refused {share}, which holds the search back; narrow the ranges, take shorter steps, or write the constraints as linear ones of reals, integers and steps")
        });
        let by_simulator = most(self.infeasible_points(cell)).map(|share| {
            format!("the simulator refused {share} as infeasible, so the answer may be little more than the start; state its rule in `constraints`, within which the search can then move")
        });
        by_constraints.into_iter().chain(by_simulator)
    }

    /// Counts each point once in each replication.
    fn infeasible_points(&self, cell: usize) -> Proposals {
        let problem = self.design().problem_index(cell);
        let mut proposals = Proposals::default();
        let mut seen = HashSet::new();
        if self.tallies[problem].infeasible == 0 {
            return proposals;
        }
        self.observations.each(problem, |listed| {
            let Some(origin) = listed.origin.filter(|origin| origin.cell == cell) else { return };
            if listed.role == Role::Search && seen.insert((origin.replication, listed.point)) {
                proposals.all += 1;
                proposals.refused += u64::from(*listed.outcome == Outcome::Infeasible);
            }
        });
        proposals
    }
}
