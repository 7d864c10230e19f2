//! `sa-exp pipe`, with these tests in the place of the Python package.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};

use regex::Regex;
use serde_json::{Value, json};

use crate::support::{Sandbox, files, project};

struct Engine {
    process: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Engine {
    /// Begins to optimize a function `f` of `x`, with these further `keywords`.
    fn start(sandbox: &Sandbox, keywords: Value) -> Self {
        let mut command = sandbox.command("pipe");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process = command.spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut engine = Self { process, lines };
        assert_eq!(engine.receive(), json!({ "protocol": 1 }));
        let mut arguments = json!({
            "function": { "$": "function", "name": "f" },
            "variables": { "$": "variables", "named": {
                "x": { "$": "Integer", "keys": { "min": 0, "max": 20 } },
            } },
            "budget": 60,
            "out": "out",
        });
        arguments.as_object_mut().unwrap().extend(keywords.as_object().unwrap().clone());
        engine.send(&json!({ "command": "optimize", "arguments": arguments, "functions": ["f"] }));
        engine
    }

    fn send(&mut self, message: &Value) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{message}").unwrap();
    }

    fn receive(&mut self) -> Value {
        serde_json::from_str(&self.lines.next().unwrap().unwrap()).unwrap()
    }

    /// Returns the end. Where the `function` gives None, the input is closed.
    fn serve(mut self, mut function: impl FnMut(i64, i64) -> Option<Value>) -> Value {
        loop {
            let mut request = self.receive();
            if let Some(end) = request.get_mut("end") {
                assert!(self.process.wait().unwrap().success());
                return end.take();
            }
            let value = match request.get("call") {
                Some(call) => function(call[1]["x"].as_i64().unwrap(), call[2].as_i64().unwrap()),
                None => Some(Value::Null),
            };
            match value {
                Some(value) => self.send(&json!({ "id": request["id"], "value": value })),
                None => drop(self.process.stdin.take()),
            }
        }
    }
}

fn outputs(x: i64, seed: i64) -> Option<Value> {
    Some(json!({ "cost": (x - 7).pow(2) + seed % 3, "size": x }))
}

#[test]
#[cfg(unix)]
fn a_caller_gets_the_observations_of_a_spec_with_no_further_call() {
    let sandbox = Sandbox::new(
        r#"budget = 60
        [problem]
        kind = "command"
        label = "python"
        command = ["sh", "-c", "echo $(( ({x} - 7) * ({x} - 7) + {seed} % 3 )) {x}"]
        variables = [{ name = "x", type = "integer", min = 0, max = 20 }]
        outputs = ["cost", "size"]
        constraints = ["size >= 2"]"#,
    );
    sandbox.run("optimize s.toml --threads 1 --out spec");
    let mut calls = 0;
    let engine = Engine::start(&sandbox, json!({ "constraints": ["size >= 2"] }));
    let end = engine.serve(|x, seed| outputs(x, seed).inspect(|_| calls += 1));
    assert_eq!(sandbox.read("out/observations.csv"), sandbox.read("spec/observations.csv"));
    assert_eq!(end["result"]["summary"], sandbox.json("out/summary.json"));
    assert!(calls <= 60, "{calls}");
}

#[test]
fn the_end_of_the_input_interrupts_and_only_the_same_function_goes_on() {
    let sandbox = Sandbox::new("");
    let mut calls = 0..20;
    let end =
        Engine::start(&sandbox, json!({})).serve(|x, seed| calls.next().and(outputs(x, seed)));
    assert_eq!(end["error"], "interrupted");
    assert!(end["advice"].as_str().unwrap().contains(r#"out="out", resume=True"#), "{end}");
    let resume = || Engine::start(&sandbox, json!({ "resume": true }));
    let end = resume().serve(|x, seed| outputs(x, seed + 1));
    assert!(end["message"].as_str().unwrap().contains("its data have changed"), "{end}");
    assert_eq!(resume().serve(outputs)["error"], Value::Null);
    Engine::start(&sandbox, json!({ "out": "whole" })).serve(outputs);
    assert_eq!(sandbox.read("out/observations.csv"), sandbox.read("whole/observations.csv"));
}

#[test]
fn an_error_points_at_the_argument() {
    let engine = Engine::start(&Sandbox::new(""), json!({ "constraints": ["x <= 3", "x >= @"] }));
    let expected = r#"
    constraints=["x <= 3", "x >= @"],
                                 ^"#;
    let end = engine.serve(outputs);
    assert!(end["message"].as_str().unwrap().contains(expected), "{end}");
}

/// The flags of commands that Python does not have are left out.
#[test]
fn every_flag_that_a_message_names_has_its_python_form() {
    let phrases = std::fs::read_to_string(project("src/wording/python.rs")).unwrap();
    let phrases = phrases.split("];").find(|part| part.contains("const PHRASES")).unwrap();
    let flag = Regex::new(r#"[" ]--([a-z][a-z-]+)"#).unwrap();
    let mut named = 0;
    for (path, bytes) in files(Path::new(&project("src"))) {
        let is_apart = ["cli", "cluster", "wording"].iter().any(|module| path.starts_with(module));
        let code = String::from_utf8(bytes).unwrap();
        let lines = code.lines().filter(|line| !is_apart && !line.trim().starts_with("//"));
        for found in lines.flat_map(|line| flag.captures_iter(line)) {
            assert!(phrases.contains(&found[1]), "{path} names --{}", &found[1]);
            named += 1;
        }
    }
    assert!(named > 30, "{named}");
}
