//! Simulators that are not what their stored calls or their spec say.

use crate::store::take_calls;
use crate::support::Sandbox;

/// Which design is best is in a file that sa-exp does not know of.
fn movable(rest: &str) -> Sandbox {
    let sandbox = Sandbox::new(&format!(
        "parallel = 1\n[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{{x}}', '{{seed}}']\n\
         variables = [{{ name = 'x', type = 'integer', min = 0, max = 10 }}]\n{rest}"
    ));
    sandbox.write("sim.sh", "echo $1 $2 >> calls; read best < data; echo $((20 * ($1 - best) * ($1 - best) + $2 % (9 + $1)))");
    sandbox.write("data", "2\n");
    sandbox
}

const SELECT: &str = "[algorithm]\nkind = 'select'\nindifference = 5";

#[test]
fn the_calls_of_a_changed_simulator_only_give_the_start() {
    for rest in ["", SELECT] {
        let sandbox = movable(rest);
        sandbox.run("optimize s.toml --out old --budget 400");
        let reuse = "optimize s.toml --reuse old --budget 400 --out";
        assert!(!sandbox.expect(0, &format!("{reuse} same")).1.contains("changed"));
        assert_eq!(sandbox.best("same")["samples"], sandbox.best("old")["samples"]);
        sandbox.write("data", "8\n");
        for (line, folder) in
            [(reuse, "new"), ("optimize s.toml --resume --budget 800 --out", "old")]
        {
            take_calls(&sandbox);
            sandbox.says(0, &format!("{line} {folder}"), &["simulator has changed"]);
            assert!(take_calls(&sandbox).len() <= 400);
            let summary = sandbox.read(&format!("{folder}/summary.json"));
            let best = sandbox.best(folder);
            assert!(best["x"]["x"] == 8 && best["high"].as_f64() < Some(15.0), "{best}");
            assert!(summary.contains("simulator has changed") && best["guaranteed"] != false);
            sandbox.run(&format!("optimize s.toml --resume --out {folder}"));
            assert!(
                take_calls(&sandbox).is_empty()
                    && sandbox.read(&format!("{folder}/summary.json")) == summary
            );
        }
    }
}

#[test]
fn a_confirmation_that_contradicts_the_selection_withdraws_its_guarantee() {
    let sandbox = movable(SELECT);
    // The best design gets worse than its neighbors just as the selection ends.
    let script = |calls: usize| {
        format!(
            "echo >> calls; echo $((8 * ($1 - 2) * ($1 - 2) + $2 % 11 + 16 * ($1 == 2) * ($(wc -l < calls) > {calls})))"
        )
    };
    sandbox.write("sim.sh", script(1_000_000));
    sandbox.run("optimize s.toml --out sound");
    assert_eq!(sandbox.best("sound")["guaranteed"], true);
    let rows = sandbox.rows("sound/observations.csv");
    sandbox.write("sim.sh", script(rows.iter().filter(|row| row["purpose"] == "search").count()));
    take_calls(&sandbox);
    sandbox.says(0, "optimize s.toml --out o", &["guarantee is withdrawn", "clearly worse"]);
    assert_eq!(sandbox.best("o")["guaranteed"], false);
}

#[test]
fn stale_exact_values_refuse_a_raise() {
    let sandbox = movable("deterministic = true");
    sandbox.run("optimize s.toml --out o --budget 6");
    sandbox.write("data", "8\n");
    let raise = "optimize s.toml --out o --resume --budget 30";
    for line in [&raise.replace("30", "7"), raise, raise] {
        sandbox.says(2, line, &["not exact now"]);
        assert!(sandbox.best("o").is_null());
    }
    sandbox.says(2, &raise.replace("30", "6"), &["cannot come back untested"]);
    sandbox.run("optimize s.toml --out p --reuse o --budget 30");
    assert_eq!(sandbox.best("p")["x"]["x"], 8);
    sandbox.write("data", "2\n");
    assert!(!sandbox.expect(0, raise).1.contains("changed"));
    assert_eq!(sandbox.best("o")["x"]["x"], 2);
}

#[test]
fn calls_that_were_set_aside_are_not_reused() {
    let sandbox = movable(SELECT);
    sandbox.run("optimize s.toml --out old --budget 100");
    sandbox.write("data", "8\n");
    sandbox.says(0, "optimize s.toml --out old --resume --budget 900", &["set aside"]);
    assert!(!sandbox.expect(0, "optimize s.toml --out new --reuse old").1.contains("changed"));
    let best = sandbox.best("new");
    assert!(best["x"]["x"] == 8 && best["guaranteed"] == true, "{best}");
    let reused = &sandbox.json("new/manifest.json")["optimization"]["reuse"]["calls"];
    let outdated =
        &sandbox.json("old/manifest.json")["optimization"]["legs"][1]["change"]["outdated"];
    let since = sandbox.rows("old/observations.csv").len() as u64 - outdated.as_u64().unwrap();
    assert_eq!(reused.as_u64(), Some(since));
}

#[test]
fn a_withdrawn_answer_comes_back_only_if_the_change_is_undone() {
    let sandbox = movable("");
    let script = sandbox.read("sim.sh");
    let budget = |budget: u32| format!("optimize s.toml --out o --resume --budget {budget}");
    sandbox.run(&budget(100));
    sandbox.write("data", "8\n");
    take_calls(&sandbox);
    sandbox.write("sim.sh", format!("{script}; test $(wc -l < calls) -lt 9"));
    sandbox.says(1, &budget(300), &["simulator has changed"]);
    sandbox.write("sim.sh", &script);
    sandbox.says(2, &budget(100), &["cannot come back untested"]);
    assert!(sandbox.best("o").is_null());
    sandbox.write("data", "2\n");
    assert!(!sandbox.expect(0, &budget(110)).1.contains("set aside"));
    let best = sandbox.best("o");
    assert!(best["x"]["x"] == 2 && best["earlier"][0]["x"]["x"] == 2, "{best}");
}

#[test]
fn a_noisy_simulator_that_is_called_deterministic_gets_no_exact_value() {
    let sandbox = movable("deterministic = true");
    sandbox.write("sim.sh", "echo >> calls; echo $(($1 + $(wc -l < calls)))");
    for job in [
        "optimize --budget 5",
        "optimize --budget 50",
        "run --set budget=50",
        "run --set budget=50 --shard 0/2",
    ] {
        let (stdout, stderr) = sandbox.expect(2, &format!("{job} s.toml --out o --overwrite"));
        assert!(
            stderr.contains("not deterministic") && !stdout.contains("(exact)"),
            "{job}: {stderr}"
        );
        assert!(sandbox.best("o").is_null());
    }
}
