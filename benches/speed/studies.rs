//! The time of `ask` and `tell` with many rows, the report included.

use std::path::Path;
use std::process::Command;

use rand_distr::{Distribution, StandardNormal, StandardUniform};

use crate::measure::least;
use crate::row;

const PROGRAM: &str = env!("CARGO_BIN_EXE_sa-exp");
const OUTPUTS: &str = "outputs = ['loss', 'load']";

struct Study<'a> {
    folder: &'a Path,
    variables: usize,
    noise: f64,
    rng: rand_pcg::Pcg64,
}

fn command(line: &str) -> Vec<String> {
    [PROGRAM].into_iter().chain(line.split(' ')).map(String::from).collect()
}

impl<'a> Study<'a> {
    fn new(folder: &'a Path, variables: usize, noise: f64, goal: &str) -> Self {
        std::fs::remove_dir_all(folder.join("study")).ok();
        let spec = format!(
            "[problem]\nkind = 'manual'\nvariables = [{{ name = 'x', size = {variables}, min = 0, max = 1 }}]\n\
             deterministic = {}\n{OUTPUTS}\n{goal}",
            noise == 0.0
        );
        std::fs::write(folder.join("study.toml"), spec).unwrap();
        Self { folder, variables, noise, rng: rand_pcg::Pcg64::new(1, 1) }
    }

    fn run(&self, line: &str) -> String {
        let output = Command::new(PROGRAM).args(line.split(' ')).current_dir(self.folder).output();
        let output = output.unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Writes `told.csv`. Each row has its call, which may be empty, and its point.
    fn write(&mut self, rows: Vec<(String, Vec<f64>)>) {
        let names: String = (1..=self.variables).map(|at| format!("x[{at}],")).collect();
        let mut table = format!("call,{names}loss,load\n");
        for (call, x) in rows {
            let loss: f64 = x.iter().map(|value| libm::cosh(3.0 * (value - 0.7))).sum();
            let load = x.iter().sum::<f64>() / x.len() as f64;
            let [loss, load] = [loss, load].map(|mean| {
                let draw: f64 = StandardNormal.sample(&mut self.rng);
                mean + self.noise * draw
            });
            let cells: String = x.iter().map(|value| format!("{value:.7},")).collect();
            table += &format!("{call},{cells}{loss},{load}\n");
        }
        std::fs::write(self.folder.join("told.csv"), table).unwrap();
    }

    fn round(&mut self, count: usize) {
        let asked = self.run(&format!("ask study.toml --out study --no-report -n {count}"));
        let row = |line: &str| {
            let cells: Vec<&str> = line.split(',').collect();
            (
                cells[0].into(),
                cells[1..=self.variables].iter().map(|own| own.parse().unwrap()).collect(),
            )
        };
        self.write(asked.lines().skip(1).map(row).collect());
        self.run("tell study.toml told.csv --out study --no-report");
    }

    /// The seconds of a command, whose output is no number.
    fn time(&self, line: &str) -> f64 {
        let began = std::time::Instant::now();
        self.run(line);
        began.elapsed().as_secs_f64()
    }
}

pub fn studies(folder: &Path) {
    let front = "objectives = [{ minimize = 'loss' }, { minimize = 'load' }]";
    for (what, variables, noise, goal) in [
        ("5 variables", 5, 0.05, ""),
        ("20 variables", 20, 0.05, ""),
        ("5 variables, without noise", 5, 0.0, ""),
        ("5 variables, with a constraint", 5, 0.05, "constraints = ['load <= 0.5']"),
        ("5 variables, two objectives", 5, 0.05, front),
    ] {
        let mut study = Study::new(folder, variables, noise, goal);
        (0..20).for_each(|_| study.round(50));
        let ask = (0..3).map(|_| study.time("ask study.toml --out study")).fold(f64::MAX, f64::min);
        let mut study = Study::new(folder, variables, noise, goal);
        let mut point = || (0..variables).map(|_| StandardUniform.sample(&mut study.rng)).collect();
        let rows = (0..100_000).map(|_| (String::new(), point())).collect();
        study.write(rows);
        let [(tell, _)] =
            least([command("tell study.toml told.csv --out study --quiet")], 1, folder);
        let later = study.time("ask study.toml --out study");
        row(
            what,
            &format!("{ask:.2} s | {:.1} s, {:.0} MB | {later:.1} s", tell.wall, tell.megabytes),
        );
    }
}
