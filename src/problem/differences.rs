//! A problem's shortcut to the difference of a move: whether it has one, and whether that is right.

use super::{Instance, Observer};
use crate::diagnostics::{Error, Result};
use crate::random::{Batch, Purpose, Rng, Stream};
use crate::space::Move;
use crate::wording::number;

/// The moves on which a shortcut is looked for, and checked.
const TRIED_MOVES: usize = 24;
/// A difference may be off by this share of the two observations, even in single precision.
const DIFFERENCE_TOLERANCE: f64 = 1e-6;

impl Instance {
    /// As `Problem::difference`. Values that are not finite are left to whole observations, which
    /// can say where they arose.
    #[inline(always)]
    pub fn difference(&self, x: &[f64], change: &Move, batch: &Batch<'_>, out: &mut [f64]) -> bool {
        let Observer::InProcess(problem) = &self.definition.observer else { return false };
        problem.difference(x, change, batch, out)
            && (self.definition.finite || out.iter().all(|value| value.is_finite()))
    }

    /// Whether it gives differences that a search can use.
    ///
    /// # Errors
    /// If one of them is not that of the whole observations, since it would mislead every search.
    pub fn try_differences(&self) -> Result<bool> {
        let space = &self.facts.space;
        if !space.is_free_permutation() || !self.goal().is_plain() {
            return Ok(false);
        }
        if self.definition.tour.is_some() {
            return Ok(true);
        }
        let stream = Stream::new(0, 0, Purpose::Search);
        let batch = Batch { stream: &stream, first: 0, iteration: 1 };
        let mut rng = Rng::new(0);
        let mut x = vec![0.0; space.dimension()];
        let mut is_offered = false;
        for _ in 0..TRIED_MOVES {
            space.draw(&mut rng, &mut x);
            let change = Move::of_any_kind(x.len(), &mut rng);
            let mut given = [0.0];
            if self.difference(&x, &change, &batch, &mut given) {
                is_offered = true;
                self.check_difference(&x, &change, &batch, given[0])?;
            }
        }
        Ok(is_offered)
    }

    fn check_difference(
        &self,
        x: &[f64],
        change: &Move,
        batch: &Batch<'_>,
        given: f64,
    ) -> Result<()> {
        let mut before = [0.0];
        let mut after = [0.0];
        // A search asks for no difference from an infeasible solution.
        if !self.observe(x, batch, &mut before)? {
            return Ok(());
        }
        let found = match self.observe(&change.applied(x), batch, &mut after)? {
            false => "the move leads to an infeasible solution".to_owned(),
            true => {
                let whole = after[0] - before[0];
                if (given - whole).abs()
                    <= DIFFERENCE_TOLERANCE * (before[0].abs() + after[0].abs())
                {
                    return Ok(());
                }
                format!("the two observations differ by {}", number::significant(whole, 6))
            }
        };
        let given = number::significant(given, 6);
        let point = self.facts.space.quote(x);
        Err(Error::input(format!(
            "`Problem::difference` gives {given} for {change:?} at {point}, but {found}"
        ))
        .help("take the same draws as `observe` does, or return false for such a move"))
    }
}
