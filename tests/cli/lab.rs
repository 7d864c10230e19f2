//! Plays the person between `ask` and `tell`, on the spec `s.toml` and the folder `o`.

use rand_distr::{Distribution, StandardNormal};
use serde_json::Value;

use crate::support::{Row, Sandbox, number};

pub const BOWL: &str = "[problem]\nkind = 'manual'\nvariables = [{ name = 'a', min = 0, max = 100 }, { name = 'b', min = 0, max = 1 }]\n";

/// It is least at a = 70 and b = 0.3.
pub fn bowl(row: &Row) -> f64 {
    let [a, b] = [(number(row, "a") - 70.0) / 20.0, 4.0 * (number(row, "b") - 0.3)];
    a * a + b * b
}

/// A standard normal variate of the row's call, which ignores its seed.
pub fn noise(row: &Row) -> f64 {
    let mut rng = rand_pcg::Pcg64::new(number(row, "call") as u128, 7);
    StandardNormal.sample(&mut rng)
}

pub fn noisy_bowl(row: &Row) -> String {
    (bowl(row) + 0.05 * noise(row)).to_string()
}

/// A table as `ask` printed it.
pub struct Asked {
    pub header: String,
    /// Each line without its empty cells, and as a row.
    pub lines: Vec<String>,
    pub rows: Vec<Row>,
}

impl Asked {
    /// Each row's line, with its `results`.
    pub fn filled(&self, results: impl Fn(&Row) -> String) -> Vec<String> {
        let line = |(line, row)| format!("{line},{}", results(row));
        self.lines.iter().zip(&self.rows).map(line).collect()
    }

    pub fn table(&self, lines: &[String]) -> String {
        format!("{}\n{}\n", self.header, lines.join("\n"))
    }
}

impl Sandbox {
    #[track_caller]
    pub fn asks(&self, flags: &str) -> Asked {
        let text = self.run(&format!("ask s.toml --out o --no-report {flags}"));
        assert_eq!(text, self.read("o/asked.csv"));
        let mut lines = text.lines().map(|line| line.trim_end_matches(',').to_owned());
        Asked {
            header: lines.next().unwrap(),
            lines: lines.collect(),
            rows: self.rows("o/asked.csv"),
        }
    }

    /// Returns all that it prints.
    #[track_caller]
    pub fn tells(&self, table: impl AsRef<[u8]>, flags: &str) -> String {
        self.write("t.csv", table);
        let (stdout, stderr) =
            self.expect(0, &format!("tell s.toml t.csv --out o --no-report {flags}"));
        stdout + &stderr
    }

    /// Asks, and tells all `results`.
    #[track_caller]
    pub fn round(&self, flags: &str, results: impl Fn(&Row) -> String) -> Asked {
        let asked = self.asks(flags);
        self.tells(asked.table(&asked.filled(results)), "");
        asked
    }

    pub fn study(&self) -> Value {
        self.json("o/summary.json")["study"].take()
    }

    /// What must depend on the rows alone.
    pub fn outcome(&self) -> [String; 2] {
        ["o/observations.csv", "o/summary.json"].map(|name| self.read(name))
    }

    /// Another sandbox, with a copy of all its files.
    pub fn copy(&self) -> Self {
        let copy = Self::new("");
        crate::support::files(&self.path(""))
            .iter()
            .for_each(|(name, bytes)| copy.write(name, bytes));
        copy
    }
}
