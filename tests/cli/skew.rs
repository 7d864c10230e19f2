//! The answer's intervals under skew: they cover.

use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Sandbox, agrees};

const SEEDS: u32 = 300;

/// The summary of each seed. The best solution is x = 0, and the baseline is x = 1.
fn summaries(command: &str, objective: &str) -> Vec<Value> {
    let sandbox = Sandbox::new(&format!(
        "replications = 2\nbudget = 1000\ncheckpoints = [1000]\n[problem]\nkind = 'formula'\nbaseline = 1\n\
         variables = [{{ name = 'x', type = 'integer', min = 0, max = 1 }}]\nobjective = '{objective}'\n\
         [algorithm]\nkind = 'random-search'\nsamples = 100\nstart = 0"
    ));
    let summary = |seed| {
        sandbox
            .run(&format!("{command} s.toml --out {seed} --no-report --threads 1 --seed {seed}"));
        sandbox.json(&format!("{seed}/summary.json"))
    };
    (0..SEEDS).into_par_iter().map(summary).collect()
}

fn covers(entry: &Value, prefix: &str, truth: f64) -> bool {
    let [low, high] = ["low", "high"].map(|end| entry[format!("{prefix}{end}")].as_f64().unwrap());
    (low..=high).contains(&truth)
}

fn warns(summary: &Value) -> bool {
    summary["warnings"].to_string().contains("interval")
}

fn reaches_95(flags: impl Iterator<Item = bool>) -> bool {
    let rate = flags.filter(|&flag| flag).count() as f64 / f64::from(SEEDS);
    rate >= 0.95 || agrees(rate, SEEDS.into(), 0.95, f64::INFINITY)
}

#[test]
fn a_skewed_value_is_covered() {
    let rare = ("9 * x + normal(0, 1) + 100 * bernoulli(0.01)", 1.0);
    for (objective, mean) in [rare, ("9 * x + lognormal(0, 2)", libm::exp(2.0))] {
        let covered = |summary: &Value| covers(&summary["problems"][0]["best"], "", mean);
        assert!(reaches_95(summaries("run", objective).iter().map(covered)), "{objective}");
        let searches = summaries("optimize", objective);
        assert!(reaches_95(searches.iter().map(covered)), "{objective}");
        let by_the_sample = |summary: &Value| {
            let [value, se] =
                ["value", "se"].map(|key| summary["problems"][0]["best"][key].as_f64().unwrap());
            (value - mean).abs() <= 2.0 * se
        };
        assert!(!reaches_95(searches.iter().map(by_the_sample)), "the allowance is needed");
    }
}

#[test]
fn the_gain_is_covered_without_a_warning() {
    for (objective, gain) in [
        ("x + if(x == 0, normal(0, 1), normal(0, 2))", 1.0),
        ("0.1 * x + normal(1000, 50)", 0.1),
        ("x + (1 + x) * uniform(0, 2)", 2.0),
    ] {
        let all = summaries("optimize", objective);
        let covered =
            |summary: &Value| covers(&summary["problems"][0]["best"]["baseline"], "gain_", gain);
        assert!(
            reaches_95(all.iter().map(|summary| covered(summary) && !warns(summary))),
            "{objective}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_rare_outcome_that_only_the_search_met_is_warned_of() {
    // The third call is a disaster, and no other is.
    let sandbox = Sandbox::new(
        "budget = 100\n[problem]\nkind = 'command'\nvariables = [{ name = 'x', type = 'integer', min = 0, max = 1 }]\n\
         command = ['sh', '-c', 'echo >> calls; [ $(wc -l < calls) = $2 ] && echo 900 || echo $(($0 + $1 % 9))', '{x}', '{seed}', '3']",
    );
    sandbox.says(0, "optimize s.toml --threads 1", &["rare outcomes such as 900"]);
    assert!(!sandbox.expect(0, "optimize s.toml --threads 1").1.contains("rare outcomes"));
}
