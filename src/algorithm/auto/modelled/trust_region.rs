//! The trust region: a box about the incumbent that holds the sites which may still be near the best.
//!
//! It shrinks while its responses vary by far more than their noise, as a model of a smaller box is
//! more faithful. Then it stops, because samples that are far apart show a slope best.

use super::archive::{Response, Site};
use super::models::SurrogateModels;
use crate::space::Space;
use crate::stats::mean;
use crate::surrogate::{Frame, Span, Surrogate};

/// A site within this many standard deviations of a sample's noise of the incumbent stays inside.
const NOISE_MULTIPLE: f64 = 10.0;
/// A loss that departs from a quadratic by less than this many times the noise is modelled well far
/// out, where samples tell most. Sites then stay inside up to this many times as high.
const QUADRATIC: f64 = 4.0;
const QUADRATIC_WIDENING: f64 = 5.0;
/// A model takes ripples that are too fine for it for noise, and the scatter within samples does
/// not. So the noise counts as at most this times that scatter, where so many samples show it.
const SCATTER_MULTIPLE: f64 = 1.5;
const FEWEST_SCATTERS: usize = 4;
/// The share of the noise that counts even if common random numbers cancel it. Where they seem to,
/// a rare event may merely not have told two points apart yet.
const CANCELLED_SHARE: f64 = 0.1;
/// The box reaches this much further than the sites that it holds, so that it can travel.
const OVERHANG: f64 = 1.3;
/// The least share of its width that a side keeps in one update.
const FASTEST_SHRINKING: f64 = 0.5;
/// No side is shorter than this share of the longest, or than this share of a range.
const THINNEST: f64 = 0.02;
const SMALLEST: f64 = 1e-9;
/// A side holds at least this many steps of an integer on either side of the incumbent.
const FEWEST_STEPS: f64 = 2.0;
/// The sites that always stay inside, beyond two for each variable.
const SPARE_SITES: usize = 6;
/// Trust in the model halves when a sample refutes it, and about 35 others make up for that.
const AFTER_REFUTATION: f64 = 0.5;
const AFTER_AGREEMENT: f64 = 1.02;

/// How far a model is believed, from 0 to 1. The box holds that share of what noise would excuse.
#[derive(Clone, Copy)]
pub struct Trust {
    share: f64,
}

impl Trust {
    pub const FULL: Self = Self { share: 1.0 };

    pub fn after(self, is_refuted: bool) -> Self {
        let factor = if is_refuted { AFTER_REFUTATION } else { AFTER_AGREEMENT };
        Self { share: (self.share * factor).min(1.0) }
    }
}

/// What the next box is drawn for.
pub struct Needs<'a> {
    pub incumbent: &'a [f64],
    /// A point that must stay inside.
    pub rival: Option<&'a [f64]>,
    /// That of the coming samples.
    pub sample_size: u64,
    pub trust: Trust,
}

/// The best sites that always stay inside: enough to show a slope and a curvature in each variable.
pub fn fewest_sites(variables: usize) -> usize {
    2 * variables + SPARE_SITES
}

/// The most that the standard deviation of an observation at the best sites counts as, in the
/// model's units.
fn largest_noise(models: &SurrogateModels, sites: &[Site], space: &Space) -> Option<f64> {
    let best = models.ranking().into_iter().take(fewest_sites(space.dimension()));
    let sds = best.filter_map(|at| sites[at].sd()).map(|sd| sd / models.loss.units.scale);
    let variances: Vec<f64> = sds.map(|sd| sd * sd).collect();
    let is_shown = variances.len() >= FEWEST_SCATTERS && !models.has_rare_events;
    is_shown.then(|| SCATTER_MULTIPLE * mean(&variances).sqrt())
}

/// How far a site lies beyond what the noise excuses, in the models' units.
struct Excess {
    site: usize,
    amount: f64,
}

/// The excess of each site that the models have given a level.
fn excesses(
    models: &SurrogateModels,
    sites: &mut [Site],
    needs: &Needs<'_>,
    space: &Space,
) -> Vec<Excess> {
    let point = models.frame.point(space, needs.incumbent);
    let is_quadratic = models.constraints.is_empty() && models.loss.departure() < QUADRATIC;
    let widening = if is_quadratic { QUADRATIC_WIDENING } else { 1.0 };
    let multiple = NOISE_MULTIPLE * needs.trust.share / (needs.sample_size as f64).sqrt();
    let tolerance = |model: &Surrogate| {
        let noise = model.noise(&point);
        widening * multiple * noise.uncancelled.max(CANCELLED_SHARE * noise.whole)
    };
    let measured = largest_noise(models, sites, space).map_or(f64::INFINITY, |sd| multiple * sd);
    let level = |site: &mut Site, response: Response, model: &Surrogate| {
        site.memo(response).level.map(|level| model.units.standardize(level))
    };
    let highest = models.loss.mean(&point, &mut Vec::new()) + tolerance(&models.loss).min(measured);
    let slacks =
        models.constraints.iter().filter(|constraint| constraint.response != Response::Success);
    let lowest: Vec<_> = slacks
        .map(|constraint| {
            let own = constraint.model.mean(&point, &mut Vec::new());
            (constraint, own.min(constraint.needed(0.0)) - tolerance(&constraint.model))
        })
        .collect();
    let excess = |(at, site): (usize, &mut Site)| {
        let mut excess = level(site, Response::Mean(0), &models.loss)? - highest;
        for (constraint, lowest) in &lowest {
            excess = excess.max(lowest - level(site, constraint.response, &constraint.model)?);
        }
        Some(Excess { site: at, amount: excess })
    };
    sites.iter_mut().enumerate().filter_map(excess).collect()
}

/// The next box.
pub fn update(
    models: &SurrogateModels,
    sites: &mut [Site],
    needs: &Needs<'_>,
    space: &Space,
) -> Frame {
    let mut excesses = excesses(models, sites, needs, space);
    excesses.sort_by(|a, b| a.amount.total_cmp(&b.amount));
    let fewest = fewest_sites(space.dimension());
    let kept =
        excesses.iter().enumerate().filter(|(rank, excess)| *rank < fewest || excess.amount <= 0.0);
    let inside: Vec<&[f64]> =
        kept.map(|(_, excess)| &sites[excess.site].x[..]).chain(needs.rival).collect();
    let mut frame = models.frame.clone();
    frame.spans = spans_around(needs.incumbent, &inside, &frame.spans, space);
    frame
}

/// The box that reaches a share of each range from `centre`.
pub fn spans_within(centre: &[f64], radius: f64, space: &Space) -> Vec<Span> {
    let before = vec![Span { low: 0.0, high: 2.0 * radius / FASTEST_SHRINKING }; centre.len()];
    spans_around(centre, &[], &before, space)
}

fn spans_around(centre: &[f64], inside: &[&[f64]], before: &[Span], space: &Space) -> Vec<Span> {
    let fraction = |at: usize, x: &[f64]| space.variables()[at].domain.fraction_of(x[at]);
    let mut radii: Vec<f64> = vec![0.0; before.len()];
    for x in inside {
        let idle: Vec<usize> = space.idle_slots(x).collect();
        for at in (0..before.len()).filter(|at| !idle.contains(at)) {
            radii[at] = radii[at].max(OVERHANG * (fraction(at, x) - fraction(at, centre)).abs());
        }
    }
    let is_numeric = |at: &usize| space.variables()[*at].domain.is_numeric();
    let longest =
        (0..before.len()).filter(is_numeric).map(|at| radii[at].min(1.0)).fold(0.0, f64::max);
    let idle: Vec<usize> = space.idle_slots(centre).collect();
    let span = |at: usize| {
        if !is_numeric(&at) || idle.contains(&at) {
            return Span::WHOLE;
        }
        let middle = fraction(at, centre);
        let steps = space.variables()[at].domain.resolution(middle);
        let least = [
            FASTEST_SHRINKING * before[at].width() / 2.0,
            THINNEST * longest,
            SMALLEST,
            steps.map_or(0.0, |steps| (FEWEST_STEPS + 0.5) / steps),
        ];
        let radius = least.into_iter().fold(radii[at], f64::max);
        Span { low: (middle - radius).max(0.0), high: (middle + radius).min(1.0) }
    };
    (0..before.len()).map(span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Variable;

    #[test]
    fn a_box_holds_its_sites_shrinks_by_half_at_most_and_keeps_steps_of_an_integer() {
        let variables = vec![
            Variable::real("a", 0.0, 1.0),
            Variable::real("b", 0.0, 1.0),
            Variable::integer("n", 0, 7),
        ];
        let space = Space::new(variables).unwrap();
        let before = [Span { low: 0.4, high: 0.6 }; 3];
        let spans = spans_around(&[0.2, 0.5, 3.0], &[&[0.5, 0.51, 3.0]], &before, &space);
        let expected = [[0.0, 0.2 + 1.3 * 0.3], [0.45, 0.55], [1.0 / 8.0, 6.0 / 8.0]];
        for (span, [low, high]) in spans.iter().zip(expected) {
            assert!((span.low - low).abs() + (span.high - high).abs() < 1e-12, "{span:?}");
        }
    }
}
