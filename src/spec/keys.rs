//! The keys that every spec, problem and algorithm has.

use crate::input::{Shape, SpecKey};

pub const TOP: &[SpecKey] = &[
    SpecKey::new("name", Shape::Text, "Names the results. Default: the file's stem."),
    SpecKey::new("seed", Shape::Count, "Decides all randomness.").or("0"),
    SpecKey::new(
        "replications",
        Shape::Count,
        "Independent runs of each algorithm on each problem.",
    )
    .or("10"),
    SpecKey::new("iterations", Shape::Count, "Iterations per replication."),
    SpecKey::new("budget", Shape::Count, "Observations per replication; for `optimize`, in all."),
    SpecKey::new(
        "time_limit",
        Shape::Either(&[Shape::Number, Shape::Text]),
        "For `optimize`: seconds, or text such as \"90m\" or \"8h\".",
    ),
    SpecKey::new(
        "checkpoints",
        Shape::Either(&[Shape::List(&Shape::Count), Shape::Word(&["all"])]),
        "When to record: counts of iterations if `iterations` is set, otherwise of observations.",
    ),
    SpecKey::new(
        "evaluation_samples",
        Shape::Count,
        "Fresh observations that judge a solution with no exact value.",
    )
    .or("200"),
    SpecKey::new(
        "parallel",
        Shape::Count,
        "How many observations a search may have under way. Default: 1; for `optimize` of a simulator, the threads.",
    ),
    SpecKey::new(
        "problem",
        Shape::Any,
        "Or rather a [problem] table with a `kind`; `sa-exp init` writes an example.",
    )
    .required(),
    SpecKey::new("algorithm", Shape::Any, "The algorithms. Default: auto."),
];

const KIND_KEY: SpecKey = SpecKey::new("kind", Shape::Text, "Which one this is.").required();
const LABEL_KEY: SpecKey =
    SpecKey::new("label", Shape::Text, "Its name in results. Default: the kind.");
pub const NAMING: &[SpecKey] = &[KIND_KEY, LABEL_KEY];
pub const JUDGING: &[SpecKey] = &[
    SpecKey::new(
        "baseline",
        Shape::Any,
        "Today's solution: the default start, and what the answer is compared with.",
    ),
    SpecKey::new("optimum", Shape::Number, "The best expected value, if it is known."),
    SpecKey::new(
        "tolerance",
        Shape::Number,
        "How near the optimum a success is. Default: 1e-9; for peaks, 0.1.",
    ),
];
pub const SWEEP: &[SpecKey] = &[SpecKey::new(
    "sweep",
    Shape::Any,
    "Lists of values to try in every combination, as in { temperature = [0.1, 1] }.",
)];
