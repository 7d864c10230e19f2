//! Simulators that are programs of their own, written here for `sh`.

use crate::support::Sandbox;

const SPEC: &str = "replications = 2\niterations = 6\nevaluation_samples = 4\n[problem]\nkind = 'command'\n\
                    variables = [{ name = 'n', type = 'integer', min = 0, max = 9 }]\ncommand = ['sh', 'my sim.sh', '{n}', '{seed}']\n\
                    [algorithm]\nkind = 'random-search'\nsamples = 2";
pub const JSONL: &str =
    "--set problem.protocol=jsonl --set \"problem.command=['sh', 'my sim.sh']\"";

/// Serves `value N SEED`, in which point 3 is infeasible, under both protocols and with chatter.
pub const SOUND: &str = r#"
value() { echo $(( ($1 - 4) * ($1 - 4) + $2 % 7 )); }
echo "starting up"
if [ $# = 2 ]; then
    echo "$1 $2" >> calls
    if [ "$1" = 3 ]; then echo infeasible; else printf ' %s\r\n\r\n' "$(value "$1" "$2")"; fi
    exit
fi
while read -r line; do
    n=${line#*'"n":'}; n=${n%%'}'*}; seeds=${line#*'['}; values=
    for seed in $(echo "${seeds%%']'*}" | tr , ' '); do values="$values,$(value "$n" "$seed")"; done
    echo "working on $n"
    if [ "$n" = 3 ]; then echo '{"infeasible": true}'; else printf '{"values": [%s]}\r\n' "${values#,}"; fi
done
"#;

pub fn with(script: &str) -> Sandbox {
    let sandbox = Sandbox::new(SPEC);
    sandbox.write("my sim.sh", script);
    sandbox
}

#[test]
fn both_protocols_give_the_same_bytes_at_any_thread_count() {
    let sandbox = with(SOUND);
    for (out, more) in [("a", "--threads 1"), ("b", "--threads 5"), ("c", JSONL)] {
        assert_eq!(sandbox.expect(0, &format!("run s.toml --trace --out {out} {more}")).1, "");
        assert_eq!(sandbox.tables(out), sandbox.tables("a"));
    }
    assert!(
        sandbox
            .rows("a/trace.csv")
            .iter()
            .all(|row| row["current"] != "3" && row["recommended"] != "3")
    );
}

#[test]
fn seeds_repeat_only_where_meant_and_a_solution_is_judged_once() {
    for (crn, searched) in [(true, 12), (false, 24)] {
        let sandbox = with("echo $2 >> seeds; echo $(( $1 * 100 + $2 % 7 ))");
        sandbox.run(&format!(
            "run s.toml --out o --replications 1 --set algorithm.start=0 --set algorithm.crn={crn}"
        ));
        let log = sandbox.read("seeds");
        let distinct: std::collections::HashSet<&str> = log.lines().collect();
        // The start stays best: 4 calls judge it, and the close takes 4 and one repeat.
        assert_eq!((log.lines().count(), distinct.len()), (24 + 4 + 5, searched + 4 + 4));
    }
}

#[test]
fn every_failure_gives_the_point_the_seed_stderr_and_a_line_that_repeats_it() {
    let reply = |text: &str| format!("read -r line; echo '{text}'; cat > /dev/null");
    for (script, more, cause) in [
        ("exit 3".into(), "", "exit status: 3"),
        ("echo 1; kill -9 $$".into(), "", "signal: 9"),
        ("echo nan".into(), "", "`nan`"),
        ("echo -inf".into(), "", "`-inf`"),
        ("echo 3 kg".into(), "", "`3 kg`"),
        ("true".into(), "", "printed nothing"),
        (
            "yes flood | head -c 5000000 >&2; echo last words >&2; exit 1".into(),
            "",
            "exit status: 1",
        ),
        ("exit 0".into(), JSONL, "before it answered"),
        (reply("{\"values\": [NaN]}"), JSONL, "NaN"),
        (reply("{\"values\": []}"), JSONL, "0 values for 1 seed"),
        (reply("{\"error\": \"no licence\"}"), JSONL, "no licence"),
    ] {
        let sandbox = with(&format!("echo last words >&2; {script}"));
        let stderr = sandbox.says(
            1,
            &format!("run s.toml {more}"),
            &[cause, "point: n = ", "seed: ", "last words"],
        );
        let line =
            stderr.lines().find_map(|line| line.trim().strip_prefix("to reproduce: ")).unwrap();
        let repeated = std::process::Command::new("sh").args(["-c", line]).output().unwrap();
        assert!(
            stderr.len() < 4000 && String::from_utf8_lossy(&repeated.stderr).contains("last words"),
            "{line}"
        );
    }
    with("").says(
        1,
        "run s.toml --set \"problem.command=['./absent', '{n}']\"",
        &["could not be started"],
    );
    with("echo infeasible").says(1, "run s.toml --replications 1", &["no feasible point"]);
}

#[test]
fn retries_reuse_the_seed_and_a_failure_keeps_what_finished() {
    let sandbox = with(SOUND);
    sandbox.run("run s.toml --out whole");
    sandbox.write("my sim.sh", format!("[ -e seen-$2 ] || {{ touch seen-$2; exit 1; }}\n{SOUND}"));
    sandbox.run("run s.toml --out retried --set problem.retries=1");
    assert_eq!(sandbox.tables("retried"), sandbox.tables("whole"));

    sandbox.write(
        "my sim.sh",
        format!("[ -e broken ] && [ $(wc -c < o/journal/all.bin) -gt 100 ] && exit 1\n{SOUND}"),
    );
    sandbox.write("broken", "");
    sandbox.says(
        1,
        "run s.toml --out o --threads 1",
        &["1 of 2 replications finished", "--resume"],
    );
    std::fs::remove_file(sandbox.path("broken")).unwrap();
    sandbox.run("run s.toml --out o --resume");
    assert_eq!(sandbox.tables("o"), sandbox.tables("whole"));
}

#[test]
fn values_arrive_literally_and_exactly() {
    let sandbox = Sandbox::new(
        "[problem]\nkind = 'command'\ncommand = ['sh', 'sim.sh', '{c}', '--n={n}', '{r}', '{p}', '{seed}']\nvariables = [\
         { name = 'c', type = 'choice', values = ['a \"b\" $(c) {n}'] }, { name = 'n', type = 'integer', min = 0, max = 99 },\
         { name = 'r', min = 0, max = 1 }, { name = 'p', type = 'permutation', size = 2 }]",
    );
    sandbox.write("sim.sh", "printf '%s|' \"$1\" \"$2\" \"$3\" \"$4\" > got; echo 1");
    sandbox.run(r#"eval s.toml --samples 1 --x '"a \"b\" $(c) {n}" 20 0.30000000000000004 2 1'"#);
    assert_eq!(sandbox.read("got"), "a \"b\" $(c) {n}|--n=20|0.30000000000000004|2 1|");
}

#[test]
fn a_simulator_that_ignores_its_seed_gets_a_warning() {
    for script in ["echo $$", "echo $1"] {
        with(script).says(0, "run s.toml", &["ignores its seed"]);
    }
}
