//! `tell`: tables as people fill them in and save them.

use std::process::Stdio;

use serde_json::json;

use crate::lab::{Asked, BOWL, noisy_bowl};
use crate::support::{Sandbox, files, number};
use crate::workbooks::workbook;

const RECIPE: &str = "[problem]\nkind = 'manual'\noutputs = ['yield', 'cost']\nsense = 'max'\nvariables = [\
    { name = 'heat', min = 60, max = 90, step = 5 }, { name = 'dose', min = 0.5, max = 4 },\
    { name = 'grade', type = 'choice', values = ['Fine', 'Très gros', '=mix'] }, { name = 'stirred', value = true }]\n";

fn recipe() -> (Sandbox, Asked, String) {
    let sandbox = Sandbox::new(RECIPE);
    let asked = sandbox.asks("-n 6");
    let results =
        |row: &_| format!("{:.2},{}", 70.0 + number(row, "dose"), number(row, "heat") / 8.0);
    let table = asked.table(&asked.filled(results));
    (sandbox, asked, table)
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let (clean, _, table) = recipe();
    assert!(table.contains(",'=mix,") && table.contains("Très gros"));
    let lines: Vec<&str> = table.lines().collect();
    let each = |change: &dyn Fn(usize, &str) -> String| -> Vec<u8> {
        lines
            .iter()
            .enumerate()
            .map(|(at, line)| change(at, line) + "\n")
            .collect::<String>()
            .into()
    };
    let european = table.replace(',', ";").replace('.', ",");
    let utf16 =
        |text: &str| -> Vec<u8> { text.encode_utf16().flat_map(u16::to_le_bytes).collect() };
    let saved: Vec<Vec<u8>> = vec![
        european.clone().into(),
        encoding_rs::WINDOWS_1252.encode(&format!("sep=;\n{european}").replace('\n', "\r\n")).0.into(),
        utf16(&format!("\u{feff}{}", table.replace(',', "\t"))),
        format!("\u{feff}Yield\nRuns of 3 March, bench 2\n\n{table}\n,,,,,,,\nchecked by the night shift\n").into(),
        table.to_uppercase().replace("'=", "=").replace(',', " | ").into(),
        table.replace("heat", "Heat (°C)").replace(",yield", ",yield (%)").into(),
        each(&|at, line| format!("{line},{}", ["remarks", "\"cloudy, 2.5 h late\"", "", "yield"][at % 4])),
        each(&|at, line| format!("{line},{}", ["", "redo?"][at % 2])),
        each(&|at, line| format!("{},{line}", at.checked_sub(1).map_or(String::new(), |at| at.to_string()))),
        each(&|_, line| line.rsplit(',').collect::<Vec<_>>().join(",")),
        each(&|_, line| [0, 6, 7].map(|at| line.split(',').nth(at).unwrap()).join(",")),
        format!("{table}{table}").into(),
        regex::Regex::new(r",(\d+)(\d{3})(\d{3}),").unwrap().replace_all(&table, ",\"$1,$2,$3\",").as_bytes().into(),
        workbook(&table),
    ];
    let copies: Vec<Sandbox> = saved.iter().map(|_| clean.copy()).collect();
    clean.tells(&table, "");
    assert_eq!(clean.study()["told"], 6);
    for (sandbox, bytes) in copies.iter().zip(&saved) {
        sandbox.tells(bytes, "");
        assert_eq!(sandbox.outcome(), clean.outcome(), "{}", String::from_utf8_lossy(bytes));
        assert!(!clean.tells(bytes, "").contains("new result"));
    }
}

#[test]
fn a_table_with_one_wrong_cell_changes_nothing_and_the_error_names_that_cell() {
    let (sandbox, asked, table) = recipe();
    sandbox.tells(asked.table(&[table.lines().nth(1).unwrap().into()]), "");
    let before = files(&sandbox.path("o"));
    for (line, column, text, words) in [
        (5, 6, "8O.5", "`8O.5` under `yield` is not a number"),
        (5, 6, "81 %", "`81 %` under `yield`"),
        (5, 7, "inf", "`inf` under `cost` is too large"),
        (5, 7, "", "none under `cost`"),
        (5, 2, "1.2.3", "`1.2.3` under `dose` is not a number"),
        (5, 3, "Fien", "`Fien` under `grade` is no value"),
        (5, 0, "44", "`44` under `call` was never asked for"),
        (5, 0, "4.5", "not a whole number"),
        (5, 0, "3", "is not that of call 3"),
        (5, 6, "81,5", "9 cells, and the header 8"),
        (5, 6, "\"81,5\"", "has a comma"),
        (2, 6, "99", "add --replace"),
        (1, 6, "yeild", "if `yeild` is that"),
        (1, 7, "yield", "two columns are headed `yield`"),
    ] {
        let mut cells: Vec<Vec<&str>> = table.lines().map(|own| own.split(',').collect()).collect();
        cells[line - 1][column] = text;
        sandbox.write("t.csv", cells.iter().map(|own| own.join(",") + "\n").collect::<String>());
        sandbox.says(2, "tell s.toml t.csv --out o", &[words, &format!("t.csv:{line}:")]);
        assert!(files(&sandbox.path("o")) == before, "{words}");
    }
    sandbox.write("t.csv", "call,yield,cost\n2,70,1\n3,71,1\n2,72,1");
    sandbox.says(
        2,
        "tell s.toml t.csv --out o --replace",
        &["t.csv:4:", "also on line 2 of t.csv"],
    );
    sandbox.says(2, "tell s.toml t.csv --out p", &["nothing has been asked for in this folder"]);
    assert!(!sandbox.path("p").exists());
}

#[test]
fn a_status_or_a_unit_that_casts_doubt_on_the_results_is_refused() {
    let spec = BOWL.replace("max = 100", "max = 100, unit = '°C'");
    let sandbox = Sandbox::new(&format!("{spec}outputs = [{{ name = 'mass', unit = 'g' }}]"));
    for (table, words) in [
        ("a,b,mass,status\n1,1,3,Done\n2,1,0,error", "`error` under `status` does not say"),
        ("a,b,Mass (mg)\n1,1,3", "`mass` is in mg here, and in g in the spec"),
        ("A (°F),b,mass\n1,1,3", "`a` is in °F here"),
    ] {
        sandbox.write("t.csv", table);
        sandbox.says(2, "tell s.toml t.csv --out o", &[words]);
    }
    let told = sandbox.tells("A (C),b (%),MASS (G),status\n1,1,3,OK\n2,1,,not run", "");
    assert!(told.contains("1 row of earlier data, 1 row without results"), "{told}");
}

#[test]
fn a_table_from_another_study_is_refused() {
    let [ours, theirs] = [BOWL, &BOWL.replace("100", "50")].map(Sandbox::new);
    ours.asks("");
    let asked = theirs.asks("");
    ours.write("t.csv", asked.table(&asked.filled(noisy_bowl)));
    ours.says(2, "tell s.toml t.csv --out o", &["under `seed` is not that of call 1"]);
}

#[test]
fn a_row_counts_as_it_was_run_and_words_close_it() {
    let (sandbox, ..) = recipe();
    let told = sandbox.tells(
        "call,heat,dose,yield,cost\n1,71,2,99,1\n2,95,,80,1\n3,,,Failed,\n4,,,infeasible,infeasible\n5,,,NA,\n6,,,75,1",
        "",
    );
    assert!(
        told.contains("5 new results (2 run at another point")
            && told.contains("call 2 (heat = 95,"),
        "{told}"
    );
    let rows = sandbox.rows("o/observations.csv");
    let column = |name: &str| rows.iter().map(|row| &row[name][..]).collect::<Vec<_>>();
    assert_eq!(
        [column("observation"), column("status")],
        [["1", "3", "4", "6"], ["ok", "failed", "infeasible", "ok"]]
    );
    assert_eq!([column("heat")[0], column("dose")[0]], ["71", "2"]);
    assert_eq!(sandbox.study()["open"], json!([5]));
    // It informs the search, and is no solution.
    assert_eq!(sandbox.best("o")["value"], 75.0);
    assert!(sandbox.asks("-n 30").rows.iter().all(|row| number(row, "heat") % 5.0 == 0.0));
    sandbox.tells("call,heat,yield,cost\n2,85,80,1", "--replace");
    assert!(sandbox.study()["left_out"] == json!([]) && sandbox.best("o")["value"] == 80.0);
}

#[test]
fn a_mistyped_value_is_pointed_out_until_it_is_replaced() {
    let (sandbox, _, table) = recipe();
    sandbox.tells(&table, "");
    assert_eq!(sandbox.json("o/summary.json")["warnings"], json!([]));
    let clean = sandbox.outcome();
    assert!(
        sandbox
            .tells("call,yield,cost\n4,7215,9", "--replace")
            .contains("call 4 has yield = 7215, where")
    );
    assert!(sandbox.tells(&table, "--replace").contains("1 result in place of"));
    assert!(sandbox.tells("call,yield,cost\n4,,", "--replace").contains("does not withdraw"));
    assert_eq!(sandbox.outcome(), clean);
}

#[test]
fn earlier_data_are_taken_once_and_can_be_corrected() {
    let sandbox = Sandbox::new(BOWL);
    let old = "a,b,value\n10,0.1,7\n10,0.1,7\n20,0.2,6\n30,2,5\n,0.5,4\n40,0.4,\n";
    let told = sandbox.tells(old, "");
    assert!(
        told.contains("2 rows lie outside") && told.contains("line 5 of t.csv (b = 2,"),
        "{told}"
    );
    assert!(told.contains("line 6 of t.csv (no `a`)") && told.contains("1 row without results"));
    let before = sandbox.outcome();
    sandbox.tells(old, "");
    sandbox.tells(workbook(old), "--replace");
    assert_eq!(sandbox.outcome(), before);
    let values = || {
        sandbox
            .rows("o/observations.csv")
            .iter()
            .map(|row| number(row, "value"))
            .collect::<Vec<_>>()
    };
    assert!(sandbox.tells("a,b,value\n20,0.2,6.5", "").contains("--replace"));
    assert_eq!(values(), [7.0, 7.0, 6.0, 6.5]);
    sandbox.tells("a,b,value\n20,0.2,6.5\n10,0.1,", "--replace");
    assert_eq!(values(), [6.5]);
    sandbox.write("t.csv", "run,a,b,value\n1,10,0.1,7\nMean,10,0.1,7");
    sandbox.says(2, "tell s.toml t.csv --out o", &["t.csv:3:", "a sum or a mean"]);
    sandbox.write("t.csv", "a,value\n10,7");
    sandbox.says(2, "tell s.toml t.csv --out o", &["no column is headed `b`"]);
}

#[test]
fn rows_that_lose_their_call_are_not_counted_twice() {
    let sandbox = Sandbox::new(BOWL);
    let asked = sandbox.asks("");
    let table = asked.table(&asked.filled(noisy_bowl));
    let without: String =
        table.lines().map(|line| format!("{}\n", line.split_once(',').unwrap().1)).collect();
    assert!(sandbox.tells(&without, "").contains("8 rows of earlier data"));
    sandbox.tells(&table, "");
    sandbox.tells(&without, "");
    sandbox.tells(sandbox.read("o/observations.csv"), "");
    assert_eq!([&sandbox.study()["told"], &sandbox.study()["earlier"]], [8, 0]);
}

#[test]
fn names_that_differ_only_in_case_keep_their_columns() {
    let sandbox = Sandbox::new(&BOWL.replace("'b'", "'A'"));
    sandbox.tells("A,a,value\n0.5,50,1", "");
    assert_eq!(sandbox.best("o")["x"], json!({ "a": 50.0, "A": 0.5 }));
    sandbox.write("t.csv", "A,value\n0.5,1");
    sandbox.says(2, "tell s.toml t.csv --out o", &["no column is headed `a`"]);
}

#[test]
fn a_tell_that_is_cut_short_anywhere_is_there_whole_or_not_at_all() {
    let start = Sandbox::new(BOWL);
    start.round("", noisy_bowl);
    let asked = start.asks("-n 40");
    let table = asked.table(&asked.filled(noisy_bowl)) + ",5,0.5,,11\n";
    let whole = start.copy();
    let began = std::time::Instant::now();
    whole.tells(&table, "");
    let took = began.elapsed();
    let [before, after] =
        [&start, &whole].map(|own| std::fs::read(own.path("o/journal/calls-all.bin")).unwrap());
    for step in 0..24 {
        let sandbox = start.copy();
        if step % 2 == 0 {
            sandbox.write(
                "o/journal/calls-all.bin",
                &after[..before.len() + step * (after.len() - before.len()) / 23],
            );
        } else {
            sandbox.write("t.csv", &table);
            let mut command = sandbox.command("tell s.toml t.csv --out o --no-report");
            let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            std::thread::sleep(took * step as u32 / 24);
            child.kill().and_then(|()| child.wait()).unwrap();
        }
        sandbox.run("report o");
        let (study, rows) = (sandbox.study(), sandbox.rows("o/observations.csv").len());
        assert!([json!([8, 0, 8]), json!([48, 1, 49])].contains(&json!([
            study["told"],
            study["earlier"],
            rows
        ])));
        sandbox.tells(&table, "");
        assert_eq!(sandbox.outcome(), whole.outcome(), "step {step}");
    }
}

#[test]
fn commands_that_run_at_once_take_turns() {
    let sandbox = Sandbox::new(BOWL);
    let asked = sandbox.asks("-n 24");
    let lines = asked.filled(noisy_bowl);
    // Each table shares rows with the next, and all have the same earlier one.
    let tell = |at: usize| {
        sandbox
            .write(&format!("{at}.csv"), asked.table(&lines[4 * at..4 * at + 8]) + ",5,0.5,,11\n");
        format!("tell s.toml {at}.csv --out o")
    };
    let commands = (0..5).map(tell).chain(vec!["ask s.toml --out o -n 3".to_owned(); 2]);
    let spawn = |line: String| {
        sandbox.command(&line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    };
    let children: Vec<_> = commands.map(spawn).collect();
    assert!(children.into_iter().all(|mut child| child.wait().unwrap().success()));
    let study = sandbox.study();
    assert_eq!([&study["asked"], &study["told"], &study["earlier"]], [30, 24, 1]);
    assert_eq!(sandbox.rows("o/observations.csv").len(), 25);
}
