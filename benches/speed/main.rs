//! Measures the `sa-exp` process against hand-written scalar programs, and against itself at larger
//! sizes. `cargo bench` runs everything; `cargo bench -- baseline` runs one of the `PARTS`.

mod algorithms;
mod auto;
mod baseline;
mod builds;
mod measure;
mod simulators;
mod studies;
mod tours;

use std::path::Path;

use baseline::Method::{BestAverage, Cooling, MostVisited, Pooled};
use measure::least;

type Part = fn(&Path);
const PARTS: [(&str, Part); 11] = [
    ("baseline", against_baselines),
    ("tours", tours::tours),
    ("builds", builds::against_another_build),
    ("overhead", overheads),
    ("growth", growth),
    ("auto", auto::own_time),
    ("studies", studies::studies),
    ("store", simulators::store),
    ("python", simulators::python),
    ("workers", simulators::workers),
    ("protocol", algorithms::protocol),
];
const ROUNDS: u32 = 5;

const PEAKS: &str = "iterations = 10000\nreplications = 300\ncheckpoints = [10000]\n[algorithm]\nkind = 'mcmc'\nj = 100\nrange = [0, 1]\n[problem]\n";
const PEAKS_FORMULA: &str = "kind = 'formula'\nsense = 'max'\noptimum = 1\ntolerance = 0.1\n\
    variables = [{ name = 'a', min = -3, max = 3 }, { name = 'b', min = -3, max = 3 }]\n\
    let = ['u = abs(3*(1-a)^2*exp(-a^2-(b+1)^2) - 10*(a/5-a^3-b^5)*exp(-a^2-b^2) - exp(-(a+1)^2-b^2)/3) / 8.10621358944']\n\
    objective = '(1 + normal(0, 0.5)) * u'\ntruth = 'u'";
const TOURS: &str = "iterations = 3000\nreplications = 200\ncheckpoints = [3000]\n[problem]\nkind = 'tsp'\n[algorithm]\nkind = 'random-search'\nsamples = { initial = 10 }";
/// One cheap observation of each point in an iteration.
const CHEAP: &str = "[problem]\nkind = 'formula'\nvariables = [{ name = 'x', type = 'integer', min = 1, max = 50 }]\n\
    objective = 'x + uniform(0, 20)'\ntruth = 'x + 10'\n[algorithm]\nkind = 'annealing'\ntemperature = 1\nrecommend = 'current'\n";

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.first().map(String::as_str) {
        Some("--wrap") => measure::wrap(&arguments[1..]),
        Some("--simulator") => simulators::quick(),
        Some("--sleeping") => simulators::sleeping(&arguments[1..]),
        Some("--chatty") => simulators::chatty(arguments[1].parse().unwrap()),
        Some("--algorithm") => algorithms::quick(arguments[1].parse().unwrap()),
        Some("--bare-pipe") => simulators::bare_pipe(),
        Some("--baseline") => println!("{}", run_baseline(&arguments[1])),
        Some("--tour-baseline") => tours::run_baseline(&arguments[1..]),
        chosen => {
            let folder = tempfile::tempdir().unwrap();
            PARTS
                .iter()
                .filter(|part| chosen.is_none_or(|name| name == part.0))
                .for_each(|part| part.1(folder.path()));
        }
    }
}

fn run_baseline(name: &str) -> f64 {
    match name {
        "table2" => baseline::queue(&[MostVisited, BestAverage, Cooling, Pooled], false, 1000, 40),
        "table4" => baseline::queue(&[MostVisited, BestAverage, Pooled], true, 5000, 60),
        "tours" => baseline::tours(3000, 200),
        name => baseline::peaks(name == "product", 10_000, 300),
    }
}

fn this(arguments: &[&str]) -> Vec<String> {
    let program = std::env::current_exe().unwrap().display().to_string();
    [program].into_iter().chain(arguments.iter().map(|&argument| argument.into())).collect()
}

/// The command that runs `spec` into the folder `name`, with one thread and no report unless `flags` says otherwise.
fn sa_exp(folder: &Path, name: &str, spec: &str, flags: &str) -> Vec<String> {
    std::fs::write(folder.join(format!("{name}.toml")), spec).unwrap();
    let threads = if flags.contains("--threads") { "" } else { "--threads 1" };
    let flags = if flags.contains("--report") {
        flags.replace("--report", "")
    } else {
        format!("{flags} --no-report")
    };
    let line = format!("run {name}.toml --out {name} --overwrite --quiet {threads} {flags}");
    [env!("CARGO_BIN_EXE_sa-exp")]
        .into_iter()
        .chain(line.split_whitespace())
        .map(String::from)
        .collect()
}

fn summary(folder: &Path) -> Vec<serde_json::Value> {
    let summary: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("summary.json")).unwrap()).unwrap();
    summary["problems"][0]["algorithms"].as_array().unwrap().clone()
}

fn row(what: &str, figure: &str) {
    println!("| {what} | {figure} |");
}

const TABLE_2: &str = include_str!("../../configs/papers/aa-table2.toml");

fn against_baselines(folder: &Path) {
    let peaks = format!("{PEAKS}kind = 'peaks'");
    for (what, name, spec, flags) in [
        ("Table 2, four algorithms", "table2", TABLE_2, "--replications 40"),
        (
            "Table 4, short steady-state paths",
            "table4",
            include_str!("../../configs/papers/aa-table4.toml"),
            "--replications 60",
        ),
        ("Peaks, J = 100; the baseline adds logarithms", "logarithms", &peaks, ""),
        ("Peaks, J = 100; the baseline multiplies", "product", &peaks, ""),
        ("TSP, adaptive samples", "tours", TOURS, ""),
    ] {
        let [(ours, _), (theirs, their_rate)] =
            least([sa_exp(folder, name, spec, flags), this(&["--baseline", name])], ROUNDS, folder);
        let algorithms = summary(&folder.join(name));
        let [rate, count] =
            ["success_rate", "replications"].map(|key| algorithms[0][key].as_f64().unwrap());
        let pooled = f64::midpoint(rate, their_rate);
        assert!(
            (rate - their_rate).abs() <= 4.0 * (2.0 * pooled * (1.0 - pooled) / count).sqrt(),
            "{name}: the two programs disagree"
        );
        let cost = count
            * algorithms.iter().map(|algorithm| algorithm["cost"].as_f64().unwrap()).sum::<f64>();
        let [a, b] = [ours, theirs].map(|usage| 1e9 * usage.cpu / cost);
        row(
            what,
            &format!("{:.1}x the baseline ({a:.2} against {b:.2} ns per unit of cost)", b / a),
        );
    }
}

fn overheads(folder: &Path) {
    let peaks = [("built-in", "kind = 'peaks'"), ("formula", PEAKS_FORMULA)]
        .map(|(name, problem)| sa_exp(folder, name, &format!("{PEAKS}{problem}"), ""));
    let [(built_in, _), (formula, _)] = least(peaks, ROUNDS, folder);
    row("Peaks as a formula", &format!("{:.2}x the built-in's time", formula.cpu / built_in.cpu));

    let table = |name, flags| sa_exp(folder, name, TABLE_2, &format!("--replications 100 {flags}"));
    let commands = [
        table("one", ""),
        table("two", "--threads 2"),
        table("full", "--report --set checkpoints=all"),
    ];
    let [(one, _), (two, _), (full, _)] = least(commands, ROUNDS, folder);
    row("Two threads against one", &format!("{:.2}x", one.wall / two.wall));
    row(
        "Every iteration's tables and the report, on Table 2",
        &format!("{:+.0}%", 100.0 * (full.cpu / one.cpu - 1.0)),
    );

    let [(cheap, _)] = least(
        [sa_exp(folder, "cheap", &format!("iterations = 2e7\nreplications = 1\n{CHEAP}"), "")],
        ROUNDS,
        folder,
    );
    row(
        "An iteration with its two cheap observations",
        &format!("{:.0} ns", 1e9 * cheap.cpu / 2e7),
    );
}

fn growth(folder: &Path) {
    let run = |name, top: &str, more: &str| {
        sa_exp(folder, name, &format!("{top}\n{CHEAP}{more}"), "--report")
    };
    let compare = |what, small, large| {
        let [(small, _), (large, _)] = least([small, large], 3, folder);
        row(
            what,
            &format!(
                "{:.1}x the time; {:.0} MB, then {:.0} MB",
                large.cpu / small.cpu,
                small.megabytes,
                large.megabytes
            ),
        );
    };
    let replications =
        |name, count| run(name, &format!("iterations = 1000\nreplications = {count}"), "");
    compare(
        "10,000 and 100,000 replications of 1,000 iterations",
        replications("small", 10_000),
        replications("large", 100_000),
    );
    let bytes = folder.join("large/journal/all.bin").metadata().unwrap().len();
    row("The journal of the larger", &format!("{} bytes per replication", bytes / 100_000));
    compare(
        "Ten times the iterations",
        run("small", "iterations = 3e5", ""),
        run("large", "iterations = 3e6", ""),
    );
    let samples = |name, size| run(name, "iterations = 1", &format!("samples = {size}"));
    compare("Ten times the sample size", samples("small", 3_000_000), samples("large", 30_000_000));
    for (what, settings) in [
        ("best-average", "recommend=best-average"),
        ("most-visited", "recommend=most-visited"),
        ("pooled", "sampling=pooled"),
    ] {
        let spec = |states: u32| {
            format!(
                "iterations = 5e6\nreplications = 1\n{}",
                CHEAP.replace("max = 50", &format!("max = {states}"))
            )
        };
        let command = |name, states| {
            sa_exp(folder, name, &spec(states), &format!("--set algorithm.{settings}"))
        };
        let [(small, _), (large, _)] =
            least([command("small", 5_000), command("large", 500_000)], 3, folder);
        row(
            &format!("{what} on 100 times the states"),
            &format!("{:.1}x the time", large.cpu / small.cpu),
        );
    }
}
