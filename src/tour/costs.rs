//! The expected cost of each arc, and what a move adds to their sum.

use crate::permutation::Move;
use crate::tour::read::CostMatrix;
use crate::tour::{Cities, Link, Metric, Route};

/// Up to this many cities, distances are worked out once and looked up.
const TABULATED: usize = 1_000;

pub struct Costs {
    pub size: usize,
    pub symmetric: bool,
    /// A missing arc is infinite.
    table: Vec<f64>,
    /// Used where there is no table. A matrix has none.
    cities: Cities,
}

impl Costs {
    pub fn of_cities(cities: Cities) -> Self {
        let size = cities.points.len();
        let cells = if size <= TABULATED { size * size } else { 0 };
        let table = (0..cells).map(|at| cities.distance(at / size, at % size)).collect();
        Self { size, symmetric: true, table, cities }
    }

    pub fn of_matrix(CostMatrix { size, values }: CostMatrix) -> Self {
        let symmetric =
            (0..size).all(|i| (0..i).all(|j| values[i * size + j] == values[j * size + i]));
        Self { size, symmetric, table: values, cities: Cities::flat(Metric::Euclidean, Vec::new()) }
    }

    /// The cities' coordinates, if the costs come from those.
    pub fn cities(&self) -> Option<&Cities> {
        Some(&self.cities).filter(|cities| !cities.points.is_empty())
    }

    #[inline(always)]
    pub fn between(&self, from: usize, to: usize) -> f64 {
        match self.table.get(from * self.size + to) {
            Some(&cost) => cost,
            None => self.cities.distance(from, to),
        }
    }

    /// What `change` adds to the cost of the route `x`.
    #[inline(always)]
    pub fn difference(&self, route: Route, x: &[f64], change: &Move) -> f64 {
        // The commonest move gets code of its own, with what is known of it folded in.
        match (change, route.symmetric, self.table.is_empty()) {
            (Move::Reverse { .. }, true, false) => {
                sum_changes(route, x, change, |arc| self.table[arc.from * self.size + arc.to])
            }
            (&Move::Reverse { first, last }, true, true)
                if self.cities.metric == Metric::Euclidean && self.cities.heights.is_empty() =>
            {
                self.euclidean_reversal(route.closed, x, first, last)
            }
            _ => self.any_difference(route, x, change),
        }
    }

    #[inline(never)]
    fn euclidean_reversal(&self, closed: bool, x: &[f64], first: usize, last: usize) -> f64 {
        let route = Route { closed, symmetric: true };
        let points = &self.cities.points[..];
        sum_changes(
            route,
            x,
            &Move::Reverse { first, last },
            #[inline(always)]
            |arc| Metric::Euclidean.distance(points[arc.from], points[arc.to], 0.0),
        )
    }

    #[inline(never)]
    fn any_difference(&self, route: Route, x: &[f64], change: &Move) -> f64 {
        sum_changes(
            route,
            x,
            change,
            #[inline(always)]
            |arc| self.between(arc.from, arc.to),
        )
    }

    /// Every arc of a matrix. Distances between coordinates are neither negative nor missing.
    pub fn arcs_of_the_matrix(&self) -> impl Iterator<Item = Link> {
        let cells = if self.cities().is_some() { 0 } else { self.table.len() };
        (0..cells).map(|at| Link { from: at / self.size, to: at % self.size })
    }

    /// For each arc, row by row, whether it is missing. Empty if none is.
    pub fn missing_arcs(&self) -> Vec<bool> {
        let is_missing = || self.table.iter().map(|cost| cost.is_infinite());
        if is_missing().any(|is_missing| is_missing) { is_missing().collect() } else { Vec::new() }
    }
}

/// The two sums are kept apart, so that a move that puts back the arcs it took out gives exactly 0.
#[inline(always)]
fn sum_changes(route: Route, x: &[f64], change: &Move, cost: impl Fn(Link) -> f64) -> f64 {
    // Unlike 0, this leaves any sum as it is, so the compiler drops the first additions.
    let mut removed = -0.0;
    let mut added = -0.0;
    route.changed_arcs(
        x,
        change,
        #[inline(always)]
        |old, new| {
            removed += cost(old);
            added += cost(new);
        },
    );
    added - removed
}
