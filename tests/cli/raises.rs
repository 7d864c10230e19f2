//! Raising the budget: verdicts keep their error rate, and a confirmed answer stands.

use nix::sys::signal::Signal;
use rayon::prelude::*;

use crate::claims::{is_at_most_5_percent, verdict};
use crate::resume::{end, start};
use crate::store::{all_tables, take_calls};
use crate::support::{Sandbox, wait_until};

fn staffing(most: u32, wait: &str) -> Sandbox {
    Sandbox::new(&format!(
        "[problem]\nkind = 'formula'\nvariables = [{{ name = 'a', type = 'integer', min = 1, max = {most} }}]\n\
         let = ['wait = {wait} + normal(0, 2)', 'cost = 20 * a']\noutputs = ['cost', 'wait']\nconstraints = ['wait <= 8']"
    ))
}

fn resume(sandbox: &Sandbox, seed: u32, budget: u32) -> serde_json::Value {
    sandbox.run(&format!("optimize s.toml --out {seed} --seed {seed} --resume --no-report --threads 1 --budget {budget}"));
    sandbox.best(&seed.to_string())
}

#[test]
fn ten_looks_share_one_chance_of_a_false_met() {
    let sandbox = staffing(5, "13.001 - a");
    let outcome = |seed: u32| {
        let looks: Vec<_> = (1..=10).map(|look| resume(&sandbox, seed, 100 * look)).collect();
        let listed = looks[9]["earlier"].as_array().unwrap();
        assert!(
            listed.len() == 9
                && listed.iter().zip(&looks).all(|(listed, look)| verdict(listed) == verdict(look))
        );
        // What each look's own twenty observations would say at 95%.
        let rows = sandbox.rows(&format!("{seed}/observations.csv"));
        let slacks: Vec<f64> = rows
            .iter()
            .filter(|row| row["purpose"] == "judging")
            .map(|row| 8.0 - crate::support::number(row, "wait"))
            .collect();
        let is_clear = |look: &[f64]| look.iter().sum::<f64>() / 20.0 > 1.96 * 2.0 / 20_f64.sqrt();
        (looks.iter().any(|look| verdict(look) == "met"), slacks.chunks(20).any(is_clear))
    };
    let (ours, naive): (Vec<bool>, Vec<bool>) = (0..120).into_par_iter().map(outcome).unzip();
    assert!(is_at_most_5_percent(&ours) && !is_at_most_5_percent(&naive));
}

#[test]
fn a_small_raise_keeps_the_answer_and_a_large_one_can_improve_it() {
    let sandbox = staffing(30, "100 / a");
    let outcome = |seed: u32| {
        let answers = [1000, 1100, 30_000].map(|budget| resume(&sandbox, seed, budget));
        for pair in answers.windows(2).filter(|pair| verdict(&pair[0]) == "met") {
            assert!(
                verdict(&pair[1]) == "met"
                    && pair[1]["value"].as_f64() <= pair[0]["value"].as_f64()
            );
        }
        answers[0]["x"]["a"] == 14 && answers[2]["x"]["a"] == 13
    };
    assert!((0..20).into_par_iter().filter(|&seed| outcome(seed)).count() > 0);
}

#[test]
fn an_interrupted_raise_keeps_the_answer_and_can_be_taken_back() {
    let sandbox = Sandbox::new(
        "budget = 60\nparallel = 1\n[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{a}', '{seed}']\n\
         variables = [{ name = 'a', type = 'integer', min = 0, max = 1000 }]",
    );
    sandbox.write(
        "sim.sh",
        "echo $1 $2 >> calls; [ -e slow ] && [ $(wc -l < calls) -ge 35 ] && touch waiting && sleep 600
        echo $((($1 - 300) * ($1 - 300) + $2 % (2000 + $1)))",
    );
    let line = "optimize s.toml --resume --out";
    sandbox.run(&format!("{line} unbroken"));
    sandbox.run(&format!("{line} unbroken --budget 120"));
    sandbox.run(&format!("{line} o"));
    let (answer, tables) = (sandbox.best("o"), all_tables(&sandbox, "o"));
    let interrupt = |flags: &str, signal: Signal| {
        take_calls(&sandbox);
        sandbox.write("slow", "");
        let child = start(&sandbox, &format!("{line} {flags}"));
        wait_until(|| sandbox.path("waiting").exists());
        end(child, signal);
        ["slow", "waiting"]
            .iter()
            .for_each(|name| std::fs::remove_file(sandbox.path(name)).unwrap());
        take_calls(&sandbox);
    };
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        interrupt("o --budget 100000", signal);
        sandbox.says(0, "report o", &["from before its limit was raised"]);
        assert!(
            ["x", "value", "low", "confirmed"]
                .iter()
                .all(|&key| sandbox.best("o")[key] == answer[key])
        );
        assert!(
            sandbox.json("o/summary.json")["status"] == "partial"
                && sandbox.rows("o/final.csv").len() == 1
        );
        sandbox.says(2, &format!("{line} o --budget 50"), &["only be raised"]);
        assert!(sandbox.run(&format!("{line} o --budget 60")).contains("taken back"));
        assert!(take_calls(&sandbox).is_empty() && all_tables(&sandbox, "o") == tables);
    }
    interrupt("o --budget 100000", Signal::SIGINT);
    sandbox.run(&format!("{line} o --budget 120"));
    assert_eq!(all_tables(&sandbox, "o"), all_tables(&sandbox, "unbroken"));
    // A search that was raised before it had an answer goes back to its first budget too.
    interrupt("early --budget 60", Signal::SIGINT);
    interrupt("early --budget 100000", Signal::SIGINT);
    sandbox.run(&format!("{line} early --budget 60"));
    assert_eq!(all_tables(&sandbox, "early"), tables);
}
