//! Tests that neighborhoods are symmetric, and that solutions survive being written as text.

use super::*;
use crate::diagnostics::Source;
use crate::formula::{Schedule, Valid};
use crate::testing::near;

pub(super) fn schedule(text: &str) -> Schedule {
    Schedule::new("test", text, &Source::new("test", text).line(1), Valid::Positive).unwrap()
}

/// Whether D(x) P(x, z) = D(z) P(z, x) for all points, judged by the mean square of the z-scores.
fn is_symmetric(space: &Space, neighborhood: &Neighborhood, weighted: bool) -> bool {
    const DRAWS: f64 = 20_000.0;
    let size = space.size().unwrap() as usize;
    let mut index = PointIndex::new(space);
    let mut rng = Rng::new(1);
    let points: Vec<Vec<f64>> = (0..size as u64).map(|i| space.point(i)).collect();
    assert!(points.iter().enumerate().all(|(i, x)| space.contains(x) && index.insert(x) == i));
    let mut counts = vec![vec![0.0; size]; size];
    for (x, counts) in points.iter().zip(&mut counts) {
        let mut z = x.clone();
        for _ in 0..DRAWS as usize {
            if neighborhood.propose(space, 1, x, &mut z, &mut rng).unwrap() == Proposal::Made {
                counts[index.insert(&z)] += 1.0;
            }
        }
    }
    let degree =
        |i: usize| if weighted { neighborhood.degree(space, 1, &points[i]).unwrap() } else { 1.0 };
    let pairs = (0..size)
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .filter(|&(i, j)| counts[i][j] + counts[j][i] > 20.0);
    let variance =
        |i: usize, j: usize| degree(i) * degree(i) * counts[i][j] * (1.0 - counts[i][j] / DRAWS);
    let score = |(i, j): (usize, usize)| {
        (degree(i) * counts[i][j] - degree(j) * counts[j][i])
            / (variance(i, j) + variance(j, i)).sqrt()
    };
    let squares: Vec<f64> = pairs.map(score).map(|z| z * z).collect();
    near(crate::stats::mean(&squares), 1.0, (2.0 / squares.len() as f64).sqrt())
}

#[test]
fn every_neighborhood_is_symmetric_once_weighted_by_degree() {
    let grid =
        Space::new(vec![Variable::integer("a", -1, 3), Variable::integer("b", 0, 3)]).unwrap();
    let order = Space::new(vec![Variable::permutation("p", 4)]).unwrap();
    let mixed = [
        Variable::integer("a", 0, 2),
        Variable::choice("c", &["x", "y"]),
        Variable::permutation("p", 3),
    ];
    let mixed = Space::new(mixed.into()).unwrap();
    for (space, neighborhood) in [
        (&grid, Neighborhood::Adjacent),
        (&grid, Neighborhood::Radius(schedule("2"))),
        (&grid, Neighborhood::Gaussian(schedule("0.05"))),
        (&order, Neighborhood::Reorder(Reorder::Swap)),
        (&order, Neighborhood::Reorder(Reorder::Reverse)),
        (&order, Neighborhood::Reorder(Reorder::Insert)),
        (&mixed, Neighborhood::All),
        (&mixed, Neighborhood::Coordinate),
        (&mixed, Neighborhood::Gaussian(schedule("0.4"))),
    ] {
        assert!(is_symmetric(space, &neighborhood, true), "{neighborhood:?}");
    }
    assert!(!is_symmetric(&grid, &Neighborhood::Adjacent, false));
}

#[test]
fn solutions_round_trip_through_text() {
    let choice = Variable::choice("c", &["a b", "it's", "\"q\"", "", "$(x),y", "plain"]);
    let variables = [
        Variable::log_real("r", 1e-9, 1e20),
        choice,
        Variable::integer("n", -5, 5),
        Variable::permutation("p", 3),
    ];
    let space = Space::new(variables.into()).unwrap();
    let mut rng = Rng::new(2);
    let mut x = [0.0; 6];
    for _ in 0..500 {
        space.draw(&mut rng, &mut x);
        assert_eq!(space.parse(&space.format(&x)).unwrap(), x);
    }
    let narrow =
        Space::new(vec![Variable::real("x", 1e6, 1e6 + 1.0), Variable::permutation("p", 2)])
            .unwrap();
    assert_eq!(
        narrow.parse(&narrow.describe(&[1_000_000.4, 2.0, 1.0])).unwrap(),
        [1_000_000.4, 2.0, 1.0]
    );
    for text in [
        "1 plain 0 1 2",
        "1 plain 0.5 1 2 3",
        "1 plain 0 1 2 2",
        "0 plain 0 1 2 3",
        "1 other 0 1 2 3",
    ] {
        assert!(space.parse(text).is_err(), "{text}");
    }
}
