//! Users' own algorithms with a simulator: outputs, failures, `optimize`, threads and kills.

use serde_json::json;

use crate::algorithms::{heard, with};
use crate::store::{all_tables, kill_often, take_calls};
use crate::support::{Sandbox, number};

const SIMULATOR: &str = "[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{n}', '{seed}']\n\
    variables = [{ name = 'n', type = 'integer', min = 0, max = 9 }]\n";
const SKIP: &str = "on_failure = 'skip'";
/// Point 3 is infeasible, and point 5 fails.
const NOISY: &str = r#"echo "$1 $2" >> calls
case $1 in 3) echo infeasible ;; 5) exit 1 ;; *) echo $(( ($1 - 4) * ($1 - 4) + $2 % 7 )) ;; esac"#;

/// Every point that it asks for depends on its seed and on all the replies before.
const WANDERING: &str = r#"
state=$first
while :; do
    sum=$(say "$state" | cksum); sum=${sum%% *}
    say "{\"observe\": [{\"n\": $((sum % 5))}, {\"n\": $((6 + sum % 4))}], \"samples\": 2}"
    read -r reply || exit
    case $reply in *done*) exit ;; esac
    state=$sum$reply
    say "{\"recommend\": {\"n\": $((6 + sum % 4))}}"
done"#;

fn on_simulator(keys: &str, script: &str) -> Sandbox {
    let sandbox = with(&format!("{SIMULATOR}{keys}"), script);
    sandbox.write("sim.sh", NOISY);
    sandbox
}

#[test]
fn a_deterministic_algorithm_gives_the_same_bytes_on_any_threads_in_shards_and_after_kills() {
    let sandbox = on_simulator(SKIP, WANDERING);
    let run =
        "run s.toml --replications 4 --set budget=40 --set evaluation_samples=4 --set parallel=3";
    sandbox.run(&format!("{run} --out a --threads 1"));
    let calls = take_calls(&sandbox).len();
    assert!(kill_often(&sandbox, &format!("{run} --out killed --threads 3 --resume")) > 2);
    // Only the calls that were under way at a kill are made again.
    assert!(take_calls(&sandbox).len() <= calls + 20 * 3);
    sandbox.run(&format!("{run} --out b --threads 5"));
    for shard in ["0/2", "1/2"] {
        sandbox.run(&format!("{run} --out shards --shard {shard}"));
    }
    sandbox.run("merge shards");
    for other in ["b", "killed", "shards"] {
        assert_eq!(all_tables(&sandbox, other), all_tables(&sandbox, "a"), "{other}");
    }
    sandbox.run(&format!("{run} --out c --seed 1"));
    assert_ne!(sandbox.tables("c"), sandbox.tables("a"));
}

#[test]
fn a_resume_may_change_the_timeout_and_warns_of_an_edited_algorithm() {
    let sandbox = on_simulator(SKIP, WANDERING);
    let run = "run s.toml --out o --set evaluation_samples=2 --resume";
    sandbox.run(run);
    sandbox.write("my search.sh", sandbox.read("my search.sh") + "\n# edited");
    let more = format!("{run} --replications 2 --set algorithm.timeout=600");
    sandbox.says(0, &more, &["the algorithm's file my search.sh changed"]);
}

#[test]
fn replies_hold_outputs_and_slacks_with_nulls_in_the_places_of_failed_calls() {
    let keys =
        "outputs = ['cost', 'wait']\nconstraints = ['n < 9', 'wait <= 10']\non_failure = 'skip'";
    let script = r#"ask '{"observe": [{"n": 3}, {"n": 2}, {"n": 9}], "samples": 20}'
say '{"recommend": {"n": 2}}'"#;
    let sandbox = on_simulator(keys, script);
    let simulator = r#"[ "$1" = 3 ] && echo infeasible && exit
[ $(($2 % 3)) != 0 ] && echo $(($2 % 1000)) $(($2 % 7))"#;
    sandbox.write("sim.sh", simulator);
    sandbox.run("run s.toml --out o --set budget=40 --set evaluation_samples=9");
    let lines = heard(&sandbox);
    let rows = sandbox.rows("o/observations.csv");
    assert_eq!(lines[0]["constraints"], json!(["n < 9", "wait <= 10"]));
    assert_eq!(lines[0]["output_constraints"], json!(["wait <= 10"]));
    let searched = rows.iter().filter(|row| row["purpose"] == "search" && row["n"] == "2");
    let seeds: Vec<f64> = searched.map(|row| number(row, "seed")).collect();
    let column = |of: fn(f64) -> f64| -> Vec<Option<f64>> {
        seeds.iter().map(|&seed| (seed % 3.0 != 0.0).then(|| of(seed))).collect()
    };
    let cost = column(|seed| seed % 1000.0);
    let wait = column(|seed| seed % 7.0);
    assert!(cost.len() == 20 && cost.contains(&None));
    let expected = json!({
        "values": [null, cost, null],
        "remaining": 19,
        "outputs": [null, { "cost": cost, "wait": wait }, null],
        "slacks": [null, [column(|seed| 10.0 - seed % 7.0)], null],
    });
    assert_eq!(lines[1], expected);
    assert_eq!(sandbox.rows("o/final.csv")[0]["feasible"], "true");
}

#[test]
fn a_point_that_was_never_observed_is_judged_within_the_budget_or_refused() {
    let script = r#"while ask '{"observe": [{"n": 0}]}'; [ "$reply" != '{"done":true}' ]; do :; done
say "{\"recommend\": {\"n\": $(cat answer)}}""#;
    let sandbox = on_simulator(SKIP, script);
    let noisy = "optimize s.toml --out o --overwrite";
    let exact = "--set problem.deterministic=true";
    sandbox.write("answer", "7");
    for flags in ["", exact] {
        sandbox.run(&format!("{noisy} {flags}"));
        let rows = sandbox.rows("o/observations.csv");
        let judged = rows.iter().filter(|row| row["n"] == "7").map(|row| number(row, "value"));
        let judged: Vec<f64> = judged.collect();
        let end = &sandbox.rows("o/final.csv")[0];
        // One call checks `deterministic`.
        assert!(rows.len() <= 10 && end["observations"] == if flags == exact { "9" } else { "10" });
        assert_eq!(number(end, "value"), judged.iter().sum::<f64>() / judged.len() as f64);
    }
    for (answer, words) in [("3", ["point, n = 3,", "is infeasible"]), ("5", ["n = 5", "failed"])] {
        sandbox.write("answer", answer);
        for line in [noisy, &format!("{noisy} {exact}"), "run s.toml --overwrite"] {
            sandbox.says(1, line, &words);
        }
    }
}

#[test]
fn a_larger_budget_replays_for_free_and_goes_on_from_the_answer() {
    let sandbox = on_simulator(SKIP, WANDERING);
    sandbox.run("optimize s.toml --out o --budget 50 --threads 2");
    let answer = number(&sandbox.rows("o/final.csv")[0], "x");
    let before = take_calls(&sandbox);
    sandbox.run("optimize s.toml --out o --budget 100 --resume");
    let after = take_calls(&sandbox);
    let first = heard(&sandbox).remove(0);
    let repeated = after.iter().filter(|call| before.contains(call)).count();
    assert!(repeated == 3 && before.len() + after.len() <= 100);
    assert_eq!((first["start"]["n"].as_f64(), &first["budget"]), (Some(answer), &json!(37)));
    // This one asks for other points, as one that ignores its seed would.
    sandbox.write("my search.sh", sandbox.read("my search.sh").replace("state=$first", "state=0"));
    let listed = sandbox.read("o/observations.csv");
    sandbox.says(2, "optimize s.toml --out o --budget 150 --resume", &["other points", "--reuse"]);
    assert_eq!((take_calls(&sandbox).len(), sandbox.read("o/observations.csv")), (0, listed));
}

#[test]
fn under_a_time_limit_alone_there_is_no_budget_and_done_ends_the_search() {
    let sandbox = on_simulator(SKIP, WANDERING);
    sandbox.write("s.toml", sandbox.read("s.toml").replace("budget = 10", "time_limit = 1"));
    sandbox.run("optimize s.toml --out o --threads 2");
    assert!(heard(&sandbox)[0]["budget"].is_null());
    assert_eq!(sandbox.rows("o/final.csv")[0]["stop_reason"], "time-limit");
}

#[test]
fn with_parallel_the_points_of_one_request_are_observed_side_by_side() {
    let script = r#"ask '{"observe": [{"n": 0}, {"n": 1}, {"n": 2}], "recommend": {"n": 0}}'"#;
    let sandbox = on_simulator("timeout = 60", script);
    let meeting = "touch at$1; until [ -e at0 -a -e at1 -a -e at2 ]; do sleep 0.01; done; echo $2";
    sandbox.write("sim.sh", meeting);
    sandbox.run("optimize s.toml --threads 3");
    assert_eq!(heard(&sandbox)[1]["remaining"], 5);
}
