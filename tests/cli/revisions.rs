//! Folders that another revision of `auto` wrote.

use crate::support::Sandbox;

const SPEC: &str = "budget = 40\nreplications = 2\n[problem]\nkind = 'command'\n\
    command = ['sh', '-c', 'echo $0 >> calls; echo $(($0 * $0 + $1 % 9))', '{n}', '{seed}']\n\
    variables = [{ name = 'n', type = 'integer', min = -500, max = 900 }]\n";

const RESUME: &str = "optimize s.toml --out o --no-report --threads 1 --resume";

/// Makes a folder look as if it predated this revision.
fn age(sandbox: &Sandbox, folder: &str) {
    let name = format!("{folder}/manifest.json");
    let mut manifest = sandbox.json(&name);
    assert!(manifest.as_object_mut().unwrap().remove("auto_revision").unwrap().is_u64());
    let stages = manifest.pointer_mut("/optimization/legs").and_then(|all| all.as_array_mut());
    stages.into_iter().flatten().for_each(|stage| stage["revision"] = 1.into());
    sandbox.write(&name, manifest.to_string());
}

fn mixes(sandbox: &Sandbox, folder: &str) -> usize {
    sandbox.read(&format!("{folder}/summary.json")).matches("mix two revisions").count()
}

#[test]
fn a_resume_keeps_finished_replications_and_says_when_it_adds_to_them() {
    let sandbox = Sandbox::new(SPEC);
    sandbox.run("run s.toml --out o --no-report");
    let finished = sandbox.rows("o/final.csv");
    age(&sandbox, "o");
    sandbox.run("run s.toml --out o --no-report --resume");
    assert!(
        mixes(&sandbox, "o") == 0 && sandbox.json("o/manifest.json")["auto_revision"].is_null()
    );
    for _ in 0..2 {
        let said = ["another one made 2 of its 5 replications"];
        sandbox.says(0, "run s.toml --out o --resume --replications 5", &said);
        assert!(mixes(&sandbox, "o") == 1 && sandbox.rows("o/final.csv")[..2] == finished);
    }
    assert!(sandbox.read("o/report.html").contains("mix two revisions"));
}

#[test]
fn a_merge_says_that_its_shards_differ() {
    let sandbox = Sandbox::new(SPEC);
    sandbox.run("run s.toml --out a --no-report --shard 0/2");
    sandbox.run("run s.toml --out b --no-report --shard 1/2");
    sandbox.run("merge a b --out same --no-report");
    age(&sandbox, "a");
    sandbox.run("merge a b --out apart --no-report");
    sandbox.run("merge a b --out a --no-report");
    assert_eq!(["same", "apart", "a"].map(|folder| mixes(&sandbox, folder)), [0, 1, 1]);
}

#[test]
fn an_older_search_stays_as_it_is_until_a_raise_goes_on_from_its_calls() {
    let formula = "budget = 40\n[problem]\nkind = 'formula'\nobjective = 'n^2 + normal(0, 9)'\n\
        variables = [{ name = 'n', type = 'integer', min = -500, max = 900 }]\n";
    for spec in [SPEC, formula] {
        let sandbox = Sandbox::new(spec);
        sandbox.run("optimize s.toml --out o --no-report");
        let (tables, observed) = (sandbox.tables("o"), sandbox.rows("o/observations.csv"));
        age(&sandbox, "o");
        let closing = sandbox.run("optimize s.toml --out o --no-report --resume");
        assert!(closing.contains("--budget 80") && sandbox.tables("o") == tables, "{closing}");
        sandbox.says(0, "optimize s.toml --out o --resume --budget 60", &["another revision"]);
        sandbox.run("optimize s.toml --out o --resume --budget 90");
        let all = sandbox.rows("o/observations.csv");
        assert!(
            all[..observed.len()] == observed && (80..=90).contains(&all.len()),
            "{}",
            all.len()
        );
        // No scenario that steered the search confirms its answer.
        let (search, confirmation) = all.split_at(all.len() - 6);
        assert!(confirmation.iter().all(|new| search.iter().all(|old| old["seed"] != new["seed"])));
        assert!(sandbox.best("o")["x"]["n"].as_i64().unwrap().abs() <= 5);
    }
}

#[test]
fn an_older_search_whose_confirmation_was_cut_short_finishes_that() {
    let stops = "echo $0 >> calls; [ -e stop ] && [ $(wc -l < calls) -gt 36 ] && exit 1;";
    let sandbox = Sandbox::new(&SPEC.replace("echo $0 >> calls;", stops));
    sandbox.run("optimize s.toml --out whole --no-report --threads 1");
    ["calls", "stop"].iter().for_each(|name| sandbox.write(name, ""));
    sandbox.expect(1, "optimize s.toml --out o --no-report --threads 1");
    std::fs::remove_file(sandbox.path("stop")).unwrap();
    age(&sandbox, "o");
    sandbox.run("optimize s.toml --out o --no-report --threads 1 --resume");
    assert_eq!(sandbox.read("o/observations.csv"), sandbox.read("whole/observations.csv"));
    assert_eq!(sandbox.best("o")["x"], sandbox.best("whole")["x"]);
}

#[test]
fn calls_that_an_older_revision_set_aside_stay_aside() {
    let edited = "[ -e stop ] && [ $(wc -l < calls) -gt 60 ] && exit 1; \
        [ -e edit ] && echo $((($0 - 400) * ($0 - 400) + 9000000 + $1 % 9)) && exit; echo $((";
    for is_finished in [true, false] {
        let sandbox = Sandbox::new(&SPEC.replace("echo $((", edited));
        sandbox.run(RESUME);
        sandbox.write("edit", "");
        sandbox.write(if is_finished { "go" } else { "stop" }, "");
        sandbox.says(i32::from(!is_finished), &format!("{RESUME} --budget 100"), &["set aside"]);
        let _ = std::fs::remove_file(sandbox.path("stop"));
        age(&sandbox, "o");
        let change =
            || sandbox.json("o/manifest.json")["optimization"]["legs"][1]["change"].clone();
        let found = change();
        for budget in [100, 160, 200] {
            sandbox.run(&format!("{RESUME} --budget {budget}"));
            assert!(found.is_object() && change() == found, "{}", change());
            assert!((sandbox.best("o")["x"]["n"].as_i64().unwrap() - 400).abs() <= 20);
        }
    }
}

/// A search of 40, with a raise to 140 that ends after about 100 calls. `age_first` says whether
/// this revision began the raise.
fn interrupted_raise(age_first: bool) -> Sandbox {
    let stops = "echo $0 >> calls; [ -e stop ] && [ $(wc -l < calls) -gt 100 ] && exit 1;";
    let sandbox = Sandbox::new(&SPEC.replace("echo $0 >> calls;", stops));
    sandbox.run(RESUME);
    age_first.then(|| age(&sandbox, "o"));
    sandbox.write("stop", "");
    sandbox.expect(1, &format!("{RESUME} --budget 140"));
    std::fs::remove_file(sandbox.path("stop")).unwrap();
    (!age_first).then(|| age(&sandbox, "o"));
    sandbox
}

#[test]
fn a_raise_over_an_older_search_can_be_taken_back_unless_that_revision_began_it() {
    for budget in [40, 60] {
        let line = format!("{RESUME} --budget {budget}");
        let sandbox = interrupted_raise(true);
        assert!(sandbox.run(&line).contains("is taken back"));
        let listed = sandbox.rows("o/observations.csv").len();
        assert!((budget - 10..=budget).contains(&listed), "{listed} of {budget}");
        let sandbox = interrupted_raise(false);
        sandbox.says(2, &line, &["cannot be taken back", "--budget 140"]);
        sandbox.run(&format!("{RESUME} --budget 140"));
    }
}

#[test]
fn an_older_search_without_stored_calls_goes_on_from_its_answer() {
    let sandbox = Sandbox::new(
        "budget = 150000\n[problem]\nkind = 'formula'\nobjective = 'x^2 + normal(0, 1)'\n\
         variables = [{ name = 'x', min = -5, max = 9 }]\n",
    );
    sandbox.run(RESUME);
    let answer = sandbox.best("o")["x"].clone();
    age(&sandbox, "o");
    sandbox.says(0, &format!("{RESUME} --budget 200000"), &["from its answer"]);
    assert!(sandbox.run(&format!("{RESUME} --budget 250000")).contains("250,000 observations"));
    assert_eq!(sandbox.best("o")["earlier"][0]["x"], answer);
}

#[test]
fn a_small_raise_of_an_older_race_builds_on_its_calls() {
    for seed in 1..=5 {
        let sandbox = Sandbox::new(&format!(
            "seed = {seed}\nbudget = 500\n[problem]\nkind = 'formula'\nobjective = '(n - 20)^2 + normal(0, 9)'\n\
             variables = [{{ name = 'n', type = 'integer', min = 0, max = 49 }}]\n"
        ));
        sandbox.run(RESUME);
        let before = sandbox.rows("o/observations.csv").len();
        age(&sandbox, "o");
        sandbox.run(&format!("{RESUME} --budget 560"));
        // A new race would look at every point again, and a fifth of them are this near.
        let added = &sandbox.rows("o/observations.csv")[before..];
        let near = added.iter().filter(|row| (15..25).contains(&row["n"].parse::<i32>().unwrap()));
        assert!(near.count() > 2 * added.len() / 3, "{seed}");
    }
}

#[test]
fn the_revision_is_nothing_to_other_algorithms() {
    let sandbox = Sandbox::new(&format!("{SPEC}[algorithm]\nkind = 'random-search'"));
    sandbox.run("optimize s.toml --out o --no-report");
    let mut manifest = sandbox.json("o/manifest.json");
    assert!(manifest["auto_revision"].is_null());
    manifest["optimization"]["legs"][0]["revision"] = 1.into();
    sandbox.write("o/manifest.json", manifest.to_string());
    sandbox.run("optimize s.toml --out o --no-report --resume --budget 80");
}

/// Rewrites a folder's stored requests from the tenth on, as if a search had asked for other seeds.
fn forge_requests(sandbox: &Sandbox, folder: &str) {
    const FILE_HEAD: usize = 12;
    const REQUEST: u8 = 1;
    let name = format!("{folder}/journal/calls-all.bin");
    let mut bytes = std::fs::read(sandbox.path(&name)).unwrap();
    let mut rest = &mut bytes[FILE_HEAD..];
    let mut requests = 0;
    while let Some(head) = rest.split_off_mut(..8) {
        let length = u32::from_le_bytes(head[..4].try_into().unwrap()) as usize;
        let (payload, checksum) = rest.split_off_mut(..length + 4).unwrap().split_at_mut(length);
        requests += usize::from(payload[0] == REQUEST);
        if payload[0] == REQUEST && requests >= 10 {
            // A request ends with its seeds, a flag and an empty list.
            payload[length - 4] ^= 1;
            checksum.copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        }
    }
    sandbox.write(&name, bytes);
}

#[test]
fn a_search_that_asks_for_other_points_is_refused_before_it_makes_a_call() {
    for algorithm in ["kind = 'auto'", "kind = 'annealing'\ntemperature = 9"] {
        let sandbox = Sandbox::new(&format!("{SPEC}[algorithm]\n{algorithm}"));
        sandbox.run("optimize s.toml --out search --no-report");
        sandbox.run("run s.toml --out study --no-report");
        for name in ["all.bin", "answer.bin"] {
            std::fs::remove_file(sandbox.path(&format!("study/journal/{name}"))).unwrap();
        }
        let calls = sandbox.read("calls");
        ["search", "study"].iter().for_each(|folder| forge_requests(&sandbox, folder));
        for line in ["optimize s.toml --out search --budget 80", "run s.toml --out study"] {
            sandbox.says(2, &format!("{line} --resume"), &["other points", "--reuse"]);
        }
        assert_eq!(sandbox.read("calls"), calls);
    }
}

#[test]
fn a_new_revision_begins_an_unfinished_replication_anew_and_says_so() {
    let sandbox = Sandbox::new(SPEC);
    sandbox.run("run s.toml --out o --no-report");
    let tables = sandbox.tables("o");
    for name in ["all.bin", "answer.bin"] {
        std::fs::remove_file(sandbox.path(&format!("o/journal/{name}"))).unwrap();
    }
    forge_requests(&sandbox, "o");
    age(&sandbox, "o");
    // The first process after the update does only some of the work.
    sandbox.run("run s.toml --out o --no-report --resume --shard 0/2");
    sandbox.says(0, "run s.toml --out o --no-report --resume", &["makes its calls anew"]);
    assert_eq!(sandbox.tables("o")[..3], tables[..3]);
}
