//! Random points that meet the constraints: by rejection where that works, else by a walk inside the
//! linear ones, and else by a search that reduces the violation.

use super::{Region, Space, nudge};
use crate::diagnostics::{Error, Result};
use crate::random::{Rng, below, normal};

/// The most uniform draws before rejection is given up. A costly test gets fewer.
const REJECTION_DRAWS: usize = 1_000_000;
/// Draws from the region, which other constraints may refuse.
const REGION_ATTEMPTS: usize = 100;
/// Rejection may do this much work, counted in a solution's numbers and its constraints' steps.
const REJECTION_WORK: usize = 100 * REJECTION_DRAWS;
/// The search has so many starts, which share one part in so many of the tests that rejection gets.
const RESTARTS: usize = 20;
const SEARCH_PARTS: usize = 5;
/// One step of the search in this many changes a single variable.
const SINGLE_CHANGE_ONE_IN: u64 = 3;
/// The standard deviation of its other steps, as a share of each range: the first, and its bounds.
const FIRST_SEARCH_STEP: f64 = 0.2;
const SHORTEST_SEARCH_STEP: f64 = 1e-15;
const LONGEST_SEARCH_STEP: f64 = 0.5;
/// Its factors after a success and a failure. They cancel when about one step in five succeeds.
const AFTER_SUCCESS: f64 = 1.5;
const AFTER_FAILURE: f64 = 0.9;

/// Draws feasible points, and remembers when rejection has failed, as that takes a while to find.
pub struct FeasibleDraws<'a> {
    space: &'a Space,
    /// 0 once rejection has failed.
    attempts: usize,
}

impl<'a> FeasibleDraws<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self { space, attempts: space.attempts() }
    }

    /// Gives up on rejection after `attempts`.
    pub fn with_attempts(space: &'a Space, attempts: usize) -> Self {
        Self { space, attempts: space.attempts().min(attempts) }
    }

    /// The point is uniform, unless it took the search to find one.
    pub fn draw(&mut self, rng: &mut Rng, out: &mut [f64]) -> Result<()> {
        let space = self.space;
        if let Some(roads) = space.roads() {
            return roads.draw(rng, out);
        }
        for _ in 0..self.attempts {
            space.draw(rng, out);
            if space.allows(out) {
                return Ok(());
            }
        }
        self.attempts = 0;
        if space.region().is_some() && (0..REGION_ATTEMPTS).any(|_| space.draw_inside(rng, out)) {
            return Ok(());
        }
        space.seek(rng, out)
    }
}

impl Space {
    /// How many draws rejection gets.
    pub(crate) fn attempts(&self) -> usize {
        if self.region().is_some_and(Region::is_flat) { 0 } else { self.affordable_tests().max(1) }
    }

    fn affordable_tests(&self) -> usize {
        let work: usize = self.constraints.iter().map(|c| c.test.steps().len()).sum();
        REJECTION_DRAWS.min(REJECTION_WORK / (self.dimension + work))
    }

    /// A uniform point among those that meet the linear constraints. Returns whether it meets all.
    pub(crate) fn draw_inside(&self, rng: &mut Rng, out: &mut [f64]) -> bool {
        for (at, variable) in self.slots() {
            variable.domain.draw(rng, &mut out[at..]);
        }
        self.region().inspect(|region| region.draw(rng, out));
        // The others may have to make up for idle variables, or for the rounding of a long walk.
        self.repair(None, out)
    }

    /// On a logarithmic scale, so that no constraint's units drown the others.
    fn violation(&self, x: &[f64]) -> f64 {
        let broken = self.constraints.iter().enumerate().filter(|(at, _)| !self.meets(*at, x));
        broken.map(|(_, c)| libm::log1p(c.formula.violation(x).max(f64::MIN_POSITIVE))).sum()
    }

    /// Leaves in `out` a feasible point, or else the nearest that it found.
    fn seek(&self, rng: &mut Rng, out: &mut [f64]) -> Result<()> {
        let mut x = out.to_vec();
        let mut least = f64::INFINITY;
        for _ in 0..RESTARTS {
            self.draw_inside(rng, &mut x);
            let steps = self.affordable_tests() / (SEARCH_PARTS * RESTARTS);
            let violation = self.descend(&mut x, steps, rng);
            if violation <= least {
                least = violation;
                out.copy_from_slice(&x);
            }
            if violation == 0.0 {
                return Ok(());
            }
        }
        let point = self.quote(out);
        let broken = self.broken(out);
        Err(Error::input(format!("no feasible point found: the nearest, {point}, still breaks {broken}"))
            .help("look for constraints that contradict each other or the ranges, or give a feasible `start`"))
    }

    /// A (1+1) evolution strategy with the one-fifth rule (Rechenberg, 1973), which now and then
    /// changes a single variable of any type. Returns the violation that is left.
    fn descend(&self, x: &mut [f64], steps: usize, rng: &mut Rng) -> f64 {
        let mut violation = self.violation(x);
        let mut sd = FIRST_SEARCH_STEP;
        let mut z = x.to_vec();
        let keeps_equalities = self.region().is_some_and(Region::has_equalities);
        for _ in 0..steps {
            if violation == 0.0 {
                break;
            }
            z.copy_from_slice(x);
            let moves_all = below(rng, SINGLE_CHANGE_ONE_IN) > 0;
            for (at, variable) in self.slots().filter(|(_, v)| moves_all && v.domain.is_numeric()) {
                let domain = &variable.domain;
                let target = domain.fraction_of(x[at]) + sd * normal(rng);
                z[at] = domain.at_fraction(target.clamp(0.0, 1.0));
            }
            if !moves_all {
                nudge(self, &mut z, rng);
            }
            self.settle(&mut z);
            if keeps_equalities {
                self.repair(Some(x), &mut z);
            }
            let tried = self.violation(&z);
            if moves_all {
                let factor = if tried <= violation { AFTER_SUCCESS } else { AFTER_FAILURE };
                sd = (sd * factor).clamp(SHORTEST_SEARCH_STEP, LONGEST_SEARCH_STEP);
            }
            if tried <= violation {
                violation = tried;
                x.copy_from_slice(&z);
            }
        }
        violation
    }
}
