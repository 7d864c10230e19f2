//! An initial design: a Latin hypercube (McKay, Beckman and Conover, 1979), drawn a point at a time.
//! Points that are known already may stand in for some of it.

use super::inside::draw_near;
use crate::random::{Rng, below, unit};
use crate::space::{Space, Variable};

/// A known point stands in for one of a design within this many times the design's usual distance between
/// neighbors, if it lies this share of that distance from the others that do.
const REACH: f64 = 1.5;
const SEPARATION: f64 = 0.4;
/// Of more known points, an even selection is looked at.
const MOST_COMPARED: usize = 2_000;

#[derive(Default)]
pub struct Hypercube {
    size: u64,
    /// For each variable, the slices of its range that no point has fallen in yet.
    slices: Vec<Vec<u32>>,
}

impl Hypercube {
    /// After `size` points it is laid out anew.
    pub fn new(size: u64, variables: usize) -> Self {
        Self { size: size.max(1), slices: vec![Vec::new(); variables] }
    }

    /// A point that breaks the constraints is replaced, if need be by one near a feasible `anchor`.
    pub fn draw(&mut self, space: &Space, anchor: &[f64], rng: &mut Rng) -> Vec<f64> {
        if self.slices[0].is_empty() {
            self.slices.fill((0..self.size as u32).collect());
        }
        let value = |(slices, variable): (&mut Vec<u32>, &Variable)| {
            let slice = slices.swap_remove(below(rng, slices.len() as u64) as usize);
            variable.domain.at_fraction((f64::from(slice) + unit(rng)) / self.size as f64)
        };
        let mut x: Vec<f64> = self.slices.iter_mut().zip(space.variables()).map(value).collect();
        space.settle(&mut x);
        if !space.allows(&x) {
            draw_near(space, anchor, &mut x, rng);
        }
        x
    }
}

/// The points of a `design` for which none of the `known` ones stands in. Each stands in for one near it at
/// most, and those that lie close together count as one.
pub fn uncovered(design: Vec<Vec<f64>>, known: &[&[f64]], space: &Space) -> Vec<Vec<f64>> {
    if known.is_empty() {
        return design;
    }
    let to_nearest = |(at, x): (usize, &Vec<f64>)| {
        let others = design.iter().enumerate().filter(|(other, _)| *other != at);
        others.map(|(_, other)| space.distance(x, other)).fold(f64::MAX, f64::min)
    };
    let spacing = design.iter().enumerate().map(to_nearest).sum::<f64>() / design.len() as f64;
    let known = known.iter().step_by(known.len().div_ceil(MOST_COMPARED));
    let pairs = known.flat_map(|x| {
        design.iter().enumerate().map(move |(at, own)| (space.distance(x, own), at, *x))
    });
    let mut pairs: Vec<_> = pairs.filter(|(distance, ..)| *distance <= REACH * spacing).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut stand_ins: Vec<Option<&[f64]>> = vec![None; design.len()];
    for (_, at, x) in pairs {
        let is_apart = |other: &&[f64]| space.distance(x, other) > SEPARATION * spacing;
        if stand_ins[at].is_none() && stand_ins.iter().flatten().all(is_apart) {
            stand_ins[at] = Some(x);
        }
    }
    design.into_iter().zip(stand_ins).filter(|(_, own)| own.is_none()).map(|(x, _)| x).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_points_replace_a_design_as_far_as_they_cover_the_space() {
        for variables in [2, 5, 20] {
            let names = (0..variables).map(|at| Variable::real(&format!("x{at}"), 0.0, 1.0));
            let space = Space::new(names.collect()).unwrap();
            let mut rng = Rng::new(1);
            let mut points = |count: u64, side: f64| -> Vec<Vec<f64>> {
                let mut cube = Hypercube::new(count, variables);
                let scaled = |x: Vec<f64>| x.iter().map(|value| side * value).collect();
                (0..count).map(|_| scaled(cube.draw(&space, &[], &mut rng))).collect()
            };
            let design = points(40, 1.0);
            let mut left = |count, side| {
                let known = points(count, side);
                uncovered(design.clone(), &Vec::from_iter(known.iter().map(Vec::as_slice)), &space)
                    .len()
            };
            assert!(left(200, 1.0) <= 2, "{variables}");
            assert!((30..=33).contains(&left(10, 1.0)), "{variables}");
            // In the plane, this corner is about as wide as the design's points are apart.
            assert!(left(200, 0.1) >= 36, "{variables}");
        }
    }
}
