//! Programs that read and write files.

use std::fs;

use crate::printed::shell;
use crate::spaces::best;
use crate::support::Sandbox;

fn names(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path(folder)).into_iter().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Its optimum is 4. It fails at 7.
fn templated() -> Sandbox {
    let sandbox = Sandbox::new(
        "budget = 80\n[problem]\nkind = 'command'\ncommand = ['sh', '{spec_folder}/sim.sh']\ntemplates = ['in/model.inp']\n\
         files = ['data']\noutput_file = 'out.txt'\non_failure = 'skip'\nvariables = [{ name = 'n', type = 'integer', min = 0, max = 9 }]",
    );
    sandbox.write("in/model.inp", "n={{n}} seed={{ seed }}\n");
    sandbox.write("data/deep/goal", "4");
    sandbox.write("sim.sh", ". in/model.inp; g=$(cat data/deep/goal); echo 0 > data/deep/goal; [ $n = 7 ] || echo $(((n - g) * (n - g) * 9 + seed % 3)) > out.txt");
    sandbox
}

#[test]
fn each_call_has_its_own_folder_and_those_that_keep_names_stay() {
    let sandbox = templated();
    for (keep, kept) in [("best", "best failed"), ("failed", "failed"), ("all", "all failed")] {
        sandbox.run(&format!("optimize s.toml --out {keep} --threads 4 --set problem.keep={keep}"));
        assert_eq!(names(&sandbox, &format!("{keep}/call-folders")).join(" "), kept);
        assert_eq!(
            sandbox.read(&format!("{keep}/observations.csv")),
            sandbox.read("best/observations.csv")
        );
    }
    assert_eq!(best(&sandbox, "best")["x"]["n"], 4);
    let failures = sandbox.rows("best/failures.csv");
    assert!(
        failures
            .iter()
            .all(|row| row["n"] == "7" && row["reason"].contains("did not write `out.txt`"))
    );
    assert_eq!(names(&sandbox, "best/call-folders/failed").len(), failures.len());
    // One of the calls was made twice.
    assert_eq!(
        names(&sandbox, "all/call-folders/all").len() + failures.len(),
        sandbox.rows("all/observations.csv").len()
    );
    sandbox.run("optimize s.toml --out best --resume");
    assert!(sandbox.read("best/call-folders/best/in/model.inp").starts_with("n=4 seed="));
    assert_eq!(sandbox.read("data/deep/goal"), "4");
    for more in [
        "run s.toml --replications 2 --set evaluation_samples=3",
        "optimize s.toml --set problem.deterministic=true",
    ] {
        sandbox.run(&format!("{more} --out all --overwrite"));
        assert_eq!(names(&sandbox, "all/call-folders").join(" "), "best failed");
        assert!(sandbox.read("all/call-folders/best/sa-exp-call.txt").starts_with("x: 4\n"));
    }
}

#[test]
fn a_failure_is_repeated_in_its_folder_and_an_old_output_file_is_never_read() {
    let sandbox = templated();
    sandbox.write("out.txt", "5");
    let stopping = "optimize s.toml --out o --set problem.on_failure=stop --set algorithm.start=7";
    let stderr =
        sandbox.says(1, &format!("{stopping} --set \"problem.files=['.']\""), &["did not write"]);
    let line = stderr.lines().find_map(|line| line.trim().strip_prefix("to reproduce: ")).unwrap();
    let repeated = std::process::Command::new("sh")
        .args(["-c", &format!("{line} && cat in/model.inp")])
        .output()
        .unwrap();
    assert!(repeated.stdout.starts_with(b"n=7"), "{line}");
    let shared = shell("output_file = 'out.txt'", "echo 1");
    shared.write("out.txt", "5");
    shared.says(1, "optimize s.toml", &["did not write `out.txt`"]);
    assert_eq!(shared.read("out.txt"), "5");
    shell("files = []", "echo 1").says(
        1,
        "optimize s.toml",
        &["`sim.sh` is in the spec's folder", "`files`"],
    );
}

#[test]
fn a_template_keeps_its_bytes_and_other_braces_and_its_values_stay_text() {
    let sandbox = Sandbox::new(
        "[problem]\nkind = 'command'\ncommand = ['sh', '-c', 'cp t \"$0/got\"; echo 1', '{spec_folder}']\ntemplates = ['t']\nvariables = [\
         { name = 'c', type = 'choice', values = ['{{v}} $(x) ../y', '007'] }, { name = 'v', min = 0, max = 1, step = 0.1, size = 2 }]",
    );
    let filled = |template: &[u8], x: &str| {
        sandbox.write("t", template);
        sandbox.run(&format!("eval s.toml --samples 1 --x '{x} 0.3 1'"));
        fs::read(sandbox.path("got")).unwrap()
    };
    let template = b"\xe9 {{c}}\r\n{v} {{1, 2}} {{{v[1]}}*2} {\"a\": {\"b\": {{v}}}}";
    assert_eq!(
        filled(template, "\"{{v}} $(x) ../y\""),
        b"\xe9 {{v}} $(x) ../y\r\n{v} {{1, 2}} {0.3*2} {\"a\": {\"b\": 0.3 1}}"
    );
    let utf16: Vec<u8> = "\u{feff}{{c}} {{v}}".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(
        [filled(&utf16, "007"), filled("\u{feff}{{c}} {{v}}".as_bytes(), "007")],
        [b"007 0.3 1"; 2]
    );
    for (template, words) in [
        ("{{c}}\n{{v}} {{sede}}", ["t:2", "`seed`"]),
        ("{{c}} {{v[3]}}", ["t:1", "`v[3]`"]),
        ("{{v}}", ["`c`", "{{c}}"]),
    ] {
        sandbox.write("t", template);
        sandbox.says(2, "check s.toml --set budget=9", &words);
    }
}

#[test]
fn a_template_cannot_write_outside_its_folder() {
    let sandbox = templated();
    let outside = sandbox.path("in/model.inp");
    for setting in [
        "templates=['../in/model.inp']",
        &format!("templates=[{outside:?}]"),
        "files=['..']",
        "output_file=../out",
    ] {
        let output = sandbox
            .command("check s.toml --set")
            .arg(format!("problem.{setting}"))
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("a path inside"), "{setting}");
    }
    fs::rename(sandbox.path("in"), sandbox.path("real")).unwrap();
    std::os::unix::fs::symlink(sandbox.path("real"), sandbox.path("in")).unwrap();
    sandbox.run("eval s.toml --x 3 --samples 2 --set \"problem.files=['in', 'data']\"");
    assert!(sandbox.read("real/model.inp").contains("{{n}}"));
    std::os::unix::fs::symlink("..", sandbox.path("data/loop")).unwrap();
    sandbox.says(2, "check s.toml", &["s.toml:6"]);
}

#[test]
fn calls_that_read_each_others_scratch_file_get_the_cause_and_the_cure() {
    // Each call reads what was left in the file, as it would if another had just written it. The file
    // is replaced whole, since a call that found it empty would fail and show nothing.
    let script = "cat scratch 2>/dev/null || echo $1; echo $$ > new$$; mv new$$ scratch";
    let sandbox = shell("", script);
    sandbox.says(
        0,
        "optimize s.toml --threads 2 --set problem.on_failure=skip",
        &["share a folder", "`files`"],
    );
    let stderr = sandbox.says(
        0,
        "optimize s.toml --threads 2 --out o --set \"problem.files=['sim.sh']\"",
        &[],
    );
    assert!(
        !stderr.contains("different values") && best(&sandbox, "o")["value"] == 0.0,
        "{stderr}"
    );
}
