//! An Excel workbook gives the same results as the CSV file of its table.

use rust_xlsxwriter::Workbook;

use crate::support::Sandbox;

/// With a title above it and a margin beside it. A cell that reads as a number is one.
pub fn workbook(csv: &str) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write(0, 1, "As of March; checked").unwrap();
    for (line, row) in csv.lines().zip(2..) {
        for (text, column) in line.split(',').zip(1..).filter(|(text, _)| !text.is_empty()) {
            match text.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number).unwrap(),
                Err(_) => sheet.write(row, column, text).unwrap(),
            };
        }
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn designs_costs_rates_and_observed_data_may_be_workbooks() {
    let formula = "kind = 'formula'";
    for (problem, table) in [
        (
            format!("{formula}\nalternatives = 'FILE'\nobjective = 'n * rate + normal(0, 1)'"),
            "name,n,rate\nPlan A,3,1.125\nPlan B,2,2.5\nPlan C,4,0.25",
        ),
        (
            "kind = 'tsp'\ncosts = 'FILE'".into(),
            ",Ash,Birch,Cove,Dale\nAsh,0,4,7,3\nBirch,4,0,2,9\nCove,7,2,0,5.5\nDale,3,9,5.5,0",
        ),
        ("kind = 'mm1'\nrates = 'FILE'".into(), "rate\n1.5\n1.875\n1.25"),
        (
            "kind = 'command'\ncommand = ['sh', '-c', 'echo y=$0 z=$0', '{x}']\ndeterministic = true\n\
             variables = [{ name = 'x', min = 0, max = 9, step = 1 }]\noutputs = ['y', 'z']\nfit = 'FILE'"
                .into(),
            "y,z\n3.5,4.5",
        ),
    ] {
        let tables = ["t.csv", "t.xlsx"].map(|file| {
            let sandbox =
                Sandbox::new(&format!("budget = 60\n[problem]\n{}", problem.replace("FILE", file)));
            sandbox.write("t.csv", table);
            sandbox.write("t.xlsx", workbook(table));
            sandbox.run("optimize s.toml --out o --no-report --threads 1");
            sandbox.read("o/observations.csv")
        });
        assert_eq!(tables[0], tables[1]);
    }
}

#[test]
fn a_workbook_that_is_saved_again_has_changed_only_if_its_cells_have() {
    let sandbox = Sandbox::new("[problem]\nkind = 'manual'\nalternatives = 't.xlsx'");
    let bytes = workbook("name,n\nA,1\nB,2");
    sandbox.write("t.xlsx", &bytes);
    sandbox.asks("");
    // An archive may end in a comment, whose length is its last field.
    sandbox.write("t.xlsx", [&bytes[..bytes.len() - 2], b"\x02\0hi"].concat());
    sandbox.asks("");
    sandbox.write("t.xlsx", workbook("name,n\nA,1\nB,3"));
    sandbox.says(2, "ask s.toml --out o", &["t.xlsx"]);
}

#[test]
fn an_error_names_the_sheet_and_its_row() {
    let sandbox = Sandbox::new(
        "budget = 60\n[problem]\nkind = 'formula'\nalternatives = 't.xlsx'\nobjective = 'n'",
    );
    let bytes = workbook("name,n\nA,1\nB,2x\nC,3");
    sandbox.write("t.xlsx", &bytes);
    sandbox.says(2, "check s.toml", &["t.xlsx#Sheet1:5:", "`2x` is not a number"]);
    sandbox.write("t.xlsx", &bytes[..bytes.len() / 2]);
    sandbox.says(2, "check s.toml", &["t.xlsx is not an Excel workbook, or is damaged"]);
}
