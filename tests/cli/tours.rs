//! Tours: their files, and searches that judge moves by differences where something reads whole values.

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
    sandbox.says(0, "optimize s.toml --out tour --resume --budget 80", &["revision"]);
}

#[test]
fn the_best_tour_is_written_and_reads_back_to_the_same_cost() {
    let sandbox = Sandbox::new(&spec("budget = 300\nreplications = 2", "noise = { normal = 5 }"));
    sandbox.run("run s.toml --out first --no-report");
    let best = sandbox.json("first/summary.json")["problems"][0]["best"]["value"].clone();
    let length = best.as_f64().unwrap();
    assert!(sandbox.read("first/best.tour").contains(&format!("Length = {length}\n")));
    assert_eq!(sandbox.ask("eval s.toml --x first/best.tour")["truth"], best);

    sandbox.run("optimize s.toml --out second --no-report --set problem.baseline=first/best.tour");
    assert_eq!(
        sandbox.json("second/summary.json")["problems"][0]["best"]["baseline"]["value"],
        best
    );

    let from_it = "run s.toml --out third --no-report --set algorithm.start=first/best.tour";
    sandbox.run(&format!("{from_it} --set budget=1"));
    assert!(sandbox.rows("third/final.csv").iter().all(|row| row["value"] == length.to_string()));
    sandbox.write("first/best.tour", "1 2 3 4 5 6 7 8 9 10 11 12");
    sandbox.says(
        2,
        &format!("{from_it} --set budget=1 --resume"),
        &["first/best.tour has changed"],
    );
}

#[test]
fn no_tour_of_an_earlier_run_stays_and_no_user_s_is_replaced() {
    let sandbox = Sandbox::new("budget = 50\n[[problem]]\nkind = 'mm1'\n[[problem]]\nkind = 'tsp'");
    let tours = || {
        ["best.tour", "best-1.tour", "best-2.tour"]
            .map(|name| sandbox.path("out").join(name).exists())
    };
    sandbox.run("run s.toml --out out --no-report --replications 2");
    assert_eq!(tours(), [false, false, true]);
    sandbox.run("optimize s.toml --out out --no-report --overwrite --problem tsp");
    assert_eq!(tours(), [true, false, false]);
    sandbox.run("optimize s.toml --out out --no-report --overwrite --problem mm1");
    assert_eq!(tours(), [false; 3]);
    sandbox.write("mine/best.tour", "1");
    sandbox.says(2, "run s.toml --out mine --overwrite", &["best.tour that sa-exp did not write"]);
}

#[test]
fn check_says_how_a_file_of_coordinates_was_read() {
    let sandbox = Sandbox::new("budget = 50\n[problem]\nkind = 'tsp'\ncosts = 'c.csv'");
    sandbox.write("c.csv", "city,x,y,demand\nA,0,0,1\nB,1.5,0,1\nC,1.5,2,1\nD,0,2,1\n");
    assert_eq!(sandbox.ask("eval s.toml --x '1 3 2 4'")["truth"], 9.0);
    let said = sandbox.run("check s.toml");
    assert!(
        said.contains("straight-line distances") && said.contains("passed over: `demand`"),
        "{said}"
    );
}

#[test]
fn a_run_does_not_replace_the_tour_that_it_starts_from() {
    let sandbox = Sandbox::new("budget = 100\nreplications = 2\nproblem.kind = 'tsp'");
    sandbox.run("run s.toml --out r");
    let tour = sandbox.read("r/best.tour");
    for command in ["run", "optimize"] {
        let line =
            format!("{command} s.toml --out r --overwrite --set algorithm.start=r/best.tour");
        sandbox.says(2, &line, &["r/best.tour", "would replace"]);
        assert_eq!(sandbox.read("r/best.tour"), tour);
    }
    sandbox.run("run s.toml --out other --set algorithm.start=r/best.tour");
}

#[test]
fn a_run_whose_costs_were_read_differently_is_not_continued() {
    let sandbox = Sandbox::new("budget = 100\nreplications = 2\nproblem.kind = 'tsp'");
    sandbox.run("run s.toml --out r");
    let mut manifest = sandbox.json("r/manifest.json");
    manifest["spec"]["problems"][0]["optimum"] = 103.into();
    sandbox.write("r/manifest.json", manifest.to_string());
    sandbox.says(2, "run s.toml --out r --resume --replications 4", &["its optimum was 103"]);
}
