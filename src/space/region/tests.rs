//! Tests that a region is found, that draws from it are uniform, and that repairs stay near.

use crate::random::{Rng, below, unit};
use crate::space::tests::schedule;
use crate::space::{FeasibleDraws, Neighborhood, Proposal, Space};
use crate::spec;
use crate::testing::{fits, plausible};

const DRAWS: usize = 3000;

fn space(variables: &str, constraints: &str) -> Space {
    let text = format!(
        "budget = 9\n[problem]\nkind = 'formula'\nobjective = 1\nvariables = [{variables}]\nconstraints = [{constraints}]"
    );
    spec::for_test(&text).unwrap_or_else(|error| panic!("{error}")).problems.remove(0).facts.space
}

fn draws(space: &Space) -> Vec<Vec<f64>> {
    let mut rng = Rng::new(1);
    let mut x = vec![0.0; space.dimension()];
    let draw = |_| {
        assert!(space.draw_inside(&mut rng, &mut x) && space.contains(&x), "{x:?}");
        x.clone()
    };
    (0..DRAWS).map(draw).collect()
}

/// Whether each of `n` shares of 1 has the distribution that it has on a uniform simplex, Beta(1, n - 1).
fn is_uniform_simplex(shares: &[Vec<f64>]) -> bool {
    let n = shares[0].len();
    (0..n).all(|at| {
        let mut counts = [0; 5];
        for point in shares {
            let below_it = 1.0 - libm::pow(1.0 - point[at], n as f64 - 1.0);
            counts[((5.0 * below_it) as usize).min(4)] += 1;
        }
        fits(&counts, &[1.0; 5])
    })
}

#[test]
fn samples_of_a_simplex_are_uniform_however_it_is_written() {
    let reals = "{ name = 'x', min = 0, max = 1, size = 9 }";
    for constraint in ["'sum(x) == 1'", "'sum(x) <= 1', 'sum(x) >= 1'", "'1 - 1e-6 <= sum(x) <= 1'"]
    {
        assert!(is_uniform_simplex(&draws(&space(reals, constraint))), "{constraint}");
    }
    let with_rest = |x: Vec<f64>| [&x[..], &[1.0 - x.iter().sum::<f64>()]].concat();
    assert!(is_uniform_simplex(
        &draws(&space(reals, "'sum(x) <= 1'")).into_iter().map(with_rest).collect::<Vec<_>>()
    ));
    let ordered = (1..=9).map(|i| format!("x[{i}]")).collect::<Vec<_>>().join(" <= ");
    let gaps = |x: &Vec<f64>| {
        with_rest((0..9).map(|i| x[i] - if i > 0 { x[i - 1] } else { 0.0 }).collect())
    };
    assert!(is_uniform_simplex(
        &draws(&space(reals, &format!("'{ordered}'"))).iter().map(gaps).collect::<Vec<_>>()
    ));

    // Dividing uniform draws by their sum is the usual mistake.
    let mut rng = Rng::new(1);
    let divided = |_| {
        let x: Vec<f64> = (0..9).map(|_| unit(&mut rng)).collect();
        x.iter().map(|share| share / x.iter().sum::<f64>()).collect()
    };
    assert!(!is_uniform_simplex(&(0..DRAWS).map(divided).collect::<Vec<_>>()));
}

#[test]
fn whole_points_are_uniform_too() {
    for (variables, constraints) in [
        ("min = 0, max = 12, size = 3", "'3 * x[1] + 5 * x[2] + 7 * x[3] == 47'"),
        ("min = 0, max = 3, size = 4", "'sum(x) == 6', 'x[1] < x[2]'"),
        (
            "min = 0, max = 1, size = 9",
            "'x[1] + x[2] + x[3] == 1', 'x[4] + x[5] + x[6] == 1', 'x[7] + x[8] + x[9] == 1', 'x[1] + x[4] + x[7] == 1', 'x[2] + x[5] + x[8] == 1'",
        ),
    ] {
        let space = space(&format!("{{ name = 'x', type = 'integer', {variables} }}"), constraints);
        let all = (0..space.size().unwrap() as u64).map(|index| space.point(index));
        let drawn = draws(&space);
        let counts: Vec<usize> = all
            .filter(|x| space.allows(x))
            .map(|x| drawn.iter().filter(|z| **z == x).count())
            .collect();
        assert!(
            counts.len() > 5 && fits(&counts, &vec![1.0; counts.len()]),
            "{constraints}: {counts:?}"
        );
    }
    // Of the ways to put 100 people into ten teams, 9 in 109 leave a given team empty.
    let teams = draws(&space(
        "{ name = 'x', type = 'integer', min = 0, max = 100, size = 10 }",
        "'sum(x) == 100'",
    ));
    assert!((0..10).all(|at| plausible(
        teams.iter().filter(|x| x[at] == 0.0).count(),
        DRAWS,
        9.0 / 109.0
    )));
}

#[test]
fn a_chain_of_moves_inside_the_region_stays_uniform() {
    let space = space("{ name = 'x', min = 0, max = 1, size = 4 }", "'sum(x) == 1'");
    for neighborhood in [Neighborhood::Coordinate, Neighborhood::Gaussian(schedule("0.3"))] {
        let neighborhood = neighborhood.fitted(&space).unwrap();
        let mut rng = Rng::new(3);
        let chain = |_| {
            let mut x = vec![1.0, 0.0, 0.0, 0.0];
            let mut z = vec![0.0; 4];
            for k in 1..300 {
                if neighborhood.propose(&space, k, &x, &mut z, &mut rng).unwrap() == Proposal::Made
                {
                    x.copy_from_slice(&z);
                }
            }
            x
        };
        assert!(is_uniform_simplex(&(0..DRAWS).map(chain).collect::<Vec<_>>()));
    }
}

#[test]
fn a_repair_goes_to_the_nearest_point() {
    let repaired = |variables: &str, constraints: &str, mut x: Vec<f64>| {
        assert!(space(&format!("{{ name = 'x', {variables} }}"), constraints).repair(None, &mut x));
        x.iter().map(|value| (value * 1e4).round() / 1e4).collect::<Vec<_>>()
    };
    assert_eq!(
        repaired("min = 0, max = 1, size = 3", "'sum(x) == 1'", vec![0.9, 0.7, 0.1]),
        [0.6, 0.4, 0.0]
    );
    assert_eq!(
        repaired("min = 0, max = 9, size = 3", "'x[1] <= x[2] <= x[3]'", vec![5.0, 1.0, 8.0]),
        [3.0, 3.0, 8.0]
    );
    assert_eq!(
        repaired(
            "type = 'integer', min = 0, max = 9, size = 3",
            "'sum(x) == 9'",
            vec![9.0, 4.0, 1.0]
        ),
        [7.0, 2.0, 0.0]
    );
}

#[test]
fn a_region_made_around_a_random_point_is_found_at_any_scale() {
    let mut rng = Rng::new(4);
    for _ in 0..150 {
        let mut variables = Vec::new();
        let mut hidden = Vec::new();
        for at in 0..2 + below(&mut rng, 7) {
            let (kind, scale) = [("integer", 1.0), ("real", 1.0), ("real", 1e-9), ("real", 1e6)]
                [below(&mut rng, 4) as usize];
            variables.push(format!(
                "{{ name = 'x{at}', type = '{kind}', min = {:e}, max = {:e} }}",
                -5.0 * scale,
                20.0 * scale
            ));
            hidden.push((below(&mut rng, 15) as f64, scale));
        }
        let constraint = |_| {
            let weights: Vec<f64> =
                hidden.iter().map(|_| below(&mut rng, 7) as f64 - 2.0).collect();
            let terms = hidden
                .iter()
                .enumerate()
                .map(|(at, (_, scale))| format!("{:e} * x{at}", weights[at] / scale));
            let sum: f64 =
                weights.iter().zip(&hidden).map(|(weight, (value, _))| weight * value).sum();
            let comparison =
                [format!("== {sum}"), format!("<= {}", sum + 0.01), format!("> {}", sum - 0.01)];
            format!(
                "'{} {}'",
                terms.collect::<Vec<_>>().join(" + "),
                comparison[below(&mut rng, 3) as usize]
            )
        };
        let constraints = (0..3).map(constraint).collect::<Vec<_>>().join(", ");
        let space = space(&variables.join(", "), &constraints);
        let mut x = vec![0.0; space.dimension()];
        FeasibleDraws::with_attempts(&space, 0).draw(&mut rng, &mut x).unwrap();
        assert!(space.region().is_some() && space.contains(&x), "{variables:?} {constraints}");
    }
}
