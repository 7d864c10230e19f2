//! Where a run's simulators get their private folders, and the tidying at its end.

use std::path::Path;

use crate::backend::CALL_FOLDERS;
use crate::diagnostics::Result;
use crate::problem::Instance;
use crate::results::{Closing, slug};

pub fn open(problems: &[Instance], out: &Path) {
    for (at, problem) in problems.iter().enumerate() {
        let own = (problems.len() > 1).then(|| format!("{}-{}", at + 1, slug(&problem.label)));
        let home = own.into_iter().fold(out.join(CALL_FOLDERS), |all, own| all.join(own));
        problem.folders().inspect(|folders| folders.settle_in(&home));
    }
}

/// A folder that cannot be tidied is no reason to lose the answer, so this comes after that is stored.
pub fn close(problems: &[Instance], closing: &Closing) -> Result<()> {
    keep(problems, closing.answers.iter().map(|answer| &answer.x))
}

/// Tidies each problem's folders, and keeps that of its solution.
pub fn keep<'a>(
    problems: &[Instance],
    solutions: impl Iterator<Item = &'a Vec<f64>>,
) -> Result<()> {
    problems.iter().zip(solutions).try_for_each(|(problem, x)| {
        problem.folders().map_or(Ok(()), |folders| folders.close(&problem.facts.space.format(x)))
    })
}
