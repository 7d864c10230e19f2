//! What the person who has to sign a report sees.

use crate::support::Sandbox;

const WARD: &str = r#"budget = 1500
    [problem]
    kind = "formula"
    label = "-ward"
    variables = [{ name = "staff", type = "integer", size = 2, min = 2, max = 30, labels = ["day", "<night>"], unit = "people" }]
    let = ["cost = sum(staff)", "wait = (3000 / staff[1]^2 + 900 / staff[2]^2) * lognormal(-0.02, 0.2)"]
    outputs = ["cost", { name = "wait", unit = "minutes" }]
    constraints = ["wait <= 20"]
    baseline = [25, 25]"#;

#[test]
fn the_report_has_labels_bars_and_the_output_that_binds() {
    let sandbox = Sandbox::new(WARD);
    sandbox.run("optimize s.toml --out out");
    let bars = sandbox.read("out/plots/solution-1-staff.svg");
    assert!(
        [">day<", ">&lt;night&gt;<", ">people<", ">Baseline<", ">25<"]
            .iter()
            .all(|text| bars.contains(text))
    );
    assert!(
        sandbox
            .read("out/plots/constraint-1-effect-1-staff-1.svg")
            .contains("Effect of staff[day] on wait")
    );
    assert!(!sandbox.path("out/plots/effect-1-staff-1.svg").exists());
    let staff = sandbox.best("out")["x"]["staff"].take();
    let [day, night] = [0, 1].map(|at| staff[at].as_f64().unwrap());
    let table = sandbox.read("out/tables/constraints.md");
    let cells: Vec<&str> =
        table.lines().find(|line| line.contains("day")).unwrap().split(" | ").collect();
    let band: Vec<f64> =
        cells[3].split([' ', '[', ']', ',']).filter_map(|word| word.parse().ok()).collect();
    let truth = 3000.0 / ((day - 1.0) * (day - 1.0)) + 900.0 / (night * night);
    assert!(
        cells[2] == (day - 1.0).to_string()
            && band[1] < truth
            && truth < band[2]
            && band[2] < 1.5 * band[1],
        "{table}"
    );
    let page = sandbox.read("out/report.html");
    assert!(page.contains("far from the limit, the furthest at"));
    assert!(
        !page.split("To reproduce").next().unwrap().contains('`')
            && page.contains("<code>sa-exp what-if</code>")
    );
    let offered = page.split("<pre>sa-exp ").nth(1).unwrap().split("</pre>").next().unwrap();
    assert!(offered.contains("--problem=-ward"));
    sandbox.run(offered);
}

#[test]
fn wrong_labels_are_refused() {
    for (from, to, words) in [
        (r#""day", "#, "", "2 different names"),
        ("<night>", "day", "2 different names"),
        ("size = 2, ", "", "add size = 2"),
        (r#"unit = "people""#, "unit = 3", "`unit`"),
    ] {
        Sandbox::new(&WARD.replace(from, to)).says(2, "check s.toml", &[words, "s.toml:5"]);
    }
}

#[test]
fn a_tour_is_drawn_as_a_map() {
    let sandbox = Sandbox::new(
        "budget = 300\n[problem]\nkind = \"tsp\"\ncosts = \"c.csv\"\nbaseline = [1, 3, 2, 4]",
    );
    sandbox.write("c.csv", "x,y\n0,0\n0,5\n5,5\n5,0\n");
    sandbox.run("optimize s.toml --out out");
    assert_ne!(
        sandbox.read("out/plots/tour-answer.svg").replace("answer", "baseline"),
        sandbox.read("out/plots/tour-baseline.svg")
    );
}

#[cfg(unix)]
#[test]
fn a_constant_has_no_interval_and_an_error_no_control_characters() {
    let sandbox = Sandbox::new(
        r#"budget = 100
        [problem]
        kind = "command"
        command = ["sh", "m.sh", "{n}", "{seed}"]
        variables = [{ name = "n", type = "integer", min = 1, max = 4 }]
        outputs = ["cost", "noise"]
        on_failure = "skip""#,
    );
    sandbox.write(
        "m.sh",
        "[ $1 = 4 ] && printf '\\033[1;31mbad\\007 luck\\033[0m\\n' >&2 && exit 1; echo 1$1 $2",
    );
    let (printed, warnings) = sandbox.expect(0, "optimize s.toml --out out");
    assert!(printed.contains("value: 11 (the same in each of 20 fresh observations)"), "{printed}");
    let stopped = sandbox.says(1, "eval s.toml --x 4 --set problem.on_failure=stop", &[]);
    for text in
        [warnings, stopped, sandbox.read("out/report.html"), sandbox.read("out/failures.csv")]
    {
        assert!(
            text.contains("bad luck")
                && !text.contains(['\u{1b}', '\u{7}'])
                && !text.contains("31m"),
            "{text}"
        );
    }
}

#[cfg(unix)]
#[test]
fn check_leads_with_optimize_and_looks_for_the_program() {
    let check = |command: &str, top: &str| {
        let sandbox = Sandbox::new(&format!(
            "budget = 100\n{top}\n[problem]\nkind = \"command\"\ncommand = [{command}, \"{{x}}\", \"{{seed}}\"]\nvariables = [{{ name = \"x\", min = 0, max = 1 }}]"
        ));
        sandbox.write("m.sh", "echo 1");
        sandbox.expect(0, "check s.toml")
    };
    let (printed, warnings) = check(r#""sh", "m.sh""#, "");
    assert!(
        printed.starts_with("s is valid for `optimize`")
            && printed.contains("20 confirm the answer")
            && warnings.is_empty(),
        "{printed}{warnings}"
    );
    assert!(check(r#""sh", "m.sh""#, "replications = 3").0.contains("3 replications of 100"));
    for (command, words) in [
        (r#""no-such-simulator""#, "not on the PATH"),
        (r#""./m.sh""#, "not executable"),
        (r#""./other""#, "does not exist"),
        (r#""sh", "other.sh""#, "`other.sh` does not exist"),
    ] {
        assert!(check(command, "").1.contains(words), "{command}");
    }
}
