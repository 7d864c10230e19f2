//! Tests that values are read as programs print them, and that nothing is guessed.

use super::*;
use crate::diagnostics::Source;
use crate::input::Node;
use crate::random::Rng;
use crate::testing::mangled;

/// `outputs` is as in a spec.
fn read(outputs: &str, printed: &str) -> Result<Option<Vec<f64>>, CallError> {
    let node = Node::literal("outputs", outputs, &Source::new("test", outputs).line(1));
    let names: Vec<String> = match node.entries() {
        Ok(entries) => entries.iter().map(|entry| entry.node.key.clone()).collect(),
        Err(_) => node.list().unwrap().iter().map(Node::plain).collect(),
    };
    let patterns = Patterns::read(&node).ok();
    let mut transcript = Transcript::new(&names, patterns.as_ref());
    printed.lines().for_each(|line| transcript.push(line));
    transcript.values(&OnceLock::new())
}

#[track_caller]
fn fails(outputs: &str, printed: &str, words: &str) {
    let found = read(outputs, printed);
    assert!(
        matches!(&found, Err(CallError::Failed { what, .. }) if what.contains(words)),
        "{printed}: {found:?}"
    );
}

#[test]
fn one_value_is_read_as_programs_print_it() {
    for printed in [
        "step 1\n 3.2 \n\n",
        "[1] 3.2",
        "np.float64(3.2)",
        "tensor(3.2000)",
        "tensor([3.2], grad_fn=<AddBackward0>)",
        "array(3.2, dtype=float32)",
        "0.32D+01",
        "+32d-1",
        "\x1b[1;32m3.2\x1b[0m\n\x1b[0m",
        "3.2\nDone.",
        "3.2\nEND\nfinished",
        "Model v2 of x1\ncost = 3.2\nDone!",
        "total cost: 3.2",
        "error = 3.2",
        "error: 3.2",
        "[1] \"cost = 3.2\"",
        "cost=np.float64(3.2)",
    ] {
        assert_eq!(read("[]", printed), Ok(Some(vec![3.2])), "{printed}");
    }
    assert_eq!(read("[]", "7\nInfeasible\nDone."), Ok(None));
}

#[test]
fn nothing_is_guessed() {
    for printed in [
        "3.2\nnan",
        "3.2\nERROR: diverged",
        "3.2\nERROR: 7",
        "Error: 7",
        "Segmentation fault: 11",
        "3.2\n[1] NA",
        "3.2\ndiverged at step 5",
        "3.2\nDone with errors",
        "3,2",
        "3.2 0.8",
        "cost = 3,2",
        "cost = 3.2 k",
        "cost = nan",
        "1,234.5",
        "80%",
        "exp(3.2)",
        "2(3)",
        "[2] 3.2",
        "tensor([1., 2.])",
        "0.32-100",
    ] {
        fails("[]", printed, printed.lines().next_back().unwrap());
    }
    fails("[]", "Done.", "nothing");
}

#[test]
fn where_several_numbers_are_printed_the_suggested_outputs_read_the_first() {
    for printed in [
        "3.2\nelapsed: 1.5",
        "[1] 3.2\nelapsed: 1.5",
        "np.float64(3.2)\nelapsed: 1.5",
        "cost = 3.2\nelapsed: 1.5",
        "run 7\ncost = 3.2",
        "cost=3.2, wait=1",
        "{\"cost\": 3.2, \"wait\": 1}",
    ] {
        let Err(CallError::Fatal { what, .. }) = read("[]", printed) else { panic!("{printed}") };
        let (_, suggested) = what.split_once("outputs = ").unwrap();
        assert_eq!(read(suggested, printed).unwrap().unwrap()[0], 3.2, "{what}");
    }
}

#[test]
fn named_outputs_come_from_an_object_from_labels_or_from_a_row() {
    let names = "['cost', 'mean wait']";
    for printed in [
        "log\n{\"mean wait\": 1, \"note\": \"x\", \"cost\": 3.2, \"other\": NaN}\nDone.",
        "cost = 9\nERROR: retrying\nmean wait: 1\ncost   =  0.32D+01\ntotal cost = 7\nelapsed: 5\n42",
        "cost=3.2, mean wait=True",
        "{'cost': np.float64(3.2), 'mean wait': 1}",
        "step 4\n3.2 1",
        "mean wait,day,\"cost\"\n9,1,9\n1,2,3.2",
        "{\n  \"cost\": 3.2,\n  \"mean wait\": 1,\n  \"sd\": {\n    \"cost\": 7\n  }\n}\nbye",
        "{\n3.2 1",
        "3.2,1",
        "[1] 3.2 1.0",
        "(3.2, np.int64(1))",
    ] {
        assert_eq!(read(names, printed), Ok(Some(vec![3.2, 1.0])), "{printed}");
    }
    for (printed, words) in [
        ("cost = 3.2", "no output `mean wait`"),
        ("cost = 3.2\nmean_wait = 1", "did you mean `mean_wait`"),
        ("{\"cost\": 3.2, \"mean wiat\": 1}", "did you mean `mean wiat`"),
        ("{\"cost\": 3.2, \"mean wait\": -Infinity}", "`-Infinity` for the output `mean wait`"),
        ("{\"cost\": \"3.2\", \"mean wait\": 1}", "for the output `cost`"),
        ("cost = 3.2\nmean wait = 1\ncost = ****", "`****` for the output `cost`"),
        ("cost = 3.2\nmean wait = 1\nERROR: diverged\nelapsed: 2", "ERROR: diverged"),
        ("3.2 nan", "for the output `mean wait`"),
        ("wait,cost\n1,3.2", "no output `mean wait`"),
        ("3.2 1 7", "3 numbers"),
    ] {
        fails(names, printed, words);
    }
}

#[test]
fn the_last_match_of_a_pattern_counts_unless_it_is_part_of_a_number() {
    let patterns = r"{ a = '^  Total: *(\S+) kg$', b = 'Wait\n-+\n([0-9.]+)' }";
    let printed = format!(
        "Wait\n--\n7.5\n  Total: 1 kg\n{}  Total: 0.32D+01 kg\nbye",
        "a long log\n".repeat(500_000)
    );
    assert_eq!(read(patterns, &printed), Ok(Some(vec![3.2, 7.5])));
    fails("{ a = 'Total: ([0-9.]+)' }", "Total: 15\nTotal: nan\nbye", "`nan` for the output `a`");
    assert_eq!(read(r"{ a = ',(\d+)$' }", "5,200"), Ok(Some(vec![200.0])));
    fails(patterns, "  Total: 1 kg", "no output `b`");
    for (pattern, printed) in [
        ("= ([0-9.]+)", "= 1.5e-3"),
        ("([0-9.]+) EUR", "1,060 EUR"),
        ("= ([0-9.]+)", "= 3,2"),
        (r"= (\d+)", "= 1.5"),
        (r"=.*(\d+)", "= 15"),
        (r"=\D*([0-9.]+)", "= -1.5"),
    ] {
        fails(&format!("{{ a = '{pattern}' }}"), printed, "takes only");
    }
    assert_eq!(read(r"{ a = 'is ([0-9]+)' }", "It is 5. Or so"), Ok(Some(vec![5.0])));
}

#[test]
fn mangled_output_never_panics_or_gives_a_value_that_is_not_finite() {
    let mut rng = Rng::new(1);
    let sample = "é: 1\ncost = np.float64(3.2), wait: [1.5D+0]\n{\"cost\": NaN}\n\x1b[1m[1] 3.2\x1b[0m\nDone.".as_bytes();
    for outputs in ["[]", "['cost', 'wait']", r"{ cost = 'cost = (\S+)' }"] {
        for _ in 0..1500 {
            let bytes = mangled(
                &mut rng,
                sample,
                &["\n", "(", "]", "=", "\"", "inf", "1e999", "ERROR", "é", "{"],
            );
            let values = read(outputs, &String::from_utf8_lossy(&bytes))
                .unwrap_or_default()
                .unwrap_or_default();
            assert!(values.iter().all(|value| value.is_finite()));
        }
    }
}
