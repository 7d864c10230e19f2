//! `kind = "select"` under `optimize`: its ranking, its words, and what stops it.

use crate::support::{Sandbox, number};

const SELECT: &str = "[algorithm]\nkind = 'select'\nindifference = 0.5\n";
const FORMULA: &str = "[problem]\nkind = 'formula'\nalternatives = 'd.csv'\nsense = 'max'\n\
                       objective = 'mean + sin(turn) * normal(0, 3) + cos(turn) * normal(0, 3)'\n";

fn sandbox(problem: &str) -> Sandbox {
    let sandbox = Sandbox::new(&format!("{problem}{SELECT}"));
    sandbox.write("d.csv", "name,mean,turn\nFar,-20,0\nNear,9,1\nBest,10,2\nNearer,9,4\n");
    sandbox
}

fn column(sandbox: &Sandbox, file: &str, name: &str) -> Vec<String> {
    sandbox.rows(file).iter().map(|row| row[name].clone()).collect()
}

#[test]
fn without_a_budget_it_ranks_the_designs_and_confirms_its_pick() {
    let sandbox = sandbox(FORMULA);
    assert!(sandbox.run("check s.toml").contains("takes at least 80 observations"));
    let stdout = sandbox.run("optimize s.toml --out o");
    assert!(
        stdout.contains("by at least 0.5, this procedure picks it at least 95% of the time"),
        "{stdout}"
    );
    assert!(sandbox.read("o/ranking.csv").starts_with(
        "problem,rank,name,x.mean,turn,observations,mean,low,high,status\nformula,1,Best,10,2,"
    ));
    assert_eq!(
        column(&sandbox, "o/ranking.csv", "status"),
        ["selected", "eliminated", "eliminated", "eliminated"]
    );
    let rows = sandbox.rows("o/ranking.csv");
    let summary = sandbox.json("o/summary.json");
    assert_eq!((&rows[3]["name"][..], number(&rows[3], "observations")), ("Far", 20.0));
    let searched: f64 = rows.iter().map(|row| number(row, "observations")).sum();
    let problem = &summary["problems"][0];
    assert_eq!(problem["best"]["guaranteed"], true);
    assert_eq!(problem["best"]["samples"], searched as u64 / 5);
    assert_eq!(problem["observations"], searched as u64 + searched as u64 / 5);
    let ranking = sandbox.read("o/ranking.csv");
    sandbox.run("optimize s.toml --out p --budget 100000000");
    assert_eq!(sandbox.read("p/ranking.csv"), ranking);
    assert_eq!(sandbox.json("p/summary.json")["problems"][0]["best"], problem["best"]);
    sandbox.run("run s.toml --out r --replications 3");
    assert_eq!(column(&sandbox, "r/final.csv", "stop_reason"), ["finished"; 3]);
}

#[test]
fn a_budget_leaves_contenders_and_a_larger_one_ends_as_if_unbroken() {
    let sandbox = sandbox(FORMULA);
    let (stdout, stderr) = sandbox.expect(0, "optimize s.toml --out o --budget 125");
    assert!(
        stdout.contains("not reached: the search stopped with 3 contenders left among 4 designs"),
        "{stdout}"
    );
    assert!(stderr.contains("guarantee is not reached") && !stdout.contains("Guaranteed"));
    assert_eq!(
        column(&sandbox, "o/ranking.csv", "status"),
        ["contender", "contender", "contender", "eliminated"]
    );
    assert_eq!(sandbox.json("o/summary.json")["problems"][0]["best"]["guaranteed"], false);
    sandbox.run("optimize s.toml --out o --resume --budget 50000");
    sandbox.run("optimize s.toml --out p");
    assert_eq!(sandbox.read("o/ranking.csv"), sandbox.read("p/ranking.csv"));
    sandbox.run("optimize s.toml --out q --budget 5");
    assert_eq!(column(&sandbox, "q/ranking.csv", "observations"), ["1"; 4]);
    let endless = "optimize s.toml --out t --set time_limit=0.2 --set 'problem.objective=sin(turn) * normal(0, 1)' --set algorithm.indifference=1e-9";
    assert!(sandbox.run(endless).contains("guarantee is not reached"));
}

#[test]
fn outcomes_that_are_not_roughly_normal_put_the_guarantee_in_doubt() {
    let sandbox = sandbox(FORMULA);
    let line = |noise: &str| format!("optimize s.toml --set 'problem.objective=mean - {noise}'");
    sandbox.says(0, &line("100 * bernoulli(1e-9)"), &["takes that for no noise", "`batch`"]);
    sandbox.says(0, &line("lognormal(0, 2)"), &["the guarantee is withdrawn", "`batch`"]);
    assert_eq!(sandbox.expect(0, &line("normal(0, 1)")).1, "");
}

#[test]
fn what_it_cannot_guarantee_is_refused() {
    let line =
        "[problem]\nkind = 'formula'\nobjective = 'x'\nvariables = [{ name = 'x', min = 0, max = 1";
    for (problem, words) in [
        (format!("{line} }}]\n"), "a real variable"),
        (format!("{line}, step = 0.0001 }}]\n"), "this space has 10,001"),
        (
            format!(
                "{line}, step = 1 }}]\nlet = ['y = normal(x, 1)']\noutputs = ['y']\nconstraints = ['y > 0']\n"
            ),
            "constraint on outputs",
        ),
    ] {
        sandbox(&problem).says(2, "optimize s.toml", &[words, "s.toml:"]);
    }
    sandbox(FORMULA).says(2, "check s.toml --set algorithm.confidence=95", &["as in 0.95"]);
}

#[cfg(unix)]
fn simulator(script: &str) -> Sandbox {
    sandbox(&format!(
        "parallel = 3\n[problem]\nkind = 'command'\nalternatives = 'd.csv'\non_failure = 'skip'\n\
         command = ['sh', '-c', '{script}', '{{name}}', '{{mean}}', '{{turn}}', '{{seed}}']\n"
    ))
}

#[cfg(unix)]
#[test]
fn failures_are_made_up_for_and_hopeless_designs_are_left_out() {
    let sandbox = simulator(
        "[ $0 = Far ] && exit 1; [ $0 = Near ] && echo infeasible && exit; [ $(($3 % 5)) = $2 ] && exit 1; echo $(($1 + $3 / $2 % 3))",
    );
    let stdout = sandbox.run("optimize s.toml --out o --threads 3");
    assert!(
        stdout.contains("one of the 2 designs") && stdout.contains("always failing: 2 designs"),
        "{stdout}"
    );
    assert_eq!(column(&sandbox, "o/ranking.csv", "name"), ["Nearer", "Best", "Far", "Near"]);
    let listed = sandbox.rows("o/observations.csv");
    let values = listed.iter().filter(|row| row["name"] == "Best" && row["status"] == "ok");
    let values: Vec<f64> = values.map(|row| number(row, "value")).collect();
    let mean = number(&sandbox.rows("o/ranking.csv")[1], "mean");
    assert!(
        values.len() >= 20
            && (values.iter().sum::<f64>() / values.len() as f64 - mean).abs() < 1e-12
    );
    sandbox.run("optimize s.toml --out p --threads 1");
    for name in ["ranking.csv", "observations.csv"] {
        assert_eq!(sandbox.read(&format!("o/{name}")), sandbox.read(&format!("p/{name}")));
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_lists_the_contenders_and_a_resume_finishes() {
    let sandbox = simulator(
        "echo >> calls; [ $(wc -l < calls) -ge 30 -a ! -e once ] && touch once && kill -INT $PPID; echo $(($1 + $3 % 3))",
    );
    let (stdout, _) = sandbox.expect(130, "optimize s.toml --out o --threads 1");
    assert!(stdout.contains("4 contenders left among 4 designs: Far; "), "{stdout}");
    assert_eq!(column(&sandbox, "o/ranking.csv", "status"), ["contender"; 4]);
    assert_eq!(sandbox.json("o/summary.json")["problems"][0]["guaranteed"], false);
    assert!(sandbox.run("optimize s.toml --out o --resume").contains("Guaranteed: "));
}
