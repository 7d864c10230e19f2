//! Annealing on tours, against a hand-written loop and against itself on more cities.
//!
//! With `TSPLIB` set to a folder that holds `kroA100.tsp` and `pr1002.tsp`, it measures on those.
//! Otherwise it scatters as many cities over a square of the same area.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::baseline::{self, TourAnnealing};
use crate::measure::least;
use crate::{ROUNDS, row, sa_exp, summary, this};

const TEMPERATURE: f64 = 20.0;
/// The tuned loop rejects a rise whose chance is too small to draw, as sa-exp does.
const HOPELESS: f64 = 37.0 * TEMPERATURE;
const SAMPLES: u32 = 10;
const PR1002_OPTIMUM: f64 = 259_045.0;

/// An instance of TSPLIB, and what it takes to make one like it.
struct Instance {
    name: &'static str,
    cities: u32,
    side: f64,
}

const KRO_A100: Instance = Instance { name: "kroA100", cities: 100, side: 2_800.0 };
const PR1002: Instance = Instance { name: "pr1002", cities: 1_002, side: 12_500.0 };

impl Instance {
    fn in_tsplib(&self) -> Option<PathBuf> {
        let folder = PathBuf::from(std::env::var_os("TSPLIB")?);
        Some(folder.join(format!("{}.tsp", self.name)).canonicalize().unwrap())
    }
}

/// Writes a file of uniformly scattered cities.
pub fn scattered(folder: &Path, cities: u32, side: f64) -> PathBuf {
    let mut rng = Pcg64Mcg::new(cities.into());
    let mut text = format!("DIMENSION: {cities}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n");
    for city in 1..=cities {
        let [x, y] = [(); 2].map(|()| rng.random_range(0.0..side));
        writeln!(text, "{city} {x:.0} {y:.0}").unwrap();
    }
    let path = folder.join(format!("scattered{cities}.tsp"));
    std::fs::write(&path, text).unwrap();
    path
}

/// The spec of what the hand-written loop does.
pub fn annealing(file: &Path, noise_sd: f64, iterations: u32, replications: u32) -> String {
    let samples = if noise_sd > 0.0 { SAMPLES } else { 1 };
    format!(
        "iterations = {iterations}\nreplications = {replications}\ncheckpoints = [{iterations}]\n\
         [problem]\nkind = 'tsp'\ncosts = '''{}'''\nnoise = {{ normal = {noise_sd} }}\n\
         [algorithm]\nkind = 'annealing'\ntemperature = {TEMPERATURE}\nsamples = {samples}",
        file.display()
    )
}

/// The hand-written side of a row: a file, and then the numbers that `against_the_loop` lists.
pub fn run_baseline(arguments: &[String]) {
    let [file, noise_sd, hopeless, iterations, replications] = arguments else {
        panic!("{arguments:?}")
    };
    let settings = TourAnnealing {
        temperature: TEMPERATURE,
        hopeless: hopeless.parse().unwrap(),
        noise_sd: noise_sd.parse().ok().filter(|&sd| sd > 0.0),
        samples: SAMPLES,
        iterations: iterations.parse().unwrap(),
    };
    let cities = baseline::read_cities(&std::fs::read_to_string(file).unwrap());
    println!("{}", baseline::anneal_tours(&cities, &settings, replications.parse().unwrap()));
}

pub fn tours(folder: &Path) {
    for noise_sd in [0.0, 10.0, 300.0] {
        against_the_loop(folder, &KRO_A100, noise_sd);
        against_the_loop(folder, &PR1002, noise_sd);
    }
    on_more_cities(folder);
    auto(folder);
}

fn against_the_loop(folder: &Path, instance: &Instance, noise_sd: f64) {
    const REPLICATIONS: u32 = 10;
    let iterations = if noise_sd > 0.0 { 300_000 } else { 4_000_000 };
    let file =
        instance.in_tsplib().unwrap_or_else(|| scattered(folder, instance.cities, instance.side));
    let ours = sa_exp(folder, "tour", &annealing(&file, noise_sd, iterations, REPLICATIONS), "");
    let [plain, tuned] = [f64::INFINITY, HOPELESS].map(|hopeless| {
        let mut command = this(&["--tour-baseline", &file.display().to_string()]);
        let numbers = [noise_sd, hopeless, iterations.into(), REPLICATIONS.into()];
        command.extend(numbers.map(|number| number.to_string()));
        command
    });
    let [(ours, _), (plain, their_length), (tuned, _)] =
        least([ours, plain, tuned], ROUNDS, folder);
    let found = &summary(&folder.join("tour"))[0];
    let [length, high] = ["value_mean", "value_high"].map(|key| found[key].as_f64().unwrap());
    // The interval's half-width is 2.26 standard errors, and the other mean has as large an error.
    let error = std::f64::consts::SQRT_2 * (high - length) / 2.26;
    assert!((length - their_length).abs() <= 4.0 * error, "{length} and {their_length} disagree");
    let each = 1e9 * ours.cpu / f64::from(iterations * REPLICATIONS);
    let [plain, tuned] = [plain, tuned].map(|usage| ours.cpu / usage.cpu);
    row(
        &format!("{}, noise of {noise_sd}", file.file_stem().unwrap().display()),
        &format!(
            "{each:.0} ns: {plain:.2} of the plain loop's time, and {tuned:.2} of the tuned one's"
        ),
    );
}

/// The cities are equally dense, so the temperature is as low for both.
fn on_more_cities(folder: &Path) {
    for iterations in [2_000_000, 20_000_000] {
        let commands =
            [("few", 100, 2_800.0), ("many", 10_000, 28_000.0)].map(|(name, n, side)| {
                sa_exp(
                    folder,
                    name,
                    &annealing(&scattered(folder, n, side), 0.0, iterations, 2),
                    "",
                )
            });
        let [(few, _), (many, _)] = least(commands, ROUNDS, folder);
        row(
            &format!("10,000 cities over 100, in {iterations} iterations from a random tour"),
            &format!("{:.2}x the time", many.cpu / few.cpu),
        );
    }
}

fn auto(folder: &Path) {
    const REPLICATIONS: u32 = 4;
    let Some(file) = PR1002.in_tsplib() else {
        return row("`auto` on pr1002", "not measured, as TSPLIB is not set");
    };
    let spec = format!(
        "budget = 20_000_000\nreplications = {REPLICATIONS}\n\
         [problem]\nkind = 'tsp'\ncosts = '''{}'''\noptimum = {PR1002_OPTIMUM}",
        file.display()
    );
    let [(usage, _)] = least([sa_exp(folder, "auto", &spec, "")], 1, folder);
    let length = summary(&folder.join("auto"))[0]["value_mean"].as_f64().unwrap();
    row(
        "`auto` on pr1002, with a budget of 20 million",
        &format!(
            "{:.2}% over the optimum in {:.1} s",
            100.0 * (length / PR1002_OPTIMUM - 1.0),
            usage.cpu / f64::from(REPLICATIONS)
        ),
    );
}
