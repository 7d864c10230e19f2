//! The point that a search starts from.

use crate::diagnostics::{Error, Result};
use crate::random::{Choice, chooser};
use crate::sampler::Reading;
use crate::space::{FeasibleDraws, Space};
use crate::spec::Cell;
use crate::wording::phrase;

/// Random starts that may give no value before the search for one is given up.
const START_ATTEMPTS: u64 = 1_000;
/// Seeds on which a given start may fail before a random one takes its place.
const GIVEN_ATTEMPTS: u64 = 3;

/// A start that has given a value: an `earlier` search's best point, the cell's own, or a random one.
/// `probe` observes a point once, on a scenario that rises with each failure, as the seed may be to blame.
pub fn find_start(
    earlier: Option<&[f64]>,
    cell: &Cell,
    space: &Space,
    (seed, replication): (u64, u64),
    mut probe: impl FnMut(&[f64], u64) -> Result<Reading<()>>,
) -> Result<Vec<f64>> {
    let given = earlier.or(cell.start.as_deref());
    let mut failures = 0;
    while let Some(start) = given.filter(|_| failures < GIVEN_ATTEMPTS) {
        match probe(start, failures)? {
            Reading::Value(()) => return Ok(start.to_vec()),
            Reading::Failed => failures += 1,
            Reading::Infeasible => {
                let start = space.describe(start);
                return Err(Error::input(format!(
                    "the simulator calls the start, {start}, infeasible"
                ))
                .help("give a feasible `start`, or none"));
            }
        }
    }
    let (seed, replication) =
        cell.algorithm.shared_start().map_or((seed, replication), |seed| (seed, 0));
    let mut rng = chooser(seed, replication, Choice::Start);
    let mut start = vec![0.0; space.dimension()];
    let mut points = FeasibleDraws::new(space);
    for _ in 0..START_ATTEMPTS {
        points.draw(&mut rng, &mut start)?;
        match probe(&start, failures)? {
            Reading::Value(()) => return Ok(start),
            Reading::Failed => failures += 1,
            Reading::Infeasible => {}
        }
    }
    let tried = phrase::counted(START_ATTEMPTS, "random point");
    let what = if failures > 0 {
        format!("refused or failed at all {tried}")
    } else {
        format!("called all {tried} infeasible")
    };
    Err(Error::Failed(format!("no feasible point found: the simulator {what}"))
        .help("narrow the ranges, add `constraints`, or give a feasible `start`"))
}
