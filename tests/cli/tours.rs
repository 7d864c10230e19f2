//! Searches that judge moves by their differences, where something reads the whole values.

use std::collections::HashSet;

use crate::support::Sandbox;

const CITIES: usize = 12;

fn cost(from: usize, to: usize) -> usize {
    if from == to { 0 } else { 1 + (from * to * 7 + from + to) % 53 }
}

fn spec(top: &str, more: &str) -> String {
    let costs: Vec<Vec<usize>> =
        (0..CITIES).map(|from| (0..CITIES).map(|to| cost(from, to)).collect()).collect();
    format!("{top}\n[problem]\nkind = 'tsp'\ncosts = {costs:?}\n{more}")
}

fn arcs(tour: &str) -> Vec<[usize; 2]> {
    let cities: Vec<usize> =
        tour.split(' ').map(|city| city.parse::<usize>().unwrap() - 1).collect();
    let arc = |at: usize| [cities[at], cities[(at + 1) % CITIES]];
    let mut arcs: Vec<_> = (0..CITIES).map(arc).map(|[a, b]| [a.min(b), a.max(b)]).collect();
    arcs.sort_unstable();
    arcs
}

#[test]
fn every_charged_observation_is_listed_whole_and_listing_changes_no_decision() {
    let annealing = "[algorithm]\nkind = 'annealing'\ntemperature = 5\nsamples = 2";
    for (noise, algorithm) in [(0.0, ""), (0.25, ""), (0.0, annealing), (0.25, annealing)] {
        let more = format!("noise = {{ uniform = {noise} }}\n{algorithm}");
        let sandbox = Sandbox::new(&spec("budget = 3000\nreplications = 1", &more));
        sandbox.run("optimize s.toml --out listed --no-report");
        sandbox.run("run s.toml --out unlisted --no-report");
        let [listed, unlisted] = ["listed", "unlisted"]
            .map(|folder| sandbox.rows(&format!("{folder}/final.csv")).remove(0));
        assert!(
            ["x", "observations"].iter().all(|column| listed[*column] == unlisted[*column]),
            "{more}"
        );
        let rows = sandbox.rows("listed/observations.csv");
        assert_eq!(rows.len().to_string(), listed["observations"], "{more}");
        for row in &rows {
            let length: usize = arcs(&row["tour"]).iter().map(|&[a, b]| cost(a, b)).sum();
            let value: f64 = row["value"].parse().unwrap();
            assert!((value - length as f64).abs() <= noise * CITIES as f64, "{row:?}");
        }
        if noise == 0.0 && algorithm.is_empty() {
            let different: HashSet<_> = rows.iter().map(|row| arcs(&row["tour"])).collect();
            assert_eq!(different.len(), rows.len());
        }
    }
}

#[test]
fn only_tours_meet_another_revision_of_auto() {
    let sandbox = Sandbox::new(&spec("budget = 50", ""));
    sandbox.write("queue.toml", "budget = 50\n[problem]\nkind = 'mm1'");
    sandbox.run("optimize s.toml --out tour --no-report");
    sandbox.run("optimize queue.toml --out queue --no-report");
    let mut manifest = sandbox.json("tour/manifest.json");
    manifest["optimization"]["legs"][0]["revision"] =
        sandbox.json("queue/manifest.json")["auto_revision"].clone();
    sandbox.write("tour/manifest.json", manifest.to_string());
    sandbox.says(2, "optimize s.toml --out tour --resume --budget 80", &["revision"]);
}
