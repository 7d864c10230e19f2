//! Losses as rises over one point, the *origin*, whose own are never worked out.
//!
//! The charges are those of whole observations: each candidate pays for its sample, and the origin
//! for each sample once. Without noise, a route is paid for once. Rises are on the sampler's scale.

use hashbrown::HashSet;

use super::{Sample, Sampler};
use crate::diagnostics::Result;
use crate::problem::{Facts, Noise};
use crate::space::Move;
use crate::stats::Moments;
use crate::tour::Route;

/// The most routes that are remembered at once. It is over `limits::LISTED_BUDGET`, so that
/// `observations.csv` has none twice, and their table still fits the processor's cache.
const REMEMBERED_ROUTES: usize = 110_000;

/// The fingerprints of the routes that have been paid for, and of the origin.
pub struct MovePath {
    /// None with noise, where every sample is paid for.
    route: Option<Route>,
    paid: HashSet<u64>,
    origin: u64,
}

impl MovePath {
    pub fn new(facts: &Facts) -> Self {
        let route = (facts.noise == Noise::None).then(|| facts.route.unwrap_or_default());
        Self { route, paid: HashSet::new(), origin: 0 }
    }

    /// Makes `x`, which has been observed, the origin.
    pub fn set_origin(&mut self, x: &[f64]) {
        if let Some(route) = self.route {
            self.origin = route.fingerprint(x);
            self.paid.insert(self.origin);
        }
    }

    /// Before `change` is made on the `origin`.
    pub fn move_origin(&mut self, origin: &[f64], change: &Move) {
        self.origin = self.fingerprint_after(origin, change).unwrap_or_default();
    }

    #[inline]
    fn fingerprint_after(&self, origin: &[f64], change: &Move) -> Option<u64> {
        Some(self.origin.wrapping_add(self.route?.fingerprint_change(origin, change)))
    }

    /// Returns whether the route was paid for before.
    #[inline]
    fn note_as_paid(&mut self, fingerprint: u64) -> bool {
        if self.paid.len() >= REMEMBERED_ROUTES {
            self.paid.clear();
        }
        !self.paid.insert(fingerprint)
    }

    /// Pays for a feasible `x`, and observes it only if a ledger lists it.
    #[inline]
    pub fn pay_for(sampler: &mut Sampler<'_>, x: &[f64], sample: Sample) -> Result<()> {
        if sampler.ledger.is_some() { sampler.list(x, sample) } else { sampler.charge(sample.size) }
    }

    /// The mean rise that `change` brings. None if it leads to an infeasible point.
    #[inline]
    pub fn rise_by_move(
        &mut self,
        sampler: &mut Sampler<'_>,
        origin: &[f64],
        change: &Move,
        sample: Sample,
    ) -> Result<Option<f64>> {
        let is_free =
            self.fingerprint_after(origin, change).is_some_and(|new| self.note_as_paid(new));
        let Some(rise) = sampler.mean_difference(origin, change, sample)? else {
            return whole_rise(sampler, origin, &change.applied(origin), sample, is_free);
        };
        match sampler.ledger {
            _ if is_free => {}
            Some(_) => sampler.list(&change.applied(origin), sample)?,
            None => sampler.charge(sample.size)?,
        }
        Ok(Some(sampler.on_scale(Moments::single(rise)).mean))
    }

    /// The same for any point, by whole observations. A route without noise is paid for once.
    pub fn rise_to(
        &mut self,
        sampler: &mut Sampler<'_>,
        origin: &[f64],
        x: &[f64],
        sample: Sample,
    ) -> Result<Option<f64>> {
        let is_free = self.route.is_some_and(|route| self.note_as_paid(route.fingerprint(x)));
        whole_rise(sampler, origin, x, sample, is_free)
    }
}

fn whole_rise(
    sampler: &mut Sampler<'_>,
    origin: &[f64],
    x: &[f64],
    sample: Sample,
    is_free: bool,
) -> Result<Option<f64>> {
    let loss =
        if is_free { sampler.unmetered_mean(x, sample)? } else { sampler.mean(x, sample)? };
    let Some(loss) = loss.value() else { return Ok(None) };
    let rise = loss - sampler.reread(origin, sample)?;
    Ok(Some(sampler.on_scale(Moments::single(rise)).mean))
}
