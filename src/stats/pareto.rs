//! Dominance and hypervolume among vectors of losses, of which less is better.
//!
//! The *hypervolume* of some vectors is the volume that they dominate under a reference vector (Zitzler
//! and Thiele, 1998). It grows as they get better, and as they spread out.

/// Swaps that gain less than this share of a vector's own volume are not made.
const LEAST_GAIN: f64 = 1e-9;

/// Whether `ours` is nowhere worse, and somewhere better.
pub fn dominates(ours: &[f64], theirs: &[f64]) -> bool {
    ours != theirs && ours.iter().zip(theirs).all(|(ours, theirs)| ours <= theirs)
}

/// The places of the vectors that no other dominates, in the order of their first loss. Of equal ones
/// it has the first.
pub fn undominated(losses: &[Vec<f64>]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..losses.len()).collect();
    order.sort_by(|&a, &b| losses[a].partial_cmp(&losses[b]).unwrap_or(std::cmp::Ordering::Equal));
    let mut kept: Vec<usize> = Vec::new();
    for at in order {
        let covers =
            |&own: &usize| losses[own] == losses[at] || dominates(&losses[own], &losses[at]);
        kept.extend((!kept.iter().rev().any(covers)).then_some(at));
    }
    kept
}

/// What some vectors leave undominated under a reference, as boxes that do not overlap.
#[derive(Clone)]
pub struct OpenRegion {
    objectives: usize,
    /// The low corner of each box, and then its high one.
    corners: Vec<f64>,
}

impl OpenRegion {
    pub fn beside<'a>(losses: impl IntoIterator<Item = &'a Vec<f64>>, reference: &[f64]) -> Self {
        let corners = [&vec![f64::NEG_INFINITY; reference.len()], reference].concat();
        let mut region = Self { objectives: reference.len(), corners };
        losses.into_iter().for_each(|losses| region.add(losses));
        region
    }

    fn boxes(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        self.corners.chunks(2 * self.objectives).map(|both| both.split_at(self.objectives))
    }

    /// Takes out what `losses` dominate.
    pub fn add(&mut self, losses: &[f64]) {
        let mut corners = Vec::with_capacity(self.corners.len() + 4 * self.objectives);
        for (low, high) in self.boxes() {
            if losses.iter().zip(high).any(|(loss, high)| loss >= high) {
                corners.extend(low.iter().chain(high));
                continue;
            }
            // Each cut takes a slab off what is left of the box.
            for cut in (0..self.objectives).filter(|&cut| low[cut] < losses[cut]) {
                let raised = |at: usize| if at < cut { low[at].max(losses[at]) } else { low[at] };
                let lowered = |at: usize| if at == cut { losses[at] } else { high[at] };
                corners.extend((0..self.objectives).map(raised));
                corners.extend((0..self.objectives).map(lowered));
            }
        }
        self.corners = corners;
    }

    /// What `losses` would add to the hypervolume.
    pub fn gain(&self, losses: &[f64]) -> f64 {
        let volume = |(low, high): (&[f64], &[f64])| -> f64 {
            let sides = losses.iter().zip(low).zip(high);
            sides.map(|((loss, low), high)| (high - loss.max(*low)).max(0.0)).product()
        };
        self.boxes().map(volume).sum()
    }

    /// How fast that gain grows as each loss falls.
    pub fn slopes(&self, losses: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.objectives];
        for (low, high) in self.boxes() {
            let side = |at: usize| (high[at] - losses[at].max(low[at])).max(0.0);
            for at in (0..self.objectives).filter(|&at| low[at] < losses[at] && side(at) > 0.0) {
                let others = (0..self.objectives).filter(|&other| other != at);
                slopes[at] += others.map(side).product::<f64>();
            }
        }
        slopes
    }
}

pub fn hypervolume(losses: &[Vec<f64>], reference: &[f64]) -> f64 {
    let mut region = OpenRegion::beside([], reference);
    let add = |losses: &Vec<f64>| {
        let gain = region.gain(losses);
        region.add(losses);
        gain
    };
    losses.iter().map(add).fold(0.0, |sum, gain| sum + gain)
}

/// The places of up to `count` vectors with a large hypervolume: those already `chosen`, and then each
/// time the one that adds most. After that each in turn gives way to any that would add more.
pub fn spread_out(
    losses: &[Vec<f64>],
    mut chosen: Vec<usize>,
    count: usize,
    reference: &[f64],
) -> Vec<usize> {
    let candidates = undominated(losses);
    let best_in = |region: &OpenRegion| {
        let gains = candidates.iter().map(|&at| (at, region.gain(&losses[at])));
        gains.filter(|(_, gain)| *gain > 0.0).max_by(|(_, a), (_, b)| a.total_cmp(b))
    };
    let mut region = OpenRegion::beside(chosen.iter().map(|&at| &losses[at]), reference);
    while chosen.len() < count
        && let Some((at, _)) = best_in(&region)
    {
        region.add(&losses[at]);
        chosen.push(at);
    }
    for place in (0..chosen.len()).rev() {
        let own = chosen.remove(place);
        let region = OpenRegion::beside(chosen.iter().map(|&at| &losses[at]), reference);
        let kept = region.gain(&losses[own]);
        match best_in(&region).filter(|_| chosen.len() < count) {
            Some((other, gain)) if gain > (1.0 + LEAST_GAIN) * kept => chosen.insert(place, other),
            Some(_) => chosen.insert(place, own),
            None => {}
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, below};

    /// Whole numbers from 0 to 5, so that ties are common.
    fn grid_points(count: usize, objectives: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
        (0..count).map(|_| (0..objectives).map(|_| below(rng, 6) as f64).collect()).collect()
    }

    #[test]
    fn the_hypervolume_is_the_count_of_dominated_cells() {
        let mut rng = Rng::new(1);
        for (objectives, count) in
            (2..=4).flat_map(|objectives| (0..15).map(move |n| (objectives, n)))
        {
            let losses = grid_points(count, objectives, &mut rng);
            let cell =
                |number: u32| (0..objectives as u32).map(move |at| number / 5_u32.pow(at) % 5);
            let is_dominated = |&number: &u32| {
                losses
                    .iter()
                    .any(|own| own.iter().zip(cell(number)).all(|(a, b)| *a <= f64::from(b)))
            };
            let cells = (0..5_u32.pow(objectives as u32)).filter(is_dominated).count();
            assert_eq!(hypervolume(&losses, &vec![5.0; objectives]), cells as f64);
        }
    }

    #[test]
    fn slopes_are_those_of_the_gain() {
        let losses = grid_points(6, 3, &mut Rng::new(2));
        let region = OpenRegion::beside(&losses, &[6.0; 3]);
        let point = [0.5, 1.5, 0.5];
        for (at, slope) in region.slopes(&point).into_iter().enumerate() {
            let mut lower = point;
            lower[at] -= 0.25;
            assert!(slope > 0.0);
            assert_eq!(region.gain(&lower) - region.gain(&point), 0.25 * slope);
        }
    }

    #[test]
    fn a_list_spreads_evenly_along_a_line_and_has_nothing_dominated() {
        let on_line = (0..=60).map(|step| vec![f64::from(step), f64::from(60 - step)]);
        let losses: Vec<_> = on_line.chain([vec![40.0, 40.0], vec![-5.0, 70.0]]).collect();
        let mut chosen = vec![61, 62];
        for _ in 0..20 {
            chosen = spread_out(&losses, chosen, 3, &[60.0, 60.0]);
        }
        chosen.sort_unstable();
        assert!(
            chosen.iter().zip([15, 30, 45]).all(|(at, even)| at.abs_diff(even) <= 1),
            "{chosen:?}"
        );
        assert_eq!(undominated(&losses).len(), 62);
        assert_eq!(spread_out(&losses[61..], vec![0, 1], 3, &[60.0, 60.0]), [0]);
    }
}
