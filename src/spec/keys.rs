//! The keys that every spec, problem and algorithm has.

use crate::input::{Shape, SpecKey};

pub const TOP: &[SpecKey] = &[
    SpecKey::text("name", "Names the results. Default: the file's stem."),
    SpecKey::count("seed", "Decides all randomness.").or("0"),
    SpecKey::count("replications", "Independent runs of each algorithm on each problem.").or("10"),
    SpecKey::count("iterations", "Iterations per replication."),
    SpecKey::count("budget", "Observations per replication; for `optimize`, in all."),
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
    SpecKey::count(
        "evaluation_samples",
        "Fresh observations that judge a solution with no exact value.",
    )
    .or("200"),
    SpecKey::count(
        "parallel",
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

const KIND_KEY: SpecKey = SpecKey::text("kind", "Which one this is.").required();
const LABEL_KEY: SpecKey = SpecKey::text("label", "Its name in results. Default: the kind.");
pub const NAMING: &[SpecKey] = &[KIND_KEY, LABEL_KEY];
pub const JUDGING: &[SpecKey] = &[
    SpecKey::new(
        "baseline",
        Shape::Any,
        "Today's solution: the default start, and what the answer is compared with.",
    ),
    SpecKey::number("optimum", "The best expected value, if it is known."),
    SpecKey::number(
        "tolerance",
        "How near the optimum a success is. Default: 1e-9; for peaks, 0.1.",
    ),
];
pub const SWEEP: &[SpecKey] = &[SpecKey::new(
    "sweep",
    Shape::Any,
    "Lists of values to try in every combination, as in { temperature = [0.1, 1] }.",
)];
