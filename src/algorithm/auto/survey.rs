//! A first look at a numeric space: a Latin hypercube, whose best basins seed the populations.

use super::Stage;
use super::lab::Lab;
use super::population::Population;
use super::race::Race;
use super::tournament::Tournament;
use crate::error::Result;
use crate::random::{below, unit};
use crate::sampler::Sampler;

pub struct Survey {
    /// For each variable, the slices of its range that no point has fallen in yet.
    slices: Vec<Vec<u32>>,
    size: u64,
    drawn: u64,
    scenario: u64,
    start: Vec<f64>,
    /// The feasible points with their losses, best first.
    seen: Vec<(f64, Vec<f64>)>,
    /// With noise, the start and the best points meet again, as one scenario can mislead.
    playoff: Option<Race>,
}

const PLAYOFF: usize = 8;

impl Survey {
    pub fn new(start: &[f64], lab: &mut Lab<'_>) -> Self {
        let dimension = start.len() as u64;
        // In many dimensions no affordable design fills the space, and the budget is better spent later.
        let size = match lab.left() {
            left if left < 3 * Population::size(start.len()) as u64 => left,
            left => (left / (6 + 2 * dimension))
                .clamp(1, (200 * dimension).min(1_000_000 / dimension).min(1000)),
        };
        let slices = vec![(0..size as u32).collect(); start.len()];
        Self {
            slices,
            size,
            drawn: 0,
            scenario: lab.reserve(1),
            start: start.to_vec(),
            seen: Vec::new(),
            playoff: None,
        }
    }
}

impl Stage for Survey {
    fn step(&mut self, lab: &mut Lab<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if self.drawn == self.size || lab.left() == 0 {
            let playoff = self.playoff.get_or_insert_with(|| {
                let best = self.seen.iter().map(|(_, x)| x).take(PLAYOFF);
                let start = (!best.clone().any(|x| *x == self.start)).then_some(&self.start);
                Race::duel(best.chain(start).cloned().collect(), true, self.size / 3, lab)
            });
            return playoff.step(lab, sampler);
        }
        let mut x = self.start.clone();
        if self.drawn > 0 {
            for ((value, slices), variable) in
                x.iter_mut().zip(&mut self.slices).zip(lab.space.variables())
            {
                let slice = slices.swap_remove(below(&mut lab.rng, slices.len() as u64) as usize);
                *value = variable
                    .domain
                    .at_fraction((f64::from(slice) + unit(&mut lab.rng)) / self.size as f64);
            }
            if !lab.space.allows(&x) {
                lab.draw_near(&self.start, &mut x);
            }
        }
        self.drawn += 1;
        if let Some(loss) = lab.observe(sampler, &x, self.scenario, 1)? {
            self.seen.insert(
                self.seen.partition_point(|(known, _)| *known <= loss.mean),
                (loss.mean, x),
            );
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        let leader = || self.seen.first().map_or(&self.start[..], |(_, x)| x);
        self.playoff.as_ref().map_or_else(leader, Race::recommendation)
    }

    /// A point with no better one near it stands for a basin.
    fn next(&self, lab: &mut Lab<'_>) -> Option<Box<dyn Stage>> {
        let dimension = self.start.len() as f64;
        let spacing = libm::pow(self.size as f64, -1.0 / dimension);
        let reach = (1.5 * spacing).clamp(0.05, 0.3);
        let near = |a: &[f64], b: &[f64]| {
            let gaps = lab.space.variables().iter().zip(a.iter().zip(b));
            let gaps = gaps.map(|(v, (&a, &b))| v.domain.fraction_of(a) - v.domain.fraction_of(b));
            gaps.map(|gap| gap * gap).sum::<f64>() < reach * reach * dimension
        };
        let is_basin =
            |&at: &usize| !self.seen[..at].iter().any(|(_, better)| near(better, &self.seen[at].1));
        let others = (0..self.seen.len()).filter(is_basin).map(|at| &self.seen[at].1[..]);
        let others = others.filter(|x| !near(x, self.recommendation()));
        let seeds = [self.recommendation()]
            .into_iter()
            .chain(others)
            .take(Tournament::places(self.start.len(), lab));
        let seeds: Vec<&[f64]> = seeds.collect();
        // A start that beats the whole survey shows that the good region is small.
        let widest = if seeds[0] == self.start && self.size > 20 { 0.08 } else { 0.25 };
        Some(Box::new(Tournament::new(&seeds, spacing.clamp(0.05, widest), lab)))
    }
}
