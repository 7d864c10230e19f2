use super::*;
use crate::random::{Purpose, Rng, Stream, below, unit};
use crate::testing::pick;
use crate::tour::read::CostMatrix;
use crate::tour::{Cities, Metric};

const NOISES: [ArcNoise; 3] =
    [ArcNoise::None, ArcNoise::Uniform { half_width: 4.0 }, ArcNoise::Normal { sd: 30.0 }];

struct RandomCosts {
    costs: Costs,
    /// Whether they are whole numbers.
    whole: bool,
}

/// A small matrix, or cities whose distances are tabulated or not.
fn random_costs(rng: &mut Rng) -> RandomCosts {
    if below(rng, 8) == 0 {
        let size = pick(rng, &[5, 1_100]);
        let metrics = [
            Metric::Euclidean,
            Metric::Ceiling,
            Metric::Att,
            Metric::Geographic,
            Metric::Manhattan,
            Metric::Maximum,
            Metric::GeographicMetres,
        ];
        let metric = pick(rng, &metrics);
        // Costs are at most thousands, in metres too.
        let side = if metric == Metric::GeographicMetres { 0.08 } else { 80.0 };
        let points = (0..size).map(|_| [(); 2].map(|()| side * unit(rng))).collect();
        let heights = (0..pick(rng, &[0, size])).map(|_| 80.0 * unit(rng)).collect();
        return RandomCosts {
            costs: Costs::of_cities(Cities { metric, points, heights }),
            whole: true,
        };
    }
    let size = pick(rng, &[2, 3, 4, 5, 9, 40]);
    let whole = below(rng, 2) == 0;
    let symmetric = below(rng, 2) == 0;
    let mut values: Vec<f64> = (0..size * size).map(|_| 1000.0 * unit(rng) - 100.0).collect();
    values.iter_mut().filter(|_| whole).for_each(|cost| *cost = cost.round());
    for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|_| symmetric) {
        values[i * size + j] = values[j * size + i];
    }
    RandomCosts { costs: Costs::of_matrix(CostMatrix { size, values }), whole }
}

fn random_move(size: usize, rng: &mut Rng) -> Move {
    match Move::of_any_kind(size, rng) {
        Move::Shift { from, to, .. } if below(rng, 2) == 0 => {
            let length = 1 + below(rng, (size - from.max(to)) as u64) as usize;
            Move::Shift { from, to, length, reversed: below(rng, 2) == 0 }
        }
        change => change,
    }
}

/// How many random moves have differences other than those of the whole observations, when the
/// differences take the route to be what `read_as` makes of it.
fn mismatches(instances: usize, read_as: impl Fn(Route) -> Route) -> usize {
    let mut rng = Rng::new(1);
    let stream = Stream::new(1, 0, Purpose::Search);
    let mut mismatches = 0;
    for _ in 0..instances {
        let RandomCosts { costs, whole } = random_costs(&mut rng);
        let size = costs.size;
        let route = Route { closed: below(&mut rng, 2) == 0, symmetric: costs.symmetric };
        let noise = pick(&mut rng, &[NOISES[0], NOISES[1], NOISES[2], ArcNoise::lognormal(0.4)]);
        let space = Space::new(vec![Variable::permutation("tour", size)]).unwrap();
        let mut tsp = Tsp { space, costs, route, noise };
        let mut x = vec![0.0; size];
        for _ in 0..12 {
            tsp.space.draw(&mut rng, &mut x);
            let change = random_move(size, &mut rng);
            let batch = Batch { stream: &stream, first: below(&mut rng, 70), iteration: 1 };
            let count = pick(&mut rng, &[1, 2, 3, 10, 33, 100]);
            let [mut before, mut after, mut given] = [(); 3].map(|()| vec![f64::NAN; count]);
            tsp.route = route;
            tsp.observe(&x, &batch, &mut before).unwrap();
            tsp.observe(&change.applied(&x), &batch, &mut after).unwrap();
            tsp.route = read_as(route);
            assert!(tsp.difference(&x, &change, &batch, &mut given));
            let is_exact = whole && noise == ArcNoise::None;
            let rounding = if is_exact { 0.0 } else { 1e-10 * size as f64 };
            let least = tsp.least_difference(&x, &change);
            let is_right = |i: usize| {
                (given[i] - (after[i] - before[i])).abs() <= rounding && least <= given[i]
            };
            mismatches += usize::from(!(0..count).all(is_right));
        }
    }
    mismatches
}

#[test]
fn a_move_s_difference_is_that_of_the_two_whole_observations() {
    assert_eq!(mismatches(1_500, |route| route), 0);
    assert!(mismatches(100, |route| Route { symmetric: true, ..route }) > 100);
    assert!(mismatches(100, |route| Route { closed: false, ..route }) > 100);
}

#[test]
fn the_least_difference_is_that_of_the_extreme_noise() {
    let costs = || Costs::of_matrix(CostMatrix { size: 4, values: vec![10.0; 16] });
    let factor = |z: f64| libm::exp(0.5 * z - 0.125);
    for (noise, least) in [
        (NOISES[0], 0.0),
        (NOISES[1], -16.0),
        (NOISES[2], -4.0 * 30.0 * 6.67),
        (ArcNoise::lognormal(libm::expm1(0.25).sqrt()), 20.0 * (factor(-6.67) - factor(6.67))),
    ] {
        let space = Space::new(vec![Variable::permutation("tour", 4)]).unwrap();
        let route = Route { closed: true, symmetric: true };
        let tsp = Tsp { space, costs: costs(), route, noise };
        let change = Move::Reverse { first: 1, last: 2 };
        assert!((tsp.least_difference(&[1.0, 2.0, 3.0, 4.0], &change) - least).abs() < 1e-9);
    }
}
