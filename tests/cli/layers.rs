//! The source keeps to the layers in `docs/architecture.md`, and no two files import each other.

use std::collections::HashSet;
use std::path::Path;

use regex::Regex;

use crate::support::{files, project};

/// Each module's path, as in `calls/pool`, and its code without tests.
fn modules() -> Vec<(String, String)> {
    let module = |(path, bytes): (String, Vec<u8>)| {
        let name = path.strip_suffix(".rs").filter(|name| !name.ends_with("tests"))?;
        let code = String::from_utf8(bytes).unwrap();
        Some((name.to_owned(), code.split("mod tests {").next()?.to_owned()))
    };
    files(Path::new(&project("src"))).into_iter().filter_map(module).collect()
}

#[test]
fn a_module_uses_only_lower_layers() {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let table = page.split("## Layers").nth(1).unwrap().split("\n## ").next().unwrap();
    let rows: Vec<&str> = table.lines().filter_map(|row| row.split('|').nth(1)).collect();
    let layer = |module: &str| {
        let row = rows.iter().position(|row| row.contains(&format!("`{module}/`")));
        row.unwrap_or_else(|| panic!("the table of layers lacks {module}"))
    };
    let import = Regex::new(r"crate::([a-z]\w*)").unwrap();
    for (path, code) in modules() {
        let own = path.split('/').next().unwrap();
        for used in
            import.captures_iter(&code).filter(|_| !["lib", "main", "testing"].contains(&own))
        {
            assert!(used[1] == *own || layer(&used[1]) > layer(own), "{path} uses {}", &used[1]);
        }
    }
}

#[test]
fn no_two_files_import_each_other() {
    let import = Regex::new(r"use super::([a-z]\w*)").unwrap();
    let mut imports = HashSet::new();
    for (path, code) in modules() {
        let Some((parent, own)) = path.rsplit_once('/') else { continue };
        for used in import.captures_iter(&code) {
            assert!(
                !imports.contains(&format!("{parent}/{} {own}", &used[1])),
                "{path} and {}",
                &used[1]
            );
            imports.insert(format!("{path} {}", &used[1]));
        }
    }
    assert!(imports.contains("calls/pool queue"));
}
