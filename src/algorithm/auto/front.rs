//! What every stage needs for several objectives: how a point stands, and which points make the list.
//!
//! Where no model serves, `evolution` finds candidates, and `halving` chooses among them.

mod evolution;
mod halving;

pub use self::evolution::Evolution;
pub use self::halving::Halving;
use crate::diagnostics::limits;
use crate::goal::{Objectives, OutputConstraint, Row, Score};
use crate::stats::pareto::{spread_out, undominated};
use crate::stats::{Moments, range};

/// The front that a search is to find.
#[derive(Clone, Copy)]
pub struct WantedFront {
    /// For each objective, the factor that makes it a loss, and its limit as one.
    each: [(f64, Option<f64>); limits::OBJECTIVES],
    pub objectives: usize,
    /// The most points that its confirmation can afford.
    pub size: usize,
}

/// What is believed of a point.
#[derive(Clone, PartialEq)]
pub struct Standing {
    pub losses: Vec<f64>,
    /// By how much it falls short of the constraints in all.
    pub violation: f64,
}

/// The points that are worth listing, among some.
#[derive(Default)]
pub struct Listing {
    /// By the first loss.
    pub places: Vec<usize>,
    /// What their hypervolume is measured from. None if no point meets the constraints and is within the
    /// limits; the list is then the one that comes nearest.
    pub reference: Option<Vec<f64>>,
}

impl WantedFront {
    pub fn of(objectives: &Objectives) -> Self {
        let mut each = [(1.0, None); limits::OBJECTIVES];
        for ((own, objective), limit) in
            each.iter_mut().zip(&objectives.each).zip(objectives.limits())
        {
            *own = (objective.sense.sign(), limit);
        }
        Self { each, objectives: objectives.each.len(), size: objectives.size }
    }

    pub fn limits(self) -> impl Iterator<Item = Option<f64>> {
        self.each.into_iter().take(self.objectives).map(|(_, limit)| limit)
    }

    /// Of the objectives after the first, in a sample's `row`.
    pub fn further_losses(self, row: &Row<Moments>) -> impl Iterator<Item = Moments> {
        let further = self.each.into_iter().take(self.objectives).skip(1).zip(&row.arguments);
        further.map(|((sign, _), values)| Moments { mean: sign * values.mean, ..*values })
    }

    /// By the means of a sample's `row`.
    pub fn standing(self, row: &Row<Moments>, constraints: &[OutputConstraint]) -> Standing {
        let losses = [row.objective].into_iter().chain(self.further_losses(row));
        let slacks = row.slacks.iter().map(|slack| slack.mean);
        Standing {
            losses: losses.map(|losses| losses.mean).collect(),
            violation: Score::new(constraints, 0.0, slacks).violation,
        }
    }

    /// The first `earlier` points are the list so far, which the others may improve.
    pub fn list(self, all: &[Standing], earlier: usize) -> Listing {
        let is_wanted = |&at: &usize| {
            let mut limits = all[at].losses.iter().zip(self.limits());
            all[at].violation == 0.0 && limits.all(|(loss, limit)| limit.is_none_or(|l| *loss < l))
        };
        let wanted: Vec<usize> = (0..all.len()).filter(is_wanted).collect();
        if wanted.is_empty() {
            let distances = self.distances_beyond_limits(all);
            let shortfall = |at: usize| Score { violation: all[at].violation, loss: distances[at] };
            let nearer = |a: usize, b: usize| if shortfall(b) < shortfall(a) { b } else { a };
            return Listing {
                places: Vec::from_iter((0..all.len()).reduce(nearer)),
                reference: None,
            };
        }
        let losses: Vec<Vec<f64>> = wanted.iter().map(|&at| all[at].losses.clone()).collect();
        let reference = self.reference(&losses);
        let kept = (0..wanted.partition_point(|&at| at < earlier)).collect();
        let mut chosen = spread_out(&losses, kept, self.size, &reference);
        if chosen.is_empty() {
            // The volumes are too small for a float.
            chosen.push(undominated(&losses)[0]);
        }
        chosen.sort_by(|&a, &b| losses[a][0].total_cmp(&losses[b][0]));
        Listing {
            places: chosen.into_iter().map(|at| wanted[at]).collect(),
            reference: Some(reference),
        }
    }

    /// The limits. In place of a missing one it has a step beyond the worst loss of any undominated
    /// point, which gives the ends of a front their share of the list (Ishibuchi and others, 2018).
    fn reference(self, losses: &[Vec<f64>]) -> Vec<f64> {
        let front = std::cell::LazyCell::new(|| undominated(losses));
        let beyond_the_worst = |objective: usize| {
            let ends = range(&front.iter().map(|&at| losses[at][objective]).collect::<Vec<_>>());
            let steps = [ends.width() / self.divisions() as f64, ends.high.abs(), 1.0];
            ends.high + steps.into_iter().find(|step| ends.high + step > ends.high).unwrap_or(1.0)
        };
        let limits = self.limits().enumerate();
        limits.map(|(at, limit)| limit.unwrap_or_else(|| beyond_the_worst(at))).collect()
    }

    /// Into how many parts the list can cut each edge of a flat front, if it lies on an even grid.
    fn divisions(self) -> usize {
        let points =
            |parts: usize| (1..self.objectives).fold(1, |count, k| count * (parts + k) / k);
        (2..self.size).take_while(|&parts| points(parts) <= self.size).last().unwrap_or(1)
    }

    /// The furthest that each point lies beyond any limit, in `scales`.
    fn distances_beyond_limits(self, all: &[Standing]) -> Vec<f64> {
        let scales = scales(all);
        let distance = |own: &Standing| {
            let each = own.losses.iter().zip(self.limits()).zip(&scales);
            each.filter_map(|((loss, limit), scale)| Some((loss - limit?) / scale))
                .fold(0.0, f64::max)
        };
        all.iter().map(distance).collect()
    }
}

/// The range of the better half of each objective's losses, which a few wild points do not change.
fn scales(all: &[Standing]) -> Vec<f64> {
    let scale = |objective: usize| {
        let mut losses: Vec<f64> = all.iter().map(|own| own.losses[objective]).collect();
        losses.sort_by(f64::total_cmp);
        let widths = [all.len() / 2, all.len() - 1].map(|at| losses[at] - losses[0]);
        widths.into_iter().find(|width| width.is_normal()).unwrap_or(1.0)
    };
    (0..all.first().map_or(0, |first| first.losses.len())).map(scale).collect()
}
