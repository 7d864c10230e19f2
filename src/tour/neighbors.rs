//! The cities near each city, where a problem may tell them to a search: from coordinates, or from
//! a matrix without noise.

use std::sync::{Arc, LazyLock};

use super::cities::{Cities, Metric, unit_vector};
use super::costs::Costs;
use super::kd_tree::{Cuboid, KdTree, Norm, Position};

/// A clone shares the lists.
#[derive(Debug, Clone)]
pub struct Neighbors {
    /// How many each city has.
    pub count: usize,
    /// Those of the first city, nearest first; then those of the second, and so on.
    pub cities: Arc<[u32]>,
    /// The solution that always goes on to the nearest city that it has not visited.
    pub nearest_first: Arc<[f64]>,
}

/// They are worked out when a search first asks for them, once for all replications.
pub type LazyNeighbors = Arc<LazyLock<Neighbors, Box<dyn FnOnce() -> Neighbors + Send>>>;

impl Neighbors {
    pub fn lazily(find: impl FnOnce() -> Self + Send + 'static) -> LazyNeighbors {
        Arc::new(LazyLock::new(Box::new(find)))
    }

    #[inline]
    pub fn of(&self, city: usize) -> &[u32] {
        &self.cities[city * self.count..][..self.count]
    }
}

/// Nearly all arcs of a short tour lead to one of so many.
const NEIGHBORS_EACH: usize = 8;

/// Among them is the nearest city in each quadrant, without which a cluster would have no
/// way out (Johnson and McGeoch, 1997).
pub fn by_coordinates(costs: &Costs, given: &Cities) -> Neighbors {
    let points = positions(given);
    let norm = match given.metric {
        Metric::Manhattan => Norm::Manhattan,
        Metric::Maximum => Norm::Maximum,
        _ => Norm::Euclidean,
    };
    let count = NEIGHBORS_EACH.min(costs.size - 1);
    let mut tree = KdTree::new(&points, norm);
    let mut cities = Vec::with_capacity(count * costs.size);
    for (city, &point) in points.iter().enumerate() {
        let quadrants = Cuboid::quadrants(point).map(|within| tree.nearest(point, within, 1));
        let mut near = quadrants.concat();
        for other in tree.nearest(point, Cuboid::ALL, count + 1) {
            if near.len() < count && other != city && !near.contains(&other) {
                near.push(other);
            }
        }
        cities.extend(cheapest(costs, city, near, count));
    }
    let nearest_first = tour_from_the_first(|city| {
        tree.remove(city);
        tree.nearest(points[city], Cuboid::ALL, 1).pop()
    });
    Neighbors { count, cities: cities.into(), nearest_first }
}

/// Points in space of which the nearer are the cheaper to reach. On a sphere, the shorter chord has
/// the shorter arc. `GEO` alone takes degrees as a flat map, which stored searches rely on.
fn positions(cities: &Cities) -> Vec<Position> {
    let points = cities.points.iter();
    let in_space: Vec<Position> = match cities.metric {
        Metric::GeographicMetres | Metric::GreatCircle => {
            points.copied().map(unit_vector).collect()
        }
        _ if cities.heights.is_empty() => return points.map(|&[x, y]| [x, y, 0.0]).collect(),
        _ => points.zip(&cities.heights).map(|(&[x, y], &z)| [x, y, z]).collect(),
    };
    // Quadrants go by the first two axes, so those should be the ones along which the cities spread.
    let axes = Cuboid::around(in_space.iter().copied()).map_or([0, 1, 2], Cuboid::axes_by_length);
    in_space.iter().map(|point| axes.map(|axis| point[axis])).collect()
}

pub fn in_the_matrix(costs: &Costs) -> Neighbors {
    let count = NEIGHBORS_EACH.min(costs.size - 1);
    let others = |city: usize| (0..costs.size).filter(|&other| other != city).collect();
    let cities =
        (0..costs.size).flat_map(|city| cheapest(costs, city, others(city), count)).collect();
    let mut unvisited: Vec<usize> = (0..costs.size).collect();
    let nearest_first = tour_from_the_first(|city| {
        unvisited.retain(|&other| other != city);
        let cost = |other: &usize| costs.between(city, *other);
        unvisited.iter().copied().min_by(|a, b| cost(a).total_cmp(&cost(b)))
    });
    Neighbors { count, cities, nearest_first }
}

/// The `count` of `others` that are cheapest to reach from `city`, in that order. Ties go to those
/// that follow it, so that equal costs do not give every city the same neighbors.
fn cheapest(costs: &Costs, city: usize, mut others: Vec<usize>, count: usize) -> Vec<u32> {
    let order = |a: &usize, b: &usize| {
        let by_cost = costs.between(city, *a).total_cmp(&costs.between(city, *b));
        by_cost.then(a.wrapping_sub(city).cmp(&b.wrapping_sub(city)))
    };
    others.select_nth_unstable_by(count - 1, order);
    others.truncate(count);
    others.sort_by(order);
    // A city with fewer roads has them more than once, in place of missing arcs.
    let roads = others.iter().take_while(|&&other| costs.between(city, other).is_finite()).count();
    others.truncate(roads.max(1));
    others.into_iter().cycle().take(count).map(|other| other as u32).collect()
}

/// The solution that begins at the first city, and goes wherever `leave` says.
fn tour_from_the_first(mut leave: impl FnMut(usize) -> Option<usize>) -> Arc<[f64]> {
    std::iter::successors(Some(0), |&city| leave(city)).map(|city| city as f64 + 1.0).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, unit};
    use crate::tour::read::CostMatrix;

    #[test]
    fn a_cluster_has_a_way_out_and_the_tour_takes_the_nearest_city() {
        let points: Vec<[f64; 2]> =
            (0..12).map(|at| [f64::from(at), 0.0]).chain([[5.0, 900.0]]).collect();
        let cities = Cities::flat(Metric::Euclidean, points);
        let neighbors = by_coordinates(&Costs::of_cities(cities.clone()), &cities);
        assert_eq!(neighbors.of(0), [1, 2, 3, 4, 5, 6, 7, 8]);
        assert_eq!(neighbors.of(11), [10, 9, 8, 7, 6, 5, 4, 12]);
        assert!(neighbors.nearest_first.iter().copied().eq((1..=13).map(f64::from)));
    }

    #[test]
    fn the_nearest_cities_are_those_of_the_metric() {
        const SIZE: usize = 200;
        let mut rng = Rng::new(1);
        for (metric, heights) in [
            (Metric::Manhattan, 0),
            (Metric::Maximum, 0),
            (Metric::Euclidean, SIZE),
            (Metric::Manhattan, SIZE),
            (Metric::Maximum, SIZE),
            (Metric::GeographicMetres, 0),
            (Metric::GreatCircle, 0),
        ] {
            let mut within = |limit: f64| limit * (2.0 * unit(&mut rng) - 1.0);
            let points = (0..SIZE).map(|_| [within(90.0), within(180.0)]).collect();
            let heights = (0..heights).map(|_| within(300.0)).collect();
            let cities = Cities { metric, points, heights };
            let costs = Costs::of_cities(cities.clone());
            let [found, exact] = [by_coordinates(&costs, &cities), in_the_matrix(&costs)];
            for city in 0..SIZE {
                // The other four may have given way to the quadrants' nearest.
                let nearest = |neighbors: &Neighbors| {
                    [0, 1, 2, 3].map(|rank| costs.between(city, neighbors.of(city)[rank] as usize))
                };
                assert_eq!(nearest(&found), nearest(&exact), "{metric:?}");
            }
        }
    }

    #[test]
    fn a_matrix_gives_the_cheapest_ways_out_of_each_city() {
        let values = vec![0.0, 9.0, 2.0, 1.0, 0.0, 5.0, 7.0, 7.0, 0.0];
        let neighbors = in_the_matrix(&Costs::of_matrix(CostMatrix { size: 3, values }));
        assert_eq!(*neighbors.cities, [2, 1, 0, 2, 0, 1]);
        assert_eq!(*neighbors.nearest_first, [1.0, 3.0, 2.0]);
    }
}
