//! What a program prints, and what it is given.

use serde_json::json;

use crate::spaces::best;
use crate::support::Sandbox;

/// A simulator `sim.sh`, which gets `n` and the seed.
pub fn shell(keys: &str, script: &str) -> Sandbox {
    let sandbox = Sandbox::new(&format!(
        "budget = 100\n[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{{n}}', '{{seed}}']\n\
         variables = [{{ name = 'n', type = 'integer', min = 0, max = 9 }}]\n{keys}"
    ));
    sandbox.write("sim.sh", script);
    sandbox
}

const SHOP: &str = "outputs = ['cost', 'wait']\nobjective = 'cost + n'\nconstraints = ['wait <= 45']\nbaseline = 9";
const LABELLED: &str =
    "echo \"cost = $(($1 * 10))\"; echo \"wait: $((90 - $1 * 10 + $2 % 3))\"; echo 'elapsed: 3'";

#[test]
fn every_way_to_give_outputs_gives_the_same_bytes() {
    let sandbox = shell(SHOP, LABELLED);
    sandbox.run("optimize s.toml --out labelled --threads 2");
    assert_eq!(best(&sandbox, "labelled")["x"], json!({ "n": 5 }));
    assert_eq!(best(&sandbox, "labelled")["baseline"]["gain"], 44.0);
    let values = "c=$(($1 * 10)); w=$((90 - $1 * 10 + $2 % 3))";
    let server = r#"while read -r line; do
        n=${line#*'"n":'}; n=${n%%'}'*}; seeds=${line#*'['}; rows=
        for s in $(echo "${seeds%%']'*}" | tr , ' '); do rows="$rows,{\"wait\": $((90 - n * 10 + s % 3)), \"cost\": $((n * 10))}"; done
        echo "{\"values\": [${rows#,}]}"
    done"#;
    for (script, more) in [
        (format!("{values}; echo $c $w"), ""),
        (format!(r#"{values}; echo "{{\"wait\": $w, \"cost\": $c}}""#), ""),
        (
            format!("{values}; echo \"  $c EUR after $w min\""),
            r#"--set "problem.outputs={ cost = '^  (\S+) EUR', wait = '(\S+) min' }""#,
        ),
        (format!("{values}; echo 7; echo $c $w > out.txt"), "--set problem.output_file=out.txt"),
        (server.into(), "--set problem.protocol=jsonl --set \"problem.command=['sh', 'sim.sh']\""),
    ] {
        sandbox.write("sim.sh", &script);
        sandbox.run(&format!("optimize s.toml --out other --overwrite --threads 2 {more}"));
        assert_eq!(
            sandbox.read("other/observations.csv"),
            sandbox.read("labelled/observations.csv"),
            "{script}"
        );
    }
}

#[test]
fn a_bad_output_is_a_failure_that_names_it_and_an_unclear_value_is_an_error() {
    let sandbox = shell(SHOP, &format!("{LABELLED}; [ $(($2 % 5)) != 0 ] || echo 'wait = nan'"));
    sandbox.says(1, "optimize s.toml", &["`nan` for the output `wait`", "on_failure"]);
    sandbox.run("optimize s.toml --out o --set problem.on_failure=999");
    assert!(sandbox.rows("o/failures.csv").iter().all(|row| row["reason"].contains("`wait`")));
    assert!(
        sandbox
            .rows("o/observations.csv")
            .iter()
            .all(|row| (row["status"] == "failed") == row["cost"].is_empty())
    );
    let ratio = "eval s.toml --x 0 --set \"problem.objective=wait / cost\"";
    shell(SHOP, LABELLED).says(1, ratio, &["gave cost = 0, wait = ", "the objective is inf"]);
    let relabelled = shell("", "[ $1 = 9 ] && echo 'residual = 0.02' || echo \"cost = $1\"");
    relabelled.says(1, "optimize s.toml", &["residual", "where another call gave"]);
    let unclear = shell("on_failure = 'skip'", "echo $1; echo 'elapsed: 3.2'");
    unclear.says(1, "optimize s.toml", &["not clear", "outputs = { value = '"]);
}

#[test]
fn a_deterministic_simulator_is_called_once_at_each_point_and_at_the_baseline() {
    let sandbox =
        shell(&format!("{SHOP}\ndeterministic = true"), &format!("echo $1 >> log; {LABELLED}"));
    for command in ["optimize", "run"] {
        sandbox.write("log", "");
        sandbox.run(&format!("{command} s.toml --out o --overwrite"));
        let best = best(&sandbox, "o");
        assert_eq!(
            [&best["value"], &best["baseline"]["gain_low"], &best["constraints"][0]["low"]],
            [55.0, 44.0, 4.0]
        );
        // One more call checks `deterministic`.
        assert_eq!(sandbox.read("log").lines().count(), 10 + 1);
    }
}

#[test]
fn reused_calls_are_judged_by_the_new_objective_and_constraints() {
    let sandbox =
        shell(&format!("{SHOP}\ndeterministic = true"), &format!("echo $1 >> log; {LABELLED}"));
    sandbox.run("optimize s.toml --out first");
    let edit = "--set \"problem.outputs=['wait', 'cost']\" --set problem.objective=wait --set \"problem.constraints=['cost <= 25']\"";
    sandbox.says(
        2,
        &format!("optimize s.toml --out first --resume {edit}"),
        &["different experiment"],
    );
    sandbox.run(&format!("optimize s.toml --out second --reuse first {edit}"));
    assert_eq!(
        [&best(&sandbox, "second")["x"]["n"], &best(&sandbox, "second")["outputs"]["cost"]["mean"]],
        [2.0, 20.0]
    );
    // Each search checks `deterministic`, and the second repeats three of the reused calls.
    assert_eq!(sandbox.read("log").lines().count(), 10 + 2 + 3);
    let more =
        "optimize s.toml --reuse first --set \"problem.outputs=['cost', 'wait', 'elapsed']\"";
    sandbox.says(2, more, &["do not hold the output `elapsed`"]);
}

#[test]
fn arguments_hold_vectors_and_negative_numbers_that_an_option_parser_accepts() {
    let sandbox = Sandbox::new(
        "[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{v}', '{v[2]}', '{a b}', '{c}', '{other}', '{seed}']\nvariables = [\
         { name = 'v', min = -1, max = 1, size = 2 }, { name = 'a b', value = 0.5 }, { name = 'c', type = 'choice', values = ['-1e-7', '007'] }]",
    );
    sandbox.write("sim.sh", "printf '%s|' \"$1\" \"$2\" \"$3\" \"$4\" \"$5\" > got; echo 1");
    sandbox.run("eval s.toml --samples 1 --x '1e-7 -1e-7 -1e-7'");
    assert_eq!(sandbox.read("got"), "1e-7 -0.0000001|-0.0000001|0.5|-1e-7|{other}|");
    let partly =
        "check s.toml --set budget=9 --set \"problem.command=['sh', '{v[1]}', '{a b}', '{c}']\"";
    sandbox.says(2, partly, &["never receives the variable `v[2]`"]);
}

#[test]
fn a_python_function_is_checked_without_python() {
    let sandbox = Sandbox::new(
        "budget = 50\n[problem]\nkind = 'python'\nfunction = 'm.py:f'\npython = './none'\nvariables = [{ name = 'x', min = 0, max = 1 }]",
    );
    sandbox.says(2, "check s.toml", &["there is no file m.py"]);
    sandbox.write("m.py", "");
    sandbox.run("check s.toml");
    sandbox.says(2, "check s.toml --set problem.function=m.py", &["\"model.py:simulate\""]);
    sandbox.says(
        1,
        "optimize s.toml --set problem.on_failure=skip",
        &["could not be started", "`./none` was chosen"],
    );
}
