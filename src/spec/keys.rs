//! The keys that every spec, problem and algorithm has.

use crate::input::{Key, Shape};

pub const TOP: &[Key] = &[
    Key::text("name", "Names the results. Default: the file's stem."),
    Key::count("seed", "Decides all randomness.").or("0"),
    Key::count("replications", "Independent runs of each algorithm on each problem.").or("10"),
    Key::count("iterations", "Iterations per replication."),
    Key::count("budget", "Observations per replication; for `optimize`, in all."),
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
    Key::count(
        "evaluation_samples",
        "Fresh observations that judge a solution with no exact value.",
    )
    .or("200"),
    Key::count(
        "parallel",
        "How many observations a search may have under way. Default: 1; for `optimize` of a simulator, the threads.",
    ),
    Key::new(
        "problem",
        Shape::Any,
        "Or rather a [problem] table with a `kind`; `sa-exp init` writes an example.",
    )
    .required(),
    Key::new("algorithm", Shape::Any, "The algorithms. Default: auto."),
];

const KIND_KEY: Key = Key::text("kind", "Which one this is.").required();
const LABEL_KEY: Key = Key::text("label", "Its name in results. Default: the kind.");
pub const NAMING: &[Key] = &[KIND_KEY, LABEL_KEY];
pub const JUDGING: &[Key] = &[
    super::cases::CASES,
    Key::new(
        "baseline",
        Shape::Any,
        "Today's solution: the default start, and what the answer is compared with.",
    ),
    Key::number("optimum", "The best expected value, if it is known."),
    Key::number("tolerance", "How near the optimum a success is. Default: 1e-9; for peaks, 0.1."),
];
pub const SWEEP: &[Key] = &[Key::new(
    "sweep",
    Shape::Any,
    "Lists of values to try in every combination, as in { temperature = [0.1, 1] }.",
)];
