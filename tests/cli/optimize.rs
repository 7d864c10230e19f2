//! `sa-exp optimize`.

use std::collections::HashSet;

use nix::sys::signal::Signal;
use rayon::prelude::*;

use crate::resume::{Ended, end, heed_signals};
use crate::store::{all_tables, kill_often, repeats, take_calls};
use crate::support::{Row, Sandbox, agrees, number, wait_until};

const SPEC: &str = "budget = 200\n[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{a}', '{b}', '{seed}']\n\
    variables = [{ name = 'a', type = 'integer', min = 0, max = 1000 }, { name = 'b', type = 'integer', min = 0, max = 1000 }]\n";
/// Best at 300 and 350. The noise differs from point to point.
const BOWL: &str = "echo $1 $2 $3 >> calls
[ $(($1 + $2)) -gt 1600 ] && echo infeasible && exit
echo $(( ($1 - 300) * ($1 - 300) + ($2 - 350) * ($2 - 350) + $3 % (2000 + $1) ))";

fn with(prelude: &str) -> Sandbox {
    let sandbox = Sandbox::new(SPEC);
    sandbox.write("sim.sh", format!("{prelude}\n{BOWL}"));
    sandbox
}

/// From the optimum of `BOWL`. A random point is some 450 away.
fn distance(sandbox: &Sandbox, folder: &str) -> f64 {
    let [a, b] = ["a", "b"].map(|name| sandbox.best(folder)["x"][name].as_f64().unwrap());
    libm::hypot(a - 300.0, b - 350.0)
}

fn seeds(rows: &[Row], purpose: &str) -> HashSet<String> {
    rows.iter().filter(|row| row["purpose"] == purpose).map(|row| row["seed"].clone()).collect()
}

#[test]
fn the_budget_covers_every_call_and_fresh_ones_confirm_the_answer() {
    let sandbox = with("");
    for (budget, threads) in [(5, 1), (9, 16), (23, 4), (100, 16), (200, 3)] {
        sandbox.run(&format!(
            "optimize s.toml --out o --overwrite --budget {budget} --threads {threads}"
        ));
        let calls = take_calls(&sandbox);
        let rows = sandbox.rows("o/observations.csv");
        assert!(calls.len() <= budget && rows.len() <= budget && repeats(&calls) <= 1);
        assert!(seeds(&rows, "search").is_disjoint(&seeds(&rows, "judging")));
        let judged: Vec<f64> = rows
            .iter()
            .filter(|row| row["purpose"] == "judging")
            .map(|row| number(row, "value"))
            .collect();
        let best = sandbox.best("o");
        let mean = judged.iter().sum::<f64>() / judged.len() as f64;
        assert!(judged.len() == budget / 5 && best["samples"] == judged.len());
        assert!((best["value"].as_f64().unwrap() / mean - 1.0).abs() < 1e-12);
        assert_eq!(best["low"].is_null(), judged.len() == 1);
    }
    assert!(distance(&sandbox, "o") < 60.0);
    let papers =
        "--set algorithm.kind=random-search --set algorithm.samples=7 --set evaluation_samples=30";
    for threads in [1, 8] {
        sandbox.run(&format!("optimize s.toml --out o --overwrite --threads {threads} {papers} --set algorithm.start=[900,690]"));
        assert!(take_calls(&sandbox).len() <= 200 && sandbox.best("o")["samples"] == 30);
    }
}

#[test]
fn the_default_parallel_leaves_a_search_rounds_to_learn_from_and_says_so() {
    let sandbox = with("true");
    let parallel = |options: &str| {
        let said = sandbox.run(&format!(
            "optimize s.toml --out o --overwrite --no-report --threads 64 {options}"
        ));
        (
            sandbox.json("o/manifest.json")["spec"]["parallel"].as_u64(),
            said.contains("rounds to learn from"),
        )
    };
    assert_eq!(parallel("--budget 100"), (Some(13), true));
    assert_eq!(parallel("--budget 100 --set parallel=64"), (Some(64), false));
    assert_eq!(parallel("--budget 480 --set evaluation_samples=420"), (Some(10), true));
    assert_eq!(parallel("--budget 480"), (Some(64), false));
}

#[test]
fn results_depend_on_parallel_and_not_on_threads_or_on_which_call_returns_first() {
    let sandbox = with("[ -e jitter ] && sleep 0.0$(($$ % 3))");
    assert!(sandbox.run("optimize s.toml --out a --threads 6").contains("--set parallel=6"));
    sandbox.run("optimize s.toml --out b --threads 1 --set parallel=6");
    sandbox.run("optimize s.toml --out other --threads 5");
    sandbox.write("jitter", "");
    sandbox.run("optimize s.toml --out c --threads 9 --set parallel=6");
    assert!(["b", "c"].iter().all(|out| all_tables(&sandbox, out) == all_tables(&sandbox, "a")));
    assert!(all_tables(&sandbox, "other") != all_tables(&sandbox, "a"));
    sandbox.says(
        2,
        "optimize s.toml --out a --resume --set parallel=2",
        &["parallel: 6 before, 2 now"],
    );
}

#[test]
fn auto_has_parallel_calls_under_way_on_every_kind_of_space() {
    // No call returns until eight have begun.
    let gate =
        "touch began-$$; until [ $(ls began-* | wc -l) -ge 8 ]; do sleep 0.01; done; echo $3";
    for variable in
        ["min = 0, max = 1", "type = 'choice', values = [1, 2]", "type = 'permutation', size = 9"]
    {
        let sandbox = Sandbox::new(&format!(
            "budget = 60\n[problem]\nkind = 'command'\ntimeout = 30\ncommand = ['sh', 'sim.sh', '{{a}}', '', '{{seed}}']\nvariables = [{{ name = 'a', {variable} }}]"
        ));
        sandbox.write("sim.sh", gate);
        sandbox.run("optimize s.toml --threads 8");
    }
}

#[test]
fn killed_at_many_moments_it_repeats_only_the_calls_under_way() {
    let sandbox = with("[ $(($3 % 11)) = 0 ] && echo $1 $2 $3 >> calls && exit 1");
    let line = "optimize s.toml --threads 3 --resume --set problem.on_failure=skip --out";
    let mut cut_short = 0;
    for budget in [300, 500] {
        sandbox.run(&format!("{line} whole --budget {budget}"));
        let unbroken = take_calls(&sandbox).len();
        let kills = kill_often(&sandbox, &format!("{line} o --budget {budget}"));
        assert!(take_calls(&sandbox).len() <= unbroken + 3 * kills);
        assert!(all_tables(&sandbox, "o") == all_tables(&sandbox, "whole"));
        cut_short += kills;
    }
    assert!(cut_short > 5);
}

#[test]
fn raising_the_budget_buys_what_it_adds_and_confirms_anew() {
    let sandbox = with("");
    sandbox.write("s.toml", SPEC.replace("200", "5000"));
    assert!(
        sandbox
            .run("optimize s.toml --out o --threads 4 --budget 200")
            .contains("--resume --budget 400")
    );
    let first = take_calls(&sandbox);
    let rows = sandbox.rows("o/observations.csv");
    assert!(
        sandbox.run("optimize s.toml --out o --resume").contains("stored budget of 200 is kept")
    );
    assert!(take_calls(&sandbox).is_empty() && sandbox.rows("o/observations.csv") == rows);
    sandbox.run("optimize s.toml --out o --resume --budget 300 --threads 1");
    let more = take_calls(&sandbox);
    let all = sandbox.rows("o/observations.csv");
    let repeated = more.iter().filter(|call| first.contains(call)).count();
    assert!((80..=100).contains(&more.len()) && repeated == 3);
    let (old, new) = all.split_at(rows.len());
    let used = &seeds(old, "judging") | &seeds(&all, "search");
    assert!(
        old == rows
            && new.iter().filter(|row| row["purpose"] == "judging").count() == 20
            && seeds(new, "judging").is_disjoint(&used)
    );
    sandbox.says(2, "optimize s.toml --out o --resume --budget 250", &["only be raised"]);
    sandbox.says(2, "optimize s.toml --out o --resume --budget 302", &["too few"]);
    sandbox.says(2, "run s.toml --out o --resume", &["results of `sa-exp optimize`"]);
    assert!(sandbox.rows("o/observations.csv") == all);
    // One more observation can show nothing to be better, so it goes to the answer.
    let before = sandbox.best("o");
    sandbox.run("optimize s.toml --out o --resume --budget 305");
    let after = sandbox.best("o");
    assert!(
        after["x"] == before["x"] && after["samples"] == before["samples"].as_u64().unwrap() + 1
    );
}

#[test]
fn ctrl_c_gives_the_best_so_far_and_a_larger_budget_goes_on_from_there() {
    for limit in ["budget = 200", "time_limit = '1h'"] {
        let sandbox =
            with("[ ! -e go ] && [ $(wc -l < calls) -ge 60 ] && touch waiting && sleep 600");
        sandbox.write("s.toml", SPEC.replace("budget = 200", limit));
        take_calls(&sandbox);
        heed_signals();
        let mut command = sandbox.command("optimize s.toml --out o --threads 1");
        let child = command
            .stdout(std::fs::File::create(sandbox.path("stdout")).unwrap())
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        wait_until(|| sandbox.path("waiting").exists());
        let Ended { code, stderr } = end(child, Signal::SIGINT);
        assert!(code == Some(130) && stderr.contains("--out o --resume"), "{stderr}");
        assert!(sandbox.read("stdout").contains("Best so far, unconfirmed: about "));
        assert!(sandbox.best("o").is_null() && sandbox.rows("o/observations.csv").len() >= 60);
        sandbox.write("go", "");
        sandbox.run("optimize s.toml --out o --resume --budget 260");
        let calls = take_calls(&sandbox);
        assert!((230..=260).contains(&calls.len()) && repeats(&calls) == 1 + 3, "{}", calls.len());
    }
}

#[test]
fn a_time_limit_ends_the_search_and_the_cut_is_replayed() {
    let sandbox = with("sleep 0.02");
    sandbox.write("s.toml", SPEC.replace("budget = 200", "time_limit = '1s 500ms'"));
    sandbox.run("check s.toml");
    sandbox.run("optimize s.toml --out o --threads 4");
    let made = take_calls(&sandbox).len();
    let tables = all_tables(&sandbox, "o");
    assert_eq!(sandbox.rows("o/final.csv")[0]["stop_reason"], "time-limit");
    assert!(
        (2..=(made as u64 / 5).max(2)).contains(&sandbox.best("o")["samples"].as_u64().unwrap())
    );
    sandbox.write("s.toml", SPEC.replace("budget = 200", "time_limit = 9"));
    assert!(
        sandbox.run("optimize s.toml --out o --resume --threads 1").contains("time limit is kept")
    );
    sandbox.says(2, "optimize s.toml --out o --resume --budget 3", &["adds 0 observations"]);
    assert!(take_calls(&sandbox).is_empty() && all_tables(&sandbox, "o") == tables);
    sandbox.run(&format!(
        "optimize s.toml --out o --resume --set time_limit=1h --budget {}",
        made + 60
    ));
    assert!((30..=60).contains(&take_calls(&sandbox).len()));
    assert!(sandbox.read("o/observations.csv").starts_with(&tables.observations));
}

#[test]
fn reused_calls_are_free_steer_the_search_and_never_confirm() {
    let sandbox = with("");
    sandbox.run("optimize s.toml --out old --budget 600 --threads 2");
    let old_calls = take_calls(&sandbox);
    let old = sandbox.rows("old/observations.csv");
    let line = "optimize s.toml --budget 30 --threads 2 --set problem.variables.a.max=900";
    sandbox.run(&format!("{line} --out new --reuse old"));
    let calls = take_calls(&sandbox);
    let new = sandbox.rows("new/observations.csv");
    assert!(calls.len() <= 30 && calls.iter().filter(|call| old_calls.contains(call)).count() == 3);
    assert!(
        seeds(&new, "judging").is_disjoint(&(&seeds(&old, "judging") | &seeds(&old, "search")))
    );
    assert!(distance(&sandbox, "new") < 30.0 && sandbox.best("new")["samples"] == 30 / 5);
    let tables = all_tables(&sandbox, "new");
    sandbox.says(2, &format!("{line} --out old --overwrite --reuse old"), &["would remove"]);
    sandbox.says(
        2,
        &format!("{line} --reuse old --set \"problem.command=['true', '{{a}}', '{{b}}']\""),
        &["no calls to this simulator"],
    );
    sandbox.run(&format!("{line} --out cut --reuse old --set problem.constraints=a>=500"));
    assert!(sandbox.best("cut")["x"]["a"].as_u64() >= Some(500));
    take_calls(&sandbox);
    std::fs::remove_dir_all(sandbox.path("old")).unwrap();
    sandbox.run(&format!("{line} --out new --resume"));
    assert!(take_calls(&sandbox).is_empty() && all_tables(&sandbox, "new") == tables);
}

#[test]
fn it_ends_near_an_optimum_beside_a_region_that_crashes() {
    let sandbox = with("if [ $(($1 * $2)) -gt 120000 ] || [ $(($3 % 200)) = 0 ]; then exit 1; fi");
    for (seed, threads) in [(0, 1), (1, 2), (2, 4), (3, 16)] {
        let line = format!(
            "optimize s.toml --out o --overwrite --budget 300 --seed {seed} --threads {threads} --set problem.on_failure=skip"
        );
        assert!(sandbox.run(&line).contains("fresh calls there failed"));
        assert!(distance(&sandbox, "o") < 100.0, "{threads}: {}", distance(&sandbox, "o"));
    }
}

#[test]
fn only_failures_stop_it_soon_on_every_kind_of_space() {
    for variable in [
        "min = 0, max = 1",
        "type = 'integer', min = 0, max = 200",
        "type = 'permutation', size = 9",
    ] {
        let sandbox = Sandbox::new(&format!(
            "budget = 5000\n[problem]\nkind = 'command'\non_failure = 'skip'\ncommand = ['sh', '-c', 'echo >> calls; exit 1', '{{a}}', '{{seed}}']\nvariables = [{{ name = 'a', {variable} }}]"
        ));
        for threads in [1, 4] {
            sandbox.says(
                1,
                &format!("optimize s.toml --threads {threads}"),
                &["so far have failed"],
            );
            assert!((20..30).contains(&take_calls(&sandbox).len()));
        }
        sandbox.says(1, "optimize s.toml --budget 10", &["there is no answer"]);
    }
}

#[test]
fn a_larger_budget_helps_a_search_that_found_no_feasible_point() {
    for kind in ["auto", "random-search"] {
        let sandbox = with(
            "[ $(wc -l < calls) -lt 12 ] && echo $1 $2 >> calls; grep -qx \"$1 $2\" calls && echo infeasible && exit",
        );
        take_calls(&sandbox);
        let line =
            format!("optimize s.toml --out o --resume --threads 1 --set algorithm.kind={kind}");
        sandbox.says(1, &format!("{line} --budget 10"), &["there is no answer", "--budget"]);
        assert!(sandbox.run(&format!("{line} --budget 100")).contains("Best solution"));
    }
}

#[test]
fn a_deterministic_simulator_spends_all_on_the_search_and_a_launcher_starts_each_call() {
    let sandbox = with("");
    sandbox.write("launch it.sh", "echo \"$1\" >> launched; shift; exec \"$@\"");
    let stdout = sandbox.run("optimize s.toml --out o --threads 4 --set problem.deterministic=true --launcher \"sh 'launch it.sh' '$x y'\"");
    let calls = take_calls(&sandbox);
    let rows = sandbox.rows("o/observations.csv");
    assert!(stdout.contains("(exact)") && repeats(&calls) == 1 && rows.len() + 1 == calls.len());
    assert_eq!(sandbox.read("launched"), "$x y\n".repeat(calls.len()));
    let least = rows
        .iter()
        .filter(|row| row["status"] == "ok")
        .map(|row| number(row, "value"))
        .fold(f64::MAX, f64::min);
    assert!(sandbox.best("o")["value"] == least && seeds(&rows, "judging").is_empty());
}

#[test]
fn a_stale_noisy_or_failed_value_is_never_given_as_exact() {
    let sandbox = with("[ $1 -gt 500 ] && exit 1");
    let line = "optimize s.toml --budget 40 --set problem.on_failure=skip";
    let exact = format!("{line} --set problem.deterministic=true");
    sandbox.run(&format!("{line} --out noisy"));
    sandbox.says(2, &format!("{exact} --reuse noisy"), &["took the simulator for noisy"]);
    let stdout = sandbox.run(&format!("{exact} --out o --set problem.on_failure=-1"));
    assert!(stdout.contains("the simulator fails at this point"), "{stdout}");
    assert!(sandbox.best("o")["exact"] == false && sandbox.best("o")["failure_rate"] == 1.0);
    sandbox.run(&format!("{exact} --reuse o"));
    sandbox.write("sim.sh", BOWL);
    sandbox.says(2, &format!("{exact} --reuse o"), &["sim.sh changed"]);
    sandbox.says(0, &format!("{line} --reuse noisy"), &["predate the change"]);
}

const FORMULA: &str = "budget = 150\nparallel = 4\n[problem]\nkind = 'formula'\nvariables = [{ name = 'x', min = -1, max = 1 }]\n\
    objective = 'if(sin(999 * x) > 0, 1, -1) * normal(0, 1)'";

#[test]
fn the_interval_of_the_answer_covers_where_that_of_the_best_observation_would_not() {
    const SEEDS: u32 = 400;
    let run = |seed| {
        let sandbox = Sandbox::new(FORMULA);
        sandbox.run(&format!("optimize s.toml --out o --no-report --threads 1 --seed {seed}"));
        let [low, high] = ["low", "high"].map(|end| sandbox.best("o")[end].as_f64().unwrap());
        let luckiest = sandbox
            .rows("o/observations.csv")
            .iter()
            .map(|row| number(row, "value"))
            .fold(0.0, f64::min);
        [(low..=high).contains(&0.0), -luckiest <= (high - low) / 2.0]
    };
    let covered: Vec<[bool; 2]> = (0..SEEDS).into_par_iter().map(run).collect();
    let rate =
        |at: usize| covered.iter().filter(|covered| covered[at]).count() as f64 / f64::from(SEEDS);
    assert!(agrees(rate(0), SEEDS.into(), 0.95, f64::INFINITY), "{}", rate(0));
    assert!(!agrees(rate(1), SEEDS.into(), 0.95, f64::INFINITY));
}

#[test]
fn built_in_problems_are_optimized_and_listed_up_to_a_limit() {
    let sandbox = Sandbox::of("configs/smoke/several.toml");
    sandbox.says(2, "optimize s.toml", &["several problems", "--problem"]);
    for problem in ["kind = 'mm1'\nsetting = 'steady-state'", "kind = 'tsp'", "kind = 'peaks'"] {
        sandbox.write("s.toml", format!("replications = 7\n[problem]\n{problem}"));
        sandbox.says(2, "optimize s.toml", &["--budget"]);
        for (flags, listed) in [
            ("--overwrite --budget 2000", true),
            ("--resume --budget 3000", true),
            ("--resume --budget 100001", false),
        ] {
            assert!(sandbox.run(&format!("optimize s.toml --out o {flags}")).contains("(exact)"));
            let ends = sandbox.rows("o/final.csv");
            assert!(ends.len() == 1 && sandbox.path("o/observations.csv").exists() == listed);
            assert!(
                !listed
                    || sandbox.rows("o/observations.csv").len() as f64
                        == number(&ends[0], "observations")
            );
        }
    }
    sandbox.says(2, "optimize s.toml --budget 50 --launcher srun", &["external simulator"]);
    sandbox.says(2, "optimize s.toml --set time_limit=soon", &["\"90m\""]);
    sandbox.write("s.toml", FORMULA);
    sandbox.says(2, "optimize s.toml --set evaluation_samples=150", &["nothing for the search"]);
    assert!(!sandbox.path("results").exists());
}
