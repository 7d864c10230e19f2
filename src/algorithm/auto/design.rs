//! An initial design: a Latin hypercube (McKay, Beckman and Conover, 1979), drawn a point at a time.

use super::inside::draw_near;
use crate::random::{Rng, below, unit};
use crate::space::{Space, Variable};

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
