//! The shortest tour of a small instance, by Held and Karp's recursion over sets of cities.

use super::costs::Costs;
use crate::tour::{Link, Route};

/// Up to this many cities, the optimum is computed.
const MOST_SOLVED_CITIES: usize = 17;

/// The least cost of a tour with all `fixed` edges, which is infinite if each takes a missing arc.
/// None if the instance is too large.
pub fn shortest(costs: &Costs, route: Route, fixed: &[Link]) -> Option<f64> {
    if costs.size > MOST_SOLVED_CITIES {
        return None;
    }
    // A closed tour may as well start and end at the last city, which is then in no set.
    let n = costs.size - usize::from(route.closed);
    let home = route.closed.then_some(n);
    let everyone = (1usize << n) - 1;
    // Whether `last` may end a path through `set`, directly after `before`.
    let keeps_fixed_edges = |set: usize, before: Option<usize>, last: usize| {
        let is_behind = |city: usize| set >> city & 1 == 1 || Some(city) == home;
        let returns_to = |city: usize| Some(city) == home && set == everyone;
        let follows = |city: usize| Some(city) == before;
        fixed.iter().all(|&Link { from, to }| match route.symmetric {
            true if from == last || to == last => {
                let other = from + to - last;
                !is_behind(other) || follows(other) || returns_to(other)
            }
            false if to == last => follows(from),
            false if from == last => !is_behind(to) || returns_to(to),
            _ => true,
        })
    };
    let mut best = vec![f64::INFINITY; n << n];
    for set in 1..=everyone {
        for last in (0..n).filter(|last| set >> last & 1 == 1) {
            let rest = set ^ 1 << last;
            let may_follow = |before: &usize| keeps_fixed_edges(set, Some(*before), last);
            let via = |before: usize| best[rest * n + before] + costs.between(before, last);
            best[set * n + last] = match rest {
                0 if !keeps_fixed_edges(set, home, last) => f64::INFINITY,
                0 => home.map_or(0.0, |home| costs.between(home, last)),
                _ if fixed.is_empty() => (0..n).map(via).fold(f64::INFINITY, f64::min),
                _ => (0..n).filter(may_follow).map(via).fold(f64::INFINITY, f64::min),
            };
        }
    }
    let ends = best[best.len() - n..].iter().enumerate();
    ends.map(|(last, cost)| cost + home.map_or(0.0, |home| costs.between(last, home)))
        .reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, below};
    use crate::space::{Space, Variable};
    use crate::tour::read::CostMatrix;

    #[test]
    fn it_is_the_least_of_all_tours_that_keep_the_rules() {
        let mut rng = Rng::new(1);
        let mut impassable = 0;
        for _ in 0..500 {
            let size = 2 + below(&mut rng, 5) as usize;
            let route =
                Route { closed: below(&mut rng, 2) == 0, symmetric: below(&mut rng, 2) == 0 };
            let number = |arc: Link| route.number(arc, size) as usize;
            let cost = |draw: u64| if draw < 10 { f64::INFINITY } else { draw as f64 };
            let draws: Vec<f64> = (0..size * size).map(|_| cost(below(&mut rng, 99))).collect();
            let values =
                (0..size * size).map(|at| draws[number(Link { from: at / size, to: at % size })]);
            let costs = Costs::of_matrix(CostMatrix { size, values: values.collect() });
            let mut any_city = || below(&mut rng, size as u64) as usize;
            let mut fixed: Vec<Link> =
                (0..any_city()).map(|_| Link { from: any_city(), to: any_city() }).collect();
            fixed.retain(|edge| edge.from != edge.to);
            let space = Space::new(vec![Variable::permutation("tour", size)]).unwrap();
            let mut tours = space.feasible_points(1e3, 1_000).unwrap();
            tours.retain(|tour| {
                fixed.iter().all(|&edge| route.arcs(tour).any(|arc| number(arc) == number(edge)))
            });
            let lengths =
                tours.iter().map(|tour| route.arcs(tour).map(|arc| draws[number(arc)]).sum());
            let least = lengths.fold(f64::INFINITY, f64::min);
            assert_eq!(shortest(&costs, route, &fixed), Some(least), "{route:?} {fixed:?}");
            impassable += usize::from(least.is_infinite());
        }
        assert!((50..250).contains(&impassable), "{impassable}");
    }
}
