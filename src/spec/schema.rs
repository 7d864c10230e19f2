//! The keys that every spec, problem and algorithm has, and the JSON Schema of them all.

use serde_json::{Value, json};

use crate::input::{Key, Shape};
use crate::{algorithm, problem};

pub const TOP: &[Key] = &[
    Key::new("name", Shape::Text, "Names the results. Default: the file's stem."),
    Key::new("seed", Shape::Count, "Decides all randomness.").or("0"),
    Key::new("replications", Shape::Count, "Independent runs of each algorithm on each problem.")
        .or("10"),
    Key::new("iterations", Shape::Count, "Iterations per replication."),
    Key::new("budget", Shape::Count, "Observations per replication; for `optimize`, in all."),
    Key::new(
        "time_limit",
        Shape::Either(&[Shape::Number, Shape::Text]),
        "For `optimize`: seconds, or text such as \"90m\" or \"8h\".",
    ),
    Key::new(
        "checkpoints",
        Shape::Either(&[Shape::List(&Shape::Count), Shape::Word(&["all"])]),
        "When to record: counts of iterations if `iterations` is set, otherwise of observations.",
    ),
    Key::new(
        "evaluation_samples",
        Shape::Count,
        "Fresh observations that judge a solution with no exact value.",
    )
    .or("200"),
    Key::new(
        "parallel",
        Shape::Count,
        "How many observations a search may have under way. Default: 1; for `optimize` of a simulator, the threads.",
    ),
    Key::new(
        "problem",
        Shape::Any,
        "Or rather a [problem] table with a `kind`; `sa-exp init` writes an example.",
    ),
    Key::new("algorithm", Shape::Any, "The algorithms. Default: auto."),
];

const KIND: Key = Key::new("kind", Shape::Text, "Which one this is.");
const LABEL: Key = Key::new("label", Shape::Text, "Its name in results. Default: the kind.");
pub const NAMING: &[Key] = &[KIND, LABEL];
pub const JUDGING: &[Key] = &[
    Key::new(
        "baseline",
        Shape::Any,
        "Today's solution: the default start, and what the answer is compared with.",
    ),
    Key::new("optimum", Shape::Number, "The best expected value, if it is known."),
    Key::new(
        "tolerance",
        Shape::Number,
        "How near the optimum a success is. Default: 1e-9; for peaks, 0.1.",
    ),
];
pub const SWEEP: &[Key] = &[Key::new(
    "sweep",
    Shape::Any,
    "Lists of values to try in every combination, as in { temperature = [0.1, 1] }.",
)];

/// A JSON Schema of the spec, for editors.
pub fn schema() -> Value {
    let of_kind = |name: &str, groups: &[&'static [Key]]| {
        let mut schema = Key::schema(groups.iter().copied().flatten());
        schema["properties"]["kind"] = json!({ "const": name });
        schema["required"] = json!(["kind"]);
        schema
    };
    let problems = problem::KINDS.map(|kind| of_kind(kind.name, &[NAMING, kind.keys, JUDGING]));
    let algorithms =
        algorithm::KINDS.map(|kind| of_kind(kind.name, &[&[NAMING, SWEEP], kind.keys].concat()));
    let mut schema = Key::schema(TOP);
    for name in ["problem", "algorithm"] {
        let one = json!({ "$ref": format!("#/definitions/{name}") });
        schema["properties"][name] = json!({ "anyOf": [one, { "type": "array", "items": one }] });
    }
    schema["required"] = json!(["problem"]);
    schema["definitions"] =
        json!({ "problem": { "anyOf": problems }, "algorithm": { "anyOf": algorithms } });
    schema["title"] = "sa-exp spec".into();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema
}
