//! The neighborhoods of the search loop.
//!
//! Each has symmetric edge weights, and proposes a neighbor in proportion to its edge's weight.
//! So a chain at a constant temperature visits `x` in proportion to D(x) exp(-f(x) / T), where
//! the degree D(x) is the total weight of the edges of `x`.

use super::moves::{Boundary, change_one_variable, gaussian_step};
use super::{Domain, Graph, Ladder, Region, Reorder, Space, Stride, copy, same};
use crate::diagnostics::Result;
use crate::formula::Schedule;
use crate::random::{Rng, below, unit};

#[derive(Debug, Clone)]
pub enum Neighborhood {
    All,
    Adjacent,
    Radius(Schedule),
    Graph(Graph),
    Reorder(Reorder),
    Gaussian(Schedule),
    Coordinate,
    /// As another, but moving the variables of linear constraints within their region.
    Inside(Box<Neighborhood>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proposal {
    Made,
    /// It is outside the space, or the present point itself.
    Void,
    /// It breaks a constraint.
    Refused,
}

/// Rejection works if this many of a trial's proposals meet the constraints.
const HITS: usize = 6;
/// The trial of a local neighborhood: proposals from each of some points of the region.
const TRIAL_POINTS: usize = 20;
const TRIAL_PROPOSALS: usize = 1_000;
/// A start is drawn by rejection too, so uniform proposals get this many times its attempts.
const UNIFORM_TRIAL_MULTIPLE: usize = 4;
/// The share of a step that is added to a radius, so that 0.3 is three steps of 0.1 whatever the
/// rounding.
const RADIUS_TOLERANCE: f64 = 1e-9;

/// The rungs of a ladder that lie within `radius` of `value`.
fn window(value: f64, radius: f64, domain: &Domain) -> Option<Ladder> {
    let ladder = domain.ladder()?;
    let rungs = match domain {
        Domain::Stepped(stepped) => (radius / stepped.spacing() + RADIUS_TOLERANCE).floor(),
        _ => radius.floor(),
    };
    let low = (value - rungs).max(ladder.first);
    let high = (value + rungs).min(ladder.last());
    Some(Ladder { first: low, count: (high - low) as u64 + 1 })
}

/// The points one step from `x`, as a position in the solution and its new value.
fn adjacent<'a>(space: &'a Space, x: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
    space.slots().flat_map(move |(at, variable)| {
        let unmoving = Ladder { first: x[at], count: 1 };
        let Ladder { first, count } = variable.domain.ladder().unwrap_or(unmoving);
        let inside =
            move |&(_, value): &(usize, f64)| value >= first && value - first < count as f64;
        [(at, x[at] - 1.0), (at, x[at] + 1.0)].into_iter().filter(inside)
    })
}

impl Proposal {
    #[inline(always)]
    pub fn of(space: &Space, z: &[f64]) -> Self {
        if space.allows(z) { Self::Made } else { Self::Refused }
    }
}

impl Neighborhood {
    /// Writes a neighbor of `x` in iteration `k` to `z`.
    #[inline(always)]
    pub fn propose(
        &self,
        space: &Space,
        k: u64,
        x: &[f64],
        z: &mut [f64],
        rng: &mut Rng,
    ) -> Result<Proposal> {
        match (self, space.line()) {
            // Drawing again, not skipping `x`, gives chains at different points the same proposals.
            (Self::All, Some(Ladder { first, count: count @ 2.. }))
                if !space.variables()[0].domain.is_log() =>
            {
                loop {
                    z[0] = first + below(rng, count) as i64 as f64;
                    if z[0] != x[0] {
                        return Ok(Proposal::of(space, z));
                    }
                }
            }
            _ => self.propose_any(space, k, x, z, rng),
        }
    }

    fn propose_any(
        &self,
        space: &Space,
        k: u64,
        x: &[f64],
        z: &mut [f64],
        rng: &mut Rng,
    ) -> Result<Proposal> {
        match (self, space.line()) {
            (_, Some(Ladder { count: 1, .. })) => return Ok(Proposal::Void),
            (Self::Inside(other), _) => {
                if !other.step_inside(space, k, x, z, rng)? {
                    return Ok(Proposal::Void);
                }
            }
            (Self::Graph(graph), Some(Ladder { first, .. })) => {
                z[0] = first + graph.draw((x[0] - first) as usize, rng) as f64;
            }
            (Self::All, _) => loop {
                space.draw(rng, z);
                if !same(x, z)
                    || space.has_conditions()
                    || space.size().is_none_or(|size| size == 1.0)
                {
                    break;
                }
            },
            _ => {
                copy(x, z);
                if !self.step(space, k, x, z, rng)? {
                    return Ok(Proposal::Void);
                }
                space.settle_move(x, z, rng);
            }
        }
        Ok(if same(x, z) { Proposal::Void } else { Proposal::of(space, z) })
    }

    /// Itself where enough of its proposals meet the linear constraints, and else its form that
    /// stays inside them.
    pub fn fitted(self, space: &Space) -> Result<Self> {
        if space.region().is_none() || space.line().is_some() && !matches!(self, Self::All) {
            return Ok(self);
        }
        let mut rng = Rng::new(0);
        let mut hits = 0;
        let mut x = vec![0.0; space.dimension()];
        let mut z = vec![0.0; space.dimension()];
        let each = match self {
            Self::All => UNIFORM_TRIAL_MULTIPLE * space.attempts() / TRIAL_POINTS,
            _ => TRIAL_PROPOSALS.min(space.attempts()),
        };
        let points = if each > 0 { TRIAL_POINTS } else { 0 };
        for _ in 0..points {
            space.draw_inside(&mut rng, &mut x);
            for _ in 0..each {
                let is_new = self.propose(space, 1, &x, &mut z, &mut rng)? != Proposal::Void;
                if is_new && space.region().is_some_and(|region| region.is_entered(&x, &z)) {
                    hits += 1;
                }
                if hits == HITS {
                    return Ok(self);
                }
            }
        }
        Ok(Self::Inside(Box::new(self)))
    }

    /// Moves either the region's variables or the others, in proportion to their numbers.
    #[cold]
    fn step_inside(
        &self,
        space: &Space,
        k: u64,
        x: &[f64],
        z: &mut [f64],
        rng: &mut Rng,
    ) -> Result<bool> {
        let slots = space.region().map_or(&[][..], Region::slots);
        let stride = match self {
            Self::All => {
                space.draw_inside(rng, z);
                return Ok(true);
            }
            Self::Adjacent => Stride::Within(1.0),
            Self::Radius(radius) => Stride::Within(radius.at(k)?),
            Self::Gaussian(sd) => Stride::Normal(sd.at(k)?),
            _ => Stride::Anywhere,
        };
        copy(x, z);
        let is_inside = match space.region() {
            Some(region) if below(rng, x.len() as u64) < slots.len() as u64 => {
                region.shift(x, stride, rng, z)
            }
            _ => {
                let is_inside = self.step(space, k, x, z, rng)?;
                slots.iter().for_each(|&slot| z[slot] = x[slot]);
                is_inside
            }
        };
        space.settle_move(x, z, rng);
        Ok(is_inside)
    }

    /// Changes `z`, which starts as a copy of `x`. Returns whether it is still inside the space.
    fn step(&self, space: &Space, k: u64, x: &[f64], z: &mut [f64], rng: &mut Rng) -> Result<bool> {
        match self {
            Self::Adjacent => {
                let chosen = below(rng, adjacent(space, x).count().max(1) as u64);
                if let Some((at, value)) = adjacent(space, x).nth(chosen as usize) {
                    z[at] = value;
                }
            }
            Self::Radius(radius) => return Ok(within_radius(space, radius.at(k)?, x, z, rng)),
            Self::Reorder(reorder) => {
                let count = space.variables().len() as u64;
                let chosen = if count > 1 { below(rng, count) as usize } else { 0 };
                if let Some((at, variable)) = space.slots().nth(chosen) {
                    reorder.draw(variable.width(), rng).apply(&mut z[at..]);
                }
            }
            Self::Gaussian(sd) => {
                gaussian_step(space, sd.at(k)?, Boundary::Reflect, z, rng);
            }
            Self::Coordinate => change_one_variable(space, z, rng),
            Self::All | Self::Graph(_) | Self::Inside(_) => {
                unreachable!("`propose` draws these itself")
            }
        }
        Ok(true)
    }

    /// D(x) in iteration `k`, up to a factor that all points share.
    #[inline]
    pub fn degree(&self, space: &Space, k: u64, x: &[f64]) -> Result<f64> {
        Ok(match (self, space.line()) {
            (Self::Adjacent, _) => adjacent(space, x).count().max(1) as f64,
            (Self::Graph(graph), Some(Ladder { first, .. })) => {
                graph.degree((x[0] - first) as usize)
            }
            (Self::Radius(radius), _) => {
                let radius = radius.at(k)?;
                let windows = space.slots().filter_map(|(at, v)| window(x[at], radius, &v.domain));
                let points: f64 = windows.map(|window| window.count as f64).product();
                (points - f64::from(space.size().is_some())).max(1.0)
            }
            _ => 1.0,
        })
    }

    pub fn schedule(&self) -> Option<&Schedule> {
        match self {
            Self::Radius(schedule) | Self::Gaussian(schedule) => Some(schedule),
            Self::Inside(other) => other.schedule(),
            _ => None,
        }
    }
}

/// Uniform over the other points whose every variable is within `radius` of that of `x`. A real
/// that leaves its range voids the proposal, which keeps it symmetric.
fn within_radius(space: &Space, radius: f64, x: &[f64], z: &mut [f64], rng: &mut Rng) -> bool {
    loop {
        let mut inside = true;
        let mut redraw = false;
        for (at, variable) in space.slots() {
            if let Domain::Real { min, max, .. } = variable.domain {
                z[at] = x[at] + radius * (2.0 * unit(rng) - 1.0);
                inside &= (min..=max).contains(&z[at]);
            } else if let Some(Ladder { first, count }) = window(x[at], radius, &variable.domain) {
                z[at] = first + below(rng, count) as f64;
                redraw |= count > 1;
            }
        }
        if !(redraw && same(x, z)) {
            return inside;
        }
    }
}
