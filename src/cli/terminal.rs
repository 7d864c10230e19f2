//! Printing that survives a closed pipe, and plain tables.

use std::io::{self, Write};
use std::sync::OnceLock;

use comfy_table::{CellAlignment, Table, presets};

use crate::wording::python;

static WRITE_FAILURE: OnceLock<io::Error> = OnceLock::new();
static SERVES_PYTHON: OnceLock<()> = OnceLock::new();

/// From now on stdout is the protocol's, and stderr takes every line, in Python's terms.
pub fn serve_python() {
    SERVES_PYTHON.get_or_init(|| ());
}

pub fn serves_python() -> bool {
    SERVES_PYTHON.get().is_some()
}

/// Prints a line to stdout. A reader that has gone away, as `head` does, is no failure.
pub fn say(text: &str) {
    if serves_python() {
        note(text);
    } else if let Err(cause) = writeln!(io::stdout(), "{text}")
        && cause.kind() != io::ErrorKind::BrokenPipe
    {
        WRITE_FAILURE.get_or_init(|| cause);
    }
}

pub fn check_output() -> anyhow::Result<()> {
    WRITE_FAILURE.get().map_or(Ok(()), |cause| anyhow::bail!("cannot write to stdout: {cause}"))
}

/// Prints a line to stderr. If that fails, there is nowhere left to say so.
pub fn note(text: &str) {
    let rephrased = serves_python().then(|| python::rephrase(text));
    writeln!(io::stderr(), "{}", rephrased.as_deref().unwrap_or(text)).ok();
}

pub fn warn(warnings: &[String]) {
    const SHOWN_WARNINGS: usize = 12;
    warnings.iter().take(SHOWN_WARNINGS).for_each(|warning| note(&format!("warning: {warning}")));
    if warnings.len() > SHOWN_WARNINGS {
        note(&format!(
            "warning: and {} more, which the JSON output lists",
            warnings.len() - SHOWN_WARNINGS
        ));
    }
}

/// Rows in aligned columns. Those from `numeric` on are set to the right.
pub fn table(rows: Vec<Vec<String>>, numeric: usize) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_rows(rows);
    for (at, column) in table.column_iter_mut().enumerate() {
        column.set_padding((2, 0));
        column.set_cell_alignment(if at >= numeric {
            CellAlignment::Right
        } else {
            CellAlignment::Left
        });
    }
    table.trim_fmt()
}
