//! The stated limits on input. Past one, a spec is refused before any work.

/// The size of a spec, and of a data file that it names.
pub const SPEC_BYTES: u64 = 2 << 20;
pub const DATA_BYTES: u64 = 32 << 20;
/// Cells of a CSV file: a labelled matrix of `MATRIX_CITIES`, with room to spare.
pub const CSV_CELLS: usize = 4_100_000;
pub const CSV_ROWS: usize = 1_000_000;
pub const FORMULA_DEPTH: usize = 100;
pub const FORMULA_STEPS: usize = 20_000;
/// Tokens read in writing out the sums of one formula.
pub const FORMULA_TOKENS: usize = 2_000_000;
pub const MATRIX_CITIES: usize = 2_000;
/// Numbers in a solution, and so also cities given by coordinates.
pub const DIMENSION: usize = 100_000;
pub const ALTERNATIVES: usize = 100_000;
pub const OBJECTIVES: usize = 4;
/// Solutions in a front.
pub const FRONT_SIZE: u64 = 50;
/// Rows of one `ask`.
pub const BATCH: u64 = 10_000;
/// Of `what-if`.
pub const CASES: usize = 100;
pub const PLANS: usize = 100;
/// The points that `select` compares.
pub const SELECTED_AMONG: usize = 10_000;
/// Numbers that are drawn for each run.
pub const DRAWN: usize = 1_000;
/// With each element of a vector as one.
pub const OUTPUTS: usize = 5_000;
/// A simulator's `output_file`.
pub const OUTPUT_BYTES: u64 = 256 << 20;
/// Files and folders that are copied for each call.
pub const COPIED_FILES: usize = 10_000;
pub const SERVICE_RATES: usize = 100_000;
pub const CUSTOMERS: u64 = 100_000;
/// Service rates times customers, which is the work of computing the exact values.
pub const RATES_BY_CUSTOMERS: u64 = 100_000_000;
/// Pairs of a problem and an algorithm, after sweeps.
pub const CELLS: usize = 1_000;
pub const SAMPLE_SIZE: u64 = 1_000_000_000_000;
/// Iterations, or observations in a budget.
pub const RUN_LENGTH: u64 = 1_000_000_000_000_000;
/// Rows of `convergence.csv` and of `final.csv`.
pub const TABLE_ROWS: u64 = 2_000_000;
/// Numbers in all the solutions of `final.csv`, or of one replication's trace.
pub const TABLE_NUMBERS: u64 = 30_000_000;
pub const TRACE_ROWS: u64 = 100_000_000;
/// Numbers that one search keeps about the solutions it has seen: some 800 MB.
pub const REMEMBERED_NUMBERS: f64 = 1e8;
pub const STALL_WINDOW: u64 = 10_000;
/// Characters in a name or a label.
pub const LABEL: usize = 1_000;
pub const THREADS: usize = 1_024;
pub const SHARDS: u32 = 10_000;
/// The largest budget with which `optimize` lists the observations of a problem in this process.
pub const LISTED_BUDGET: u64 = 100_000;
/// A child's longer line is cut short, and ends in `...` so that it cannot pass for a value.
pub const LINE_BYTES: usize = 1 << 20;
/// Numbers in one reply to a user's algorithm.
pub const REPLY_NUMBERS: u64 = 10_000_000;
/// The highest scenario that it may name, well within the seeds that a simulator can be given.
pub const NAMED_SCENARIO: u64 = 1_000_000_000;
/// Seconds: about 30 years.
pub const TIME_LIMIT: f64 = 1e9;

/// The largest sample that statistics are taken of, where a run has so many `numbers`: some 250 MB.
pub const fn held_runs(numbers: usize) -> u64 {
    30_000_000 / numbers as u64
}
