//! The specs and commands that the docs show work as shown.

use std::fs;

use crate::support::{Sandbox, project};

/// The contents of a page's fenced blocks in one language.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

fn pages() -> Vec<(String, String)> {
    let docs = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([project("README.md").into()]);
    paths.map(|path| (path.display().to_string(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn specs_are_valid_and_commands_succeed() {
    let mut tried = 0;
    for (_, page) in pages() {
        let sandbox = Sandbox::new("");
        sandbox.write("model.py", "");
        for spec in blocks(&page, "toml") {
            sandbox.write("s.toml", spec);
            let outside = spec.contains("\"command\"") || spec.contains("\"python\"");
            sandbox.run(if outside {
                "check s.toml"
            } else if spec.contains("time_limit") {
                "optimize s.toml --out spec --overwrite"
            } else {
                "run s.toml --replications 2 --out spec --overwrite"
            });
            tried += 1;
        }
        // Slurm and Python are not needed here; the CI script runs those commands.
        let lines = blocks(&page, "sh")
            .flat_map(str::lines)
            .filter_map(|line| line.strip_prefix("sa-exp "));
        for line in lines.filter(|line| {
            [
                "inventory.toml",
                "call_center.toml",
                "filter.toml",
                "epidemic.toml",
                "my_search.toml",
                "peers.toml",
                "problems/",
                ">",
            ]
            .iter()
            .all(|word| !line.contains(word))
        }) {
            sandbox.run(&line.replacen("submit ", "submit --dry-run ", 1));
            tried += 1;
        }
    }
    assert!(tried > 20, "{tried}");
}

#[test]
fn links_lead_to_files_and_every_key_is_documented() {
    for (path, page) in pages() {
        for target in page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.is_empty())
        {
            assert!(
                target.starts_with("http")
                    || std::path::Path::new(&path).with_file_name(target).exists(),
                "{path}: {target}"
            );
        }
    }
    let schema = Sandbox::new("").run("schema");
    let reference = fs::read_to_string(project("docs/spec.md")).unwrap();
    let mut pending = vec![serde_json::from_str::<serde_json::Value>(&schema).unwrap()];
    while let Some(value) = pending.pop() {
        for key in
            value["properties"].as_object().into_iter().flat_map(|properties| properties.keys())
        {
            assert!(
                [format!("`{key}`"), format!("{key} = ")]
                    .iter()
                    .any(|form| reference.contains(form)),
                "{key}"
            );
        }
        pending.extend(
            value
                .as_array()
                .into_iter()
                .flatten()
                .chain(value.as_object().into_iter().flat_map(|map| map.values()))
                .cloned(),
        );
    }
}

#[test]
fn every_spec_of_the_project_is_valid() {
    let sandbox = Sandbox::new("");
    for folder in [
        "algorithms",
        "configs/auto",
        "configs/benchmark",
        "configs/papers",
        "configs/smoke",
        "problems/simopt",
        "problems/call-center",
        "problems/filter",
        "problems/epidemic",
    ] {
        for path in fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path()) {
            if path.extension().is_some_and(|extension| extension == "toml") {
                assert!(
                    sandbox.command("check").arg(&path).output().unwrap().status.success(),
                    "{}",
                    path.display()
                );
            }
        }
    }
}
