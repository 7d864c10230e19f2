use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use crate::algorithm::auto::tests::is_under;
use crate::random::{Rng, below};
use crate::results::Record;
use crate::spec;
use crate::stats::Moments;
use crate::testing::{matrix, pick, record, records};

const SPACING: usize = 100;

/// Cities on a square lattice of even `side`, in a random order. The shortest closed tour takes one
/// spacing for each.
fn lattice(side: usize) -> Vec<[usize; 2]> {
    let mut rng = Rng::new(1);
    let mut cities: Vec<[usize; 2]> =
        (0..side * side).map(|at| [at % side * SPACING, at / side * SPACING]).collect();
    (1..cities.len()).for_each(|at| cities.swap(at, below(&mut rng, at as u64 + 1) as usize));
    cities
}

/// As the value of `costs`.
fn as_file(cities: &[[usize; 2]], folder: &Path) -> String {
    let mut text =
        format!("DIMENSION: {}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n", cities.len());
    cities.iter().zip(1..).for_each(|([x, y], city)| writeln!(text, "{city} {x} {y}").unwrap());
    std::fs::write(folder.join("cities.tsp"), text).unwrap();
    format!("'{}'", folder.join("cities.tsp").display())
}

fn as_matrix(cities: &[[usize; 2]]) -> String {
    let blocks = |a: &[usize; 2], b: &[usize; 2]| a[0].abs_diff(b[0]) + a[1].abs_diff(b[1]);
    let row = |a| cities.iter().map(|b| blocks(a, b)).collect::<Vec<_>>();
    format!("{:?}", cities.iter().map(row).collect::<Vec<_>>())
}

fn tours(top: &str, costs: &str, more: &str) -> Vec<Record> {
    records(&format!("{top}\ncheckpoints = [1]\n[problem]\nkind = 'tsp'\ncosts = {costs}\n{more}"))
}

#[test]
fn it_comes_near_the_shortest_tour_with_and_without_neighbors_and_noise() {
    let folder = tempfile::tempdir().unwrap();
    let cities = lattice(10);
    let file = as_file(&cities, folder.path());
    let top = "replications = 8\nbudget = 150000";
    assert!(is_under(&tours(top, &file, ""), 10_200.0));
    assert!(is_under(&tours(top, &file, "noise = { normal = 50 }"), 10_500.0));
    assert!(is_under(&tours(top, &as_matrix(&cities), "noise = { normal = 50 }"), 11_000.0));
    let blind = "[algorithm]\nkind = 'random-search'\nneighborhood = 'reverse'";
    assert!(!is_under(&tours(top, &file, blind), 10_200.0));
}

#[test]
fn no_budget_leaves_a_noisy_search_with_its_random_start() {
    let folder = tempfile::tempdir().unwrap();
    let file = as_file(&lattice(20), folder.path());
    for budget in (4..70).chain([100, 400, 1_000]) {
        let top = format!("replications = 4\nbudget = {budget}");
        for end in tours(&top, &file, "noise = { normal = 50 }") {
            assert!(end.value < 0.2 * end.start_value, "{budget}: {}", end.value);
        }
    }
}

#[test]
fn a_tight_budget_under_heavy_noise_still_shortens_the_nearest_neighbor_tour() {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = Rng::new(1);
    // They lie about 100 apart.
    let cities: Vec<_> =
        (0..2_000).map(|_| [(); 2].map(|()| below(&mut rng, 6_000) as usize)).collect();
    let file = as_file(&cities, folder.path());
    let nearest_first = tours("replications = 1\nbudget = 2", &file, "")[0].value;
    let ends = tours("replications = 4\nbudget = 100000", &file, "noise = { normal = 100 }");
    assert!(is_under(&ends, 0.96 * nearest_first), "{nearest_first}");
}

#[test]
fn it_solves_small_open_closed_and_directed_tours() {
    let mut rng = Rng::new(1);
    for (tour, symmetric) in [("open", false), ("open", true), ("closed", false), ("closed", true)]
    {
        let costs = matrix(10, symmetric, &mut rng);
        let more = format!("tour = '{tour}'");
        let ends = tours("replications = 10\nbudget = 20000", &costs, &more);
        assert!(ends.iter().all(|end| end.first_success.is_some()), "{tour}, {symmetric}");
    }
}

#[test]
fn the_exact_costs_of_a_noisy_matrix_give_no_neighbors() {
    let folder = tempfile::tempdir().unwrap();
    let cities = lattice(4);
    let has_neighbors = |costs: &str, noise: &str| {
        let text = format!("budget = 9\n[problem]\nkind = 'tsp'\ncosts = {costs}\nnoise = {noise}");
        spec::for_test(&text).unwrap().problems[0].facts.neighbors.is_some()
    };
    let file = as_file(&cities, folder.path());
    let matrix = as_matrix(&cities);
    assert!(has_neighbors(&file, "{ normal = 1 }") && has_neighbors(&matrix, "'none'"));
    assert!(!has_neighbors(&matrix, "{ normal = 1 }"));
    // Noise that drowns the costs leaves the answer no better than a random tour.
    let ends = tours("replications = 200\nbudget = 300", &matrix, "noise = { normal = 1e9 }");
    let gains =
        Moments::of(&ends.iter().map(|end| end.start_value - end.value).collect::<Vec<_>>());
    assert!(crate::testing::near(gains.mean, 0.0, gains.se().unwrap()), "{gains:?}");
}

#[test]
fn any_tour_stays_a_permutation_within_its_budget_and_no_worse_than_its_start() {
    let mut rng = Rng::new(2);
    let mut stops = HashSet::new();
    for seed in 0..300 {
        let size = pick(&mut rng, &[2, 3, 4, 5, 7, 8, 20]);
        let costs = matrix(size, below(&mut rng, 2) == 0, &mut rng);
        let noise = pick(&mut rng, &["'none'", "'none'", "{ uniform = 50 }", "{ lognormal = 1 }"]);
        let budget = pick(&mut rng, &[1, 2, 3, 5, 23, 100, 2_000]);
        let text = format!(
            "seed = {seed}\nbudget = {budget}\nparallel = {}\n[problem]\nkind = 'tsp'\ncosts = {costs}\n\
             noise = {noise}\ntour = '{}'\n[algorithm]\nkind = 'auto'\ncrn = {}",
            pick(&mut rng, &[1, 1, 5]),
            pick(&mut rng, &["open", "closed"]),
            below(&mut rng, 4) > 0,
        );
        let experiment = spec::for_test(&text).unwrap();
        let end = record(&experiment, 0, true);
        let space = &experiment.problems[0].facts.space;
        assert!(end.trace.iter().all(|row| space.contains(&row.recommended)), "{text}");
        assert!(end.end.observations <= budget, "{text}");
        let values: Vec<f64> = end.series.value.iter().collect();
        assert!(
            noise != "'none'" || values.is_sorted_by(|a, b| a >= b) && end.value <= end.start_value,
            "{text}"
        );
        stops.insert(end.stop.name());
    }
    assert_eq!(stops, ["budget", "finished"].into());
}
