use std::collections::BTreeMap;

use super::*;
use crate::random::below;
use crate::space::{Space, Variable};
use crate::testing::fits;

const TWO_WAY_RING: Route = Route { closed: true, symmetric: true };

fn links(pairs: &[[usize; 2]]) -> Vec<Link> {
    pairs.iter().map(|&[from, to]| Link { from, to }).collect()
}

fn missing(size: usize, is_road: impl Fn(usize, usize) -> bool) -> Vec<bool> {
    (0..size * size).map(|at| at / size != at % size && !is_road(at / size, at % size)).collect()
}

fn all_tours(size: usize) -> Vec<Vec<f64>> {
    Space::new(vec![Variable::permutation("tour", size)])
        .unwrap()
        .feasible_points(1e4, 10_000)
        .unwrap()
}

#[test]
fn the_rules_agree_with_a_look_at_every_tour_of_a_few_cities() {
    let mut rng = Rng::new(1);
    let mut passable = 0;
    for _ in 0..400 {
        let size = 2 + below(&mut rng, 5) as usize;
        let route = Route { closed: below(&mut rng, 2) == 0, symmetric: below(&mut rng, 2) == 0 };
        let draws: Vec<bool> = (0..size * size).map(|_| below(&mut rng, 4) > 0).collect();
        let is_road = |from, to| draws[route.number(Link { from, to }, size) as usize];
        let mut any_city = || below(&mut rng, size as u64) as usize;
        let mut fixed: Vec<Link> =
            (0..any_city()).map(|_| Link { from: any_city(), to: any_city() }).collect();
        fixed.retain(|edge| edge.from != edge.to);
        let is_valid = |tour: &[f64]| {
            let has = |edge: &Link| {
                route.arcs(tour).any(|arc| route.number(arc, size) == route.number(*edge, size))
            };
            route.arcs(tour).all(|arc| is_road(arc.from, arc.to)) && fixed.iter().all(has)
        };
        let tours = all_tours(size);
        let roads = Roads::new(size, route, missing(size, is_road), fixed.clone());
        let Some(valid) = tours.iter().find(|tour| is_valid(tour)) else { continue };
        let mut roads = roads.unwrap();
        assert!(roads.find_a_tour(), "{roads:?}");
        for tour in &tours {
            assert_eq!([roads.allows(tour), roads.fault(tour).is_none()], [is_valid(tour); 2]);
        }
        for change in Move::all(size) {
            assert_eq!(roads.allows_move(valid, &change), is_valid(&change.applied(valid)));
            let near = |city| roads.exits(city).unwrap();
            let repaired = Repairer::follow_up(&roads, valid, &change, 20, near, &mut rng);
            assert!(repaired.is_none_or(|tour| is_valid(&tour)));
        }
        assert!(is_valid(&roads.adapt(&tours[0])));
        passable += 1;
    }
    assert!(passable > 150, "{passable}");
}

#[test]
fn draws_with_fixed_edges_are_uniform() {
    let mut roads = Roads::new(5, TWO_WAY_RING, Vec::new(), links(&[[0, 1], [2, 1]])).unwrap();
    assert!(roads.find_a_tour());
    let mut rng = Rng::new(1);
    let mut tour = [0.0; 5];
    let mut counts = BTreeMap::new();
    for _ in 0..4_000 {
        roads.draw(&mut rng, &mut tour).unwrap();
        *counts.entry(tour.map(|number| number as u8)).or_insert(0) += 1;
    }
    // Two orders of the three pieces, two directions of the chain, and five first cities.
    assert_eq!(counts.len(), 20);
    assert!(fits(&counts.into_values().collect::<Vec<_>>(), &[1.0; 20]));
}

#[test]
fn tours_are_found_on_a_lattice_and_on_one_way_streets() {
    const SIDE: usize = 10;
    const SIZE: usize = SIDE * SIDE;
    let lattice =
        |a: usize, b: usize| (a % SIDE).abs_diff(b % SIDE) + (a / SIDE).abs_diff(b / SIDE) == 1;
    let one_way =
        |a: usize, b: usize| [1, 7 + a % 5, 31 + a % 11].contains(&((b + SIZE - a) % SIZE));
    for is_missing in [missing(SIZE, lattice), missing(SIZE, one_way)] {
        let route = Route { closed: true, symmetric: false };
        let mut roads = Roads::new(SIZE, route, is_missing, Vec::new()).unwrap();
        assert!(roads.find_a_tour());
        let mut rng = Rng::new(1);
        let [mut one, mut other] = [[0.0; SIZE]; 2];
        roads.draw(&mut rng, &mut one).unwrap();
        roads.draw(&mut rng, &mut other).unwrap();
        assert!(roads.allows(&one) && roads.allows(&other));
        assert_ne!(route.fingerprint(&one), route.fingerprint(&other));
    }
}

#[test]
fn rules_that_plainly_leave_no_tour_are_refused() {
    let refusal = |is_missing, fixed: &[[usize; 2]]| {
        Roads::new(6, TWO_WAY_RING, is_missing, links(fixed)).unwrap_err().to_string()
    };
    assert!(
        refusal(Vec::new(), &[[0, 1], [0, 2], [3, 0]]).contains("too many of them meet at city 1")
    );
    assert!(refusal(Vec::new(), &[[1, 2], [2, 3], [3, 1]]).contains("circle through city 2"));
    assert!(refusal(missing(6, |a, b| a.abs_diff(b) == 1), &[]).contains("city 1 is a dead end"));
    assert!(refusal(missing(6, |a, b| a / 3 == b / 3), &[]).contains("from city 1 to city 4"));
    assert!(refusal(missing(6, |a, b| a + b != 1), &[[0, 1]]).contains("is a missing arc"));
}
