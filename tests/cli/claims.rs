//! Verdicts, guarantees and advice on models that mislead. `scripts/run-benchmark claims` has the rates.

use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Sandbox, agrees, number};

fn formula(budget: u32, variable: &str, rest: &str) -> String {
    format!(
        "budget = {budget}\n[problem]\nkind = 'formula'\nvariables = [{{ name = 'a', {variable} }}]\n{rest}\n"
    )
}

pub fn verdict(best: &Value) -> &str {
    best["constraints"][0]["verdict"].as_str().unwrap()
}

pub fn is_at_most_5_percent(flags: &[bool]) -> bool {
    let trials = flags.len() as f64;
    let rate = flags.iter().filter(|&&flag| flag).count() as f64 / trials;
    rate <= 0.05 || agrees(rate, trials, 0.05, f64::INFINITY)
}

/// For each seed whose calls show a large loss: whether the answer is falsely `met`, and whether it
/// would be by its own sample alone. The mean loss is over its limit wherever `a` is under 20.
fn breaches(sandbox: &Sandbox, seeds: u32) -> (Vec<bool>, Vec<bool>) {
    let outcome = |seed: u32| {
        sandbox.run(&format!("optimize s.toml --out {seed} --seed {seed} --no-report --threads 1"));
        let best = sandbox.best(&seed.to_string());
        let rows = sandbox.rows(&format!("{seed}/observations.csv"));
        let is_infeasible = best["x"]["a"].as_f64() < Some(20.0);
        let seems_met = best["constraints"][0]["slack"].as_f64() > Some(0.0);
        let is_seen = rows.iter().any(|row| number(row, "loss") > 5000.0);
        is_seen.then(|| (is_infeasible && verdict(&best) == "met", is_infeasible && seems_met))
    };
    (0..seeds).into_par_iter().filter_map(outcome).unzip()
}

const LOSS_LIMIT: &str = "outputs = ['cost', 'loss']\nconstraints = ['loss <= 100']";

#[test]
fn a_rare_loss_that_a_formula_has_is_allowed_for() {
    let losses = "let = ['loss = 10000 * bernoulli(0.2 / a) + normal(0, 10)', 'cost = a']";
    let sandbox =
        Sandbox::new(&formula(100, "min = 1, max = 30", &format!("{losses}\n{LOSS_LIMIT}")));
    let (ours, naive) = breaches(&sandbox, 80);
    assert!(is_at_most_5_percent(&ours) && !is_at_most_5_percent(&naive));
}

#[cfg(unix)]
#[test]
fn so_is_one_that_any_call_of_a_simulator_has_shown() {
    let sandbox = Sandbox::new(&format!(
        "budget = 100\n[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{{a}}', '{{seed}}']\n\
         variables = [{{ name = 'a', min = 1, max = 30 }}]\n{LOSS_LIMIT}\n"
    ));
    sandbox.write(
        "sim.sh",
        "echo cost=$1 loss=$((10000 * ($2 % 1000 * ${1%.*} < 200) + $2 / 1000 % 21 - 10))",
    );
    let (ours, naive) = breaches(&sandbox, 80);
    assert!(is_at_most_5_percent(&ours) && !is_at_most_5_percent(&naive));
}

#[cfg(unix)]
#[test]
fn a_cliff_or_loud_noise_elsewhere_is_no_rare_outcome() {
    for far in ["1000000", "(30 - $1) * (30 - $1) * ($2 % 100)"] {
        let sandbox = Sandbox::new(
            "budget = 150\n[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{a}', '{b}', '{seed}']\nvariables = [\
             { name = 'a', type = 'integer', min = 0, max = 300 }, { name = 'b', type = 'integer', min = 0, max = 300 }]",
        );
        let near = "($1 - 60) * ($1 - 60) / 50 + ($3 - 100) * ($3 - 100) / 50 + $2 % 11";
        sandbox.write("sim.sh", format!("set $1 $3 $2; echo $(({near} + ($1 < 30) * {far}))"));
        let is_wide = |seed: u32| {
            sandbox.run(&format!(
                "optimize s.toml --out {seed} --seed {seed} --no-report --threads 1"
            ));
            let best = sandbox.best(&seed.to_string());
            // The noise there has a standard deviation of 3.2.
            best["high"].as_f64().unwrap() - best["low"].as_f64().unwrap() > 5.0
        };
        assert!(
            is_at_most_5_percent(&(0..20).into_par_iter().map(is_wide).collect::<Vec<_>>()),
            "{far}"
        );
    }
}

#[test]
fn a_small_sample_is_unsure_and_every_sample_says_what_it_could_miss() {
    let rest = "let = ['cost = a', 'wait = normal(0, 1)']\noutputs = ['cost', 'wait']\nconstraints = ['wait <= 100']";
    let sandbox = Sandbox::new(&formula(30, "min = 1, max = 30", rest));
    let (stdout, _) = sandbox.expect(0, "optimize s.toml --out o");
    assert!(verdict(&sandbox.best("o")) == "unsure" && sandbox.best("o")["confirmed"] == false);
    let warning = stdout.lines().find_map(|line| line.strip_prefix("warning: ")).unwrap();
    let warnings = sandbox.json("o/summary.json")["warnings"].take();
    assert_eq!(warnings.as_array().unwrap().iter().filter(|text| *text == warning).count(), 1);
    assert!(sandbox.read("o/report.html").contains("6 observations is too small to confirm"));
    let stdout = sandbox.run("optimize s.toml --out p --budget 300");
    assert!(verdict(&sandbox.best("p")) == "met" && sandbox.best("p")["confirmed"] == true);
    let limit = "60 observations could have missed a rare event that happens in up to 4.9% of runs";
    let evaluation = sandbox.run("eval s.toml --x 3 --samples 60");
    assert!(
        [stdout, evaluation, sandbox.read("p/report.html")].iter().all(|text| text.contains(limit))
    );
}

#[test]
fn a_better_baseline_or_start_is_the_answer() {
    // A search that is too hot leaves a narrow valley, and ends in a worse place.
    let hot = "[algorithm]\nkind = 'annealing'\ntemperature = 10\nrecommend = 'current'";
    let mean = "1 - 0.6 * exp(-3 * sum((a - 2)^2)) - 0.5 * exp(-sum((a + 2)^2) / 20)";
    for truth in [String::new(), format!("truth = '{mean}'")] {
        for (origin, given) in [
            ("baseline", format!("baseline = {{ a = 2 }}\n{hot}")),
            ("start", format!("{hot}\nstart = {{ a = 2 }}")),
        ] {
            let rest = format!("objective = '{mean} + normal(0, 0.03)'\n{truth}\n{given}");
            let sandbox = Sandbox::new(&formula(150, "min = -5, max = 5, size = 5", &rest));
            let jobs = if origin == "start" {
                &["optimize"][..]
            } else {
                &["optimize", "run --replications 1"]
            };
            for job in jobs {
                let is_rescued = |seed: u32| {
                    sandbox.run(&format!(
                        "{job} s.toml --out {seed} --overwrite --seed {seed} --no-report"
                    ));
                    let best = sandbox.best(&seed.to_string());
                    // The narrow valley is 0.39 deep at the start, and the wide one 0.5.
                    assert!(best["value"].as_f64() < Some(0.45), "{job}: {best}");
                    best["origin"] == origin && best["challenger"]["value"].as_f64() > Some(0.45)
                };
                assert!(
                    (0..6).into_par_iter().filter(|&seed| is_rescued(seed)).count() > 0,
                    "{job}"
                );
            }
        }
    }
}

#[test]
fn a_guarantee_is_withdrawn_under_rare_losses_and_its_cure_works() {
    let sandbox = Sandbox::new(
        "[problem]\nkind = 'formula'\nvariables = [{ name = 'd', type = 'integer', min = 1, max = 10 }]\n\
         objective = 'if(d == 7, 1, 200 * bernoulli(0.02)) + normal(0, 1)'\n[algorithm]\nkind = 'select'\nindifference = 1\ncrn = false",
    );
    (0..10).into_par_iter().for_each(|seed| {
        let line = format!("optimize s.toml --out {seed} --seed {seed} --overwrite --no-report");
        let stdout = sandbox.run(&line);
        assert!(
            sandbox.best(&seed.to_string())["guaranteed"] == false
                && !stdout.contains("Guaranteed")
        );
        let batch = stdout.split("set `batch` to ").nth(1).unwrap().split(' ').next().unwrap();
        sandbox.run(&format!("{line} --set algorithm.batch={batch}"));
        let best = sandbox.best(&seed.to_string());
        assert!(best["guaranteed"] == true && best["x"]["d"] == 7);
    });
    assert!(sandbox.run("run s.toml --out r --replications 1").contains("guarantee is withdrawn"));
    assert_eq!(sandbox.best("r")["guaranteed"], false);
}

#[test]
fn a_guarantee_on_skewed_outcomes_comes_with_a_warning_until_they_are_batched() {
    let spec = |noise: &str| {
        format!(
            "evaluation_samples = 5000\n[problem]\nkind = 'formula'\nvariables = [{{ name = 'd', type = 'integer', min = 1, max = 3 }}]\n\
         objective = 'd * {noise}'\n[algorithm]\nkind = 'select'\nindifference = 1"
        )
    };
    let line = "optimize s.toml --out o --overwrite";
    let sandbox = Sandbox::new(&spec("exponential(1)"));
    let warning = sandbox.expect(0, line).1;
    let batch = warning.split("set `batch` to ").nth(1).unwrap().split(' ').next().unwrap();
    // The exponential's squared skewness is 4.
    assert!((3..=7).contains(&batch.parse().unwrap()));
    assert!(!sandbox.expect(0, &format!("{line} --set algorithm.batch=8")).1.contains("skewed"));
    sandbox.write("s.toml", spec("normal(1, 1)"));
    assert!(!sandbox.expect(0, line).1.contains("skewed"));
}

#[test]
fn a_chance_that_never_failed_still_has_an_interval() {
    let model = "objective = 'a'\nlet = ['wait = 50 * bernoulli(1e-9)']\noutputs = ['wait']\nconstraints = ['prob(wait <= 9) >= 0.5']";
    let sandbox = Sandbox::new(&formula(300, "min = 0, max = 1", model));
    let (stdout, stderr) = sandbox.expect(0, "optimize s.toml --out o");
    assert!(verdict(&sandbox.best("o")) == "met" && !(stdout + &stderr).contains("no width"));
}

#[test]
fn a_ratio_of_outputs_is_called_a_mean_of_ratios() {
    let with = |constraint: &str| {
        let rest = format!(
            "let = ['cost = a', 'demand = 1 + exponential(5)', 'sold = min(a, demand)']\n\
             outputs = ['cost', 'sold', 'demand']\nconstraints = ['{constraint}']"
        );
        Sandbox::new(&formula(100, "min = 1, max = 30", &rest))
    };
    let sandbox = with("sold / demand >= 0.95");
    sandbox.says(0, "check s.toml", &["mean of ratios"]);
    assert!(sandbox.run("optimize s.toml --out o").contains("as a mean of ratios"));
    assert!(
        ["summary.json", "report.html"]
            .iter()
            .all(|name| sandbox.read(&format!("o/{name}")).contains("mean of ratios"))
    );
    for constraint in
        ["sold >= 0.95 * demand", "sold / a >= 0.2", "prob(sold / demand < 0.9) <= 0.5"]
    {
        assert!(!with(constraint).expect(0, "check s.toml").1.contains("ratios"), "{constraint}");
    }
}

#[cfg(unix)]
#[test]
fn an_answer_whose_calls_mostly_fail_is_not_confirmed() {
    let sandbox = Sandbox::new(
        "budget = 200\n[problem]\nkind = 'command'\non_failure = 7\noutputs = ['cost', 'wait']\nconstraints = ['wait <= 99']\n\
         command = ['sh', '-c', '[ $(($1 % 3)) = 0 ] && echo cost=$0 wait=$(($1 % 5))', '{a}', '{seed}']\n\
         variables = [{ name = 'a', type = 'integer', min = 1, max = 3 }]",
    );
    assert!(
        sandbox
            .run("optimize s.toml --out o")
            .contains("NOT CONFIRMED: the best solution failed in")
    );
    assert!(sandbox.best("o")["confirmed"] == false && verdict(&sandbox.best("o")) == "unsure");
    let line = "optimize s.toml --out p --set problem.baseline=3";
    assert!(sandbox.run(line).contains("The baseline failed in"));
}
