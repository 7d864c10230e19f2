//! The same spec gives the same bytes.

use crate::support::{Sandbox, project};

#[test]
fn tables_do_not_depend_on_threads_or_instructions_and_are_pinned() {
    // A change to one of these checksums means that a seed's numbers changed: raise STREAM_VERSION,
    // or `auto`'s REVISION if only its rows did.
    for (spec, checksum) in [
        ("smoke/mm1", 1_242_873_202),
        ("smoke/tsp", 152_245_702),
        ("smoke/several", 1_718_374_697),
        ("smoke/constrained", 1_099_796_893),
        ("papers/aa-table5-gm-gp", 1_147_618_911),
    ] {
        let sandbox = Sandbox::of(&format!("configs/{spec}.toml"));
        let tables = [(1, "auto"), (2, "off"), (7, "avx2")].map(|(threads, simd)| {
            let line = format!("run s.toml --out o --overwrite --quiet --no-report --replications 8 --threads {threads}");
            assert!(sandbox.command(&line).env("SA_EXP_SIMD", simd).output().unwrap().status.success());
            sandbox.tables("o")
        });
        assert!(tables.iter().all(|other| *other == tables[0]), "{spec}");
        assert_eq!(crc32fast::hash(tables[0][..3].concat().as_bytes()), checksum, "{spec}");
    }
}

#[test]
fn a_path_depends_on_the_seed_but_not_on_checkpoints_or_other_algorithms() {
    let whole = std::fs::read_to_string(project("configs/smoke/several.toml")).unwrap();
    let sandbox = Sandbox::new(&whole);
    sandbox.write("fewer.toml", whole.replace("[[algorithm]]\nkind = \"auto\"\n", ""));
    sandbox.run("run s.toml --out a --no-report");
    sandbox.run("run fewer.toml --out b --no-report --set checkpoints=[7] --trace");
    sandbox.run("run s.toml --out c --no-report --seed 1");
    let mut finals = sandbox.rows("a/final.csv");
    assert_ne!(finals, sandbox.rows("c/final.csv"));
    finals.retain(|row| row["algorithm"] != "auto");
    assert_eq!(finals, sandbox.rows("b/final.csv"));
}

#[test]
fn a_budget_checkpoint_holds_the_last_state_that_had_not_passed_it() {
    let spec = "replications = 1\nbudget = 25\ncheckpoints = [0, 5, 6, 11, 12, 25]\n[problem]\nkind = 'mm1'\n[algorithm]\nkind = 'random-search'\nsamples = 3";
    let sandbox = Sandbox::new(spec);
    sandbox.run("run s.toml --out o");
    let rows = sandbox.rows("o/convergence.csv");
    assert_eq!(
        rows.iter().map(|row| &row["observations"]).collect::<Vec<_>>(),
        ["0", "0", "6", "6", "12", "24"]
    );
    assert_eq!(sandbox.rows("o/final.csv")[0]["stop_reason"], "budget");
}

#[test]
fn a_spec_means_the_same_however_it_was_typed_or_saved() {
    let spec = "name = 'é'\niterations = 100\n[problem]\nkind = 'mm1'\nsetting = 'steady-state'\nrates = [1.5, 2]\n[algorithm]\nkind = 'annealing'\ntemperature = 1\nrecommend = 'most-visited'\n";
    let sandbox = Sandbox::new(spec);
    let loose = spec
        .replace("100", "1e2")
        .replace("= 1\n", "= 1.0\n")
        .replace("steady-state", "Steady_State")
        .replace("annealing", "ANNEALING");
    let loose =
        format!("\u{feff}{}", loose.replace("[1.5, 2]", "'my rates.csv'").replace('\n', "\r\n"));
    sandbox.write(
        "sub/loose.toml",
        loose.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    sandbox.write("sub/my rates.csv", b"\xc9tat;d\xe9bit\r\n1;1,5\r\n2;2\r\n;\r\n");
    sandbox.run("run s.toml --out a");
    sandbox.run("run sub/loose.toml --out b");
    assert_eq!(sandbox.tables("a"), sandbox.tables("b"));
}
