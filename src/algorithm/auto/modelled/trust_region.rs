//! The trust region: a box about the incumbent that holds the sites which may still be near the best.
//!
//! It shrinks while its responses vary by far more than their noise, as a model of a smaller box is
//! more faithful. Then it stops, because samples that are far apart show a slope best.

use super::incumbent::Incumbent;
use super::lagrangian::Term;
use super::models::SurrogateModels;
use super::plan::Task;
use super::site::Site;
use super::valley;
use super::window::Memos;
use crate::space::Space;
use crate::surrogate::{Frame, Span};

/// A site within this many standard deviations of a sample's noise of the incumbent stays inside.
const NOISE_MULTIPLE: f64 = 10.0;
/// The estimate of a tail is so noisy that this many do, or the box would never shrink.
const NOISE_MULTIPLE_FOR_A_TAIL: f64 = 2.0;
/// A loss that departs from a quadratic by less than this many times the noise is modelled well far
/// out, where samples tell most. Where they are single observations, the box is then this many times
/// as high. Larger ones resolve the ripples that this would pass over.
const QUADRATIC: f64 = 4.0;
/// The box reaches this much further than the sites that it holds, so that it can travel.
const OVERHANG: f64 = 1.3;
/// The least share of its width that a side keeps in one update.
const FASTEST_SHRINKING: f64 = 0.5;
/// No side is shorter than this share of the longest, or than this share of a range.
const THINNEST: f64 = 0.02;
const SMALLEST: f64 = 1e-13;
/// A side holds at least this many steps of an integer on either side of the incumbent.
const FEWEST_STEPS: f64 = 2.0;
/// The sites that always stay inside, beyond two for each variable.
const SPARE_SITES: usize = 6;

/// The best sites that always stay inside: enough to show a slope and a curvature in each variable.
pub fn fewest_sites(variables: usize) -> usize {
    2 * variables + SPARE_SITES
}

/// How far a site lies beyond what the noise excuses, in the models' units.
struct Excess {
    site: usize,
    amount: f64,
}

/// The excess of each site that the models have given a level.
fn excesses(
    models: &SurrogateModels,
    incumbent: &Incumbent,
    sites: &[Site],
    memos: &Memos,
    task: Task<'_>,
) -> Vec<Excess> {
    let point = models.frame.point(task.space, &incumbent.x);
    let lagrangian = models.lagrangian(&incumbent.descent.multipliers);
    let size = sites.iter().rfind(|site| site.has_values()).map_or(1, |site| site.size);
    let noise = lagrangian.noise(&point) / (size as f64).sqrt();
    let is_quadratic =
        size == 1 && models.constraints.is_empty() && models.loss.departure() < QUADRATIC;
    let excused = match task.has_tail {
        true => NOISE_MULTIPLE_FOR_A_TAIL * noise,
        false => NOISE_MULTIPLE * noise * if is_quadratic { QUADRATIC } else { 1.0 },
    };
    let highest = lagrangian.mean(&point) + excused;
    let excess = |site: usize| {
        let part = |Term { response, model, weight }: &Term<'_>| {
            Some(weight * model.units.standardize(memos.get(site, *response).level?))
        };
        let level: f64 = lagrangian.terms.iter().map(part).sum::<Option<f64>>()?;
        Some(Excess { site, amount: level - highest })
    };
    (0..sites.len()).filter_map(excess).collect()
}

/// How many sites are no worse than the noise excuses.
pub fn count_near(
    models: &SurrogateModels,
    incumbent: &Incumbent,
    sites: &[Site],
    memos: &Memos,
    task: Task<'_>,
) -> usize {
    let excesses = excesses(models, incumbent, sites, memos, task);
    excesses.iter().filter(|excess| excess.amount <= 0.0).count()
}

/// The next box.
pub fn update(
    models: &SurrogateModels,
    incumbent: &Incumbent,
    sites: &[Site],
    memos: &Memos,
    task: Task<'_>,
) -> Frame {
    let space = task.space;
    let mut excesses = excesses(models, incumbent, sites, memos, task);
    excesses.sort_by(|a, b| a.amount.total_cmp(&b.amount));
    let fewest = fewest_sites(space.dimension());
    let kept =
        excesses.iter().enumerate().filter(|(rank, excess)| *rank < fewest || excess.amount <= 0.0);
    let inside: Vec<&[f64]> = kept
        .map(|(_, excess)| &sites[excess.site].x[..])
        .chain(incumbent.rival.as_deref())
        .collect();
    let mut frame = valley::aligned(models, &incumbent.x, sites.len(), space);
    frame.spans = spans_around(&incumbent.x, &inside, &frame, space);
    frame
}

/// The box that reaches a share of each range from `centre`.
pub fn spans_within(centre: &[f64], radius: f64, space: &Space) -> Vec<Span> {
    let mut before = Frame::whole(space);
    before.spans.fill(Span { low: 0.0, high: 2.0 * radius / FASTEST_SHRINKING });
    spans_around(centre, &[], &before, space)
}

/// The box about `centre` that holds the points `inside`, and follows on from that of the `frame`.
pub fn spans_around(centre: &[f64], inside: &[&[f64]], frame: &Frame, space: &Space) -> Vec<Span> {
    let before = &frame.spans;
    let fraction = |at: usize, x: &[f64]| frame.along(at, space, x);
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
        let extent = frame.axes.extent(at);
        Span { low: (middle - radius).max(0.5 - extent), high: (middle + radius).min(0.5 + extent) }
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
        let mut before = Frame::whole(&space);
        before.spans.fill(Span { low: 0.4, high: 0.6 });
        let spans = spans_around(&[0.2, 0.5, 3.0], &[&[0.5, 0.51, 3.0]], &before, &space);
        let expected = [[0.0, 0.2 + 1.3 * 0.3], [0.45, 0.55], [1.0 / 8.0, 6.0 / 8.0]];
        for (span, [low, high]) in spans.iter().zip(expected) {
            assert!((span.low - low).abs() + (span.high - high).abs() < 1e-12, "{span:?}");
        }
    }
}
